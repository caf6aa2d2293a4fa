//! Runs one command within its limits, and leaves none of its processes behind.

use crate::{
    audit::Audit,
    clock::Clock,
    protocol::{Command, Ending, Job, Stop},
    spawn::{Child, spawn},
};
use std::{
    fs::{self, File},
    io::{self, Read, Write},
    os::{
        fd::{AsRawFd, IntoRawFd, OwnedFd, RawFd},
        unix::net::UnixStream,
    },
    path::Path,
    process,
    sync::atomic::{AtomicI32, Ordering},
    time::{Duration, Instant},
};

/// How long children may outlive the command before they count as left behind.
const GRACE: Duration = Duration::from_secs(2);
/// Most vectors have ended by then. Until then their output waits in the pipes, as waking us for it would slow them.
const UNREAD: Duration = Duration::from_millis(4);

static WAKE: AtomicI32 = AtomicI32::new(-1);

extern "C" fn on_child_exit(_: libc::c_int) {
    // SAFETY: `write` is async-signal-safe, and the buffer holds one byte.
    unsafe { libc::write(WAKE.load(Ordering::Relaxed), [0u8].as_ptr().cast(), 1) };
}

pub struct Ran {
    pub ending: Ending,
    pub stdout: Vec<u8>,
    pub stderr: Vec<u8>,
}

pub struct Executor {
    /// Readable whenever a child has exited.
    pub exits: UnixStream,
}

impl Executor {
    pub fn new() -> io::Result<Self> {
        let (exits, wake) = UnixStream::pair()?;
        exits.set_nonblocking(true)?;
        wake.set_nonblocking(true)?;
        WAKE.store(wake.into_raw_fd(), Ordering::Relaxed);
        // SAFETY: these calls change only this process's own attributes.
        unsafe {
            libc::signal(libc::SIGCHLD, on_child_exit as *const () as libc::sighandler_t);
            libc::umask(0o022);
            libc::setrlimit(libc::RLIMIT_CORE, &libc::rlimit { rlim_cur: 0, rlim_max: 0 });
            // The code under test is the same user. This closes our memory and streams to it.
            libc::prctl(libc::PR_SET_DUMPABLE, 0);
            libc::prctl(libc::PR_SET_CHILD_SUBREAPER, 1);
        }
        withhold_descriptors();
        Ok(Self { exits })
    }

    pub fn run(
        &self,
        command: &Command,
        cwd: &Path,
        mut input: &[u8],
        job: &Job,
        mut audit: Option<&mut Audit>,
    ) -> io::Result<Ran> {
        let spawned = spawn(command, cwd, audit.as_ref().map(|audit| audit.auditor));
        audit.iter_mut().for_each(|audit| audit.attach());
        let Child { pid, stdin, outputs } = match spawned {
            Ok(child) => child,
            Err(error) => {
                let ending = Ending { start_error: Some(error.to_string()), ..Ending::default() };
                return Ok(Ran { ending, stdout: Vec::new(), stderr: Vec::new() });
            }
        };
        offer_to_memory_killer(pid);

        let mut stdin = Some(nonblocking(stdin));
        let mut outputs = outputs.map(nonblocking).map(Capture::new);
        let mut ending = Ending::default();
        let clock = Clock::start(Duration::from_millis(job.timeout_ms));
        let mut deadline = clock.earliest_deadline();
        feed(&mut stdin, &mut input);
        if stdin.is_none() {
            wait_for([self.exits.as_raw_fd(), -1, -1], -1, Instant::now() + UNREAD, pid, &mut audit);
        }
        ending.stopped = loop {
            feed(&mut stdin, &mut input);
            let _ = (&self.exits).read(&mut [0; 256]);
            let children_remain = reap(pid, &mut ending);
            outputs.iter_mut().for_each(|output| output.drain(job.output_limit));
            let exited = ending.code.is_some() || ending.signal.is_some();
            if !exited && Instant::now() >= deadline {
                deadline = clock.deadline(pid);
            }
            if outputs.iter().any(|output| output.bytes.len() > job.output_limit) {
                break Some(Stop::Output);
            } else if !children_remain {
                break None;
            } else if Instant::now() >= deadline {
                break Some(if exited { Stop::Strays } else { Stop::Timeout });
            } else if exited {
                deadline = deadline.min(Instant::now() + GRACE);
            }
            let [stdout, stderr] = outputs.each_ref().map(|output| descriptor(&output.pipe));
            wait_for([self.exits.as_raw_fd(), stdout, stderr], descriptor(&stdin), deadline, pid, &mut audit);
        };
        if ending.stopped.is_some() {
            kill_all(pid, &mut ending);
        }
        let [stdout, stderr] = outputs.map(|output| output.bytes);
        Ok(Ran { ending, stdout, stderr })
    }
}

