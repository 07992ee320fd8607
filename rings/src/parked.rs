//! The handshake that lets a consumer sleep without missing a message.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use crossbeam_utils::CachePadded;

use crate::sync::{AtomicBool, fence};

/// Whether one consumer is asleep, shared with every producer that feeds it.
///
/// This type only decides who must wake whom. The sleeping and waking are the caller's, by any means that
/// remembers a wake-up sent just before the sleep (an `eventfd`, `Thread::unpark`).
///
/// ```
/// use std::thread;
///
/// let (mut producer, mut consumer) = boltline_rings::ring::<u8>(4);
/// let parked = boltline_rings::Parked::new();
/// let sleeper = thread::current();
/// thread::scope(|scope| {
///     scope.spawn(|| {
///         producer.push_all(&[7]).unwrap();
///         if parked.take() {
///             sleeper.unpark();
///         }
///     });
///     while consumer.pop().is_none() {
///         parked.announce();
///         if consumer.is_empty() {
///             thread::park();
///         }
///         parked.cancel();
///     }
/// });
/// ```
///
/// Each side writes, fences, then reads what the other writes. Whichever fence comes second sees the write before
/// the first, so the consumer finds the message or the producer finds the announcement.
#[derive(Debug, Default)]
pub struct Parked {
    asleep: CachePadded<AtomicBool>,
}

impl Parked {
    /// A consumer that is awake.
    pub fn new() -> Self {
        Self::default()
    }

    /// Consumer: call this before each sleep, then look at the rings once more, and sleep only if all are empty.
    #[inline]
    pub fn announce(&self) {
        self.asleep.store(true, Relaxed);
        fence(SeqCst);
    }

    /// Consumer: call this on waking or on deciding not to sleep, to spare the producers a needless wake-up.
    #[inline]
    pub fn cancel(&self) {
        self.asleep.store(false, Relaxed);
    }

    /// Producer: call this after publishing or closing. If it returns true, wake the consumer.
    ///
    /// Only one producer is told so for each announcement. It costs a full fence, so skip it for a consumer that
    /// always spins.
    #[inline]
    #[must_use = "the consumer sleeps on unless this caller wakes it"]
    pub fn take(&self) -> bool {
        fence(SeqCst);
        // The load keeps the line shared while the consumer is awake; a bare swap would take it each time.
        self.asleep.load(Relaxed) && self.asleep.swap(false, Relaxed)
    }
}
