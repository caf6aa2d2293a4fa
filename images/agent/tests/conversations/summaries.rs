use crate::support::*;
use serde_json::Value;

const ASKS: &str = "Reply with that summary now";
const KNOWN_WINDOW: Start = Start { window: Some(90_000), resume: None };

/// The text of a request that holds one message from the user, and no signature.
fn fresh(request: &Value) -> String {
    let turns: Vec<_> = items(request).iter().filter(|item| item["role"] != "system").collect();
    assert!(turns.len() == 1 && !request.to_string().contains("SIGNED"), "{request}");
    let content = &turns[0]["content"];
    let text = content.as_str().or(content[0]["text"].as_str()).unwrap();
    text.strip_prefix("The task.\n\n").unwrap().into()
}

#[test]
fn summarises_before_a_known_window_is_full() {
    for protocol in PROTOCOLS {
        let step = |tokens| counted(protocol, tokens, runs(protocol, ":"));
        let say = |text| says(protocol, text);
        let answers = vec![step(59_000), step(61_000), say("First."), step(61_000), say("Second."), say("Done.")];
        let (requests, output) = converse_from(KNOWN_WINDOW, protocol, answers);
        assert!(output.status.success());
        let asks: Vec<_> = requests.iter().map(|request| request.to_string().contains(ASKS)).collect();
        assert_eq!(asks, [false, false, true, false, true, false]);
        assert_eq!(items(&requests[2]).len(), items(&requests[1]).len() + if protocol == "responses" { 4 } else { 3 });
        assert!(fresh(&requests[3]).contains("First."));
        assert!(fresh(&requests[5]).contains("Second.") && !fresh(&requests[5]).contains("First."));
    }
}

#[test]
fn summarises_a_transcript_after_a_refusal_and_is_not_refused_again() {
    for protocol in PROTOCOLS {
        let steps = |count| vec![runs(protocol, "seq 1000"); count];
        let say = |text| says(protocol, text);
        let answers = [steps(4), vec![too_long(), say("First.")], steps(3), vec![say("Second."), say("Done.")]];
        let (requests, output) = converse(protocol, answers.concat());
        assert!(output.status.success());
        let transcript = fresh(&requests[5]);
        assert!(transcript.contains("You ran:\nseq 1000\n\nYou saw:\n1\n2\n") && transcript.contains(ASKS));
        assert!(fresh(&requests[6]).contains("First."));
        assert!(fresh(&requests[10]).contains("Second."));
    }
}

#[test]
fn goes_on_from_the_transcript_if_the_model_writes_no_summary() {
    let step = || counted("chat", 80_000, runs("chat", "echo one"));
    let answers = vec![step(), runs("chat", "echo two"), says("chat", ""), says("chat", "Done.")];
    let (requests, _) = converse_from(KNOWN_WINDOW, "chat", answers);
    assert!(fresh(&requests[2]).contains(ASKS));
    let notes = fresh(&requests[3]);
    assert!(notes.contains("You saw:\none\n") && !notes.contains(ASKS) && !notes.contains("two"));
}

#[test]
fn begins_anew_when_its_history_is_refused() {
    let step = || runs("messages", ":");
    let refusal = || refuses("messages.1.content.0: Invalid `signature` in `thinking` block");
    let (requests, output) = converse("messages", vec![step(), step(), refusal(), refusal(), step()]);
    assert!(fresh(&requests[3]).contains(ASKS));
    assert!(requests.len() == 4 && !output.status.success());
}

#[test]
fn gives_up_when_nothing_is_left_to_shorten() {
    let answers = [vec![runs("chat", "yes é | head -n 2000"); 3], vec![too_long(); 20]].concat();
    let (requests, output) = converse("chat", answers);
    let lengths: Vec<_> = requests[4..].iter().map(|request| fresh(request).len()).collect();
    assert!(lengths.len() > 1 && lengths.is_sorted_by(|a, b| a > b) && requests.len() < 10);
    assert!(!output.status.success() && String::from_utf8_lossy(&output.stderr).contains("refused with status 400"));
}

#[test]
fn goes_on_from_any_request_as_if_it_had_never_stopped() {
    for protocol in PROTOCOLS {
        let step = |command| runs(protocol, command);
        let say = |text| says(protocol, text);
        let look = || step("env | grep RESUME; ls $TMPDIR | grep resume");
        let answers = [
            vec![look(), say(""), say(""), counted(protocol, 80_000, step("echo é")), say("First.")],
            vec![step("seq 1000"), step("seq 1000"), too_long(), too_long(), say("Second.")],
            vec![step("seq 100000"), step("seq 100000"), step("seq 100000"), say("Third."), look(), say("Done.")],
        ]
        .concat();
        let (undisturbed, _) = converse_from(KNOWN_WINDOW, protocol, answers.clone());
        assert_eq!(undisturbed.len(), answers.len());
        for (index, request) in undisturbed.iter().enumerate() {
            let start = Start { resume: Some(request), window: None };
            let (resumed, output) = converse_from(start, protocol, answers[index..].to_vec());
            assert!(output.status.success());
            assert!(resumed == undisturbed[index..], "{protocol}, from request {index}");
        }
    }
}
