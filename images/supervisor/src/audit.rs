//! Notes whose machine code a command runs: the programs that it starts, the libraries that it loads, and the memory
//! that it makes executable. A seccomp filter holds each telling call until we have looked, and refuses none.
//!
//! Files are named by the kernel, through `/proc`, so no link or spelling hides one. For that reason a program is
//! noticed once it runs, at the first calls of its loader or at its end, and not at `execve`.

use crate::{
    Blobs,
    privileges::{ALLOW, ARCH, CALL_NUMBER, FIRST_ARGUMENT, X32_BIT, load, step},
    protocol::{Act, Placement},
};
use std::{
    collections::BTreeSet,
    ffi::{c_int, c_long},
    fs::{self, File, Metadata},
    io, mem,
    os::{
        fd::{AsRawFd, FromRawFd, OwnedFd, RawFd},
        unix::{
            fs::{FileExt, MetadataExt},
            net::UnixDatagram,
        },
    },
    path::PathBuf,
    ptr,
};

const OWN_ARCH: u32 = if cfg!(target_arch = "x86_64") { 0xC000_003E } else { 0xC000_00B7 };
const NOTIFY: libc::sock_filter = step(libc::BPF_RET, libc::SECCOMP_RET_USER_NOTIF, 0, 0);
const PROT_EXEC: u32 = libc::PROT_EXEC as u32;
/// No code lies below this address, so no lower offset in `/proc/self/mem` reaches any.
const LOWEST_CODE: u32 = 1 << 21;
/// `SECCOMP_IOCTL_NOTIF_SET_FLAGS`, and its flag for waking the other side on the same processor (Linux 6.6).
const SET_FLAGS: libc::Ioctl = 0x4008_2104;
const SYNC_WAKE_UP: libc::c_ulong = 1;
const MOST_ACTS: usize = 1000;

enum When {
    Always,
    /// The argument at this index has one of these bits.
    HasBits(u32, u32),
    /// The argument at this index is an offset that could be the address of code.
    IsFar(u32),
}

const CALLS: [(c_long, When); 13] = [
    (libc::SYS_set_tid_address, When::Always),
    (libc::SYS_exit_group, When::Always),
    (libc::SYS_exit, When::Always),
    (libc::SYS_mmap, When::HasBits(2, PROT_EXEC)),
    (libc::SYS_mprotect, When::HasBits(2, PROT_EXEC)),
    (libc::SYS_pkey_mprotect, When::HasBits(2, PROT_EXEC)),
    (libc::SYS_shmat, When::HasBits(2, libc::SHM_EXEC as u32)),
    (libc::SYS_personality, When::HasBits(0, libc::READ_IMPLIES_EXEC as u32)),
    (libc::SYS_ptrace, When::Always),
    (libc::SYS_lseek, When::IsFar(1)),
    (libc::SYS_pwrite64, When::IsFar(3)),
    (libc::SYS_pwritev, When::IsFar(3)),
    (libc::SYS_pwritev2, When::IsFar(3)),
];

fn filter() -> Vec<libc::sock_filter> {
    let jump = |test, value, holds, fails| step(libc::BPF_JMP | test, value, holds, fails);
    let low_half = |index: u32| load(FIRST_ARGUMENT + 8 * index);
    let high_half = |index: u32| load(FIRST_ARGUMENT + 8 * index + 4);
    // Calls of another architecture have other numbers, so all of them are held.
    let mut steps = vec![load(ARCH), jump(libc::BPF_JEQ, OWN_ARCH, 1, 0), NOTIFY];
    steps.extend([load(CALL_NUMBER), jump(libc::BPF_JSET, X32_BIT, 0, 1), NOTIFY]);
    for (number, when) in CALLS {
        let decision = match when {
            When::Always => vec![NOTIFY],
            When::HasBits(index, bits) => vec![low_half(index), jump(libc::BPF_JSET, bits, 0, 1), NOTIFY, ALLOW],
            When::IsFar(index) => vec![
                high_half(index),
                // A short way back.
                jump(libc::BPF_JEQ, u32::MAX, 4, 0),
                jump(libc::BPF_JEQ, 0, 0, 2),
                low_half(index),
                jump(libc::BPF_JGE, LOWEST_CODE, 0, 1),
                NOTIFY,
                ALLOW,
            ],
        };
        steps.push(jump(libc::BPF_JEQ, number as u32, 0, decision.len() as u8));
        steps.extend(decision);
    }
    steps.push(ALLOW);
    steps
}

