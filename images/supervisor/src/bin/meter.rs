//! Runs a command and writes its CPU time in microseconds and its peak memory to a file.
//!
//! A process's peak starts at that of its parent, and the supervisor holds whole binaries. This parent holds nothing.
//!
//! Usage: `meter FILE PROGRAM ARG...`. The command gets the meter's own `argv[0]`, and the meter ends as it ended.
//!
//! What a pipe costs depends on how soon its other end wakes, and so on the machine's load. So the command reads
//! `FILE.in`, if that exists, and writes to files that are passed on once it has ended.

use std::{
    env,
    fs::{self, File},
    io::{self, Write},
    os::unix::process::{CommandExt, ExitStatusExt},
    path::Path,
    process::{self, Command},
};

fn main() -> io::Result<()> {
    let args: Vec<_> = env::args_os().collect();
    let [arg0, file, program, rest @ ..] = &args[..] else { return Err(io::Error::other("too few arguments")) };
    let mut command = Command::new(program);
    let [input, output, errors] = ["in", "out", "err"].map(|stream| Path::new(file).with_extension(stream));
    if input.exists() {
        command.stdin(File::open(input)?);
    }
    let create = |path| File::options().create(true).append(true).open(path);
    command.stdout(create(&output)?).stderr(create(&errors)?);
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
    io::copy(&mut File::open(output)?, &mut io::stdout())?;
    io::stdout().flush()?;
    io::copy(&mut File::open(errors)?, &mut io::stderr())?;
    if let Some(signal) = status.signal() {
        // SAFETY: these calls only end this process.
        unsafe {
            libc::signal(signal, libc::SIG_DFL);
            libc::raise(signal);
        }
    }
    process::exit(status.code().unwrap_or(1))
}
