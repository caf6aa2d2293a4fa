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
pub const X32_BIT: u32 = 0x4000_0000;

/// `add_key` for 32-bit code on this processor. Everywhere, `request_key` and `keyctl` follow it.
const ADD_KEY_32: u32 = if cfg!(target_arch = "x86_64") { 286 } else { 309 };
const ARCH_IS_64_BIT: u32 = 0x8000_0000;

/// Where a filter finds them in `seccomp_data`.
pub const CALL_NUMBER: u32 = 0;
pub const ARCH: u32 = 4;
pub const FIRST_ARGUMENT: u32 = 16;

const REFUSE: libc::sock_filter = step(libc::BPF_RET, libc::SECCOMP_RET_ERRNO | libc::EPERM as u32, 0, 0);
pub const ALLOW: libc::sock_filter = step(libc::BPF_RET, libc::SECCOMP_RET_ALLOW, 0, 0);

/// A process may lower the resource limits of any other of its user, and the kernel would then end us for passing
/// them. This refuses `prlimit` on process 1.
pub fn protect_own_limits() {
    let skip_if = |value, equal, unequal| step(libc::BPF_JMP | libc::BPF_JEQ, value, equal, unequal);
    install(&mut [
        load(CALL_NUMBER),
        step(libc::BPF_ALU | libc::BPF_AND, !X32_BIT, 0, 0),
        skip_if(libc::SYS_prlimit64 as u32, 1, 0),
        skip_if(PRLIMIT_32, 0, 3),
        load(FIRST_ARGUMENT),
        skip_if(1, 0, 1),
        REFUSE,
        ALLOW,
    ]);
}

/// A user's keyring is shared between containers and outlives them. Docker refuses these calls, and Podman does not.
pub fn forbid_keyrings() {
    let subtract = |value| step(libc::BPF_ALU | libc::BPF_SUB, value, 0, 0);
    install(&mut [
        load(ARCH),
        step(libc::BPF_JMP | libc::BPF_JSET, ARCH_IS_64_BIT, 0, 4),
        load(CALL_NUMBER),
        step(libc::BPF_ALU | libc::BPF_AND, !X32_BIT, 0, 0),
        subtract(libc::SYS_add_key as u32),
        step(libc::BPF_JMP | libc::BPF_JA, 2, 0, 0),
        load(CALL_NUMBER),
        subtract(ADD_KEY_32),
        // The three calls are now 0, 1 and 2.
        step(libc::BPF_JMP | libc::BPF_JGT, 2, 1, 0),
        REFUSE,
        ALLOW,
    ]);
}

/// A jump skips `jt` steps if its test holds, and `jf` if not.
pub const fn step(code: u32, k: u32, jt: u8, jf: u8) -> libc::sock_filter {
    libc::sock_filter { code: code as u16, jt, jf, k }
}

pub const fn load(offset: u32) -> libc::sock_filter {
    step(libc::BPF_LD | libc::BPF_W | libc::BPF_ABS, offset, 0, 0)
}

/// For us and all that we start. The kernel takes it only after `forbid_new_privileges`, and an emulator may not at all.
fn install(filter: &mut [libc::sock_filter]) {
    let program = libc::sock_fprog { len: filter.len() as u16, filter: filter.as_mut_ptr() };
    // SAFETY: `program` describes `filter`, which the kernel copies.
    unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER as libc::c_ulong, &raw const program) };
}
