//! Keeps the search and its servers on one processor. They take turns, and waking another costs more than a short run.

use std::{
    mem,
    time::{Duration, Instant},
};

/// Now and then they are let go, so that the kernel can part two searches that share a processor.
const HELD: Duration = Duration::from_millis(50);
const FREE_RUNS: u32 = 2;

pub struct Processor {
    allowed: libc::cpu_set_t,
    held_since: Instant,
    free_runs: u32,
}

impl Processor {
    pub fn new() -> Self {
        // SAFETY: zeros are an empty set, and the call is given its size.
        let allowed = unsafe {
            let mut allowed = mem::zeroed();
            libc::sched_getaffinity(0, size_of::<libc::cpu_set_t>(), &raw mut allowed);
            allowed
        };
        Self { allowed, held_since: Instant::now(), free_runs: FREE_RUNS }
    }

    /// Call it before each run.
    pub fn keep_together(&mut self, servers: impl Iterator<Item = u32>) {
        if self.free_runs == 0 {
            if self.held_since.elapsed() > HELD {
                confine(0, &self.allowed);
                self.free_runs = FREE_RUNS;
            }
            return;
        }
        self.free_runs -= 1;
        if self.free_runs == 0 {
            let current = current_processor().unwrap_or(self.allowed);
            servers.chain([0]).for_each(|process| confine(process, &current));
            self.held_since = Instant::now();
        }
    }
}

impl Drop for Processor {
    fn drop(&mut self) {
        confine(0, &self.allowed);
    }
}

fn current_processor() -> Option<libc::cpu_set_t> {
    // SAFETY: zeros are an empty set, and the number is within it.
    unsafe {
        let number = usize::try_from(libc::sched_getcpu()).ok().filter(|&it| it < libc::CPU_SETSIZE as usize)?;
        let mut set = mem::zeroed();
        libc::CPU_SET(number, &mut set);
        Some(set)
    }
}

/// Process 0 is this one. A failure costs only time.
fn confine(process: u32, set: &libc::cpu_set_t) {
    // SAFETY: the call is given the set's size.
    unsafe { libc::sched_setaffinity(process as libc::pid_t, size_of_val(set), set) };
}
