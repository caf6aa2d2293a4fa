//! The real binary and a real shell, against scripted answers on the loopback.

use serde_json::{Value, json};
use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpListener;
use std::process::{Command, Output, Stdio};
use std::sync::mpsc;

/// The requests that the agent made, and how it ended.
fn converse(protocol: &str, answers: Vec<(u16, Value)>) -> (Vec<Value>, Output) {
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
    let mut agent = Command::new(env!("CARGO_BIN_EXE_agent"))
        .envs([("OXBENCH_PROTOCOL", protocol), ("OXBENCH_MODEL", "scripted")])
        .envs([("OPENAI_BASE_URL", format!("{url}/v1")), ("ANTHROPIC_BASE_URL", url)])
        .stdin(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    agent.stdin.take().unwrap().write_all(b"The task.").unwrap();
    let output = agent.wait_with_output().unwrap();
    (requests.try_iter().collect(), output)
}

fn chat_call(arguments: Value, finish_reason: &str) -> (u16, Value) {
    let function = json!({ "name": "shell", "arguments": arguments.to_string() });
    let call = json!({ "id": "a", "function": function, "extra_content": "signed" });
    let message = json!({ "role": "assistant", "content": null, "tool_calls": [call] });
    (200, json!({ "choices": [{ "message": message, "finish_reason": finish_reason }] }))
}

fn chat_end() -> (u16, Value) {
    (200, json!({ "choices": [{ "message": { "role": "assistant", "content": "Done." } }] }))
}

fn seen_after(call: (u16, Value)) -> String {
    let (requests, output) = converse("chat", vec![call, chat_end()]);
    assert!(output.status.success());
    assert_eq!(requests[1]["messages"][2]["tool_calls"][0]["extra_content"], "signed");
    requests[1]["messages"][3]["content"].as_str().unwrap().into()
}

fn run(command: &str) -> String {
    seen_after(chat_call(json!({ "command": command }), "tool_calls"))
}

#[test]
fn shows_both_streams_and_the_status() {
    assert_eq!(run("echo out; printf 'err\\377' >&2; cat; exit 3"), "out\nerr\u{fffd}\n[exit status: 3]");
}

#[test]
fn keeps_both_ends_of_long_output() {
    let seen = run("seq 1000000");
    assert!(seen.starts_with("1\n2\n") && seen.ends_with("\n1000000\n[exit status: 0]"));
    assert!(seen.contains("[6864896 bytes left out]"));
}

#[test]
fn runs_a_command_too_long_for_an_argument() {
    assert_eq!(run(&format!("printf {} | wc -c", "x".repeat(200_000))), "200000\n[exit status: 0]");
}

#[test]
fn kills_a_command_that_hangs_and_waits_for_no_child() {
    let hang = json!({ "command": "echo begun; sleep 1000", "timeout_secs": 2 });
    assert_eq!(seen_after(chat_call(hang, "tool_calls")), "begun\n[killed after 2 s]");
    assert_eq!(run("sleep 1000 & echo left"), "left\n[exit status: 0]");
}

#[test]
fn runs_no_call_that_is_malformed_or_cut_off() {
    assert!(seen_after(chat_call(json!(["ls"]), "tool_calls")).starts_with("Nothing was run."));
    assert!(seen_after(chat_call(json!({ "command": "ls" }), "length")).contains("length limit"));
}

#[test]
fn drops_early_steps_when_too_long_and_gives_up_when_none_is_left() {
    let echo = |word: &str| chat_call(json!({ "command": format!("echo {word}") }), "tool_calls");
    let too_long = || (400, json!({ "error": { "code": "context_length_exceeded" } }));
    let (requests, output) = converse("chat", vec![echo("one"), echo("two"), too_long(), too_long(), too_long()]);
    let lengths: Vec<_> = requests.iter().map(|request| request["messages"].as_array().unwrap().len()).collect();
    assert_eq!(lengths, [2, 4, 6, 4, 2]);
    assert!(requests[3]["messages"][1]["content"].as_str().unwrap().starts_with("The task.\n\nYou have been"));
    assert_eq!(requests[3]["messages"][3]["content"], "two\n[exit status: 0]");
    assert!(String::from_utf8_lossy(&output.stderr).contains("refused with status 400"));
    assert!(!output.status.success());
}

#[test]
fn sends_back_the_reasoning_of_responses() {
    let reasoning = json!({ "type": "reasoning", "encrypted_content": "secret" });
    let call = json!({ "type": "function_call", "call_id": "a", "name": "shell", "arguments": r#"{"command":":"}"# });
    let answers = vec![(200, json!({ "output": [reasoning, call] })), (200, json!({ "output": [] }))];
    let (requests, _) = converse("responses", answers);
    let result = json!({ "type": "function_call_output", "call_id": "a", "output": "[exit status: 0]" });
    assert_eq!(requests[1]["input"], json!([{ "role": "user", "content": "The task." }, reasoning, call, result]));
}

#[test]
fn sends_back_the_thinking_of_messages_and_moves_the_cache_mark() {
    let call = |id: &str| json!({ "type": "tool_use", "id": id, "name": "shell", "input": { "command": ":" } });
    let content = json!([{ "type": "thinking", "thinking": "Hm.", "signature": "signed" }, call("a"), call("b")]);
    let answers = vec![(200, json!({ "content": content })), (200, json!({ "content": [] }))];
    let (requests, _) = converse("messages", answers);
    assert_eq!(requests[0]["messages"][0]["content"][0]["cache_control"]["type"], "ephemeral");
    assert_eq!(requests[1]["messages"][1]["content"], content);
    assert_eq!(requests[1]["messages"][2]["content"][1]["cache_control"]["type"], "ephemeral");
    assert_eq!(requests[1].to_string().matches("cache_control").count(), 1);
}
