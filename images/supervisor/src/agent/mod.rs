//! Runs a coding agent: one long command, whose connections to a port on loopback are relayed to `bench`.

pub mod checkpoint;
mod collect;
mod confinement;
pub mod messages;
mod own_time;
mod relay;

use crate::{
    Blobs,
    process::{Executor, descriptor, feed, kill_all, nonblocking, offer_to_memory_killer, reap},
    protocol::{Channel, Ending, Request},
    spawn::{Child, spawn},
    stage::Stage,
};
use checkpoint::{Changes, Tracker};
use messages::{AgentAnswer, AgentJob, AgentOutcome, ChangesAnswer, ChangesWanted, Control, Stopped};
use own_time::OwnTime;
use relay::Relay;
use std::{
    fs::{self, File},
    io::{self, Read},
    os::fd::{AsRawFd, RawFd},
    process,
    time::Duration,
};

/// The longest sleep, and so how late the time limit can be noticed.
const TICK: Duration = Duration::from_millis(100);
/// Of the files that were left out.
const MOST_NAMED: usize = 100;
/// The most that a pipe can be made to hold.
const FULLEST_PIPE: u64 = 1 << 20;

/// Returns how it ended, and the end of its output. None of its processes is left.
pub fn run(
    job: &AgentJob,
    mut input: &[u8],
    stage: &mut Stage,
    blobs: &mut Blobs,
    executor: &Executor,
    channel: &mut Channel,
) -> io::Result<(AgentOutcome, Vec<u8>)> {
    confinement::check()?;
    stage.set(if job.restore.is_empty() { &job.files } else { &[] }, blobs)?;
    let restored = if job.restore.is_empty() {
        Ok(())
    } else {
        checkpoint::restore(&stage.writable, &job.restore, &job.files, blobs)
    };
    let mut tracker = Tracker::new(&stage.writable);
    let mut relay = Relay::listen(job.port)?;
    let started =
        restored.and_then(|()| fs::create_dir_all(&job.cwd)).and_then(|()| spawn(&job.command, &job.cwd, None));
    let Child { pid, stdin, outputs } = match started {
        Ok(child) => child,
        Err(error) => {
            return Ok((AgentOutcome { start_error: Some(error.to_string()), ..AgentOutcome::default() }, Vec::new()));
        }
    };
    offer_to_memory_killer(pid);

    let mut stdin = Some(nonblocking(stdin));
    let mut tail = Tail { pipes: outputs.map(nonblocking).map(Some), bytes: Vec::new(), length: job.output_tail };
    let mut time = OwnTime::start(pid, Duration::from_millis(job.timeout_ms));
    let mut ending = Ending::default();
    let stopped = loop {
        feed(&mut stdin, &mut input);
        tail.drain();
        let _ = (&executor.exits).read(&mut [0; 256]);
        reap(pid, &mut ending);
        if ending.code.is_some() || ending.signal.is_some() {
            break None;
        } else if time.is_up() {
            break Some(Stopped::Timeout);
        }
        relay.advance(channel)?;
        channel.flush()?;

        let sleep = if channel.has_unread() { Duration::ZERO } else { relay.rest().unwrap_or(TICK) };
        let readable = [libc::STDIN_FILENO, executor.exits.as_raw_fd()].into_iter().chain(tail.descriptors());
        let mut watched: Vec<_> = readable.map(|fd| watch(fd, libc::POLLIN)).collect();
        watched.push(watch(descriptor(&stdin), libc::POLLOUT));
        watched.extend(relay.watched());
        // SAFETY: the pointer and the length describe `watched`.
        unsafe { libc::poll(watched.as_mut_ptr(), watched.len() as libc::nfds_t, sleep.as_millis() as libc::c_int) };
        if (channel.has_unread() || watched[0].revents != 0) && obey(channel, &mut relay, &mut time, &mut tracker)? {
            break Some(Stopped::Asked);
        }
    };
    let own_secs = time.used().as_secs_f64();
    kill_all(pid, &mut ending);
    tail.drain();
    let outcome = AgentOutcome { code: ending.code, signal: ending.signal, stopped, own_secs, ..Default::default() };
    Ok((outcome, tail.bytes))
}

/// Sends the outcome, with the files that the agent left.
pub fn answer(job: &AgentJob, outcome: AgentOutcome, output: Vec<u8>, channel: &mut Channel) -> io::Result<()> {
    let collect::Collected { files, left_out } = collect::collect(&job.collect);
    let (collected, contents): (Vec<_>, Vec<_>) = files.into_iter().unzip();
    let parts: Vec<_> = [output].into_iter().chain(contents).collect();
    let agent_ended = AgentOutcome { collected, left_out, ..outcome };
    channel.send_frame(&AgentAnswer { agent_ended, sizes: parts.iter().map(Vec::len).collect() }, &parts)?;
    channel.flush()
}

/// Carries out one request from `bench`, and says whether it was to stop.
fn obey(channel: &mut Channel, relay: &mut Relay, time: &mut OwnTime, tracker: &mut Tracker) -> io::Result<bool> {
    // `bench` has hung up. We are the namespace's first process, so all others end with us.
    let Some((request, body)) = channel.receive()? else { process::exit(0) };
    match request {
        Request::Control(Control::Stop) => return Ok(true),
        Request::Control(Control::Pause) => time.set_paused(true),
        Request::Control(Control::Resume) => time.set_paused(false),
        Request::Control(Control::Connection { id, action }) => relay.act(id, action, body),
        Request::Control(Control::Changes(wanted)) => send_changes(tracker, &wanted, time, channel)?,
        _ => return Err(io::Error::other("a job was sent while an agent ran")),
    }
    Ok(false)
}

fn send_changes(
    tracker: &mut Tracker,
    wanted: &ChangesWanted,
    time: &mut OwnTime,
    channel: &mut Channel,
) -> io::Result<()> {
    match tracker.changes(wanted) {
        Ok(Changes { bytes, left_out }) => {
            let left_out = left_out.iter().take(MOST_NAMED).map(|path| path.to_string_lossy().into_owned()).collect();
            channel.send_frame(&ChangesAnswer::Changes { own_secs: time.used().as_secs_f64(), left_out }, &[bytes])
        }
        Err(error) => channel.send_frame(&ChangesAnswer::Refused(error.to_string()), &[]),
    }
}

fn watch(fd: RawFd, events: libc::c_short) -> libc::pollfd {
    libc::pollfd { fd, events, revents: 0 }
}

/// The last bytes of both output streams, in the order in which they were read.
struct Tail {
    pipes: [Option<File>; 2],
    bytes: Vec<u8>,
    length: usize,
}

impl Tail {
    fn descriptors(&self) -> [RawFd; 2] {
        self.pipes.each_ref().map(descriptor)
    }

    /// Reads a bounded amount, so that a flood keeps us from nothing else.
    fn drain(&mut self) {
        for pipe in &mut self.pipes {
            let read = pipe.as_ref().map(|pipe| pipe.take(FULLEST_PIPE).read_to_end(&mut self.bytes));
            if matches!(read, Some(Ok(0))) {
                *pipe = None;
            }
        }
        self.bytes.drain(..self.bytes.len().saturating_sub(self.length));
    }
}
