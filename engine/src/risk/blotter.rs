//! One session's trades of the day, in the order in which they were counted, for any thread to read.
//!
//! A realised loss depends on the order of the trades, so totals alone cannot rebuild it after a reload or a restart.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock};

use boltline_market::{Segment, Side};

use super::{Owner, Volume, touched};
use crate::client::Client;
use crate::table::Stock;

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

impl Trade {
    #[inline]
    pub fn to_words(self) -> [u64; 4] {
        let Self { deal, owner, time_ns, counts } = self;
        let flags = owner.strategy & 63 | u8::from(deal.side == Side::Sell) << 6 | u8::from(counts) << 7;
        let rest =
            u64::from(owner.client.number()) << 40 | u64::from(flags) << 32 | u64::from(deal.qty.cast_unsigned());
        [deal.instrument, deal.price.cast_unsigned(), time_ns, rest]
    }

    #[inline]
    pub fn from_words([instrument, price, time_ns, rest]: [u64; 4]) -> Self {
        let (flags, client) = ((rest >> 32) as u8, Client::from_number((rest >> 40) as u32));
        let side = if flags & 1 << 6 == 0 { Side::Buy } else { Side::Sell };
        let deal = Deal { instrument, side, qty: rest as i32, price: price.cast_signed() };
        Self { deal, owner: Owner { strategy: flags & 63, client }, time_ns, counts: flags >> 7 == 1 }
    }
}

type Row = [AtomicU64; 4];

/// Only its own session writes it.
pub(crate) struct Blotter {
    pub(super) segment: Segment,
    /// Each page is twice as long as the one before, so a few serve for any day.
    pages: [OnceLock<Box<[Row]>>; 32],
    /// The length of the first page, which is a power of two.
    first_rows: usize,
    len: AtomicUsize,
    amendments: AtomicU64,
}

impl Blotter {
    /// Has room for `rows` to begin with.
    pub fn new(segment: Segment, rows: usize) -> Self {
        let (pages, first_rows) = (Default::default(), rows.next_power_of_two());
        let blotter = Self { segment, pages, first_rows, len: 0.into(), amendments: 0.into() };
        blotter.row(0);
        blotter
    }

    /// It makes the row's page only if no cold thread has kept the [`stock`](Self::stock) up.
    #[inline(always)]
    fn row(&self, row: usize) -> &Row {
        let place = row + self.first_rows;
        let page_rows = 1 << place.ilog2();
        let page = self.pages[place.ilog2() as usize % 32].get_or_init(|| touched(page_rows, Row::default));
        &page[place - page_rows]
    }

    pub fn stock(self: &Arc<Self>) -> Stock {
        let blotter = self.clone();
        Stock::new("executions", move || {
            let soon = blotter.len() + blotter.first_rows / 2;
            let is_wanted = blotter.pages[(soon + blotter.first_rows).ilog2() as usize % 32].get().is_none();
            blotter.row(soon);
            is_wanted
        })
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
        Trade::from_words(self.row(row).each_ref().map(|word| word.load(Relaxed)))
    }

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
    fn write(&self, row: usize, trade: Trade) {
        self.row(row).iter().zip(trade.to_words()).for_each(|(cell, word)| cell.store(word, Relaxed));
    }
}
