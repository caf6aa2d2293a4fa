//! Runs inputs on any dynamically linked executable, traced or not, and makes a digest of each answer.

// A folder named `target` would be taken for cargo's own, and left out of the repository and the image.
#[path = "serving/processor.rs"]
mod processor;
#[path = "serving/server.rs"]
mod server;
#[cfg(test)]
#[path = "serving/tests.rs"]
mod tests;

use crate::{
    folder::Folder,
    input::Input,
    random::hash,
    shared::{Shared, memory_file},
};
use processor::Processor;
use serde::{Deserialize, Serialize};
use server::{Launcher, Reply, Server, is_read_at_start};
use std::{fs::File, io, os::unix::fs::FileExt, path::PathBuf, process::Command};

/// On top of the limit on CPU time, for a program that waits for what never comes.
const WAITING_MILLIS: u32 = 10_000;
const MOST_SERVERS: usize = 8;
/// As in runtime/server.c.
const LARGEST_FILE: usize = 1 << 20;

/// Made to be flattened into a request. Set them before the first run.
#[derive(Clone, Deserialize)]
#[serde(rename_all = "camelCase", default)]
pub struct Options {
    /// The digest holds all of standard error, and not just whether there is any.
    pub exact_stderr: bool,
    pub ignores_files: bool,
    /// Of one run, besides the time that its steps take.
    pub cpu_millis: u32,
    /// Every input gets a process of its own.
    pub always_forks: bool,
    /// One that the program opens with `dlopen`, as a runner does. It is loaded once, and not for each input.
    pub library: Option<PathBuf>,
}

impl Default for Options {
    fn default() -> Self {
        Self { exact_stderr: false, ignores_files: false, cpu_millis: 1000, always_forks: false, library: None }
    }
}

#[derive(Clone, Copy, Debug, Hash, PartialEq)]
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

/// The variables that a server was started with, and whether it forks.
type ServerKey = (Vec<Vec<u8>>, bool);

pub struct Target {
    pub shared: &'static mut Shared,
    pub folder: Folder,
    pub step_limit: u64,
    pub options: Options,
    /// Of the last run: how it went, and the bytes that it took to set it up.
    pub outcome: Outcome,
    pub copied: usize,
    /// Of the last run's answer. For a run that did not come to its own end, it tells only the `Ending`.
    pub digest: u64,
    /// Of what the last run wrote to standard output.
    pub output_hash: u64,
    /// How many runs have had a process of their own.
    pub forks: u64,
    forks_in_a_row: u64,
    processor: Processor,
    launcher: Launcher,
    servers: Vec<(ServerKey, Server)>,
    buffer: Vec<u8>,
    printed: usize,
}

impl Target {
    /// Of the command, only the program and the variables count. A program that cannot be served fails at its first run.
    /// The sanitized C is told by `ASAN_OPTIONS`.
    pub fn start(command: Command, folder: Folder, step_limit: u64) -> io::Result<Self> {
        Ok(Self {
            shared: Shared::create()?,
            launcher: Launcher::new(command, memory_file(libc::O_APPEND)?, memory_file(libc::O_APPEND)?)?,
            folder,
            step_limit,
            options: Options::default(),
            outcome: Outcome::default(),
            copied: 0,
            digest: 0,
            output_hash: 0,
            forks: 0,
            forks_in_a_row: 0,
            processor: Processor::new(),
            servers: Vec::new(),
            buffer: vec![0; 2 * LARGEST_FILE],
            printed: 0,
        })
    }

    /// What the run did is then in `digest`, `output_hash`, `shared`, `outcome` and `folder`.
    pub fn run(&mut self, input: &Input, logging: bool) -> io::Result<Ending> {
        let reply = self.ask_either(input, logging)?;
        let (ending, code) = match reply {
            Reply::Silent => (Ending::OutOfTime, 0),
            Reply::Died | Reply::NeedsFork => (Ending::Crashed, 0),
            Reply::Status(_) if self.shared.steps > self.step_limit => (Ending::OutOfSteps, 0),
            Reply::Status(status) if libc::WIFEXITED(status) => (Ending::Exited, libc::WEXITSTATUS(status)),
            Reply::Status(status) if libc::WTERMSIG(status) == libc::SIGPROF => (Ending::OutOfTime, 0),
            Reply::Status(_) => (Ending::Crashed, 0),
        };
        let length = self.launcher.stdout.read_at(&mut self.buffer[..LARGEST_FILE], 0)?;
        self.printed = length;
        self.output_hash = hash(&self.buffer[..length]);
        let wanted = if self.options.exact_stderr { LARGEST_FILE } else { 1 };
        let complaint = self.launcher.stderr.read_at(&mut self.buffer[length..][..wanted], 0)?;
        self.outcome = Outcome { code, printed: length > 0, complained: complaint > 0 };

        self.digest = if ending == Ending::Exited {
            let stderr =
                if self.options.exact_stderr { hash(&self.buffer[length..][..complaint]) } else { complaint as u64 };
            let is_unchanged = self.options.ignores_files || self.shared.only_read().is_some();
            hash((code, self.output_hash, stderr, if is_unchanged { 0 } else { self.folder.changes(input) }))
        } else {
            hash(ending)
        };
        Ok(ending)
    }

