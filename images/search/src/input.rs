//! What one run of a program is given.

use crate::{random::hash, substitute::Edit};
use serde::{Deserialize, Serialize};
use std::{
    hash::{Hash, Hasher},
    ops::Deref,
    path::{Path, PathBuf},
    rc::Rc,
};

#[derive(Clone, Hash)]
pub struct Input {
    /// The index of the seed that it descends from.
    pub origin: usize,
    /// `argv[0]`. It is never varied, nor is the working folder.
    pub called_as: String,
    /// Each is `NAME=value`.
    pub variables: Vec<Vec<u8>>,
    /// Relative to the run folder.
    pub cwd: PathBuf,
    pub arguments: Vec<Vec<u8>>,
    pub stdin: Content,
    pub files: Vec<File>,
}

#[derive(Clone, Hash)]
pub struct File {
    pub kind: FileKind,
    /// Relative to the run folder.
    pub path: Rc<Path>,
    pub mode: u32,
    /// For a link, its target.
    pub content: Content,
}

#[derive(Clone, Copy, PartialEq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum FileKind {
    File,
    Folder,
    Link,
}

/// Bytes that cost nothing to copy or to hash, since most of an input's are the same from run to run.
#[derive(Clone)]
pub struct Content {
    pub hash: u64,
    bytes: Rc<[u8]>,
}

impl From<Vec<u8>> for Content {
    fn from(bytes: Vec<u8>) -> Self {
        Self { hash: hash(&bytes), bytes: bytes.into() }
    }
}

impl Deref for Content {
    type Target = [u8];

    fn deref(&self) -> &[u8] {
        &self.bytes
    }
}

impl Hash for Content {
    fn hash<H: Hasher>(&self, hasher: &mut H) {
        self.hash.hash(hasher);
    }
}

/// A place in an input that holds bytes.
#[derive(Clone, Copy, PartialEq)]
pub enum Part {
    Stdin,
    Argument(usize),
    /// Its value.
    Variable(usize),
    File(usize),
}

const LONGEST_NAME: usize = 64;

impl Input {
    /// The same for two inputs that give the same run.
    pub fn key(&self) -> u64 {
        hash((&self.called_as, &self.variables, &self.cwd, &self.arguments, &self.stdin, &self.files))
    }

    pub fn size(&self) -> usize {
        let words: usize = self.arguments.iter().chain(&self.variables).map(|word| word.len() + 1).sum();
        words + self.stdin.len() + self.files.iter().map(|file| file.content.len() + 1).sum::<usize>()
    }

    /// The indices of the files that hold bytes.
    pub fn regular_files(&self) -> impl Iterator<Item = usize> {
        (0..self.files.len()).filter(|&index| self.files[index].kind == FileKind::File)
    }

    pub fn part(&self, part: Part) -> &[u8] {
        match part {
            Part::Stdin => &self.stdin,
            Part::Argument(index) => &self.arguments[index],
            Part::Variable(index) => &self.variables[index][self.variable_name(index).len() + 1..],
            Part::File(index) => &self.files[index].content,
        }
    }

    pub fn variable_name(&self, index: usize) -> &[u8] {
        self.variables[index].split(|&byte| byte == b'=').next().unwrap_or_default()
    }

    /// An argument or a variable stays text in any case.
    pub fn edit(&mut self, part: Part, (span, new): Edit, text_only: bool) {
        let old = self.part(part);
        self.set(part, [&old[..span.start], &new, &old[span.end..]].concat(), text_only);
    }

    pub fn set(&mut self, part: Part, mut bytes: Vec<u8>, text_only: bool) {
        if text_only {
            make_text(&mut bytes);
        }
        match part {
            Part::Stdin => self.stdin = bytes.into(),
            Part::Argument(index) => self.set_argument(index, bytes),
            Part::Variable(index) => {
                make_word(&mut bytes);
                self.variables[index] = [self.variable_name(index), b"=", &bytes].concat();
            }
            Part::File(index) => self.files[index].content = bytes.into(),
        }
    }

    /// An argument that names a file goes on doing so: an option goes in before it, and another name renames the file.
    pub fn set_argument(&mut self, index: usize, mut word: Vec<u8>) {
        make_word(&mut word);
        let old = self.path_of(&self.arguments[index]);
        let Some(file) = self.files.iter().position(|file| *file.path == old) else {
            self.arguments[index] = word;
            return;
        };
        let new = self.path_of(&word);
        if word.starts_with(b"-") {
            self.arguments.insert(index, word);
        } else if self.holds(&new) {
            self.arguments[index] = word;
        } else if self.files[file].kind == FileKind::File && new.parent() == old.parent() && is_plain(&word) {
            self.files[file].path = new.components().collect::<PathBuf>().into();
            self.arguments[index] = word;
        }
    }

    /// Whether the argument names one of the input's files or folders.
    pub fn names_file(&self, index: usize) -> bool {
        !self.files.is_empty() && !self.arguments[index].is_empty() && self.holds(&self.path_of(&self.arguments[index]))
    }

    pub fn holds(&self, path: &Path) -> bool {
        self.cwd.starts_with(path) || self.files.iter().any(|file| file.path.starts_with(path))
    }

    fn path_of(&self, word: &[u8]) -> PathBuf {
        self.cwd.join(String::from_utf8_lossy(word).trim_start_matches("./"))
    }
}

/// Whether a path ends in a name that any system can hold.
pub fn is_plain(path: &[u8]) -> bool {
    let name = path.rsplit(|&byte| byte == b'/').next().unwrap_or_default();
    let is_allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"._-".contains(byte);
    name.len() <= LONGEST_NAME && name.iter().all(is_allowed) && name.iter().any(u8::is_ascii_alphanumeric)
}

/// A zero or two in a text do not make it binary.
pub fn is_binary(bytes: &[u8]) -> bool {
    str::from_utf8(bytes).is_err() || bytes.iter().filter(|&&byte| byte == 0).count() > 2
}

/// Replaces whatever keeps the bytes from being UTF-8.
fn make_text(bytes: &mut [u8]) {
    let mut from = 0;
    while let Err(error) = str::from_utf8(&bytes[from..]) {
        from += error.valid_up_to();
        bytes[from] = b' ' + bytes[from] % 95;
    }
}

/// The same, and without a zero.
pub fn make_word(bytes: &mut [u8]) {
    make_text(bytes);
    bytes.iter_mut().filter(|byte| **byte == 0).for_each(|byte| *byte = b'0');
}