/// Puts the calling thread under the filter. Returns the descriptor on which its calls arrive, or -1.
fn listen(filter: &[libc::sock_filter]) -> c_int {
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_ptr().cast_mut() };
    let (mode, flags) = (libc::SECCOMP_SET_MODE_FILTER, libc::SECCOMP_FILTER_FLAG_NEW_LISTENER);
    // SAFETY: `program` describes `filter`, which the kernel copies.
    unsafe { libc::syscall(libc::SYS_seccomp, mode, flags, &raw const program) as c_int }
}

/// Lets a call that is held go on. It fails if a signal has meanwhile made the caller give it up.
fn release(listener: RawFd, id: u64) -> io::Result<()> {
    let flags = libc::SECCOMP_USER_NOTIF_FLAG_CONTINUE as u32;
    let answer = libc::seccomp_notif_resp { id, val: 0, error: 0, flags };
    // SAFETY: the request reads one `seccomp_notif_resp`.
    let failed = unsafe { libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_SEND, &raw const answer) } != 0;
    if failed { Err(io::Error::last_os_error()) } else { Ok(()) }
}

/// Not before Linux 5.5, under an emulator, or where something above us listens already.
fn kernel_allows_it() -> bool {
    // SAFETY: we have one thread, and the child only makes system calls.
    unsafe {
        let pid = libc::fork();
        if pid == 0 {
            let knows_how = release(listen(&[ALLOW]), 0).is_err_and(|error| error.raw_os_error() == Some(libc::ENOENT));
            libc::_exit(c_int::from(!knows_how));
        }
        let mut status = -1;
        pid > 0 && libc::waitpid(pid, &mut status, 0) == pid && status == 0
    }
}

/// Room for one descriptor in a message.
#[repr(C)]
struct Enclosure {
    header: libc::cmsghdr,
    descriptor: c_int,
}

fn message_with(enclosure: &mut Enclosure) -> libc::msghdr {
    // SAFETY: `msghdr` is plain data.
    let mut message: libc::msghdr = unsafe { mem::zeroed() };
    message.msg_control = ptr::from_mut(enclosure).cast();
    message.msg_controllen = size_of::<Enclosure>() as _;
    message
}

pub struct Auditor {
    filter: Vec<libc::sock_filter>,
    /// Carries each command's listener from its process to ours.
    sockets: (UnixDatagram, UnixDatagram),
    writable: Vec<PathBuf>,
}

impl Auditor {
    pub fn new(writable: Vec<PathBuf>) -> Option<Self> {
        kernel_allows_it().then_some(())?;
        Some(Self { filter: filter(), sockets: UnixDatagram::pair().ok()?, writable })
    }

    /// For the command's own process, just before `execve`. It allocates nothing.
    pub fn submit(&self) -> bool {
        let descriptor = listen(&self.filter);
        // SAFETY: `cmsghdr` is plain data, and the message points only to `enclosure`.
        unsafe {
            let mut enclosure = Enclosure { header: mem::zeroed(), descriptor };
            enclosure.header.cmsg_len = libc::CMSG_LEN(size_of::<c_int>() as u32) as _;
            enclosure.header.cmsg_level = libc::SOL_SOCKET;
            enclosure.header.cmsg_type = libc::SCM_RIGHTS;
            descriptor >= 0 && libc::sendmsg(self.sockets.0.as_raw_fd(), &message_with(&mut enclosure), 0) >= 0
        }
    }

    fn take_listener(&self) -> Option<OwnedFd> {
        let flags = libc::MSG_DONTWAIT | libc::MSG_CMSG_CLOEXEC;
        // SAFETY: the message points only to `enclosure`, and a descriptor that arrives in it is ours alone.
        unsafe {
            let mut enclosure = Enclosure { header: mem::zeroed(), descriptor: -1 };
            libc::recvmsg(self.sockets.1.as_raw_fd(), &mut message_with(&mut enclosure), flags);
            (enclosure.descriptor >= 0).then_some(())?;
            libc::ioctl(enclosure.descriptor, SET_FLAGS, SYNC_WAKE_UP);
            Some(OwnedFd::from_raw_fd(enclosure.descriptor))
        }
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
        self.listener = self.auditor.take_listener();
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
        // SAFETY: `seccomp_notif` is plain data, and the request fills one.
        let mut call: libc::seccomp_notif = unsafe { mem::zeroed() };
        if unsafe { libc::ioctl(self.descriptor(), libc::SECCOMP_IOCTL_NOTIF_RECV, &raw mut call) } != 0 {
            return;
        }
        let acts = [self.program_of(call.pid), self.act_of(call.pid, &call.data)];
        if release(self.descriptor(), call.id).is_ok() && self.acts.len() < MOST_ACTS {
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
