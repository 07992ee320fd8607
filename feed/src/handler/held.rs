//! Copies of the datagrams that cannot be applied yet, within a bound on their memory.

use std::collections::VecDeque;

use crate::eobi::{self, Framed};

/// Buffers have this many bytes, times a power of two. Most datagrams fit the smallest.
const LEAST_BYTES: usize = 128;
/// What a held datagram takes beside its buffer.
const OVERHEAD_BYTES: usize = 64;

/// The buffers that are not in use, and how many more bytes may be set aside for them.
pub(super) struct Pool {
    /// By size.
    free: [Vec<Vec<u8>>; usize::BITS as usize],
    bytes_left: usize,
}

fn size_for(len: usize) -> usize {
    len.max(LEAST_BYTES).next_power_of_two()
}

impl Pool {
    pub fn new(bytes: usize) -> Self {
        Self { free: std::array::from_fn(|_| Vec::new()), bytes_left: bytes }
    }

    fn free(&mut self, size: usize) -> &mut Vec<Vec<u8>> {
        &mut self.free[size.ilog2() as usize]
    }

    /// Whether a datagram of this length can be copied.
    pub fn has_room(&mut self, len: usize) -> bool {
        let size = size_for(len);
        while self.free(size).is_empty() && self.bytes_left < size + OVERHEAD_BYTES {
            // Buffers of other sizes make way for it.
            let Some(other) = self.free.iter_mut().find_map(Vec::pop) else { return false };
            self.bytes_left += other.capacity() + OVERHEAD_BYTES;
        }
        true
    }

    fn copy(&mut self, datagram: &[u8]) -> Vec<u8> {
        let size = size_for(datagram.len());
        let mut buffer = self.free(size).pop().unwrap_or_else(|| {
            self.bytes_left = self.bytes_left.saturating_sub(size + OVERHEAD_BYTES);
            Vec::with_capacity(size)
        });
        buffer.clear();
        buffer.extend_from_slice(datagram);
        buffer
    }

    fn take_back(&mut self, buffer: Vec<u8>) {
        self.free(buffer.capacity()).push(buffer);
    }
}

/// The numbers that a datagram covers: its messages', or for a snapshot its own.
#[derive(Clone, Copy)]
pub(super) struct Span {
    pub first: u64,
    /// One more than the last.
    pub end: u64,
    /// It ends a matching event, or a product's snapshot.
    pub is_complete: bool,
}

pub(super) struct Datagram {
    pub span: Span,
    bytes: Vec<u8>,
}

impl Datagram {
    /// The exchange's time on it.
    pub fn time_ns(&self) -> u64 {
        eobi::open(&self.bytes).map_or(0, |(header, _)| header.transact_time.raw())
    }

    /// Its messages, as far as they can be found.
    pub fn messages(&self) -> impl Iterator<Item = Framed<'_>> + Clone {
        eobi::open(&self.bytes).into_iter().flat_map(|(_, messages)| messages).flatten()
    }
}

/// Datagrams in the order of their numbers.
#[derive(Default)]
pub(super) struct Held(VecDeque<Datagram>);

impl Held {
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// Keeps a copy, unless there is one already that covers as much. The pool must have room.
    pub fn insert(&mut self, span: Span, datagram: &[u8], pool: &mut Pool) {
        match self.0.binary_search_by_key(&span.first, |it| it.span.first) {
            Ok(place) if (self.0[place].span.end, self.0[place].span.is_complete) >= (span.end, span.is_complete) => {}
            Ok(place) => {
                let fuller = Datagram { span, bytes: pool.copy(datagram) };
                pool.take_back(std::mem::replace(&mut self.0[place], fuller).bytes);
            }
            Err(place) => self.0.insert(place, Datagram { span, bytes: pool.copy(datagram) }),
        }
    }

    /// The datagram that has this number.
    pub fn covering(&self, number: u64) -> Option<&Datagram> {
        let place = self.0.partition_point(|it| it.span.first <= number).checked_sub(1)?;
        Some(&self.0[place]).filter(|it| number < it.span.end)
    }

    /// Those whose first numbers are in a range.
    pub fn within(&self, first: u64, end: u64) -> impl ExactSizeIterator<Item = &Datagram> + Clone {
        let [from, to] = [first, end.max(first)].map(|number| self.0.partition_point(|it| it.span.first < number));
        self.0.range(from..to)
    }

    /// Lets go of the datagrams that are wholly below a number.
    pub fn drop_below(&mut self, number: u64, pool: &mut Pool) {
        while let Some(datagram) = self.0.pop_front_if(|it| it.span.end <= number) {
            pool.take_back(datagram.bytes);
        }
    }

    /// Lets go of those that start at a number or above it.
    pub fn drop_from(&mut self, number: u64, pool: &mut Pool) {
        while let Some(datagram) = self.0.pop_back_if(|it| it.span.first >= number) {
            pool.take_back(datagram.bytes);
        }
    }

    /// Lets go of those that the exchange sent before a time.
    pub fn drop_older_than(&mut self, time_ns: u64, pool: &mut Pool) {
        self.0.retain_mut(|datagram| {
            let is_older = datagram.time_ns() < time_ns;
            if is_older {
                pool.take_back(std::mem::take(&mut datagram.bytes));
            }
            !is_older
        });
    }

    /// Lets go of the older half.
    pub fn halve(&mut self, pool: &mut Pool) {
        let older = self.0.len().div_ceil(2);
        self.0.drain(..older).for_each(|datagram| pool.take_back(datagram.bytes));
    }
}
