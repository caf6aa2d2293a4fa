//! A time limit that leaves out waiting for a processor, so that a busy machine does not fail a translation.

use std::{
    fs,
    path::{Path, PathBuf},
    process,
    time::{Duration, Instant},
};

/// A command can keep the processors busy itself. `src/sandbox/supervisor.ts` allows for this factor.
pub const MOST_STRETCH: u32 = 4;

pub struct Clock {
    began: Instant,
    limit: Duration,
}

impl Clock {
    pub fn start(limit: Duration) -> Self {
        Self { began: Instant::now(), limit }
    }

    pub fn earliest_deadline(&self) -> Instant {
        self.began + self.limit
    }

    /// Later by as long as any one living thread has been ready to run and not running.
    pub fn deadline(&self, pid: libc::pid_t) -> Instant {
        let waited = waits(pid).map(|(_, waited)| waited).max().unwrap_or_default();
        self.began + (self.limit + waited).min(self.limit * MOST_STRETCH)
    }
}

/// Each living thread of a command, and how long it has been ready to run and not running.
pub fn waits(pid: libc::pid_t) -> impl Iterator<Item = (PathBuf, Duration)> {
    let processes = match process::id() {
        1 => entries(Path::new("/proc")).filter(|path| is_other_process(path)).collect(),
        _ => vec![PathBuf::from(format!("/proc/{pid}"))],
    };
    let threads = processes.into_iter().flat_map(|process| entries(&process.join("task")));
    threads.filter_map(|thread| waited(&thread).map(|waited| (thread, waited)))
}

fn entries(folder: &Path) -> impl Iterator<Item = PathBuf> + use<> {
    fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}

fn is_other_process(path: &Path) -> bool {
    path.file_name().and_then(|name| name.to_str()?.parse::<u32>().ok()).is_some_and(|pid| pid != 1)
}

fn waited(thread: &Path) -> Option<Duration> {
    let figures = fs::read_to_string(thread.join("schedstat")).ok()?;
    figures.split_whitespace().nth(1)?.parse().ok().map(Duration::from_nanos)
}
