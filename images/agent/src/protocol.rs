//! What differs between Chat Completions, Responses and Messages.

use crate::{mend, wording};
use serde_json::{Map, Value, json};

#[derive(Clone, Copy, PartialEq)]
pub enum Protocol {
    Chat,
    Responses,
    Messages,
}

pub struct Reply {
    /// The model's turn as it came, since providers want their signatures and encrypted reasoning back.
    pub items: Vec<Value>,
    pub calls: Vec<ToolCall>,
    pub text: String,
    /// The provider's word for why it ended.
    pub finish: Value,
    /// Of the request and the reply together, if the provider counted them.
    pub tokens: Option<usize>,
}

pub enum Ending {
    Done,
    Calls,
    CutOff,
    WindowFull,
    /// It is empty, or the provider dropped a call that it could not read.
    Lost,
}

impl Reply {
    pub fn ending(&self) -> Ending {
        let finish = self.finish.as_str().unwrap_or_default().to_lowercase();
        // Such as `tool_calls`, `tool_use`, and Gemini's `MALFORMED_FUNCTION_CALL`.
        let meant_to_call = finish.contains("tool") || finish.contains("function_call");
        match finish.as_str() {
            "length" | "max_tokens" | "max_output_tokens" => Ending::CutOff,
            "model_context_window_exceeded" | "model_length" => Ending::WindowFull,
            _ if !self.calls.is_empty() => Ending::Calls,
            _ if meant_to_call || self.text.trim().is_empty() => Ending::Lost,
            _ => Ending::Done,
        }
    }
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

    pub fn items_field(self) -> &'static str {
        if self == Self::Responses { "input" } else { "messages" }
    }

    /// The other protocols have a field for the system prompt.
    pub fn system_item(self) -> Option<Value> {
        (self == Self::Chat).then(|| json!({ "role": "system", "content": wording::SYSTEM }))
    }

    pub fn user(self, text: &str) -> Value {
        // Only a block can bear a cache mark.
        let content = if self == Self::Messages { json!([{ "type": "text", "text": text }]) } else { text.into() };
        json!({ "role": "user", "content": content })
    }

    /// Anthropic caches up to a mark, and finds by itself what the last call cached.
    pub fn add_cache_mark(self, item: &mut Value) {
        if let Some(block) = self.markable_block(item) {
            block.insert("cache_control".into(), json!({ "type": "ephemeral" }));
        }
    }

    pub fn remove_cache_mark(self, item: &mut Value) {
        if let Some(block) = self.markable_block(item) {
            block.remove("cache_control");
        }
    }

    fn markable_block(self, item: &mut Value) -> Option<&mut Map<String, Value>> {
        item.get_mut("content").filter(|_| self == Self::Messages)?.as_array_mut()?.last_mut()?.as_object_mut()
    }

    /// A request without its items. The bridge adds the limit on the reply.
    pub fn fields(self, model: &str) -> Value {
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
                json!({ "model": model, "tools": [{ "type": "function", "function": tool }] })
            }
            Self::Responses => {
                tool["type"] = "function".into();
                tool["parameters"] = schema;
                tool["strict"] = false.into();
                json!({
                    "model": model,
                    "instructions": wording::SYSTEM,
                    "tools": [tool],
                    "include": ["reasoning.encrypted_content"],
                })
            }
            Self::Messages => {
                tool["input_schema"] = schema;
                json!({ "model": model, "system": wording::SYSTEM, "tools": [tool] })
            }
        }
    }

    pub fn read(self, body: &Value) -> Option<Reply> {
        match self {
            Self::Chat => read_chat(body),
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

/// Of content that is a string or a list of parts. Thinking is no text.
pub fn text_in(content: &Value) -> String {
    let Some(parts) = content.as_array() else { return content.as_str().unwrap_or_default().into() };
    parts.iter().filter_map(|part| part["text"].as_str().or(part["refusal"].as_str())).collect()
}

fn read_chat(body: &Value) -> Option<Reply> {
    let choice = &body["choices"][0];
    let mut message = choice["message"].as_object()?.clone();
    // Some servers refuse the nulls and empty lists that they sent.
    message.retain(|_, value| !value.is_null() && *value != json!([]));
    let calls = message.get_mut("tool_calls").and_then(Value::as_array_mut).into_iter().flatten();
    let calls = calls.filter(|call| call["function"].is_object());
    let calls: Vec<_> = calls.map(|call| function_call(call["id"].clone(), &mut call["function"])).collect();
    if calls.is_empty() {
        message.entry("content").or_insert("".into());
    }
    Some(Reply {
        items: vec![message.into()],
        calls,
        text: text_in(&choice["message"]["content"]) + &text_in(&choice["message"]["refusal"]),
        finish: choice["finish_reason"].clone(),
        tokens: count_tokens(body, &["prompt_tokens"], "completion_tokens"),
    })
}

fn read_responses(body: &Value) -> Option<Reply> {
    let mut items = body["output"].as_array()?.clone();
    // Reasoning that was cut off is refused, for want of the item that should follow it.
    while items.last().is_some_and(|item| item["type"] == "reasoning") {
        items.pop();
    }
    let calls = items.iter_mut().filter(|item| item["type"] == "function_call");
    let calls = calls.map(|call| function_call(call["call_id"].clone(), call)).collect();
    let text = items.iter().filter(|item| item["type"] == "message").map(|item| text_in(&item["content"])).collect();
    let finish = body["incomplete_details"].get("reason").unwrap_or(&body["status"]).clone();
    Some(Reply { items, calls, text, finish, tokens: count_tokens(body, &["input_tokens"], "output_tokens") })
}

fn read_messages(body: &Value) -> Option<Reply> {
    let mut blocks = body["content"].as_array()?.clone();
    // An empty text is refused, and so is a turn that is empty or was cut off while thinking.
    blocks.retain(|block| block["text"] != "");
    let spoke = blocks.iter().any(|block| block["type"] == "text" || block["type"] == "tool_use");
    let calls = blocks.iter_mut().filter(|block| block["type"] == "tool_use").map(|block| {
        if !block["input"].is_object() {
            block["input"] = json!({});
        }
        ToolCall { id: block["id"].clone(), name: block["name"].clone(), arguments: block["input"].clone() }
    });
    let calls = calls.collect();
    let input = ["input_tokens", "cache_read_input_tokens", "cache_creation_input_tokens"];
    Some(Reply {
        items: if spoke { vec![json!({ "role": "assistant", "content": blocks })] } else { Vec::new() },
        calls,
        text: text_in(&body["content"]),
        finish: body["stop_reason"].clone(),
        tokens: count_tokens(body, &input, "output_tokens"),
    })
}

fn function_call(id: Value, function: &mut Value) -> ToolCall {
    let arguments = mend::function(function);
    ToolCall { id, name: function["name"].clone(), arguments }
}

fn count_tokens(body: &Value, input: &[&str], output: &str) -> Option<usize> {
    let count = |name: &str| body["usage"][name].as_u64().unwrap_or(0) as usize;
    let input: usize = input.iter().map(|name| count(name)).sum();
    (input > 0).then(|| input + count(output))
}
