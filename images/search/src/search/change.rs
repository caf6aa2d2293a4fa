//! Trims an input and changes it at random, in the parts that the program reads.

use super::Search;
use crate::{
    input::{File, FileKind, Input, Part, is_plain},
    mutate::Mutator,
    queue::Novelty,
    shared::{Comparison, Kind},
    substitute::signed,
};
use std::{io, os::unix::ffi::OsStrExt};

// Executions in one turn of an input.
const TRIMS: usize = 16;
const MUTATIONS: usize = 64;

/// In one turn, of a program that reads many files.
const MOST_FILES: usize = 3;
const MOST_OUTPUTS: usize = 32;
const LONGEST_OUTPUT: u64 = 4096;

impl Search {
    /// Runs the input, and notes which of its parts the program reads and which files it makes.
    pub(super) fn watch(&mut self, input: &Input) -> io::Result<()> {
        // Only with something in it can standard input be seen to be read.
        let mut probe = input.clone();
        if probe.stdin.is_empty() {
            probe.stdin = b"\n".to_vec().into();
        }
        self.run(&probe, false)?;

        let is_varied = |&index: &usize| self.request.vary_files && self.target.folder.was_read(&input.files[index]);
        let mut files: Vec<_> = input.regular_files().filter(is_varied).collect();
        self.random.shuffle(&mut files);
        self.read = files.into_iter().take(MOST_FILES).map(Part::File).collect();
        if self.target.shared.read_stdin() {
            self.read.push(Part::Stdin);
        }
        self.written = self.target.folder.new_files(input);
        self.written.retain(|path| is_plain(path.as_os_str().as_bytes()));
        if !self.request.text_only && !self.target.outcome.is_error() {
            self.keep_output();
        }
        Ok(())
    }

    /// A program that writes a binary format often reads it too, and no change at random arrives at one.
    fn keep_output(&mut self) {
        let output = self.target.output(self.written.first(), LONGEST_OUTPUT);
        if let Some(output) = output.filter(|bytes| str::from_utf8(bytes).is_err()) {
            self.outputs.push(output);
        }
        if self.outputs.len() > MOST_OUTPUTS {
            self.outputs.swap_remove(self.random.below(MOST_OUTPUTS));
        }
    }

    /// Changes pile up, and a new option is better tested with a sound font or database than with what is left of one.
    pub(super) fn try_with_first_files(&mut self, mut input: Input) -> io::Result<()> {
        let starts = self.queue.entries[..self.starts].iter().map(|start| &start.input);
        let Some(first) = starts.clone().find(|start| start.origin == input.origin) else { return Ok(()) };
        for file in &mut input.files {
            let Some(old) = first.files.iter().find(|old| old.path == file.path) else { continue };
            // That seed may be a short copy of another.
            let namesakes = starts.clone().flat_map(|start| &start.files).filter(|other| other.path == file.path);
            let wholes = namesakes.filter(|other| other.content.starts_with(&old.content));
            file.content = wholes.max_by_key(|whole| whole.content.len()).unwrap_or(old).content.clone();
        }
        let known = self.queue.entries.len();
        if self.consider(&input)? && !self.target.outcome.is_error() && self.queue.entries.len() == known {
            self.queue.add(input, &self.target, Novelty::Count);
        }
        Ok(())
    }

    /// Drops stretches that the edges do not need. A change is likelier to matter in what is left.
    pub(super) fn trim(&mut self, mut input: Input, part: Part, needed: &[u32], is_error: bool) -> io::Result<Input> {
        let (mut size, mut end) = (input.part(part).len() / 2, input.part(part).len());
        for _ in 0..TRIMS {
            if size < 4 {
                break;
            }
            let mut shorter = input.clone();
            let start = end.saturating_sub(size);
            shorter.edit(part, (start..end, Vec::new()), self.request.text_only);
            let known = self.queue.entries.len();
            if self.consider(&shorter)? && (is_error || !self.target.outcome.is_error()) {
                let taken =
                    self.target.shared.edges().filter(|&(edge, _)| needed.binary_search(&(edge as u32)).is_ok());
                if taken.count() == needed.len() {
                    input = shorter;
                    if self.queue.entries.len() == known {
                        self.queue.add(input.clone(), &self.target, Novelty::Count);
                    }
                }
            }
            (size, end) = if start < size / 2 { (size / 2, input.part(part).len()) } else { (size, start) };
        }
        Ok(input)
    }

