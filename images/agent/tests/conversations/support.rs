//! Runs the agent, and writes the answers of each protocol.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::{Command, Output, Stdio};
use std::sync::mpsc;

pub const PROTOCOLS: [&str; 3] = ["chat", "responses", "messages"];

pub type Answer = (u16, Value);

#[derive(Clone, Copy, Default)]
pub struct Start<'a> {
    pub window: Option<usize>,
    pub resume: Option<&'a Value>,
}

/// The requests that the agent made, and how it ended.
pub fn converse(protocol: &str, answers: Vec<Answer>) -> (Vec<Value>, Output) {
    converse_from(Start::default(), protocol, answers)
}

pub fn converse_from(start: Start, protocol: &str, answers: Vec<Answer>) -> (Vec<Value>, Output) {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let url = format!("http://{}", listener.local_addr().unwrap());
    let (log, requests) = mpsc::channel();
    std::thread::spawn(move || {
        for (status, answer) in answers {
            let mut stream = BufReader::new(listener.accept().unwrap().0);
            let head: Vec<_> = (&mut stream).lines().map(Result::unwrap).take_while(|line| !line.is_empty()).collect();
            let length = head.iter().find_map(|line| line.strip_prefix("Content-Length: ")).unwrap();
            let mut body = vec![0; length.parse().unwrap()];
            stream.read_exact(&mut body).unwrap();
            log.send(serde_json::from_slice::<Value>(&body).unwrap()).unwrap();
            write!(stream.get_mut(), "HTTP/1.1 102 Processing\r\n\r\nHTTP/1.1 {status} X\r\n\r\n {answer}").unwrap();
        }
    });
    let folder =
        format!("{}/{}", env!("CARGO_TARGET_TMPDIR"), std::thread::current().name().unwrap().replace(':', "_"));
    std::fs::create_dir_all(&folder).unwrap();
    let mut agent = Command::new(env!("CARGO_BIN_EXE_agent"));
    agent
        .envs([("OXBENCH_PROTOCOL", protocol), ("OXBENCH_MODEL", "scripted"), ("TMPDIR", &folder)])
        .envs([("OPENAI_BASE_URL", format!("{url}/v1")), ("ANTHROPIC_BASE_URL", url)])
        .envs(start.window.map(|tokens| ("OXBENCH_CONTEXT_WINDOW", tokens.to_string())));
    if let Some(request) = start.resume {
        let path = format!("{folder}/resume.json");
        std::fs::write(&path, request.to_string()).unwrap();
        agent.env("OXBENCH_RESUME", path);
    }
    let mut agent = agent.stdin(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    let task = if start.resume.is_some() { "Other words." } else { "The task." };
    agent.stdin.take().unwrap().write_all(task.as_bytes()).unwrap();
    let output = agent.wait_with_output().unwrap();
    std::fs::remove_dir_all(folder).unwrap();
    (requests.try_iter().collect(), output)
}

pub fn items(request: &Value) -> &[Value] {
    request.get("input").unwrap_or(&request["messages"]).as_array().unwrap()
}

pub fn chat(message: Value, finish_reason: &str) -> Answer {
    (200, json!({ "choices": [{ "message": message, "finish_reason": finish_reason }] }))
}

pub fn chat_call(arguments: &str, finish_reason: &str) -> Answer {
    let function = json!({ "name": "shell", "arguments": arguments });
    let call = json!({ "id": "a", "function": function, "extra_content": "SIGNED" });
    chat(json!({ "role": "assistant", "content": null, "tool_calls": [call] }), finish_reason)
}

/// With signed thinking.
pub fn runs(protocol: &str, command: &str) -> Answer {
    let input = json!({ "command": command });
    let thinking = json!({ "type": "thinking", "thinking": "Hm.", "signature": "SIGNED" });
    let reasoning = json!({ "type": "reasoning", "encrypted_content": "SIGNED" });
    let call = json!({ "type": "function_call", "call_id": "a", "name": "shell", "arguments": input.to_string() });
    let tool_use = json!({ "type": "tool_use", "id": "a", "name": "shell", "input": input });
    match protocol {
        "chat" => chat_call(&input.to_string(), "tool_calls"),
        "responses" => (200, json!({ "output": [reasoning, call] })),
        _ => (200, json!({ "content": [thinking, tool_use] })),
    }
}

pub fn says(protocol: &str, text: &str) -> Answer {
    let message =
        json!({ "type": "message", "role": "assistant", "content": [{ "type": "output_text", "text": text }] });
    match protocol {
        "chat" => chat(json!({ "role": "assistant", "content": text }), "stop"),
        "responses" => (200, json!({ "output": [message] })),
        _ => (200, json!({ "content": [{ "type": "text", "text": text }] })),
    }
}

pub fn counted(protocol: &str, tokens: usize, (status, mut body): Answer) -> Answer {
    body["usage"] = match protocol {
        "chat" => json!({ "prompt_tokens": tokens }),
        "responses" => json!({ "input_tokens": tokens }),
        _ => json!({ "input_tokens": 1, "cache_read_input_tokens": tokens - 1 }),
    };
    (status, body)
}

pub fn refuses(message: &str) -> Answer {
    (400, json!({ "error": { "message": message, "code": "invalid_prompt" } }))
}

pub fn too_long() -> Answer {
    (400, json!({ "error": { "code": "context_length_exceeded" } }))
}