/// Bubblewrap hands on whatever `bench` itself inherited, and an open file or socket is a way out of the sandbox.
fn withhold_descriptors() {
    let entries = fs::read_dir("/proc/self/fd").into_iter().flatten().flatten();
    let open = entries.filter_map(|entry| entry.file_name().to_str()?.parse::<RawFd>().ok());
    for descriptor in open.filter(|&descriptor| descriptor > libc::STDERR_FILENO) {
        // SAFETY: this sets a flag, and touches no memory.
        unsafe { libc::fcntl(descriptor, libc::F_SETFD, libc::FD_CLOEXEC) };
    }
}

/// When memory runs out, the kernel should take the command and spare the supervisor.
pub fn offer_to_memory_killer(pid: libc::pid_t) {
    let _ = fs::write(format!("/proc/{pid}/oom_score_adj"), "1000");
}

pub fn nonblocking(pipe: impl Into<OwnedFd>) -> File {
    let file = File::from(pipe.into());
    // SAFETY: the descriptor is open, as `file` owns it.
    unsafe { libc::fcntl(file.as_raw_fd(), libc::F_SETFL, libc::O_NONBLOCK) };
    file
}

/// `poll` passes over a negative descriptor.
pub fn descriptor(pipe: &Option<File>) -> RawFd {
    pipe.as_ref().map_or(-1, File::as_raw_fd)
}

pub fn feed(stdin: &mut Option<File>, input: &mut &[u8]) {
    let Some(pipe) = stdin else { return };
    match pipe.write(input) {
        Ok(written) => *input = &input[written..],
        Err(error) if matches!(error.kind(), io::ErrorKind::WouldBlock | io::ErrorKind::Interrupted) => {}
        // A program need not read all of its input.
        Err(_) => *input = &[],
    }
    if input.is_empty() {
        *stdin = None;
    }
}

struct Capture {
    pipe: Option<File>,
    bytes: Vec<u8>,
}

impl Capture {
    fn new(pipe: File) -> Self {
        Self { pipe: Some(pipe), bytes: Vec::new() }
    }

    /// Reads what is there, up to one byte past the limit.
    fn drain(&mut self, limit: usize) {
        let room = (limit + 1 - self.bytes.len()) as u64;
        if self.pipe.as_ref().is_some_and(|pipe| pipe.take(room).read_to_end(&mut self.bytes).is_ok()) {
            self.pipe = None;
        }
    }
}

/// Meanwhile it attends to the audit.
fn wait_for(
    readable: [RawFd; 3],
    writable: RawFd,
    deadline: Instant,
    pid: libc::pid_t,
    audit: &mut Option<&mut Audit>,
) {
    let watch = |fd, events| libc::pollfd { fd, events, revents: 0 };
    let [exits, stdout, stderr] = readable.map(|fd| watch(fd, libc::POLLIN));
    loop {
        let calls = watch(audit.as_ref().map_or(-1, |audit| audit.descriptor()), libc::POLLIN);
        let mut watched = [watch(libc::STDIN_FILENO, 0), calls, exits, stdout, stderr, watch(writable, libc::POLLOUT)];
        let millis = deadline.saturating_duration_since(Instant::now()).as_millis().min(60_000) as libc::c_int + 1;
        // SAFETY: the pointer and the length describe `watched`.
        let ready = unsafe { libc::poll(watched.as_mut_ptr(), watched.len() as libc::nfds_t, millis) };
        let [bench, calls, ..] = watched;
        // `bench` has hung up, so nobody wants the result.
        if bench.revents != 0 {
            kill_all(pid, &mut Ending::default());
            process::exit(0);
        }
        match audit {
            Some(audit) if calls.revents != 0 => audit.attend(calls.revents),
            _ => return,
        }
        if ready > 1 || Instant::now() >= deadline {
            return;
        }
    }
}

/// Collects every child that has exited, and says whether any still lives.
pub fn reap(pid: libc::pid_t, ending: &mut Ending) -> bool {
    loop {
        let mut status = 0;
        // SAFETY: `rusage` is plain data, and both pointers are to live locals.
        let (reaped, usage) = unsafe {
            let mut usage: libc::rusage = std::mem::zeroed();
            (libc::wait4(-1, &mut status, libc::WNOHANG, &mut usage), usage)
        };
        if reaped <= 0 {
            return reaped == 0;
        }
        if reaped == pid {
            ending.code = libc::WIFEXITED(status).then(|| libc::WEXITSTATUS(status));
            ending.signal = libc::WIFSIGNALED(status).then(|| libc::WTERMSIG(status));
            let duration = |time: libc::timeval| Duration::new(time.tv_sec as u64, time.tv_usec as u32 * 1000);
            ending.cpu_micros = (duration(usage.ru_utime) + duration(usage.ru_stime)).as_micros() as i64;
        }
    }
}

pub fn kill_all(pid: libc::pid_t, ending: &mut Ending) {
    // Only the first process of a namespace may kill everything. Elsewhere a child that left the group escapes.
    let owns_namespace = process::id() == 1;
    let give_up = Instant::now() + GRACE;
    loop {
        // SAFETY: `kill` touches no memory.
        unsafe { libc::kill(if owns_namespace { -1 } else { -pid }, libc::SIGKILL) };
        if !reap(pid, ending) || (!owns_namespace && Instant::now() > give_up) {
            return;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
}
