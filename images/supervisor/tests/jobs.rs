//! The real supervisor, spoken to as `bench` speaks to it. Never with `--own-ipc`: the IPC here is the machine's.

#[path = "../src/tests/scratch.rs"]
mod scratch;

use scratch::Scratch;
use serde_json::{Value, json};
use std::{
    io::{Read, Write},
    path::Path,
    process::{Child, Command, ExitStatus, Stdio},
};

struct Supervisor {
    child: Child,
    work: Scratch,
}

struct Answer {
    outcome: Value,
    /// Standard output, standard error, then each collected file.
    parts: Vec<String>,
}

fn shell(script: &str) -> Value {
    json!({ "program": "sh", "args": ["-c", script], "env": { "PATH": "/absent:/usr/bin:/bin" } })
}

impl Supervisor {
    fn start() -> Self {
        let work = Scratch::new();
        let mut command = Command::new(env!("CARGO_BIN_EXE_supervisor"));
        command.arg(&work.0).env("SECRET", "ours").stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null());
        Self { child: command.spawn().unwrap(), work }
    }

    fn send(&mut self, header: Value, body: &str) {
        let header = header.to_string();
        let [header_length, body_length] = [header.len(), body.len()].map(|length| (length as u32).to_be_bytes());
        let frame = [&header_length, &body_length, header.as_bytes(), body.as_bytes()].concat();
        self.child.stdin.as_mut().unwrap().write_all(&frame).unwrap();
    }

    fn send_job(&mut self, fields: Value, stdin: &str) {
        let mut job = json!({ "files": [], "cwd": self.work.0, "timeoutMs": 60_000, "outputLimit": 1 << 20 });
        job.as_object_mut().unwrap().extend(fields.as_object().unwrap().clone());
        self.send(json!({ "run": job }), stdin);
    }

    fn read(&mut self, length: usize) -> Vec<u8> {
        let mut bytes = vec![0; length];
        self.child.stdout.as_mut().unwrap().read_exact(&mut bytes).unwrap();
        bytes
    }

    fn answer(&mut self) -> Answer {
        let lengths = [self.read(4), self.read(4)].map(|bytes| u32::from_be_bytes(bytes.try_into().unwrap()) as usize);
        let header: Value = serde_json::from_slice(&self.read(lengths[0])).unwrap();
        let sizes: Vec<usize> = serde_json::from_value(header["sizes"].clone()).unwrap();
        assert_eq!(sizes.iter().sum::<usize>(), lengths[1]);
        let parts = sizes.into_iter().map(|size| String::from_utf8(self.read(size)).unwrap()).collect();
        Answer { outcome: header["outcome"].clone(), parts }
    }

    fn run(&mut self, fields: Value) -> Answer {
        self.send_job(fields, "");
        self.answer()
    }

    /// Waiting closes its input first.
    fn hang_up(&mut self) -> ExitStatus {
        self.child.wait().unwrap()
    }
}

impl Drop for Supervisor {
    fn drop(&mut self) {
        self.hang_up();
    }
}

#[test]
fn a_job_gets_its_input_and_gives_both_outputs_and_its_exit_code() {
    let mut supervisor = Supervisor::start();
    let more_than_a_pipe_holds = "x".repeat(300_000);
    supervisor.send_job(json!({ "command": shell("cat; echo oops >&2; exit 3") }), &more_than_a_pipe_holds);
    let Answer { outcome, parts } = supervisor.answer();
    assert!(parts == [&more_than_a_pipe_holds, "oops\n"]);
    assert_eq!(outcome["ending"]["code"], 3);
    assert_eq!(outcome["ending"]["stopped"], Value::Null);
    assert!(supervisor.hang_up().success());
}

