//! What runs have done so far, and what the last one did that none had.

use crate::{
    shared::{EDGES, SITES, VALUES},
    target::Target,
};
use std::{collections::HashSet, mem::replace};

/// Of an output, only the start tells its kind.
const SAMPLE: usize = 512;

/// From the least to the most telling.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Novelty {
    /// A new kind of output.
    Output,
    /// A new small value at a comparison, such as another index of a table.
    Value,
    Boundary,
    /// An edge was taken a new number of times.
    Count,
    Edge,
}

pub struct Seen {
    /// For each edge, a bit for each class of counts, and the number of runs that have taken it.
    counts: Vec<u8>,
    pub runs: Vec<u32>,
    /// For each edge, whether a run has taken it that did not end in an error.
    worked: Vec<bool>,
    boundaries: Vec<bool>,
    values: Vec<bool>,
    outputs: HashSet<(u64, u32)>,
}

impl Seen {
    pub fn new() -> Self {
        let (counts, runs, worked) = (vec![0; EDGES], vec![0; EDGES], vec![false; EDGES]);
        let (boundaries, values) = (vec![false; 4 * SITES], vec![false; VALUES]);
        Self { counts, runs, worked, boundaries, values, outputs: HashSet::new() }
    }

    /// Takes note of the run that the target has just made.
    pub fn note(&mut self, target: &Target) -> Option<Novelty> {
        let (shared, works) = (&target.shared, !target.outcome.is_error());
        let mut novelty = None;
        if works && self.outputs.insert(kind_of(target.printed())) {
            novelty = Some(Novelty::Output);
        }
        // A value shows only in the output of a run that works.
        if works && mark(&mut self.values, shared.values()) {
            novelty = Some(Novelty::Value);
        }
        if mark(&mut self.boundaries, shared.boundaries()) {
            novelty = Some(Novelty::Boundary);
        }
        shared.edges().for_each(|(edge, count)| {
            let class = 1 << if count < 3 { u32::from(count) - 1 } else { (count - 1).ilog2().min(6) + 1 };
            let first_works = works && !replace(&mut self.worked[edge], true);
            if self.counts[edge] == 0 || first_works {
                novelty = Some(Novelty::Edge);
            } else if self.counts[edge] & class == 0 && novelty != Some(Novelty::Edge) {
                novelty = Some(Novelty::Count);
            }
            self.counts[edge] |= class;
            self.runs[edge] = self.runs[edge].saturating_add(1);
        });
        novelty
    }
}

/// Says whether any was new.
fn mark(seen: &mut [bool], features: impl Iterator<Item = u32>) -> bool {
    features.fold(false, |is_new, feature| !replace(&mut seen[feature as usize], true) | is_new)
}

/// The classes of bytes that it holds, and roughly its length. All the hashes of a hash program are of one kind.
fn kind_of(output: &[u8]) -> (u64, u32) {
    let class = |byte: u8| match byte {
        b'0'..=b'9' => 0,
        b'a'..=b'z' => 1,
        b'A'..=b'Z' => 2,
        b'\n' | b' ' => 3,
        0..32 | 127 => 4,
        128.. => 5,
        _ => 6 + byte % 58,
    };
    let classes = output.iter().take(SAMPLE).fold(0, |classes, &byte| classes | 1 << class(byte));
    // Binary data holds marks by chance.
    let is_binary = classes & 0b11_0000 == 0b11_0000;
    (if is_binary { 0 } else { classes }, (output.len() + 1).ilog2())
}
