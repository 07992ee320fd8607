//! Copies of what a session knows, for other threads. Whoever asks makes the room, so that the session need not allocate.

use std::sync::atomic::Ordering::{Relaxed, Release};

use boltline_market::{InstrumentId, Price, Qty, Segment};

use super::armed::{Armed, Triggers};
use super::context::Context;
use crate::command::{Flags, NO_PRICE, side_of};
use crate::ledger::{Ids, Kind, LiveOrder};
use crate::status::{Listed, OpenOrder};

/// How many blocks of ids are looked at in one turn of the thread.
const BLOCKS_A_TURN: usize = 1024;

/// What a strategy has done on one session, for a router that knows nothing of the day so far.
#[derive(Default, serde::Serialize, serde::Deserialize)]
pub(crate) struct Past {
    pub last_seq: u32,
    /// These two are gathered only if there are several sessions to choose among. The ids are in blocks: a multiple of 64,
    /// and a bit for each id from there.
    pub ids: Vec<[u64; 2]>,
    pub quoted_products: Vec<i32>,
}

/// Adds a little to `past`, and returns whether it is now whole. `from` starts at 0.
pub(super) fn gather_past(cx: &Context, strategy: u8, past: &mut Past, from: &mut usize) -> bool {
    past.last_seq = cx.ledger.out.last_seq(strategy);
    if cx.shared.sessions.len() == 1 {
        return true;
    }
    let blocks = cx.ledger.ids.used_from(*from).take(BLOCKS_A_TURN).filter(|block| block.strategy == strategy);
    past.ids.extend(blocks.map(|block| [block.index << 6, block.bits]));
    *from += BLOCKS_A_TURN;
    let is_whole = *from >= cx.ledger.ids.blocks();
    if is_whole {
        let orders = cx.ledger.orders.iter().map(|(_, order)| order);
        let quotes = orders.filter(|order| order.kind == Kind::Quote && order.owner.strategy == strategy);
        past.quoted_products.extend(quotes.map(|quote| quote.product));
    }
    is_whole
}

/// Answers the strategy's status request `id`.
pub(super) fn for_strategy(cx: &mut Context, strategy: u8, id: u64) {
    let (ledger, channel) = (&cx.ledger, &cx.shared_session().channels[usize::from(strategy)]);
    // The router holds the lock only between requests.
    let Ok(mut snapshot) = channel.snapshot.try_lock() else { return };
    let orders = ledger.orders.iter().map(|(_, order)| order).filter(|order| order.owner.strategy == strategy);
    let orders = orders.filter_map(|order| describe(order, cx.segment));
    let holdings = ledger.holdings.iter().map(|it| (it.instrument, it.net(), it.owner.strategy == strategy));
    snapshot.needed = (refill(&mut snapshot.orders, orders), refill(&mut snapshot.holdings, holdings));
    snapshot.seq = ledger.out.last_seq(strategy);
    drop(snapshot);
    channel.answered.store(id, Release);
    cx.ledger.out.told |= 1 << strategy;
}

/// Publishes the counters for operators, and the orders if they are wanted.
pub(super) fn counters_for_operators(cx: &Context, triggers: &Triggers) {
    let (counters, orders, (used, limit)) =
        (&cx.shared_session().counters, &cx.ledger.orders, cx.sender.throttle.usage());
    counters.at_ns.store(cx.now(), Relaxed);
    counters.open_orders.store((orders.capacity() - orders.room()) as u32, Relaxed);
    counters.id_blocks.store(cx.ledger.ids.blocks(), Relaxed);
    counters.is_short_of_ids.store(cx.ledger.ids.len() >= Ids::MANY, Relaxed);
    counters.throttle_used.store(used, Relaxed);
    counters.throttle_limit.store(limit, Relaxed);
    counters.journal_is_failing.store(cx.backlog.is_failing(), Relaxed);
    count_armed(cx, triggers);
    if cx.shared_session().snapshot.is_wanted.load(Relaxed) {
        for_operators(cx, triggers);
    }
}

pub(super) fn count_armed(cx: &Context, triggers: &Triggers) {
    let mut counts = [0; 64];
    triggers.iter().for_each(|armed| counts[usize::from(armed.strategy & 63)] += 1);
    cx.shared_session().armed_orders.iter().zip(counts).for_each(|(shown, count)| shown.store(count, Relaxed));
}

#[cold]
pub(super) fn for_operators(cx: &Context, triggers: &Triggers) {
    let snapshot = &cx.shared_session().snapshot;
    // If it is being read, the next tick will do.
    let Ok(mut rows) = snapshot.rows.try_lock() else { return };
    let list = |(_, it): (_, &LiveOrder)| {
        let order = describe(it, cx.segment)?;
        Some(Listed { strategy: it.owner.strategy, order_id: it.order_id, order, is_armed: false })
    };
    let armed = triggers.iter().map(|armed| list_armed(armed, cx.segment));
    let orders = cx.ledger.orders.iter().filter_map(list).chain(armed).take(rows.orders_wanted);
    refill(&mut rows.orders, orders);
    snapshot.is_wanted.store(false, Release);
}

fn list_armed(&Armed { order, strategy, client, .. }: &Armed, segment: Segment) -> Listed {
    let order = OpenOrder {
        id: order.id,
        instrument: InstrumentId::new(order.instrument).in_segment(segment),
        side: side_of(order.side),
        qty: Qty::new(order.qty.into()),
        leaves: Qty::new(order.qty.into()),
        price: (order.price != NO_PRICE).then_some(Price::from_raw(order.price)),
        accepted: false,
        persistent: order.flags.has(Flags::PERSISTENT),
        quote: false,
        client: client.code(),
    };
    Listed { strategy, order_id: 0, order, is_armed: true }
}

/// `None` for a side of a quote that offers nothing.
fn describe(order: &LiveOrder, segment: Segment) -> Option<OpenOrder> {
    (order.kind != Kind::Quote || order.leaves() > 0).then(|| OpenOrder {
        id: order.id,
        instrument: InstrumentId::new(order.instrument).in_segment(segment),
        side: order.direction(),
        qty: Qty::new(order.terms.qty.into()),
        leaves: Qty::new(order.leaves().into()),
        price: (order.terms.price != NO_PRICE).then_some(Price::from_raw(order.terms.price)),
        accepted: order.state.is_accepted(),
        persistent: order.is_persistent(),
        quote: order.kind == Kind::Quote,
        client: order.owner.client.code(),
    })
}

/// Fills `vec` as far as it can be without allocating, and returns how many items there were.
fn refill<T>(vec: &mut Vec<T>, mut items: impl Iterator<Item = T>) -> usize {
    vec.clear();
    let room = vec.capacity();
    vec.extend(items.by_ref().take(room));
    vec.len() + items.count()
}
