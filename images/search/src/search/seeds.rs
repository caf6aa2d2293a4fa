//! Measures the seeds, and starts from a small set of cheap ones.

use super::{LOWEST_STEP_LIMIT, MOST_ALARMS, MOST_GROWTH, Search};
use crate::{
    input::Input,
    queue::{Entry, Novelty},
    shared::fits,
    state,
};
use std::io;

/// A seed of so few steps is a starting point, however cheap the others are.
const FEW_STEPS: u64 = 2_000_000;

impl Search {
    /// Gives those that ran to their end. Once they have used a quarter of the executions, the rest are passed over.
    pub(super) fn measure_seeds(&mut self, seeds: Vec<Input>) -> io::Result<Vec<Entry>> {
        let mut measured = Vec::new();
        for seed in seeds.into_iter().filter(fits) {
            let share = if measured.is_empty() { self.request.executions } else { self.request.executions / 4 };
            if self.tally.executions > share || self.alarms >= MOST_ALARMS {
                break;
            }
            self.tried.insert(seed.key());
            if self.run(&seed, false)? {
                measured.push(Entry::new(seed, &self.target, Novelty::Edge));
            } else if self.request.state.is_some() && self.run(&state::unguarded(seed.clone()), false)? {
                measured.push(Entry::new(state::unguarded(seed), &self.target, Novelty::Edge));
            }
        }
        Ok(measured)
    }

    /// What only a costly seed reaches stays new, so that a cheap input for it is kept.
    pub(super) fn start_from(&mut self, seeds: &[Entry]) -> io::Result<()> {
        let mut seeds: Vec<_> = seeds.iter().collect();
        seeds.sort_by_key(|seed| (seed.outcome.is_error(), seed.steps));
        let working = seeds.iter().filter(|seed| !seed.outcome.is_error()).count();
        let most_steps = seeds.get(working / 4).map_or(0, |seed| 2 * seed.steps).max(FEW_STEPS);
        for seed in seeds.into_iter().filter(|seed| seed.steps <= most_steps) {
            if !self.is_over() && self.run(&seed.input, false)? && self.queue.note(&self.target).is_some() {
                self.queue.add(seed.input.clone(), &self.target, Novelty::Edge);
            }
        }
        self.last_advance = self.tally.executions;
        let starts = &self.queue.entries;
        self.target.step_limit = starts.iter().map(|seed| 4 * seed.steps).fold(LOWEST_STEP_LIMIT, u64::max);
        let growth = if self.request.state.is_some() { state::MOST_GROWTH } else { MOST_GROWTH };
        self.longest = growth + starts.iter().map(|seed| seed.input.size()).max().unwrap_or(0);
        Ok(())
    }
}
