//! Shared memory, semaphores and message queues outlive their process, and keep their memory.

use crate::{folders, kernel_file::KernelFile};
use std::{path::Path, ptr};

pub struct Ipc {
    tables: [Option<KernelFile>; 3],
}

impl Ipc {
    pub fn open() -> Self {
        Self { tables: ["shm", "sem", "msg"].map(|kind| KernelFile::open(&format!("/proc/sysvipc/{kind}"))) }
    }

    /// Removes every such object, so the IPC namespace must be the sandbox's own.
    pub fn remove_all(&self) {
        let [shm, sem, msg] = self.tables.each_ref().map(|table| table.as_ref().map(ids).unwrap_or_default());
        // SAFETY: IPC_RMID reads no buffer.
        unsafe {
            shm.into_iter().for_each(|id| _ = libc::shmctl(id, libc::IPC_RMID, ptr::null_mut()));
            sem.into_iter().for_each(|id| _ = libc::semctl(id, 0, libc::IPC_RMID));
            msg.into_iter().for_each(|id| _ = libc::msgctl(id, libc::IPC_RMID, ptr::null_mut()));
        }
        // Not every engine mounts it.
        let _ = folders::empty(Path::new("/dev/mqueue"), &[]);
    }
}

fn ids(table: &KernelFile) -> Vec<libc::c_int> {
    table.text().lines().filter_map(|row| row.split_whitespace().nth(1)?.parse().ok()).collect()
}
