//! Finds out that the order which an armed order waits for has ended.
//!
//! Nothing is done as an order ends, since that is on the path of a cancel. At its tick, each session lists the orders
//! that it waits for and does not have, and marks in the other sessions' lists those of its own that are over.

use std::sync::atomic::Ordering::Acquire;

use super::table::{ArmedOrders, Key};
use crate::command::Cause;
use crate::session::MS;
use crate::session::context::Context;
use crate::shared::Awaited;

/// Whether the trigger is an order that this session has had, and that is over.
pub(super) fn has_ended(cx: &Context, strategy: u8, cause: Cause) -> bool {
    matches!(cause, Cause::Fill(id) if cx.ledger.ids.is_used(strategy, id) && cx.ledger.ids.open_slot(strategy, id).is_none())
}

/// Marks this session's ended orders in the other sessions' lists. Every fill must have been passed on.
pub(super) fn tell_others(cx: &mut Context) {
    let (others, mut is_put_off) = (cx.shared.armed_on_fills.load(Acquire) & !(1 << cx.index()), false);
    for (_, session) in cx.shared.sessions.iter().enumerate().filter(|(n, _)| others >> n & 1 == 1) {
        match session.awaited.try_lock() {
            Ok(mut list) => {
                list.iter_mut().for_each(|it| it.has_ended |= has_ended(cx, it.strategy, Cause::Fill(it.id)))
            }
            Err(_) => is_put_off = true,
        }
    }
    if is_put_off {
        try_again_soon(cx);
    }
}

/// Takes the marks that other sessions have made, and lists what is still awaited. Returns whether there was a mark.
pub(super) fn hear_others(cx: &mut Context, orders: &mut ArmedOrders) -> bool {
    if cx.shared.sessions.len() == 1 || !orders.has_one_on_a_fill() {
        return false;
    }
    let heard = cx.shared_session().awaited.try_lock().ok().map(|mut list| {
        let mut has_mark = false;
        for Awaited { strategy, id, .. } in list.drain(..).filter(|it| it.has_ended) {
            let mut place = orders.first_with(Key::Fill(id));
            while let Some(armed) = orders.with(Key::Fill(id), place) {
                armed.has_trigger_ended |= armed.strategy == strategy && !cx.ledger.ids.is_used(strategy, id);
                place += 1;
            }
            has_mark = true;
        }
        list.extend(orders.iter().filter(|it| !it.has_trigger_ended).filter_map(|it| match it.condition.cause {
            Cause::Fill(id) if !cx.ledger.ids.is_used(it.strategy, id) => {
                Some(Awaited { strategy: it.strategy, id, has_ended: false })
            }
            _ => None,
        }));
        has_mark
    });
    if heard.is_none() {
        try_again_soon(cx);
    }
    heard == Some(true)
}

/// Two sessions whose ticks have met at a list would otherwise meet there at every tick.
fn try_again_soon(cx: &mut Context) {
    cx.tick_by(cx.now() + MS);
}
