//! A ring of variable-length records, on the heap or in a shared mapping that outlives the process.
//!
//! ```text
//! | the owner's header | tail (128) | head (128) | data (capacity) | overhang |
//!
//! record: | length, u32 little-endian | that many bytes |
//! ```
//!
//! Tail and head count bytes from the ring's creation. A record starts at its position modulo the capacity and is
//! always contiguous: one that reaches the end of the data runs on into the overhang, and the bytes that it would
//! have wrapped onto go unused for that lap. So neither end has a case for wrapping.
//!
//! The ring may have been left by a process that was killed, so no position or length in it is trusted.
//!
//! ```
//! use boltline_rings::bytes::{Memory, Shape};
//!
//! let memory = Memory::heap(Shape::new(0, 4096).unwrap());
//! let (mut producer, mut consumer) = memory.attach().unwrap();
//! assert!(producer.try_push(b"key=", [b"value"]));
//! assert_eq!(consumer.read(), Ok(Some(&b"key=value"[..])));
//! consumer.release();
//! ```

mod memory;

use std::sync::atomic::Ordering::{Acquire, Release};
use std::{ptr, slice};

use memory::End;
pub use memory::{Memory, Shape};

/// The bytes that the ring puts before each record.
pub const PREFIX_BYTES: usize = size_of::<u32>();

/// The longest record, without its prefix.
pub const MAX_RECORD_BYTES: usize = 132 * 1024 - PREFIX_BYTES;

/// The writing end of a byte ring.
///
/// It writes within an allowance that only [`allow`](Self::allow) renews. That makes one comparison serve both as
/// the check for room and as the owner's high-water mark.
#[derive(Debug)]
pub struct Producer {
    end: End,
    tail: u64,
    /// Records may end at or before this position. Never more than a capacity past the head or the tail.
    limit: u64,
    /// The bytes before this position have been asked into the cache.
    warm: u64,
}

impl Producer {
    fn new(end: End) -> Self {
        // Halved so that no sum overflows, whatever the memory holds. A true position is far below.
        let tail = end.tail().load(Acquire).min(u64::MAX / 2);
        let mut producer = Self { end, tail, limit: 0, warm: tail };
        producer.allow(usize::MAX);
        producer
    }

    /// Looks at the consumer's progress, and lets the ring fill to `bytes` (at most its capacity) from there.
    /// Returns the bytes in use.
    pub fn allow(&mut self, bytes: usize) -> usize {
        // Acquire pairs with `Consumer::release`, so the reads of the freed bytes are over.
        let head = self.end.head().load(Acquire).min(self.tail);
        self.limit = head + bytes.min(self.capacity()) as u64;
        (self.tail - head) as usize
    }

    /// Whether a record of `len` bytes is within the allowance.
    #[inline(always)]
    pub fn fits(&self, len: usize) -> bool {
        len <= MAX_RECORD_BYTES && self.tail + (PREFIX_BYTES + len) as u64 <= self.limit
    }

    /// Publishes one record made of `first` and `rest`, if it [`fits`](Self::fits).
    #[inline(always)]
    #[must_use = "the record may not have been written"]
    pub fn try_push<const N: usize>(&mut self, first: &[u8], rest: [&[u8]; N]) -> bool {
        let len = first.len().saturating_add(total_len(rest));
        if !self.fits(len) {
            return false;
        }
        let (end, position) = (&self.end, self.tail);
        let shared_tail = end.tail();
        let mut to = end.at(position);
        #[cfg(loom)]
        end.model_write(position, PREFIX_BYTES + len);
        let mut put = |part: &[u8]| {
            // SAFETY: The parts add up to the length that `fits` accepted, which is at most the capacity and at most
            // the longest record, so they end within the overhang. The consumer has released these bytes and will
            // not look at them before the tail moves. The overhang is free too: its last user began a whole
            // capacity or more before this record's end, and so before the head.
            unsafe {
                ptr::copy_nonoverlapping(part.as_ptr(), to, part.len());
                to = to.add(part.len());
            }
        };
        put(&(len as u32).to_le_bytes());
        put(first);
        for part in rest {
            put(part);
        }
        self.tail = position + (PREFIX_BYTES + len) as u64;
        shared_tail.store(self.tail, Release);
        true
    }

