//! An agent's own time: neither waiting for its model, which `bench` tells us of, nor waiting for a processor.
//!
//! Its compilers come and go, and their figures with them. So unlike `Clock`, this reads the figures all along.

use crate::clock::{MOST_STRETCH, waits};
use std::{
    collections::HashMap,
    mem,
    path::PathBuf,
    time::{Duration, Instant},
};

const SAMPLE: Duration = Duration::from_millis(200);

pub struct OwnTime {
    pid: libc::pid_t,
    limit: Duration,
    paused: bool,
    updated: Instant,
    /// All the time outside pauses.
    running: Duration,
    /// The part of it that went in waiting for a processor.
    excused: Duration,
    running_at_sample: Duration,
    waits_at_sample: HashMap<PathBuf, Duration>,
}

impl OwnTime {
    pub fn start(pid: libc::pid_t, limit: Duration) -> Self {
        let [running, excused, running_at_sample] = [Duration::ZERO; 3];
        let (updated, waits_at_sample) = (Instant::now(), HashMap::new());
        Self { pid, limit, paused: false, updated, running, excused, running_at_sample, waits_at_sample }
    }

    pub fn set_paused(&mut self, paused: bool) {
        self.update();
        self.paused = paused;
    }

    pub fn used(&mut self) -> Duration {
        self.update();
        self.running - self.excused
    }

    pub fn is_up(&mut self) -> bool {
        self.used() >= self.limit || self.running >= self.limit * MOST_STRETCH
    }

    fn update(&mut self) {
        let before = mem::replace(&mut self.updated, Instant::now());
        if !self.paused {
            self.running += self.updated - before;
        }
        let span = self.running - self.running_at_sample;
        if span >= SAMPLE {
            let longest = self.longest_wait_since_sample();
            self.excused += longest.min(span);
            self.running_at_sample = self.running;
        }
    }

    fn longest_wait_since_sample(&mut self) -> Duration {
        let earlier = mem::replace(&mut self.waits_at_sample, waits(self.pid).collect());
        let growth = |(thread, waited): (&PathBuf, &Duration)| {
            waited.saturating_sub(earlier.get(thread).copied().unwrap_or_default())
        };
        self.waits_at_sample.iter().map(growth).max().unwrap_or_default()
    }
}
