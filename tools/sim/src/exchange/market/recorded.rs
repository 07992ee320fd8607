//! A recording's orders, beside the members' own.
//!
//! Most never meet one of ours, so each stays in a plain table and is published as it comes. Just before one could trade
//! with one of ours it joins the matching engine's books, in its true place, and stays there until it ends.

use boltline_feed::MAX_ORDERS;
use boltline_market::Side;
use rustc_hash::FxHashMap;

use super::auction::Matching;
use super::books::rank_price;
use super::changes::{Change, Shown};
use super::order::{Kind, Order, Party, Terms, side_code};
use crate::exchange::Exchange;
use crate::exchange::codes::reason;

/// A message contradicts the orders that the recording has shown so far.
pub(in crate::exchange) struct Misfit;

/// How the recording names an order.
#[derive(Clone, Copy)]
pub(in crate::exchange) struct Key {
    pub instrument: u32,
    pub side: Side,
    pub priority_ns: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Recorded {
    pub price: i64,
    /// What the recording says is left. Less is, if one of our orders has changed who got what.
    pub qty: i32,
    /// When it came, by this exchange's clock, which puts it in order with ours.
    pub priority_ns: u64,
    /// Its OrderID, once it has joined the books.
    pub id: Option<u64>,
}

impl Recorded {
    pub fn shown(&self, side: Side) -> Shown {
        Shown { side, price: self.price, priority_ns: self.priority_ns, qty: self.qty }
    }
}

struct Table {
    /// By the recording's priority time.
    orders: FxHashMap<u64, Recorded>,
    /// No order that has yet to join the books ranks before this.
    least_rank: i64,
    /// The best price in the books, and their version when that was looked up.
    best_joined: (u64, Option<i64>),
}

impl Default for Table {
    fn default() -> Self {
        Self { orders: FxHashMap::default(), least_rank: i64::MAX, best_joined: (u64::MAX, None) }
    }
}

/// It is empty unless a recording is being replayed.
#[derive(Default)]
pub(in crate::exchange) struct RecordedBooks {
    /// By instrument, the bids and the offers.
    tables: Vec<[Table; 2]>,
    /// By instrument, whether the recording has yet to show its book, or has lost it.
    pub is_unknown: Vec<bool>,
    orders: usize,
}

impl RecordedBooks {
    pub fn new(instruments: usize) -> Self {
        Self {
            tables: (0..instruments).map(|_| Default::default()).collect(),
            is_unknown: vec![true; instruments],
            orders: 0,
        }
    }

    #[inline]
    fn table(&mut self, instrument: u32, side: Side) -> &mut Table {
        &mut self.tables[instrument as usize][usize::from(side == Side::Sell)]
    }

    #[inline]
    pub(super) fn get(&mut self, key: Key) -> Result<&mut Recorded, Misfit> {
        self.table(key.instrument, key.side).orders.get_mut(&key.priority_ns).ok_or(Misfit)
    }

    #[inline]
    fn insert(&mut self, key: Key, order: Recorded) -> Result<(), Misfit> {
        let has_room = self.orders < MAX_ORDERS;
        let table = self.table(key.instrument, key.side);
        let std::collections::hash_map::Entry::Vacant(entry) = table.orders.entry(key.priority_ns) else {
            return Err(Misfit);
        };
        if !has_room || order.qty < 1 {
            return Err(Misfit);
        }
        entry.insert(order);
        table.least_rank = table.least_rank.min(rank_price(key.side, order.price));
        self.orders += 1;
        Ok(())
    }

    #[inline]
    pub(super) fn remove(&mut self, key: Key) -> Result<Recorded, Misfit> {
        let order = self.table(key.instrument, key.side).orders.remove(&key.priority_ns).ok_or(Misfit)?;
        self.orders -= 1;
        Ok(order)
    }

    /// The keys and prices of one side, oldest first.
    pub fn keys(&mut self, instrument: u32, side: Side) -> Vec<(Key, i64)> {
        let orders = self.table(instrument, side).orders.iter();
        let mut keys =
            Vec::from_iter(orders.map(|(&priority_ns, it)| (Key { instrument, side, priority_ns }, it.price)));
        keys.sort_unstable_by_key(|(key, _)| key.priority_ns);
        keys
    }

