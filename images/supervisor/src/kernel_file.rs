//! A file under /proc or /sys that is read after every job. It stays open, as opening costs more than reading.

use std::{fs::File, os::unix::fs::FileExt};

pub struct KernelFile(File);

impl KernelFile {
    pub fn open(path: &str) -> Option<Self> {
        File::open(path).ok().map(Self)
    }

    /// The kernel writes the text anew for each read from the start.
    pub fn text(&self) -> String {
        let (mut bytes, mut page) = (Vec::new(), [0; 4096]);
        while let Ok(length @ 1..) = self.0.read_at(&mut page, bytes.len() as u64) {
            bytes.extend(&page[..length]);
        }
        String::from_utf8_lossy(&bytes).into_owned()
    }
}
