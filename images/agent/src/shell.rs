//! The one tool: a command with a time limit.

use crate::output::Output;
use crate::wording;
use std::io::{self, PipeReader, Read};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};

/// More than a pipe holds, so it takes in all that an ended command wrote, whatever a stray child goes on writing.
const READ_BYTES: usize = 1 << 20;

/// At most `shown` bytes of the output are returned.
pub fn run(command: &str, timeout_secs: u64, shown: usize) -> io::Result<String> {
    let (mut pipe, writer) = io::pipe()?;
    // It is the command that is waited for, and not the end of its output, which a child in the background may hold open.
    let (exited, closed_at_exit) = io::pipe()?;
    // An argument holds at most 128 KiB, and a command that writes a file may be longer.
    let script = std::env::temp_dir().join("long-command.sh");
    let mut bash = Command::new("bash");
    if command.len() < 100_000 {
        bash.args(["-c", command]);
    } else {
        std::fs::write(&script, command)?;
        bash.arg(&script);
    }
    let mut child = bash.stdin(Stdio::null()).stdout(writer.try_clone()?).stderr(writer).process_group(0).spawn()?;
    let id = child.id() as libc::pid_t;
    let waiter = std::thread::Builder::new().spawn(move || {
        let _held = closed_at_exit;
        child.wait()
    });

    let deadline = Instant::now() + Duration::from_secs(timeout_secs);
    let mut output = Output::new(shown);
    let mut buffer = vec![0; READ_BYTES];
    let mut read = |wait: Duration| {
        let [has_output, has_exited] = wait_for([&pipe, &exited], wait);
        if has_output {
            let count = pipe.read(&mut buffer).unwrap_or(0);
            output.push(&buffer[..count]);
        }
        has_exited
    };
    let mut has_exited = false;
    while !has_exited && Instant::now() < deadline {
        has_exited = read(deadline.saturating_duration_since(Instant::now()));
    }
    // SAFETY: neither takes a pointer.
    unsafe {
        libc::killpg(id, libc::SIGKILL);
        if !has_exited {
            libc::kill(id, libc::SIGKILL);
        }
    }
    let status = waiter?.join().map_err(|_| io::Error::other("it could not be waited for"))??;
    read(Duration::ZERO);
    let _ = std::fs::remove_file(script);

    let text = output.into_text(command);
    let line_end = if text.is_empty() || text.ends_with('\n') { "" } else { "\n" };
    let ending = if has_exited { wording::ended(status) } else { wording::timed_out(timeout_secs) };
    Ok(format!("{text}{line_end}{ending}"))
}

/// Which of the pipes can be read or are closed.
fn wait_for(pipes: [&PipeReader; 2], wait: Duration) -> [bool; 2] {
    let mut watched = pipes.map(|pipe| libc::pollfd { fd: pipe.as_raw_fd(), events: libc::POLLIN, revents: 0 });
    // SAFETY: the pointer is to two live pollfds.
    unsafe { libc::poll(watched.as_mut_ptr(), 2, wait.as_micros().div_ceil(1000) as i32) };
    watched.map(|pipe| pipe.revents != 0)
}
