//! The search: choose an input, shorten it, put compared values into it, change it at random, keep what is new.

mod goals;
mod repair;

use crate::{
    input::{Input, from_latin1, make_text},
    mutate::Mutator,
    queue::{Entry, Novelty, Queue},
    random::{Random, hash},
    shared::{Comparison, Kind, LONGEST_INPUT},
    substitute::signed,
    target::{Ending, Target},
};
use repair::Repairs;
use serde::{Deserialize, Serialize};
use std::{
    collections::{HashMap, HashSet},
    io,
    time::{Duration, Instant},
};

pub const STEP_LIMIT_OF_SEEDS: u64 = 500_000_000;
const LOWEST_STEP_LIMIT: u64 = 1_000_000;
/// About what starting a process costs. A longer run counts as several executions.
const STEPS_PER_EXECUTION: u64 = 100_000;
const MOST_GROWTH: usize = 8192;
const MOST_ALARMS: u64 = 3;

// Executions in one turn of an input.
const TRIMS: usize = 16;
const MUTATIONS: usize = 64;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Request {
    seeds: Vec<Input>,
    words: Vec<String>,
    executions: u64,
    /// The search ends early once this many executions, and half of all, have reached nothing new.
    patience: Option<u64>,
    seed: u64,
    text_only: bool,
    vary_arguments: bool,
    deadline_secs: u64,
}

#[derive(Default, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Answer {
    /// Those that ran to their end.
    seeds: Vec<Entry>,
    found: Vec<Entry>,
    executions: u64,
    crashes: u64,
    hangs: u64,
    /// The clock or a failure shaped the result, so another search might differ.
    cut_short: bool,
}

struct Search {
    request: Request,
    target: Target,
    queue: Queue,
    random: Random,
    answer: Answer,
    words: Vec<Vec<u8>>,
    longest: usize,
    deadline: Instant,
    alarms: u64,
    /// The executions that had been made when the last new edge or boundary was reached.
    last_advance: u64,
    tried: HashSet<u64>,
    /// How much has been spent on each goal: a site, and a value for it to see.
    spent: HashMap<u64, usize>,
    /// The sites at which the input being worked on has equal variables, and the record of repairs at each site.
    agreements: Vec<u16>,
    repairs: HashMap<u16, Repairs>,
}

pub fn search(request: Request, target: Target) -> Answer {
    let mut search = Search {
        target,
        queue: Queue::new(),
        random: Random(request.seed),
        answer: Answer::default(),
        words: request.words.iter().map(|word| from_latin1(word)).chain([b"\n".to_vec()]).collect(),
        longest: LONGEST_INPUT,
        deadline: Instant::now() + Duration::from_secs(request.deadline_secs),
        alarms: 0,
        last_advance: 0,
        tried: HashSet::new(),
        spent: HashMap::new(),
        agreements: Vec::new(),
        repairs: HashMap::new(),
        request,
    };
    let mut outcome = search.run_seeds();
    let seeds = search.queue.entries.len();
    while outcome.is_ok() && seeds > 0 && !search.is_over() {
        outcome = search.take_turn();
    }
    let is_finished = seeds == 0 || search.is_finished();
    let Search { mut answer, mut queue, alarms, .. } = search;
    answer.cut_short = outcome.is_err() || alarms > 0 || !is_finished;
    answer.found = queue.entries.split_off(seeds);
    answer.seeds = queue.entries;
    answer
}

impl Search {
    fn is_finished(&self) -> bool {
        let fruitless = self.answer.executions - self.last_advance;
        let is_stale = self.request.patience.is_some_and(|patience| fruitless >= patience.max(self.last_advance));
        is_stale || self.answer.executions >= self.request.executions
    }

    fn is_over(&self) -> bool {
        self.is_finished() || self.alarms >= MOST_ALARMS || Instant::now() > self.deadline
    }

    /// Says whether the program came to its own end.
    fn run(&mut self, input: &Input, logging: bool) -> io::Result<bool> {
        let ending = self.target.run(input, logging)?;
        self.answer.executions += 1 + self.target.shared.steps.min(self.target.step_limit) / STEPS_PER_EXECUTION;
        match ending {
            Ending::Exited => {}
            Ending::Crashed => self.answer.crashes += 1,
            Ending::OutOfSteps => self.answer.hangs += 1,
            Ending::OutOfTime => self.alarms += 1,
        }
        Ok(ending == Ending::Exited)
    }

