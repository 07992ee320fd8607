//! A ring of fixed-size messages, each in one cache line with the stamp that publishes it.
//!
//! There is no shared tail. The consumer polls the next slot itself, so a message costs one line moving between
//! cores, which is the least that the hardware allows. The consumer's head has a line of its own, which stays in the
//! consumer's cache until the producer has used up the room that it last saw.
//!
//! Positions count messages from 0 and never wrap: 2^64 of them take centuries.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use crossbeam_utils::CachePadded;

use crate::sync::{AtomicBool, AtomicU64, UnsafeCell};

/// The largest message that shares a 64-byte cache line with its stamp.
pub const MAX_MESSAGE_BYTES: usize = 56;

/// Builds a ring of `capacity` messages, rounded up to a power of two, and touches all of its memory.
///
/// A message larger than [`MAX_MESSAGE_BYTES`] does not compile:
///
/// ```compile_fail
/// boltline_rings::ring::<[u64; 8]>(4);
/// ```
pub fn ring<T: Copy + Default>(capacity: usize) -> (Producer<T>, Consumer<T>) {
    const { assert!(size_of::<T>() <= MAX_MESSAGE_BYTES, "a message must share one cache line with its stamp") };
    let empty = |_| Slot { message: UnsafeCell::new(T::default()), stamp: AtomicU64::new(0) };
    let len = capacity.next_power_of_two();
    let ring = Ring { slots: (0..len).map(empty).collect(), mask: len - 1, ends: Arc::default() };
    let limit = ring.slots.len() as u64;
    (Producer { ring: ring.clone(), tail: 0, limit }, Consumer { ring, head: 0 })
}

#[repr(C, align(64))]
struct Slot<T> {
    message: UnsafeCell<T>,
    /// One more than the position of the last message published here, so that no lap looks like another.
    stamp: AtomicU64,
}

#[cfg(not(loom))]
const _: () = assert!(size_of::<Slot<[u8; MAX_MESSAGE_BYTES]>>() == 64);

// SAFETY: The stamp hands `message` to the consumer and the head hands it back, so it is never written while
// another thread uses it.
unsafe impl<T: Send + Sync> Sync for Slot<T> {}

#[derive(Default)]
struct Ends {
    /// The consumer has finished with every position below this.
    head: CachePadded<AtomicU64>,
    /// Set when either end is dropped. Written only then, so both cores keep it cached.
    closed: CachePadded<AtomicBool>,
}

/// Each end has its own copy, so that a slot is one load away.
#[derive(Clone)]
struct Ring<T> {
    /// A power of two of them.
    slots: Arc<[Slot<T>]>,
    /// One less than their number.
    mask: usize,
    ends: Arc<Ends>,
}

impl<T> Ring<T> {
    #[inline(always)]
    fn slot(&self, position: u64) -> &Slot<T> {
        // SAFETY: There is at least one slot, and the masked index is at most one less than their number.
        unsafe { self.slots.get_unchecked(position as usize & self.mask) }
    }
}

impl<T> Drop for Ring<T> {
    fn drop(&mut self) {
        // Release, so that a consumer that sees this also sees the last message.
        self.ends.closed.store(true, Release);
    }
}

/// Why a message was not sent.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PushError {
    /// There is no room until the consumer reads.
    Full,
    /// The consumer has been dropped.
    Closed,
}

impl fmt::Display for PushError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::Full => "the ring is full",
            Self::Closed => "the ring's consumer has gone",
        })
    }
}

impl std::error::Error for PushError {}

/// The writing end of a [`ring`].
pub struct Producer<T> {
    ring: Ring<T>,
    /// The next position to write.
    tail: u64,
    /// Positions from `tail` up to this are known to be free.
    limit: u64,
}

