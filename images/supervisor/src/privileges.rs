//! What no job may do, whichever engine started the box.

/// No set-user-ID file gives a job more rights than we have.
pub fn forbid_new_privileges() -> std::io::Result<()> {
    let (on, unused): (libc::c_ulong, libc::c_ulong) = (1, 0);
    // SAFETY: the call takes no pointer.
    let failed = unsafe { libc::prctl(libc::PR_SET_NO_NEW_PRIVS, on, unused, unused, unused) } != 0;
    if failed { Err(std::io::Error::last_os_error()) } else { Ok(()) }
}

/// `prlimit64` for 32-bit code on this processor. No 64-bit call has the same number.
const PRLIMIT_32: u32 = if cfg!(target_arch = "x86_64") { 340 } else { 369 };
const X32_BIT: u32 = 0x4000_0000;

/// A process may lower the resource limits of any other of its user, and the kernel would then end us for passing
/// them. This refuses `prlimit` on process 1, to us and all that we start. An emulator may not support it.
/// The kernel takes the filter only after `forbid_new_privileges`.
pub fn protect_own_limits() {
    let step = |code: u32, k, jt, jf| libc::sock_filter { code: code as u16, jt, jf, k };
    let load = |offset| step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, offset, 0, 0);
    let skip_if = |value, equal, unequal| step(libc::BPF_JMP | libc::BPF_JEQ, value, equal, unequal);
    let (call_number, first_argument) = (0, 16);
    let mut filter = [
        load(call_number),
        step(libc::BPF_ALU | libc::BPF_AND, !X32_BIT, 0, 0),
        skip_if(libc::SYS_prlimit64 as u32, 1, 0),
        skip_if(PRLIMIT_32, 0, 3),
        load(first_argument),
        skip_if(1, 0, 1),
        step(libc::BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EPERM as u32, 0, 0),
        step(libc::BPF_RET, libc::SECCOMP_RET_ALLOW, 0, 0),
    ];
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    // SAFETY: `program` describes `filter`, which the kernel copies.
    unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER as libc::c_ulong, &raw const program) };
}
