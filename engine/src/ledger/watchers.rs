//! What the ledger passes on as it happens: fills, for armed orders, and each order's place in the book, for the feed.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Acquire;

use boltline_market::{Segment, Side};
use boltline_rings::Producer;

use super::order::{Kind, LiveOrder, NONE};
use super::streams::PARTITIONS;
use crate::os::Bell;
use crate::table::touched;

/// More fills than this between two looks are too many to follow, and what is armed on fills is disarmed.
pub(crate) const MAX_FILLS: usize = 4096;

/// An execution of an order or a quote.
#[derive(Clone, Copy)]
pub(crate) struct Filled {
    pub strategy: u8,
    /// `None` for a quote.
    pub id: Option<u64>,
    pub instrument: u64,
    pub segment: Segment,
    pub side: Side,
    pub qty: i32,
}

/// The fills since the session last looked, while any session has an order armed on one.
#[derive(Default)]
pub(crate) struct Fills {
    /// A bit for each such session.
    wanted_by: Arc<AtomicU64>,
    pub list: Vec<Filled>,
    pub has_overflowed: bool,
    /// The partitions that have gone down, been reset or closed since the session last looked.
    interrupted: [u64; PARTITIONS / 64],
}

impl Fills {
    pub fn new(wanted_by: Arc<AtomicU64>) -> Self {
        Self { wanted_by, list: touched(MAX_FILLS), has_overflowed: false, interrupted: [0; _] }
    }

    pub(super) fn interrupt(&mut self, partition: u16) {
        self.interrupted[usize::from(partition) % PARTITIONS / 64] |= 1 << (partition % 64);
    }

    /// Gives a test of whether a partition has been interrupted, if any has.
    #[inline]
    pub fn take_interruptions(&mut self) -> Option<impl Fn(u16) -> bool + use<>> {
        let words = (self.interrupted != [0; _]).then(|| std::mem::take(&mut self.interrupted))?;
        Some(move |partition: u16| words[usize::from(partition) % PARTITIONS / 64] >> (partition % 64) & 1 == 1)
    }

    #[inline(always)]
    pub(super) fn are_wanted(&self) -> bool {
        self.wanted_by.load(Acquire) != 0
    }

    pub fn has_room(&self) -> bool {
        self.list.len() < MAX_FILLS
    }

    #[inline(never)]
    pub(super) fn push(&mut self, fill: Filled) {
        if self.has_room() { self.list.push(fill) } else { self.has_overflowed = true }
    }
}

/// Tells the feed that the order with this priority time, on one side of an instrument, is a strategy's.
#[derive(Clone, Copy, Default)]
pub(crate) struct Claim {
    pub priority_ns: u64,
    pub id: u64,
    pub index: u32,
    pub strategy: u8,
    pub is_offer: bool,
}

/// The session's end of the ring to the feed.
pub(crate) struct Claims {
    ring: Producer<Claim>,
    bell: Arc<Bell>,
    /// A claim found the ring full, so every order must be claimed again.
    pub has_overflowed: bool,
}

impl Claims {
    pub fn new(ring: Producer<Claim>, bell: Arc<Bell>) -> Self {
        Self { ring, bell, has_overflowed: false }
    }

    #[inline(never)]
    pub(super) fn push(&mut self, order: &LiveOrder, priority_ns: u64) {
        if order.index != NONE && matches!(order.kind, Kind::Single | Kind::Quote) && !order.terms.is_ioc() {
            let (LiveOrder { id, index, owner, .. }, is_offer) = (*order, order.direction() == Side::Sell);
            let claim = Claim { priority_ns, id, index, strategy: owner.strategy, is_offer };
            self.has_overflowed |= self.ring.push_all(&[claim]).is_err();
            self.bell.ring();
        }
    }
}

impl super::Ledger {
    /// The exchange has given an order a new place in its queue, at this time.
    pub(super) fn queued(&mut self, slot: u32, priority_ns: u64) {
        self.orders.changes[slot as usize].queued = (self.orders[slot].serial, priority_ns);
        self.claims.iter_mut().for_each(|claims| claims.push(&self.orders[slot], priority_ns));
    }

    /// Tells the feed of every order that rests.
    pub fn claim_all(&mut self) {
        let Some(claims) = &mut self.claims else { return };
        claims.has_overflowed = false;
        for (slot, order) in self.orders.iter().filter(|(_, order)| order.state.is_accepted() && order.may_rest()) {
            let (serial, priority_ns) = self.orders.changes[slot as usize].queued;
            claims
                .push(order, if serial == order.serial && priority_ns != 0 { priority_ns } else { order.accepted_at });
        }
    }
}
