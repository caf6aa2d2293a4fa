//! One process of the program, with runtime/server.c preloaded into it.

use super::Options;
use crate::shared::SHARED_DESCRIPTOR;
use std::{
    env,
    ffi::{OsStr, OsString},
    fs::File,
    io::{self, PipeReader, PipeWriter, Read, Write},
    os::{
        fd::{AsRawFd, BorrowedFd, OwnedFd},
        unix::{ffi::OsStrExt, process::CommandExt},
    },
    path::Path,
    process::{Child, Command, Stdio},
};

/// As in src/grading/vectors/observe.ts.
const FIXED_DATE: &str = "2021-11-23 14:37:52";
const LIBFAKETIME: &str = "/usr/$LIB/faketime/libfaketime.so.1";
const NEEDS_FORK: i32 = -1;
const START_MILLIS: i32 = 60_000;

pub enum Reply {
    /// As `wait` gives it.
    Status(i32),
    NeedsFork,
    Died,
    Silent,
}

/// What all the servers of one target have in common.
pub struct Launcher {
    command: Command,
    memory: OwnedFd,
    pub stdout: File,
    pub stderr: File,
}

pub struct Server {
    pub process: Child,
    requests: PipeWriter,
    replies: PipeReader,
}

/// Whether the variable is read before the server takes over, so that another value needs another server.
pub fn is_read_at_start(variable: &[u8]) -> bool {
    ["LD_", "FAKETIME", "ASAN_", "UBSAN_", "GLIBC_"].iter().any(|start| variable.starts_with(start.as_bytes()))
}

impl Launcher {
    /// The shared memory must have been made just before.
    pub fn new(command: Command, stdout: File, stderr: File) -> io::Result<Self> {
        // SAFETY: `Shared::create` leaves the descriptor open.
        let memory = unsafe { BorrowedFd::borrow_raw(SHARED_DESCRIPTOR) }.try_clone_to_owned()?;
        Ok(Self { command, memory, stdout, stderr })
    }

    pub fn start(&self, variables: &[Vec<u8>], cwd: &Path, options: &Options, forks: bool) -> io::Result<Server> {
        let mut command = Command::new(self.command.get_program());
        command.envs(self.command.get_envs().filter_map(|(name, value)| Some((name, value?))));
        for variable in variables {
            let mut sides = variable.splitn(2, |&byte| byte == b'=').map(OsStr::from_bytes);
            command.env(sides.next().unwrap_or_default(), sides.next().unwrap_or_default());
        }
        preload(&mut command)?;
        command.env("LD_BIND_NOW", "1").envs((!forks).then_some(("OXBENCH_STAY", "1")));
        command.envs(options.library.iter().map(|library| ("OXBENCH_LIBRARY", library)));
        command.stdin(Stdio::null()).stdout(self.stdout.try_clone()?).stderr(self.stderr.try_clone()?);

        let ((their_requests, requests), (replies, their_replies)) = (io::pipe()?, io::pipe()?);
        let passed = [self.memory.as_raw_fd(), their_requests.as_raw_fd(), their_replies.as_raw_fd()];
        let pass = move || {
            // SAFETY: the call takes no pointer.
            unsafe { libc::syscall(libc::SYS_close_range, 3, SHARED_DESCRIPTOR - 1, libc::CLOSE_RANGE_CLOEXEC) };
            // SAFETY: the call takes no pointer.
            let is_passed = (SHARED_DESCRIPTOR..).zip(passed).all(|(to, from)| unsafe { libc::dup2(from, to) } >= 0);
            if is_passed { Ok(()) } else { Err(io::Error::last_os_error()) }
        };
        // SAFETY: `pass` only makes system calls.
        let process = unsafe { command.pre_exec(pass) }.current_dir(cwd).process_group(0).spawn()?;
        // They would keep us from seeing the server end.
        drop((their_requests, their_replies));
        let mut server = Server { process, requests, replies };
        match server.reply(START_MILLIS) {
            Reply::Status(_) => Ok(server),
            _ => Err(io::Error::other("the program ended before its `main`, or is not dynamically linked")),
        }
    }
}

/// The server comes last, so that a vector's clock takes the place of its own.
fn preload(command: &mut Command) -> io::Result<()> {
    let value = |name: &str| {
        let own = command.get_envs().find(|(other, _)| *other == name);
        own.map_or_else(|| env::var_os(name), |(_, value)| value.map(OsString::from))
    };
    let tools = env::current_exe()?.with_file_name("");
    let is_sanitized = value("ASAN_OPTIONS").is_some();
    let mut libraries = Vec::from_iter(value("LD_PRELOAD"));
    match value("FAKETIME") {
        Some(date) if date == FIXED_DATE => libraries.push(tools.join("libfixedclock.so").into()),
        Some(_) if libraries.is_empty() => libraries.push(LIBFAKETIME.into()),
        _ => {}
    }
    if !libraries.is_empty() {
        command.env("OXBENCH_PRELOAD", libraries.join(OsStr::new(" ")));
    }
    libraries.push(tools.join(if is_sanitized { "libserve-sanitized.so" } else { "libserve.so" }).into());
    command.env("LD_PRELOAD", libraries.join(OsStr::new(" ")));
    Ok(())
}

impl Server {
    /// Runs the input that is in the shared memory.
    pub fn ask(&mut self, millis: i32) -> Reply {
        if self.requests.write_all(&[0]).is_err() { Reply::Died } else { self.reply(millis) }
    }

    fn reply(&mut self, millis: i32) -> Reply {
        let mut wanted = libc::pollfd { fd: self.replies.as_raw_fd(), events: libc::POLLIN, revents: 0 };
        // SAFETY: the call is given one entry.
        if unsafe { libc::poll(&raw mut wanted, 1, millis) } == 0 {
            return Reply::Silent;
        }
        let mut status = [0; 4];
        match self.replies.read_exact(&mut status).map(|()| i32::from_ne_bytes(status)) {
            Ok(NEEDS_FORK) => Reply::NeedsFork,
            Ok(status) => Reply::Status(status),
            Err(_) => Reply::Died,
        }
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}
