//! The books, and what each message does to one. Sequence numbers are not known here: every message comes once, in order.

mod facts;
mod messages;
mod own;
mod queues;
mod side;

use std::collections::VecDeque;

use boltline_market::{InstrumentId, Price, Qty, Side};
pub use facts::Facts;
pub(crate) use facts::NO_VALUE;
pub(crate) use messages::{Listing, validate};
pub use own::Owner;
pub use queues::MAX_ORDERS;
use queues::{Key, Queues, side_number};
pub use side::MAX_LEVELS;

use crate::book::Book;

/// The most trades that wait to be taken. Past it, the oldest is forgotten.
const MAX_TRADES: usize = 256;

/// No book.
const NONE: u32 = u32::MAX;
const UNCHANGED: u32 = NONE - 1;

/// A book's number. Books are numbered from 0, in the order in which they were added.
pub type BookId = u32;

/// The first sign of a trade, which comes before the book has changed.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Trade {
    /// The instrument's book.
    pub book: BookId,
    /// The side of the order that came in.
    pub aggressor: Option<Side>,
    /// All that it traded.
    pub qty: Qty,
    /// The worst price at which it traded.
    pub price: Price,
    /// When it was matched, in nanoseconds since the Unix epoch, or 0.
    pub exchange_time_ns: u64,
}

/// What is known of a book's orders.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Contents {
    /// Nobody has asked for them.
    Unwanted,
    Whole,
    /// They are wanted, and no snapshot has shown them yet.
    Awaited,
    /// A message did not fit them, so something is wrong, and a snapshot is needed.
    Broken,
}

pub(crate) struct Entry {
    pub facts: Facts,
    pub instrument: InstrumentId,
    /// Its product's number in the handler.
    pub product: u32,
    pub contents: Contents,
    /// The book that changed before it, or [`NONE`], or [`UNCHANGED`].
    changed_before: u32,
    pub reports_trades: bool,
}

impl Entry {
    #[inline(always)]
    fn note_change(&mut self, book: BookId, last_changed: &mut u32) -> &mut Self {
        if self.changed_before == UNCHANGED {
            self.changed_before = std::mem::replace(last_changed, book);
        }
        self
    }
}

pub(crate) struct Books {
    entries: Vec<Entry>,
    queues: Queues,
    /// The last of the books that have changed and not been given, or [`NONE`].
    last_changed: u32,
    trades: VecDeque<Trade>,
}

impl Books {
    pub fn new() -> Self {
        let trades = VecDeque::with_capacity(MAX_TRADES);
        Self { entries: Vec::new(), queues: Queues::new(), last_changed: NONE, trades }
    }

    pub fn add(&mut self, instrument: InstrumentId, product: u32) -> BookId {
        let (facts, contents) = (Facts::UNKNOWN, Contents::Unwanted);
        self.entries.push(Entry {
            facts,
            instrument,
            product,
            contents,
            changed_before: UNCHANGED,
            reports_trades: false,
        });
        self.queues.add_book();
        self.entries.len() as BookId - 1
    }

    pub fn len(&self) -> usize {
        self.entries.len()
    }

    #[inline(always)]
    pub fn entry(&self, book: BookId) -> &Entry {
        &self.entries[book as usize]
    }

    /// The book, which is noted as changed.
    #[inline(always)]
    pub fn change(&mut self, book: BookId) -> &mut Entry {
        self.entries[book as usize].note_change(book, &mut self.last_changed)
    }

    #[inline]
    pub fn next_change(&mut self) -> Option<BookId> {
        let before =
            std::mem::replace(&mut self.entries.get_mut(self.last_changed as usize)?.changed_before, UNCHANGED);
        Some(std::mem::replace(&mut self.last_changed, before))
    }

    #[inline]
    pub fn next_trade(&mut self) -> Option<Trade> {
        self.trades.pop_front()
    }

    /// Empties a book, and says what is known of it from now on.
    pub fn reset(&mut self, book: BookId, contents: Contents) {
        self.queues.clear(book, contents != Contents::Unwanted);
        self.change(book).contents = contents;
    }

    pub fn claim(&mut self, book: BookId, side: Side, priority: u64, owner: Owner) {
        let key = Key { side: side_number(book, side), priority };
        if self.entry(book).contents != Contents::Unwanted && self.queues.claim(key, owner) {
            self.change(book);
        }
    }

    /// The best bid and offer.
    #[inline]
    pub fn best(&self, book: BookId) -> [Option<i64>; 2] {
        [Side::Buy, Side::Sell].map(|side| self.queues.side(book, side).best())
    }

    /// The same without our own orders.
    #[inline]
    pub fn best_of_others(&self, book: BookId) -> [Option<i64>; 2] {
        [Side::Buy, Side::Sell].map(|side| self.queues.side(book, side).best_of_others())
    }

    /// Copies all but whether it is stale or halted.
    #[inline]
    pub fn read(&self, book: BookId, depth: usize, strategy: Option<u8>, into: &mut Book) {
        let Book { instrument, head, levels, own } = into;
        (*instrument, head.facts) = (self.entry(book).instrument, self.entry(book).facts);
        levels.clear();
        own.clear();
        for (n, side) in [Side::Buy, Side::Sell].into_iter().enumerate() {
            // The bids leave half of the room for the offers.
            let (before, most) = (levels.len(), Book::most_own_orders(depth) / (2 - n));
            let found = |order| own.extend(Some(order).filter(|_| own.len() < most));
            head.others[n] = self.queues.side(book, side).read((depth, strategy), levels, found);
            head.levels[n] = (levels.len() - before) as u16;
        }
        head.own_orders = own.len() as u16;
    }
}
