//! A seccomp filter that holds each telling system call of a command until we have looked at it, and refuses none.

use crate::privileges::{ALLOW, ARCH, CALL_NUMBER, FIRST_ARGUMENT, X32_BIT, load, step};
use std::{
    ffi::{c_int, c_long},
    io, mem,
    os::{
        fd::{AsRawFd, FromRawFd, OwnedFd, RawFd},
        unix::net::UnixDatagram,
    },
    ptr,
};

pub const OWN_ARCH: u32 = if cfg!(target_arch = "x86_64") { 0xC000_003E } else { 0xC000_00B7 };
const NOTIFY: libc::sock_filter = step(libc::BPF_RET, libc::SECCOMP_RET_USER_NOTIF, 0, 0);
const PROT_EXEC: u32 = libc::PROT_EXEC as u32;
/// No code lies below this address, so no lower offset in `/proc/self/mem` reaches any.
const LOWEST_CODE: u32 = 1 << 21;
/// `SECCOMP_IOCTL_NOTIF_SET_FLAGS`, and its flag for waking the other side on the same processor (Linux 6.6).
const SET_FLAGS: libc::Ioctl = 0x4008_2104;
const SYNC_WAKE_UP: libc::c_ulong = 1;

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

/// The next call that is held. There is none if a signal has meanwhile made the caller give it up.
pub fn receive(listener: RawFd) -> Option<libc::seccomp_notif> {
    // SAFETY: `seccomp_notif` is plain data, and the request fills one.
    unsafe {
        let mut call: libc::seccomp_notif = mem::zeroed();
        (libc::ioctl(listener, libc::SECCOMP_IOCTL_NOTIF_RECV, &raw mut call) == 0).then_some(call)
    }
}

/// Lets a call that is held go on. It fails if a signal has meanwhile made the caller give it up.
pub fn release(listener: RawFd, id: u64) -> io::Result<()> {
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

pub struct Interceptor {
    filter: Vec<libc::sock_filter>,
    /// Carries each command's listener from its process to ours.
    sockets: (UnixDatagram, UnixDatagram),
}

impl Interceptor {
    pub fn new() -> Option<Self> {
        kernel_allows_it().then_some(())?;
        Some(Self { filter: filter(), sockets: UnixDatagram::pair().ok()? })
    }

    /// Puts the calling process under the filter, and sends us its listener.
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

    pub fn take_listener(&self) -> Option<OwnedFd> {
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
}
