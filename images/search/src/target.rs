//! Runs inputs through the fork server of runtime/server.c.

use crate::{
    input::Input,
    shared::{Shared, memory_file},
};
use std::{
    fs::{self, File},
    io::{self, Read, Write},
    os::{fd::OwnedFd, unix::net::UnixStream},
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

pub struct Target {
    pub shared: &'static mut Shared,
    pub step_limit: u64,
    server: Child,
    socket: UnixStream,
    output: File,
    folder: PathBuf,
}

impl Target {
    /// The program works in `folder`, which is made here and emptied after each run.
    pub fn start(mut command: Command, folder: PathBuf, step_limit: u64) -> io::Result<Self> {
        fs::create_dir(&folder)?;
        let shared = Shared::create()?;
        let (mut socket, theirs) = UnixStream::pair()?;
        let output = memory_file(libc::O_APPEND)?;
        command.env("OXBENCH_SERVE", "1").env("LD_BIND_NOW", "1").current_dir(&folder);
        command.stdin(OwnedFd::from(theirs)).stdout(output.try_clone()?).stderr(output.try_clone()?);
        let server = command.spawn()?;
        // It holds the other end, which would keep us from seeing the server end.
        drop(command);
        socket.read_exact(&mut [0; 4]).map_err(|_| io::Error::other("the program ended before its `main`"))?;
        Ok(Self { shared, step_limit, server, socket, output, folder })
    }

    /// What the run did is then in `shared`.
    pub fn run(&mut self, input: &Input, logging: bool) -> io::Result<Ending> {
        self.shared.reset(self.step_limit, logging);
        self.shared.put(input);
        let mut status = [0; 4];
        self.socket.write_all(&[0])?;
        self.socket.read_exact(&mut status)?;
        self.output.set_len(0)?;
        for entry in fs::read_dir(&self.folder)? {
            let path = entry?.path();
            fs::remove_file(&path).or_else(|_| fs::remove_dir_all(&path))?;
        }
        let status = i32::from_ne_bytes(status);
        Ok(match libc::WIFSIGNALED(status).then(|| libc::WTERMSIG(status)) {
            Some(libc::SIGALRM) => Ending::OutOfTime,
            Some(_) => Ending::Crashed,
            None if self.shared.steps > self.step_limit => Ending::OutOfSteps,
            None => Ending::Exited,
        })
    }
}

impl Drop for Target {
    fn drop(&mut self) {
        let _ = self.server.kill();
        let _ = self.server.wait();
    }
}
