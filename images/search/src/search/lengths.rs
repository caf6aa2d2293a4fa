//! Makes inputs long on purpose, and gives the output of one run to the next.

use super::{Search, turns::STEPS_PER_EXECUTION};
use crate::{
    input::{Input, Part, is_binary},
    queue::Entry,
};
use std::io;

/// The usual sizes of counters and buffers.
const RUNGS: [usize; 10] = [16, 32, 64, 128, 256, 1024, 4096, 8192, 65536, 131072];
const USUAL_RUNG: usize = 4;
/// A run that should cost more executions than this is made only now and then, in proportion. The first few of
/// each size may cost more.
const USUAL_COST: usize = 2;
const FIRST_COST: usize = 64;
/// The kernel refuses an argument or a variable of 128 KiB.
const LONGEST_WORD: usize = 96 << 10;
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
        if self.uses.read.contains(&part)
            && (is_binary(input.part(part)) || self.random.one_in(8))
            && self.random.one_in(2)
        {
            return self.borrow_content(input, part);
        }
        let text_only = self.request.text_only;
        let stretch = self.mutator(&[]).stretch(input.part(part), text_only);
        let longest = if self.uses.read.contains(&part) { self.longest } else { self.longest.min(LONGEST_WORD) };
        let most = longest.saturating_sub(input.size()) / stretch.unit();
        let (mut last, mut steps) = (0, 0);
        let first = if self.random.one_in(3) { self.random.below(USUAL_RUNG) } else { USUAL_RUNG };
        for rung in (first..RUNGS.len()).filter(|&rung| rung == first || rung >= USUAL_RUNG) {
            let count = self.count_near(RUNGS[rung]).min(most);
            if count <= last || !self.affords(steps * count as u64 / last.max(1) as u64) {
                continue;
            }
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

    /// Whether to make a run that should take so many steps.
    fn affords(&mut self, steps: u64) -> bool {
        let cost = (steps / STEPS_PER_EXECUTION) as usize;
        let made = self.costly.entry((cost + 1).ilog2()).or_default();
        let is_left = self.tally.executions + 8 * cost as u64 <= self.request.executions;
        let affords = is_left && self.random.below(cost) < USUAL_COST + FIRST_COST / (1 + *made);
        *made += usize::from(affords);
        affords
    }

    /// An option is found with a small input, and an archive cannot be stretched. So the input gets the like of its
    /// content from one that has made the program do much work.
    fn borrow_content(&mut self, input: &Input, part: Part) -> io::Result<()> {
        let start = input.part(part).get(..2).filter(|_| is_binary(input.part(part)));
        let mut donors = Vec::new();
        for entry in (0..256).map(|_| self.random.pick(&self.queue.entries)) {
            let mut contents = entry.input.files.iter().map(|file| &file.content).chain([&entry.input.stdin]);
            let alike =
                contents.rfind(|content| !content.is_empty() && start.is_none_or(|start| content.starts_with(start)));
            donors.extend(alike.filter(|_| !entry.outcome.is_error()).map(|content| (entry.steps, content)));
        }
        donors.sort_by_key(|&(steps, _)| steps);
        let among = donors.len().min(*self.random.pick(&[1, 4, 16]));
        let Some(&(steps, content)) = donors.iter().nth_back(self.random.below(among)) else { return Ok(()) };
        let mut changed = input.clone();
        changed.set(part, content.to_vec(), false);
        if self.affords(steps) {
            self.step_limit_of_turn = 4 * steps;
            self.consider(&changed)?;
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