    fn run_seeds(&mut self) -> io::Result<()> {
        for seed in std::mem::take(&mut self.request.seeds) {
            if seed.size() <= LONGEST_INPUT && self.alarms < MOST_ALARMS && self.run(&seed, false)? {
                self.tried.insert(hash((&seed.arguments, &seed.variables, &seed.stdin)));
                self.queue.note(self.target.shared);
                self.queue.add(seed, self.target.shared, Novelty::Edge);
            }
        }
        self.last_advance = self.answer.executions;
        let seeds = &self.queue.entries;
        self.target.step_limit = seeds.iter().map(|seed| 4 * seed.steps).fold(LOWEST_STEP_LIMIT, u64::max);
        self.longest = LONGEST_INPUT.min(MOST_GROWTH + seeds.iter().map(|seed| seed.input.size()).max().unwrap_or(0));
        Ok(())
    }

    fn take_turn(&mut self) -> io::Result<()> {
        let index = self.queue.choose(&mut self.random);
        self.queue.entries[index].turns += 1;
        let mut input = self.queue.entries[index].input.clone();
        if self.queue.entries[index].turns == 1 && self.queue.entries[index].novelty == Novelty::Edge {
            input = self.trim(input, &self.queue.rarest_edges(index))?;
        }
        self.run(&input, true)?;
        self.agreements = self.target.shared.agreements();
        let comparisons = self.target.shared.comparisons().to_vec();
        self.substitute(&input, &comparisons)?;
        self.mutate(&input, &comparisons)
    }

    /// Runs an input that is within bounds and has not been run, and keeps it if it does something new.
    /// Says whether it ran, and to its own end.
    fn consider(&mut self, input: &mut Input) -> io::Result<bool> {
        input.arguments.iter_mut().for_each(|argument| make_text(argument));
        if self.request.text_only {
            make_text(&mut input.stdin);
        }
        let key = hash((&input.arguments, &input.variables, &input.stdin));
        if self.is_over() || input.size() > self.longest || !self.tried.insert(key) || !self.run(input, false)? {
            return Ok(false);
        }
        if let Some(novelty) = self.queue.note(self.target.shared) {
            if novelty != Novelty::Count {
                self.last_advance = self.answer.executions;
            }
            self.queue.add(input.clone(), self.target.shared, novelty);
        }
        Ok(true)
    }

    /// Drops stretches of standard input that the edges do not need. A change is likelier to matter in what is left.
    fn trim(&mut self, mut input: Input, needed: &[u32]) -> io::Result<Input> {
        let (mut size, mut end) = (input.stdin.len() / 2, input.stdin.len());
        for _ in 0..TRIMS {
            if size < 4 {
                break;
            }
            let mut shorter = input.clone();
            let start = end.saturating_sub(size);
            shorter.stdin.drain(start..end);
            let known = self.queue.entries.len();
            if self.consider(&mut shorter)? {
                let taken =
                    self.target.shared.edges().filter(|&(edge, _)| needed.binary_search(&(edge as u32)).is_ok());
                if taken.count() == needed.len() {
                    input = shorter;
                    if self.queue.entries.len() == known {
                        self.queue.add(input.clone(), self.target.shared, Novelty::Count);
                    }
                }
            }
            (size, end) = if start < size / 2 { (size / 2, input.stdin.len()) } else { (size, start) };
        }
        Ok(input)
    }

    fn mutate(&mut self, input: &Input, comparisons: &[Comparison]) -> io::Result<()> {
        let mut compared: Vec<_> = comparisons.iter().filter_map(as_word).chain([b" ".to_vec()]).collect();
        compared.sort();
        compared.dedup();
        // A turn always costs something, even if every change has been tried.
        self.answer.executions += 1;
        for _ in 0..MUTATIONS {
            let mut changed = input.clone();
            let changes = *self.random.pick(&[1, 1, 2, 2, 3, 4, 6, 10]);
            let in_arguments =
                self.request.vary_arguments && self.random.one_in(if input.stdin.is_empty() { 1 } else { 6 });
            let in_arguments = in_arguments && !self.random.one_in(8);
            for _ in 0..if in_arguments { changes.min(2) } else { changes } {
                let donor = &self.random.pick(&self.queue.entries).input;
                let mut mutator = Mutator { random: &mut self.random, words: &self.words, compared: &compared, donor };
                if in_arguments {
                    mutator.change_arguments(&mut changed);
                } else if changed.size() <= self.longest {
                    mutator.change_stdin(&mut changed);
                }
            }
            self.consider_with_repair(changed)?;
        }
        Ok(())
    }
}

/// The text, or the one character, that the input was compared with.
fn as_word(comparison: &Comparison) -> Option<Vec<u8>> {
    let [_, right] = comparison.operands();
    match comparison.kind() {
        Kind::Bytes => Some(right.to_vec()),
        Kind::Constant => u8::try_from(signed(right)).ok().filter(|byte| *byte >= b'\t').map(|byte| vec![byte]),
        Kind::Variables | Kind::Floats => None,
    }
}
