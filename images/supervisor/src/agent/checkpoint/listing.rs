//! Lists an agent's folders while its processes may be changing them. No link is followed.

use std::{
    fs::{self, File, Metadata, Permissions},
    io::{self, ErrorKind},
    os::unix::fs::{FileTypeExt, MetadataExt, OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
};

/// A deep folder repeats its path for each file.
const LONGEST_LISTING: usize = 16 << 20;

/// In `target/debug` and its like. Without them cargo builds again, and the programs that it made last are beside them.
const CARGO_INTERMEDIATES: [&str; 4] = [".fingerprint", "build", "deps", "incremental"];

#[derive(Default)]
pub struct Listing {
    /// A folder comes before what it holds.
    pub entries: Vec<(PathBuf, Metadata)>,
    /// Folders whose mode shut us out. It is put back when the listing is dropped.
    unlocked: Vec<(PathBuf, Permissions)>,
    listed: usize,
}

impl Listing {
    pub fn of(tops: &[PathBuf], skip: &[PathBuf]) -> io::Result<Self> {
        let mut listing = Self::default();
        for top in tops {
            let metadata = top.symlink_metadata()?;
            let device = metadata.dev();
            let mut pending = vec![(top.clone(), metadata)];
            while let Some((folder, metadata)) = pending.pop() {
                let mut inside = listing.read(&folder, &metadata)?;
                // Another device is reached only if a link has taken a folder's place since we looked.
                inside.retain(|(path, found)| found.dev() == device && can_be_kept(found) && !skip.contains(path));
                let holds = |name| inside.iter().any(|(path, _)| is_named(path, name));
                let is_cargos = holds(".fingerprint") && holds(".cargo-lock");
                let is_intermediate = |path| is_cargos && CARGO_INTERMEDIATES.iter().any(|name| is_named(path, name));
                pending.extend(inside.iter().filter(|(path, found)| found.is_dir() && !is_intermediate(path)).cloned());
                listing.entries.append(&mut inside);
            }
        }
        Ok(listing)
    }

    fn read(&mut self, folder: &Path, metadata: &Metadata) -> io::Result<Vec<(PathBuf, Metadata)>> {
        if metadata.mode() & 0o500 != 0o500 && fs::set_permissions(folder, Permissions::from_mode(0o700)).is_ok() {
            self.unlocked.push((folder.to_owned(), metadata.permissions()));
        }
        let mut inside = Vec::new();
        for entry in unless_gone(fs::read_dir(folder))?.into_iter().flatten().flatten() {
            let path = entry.path();
            self.listed += path.as_os_str().len();
            if self.listed > LONGEST_LISTING || path.as_os_str().len() >= libc::PATH_MAX as usize {
                return Err(io::Error::other("it has too many files, or too deep a folder"));
            }
            inside.extend(unless_gone(entry.metadata())?.map(|metadata| (path, metadata)));
        }
        Ok(inside)
    }
}

impl Drop for Listing {
    fn drop(&mut self) {
        for (folder, permissions) in self.unlocked.drain(..).rev() {
            let _ = fs::set_permissions(folder, permissions);
        }
    }
}

fn is_named(path: &Path, name: &str) -> bool {
    path.file_name().is_some_and(|own| own == name)
}

/// A socket is nothing without its process.
fn can_be_kept(metadata: &Metadata) -> bool {
    metadata.is_file() || metadata.is_dir() || metadata.is_symlink() || metadata.file_type().is_fifo()
}

pub fn unless_gone<T>(result: io::Result<T>) -> io::Result<Option<T>> {
    match result {
        Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
        other => other.map(Some),
    }
}

/// Opens the very file that was listed, whatever its mode. Nothing that has taken its place can make us wait.
pub fn open(path: &Path, listed: &Metadata) -> io::Result<File> {
    let open = || File::options().read(true).custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK).open(path);
    let file = if listed.mode() & 0o400 == 0 {
        fs::set_permissions(path, Permissions::from_mode(0o400))?;
        let file = open();
        fs::set_permissions(path, listed.permissions()).and(file)?
    } else {
        open()?
    };
    let opened = file.metadata()?;
    let is_same = opened.is_file() && (opened.dev(), opened.ino()) == (listed.dev(), listed.ino());
    if is_same { Ok(file) } else { Err(io::Error::other("a file was replaced while it was read")) }
}