    /// Asks the processor for the next page's worth of the ring, so that the records to come wait for no memory.
    #[inline]
    pub fn warm_up(&mut self) {
        const AHEAD: u64 = 4096;
        const LINE: u64 = 64;
        let mut position = self.warm.max(self.tail);
        while position < self.tail + AHEAD {
            prefetch(self.end.at(position));
            position += LINE;
        }
        self.warm = position;
    }

    /// Has the next [`warm_up`](Self::warm_up) fetch again what it has fetched, which a quiet spell may have evicted.
    pub fn cool(&mut self) {
        self.warm = 0;
    }

    /// The bytes that the ring holds when it is full, prefixes included.
    pub fn capacity(&self) -> usize {
        self.end.capacity()
    }
}

#[inline(always)]
fn prefetch(_address: *const u8) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: Every x86-64 processor has the instruction, which is only a hint: it reads nothing and cannot fault.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(_address.cast());
    }
}

/// The length of `parts` together.
#[inline(always)]
pub fn total_len<const N: usize>(parts: [&[u8]; N]) -> usize {
    parts.iter().fold(0, |len, part| len.saturating_add(part.len()))
}

/// The ring holds a position or a length that no producer could have written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Malformed;

/// The reading end of a byte ring. Records stay in the ring, even once read, until [`release`](Self::release).
#[derive(Debug)]
pub struct Consumer {
    end: End,
    /// Where the next record to read starts.
    position: u64,
    /// The tail as last seen: at most a capacity past `position`, and not before it.
    tail: u64,
}

impl Consumer {
    fn new(end: End) -> Self {
        let position = end.head().load(Acquire);
        Self { end, position, tail: position }
    }

    /// The next record, or `None` if all have been read.
    pub fn read(&mut self) -> Result<Option<&[u8]>, Malformed> {
        if self.position == self.tail {
            self.look_at_tail()?;
        }
        let (start, waiting) = (self.position, self.tail - self.position);
        if waiting == 0 {
            return Ok(None);
        }
        let published = |len: usize| {
            if len > PREFIX_BYTES + MAX_RECORD_BYTES || len as u64 > waiting {
                return Err(Malformed);
            }
            #[cfg(loom)]
            self.end.model_read(start, len);
            // SAFETY: `len` is at most the capacity and at most the longest record, so the bytes end within the
            // overhang. The producer leaves them alone until `release`, which ends this borrow.
            Ok(unsafe { slice::from_raw_parts(self.end.at(start), len) })
        };
        let prefix = published(PREFIX_BYTES)?.first_chunk().ok_or(Malformed)?;
        let record = published(PREFIX_BYTES.saturating_add(u32::from_le_bytes(*prefix) as usize))?;
        self.position += record.len() as u64;
        Ok(Some(&record[PREFIX_BYTES..]))
    }

    /// Passes over the records before `position`, which an earlier consumer dealt with but did not release.
    pub fn skip_to(&mut self, position: u64) -> Result<(), Malformed> {
        self.look_at_tail()?;
        if !(self.position..=self.tail).contains(&position) {
            return Err(Malformed);
        }
        self.position = position;
        Ok(())
    }

    /// Gives the room of all records read so far back to the producer.
    pub fn release(&mut self) {
        self.end.head().store(self.position, Release);
    }

    fn look_at_tail(&mut self) -> Result<(), Malformed> {
        // Acquire pairs with `try_push`, so every byte before the tail is in place.
        let tail = self.end.tail().load(Acquire);
        match tail.checked_sub(self.position) {
            Some(waiting) if waiting <= self.end.capacity() as u64 => self.tail = tail,
            _ => return Err(Malformed),
        }
        Ok(())
    }
}