#[test]
fn jobs_are_answered_in_order_and_each_starts_from_its_own_files() {
    let mut supervisor = Supervisor::start();
    let files = json!([{ "path": supervisor.work.0.join("given"), "blob": "one", "mode": 0o644 }]);
    supervisor.send(json!({ "put": { "blob": "one" } }), "content\n");
    supervisor.send_job(json!({ "files": files, "command": shell("echo changed > given; touch left; ls") }), "");
    supervisor.send_job(json!({ "files": files, "command": shell("ls; cat given") }), "");
    assert_eq!(supervisor.answer().parts[0], "given\nleft\n");
    assert_eq!(supervisor.answer().parts[0], "given\ncontent\n");
    assert_eq!(supervisor.work.names(), ["given"]);
}

#[test]
fn a_command_gets_only_the_name_and_the_variables_that_it_is_given() {
    let script = "echo $0 $GIVEN $SECRET";
    let command = json!({ "program": "/bin/sh", "arg0": "named", "args": ["-c", script], "env": { "GIVEN": "yes" } });
    assert_eq!(Supervisor::start().run(json!({ "command": command })).parts[0], "named yes\n");
}

#[test]
fn a_signal_is_reported_and_sigpipe_is_not_ignored() {
    let ending = &Supervisor::start().run(json!({ "command": shell("kill -PIPE $$") })).outcome["ending"];
    assert_eq!((&ending["code"], &ending["signal"]), (&Value::Null, &json!(libc::SIGPIPE)));
}

#[test]
fn a_command_that_cannot_start_says_why() {
    let answer = Supervisor::start().run(json!({ "command": { "program": "/absent", "args": [], "env": {} } }));
    assert!(answer.outcome["ending"]["startError"].as_str().unwrap().contains("No such file"));
    assert_eq!(answer.outcome["ending"]["code"], Value::Null);
}

#[test]
fn a_command_is_killed_at_its_time_limit() {
    let answer = Supervisor::start().run(json!({ "command": shell("sleep 60"), "timeoutMs": 20 }));
    assert_eq!(answer.outcome["ending"]["stopped"], "timeout");
    assert_eq!(answer.outcome["ending"]["signal"], libc::SIGKILL);
}

#[test]
fn output_may_reach_its_limit_but_not_pass_it() {
    let mut supervisor = Supervisor::start();
    let within = supervisor.run(json!({ "command": shell("printf 1234"), "outputLimit": 4 }));
    assert_eq!(within.outcome["ending"]["stopped"], Value::Null);
    let flood = supervisor.run(json!({ "command": shell("yes"), "outputLimit": 4 }));
    assert_eq!(flood.outcome["ending"]["stopped"], "output");
    assert_eq!(flood.parts[0], "y\ny\ny");
}

#[test]
fn a_process_that_is_left_behind_is_killed() {
    let mut supervisor = Supervisor::start();
    let Answer { outcome, parts } = supervisor.run(json!({ "command": shell("sleep 60 & echo $!") }));
    assert_eq!((&outcome["ending"]["code"], &outcome["ending"]["stopped"]), (&json!(0), &json!("strays")));
    assert!(!Path::new("/proc").join(parts[0].trim()).exists());
}

#[test]
fn a_setup_may_choose_the_folder_and_its_failure_stops_the_job() {
    let mut supervisor = Supervisor::start();
    let cwd_file = supervisor.work.0.join("cwd");
    let after = |script| json!({ "setup": { "command": shell(script), "cwdFile": cwd_file }, "command": shell("pwd") });
    let moved = supervisor.run(after("mkdir inner; echo inner > cwd"));
    assert_eq!(moved.parts[0], format!("{}/inner\n", supervisor.work.0.display()));
    assert_eq!(moved.outcome["setupFailed"], false);
    let failed = supervisor.run(after("echo broken >&2; exit 1"));
    assert_eq!(failed.parts, ["", "broken\n"]);
    assert_eq!(failed.outcome["setupFailed"], true);
}

