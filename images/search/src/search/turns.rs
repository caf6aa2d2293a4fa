//! Shares the executions among the stages, runs inputs, and keeps the new ones.

use super::Search;
use crate::{
    input::Input,
    novelty::Novelty,
    queue::{Entry, Stage},
    shared::fits,
    target::Ending,
};
use std::io;

/// A longer run counts as several executions.
pub const STEPS_PER_EXECUTION: u64 = 100_000;
const BYTES_PER_EXECUTION: usize = 32 << 10;
/// A long input may take so many steps, and still be no hang.
const STEPS_PER_BYTE: u64 = 400;
const MOST_TRIED: usize = 1 << 22;

/// Each with its share of the executions in a hundred: for a comparison, and for vectors.
const STAGES: [(Stage, [u64; 2]); 4] =
    [(Stage::Explore, [42, 85]), (Stage::Vary, [33, 8]), (Stage::Stretch, [15, 3]), (Stage::Sweep, [10, 4])];

impl Search {
    /// The stage that is furthest behind its share takes a turn, so a search of any length has all of them.
    pub(super) fn take_turn(&mut self) -> io::Result<()> {
        let purpose = usize::from(self.request.for_vectors);
        let progress = |(stage, shares): &(Stage, [u64; 2])| 100 * self.shares[*stage as usize] / shares[purpose];
        let stage = STAGES.into_iter().min_by_key(progress).map_or(Stage::Explore, |(stage, _)| stage);
        let index = self.queue.choose(stage, &mut self.random);
        let entry = &mut self.queue.entries[index];
        entry.turns[stage as usize] += 1;
        self.step_limit_of_turn = 4 * entry.steps;
        let (input, before) = (entry.input.clone(), self.tally.executions);
        self.uses = self.uses_of(&input)?;
        match stage {
            Stage::Explore => self.explore(index, input)?,
            Stage::Vary => self.vary(&input)?,
            Stage::Stretch => self.stretch(&input)?,
            Stage::Sweep => self.sweep(index, &input)?,
        }
        // A stage that has nothing to do gives way. Exploring always runs something, so the search ends.
        self.shares[stage as usize] += (self.tally.executions - before).max(4);
        Ok(())
    }

    /// Says whether the program came to its own end.
    pub(super) fn run(&mut self, input: &Input, logging: bool) -> io::Result<bool> {
        let for_length = STEPS_PER_BYTE * input.size().min(1 << 18) as u64;
        self.target.step_limit = self.step_limit.max(self.step_limit_of_turn).max(for_length);
        let ending = self.target.run(input, logging)?;
        self.ending = ending;
        let steps = self.target.shared.steps.min(self.target.step_limit);
        self.tally.executions += 1 + steps / STEPS_PER_EXECUTION + (self.target.copied / BYTES_PER_EXECUTION) as u64;
        match ending {
            Ending::Exited => {}
            Ending::Crashed => self.tally.crashes += 1,
            Ending::OutOfSteps => self.tally.hangs += 1,
            Ending::OutOfTime => self.alarms += 1,
        }
        Ok(ending == Ending::Exited)
    }

    /// Runs an input that is within bounds and has not been run, and keeps it if it does something new.
    /// Says whether it ran, and to its own end.
    pub(super) fn consider(&mut self, input: &Input) -> io::Result<bool> {
        if self.tried.len() >= MOST_TRIED {
            self.tried.clear();
        }
        let is_within_bounds = input.size() <= self.longest && fits(input);
        if self.is_over() || !is_within_bounds || !self.tried.insert(input.key()) {
            return Ok(false);
        }
        let has_ended = self.run(input, false)?;
        self.request.recorder.note(input, &self.target, self.ending);
        if !has_ended {
            return Ok(false);
        }
        let Some(novelty) = self.queue.seen.note(&self.target) else { return Ok(true) };
        if matches!(novelty, Novelty::Boundary | Novelty::Edge) {
            self.last_advance = self.tally.executions;
        }
        if novelty == Novelty::Edge {
            self.tally.last_edge = self.tally.executions;
        }
        if self.make_room(novelty, input) {
            self.keep(input.clone(), novelty);
        }
        Ok(true)
    }

    /// New outputs and values may never run out, so their room grows only as the root of the executions.
    fn make_room(&mut self, novelty: Novelty, input: &Input) -> bool {
        let Some(kept) = self.extras.get_mut(novelty as usize) else { return true };
        let room = (1 + novelty as u64) * self.tally.executions.isqrt();
        let has_room = *kept < room && input.size() <= 4096 && !self.request.for_vectors;
        *kept += u64::from(has_room);
        has_room
    }

    /// The target must just have run it.
    pub(super) fn keep(&mut self, input: Input, novelty: Novelty) {
        self.queue.add(Entry::new(input, &self.target, novelty));
    }
}
