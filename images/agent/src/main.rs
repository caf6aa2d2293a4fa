//! The built-in agent: it gives a model one tool, a shell, until the model calls it no more.
//!
//! `agent MAX_TOKENS`, with the task on standard input and the variables that every agent is given. Limits, retries and
//! the model's settings are the bridge's job. Any change here needs a new version in src/domain/agents/presets.ts.

mod conversation;
mod http;
mod protocol;
mod shell;
mod wording;

use conversation::Conversation;
use protocol::{Protocol, Reply, ToolCall};
use serde_json::Value;
use std::error::Error;
use std::process::ExitCode;

const DEFAULT_TIMEOUT_SECS: u64 = 120;
const MAX_TIMEOUT_SECS: u64 = 600;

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
    let max_tokens = std::env::args().nth(1).and_then(|word| word.parse().ok()).ok_or("usage: agent MAX_TOKENS")?;
    let protocol = Protocol::named(&variable("OXBENCH_PROTOCOL")?)?;
    let model = variable("OXBENCH_MODEL")?;
    let (base_url, path) = protocol.endpoint();
    let url = variable(base_url)? + path;
    let mut conversation = Conversation::new(std::io::read_to_string(std::io::stdin())?);

    loop {
        let (status, body) = http::post(&url, &protocol.request(&model, max_tokens, conversation.items()))?;
        if is_too_long(status, &body) && conversation.shorten() {
            continue;
        }
        if status != 200 {
            return Err(format!("the call was refused with status {status}: {body}").into());
        }
        let reply = protocol.read(&serde_json::from_str(&body)?).ok_or_else(|| format!("not a reply: {body}"))?;
        if reply.calls.is_empty() && !reply.cut_off {
            return Ok(());
        }
        conversation.push(step(protocol, reply));
    }
}

/// The model's turn, and the answer to it.
fn step(protocol: Protocol, reply: Reply) -> Vec<Value> {
    let mut items = reply.items;
    if reply.calls.is_empty() {
        items.push(conversation::user(wording::CUT_OFF));
        return items;
    }
    // Half of a command may do harm that the whole would not.
    let answer = |call: &ToolCall| if reply.cut_off { wording::CUT_OFF.into() } else { run_tool(call) };
    items.extend(protocol.results(reply.calls.iter().map(|call| (&call.id, answer(call)))));
    items
}

fn run_tool(call: &ToolCall) -> String {
    let Some(command) = call.arguments["command"].as_str().filter(|_| call.name == wording::TOOL) else {
        return wording::BAD_CALL.into();
    };
    let secs = call.arguments["timeout_secs"].as_u64().filter(|&secs| secs > 0).unwrap_or(DEFAULT_TIMEOUT_SECS);
    shell::run(command, secs.min(MAX_TIMEOUT_SECS)).unwrap_or_else(wording::not_started)
}

/// Providers share no code for this, only words.
fn is_too_long(status: u16, body: &str) -> bool {
    const SIGNS: [&str; 8] = [
        "context_length",
        "context length",
        "context window",
        "context size",
        "context limit",
        "too long",
        "too many tokens",
        "token count",
    ];
    let says_so = || SIGNS.iter().any(|sign| body.to_lowercase().contains(sign));
    status == 413 || (matches!(status, 400 | 422) && says_so())
}

fn variable(name: &str) -> Result<String, String> {
    std::env::var(name).map_err(|_| format!("{name} is not set"))
}
