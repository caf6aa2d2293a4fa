//! The inputs that each did something new, and the choice of which to work on next.

use crate::{
    input::Input,
    json::{JsonInput, Table},
    random::Random,
    shared::{EDGES, SITES},
    target::{Outcome, Target},
};
use serde::Serialize;

/// What a run did that no earlier one had, from the least to the most telling.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Novelty {
    Boundary,
    /// An edge was taken a new number of times.
    Count,
    Edge,
}

#[derive(Serialize)]
pub struct Entry<I = Input> {
    pub input: I,
    pub outcome: Outcome,
    pub edges: Vec<u32>,
    pub boundaries: Vec<u32>,
    pub steps: u64,
    #[serde(skip)]
    pub novelty: Novelty,
    #[serde(skip)]
    pub turns: usize,
}

impl Entry {
    /// For the run that the target has just made.
    pub fn new(input: Input, Target { shared, outcome, .. }: &Target, novelty: Novelty) -> Self {
        let edges = shared.edges().map(|(edge, _)| edge as u32).collect();
        let boundaries = shared.boundaries().collect();
        Self { input, outcome: *outcome, edges, boundaries, steps: shared.steps, novelty, turns: 0 }
    }

    pub fn write(self, table: &mut Table) -> Entry<JsonInput> {
        let Self { input, outcome, edges, boundaries, steps, novelty, turns } = self;
        Entry { input: table.write(input), outcome, edges, boundaries, steps, novelty, turns }
    }

    /// Any input that works is cheaper than one that ends in an error.
    fn cost(&self) -> (bool, u64) {
        (self.outcome.is_error(), (self.input.size() as u64 + 16) * (self.steps + 50_000))
    }
}

pub struct Queue {
    pub entries: Vec<Entry>,
    /// For each edge, a bit for each class of counts that was seen.
    counts: Vec<u8>,
    boundaries: Vec<bool>,
    /// For each edge, whether a run has taken it that did not end in an error.
    worked: Vec<bool>,
    /// For each edge, the cheapest entry that takes it, and how many runs have.
    cheapest: Vec<Option<usize>>,
    runs: Vec<u32>,
}

impl Queue {
    pub fn new() -> Self {
        let (counts, boundaries) = (vec![0; EDGES], vec![false; 4 * SITES]);
        let (worked, cheapest, runs) = (vec![false; EDGES], vec![None; EDGES], vec![0; EDGES]);
        Self { entries: Vec::new(), counts, boundaries, worked, cheapest, runs }
    }

    /// Takes note of the run that the target has just made.
    pub fn note(&mut self, Target { shared, outcome, .. }: &Target) -> Option<Novelty> {
        let mut novelty = None;
        for boundary in shared.boundaries() {
            if !std::mem::replace(&mut self.boundaries[boundary as usize], true) {
                novelty = Some(Novelty::Boundary);
            }
        }
        for (edge, count) in shared.edges() {
            let class = 1 << if count < 3 { u32::from(count) - 1 } else { (count - 1).ilog2().min(6) + 1 };
            let first_works = !outcome.is_error() && !std::mem::replace(&mut self.worked[edge], true);
            if self.counts[edge] == 0 || first_works {
                novelty = Some(Novelty::Edge);
            } else if self.counts[edge] & class == 0 && novelty != Some(Novelty::Edge) {
                novelty = Some(Novelty::Count);
            }
            self.counts[edge] |= class;
            self.runs[edge] += 1;
        }
        novelty
    }

    pub fn add(&mut self, input: Input, target: &Target, novelty: Novelty) {
        let entry = Entry::new(input, target, novelty);
        for &edge in &entry.edges {
            let cheapest = &mut self.cheapest[edge as usize];
            if cheapest.is_none_or(|index| entry.cost() < self.entries[index].cost()) {
                *cheapest = Some(self.entries.len());
            }
        }
        self.entries.push(entry);
    }

    /// The edges of an entry that the fewest runs have taken.
    pub fn rarest_edges(&self, index: usize) -> Vec<u32> {
        let edges = &self.entries[index].edges;
        let fewest = edges.iter().map(|&edge| self.runs[edge as usize]).min().unwrap_or(0);
        edges.iter().copied().filter(|&edge| self.runs[edge as usize] <= 4 * fewest + 8).collect()
    }

    /// Mostly the cheapest entry for an edge that few runs take, since little has been tried from there.
    pub fn choose(&self, random: &mut Random) -> usize {
        let mut weights = vec![0; self.entries.len()];
        if random.one_in(5) {
            for (weight, entry) in weights.iter_mut().zip(&self.entries) {
                *weight = if entry.novelty == Novelty::Boundary { 1 << 16 } else { 1 << 18 };
            }
        } else {
            for (cheapest, &runs) in self.cheapest.iter().zip(&self.runs) {
                if let Some(index) = *cheapest {
                    weights[index] = weights[index].max((1 << 30) / (runs as usize + 16));
                }
            }
        }
        for (weight, entry) in weights.iter_mut().zip(&self.entries) {
            let share = if entry.outcome.is_error() { 4 } else { 1 };
            *weight = 1 + *weight / share / (1 + entry.turns) / (1 + entry.steps as usize / 200_000);
        }
        let mut left = random.below(weights.iter().sum());
        let reaches = |&weight: &usize| left.checked_sub(weight).map(|rest| left = rest).is_none();
        weights.iter().position(reaches).unwrap_or(0)
    }
}
