//! Gives `bench` what has changed in an agent's folders, and puts that back in a new box.
//!
//! `bench` stores the changes unread, so no name or link of an agent's means anything outside its box. Stored runs hold
//! this format: each change is a line of JSON, and a file's line is followed by the bytes of its `parts`.

mod listing;
mod restore;
mod tracker;

pub use restore::restore;
pub use tracker::{Changes, Tracker};

use serde::{Deserialize, Serialize};
use std::{
    ffi::OsString,
    io,
    os::unix::ffi::{OsStrExt, OsStringExt},
    path::{Path, PathBuf},
};

#[derive(Serialize, Deserialize)]
struct Change {
    path: Name,
    /// Absent if it is gone, with all that it held.
    now: Option<Entry>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    kind: Kind,
    mode: u32,
    /// Seconds and nanoseconds. By this, make and its like tell stale output from fresh.
    modified: (i64, i64),
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "camelCase")]
enum Kind {
    /// Each part is an offset and a length. The other bytes are as they were.
    File {
        size: u64,
        parts: Vec<(u64, u64)>,
    },
    Folder,
    Link {
        target: Name,
    },
    Pipe,
}

/// One character for each byte of a path, which need not be UTF-8.
#[derive(Serialize, Deserialize)]
struct Name(String);

impl Name {
    fn of(path: &Path) -> Self {
        Self(path.as_os_str().as_bytes().iter().copied().map(char::from).collect())
    }

    fn to_path(&self) -> io::Result<PathBuf> {
        let bytes: Result<_, _> = self.0.chars().map(u8::try_from).collect();
        Ok(OsString::from_vec(bytes.map_err(io::Error::other)?).into())
    }
}
