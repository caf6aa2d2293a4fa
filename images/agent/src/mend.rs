//! Servers refuse a malformed call when it comes back as history, although their own model wrote it.

use serde_json::{Value, json};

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
