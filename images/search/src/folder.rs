//! The run folder. A file that the last run neither read nor changed stays in place, and the rest are written again.

use crate::{
    input::{Content, File, FileKind, Input},
    random::hash,
};
use std::{
    collections::{BTreeMap, HashMap},
    ffi::{CString, OsStr},
    fs::{self, Metadata, Permissions},
    io::{self, Read},
    os::unix::{
        ffi::{OsStrExt, OsStringExt},
        fs::{MetadataExt, OpenOptionsExt, PermissionsExt, symlink},
    },
    path::{Path, PathBuf},
    rc::Rc,
};

const FOLDER_MODE: u32 = 0o755;

/// What a run changes in a file by reading it or writing to it.
type Stamp = ([u64; 3], u32, [i64; 2]);

fn stamp(file: &Metadata) -> Stamp {
    ([file.ino(), file.nlink(), file.size()], file.mode(), [file.atime(), file.mtime()])
}

pub struct Folder {
    pub root: PathBuf,
    /// Every file is given this time, in seconds.
    time: i64,
    /// The regular files as they were set out.
    placed: HashMap<Rc<Path>, (File, Stamp)>,
}

impl Folder {
    pub fn create(root: &Path, time: i64) -> io::Result<Self> {
        fs::create_dir(root)?;
        Ok(Self { root: root.canonicalize()?, time, placed: HashMap::new() })
    }

    /// Leaves just the input's files. Gives the number of bytes that it wrote.
    pub fn set(&mut self, input: &Input) -> io::Result<usize> {
        let mut wanted = HashMap::new();
        for file in &input.files {
            let is_same = |(old, _): &(File, Stamp)| old.content.hash == file.content.hash && old.mode == file.mode;
            wanted.extend(self.placed.remove_entry(&file.path).filter(|(_, placed)| is_same(placed)));
        }
        self.placed.clear();
        // A program may have removed it.
        fs::create_dir_all(&self.root)?;
        self.clear(Path::new(""), &mut wanted)?;

        let folders = folders_of(input);
        for path in folders.keys().skip(1) {
            fs::create_dir_all(self.root.join(path))?;
        }
        let mut written = 0;
        for file in &input.files {
            if file.kind != FileKind::Folder && !self.placed.contains_key(&file.path) {
                self.place(file)?;
                written += file.content.len();
            }
        }
        for (path, &mode) in folders.iter().rev() {
            let path = self.root.join(path);
            fs::set_permissions(&path, Permissions::from_mode(mode))?;
            self.set_time(&path)?;
        }
        Ok(written)
    }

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

    /// Whether the last run read the file, as the kernel's time of access tells, or did away with it.
    pub fn was_read(&self, file: &File) -> bool {
        !self.root.join(&file.path).symlink_metadata().is_ok_and(|now| now.atime() == self.time)
    }

    /// The files that the last run made, in the folders that its input has.
    pub fn new_files(&self, input: &Input) -> Vec<PathBuf> {
        let mut paths = Vec::new();
        for folder in folders_of(input).into_keys() {
            let entries = fs::read_dir(self.root.join(folder)).into_iter().flatten().flatten();
            let files = entries.filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_file()));
            paths.extend(files.map(|entry| folder.join(entry.file_name())).filter(|path| !input.holds(path)));
        }
        paths.sort();
        paths
    }

    /// Removes all but the untouched among the `wanted`, and their folders. Says whether anything is left.
    fn clear(&mut self, folder: &Path, wanted: &mut HashMap<Rc<Path>, (File, Stamp)>) -> io::Result<bool> {
        fs::set_permissions(self.root.join(folder), Permissions::from_mode(FOLDER_MODE))?;
        let known = self.placed.len();
        for entry in fs::read_dir(self.root.join(folder))? {
            let entry = entry?;
            let (path, now) = (folder.join(entry.file_name()), entry.metadata()?);
            match wanted.remove_entry(path.as_path()) {
                Some((path, placed)) if placed.1 == stamp(&now) => drop(self.placed.insert(path, placed)),
                _ if !now.is_dir() => fs::remove_file(entry.path())?,
                _ if !self.clear(&path, wanted)? => fs::remove_dir(entry.path())?,
                _ => {}
            }
        }
        Ok(self.placed.len() > known)
    }

    fn place(&mut self, file: &File) -> io::Result<()> {
        let path = self.root.join(&file.path);
        if file.kind == FileKind::Link {
            symlink(OsStr::from_bytes(&file.content), &path)?;
            return self.set_time(&path);
        }
        fs::write(&path, &*file.content)?;
        fs::set_permissions(&path, Permissions::from_mode(file.mode))?;
        self.set_time(&path)?;
        self.placed.insert(file.path.clone(), (file.clone(), stamp(&path.symlink_metadata()?)));
        Ok(())
    }

    fn set_time(&self, path: &Path) -> io::Result<()> {
        let path = CString::new(path.as_os_str().as_bytes())?;
        let times = [libc::timespec { tv_sec: self.time, tv_nsec: 0 }; 2];
        // SAFETY: the path is a C string, and the call reads two times.
        let status =
            unsafe { libc::utimensat(libc::AT_FDCWD, path.as_ptr(), times.as_ptr(), libc::AT_SYMLINK_NOFOLLOW) };
        if status == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
    }
}

/// Each with its mode, and before those within it. The first is the run folder itself.
fn folders_of(input: &Input) -> BTreeMap<&Path, u32> {
    let parents = input.files.iter().flat_map(|file| file.path.ancestors().skip(1));
    let mut folders: BTreeMap<_, _> = parents.chain(input.cwd.ancestors()).map(|path| (path, FOLDER_MODE)).collect();
    let listed = input.files.iter().filter(|file| file.kind == FileKind::Folder);
    folders.extend(listed.map(|folder| (&*folder.path, folder.mode)));
    folders
}

/// It leaves the time of access as it is.
fn read_unnoticed(path: &Path) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    fs::File::options().read(true).custom_flags(libc::O_NOATIME).open(path)?.read_to_end(&mut bytes)?;
    Ok(bytes)
}
