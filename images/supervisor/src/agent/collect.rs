//! Brings back what an agent left. Its processes are gone by now, so nothing changes between a look and a read.

use super::{MOST_NAMED, messages::Collection};
use std::{
    collections::{HashMap, VecDeque},
    fs::{self, Permissions},
    io,
    os::unix::fs::PermissionsExt,
    path::{Path, PathBuf},
};

/// A deep folder repeats its path for each file.
const LONGEST_LISTING: usize = 8 << 20;

#[derive(Default)]
pub struct Collected {
    pub files: Vec<(String, Vec<u8>)>,
    pub left_out: Vec<String>,
}

impl Collected {
    fn leave_out(&mut self, path: &Path) {
        if self.left_out.len() < MOST_NAMED {
            self.left_out.push(path.to_string_lossy().into_owned());
        }
    }
}

pub fn collect(collection: &Collection) -> Collected {
    let mut collected = Collected::default();
    let top = &collection.folder;
    // The folder, or one above it, may have been replaced by a link.
    if !top.canonicalize().is_ok_and(|real| real == *top && real.is_dir()) {
        return collected;
    }
    let mut found = regular_files(collection, &mut collected);
    sort_likeliest_first(&mut found);
    let mut room = collection.max_bytes;
    for (size, path) in found {
        let fits = size <= room && collected.files.len() < collection.max_files;
        let content = if fits { read(&top.join(&path)).ok() } else { None };
        match path.to_str().zip(content) {
            Some((name, content)) => {
                room -= size;
                collected.files.push((name.to_owned(), content));
            }
            None => collected.leave_out(&path),
        }
    }
    collected.files.sort();
    collected
}

/// So that no stray binary, log or crowd of scratch files takes the sources' room: Rust and manifests first, and then
/// by the size of the top folder that a file is in, and by its own.
fn sort_likeliest_first(found: &mut [(u64, PathBuf)]) {
    let top_of = |path: &Path| path.iter().next().unwrap_or_default().to_owned();
    let mut totals = HashMap::<_, u128>::new();
    for (size, path) in found.iter() {
        *totals.entry(top_of(path)).or_default() += u128::from(*size);
    }
    found.sort_by_cached_key(|(size, path)| {
        let is_code = path.extension().is_some_and(|ending| ending == "rs") || path.ends_with("Cargo.toml");
        (!is_code, totals[&top_of(path)], *size, path.clone())
    });
}

/// Sizes, and paths relative to the collection's folder.
fn regular_files(Collection { folder: top, skip, .. }: &Collection, collected: &mut Collected) -> Vec<(u64, PathBuf)> {
    let mut found = Vec::new();
    let mut pending = VecDeque::from([PathBuf::new()]);
    let mut listed = 0;
    while let Some(folder) = pending.pop_front() {
        let _ = fs::set_permissions(top.join(&folder), Permissions::from_mode(0o755));
        let Ok(entries) = fs::read_dir(top.join(&folder)) else {
            collected.leave_out(&folder);
            continue;
        };
        for entry in entries.flatten() {
            let path = folder.join(entry.file_name());
            listed += path.as_os_str().len();
            if listed > LONGEST_LISTING {
                collected.leave_out(&folder);
                return found;
            }
            match entry.metadata() {
                _ if skip.contains(&path) => {}
                Ok(metadata) if metadata.is_file() => found.push((metadata.len(), path)),
                Ok(metadata) if metadata.is_dir() && !is_cache(&entry.path()) => pending.push_back(path),
                _ => {}
            }
        }
    }
    found
}

/// Cargo marks its target folder so, wherever that is.
fn is_cache(folder: &Path) -> bool {
    folder.join("CACHEDIR.TAG").symlink_metadata().is_ok()
}

fn read(path: &Path) -> io::Result<Vec<u8>> {
    let _ = fs::set_permissions(path, Permissions::from_mode(0o644));
    fs::read(path)
}
