//! Blocking sockets on which every step has a deadline.

use std::io::{self, Read, Write};
use std::net::{SocketAddr, TcpStream, ToSocketAddrs};
use std::time::{Duration, Instant};

use socket2::Domain;

use super::open_socket;
use crate::config::SocketSettings;

/// Connects to `host:port` within `timeout`, the look-up of a name included.
pub(super) fn connect_to_host(address: &str, settings: &SocketSettings, timeout: Duration) -> io::Result<TcpStream> {
    let deadline = Instant::now() + timeout;
    let mut addresses = resolve(address, timeout)?;
    addresses.retain(|address| address.is_ipv4() || settings.source_address.is_none());
    let mut outcome = Err(io::Error::other("it has no address that this session can reach"));
    for (tried, &address) in addresses.iter().enumerate() {
        // An address that does not answer must leave time for the rest.
        outcome = connect(address, settings, time_left(deadline)? / (addresses.len() - tried) as u32);
        if outcome.is_ok() {
            break;
        }
    }
    outcome
}

pub(super) fn connect(address: SocketAddr, settings: &SocketSettings, timeout: Duration) -> io::Result<TcpStream> {
    let socket = open_socket(Domain::for_address(address), settings)?;
    socket.connect_timeout(&address.into(), timeout)?;
    Ok(socket.into())
}

fn resolve(address: &str, timeout: Duration) -> io::Result<Vec<SocketAddr>> {
    if let Ok(numeric) = address.parse() {
        return Ok(vec![numeric]);
    }
    // The system's resolver takes no deadline, so it runs on a thread that can be left to finish alone.
    let (sender, receiver) = crossbeam_channel::bounded(1);
    let address = address.to_owned();
    let look_up = move || sender.send(address.to_socket_addrs().map(Iterator::collect));
    std::thread::Builder::new().name("connect-resolve".into()).spawn(look_up)?;
    receiver.recv_timeout(timeout).map_err(|_| io::ErrorKind::TimedOut)?
}

fn time_left(deadline: Instant) -> io::Result<Duration> {
    let left = deadline.saturating_duration_since(Instant::now());
    if left.is_zero() { Err(io::ErrorKind::TimedOut.into()) } else { Ok(left) }
}

/// A stream with one deadline for all its reads and writes, which a peer that drips bytes cannot put off.
pub(super) struct Timed {
    stream: TcpStream,
    deadline: Instant,
}

impl Timed {
    pub fn new(stream: TcpStream, timeout: Duration) -> Timed {
        Timed { stream, deadline: Instant::now() + timeout }
    }

    pub fn begin_step(&mut self, timeout: Duration) {
        self.deadline = Instant::now() + timeout;
    }
}

/// The kernel reports a socket's time-out as "would block", which a TLS stream would take for "try again".
fn as_timed_out(error: io::Error) -> io::Error {
    if error.kind() == io::ErrorKind::WouldBlock { io::ErrorKind::TimedOut.into() } else { error }
}

impl Read for Timed {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.set_read_timeout(Some(time_left(self.deadline)?))?;
        self.stream.read(buffer).map_err(as_timed_out)
    }
}

impl Write for Timed {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.stream.set_write_timeout(Some(time_left(self.deadline)?))?;
        self.stream.write(bytes).map_err(as_timed_out)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.stream.flush()
    }
}
