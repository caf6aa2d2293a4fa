//! Changes that tend to leave an input valid, and that meet what C and Rust read differently.

use super::{Mutator, some_run};
use crate::substitute::Edit;

/// C's white space, and a line's end as Windows writes it.
const SPACES: [&str; 7] = [" ", "\t", "\n", "\x0b", "\x0c", "\r", "\r\n"];
/// Where bytes and characters, or C's classes and Unicode's, part ways.
const ODD: [&str; 14] =
    ["\0", "\x01", "\x1b", "\x7f", "\u{85}", "\u{a0}", "é", "É", "ß", "٣", "€", "\u{2003}", "\u{feff}", "😀"];
/// The ends of the ASCII ranges, and their neighbours.
const RANGE_ENDS: &[u8] = b"/09:@AZ[`az{";
/// Of a long text, a change that works throughout takes only so much.
const WINDOW: usize = 256;

impl Mutator<'_> {
    pub fn text_edit(&mut self, bytes: &[u8], donor: &[u8]) -> Edit {
        let start = self.random.below(bytes.len().saturating_sub(WINDOW) + 1);
        let window = start..bytes.len().min(start + WINDOW);
        let near = &bytes[window.clone()];
        if near.iter().any(u8::is_ascii_digit) {
            let share = if near.iter().any(u8::is_ascii_alphabetic) { 1 } else { 2 };
            if self.random.below(4) < share {
                return if self.random.one_in(4) { self.renumber_all(bytes) } else { self.renumber(bytes) };
            }
        }
        let at = self.random.below(bytes.len() + 1);
        let word = some_run(bytes, self.random, |byte| byte.is_ascii_alphanumeric());
        match self.random.below(16) {
            0 => (at..at, self.token(donor)),
            1 => (at..bytes.len().min(at + 1), self.token(donor)),
            2 => (0..0, self.token(donor)),
            3 => (bytes.len()..bytes.len(), self.token(donor)),
            4 => (word.end..word.end, self.token(donor)),
            5 => (window, self.sprinkled(near, donor)),
            6 => (window, self.respaced(near)),
            7 if self.random.one_in(2) => (window, near.to_ascii_uppercase()),
            7 => (word.clone(), bytes[word].iter().map(|&byte| other_case(byte)).collect()),
            8 => (word, self.word()),
            9 => (word, donor[some_run(donor, self.random, |byte| byte.is_ascii_alphanumeric())].to_vec()),
            10 => (some_run(bytes, self.random, |byte| byte.is_ascii_whitespace()), self.space()),
            _ => self.reshape(bytes, donor),
        }
    }

    /// An item is dropped, added, replaced, moved or repeated.
    fn reshape(&mut self, bytes: &[u8], donor: &[u8]) -> Edit {
        let item = self.item(bytes);
        let before = item.start..item.start;
        match self.random.below(9) {
            0 => (item, Vec::new()),
            1 => (item.start..bytes.len(), Vec::new()),
            2 => (before, donor[self.item(donor)].to_vec()),
            3 => (item, donor[self.item(donor)].to_vec()),
            4 => (0..bytes.len(), [&bytes[item.start..], &bytes[..item.start]].concat()),
            5 => (bytes.len()..bytes.len(), donor.to_vec()),
            6 => (item.end..item.end, bytes[self.item(bytes)].to_vec()),
            _ => {
                let most = *self.random.pick(&[2, 10, 40]);
                let count = (1 + self.random.below(most)).min(1 + 1024 / item.len().max(1));
                (before, bytes[item].repeat(count))
            }
        }
    }

    /// Changes the data of a binary input, and leaves its length.
    pub fn binary_edit(&mut self, bytes: &[u8]) -> Edit {
        let span = self.random.span(bytes.len());
        let (at, byte) = (span.start, bytes.get(span.start).copied().unwrap_or(0));
        let one_byte = at..bytes.len().min(at + 1);
        match self.random.below(6) {
            0 => (one_byte, vec![byte ^ 1 << self.random.below(8)]),
            1 => (one_byte, vec![byte.wrapping_add(*self.random.pick(&[1, 2, 255, 254]))]),
            2 => (one_byte, vec![self.random.below(256) as u8]),
            3 => (span.clone(), vec![*self.random.pick(&[0, 0xff, 0x80, byte]); span.len()]),
            4 => (span.clone(), span.map(|_| self.random.below(256) as u8).collect()),
            _ => self.binary_number(bytes, at),
        }
    }

    fn space(&mut self) -> Vec<u8> {
        self.random.pick(&SPACES).as_bytes().to_vec()
    }

    pub(super) fn token(&mut self, like: &[u8]) -> Vec<u8> {
        match self.random.below(8) {
            0 | 1 => self.space(),
            2 | 3 => self.random.pick(&ODD).as_bytes().to_vec(),
            4 => vec![*self.random.pick(RANGE_ENDS)],
            5 => self.word(),
            6 if !like.is_empty() => vec![*self.random.pick(like)],
            _ => vec![b' ' + self.random.below(95) as u8],
        }
    }

    fn sprinkled(&mut self, bytes: &[u8], like: &[u8]) -> Vec<u8> {
        let mut new = Vec::new();
        for &byte in bytes {
            if byte.is_ascii() && self.random.one_in(4.max(bytes.len() / 12)) {
                new.extend(self.token(like));
            }
            new.push(byte);
        }
        new
    }

    fn respaced(&mut self, bytes: &[u8]) -> Vec<u8> {
        let mut new = Vec::new();
        for &byte in bytes {
            if byte.is_ascii_whitespace() && self.random.one_in(2) {
                new.extend(self.space());
            } else {
                new.push(byte);
            }
        }
        new
    }
}

fn other_case(byte: u8) -> u8 {
    if byte.is_ascii_alphabetic() { byte ^ 0x20 } else { byte }
}
