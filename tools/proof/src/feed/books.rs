//! Judges the engine's books by those that the exchange has had.

use boltline::{Book, Level, Phase, Price, Qty, Side};
use boltline_sim::BookLevel;

use super::{GAP_WAIT_MS, MOST_DELAY_NS, SILENCE_MS, Seen};
use crate::oracle::{everything_open, strategy_of};
use crate::plan::MS;
use crate::world::World;
use crate::{Verdict, ensure};

/// The longest that a book can pass for good once the exchange's has changed. The last datagram before a loss is delayed,
/// the loss shows at the end of a silence at the latest, and each of those can wait for a turn.
const MOST_AGE_NS: u64 = MOST_DELAY_NS + (SILENCE_MS + GAP_WAIT_MS + 3 * 25) * MS;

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

    /// Whether it has lately had this value, and no earlier than the last that was asked about.
    fn reach(&mut self, now_ns: u64, value: &T) -> bool {
        let is_recent = |n: usize| self.values.get(n + 1).is_none_or(|(end_ns, _)| now_ns <= end_ns + MOST_AGE_NS);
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
    /// A book that is not stale is one that the exchange has lately had, and it never goes back.
    pub(super) fn judge_book(&mut self, seen: &Seen) -> Verdict {
        let (book, id, now_ns) = (seen.book(), seen.listing.id, self.now_ns);
        self.tally.note("book", if book.is_stale() { "stale" } else { "good" });
        if book.is_stale() {
            return Ok(());
        }
        ensure!(!self.is_silent(seen.listing), "the feed is silent, and yet this passes for good: {book:?}");
        let ((levels, state), history) = (ours(book), self.market.histories.entry(id).or_default());
        let is_real = history.levels.reach(now_ns, &levels);
        ensure!(
            is_real,
            "the exchange has had {:?}, and not {book:?}",
            &history.levels.values[history.levels.reached..]
        );
        ensure!(history.states.reach(now_ns, &state), "the exchange has not lately had {state:?} in {id}");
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
