//! Mends what a change to an input has spoilt elsewhere in it.

use super::Search;
use crate::{
    input::Input,
    shared::{Comparison, Kind},
};
use std::{borrow::Cow, io};

#[derive(Default)]
pub(super) struct Repairs {
    tried: usize,
    made: usize,
}

impl Search {
    /// A change spoils a checksum or a stated length, and the program then looks no further. So where two variables
    /// agreed before the change and no longer do, one is put in the other's place, as long as that tends to work.
    /// Says whether the input worked as it was.
    pub(super) fn consider_with_repair(&mut self, input: &Input) -> io::Result<bool> {
        if !self.consider(input)? {
            return Ok(false);
        }
        let works = !self.target.outcome.is_error();
        let mut input = Cow::Borrowed(input);
        for _ in 0..3 {
            let spoilt = self.agreements.iter().copied().filter(|&site| self.target.shared.disagreed_at(site));
            let spoilt: Vec<_> = spoilt.collect();
            if spoilt.is_empty() {
                break;
            }
            let site = *self.random.pick(&spoilt);
            let repairs = self.repairs.entry(site).or_default();
            if self.random.below(repairs.tried + 1) > 2 * repairs.made + 4 {
                break;
            }
            repairs.tried += 1;
            let Some(repaired) = self.repair(&input, site)? else { break };
            self.repairs.entry(site).or_default().made += 1;
            input = Cow::Owned(repaired);
        }
        Ok(works)
    }

    fn repair(&mut self, input: &Input, site: u16) -> io::Result<Option<Input>> {
        self.run(input, true)?;
        let differs = |each: &&Comparison| each.site == site && each.operands()[0] != each.operands()[1];
        let Some(comparison) = self.target.shared.comparisons().iter().find(differs).copied() else { return Ok(None) };
        let [left, right] = comparison.operands();
        let [forward, backward] =
            [[left, right], [right, left]].map(|sides| self.substitutions(input, Kind::Variables, sides, 0));
        let candidates = (0..2).flat_map(|rank| [forward.get(rank), backward.get(rank)]).flatten();
        for candidate in candidates {
            if self.consider(candidate)? && self.target.shared.agreements().contains(&site) {
                return Ok(Some(candidate.clone()));
            }
        }
        Ok(None)
    }
}
