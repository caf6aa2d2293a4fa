//! The one tool: a command with a time limit, and its output clipped.

use crate::wording;
use std::io::{self, PipeReader, Read};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// Bytes kept of the output's start, and as many of its end.
const KEPT: usize = 12_000;
const POLL_MS: i32 = 5;
/// More than a pipe holds, so it takes in all that an ended command wrote, whatever a stray child goes on writing.
const READ_BYTES: usize = 1 << 20;

pub fn run(command: &str, timeout_secs: u64) -> io::Result<String> {
    let (mut pipe, writer) = io::pipe()?;
    // An argument holds at most 128 KiB, and a command that writes a file may be longer.
    let script = std::env::temp_dir().join(format!("command-{}.sh", std::process::id()));
    let mut bash = Command::new("bash");
    if command.len() < 100_000 {
        bash.args(["-c", command]);
    } else {
        std::fs::write(&script, command)?;
        bash.arg(&script);
    }
    let mut child = bash.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer).process_group(0).spawn()?;

    // It is the command that is waited for, and not the end of the pipe, which a child in the background may hold open.
    let deadline = Instant::now() + Duration::from_secs(timeout_secs);
    let mut output = Clipped::default();
    let mut buffer = vec![0; READ_BYTES];
    let ending = loop {
        output.push(read_ready(&mut pipe, &mut buffer, POLL_MS));
        if let Some(status) = child.try_wait()? {
            break wording::ended(status);
        }
        if Instant::now() >= deadline {
            break wording::timed_out(timeout_secs);
        }
    };
    // SAFETY: takes no pointer.
    unsafe { libc::killpg(child.id() as libc::pid_t, libc::SIGKILL) };
    let _ = child.kill();
    child.wait()?;
    output.push(read_ready(&mut pipe, &mut buffer, 0));
    let _ = std::fs::remove_file(script);

    let text = output.text();
    let line_end = if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
    Ok(format!("{text}{line_end}{ending}"))
}

fn read_ready<'a>(pipe: &mut PipeReader, buffer: &'a mut [u8], wait_ms: i32) -> &'a [u8] {
    let mut watched = libc::pollfd { fd: pipe.as_raw_fd(), events: libc::POLLIN, revents: 0 };
    // SAFETY: the pointer is to one live pollfd.
    let ready = unsafe { libc::poll(&mut watched, 1, wait_ms) } > 0;
    let count = if ready { pipe.read(buffer).unwrap_or(0) } else { 0 };
    &buffer[..count]
}

#[derive(Default)]
struct Clipped {
    bytes: Vec<u8>,
    left_out: usize,
}

impl Clipped {
    fn push(&mut self, more: &[u8]) {
        self.bytes.extend_from_slice(more);
        if self.bytes.len() > 2 * KEPT {
            self.left_out += self.bytes.drain(KEPT..self.bytes.len() - KEPT).len();
        }
    }

    fn text(mut self) -> String {
        if self.left_out > 0 {
            self.bytes.splice(KEPT..KEPT, wording::left_out(self.left_out).into_bytes());
        }
        String::from_utf8_lossy(&self.bytes).into_owned()
    }
}
