//! The run folder. A file that the last run neither read nor changed stays in place, and the rest are written again.

mod changes;

use crate::input::{File, FileKind, Input};
use std::{
    collections::{BTreeMap, HashMap, HashSet},
    env,
    ffi::{CString, OsStr},
    fs::{self, Metadata, Permissions},
    io,
    os::unix::{
        ffi::OsStrExt,
        fs::{FileExt, MetadataExt, PermissionsExt, symlink},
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
    /// The working folder and the files of the input that was last set out in full.
    layout: Option<(PathBuf, Vec<File>)>,
    /// What lay beside the run folder at the start, if that is the home folder.
    at_home: Option<HashSet<PathBuf>>,
}

impl Folder {
    pub fn create(root: &Path, time: i64) -> io::Result<Self> {
        fs::create_dir(root)?;
        let root = root.canonicalize()?;
        let home = env::var_os("HOME").and_then(|home| fs::canonicalize(home).ok());
        let at_home = home.filter(|home| Some(&**home) == root.parent()).map(|home| entries_of(&home).collect());
        Ok(Self { root, time, placed: HashMap::new(), layout: None, at_home })
    }

    /// Leaves just the input's files. Gives the number of bytes that it wrote.
    /// `only_read` has the inodes that the last run opened, if it is known to have changed nothing.
    pub fn set(&mut self, input: &Input, only_read: Option<&[u64]>) -> io::Result<usize> {
        if let Some(opened) = only_read.filter(|_| self.has_layout_of(input))
            && let Ok(written) = self.refresh(input, opened)
        {
            return Ok(written);
        }
        self.clear_home();
        let written = self.set_in_full(input)?;
        self.layout = Some((input.cwd.clone(), input.files.clone()));
        Ok(written)
    }

    fn has_layout_of(&self, input: &Input) -> bool {
        let Some((cwd, files)) = &self.layout else { return false };
        let is_alike = |(old, new): (&File, &File)| {
            let has_same_target = old.kind != FileKind::Link || old.content.hash == new.content.hash;
            (old.kind, old.mode, old.path.as_os_str()) == (new.kind, new.mode, new.path.as_os_str()) && has_same_target
        };
        *cwd == input.cwd && files.len() == input.files.len() && files.iter().zip(&input.files).all(is_alike)
    }

    /// Writes over the files that differ, and takes back the time of access of those that were opened.
    fn refresh(&mut self, input: &Input, opened: &[u64]) -> io::Result<usize> {
        let mut written = 0;
        for file in input.files.iter().filter(|file| file.kind == FileKind::File) {
            let (old, ([inode, _, size], ..)) = self.placed.get_mut(&file.path).ok_or(io::ErrorKind::NotFound)?;
            if old.content.hash != file.content.hash {
                let handle = fs::File::options().write(true).open(self.root.join(&file.path))?;
                handle.write_all_at(&file.content, 0)?;
                if file.content.len() < old.content.len() {
                    handle.set_len(file.content.len() as u64)?;
                }
                (*old, *size) = (file.clone(), file.content.len() as u64);
                written += file.content.len();
            } else if !opened.contains(inode) {
                continue;
            }
            self.set_time(&self.root.join(&file.path))?;
        }
        Ok(written)
    }

    /// What one run leaves there must not reach the next.
    fn clear_home(&self) {
        let (Some(known), Some(home)) = (&self.at_home, self.root.parent()) else { return };
        for path in entries_of(home).filter(|path| !known.contains(path)) {
            let _ = fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path));
        }
    }

    fn set_in_full(&mut self, input: &Input) -> io::Result<usize> {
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

fn entries_of(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}
