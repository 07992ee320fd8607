//! Open orders and every index to them. An order is changed by lifting it out and resting it again.

use std::collections::{BTreeMap, BTreeSet};
use std::mem;
use std::ops::RangeInclusive;

use boltline_market::Side;

use super::auction::Matching;
use super::changes::{Change, Shown};
use super::order::{Kind, Order};
use crate::exchange::codes::ord_type;

/// An order's place in a queue, best first: a price, negated where a higher one comes first, then its priority.
type Rank = (i64, u64);

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Queue {
    Limit,
    /// Market orders, which rest only in an auction.
    Market,
    /// Stop and OCO orders, by how soon they trigger.
    Stop,
    /// Block deals of this size.
    Block(i32),
}

/// An instrument's state, apart from its orders.
#[derive(Clone, Copy, Default)]
pub(in crate::exchange) struct Phase {
    pub matching: Matching,
    pub last_price: Option<i64>,
    /// The closing auction's price.
    pub close: Option<i64>,
    /// The low and high of limit price protection.
    pub lpp_range: Option<(i64, i64)>,
    /// SecurityTradingStatus as a recording last gave it.
    pub recorded_status: Option<u8>,
    pub frozen: bool,
    pub suspended: bool,
}

/// The name by which a session knows an order.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Name {
    ClOrdId(u64),
    Quote { sells: bool },
}

#[derive(Default)]
pub(in crate::exchange) struct Books {
    orders: BTreeMap<u64, Box<Order>>,
    /// By instrument, queue and whether it sells.
    queues: BTreeMap<(u32, Queue, bool), BTreeMap<Rank, u64>>,
    /// By session and instrument. Only IOC orders can share a name (4.4.1), so the OrderID is part of the key.
    names: BTreeSet<(usize, u32, Name, u64)>,
    /// Product and OrderID, by owner.
    owned: BTreeMap<Option<usize>, BTreeSet<(i32, u64)>>,
    timers: BTreeSet<(u64, u64)>,
    phases: BTreeMap<u32, Phase>,
    /// What the matching event in hand has done to each instrument, if there is a feed to tell.
    changes: Option<Vec<(u32, Change)>>,
    /// Counts the orders that have been put in and taken out.
    version: u64,
}

/// Orders prices so that the better for a taker of this side's orders comes first.
#[inline]
pub(super) fn rank_price(side: Side, price: i64) -> i64 {
    price.saturating_mul(-side.sign())
}

impl Order {
    fn places(&self) -> impl Iterator<Item = ((u32, Queue, bool), Rank)> + use<> {
        let (terms, side) = (&self.terms, self.terms.direction());
        let queue = if terms.ord_type == ord_type::BLOCK_DEAL { Queue::Block(self.leaves()) } else { Queue::Limit };
        let place = |queue, price| ((self.instrument, queue, side == Side::Sell), (price, self.priority_ns));
        let limit = terms.price.filter(|_| !terms.is_stop()).map(|price| place(queue, rank_price(side, price)));
        let stop = terms.stop_px.map(|price| place(Queue::Stop, rank_price(side.opposite(), price)));
        let market = (terms.ord_type == ord_type::MARKET).then(|| place(Queue::Market, 0));
        // An order whose cancellation is pending is in a frozen book, so it needs no exception here.
        let confirmed = self.provisional.is_none();
        limit.into_iter().chain(stop).chain(market).filter(move |_| confirmed)
    }

    fn name(&self) -> Option<(usize, u32, Name, u64)> {
        let name = match self.kind {
            Kind::Quote => Name::Quote { sells: self.terms.direction() == Side::Sell },
            _ => Name::ClOrdId(self.cl_ord_id?),
        };
        Some((self.owner?, self.instrument, name, self.id))
    }
}

impl Books {
    /// Puts an order in, unless nothing is left of it.
    pub fn rest(&mut self, mut order: Box<Order>) {
        order.shown = if order.shown > 0 { order.shown.min(order.peak()) } else { order.peak() };
        self.note(order.instrument, || Change::Rested(order.id, order.as_shown()));
        if order.leaves() == 0 {
            return;
        }
        self.version += 1;
        for (queue, rank) in order.places() {
            self.queues.entry(queue).or_default().insert(rank, order.id);
        }
        self.names.extend(order.name());
        self.timers.extend(order.due_ns.map(|due_ns| (due_ns, order.id)));
        self.owned.entry(order.owner).or_default().insert((order.product, order.id));
        self.orders.insert(order.id, order);
    }

    pub fn lift(&mut self, id: u64) -> Option<Box<Order>> {
        let order = self.orders.remove(&id)?;
        self.note(order.instrument, || Change::Lifted(id));
        self.version += 1;
        for (key, rank) in order.places() {
            let queue = self.queues.entry(key).or_default();
            queue.remove(&rank);
            if queue.is_empty() {
                self.queues.remove(&key);
            }
        }
        if let Some(name) = order.name() {
            self.names.remove(&name);
        }
        if let Some(due_ns) = order.due_ns {
            self.timers.remove(&(due_ns, id));
        }
        self.owned.entry(order.owner).or_default().remove(&(order.product, id));
        Some(order)
    }

    #[inline]
    pub fn version(&self) -> u64 {
        self.version
    }

    pub fn keep_changes(&mut self) {
        self.changes = Some(Vec::new());
    }

