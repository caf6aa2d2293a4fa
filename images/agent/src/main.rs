//! The built-in agent: it gives a model one tool, a shell, until the model calls it no more.
//!
//! It takes the task on standard input, and the variables that every agent is given. Limits, retries and the model's
//! settings are the bridge's job. Any change here needs a new version in src/domain/agents/presets.ts.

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
    let protocol = Protocol::named(&variable("OXBENCH_PROTOCOL")?)?;
    let model = variable("OXBENCH_MODEL")?;
    let (base_url, path) = protocol.endpoint();
    let url = variable(base_url)? + path;
    let mut conversation = Conversation::new(std::io::read_to_string(std::io::stdin())?);

    loop {
        let (status, body) = http::post(&url, &protocol.request(&model, conversation.items()))?;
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

/// The bridge gives every provider's refusal the words of OpenAI's or Anthropic's, and has a limit of its own.
fn is_too_long(status: u16, body: &str) -> bool {
    let says_so = body.contains("context_length_exceeded") || body.to_lowercase().contains("prompt is too long");
    status == 413 || (status == 400 && says_so)
}

fn variable(name: &str) -> Result<String, String> {
    std::env::var(name).map_err(|_| format!("{name} is not set"))
}
