//! Turns the changes to one instrument's book into messages, by comparing them with what was last published.

use std::collections::{BTreeMap, BTreeSet};

use boltline_feed::eobi::msg::{
    ExecutionSummary, FullOrderExecution, MDTradeEntryGrp, OrderAdd, OrderDelete, OrderMassDelete, OrderModify,
    OrderModifySamePriority, PartialOrderExecution, TradeReversal,
};
use boltline_market::Side;
use boltline_wire::{I64, U64};

use super::sequence::Sequence;
use super::statistics::Statistics;
use crate::exchange::market::{Change, MatchStep, Shown, side_code};

/// What the feed has said of an instrument's orders and trades.
#[derive(Default)]
pub(super) struct PublishedBook {
    /// By OrderID.
    orders: BTreeMap<u64, Shown>,
    /// The last order that took liquidity, until it rests.
    aggressor: Option<u64>,
    pub statistics: Statistics,
}

/// Where an instrument's messages go, and what all those of one matching event share.
pub(in crate::exchange) struct Event<'a> {
    pub out: &'a mut Sequence,
    pub security_id: I64,
    /// When the request arrived. It has no value if the exchange itself acted.
    pub time_in: U64,
    pub now_ns: u64,
}

/// Leaves out each lift that a rest follows, so that a changed order is modified and not deleted.
pub(super) fn drop_undone_lifts(changes: &mut Vec<(u32, Change)>) {
    let mut rested_later = BTreeSet::new();
    changes.reverse();
    changes.retain(|(_, change)| match change {
        Change::Lifted(id) => !rested_later.contains(id),
        Change::Rested(id, _) => {
            rested_later.insert(*id);
            true
        }
        _ => true,
    });
    changes.reverse();
}

/// Builds `$template` from the fields that describe an order, and those given.
macro_rules! order {
    ($template:ident, $event:expr, $order:expr, { $($field:ident: $value:expr),* $(,)? }) => {
        $template {
            security_id: $event.security_id,
            trd_reg_ts_time_priority: $order.priority_ns.into(),
            side: side_code($order.side).into(),
            price: $order.price.into(),
            $($field: $value.into(),)*
            ..$template::EMPTY
        }
    };
}

impl Event<'_> {
    #[inline]
    pub fn add(&mut self, new: Shown) {
        self.out.push(&order!(OrderAdd, self, new, { trd_reg_ts_time_in: self.time_in, display_qty: new.size() }));
    }

    #[inline]
    pub fn delete(&mut self, old: Shown) {
        self.out.push(&order!(OrderDelete, self, old, {
            trd_reg_ts_time_in: self.time_in, transact_time: self.now_ns, display_qty: old.size(),
        }));
    }

    /// `qty` of the order trades.
    pub fn execute(&mut self, order: Shown, qty: i32, price: i64, match_id: u32) {
        if qty < order.qty {
            self.out.push(&order!(PartialOrderExecution, self, order, {
                trd_match_id: match_id, last_qty: i64::from(qty), last_px: price,
            }));
        } else {
            self.out.push(&order!(FullOrderExecution, self, order, {
                trd_match_id: match_id, last_qty: order.size(), last_px: price,
            }));
        }
    }

    pub fn modify(&mut self, old: Shown, new: Shown) {
        if (old.priority_ns, old.price) != (new.priority_ns, new.price) {
            self.out.push(&order!(OrderModify, self, new, {
                trd_reg_ts_time_in: self.time_in, trd_reg_ts_prev_time_priority: old.priority_ns,
                prev_price: old.price, prev_display_qty: old.size(), display_qty: new.size(),
            }));
        } else if old.qty != new.qty {
            self.out.push(&order!(OrderModifySamePriority, self, new, {
                trd_reg_ts_time_in: self.time_in, transact_time: self.now_ns,
                prev_display_qty: old.size(), display_qty: new.size(),
            }));
        }
    }
}

impl PublishedBook {
    pub fn adopt(&mut self, id: u64, shown: Shown) {
        self.orders.insert(id, shown);
    }

    pub fn publish(&mut self, change: Change, event: &mut Event<'_>) {
        match change {
            Change::Lifted(id) => self.show(id, None, event),
            Change::Rested(id, shown) => self.show(id, shown, event),
            Change::Cleared => self.clear(event),
            Change::Matched { aggressor, steps } => {
                self.aggressor = aggressor.map(|(id, _)| id);
                self.summarise(aggressor.map(|(_, side)| side), &steps, event);
                steps.iter().for_each(|step| self.execute(step, event));
            }
            Change::Reversed { match_id, price, qty, traded_ns } => {
                let reversal = TradeReversal {
                    security_id: event.security_id,
                    transact_time: event.now_ns.into(),
                    trd_match_id: match_id.into(),
                    last_qty: qty.into(),
                    last_px: price.into(),
                    trd_reg_ts_execution_time: traded_ns.into(),
                    ..TradeReversal::EMPTY
                };
                self.statistics.reverse(qty);
                let entries = self.statistics.entries().map(|(kind, price, size)| MDTradeEntryGrp {
                    md_entry_px: price.into(),
                    md_entry_size: size.into(),
                    md_entry_type: kind.into(),
                    ..MDTradeEntryGrp::EMPTY
                });
                event.out.push_with(&reversal, &entries.collect::<Vec<_>>());
            }
        }
    }

    fn show(&mut self, id: u64, new: Option<Shown>, event: &mut Event<'_>) {
        let old = match new {
            Some(new) => self.orders.insert(id, new),
            None => self.orders.remove(&id),
        };
        // A replace that trades is deleted after its executions, and what is left of it is added.
        let has_traded = self.aggressor.take_if(|aggressor| *aggressor == id).is_some();
        match (old, new) {
            (Some(old), Some(new)) if !has_traded => event.modify(old, new),
            _ => {
                old.into_iter().for_each(|old| event.delete(old));
                new.into_iter().for_each(|new| event.add(new));
            }
        }
    }

    fn clear(&mut self, event: &mut Event<'_>) {
        self.orders.clear();
        let (security_id, transact_time) = (event.security_id, event.now_ns.into());
        event.out.push(&OrderMassDelete { security_id, transact_time, ..OrderMassDelete::EMPTY });
    }

    fn summarise(&self, aggressor: Option<Side>, steps: &[MatchStep], event: &mut Event<'_>) {
        let hidden = |(id, qty): &(u64, i32)| self.orders.get(id).map_or(0, |order| (qty - order.qty).max(0));
        let hidden_qty: i64 = steps.iter().flat_map(|step| &step.resting).map(hidden).map(i64::from).sum();
        event.out.push(&ExecutionSummary {
            security_id: event.security_id,
            aggressor_timestamp: event.time_in,
            exec_id: event.now_ns.into(),
            last_qty: steps.iter().map(|step| step.qty).sum::<i64>().into(),
            aggressor_side: aggressor.map(side_code).into(),
            last_px: steps.last().map(|step| step.price).into(),
            resting_hidden_qty: hidden_qty.into(),
            ..ExecutionSummary::EMPTY
        });
    }

    /// Only what an order shows is executed. Its next slice is added when it rests again.
    fn execute(&mut self, step: &MatchStep, event: &mut Event<'_>) {
        self.statistics.add(step.price, step.qty, event.now_ns);
        for &(id, qty) in &step.resting {
            let Some(order) = self.orders.get_mut(&id) else { continue };
            event.execute(*order, qty, step.price, step.match_id);
            order.qty -= qty;
            if order.qty <= 0 {
                self.orders.remove(&id);
            }
        }
    }
}
