//! One session's trades of the day, in the order in which they were counted, for any thread to read.
//!
//! A realised loss depends on the order of the trades, so totals alone cannot rebuild it after a reload or a restart.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};

use boltline_market::{Segment, Side};

use super::{Owner, Volume, touched};

/// The terms on which something was traded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Deal {
    /// The exchange's id.
    pub instrument: u64,
    pub side: Side,
    pub qty: i32,
    pub price: i64,
}

impl Deal {
    #[inline]
    pub fn volume(&self) -> Volume {
        Volume::of(self.side, self.qty.into(), self.price)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Trade {
    pub deal: Deal,
    pub owner: Owner,
    pub time_ns: u64,
    /// False if it has been taken back, or is in a complex instrument, whose legs count instead.
    pub counts: bool,
}

/// Only its own session writes it.
pub(crate) struct Blotter {
    pub(super) segment: Segment,
    rows: Box<[[AtomicU64; 4]]>,
    len: AtomicUsize,
    amendments: AtomicU64,
}

impl Blotter {
    pub fn new(segment: Segment, capacity: usize) -> Self {
        Self { segment, rows: touched(capacity, Default::default), len: 0.into(), amendments: 0.into() }
    }

    #[inline]
    pub fn len(&self) -> usize {
        self.len.load(Acquire)
    }

    /// How many times a trade has been changed. A reader that finds this changed must start again.
    pub(super) fn amendments(&self) -> u64 {
        self.amendments.load(Acquire)
    }

    /// `row` is below [`len`](Self::len).
    #[inline]
    pub fn get(&self, row: usize) -> Trade {
        let [instrument, price, time_ns, rest] = self.rows[row].each_ref().map(|word| word.load(Relaxed));
        let [q0, q1, q2, q3, strategy, client, sells, counts] = rest.to_le_bytes();
        let side = if sells == 0 { Side::Buy } else { Side::Sell };
        let deal = Deal { instrument, side, qty: i32::from_le_bytes([q0, q1, q2, q3]), price: price.cast_signed() };
        Trade { deal, owner: Owner { strategy, client }, time_ns, counts: counts != 0 }
    }

    /// There must be room for it.
    #[inline]
    pub fn push(&self, trade: Trade) {
        let row = self.len.load(Relaxed);
        self.write(row, trade);
        self.len.store(row + 1, Release);
    }

    pub fn amend(&self, row: usize, trade: Trade) {
        self.write(row, trade);
        self.amendments.fetch_add(1, Release);
    }

    #[inline]
    fn write(&self, row: usize, Trade { deal, owner, time_ns, counts }: Trade) {
        let ([q0, q1, q2, q3], sells) = (deal.qty.to_le_bytes(), deal.side == Side::Sell);
        let rest = u64::from_le_bytes([q0, q1, q2, q3, owner.strategy, owner.client, sells.into(), counts.into()]);
        let words = [deal.instrument, deal.price.cast_unsigned(), time_ns, rest];
        self.rows[row].iter().zip(words).for_each(|(cell, word)| cell.store(word, Relaxed));
    }
}
