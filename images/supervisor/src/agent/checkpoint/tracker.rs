//! Finds what has changed since it was last asked. Only a file that was touched is read, and only its new blocks are given.

use super::{
    Change, Entry, Kind, Name,
    listing::{self, Listing, unless_gone},
};
use crate::agent::messages::ChangesWanted;
use std::{
    collections::{HashMap, HashSet},
    ffi::{OsStr, OsString},
    fs::{self, Metadata},
    hash::{BuildHasher, RandomState},
    io::{self, Read},
    os::unix::fs::MetadataExt,
    path::{Path, PathBuf},
    time::{Duration, SystemTime, UNIX_EPOCH},
};

const BLOCK: usize = 4 << 10;
const BLOCKS_AT_ONCE: u64 = 64;
/// A file's times are coarse, so one that was touched this lately may change again and keep them.
const COARSEST_TIME: Duration = Duration::from_millis(20);

#[derive(PartialEq)]
struct Stamp {
    inode: u64,
    size: u64,
    mode: u32,
    modified: (i64, i64),
    touched: (i64, i64),
}

impl Stamp {
    fn of(found: &Metadata) -> Self {
        let (modified, touched) = ((found.mtime(), found.mtime_nsec()), (found.ctime(), found.ctime_nsec()));
        Self { inode: found.ino(), size: found.len(), mode: found.mode(), modified, touched }
    }
}

struct Known {
    stamp: Stamp,
    /// Any further change would show in the stamp.
    is_settled: bool,
    /// The hash of each block of a file.
    blocks: Vec<u64>,
}

pub struct Changes {
    pub bytes: Vec<u8>,
    pub left_out: Vec<PathBuf>,
}

pub struct Tracker<'a> {
    tops: &'a [PathBuf],
    known: HashMap<OsString, Known>,
    /// Its keys are random, so no agent can make two blocks look alike.
    hasher: RandomState,
}

impl<'a> Tracker<'a> {
    pub fn new(tops: &'a [PathBuf]) -> Self {
        Self { tops, known: HashMap::new(), hasher: RandomState::new() }
    }

    /// After an error, the next changes are still those since the last that were given.
    pub fn changes(&mut self, wanted: &ChangesWanted) -> io::Result<Changes> {
        let settled = SystemTime::now().duration_since(UNIX_EPOCH).unwrap_or_default().saturating_sub(COARSEST_TIME);
        let settled = (settled.as_secs() as i64, i64::from(settled.subsec_nanos()));
        let mut listing = Listing::of(self.tops, &wanted.skip)?;
        let left_out = make_room(&mut listing.entries, wanted)?;

        let mut written = Vec::new();
        let mut renewed = Vec::new();
        let mut present = HashSet::<&OsStr>::with_capacity(listing.entries.len());
        for (path, metadata) in &listing.entries {
            let stamp = Stamp::of(metadata);
            let known = self.known.get(path.as_os_str()).filter(|_| !wanted.whole);
            if !known.is_some_and(|known| known.is_settled && known.stamp == stamp) {
                let Some(blocks) = unless_gone(self.describe(path, metadata, known, &mut written))? else { continue };
                renewed.push((path.clone().into(), Known { is_settled: stamp.touched < settled, stamp, blocks }));
            }
            present.insert(path.as_os_str());
        }

        // Removals go first, so that a restore needs no more room than the agent did.
        let mut removals = Vec::new();
        for path in self.known.keys().filter(|path| !wanted.whole && !present.contains(path.as_os_str())) {
            write_line(&mut removals, Path::new(path), None)?;
        }
        written.splice(..0, removals);
        self.known.retain(|path, _| present.contains(path.as_os_str()));
        self.known.extend(renewed);
        Ok(Changes { bytes: written, left_out })
    }

    /// Writes the entry's change, and returns its blocks.
    fn describe(
        &self,
        path: &Path,
        found: &Metadata,
        known: Option<&Known>,
        out: &mut Vec<u8>,
    ) -> io::Result<Vec<u64>> {
        let (mut blocks, mut content) = (Vec::new(), Vec::new());
        let kind = if found.is_file() {
            self.read(path, found, known.map_or(&[], |known| &known.blocks), &mut blocks, &mut content)?
        } else if found.is_symlink() {
            Kind::Link { target: Name::of(&fs::read_link(path)?) }
        } else if found.is_dir() {
            Kind::Folder
        } else {
            Kind::Pipe
        };
        let modified = (found.mtime(), found.mtime_nsec());
        write_line(out, path, Some(Entry { kind, mode: found.mode() & 0o7777, modified }))?;
        out.append(&mut content);
        Ok(blocks)
    }

    /// Fills `blocks`, and `content` with those that are not as `before`.
    fn read(
        &self,
        path: &Path,
        found: &Metadata,
        before: &[u64],
        blocks: &mut Vec<u64>,
        content: &mut Vec<u8>,
    ) -> io::Result<Kind> {
        let mut file = listing::open(path, found)?.take(found.len());
        let (mut size, mut parts) = (0, Vec::<(u64, u64)>::new());
        let mut buffer = Vec::new();
        let most = BLOCK as u64 * BLOCKS_AT_ONCE;
        loop {
            buffer.clear();
            let count = file.by_ref().take(most).read_to_end(&mut buffer)?;
            for block in buffer.chunks(BLOCK) {
                let (hash, length) = (self.hasher.hash_one(block), block.len() as u64);
                if before.get(blocks.len()) != Some(&hash) {
                    content.extend_from_slice(block);
                    match parts.last_mut() {
                        Some((offset, so_far)) if *offset + *so_far == size => *so_far += length,
                        _ => parts.push((size, length)),
                    }
                }
                blocks.push(hash);
                size += length;
            }
            if (count as u64) < most {
                return Ok(Kind::File { size, parts });
            }
        }
    }
}

fn write_line(out: &mut Vec<u8>, path: &Path, now: Option<Entry>) -> io::Result<()> {
    serde_json::to_writer(&mut *out, &Change { path: Name::of(path), now })?;
    out.push(b'\n');
    Ok(())
}

/// Takes out the largest files until the rest fit, and returns their paths.
fn make_room(entries: &mut Vec<(PathBuf, Metadata)>, wanted: &ChangesWanted) -> io::Result<Vec<PathBuf>> {
    // A sparse file may claim any size.
    let size = |found: &Metadata| if found.is_dir() { 0 } else { u128::from(found.len()) };
    let mut total: u128 = entries.iter().map(|(_, found)| size(found)).sum();
    let is_large = |(_, found): &&(PathBuf, Metadata)| size(found) > wanted.always_kept_bytes.into();
    let mut large: Vec<_> = entries.iter().filter(is_large).map(|(path, found)| (size(found), path.clone())).collect();
    large.sort();
    let mut left_out = Vec::new();
    while total > wanted.max_bytes.into() {
        let too_much = || io::Error::other(format!("its files take over {} MiB", wanted.max_bytes >> 20));
        let (size, path) = large.pop().ok_or_else(too_much)?;
        total -= size;
        left_out.push(path);
    }
    if !left_out.is_empty() {
        let taken: HashSet<_> = left_out.iter().collect();
        entries.retain(|(path, _)| !taken.contains(path));
    }
    Ok(left_out)
}
