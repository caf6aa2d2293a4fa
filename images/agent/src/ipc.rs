//! Shared memory, semaphores and message queues outlive their process, and keep their memory.

use crate::folders;
use std::{fs, path::Path, ptr};

/// Removes every such object, so the IPC namespace must be the sandbox's own.
pub fn remove_all() {
    // SAFETY: IPC_RMID reads no buffer.
    unsafe {
        ids("shm").into_iter().for_each(|id| _ = libc::shmctl(id, libc::IPC_RMID, ptr::null_mut()));
        ids("sem").into_iter().for_each(|id| _ = libc::semctl(id, 0, libc::IPC_RMID));
        #[cfg(target_os = "linux")]
        ids("msg").into_iter().for_each(|id| _ = libc::msgctl(id, libc::IPC_RMID, ptr::null_mut()));
    }
    // Not every engine mounts it.
    let _ = folders::empty(Path::new("/dev/mqueue"), &[]);
}

fn ids(kind: &str) -> Vec<libc::c_int> {
    let table = fs::read_to_string(format!("/proc/sysvipc/{kind}")).unwrap_or_default();
    table.lines().filter_map(|row| row.split_whitespace().nth(1)?.parse().ok()).collect()
}
