//! A ring between two processes, in which neither end trusts the other.
//!
//! It is [`ring`](crate::ring) with three differences. Each end keeps its position and the ring's size in its own
//! memory. A message is copied out before it is looked at. And half of its stamp is a checksum, so a stray write is
//! found out and not obeyed.
//!
//! | Word | Contents |
//! |---|---|
//! | 0 | how many messages have been read |
//! | 16 + 8n | slot n: seven words of message, then the checksum above one more than the position's low 32 bits |

mod region;

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

pub use region::Region;

/// What one slot carries.
pub type Message = [u64; 7];

const HEAD_WORDS: usize = 16;
const SLOT_WORDS: usize = 8;

/// The memory holds something that the other end would never have written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Damaged;

/// How many words a ring of `capacity` messages takes. The capacity is a power of two, below 2^31.
pub const fn words(capacity: usize) -> usize {
    HEAD_WORDS + capacity * SLOT_WORDS
}

/// A number with its checksum, for a word on which a stray write must show.
#[inline]
pub fn sealed(number: u32) -> u64 {
    stamp(number, &[0; 7])
}

/// Undoes [`sealed`].
pub fn unsealed(word: u64) -> Result<u32, Damaged> {
    if sealed(word as u32) == word { Ok(word as u32) } else { Err(Damaged) }
}

/// The products do not wait for each other, so this takes a few nanoseconds.
#[inline(always)]
fn stamp(count: u32, message: &Message) -> u64 {
    const MIXER: u64 = 0x9e37_79b9_7f4a_7c15;
    let mix = |word: u64, place: u64| {
        let product = u128::from(word ^ MIXER.wrapping_mul(place + 1)) * u128::from(MIXER);
        product as u64 ^ (product >> 64) as u64
    };
    let sum = message.iter().zip(1..).fold(mix(count.into(), 0), |sum, (&word, n)| sum.wrapping_add(mix(word, n)));
    (sum ^ sum >> 32) << 32 | u64::from(count)
}

/// Where a ring lies in a region. Both of its ends start from zeroes.
#[derive(Clone, Debug)]
pub struct Place {
    region: Arc<Region>,
    start: usize,
    capacity: usize,
}

impl Place {
    /// `None` unless the capacity is a power of two, below 2^31, and the ring fits in the region from word `start`.
    pub fn new(region: Arc<Region>, start: usize, capacity: usize) -> Option<Self> {
        let is_possible = capacity.is_power_of_two() && capacity < 1 << 31;
        (is_possible && words(capacity) <= region.words().len().checked_sub(start)?).then_some(Self {
            region,
            start,
            capacity,
        })
    }

    #[inline(always)]
    fn head(&self) -> &AtomicU64 {
        &self.region.words()[self.start]
    }

    #[inline(always)]
    fn slot(&self, position: u64) -> &[AtomicU64] {
        let first = self.start + words(position as usize & (self.capacity - 1));
        &self.region.words()[first..first + SLOT_WORDS]
    }
}

/// The writing end.
#[derive(Debug)]
pub struct Writer {
    place: Place,
    /// The next position to write.
    tail: u64,
    /// Positions from `tail` up to this are known to be free.
    limit: u64,
}

impl Writer {
    /// The end of a ring that nothing has been written to.
    pub fn new(place: Place) -> Self {
        Self { tail: 0, limit: place.capacity as u64, place }
    }

    /// How many messages the ring holds when it is full.
    #[inline]
    pub fn capacity(&self) -> usize {
        self.place.capacity
    }

    /// Whether `slots` more messages fit.
    #[inline]
    pub fn has_room(&mut self, slots: usize) -> Result<bool, Damaged> {
        if self.limit - self.tail < slots as u64 {
            // Acquire pairs with the reader's Release, so its reads of the freed slots are over.
            let (head, capacity) = (self.place.head().load(Acquire), self.capacity() as u64);
            if !(self.limit - capacity..=self.tail).contains(&head) {
                return Err(Damaged);
            }
            self.limit = head + capacity;
        }
        Ok(self.limit - self.tail >= slots as u64)
    }

    /// Sends all of `messages` or none, and returns which. A reader that sees the first can read the rest at once.
    #[inline]
    pub fn push_all(&mut self, messages: &[Message]) -> Result<bool, Damaged> {
        if !self.has_room(messages.len())? {
            return Ok(false);
        }
        for (index, message) in messages.iter().enumerate().rev() {
            let position = self.tail + index as u64;
            let (slot, stamp) = (self.place.slot(position), stamp((position + 1) as u32, message));
            slot.iter().zip(message).for_each(|(place, &word)| place.store(word, Relaxed));
            slot[SLOT_WORDS - 1].store(stamp, Release);
        }
        self.tail += messages.len() as u64;
        Ok(true)
    }
}

/// The reading end.
#[derive(Debug)]
pub struct Reader {
    place: Place,
    /// The next position to read.
    head: u64,
}

impl Reader {
    /// The end of a ring that nothing has been read from.
    pub fn new(place: Place) -> Self {
        Self { place, head: 0 }
    }

    /// A copy of the message that is `ahead` places after the next, if it has come. It stays in the ring.
    #[inline]
    pub fn peek(&self, ahead: usize) -> Result<Option<Message>, Damaged> {
        let position = self.head + ahead as u64;
        let slot = self.place.slot(position);
        let (found, count) = (slot[SLOT_WORDS - 1].load(Acquire), position + 1);
        if found as u32 != count as u32 {
            let last_lap = count.saturating_sub(self.place.capacity as u64);
            return if found as u32 == last_lap as u32 { Ok(None) } else { Err(Damaged) };
        }
        let message = std::array::from_fn(|n| slot[n].load(Relaxed));
        if stamp(count as u32, &message) == found { Ok(Some(message)) } else { Err(Damaged) }
    }

    /// Frees the slots of `count` messages that [`peek`](Self::peek) has given.
    #[inline]
    pub fn skip(&mut self, count: usize) {
        self.head += count as u64;
        self.place.head().store(self.head, Release);
    }

    /// How many messages the ring holds when it is full.
    pub fn capacity(&self) -> usize {
        self.place.capacity
    }

    /// How many messages have been skipped so far.
    pub fn position(&self) -> u64 {
        self.head
    }
}
