//! What is done with a batch: its inputs are run, sorted by what they have in common, or written as JSON.

use crate::{
    batch,
    input::Input,
    json::Table,
    record::{NOT_RUN, digest_of},
    shared::{EDGES, fits},
    target::{Ending, Target},
};
use serde::Deserialize;
use serde_json::{Value, json};
use std::{
    fs, io,
    path::PathBuf,
    time::{Duration, Instant},
};

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Request {
    batch: PathBuf,
    /// Of the inputs that are meant, in rising order.
    indices: Vec<usize>,
    /// For `group`: some of `indices`, in rising order.
    #[serde(default)]
    suspects: Vec<usize>,
    /// The rest is not run once so many runs were ended by the clock, or so much time has passed.
    most_timeouts: Option<usize>,
    deadline_secs: Option<f64>,
}

impl Request {
    /// Calls `take` with each input that is meant, and its place in `indices`.
    fn for_each(&self, mut take: impl FnMut(usize, Input) -> io::Result<bool>) -> io::Result<()> {
        let mut place = 0;
        batch::read(&fs::read(&self.batch)?, |index, input| {
            if self.indices.get(place) != Some(&index) {
                return Ok(place < self.indices.len());
            }
            place += 1;
            take(place - 1, input)
        })
    }

    fn run_each(&self, target: &mut Target, mut ran: impl FnMut(usize, &Input, &Target, Ending)) -> io::Result<()> {
        let deadline = self.deadline_secs.map(|secs| Instant::now() + Duration::from_secs_f64(secs));
        let mut timeouts = 0;
        self.for_each(|place, input| {
            if fits(&input) {
                let ending = target.run(&input, false)?;
                timeouts += usize::from(ending == Ending::OutOfTime);
                ran(place, &input, target, ending);
            }
            let is_late = deadline.is_some_and(|deadline| Instant::now() > deadline);
            Ok(!is_late && self.most_timeouts.is_none_or(|most| timeouts < most))
        })
    }
}

/// A digest for each index.
pub fn answer(request: &Request, mut target: Target) -> io::Result<Vec<u8>> {
    let mut digests = vec![NOT_RUN; request.indices.len()];
    request.run_each(&mut target, |place, _, target, ending| digests[place] = digest_of(target, ending))?;
    Ok(digests.into_iter().flat_map(u64::to_le_bytes).collect())
}

/// Gives each suspect's size, and the edge that is likeliest to be its cause: the one of its own that most surely makes
/// a run a suspect. A thousand suspects of one cause then share an edge, and do not hide the one that has another.
pub fn group(request: &Request, mut target: Target) -> io::Result<Value> {
    let (mut all, mut guilty) = (vec![0_u32; EDGES], vec![0_u32; EDGES]);
    let mut suspects = Vec::new();
    request.run_each(&mut target, |place, input, target, _| {
        let edges: Vec<_> = target.shared.edges().map(|(edge, _)| edge as u32).collect();
        edges.iter().for_each(|&edge| all[edge as usize] += 1);
        let index = request.indices[place];
        if request.suspects.binary_search(&index).is_ok() {
            edges.iter().for_each(|&edge| guilty[edge as usize] += 1);
            suspects.push((index, input.size(), edges));
        }
    })?;
    let guilt = |edge: &&u32| (u64::from(guilty[**edge as usize]) << 32) / u64::from(all[**edge as usize] + 1);
    let describe = |(index, size, edges): &(usize, usize, Vec<u32>)| json!({ "index": index, "size": size, "cause": edges.iter().max_by_key(guilt).unwrap_or(&0) });
    Ok(suspects.iter().map(describe).collect())
}

pub fn pick(request: &Request) -> io::Result<Value> {
    let mut table = Table::new(Vec::new());
    let mut inputs = Vec::new();
    request.for_each(|_, input| {
        inputs.push(table.write(input));
        Ok(true)
    })?;
    Ok(json!({ "inputs": inputs, "contents": table.additions() }))
}
