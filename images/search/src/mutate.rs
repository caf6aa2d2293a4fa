//! Random changes to an input.

use crate::{
    input::{Input, Part, make_text},
    random::Random,
    substitute::{Edit, decimals, runs},
};
use std::ops::Range;

pub const MOST_ARGUMENTS: usize = 12;
const POWERS: [u32; 12] = [0, 1, 4, 5, 6, 7, 8, 10, 15, 16, 31, 32];

pub struct Mutator<'a> {
    pub random: &'a mut Random,
    /// The literals of the C. Never empty.
    pub words: &'a [Vec<u8>],
    /// What the program compared this input with. Never empty.
    pub compared: &'a [Vec<u8>],
    /// Another input, to take parts from.
    pub donor: &'a Input,
}

impl Mutator<'_> {
    /// For standard input or a file.
    pub fn edit_of(&mut self, input: &Input, part: Part) -> Edit {
        let donor = self.donor;
        let files: Vec<_> = donor.regular_files().map(|index| &donor.files[index]).collect();
        let namesake = files.iter().find(|file| matches!(part, Part::File(at) if input.files[at].path == file.path));
        let other = match namesake {
            Some(file) => &file.content,
            None if files.is_empty() || (part == Part::Stdin && !donor.stdin.is_empty()) => &donor.stdin,
            None => &self.random.pick(&files).content,
        };
        self.edit(input.part(part), other)
    }

    pub fn change_arguments(&mut self, input: &mut Input) {
        let count = input.arguments.len();
        let at = self.random.below(count);
        let mut choice = if count == 0 { 0 } else { self.random.below(9) };
        // Without its files, a program has little to do.
        if (choice == 4 && input.names_file(at)) || (choice == 5 && !self.has_files_for_donor(input)) {
            choice = if self.random.one_in(8) { choice } else { 0 };
        }
        match choice {
            0..=2 if count < MOST_ARGUMENTS => {
                let at = self.random.below(count + 1);
                // The argument before a file's name may be the option that it belongs to.
                let at = if at < count && input.names_file(at) { 0 } else { at };
                let mut word = self.argument();
                make_text(&mut word);
                input.arguments.insert(at, word);
            }
            0..=3 => input.set_argument(at, self.argument()),
            4 => drop(input.arguments.remove(at)),
            5 => input.arguments.clone_from(&self.donor.arguments),
            _ => {
                let other = self.argument();
                input.edit(Part::Argument(at), self.edit(&input.arguments[at], &other), true);
            }
        }
    }

    fn has_files_for_donor(&self, input: &Input) -> bool {
        self.donor.cwd == input.cwd && self.donor.files.iter().all(|file| input.holds(&file.path))
    }

    fn argument(&mut self) -> Vec<u8> {
        match self.random.below(7) {
            0 | 1 if !self.donor.arguments.is_empty() => self.random.pick(&self.donor.arguments).clone(),
            2 => [b"-", &self.word()[..]].concat(),
            3 => [b"--", &self.word()[..]].concat(),
            4 => vec![b'-', *self.random.pick(b"aA") + self.random.below(26) as u8],
            5 => self.number(0).to_string().into_bytes(),
            _ => self.word(),
        }
    }

    fn word(&mut self) -> Vec<u8> {
        let words = if self.random.one_in(3) { self.words } else { self.compared };
        self.random.pick(words).clone()
    }

    fn number(&mut self, old: i64) -> i64 {
        let nudge = self.random.below(3) as i64 - 1;
        match self.random.below(8) {
            0 | 1 => old.wrapping_add(self.random.below(17) as i64 - 8),
            2 => old.wrapping_neg(),
            3 => self.random.below(130) as i64,
            4 => *self.random.pick(&[0, 1, -1, i64::MAX, i64::MIN, i32::MIN.into()]),
            5 => 10_i64.pow(self.random.below(10) as u32) + nudge,
            _ => (1 << self.random.pick(&POWERS)) + nudge,
        }
    }

    /// With its end.
    fn line(&mut self, bytes: &[u8]) -> Range<usize> {
        let line = self.one_of(&runs(bytes, |byte| byte != b'\n'));
        line.start..bytes.len().min(line.end + 1)
    }

    fn one_of(&mut self, spans: &[Range<usize>]) -> Range<usize> {
        spans.get(self.random.below(spans.len())).cloned().unwrap_or(0..0)
    }

    /// A word, a line, or any stretch.
    fn piece(&mut self, bytes: &[u8]) -> Range<usize> {
        match self.random.below(4) {
            0 => self.one_of(&runs(bytes, |byte| byte.is_ascii_alphanumeric())),
            1 => self.line(bytes),
            _ => self.random.span(bytes.len()),
        }
    }

    pub fn edit(&mut self, bytes: &[u8], donor: &[u8]) -> Edit {
        let piece = self.piece(bytes);
        let at = if self.random.one_in(8) { bytes.len() } else { piece.start };
        let (before, one_byte) = (at..at, at..bytes.len().min(at + 1));
        let old_byte = bytes.get(at).copied().unwrap_or(b'a');
        match self.random.below(23) {
            0 => (one_byte, vec![old_byte ^ 1 << self.random.below(8)]),
            1 => (one_byte, vec![self.random.below(256) as u8]),
            2 => (one_byte, vec![old_byte.wrapping_add(self.random.below(17) as u8).wrapping_sub(8)]),
            3 => (before, vec![b' ' + self.random.below(95) as u8]),
            4 => (before, vec![*self.random.pick(b"\n\n  \t\r")]),
            5 | 6 => (piece, Vec::new()),
            7 => (at..bytes.len(), Vec::new()),
            8..=10 => (before, self.word()),
            11 => (piece, self.word()),
            12 => (one_byte, self.word()),
            13 => {
                let most = *self.random.pick(&[1, 1, 3, 3, 20, 300]);
                (piece.start..piece.start, bytes[piece].repeat(1 + self.random.below(most)))
            }
            14 => (before, bytes[self.piece(bytes)].to_vec()),
            15 => (before, donor[self.piece(donor)].to_vec()),
            16 => (piece, donor[self.piece(donor)].to_vec()),
            17 => (at..bytes.len(), donor[self.piece(donor).start * self.random.below(2)..].to_vec()),
            18 => (bytes.len()..bytes.len(), donor.to_vec()),
            19 | 20 => {
                let at = self.line(bytes).end;
                (at..at, donor[self.line(donor)].to_vec())
            }
            _ => self.renumber(bytes, at),
        }
    }

    fn renumber(&mut self, bytes: &[u8], at: usize) -> Edit {
        let numbers = decimals(bytes);
        if !numbers.is_empty() && !self.random.one_in(4) {
            let (span, old) = self.random.pick(&numbers).clone();
            return (span, self.number(old).to_string().into_bytes());
        }
        let (value, size) = (self.number(0), *self.random.pick(&[1, 2, 4]));
        let span = at..bytes.len().min(at + size);
        match self.random.below(3) {
            0 => (span, value.to_le_bytes()[..size].to_vec()),
            1 => (span, value.to_be_bytes()[8 - size..].to_vec()),
            _ => (at..at, value.to_string().into_bytes()),
        }
    }
}
