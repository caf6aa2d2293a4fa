//! Learns which parts of an input the program reads, and which files it makes.

use super::Search;
use crate::{
    input::{Input, Part, is_plain},
    random::hash,
};
use std::{io, os::unix::ffi::OsStrExt, path::PathBuf, rc::Rc};

/// Of a program that reads many files.
const MOST_FILES: usize = 8;

#[derive(Default)]
pub(super) struct Uses {
    command: u64,
    /// Standard input and files.
    pub read: Vec<Part>,
    /// Only those that the C names: the rest, such as `TZ`, are for the C library.
    pub variables: Vec<Part>,
    pub written: Vec<PathBuf>,
}

impl Uses {
    pub fn holds_for(&self, input: &Input) -> bool {
        self.command == command_of(input)
    }
}

/// All that decides what is read, as a rule.
fn command_of(input: &Input) -> u64 {
    let files: Vec<_> = input.files.iter().map(|file| (file.kind, &file.path)).collect();
    // The values of options seldom do, and a library's state would make each input a command of its own.
    let words = input.arguments.iter().enumerate().map(|(index, word)| {
        let is_value = word.len() > 64 || (word.iter().any(u8::is_ascii_digit) && !word.starts_with(b"-"));
        (!is_value || input.names_file(index)).then_some(word)
    });
    let names: Vec<_> = (0..input.variables.len()).map(|index| input.variable_name(index)).collect();
    hash((&input.called_as, &input.cwd, words.collect::<Vec<_>>(), names, files))
}

impl Search {
    pub(super) fn uses_of(&mut self, input: &Input) -> io::Result<Rc<Uses>> {
        if let Some(uses) = self.known_uses.get(&command_of(input)) {
            return Ok(uses.clone());
        }
        // Only with something in it can standard input be seen to be read.
        let mut probe = input.clone();
        if probe.stdin.is_empty() {
            probe.stdin = b"\n".to_vec().into();
        }
        self.run(&probe, false)?;
        Ok(self.learn_uses(input))
    }

    /// From the run that the target has just made. One that stops at an error may not have read everything.
    pub(super) fn note_uses(&mut self, input: &Input) {
        if !self.target.outcome.is_error() && (!input.stdin.is_empty() || !self.uses.read.contains(&Part::Stdin)) {
            self.uses = self.learn_uses(input);
        }
    }

    fn learn_uses(&mut self, input: &Input) -> Rc<Uses> {
        let is_varied = |&index: &usize| self.request.vary_files && self.target.folder.was_read(&input.files[index]);
        let mut files: Vec<_> = input.regular_files().filter(is_varied).collect();
        self.random.shuffle(&mut files);
        let mut read: Vec<_> = files.into_iter().take(MOST_FILES).map(Part::File).collect();
        if self.target.shared.read_stdin() {
            read.push(Part::Stdin);
        }
        // A variable, like a file, could come to hold the path of one of the user's.
        let is_named = |&index: &usize| {
            let name = input.variable_name(index);
            let has_value = name.len() < input.variables[index].len();
            self.request.vary_files && has_value && self.dictionary.words.iter().any(|word| word == name)
        };
        let variables = (0..input.variables.len()).filter(is_named).map(Part::Variable).collect();
        let mut written = self.target.folder.new_files(input);
        written.retain(|path| is_plain(path.as_os_str().as_bytes()));
        let uses = Rc::new(Uses { command: command_of(input), read, variables, written });
        self.known_uses.insert(uses.command, uses.clone());
        uses
    }

    /// Mostly what the program reads, if that holds anything. `None` leaves only the list of arguments to change.
    pub(super) fn choose_part(&mut self, input: &Input) -> Option<Part> {
        let Uses { read, variables, .. } = &*self.uses;
        let is_bare = read.iter().all(|&part| input.part(part).is_empty());
        if !variables.is_empty() && self.random.one_in(if is_bare { 2 } else { 6 }) {
            return Some(*self.random.pick(variables));
        }
        let in_arguments = self.request.vary_arguments && self.random.below(6) < if is_bare { 4 } else { 1 };
        if !in_arguments && !read.is_empty() {
            return Some(*self.random.pick(read));
        }
        let count = if self.request.vary_arguments { input.arguments.len() } else { 0 };
        let index = Some(self.random.below(count)).filter(|&index| index < count && !input.names_file(index));
        index.map(Part::Argument).or(variables.first().copied().filter(|_| !self.request.vary_arguments))
    }
}
