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
