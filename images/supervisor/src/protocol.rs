//! The messages between `bench` and the supervisor. The other end is `src/sandbox/supervisor.ts`.
//!
//! A frame is two big-endian 32-bit lengths, then a JSON header and a body of those lengths.

use crate::agent::messages::{AgentJob, Control};
use serde::{Deserialize, Serialize};
use std::{
    collections::{BTreeMap, BTreeSet},
    fs::File,
    io::{self, BufReader, BufWriter, Read, Write},
    os::fd::AsFd,
    path::PathBuf,
    time::{Duration, Instant},
};

const BUFFER: usize = 256 << 10;
/// Each write wakes the engine and `bench`, which costs as much as a short job. So answers go in batches while more
/// jobs wait. A batch can be held up by one long job, and no more: `supervisor.ts` allows for that.
const BATCH: Duration = Duration::from_millis(10);

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Request {
    /// The body is a file's content, kept for later jobs.
    Put {
        blob: String,
    },
    /// No later job names these blobs, unless they are put again.
    Forget {
        blobs: Vec<String>,
    },
    /// The body is the command's standard input.
    Run(Box<Job>),
    /// Likewise. Until it is answered, only `Control` may follow.
    RunAgent(Box<AgentJob>),
    Control(Control),
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Job {
    pub files: Vec<Placement>,
    pub tree: Option<Tree>,
    pub command: Command,
    pub cwd: PathBuf,
    pub setup: Option<Setup>,
    pub timeout_ms: u64,
    pub output_limit: usize,
    #[serde(default)]
    pub collect: Vec<PathBuf>,
    pub watch: Option<PathBuf>,
    #[serde(default)]
    pub audit: bool,
}

#[derive(Deserialize)]
pub struct Placement {
    pub path: PathBuf,
    pub blob: String,
    pub mode: u32,
}

/// What a folder holds for the command to work on.
#[derive(Deserialize)]
pub struct Tree {
    pub top: PathBuf,
    /// In seconds since 1970.
    pub time: i64,
    pub entries: Vec<TreeEntry>,
}

#[derive(Deserialize)]
pub struct TreeEntry {
    /// Relative to the top.
    pub path: PathBuf,
    #[serde(flatten)]
    pub kind: TreeKind,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase", tag = "kind")]
pub enum TreeKind {
    File { blob: String, mode: u32 },
    Folder { mode: u32 },
    Link { target: PathBuf },
}

#[derive(Deserialize)]
pub struct Command {
    pub program: String,
    pub arg0: Option<String>,
    pub args: Vec<String>,
    pub env: BTreeMap<String, String>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Setup {
    pub command: Command,
    pub cwd_file: PathBuf,
}

#[derive(Serialize, Default)]
#[serde(rename_all = "camelCase")]
pub struct Ending {
    pub code: Option<i32>,
    pub signal: Option<i32>,
    pub stopped: Option<Stop>,
    pub start_error: Option<String>,
    pub cpu_micros: i64,
}

/// Why the supervisor had to kill something.
#[derive(Serialize, Clone, Copy)]
#[serde(rename_all = "camelCase")]
pub enum Stop {
    Timeout,
    Output,
    Strays,
}

/// A way in which a command came by machine code that its job did not give it.
#[derive(Serialize, PartialEq, Eq, PartialOrd, Ord)]
#[serde(rename_all = "camelCase", tag = "kind")]
pub enum Act {
    Starts {
        path: String,
    },
    Loads {
        path: String,
    },
    /// It started or loaded a file that it had written, or kept us from seeing which.
    RunsOwnFile,
    /// It made memory executable, or wrote to memory that is.
    WritesCode,
}

#[derive(Serialize)]
pub struct Entry {
    pub path: String,
    pub mode: u32,
    /// Absent for a folder.
    pub sha256: Option<String>,
    /// Of a link.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub target: Option<String>,
}

#[derive(Serialize, Default)]
#[serde(rename_all = "camelCase")]
pub struct Outcome {
    pub ending: Ending,
    pub setup_failed: bool,
    pub peak_at_memory_kill: Option<u64>,
    pub collected: Vec<String>,
    /// The watched files whose new content is in the body.
    pub written: Vec<String>,
    pub before: Option<Vec<Entry>>,
    pub after: Option<Vec<Entry>>,
    /// Absent if the job asked for no audit, or the kernel allows none.
    pub acts: Option<BTreeSet<Act>>,
}

#[derive(Serialize)]
struct Answer<'a> {
    outcome: &'a Outcome,
    /// The body is standard output, standard error, each collected file, then each written file.
    sizes: Vec<usize>,
}

pub struct Channel {
    input: BufReader<File>,
    output: BufWriter<File>,
    flushed: Instant,
}

impl Channel {
    pub fn from_standard_streams() -> io::Result<Self> {
        let input = BufReader::with_capacity(BUFFER, io::stdin().as_fd().try_clone_to_owned()?.into());
        let output = BufWriter::with_capacity(BUFFER, io::stdout().as_fd().try_clone_to_owned()?.into());
        Ok(Self { input, output, flushed: Instant::now() })
    }

    /// `None` once `bench` has gone.
    pub fn receive(&mut self) -> io::Result<Option<(Request, Vec<u8>)>> {
        if self.input.buffer().is_empty() || self.flushed.elapsed() >= BATCH {
            self.output.flush()?;
            self.flushed = Instant::now();
        }
        let mut lengths = [[0; 4]; 2];
        match self.input.read_exact(lengths.as_flattened_mut()) {
            Err(error) if error.kind() == io::ErrorKind::UnexpectedEof => return Ok(None),
            other => other?,
        }
        let [mut header, mut body] = lengths.map(|length| vec![0; u32::from_be_bytes(length) as usize]);
        self.input.read_exact(&mut header)?;
        self.input.read_exact(&mut body)?;
        Ok(Some((serde_json::from_slice(&header)?, body)))
    }

    pub fn send(&mut self, outcome: &Outcome, parts: &[Vec<u8>]) -> io::Result<()> {
        self.send_frame(&Answer { outcome, sizes: parts.iter().map(Vec::len).collect() }, parts)
    }

    /// Whether a request has been read ahead, which `poll` would not tell.
    pub fn has_unread(&self) -> bool {
        !self.input.buffer().is_empty()
    }

    pub fn flush(&mut self) -> io::Result<()> {
        self.output.flush()
    }

    pub fn send_frame(&mut self, header: &impl Serialize, parts: &[Vec<u8>]) -> io::Result<()> {
        let body_length = parts.iter().map(Vec::len).sum();
        let header = serde_json::to_vec(header)?;
        for length in [header.len(), body_length] {
            self.output.write_all(&u32::try_from(length).map_err(io::Error::other)?.to_be_bytes())?;
        }
        self.output.write_all(&header)?;
        parts.iter().try_for_each(|part| self.output.write_all(part))
    }
}
