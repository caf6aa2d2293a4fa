//! The inputs that each did something new, and the choice of which to work on next.

use crate::{
    input::Input,
    json::{JsonInput, Table},
    novelty::{Novelty, Seen},
    random::Random,
    shared::EDGES,
    target::{Outcome, Target},
};
use serde::Serialize;

/// The kinds of work that an input can be given a turn of.
#[derive(Clone, Copy, PartialEq)]
pub enum Stage {
    /// Looks for new code.
    Explore,
    /// Makes other valid inputs.
    Vary,
    Stretch,
    Sweep,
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
    /// For each stage.
    #[serde(skip)]
    pub turns: [usize; 4],
}

impl Entry {
    /// For the run that the target has just made.
    pub fn new(input: Input, Target { shared, outcome, .. }: &Target, novelty: Novelty) -> Self {
        let edges = shared.edges().map(|(edge, _)| edge as u32).collect();
        let boundaries = shared.boundaries().collect();
        Self { input, outcome: *outcome, edges, boundaries, steps: shared.steps, novelty, turns: [0; 4] }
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
    /// How many of the first entries are seeds.
    pub starts: usize,
    pub seen: Seen,
    /// The edges that entries take, and for each edge the cheapest entry that does.
    reached: Vec<u32>,
    cheapest: Vec<Option<u32>>,
}

impl Queue {
    pub fn new() -> Self {
        Self { entries: Vec::new(), starts: 0, seen: Seen::new(), reached: Vec::new(), cheapest: vec![None; EDGES] }
    }

    pub fn add(&mut self, entry: Entry) {
        for &edge in &entry.edges {
            let cheapest = &mut self.cheapest[edge as usize];
            if cheapest.is_none() {
                self.reached.push(edge);
            }
            if cheapest.is_none_or(|index| entry.cost() < self.entries[index as usize].cost()) {
                *cheapest = Some(self.entries.len() as u32);
            }
        }
        self.entries.push(entry);
    }

    /// The edges of an entry that the fewest runs have taken.
    pub fn rarest_edges(&self, index: usize) -> Vec<u32> {
        let (edges, runs) = (&self.entries[index].edges, |edge: u32| u64::from(self.seen.runs[edge as usize]));
        let fewest = edges.iter().map(|&edge| runs(edge)).min().unwrap_or(0);
        edges.iter().copied().filter(|&edge| runs(edge) <= 4 * fewest + 8).collect()
    }

    /// Mostly the cheapest entry for an edge that few runs take, since little has been tried from there. An error shows
    /// little of the program's work, so only exploring makes much use of one.
    pub fn choose(&self, stage: Stage, random: &mut Random) -> usize {
        let explores = stage == Stage::Explore;
        let mut weights = match random.below(if explores { 5 } else { 4 }) {
            0 => self.entries.iter().map(weight_by_novelty).collect(),
            // What someone wrote as a test does the program's real work.
            1 if !explores => vec![1 << 24; self.starts],
            _ => self.weights_by_rarity(),
        };
        for (weight, entry) in weights.iter_mut().zip(&self.entries) {
            let doubt = if explores { 4 } else { 64 };
            let share = if entry.outcome.is_error() { doubt } else { 1 };
            let cost = 1 + entry.steps as usize / 20_000 + entry.input.size() / 2048;
            *weight = 1 + *weight / (share * cost * (1 + entry.turns[stage as usize]));
        }
        let mut left = random.below(weights.iter().sum());
        let reaches = |&weight: &usize| left.checked_sub(weight).map(|rest| left = rest).is_none();
        weights.iter().position(reaches).unwrap_or(0)
    }

    fn weights_by_rarity(&self) -> Vec<usize> {
        let mut fewest = vec![u32::MAX; self.entries.len()];
        for &edge in &self.reached {
            if let Some(index) = self.cheapest[edge as usize] {
                fewest[index as usize] = fewest[index as usize].min(self.seen.runs[edge as usize]);
            }
        }
        fewest.into_iter().map(|runs| if runs == u32::MAX { 0 } else { (1 << 40) / (runs as usize + 16) }).collect()
    }
}

fn weight_by_novelty(entry: &Entry) -> usize {
    match entry.novelty {
        Novelty::Output | Novelty::Value | Novelty::Boundary => 1 << 22,
        Novelty::Count | Novelty::Edge => 1 << 24,
    }
}
