//! One strategy's view of the feed: the latest copy of each book that it watches, and the latest trades.
//!
//! It is plain words, which may be shared with another process. The writer never waits, and reads nothing back that it
//! relies on, so a slow or faulty strategy can harm only its own view.
//!
//! | Words | Hold |
//! |---|---|
//! | [`CHANGES_WORDS`] | The slots that have changed since they were last read |
//! | [`TRADES`] entries | Each a trade's number, or 0 while it is written, and then its terms |
//! | a slot for each book | A count that is odd while the slot is written, and then the book |

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU64, fence};

use boltline_feed::{Book, Trade};
use boltline_market::{InstrumentId, Price, Qty, Side};
use boltline_rings::shared::Region;
use rustc_hash::FxHashMap;

use crate::request::Watch;
use crate::table::{CHANGES_WORDS, Changes, Taken};

/// A strategy that is further behind than this misses the oldest trades.
const TRADES: usize = 1024;
const TRADE_WORDS: usize = 8;
const FIRST_TRADE: usize = CHANGES_WORDS.next_multiple_of(16);
const FIRST_SLOT: usize = FIRST_TRADE + TRADES * TRADE_WORDS;
const SLOT_WORDS: usize = (1 + Book::most_words(Watch::MAX_DEPTH)).next_multiple_of(8);
/// A write takes well under a microsecond. A slot that stays odd for this many reads has lost its writer.
const MOST_TRIES: u32 = 10_000;

/// The size of a board for this many books.
pub(crate) fn board_words(books: usize) -> usize {
    FIRST_SLOT + books * SLOT_WORDS
}

#[inline]
fn slot_of(region: &Region, slot: usize) -> (&AtomicU64, &[AtomicU64]) {
    let words = &region.words()[FIRST_SLOT + slot * SLOT_WORDS..][..SLOT_WORDS];
    (&words[0], &words[1..])
}

#[inline]
fn trade_of(region: &Region, number: u64) -> (&AtomicU64, &[AtomicU64]) {
    let words = &region.words()[FIRST_TRADE + number as usize % TRADES * TRADE_WORDS..][..TRADE_WORDS];
    (&words[0], &words[1..])
}

pub(crate) struct BoardWriter {
    region: Region,
    /// Twice the number of books that have been written, and the number of trades.
    writes: u64,
    trades: u64,
}

impl BoardWriter {
    /// The region has the size of [`board_words`].
    pub fn new(region: Region) -> Self {
        Self { region, writes: 0, trades: 0 }
    }

    pub(super) fn slots(&self) -> usize {
        (self.region.words().len() - FIRST_SLOT) / SLOT_WORDS
    }

    #[inline]
    pub(super) fn write_book(&mut self, slot: usize, book: &Book) {
        let (count, mut cells) = slot_of(&self.region, slot);
        count.store(self.writes + 1, Relaxed);
        fence(Release);
        for run in book.words() {
            let run_cells = cells.split_off(..run.len()).unwrap_or_default();
            run_cells.iter().zip(run).for_each(|(cell, &word)| cell.store(word, Relaxed));
        }
        self.writes += 2;
        count.store(self.writes, Release);
        Changes(self.region.words()).add(slot);
    }

    #[inline]
    pub(super) fn write_trade(&mut self, slot: usize, instrument: u64, trade: &Trade) {
        self.trades += 1;
        let (number, cells) = trade_of(&self.region, self.trades);
        number.store(0, Relaxed);
        fence(Release);
        let signed =
            [trade.aggressor.map_or(0, Side::sign), trade.qty.get(), trade.price.raw()].map(i64::cast_unsigned);
        let words = [slot as u64, instrument, signed[0], signed[1], signed[2], trade.exchange_time_ns];
        cells.iter().zip(words).for_each(|(cell, word)| cell.store(word, Relaxed));
        number.store(self.trades, Release);
    }
}

/// What a strategy is to be told.
pub(crate) enum News {
    Book(InstrumentId),
    Trade(InstrumentId, Trade),
}

pub(crate) struct BoardReader {
    region: Region,
    taken: Taken,
    next_trade: u64,
    /// By slot, the instrument and the depth.
    watched: Vec<Option<(InstrumentId, usize)>>,
    /// By id, with its segment and, unless another has the same number, without.
    slots: FxHashMap<InstrumentId, usize>,
    book: Book,
}