    pub(super) fn mutate(&mut self, input: &Input, comparisons: &[Comparison]) -> io::Result<()> {
        let mut compared: Vec<_> = comparisons.iter().filter_map(as_word).chain([b" ".to_vec()]).collect();
        compared.sort();
        compared.dedup();
        let has_files = self.request.vary_files && !(input.files.is_empty() && self.written.is_empty());
        // A turn always costs something, even if every change has been tried.
        self.tally.executions += 1;
        for _ in 0..MUTATIONS {
            let mut changed = input.clone();
            if has_files && self.random.one_in(32) {
                self.change_folder(&mut changed);
            } else if !self.change_state(&mut changed, &compared) {
                self.change_bytes(&mut changed, &compared);
            }
            self.consider_with_repair(changed)?;
        }
        Ok(())
    }

    fn change_bytes(&mut self, input: &mut Input, compared: &[Vec<u8>]) {
        let part = if self.read.is_empty() { Part::Stdin } else { *self.random.pick(&self.read) };
        if !self.outputs.is_empty() && self.random.one_in(32) {
            return input.edit(part, (0..input.part(part).len(), self.random.pick(&self.outputs).clone()), false);
        }
        let changes = *self.random.pick(&[1, 1, 2, 2, 3, 4, 6, 10]);
        let is_bare = self.read.iter().all(|&part| input.part(part).is_empty());
        let in_arguments = self.request.vary_arguments && self.random.one_in(if is_bare { 1 } else { 6 });
        let in_arguments = in_arguments && (self.read.is_empty() || !self.random.one_in(if is_bare { 3 } else { 8 }));
        for _ in 0..if in_arguments { changes.min(2) } else { changes } {
            let donor = &self.random.pick(&self.queue.entries).input;
            let mut mutator = Mutator { random: &mut self.random, words: &self.words, compared, donor };
            if in_arguments {
                mutator.change_arguments(input);
            } else if input.size() <= self.longest {
                let edit = mutator.edit_of(input, part);
                input.edit(part, edit, self.request.text_only);
            }
        }
    }

    /// A file is there already where the program writes, goes missing, or is empty.
    fn change_folder(&mut self, input: &mut Input) {
        // A program that reads no file may still ask whether one is there, or how long it is.
        let (read, unread): (Vec<_>, _) =
            input.regular_files().partition(|&index| self.read.contains(&Part::File(index)));
        let files = if read.is_empty() { unread } else { read };
        if !self.written.is_empty() && self.random.one_in(2) {
            let path = self.random.pick(&self.written);
            // Longer than most outputs, so that it shows if the program writes over it and leaves the rest.
            let content = b"This file was here before.\n".repeat(8).into();
            input.files.push(File { kind: FileKind::File, path: path.as_path().into(), mode: 0o644, content });
        } else if let Some(&index) = files.get(self.random.below(files.len())) {
            if self.random.one_in(2) {
                input.files.remove(index);
            } else {
                input.files[index].content = Vec::new().into();
            }
        }
    }
}

/// The text, or the one character, that the input was compared with.
fn as_word(comparison: &Comparison) -> Option<Vec<u8>> {
    let [_, right] = comparison.operands();
    match comparison.kind() {
        Kind::Bytes => Some(right.to_vec()),
        Kind::Constant => u8::try_from(signed(right)).ok().filter(|byte| *byte >= b'\t').map(|byte| vec![byte]),
        Kind::Variables | Kind::Floats => None,
    }
}
