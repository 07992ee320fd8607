//! The cold thread that listens on the socket, and gives each caller a handler.

use std::fs;
use std::io;
use std::net::Shutdown;
use std::os::unix::net::UnixListener;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::thread::{self, JoinHandle, ScopedJoinHandle};

use boltline_base::Error;
use boltline_journal::Cursors;
use crossbeam_channel::{Receiver, Sender, bounded};
use socket2::SockRef;

use super::gate::{Call, Gate};
use super::handler::{Caller, LOOK};
use super::protocol::{AttachTerms, Identity, identity};
use super::socket;
use crate::control::Control;
use crate::ends::Ends;
use crate::market_data::FeedCaller;
use crate::os::{Clock, Spin};
use crate::session::Past;

/// How many callers there may be, beyond one for each strategy that attaches.
const SPARE_CALLERS: usize = 16;

/// What the handlers share.
pub(super) struct Registry {
    pub control: Control,
    pub feed: Option<FeedCaller>,
    pub entries: Vec<StrategyEntry>,
    /// The sessions have ended.
    pub is_closing: AtomicBool,
}

/// One strategy that attaches.
pub(super) struct StrategyEntry {
    pub strategy: u8,
    pub identity: Identity,
    pub terms: AttachTerms,
    /// Holds the gates' handles, one for each session, while no process is attached.
    pub idle_handles: (Sender<Vec<GateHandle>>, Receiver<Vec<GateHandle>>),
    /// How many callers are waiting for them.
    pub waiting: AtomicUsize,
}

/// The way to one gate.
pub(super) struct GateHandle {
    pub calls: Sender<Call>,
    pub replies: Receiver<Past>,
    /// Where the strategy's last event is kept for its next process, and for the engine's next run.
    pub cursors: Cursors,
    /// The last event of earlier runs.
    pub earlier: u32,
}

/// Drop it after the sessions have ended.
pub(crate) struct Acceptor {
    registry: Arc<Registry>,
    listener: Arc<UnixListener>,
    thread: Option<JoinHandle<()>>,
}

impl Acceptor {
    /// Starts to listen for these strategies, and adds their gates to each session's. The state folder must be locked.
    pub fn open(
        (control, feed): (&Control, Option<FeedCaller>),
        strategies: Vec<(usize, Ends)>,
        gates: &mut [Vec<Gate>],
        (clock, spin): (Clock, Spin),
        on_start: impl FnOnce() + Send + 'static,
    ) -> Result<Self, Error> {
        let config = control.config();
        let entry = |(strategy, ends): (usize, Ends)| {
            let (lease_ms, idle_handles) = (config.strategies[strategy].lease_ms.unwrap_or(u32::MAX), bounded(1));
            let terms = AttachTerms {
                started_ns: ends.started_ns,
                clock,
                idle: config.idle,
                spin,
                lease_ms,
                has_feed: feed.is_some(),
            };
            let handles = ends.queues.into_iter().zip(ends.readers).enumerate().map(|(session, (queue, reader))| {
                let ((calls, heard), (said, replies)) = (bounded(1), bounded(1));
                let ((events, cursors, earlier), shared) = (reader.into_parts(), control.shared().clone());
                gates[session].push(Gate::new((queue, events), shared, (session, strategy as u8), (heard, said)));
                GateHandle { calls, replies, cursors, earlier }
            });
            idle_handles.0.try_send(handles.collect()).ok();
            StrategyEntry {
                strategy: strategy as u8,
                identity: identity(config, strategy),
                terms,
                idle_handles,
                waiting: 0.into(),
            }
        };
        let entries = strategies.into_iter().map(entry).collect();
        let registry = Arc::new(Registry { control: control.clone(), feed, entries, is_closing: false.into() });
        let start = || -> io::Result<Self> {
            let listener = crate::state::socket::listen(&config.state_dir, socket::NAME)?;
            let listener = Arc::new(UnixListener::from(listener));
            let mut acceptor = Self { registry: registry.clone(), listener: listener.clone(), thread: None };
            acceptor.thread = Some(thread::Builder::new().name("bl-acceptor".into()).spawn(move || {
                on_start();
                listen(&listener, &registry);
            })?);
            Ok(acceptor)
        };
        let path = config.state_dir.join(socket::NAME);
        start().map_err(|why| Error::runtime(format_args!("{} cannot be listened on: {why}", path.display())))
    }
}

fn listen(listener: &UnixListener, registry: &Registry) {
    thread::scope(|scope| {
        let mut handlers: Vec<ScopedJoinHandle<'_, ()>> = Vec::new();
        while !registry.is_closing.load(Acquire) {
            let Ok(caller) = listener.accept().and_then(|(stream, _)| Caller::new(stream, registry)) else {
                thread::sleep(LOOK);
                continue;
            };
            handlers.retain(|handler| !handler.is_finished());
            if handlers.len() < registry.entries.len() + SPARE_CALLERS {
                let builder = thread::Builder::new().name("bl-handler".into());
                handlers.extend(builder.spawn_scoped(scope, move || caller.attend()));
            } else {
                caller.refuse(&Error::runtime("too many processes are attaching at once: try again"));
            }
        }
    });
}

impl Drop for Acceptor {
    fn drop(&mut self) {
        fs::remove_file(self.registry.control.config().state_dir.join(socket::NAME)).ok();
        self.registry.is_closing.store(true, Release);
        // This ends the `accept`.
        SockRef::from(&*self.listener).shutdown(Shutdown::Both).ok();
        self.thread.take().map(JoinHandle::join);
    }
}
