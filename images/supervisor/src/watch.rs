//! Describes a folder before and after a command, and keeps the files that the command wrote.

use crate::{
    Blobs, folders,
    protocol::{Entry, Tree, TreeKind},
};
use sha2::{Digest, Sha256};
use std::{
    collections::HashMap,
    fs::{self, File, Metadata, Permissions},
    io::Read,
    os::unix::fs::{OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
};

pub struct Watch<'a> {
    top: &'a Path,
    /// The name and bytes of each placed file's blob. The name is its hash, and comparing is quicker than hashing.
    placed: HashMap<PathBuf, (&'a str, &'a [u8])>,
    before: Vec<Entry>,
}

#[derive(Default)]
pub struct Watched {
    pub before: Option<Vec<Entry>>,
    pub after: Option<Vec<Entry>>,
    /// The files with new content, by their paths.
    pub written: Vec<(String, Vec<u8>)>,
}

impl<'a> Watch<'a> {
    pub fn begin(top: &'a Path, tree: Option<&'a Tree>, blobs: &'a Blobs) -> Self {
        let placed = tree.into_iter().flat_map(|tree| {
            tree.entries.iter().filter_map(|entry| match &entry.kind {
                TreeKind::File { blob, .. } => Some((tree.top.join(&entry.path), (&blob[..], &blobs.get(blob)?[..]))),
                _ => None,
            })
        });
        let mut watch = Self { top, placed: placed.collect(), before: Vec::new() };
        watch.before = watch.describe(|_, _| ());
        watch
    }

    /// Keeps at most `room` bytes. A file past that is only described.
    pub fn finish(self, mut room: usize) -> Watched {
        let hashes: HashMap<_, _> = self.before.iter().map(|entry| (&entry.path, &entry.sha256)).collect();
        let mut written = Vec::new();
        let after = self.describe(|entry, content| {
            if hashes.get(&entry.path) != Some(&&entry.sha256) && content.len() <= room {
                room -= content.len();
                written.push((entry.path.clone(), content));
            }
        });
        Watched { before: Some(self.before), after: Some(after), written }
    }

    fn describe(&self, mut on_file: impl FnMut(&Entry, Vec<u8>)) -> Vec<Entry> {
        let mut budget = folders::LARGEST_FILE;
        let describe = |(path, metadata): (PathBuf, Metadata)| {
            let content = read_within(&mut budget, &path, &metadata);
            let hash = || content.as_ref().map_or_else(|| "unreadable".to_owned(), |bytes| self.hash(&path, bytes));
            let target = metadata.is_symlink().then(|| fs::read_link(&path).unwrap_or_default());
            let entry = Entry {
                sha256: (!metadata.is_dir()).then(hash),
                target: target.map(|target| target.to_string_lossy().into_owned()),
                path: path.to_string_lossy().into_owned(),
                mode: metadata.permissions().mode() & 0o7777,
            };
            content.into_iter().for_each(|content| on_file(&entry, content));
            entry
        };
        folders::walk(self.top).into_iter().map(describe).collect()
    }

    fn hash(&self, path: &Path, content: &[u8]) -> String {
        match self.placed.get(path) {
            Some(&(name, bytes)) if bytes == content => name.to_owned(),
            _ => format!("{:x}", Sha256::digest(content)),
        }
    }
}

/// Reads a regular file, whatever its mode, and leaves its mode and times as they were.
fn read_within(budget: &mut u64, path: &Path, metadata: &Metadata) -> Option<Vec<u8>> {
    metadata.is_file().then_some(())?;
    *budget = budget.checked_sub(metadata.len())?;
    let open = || File::options().read(true).custom_flags(libc::O_NOATIME).open(path);
    let file = open().or_else(|_| {
        fs::set_permissions(path, Permissions::from_mode(0o400))?;
        let file = open();
        fs::set_permissions(path, metadata.permissions()).and(file)
    });
    let mut content = Vec::new();
    file.ok()?.read_to_end(&mut content).ok()?;
    Some(content)
}
