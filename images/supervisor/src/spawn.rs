//! Starts a command in a process group of its own, with pipes for its three streams.
//!
//! `std::process::Command` goes through glibc's `posix_spawn`, which before version 2.38 spends two system calls on
//! every signal there is. That would be a sixth of the supervisor's time for a short vector.

use crate::{audit::Auditor, protocol::Command};
use std::{
    ffi::{CString, c_char, c_int, c_void},
    io::{self, PipeReader, PipeWriter},
    mem::MaybeUninit,
    os::{fd::AsRawFd, unix::ffi::OsStrExt},
    path::Path,
    ptr,
};

pub struct Child {
    pub pid: libc::pid_t,
    pub stdin: PipeWriter,
    pub outputs: [PipeReader; 2],
}

/// All that the child needs, made beforehand: it runs in our memory, and must allocate nothing.
struct Plan<'a> {
    places: Vec<CString>,
    cwd: CString,
    argv: Vec<*const c_char>,
    envp: Vec<*const c_char>,
    streams: [c_int; 3],
    auditor: Option<&'a Auditor>,
    error: Option<io::Error>,
}

pub fn spawn(command: &Command, cwd: &Path, auditor: Option<&Auditor>) -> io::Result<Child> {
    let [(input, stdin), (stdout, output), (stderr, errors)] = [io::pipe()?, io::pipe()?, io::pipe()?];
    let name = command.arg0.as_ref().unwrap_or(&command.program);
    let args = c_strings([name].into_iter().chain(&command.args).cloned())?;
    let env = c_strings(command.env.iter().map(|(name, value)| format!("{name}={value}")))?;
    let mut plan = Plan {
        places: c_strings(places_of(command))?,
        cwd: CString::new(cwd.as_os_str().as_bytes())?,
        argv: pointers(&args),
        envp: pointers(&env),
        streams: [input.as_raw_fd(), output.as_raw_fd(), errors.as_raw_fd()],
        auditor,
        error: None,
    };
    let mut stack = [MaybeUninit::<u128>::uninit(); 4096];
    let flags = libc::CLONE_VM | libc::CLONE_VFORK | libc::SIGCHLD;
    // SAFETY: our one thread sleeps until the child has let go of `stack` and `plan`, by exec or exit.
    let pid = unsafe { libc::clone(carry_out, stack.as_mut_ptr_range().end.cast(), flags, (&raw mut plan).cast()) };
    if pid < 0 {
        return Err(io::Error::last_os_error());
    }
    let Some(error) = plan.error else { return Ok(Child { pid, stdin, outputs: [stdout, stderr] }) };
    // SAFETY: `waitpid` accepts a null status.
    unsafe { libc::waitpid(pid, ptr::null_mut(), 0) };
    Err(error)
}

extern "C" fn carry_out(plan: *mut c_void) -> c_int {
    // SAFETY: `spawn` passes a `Plan`, whose lists end in null and whose strings outlive this call.
    unsafe {
        let plan = &mut *plan.cast::<Plan>();
        // Rust ignores this signal, and the command would inherit that.
        libc::signal(libc::SIGPIPE, libc::SIG_DFL);
        let has_streams = (0..).zip(plan.streams).all(|(number, stream)| libc::dup2(stream, number) >= 0);
        let is_ready = has_streams && libc::setpgid(0, 0) == 0 && libc::chdir(plan.cwd.as_ptr()) == 0;
        if is_ready && plan.auditor.is_none_or(Auditor::submit) {
            for place in &plan.places {
                libc::execve(place.as_ptr(), plan.argv.as_ptr(), plan.envp.as_ptr());
                if !matches!(*libc::__errno_location(), libc::ENOENT | libc::ENOTDIR | libc::EACCES) {
                    break;
                }
            }
        }
        plan.error = Some(io::Error::last_os_error());
        // An audit would hold the call to exit until we answer, and we sleep until it is over.
        libc::kill(libc::getpid(), libc::SIGKILL)
    }
}

/// A bare name is looked for on the command's own PATH.
fn places_of(Command { program, env, .. }: &Command) -> Vec<String> {
    match env.get("PATH") {
        Some(path) if !program.contains('/') => path.split(':').map(|folder| format!("{folder}/{program}")).collect(),
        _ => vec![program.clone()],
    }
}

fn c_strings(texts: impl IntoIterator<Item = String>) -> io::Result<Vec<CString>> {
    texts.into_iter().map(|text| Ok(CString::new(text)?)).collect()
}

fn pointers(strings: &[CString]) -> Vec<*const c_char> {
    strings.iter().map(|string| string.as_ptr()).chain([ptr::null()]).collect()
}
