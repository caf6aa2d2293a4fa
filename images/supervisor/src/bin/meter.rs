//! Runs a command and writes its CPU time in microseconds and its peak memory to a file.
//!
//! A process's peak starts at that of its parent, and the supervisor holds whole binaries. This parent holds nothing.
//!
//! Usage: `meter FILE PROGRAM ARG...`. The command gets the meter's own `argv[0]`, and the meter ends as it ended.

use std::{
    env, fs, io,
    os::unix::process::{CommandExt, ExitStatusExt},
    process::{self, Command},
};

fn main() -> io::Result<()> {
    let args: Vec<_> = env::args_os().collect();
    let [arg0, file, program, rest @ ..] = &args[..] else { return Err(io::Error::other("too few arguments")) };
    let mut command = Command::new(program);
    // SAFETY: the hook does nothing. It forces a real fork, whose child is not charged for our libraries' pages.
    let status = unsafe { command.arg0(arg0).args(rest).pre_exec(|| Ok(())) }.status()?;
    // SAFETY: `rusage` is plain data, and the pointer is to a live local.
    let usage = unsafe {
        let mut usage: libc::rusage = std::mem::zeroed();
        libc::getrusage(libc::RUSAGE_CHILDREN, &mut usage);
        usage
    };
    let micros = |time: libc::timeval| i128::from(time.tv_sec) * 1_000_000 + i128::from(time.tv_usec);
    fs::write(file, format!("{} {}", micros(usage.ru_utime) + micros(usage.ru_stime), usage.ru_maxrss))?;
    if let Some(signal) = status.signal() {
        // SAFETY: these calls only end this process.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
    process::exit(status.code().unwrap_or(1))
}
