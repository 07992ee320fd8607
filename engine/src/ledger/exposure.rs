//! Keeps what each order holds of the shared limits equal to what it could still cost.

use std::sync::Arc;

use boltline_market::{Multiplier, Side};
use boltline_wire::codes::ord_type;

use super::Ledger;
use super::order::{NONE, Order, Terms};
use crate::command::side_of;
use crate::record::Entry;
use crate::refusal::Refusal;
use crate::risk::{Exposure, Owner, ReduceOnly, Resting, Rules, value_paise};

impl Terms {
    /// What an order on these terms holds once `cum` has been filled.
    #[inline]
    pub fn exposure(&self, cum: i32, multiplier: Multiplier) -> Exposure {
        let open = self.qty.saturating_sub(cum).max(0);
        Exposure { orders: (open > 0).into(), qty: open.into(), paise: value_paise(self.valued_at, open, multiplier) }
    }

    /// The furthest price that it can trade at on arrival. A stop order is not in the book, so it has none.
    pub fn reach(&self, side: Side) -> Option<i64> {
        match self.ord_type {
            ord_type::LIMIT => Some(self.price),
            ord_type::MARKET => Some(side.sign() * (i64::MAX - 1)),
            _ => None,
        }
    }
}

fn larger(a: Exposure, b: Exposure) -> Exposure {
    Exposure { orders: a.orders.max(b.orders), qty: a.qty.max(b.qty), paise: a.paise.max(b.paise) }
}

#[inline]
fn less(a: Exposure, b: Exposure) -> Exposure {
    Exposure { orders: a.orders - b.orders, qty: a.qty - b.qty, paise: a.paise - b.paise }
}

/// Where an order's exposure counts.
#[derive(Clone, Copy)]
pub(crate) struct Account {
    pub owner: Owner,
    pub index: u32,
    pub side: Side,
    pub complex: bool,
}

impl Account {
    #[inline]
    fn of(order: &Order) -> Self {
        Self { owner: order.owner, index: order.index, side: order.direction(), complex: order.complex != 0 }
    }

    pub fn entered(owner: Owner, entry: &Entry) -> Self {
        Self { owner, index: entry.index, side: side_of(entry.command.side), complex: entry.complex != 0 }
    }

    /// A complex order's value counts on its own instrument, and its quantity on those of its legs.
    fn shares(self, rules: &Rules, whole: Exposure) -> impl Iterator<Item = (u32, Side, Exposure)> {
        let legs = rules.instruments().leg_indexes(self.index).iter().map(move |&(leg, side, ratio)| {
            let side = if self.side == Side::Buy { side } else { side.opposite() };
            (leg, side, Exposure { qty: whole.qty * i64::from(ratio), ..Exposure::default() })
        });
        std::iter::once((self.index, self.side, Exposure { qty: 0, ..whole })).chain(legs)
    }

    /// Takes all of `more`, or none of it.
    #[inline]
    pub fn reserve(self, rules: &Rules, more: Exposure, reduce_only: ReduceOnly) -> Result<(), Refusal> {
        if self.complex {
            return self.reserve_legs(rules, more, reduce_only);
        }
        rules.reserve(self.owner, self.index, self.side, more, reduce_only)
    }

    #[cold]
    fn reserve_legs(self, rules: &Rules, more: Exposure, reduce_only: ReduceOnly) -> Result<(), Refusal> {
        for (taken, (index, side, share)) in self.shares(rules, more).enumerate() {
            if let Err(refusal) = rules.reserve(self.owner, index, side, share, reduce_only) {
                for (index, side, share) in self.shares(rules, more).take(taken) {
                    rules.force(self.owner, index, side, -share);
                }
                return Err(refusal);
            }
        }
        Ok(())
    }

    pub fn release(self, rules: &Rules, held: Exposure) {
        self.force(rules, -held);
    }

    #[inline]
    fn force(self, rules: &Rules, change: Exposure) {
        if self.index == NONE {
        } else if self.complex {
            self.shares(rules, change).for_each(|(index, side, share)| rules.force(self.owner, index, side, share));
        } else {
            rules.force(self.owner, self.index, self.side, change);
        }
    }
}

impl Ledger {
    /// The order's present terms, and those of a replace that is unanswered or waiting: any could be the ones in force.
    fn possible_terms(&self, slot: u32) -> impl Iterator<Item = &Terms> {
        let (order, changes) = (&self.orders[slot], &self.orders.changes[slot as usize]);
        let others = [order.state.replacing.then_some(&changes.sent), order.state.wishing.then_some(&changes.wish)];
        std::iter::once(&order.terms).chain(others.into_iter().flatten())
    }

