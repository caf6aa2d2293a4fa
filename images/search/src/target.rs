//! Runs inputs through the fork server of runtime/server.c.

use crate::{
    folder::Folder,
    input::Input,
    shared::{Shared, memory_file},
};
use serde::Serialize;
use std::{
    fs::File,
    io::{self, Read, Write},
    os::{
        fd::OwnedFd,
        unix::{fs::FileExt, net::UnixStream},
    },
    path::PathBuf,
    process::{Child, Command},
};

#[derive(PartialEq)]
pub enum Ending {
    Exited,
    /// By a signal, which too much output or memory also brings.
    Crashed,
    OutOfSteps,
    /// The only ending that depends on the clock.
    OutOfTime,
}

/// How a run that came to its own end went.
#[derive(Clone, Copy, Default, Serialize)]
pub struct Outcome {
    code: i32,
    /// Whether it wrote to standard output, and to standard error.
    printed: bool,
    complained: bool,
}

impl Outcome {
    /// The status alone does not tell: `diff` and many a solver give their result by it.
    pub fn is_error(self) -> bool {
        self.code != 0 && (self.complained || !self.printed)
    }
}

pub struct Target {
    pub shared: &'static mut Shared,
    pub folder: Folder,
    pub step_limit: u64,
    /// Of the last run: how it went, and the bytes that it took to set it up.
    pub outcome: Outcome,
    pub copied: usize,
    server: Child,
    socket: UnixStream,
    stdout: File,
    stderr: File,
}

impl Target {
    pub fn start(mut command: Command, folder: Folder, step_limit: u64) -> io::Result<Self> {
        let shared = Shared::create()?;
        let (mut socket, theirs) = UnixStream::pair()?;
        let (stdout, stderr) = (memory_file(libc::O_APPEND)?, memory_file(libc::O_APPEND)?);
        command.env("OXBENCH_SERVE", "1").env("LD_BIND_NOW", "1").current_dir(&folder.root);
        command.stdin(OwnedFd::from(theirs)).stdout(stdout.try_clone()?).stderr(stderr.try_clone()?);
        let server = command.spawn()?;
        // It holds the other end, which would keep us from seeing the server end.
        drop(command);
        socket.read_exact(&mut [0; 4]).map_err(|_| io::Error::other("the program ended before its `main`"))?;
        Ok(Self { shared, folder, step_limit, outcome: Outcome::default(), copied: 0, server, socket, stdout, stderr })
    }

    /// What the run did is then in `shared`, `outcome` and `folder`.
    pub fn run(&mut self, input: &Input, logging: bool) -> io::Result<Ending> {
        self.shared.reset(self.step_limit, logging);
        self.shared.put(input, &self.folder.root.join(&input.cwd));
        self.copied = input.stdin.len() + self.folder.set(input)?;
        for (stream, was_used) in [(&self.stdout, self.outcome.printed), (&self.stderr, self.outcome.complained)] {
            if was_used {
                stream.set_len(0)?;
            }
        }
        let mut status = [0; 4];
        self.socket.write_all(&[0])?;
        self.socket.read_exact(&mut status)?;
        let status = i32::from_ne_bytes(status);
        let (printed, complained) = (self.stdout.metadata()?.len() > 0, self.stderr.metadata()?.len() > 0);
        self.outcome = Outcome { code: libc::WEXITSTATUS(status), printed, complained };
        Ok(match libc::WIFSIGNALED(status).then(|| libc::WTERMSIG(status)) {
            Some(libc::SIGALRM) => Ending::OutOfTime,
            Some(_) => Ending::Crashed,
            None if self.shared.steps > self.step_limit => Ending::OutOfSteps,
            None => Ending::Exited,
        })
    }

    /// What the last run wrote to the file, or else to standard output, unless it is longer than `most`.
    pub fn output(&self, path: Option<&PathBuf>, most: u64) -> Option<Vec<u8>> {
        let file = path.map_or_else(|| self.stdout.try_clone(), |path| File::open(self.folder.root.join(path))).ok()?;
        let length = Some(file.metadata().ok()?.len()).filter(|&length| length <= most)?;
        let mut bytes = vec![0; length as usize];
        file.read_exact_at(&mut bytes, 0).ok().map(|()| bytes)
    }
}

impl Drop for Target {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
