//! Changes an input at random, in the parts that the program reads.

use super::Search;
use crate::{
    input::{File, FileKind, Input, Part, is_binary},
    mutate::Mutator,
    substitute::Edit,
};
use std::io;

/// Executions in one turn of an input.
const VARIATIONS: u64 = 24;
/// In a row. Nearly any change spoils an archive, so its turn is better spent on another input.
const MOST_FAILURES: usize = 6;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Manner {
    /// One change, of a kind that tends to leave the input valid.
    Gentle,
    /// Several, of any kind.
    Wild,
}

impl Search {
    /// Goes from one valid input to the next, so that changes pile up and the output still shows the program's work.
    pub(super) fn vary(&mut self, input: &Input) -> io::Result<()> {
        let (mut current, mut failures) = (input.clone(), 0);
        let end = self.tally.executions + VARIATIONS;
        for _ in 0..VARIATIONS {
            if self.tally.executions >= end || failures == MOST_FAILURES {
                break;
            }
            let changed = self.changed(&current, Manner::Gentle, &[]);
            if !self.consider(&changed)? {
                continue;
            }
            let works = !self.target.outcome.is_error();
            failures = if works { 0 } else { failures + 1 };
            if works && self.random.one_in(8) {
                self.pass_on(&changed)?;
            }
            // With other arguments or files, the program may read other parts.
            if self.random.one_in(5) || (works && !self.uses.holds_for(&changed)) {
                current = input.clone();
            } else if works {
                current = changed;
            }
        }
        Ok(())
    }

    pub(super) fn changed(&mut self, input: &Input, manner: Manner, compared: &[Vec<u8>]) -> Input {
        let mut input = input.clone();
        let has_files = self.request.vary_files && !(input.files.is_empty() && self.uses.written.is_empty());
        if has_files && self.random.one_in(40) {
            self.change_folder(&mut input);
            return input;
        }
        if self.change_state(&mut input, manner, compared) {
            return input;
        }
        match self.choose_part(&input) {
            Some(Part::Argument(_)) | None if manner == Manner::Wild || self.random.one_in(3) => {
                self.change_arguments(&mut input, compared);
            }
            Some(part) => self.change_part(&mut input, part, manner, compared),
            None => self.change_arguments(&mut input, compared),
        }
        input
    }

    fn change_arguments(&mut self, input: &mut Input, compared: &[Vec<u8>]) {
        if !self.request.vary_arguments {
            return;
        }
        for _ in 0..*self.random.pick(&[1, 1, 2]) {
            let mut mutator = self.mutator(compared);
            if !mutator.random.one_in(10) {
                mutator.change_arguments(input);
                continue;
            }
            for index in 0..input.arguments.len() {
                if !input.names_file(index) {
                    input.edit(Part::Argument(index), mutator.renumber_all(&input.arguments[index]), true);
                }
            }
        }
    }

    fn change_part(&mut self, input: &mut Input, part: Part, manner: Manner, compared: &[Vec<u8>]) {
        let mut bytes = input.part(part).to_vec();
        let changes = if manner == Manner::Wild { *self.random.pick(&[1, 1, 1, 2, 2, 3, 4, 8]) } else { 1 };
        for _ in 0..changes {
            let mut mutator = self.mutator(compared);
            let donor = mutator.counterpart(input, part);
            let (span, new) = match manner {
                Manner::Wild => mutator.byte_edit(&bytes, donor),
                Manner::Gentle if is_binary(&bytes) && !mutator.random.one_in(4) => mutator.binary_edit(&bytes),
                Manner::Gentle => mutator.text_edit(&bytes, donor),
            };
            if bytes.len() + new.len() <= self.longest {
                bytes.splice(span, new);
            }
        }
        let whole = 0..input.part(part).len();
        self.edit(input, part, (whole, bytes));
    }

    /// The donor is the shorter of two, so that long inputs do not spread.
    pub(super) fn mutator<'a>(&'a mut self, compared: &'a [Vec<u8>]) -> Mutator<'a> {
        let among = if self.random.one_in(4) { self.queue.starts } else { self.queue.entries.len() };
        let [one, other] = [(); 2].map(|()| &self.random.pick(&self.queue.entries[..among]).input);
        let donor = if one.size() <= other.size().max(1024) { one } else { other };
        Mutator { random: &mut self.random, dictionary: &self.dictionary, compared, donor }
    }

    /// Keeps to the bytes that the request allows.
    pub(super) fn edit(&self, input: &mut Input, part: Part, (span, mut new): Edit) {
        if self.request.text_only && self.request.for_vectors {
            new.iter_mut().filter(|byte| **byte == 0).for_each(|byte| *byte = b'0');
        }
        input.edit(part, (span, new), self.request.text_only);
    }

    /// A file is there already where the program writes, goes missing, or is empty.
    fn change_folder(&mut self, input: &mut Input) {
        // A program that reads no file may still ask whether one is there, or how long it is.
        let (read, unread): (Vec<_>, _) =
            input.regular_files().partition(|&index| self.uses.read.contains(&Part::File(index)));
        let files = if read.is_empty() { unread } else { read };
        if !self.uses.written.is_empty() && self.random.one_in(2) {
            let path = self.random.pick(&self.uses.written);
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
