//! File work in folders that untrusted code has had its way with. No link is followed, and no depth is too great.

use std::{
    fs::{self, File, Metadata, OpenOptions, Permissions},
    io::{self, Read, Write},
    os::unix::fs::{OpenOptionsExt, PermissionsExt},
    path::{Path, PathBuf},
};

/// A sparse file costs no disk, so reading needs a bound of its own.
pub const LARGEST_FILE: u64 = 256 << 20;
/// So does a listing, as a deep folder repeats its path for each file.
const LONGEST_LISTING: usize = 32 << 20;

pub fn place(path: &Path, content: &[u8], mode: u32) -> io::Result<()> {
    OpenOptions::new().write(true).create_new(true).mode(mode).open(path)?.write_all(content)
}

/// Moves each sub-folder to the top before emptying it, so that paths stay short however deep the tree is.
pub fn empty(top: &Path, spared: &[&Path]) -> io::Result<()> {
    // This fails where the folder is not ours, and then nobody could lock it either.
    let _ = unlock(top);
    let mut pending = remove_files(top, spared)?;
    let mut names = (0u64..).map(|number| top.join(format!(".{number}")));
    while let Some(folder) = pending.pop() {
        for inner in remove_files(&folder, &[])? {
            let free = names.find(|name| name.symlink_metadata().is_err()).expect("numbers do not run out");
            fs::rename(inner, &free)?;
            pending.push(free);
        }
        fs::remove_dir(folder)?;
    }
    Ok(())
}

/// Returns the sub-folders, unlocked.
fn remove_files(folder: &Path, spared: &[&Path]) -> io::Result<Vec<PathBuf>> {
    let mut folders = Vec::new();
    for entry in fs::read_dir(folder)? {
        let entry = entry?;
        if entry.file_type()?.is_dir() {
            unlock(&entry.path())?;
            folders.push(entry.path());
        } else if !spared.contains(&entry.path().as_path()) {
            fs::remove_file(entry.path())?;
        }
    }
    Ok(folders)
}

fn unlock(folder: &Path) -> io::Result<()> {
    fs::set_permissions(folder, Permissions::from_mode(0o755))
}

/// `top` and all that can be reached below it.
pub fn walk(top: &Path) -> Vec<(PathBuf, Metadata)> {
    let mut found = Vec::new();
    let mut pending = vec![top.to_path_buf()];
    let mut listed = 0;
    while let Some(path) = pending.pop() {
        let Ok(metadata) = path.symlink_metadata() else { continue };
        if metadata.is_dir() {
            let inside = fs::read_dir(&path).into_iter().flatten().flatten().map(|entry| entry.path());
            pending.extend(inside.take_while(|path| {
                listed += path.as_os_str().len();
                listed <= LONGEST_LISTING
            }));
        }
        found.push((path, metadata));
    }
    found
}

/// Reads regular files until their budget is spent.
fn read_within(budget: &mut u64, path: &Path, metadata: &Metadata) -> Option<Vec<u8>> {
    metadata.is_file().then_some(())?;
    *budget = budget.checked_sub(metadata.len())?;
    let mut content = Vec::new();
    File::open(path).ok()?.read_to_end(&mut content).ok()?;
    Some(content)
}

pub fn read_all(top: &Path) -> Vec<(String, Vec<u8>)> {
    let mut budget = LARGEST_FILE;
    let read = |(path, metadata): (PathBuf, Metadata)| {
        Some((path.to_string_lossy().into_owned(), read_within(&mut budget, &path, &metadata)?))
    };
    walk(top).into_iter().filter_map(read).collect()
}
