//! Pulls the quotes that a hedge has left no room for in its group's delta.

use crate::ledger::{Cancel, Kind, LiveOrder, NONE};
use crate::session::MS;
use crate::session::context::Context;

/// Pulls as few of this session's quotes as seem to be enough. The next call sees whether they were.
pub(crate) fn make_way_for_hedges(cx: &mut Context) {
    let mut first_group = 0;
    while let Some(mut overrun) = cx.ledger.rules.next_overrun(&mut first_group) {
        cx.tick_by(cx.now() + MS);
        let ledger = &mut cx.ledger;
        // Those that are on their way out count first.
        for is_going in [true, false] {
            let is_next = |order: &LiveOrder| {
                let is_quote = order.kind == Kind::Quote && order.index != NONE;
                is_quote && is_going == (order.state.is_being_cancelled() || !order.may_rest())
            };
            let mut from = 0;
            while let Some(slot) = ledger.orders.next(&mut from, is_next).filter(|_| overrun.remains()) {
                let order = &ledger.orders[slot];
                if overrun.take_out(&ledger.rules, order.index, order.direction(), order.held.qty) && !is_going {
                    ledger.want_cancel(slot, Cancel::Forced);
                }
            }
        }
    }
}
