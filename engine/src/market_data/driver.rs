//! Joins [`MarketData`] to its sockets and the clock, on a strategy's thread or on one of its own.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::Duration;

use boltline_base::Error;
use boltline_feed::{Receiver, Source};
use crossbeam_channel::{Sender, bounded, unbounded};

use super::MarketData;
use crate::config::{Config, Idle};
use crate::os::{Bell, Clock, Parker, Spin, cannot_spawn, pin_this_thread, touch_the_stack};
use crate::shared::Shared;

/// The most datagrams that are read before strategies are shown the books.
const DATAGRAMS_A_TURN: usize = 64;
/// When the sockets are never empty, what is missing is judged after this many turns all the same.
const MOST_BUSY_TURNS: u32 = 16;

/// The sockets of every feed. Datagrams wait in them from the moment that they are opened.
pub(crate) struct Sockets {
    receiver: Receiver,
    /// By socket.
    sources: Vec<Source>,
    wants_io_uring: bool,
}

impl Sockets {
    /// `None` if there is no feed.
    pub fn open(config: &Config) -> Result<Option<Self>, Error> {
        let (mut sockets, mut sources) = (Vec::new(), Vec::new());
        for (feed, settings) in config.feeds.iter().enumerate() {
            for (channel, line, endpoint) in settings.endpoints() {
                let fault = |why| {
                    Error::runtime(format_args!(
                        "feed {}: {} cannot be listened on: {why}",
                        settings.name(),
                        endpoint.address
                    ))
                };
                sockets.push(endpoint.open().map_err(fault)?);
                sources.push(Source { feed, channel, line });
            }
        }
        // A bypass stack, which is a preloaded library, needs plain calls.
        let wants_io_uring =
            config.idle == Idle::Spin && config.feed_io_uring().unwrap_or(std::env::var_os("LD_PRELOAD").is_none());
        let receiver = (!sources.is_empty()).then(|| Receiver::new(sockets)).transpose().map_err(Error::runtime)?;
        Ok(receiver.map(|receiver| Self { receiver, sources, wants_io_uring }))
    }
}

pub(crate) struct FeedDriver {
    pub data: MarketData,
    sockets: Sockets,
    clock: Clock,
    busy_turns: u32,
    was_idle: bool,
    /// It is reading what has piled up in the sockets.
    is_behind: bool,
    is_watched: bool,
}

impl FeedDriver {
    pub fn new(data: MarketData, sockets: Sockets, clock: Clock) -> Self {
        Self { data, sockets, clock, busy_turns: 0, was_idle: false, is_behind: false, is_watched: false }
    }

    /// Call it on the thread that will read. Where the host forbids io_uring, plain calls are used.
    pub fn settle(&mut self) {
        if self.sockets.wants_io_uring {
            self.sockets.receiver.use_io_uring().ok();
        }
    }

    pub fn has_io_uring(&self) -> bool {
        self.sockets.receiver.has_io_uring()
    }

    /// Reads what has come, and passes it on. Returns whether there was anything.
    #[inline]
    pub fn turn(&mut self) -> bool {
        // The time comes first, so that a thread that is held up after its read does not take that for silence.
        let (now_ns, Sockets { receiver, sources, .. }) = (self.clock.now_ns(), &mut self.sockets);
        if self.data.is_neglected(now_ns) {
            // The books go stale as in a silence, and stay so until a datagram comes after the backlog.
            self.data.tend(now_ns, true);
            self.is_behind = true;
        }
        // The first datagram after a lull is acted on at once. A look for the next, or for its copy, takes a system call.
        let most = if self.was_idle { 1 } else { DATAGRAMS_A_TURN };
        let count = receiver.receive(most, |socket, datagram| self.data.receive(sources[socket], datagram, now_ns));
        self.busy_turns = if count < most { 0 } else { (self.busy_turns + 1) % MOST_BUSY_TURNS };
        self.was_idle = count == 0;
        if self.is_behind && count < most {
            self.is_behind = false;
            self.data.await_news();
        }
        self.data.tend(now_ns, self.busy_turns == 0 && !self.is_behind);
        count > 0
    }

