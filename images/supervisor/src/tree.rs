//! Sets out what a vector's run folder holds at the start: files, folders and links, all with one time.

use crate::{
    Blobs, folders,
    protocol::{Tree, TreeEntry, TreeKind},
};
use std::{
    collections::BTreeSet,
    ffi::CString,
    fs::{self, Permissions},
    io,
    os::unix::{
        ffi::OsStrExt,
        fs::{PermissionsExt, symlink},
    },
    path::{Component, Path},
};

pub fn place(tree: &Tree, blobs: &Blobs) -> io::Result<()> {
    let is_inside = |entry: &TreeEntry| entry.path.components().all(|part| matches!(part, Component::Normal(_)));
    if !tree.entries.iter().all(is_inside) {
        return Err(io::Error::other("a path leads out of the run folder"));
    }
    // Every folder is made before any link, so no path can lead through one.
    let mut folders = BTreeSet::from([Path::new("")]);
    for entry in &tree.entries {
        folders.extend(entry.path.ancestors().skip(usize::from(!matches!(entry.kind, TreeKind::Folder { .. }))));
    }
    folders.iter().try_for_each(|folder| fs::create_dir_all(tree.top.join(folder)))?;

    for entry in &tree.entries {
        let path = tree.top.join(&entry.path);
        match &entry.kind {
            TreeKind::File { blob, mode } => {
                let content = blobs.get(blob).ok_or_else(|| io::Error::other("a job names an unknown blob"))?;
                folders::place(&path, content, 0o600)?;
                fs::set_permissions(&path, Permissions::from_mode(*mode))?;
            }
            TreeKind::Link { target } => symlink(target, &path)?,
            TreeKind::Folder { .. } => continue,
        }
        set_time(&path, tree.time, 0)?;
    }
    folders.iter().try_for_each(|folder| set_time(&tree.top.join(folder), tree.time, 0))?;

    // Last, and from the inside out, since a mode may lock us out.
    let mut inner_first: Vec<_> = tree.entries.iter().collect();
    inner_first.sort_by(|a, b| b.path.cmp(&a.path));
    inner_first.into_iter().try_for_each(|entry| match entry.kind {
        TreeKind::Folder { mode } => fs::set_permissions(tree.top.join(&entry.path), Permissions::from_mode(mode)),
        _ => Ok(()),
    })
}

/// The standard library cannot do this for a link.
pub fn set_time(path: &Path, secs: i64, nanos: i64) -> io::Result<()> {
    let path = CString::new(path.as_os_str().as_bytes())?;
    let times = [libc::timespec { tv_sec: secs, tv_nsec: nanos }; 2];
    // SAFETY: the path ends in a NUL, and `times` holds the two times that the call reads.
    let failed = unsafe { libc::utimensat(libc::AT_FDCWD, path.as_ptr(), times.as_ptr(), libc::AT_SYMLINK_NOFOLLOW) };
    if failed != 0 { Err(io::Error::last_os_error()) } else { Ok(()) }
}
