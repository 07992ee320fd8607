//! Keeps what each order holds of the shared limits equal to what it could still cost.

use std::sync::Arc;

use boltline_market::{Multiplier, Side};

use super::Ledger;
use super::order::{Kind, LiveOrder, NONE, OrderTerms};
use super::state::Fact;
use crate::eti::codes::ord_type;
use crate::refusal::Refusal;
use crate::risk::{Book, Circumstances, Exposure, Part, ReduceOnly, Resting, Rules, value_paise};

impl OrderTerms {
    /// What an order on these terms holds once `cum` has been filled.
    #[inline]
    pub fn exposure(&self, cum: i32, multiplier: Multiplier) -> Exposure {
        let open = self.qty.saturating_sub(cum).max(0);
        Exposure::order(open, value_paise(self.valued_at, open, multiplier))
    }

    /// The furthest price that it can trade at on arrival. A stop order is not in the book, so it has none.
    #[inline(always)]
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

impl LiveOrder {
    /// Changes what it holds of the limits. Nothing is refused.
    #[inline]
    fn force(&self, rules: &Rules, change: Exposure) {
        if change != Exposure::default() {
            rules.counters(self.owner).of_quotes(self.kind == Kind::Quote).force(self.index, self.direction(), change);
        }
    }
}

impl Ledger {
    /// The order's present terms, and those of a replace that is unanswered or waiting: any could be the ones in force.
    fn possible_terms(&self, slot: u32) -> impl Iterator<Item = &OrderTerms> {
        let (order, changes) = (&self.orders[slot], &self.orders.changes[slot as usize]);
        let others = [
            order.state.is_replacing().then_some(&changes.sent),
            order.state.has_waiting_replace().then_some(&changes.waiting),
        ];
        std::iter::once(&order.terms).chain(others.into_iter().flatten())
    }

    /// Brings what the order holds to what it needs. Nothing is refused: this follows facts.
    pub fn settle(&mut self, slot: u32) {
        let (cum, multiplier) = (self.orders[slot].cum, self.rules.multiplier(self.orders[slot].index));
        let possible = self.possible_terms(slot).map(|terms| terms.exposure(cum, multiplier));
        let needs = possible.fold(Exposure::default(), larger);
        let order = &mut self.orders[slot];
        let change = less(needs, std::mem::replace(&mut order.held, needs));
        order.force(&self.rules, change);
        self.rest(slot);
    }

    /// Shows other orders the furthest price that this one may be at.
    #[inline(always)]
    pub(super) fn rest(&mut self, slot: u32) {
        if self.rules.refuses_self_cross() {
            self.show_price(slot);
        }
    }

    #[inline(never)]
    fn show_price(&mut self, slot: u32) {
        let order = &self.orders[slot];
        let side = order.direction();
        let prices = self.possible_terms(slot).filter_map(|terms| terms.reach(side));
        match if side == Side::Buy { prices.max() } else { prices.min() } {
            Some(price) if order.index != NONE && order.held.qty > 0 => {
                let is_ioc = order.terms.is_ioc() && self.possible_terms(slot).all(OrderTerms::is_ioc);
                let book = Book { client: order.owner.client, instrument: order.index, side, is_ioc };
                self.resting.rest(&self.rules, slot, book, price);
            }
            _ => self.resting.leave(&self.rules, slot),
        }
    }

    #[inline]
    pub(super) fn release(&mut self, slot: u32) {
        let order = &mut self.orders[slot];
        let held = std::mem::take(&mut order.held);
        order.force(&self.rules, -held);
    }

    /// The partition's fills have all been counted, so the quotes that ended meanwhile can give back what they held.
    pub(super) fn release_withheld(&mut self, partition: u16) {
        self.orders.free_withheld(partition, |order| order.force(&self.rules, -order.held));
    }

    /// Makes `terms` the order's waiting replace, if the limits have room for the larger of its old and new sizes. Unless it
    /// is then sent, [`settle`](Self::settle) the order. `whole` is what a new order on those terms would reserve.
    #[inline(always)]
    pub fn reserve_replace(
        &mut self,
        slot: u32,
        terms: &OrderTerms,
        whole: &Part,
        reduce_only: ReduceOnly,
    ) -> Result<(), Refusal> {
        let order = &self.orders[slot];
        let open =
            if order.cum == 0 { whole.exposure } else { terms.exposure(order.cum, self.rules.multiplier(order.index)) };
        let needs = larger(order.held, open);
        let is_ioc = whole.is_ioc && self.possible_terms(slot).all(OrderTerms::is_ioc);
        // A move away from the other side needs no check, and must not be shown until the exchange has made it.
        let price_raw = whole.price_raw.filter(|&price| self.resting.is_further(slot, whole.side, price, is_ioc));
        let part = Part { exposure: less(needs, order.held), price_raw, is_ioc, ..*whole };
        let at = Circumstances { reduce_only, now_ns: self.out.now_ns, resting: &self.resting, replaced: &|_, _| None };
        self.rules.counters(order.owner).reserve(&[part], at)?;
        let order = &mut self.orders[slot];
        order.held = needs;
        order.state.apply(Fact::ReplaceWanted);
        self.orders.changes[slot as usize].waiting = *terms;
        Ok(())
    }

    /// Starts to count against new rules, whose counters know nothing of this session. Returns the old ones.
    pub fn adopt(&mut self, rules: Arc<Rules>, resting: Resting) -> (Arc<Rules>, Resting) {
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
            order.force(&self.rules, order.held);
        });
        self.rules.follow(self.place, self.executions.blotter());
        self.count_holdings(!Arc::ptr_eq(self.rules.instruments(), old.0.instruments()) || old.0.is_unlimited());
        old
    }
}
