//! Looks for new code: trims an input, puts compared values into it, and changes it at random.

use super::{Search, change::Manner};
use crate::{
    input::{Input, Part},
    novelty::Novelty,
    queue::Stage,
    shared::{Comparison, Kind},
    substitute::signed,
};
use std::io;

// Executions in one turn of an input.
const TRIMS: usize = 12;
const MUTATIONS: u64 = 40;

impl Search {
    pub(super) fn explore(&mut self, index: usize, mut input: Input) -> io::Result<()> {
        let entry = &self.queue.entries[index];
        if entry.turns[Stage::Explore as usize] == 1 && entry.novelty == Novelty::Edge {
            let (needed, is_error) = (self.queue.rarest_edges(index), entry.outcome.is_error());
            for part in self.uses.read.clone() {
                input = self.trim(input, part, &needed, is_error)?;
            }
        }
        self.run(&input, true)?;
        self.note_uses(&input);
        self.agreements = self.target.shared.agreements();
        let comparisons = self.target.shared.comparisons().to_vec();
        let known = self.queue.entries.len();
        self.pass_on(&input)?;
        self.substitute(&input, &comparisons)?;
        self.mutate(&input, &comparisons)?;
        let fresh = self.queue.entries[known..].iter().filter(|entry| entry.novelty == Novelty::Edge);
        let fresh: Vec<_> = fresh.map(|entry| (entry.input.clone(), entry.outcome.is_error())).collect();
        for (found, is_error) in fresh {
            if is_error {
                self.complete_option(&input, &found)?;
            }
            self.try_with_first_files(found)?;
        }
        Ok(())
    }

    /// A new option that ends in a new error may only lack its values.
    pub(super) fn complete_option(&mut self, old: &Input, new: &Input) -> io::Result<()> {
        let is_new = |word: &Vec<u8>| word.starts_with(b"-") && !old.arguments.contains(word);
        let Some(at) = new.arguments.iter().position(is_new).filter(|_| self.request.vary_arguments) else {
            return Ok(());
        };
        for values in [&["2"][..], &["8", "6"], &["1", "2", "3"]] {
            // The option may have taken the place of one that is needed.
            let mut completed = old.clone();
            let words =
                [new.arguments[at].clone()].into_iter().chain(values.iter().map(|value| value.as_bytes().to_vec()));
            completed.arguments.splice(0..0, words);
            if self.consider(&completed)? && !self.target.outcome.is_error() {
                break;
            }
        }
        Ok(())
    }

    /// Drops stretches that the edges do not need. A change is likelier to matter in what is left.
    fn trim(&mut self, mut input: Input, part: Part, needed: &[u32], is_error: bool) -> io::Result<Input> {
        let (mut size, mut end) = (input.part(part).len() / 2, input.part(part).len());
        for _ in 0..TRIMS {
            if size < 4 {
                break;
            }
            let mut shorter = input.clone();
            let start = end.saturating_sub(size);
            self.edit(&mut shorter, part, (start..end, Vec::new()));
            let known = self.queue.entries.len();
            if self.consider(&shorter)? && (is_error || !self.target.outcome.is_error()) {
                let taken =
                    self.target.shared.edges().filter(|&(edge, _)| needed.binary_search(&(edge as u32)).is_ok());
                if taken.count() == needed.len() {
                    input = shorter;
                    if self.queue.entries.len() == known {
                        self.keep(input.clone(), Novelty::Count);
                    }
                }
            }
            (size, end) = if start < size / 2 { (size / 2, input.part(part).len()) } else { (size, start) };
        }
        Ok(input)
    }

    fn mutate(&mut self, input: &Input, comparisons: &[Comparison]) -> io::Result<()> {
        let mut compared: Vec<_> = comparisons.iter().filter_map(as_word).chain([b" ".to_vec()]).collect();
        compared.sort();
        compared.dedup();
        let end = self.tally.executions + MUTATIONS;
        for _ in 0..MUTATIONS {
            if self.tally.executions < end {
                let changed = self.changed(input, Manner::Wild, &compared);
                self.consider_with_repair(&changed)?;
            }
        }
        Ok(())
    }

    /// Changes pile up, and a new option is better tested with a sound font or database than with what is left of one.
    fn try_with_first_files(&mut self, mut input: Input) -> io::Result<()> {
        let starts = self.queue.entries[..self.queue.starts].iter().map(|start| &start.input);
        let first = starts.clone().find(|start| start.origin == input.origin);
        let Some(first) = first.filter(|_| !input.files.is_empty()) else { return Ok(()) };
        for file in &mut input.files {
            let Some(old) = first.files.iter().find(|old| old.path == file.path) else { continue };
            // That seed may be a short copy of another.
            let namesakes = starts.clone().flat_map(|start| &start.files).filter(|other| other.path == file.path);
            let wholes = namesakes.filter(|other| other.content.starts_with(&old.content));
            file.content = wholes.max_by_key(|whole| whole.content.len()).unwrap_or(old).content.clone();
        }
        let known = self.queue.entries.len();
        if self.consider(&input)? && !self.target.outcome.is_error() && self.queue.entries.len() == known {
            self.keep(input, Novelty::Count);
        }
        Ok(())
    }
}

/// The text, or the one character, that the input was compared with. An optimiser compares a short text as a number.
fn as_word(comparison: &Comparison) -> Option<Vec<u8>> {
    let [_, right] = comparison.operands();
    match comparison.kind() {
        Kind::Bytes => Some(right.to_vec()),
        Kind::Constant if right.iter().all(u8::is_ascii_graphic) => Some(right.to_vec()),
        Kind::Constant => u8::try_from(signed(right)).ok().filter(|byte| *byte >= b'\t').map(|byte| vec![byte]),
        Kind::Variables | Kind::Floats => None,
    }
}
