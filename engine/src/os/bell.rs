//! Parking a thread on `mio`, and waking it only if it has parked.

use std::io;
use std::os::fd::RawFd;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, OnceLock};
use std::time::Duration;

use boltline_rings::Parked;
use mio::unix::SourceFd;
use mio::{Events, Interest, Poll, Token};

#[derive(Debug, Default)]
pub(crate) struct Bell {
    parked: Parked,
    waker: OnceLock<mio::Waker>,
    /// A [`Waker`] has asked `Router::wait` to return.
    interrupted: AtomicBool,
}

impl Bell {
    /// Call it after publishing whatever the sleeper should see.
    #[inline]
    pub fn ring(&self) {
        if self.parked.take()
            && let Some(waker) = self.waker.get()
        {
            // This is a write to an eventfd, and a sleeper that misses it still has its time-out.
            waker.wake().ok();
        }
    }

    #[inline]
    pub fn take_interruption(&self) -> bool {
        self.is_interrupted() && self.interrupted.swap(false, Acquire)
    }

    #[inline]
    pub fn is_interrupted(&self) -> bool {
        self.interrupted.load(Acquire)
    }
}

/// Makes [`Router::wait`](crate::Router::wait) return early, from any thread. It is for a strategy that waits on
/// something of its own as well, such as market data.
#[derive(Clone, Debug)]
pub struct Waker(pub(crate) Arc<Bell>);

impl Waker {
    /// Ends the present wait, or else the next one.
    pub fn wake(&self) {
        self.0.interrupted.store(true, Release);
        self.0.ring();
    }
}

pub(crate) struct Parker {
    bell: Arc<Bell>,
    poll: Poll,
    events: Events,
}

impl Parker {
    pub fn new(bell: Arc<Bell>) -> io::Result<Self> {
        let poll = Poll::new()?;
        let waker = mio::Waker::new(poll.registry(), Token(0))?;
        bell.waker.get_or_init(|| waker);
        Ok(Self { bell, poll, events: Events::with_capacity(128) })
    }

    /// Has the socket wake the thread when it becomes readable or writable. Closing it undoes that.
    pub fn watch(&self, socket: RawFd) -> io::Result<()> {
        self.poll.registry().register(&mut SourceFd(&socket), Token(1), Interest::READABLE | Interest::WRITABLE)
    }

    /// The same, only for its becoming readable.
    pub fn watch_input(&self, socket: RawFd) -> io::Result<()> {
        self.poll.registry().register(&mut SourceFd(&socket), Token(1), Interest::READABLE)
    }

    /// Sleeps for as long as `last_look` says. It is called once a ring of the bell can no longer be missed.
    pub fn park(&mut self, last_look: impl FnOnce() -> Duration) {
        self.bell.parked.announce();
        let timeout = last_look();
        if !timeout.is_zero() {
            // An interruption is an early wake-up, which every caller allows for.
            self.poll.poll(&mut self.events, Some(timeout)).ok();
        }
        self.bell.parked.cancel();
    }
}