#[test]
fn files_are_collected_and_a_folder_is_described_before_and_after() {
    let mut supervisor = Supervisor::start();
    let work = supervisor.work.0.clone();
    let made = work.join("made");
    let job = json!({ "command": shell("printf abc > made"), "collect": [made, work.join("absent")], "watch": work });
    let Answer { outcome, parts } = supervisor.run(job);
    assert_eq!(outcome["collected"], json!([made]));
    assert_eq!(outcome["written"].as_array().unwrap().len(), 1);
    assert_eq!(parts, ["", "", "abc", "abc"]);
    assert_eq!(outcome["before"].as_array().unwrap().len(), 1);
    assert_eq!((&outcome["after"][1]["path"], &outcome["after"][1]["mode"]), (&json!(made), &json!(0o644)));
}

#[test]
fn a_job_is_dropped_when_bench_hangs_up() {
    let mut supervisor = Supervisor::start();
    supervisor.send_job(json!({ "command": shell("sleep 30; touch finished") }), "");
    assert!(supervisor.hang_up().success());
    assert!(supervisor.work.names().is_empty());
}

#[test]
fn a_request_that_cannot_be_read_ends_it_with_an_error() {
    let mut supervisor = Supervisor::start();
    supervisor.send(json!({ "dance": {} }), "");
    assert_eq!(supervisor.hang_up().code(), Some(1));
}

#[test]
fn the_meter_writes_its_figures_and_ends_as_its_command_did() {
    let mut supervisor = Supervisor::start();
    let figures = supervisor.work.0.join("figures");
    let metered = |script| {
        let args = json!([figures, "/bin/sh", "-c", script]);
        json!({ "command": { "program": env!("CARGO_BIN_EXE_meter"), "args": args, "env": {} }, "collect": [figures] })
    };
    let exited = supervisor.run(metered("exit 7"));
    assert_eq!(exited.outcome["ending"]["code"], 7);
    let numbers: Vec<u64> = exited.parts[2].split(' ').map(|number| number.parse().unwrap()).collect();
    assert!(matches!(numbers[..], [_micros, peak] if peak > 0), "{numbers:?}");
    assert_eq!(supervisor.run(metered("kill -TERM $$")).outcome["ending"]["signal"], libc::SIGTERM);
}

#[test]
fn an_audit_names_what_a_command_starts_and_loads_but_not_what_its_setup_does() {
    let mut supervisor = Supervisor::start();
    let setup = json!({ "command": shell("cp /bin/true copy"), "cwdFile": "/absent" });
    let command = shell("ln -s /usr/bin/env alias && ./alias ./copy");
    let Answer { outcome, .. } = supervisor.run(json!({ "audit": true, "setup": setup, "command": command }));
    let acts = outcome["acts"].as_array().unwrap();
    let has = |kind: &str, part: &str| acts.iter().any(|act| act["kind"] == kind && act.to_string().contains(part));
    assert!(has("starts", "/ln\"") && has("starts", "/env\"") && has("loads", "/libc") && has("runsOwnFile", ""));
    assert!(!has("starts", "/cp\"") && !has("writesCode", ""));
}

#[test]
fn an_audited_command_that_cannot_start_says_why() {
    let command = json!({ "program": "/absent", "args": [], "env": {} });
    let mut supervisor = Supervisor::start();
    assert!(supervisor.run(json!({ "audit": true, "command": command })).outcome["ending"]["startError"].is_string());
    assert_eq!(supervisor.run(json!({ "audit": true, "command": shell("echo next") })).parts[0], "next\n");
}

#[test]
fn a_file_of_the_job_may_be_touched_but_not_rewritten() {
    let mut supervisor = Supervisor::start();
    let files = json!([{ "path": supervisor.work.0.join("given"), "blob": "one", "mode": 0o755 }]);
    supervisor.send(json!({ "put": { "blob": "one" } }), "old\n");
    for (script, is_rewritten) in [("touch -t 200101010000 given; chmod 0 given", false), ("echo new > given", true)] {
        let command = shell(&format!("sleep 0.02; {script}"));
        let Answer { outcome, .. } = supervisor.run(json!({ "audit": true, "files": files, "command": command }));
        assert_eq!(outcome["acts"].to_string().contains("writesCode"), is_rewritten);
    }
}
