//! Random changes to an input.

mod arguments;
mod bytes;
mod numbers;
mod stretch;
mod text;

pub use arguments::MOST_ARGUMENTS;

use crate::{
    input::{Input, Part},
    json::from_latin1,
    random::Random,
};
use std::ops::Range;

/// The constants of the C. Its branches turn on them, so they make good parts for new inputs. Neither list is empty.
pub struct Dictionary {
    pub words: Vec<Vec<u8>>,
    pub numbers: Vec<i128>,
    /// The numbers that may be limits on a length or a count.
    pub limits: Vec<usize>,
}

impl Dictionary {
    pub fn new(words: &[String], numbers: &[String]) -> Self {
        let words = words.iter().map(|word| from_latin1(word)).chain([b"\n".to_vec()]).collect();
        let numbers = numbers.iter().filter_map(|number| number.parse().ok()).chain([0]);
        let numbers: Vec<i128> = numbers.filter(|number: &i128| number.unsigned_abs() <= 1 << 64).collect();
        let limits = numbers.iter().filter_map(|&number| usize::try_from(number).ok()).filter(|&limit| limit > 2);
        Self { words, limits: limits.collect(), numbers }
    }
}

pub struct Mutator<'a> {
    pub random: &'a mut Random,
    pub dictionary: &'a Dictionary,
    /// What the program compared this input with, where that is known.
    pub compared: &'a [Vec<u8>],
    /// Another input, to take parts from.
    pub donor: &'a Input,
}

impl<'a> Mutator<'a> {
    /// What stands in the donor where the part does in the input.
    pub fn counterpart(&mut self, input: &Input, part: Part) -> &'a [u8] {
        let donor = self.donor;
        match part {
            Part::Argument(_) if !donor.arguments.is_empty() => return self.random.pick(&donor.arguments).as_slice(),
            Part::Variable(index) if index < donor.variables.len() => return donor.part(part),
            Part::Stdin if !donor.stdin.is_empty() => return &donor.stdin,
            _ => {}
        }
        let files: Vec<_> = donor.regular_files().map(|index| &donor.files[index]).collect();
        let namesake = files.iter().find(|file| matches!(part, Part::File(at) if input.files[at].path == file.path));
        namesake.or(files.get(self.random.below(files.len()))).map_or(&donor.stdin, |file| &file.content)
    }

    fn word(&mut self) -> Vec<u8> {
        let is_literal = self.compared.is_empty() || self.random.one_in(3);
        self.random.pick(if is_literal { &self.dictionary.words } else { self.compared }).clone()
    }

    /// With its end.
    fn line(&mut self, bytes: &[u8]) -> Range<usize> {
        let line = some_run(bytes, self.random, |byte| byte != b'\n');
        line.start..bytes.len().min(line.end + 1)
    }

    /// A word, a line, or any stretch.
    fn piece(&mut self, bytes: &[u8]) -> Range<usize> {
        match self.random.below(4) {
            0 => some_run(bytes, self.random, |byte| byte.is_ascii_alphanumeric()),
            1 => self.line(bytes),
            _ => self.random.span(bytes.len()),
        }
    }

    /// A line, or what lies from one separator up to the next like it. Most formats let either be repeated or dropped.
    fn item(&mut self, bytes: &[u8]) -> Range<usize> {
        let marks = match self.random.below(3) {
            0 => return self.line(bytes),
            1 => some_run(bytes, self.random, |byte| b" \t,;|:".contains(&byte)),
            _ => some_run(bytes, self.random, |byte| !byte.is_ascii_alphanumeric()),
        };
        if marks.is_empty() {
            return self.piece(bytes);
        }
        let start = marks.start + self.random.below(marks.len());
        let ends = |&byte: &u8| byte == bytes[start] || b"\n)]}".contains(&byte);
        start..bytes[start + 1..].iter().position(ends).map_or(bytes.len(), |length| start + 1 + length)
    }
}

/// A longest stretch of bytes that belong, near a random place. It is empty if no byte does.
pub fn some_run(bytes: &[u8], random: &mut Random, belongs: impl Fn(u8) -> bool) -> Range<usize> {
    let from = random.below(bytes.len());
    let Some(at) = (from..bytes.len()).chain(0..from).find(|&at| belongs(bytes[at])) else { return 0..0 };
    let start = bytes[..at].iter().rposition(|&byte| !belongs(byte)).map_or(0, |before| before + 1);
    start..bytes[at..].iter().position(|&byte| !belongs(byte)).map_or(bytes.len(), |length| at + length)
}
