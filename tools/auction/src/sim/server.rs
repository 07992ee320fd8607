//! The simulator's sockets and thread.

use std::collections::BTreeMap;
use std::io::{self, ErrorKind, Read, Write};
use std::net::{SocketAddr, UdpSocket};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use mio::net::{TcpListener, TcpStream};
use mio::{Events, Interest, Poll, Token, Waker};

use super::exchange::{Exchange, Link};
use super::unix_ms;

const MAX_CONNECTIONS: usize = 64;
const PICTURE_INTERVAL: Duration = Duration::from_secs(1);
/// Each turn looks at every socket, so they need not be told apart.
const ANY: Token = Token(0);

pub struct Shared {
    pub exchange: Exchange,
    pub broadcast: Option<SocketAddr>,
    is_stopping: bool,
}

pub struct Server {
    pub address: SocketAddr,
    shared: Arc<Mutex<Shared>>,
    waker: Waker,
    thread: Option<JoinHandle<()>>,
}

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    let mut shared = shared.lock().unwrap_or_else(PoisonError::into_inner);
    shared.exchange.unix_ms = unix_ms();
    shared
}

impl Server {
    pub fn start(address: SocketAddr, exchange: Exchange) -> io::Result<Server> {
        let (poll, mut listener) = (Poll::new()?, TcpListener::bind(address)?);
        poll.registry().register(&mut listener, ANY, Interest::READABLE)?;
        let (address, waker) = (listener.local_addr()?, Waker::new(poll.registry(), ANY)?);
        let udp = UdpSocket::bind((address.ip(), 0))?;
        let shared = Arc::new(Mutex::new(Shared { exchange, broadcast: None, is_stopping: false }));
        let sockets = Sockets { poll, listener, udp, streams: BTreeMap::new(), accepted: 0 };
        let theirs = shared.clone();
        let thread = thread::Builder::new().name("auction-sim".into()).spawn(move || sockets.serve(&theirs))?;
        Ok(Server { address, shared, waker, thread: Some(thread) })
    }

    /// Looks at or changes the exchange, and has whatever that caused sent.
    pub fn with<T>(&self, visit: impl FnOnce(&mut Shared) -> T) -> T {
        let result = visit(&mut lock(&self.shared));
        // If this fails, the thread still wakes for the next pictures.
        self.waker.wake().ok();
        result
    }
}

impl Drop for Server {
    fn drop(&mut self) {
        self.with(|shared| shared.is_stopping = true);
        self.thread.take().map(JoinHandle::join);
    }
}

struct Sockets {
    poll: Poll,
    listener: TcpListener,
    udp: UdpSocket,
    streams: BTreeMap<usize, TcpStream>,
    accepted: usize,
}

impl Sockets {
    fn serve(mut self, shared: &Mutex<Shared>) {
        let (mut events, mut pictures_at) = (Events::with_capacity(MAX_CONNECTIONS), Instant::now() + PICTURE_INTERVAL);
        loop {
            let mut shared = lock(shared);
            if Instant::now() >= pictures_at {
                pictures_at = Instant::now() + PICTURE_INTERVAL;
                shared.exchange.broadcast_pictures();
            }
            self.accept(&mut shared.exchange);
            let is_busy = self.read(&mut shared.exchange);
            self.write(&mut shared);
            if shared.is_stopping {
                return;
            }
            drop(shared);
            let sleep = if is_busy { Duration::ZERO } else { pictures_at.saturating_duration_since(Instant::now()) };
            // A signal may cut the sleep short, which does no harm.
            self.poll.poll(&mut events, Some(sleep)).ok();
        }
    }

    fn accept(&mut self, exchange: &mut Exchange) {
        while let Ok((mut stream, _)) = self.listener.accept() {
            let both = Interest::READABLE | Interest::WRITABLE;
            let is_set = stream.set_nodelay(true).and_then(|()| self.poll.registry().register(&mut stream, ANY, both));
            if is_set.is_ok() && self.streams.len() < MAX_CONNECTIONS {
                self.accepted += 1;
                self.streams.insert(self.accepted, stream);
                exchange.links.insert(self.accepted, Link::default());
            }
        }
    }

    /// Reads once from each socket, and says whether any may have more.
    fn read(&mut self, exchange: &mut Exchange) -> bool {
        let (mut buffer, mut is_busy) = ([0; 4096], false);
        for (id, stream) in &mut self.streams {
            match stream.read(&mut buffer) {
                Ok(len @ 1..) => {
                    exchange.receive(*id, &buffer[..len]);
                    is_busy = true;
                }
                Err(error) if error.kind() == ErrorKind::WouldBlock => {}
                _ => drop(exchange.links.remove(id)),
            }
        }
        is_busy
    }

    fn write(&mut self, shared: &mut Shared) {
        for datagram in shared.exchange.datagrams.drain(..) {
            // As on a real network, nobody need be listening.
            shared.broadcast.map(|address| self.udp.send_to(&datagram, address));
        }
        let links = &mut shared.exchange.links;
        links.retain(|id, link| self.streams.get_mut(id).is_some_and(|stream| send(stream, link)) && !link.is_closing);
        self.streams.retain(|id, _| links.contains_key(id));
    }
}

/// Sends what the socket takes. False if it is broken.
fn send(stream: &mut TcpStream, link: &mut Link) -> bool {
    while !link.unsent.is_empty() {
        match stream.write(&link.unsent) {
            Ok(len) => drop(link.unsent.drain(..len)),
            Err(error) => return error.kind() == ErrorKind::WouldBlock,
        }
    }
    true
}
