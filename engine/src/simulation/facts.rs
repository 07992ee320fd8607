//! A look inside the ledger and the limits, for comparing them with something else.

use boltline_journal::Record;
use boltline_market::{InstrumentId, Side};
use zerocopy::FromBytes;

use crate::ledger::{Ledger, LiveOrder, PARTITIONS};
use crate::record::{Entry, kind};
use crate::refusal::{Reason, Scope};
use crate::risk::Rules;

/// One running total of one scope.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Counter {
    /// The firm, a strategy or a client.
    pub scope: Scope,
    /// The strategy's or the client's place in the configuration.
    pub index: usize,
    /// The limit that reads it.
    pub limit: Reason,
    /// What a position is in, and on which side.
    pub of: Option<(InstrumentId, Side)>,
    /// In paise, orders or units.
    pub total: i64,
}

pub(super) fn counters(rules: &Rules) -> Vec<Counter> {
    let mut counters = Vec::new();
    for scope in [Scope::Firm, Scope::Strategy, Scope::Client] {
        for index in 0..if scope == Scope::Firm { 1 } else { usize::from(u8::MAX) } {
            rules.totals(scope, index as u32, |limit, row, total| {
                let of = row.map(|(row, side)| (rules.instruments().at(row).id(), side));
                counters.push(Counter { scope, index, limit, of, total });
            });
        }
    }
    counters
}

/// The message that a journal record says was sent or received.
pub fn message_in(record: Record<'_>) -> Option<&[u8]> {
    match record.kind {
        kind::SENT | kind::RECEIVED => Some(record.payload),
        kind::REQUEST => {
            let (head, _) = Entry::read_from_prefix(record.payload).ok()?;
            record.payload.get(size_of::<Entry>() * (1 + usize::from(head.command.parts))..)
        }
        _ => None,
    }
}

/// Requests that have not gone out are left out, since not all are journalled: to cancel, to replace, or to fetch again.
pub(super) fn of(ledger: &Ledger) -> Vec<String> {
    let orders = ledger.orders.iter().map(|(_, order)| {
        let LiveOrder { id, cl_ord_id, order_id, activity_time, instrument, side, cum, kind, state, terms, .. } = order;
        let flags = (state.flight(), state.is_accepted(), state.is_replacing(), state.is_answer_lost(), state.was_disconnected(), state.is_cancel_pending());
        let flags = (flags, state.is_unverified());
        let (strategy, gone) = (order.owner.strategy, order.state.gone().map(|gone| gone.cum));
        format!(
            "{kind:?} {strategy}/{id} ClOrdID {cl_ord_id} OrderID {order_id} at {activity_time}: {instrument} side {side} \
             filled {cum} {terms:?} {flags:?} gone {gone:?}"
        )
    });
    let partitions =
        (0..PARTITIONS as u16).map(|id| (id, ledger.streams.partition(id))).filter(|(_, it)| it.cursor > 0);
    let partitions = partitions
        .map(|(id, it)| format!("partition {id}: {:?} at {}, trade {}", it.phase, it.cursor, it.trades.contiguous));
    let holdings = ledger.holdings.iter().map(|holding| format!("{holding:?}"));
    let counts = format!("{} ids, {} executions", ledger.ids.len(), ledger.executions_so_far());
    orders.chain(partitions).chain(holdings).chain([counts]).collect()
}
