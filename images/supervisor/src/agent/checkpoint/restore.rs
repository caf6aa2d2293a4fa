//! Plays stored changes into empty folders. They may come from anyone's run, so each path must lie in a folder that we made.

use super::{Change, Entry, Kind};
use crate::{Blobs, folders, protocol::Placement, tree::set_time};
use std::{
    collections::BTreeMap,
    ffi::CString,
    fs::{self, File, Permissions},
    io::{self, BufRead},
    mem::discriminant,
    os::unix::{
        ffi::OsStrExt,
        fs::{FileExt, PermissionsExt, symlink},
    },
    path::{Path, PathBuf},
};

/// `pieces` names blobs, which are used up. `files` then take the place of whatever is in their way.
pub fn restore(tops: &[PathBuf], pieces: &[String], files: &[Placement], blobs: &mut Blobs) -> io::Result<()> {
    let unknown = || io::Error::other("a job names an unknown blob");
    let mut made = Made { tops, entries: BTreeMap::new() };
    for name in pieces {
        made.play(&blobs.remove(name).ok_or_else(unknown)?)?;
    }
    for Placement { path, blob, mode } in files {
        made.place(path, blobs.get(blob).ok_or_else(unknown)?, *mode)?;
    }
    // Last, and from the inside out, since a mode may lock us out.
    made.entries.iter().rev().try_for_each(|(path, Entry { kind, mode, modified })| {
        set_time(path, modified.0, modified.1)?;
        let is_link = matches!(kind, Kind::Link { .. });
        if is_link { Ok(()) } else { fs::set_permissions(path, Permissions::from_mode(*mode)) }
    })
}

struct Made<'a> {
    tops: &'a [PathBuf],
    entries: BTreeMap<PathBuf, Entry>,
}

impl Made<'_> {
    fn play(&mut self, mut piece: &[u8]) -> io::Result<()> {
        while !piece.is_empty() {
            let mut line = Vec::new();
            piece.read_until(b'\n', &mut line)?;
            let Change { path, now } = serde_json::from_slice(&line)?;
            match now {
                Some(entry) => self.make(path.to_path()?, entry, &mut piece)?,
                None => self.remove(&path.to_path()?)?,
            }
        }
        Ok(())
    }

    fn make(&mut self, path: PathBuf, entry: Entry, content: &mut &[u8]) -> io::Result<()> {
        if path.file_name().is_none() || !path.parent().is_some_and(|parent| self.is_folder(parent)) {
            return Err(io::Error::other("a path leads out of the agent's folders"));
        }
        let is_same_kind =
            self.entries.get(&path).is_some_and(|old| discriminant(&old.kind) == discriminant(&entry.kind));
        if !is_same_kind || matches!(entry.kind, Kind::Link { .. }) {
            self.remove(&path)?;
        }
        match &entry.kind {
            Kind::File { size, parts } => {
                let file = File::options().write(true).create_new(!is_same_kind).open(&path)?;
                file.set_len(*size)?;
                for &(offset, length) in parts {
                    let part = content.split_off(..length as usize).ok_or(io::ErrorKind::UnexpectedEof)?;
                    file.write_all_at(part, offset)?;
                }
            }
            Kind::Link { target } => symlink(target.to_path()?, &path)?,
            Kind::Folder | Kind::Pipe if is_same_kind => {}
            Kind::Folder => fs::create_dir(&path)?,
            Kind::Pipe => make_pipe(&path)?,
        }
        self.entries.insert(path, entry);
        Ok(())
    }

    fn place(&mut self, path: &Path, content: &[u8], mode: u32) -> io::Result<()> {
        let missing: Vec<_> = path.ancestors().skip(1).take_while(|folder| !self.is_folder(folder)).collect();
        for folder in missing.into_iter().rev() {
            self.remove(folder)?;
            fs::create_dir_all(folder)?;
        }
        self.remove(path)?;
        folders::place(path, content, mode)
    }

    fn is_folder(&self, path: &Path) -> bool {
        let was_made = self.entries.get(path).is_some_and(|entry| matches!(entry.kind, Kind::Folder));
        was_made || self.tops.iter().any(|top| top == path)
    }

    fn remove(&mut self, path: &Path) -> io::Result<()> {
        let below = self.entries.range(path.to_owned()..).map(|(inner, _)| inner);
        let gone: Vec<_> = below.take_while(|inner| inner.starts_with(path)).cloned().collect();
        gone.iter().rev().try_for_each(|inner| match self.entries.remove(inner) {
            Some(Entry { kind: Kind::Folder, .. }) => fs::remove_dir(inner),
            _ => fs::remove_file(inner),
        })
    }
}

fn make_pipe(path: &Path) -> io::Result<()> {
    let path = CString::new(path.as_os_str().as_bytes())?;
    // SAFETY: the path ends in a NUL.
    if unsafe { libc::mkfifo(path.as_ptr(), 0o600) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}
