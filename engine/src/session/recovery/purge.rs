//! Cancels all that the session has in a partition, where an order may rest of which nothing is known.
//!
//! That takes two losses: the order's record from the journal, and its acceptance from the retransmission. Such an order
//! cannot be named, and ETI cancels in mass only by product. So every product of the partition gets a mass cancellation
//! from every trader, and the partition takes no orders until all are answered.

use std::collections::BTreeSet;

use crate::command::{MassRequest, Scope};
use crate::ledger::Phase;
use crate::record::{Mark, SYSTEM};
use crate::session::SECOND;
use crate::session::canceller::mass;
use crate::session::context::Context;

/// The least time from the start of an attempt that fails to the start of the next.
const RETRY_NS: u64 = SECOND;

/// One attempt, on one connection.
pub(super) struct Purge {
    partition: u16,
    /// The traders and products that are yet to be sent.
    left: BTreeSet<(u32, i32)>,
    began_ns: u64,
    /// [`Ledger::masses_lost`](crate::ledger::Ledger::masses_lost) at that time.
    masses_lost: u32,
}

impl Purge {
    pub fn begin_if_due(cx: &Context, partition: u16) -> Option<Self> {
        let stream = cx.ledger.streams.partition(partition);
        (stream.needs_purge && stream.phase == Phase::Open && !stream.down).then(|| {
            let (instruments, traders) = (cx.ledger.rules.instruments(), &cx.admin.traders);
            let listed = instruments.iter().filter(|it| (it.segment(), it.partition()) == (cx.segment, partition));
            let left = listed.flat_map(|it| (0..traders.count()).map(|n| (traders.id(n), it.product()))).collect();
            Self { partition, left, began_ns: cx.now(), masses_lost: cx.ledger.masses_lost }
        })
    }

    /// Sends what the throttle has room for after the other cancels. Returns whether the attempt is over.
    pub fn go_on(&mut self, cx: &mut Context) -> bool {
        if cx.ledger.masses_lost != self.masses_lost {
            return cx.now() >= self.began_ns + RETRY_NS;
        }
        while let Some(&(trader, product)) = self.left.first()
            && !cx.ledger.has_cancels_due()
            && let Some(sender) = mass::trader_if_room(cx, trader)
        {
            self.left.pop_first();
            let trader = (cx.admin.traders.count() > 1).then_some(trader);
            let scope = Scope { product: Some(product), trader, ..Scope::ANY };
            mass::send(cx, SYSTEM, MassRequest::ours(scope, false, sender));
        }
        let is_done = self.left.is_empty() && cx.ledger.requests.masses.is_empty();
        if is_done {
            cx.ledger.mark(Mark::PURGED, self.partition.into());
        }
        is_done
    }
}
