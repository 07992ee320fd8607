//! Judges the engine's books by those that the exchange has had.
//!
//! After every turn of the feed, a book that is not stale must be one that the exchange had in the last 220 ms. It must
//! never go back, or be older than a datagram of its partition that came 5 ms ago. Levels and states are judged apart.
//! Once things have settled, every book must equal the exchange's, including each strategy's own orders, the quantity
//! ahead of them, and the best prices without them.

use boltline::{Book, Level, Phase, Price, Qty, Side};
use boltline_sim::BookLevel;

use super::{GAP_WAIT_MS, MOST_DELAY_NS, SILENCE_MS, Seen};
use crate::oracle::{everything_open, strategy_of};
use crate::plan::{Listing, MS};
use crate::world::World;
use crate::{Verdict, ensure};

/// The longest that a book can pass for good once the exchange's has changed. The last datagram before a loss is delayed,
/// the loss shows at the end of a silence at the latest, and each of those can wait for a turn.
const MOST_AGE_NS: u64 = MOST_DELAY_NS + (SILENCE_MS + GAP_WAIT_MS + 3 * 25) * MS;
/// The exchange keeps its timestamps apart, which can put them this far ahead of its clock.
const STAMPS_AHEAD_NS: u64 = 10_000;

/// The price, the quantity and the number of orders of each bid level, and of each offer level.
type Levels = [Vec<(Price, Qty, usize)>; 2];
/// The trading status, the band and the range of price protection.
type State = (Option<u8>, [Option<(Price, Price)>; 2]);

fn ours(book: &Book) -> (Levels, State) {
    let level = |it: &Level| (it.price(), it.qty(), it.orders() as usize);
    let levels = [book.bids(), book.offers()].map(|side| side.iter().map(level).collect());
    (levels, (book.phase().map(Phase::code), [book.band(), book.protection_range()]))
}

fn theirs(book: &boltline_sim::Book) -> (Levels, State) {
    let level = |it: &BookLevel| (it.price, it.qty, it.orders.len());
    let levels = [&book.bids, &book.offers].map(|side| side.iter().map(level).collect());
    (levels, (Some(book.trading_status), [book.band, book.lpp_range]))
}

/// Each value that something has had, and from when.
#[derive(Default)]
struct Series<T> {
    values: Vec<(u64, T)>,
    /// The earliest that the engine can have reached.
    reached: usize,
}

impl<T: PartialEq> Series<T> {
    fn add(&mut self, now_ns: u64, value: T) {
        if self.values.last().is_none_or(|(_, last)| *last != value) {
            self.values.push((now_ns, value));
        }
    }

    /// Whether it has had this value since then, and no earlier than the last that was asked about.
    fn reach(&mut self, since_ns: u64, value: &T) -> bool {
        let is_recent = |n: usize| self.values.get(n + 1).is_none_or(|(end_ns, _)| since_ns <= *end_ns);
        let found = (self.reached..self.values.len()).find(|&n| is_recent(n) && self.values[n].1 == *value);
        found.map(|n| self.reached = n).is_some()
    }
}

/// One instrument at the exchange. An operator's action changes its orders and its state in separate events.
#[derive(Default)]
pub(super) struct History {
    levels: Series<Levels>,
    states: Series<State>,
}

impl History {
    pub fn add(&mut self, now_ns: u64, book: &boltline_sim::Book) {
        let (levels, state) = theirs(book);
        self.levels.add(now_ns, levels);
        self.states.add(now_ns, state);
    }

    /// Whether there has been an auction since the engine's last good book. A snapshot may then have left the orders
    /// unknown, which makes the book stale and leaves its prices good.
    pub fn may_lack_orders(&self) -> bool {
        let mut since = self.states.values[self.states.reached..].iter();
        since.any(|(_, (status, _))| status.and_then(Phase::from_code).is_some_and(Phase::is_auction))
    }

    pub fn rewind(&mut self) {
        (self.levels.reached, self.states.reached) = (0, 0);
    }
}

