//! The inputs that each did something new, and the choice of which to work on next.

use crate::{
    input::Input,
    random::Random,
    shared::{EDGES, SITES, Shared},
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
pub struct Entry {
    pub input: Input,
    pub edges: Vec<u32>,
    pub boundaries: Vec<u32>,
    pub steps: u64,
    #[serde(skip)]
    pub novelty: Novelty,
    #[serde(skip)]
    pub turns: usize,
}

impl Entry {
    fn cost(&self) -> u64 {
        (self.input.size() as u64 + 16) * (self.steps + 50_000)
    }
}

pub struct Queue {
    pub entries: Vec<Entry>,
    /// For each edge, a bit for each class of counts that was seen.
    counts: Vec<u8>,
    boundaries: Vec<bool>,
    /// For each edge, the cheapest entry that takes it, and how many runs have.
    cheapest: Vec<Option<usize>>,
    runs: Vec<u32>,
}

impl Queue {
    pub fn new() -> Self {
        let (counts, boundaries) = (vec![0; EDGES], vec![false; 4 * SITES]);
        Self { entries: Vec::new(), counts, boundaries, cheapest: vec![None; EDGES], runs: vec![0; EDGES] }
    }

    /// Takes note of the run that `shared` holds.
    pub fn note(&mut self, shared: &Shared) -> Option<Novelty> {
        let mut novelty = None;
        for boundary in shared.boundaries() {
            if !std::mem::replace(&mut self.boundaries[boundary as usize], true) {
                novelty = Some(Novelty::Boundary);
            }
        }
        for (edge, count) in shared.edges() {
            let class = 1 << if count < 3 { u32::from(count) - 1 } else { (count - 1).ilog2().min(6) + 1 };
            if self.counts[edge] == 0 {
                novelty = Some(Novelty::Edge);
            } else if self.counts[edge] & class == 0 && novelty != Some(Novelty::Edge) {
                novelty = Some(Novelty::Count);
            }
            self.counts[edge] |= class;
            self.runs[edge] += 1;
        }
        novelty
    }

    pub fn add(&mut self, input: Input, shared: &Shared, novelty: Novelty) {
        let edges = shared.edges().map(|(edge, _)| edge as u32).collect();
        let boundaries = shared.boundaries().collect();
        let entry = Entry { input, edges, boundaries, steps: shared.steps, novelty, turns: 0 };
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
            *weight = 1 + *weight / (1 + entry.turns) / (1 + entry.steps as usize / 200_000);
        }
        let mut left = random.below(weights.iter().sum());
        let reaches = |&weight: &usize| left.checked_sub(weight).map(|rest| left = rest).is_none();
        weights.iter().position(reaches).unwrap_or(0)
    }
}
