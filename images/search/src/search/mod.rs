//! The search: choose a stage and an input, make other inputs from it, and keep those that do something new.

mod change;
mod explore;
mod goals;
mod lengths;
mod repair;
mod seeds;
mod states;
mod sweep;
mod turns;
mod uses;

use crate::{
    json::{JsonInput, Table},
    mutate::Dictionary,
    novelty::Novelty,
    queue::{Entry, Queue},
    random::Random,
    record::Recorder,
    target::{Ending, Target},
};
use repair::Repairs;
use serde::{Deserialize, Serialize};
use std::{
    collections::{HashMap, HashSet},
    io,
    rc::Rc,
    time::{Duration, Instant},
};
use uses::Uses;

pub const STEP_LIMIT_OF_SEEDS: u64 = 500_000_000;
const MOST_ALARMS: u64 = 3;
/// Of the bytes that the found inputs take, with their edges and boundaries.
const LARGEST_ANSWER: usize = 32 << 20;
const BYTES_PER_NUMBER: usize = 6;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Request {
    /// The smallest come first.
    seeds: Vec<JsonInput>,
    contents: Vec<String>,
    /// The C's literals. A seed's variable is varied if one of them is its name, so a found input's may differ.
    words: Vec<String>,
    /// The C's integer constants, in decimal.
    #[serde(default)]
    numbers: Vec<String>,
    executions: u64,
    /// The search ends early once this many executions, and half of all, have reached nothing new.
    patience: Option<u64>,
    seed: u64,
    /// The inputs are to become vectors, which people and models read. So they stay short, text has no zero, and only
    /// new code makes one worth keeping.
    #[serde(default)]
    for_vectors: bool,
    text_only: bool,
    vary_arguments: bool,
    vary_files: bool,
    /// Of a library. `vary_arguments` is then off.
    state: Option<crate::state::States>,
    deadline_secs: u64,
    #[serde(default)]
    recorder: Recorder,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Answer {
    /// Those that ran to their end.
    seeds: Vec<Entry<JsonInput>>,
    found: Vec<Entry<JsonInput>>,
    /// They follow those of the request.
    contents: Vec<String>,
    #[serde(flatten)]
    tally: Tally,
    /// The clock or a failure shaped the result, so another search might differ.
    cut_short: bool,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
struct Tally {
    executions: u64,
    /// The executions that had been made when the last new edge was reached.
    last_edge: u64,
    crashes: u64,
    hangs: u64,
}

struct Search {
    request: Request,
    target: Target,
    queue: Queue,
    random: Random,
    tally: Tally,
    dictionary: Dictionary,
    longest: usize,
    /// The steps that any run may take, and those that one of this turn may.
    step_limit: u64,
    step_limit_of_turn: u64,
    /// The executions of each stage, and the inputs that were kept for an output and for a value.
    shares: [u64; 4],
    extras: [u64; 2],
    /// The runs that stretching has made, by the logarithm of their cost.
    costly: HashMap<u32, usize>,
    options_swept: usize,
    deadline: Instant,
    alarms: u64,
    /// Of the last run.
    ending: Ending,
    /// The executions that had been made when the last new edge or boundary was reached.
    last_advance: u64,
    tried: HashSet<u64>,
    /// How much has been spent on each goal: a site, and a value for it to see.
    spent: HashMap<u64, usize>,
    /// The sites at which the input being worked on has equal variables, and the record of repairs at each site.
    agreements: Vec<u16>,
    repairs: HashMap<u16, Repairs>,
    /// Of the input being worked on, and of each command line that has been watched.
    uses: Rc<Uses>,
    known_uses: HashMap<u64, Rc<Uses>>,
}

pub fn search(mut request: Request, target: Target) -> io::Result<Answer> {
    let mut table = Table::new(std::mem::take(&mut request.contents));
    let seeds = request.seeds.drain(..).map(|seed| table.read(seed)).chain(request.recorder.starts()?).collect();
    let mut search = Search {
        target,
        queue: Queue::new(),
        random: Random(request.seed),
        tally: Tally::default(),
        dictionary: Dictionary::new(&request.words, &request.numbers),
        longest: 0,
        step_limit: STEP_LIMIT_OF_SEEDS,
        step_limit_of_turn: 0,
        shares: [0; 4],
        extras: [0; 2],
        options_swept: 0,
        costly: HashMap::new(),
        deadline: Instant::now() + Duration::from_secs(request.deadline_secs),
        alarms: 0,
        ending: Ending::Exited,
        last_advance: 0,
        tried: HashSet::new(),
        spent: HashMap::new(),
        agreements: Vec::new(),
        repairs: HashMap::new(),
        uses: Rc::default(),
        known_uses: HashMap::new(),
        request,
    };
    let seeds = search.measure_seeds(seeds)?;
    let mut outcome = search.start_from(&seeds);
    let starts = search.queue.starts;
    while outcome.is_ok() && starts > 0 && !search.is_over() {
        outcome = search.take_turn();
    }
    let cut_short = outcome.is_err() || search.alarms > 0 || (starts > 0 && !search.is_finished());
    search.request.recorder.save(search.queue.entries.iter().map(|entry| &entry.input))?;

    let found = within_size(search.queue.entries.split_off(starts), &table);
    let mut write = |entries: Vec<Entry>| entries.into_iter().map(|entry| entry.write(&mut table)).collect();
    let (seeds, found) = (write(seeds), write(found));
    Ok(Answer { seeds, found, contents: table.additions(), tally: search.tally, cut_short })
}

/// Leaves out the least telling, and of those the largest, until the rest fit in an answer.
fn within_size(mut found: Vec<Entry>, table: &Table) -> Vec<Entry> {
    let rank = |Entry { input, edges, boundaries, novelty, .. }: &Entry| {
        (*novelty != Novelty::Edge, table.cost(input) + BYTES_PER_NUMBER * (edges.len() + boundaries.len()))
    };
    let mut ranks: Vec<_> = found.iter().map(rank).collect();
    ranks.sort();
    let mut total = 0;
    let first_left_out = ranks.into_iter().find(|(_, cost)| {
        total += cost;
        total > LARGEST_ANSWER
    });
    found.retain(|entry| first_left_out.is_none_or(|limit| rank(entry) < limit));
    found
}

impl Search {
    fn is_finished(&self) -> bool {
        let fruitless = self.tally.executions - self.last_advance;
        let is_stale = self.request.patience.is_some_and(|patience| fruitless >= patience.max(self.last_advance));
        // Long seeds alone may cost more than the patience.
        let has_begun = self.queue.starts > 0;
        (has_begun && is_stale) || self.tally.executions >= self.request.executions || self.request.recorder.is_full()
    }

    fn is_over(&self) -> bool {
        self.is_finished() || self.alarms >= MOST_ALARMS || Instant::now() > self.deadline
    }
}
