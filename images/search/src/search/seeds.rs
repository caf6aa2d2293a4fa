//! Measures the seeds, and starts from the cheap ones and from short copies of the long ones.

use super::{MOST_ALARMS, Search};
use crate::{
    input::{Input, Part, is_binary},
    novelty::Novelty,
    queue::Entry,
    shared::fits,
    state,
};
use std::io;

const LOWEST_STEP_LIMIT: u64 = 1_000_000;
/// A seed of so few steps is a starting point, however cheap the others are.
const FEW_STEPS: u64 = 2_000_000;
/// How much longer than the largest seed an input may be, and than the smallest unless it is to be a vector.
const GROWTH: usize = 8 << 10;
const LONG_GROWTH: usize = 150 << 10;
/// The length of a short copy, and the number of seeds that get one.
const SHORT: usize = 128;
const MOST_COPIES: usize = 24;

impl Search {
    /// Gives those that ran to their end. Once they have used a quarter of the executions, the rest are passed over.
    pub(super) fn measure_seeds(&mut self, seeds: Vec<Input>) -> io::Result<Vec<Entry>> {
        let mut measured = Vec::new();
        for mut seed in seeds.into_iter().filter(fits) {
            let share = if measured.is_empty() { self.request.executions } else { self.request.executions / 4 };
            if self.tally.executions > share || self.alarms >= MOST_ALARMS {
                break;
            }
            self.tried.insert(seed.key());
            let mut has_ended = self.run(&seed, false)?;
            if !has_ended && self.request.state.is_some() {
                seed = state::unguarded(seed);
                has_ended = self.run(&seed, false)?;
            }
            if has_ended {
                if self.target.shared.steps <= FEW_STEPS {
                    self.start_with(&seed);
                }
                measured.push(Entry::new(seed, &self.target, Novelty::Edge));
            }
        }
        Ok(measured)
    }

    /// What only a costly seed reaches stays new, so that a cheap input for it is kept.
    pub(super) fn start_from(&mut self, seeds: &[Entry]) -> io::Result<()> {
        let mut seeds: Vec<_> = seeds.iter().collect();
        seeds.sort_by_key(|seed| (seed.outcome.is_error(), seed.steps));
        let working = seeds.iter().filter(|seed| !seed.outcome.is_error()).count();
        let most_steps = seeds.get(working / 4).map_or(0, |seed| 2 * seed.steps);
        for seed in seeds.iter().filter(|seed| seed.steps > FEW_STEPS && seed.steps <= most_steps) {
            if !self.is_over() && self.run(&seed.input, false)? {
                self.start_with(&seed.input);
            }
        }
        let starts = &self.queue.entries;
        let short = starts.iter().filter(|seed| seed.input.size() <= GROWTH);
        self.step_limit = short.map(|seed| 4 * seed.steps).fold(LOWEST_STEP_LIMIT, u64::max);
        let sizes = || starts.iter().map(|seed| seed.input.size());
        let long = if self.request.for_vectors { 0 } else { LONG_GROWTH + sizes().min().unwrap_or(0) };
        let growth = if self.request.state.is_some() { state::MOST_GROWTH } else { GROWTH };
        self.longest = long.max(growth + sizes().max().unwrap_or(0));
        self.queue.starts = starts.len();
        self.last_advance = self.tally.executions;
        self.try_short_copies(&seeds[..working])
    }

    /// A seed that reaches nothing new is still a valid input to vary.
    fn start_with(&mut self, seed: &Input) {
        let is_new = self.queue.seen.note(&self.target).is_some_and(|novelty| novelty >= Novelty::Boundary);
        self.keep(seed.clone(), if is_new { Novelty::Edge } else { Novelty::Output });
    }

    /// A short copy that still works is the cheapest way to most of its seed's edges.
    fn try_short_copies(&mut self, seeds: &[&Entry]) -> io::Result<()> {
        for copy in seeds.iter().filter_map(|seed| short_copy(&seed.input)).take(MOST_COPIES) {
            let known = self.queue.entries.len();
            if self.consider(&copy)? && !self.target.outcome.is_error() && self.queue.entries.len() == known {
                self.keep(copy, Novelty::Count);
            }
        }
        Ok(())
    }
}

/// With only the start of its longest part. Text is cut after a line.
fn short_copy(seed: &Input) -> Option<Input> {
    let parts = seed.regular_files().map(Part::File).chain([Part::Stdin]);
    let part = parts.max_by_key(|&part| seed.part(part).len())?;
    let bytes = Some(seed.part(part)).filter(|bytes| bytes.len() > 4 * SHORT)?;
    let line_end = bytes[SHORT..4 * SHORT].iter().position(|&byte| byte == b'\n');
    let mut copy = seed.clone();
    copy.set(part, bytes[..line_end.map_or(SHORT, |at| SHORT + at + 1)].to_vec(), !is_binary(bytes));
    Some(copy)
}