    pub fn keeps_changes(&self) -> bool {
        self.changes.is_some()
    }

    pub fn note(&mut self, instrument: u32, change: impl FnOnce() -> Change) {
        if let Some(changes) = &mut self.changes {
            changes.push((instrument, change()));
        }
    }

    /// The changes since the last call, if there are any.
    #[inline]
    pub fn take_changes(&mut self) -> Option<Vec<(u32, Change)>> {
        self.changes.as_mut().filter(|changes| !changes.is_empty()).map(mem::take)
    }

    pub fn get(&self, id: u64) -> Option<&Order> {
        self.orders.get(&id).map(Box::as_ref)
    }

    pub fn defer_cancel(&mut self, id: u64) {
        if let Some(order) = self.orders.get_mut(&id) {
            order.pending_cancel = true;
        }
    }

    /// Looks at every order, so it is for an operator's actions only.
    pub fn select(&self, wanted: impl Fn(&Order) -> bool) -> Vec<u64> {
        self.orders.values().filter(|order| wanted(order)).map(|order| order.id).collect()
    }

    pub fn owned_by(&self, session: usize, product: Option<i32>) -> impl Iterator<Item = &Order> {
        let range = (product.unwrap_or(i32::MIN), 0)..=(product.unwrap_or(i32::MAX), u64::MAX);
        let owned = self.owned.get(&Some(session)).into_iter().flat_map(move |owned| owned.range(range.clone()));
        owned.filter_map(|(_, id)| self.get(*id))
    }

    pub fn count(&self, owner: Option<usize>) -> usize {
        self.owned.get(&owner).map_or(0, BTreeSet::len)
    }

    fn named(&self, session: usize, instrument: u32, name: Name) -> Option<&Order> {
        self.get(self.names.range((session, instrument, name, 0)..=(session, instrument, name, u64::MAX)).next()?.3)
    }

    pub fn by_cl_ord_id(&self, session: usize, instrument: u32, cl_ord_id: u64) -> Option<&Order> {
        self.named(session, instrument, Name::ClOrdId(cl_ord_id))
    }

    pub fn quote(&self, session: usize, instrument: u32, side: Side) -> Option<&Order> {
        self.named(session, instrument, Name::Quote { sells: side == Side::Sell })
    }

    fn queue(
        &self,
        instrument: u32,
        queue: Queue,
        side: Side,
        prices: RangeInclusive<i64>,
    ) -> impl Iterator<Item = &Order> {
        let ranks = (*prices.start(), 0)..=(*prices.end(), u64::MAX);
        let orders = self.queues.get(&(instrument, queue, side == Side::Sell)).into_iter();
        orders.flat_map(move |orders| orders.range(ranks.clone())).filter_map(|(_, id)| self.get(*id))
    }

    pub fn best(&self, instrument: u32, side: Side) -> Option<i64> {
        self.queue(instrument, Queue::Limit, side, i64::MIN..=i64::MAX).next()?.terms.price
    }

    /// One side's limit orders, best first, each with what the market sees of it.
    pub fn shown(&self, instrument: u32, side: Side) -> impl Iterator<Item = (&Order, Shown)> {
        let orders = self.queue(instrument, Queue::Limit, side, i64::MIN..=i64::MAX);
        orders.filter_map(|order| Some((order, order.as_shown()?)))
    }

    /// One side's orders as an auction fills them: market orders first, and then by price and time.
    pub fn auction_queue(&self, instrument: u32, side: Side) -> impl Iterator<Item = &Order> {
        let all = |queue| self.queue(instrument, queue, side, i64::MIN..=i64::MAX);
        all(Queue::Market).chain(all(Queue::Limit))
    }

    /// The orders that `taker` could trade with at `limit` or better, in the order that it would.
    pub fn opposite(&self, taker: &Order, limit: i64) -> impl Iterator<Item = &Order> {
        let side = taker.terms.direction().opposite();
        let limit = rank_price(side, limit);
        match taker.terms.ord_type {
            ord_type::BLOCK_DEAL => self.queue(taker.instrument, Queue::Block(taker.leaves()), side, limit..=limit),
            _ => self.queue(taker.instrument, Queue::Limit, side, i64::MIN..=limit),
        }
    }

    /// A stop or OCO order whose trigger the last price has reached.
    pub fn next_triggered(&self, instrument: u32) -> Option<u64> {
        let phase = self.phase(instrument);
        let last = phase.last_price.filter(|_| phase.matching == Matching::Continuous)?;
        let reached =
            |side: Side| self.queue(instrument, Queue::Stop, side, i64::MIN..=rank_price(side.opposite(), last));
        reached(Side::Buy).chain(reached(Side::Sell)).next().map(|order| order.id)
    }

    pub fn next_due_ns(&self) -> Option<u64> {
        self.timers.first().map(|(due_ns, _)| *due_ns)
    }

    pub fn lift_due(&mut self, now_ns: u64) -> Option<Box<Order>> {
        let &(_, id) = self.timers.first().filter(|(due_ns, _)| *due_ns <= now_ns)?;
        self.lift(id)
    }

    pub fn phase(&self, instrument: u32) -> Phase {
        self.phases.get(&instrument).copied().unwrap_or_default()
    }

    pub fn phase_mut(&mut self, instrument: u32) -> &mut Phase {
        self.phases.entry(instrument).or_default()
    }
}