    pub fn has(&mut self, key: Key) -> bool {
        self.get(key).is_ok()
    }
}

impl Exchange {
    /// One side as the market sees it, best first. A recorded order that has not joined the books has no [`Order`].
    pub(in crate::exchange) fn shown_orders(&self, instrument: u32, side: Side) -> Vec<(Option<&Order>, Shown)> {
        let mut all = Vec::from_iter(self.books.shown(instrument, side).map(|(order, shown)| (Some(order), shown)));
        if let Some(tables) = self.recorded.tables.get(instrument as usize) {
            let apart = tables[usize::from(side == Side::Sell)].orders.values().filter(|order| order.id.is_none());
            all.extend(apart.map(|order| (None, order.shown(side))));
            all.sort_unstable_by_key(|(_, shown)| (rank_price(side, shown.price), shown.priority_ns));
        }
        all
    }

    /// As much of a recorded quantity as an order here can have, with its legs.
    #[inline]
    pub(super) fn fitted_qty(&self, instrument: u32, qty: i64) -> i32 {
        let legs = self.instruments.at(instrument).legs();
        let most = legs.iter().fold(i32::MAX, |most, leg| most.min(i32::MAX / leg.ratio().cast_signed().max(1)));
        qty.clamp(0, most.into()) as i32
    }

    /// Whether the books have an order on this side at `price` or better.
    #[inline]
    pub(super) fn books_reach(&mut self, instrument: u32, side: Side, price: i64) -> bool {
        let table = self.recorded.table(instrument, side);
        if table.best_joined.0 != self.books.version() {
            table.best_joined = (self.books.version(), self.books.best(instrument, side));
        }
        table.best_joined.1.is_some_and(|best| rank_price(side, best) <= rank_price(side, price))
    }

    pub(super) fn is_matching(&self, instrument: u32) -> bool {
        let phase = self.books.phase(instrument);
        phase.matching == Matching::Continuous && !phase.frozen
    }

    #[inline]
    fn would_trade(&mut self, key: Key, price: i64) -> bool {
        self.books_reach(key.instrument, key.side.opposite(), price) && self.is_matching(key.instrument)
    }

    /// Puts in the books the recorded orders that `taker` could reach.
    pub(super) fn reveal_to(&mut self, taker: &Order) {
        self.reveal(taker.instrument, taker.terms.direction().opposite(), taker.terms.price, taker.leaves().into());
    }

    /// Puts in the books the first `qty` of the side's recorded orders that are at `limit` or better.
    pub(super) fn reveal(&mut self, instrument: u32, side: Side, limit: Option<i64>, mut qty: i64) {
        let limit = limit.map_or(i64::MAX, |price| rank_price(side, price));
        if self.recorded.tables.is_empty() || qty <= 0 || self.recorded.table(instrument, side).least_rank > limit {
            return;
        }
        let (table, mut reached, mut least_rank) = (self.recorded.table(instrument, side), Vec::new(), i64::MAX);
        for (&priority_ns, order) in table.orders.iter().filter(|(_, order)| order.id.is_none()) {
            match rank_price(side, order.price) {
                rank if rank <= limit => reached.push((rank, order.priority_ns, priority_ns, order.qty)),
                rank => least_rank = least_rank.min(rank),
            }
        }
        reached.sort_unstable();
        for (rank, _, priority_ns, shown) in reached {
            if qty <= 0 {
                least_rank = rank;
                break;
            }
            qty -= i64::from(shown);
            self.join_books(Key { instrument, side, priority_ns });
        }
        self.recorded.table(instrument, side).least_rank = least_rank;
    }

    /// The feed has shown the order already, and says nothing of this.
    pub(super) fn join_books(&mut self, key: Key) {
        let Some(recorded) = self.recorded.get(key).ok().filter(|order| order.id.is_none()).copied() else { return };
        let order = self.make_recorded(key, recorded, recorded.qty);
        self.with_feed(|feed, _| feed.adopt(key.instrument, order.id, recorded.shown(key.side)));
        self.books.rest(order);
    }

    fn make_recorded(&mut self, key: Key, recorded: Recorded, qty: i32) -> Box<Order> {
        let terms = Terms::limit(side_code(key.side), qty, Some(recorded.price), Party::OUTSIDE);
        let mut order = self.make_order(None, key.instrument, Kind::Short, terms);
        order.priority_ns = recorded.priority_ns;
        self.recorded.get(key).into_iter().for_each(|recorded| recorded.id = Some(order.id));
        order
    }

