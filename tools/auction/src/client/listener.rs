//! The broadcasts, over UDP.

use std::collections::VecDeque;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4};
use std::time::{Duration, Instant};
use std::{fmt, io};

use boltline_base::Error;
use mio::net::UdpSocket;
use mio::{Interest, Poll, Token};
use socket2::{Domain, Socket, Type};

use super::sleep_on;
use crate::config::Config;
use crate::event::Event;
use crate::records::{Picture, Session};
use crate::wire::{Broadcast, read_datagram};

pub(super) struct Receiver {
    socket: UdpSocket,
    address: SocketAddr,
    buffer: Box<[u8]>,
    bad_datagrams: u64,
}

impl Receiver {
    /// `None` if the configuration names no broadcast.
    pub fn bind(config: &Config, poll: &Poll) -> Result<Option<Receiver>, Error> {
        let Some(wanted) = config.broadcast else { return Ok(None) };
        let bind = || {
            let mut socket = open(wanted, config.broadcast_interface)?;
            poll.registry().register(&mut socket, Token(1), Interest::READABLE)?;
            Ok(Some(Receiver {
                address: socket.local_addr()?,
                socket,
                buffer: vec![0; 1 << 16].into(),
                bad_datagrams: 0,
            }))
        };
        bind().map_err(|why: io::Error| Error::runtime(format_args!("broadcasts cannot be heard on {wanted}: {why}")))
    }

    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// The next datagram's broadcast if it is the auction's, or a warning. Warnings thin out as bad datagrams go on.
    pub fn receive(&mut self) -> Option<Result<Option<Broadcast>, String>> {
        let (len, sender) = self.socket.recv_from(&mut self.buffer).ok()?;
        Some(read_datagram(&self.buffer[..len]).or_else(|fault| {
            self.bad_datagrams += 1;
            match self.bad_datagrams {
                count if count.is_power_of_two() => Err(format!("bad datagram {count}, from {sender}: {fault}")),
                _ => Ok(None),
            }
        }))
    }
}

fn open(address: SocketAddrV4, interface: Ipv4Addr) -> io::Result<UdpSocket> {
    let (socket, is_group) = (Socket::new(Domain::IPV4, Type::DGRAM, None)?, address.ip().is_multicast());
    // Every member of a group hears all of it. Two sockets on one unicast port would rob each other.
    socket.set_reuse_address(is_group)?;
    socket.set_nonblocking(true)?;
    socket.bind(&address.into())?;
    if is_group {
        socket.join_multicast_v4(address.ip(), &interface)?;
    }
    Ok(UdpSocket::from_std(socket.into()))
}

/// Hears the broadcasts and nothing else. It does not log on, so it can run beside a [`Client`](crate::Client).
pub struct Listener {
    poll: Poll,
    receiver: Receiver,
    session: Option<Session>,
    events: VecDeque<Event>,
}

impl Listener {
    /// Listens where the configuration's `broadcast` says.
    pub fn bind(config: &Config) -> Result<Listener, Error> {
        let poll = Poll::new().map_err(Error::runtime)?;
        let receiver = Receiver::bind(config, &poll)?;
        let receiver = receiver.ok_or_else(|| Error::config("the configuration has no key `auction.broadcast`"))?;
        Ok(Listener { poll, receiver, session: None, events: VecDeque::new() })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.receiver.address()
    }

    /// The next session, picture, warning or end, if one comes within `timeout`.
    pub fn wait(&mut self, timeout: Duration) -> Result<Option<Event>, Error> {
        let start = Instant::now();
        while self.events.is_empty() {
            let left = timeout.saturating_sub(start.elapsed());
            match self.receiver.receive() {
                None => sleep_on(&mut self.poll, left)?,
                Some(Ok(broadcast)) => broadcast.into_iter().for_each(|broadcast| self.take(broadcast)),
                Some(Err(text)) => self.events.push_back(Event::Warning { text }),
            }
            if left.is_zero() {
                break;
            }
        }
        Ok(self.events.pop_front())
    }

    fn take(&mut self, broadcast: Broadcast) {
        let (session, pictures) = match broadcast {
            Broadcast::Session(change) => (Session(change.session), Vec::new()),
            Broadcast::Pictures(page) => {
                (Session(page.head.session), page.records.iter().map(|it| Picture::broadcast(&page.head, it)).collect())
            }
        };
        if self.session.replace(session) != Some(session) {
            self.events.push_back(Event::Session { session });
            self.events.extend((session == Session::END).then_some(Event::Ended {}));
        }
        self.events.extend(pictures.into_iter().map(Event::Picture));
    }
}

impl fmt::Debug for Listener {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Listener").field("address", &self.address()).finish_non_exhaustive()
    }
}
