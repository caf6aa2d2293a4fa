use crate::support::*;
use serde_json::{Value, json};

#[test]
fn only_adds_to_the_conversation_and_sends_signatures_back() {
    for protocol in PROTOCOLS {
        let answers = vec![runs(protocol, "echo 1"), runs(protocol, "echo 2"), says(protocol, "Done.")];
        let (requests, output) = converse(protocol, answers);
        assert!(output.status.success());
        let unmarked =
            |request: &Value| json!(items(request)).to_string().replace(r#""cache_control":{"type":"ephemeral"},"#, "");
        for pair in requests.windows(2) {
            assert!(unmarked(&pair[1]).starts_with(unmarked(&pair[0]).trim_end_matches(']')));
        }
        assert_eq!(requests[2].to_string().matches("SIGNED").count(), 2);
        assert_eq!(requests[2].to_string().matches("cache_control").count(), usize::from(protocol == "messages"));
        assert_eq!(
            items(&requests[2]).last().unwrap()["content"][0]["cache_control"].is_object(),
            protocol == "messages"
        );
    }
}

#[test]
fn sends_back_no_arguments_but_the_json_of_an_object() {
    for (arguments, finish) in
        [(r#"{"command": "echo "hi"#, "tool_calls"), (r#"["ls"]"#, "tool_calls"), (r#"{"comm"#, "length")]
    {
        let (requests, _) = converse("chat", vec![chat_call(arguments, finish), says("chat", "Done.")]);
        assert_eq!(items(&requests[1])[2]["tool_calls"][0]["function"]["arguments"], "{}");
        assert!(items(&requests[1])[3]["content"].as_str().unwrap().contains("was run."));
    }
    let call = json!({ "type": "function_call", "call_id": "a", "name": "shell<|channel|>", "arguments": "" });
    let (requests, _) = converse("responses", vec![(200, json!({ "output": [call] })), says("responses", "Done.")]);
    assert_eq!(
        items(&requests[1])[1],
        json!({ "type": "function_call", "call_id": "a", "name": "unknown", "arguments": "{}" })
    );
}

fn with_reasoning() -> Answer {
    let (status, mut body) = runs("chat", ":");
    body["choices"][0]["message"]["reasoning_content"] = "Hm.".into();
    (status, body)
}

#[test]
fn sends_back_whatever_else_a_message_holds() {
    let (requests, _) = converse("chat", vec![with_reasoning(), says("chat", "Done.")]);
    assert_eq!(items(&requests[1])[2]["reasoning_content"], "Hm.");
}

#[test]
fn gives_up_on_a_server_that_takes_no_turn_back() {
    let missed = refuses("The `reasoning_content` in the thinking mode must be passed back to the API.");
    let (requests, output) = converse("chat", vec![with_reasoning(), missed, says("chat", "Done.")]);
    assert_eq!(requests.len(), 2);
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("must be passed back"));
}

#[test]
fn asks_again_after_a_lost_call() {
    let ends = |text: &str, finish| ("chat", chat(json!({ "role": "assistant", "content": text }), finish));
    let lost = [
        ends("I will list the files.", "function_call_filter: MALFORMED_FUNCTION_CALL"),
        ends("", "tool_calls"),
        ("chat", refuses("Failed to call a function. See 'failed_generation' for more details.")),
    ];
    for (protocol, answer) in lost.into_iter().chain(PROTOCOLS.map(|protocol| (protocol, says(protocol, "")))) {
        let answers = vec![answer.clone(), answer, runs(protocol, "echo ran"), says(protocol, "Done.")];
        let (requests, output) = converse(protocol, answers);
        assert!(output.status.success());
        assert_eq!(items(&requests[1]), items(&requests[0]));
        assert!(items(&requests[2]).last().unwrap().to_string().contains("Call the tool again"));
        assert!(requests[3].to_string().contains(r"ran\n[exit status: 0]"));
    }
}

#[test]
fn gives_up_after_five_useless_replies_in_a_row_and_says_why() {
    for finish in ["MALFORMED_FUNCTION_CALL", "length"] {
        let useless = |count| vec![chat(json!({ "role": "assistant" }), finish); count];
        let (requests, output) = converse("chat", [useless(4), vec![runs("chat", ":")], useless(9)].concat());
        assert_eq!(requests.len(), 10);
        assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains(finish));
    }
}
