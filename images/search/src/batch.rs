//! A sequence of inputs, as the host carries it from box to box. Each part of an input is stored as its difference from
//! the same part of the last input of that origin, so a mutation of a large file takes a few bytes.
//!
//! A batch may come from anyone's run, or from a box that a translation ran in, so nothing in it is trusted.

use crate::input::{Content, File, FileKind, Input};
use lz4_flex::block::{compress_with_dict, decompress_with_dict};
use std::{
    collections::HashMap,
    ffi::OsStr,
    io,
    os::unix::ffi::OsStrExt,
    path::{Component, Path, PathBuf},
};

const MAGIC: &[u8] = b"oxbench batch 1\n";
/// Of the last inputs of all origins together, which a reader holds.
const MOST_HELD: usize = 128 << 20;
const MOST_PARTS: usize = 1 << 20;
const KINDS: [FileKind; 3] = [FileKind::File, FileKind::Folder, FileKind::Link];

pub struct Writer {
    pub bytes: Vec<u8>,
    last: HashMap<usize, Vec<Content>>,
}

impl Default for Writer {
    fn default() -> Self {
        Self { bytes: MAGIC.to_vec(), last: HashMap::new() }
    }
}

impl Writer {
    pub fn push(&mut self, input: &Input) {
        let mut parts = vec![write_head(input).into(), input.stdin.clone()];
        parts.extend(input.files.iter().map(|file| file.content.clone()));
        put_number(&mut self.bytes, input.origin);
        put_number(&mut self.bytes, parts.len());
        let last = self.last.entry(input.origin).or_default();
        for (index, new) in parts.iter().enumerate() {
            match last.get(index) {
                Some(old) if old.hash == new.hash => put_number(&mut self.bytes, 0),
                old => put_difference(&mut self.bytes, old.map_or(&[], |old| old), new),
            }
        }
        *last = parts;
    }
}

fn put_difference(out: &mut Vec<u8>, old: &[u8], new: &[u8]) {
    let start = old.iter().zip(new).take_while(|(a, b)| a == b).count();
    let end = old[start..].iter().rev().zip(new[start..].iter().rev()).take_while(|(a, b)| a == b).count();
    let middle = &new[start..new.len() - end];
    for number in [start + 1, end, middle.len()] {
        put_number(out, number);
    }
    put_bytes(out, &compress_with_dict(middle, &old[start..old.len() - end]));
}

/// All but the contents.
fn write_head(Input { called_as, variables, cwd, arguments, files, origin: _, stdin: _ }: &Input) -> Vec<u8> {
    let mut head = Vec::new();
    put_bytes(&mut head, called_as.as_bytes());
    put_bytes(&mut head, cwd.as_os_str().as_bytes());
    for words in [variables, arguments] {
        put_number(&mut head, words.len());
        words.iter().for_each(|word| put_bytes(&mut head, word));
    }
    for file in files {
        put_number(&mut head, KINDS.iter().position(|kind| *kind == file.kind).unwrap_or(0));
        put_number(&mut head, file.mode as usize);
        put_bytes(&mut head, file.path.as_os_str().as_bytes());
    }
    head
}

fn put_number(out: &mut Vec<u8>, mut number: usize) {
    while number >= 0x80 {
        out.push(number as u8 | 0x80);
        number >>= 7;
    }
    out.push(number as u8);
}

fn put_bytes(out: &mut Vec<u8>, bytes: &[u8]) {
    put_number(out, bytes.len());
    out.extend(bytes);
}

/// Calls `take` with each input and its index, for as long as that says to go on.
pub fn read(bytes: &[u8], mut take: impl FnMut(usize, Input) -> io::Result<bool>) -> io::Result<()> {
    let damaged = || io::Error::other("the batch of inputs is damaged");
    let mut rest = Cursor(bytes.strip_prefix(MAGIC).ok_or_else(damaged)?);
    let (mut last, mut held) = (HashMap::new(), 0);
    for index in 0.. {
        if rest.0.is_empty() || !take(index, rest.input(&mut last, &mut held).ok_or_else(damaged)?)? {
            break;
        }
    }
    Ok(())
}

struct Cursor<'a>(&'a [u8]);

impl<'a> Cursor<'a> {
    fn number(&mut self) -> Option<usize> {
        let length = 1 + self.0.iter().take(5).position(|byte| *byte < 0x80)?;
        Some(self.0.split_off(..length)?.iter().rev().fold(0, |number, byte| number << 7 | usize::from(byte & 0x7f)))
    }

    fn bytes(&mut self) -> Option<&'a [u8]> {
        let length = self.number()?;
        self.0.split_off(..length)
    }

    fn words(&mut self) -> Option<Vec<Vec<u8>>> {
        (0..self.number()?).map(|_| Some(self.bytes().filter(|word| !word.contains(&0))?.to_vec())).collect()
    }

    /// One that stays in the run folder.
    fn path(&mut self) -> Option<PathBuf> {
        let path = Path::new(OsStr::from_bytes(self.bytes()?));
        path.components().all(|part| matches!(part, Component::Normal(_) | Component::CurDir)).then(|| path.into())
    }

    fn part(&mut self, old: Option<&Content>, room: usize) -> Option<Content> {
        let Some(start) = self.number()?.checked_sub(1) else { return old.cloned() };
        let (end, length) = (self.number()?, self.number()?);
        let old: &[u8] = old.map_or(&[], |old| old);
        let replaced = old.get(start..old.len().checked_sub(end)?).filter(|_| length <= room)?;
        let middle = decompress_with_dict(self.bytes()?, length, replaced).ok()?;
        Some([&old[..start], &middle, &old[old.len() - end..]].concat().into())
    }

    fn input(&mut self, last: &mut HashMap<usize, Vec<Content>>, held: &mut usize) -> Option<Input> {
        let origin = self.number()?;
        let old = last.remove(&origin).unwrap_or_default();
        *held -= old.iter().map(|part| part.len()).sum::<usize>();
        let mut parts = Vec::new();
        for index in 0..self.number().filter(|count| *count <= MOST_PARTS)? {
            parts.push(self.part(old.get(index), MOST_HELD.checked_sub(*held)?)?);
            *held += parts[index].len();
        }
        let [head, stdin, contents @ ..] = &last.entry(origin).or_insert(parts)[..] else { return None };

        let mut head = Cursor(head);
        let called_as = String::from_utf8(head.bytes()?.to_vec()).ok()?;
        let (cwd, variables, arguments) = (head.path()?, head.words()?, head.words()?);
        let read_file = |content: &Content| {
            let (kind, mode) = (*KINDS.get(head.number()?)?, head.number()? as u32);
            Some(File { kind, mode, path: head.path()?.into(), content: content.clone() })
        };
        let files: Vec<_> = contents.iter().map(read_file).collect::<Option<_>>()?;
        let is_behind =
            |link: &File| files.iter().any(|file| file.path != link.path && file.path.starts_with(&link.path));
        if files.iter().any(|file| file.kind == FileKind::Link && is_behind(file)) {
            return None;
        }
        Some(Input { origin, called_as, variables, cwd, arguments, stdin: stdin.clone(), files })
    }
}

#[cfg(test)]
#[path = "batch_tests.rs"]
mod tests;
