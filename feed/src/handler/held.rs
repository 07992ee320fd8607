//! Copies of the datagrams that cannot be applied yet, within a bound on their memory.

use std::collections::VecDeque;

use crate::eobi::{self, Framed, MAX_DATAGRAM_LEN};

/// The buffers that are not in use, and how many more bytes may be set aside for them.
pub(super) struct Pool {
    free: Vec<Vec<u8>>,
    bytes_left: usize,
}

impl Pool {
    pub fn new(bytes: usize) -> Self {
        Self { free: Vec::new(), bytes_left: bytes }
    }

    /// Whether a datagram of this length can be copied.
    pub fn has_room(&mut self, len: usize) -> bool {
        // Buffers that are too short for an unusually long datagram make way for it.
        while self.bytes_left < len.max(MAX_DATAGRAM_LEN)
            && let Some(short) = self.free.pop_if(|buffer| buffer.capacity() < len)
        {
            self.bytes_left += short.capacity();
        }
        !self.free.is_empty() || self.bytes_left >= len.max(MAX_DATAGRAM_LEN)
    }

    fn copy(&mut self, datagram: &[u8]) -> Vec<u8> {
        let mut buffer = self.free.pop().unwrap_or_default();
        let before = buffer.capacity();
        buffer.clear();
        buffer.reserve_exact(datagram.len().max(MAX_DATAGRAM_LEN));
        buffer.extend_from_slice(datagram);
        self.bytes_left = self.bytes_left.saturating_sub(buffer.capacity() - before);
        buffer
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
                pool.free.push(std::mem::replace(&mut self.0[place], fuller).bytes);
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
            pool.free.push(datagram.bytes);
        }
    }

    /// Lets go of those that start at a number or above it.
    pub fn drop_from(&mut self, number: u64, pool: &mut Pool) {
        while let Some(datagram) = self.0.pop_back_if(|it| it.span.first >= number) {
            pool.free.push(datagram.bytes);
        }
    }

    /// Lets go of those that the exchange sent before a time.
    pub fn drop_older_than(&mut self, time_ns: u64, pool: &mut Pool) {
        self.0.retain_mut(|datagram| {
            let is_older = datagram.time_ns() < time_ns;
            pool.free.extend(is_older.then(|| std::mem::take(&mut datagram.bytes)));
            !is_older
        });
    }

    /// Lets go of the older half.
    pub fn halve(&mut self, pool: &mut Pool) {
        let older = self.0.len().div_ceil(2);
        pool.free.extend(self.0.drain(..older).map(|datagram| datagram.bytes));
    }
}
