//! What each message does to the books of its product.

use boltline_market::{Price, Qty, Side};
use boltline_wire::{I64, U8, U64};

use super::queues::{Key, Queues};
use super::side::Misfit;
use super::{BookId, Books, Contents, Facts, MAX_TRADES, NO_VALUE, Trade};
use crate::eobi::msg::*;
use crate::eobi::{self, Broken, Framed};
use crate::ids::Ids;
use crate::phase::Phase;

/// TradSesStatus.
const HALTED: u8 = 1;

/// Whether a message holds all that its layout calls for. One of an unknown template does.
pub(crate) fn validate(message: Framed<'_>) -> Result<(), Broken> {
    eobi::layout(message.template_id()).map_or(Ok(()), |layout| message.group_bytes(layout).map(drop))
}

/// One product's books.
#[derive(Default)]
pub(crate) struct Listing {
    /// By SecurityID.
    books: Ids,
    pub is_halted: bool,
    /// Some book is [`Contents::Awaited`] or [`Contents::Broken`].
    pub lacks_orders: bool,
    /// How many times a book has become broken, since this was last taken.
    pub misfits: u32,
}

/// The terms that name an order, and those that it has.
struct Terms {
    security_id: I64,
    side: U8,
    priority: U64,
    price: I64,
}

macro_rules! terms {
    ($m:ident) => {
        Terms { security_id: $m.security_id, side: $m.side, priority: $m.trd_reg_ts_time_priority, price: $m.price }
    };
}

fn side_of(code: U8) -> Option<Side> {
    match code.raw() {
        1 => Some(Side::Buy),
        2 => Some(Side::Sell),
        _ => None,
    }
}

/// An order without a price is left out.
#[inline(always)]
fn rest(queues: &mut Queues, key: Key, price: I64, qty: I64) -> Result<(), Misfit> {
    if price == I64::NONE { Ok(()) } else { queues.add(key, price.raw(), qty.raw()) }
}

impl Listing {
    pub fn add(&mut self, security_id: u64, book: BookId) {
        self.books.insert(security_id.cast_signed(), book);
    }

    pub fn books(&self) -> impl Iterator<Item = BookId> {
        self.books.numbers()
    }

    /// Applies an incremental message that was sent at `time_ns`. One that is broken changes nothing. If it `is_news`, it
    /// is given to [`report_trade`](Self::report_trade) too.
    #[inline(always)]
    pub fn apply(&mut self, books: &mut Books, message: Framed<'_>, time_ns: u64, is_news: bool) -> Result<(), Broken> {
        match message.template_id() {
            OrderAdd::ID => {
                let m = message.read::<OrderAdd>()?;
                self.order(
                    books,
                    terms!(m),
                    time_ns,
                    #[inline(always)]
                    |queues, key| rest(queues, key, m.price, m.display_qty),
                );
            }
            OrderDelete::ID => {
                let m = message.read::<OrderDelete>()?;
                self.order(
                    books,
                    terms!(m),
                    time_ns,
                    #[inline(always)]
                    |queues, key| queues.remove(key, m.price.raw()).map(drop),
                );
            }
            OrderModify::ID => {
                let m = message.read::<OrderModify>()?;
                self.order(
                    books,
                    Terms { price: 0.into(), ..terms!(m) },
                    time_ns,
                    #[inline(always)]
                    |queues, key| {
                        let before = Key { priority: m.trd_reg_ts_prev_time_priority.raw(), ..key };
                        let owner = queues
                            .remove(before, m.prev_price.raw())
                            .or_else(|misfit| m.prev_price.get().map_or(Ok(None), |_| Err(misfit)))?;
                        owner.into_iter().for_each(|owner| _ = queues.claim(key, owner));
                        rest(queues, key, m.price, m.display_qty)
                    },
                );
            }
            OrderModifySamePriority::ID => {
                let m = message.read::<OrderModifySamePriority>()?;
                self.order(
                    books,
                    terms!(m),
                    time_ns,
                    #[inline(always)]
                    |queues, key| queues.resize(key, |_| m.display_qty.raw()),
                );
            }
            FullOrderExecution::ID => {
                let m = message.read::<FullOrderExecution>()?;
                if let Some(facts) = self.order(
                    books,
                    terms!(m),
                    time_ns,
                    #[inline(always)]
                    |queues, key| queues.remove(key, m.price.raw()).map(drop),
                ) {
                    facts.set_last(m.last_px.raw(), m.last_qty.raw());
                }
            }
            PartialOrderExecution::ID => {
                let m = message.read::<PartialOrderExecution>()?;
                let left = |qty: i64| if m.last_qty.raw() > 0 { qty - m.last_qty.raw() } else { -1 };
                if let Some(facts) = self.order(
                    books,
                    terms!(m),
                    time_ns,
                    #[inline(always)]
                    |queues, key| queues.resize(key, left),
                ) {
                    facts.set_last(m.last_px.raw(), m.last_qty.raw());
                }
            }
            ExecutionSummary::ID => {
                let m = message.read::<ExecutionSummary>()?;
                if is_news {
                    self.report_trade(books, message);
                }
                self.facts(books, m.security_id, time_ns, |it| it.set_last(m.last_px.raw(), m.last_qty.raw()));
            }
            _ => return self.apply_rarer(books, message, time_ns),
        }
        Ok(())
    }