impl World {
    /// The time up to which the engine must have either applied or given up all of a partition's incrementals. It waits
    /// afresh for what is missing before any datagram that comes late.
    fn known_until_ns(&self, listing: Listing) -> u64 {
        let heard = self.market.heard.get(&(listing.segment, listing.partition)).map_or(&[][..], Vec::as_slice);
        let (older, recent) = heard.split_at(heard.partition_point(|it| it.0 + GAP_WAIT_MS * MS <= self.now_ns));
        let waited_for_ns = older.last().map_or(0, |(_, sent_ns)| *sent_ns);
        let sent_ns = recent.iter().fold(waited_for_ns, |least_ns, (_, sent_ns)| least_ns.min(*sent_ns));
        sent_ns.saturating_sub(STAMPS_AHEAD_NS).max(self.now_ns - MOST_AGE_NS)
    }

    /// A book that is not stale is one that the exchange has lately had, and it never goes back.
    pub(super) fn judge_book(&mut self, seen: &Seen) -> Verdict {
        let (book, id, since_ns) = (seen.book(), seen.listing.id, self.known_until_ns(seen.listing));
        self.tally.note("book", if book.is_stale() { "stale" } else { "good" });
        if book.is_stale() {
            return Ok(());
        }
        ensure!(!self.is_silent(seen.listing), "the feed is silent, and yet this passes for good: {book:?}");
        let ((levels, state), history) = (ours(book), self.market.histories.entry(id).or_default());
        let is_real = history.levels.reach(since_ns, &levels);
        ensure!(
            is_real,
            "the exchange has had {:?}, and not {book:?}",
            &history.levels.values[history.levels.reached..]
        );
        ensure!(history.states.reach(since_ns, &state), "the exchange has not lately had {state:?} in {id}");
        if let Some((bid, offer)) = book.bids().first().zip(book.offers().first())
            && bid.price() >= offer.price()
        {
            self.tally.note("book", "crossed");
        }
        Ok(())
    }

    /// Every book is good and is the exchange's, and each strategy sees where its own orders stand.
    pub fn compare_books(&mut self) -> Verdict {
        for seen in self.read_books()? {
            let real = self.exchange.book(seen.listing.id).ok_or("the plan's instruments are listed")?;
            let book = seen.book();
            ensure!(!book.is_stale() && ours(book) == theirs(&real), "{book:?} should be {real:?}");
            for (strategy, book) in seen.by_strategy.iter().enumerate() {
                self.compare_own_orders(strategy, book, &real)?;
            }
        }
        Ok(())
    }

    /// The id of a quote is not compared, since the exchange does not know it.
    fn compare_own_orders(&mut self, strategy: usize, book: &Book, real: &boltline_sim::Book) -> Verdict {
        let own = everything_open(&self.exchange).filter(|order| strategy_of(order) == strategy);
        let own = Vec::from_iter(own.map(|order| order.order_id));
        let mut shown = book.own_orders().iter();
        for (side, levels, our_levels) in
            [(Side::Buy, &real.bids, book.bids()), (Side::Sell, &real.offers, book.offers())]
        {
            let mut best_of_others = None;
            for (level, our_level) in levels.iter().zip(our_levels) {
                let (mut ahead, mut own_qty) = (0, 0);
                for order in &level.orders {
                    if own.contains(&order.order_id) {
                        let (found, id) = (shown.next(), self.oracle.ids.get(&order.order_id).map(|(_, id)| *id));
                        let is_right = found.is_some_and(|it| {
                            (it.side(), it.price(), it.qty(), it.qty_ahead().get())
                                == (side, level.price, order.qty, ahead)
                                && id.is_none_or(|id| id == it.id())
                        });
                        ensure!(is_right, "s{strategy} has {order:?} (id {id:?}) behind {ahead}, and sees {book:?}");
                        self.tally.note("own order", if ahead == 0 { "first in its queue" } else { "behind another" });
                        own_qty += order.qty.get();
                    }
                    ahead += order.qty.get();
                }
                ensure!(our_level.own_qty().get() == own_qty, "s{strategy} has {own_qty} of {our_level:?}: {book:?}");
                best_of_others =
                    best_of_others.or((ahead > own_qty).then_some((level.price, Qty::new(ahead - own_qty))));
            }
            let best = book.best_without_own(side);
            ensure!(best == best_of_others, "without s{strategy} the best is {best_of_others:?}, not {best:?}");
        }
        ensure!(shown.next().is_none(), "s{strategy} sees an order as its own that is not: {book:?}");
        Ok(())
    }
}
