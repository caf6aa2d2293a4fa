//! Sets out a job's files in empty folders. A large file that the last job left untouched is moved, not written again.

use crate::{Blobs, folders, protocol::Placement};
use std::{
    collections::HashMap,
    fs::{self, File, FileTimes},
    io::{self, Read},
    os::{fd::AsRawFd, unix::fs::MetadataExt},
    path::{Path, PathBuf},
    time::SystemTime,
};

/// Below this, writing is as quick as checking.
const LARGE: usize = 64 << 10;

/// What a job could change in a file, besides its bytes and extended attributes.
type Stamp = [i128; 8];

pub struct Stage {
    pub writable: Vec<PathBuf>,
    /// The last job's large files, as they were placed.
    stamps: HashMap<PathBuf, Stamp>,
}

impl Stage {
    pub fn new(writable: Vec<PathBuf>) -> Self {
        Self { writable, stamps: HashMap::new() }
    }

    pub fn set(&mut self, files: &[Placement], blobs: &Blobs) -> io::Result<()> {
        let content_of =
            |file: &Placement| blobs.get(&file.blob).ok_or_else(|| io::Error::other("a job names an unknown blob"));
        // Folders are always made anew: they too have modes and attributes that a job could change.
        let mut aside = Vec::new();
        for (index, file) in files.iter().enumerate() {
            aside.push(self.set_aside(file, content_of(file)?, index));
        }
        let spared: Vec<&Path> = aside.iter().flatten().map(PathBuf::as_path).collect();
        self.writable.iter().try_for_each(|top| folders::empty(top, &spared))?;

        self.stamps.clear();
        for (file, aside) in files.iter().zip(&aside) {
            let content = content_of(file)?;
            file.path.parent().map_or(Ok(()), fs::create_dir_all)?;
            match aside {
                Some(aside) => fs::rename(aside, &file.path)?,
                None => folders::place(&file.path, content, file.mode)?,
            }
            if content.len() >= LARGE {
                self.stamps.extend(stamp(&file.path, file.mode).map(|stamp| (file.path.clone(), stamp)));
            }
        }
        Ok(())
    }

    fn set_aside(&self, file: &Placement, content: &[u8], index: usize) -> Option<PathBuf> {
        let placed = *self.stamps.get(&file.path)?;
        (stamp(&file.path, file.mode)? == placed && holds_only(&file.path, content)?).then_some(())?;
        let aside = self.writable.iter().find(|top| file.path.starts_with(top))?.join(format!(".aside-{index}"));
        fs::rename(&file.path, &aside).ok().map(|()| aside)
    }
}

fn stamp(path: &Path, mode: u32) -> Option<Stamp> {
    let file = path.symlink_metadata().ok()?;
    (file.is_file() && file.nlink() == 1 && file.mode() & 0o7777 == mode).then_some(())?;
    let [device, inode, size] = [file.dev(), file.ino(), file.size()].map(i128::from);
    let [a, b, c, d] = [file.mtime(), file.mtime_nsec(), file.ctime(), file.ctime_nsec()].map(i128::from);
    Some([device, inode, size, file.gid().into(), a, b, c, d])
}

/// Times alone prove nothing: they are coarse, and a write through a mapping need not move them.
fn holds_only(path: &Path, content: &[u8]) -> Option<bool> {
    let mut file = File::open(path).ok()?;
    let mut buffer = [0; LARGE];
    let same = content.chunks(LARGE).all(|chunk| {
        let read = &mut buffer[..chunk.len()];
        file.read_exact(read).is_ok() && read == chunk
    });
    // The stamp leaves out this time, as reading moves it. No job may choose it for the next.
    file.set_times(FileTimes::new().set_accessed(SystemTime::now())).ok()?;
    Some(same && file.read(&mut buffer).ok()? == 0 && lacks_attributes(&file))
}

fn lacks_attributes(file: &File) -> bool {
    // SAFETY: with a size of zero, the call only returns the list's length.
    unsafe { libc::flistxattr(file.as_raw_fd(), std::ptr::null_mut(), 0) <= 0 }
}