impl<T: Copy> Producer<T> {
    /// Lends the next free slot, old contents and all. Dropping the claim publishes nothing.
    #[inline]
    pub fn try_claim(&mut self) -> Result<Claim<'_, T>, PushError> {
        self.reserve(1)?;
        Ok(Claim { producer: self })
    }

    /// Sends all of `messages` or none. A consumer that sees the first can read the rest without waiting.
    #[inline(always)]
    pub fn push_all(&mut self, messages: &[T]) -> Result<(), PushError> {
        self.reserve(messages.len())?;
        // Backwards, because the consumer looks no further than the first slot until that is stamped.
        let first = self.tail;
        self.tail += messages.len() as u64;
        for (index, message) in messages.iter().enumerate().rev() {
            let position = first + index as u64;
            let slot = self.ring.slot(position);
            // SAFETY: `reserve` saw that the consumer had left this slot, and it cannot return before the stamp.
            slot.message.with_mut(|cell| unsafe { *cell = *message });
            slot.stamp.store(position + 1, Release);
        }
        Ok(())
    }

    /// Whether `slots` more messages fit. Looks at the consumer's line only if the room last seen is too little.
    #[inline]
    pub fn has_room(&mut self, slots: usize) -> bool {
        if self.limit - self.tail >= slots as u64 {
            return true;
        }
        // Acquire pairs with the consumer's Release, so its reads of the freed slots are over.
        self.limit = self.ring.ends.head.load(Acquire) + self.capacity() as u64;
        self.limit - self.tail >= slots as u64
    }

    /// Whether the consumer has been dropped.
    #[inline]
    pub fn is_closed(&self) -> bool {
        self.ring.ends.closed.load(Relaxed)
    }

    /// How many messages the ring holds when it is full.
    #[inline]
    pub fn capacity(&self) -> usize {
        self.ring.slots.len()
    }

    #[inline]
    fn reserve(&mut self, slots: usize) -> Result<(), PushError> {
        if self.is_closed() {
            return Err(PushError::Closed);
        }
        if self.has_room(slots) { Ok(()) } else { Err(PushError::Full) }
    }
}

/// A free slot, to be filled in place and committed.
#[must_use = "nothing is sent until `commit`"]
pub struct Claim<'a, T> {
    producer: &'a mut Producer<T>,
}

impl<T: Copy> Claim<'_, T> {
    /// The message to fill in. It holds whatever was last written to this slot.
    #[inline]
    pub fn slot(&mut self) -> &mut T {
        // SAFETY: Every slot is initialised when the ring is built. `try_claim` saw that the consumer had left this
        // one, and it cannot return before `commit`, which ends this borrow. We hold the only producer mutably.
        self.producer.ring.slot(self.producer.tail).message.with_mut(|cell| unsafe { &mut *cell })
    }

    /// Publishes the message.
    #[inline]
    pub fn commit(self) {
        let position = self.producer.tail;
        self.producer.tail = position + 1;
        self.producer.ring.slot(position).stamp.store(position + 1, Release);
    }
}

/// The reading end of a [`ring`].
pub struct Consumer<T> {
    ring: Ring<T>,
    /// The next position to read.
    head: u64,
}

impl<T: Copy> Consumer<T> {
    /// The next message, left in the ring.
    #[inline]
    pub fn peek(&self) -> Option<&T> {
        let slot = self.ring.slot(self.head);
        if slot.stamp.load(Acquire) != self.head + 1 {
            return None;
        }
        // SAFETY: The stamp shows that the producer has finished with this slot. It stays away until the head moves,
        // which takes `&mut self` and so ends this borrow.
        Some(slot.message.with(|cell| unsafe { &*cell }))
    }

    /// Takes the next message, and frees its slot at once.
    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        self.pop_if(|_| true)
    }

    /// The same, if the next message is a wanted one.
    #[inline(always)]
    pub fn pop_if(&mut self, is_wanted: impl FnOnce(&T) -> bool) -> Option<T> {
        let next = self.head + 1;
        let message = *self.peek().filter(|message| is_wanted(message))?;
        self.head = next;
        self.free_slots();
        Some(message)
    }

    /// Shows up to `max` messages to `read` in place, then frees their slots together. Returns how many.
    #[inline]
    pub fn read_batch(&mut self, max: usize, mut read: impl FnMut(&T)) -> usize {
        let mut count = 0;
        while count < max
            && let Some(message) = self.peek()
        {
            read(message);
            self.head += 1;
            count += 1;
        }
        if count > 0 {
            self.free_slots();
        }
        count
    }

    /// Whether no message is waiting.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.peek().is_none()
    }

    /// Whether the producer has been dropped and all that it sent has been read.
    #[inline]
    pub fn is_closed(&self) -> bool {
        // In this order: a ring seen empty first could be filled and closed between the two looks.
        self.ring.ends.closed.load(Acquire) && self.is_empty()
    }

    #[inline]
    fn free_slots(&self) {
        self.ring.ends.head.store(self.head, Release);
    }
}

impl<T> fmt::Debug for Producer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Producer").field("sent", &self.tail).finish_non_exhaustive()
    }
}

impl<T> fmt::Debug for Consumer<T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Consumer").field("read", &self.head).finish_non_exhaustive()
    }
}
