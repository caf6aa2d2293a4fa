//! From the answer to one request to the next request.

use crate::conversation::Conversation;
use crate::protocol::{Ending, Reply, ToolCall};
use crate::state::Asking;
use crate::{shell, summary, wording};
use serde_json::Value;

const DEFAULT_TIMEOUT_SECS: u64 = 120;
const MAX_TIMEOUT_SECS: u64 = 600;
/// How often in a row the model is asked again after a reply of no use.
const RETRIES: usize = 4;
/// How Groq refuses, in place of a reply, when it cannot read the model's call.
const UNREADABLE_CALL: [&str; 4] =
    ["failed_generation", "tool call validation", "failed to parse tool call", "tool_use_failed"];

#[derive(PartialEq)]
pub enum Next {
    Ask,
    Stop,
}

pub fn take(conversation: &mut Conversation, status: u16, body: &str) -> Result<Next, String> {
    if status != 200 {
        let recovered = recover(conversation, status, body);
        return recovered
            .then_some(Next::Ask)
            .ok_or_else(|| format!("the call was refused with status {status}: {body}"));
    }
    let reply = serde_json::from_str(body).ok().and_then(|body| conversation.protocol.read(&body));
    let reply = reply.ok_or_else(|| format!("not a reply: {body}"))?;
    if conversation.state.asking != Asking::Work {
        summary::take(conversation, &reply);
        return Ok(Next::Ask);
    }
    let finish = reply.finish.clone();
    let goes_on = match reply.ending() {
        Ending::Done => return Ok(Next::Stop),
        Ending::Calls => {
            conversation.state.failures = 0;
            let kept = summary::output_bytes(&conversation.state);
            add_step(conversation, reply, |call| run_tool(call, kept));
            true
        }
        // Half of a command may do harm that the whole would not.
        Ending::CutOff => {
            add_step(conversation, reply, |_| wording::CUT_OFF.into());
            count_failure(conversation)
        }
        Ending::Lost => ask_again(conversation),
        Ending::WindowFull => summary::after_overflow(conversation),
    };
    goes_on
        .then_some(Next::Ask)
        .ok_or_else(|| format!("the model gave no reply that could be used. Its last ended with {finish}"))
}

/// The model's turn and the answer to it, and a request for a summary if the window is then nearly full.
fn add_step(conversation: &mut Conversation, reply: Reply, answer: impl Fn(&ToolCall) -> String) {
    conversation.extend(reply.items);
    let counted_bytes = conversation.bytes();
    if reply.calls.is_empty() {
        conversation.say(wording::CUT_OFF);
    } else {
        conversation.extend(conversation.protocol.results(reply.calls.iter().map(|call| (&call.id, answer(call)))));
    }
    summary::ask_if_nearly_full(conversation, reply.tokens.map(|tokens| (tokens, counted_bytes)));
}

fn run_tool(call: &ToolCall, kept: usize) -> String {
    let Some(command) = call.arguments["command"].as_str().filter(|_| call.name == wording::TOOL) else {
        return wording::BAD_CALL.into();
    };
    let secs = call.arguments["timeout_secs"].as_u64().filter(|&secs| secs > 0).unwrap_or(DEFAULT_TIMEOUT_SECS);
    shell::run(command, secs.min(MAX_TIMEOUT_SECS), kept).unwrap_or_else(wording::not_started)
}

/// False once there have been too many.
fn count_failure(conversation: &mut Conversation) -> bool {
    conversation.state.failures += 1;
    conversation.state.failures <= RETRIES
}

/// The first time with the same words, which every server takes. A model that fails twice is told so.
fn ask_again(conversation: &mut Conversation) -> bool {
    if conversation.state.failures == 1 {
        conversation.say(wording::LOST);
    }
    count_failure(conversation)
}

/// False if no other request would fare better.
fn recover(conversation: &mut Conversation, status: u16, body: &str) -> bool {
    let error = serde_json::from_str::<Value>(body).unwrap_or_default()["error"].take();
    let message = error["message"].as_str().unwrap_or_default().to_lowercase();
    // The bridge gives every provider's refusal the words of OpenAI's or Anthropic's, and has a limit of its own.
    if status == 413 || error["code"] == "context_length_exceeded" || message.contains("prompt is too long") {
        return summary::after_overflow(conversation);
    }
    if status != 400 {
        return false;
    }
    if conversation.state.asking == Asking::Work && UNREADABLE_CALL.iter().any(|words| message.contains(words)) {
        return ask_again(conversation);
    }
    // Something in the history is refused, such as a signature, and a new conversation is rid of it. That is no help with
    // a server that has never taken a turn back.
    let may_help = conversation.state.asking == Asking::Summary || count_turns(conversation.steps()) > 1;
    if may_help {
        summary::ask_with_transcript(conversation);
    }
    may_help
}

/// Those of the model, each of which may be several items.
fn count_turns(steps: &[Value]) -> usize {
    let is_ours =
        |item: &Value| item["role"] == "user" || item["role"] == "tool" || item["type"] == "function_call_output";
    steps.split(is_ours).filter(|turn| !turn.is_empty()).count()
}
