//! Passes the bytes of an agent's connections to and from `bench`, unread, and no faster than the other side takes them.

use super::{
    messages::{Action, Event},
    watch,
};
use crate::protocol::Channel;
use std::{
    collections::BTreeMap,
    io::{self, ErrorKind, Read, Write},
    net::{Ipv4Addr, Shutdown, TcpListener, TcpStream},
    os::fd::AsRawFd,
    time::{Duration, Instant},
};

/// Further ones wait in the kernel's queue.
const MOST_CONNECTIONS: usize = 64;
/// Each connection costs `bench` some work, which other trials would wait for.
const BETWEEN_CONNECTIONS: Duration = Duration::from_millis(2);
const CHUNK: usize = 256 << 10;

pub struct Relay {
    listener: TcpListener,
    /// Each stays until `bench` closes it, so the bound holds on that side too.
    connections: BTreeMap<u64, Connection>,
    opened: u64,
    next_accept: Instant,
    buffer: Vec<u8>,
}

struct Connection {
    stream: TcpStream,
    may_read: bool,
    /// What `bench` sent, and how much of it the agent has taken.
    outgoing: Option<(Vec<u8>, usize)>,
}

impl Relay {
    pub fn listen(port: u16) -> io::Result<Self> {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, port))?;
        listener.set_nonblocking(true)?;
        let (connections, next_accept) = (BTreeMap::new(), Instant::now());
        Ok(Self { listener, connections, opened: 0, next_accept, buffer: vec![0; CHUNK] })
    }

    pub fn act(&mut self, id: u64, action: Action, body: Vec<u8>) {
        let Some(connection) = self.connections.get_mut(&id) else { return };
        match action {
            Action::Read => connection.may_read = true,
            Action::Write => connection.outgoing = Some((body, 0)),
            Action::End => _ = connection.stream.shutdown(Shutdown::Write),
            Action::Close => _ = self.connections.remove(&id),
        }
    }

    /// Does all that can be done without waiting.
    pub fn advance(&mut self, channel: &mut Channel) -> io::Result<()> {
        if let Some(stream) = self.accept() {
            self.opened += 1;
            self.connections.insert(self.opened, Connection { stream, may_read: false, outgoing: None });
            channel.send_frame(&Event::Opened(self.opened), &[])?;
        }
        for (&id, connection) in &mut self.connections {
            let (written, read) = (connection.write(), connection.read(&mut self.buffer));
            if let Ok(true) = written {
                channel.send_frame(&Event::Written(id), &[])?;
            }
            if let Ok(Some(length)) = read {
                channel.send_frame(&Event::Data(id), &[self.buffer[..length].to_vec()])?;
            }
            if [written.err(), read.err()].into_iter().flatten().any(|error| is_lasting(&error)) {
                (connection.may_read, connection.outgoing) = (false, None);
                channel.send_frame(&Event::Broken(id), &[])?;
            }
        }
        Ok(())
    }

    /// How long to sleep at most, if the listener is resting and so not watched.
    pub fn rest(&self) -> Option<Duration> {
        (self.next_accept > Instant::now()).then_some(BETWEEN_CONNECTIONS)
    }

    pub fn watched(&self) -> Vec<libc::pollfd> {
        let listener = self.may_accept().then(|| watch(self.listener.as_raw_fd(), libc::POLLIN));
        let connections = self.connections.values().filter_map(|connection| {
            let read = if connection.may_read { libc::POLLIN } else { 0 };
            let write = if connection.outgoing.is_some() { libc::POLLOUT } else { 0 };
            (read | write != 0).then(|| watch(connection.stream.as_raw_fd(), read | write))
        });
        listener.into_iter().chain(connections).collect()
    }

    fn may_accept(&self) -> bool {
        self.connections.len() < MOST_CONNECTIONS && self.rest().is_none()
    }

    fn accept(&mut self) -> Option<TcpStream> {
        self.may_accept().then_some(())?;
        let (stream, _) = self.listener.accept().ok()?;
        self.next_accept = Instant::now() + BETWEEN_CONNECTIONS;
        stream.set_nonblocking(true).ok()?;
        stream.set_nodelay(true).ok()?;
        Some(stream)
    }
}

impl Connection {
    /// Says whether this finished a write.
    fn write(&mut self) -> io::Result<bool> {
        let Some((bytes, taken)) = &mut self.outgoing else { return Ok(false) };
        *taken += self.stream.write(&bytes[*taken..])?;
        Ok(self.outgoing.take_if(|(bytes, taken)| *taken == bytes.len()).is_some())
    }

    fn read(&mut self, buffer: &mut [u8]) -> io::Result<Option<usize>> {
        if !self.may_read {
            return Ok(None);
        }
        let length = self.stream.read(buffer)?;
        self.may_read = false;
        Ok(Some(length))
    }
}

fn is_lasting(error: &io::Error) -> bool {
    !matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted)
}
