//! A simulated drop copy host on a real socket, for tests and drills.
//!
//! It knows one user, 10001 of broker 90001, whose password is `Sim@2024`.

mod action;
mod audit;
mod host;
mod tape;
#[cfg(test)]
mod tests;

use std::fmt;
use std::io;
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use boltline_base::{Error, Time, sim_files};

pub use self::action::{ACTIONS, Action};
use self::host::Host;
use self::tape::Tape;
use crate::book::Book;
use crate::client::Link;
use crate::config::HEARTBEAT;

const USER_ID: i32 = 10_001;
const BROKER_ID: &str = "90001";
const PASSWORD: &str = "Sim@2024";
const MAX_CONNECTIONS: usize = 64;
/// How soon an idle thread notices an action.
const TICK: Duration = Duration::from_millis(5);

/// The settings of a [`Simulator`].
#[derive(Clone, Debug)]
#[must_use]
pub struct Builder {
    address: SocketAddr,
    streams: u8,
    heartbeat: Duration,
    seed: u64,
}

impl Builder {
    /// Where it listens. The default is a free port of the loopback address.
    pub fn address(self, address: SocketAddr) -> Builder {
        Builder { address, ..self }
    }

    /// How many streams it has, at least 1. The default is 3.
    pub fn streams(self, streams: u8) -> Builder {
        Builder { streams: streams.max(1), ..self }
    }

    /// The heartbeat interval, from 10 ms to 10 minutes. The default is the exchange's 30 seconds.
    pub fn heartbeat(self, heartbeat: Duration) -> Builder {
        Builder { heartbeat: heartbeat.clamp(Duration::from_millis(10), Duration::from_secs(600)), ..self }
    }

    /// The seed of its random trades.
    pub fn seed(self, seed: u64) -> Builder {
        Builder { seed, ..self }
    }

    /// Starts to listen.
    pub fn start(self) -> Result<Simulator, Error> {
        let host = Mutex::new(Host::new(Tape::new(self.streams, self.seed), self.heartbeat));
        let shared = Arc::new(Shared { host, is_stopping: AtomicBool::new(false), heartbeat: self.heartbeat });
        let start = || {
            let listener = TcpListener::bind(self.address)?;
            listener.set_nonblocking(true)?;
            let (address, served) = (listener.local_addr()?, shared.clone());
            let thread = thread::Builder::new().name("drop-copy-sim".into()).spawn(move || served.listen(&listener))?;
            Ok(Simulator { address, shared, thread: Some(thread) })
        };
        start().map_err(|why: io::Error| Error::runtime(format_args!("cannot listen on {}: {why}", self.address)))
    }
}

/// A running host. It stops when dropped.
pub struct Simulator {
    address: SocketAddr,
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl Simulator {
    /// The default settings.
    pub fn builder() -> Builder {
        Builder { address: (Ipv4Addr::LOCALHOST, 0).into(), streams: 3, heartbeat: HEARTBEAT, seed: 1 }
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Does something. For `buy` and `sell` it gives the trade's number.
    pub fn act(&self, action: Action) -> Result<Option<i64>, Error> {
        Ok(self.shared.host().act(action.0, Time::now())?.map(i64::from))
    }

    /// How many trade messages it has made, of all four kinds.
    pub fn messages(&self) -> u64 {
        self.shared.host().tape.len() as u64
    }

    /// How many sign-ons it has had, accepted or not.
    pub fn sign_ons(&self) -> u64 {
        self.shared.host().sign_ons
    }

    /// In words, where a book's trades and positions differ from its own. It names at most 20 trades.
    pub fn differences(&self, book: &Book) -> Vec<String> {
        audit::differences(&self.shared.host().tape, book)
    }

    /// Writes `drop-copy.toml` and `drop-copy-sim.password` into a folder, and gives the path of the first. It replaces
    /// no files but its own.
    pub fn write_config(&self, folder: impl AsRef<Path>) -> Result<PathBuf, Error> {
        let (address, heartbeat_ms) = (self.address, self.shared.heartbeat.as_millis());
        let table = format!(
            "[drop_copy]\nhosts = [\"{address}\"]\nuser_id = {USER_ID}\nbroker_id = \"{BROKER_ID}\"\n\
             heartbeat_ms = {heartbeat_ms}\ntimeout_ms = 30000\n"
        );
        sim_files::write(folder.as_ref(), "drop-copy", &table, PASSWORD)
    }
}

impl Drop for Simulator {
    fn drop(&mut self) {
        self.shared.is_stopping.store(true, Relaxed);
        self.thread.take().map(JoinHandle::join);
    }
}

impl fmt::Debug for Simulator {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Simulator").field("address", &self.address).finish_non_exhaustive()
    }
}

struct Shared {
    host: Mutex<Host>,
    is_stopping: AtomicBool,
    heartbeat: Duration,
}

impl Shared {
    fn host(&self) -> MutexGuard<'_, Host> {
        self.host.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn listen(&self, listener: &TcpListener) {
        thread::scope(|scope| {
            let mut serving: Vec<(TcpStream, thread::ScopedJoinHandle<'_, ()>)> = Vec::new();
            while !self.is_stopping.load(Relaxed) {
                serving.retain(|(_, thread)| !thread.is_finished());
                match listener.accept().and_then(|(socket, _)| Ok((socket.try_clone()?, socket))) {
                    Ok((handle, socket)) if serving.len() < MAX_CONNECTIONS => {
                        let thread = thread::Builder::new().spawn_scoped(scope, || self.serve(socket));
                        serving.extend(thread.ok().map(|thread| (handle, thread)));
                    }
                    _ => thread::sleep(TICK),
                }
            }
            // This also frees a thread that writes to a member who does not read.
            serving.iter().for_each(|(socket, _)| _ = socket.shutdown(std::net::Shutdown::Both));
        });
    }

    fn serve(&self, socket: TcpStream) {
        if socket.set_nodelay(true).and_then(|()| socket.set_write_timeout(Some(self.heartbeat * 2))).is_err() {
            return;
        }
        let (started, mut link, mut buffer, mut wait) = (Instant::now(), Link(socket), [0; 4096], TICK);
        let mut connection = self.host().connect(Duration::ZERO);
        while let Ok(bytes) = link.read(&mut buffer, wait) {
            connection.inbox.extend(bytes);
            let now = started.elapsed();
            let served = self.host().serve(&mut connection, now);
            let output = connection.outbox.take();
            if link.write(&output).is_err() || served.is_err() {
                break;
            }
            wait = if output.is_empty() { TICK } else { Duration::ZERO };
        }
        self.host().disconnect(&connection);
    }
}
