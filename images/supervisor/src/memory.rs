//! The kernel kills for a container's own memory cap and for a machine that has run out alike. The peak tells which.

use crate::kernel_file::KernelFile;

/// The count of kills and the peak: in cgroup v2, which has the peak from Linux 5.19, and in v1.
const LAYOUTS: [[&str; 2]; 2] = [
    ["/sys/fs/cgroup/memory.events", "/sys/fs/cgroup/memory.peak"],
    ["/sys/fs/cgroup/memory/memory.oom_control", "/sys/fs/cgroup/memory/memory.max_usage_in_bytes"],
];

pub struct MemoryWatch {
    events: KernelFile,
    peak: Option<KernelFile>,
    kills: u64,
}

impl MemoryWatch {
    pub fn open() -> Option<Self> {
        LAYOUTS.iter().find_map(|[events, peak]| {
            Some(Self { events: KernelFile::open(events)?, peak: KernelFile::open(peak), kills: 0 })
        })
    }

    /// The most bytes that the container has ever held, if the kernel has killed in it since the last call.
    /// Zero where the kernel does not keep the peak.
    pub fn peak_if_killed(&mut self) -> Option<u64> {
        let kills = self.events.text().lines().find_map(|line| line.strip_prefix("oom_kill ")?.parse().ok())?;
        let has_killed = std::mem::replace(&mut self.kills, kills) < kills;
        has_killed.then(|| self.peak.as_mut().and_then(|peak| peak.text().trim().parse().ok()).unwrap_or(0))
    }
}
