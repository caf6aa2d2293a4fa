//! What a run did to its folder, for the digest of its answer.

use super::{Folder, folders_of};
use crate::{
    input::{Content, FileKind, Input},
    random::hash,
};
use std::{
    collections::HashMap,
    fs,
    io::{self, Read},
    os::unix::{
        ffi::OsStringExt,
        fs::{MetadataExt, OpenOptionsExt},
    },
    path::Path,
};

impl Folder {
    /// A hash of what the last run made, changed or removed. It is zero if there is nothing.
    pub fn changes(&self, input: &Input) -> u64 {
        let mut before = HashMap::new();
        for (path, mode) in folders_of(input).into_iter().skip(1) {
            before.insert(path, hash((path, FileKind::Folder, mode, 0u64)));
        }
        for file in input.files.iter().filter(|file| file.kind != FileKind::Folder) {
            let mode = if file.kind == FileKind::Link { 0 } else { file.mode };
            before.insert(&file.path, hash((&*file.path, file.kind, mode, file.content.hash)));
        }
        before.values().fold(self.describe(Path::new("")), |sum, &entry| sum.wrapping_sub(entry))
    }

    /// The sum of the hashes of all that is in the folder.
    fn describe(&self, folder: &Path) -> u64 {
        let mut sum = 0u64;
        for entry in fs::read_dir(self.root.join(folder)).into_iter().flatten().flatten() {
            let Ok(now) = entry.metadata() else { continue };
            let (path, mode) = (folder.join(entry.file_name()), now.mode() & 0o7777);
            let content = |bytes: io::Result<Vec<u8>>| Content::from(bytes.unwrap_or_default()).hash;
            let (kind, mode, content) = if now.is_dir() {
                sum = sum.wrapping_add(self.describe(&path));
                (FileKind::Folder, mode, 0)
            } else if now.is_symlink() {
                (FileKind::Link, 0, content(fs::read_link(entry.path()).map(|to| to.into_os_string().into_vec())))
            } else if now.is_file() {
                (FileKind::File, mode, content(read_unnoticed(&entry.path())))
            } else {
                (FileKind::File, mode, 0)
            };
            sum = sum.wrapping_add(hash((&*path, kind, mode, content)));
        }
        sum
    }
}

/// It leaves the time of access as it is.
fn read_unnoticed(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    fs::File::options().read(true).custom_flags(libc::O_NOATIME).open(path)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}
