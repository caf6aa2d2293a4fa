//! What differs between Chat Completions, Responses and Messages.

use crate::wording;
use serde_json::{Value, json};

#[derive(Clone, Copy)]
pub enum Protocol {
    Chat,
    Responses,
    Messages,
}

pub struct Reply {
    /// The model's turn as it came, since providers want their signatures and encrypted reasoning back.
    pub items: Vec<Value>,
    pub calls: Vec<ToolCall>,
    pub cut_off: bool,
}

pub struct ToolCall {
    pub id: Value,
    pub name: Value,
    pub arguments: Value,
}

impl Protocol {
    pub fn named(name: &str) -> Result<Self, String> {
        match name {
            "chat" => Ok(Self::Chat),
            "responses" => Ok(Self::Responses),
            "messages" => Ok(Self::Messages),
            _ => Err(format!("{name} is not a protocol")),
        }
    }

    /// The variable that holds the base URL, and the path below it.
    pub fn endpoint(self) -> (&'static str, &'static str) {
        match self {
            Self::Chat => ("OPENAI_BASE_URL", "/chat/completions"),
            Self::Responses => ("OPENAI_BASE_URL", "/responses"),
            Self::Messages => ("ANTHROPIC_BASE_URL", "/v1/messages"),
        }
    }

    /// The bridge adds the limit on the reply.
    pub fn request(self, model: &str, mut items: Vec<Value>) -> Value {
        let schema = json!({
            "type": "object",
            "properties": {
                "command": { "type": "string", "description": wording::COMMAND },
                "timeout_secs": { "type": "integer", "description": wording::TIMEOUT },
            },
            "required": ["command"],
        });
        let mut tool = json!({ "name": wording::TOOL, "description": wording::TOOL_DESCRIPTION });
        match self {
            Self::Chat => {
                tool["parameters"] = schema;
                items.insert(0, json!({ "role": "system", "content": wording::SYSTEM }));
                json!({ "model": model, "messages": items, "tools": [{ "type": "function", "function": tool }] })
            }
            Self::Responses => {
                tool["type"] = "function".into();
                tool["parameters"] = schema;
                tool["strict"] = false.into();
                json!({
                    "model": model,
                    "instructions": wording::SYSTEM,
                    "input": items,
                    "tools": [tool],
                    "include": ["reasoning.encrypted_content"],
                })
            }
            Self::Messages => {
                tool["input_schema"] = schema;
                mark_for_cache(&mut items);
                json!({ "model": model, "system": wording::SYSTEM, "messages": items, "tools": [tool] })
            }
        }
    }

    pub fn read(self, body: &Value) -> Option<Reply> {
        match self {
            Self::Chat => read_chat(&body["choices"][0]),
            Self::Responses => read_responses(body),
            Self::Messages => read_messages(body),
        }
    }

    /// What answers a turn's calls, given each one's id and output.
    pub fn results<'a>(self, outputs: impl Iterator<Item = (&'a Value, String)>) -> Vec<Value> {
        let results = outputs.map(|(id, text)| match self {
            Self::Chat => json!({ "role": "tool", "tool_call_id": id, "content": text }),
            Self::Responses => json!({ "type": "function_call_output", "call_id": id, "output": text }),
            Self::Messages => json!({ "type": "tool_result", "tool_use_id": id, "content": text }),
        });
        match self {
            Self::Messages => vec![json!({ "role": "user", "content": results.collect::<Value>() })],
            _ => results.collect(),
        }
    }
}

fn read_chat(choice: &Value) -> Option<Reply> {
    let mut message = choice["message"].as_object()?.clone();
    // Some servers refuse the nulls and empty lists that they sent.
    message.retain(|_, value| !value.is_null() && *value != json!([]));
    let calls = choice["message"]["tool_calls"].as_array().into_iter().flatten();
    let calls: Vec<_> = calls.map(|call| function_call(&call["id"], &call["function"])).collect();
    if calls.is_empty() {
        message.entry("content").or_insert("".into());
    }
    Some(Reply { items: vec![message.into()], calls, cut_off: choice["finish_reason"] == "length" })
}

fn read_responses(body: &Value) -> Option<Reply> {
    let mut items = body["output"].as_array()?.clone();
    // Reasoning that was cut off is refused, for want of the item that should follow it.
    while items.last().is_some_and(|item| item["type"] == "reasoning") {
        items.pop();
    }
    let calls = items.iter().filter(|item| item["type"] == "function_call");
    let calls = calls.map(|call| function_call(&call["call_id"], call)).collect();
    Some(Reply { items, calls, cut_off: body["incomplete_details"]["reason"] == "max_output_tokens" })
}

fn read_messages(body: &Value) -> Option<Reply> {
    let blocks = body["content"].as_array()?;
    let calls = blocks.iter().filter(|block| block["type"] == "tool_use").map(|block| ToolCall {
        id: block["id"].clone(),
        name: block["name"].clone(),
        arguments: block["input"].clone(),
    });
    // A turn that is empty, or was cut off while thinking, is refused.
    let spoke = blocks.iter().any(|block| block["type"] == "text" || block["type"] == "tool_use");
    let items = if spoke { vec![json!({ "role": "assistant", "content": blocks })] } else { Vec::new() };
    let cut_off = matches!(body["stop_reason"].as_str(), Some("max_tokens" | "model_context_window_exceeded"));
    Some(Reply { items, calls: calls.collect(), cut_off })
}

fn function_call(id: &Value, function: &Value) -> ToolCall {
    let arguments = function["arguments"].as_str().and_then(|text| serde_json::from_str(text).ok());
    ToolCall { id: id.clone(), name: function["name"].clone(), arguments: arguments.unwrap_or_default() }
}

/// Anthropic caches up to a mark, and finds by itself what the last call cached. Texts become blocks, which can bear one.
fn mark_for_cache(messages: &mut [Value]) {
    for message in messages.iter_mut().filter(|message| message["content"].is_string()) {
        message["content"] = json!([{ "type": "text", "text": message["content"] }]);
    }
    let blocks = messages.last_mut().and_then(|message| message["content"].as_array_mut());
    if let Some(block) = blocks.and_then(|blocks| blocks.last_mut()) {
        block["cache_control"] = json!({ "type": "ephemeral" });
    }
}