    /// Tries one process first. A program that needs a fork time after time is tried so less and less often.
    fn ask_either(&mut self, input: &Input, logging: bool) -> io::Result<Reply> {
        let is_due = self.forks_in_a_row < 16 || self.forks_in_a_row.is_multiple_of(16);
        if is_due && !self.options.always_forks {
            let reply = self.ask(input, logging, false)?;
            if !matches!(reply, Reply::NeedsFork | Reply::Died) {
                self.forks_in_a_row = 0;
                return Ok(reply);
            }
            (self.outcome.printed, self.outcome.complained) = (true, true);
        }
        self.forks += 1;
        self.forks_in_a_row += 1;
        self.ask(input, logging, true)
    }

    fn ask(&mut self, input: &Input, logging: bool, forks: bool) -> io::Result<Reply> {
        self.copied = input.stdin.len() + self.folder.set(input, self.shared.only_read())?;
        self.processor.keep_together(self.servers.iter().map(|(_, server)| server.process.id()));
        let index = self.find_server(input, forks)?;
        self.shared.reset(self.step_limit, logging);
        self.shared.cpu_millis = self.options.cpu_millis.max(1);
        self.shared.put(input, &self.folder.root.join(&input.cwd));
        let Launcher { stdout, stderr, .. } = &self.launcher;
        for (stream, was_used) in [(stdout, self.outcome.printed), (stderr, self.outcome.complained)] {
            if was_used {
                stream.set_len(0)?;
            }
        }
        let millis = self.options.cpu_millis.saturating_mul(10).saturating_add(WAITING_MILLIS);
        let reply = self.servers[index].1.ask(i32::try_from(millis).unwrap_or(i32::MAX));
        if matches!(reply, Reply::Died | Reply::Silent) {
            self.servers.remove(index);
            self.shared.forget_files();
            if self.shared.child > 1 {
                // SAFETY: the call takes no pointer.
                unsafe { libc::kill(-std::mem::take(&mut self.shared.child), libc::SIGKILL) };
            }
        }
        Ok(reply)
    }

    fn find_server(&mut self, input: &Input, forks: bool) -> io::Result<usize> {
        let key = (input.variables.iter().filter(|variable| is_read_at_start(variable)).cloned().collect(), forks);
        if let Some(index) = self.servers.iter().position(|(other, _)| *other == key) {
            return Ok(index);
        }
        if self.servers.len() == MOST_SERVERS {
            self.servers.remove(0);
        }
        // A library's constructor may take steps and print.
        self.shared.reset(u64::MAX, false);
        (self.outcome.printed, self.outcome.complained) = (true, true);
        let server = self.launcher.start(&key.0, &self.folder.root, &self.options, forks)?;
        self.servers.push((key, server));
        Ok(self.servers.len() - 1)
    }

    /// What the last run wrote to standard output.
    pub fn printed(&self) -> &[u8] {
        &self.buffer[..self.printed]
    }

    /// What the last run wrote to the file, or else to standard output, unless it is longer than `most`.
    pub fn output(&self, path: Option<&PathBuf>, most: u64) -> Option<Vec<u8>> {
        let open = |path| File::open(self.folder.root.join(path));
        let file = path.map_or_else(|| self.launcher.stdout.try_clone(), open).ok()?;
        let length = Some(file.metadata().ok()?.len()).filter(|&length| length <= most)?;
        let mut bytes = vec![0; length as usize];
        file.read_exact_at(&mut bytes, 0).ok().map(|()| bytes)
    }
}