    /// How much less is left of a recorded order than the recording says.
    pub(super) fn shortfall(&self, order: &Recorded) -> i32 {
        order.id.map_or(0, |id| order.qty - self.books.get(id).map_or(0, Order::leaves))
    }

    /// Leaves at most `qty` of a recorded order that has joined the books. It keeps its place.
    pub(super) fn cap(&mut self, id: u64, qty: i32) {
        if self.books.get(id).is_some_and(|order| order.leaves() > qty) {
            self.set_leaves(id, qty);
        }
    }

    fn set_leaves(&mut self, id: u64, qty: i32) {
        if let Some(mut order) = self.books.lift(id) {
            (order.terms.qty, order.cum, order.shown) = (qty.max(0), 0, 0);
            self.books.rest(order);
            self.stage_event();
        }
    }

    /// A recorded order arrives. If it crosses one of ours, it trades.
    #[inline]
    pub(in crate::exchange) fn add_recorded(&mut self, key: Key, price: i64, qty: i64) -> Result<(), Misfit> {
        let order =
            Recorded { price, qty: self.fitted_qty(key.instrument, qty), priority_ns: self.timestamp(), id: None };
        self.recorded.insert(key, order)?;
        if self.would_trade(key, price) {
            self.enter_recorded(key, order, 0);
        } else {
            self.show(key.instrument, |event| event.add(order.shown(key.side)));
        }
        Ok(())
    }

    #[cold]
    fn enter_recorded(&mut self, key: Key, recorded: Recorded, shortfall: i32) {
        let mut order = self.make_recorded(key, recorded, recorded.qty.saturating_sub(shortfall).max(0));
        if order.leaves() > 0 && self.is_matching(key.instrument) {
            let outcome = self.execute(&mut order);
            self.conclude(order, outcome);
            self.run_triggers(key.instrument);
        } else {
            self.books.rest(order);
        }
        self.stage_event();
    }

    #[inline]
    pub(in crate::exchange) fn delete_recorded(&mut self, key: Key) -> Result<(), Misfit> {
        let order = self.recorded.remove(key)?;
        self.withdraw(key, order);
        Ok(())
    }

    #[inline]
    fn withdraw(&mut self, key: Key, order: Recorded) {
        match order.id {
            Some(id) => self.cap(id, 0),
            None => self.show(key.instrument, |event| event.delete(order.shown(key.side))),
        }
    }

    /// A recorded order goes to the back of a queue. What has been taken from it stays taken.
    pub(in crate::exchange) fn move_recorded(
        &mut self,
        from: Key,
        to: Key,
        price: i64,
        qty: i64,
    ) -> Result<(), Misfit> {
        let old = self.recorded.remove(from)?;
        let new = Recorded { price, qty: self.fitted_qty(to.instrument, qty), priority_ns: self.timestamp(), id: None };
        self.recorded.insert(to, new).inspect_err(|_| self.withdraw(from, old))?;
        if old.id.is_none() && !self.would_trade(to, price) {
            self.show(to.instrument, |event| event.modify(old.shown(to.side), new.shown(to.side)));
        } else {
            let shortfall = self.shortfall(&old);
            self.withdraw(from, old);
            self.enter_recorded(to, new, shortfall);
        }
        Ok(())
    }

    /// A recorded order changes its quantity, and keeps its place. What has been taken from it stays taken.
    pub(in crate::exchange) fn resize_recorded(&mut self, key: Key, qty: i64) -> Result<(), Misfit> {
        let qty = self.fitted_qty(key.instrument, qty);
        if qty == 0 {
            return self.delete_recorded(key);
        }
        let old = *self.recorded.get(key)?;
        self.recorded.get(key)?.qty = qty;
        match old.id {
            Some(id) => self.set_leaves(id, qty - self.shortfall(&old)),
            None => {
                self.show(key.instrument, |it| it.modify(old.shown(key.side), Shown { qty, ..old.shown(key.side) }))
            }
        }
        Ok(())
    }

    /// The exchange emptied the book, as it would have of our orders too.
    pub(in crate::exchange) fn clear_recorded(&mut self, instrument: u32) {
        self.books.note(instrument, || Change::Cleared);
        for side in [Side::Buy, Side::Sell] {
            self.recorded.orders -= std::mem::take(self.recorded.table(instrument, side)).orders.len();
        }
        for id in self.books.select(|order| order.instrument == instrument) {
            self.cancel_unasked(id, reason::ORDER_CANCELLED);
        }
        self.stage_event();
    }
}
