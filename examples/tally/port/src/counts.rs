//! All the logic, in safe Rust.

use std::cmp::Reverse;
use std::collections::BTreeMap;

const MAX_WORD: usize = 15;

#[derive(Default)]
pub struct Tally(BTreeMap<Vec<u8>, usize>);

#[repr(C)]
pub struct Stats {
    words: usize,
    distinct: usize,
    longest: usize,
}

impl Tally {
    pub fn add(&mut self, text: &[u8]) {
        let words = text.split(|byte| !byte.is_ascii_alphanumeric());
        for word in words.filter(|word| !word.is_empty()) {
            let kept = word[..word.len().min(MAX_WORD)].to_ascii_lowercase();
            *self.0.entry(kept).or_default() += 1;
        }
    }

    pub fn count(&self, word: &[u8]) -> usize {
        self.0.get(word).copied().unwrap_or(0)
    }

    pub fn stats(&self) -> Stats {
        Stats {
            words: self.0.values().sum(),
            distinct: self.0.len(),
            longest: self.0.keys().map(Vec::len).max().unwrap_or(0),
        }
    }

    /// Each word, with a NUL after it, and its count.
    pub fn entries(&self) -> impl Iterator<Item = (Vec<u8>, usize)> + '_ {
        self.0
            .iter()
            .map(|(word, &count)| ([word, &b"\0"[..]].concat(), count))
    }

    /// With a NUL after it.
    pub fn top(&self, most: usize) -> String {
        let mut ranked: Vec<_> = self.0.iter().collect();
        ranked.sort_by_key(|&(word, count)| (Reverse(count), word));
        let describe =
            |&(word, count): &(&Vec<u8>, &usize)| format!("{}={count}", word.escape_ascii());
        ranked
            .iter()
            .take(most)
            .map(describe)
            .collect::<Vec<_>>()
            .join(" ")
            + "\0"
    }
}
