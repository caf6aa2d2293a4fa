//! The built-in agent: it gives a model one tool, a shell, until the model calls it no more.
//!
//! It takes the task on standard input, and the variables that every agent is given. Limits, retries and the model's
//! settings are the bridge's job. Any change here needs a new version in src/domain/agents/agent.ts.
//!
//! Each request follows from the one before, its answer and what the commands printed, and from nothing else. So an
//! agent that is started on a stored request goes on just as the one that sent it would have.

mod conversation;
mod http;
mod mend;
mod output;
mod protocol;
mod shell;
mod state;
mod summary;
mod turn;
mod wording;

use conversation::Conversation;
use protocol::Protocol;
use state::State;
use std::error::Error;
use std::process::ExitCode;
use turn::Next;

/// Names a file that holds the request from which to go on.
const RESUME: &str = "OXBENCH_RESUME";

fn main() -> ExitCode {
    match work() {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("agent: {error}");
            ExitCode::FAILURE
        }
    }
}

fn work() -> Result<(), Box<dyn Error>> {
    let protocol = Protocol::named(&variable("OXBENCH_PROTOCOL")?)?;
    let (base_url, path) = protocol.endpoint();
    let url = variable(base_url)? + path;
    let mut conversation = open(protocol)?;
    loop {
        let (status, body) = http::post(&url, &conversation.request())?;
        if turn::take(&mut conversation, status, &body)? == Next::Stop {
            return Ok(());
        }
    }
}

fn open(protocol: Protocol) -> Result<Conversation, Box<dyn Error>> {
    let task = std::io::read_to_string(std::io::stdin())?;
    let Ok(path) = variable(RESUME) else {
        let window_tokens = variable("OXBENCH_CONTEXT_WINDOW").ok().and_then(|tokens| tokens.parse().ok());
        let state = State { task_bytes: task.len(), window_tokens, ..State::default() };
        return Ok(Conversation::new(protocol, &variable("OXBENCH_MODEL")?, &task, state));
    };
    let request = serde_json::from_slice(&std::fs::read(&path).map_err(|error| format!("{path}: {error}"))?)?;
    // No command may see a sign of the resume.
    let _ = std::fs::remove_file(&path);
    // SAFETY: there is no other thread yet.
    unsafe { std::env::remove_var(RESUME) };
    Ok(Conversation::resume(protocol, request).ok_or_else(|| format!("{path} holds no request of this agent"))?)
}

fn variable(name: &str) -> Result<String, String> {
    std::env::var(name).map_err(|_| format!("{name} is not set"))
}
