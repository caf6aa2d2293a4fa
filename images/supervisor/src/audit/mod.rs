//! Notes whose machine code a command runs: the programs that it starts, the libraries that it loads, and the memory
//! that it makes executable.
//!
//! Files are named by the kernel, through `/proc`, so no link or spelling hides one. For that reason a program is
//! noticed once it runs, at the first calls of its loader or at its end, and not at `execve`.

mod seccomp;

use crate::{
    Blobs,
    protocol::{Act, Placement},
};
use seccomp::{Interceptor, OWN_ARCH};
use std::{
    collections::BTreeSet,
    ffi::{c_int, c_long},
    fs::{self, File, Metadata},
    os::{
        fd::{AsRawFd, OwnedFd, RawFd},
        unix::fs::{FileExt, MetadataExt},
    },
    path::PathBuf,
};

const MOST_ACTS: usize = 1000;

pub struct Auditor {
    interceptor: Interceptor,
    writable: Vec<PathBuf>,
}

impl Auditor {
    pub fn new(writable: Vec<PathBuf>) -> Option<Self> {
        Some(Self { interceptor: Interceptor::new()?, writable })
    }

    /// For the command's own process, just before `execve`. It allocates nothing.
    pub fn submit(&self) -> bool {
        self.interceptor.submit()
    }

    /// Call it before anything of the job has run. The job's own executable files are no act.
    pub fn begin<'a>(&'a self, files: &[Placement], blobs: &'a Blobs) -> Audit<'a> {
        let executables = files.iter().filter(|file| file.mode & 0o100 != 0);
        let given = executables.filter_map(|placement| {
            let file = File::open(&placement.path).ok()?;
            Some(GivenFile { placed: file.metadata().ok()?, file, content: blobs.get(&placement.blob)? })
        });
        Audit { auditor: self, given: given.collect(), listener: None, acts: BTreeSet::new() }
    }
}

struct GivenFile<'a> {
    file: File,
    placed: Metadata,
    content: &'a [u8],
}

impl GivenFile<'_> {
    fn is(&self, other: &Metadata) -> bool {
        (self.placed.dev(), self.placed.ino()) == (other.dev(), other.ino())
    }

    /// A program may change its own file's mode or times, so where anything has changed, the bytes decide.
    fn is_intact(&self) -> bool {
        let Ok(now) = self.file.metadata() else { return false };
        let changed_at = |file: &Metadata| (file.ctime(), file.ctime_nsec());
        if changed_at(&now) == changed_at(&self.placed) {
            return true;
        }
        let mut bytes = vec![0; self.content.len()];
        now.size() == self.placed.size() && self.file.read_exact_at(&mut bytes, 0).is_ok() && bytes == self.content
    }
}

enum Origin {
    Given,
    System(String),
    /// Written since the job began, or hidden from us.
    Other,
}

/// Of one command and all that it starts.
pub struct Audit<'a> {
    pub auditor: &'a Auditor,
    given: Vec<GivenFile<'a>>,
    listener: Option<OwnedFd>,
    acts: BTreeSet<Act>,
}

impl Audit<'_> {
    /// Call it after each `spawn`, even one that failed.
    pub fn attach(&mut self) {
        self.listener = self.auditor.interceptor.take_listener();
    }

    pub fn descriptor(&self) -> RawFd {
        self.listener.as_ref().map_or(-1, AsRawFd::as_raw_fd)
    }

    /// Takes what `poll` said of the descriptor.
    pub fn attend(&mut self, events: libc::c_short) {
        if events & libc::POLLIN == 0 {
            // No process is left under the filter.
            self.listener = None;
            return;
        }
        let Some(call) = seccomp::receive(self.descriptor()) else { return };
        let acts = [self.program_of(call.pid), self.act_of(call.pid, &call.data)];
        if seccomp::release(self.descriptor(), call.id).is_ok() && self.acts.len() < MOST_ACTS {
            self.acts.extend(acts.into_iter().flatten());
        }
    }

    pub fn finish(mut self) -> BTreeSet<Act> {
        // Writing to a library changes its code in every process that has loaded it.
        if !self.given.iter().all(GivenFile::is_intact) {
            self.acts.insert(Act::WritesCode);
        }
        self.acts
    }

    fn program_of(&self, pid: u32) -> Option<Act> {
        match self.origin(&format!("/proc/{pid}/exe")) {
            Origin::Given => None,
            Origin::System(path) => Some(Act::Starts { path }),
            Origin::Other => Some(Act::RunsOwnFile),
        }
    }

    fn act_of(&self, pid: u32, call: &libc::seccomp_data) -> Option<Act> {
        let open_file = |index: usize| format!("/proc/{pid}/fd/{}", call.args[index] as c_int);
        if call.arch != OWN_ARCH {
            return Some(Act::WritesCode);
        }
        match c_long::from(call.nr) {
            libc::SYS_set_tid_address | libc::SYS_exit_group | libc::SYS_exit => None,
            // All bits set is only a question.
            libc::SYS_personality if call.args[0] as u32 == u32::MAX => None,
            libc::SYS_mmap if is_as_the_loader_maps(call) => match self.origin(&open_file(4)) {
                Origin::Given => None,
                Origin::System(path) => Some(Act::Loads { path }),
                Origin::Other => Some(Act::RunsOwnFile),
            },
            libc::SYS_lseek | libc::SYS_pwrite64 | libc::SYS_pwritev | libc::SYS_pwritev2 => {
                writes_to_memory(&open_file(0)).then_some(Act::WritesCode)
            }
            _ => Some(Act::WritesCode),
        }
    }

    /// `link` is one of `/proc`.
    fn origin(&self, link: &str) -> Origin {
        let Ok(file) = fs::metadata(link) else { return Origin::Other };
        if self.given.iter().any(|given| given.is(&file) && given.is_intact()) {
            return Origin::Given;
        }
        match fs::read_link(link) {
            Ok(path) if file.nlink() > 0 && !self.auditor.writable.iter().any(|top| path.starts_with(top)) => {
                Origin::System(path.to_string_lossy().into_owned())
            }
            _ => Origin::Other,
        }
    }
}

fn is_as_the_loader_maps(call: &libc::seccomp_data) -> bool {
    let (protection, flags) = (call.args[2] as c_int, call.args[3] as c_int);
    protection & libc::PROT_WRITE == 0 && flags & (libc::MAP_ANONYMOUS | libc::MAP_DENYWRITE) == libc::MAP_DENYWRITE
}

/// A descriptor's link in `/proc` has the mode in which it was opened.
fn writes_to_memory(link: &str) -> bool {
    let is_memory = fs::read_link(link).is_ok_and(|path| path.starts_with("/proc") && path.ends_with("mem"));
    is_memory && fs::symlink_metadata(link).is_ok_and(|link| link.mode() & 0o200 != 0)
}