    /// Brings the books up to date, within reason, and then has `ask` look at them.
    pub fn call<T>(&mut self, ask: impl FnOnce(&mut MarketData, u64) -> T) -> T {
        while self.turn() && self.busy_turns != 0 {}
        ask(&mut self.data, self.clock.now_ns())
    }

    #[inline]
    pub fn is_neglected(&self) -> bool {
        self.data.is_neglected(self.clock.now_ns())
    }

    /// Has the sockets wake `parker`.
    pub fn watch(&mut self, parker: &Parker) {
        self.is_watched = self.is_watched || parker.watch_input(self.sockets.receiver.descriptor()).is_ok();
    }

    /// How long the thread may sleep, after a turn that found nothing.
    pub fn idle_ns(&self) -> u64 {
        if self.is_watched { self.data.deadline_ns().saturating_sub(self.clock.now_ns()) } else { 0 }
    }
}

type Call = Box<dyn FnOnce(&mut FeedDriver) + Send>;

/// The way to a feed that has a thread of its own.
#[derive(Clone)]
pub(crate) struct FeedCaller {
    calls: Sender<Call>,
    bell: Arc<Bell>,
}

impl FeedCaller {
    /// [`FeedDriver::call`] on the feed's thread. It waits for the answer.
    pub fn call<T: Send + 'static>(
        &self,
        ask: impl FnOnce(&mut MarketData, u64) -> T + Send + 'static,
    ) -> Result<T, Error> {
        let (reply, answer) = bounded(1);
        self.calls.send(Box::new(move |driver| drop(reply.send(driver.call(ask))))).ok();
        self.bell.ring();
        answer.recv().map_err(|_| Error::runtime("the engine has stopped"))
    }
}

/// The thread ends when the engine stops. Dropping this stops the engine, and waits for that.
pub(crate) struct FeedThread {
    pub caller: FeedCaller,
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl FeedThread {
    /// `unpin` is for a thread that is given no `cpu`, and may have inherited one.
    pub fn spawn(
        mut driver: FeedDriver,
        config: &Config,
        shared: Arc<Shared>,
        unpin: impl FnOnce() + Send + 'static,
    ) -> Result<Self, Error> {
        // Each caller waits for its answer, so few calls are ever queued. A bounded channel would keep those that come as
        // the thread ends, and their callers would wait for ever.
        let ((calls, heard), (report, outcome)) = (unbounded::<Call>(), bounded(1));
        let (cpu, idle, own) = (config.feed_cpu(), config.idle, shared.clone());
        let spin = if cpu.is_some() { Spin::Busy } else { Spin::among(config.unpinned_threads()) };
        let run = move || {
            unpin();
            let pinned = cpu.map_or(Ok(()), |cpu| pin_this_thread("the feed", cpu));
            let prepared = pinned.and_then(|()| Parker::new(own.feed.bell.clone()).map_err(Error::runtime));
            let Ok(mut parker) = prepared.map_err(|error| report.send(error)) else { return };
            drop(report);
            driver.settle();
            touch_the_stack();
            while !own.stopping.load(Relaxed) {
                if let Some(call) = (!heard.is_empty()).then(|| heard.try_recv().ok()).flatten() {
                    call(&mut driver);
                } else if driver.turn() {
                } else if idle == Idle::Park {
                    driver.watch(&parker);
                    parker.park(|| Duration::from_nanos(if heard.is_empty() { driver.idle_ns() } else { 0 }));
                } else {
                    spin.pause();
                }
            }
        };
        let thread = thread::Builder::new().name("bl-feed".into()).spawn(run).map_err(cannot_spawn)?;
        let this = Self { caller: FeedCaller { calls, bell: shared.feed.bell.clone() }, shared, thread: Some(thread) };
        outcome.recv().map_or(Ok(this), Err)
    }
}

impl Drop for FeedThread {
    fn drop(&mut self) {
        self.shared.stop();
        self.thread.take().map(JoinHandle::join);
    }
}
