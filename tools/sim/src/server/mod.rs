//! The exchange behind TCP, on a thread of its own.

mod config;
mod door;
mod event_loop;
mod feed;
mod peer;
mod tls;

use std::net::SocketAddr;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Instant;
use std::{fmt, io};

use mio::{Events, Poll, Waker};

use self::door::Door;
use self::event_loop::{Clock, Server, WAKE};
use self::feed::FeedSender;
use crate::{Action, ActionError, Builder, Exchange, FeedAddresses, Gateway, OrderRequest, StartError};

/// [`Simulator::wait_until`] ran out of patience.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the simulator did not reach the state that was waited for; violations so far: {violations:?}")]
pub struct TimedOut {
    /// The first few, since they often explain it.
    violations: Vec<String>,
}

/// A simulated exchange that listens on four TCP ports until it is dropped.
///
/// Its connection gateways take TLS 1.3, with a certificate made at start, or plain TCP for interface 2.3.
pub struct Simulator {
    shared: Arc<Shared>,
    waker: Waker,
    thread: Option<JoinHandle<()>>,
    builder: Builder,
    ca_pem: String,
}

struct Shared {
    server: Mutex<Server>,
    changed: Condvar,
}

impl Shared {
    /// A test's own closure may panic under the lock, but it cannot have changed anything.
    fn lock(&self) -> MutexGuard<'_, Server> {
        self.server.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn serve(&self, mut poll: Poll) {
        let mut events = Events::with_capacity(256);
        loop {
            let mut server = self.lock();
            if server.stopping {
                return;
            }
            let timeout = server.turn(&events);
            drop(server);
            self.changed.notify_all();
            if poll.poll(&mut events, timeout).is_err_and(|error| error.kind() != io::ErrorKind::Interrupted) {
                return;
            }
        }
    }
}

impl Simulator {
    /// Sets up a simulator. Finish with [`Builder::start`].
    pub fn builder() -> Builder {
        Builder::new()
    }

    pub(crate) fn start(mut builder: Builder) -> Result<Self, StartError> {
        let poll = Poll::new()?;
        let mut doors = Vec::new();
        for (gateway, address) in Gateway::ALL.into_iter().zip(&mut builder.settings.addresses) {
            if address.ip().is_unspecified() {
                return Err(StartError::Setting(format!(
                    "{address} is no address that a participant could be sent to"
                )));
            }
            let door = Door::new(gateway, *address, poll.registry());
            let door = door.map_err(|source| StartError::Listen { address: *address, source })?;
            *address = door.address;
            doors.push(door);
        }
        let (tls, ca_pem) = tls::make(&builder.settings.addresses).map_err(io::Error::other)?;
        let clock = Clock::new();
        let mut exchange = builder.clone().build(clock.now_ns())?;
        exchange.set_key_source(|bytes| getrandom::getrandom(bytes).is_ok());
        let feed = builder.feed.on.then(|| FeedSender::new(&builder.feed, exchange.instruments())).transpose()?;
        builder.feed.addresses = feed.as_ref().map(FeedSender::addresses).unwrap_or_default();
        let mut server = Server::new(exchange, clock, doors, tls, poll.registry().try_clone()?);
        server.feed = feed;
        let waker = Waker::new(poll.registry(), WAKE)?;
        let shared = Arc::new(Shared { server: Mutex::new(server), changed: Condvar::new() });
        let served = Arc::clone(&shared);
        let thread = thread::Builder::new().name("boltline-sim".into()).spawn(move || served.serve(poll))?;
        Ok(Self { shared, waker, thread: Some(thread), builder, ca_pem })
    }

    /// Where a gateway listens.
    pub fn address(&self, gateway: Gateway) -> SocketAddr {
        self.builder.settings.addresses[gateway as usize].into()
    }

    /// The primary and the secondary connection gateway, which are what a participant is configured with.
    pub fn connection_gateways(&self) -> [SocketAddr; 2] {
        [Gateway::PrimaryConnection, Gateway::SecondaryConnection].map(|gateway| self.address(gateway))
    }

    /// Where the feed of each partition that has instruments is sent. There are none unless the feed is on.
    pub fn feed_addresses(&self) -> &[FeedAddresses] {
        &self.builder.feed.addresses
    }

    /// The authority that signed the certificate, which names the gateways' IP addresses and `localhost`.
    pub fn ca_pem(&self) -> &str {
        &self.ca_pem
    }

    /// Causes a fault, or acts as the exchange's operator. It has taken effect when this returns.
    ///
    /// # Errors
    /// If it names something that does not exist, or a gateway's port cannot be listened on again.
    pub fn act(&self, action: Action) -> Result<(), ActionError> {
        let done = self.shared.lock().act(action);
        // The thread works out its next deadline afresh, and tells those who wait.
        self.waker.wake().map_err(|error| ActionError(format!("the simulator's thread cannot be woken: {error}")))?;
        done
    }

    /// Looks at the exchange, which stands still meanwhile. `look` must not call this simulator.
    pub fn inspect<T>(&self, look: impl FnOnce(&Exchange) -> T) -> T {
        look(&self.shared.lock().exchange)
    }

    /// Waits until `holds`, which is tried whenever anything has happened, for at most [`Builder::patience`].
    pub fn wait_until(&self, mut holds: impl FnMut(&Exchange) -> bool) -> Result<(), TimedOut> {
        let (started, mut server) = (Instant::now(), self.shared.lock());
        while !holds(&server.exchange) {
            let Some(left) = self.builder.patience.checked_sub(started.elapsed()) else {
                let violations = server.exchange.violations().iter().take(3).map(ToString::to_string).collect();
                return Err(TimedOut { violations });
            };
            server = self.shared.changed.wait_timeout(server, left).unwrap_or_else(PoisonError::into_inner).0;
        }
        Ok(())
    }

    /// Takes the requests accepted since the last call, if [`Builder::log_requests`] is on.
    pub fn take_requests(&self) -> Vec<OrderRequest> {
        self.shared.lock().exchange.take_requests()
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        self.shared.lock().stopping = true;
        // A thread that could not be woken would never be joined.
        if let (Ok(()), Some(thread)) = (self.waker.wake(), self.thread.take()) {
            drop(thread.join());
        }
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Simulator").field("addresses", &self.builder.settings.addresses).finish_non_exhaustive()
    }
}
