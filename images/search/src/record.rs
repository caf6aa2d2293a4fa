//! What a search leaves for others to run: a batch of its inputs, their digests, and a batch of those that it kept.

use crate::{
    batch::{self, Writer},
    input::Input,
    target::{Ending, Target},
};
use serde::Deserialize;
use std::{fs, io, path::PathBuf};

/// The digests that stand for no answer. src/grading/search/batches.ts has the same.
pub const NOT_RUN: u64 = 0;
pub const CRASHED: u64 = 1;
pub const UNFINISHED: u64 = 2;

/// As in runtime/shared.h. Later edges are those of a library's client.
const OWN_EDGES: usize = 1 << 15;

/// Of the run that the target has just made.
pub fn digest_of(target: &Target, ending: Ending) -> u64 {
    match ending {
        Ending::Exited => target.digest.max(UNFINISHED + 1),
        Ending::Crashed => CRASHED,
        Ending::OutOfSteps | Ending::OutOfTime => UNFINISHED,
    }
}

/// By default it records nothing.
#[derive(Default, Deserialize)]
#[serde(default, rename_all = "camelCase")]
pub struct Recorder {
    /// Where `inputs`, `digests` and `kept` are written.
    folder: Option<PathBuf>,
    /// Batches of further seeds, which keep their origins.
    starts: Vec<PathBuf>,
    /// The search ends once the batch has this many inputs, or bytes.
    most_inputs: usize,
    most_bytes: usize,
    /// Whether it takes runs that did not come to their own end. A translation's are of interest, and the C's are not.
    takes_failures: bool,
    #[serde(skip)]
    inputs: Writer,
    #[serde(skip)]
    digests: Vec<u8>,
}

impl Recorder {
    pub fn starts(&self) -> io::Result<Vec<Input>> {
        let mut starts = Vec::new();
        for path in &self.starts {
            batch::read(&fs::read(path)?, |_, input| {
                starts.push(input);
                Ok(true)
            })?;
        }
        Ok(starts)
    }

    /// A run in which a client never calls its library would prove nothing.
    pub fn note(&mut self, input: &Input, target: &Target, ending: Ending) {
        let is_wanted = self.folder.is_some() && !self.is_full() && (self.takes_failures || ending == Ending::Exited);
        if is_wanted && target.shared.edges().any(|(edge, _)| edge < OWN_EDGES) {
            self.inputs.push(input);
            self.digests.extend(digest_of(target, ending).to_le_bytes());
        }
    }

    pub fn is_full(&self) -> bool {
        let count = self.digests.len() / size_of::<u64>();
        self.folder.is_some() && (count >= self.most_inputs || self.inputs.bytes.len() >= self.most_bytes)
    }

    pub fn save<'a>(&self, kept: impl Iterator<Item = &'a Input>) -> io::Result<()> {
        let Some(folder) = &self.folder else { return Ok(()) };
        let mut batch = Writer::default();
        for input in kept {
            if batch.bytes.len() < self.most_bytes {
                batch.push(input);
            }
        }
        fs::create_dir_all(folder)?;
        fs::write(folder.join("inputs"), &self.inputs.bytes)?;
        fs::write(folder.join("digests"), &self.digests)?;
        fs::write(folder.join("kept"), batch.bytes)
    }
}
