//! The floor: a bare socket that sends as many bytes as an order has, to a thread that only sends them back.

use std::collections::VecDeque;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::os::fd::AsRawFd;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use boltline_wire::msg::NewOrderSingleShort;

use super::schedule::{MAX_UNANSWERED, Outcome, Target, Times, no_times};
use crate::failure::{Failure, Result};
use crate::output::Output;

const MESSAGE: [u8; size_of::<NewOrderSingleShort>()] = [0x5A; _];
const MAX_CLIENTS: usize = 16;
/// For connecting, and for a client of the echo that has gone quiet.
const TIMEOUT: Duration = Duration::from_secs(10);

/// Echoes until the process is ended.
pub fn serve(address: SocketAddr) -> Result {
    let ((listener, address), mut out) = (listen(address)?, Output::stdout());
    out.line(format_args!("echoing on {address}"))?;
    out.flush()?;
    echo_each(&listener);
    Ok(())
}

/// An echo on loopback, for the rest of the process's life.
pub fn start_echo() -> Result<SocketAddr> {
    let (listener, address) = listen((Ipv4Addr::LOCALHOST, 0).into())?;
    thread::Builder::new().name("echo".into()).spawn(move || echo_each(&listener)).map_err(Failure::runtime)?;
    Ok(address)
}

fn listen(address: SocketAddr) -> Result<(TcpListener, SocketAddr)> {
    let bound = TcpListener::bind(address).and_then(|listener| listener.local_addr().map(|bound| (listener, bound)));
    bound.map_err(|why| Failure::runtime(format_args!("the echo cannot listen on {address}: {why}")))
}

fn echo_each(listener: &TcpListener) {
    let clients = Arc::new(());
    for stream in listener.incoming().flatten().filter(|_| Arc::strong_count(&clients) <= MAX_CLIENTS) {
        let seat = clients.clone();
        // Whatever goes wrong ends that connection alone, and its client says so.
        thread::Builder::new().spawn(move || (echo(&stream), drop(seat))).ok();
    }
}

/// It sleeps in `read`, as the simulator sleeps in `epoll`.
fn echo(mut stream: &TcpStream) -> io::Result<()> {
    stream.set_nodelay(true)?;
    stream.set_read_timeout(Some(TIMEOUT))?;
    stream.set_write_timeout(Some(TIMEOUT))?;
    let mut buffer = [0; 16 * 1024];
    loop {
        match stream.read(&mut buffer)? {
            0 => return Ok(()),
            len => stream.write_all(&buffer[..len])?,
        }
    }
}

pub struct Floor {
    pub send: Times,
    pub round_trip: Times,
    stream: TcpStream,
    address: SocketAddr,
    origin: Instant,
    /// The number of each message that has not come back, and the time just before its `send`.
    unanswered: VecDeque<(u64, u64)>,
    /// What the socket has not taken of the newest message.
    unsent_bytes: usize,
    /// What has come back and has not been reported, and when the last of it was read.
    received: (usize, u64),
    buffer: Vec<u8>,
}

impl Floor {
    pub fn connect(address: SocketAddr) -> Result<Self> {
        let connect = || {
            let stream = TcpStream::connect_timeout(&address, TIMEOUT)?;
            stream.set_nodelay(true).and_then(|()| stream.set_nonblocking(true)).map(|()| stream)
        };
        Ok(Self {
            send: no_times(),
            round_trip: no_times(),
            stream: connect().map_err(|why| failed(address, &why))?,
            address,
            origin: Instant::now(),
            unanswered: VecDeque::with_capacity(MAX_UNANSWERED as usize),
            unsent_bytes: 0,
            received: (0, 0),
            buffer: vec![0; MAX_UNANSWERED as usize * MESSAGE.len()],
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.unsent_bytes > 0 {
            self.unsent_bytes -= self.stream.write(&MESSAGE[..self.unsent_bytes]).or_else(nothing_yet)?;
        }
        Ok(())
    }

    fn read(&mut self, timeout: Duration) -> io::Result<()> {
        self.flush()?;
        if !timeout.is_zero() {
            let mut watched = libc::pollfd { fd: self.stream.as_raw_fd(), events: libc::POLLIN, revents: 0 };
            // SAFETY: the pointer is to one live `pollfd`. Any failure is an early wake-up, which the caller allows for.
            unsafe { libc::poll(&raw mut watched, 1, timeout.as_micros().div_ceil(1000) as libc::c_int) };
        }
        let len = match self.stream.read(&mut self.buffer) {
            Ok(0) => return Err(io::Error::other("it closed the connection")),
            outcome => outcome.or_else(nothing_yet)?,
        };
        self.received = (self.received.0 + len, self.now_ns());
        let is_too_much = self.received.0 > self.unanswered.len() * MESSAGE.len();
        if is_too_much || self.buffer[..len].iter().any(|&byte| byte != MESSAGE[0]) {
            return Err(io::Error::other("it answers with something other than what was sent"));
        }
        Ok(())
    }
}

fn nothing_yet(error: io::Error) -> io::Result<usize> {
    if matches!(error.kind(), ErrorKind::WouldBlock | ErrorKind::Interrupted) { Ok(0) } else { Err(error) }
}

fn failed(address: SocketAddr, why: &io::Error) -> Failure {
    Failure::runtime(format_args!("the echo at {address}: {why}; run `boltline bench --echo {address}` on that host"))
}

impl Target for Floor {
    fn now_ns(&self) -> u64 {
        self.origin.elapsed().as_nanos() as u64
    }

    fn send(&mut self, number: u64) -> Result<bool> {
        if self.unsent_bytes > 0 {
            return Ok(false);
        }
        self.unsent_bytes = MESSAGE.len();
        let before_ns = self.now_ns();
        self.flush().map_err(|why| failed(self.address, &why))?;
        self.send.saturating_record(self.now_ns() - before_ns);
        self.unanswered.push_back((number, before_ns));
        Ok(true)
    }

    fn receive(&mut self, timeout: Duration) -> Result<Option<Outcome>> {
        if self.received.0 < MESSAGE.len() {
            self.read(timeout).map_err(|why| failed(self.address, &why))?;
        }
        let is_whole = self.received.0 >= MESSAGE.len();
        Ok(self.unanswered.pop_front_if(|_| is_whole).map(|(number, sent_ns)| {
            self.received.0 -= MESSAGE.len();
            self.round_trip.saturating_record(self.received.1.saturating_sub(sent_ns));
            Outcome::Answered(number)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The floor's complaint about a peer that answers one message with these bytes, and closes.
    fn complaint(answer: &[u8]) -> String {
        let (listener, address) = listen((Ipv4Addr::LOCALHOST, 0).into()).unwrap();
        let (mut floor, mut peer) = (Floor::connect(address).unwrap(), listener.accept().unwrap().0);
        assert!(floor.send(0).unwrap());
        peer.read_exact(&mut MESSAGE.clone()).and_then(|()| peer.write_all(answer)).unwrap();
        drop(peer);
        std::iter::repeat_with(|| floor.receive(TIMEOUT)).find_map(Result::err).map(|why| format!("{why:?}")).unwrap()
    }

    #[test]
    fn a_peer_that_is_no_echo_is_named_as_such() {
        assert!(complaint(b"HTTP/1.1 400").contains("something other than what was sent"));
        assert!(complaint(&MESSAGE.repeat(2)).contains("something other than what was sent"));
        assert!(complaint(&MESSAGE[..9]).contains("closed the connection"));
    }
}
