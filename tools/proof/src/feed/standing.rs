//! What the limits must make of the books that the engine has: which orders may go out, and at what reference price.
//!
//! If an instrument has been stale ever since a request was made, only an exit, or a change that adds no quantity and
//! no reach, may go out. No limit order may go out that the feed's band, protection range or phase has ruled out for
//! that long.
//!
//! A book whose orders a snapshot in an auction left unknown is stale while its prices are good, so orders there are
//! not judged. Nor are a spread's collar or `books = "watched"`.

use std::ops::RangeInclusive;

use boltline::{Book, Phase, Price, Side};

use super::{GAP_WAIT_MS, SILENCE_MS, Seen};
use crate::plan::{Listing, MS, SPREAD, paise};
use crate::trace::note;
use crate::world::World;

/// An instrument's market, as far as the model can tell what the engine believes.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Standing {
    /// The prices in paise at which the exchange takes a purchase, and a sale.
    Good([RangeInclusive<i64>; 2]),
    /// A message is missing that the other line may yet bring, or an auction's orders are not known.
    Unsure,
    /// Only exits may go out.
    Stale,
}

impl Standing {
    fn good(book: &Book) -> Self {
        let within = |range: Option<(Price, Price)>| range.map_or((i64::MIN, i64::MAX), |(a, b)| (paise(a), paise(b)));
        let ((low, high), (least, most)) = (within(book.band()), within(book.protection_range()));
        let open = [Phase::CONTINUOUS, Phase::OPENING_AUCTION, Phase::CLOSING_AUCTION];
        let high = if book.phase().is_some_and(|it| open.contains(&it)) { high } else { i64::MIN };
        Self::Good([low..=high.min(most), low.max(least)..=high])
    }

    /// Whether the engine knows that the exchange would reject a plain limit order.
    pub fn bars(&self, buys: bool, paise: i64) -> bool {
        matches!(self, Self::Good(prices) if !prices[usize::from(!buys)].contains(&paise))
    }
}

/// The raw price that the market has, leaving the firm's own orders out.
fn reference(seen: &Seen) -> Option<i64> {
    let book = seen.book();
    let (last, close) = (book.last_price().map(Price::raw), book.previous_close().map(Price::raw));
    if book.phase().is_some_and(Phase::is_auction) {
        return book.auction().map(|(price, _)| price.raw()).or(last).or(close);
    }
    let [bid, offer] = [Side::Buy, Side::Sell].map(|side| {
        let levels = |book| if side == Side::Buy { Book::bids(book) } else { Book::offers(book) };
        let own = |n: usize| seen.by_strategy.iter().map(|book| levels(book)[n].own_qty().get()).sum::<i64>();
        levels(book).iter().enumerate().find(|(n, level)| level.qty().get() > own(*n)).map(|(_, it)| it.price().raw())
    });
    match (bid, offer, last) {
        (Some(bid), Some(offer), _) if bid > offer => last.or(close),
        (Some(bid), Some(offer), None) => Some((bid + offer) / 2),
        _ => last.or(close).map(|raw| raw.max(bid.unwrap_or(i64::MIN)).min(offer.unwrap_or(i64::MAX))),
    }
}

impl World {
    pub(super) fn is_silent(&self, listing: Listing) -> bool {
        let last = self.market.heard.get(&(listing.segment, listing.partition)).and_then(|heard| heard.last());
        last.is_none_or(|(heard_ns, _)| self.now_ns >= heard_ns + SILENCE_MS * MS)
    }

    /// Whether all of a product's books have been stale and unchanged for longer than a missing message is waited for.
    fn is_stuck(&mut self, product: i32, all: &[Seen]) -> bool {
        let books = || all.iter().filter(|it| it.listing.product == product).map(Seen::book);
        let times = Vec::from_iter(books().map(Book::exchange_time_ns));
        let earlier = self.market.stuck.remove(&product).filter(|(_, earlier)| *earlier == times);
        if !books().all(|book| book.is_stale() && !self.market.histories[&book.instrument().get()].may_lack_orders()) {
            return false;
        }
        let since_ns = earlier.map_or(self.now_ns, |(since_ns, _)| since_ns);
        self.market.stuck.insert(product, (since_ns, times));
        self.now_ns > since_ns + GAP_WAIT_MS * MS
    }

    pub(super) fn follow_books(&mut self, all: &[Seen]) {
        let mut marks = self.marks().clone();
        for seen in all {
            let (book, id) = (seen.book(), seen.listing.id);
            let standing = match self.is_stuck(seen.listing.product, all) || self.is_silent(seen.listing) {
                _ if !book.is_stale() => Standing::good(book),
                true => Standing::Stale,
                false => Standing::Unsure,
            };
            if marks.standings.insert(id, standing.clone()).as_ref() != Some(&standing) {
                note!(self, "feed: {id} is {standing:?}");
            }
            let Some(raw) = reference(seen).filter(|_| id != SPREAD.id) else { continue };
            // The middle of two ticks is no whole number of paise.
            let mut prices = vec![paise(Price::from_raw(raw)), paise(Price::from_raw(raw + Price::paise(1).raw() - 1))];
            // A stale book's price may have been taken or not. Strays are the firm's own, and no strategy sees them so.
            prices.extend(marks.reference_bounds(id).filter(|_| book.is_stale()).into_iter().flatten());
            if self.tail_was_lost {
                let levels = book.bids().iter().chain(book.offers()).map(|level| level.price());
                prices.extend(levels.chain(book.last_price()).chain(book.previous_close()).map(paise));
            }
            prices.iter().for_each(|&paise| self.oracle.saw_reference(paise));
            marks.bound_reference(id, &prices);
        }
        if marks != *self.marks() {
            self.change_marks(|old| *old = marks);
        }
    }

    /// Until a book is good, its reference price is any that a journal may have kept.
    pub(super) fn forget_books(&mut self) {
        let (carried, prices) = (self.plan.carried(), <[i64; 2]>::from(self.oracle.references));
        self.change_marks(|marks| {
            marks.standings.extend(carried.iter().map(|listing| (listing.id, Standing::Stale)));
            carried.iter().filter(|it| **it != SPREAD).for_each(|listing| marks.bound_reference(listing.id, &prices));
        });
    }
}
