//! Makes inputs long on purpose, and gives the output of one run to the next.

use super::{Search, turns::STEPS_PER_EXECUTION};
use crate::{
    input::{Input, Part, is_binary},
    queue::Entry,
};
use std::io;

/// The usual sizes of counters and buffers.
pub const RUNGS: [usize; 9] = [16, 32, 64, 128, 256, 1024, 4096, 8192, 65536];
const USUAL_RUNG: usize = 4;
/// A run that should cost more executions than this is made only now and then, in proportion. The first few of a
/// rung may cost more.
const USUAL_COST: usize = 2;
const FIRST_COST: usize = 64;
const MOST_REPEATED_ARGUMENTS: usize = 300;

impl Search {
    /// Takes one way to lengthen the input, and goes up from rung to rung for as long as the program accepts the result.
    pub(super) fn stretch(&mut self, input: &Input) -> io::Result<()> {
        let Some(part) = self.choose_part(input) else { return Ok(()) };
        if let Part::Argument(index) = part
            && self.random.one_in(4)
        {
            return self.repeat_argument(input, index);
        }
        let text_only = self.request.text_only;
        let stretch = self.mutator(&[]).stretch(input.part(part), text_only);
        let most = self.longest.saturating_sub(input.size()) / stretch.unit();
        let (mut last, mut steps) = (0, 0);
        let first = if self.random.one_in(3) { self.random.below(USUAL_RUNG) } else { USUAL_RUNG };
        for rung in (first..RUNGS.len()).filter(|&rung| rung == first || rung >= USUAL_RUNG) {
            let count = self.count_near(RUNGS[rung]).min(most);
            let cost = (steps * count as u64 / last.max(1) as u64 / STEPS_PER_EXECUTION) as usize;
            let is_affordable = self.tally.executions + 8 * cost as u64 <= self.request.executions;
            let allowed = USUAL_COST + FIRST_COST / (1 + self.costly[rung]);
            if count <= last || !is_affordable || self.random.below(cost) >= allowed {
                continue;
            }
            self.costly[rung] += usize::from(cost > USUAL_COST);
            let (mut longer, edit) = (input.clone(), stretch.edit(count, &mut self.random));
            self.edit(&mut longer, part, edit);
            if !self.consider(&longer)? || self.target.outcome.is_error() {
                break;
            }
            (last, steps) = (count, self.target.shared.steps);
            self.pass_on(&longer)?;
        }
        Ok(())
    }

    /// Mostly just past the rung, or else at it, well past it, or at a constant of the C of that size.
    fn count_near(&mut self, rung: usize) -> usize {
        let limits = self.dictionary.limits.iter().filter(|&&limit| (rung / 4..2 * rung).contains(&limit));
        let limits: Vec<_> = limits.collect();
        match self.random.below(6) {
            0 if !limits.is_empty() => **self.random.pick(&limits) + self.random.below(3) - 1,
            1 => rung - self.random.below(3),
            2 | 3 => rung + self.random.below(rung / 8),
            _ => rung + 1 + self.random.below(4),
        }
    }

    fn repeat_argument(&mut self, input: &Input, index: usize) -> io::Result<()> {
        let rung = *self.random.pick(&[8, 16, 32, 64, 256]);
        let copies = vec![input.arguments[index].clone(); self.count_near(rung).min(MOST_REPEATED_ARGUMENTS)];
        let mut longer = input.clone();
        longer.arguments.splice(index..=index, copies);
        self.consider(&longer).map(drop)
    }

    /// A program that writes a format often reads it too, and no change at random arrives at a valid archive. So the
    /// output of the run that the target has just made is tried as the input of another command line.
    pub(super) fn pass_on(&mut self, writer: &Input) -> io::Result<()> {
        if self.target.outcome.is_error() || self.uses.read.is_empty() {
            return Ok(());
        }
        let steps = self.target.shared.steps;
        let output = self.target.output(self.uses.written.first(), self.longest as u64).unwrap_or_default();
        let is_allowed = !self.request.text_only || str::from_utf8(&output).is_ok();
        if output.len() < 4 || !is_allowed || !(is_binary(&output) || self.random.one_in(6)) {
            return Ok(());
        }
        let Some(mut reader) = self.choose_reader(writer, &output) else { return Ok(()) };
        let read = self.uses_of(&reader)?.read.clone();
        let alike = read.iter().find(|&&part| reader.part(part).starts_with(&output[..2]));
        let Some(&part) = alike.or(read.last()) else { return Ok(()) };
        let whole = 0..reader.part(part).len();
        self.edit(&mut reader, part, (whole, output));
        // A few bytes may unpack to many.
        let limit = self.step_limit_of_turn;
        self.step_limit_of_turn = limit.max(4 * steps);
        self.consider(&reader)?;
        self.step_limit_of_turn = limit;
        Ok(())
    }

    /// Best is one that is given something that starts as the output does, that works, and that is a seed.
    fn choose_reader(&mut self, writer: &Input, output: &[u8]) -> Option<Input> {
        let (entries, starts) = (&self.queue.entries, self.queue.starts);
        let rank = |Entry { input, outcome, .. }: &Entry| {
            let mut contents = input.files.iter().map(|file| &file.content).chain([&input.stdin]);
            let is_other = input.arguments != writer.arguments || input.called_as != writer.called_as;
            (contents.any(|content| content.starts_with(&output[..2])), is_other, !outcome.is_error())
        };
        let tries = (0..64).map(|turn| &entries[self.random.below(if turn < 24 { starts } else { entries.len() })]);
        let mut tries: Vec<_> = tries.collect();
        if !self.random.one_in(3) {
            // Of equals, the last is taken.
            tries.reverse();
        }
        tries.into_iter().max_by_key(|entry| rank(entry)).map(|entry| entry.input.clone())
    }
}
