//! Moves bytes between the sockets and the exchange, one bounded turn at a time.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::{Duration, Instant, SystemTime};

use mio::{Events, Interest, Registry, Token};
use rustls::ServerConfig;

use super::door::Door;
use super::feed::FeedSender;
use super::peer::Peer;
use crate::builder::nanos;
use crate::{Action, ActionError, ConnectionId, Exchange, Output};

/// Tokens below this are gateways, and those above are connections.
pub(super) const WAKE: Token = Token(4);
const READ_BYTES: usize = 64 << 10;
const LINGER_NS: u64 = 2_000_000_000;
/// The exchange's own limit on connections, and as many again that are closing.
const MAX_PEERS: usize = 4_096;

/// The time of day at the start, carried on by a clock that cannot step.
pub(super) struct Clock {
    started: Instant,
    started_ns: u64,
}

impl Clock {
    pub fn new() -> Self {
        Self { started: Instant::now(), started_ns: SystemTime::UNIX_EPOCH.elapsed().map_or(0, nanos) }
    }

    pub fn now_ns(&self) -> u64 {
        self.started_ns.saturating_add(nanos(self.started.elapsed()))
    }
}

pub(super) struct Server {
    pub exchange: Exchange,
    pub stopping: bool,
    pub feed: Option<FeedSender>,
    clock: Clock,
    doors: Vec<Door>,
    tls: Arc<ServerConfig>,
    registry: Registry,
    peers: BTreeMap<ConnectionId, Peer>,
    buffer: Vec<u8>,
}

impl Server {
    pub fn new(exchange: Exchange, clock: Clock, doors: Vec<Door>, tls: Arc<ServerConfig>, registry: Registry) -> Self {
        Self {
            exchange,
            stopping: false,
            feed: None,
            clock,
            doors,
            tls,
            registry,
            peers: BTreeMap::new(),
            buffer: vec![0; READ_BYTES],
        }
    }

    pub fn act(&mut self, action: Action) -> Result<(), ActionError> {
        if let Action::Gateway { gateway, up } = action {
            let door = &mut self.doors[gateway as usize];
            door.set_listening(up).map_err(|error| ActionError(format!("{}: {error}", door.address)))?;
        }
        let done = self.exchange.act(action, self.clock.now_ns());
        self.deliver();
        done
    }

    /// Reads once from each socket that is ready, and returns how long to sleep.
    pub fn turn(&mut self, events: &Events) -> Option<Duration> {
        for event in events {
            match event.token() {
                WAKE => {}
                Token(gateway) if gateway < WAKE.0 => self.accept(gateway),
                Token(token) => {
                    if let Some(peer) = self.peers.get_mut(&ConnectionId((token - WAKE.0) as u64)) {
                        peer.readable = true;
                        peer.hung_up |= event.is_read_closed() || event.is_error();
                    }
                }
            }
        }
        let ready: Vec<_> =
            self.peers.iter().filter(|(id, peer)| self.wants_turn(**id, peer)).map(|(id, _)| *id).collect();
        ready.into_iter().for_each(|id| self.read(id));
        self.exchange.advance(self.clock.now_ns());
        self.deliver();
        if self.peers.iter().any(|(id, peer)| self.wants_turn(*id, peer)) {
            return Some(Duration::ZERO);
        }
        let lingering = self.peers.values().filter_map(|peer| peer.linger_until_ns);
        let deadline_ns = lingering.chain(self.exchange.next_deadline_ns()).min()?;
        Some(Duration::from_nanos(deadline_ns.saturating_sub(self.clock.now_ns())))
    }

    fn is_reading(&self, id: ConnectionId, peer: &Peer) -> bool {
        peer.linger_until_ns.is_some() || self.exchange.is_reading(id)
    }

    fn wants_turn(&self, id: ConnectionId, peer: &Peer) -> bool {
        peer.readable && (peer.hung_up || self.is_reading(id, peer))
    }

    fn accept(&mut self, door: usize) {
        let gateway = self.doors[door].gateway;
        while let Some(mut stream) = self.doors[door].accept() {
            let has_room = self.peers.len() < MAX_PEERS;
            let Some(id) = has_room.then(|| self.exchange.open(gateway, self.clock.now_ns())).flatten() else {
                continue;
            };
            let (token, interest) = (Token(WAKE.0 + id.0 as usize), Interest::READABLE | Interest::WRITABLE);
            if stream.set_nodelay(true).and_then(|()| self.registry.register(&mut stream, token, interest)).is_ok() {
                self.peers.insert(id, Peer::new(stream, gateway.is_connection_gateway().then(|| self.tls.clone())));
            } else {
                self.forget(id);
            }
        }
    }

    /// A peer that has hung up is read to its end even if the exchange is not reading, which then loses those bytes.
    fn read(&mut self, id: ConnectionId) {
        let Some(peer) = self.peers.get_mut(&id) else { return };
        let Ok(bytes) = peer.read(&mut self.buffer) else {
            // A TLS alert may be waiting, and says why.
            drop(peer.flush());
            return self.forget(id);
        };
        if !bytes.is_empty() {
            if peer.is_plain() {
                self.exchange.set_in_clear(id);
            }
            self.exchange.receive(id, bytes, self.clock.now_ns());
        }
    }

    /// Losing a connection cancels orders, which can give others something to read, so this goes round until quiet.
    fn deliver(&mut self) {
        loop {
            let (now_ns, mut lost) = (self.clock.now_ns(), Vec::new());
            while let (Some(datagram), Some(feed)) = (self.exchange.poll_datagram(), &self.feed) {
                feed.send(&datagram);
            }
            while let Some(output) = self.exchange.poll_output() {
                let (Output::Bytes(id, _) | Output::Close(id)) = output;
                let Some(peer) = self.peers.get_mut(&id) else { continue };
                match output {
                    Output::Bytes(_, bytes) => lost.extend(peer.queue(&bytes).err().map(|_| id)),
                    Output::Close(_) => peer.close(now_ns + LINGER_NS),
                }
            }
            for (id, peer) in &mut self.peers {
                if peer.flush().is_err() || peer.linger_until_ns.is_some_and(|until_ns| until_ns <= now_ns) {
                    lost.push(*id);
                }
            }
            if lost.is_empty() {
                return;
            }
            lost.into_iter().for_each(|id| self.forget(id));
        }
    }

    fn forget(&mut self, id: ConnectionId) {
        self.peers.remove(&id);
        self.exchange.close(id, self.clock.now_ns());
    }
}
