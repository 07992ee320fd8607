//! Joins the sessions' answers to a request for status.

use std::collections::BTreeMap;

use boltline_market::{InstrumentId, Qty, Segment};

use crate::channel::SharedChannel;
use crate::risk::Rules;
use crate::shared::Shared;
use crate::status::Status;
use crate::sync::lock;

type Positions = BTreeMap<(u8, u64), i64>;

/// The sessions' latest snapshots for a strategy, as one.
pub(crate) fn join_answers(shared: &Shared, rules: &Rules, strategy: u8) -> Status {
    let (mut own, mut firm) = (Positions::new(), Positions::new());
    let mut add = |segment: Segment, instrument: u64, qty: i64, is_own: bool| {
        for positions in [Some(&mut firm), is_own.then_some(&mut own)].into_iter().flatten() {
            let position = positions.entry((segment as u8, instrument)).or_default();
            *position = position.saturating_add(qty);
        }
    };
    for opening in rules.opening() {
        let listed = rules.instruments().terms(opening.instrument);
        add(listed.segment, listed.id, opening.qty, opening.owner.strategy == strategy);
    }
    let (mut orders, mut seqs) = (Vec::new(), Vec::new());
    for session in &shared.sessions {
        let snapshot = lock(&session.channels[usize::from(strategy)].snapshot);
        snapshot.holdings.iter().for_each(|&(instrument, qty, is_own)| add(session.segment, instrument, qty, is_own));
        orders.extend_from_slice(&snapshot.orders);
        seqs.push(snapshot.seq);
    }
    orders.sort_by_key(|order| order.id);
    Status { mode: shared.mode(strategy), orders, strategy_positions: listed(own), firm_positions: listed(firm), seqs }
}

/// Grows the snapshot if the session had more than it could hold. Returns whether it had to.
pub(crate) fn make_room(channel: &SharedChannel) -> bool {
    let mut snapshot = lock(&channel.snapshot);
    let (orders, holdings) = snapshot.needed;
    let is_short = orders > snapshot.orders.len() || holdings > snapshot.holdings.len();
    if is_short {
        snapshot.orders = crate::table::touched(2 * orders + 64);
        snapshot.holdings = crate::table::touched(2 * holdings + 64);
    }
    is_short
}

fn listed(positions: Positions) -> Vec<(InstrumentId, Qty)> {
    let open = positions.into_iter().filter(|(_, qty)| *qty != 0);
    open.map(|((segment, id), qty)| {
        (InstrumentId::new(id).in_segment(Segment::ALL[usize::from(segment)]), Qty::new(qty))
    })
    .collect()
}
