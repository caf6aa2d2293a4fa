//! Goes through every byte, character or small number in turn, where chance would seldom meet the one that matters.

use super::Search;
use crate::{
    input::{Input, Part, is_binary},
    mutate::some_run,
    queue::Stage,
    substitute::Edit,
};
use std::io;

/// In one turn of an input.
const TRIES: usize = 32;
/// Of a binary input, half at its start and half at its end.
const MOST_PLACES: usize = 192;
/// A program that takes so many changes of the first and last bytes checks no header and no sum.
const UNCHECKED: usize = 8;
const OPTIONS: &[u8] = b"abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789";

impl Search {
    pub(super) fn sweep(&mut self, index: usize, input: &Input) -> io::Result<()> {
        let is_due = self.options_swept < 4 * OPTIONS.len() && self.random.one_in(4);
        if self.request.vary_arguments && is_due {
            return self.sweep_options(input);
        }
        let Some(part) = self.choose_part(input) else { return Ok(()) };
        let turn = self.queue.entries[index].turns[Stage::Sweep as usize] - 1;
        let bytes = input.part(part);
        if is_binary(bytes) && self.sweep_bytes(input, part, turn)? {
            return Ok(());
        }
        let digits = some_run(bytes, &mut self.random, |byte| byte.is_ascii_digit());
        let edits = match self.random.below(4) {
            0 => self.characters_in_one_place(bytes),
            1 if !digits.is_empty() => {
                let from = TRIES * self.random.below(1 + turn.min(8));
                (from..from + TRIES).map(|number| (digits.clone(), number.to_string().into_bytes())).collect()
            }
            _ => (0..4).map(|_| self.characters_at_once(bytes)).collect(),
        };
        let end = self.tally.executions + 2 * TRIES as u64;
        for edit in edits {
            if self.tally.executions < end && self.works_with(input, part, edit)? && self.random.one_in(4) {
                self.pass_on(input)?;
            }
        }
        Ok(())
    }

    /// Goes on through the options of one letter, and tries each one that reaches new code with values too.
    fn sweep_options(&mut self, input: &Input) -> io::Result<()> {
        for _ in 0..TRIES {
            let (mut changed, known) = (input.clone(), self.tally.last_edge);
            changed.arguments.insert(0, vec![b'-', OPTIONS[self.options_swept % OPTIONS.len()]]);
            self.options_swept += 1;
            if self.consider(&changed)? && self.target.outcome.is_error() && self.tally.last_edge > known {
                self.complete_option(input, &changed)?;
            }
        }
        Ok(())
    }

    /// Spoils one byte at a time, from both ends inwards, and repairs nothing: a translation that drops the comparison of
    /// a checksum, or gets it wrong, accepts what the C refuses. Says whether the program seems to check anything.
    fn sweep_bytes(&mut self, input: &Input, part: Part, turn: usize) -> io::Result<bool> {
        let bytes = input.part(part);
        let (places, end) = (bytes.len().min(MOST_PLACES), self.tally.executions + 2 * TRIES as u64);
        let mut accepted = 0;
        for step in TRIES * turn..TRIES * (turn + 1) {
            let (pass, place) = (step / places, step % places);
            let at = if place % 2 == 0 { place / 2 } else { bytes.len() - 1 - place / 2 };
            let edit = match pass {
                0 => (at..at + 1, vec![bytes[at] ^ 1]),
                1 => (at..bytes.len(), Vec::new()),
                2 => (at..at + 1, vec![bytes[at] ^ 0x80]),
                3 => (at..at + 1, vec![if bytes[at] == 0 { 0xff } else { 0 }]),
                _ => (at..at + 1, vec![bytes[at] ^ 1 << self.random.below(8)]),
            };
            accepted += usize::from(self.works_with(input, part, edit)?);
            if accepted == UNCHECKED && step + 1 == TRIES * turn + UNCHECKED {
                return Ok(false);
            }
            if self.tally.executions >= end {
                break;
            }
        }
        Ok(true)
    }

    /// Mostly after a mark, where a letter tends to be an escape or a command.
    fn characters_in_one_place(&mut self, bytes: &[u8]) -> Vec<Edit> {
        let marks = some_run(bytes, &mut self.random, |byte| byte.is_ascii_punctuation());
        let at = if self.random.one_in(2) { marks.end } else { self.random.below(bytes.len()) };
        let first = TRIES * self.random.below(if self.request.text_only { 4 } else { 6 });
        let first = if first >= 128 { first + 64 * self.random.below(2) } else { first };
        (first..first + TRIES).map(|byte| (at..bytes.len().min(at + 1), vec![byte as u8])).collect()
    }

    /// A class of characters that is wrong by one member shows on these.
    fn characters_at_once(&mut self, bytes: &[u8]) -> Edit {
        let characters: Vec<u8> = match self.random.below(7) {
            0 => (1..128).collect(),
            1 if self.request.text_only => ('\u{80}'..='\u{17f}').collect::<String>().into_bytes(),
            1 => (0..=255).collect(),
            2 => (0..128).filter(u8::is_ascii_alphanumeric).collect(),
            3 => (b' '..=b'~').filter(|byte| !b"\"'\\".contains(byte)).collect(),
            4 => {
                let separator = *self.random.pick(b" \na");
                (b'!'..=b'~').flat_map(|byte| [byte, separator]).collect()
            }
            _ => (b' '..=b'~').collect(),
        };
        let word = some_run(bytes, &mut self.random, |byte| byte.is_ascii_alphabetic());
        (if self.random.one_in(2) { word } else { bytes.len()..bytes.len() }, characters)
    }

    fn works_with(&mut self, input: &Input, part: Part, edit: Edit) -> io::Result<bool> {
        let mut changed = input.clone();
        self.edit(&mut changed, part, edit);
        Ok(self.consider(&changed)? && !self.target.outcome.is_error())
    }
}
