//! Ways to make an input as long as one likes. No edge leads to a limit on a length, so it must be sought on purpose.

use super::{Mutator, some_run};
use crate::{random::Random, substitute::Edit};
use std::ops::Range;

/// Something that can stand any number of times in the place of a range.
pub struct Stretch {
    span: Range<usize>,
    filling: Filling,
}

enum Filling {
    Repeats(Vec<u8>),
    /// Each copy has another number between the two halves, so that a table of names fills up.
    Numbered(Vec<u8>, Vec<u8>),
    /// Random picks, which do not compress.
    Noise(Vec<u8>),
    /// What opens, what is inside, and what closes.
    Nested(Vec<u8>, Vec<u8>, Vec<u8>),
}

impl Stretch {
    /// About how many bytes each of the count takes.
    pub fn unit(&self) -> usize {
        match &self.filling {
            Filling::Repeats(item) => item.len(),
            Filling::Numbered(head, tail) => head.len() + 4 + tail.len(),
            Filling::Noise(_) => 1,
            Filling::Nested(opener, _, closer) => opener.len() + closer.len(),
        }
    }

    pub fn edit(&self, count: usize, random: &mut Random) -> Edit {
        let bytes = match &self.filling {
            Filling::Repeats(item) => item.repeat(count),
            Filling::Numbered(head, tail) => {
                (0..count).flat_map(|index| [head, index.to_string().as_bytes(), tail].concat()).collect()
            }
            Filling::Noise(alphabet) => (0..count).map(|_| *random.pick(alphabet)).collect(),
            Filling::Nested(opener, inside, closer) => {
                [&opener.repeat(count)[..], inside, &closer.repeat(count)].concat()
            }
        };
        (self.span.clone(), bytes)
    }
}

impl Mutator<'_> {
    pub fn stretch(&mut self, bytes: &[u8], text_only: bool) -> Stretch {
        let word = some_run(bytes, self.random, |byte| byte.is_ascii_alphanumeric());
        let letter = if word.is_empty() { b'a' } else { bytes[word.end - 1] };
        let (item, at) = (self.item(bytes), self.random.below(bytes.len() + 1));
        let (span, filling) = match self.random.below(14) {
            0 | 1 => (word, Filling::Repeats(vec![letter])),
            2 => (word, Filling::Noise((b'a'..=b'z').collect())),
            3 => (at..at, Filling::Repeats(vec![bytes.get(at).copied().unwrap_or(b'\n')])),
            4 => (at..at, Filling::Repeats(self.token(bytes))),
            5 => {
                let gap = some_run(bytes, self.random, |byte| byte.is_ascii_whitespace());
                (gap, Filling::Repeats(vec![*self.random.pick(b" \n")]))
            }
            6 => (0..bytes.len(), Filling::Repeats(bytes.to_vec())),
            7 if text_only => (word, Filling::Noise((b' '..=b'~').chain([b'\n']).collect())),
            7 => (word, Filling::Noise((0..=255).collect())),
            8 => {
                let text = &bytes[item.clone()];
                let (head, tail) = text.split_at(some_run(text, self.random, |byte| byte.is_ascii_alphanumeric()).end);
                (item, Filling::Numbered(head.to_vec(), tail.to_vec()))
            }
            9 | 10 if let Some(nest) = self.nest(bytes) => nest,
            11 => {
                let line = self.line(bytes);
                (line.clone(), Filling::Repeats([bytes[line].trim_ascii_end(), b"\n"].concat()))
            }
            _ => (item.clone(), Filling::Repeats(bytes[item].to_vec())),
        };
        match filling {
            Filling::Repeats(item) if item.is_empty() => Stretch { span, filling: Filling::Repeats(vec![letter]) },
            _ => Stretch { span, filling },
        }
    }

    fn nest(&mut self, bytes: &[u8]) -> Option<(Range<usize>, Filling)> {
        let start = some_run(bytes, self.random, |byte| b"([{".contains(&byte)).last()?;
        let [opener, closer] = **[b"()", b"[]", b"{}"].iter().find(|pair| pair[0] == bytes[start])?;
        let mut depth = 0;
        let closes = |&byte: &u8| {
            depth += i32::from(byte == opener) - i32::from(byte == closer);
            depth == 0
        };
        let end = start + bytes[start..].iter().position(closes)?;
        Some((start..end + 1, Filling::Nested(vec![opener], bytes[start + 1..end].to_vec(), vec![closer])))
    }
}