    #[inline(never)]
    fn apply_rarer(&mut self, books: &mut Books, message: Framed<'_>, time_ns: u64) -> Result<(), Broken> {
        match message.template_id() {
            OrderMassDelete::ID => {
                let m = message.read::<OrderMassDelete>()?;
                if let Some(book) = self.books.get(m.security_id.raw()) {
                    let is_wanted = books.entry(book).contents != Contents::Unwanted;
                    books.reset(book, if is_wanted { Contents::Whole } else { Contents::Unwanted });
                    books.change(book).facts.time_ns = time_ns;
                }
            }
            TradeReversal::ID => {
                let (m, entries) = (message.read::<TradeReversal>()?, message.entries::<TradeReversal>()?);
                self.facts(books, m.security_id, time_ns, |facts| {
                    for it in entries {
                        facts.take_entry(it.md_entry_type.raw(), it.md_entry_px.raw(), it.md_entry_size.raw());
                    }
                });
            }
            InstrumentInfo::ID => {
                let m = message.read::<InstrumentInfo>()?;
                self.facts(books, m.security_id, time_ns, |facts| {
                    facts.band_raw = [m.lower_ckt_limit.raw(), m.upper_ckt_limit.raw()];
                    facts.set_closes(m.close_price.raw(), m.prev_close_price.raw());
                });
            }
            LPPRange::ID => {
                let m = message.read::<LPPRange>()?;
                let range = [m.lower_exec_limit.raw(), m.upper_exec_limit.raw()];
                self.facts(books, m.security_id, time_ns, |facts| facts.protection_raw = range);
            }
            ProductStateChange::ID => self.set_status(books, message.read::<ProductStateChange>()?.trad_ses_status),
            InstrumentStateChange::ID => {
                let m = message.read::<InstrumentStateChange>()?;
                let (status, phase) = (m.security_status.raw(), m.security_trading_status.raw());
                self.facts(books, m.security_id, time_ns, |facts| facts.set_state(status, phase));
            }
            AuctionClearingPrice::ID => {
                let m = message.read::<AuctionClearingPrice>()?;
                self.facts(books, m.security_id, time_ns, |facts| {
                    let price_raw = m.last_px.get().filter(|&raw| raw != 0).unwrap_or(NO_VALUE);
                    (facts.auction_raw, facts.auction_qty) = (price_raw, m.last_qty.raw());
                    facts.stated_best_raw = [NO_VALUE; 2];
                });
            }
            // The two have one layout.
            AuctionBestBidOffer::ID | TopOfBook::ID => {
                let m = message.read::<AuctionBestBidOffer>()?;
                self.facts(books, m.security_id, time_ns, |facts| {
                    (facts.stated_best_raw, facts.auction_raw) = ([m.bid_px.raw(), m.offer_px.raw()], NO_VALUE);
                });
            }
            _ => return validate(message),
        }
        Ok(())
    }