impl BoardReader {
    pub fn new(region: Region) -> Self {
        let (taken, watched, slots) = Default::default();
        Self { region, taken, next_trade: 1, watched, slots, book: Book::with_depth(Watch::MAX_DEPTH) }
    }

    /// The feed has given a slot to an instrument, whose id has its segment.
    pub fn watch(&mut self, slot: usize, instrument: InstrumentId, depth: usize) {
        self.watched.resize(self.watched.len().max(slot + 1), None);
        self.watched[slot] = Some((instrument, depth));
        self.slots.insert(instrument, slot);
        self.name_by_number(instrument.get());
    }

    pub fn unwatch(&mut self, instrument: InstrumentId) {
        self.slots.remove(&instrument).into_iter().for_each(|slot| self.watched[slot] = None);
        self.name_by_number(instrument.get());
    }

    fn name_by_number(&mut self, number: u64) {
        let bare = InstrumentId::new(number);
        let mut slots = boltline_market::Segment::ALL.into_iter().filter_map(|it| self.slots.get(&bare.in_segment(it)));
        _ = match (slots.next().copied(), slots.next()) {
            (Some(slot), None) => self.slots.insert(bare, slot),
            _ => self.slots.remove(&bare),
        };
    }

    /// It may say so when there turns out to be none.
    #[inline]
    pub fn has_news(&self) -> bool {
        Changes(self.region.words()).has_next(&self.taken)
            || trade_of(&self.region, self.next_trade).0.load(Relaxed) >= self.next_trade
    }

    /// Trades come first, since each is the first sign of a change in its book.
    #[inline]
    pub fn next(&mut self) -> Option<News> {
        if let Some(news) = self.next_trade() {
            return Some(news);
        }
        // The bound is for a writer that is as fast as this loop, in slots that are no longer watched.
        for _ in 0..=self.watched.len() {
            if let Some(&Some((instrument, _))) = self.watched.get(Changes(self.region.words()).next(&mut self.taken)?)
            {
                return Some(News::Book(instrument));
            }
        }
        None
    }

    #[inline]
    fn next_trade(&mut self) -> Option<News> {
        for _ in 0..TRADES {
            let (number, cells) = trade_of(&self.region, self.next_trade);
            let found = Some(number.load(Acquire)).filter(|&found| found >= self.next_trade)?;
            let [slot, id, sign, qty, price, exchange_time_ns] = std::array::from_fn(|n| cells[n].load(Relaxed));
            fence(Acquire);
            if found > self.next_trade || number.load(Relaxed) != found {
                // It has been written over. The oldest that may still be there is a lap behind the one that did it.
                self.next_trade = (self.next_trade + 1).max(found.saturating_sub(TRADES as u64 - 1));
                continue;
            }
            self.next_trade += 1;
            if let Some(&Some((instrument, _))) =
                self.watched.get(slot as usize).filter(|it| it.is_some_and(|it| it.0.get() == id))
            {
                let aggressor = [Side::Buy, Side::Sell].into_iter().find(|side| side.sign() == sign.cast_signed());
                let (qty, price) = (Qty::new(qty.cast_signed()), Price::from_raw(price.cast_signed()));
                return Some(News::Trade(instrument, Trade { book: 0, aggressor, qty, price, exchange_time_ns }));
            }
        }
        None
    }

    /// The latest copy of a book that is watched.
    #[inline]
    pub fn book(&mut self, instrument: InstrumentId) -> Option<&mut Book> {
        let slot = *self.slots.get(&instrument)?;
        let ((instrument, depth), (count, all_cells)) = (self.watched[slot]?, slot_of(&self.region, slot));
        for tries in 0..MOST_TRIES {
            let (before, mut cells) = (count.load(Acquire), all_cells);
            self.book.load(instrument, depth, |run| {
                let run_cells = cells.split_off(..run.len()).unwrap_or_default();
                run.iter_mut().zip(run_cells).for_each(|(word, cell)| *word = cell.load(Relaxed));
            });
            fence(Acquire);
            if before % 2 == 0 && count.load(Relaxed) == before {
                return Some(&mut self.book);
            }
            // The writer may be waiting for this very core.
            if tries < 100 { std::hint::spin_loop() } else { std::thread::yield_now() }
        }
        self.book.load(instrument, 0, |run| run.fill(0));
        Some(&mut self.book)
    }
}
