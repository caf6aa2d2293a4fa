//! Servers refuse some of their own replies when those come back as history. What none refuses is left as it came.

use serde_json::{Map, Value, json};

/// What every server of Chat Completions takes, in a message and in a call.
const STANDARD: [&str; 6] = ["role", "content", "tool_calls", "id", "type", "function"];

/// A server also names a field that it misses, as DeepSeek does `reasoning_content`, so the name alone is not enough.
const UNWANTED: [&str; 10] = [
    "unsupported",
    "not supported",
    "not permitted",
    "not allowed",
    "forbidden",
    "unknown",
    "unrecognized",
    "unexpected",
    "additional propert",
    "remove",
];

/// Makes a call's name a plain word and its arguments the JSON of an object, and returns that object.
pub fn function(function: &mut Value) -> Value {
    let is_plain =
        |name: &str| !name.is_empty() && name.bytes().all(|c| c.is_ascii_alphanumeric() || b"_-".contains(&c));
    if !function["name"].as_str().is_some_and(is_plain) {
        function["name"] = "unknown".into();
    }
    let given = &mut function["arguments"];
    if let Some(parsed) = given.as_str().and_then(|text| serde_json::from_str(text).ok()).filter(Value::is_object) {
        return parsed;
    }
    let arguments = if given.is_object() { given.take() } else { json!({}) };
    *given = arguments.to_string().into();
    arguments
}

/// The server's own additions to its messages and calls that a refusal, given in lower case, complains of.
pub fn refused_fields(steps: &[Value], refusal: &str) -> Vec<String> {
    if !UNWANTED.iter().any(|words| refusal.contains(words)) {
        return Vec::new();
    }
    let words: Vec<_> = refusal.split(|c: char| !c.is_alphanumeric() && c != '_').collect();
    let messages = steps.iter().filter(|item| item["role"] == "assistant");
    let parts = messages.flat_map(|message| message["tool_calls"].as_array().into_iter().flatten().chain([message]));
    let names = parts.filter_map(Value::as_object).flat_map(Map::keys);
    let is_refused =
        |name: &&String| !STANDARD.contains(&name.as_str()) && words.contains(&name.to_lowercase().as_str());
    let mut refused: Vec<_> = names.filter(is_refused).cloned().collect();
    refused.sort();
    refused.dedup();
    refused
}

pub fn remove_fields(items: &mut [Value], names: &[String]) {
    let remove = |part: &mut Value| {
        if let Some(fields) = part.as_object_mut() {
            fields.retain(|name, _| !names.contains(name));
        }
    };
    for message in items.iter_mut().filter(|item| item["role"] == "assistant") {
        remove(message);
        message.get_mut("tool_calls").and_then(Value::as_array_mut).into_iter().flatten().for_each(remove);
    }
}
