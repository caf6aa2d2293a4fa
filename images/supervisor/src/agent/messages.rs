//! What is said about an agent. The other end is `src/sandbox/agent-relay.ts`, and `supervisor.ts` beside it.

use crate::protocol::{Command, Placement};
use serde::{Deserialize, Serialize};
use std::path::PathBuf;

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct AgentJob {
    pub files: Vec<Placement>,
    /// Blobs of changes, in order, that are played before `files` are placed.
    #[serde(default)]
    pub restore: Vec<String>,
    pub command: Command,
    pub cwd: PathBuf,
    pub timeout_ms: u64,
    pub output_tail: usize,
    pub collect: Collection,
    pub port: u16,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct Collection {
    pub folder: PathBuf,
    pub skip: Vec<PathBuf>,
    pub max_bytes: u64,
    pub max_files: usize,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Control {
    Pause,
    Resume,
    Stop,
    Connection {
        id: u64,
        action: Action,
    },
    /// It is answered with a `ChangesAnswer`.
    Changes(ChangesWanted),
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct ChangesWanted {
    /// Since the folders were empty, and not since the last answer.
    pub whole: bool,
    pub skip: Vec<PathBuf>,
    pub max_bytes: u64,
    /// No file of this size or less is left out to make room.
    pub always_kept_bytes: u64,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase", rename_all_fields = "camelCase")]
pub enum ChangesAnswer {
    /// The body holds them.
    Changes {
        own_secs: f64,
        left_out: Vec<String>,
    },
    Refused(String),
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub enum Action {
    /// Allows one `Data`.
    Read,
    /// The body is for the agent. No other follows until `Written`.
    Write,
    /// Nothing more will be written.
    End,
    Close,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase", tag = "event", content = "id")]
pub enum Event {
    Opened(u64),
    /// The body is from the agent. An empty one is the last.
    Data(u64),
    Written(u64),
    Broken(u64),
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Stopped {
    Timeout,
    Asked,
}

#[derive(Serialize, Default)]
#[serde(rename_all = "camelCase")]
pub struct AgentOutcome {
    pub code: Option<i32>,
    pub signal: Option<i32>,
    pub stopped: Option<Stopped>,
    pub start_error: Option<String>,
    pub peak_at_memory_kill: Option<u64>,
    pub own_secs: f64,
    pub collected: Vec<String>,
    pub left_out: Vec<String>,
}

#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct AgentAnswer {
    pub agent_ended: AgentOutcome,
    /// The body is the end of the output, then each collected file.
    pub sizes: Vec<usize>,
}