    /// Changes an order, if the book's orders are kept. One without a price, such as an auction's market order, is not.
    #[inline(always)]
    fn order<'a>(
        &mut self,
        books: &'a mut Books,
        terms: Terms,
        time_ns: u64,
        change: impl FnOnce(&mut Queues, Key) -> Result<(), Misfit>,
    ) -> Option<&'a mut Facts> {
        let book = self.books.find(terms.security_id.raw());
        let entry = books.entries.get_mut(book as usize)?.note_change(book, &mut books.last_changed);
        entry.facts.time_ns = time_ns;
        if entry.contents == Contents::Whole {
            let side = u32::from(terms.side.raw()).wrapping_sub(1);
            let key = Key { side: book.wrapping_mul(2).wrapping_add(side), priority: terms.priority.raw() };
            if side > 1 || change(&mut books.queues, key).is_err() {
                std::hint::cold_path();
                if terms.price.get().is_some() {
                    entry.contents = Contents::Broken;
                    (self.lacks_orders, self.misfits) = (true, self.misfits.saturating_add(1));
                }
            }
        }
        Some(&mut entry.facts)
    }

    #[inline(always)]
    fn facts(&self, books: &mut Books, security_id: I64, time_ns: u64, change: impl FnOnce(&mut Facts)) {
        if let Some(book) = self.books.get(security_id.raw()) {
            let facts = &mut books.change(book).facts;
            facts.time_ns = time_ns;
            change(facts);
        }
    }

    fn set_status(&mut self, books: &mut Books, status: U8) {
        if std::mem::replace(&mut self.is_halted, status.raw() == HALTED) != self.is_halted {
            self.books().for_each(|book| _ = books.change(book));
        }
    }

    /// Passes on the trade that a message is the first sign of, if it is one and somebody wants it.
    #[inline(never)]
    pub fn report_trade(&self, books: &mut Books, message: Framed<'_>) {
        if message.template_id() == ExecutionSummary::ID
            && let Ok(m) = message.read::<ExecutionSummary>()
            && let Some(book) = self.books.get(m.security_id.raw())
            && books.entry(book).reports_trades
            && let (Some(price_raw), qty @ 1..) = (m.last_px.get(), m.last_qty.raw())
        {
            books.trades.drain(..usize::from(books.trades.len() == MAX_TRADES));
            let (aggressor, exchange_time_ns) = (side_of(m.aggressor_side), m.exec_id.get().unwrap_or(0));
            let (qty, price) = (Qty::new(qty), Price::from_raw(price_raw));
            books.trades.push_back(Trade { book, aggressor, qty, price, exchange_time_ns });
        }
    }

    /// Replaces the books with a whole snapshot's, whose messages have been validated. An instrument that it leaves out
    /// has no orders.
    ///
    /// Snapshots may or may not show orders during an auction. Until one has, which `shows_auctions` remembers, a book
    /// that is empty in an auction is not believed.
    pub fn install<'a>(
        &mut self,
        books: &mut Books,
        messages: impl Iterator<Item = Framed<'a>>,
        time_ns: u64,
        shows_auctions: &mut bool,
    ) -> Result<(), Broken> {
        for book in self.books() {
            if books.entry(book).contents != Contents::Unwanted {
                books.reset(book, Contents::Whole);
            }
        }
        let (mut security_id, mut unproven) = (I64::NONE, false);
        for message in messages {
            match message.template_id() {
                ProductSummary::ID => self.set_status(books, message.read::<ProductSummary>()?.trad_ses_status),
                InstrumentSummary::ID => {
                    let (m, entries) = (message.read::<InstrumentSummary>()?, message.entries::<InstrumentSummary>()?);
                    security_id = m.security_id;
                    self.facts(books, security_id, time_ns, |facts| {
                        facts.set_state(m.security_status.raw(), m.security_trading_status.raw());
                        for it in entries {
                            facts.take_entry(it.md_entry_type.raw(), it.md_entry_px.raw(), it.md_entry_size.raw());
                        }
                    });
                    let is_auction = Phase::from_code(m.security_trading_status.raw()).is_some_and(Phase::is_auction);
                    *shows_auctions |= is_auction && m.tot_no_orders.get() > Some(0);
                    unproven |= is_auction;
                }
                SnapshotOrder::ID => {
                    let m = message.read::<SnapshotOrder>()?;
                    let terms =
                        Terms { security_id, side: m.side, priority: m.trd_reg_ts_time_priority, price: m.price };
                    self.order(
                        books,
                        terms,
                        time_ns,
                        #[inline(always)]
                        |queues, key| rest(queues, key, m.price, m.display_qty),
                    );
                }
                AuctionClearingPrice::ID | AuctionBestBidOffer::ID | TopOfBook::ID => {
                    self.apply_rarer(books, message, time_ns)?;
                }
                _ => {}
            }
        }
        for book in self.books().filter(|_| unproven && !*shows_auctions) {
            let entry = books.change(book);
            if entry.contents == Contents::Whole && entry.facts.phase().is_some_and(Phase::is_auction) {
                entry.contents = Contents::Awaited;
            }
        }
        let lacks = |book| matches!(books.entry(book).contents, Contents::Awaited | Contents::Broken);
        self.lacks_orders = self.books.numbers().any(lacks);
        Ok(())
    }
}