    /// Brings what the order holds to what it needs. Nothing is refused: this follows facts.
    pub fn settle(&mut self, slot: u32) {
        let (cum, multiplier) = (self.orders[slot].cum, self.rules.multiplier(self.orders[slot].index));
        let possible = self.possible_terms(slot).map(|terms| terms.exposure(cum, multiplier));
        let needs = possible.fold(Exposure::default(), larger);
        let order = &mut self.orders[slot];
        let change = less(needs, std::mem::replace(&mut order.held, needs));
        if change != Exposure::default() {
            Account::of(order).force(&self.rules, change);
        }
        if self.rules.refuses_self_cross() {
            self.rest(slot);
        }
    }

    /// Shows other orders the furthest price that this one may be at.
    pub fn rest(&mut self, slot: u32) {
        let order = &self.orders[slot];
        let side = order.direction();
        let prices = self.possible_terms(slot).filter_map(|terms| terms.reach(side));
        match if side == Side::Buy { prices.max() } else { prices.min() } {
            Some(price) if order.index != NONE && order.held.qty > 0 => {
                self.resting.rest(&self.rules, slot, order.index, side, price);
            }
            _ => self.resting.leave(&self.rules, slot),
        }
    }

    #[inline]
    pub(super) fn release(&mut self, slot: u32) {
        let order = &mut self.orders[slot];
        let held = std::mem::take(&mut order.held);
        Account::of(order).release(&self.rules, held);
    }

    /// The partition's fills have all been counted, so the quotes that ended meanwhile can give back what they held.
    pub(super) fn release_withheld(&mut self, partition: u16) {
        self.orders.free_withheld(partition, |order| Account::of(order).release(&self.rules, order.held));
    }

    /// Makes `wish` the order's waiting replace, if the limits have room for the larger of its old and new sizes.
    pub fn wish_replace(&mut self, slot: u32, wish: Terms, reduce_only: ReduceOnly) -> Result<(), Refusal> {
        let order = &mut self.orders[slot];
        let needs = larger(order.held, wish.exposure(order.cum, self.rules.multiplier(order.index)));
        let more = less(needs, order.held);
        Account::of(order).reserve(&self.rules, more, reduce_only)?;
        order.held = needs;
        let (index, side) = (order.index, order.direction());
        let part = std::iter::once((index, side, more.qty));
        let grouped = self.rules.check_groups(order.owner, part, reduce_only, self.out.now_ns);
        let verdict = grouped.and_then(|()| match wish.reach(side) {
            Some(price) if self.rules.refuses_self_cross() => self.try_move(slot, index, side, price),
            _ => Ok(()),
        });
        if verdict.is_ok() {
            self.orders[slot].state.wishing = true;
            self.orders.changes[slot as usize].wish = wish;
        }
        self.settle(slot);
        verdict
    }

    /// A move away from the other side needs no check, and must not be shown until the exchange has made it.
    fn try_move(&mut self, slot: u32, index: u32, side: Side, price: i64) -> Result<(), Refusal> {
        let is_as_far = |old: i64| if side == Side::Buy { old >= price } else { old <= price };
        if self.possible_terms(slot).filter_map(|terms| terms.reach(side)).any(is_as_far) {
            return Ok(());
        }
        self.resting.try_rest(&self.rules, slot, index, side, price)
    }

    /// Starts to count against new rules, whose counters know nothing of this session. Returns the old ones.
    pub fn adopt(&mut self, rules: Arc<Rules>, resting: Resting) -> (Arc<Rules>, Resting) {
        self.rows.adopt(rules.clone());
        let old = (std::mem::replace(&mut self.rules, rules), std::mem::replace(&mut self.resting, resting));
        let mut from = 0;
        while let Some(slot) = self.orders.next(&mut from, |_| true) {
            let order = &mut self.orders[slot];
            order.index = self.rules.instruments().index_of(self.segment, order.instrument).unwrap_or(NONE);
            order.held = Exposure::default();
            self.settle(slot);
        }
        self.orders.for_each_withheld(|order| {
            order.index = self.rules.instruments().index_of(self.segment, order.instrument).unwrap_or(NONE);
            order.held = order.terms.exposure(order.cum, self.rules.multiplier(order.index));
            Account::of(order).force(&self.rules, order.held);
        });
        self.rules.follow(self.place, self.executions.blotter());
        self.count_holdings(!Arc::ptr_eq(self.rules.instruments(), old.0.instruments()) || old.0.is_unlimited());
        old
    }
}
