//! Puts into an input the values that the program compared it with. A goal is a site, and a value for it to see.

use super::Search;
use crate::{
    input::{Input, Part},
    mutate::MOST_ARGUMENTS,
    novelty::Novelty,
    random::hash,
    shared::{Comparison, Kind},
    state::Goal,
    substitute::{edits, signed},
};
use std::{collections::HashMap, io};

/// Executions in one turn of an input.
const SUBSTITUTIONS: usize = 48;

impl Search {
    /// Inputs in which `wanted` stands where `seen` did, the likeliest first.
    pub(super) fn substitutions(
        &mut self,
        input: &Input,
        kind: Kind,
        [seen, wanted]: [&[u8]; 2],
        offset: i64,
    ) -> Vec<Input> {
        let arguments = if self.request.vary_arguments { input.arguments.len().min(MOST_ARGUMENTS) } else { 0 };
        // A repair may follow the loss of a file.
        let is_there =
            |part: &Part| !matches!(*part, Part::File(index) if !input.regular_files().any(|at| at == index));
        let mut ranked = Vec::new();
        let parts = self.uses.read.iter().chain(&self.uses.variables).copied().filter(is_there);
        for part in parts.chain((0..arguments).map(Part::Argument)) {
            let edits = edits(input.part(part), kind, seen, wanted, offset, &mut self.random);
            ranked.extend(edits.into_iter().enumerate().map(|(rank, edit)| (rank, part, edit)));
        }
        self.random.shuffle(&mut ranked);
        ranked.sort_by_key(|&(rank, ..)| rank);
        let changed = ranked.into_iter().take(4).map(|(_, part, edit)| {
            let mut changed = input.clone();
            // The option that is there may be needed, so the new one is also tried before it.
            if let Part::Argument(index) = part
                && input.arguments[index].starts_with(b"-")
                && input.arguments.len() < MOST_ARGUMENTS
                && self.random.one_in(2)
            {
                changed.arguments.insert(index, input.arguments[index].clone());
            }
            self.edit(&mut changed, part, edit);
            changed
        });
        let mut changed: Vec<_> = changed.collect();
        changed.extend(self.substitutions_in_state(input, &Goal { kind, seen, wanted, offset }));
        changed
    }

    /// Works first on the goals on which least has been spent. One that some input has reached can wait.
    pub(super) fn substitute(&mut self, input: &Input, comparisons: &[Comparison]) -> io::Result<()> {
        let mut goals = Vec::new();
        for comparison in comparisons {
            let (kind, [left, right]) = (comparison.kind(), comparison.operands());
            let sides: &[_] = if kind == Kind::Constant { &[[left, right]] } else { &[[left, right], [right, left]] };
            // Two small variables are mostly a loop's counter, or an index, and a length.
            let is_counting =
                kind == Kind::Variables && [left, right].iter().all(|side| (0..32).contains(&signed(side)));
            let delay = if is_counting { 3 } else { 0 };
            for (side, &[seen, wanted]) in sides.iter().enumerate() {
                for &offset in if kind == Kind::Bytes { &[0_i64][..] } else { &[0, 1, -1] } {
                    let is_fixed = kind == Kind::Constant || (kind == Kind::Bytes && side == 0);
                    let goal = hash((comparison.site, side, offset, is_fixed.then_some(wanted)));
                    let is_reached = match kind {
                        Kind::Bytes | Kind::Floats => seen == wanted && offset == 0,
                        _ => signed(seen) == signed(wanted).wrapping_add(offset),
                    };
                    let spent = self.spent.entry(goal).or_insert(delay + 2 * offset.unsigned_abs() as usize);
                    if is_reached {
                        *spent = (*spent).max(if offset == 0 { 8 } else { 64 });
                    } else {
                        goals.push((goal, kind, [seen, wanted], offset));
                    }
                }
            }
        }
        self.random.shuffle(&mut goals);
        goals.sort_by_cached_key(|(goal, ..)| self.spent[goal]);

        let end = self.tally.executions + SUBSTITUTIONS as u64;
        let mut turns_of_goal = HashMap::new();
        for (goal, kind, sides, offset) in goals.into_iter().take(8 * SUBSTITUTIONS) {
            let turns = turns_of_goal.entry(goal).or_insert(0);
            *turns += 1;
            if self.tally.executions >= end || *turns > 2 {
                continue;
            }
            let mut candidates = self.substitutions(input, kind, sides, offset);
            if self.spent[&goal] > 2 {
                self.random.shuffle(&mut candidates);
            }
            *self.spent.entry(goal).or_default() += if offset == 0 { 1 } else { 3 };
            for candidate in candidates.into_iter().take(if offset == 0 { 3 } else { 2 }) {
                let known = self.queue.entries.len();
                self.consider_with_repair(&candidate)?;
                if self.queue.entries[known..].iter().any(|entry| entry.novelty == Novelty::Edge) {
                    break;
                }
            }
        }
        Ok(())
    }
}
