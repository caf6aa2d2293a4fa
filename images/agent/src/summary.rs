//! When the window fills, the model writes a summary, and a new conversation begins from the task and that summary.
//! No turn is carried over, since its thinking is signed together with all that came before it.

use crate::conversation::Conversation;
use crate::protocol::{Reply, text_in};
use crate::state::{Asking, State};
use crate::wording;
use serde_json::Value;

/// Few, so that an estimate errs on the safe side.
const BYTES_PER_TOKEN: usize = 3;
/// Of each message, command and output in a transcript.
const QUOTED_BYTES: usize = 3000;
/// Shorter notes are of no use, so they are not shortened.
const LEAST_NOTES_BYTES: usize = 2000;
const MOST_OUTPUT_BYTES: usize = 24_000;

/// As far as it is known.
fn window_bytes(state: &State) -> Option<usize> {
    state.window_tokens.map(|tokens| tokens * BYTES_PER_TOKEN).into_iter().chain(state.refused_bytes).min()
}

/// How much of a command's output is shown. One step must not fill a small window.
pub fn output_bytes(state: &State) -> usize {
    window_bytes(state).map_or(MOST_OUTPUT_BYTES, |bytes| (bytes / 6).clamp(LEAST_NOTES_BYTES, MOST_OUTPUT_BYTES))
}

/// `counted` is the provider's count of tokens, and the bytes that the conversation had at that point.
pub fn ask_if_nearly_full(conversation: &mut Conversation, counted: Option<(usize, usize)>) {
    let (bytes, opening) = (conversation.bytes(), conversation.opening_bytes());
    let (counted_tokens, counted_bytes) = counted.unwrap_or_default();
    let tokens = counted_tokens + (bytes - counted_bytes) / BYTES_PER_TOKEN;
    // A third of the room for steps is left, for one more step and for the summary.
    let fills = |used, opening, window| window > opening && used > opening + (window - opening) * 2 / 3;
    let State { window_tokens, refused_bytes, .. } = conversation.state;
    if window_tokens.is_some_and(|window| fills(tokens, opening / BYTES_PER_TOKEN, window))
        || refused_bytes.is_some_and(|window| fills(bytes, opening, window))
    {
        conversation.state.asking = Asking::Summary;
        conversation.say(wording::SUMMARISE);
    }
}

/// For a conversation that was too long. False if there is nothing left to shorten.
pub fn after_overflow(conversation: &mut Conversation) -> bool {
    let bytes = conversation.bytes();
    let state = &mut conversation.state;
    state.refused_bytes = Some(state.refused_bytes.map_or(bytes, |earlier| earlier.min(bytes)));
    if !conversation.steps().is_empty() {
        ask_with_transcript(conversation);
        return true;
    }
    let notes = conversation.notes();
    conversation.begin_anew(&clip(&notes, notes.len() / 2));
    notes.len() > LEAST_NOTES_BYTES
}

pub fn ask_with_transcript(conversation: &mut Conversation) {
    let steps: String = conversation.steps().iter().map(quote).collect();
    let transcript = format!("{}{}{steps}", conversation.notes(), wording::BEFORE_TRANSCRIPT);
    let quoted = clip(&transcript, room_for_notes(conversation) / 2);
    conversation.begin_anew(&format!("{quoted}\n\n{}", wording::SUMMARISE));
    conversation.state.asking = Asking::SummaryOfTranscript;
}

/// Takes the reply to a request for a summary.
pub fn take(conversation: &mut Conversation, reply: &Reply) {
    let notes = if reply.calls.is_empty() && !reply.text.trim().is_empty() {
        format!("{}{}", wording::BEFORE_SUMMARY, reply.text)
    } else if conversation.state.asking == Asking::Summary {
        return ask_with_transcript(conversation);
    } else {
        // The model will not write one, so the transcript must do.
        conversation.notes().trim_end_matches(wording::SUMMARISE).trim_end().into()
    };
    let kept = clip(&notes, room_for_notes(conversation) / 4);
    conversation.begin_anew(&format!("{kept}{}", wording::GO_ON));
    conversation.state.asking = Asking::Work;
}

fn room_for_notes(conversation: &Conversation) -> usize {
    let state = &conversation.state;
    window_bytes(state).unwrap_or(usize::MAX).saturating_sub(state.task_bytes).max(4 * LEAST_NOTES_BYTES)
}

/// An item of any of the protocols as plain text, without the model's thinking.
fn quote(item: &Value) -> String {
    let line = |label: &str, text: &str| match text.trim() {
        "" | wording::SUMMARISE => String::new(),
        text => format!("\n\n{label}\n{}", clip(text, QUOTED_BYTES)),
    };
    let call = |arguments: &Value| {
        let parsed = arguments.as_str().and_then(|text| serde_json::from_str::<Value>(text).ok());
        line(wording::RAN, parsed.as_ref().unwrap_or(arguments)["command"].as_str().unwrap_or_default())
    };
    let content = &item["content"];
    match (item["type"].as_str(), item["role"].as_str()) {
        (Some("function_call"), _) => call(&item["arguments"]),
        (Some("tool_use"), _) => call(&item["input"]),
        (Some("function_call_output"), _) => line(wording::SAW, &text_in(&item["output"])),
        (Some("tool_result"), _) | (_, Some("tool")) => line(wording::SAW, &text_in(content)),
        (_, Some(role)) => {
            let said = line(if role == "assistant" { wording::SAID } else { wording::SAW }, &text_in(content));
            let blocks = content.as_array().into_iter().flatten().map(quote);
            let calls = item["tool_calls"].as_array().into_iter().flatten();
            [said].into_iter().chain(blocks).chain(calls.map(|each| call(&each["function"]["arguments"]))).collect()
        }
        _ => String::new(),
    }
}

/// Leaves out the middle: a transcript begins with the earlier summary, and ends with the latest work.
fn clip(text: &str, bytes: usize) -> String {
    if text.len() <= bytes {
        return text.into();
    }
    let boundary = |index: usize| (0..=index).rfind(|&index| text.is_char_boundary(index)).unwrap_or(0);
    let (from, to) = (boundary(bytes / 3), boundary(text.len() - bytes * 2 / 3));
    format!("{}{}{}", &text[..from], wording::left_out(to - from), &text[to..])
}
