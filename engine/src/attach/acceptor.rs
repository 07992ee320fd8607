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
use super::protocol::{Identity, Terms, identity};
use super::socket;
use crate::control::Control;
use crate::ends::Ends;
use crate::os::{Clock, Spin};
use crate::session::Past;

/// How many callers there may be, beyond one for each strategy that attaches.
const SPARE_CALLERS: usize = 16;

/// What the handlers share.
pub(super) struct Hall {
    pub control: Control,
    pub seats: Vec<Seat>,
    /// The sessions have ended.
    pub is_closing: AtomicBool,
}

/// One strategy that attaches.
pub(super) struct Seat {
    pub strategy: u8,
    pub identity: Identity,
    pub terms: Terms,
    /// Holds the keys, one for each session, while no process is attached.
    pub hook: (Sender<Vec<Key>>, Receiver<Vec<Key>>),
    /// How many callers are waiting for them.
    pub waiting: AtomicUsize,
}

/// The way to one gate.
pub(super) struct Key {
    pub calls: Sender<Call>,
    pub replies: Receiver<Past>,
    /// Where the strategy's last event is kept for its next process, and for the engine's next run.
    pub cursors: Cursors,
    /// The last event of earlier runs.
    pub earlier: u32,
}

/// Drop it after the sessions have ended.
pub(crate) struct Acceptor {
    hall: Arc<Hall>,
    listener: Arc<UnixListener>,
    thread: Option<JoinHandle<()>>,
}

impl Acceptor {
    /// Starts to listen for these strategies, and adds their gates to each session's. The state folder must be locked.
    pub fn open(
        control: &Control,
        strategies: Vec<(usize, Ends)>,
        gates: &mut [Vec<Gate>],
        (clock, spin): (Clock, Spin),
        on_start: impl FnOnce() + Send + 'static,
    ) -> Result<Self, Error> {
        let config = control.config();
        let seat = |(strategy, ends): (usize, Ends)| {
            let (lease_ms, hook) = (config.strategies[strategy].lease_ms.unwrap_or(u32::MAX), bounded(1));
            let terms = Terms { started_ns: ends.started_ns, clock, idle: config.idle, spin, lease_ms };
            let keys = ends.queues.into_iter().zip(ends.feeds).enumerate().map(|(session, (queue, feed))| {
                let ((calls, heard), (said, replies)) = (bounded(1), bounded(1));
                let ((events, cursors, earlier), shared) = (feed.into_parts(), control.shared().clone());
                gates[session].push(Gate::new((queue, events), shared, (session, strategy as u8), (heard, said)));
                Key { calls, replies, cursors, earlier }
            });
            hook.0.try_send(keys.collect()).ok();
            Seat { strategy: strategy as u8, identity: identity(config, strategy), terms, hook, waiting: 0.into() }
        };
        let seats = strategies.into_iter().map(seat).collect();
        let hall = Arc::new(Hall { control: control.clone(), seats, is_closing: false.into() });
        let start = || -> io::Result<Self> {
            let listener = crate::state::socket::listen(&config.state_dir, socket::NAME)?;
            let listener = Arc::new(UnixListener::from(listener));
            let mut acceptor = Self { hall: hall.clone(), listener: listener.clone(), thread: None };
            acceptor.thread = Some(thread::Builder::new().name("bl-acceptor".into()).spawn(move || {
                on_start();
                listen(&listener, &hall);
            })?);
            Ok(acceptor)
        };
        let path = config.state_dir.join(socket::NAME);
        start().map_err(|why| Error::runtime(format_args!("{} cannot be listened on: {why}", path.display())))
    }
}

fn listen(listener: &UnixListener, hall: &Hall) {
    thread::scope(|scope| {
        let mut handlers: Vec<ScopedJoinHandle<'_, ()>> = Vec::new();
        while !hall.is_closing.load(Acquire) {
            let Ok(caller) = listener.accept().and_then(|(stream, _)| Caller::new(stream, hall)) else {
                thread::sleep(LOOK);
                continue;
            };
            handlers.retain(|handler| !handler.is_finished());
            if handlers.len() < hall.seats.len() + SPARE_CALLERS {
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
        fs::remove_file(self.hall.control.config().state_dir.join(socket::NAME)).ok();
        self.hall.is_closing.store(true, Release);
        // This ends the `accept`.
        SockRef::from(&*self.listener).shutdown(Shutdown::Both).ok();
        self.thread.take().map(JoinHandle::join);
    }
}
