//! What must hold before an agent starts.

use std::{ffi::CStr, io, process, ptr};

/// We are the first process of a namespace, which no signal from inside can end, and only loopback is up.
pub fn check() -> io::Result<()> {
    if process::id() != 1 {
        return Err(io::Error::other("an agent needs a process namespace of its own"));
    }
    let interfaces = interfaces_up()?;
    if interfaces != ["lo"] {
        let found = interfaces.join(", ");
        return Err(io::Error::other(format!("an agent needs lo and no other network interface, but has: {found}")));
    }
    Ok(())
}

/// Some kernels put tunnel devices into every namespace. They are down, and only a capability could raise them.
fn interfaces_up() -> io::Result<Vec<String>> {
    let mut names = Vec::new();
    let mut first = ptr::null_mut();
    // SAFETY: the list is read only between its making and its release, and each entry has a name.
    unsafe {
        if libc::getifaddrs(&mut first) != 0 {
            return Err(io::Error::last_os_error());
        }
        let mut next = first;
        while let Some(entry) = next.as_ref() {
            if entry.ifa_flags & libc::IFF_UP as u32 != 0 {
                names.push(CStr::from_ptr(entry.ifa_name).to_string_lossy().into_owned());
            }
            next = entry.ifa_next;
        }
        libc::freeifaddrs(first);
    }
    names.sort();
    names.dedup();
    Ok(names)
}

/// `prlimit64` for 32-bit code on this processor. No 64-bit call has the same number.
const PRLIMIT_32: u32 = if cfg!(target_arch = "x86_64") { 340 } else { 369 };
const X32_BIT: u32 = 0x4000_0000;

/// A process may lower the resource limits of any other of its user, and the kernel would then end us for passing
/// them. This refuses `prlimit` on process 1, to us and all that we start. An emulator may not support it.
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
    // SAFETY: `program` describes `filter`, which the kernel copies. Docker and bubblewrap both set no_new_privs.
    unsafe { libc::prctl(libc::PR_SET_SECCOMP, libc::SECCOMP_MODE_FILTER as libc::c_ulong, &raw const program) };
}
