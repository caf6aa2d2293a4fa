use crate::support::*;
use serde_json::json;

/// What the model is shown after each of its calls.
fn seen_after(start: Start, mut calls: Vec<Answer>) -> Vec<String> {
    calls.push(says("chat", "Done."));
    let (requests, output) = converse_from(start, "chat", calls);
    assert!(output.status.success());
    requests[1..].iter().map(|request| items(request).last().unwrap()["content"].as_str().unwrap().into()).collect()
}

fn run(commands: &[&str]) -> Vec<String> {
    seen_after(Start::default(), commands.iter().map(|command| runs("chat", command)).collect())
}

#[test]
fn shows_both_streams_and_the_status() {
    assert_eq!(run(&["echo out; printf 'err\\377' >&2; cat; exit 3"]), ["out\nerr\u{fffd}\n[exit status: 3]"]);
}

#[test]
fn shows_both_ends_of_long_output_and_keeps_the_rest_to_read_in_parts() {
    let seen =
        run(&["seq 100000", "tail -n 50000 $TMPDIR/long-output.txt", "sed -n 3000,3001p $TMPDIR/long-output.txt"]);
    assert!(seen[0].starts_with("1\n2\n") && seen[0].ends_with("\n100000\n[exit status: 0]"));
    assert!(seen[0].contains("\n2621\n26\n[564895 bytes left out, in lines 2622 to 98001. The whole output is in /"));
    assert!(seen[0].contains("]\n8001\n98002\n"));
    assert_eq!(seen[2], "3000\n3001\n[exit status: 0]");
}

#[test]
fn saves_only_the_start_of_a_huge_output() {
    let seen = run(&["seq 1000000", "wc -c < $TMPDIR/long-output.txt"]);
    assert!(seen[0].contains("The start of the output is in /") && seen[0].ends_with("\n1000000\n[exit status: 0]"));
    assert_eq!(seen[1], "2097152\n[exit status: 0]");
}

#[test]
fn shows_less_to_a_small_window() {
    let seen = seen_after(Start { window: Some(8000), ..Start::default() }, vec![runs("chat", "seq 100000")]);
    assert!(seen[0].contains("[584895 bytes left out"));
}

#[test]
fn runs_a_command_too_long_for_an_argument() {
    assert_eq!(run(&[&format!("printf {} | wc -c", "x".repeat(200_000))]), ["200000\n[exit status: 0]"]);
}

#[test]
fn kills_a_command_that_hangs_and_waits_for_no_child() {
    let hang = json!({ "command": "echo begun; sleep 1000", "timeout_secs": 2 }).to_string();
    assert_eq!(seen_after(Start::default(), vec![chat_call(&hang, "tool_calls")]), ["begun\n[killed after 2 s]"]);
    assert_eq!(run(&["sleep 1000 & echo left"]), ["left\n[exit status: 0]"]);
}

#[test]
fn runs_no_call_that_is_cut_off() {
    assert!(seen_after(Start::default(), vec![chat_call(r#"{"command":"ls"}"#, "length")])[0].contains("length limit"));
}
