//! The search: choose an input, shorten it, put compared values into it, change it at random, keep what is new.

mod change;
mod goals;
mod repair;
mod seeds;
mod states;

use crate::{
    input::{Input, Part},
    json::{JsonInput, Table, from_latin1},
    queue::{Entry, Novelty, Queue},
    random::Random,
    record::Recorder,
    shared::fits,
    target::{Ending, Target},
};
use repair::Repairs;
use serde::{Deserialize, Serialize};
use std::{
    collections::{HashMap, HashSet},
    io,
    path::PathBuf,
    time::{Duration, Instant},
};

pub const STEP_LIMIT_OF_SEEDS: u64 = 500_000_000;
const LOWEST_STEP_LIMIT: u64 = 1_000_000;
/// About what starting a process costs. A longer run counts as several executions.
const STEPS_PER_EXECUTION: u64 = 100_000;
const BYTES_PER_EXECUTION: usize = 32 << 10;
const MOST_GROWTH: usize = 8192;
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
    /// How many of the first entries are seeds.
    starts: usize,
    random: Random,
    tally: Tally,
    words: Vec<Vec<u8>>,
    longest: usize,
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
    /// Of the input being worked on: what the program reads besides its arguments, and the files that it makes.
    read: Vec<Part>,
    written: Vec<PathBuf>,
    /// Some of what the program has written that is not text.
    outputs: Vec<Vec<u8>>,
}

pub fn search(mut request: Request, target: Target) -> io::Result<Answer> {
    let mut table = Table::new(std::mem::take(&mut request.contents));
    let seeds = request.seeds.drain(..).map(|seed| table.read(seed)).chain(request.recorder.starts()?).collect();
    let mut search = Search {
        target,
        queue: Queue::new(),
        starts: 0,
        random: Random(request.seed),
        tally: Tally::default(),
        words: request.words.iter().map(|word| from_latin1(word)).chain([b"\n".to_vec()]).collect(),
        longest: 0,
        deadline: Instant::now() + Duration::from_secs(request.deadline_secs),
        alarms: 0,
        ending: Ending::Exited,
        last_advance: 0,
        tried: HashSet::new(),
        spent: HashMap::new(),
        agreements: Vec::new(),
        repairs: HashMap::new(),
        read: Vec::new(),
        written: Vec::new(),
        outputs: Vec::new(),
        request,
    };
    let seeds = search.measure_seeds(seeds)?;
    let mut outcome = search.start_from(&seeds);
    let starts = search.queue.entries.len();
    search.starts = starts;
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
        let has_begun = self.starts > 0;
        (has_begun && is_stale) || self.tally.executions >= self.request.executions || self.request.recorder.is_full()
    }

    fn is_over(&self) -> bool {
        self.is_finished() || self.alarms >= MOST_ALARMS || Instant::now() > self.deadline
    }

    /// Says whether the program came to its own end.
    fn run(&mut self, input: &Input, logging: bool) -> io::Result<bool> {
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

    fn take_turn(&mut self) -> io::Result<()> {
        let index = self.queue.choose(&mut self.random);
        let entry = &mut self.queue.entries[index];
        entry.turns += 1;
        let (mut input, is_error) = (entry.input.clone(), entry.outcome.is_error());
        let needs_trimming = entry.turns == 1 && entry.novelty == Novelty::Edge;
        self.watch(&input)?;
        if needs_trimming {
            let needed = self.queue.rarest_edges(index);
            for part in self.read.clone() {
                input = self.trim(input, part, &needed, is_error)?;
            }
        }
        self.run(&input, true)?;
        self.agreements = self.target.shared.agreements();
        let comparisons = self.target.shared.comparisons().to_vec();
        let known = self.queue.entries.len();
        self.substitute(&input, &comparisons)?;
        self.mutate(&input, &comparisons)?;
        let fresh = self.queue.entries[known..].iter().filter(|entry| entry.novelty == Novelty::Edge);
        let fresh: Vec<_> = fresh.map(|entry| entry.input.clone()).collect();
        fresh.into_iter().try_for_each(|input| self.try_with_first_files(input))
    }

    /// Runs an input that is within bounds and has not been run, and keeps it if it does something new.
    /// Says whether it ran, and to its own end.
    fn consider(&mut self, input: &Input) -> io::Result<bool> {
        let is_within_bounds = input.size() <= self.longest && fits(input);
        if self.is_over() || !is_within_bounds || !self.tried.insert(input.key()) {
            return Ok(false);
        }
        let has_ended = self.run(input, false)?;
        self.request.recorder.note(input, &self.target, self.ending);
        if !has_ended {
            return Ok(false);
        }
        if let Some(novelty) = self.queue.note(&self.target) {
            if novelty != Novelty::Count {
                self.last_advance = self.tally.executions;
            }
            if novelty == Novelty::Edge {
                self.tally.last_edge = self.tally.executions;
            }
            self.queue.add(input.clone(), &self.target, novelty);
        }
        Ok(true)
    }
}
