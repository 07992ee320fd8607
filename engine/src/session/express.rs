//! The order path: a plain limit order that nothing stands in the way of.
//!
//! Most of what can refuse an order does not depend on the order: the mode, the link, the throttle, room in the tables.
//! That is checked ahead of time, after the last `send`, and the result is a [`Pass`] for the next few orders. Anything
//! that happens other than such an order or its acceptance revokes the pass.
//!
//! This path never refuses. An order that it cannot take is left untouched for [`orders`](super::orders), which checks
//! everything and says what is wrong.

use boltline_wire::codes::{ord_type, side};

use super::{Sent, Session};
use crate::command::{Command, Flags, NO_PRICE, Verb, side_of};
use crate::ledger::Phase;
use crate::record::Entry;
use crate::risk::{Exposure, Owner, ReduceOnly};

/// The most orders that one pass is good for.
const MOST: u32 = 32;

#[derive(Clone, Copy, Default)]
pub(super) struct Pass {
    left: u32,
    strategy: u8,
    profile: u8,
}

impl Pass {
    #[inline]
    pub fn revoke(&mut self) {
        self.left = 0;
    }
}

impl Session {
    /// Sends the command if it is such an order, and returns whether it has been dealt with. `write` is offered the bytes
    /// the moment that they are ready, before the session has so much as noted the order.
    #[inline(always)]
    pub fn express(&mut self, strategy: u8, command: &Command, write: impl FnOnce(&[u8]) -> Option<Sent>) -> bool {
        let is_plain = command.verb == Verb::New as u8
            && command.ord_type == ord_type::LIMIT
            && command.stop == NO_PRICE
            && command.max_show == 0
            && matches!(command.side, side::BUY | side::SELL)
            && !command.flags.has(Flags::LONG);
        let has_pass = self.pass.left > 0 && (self.pass.strategy, self.pass.profile) == (strategy, command.profile);
        let is_clear = is_plain
            && !self.ledger.has_work
            && !self.needs_attention()
            && (has_pass || self.issue_pass(strategy, command.profile, 1))
            && self.ledger.out.is_recording()
            && self.outbox.takes_orders()
            && command.id != 0
            && self.ledger.tickets.find((command.id, strategy.into())).is_none();
        let Some((entry, held)) = is_clear
            .then(
                #[inline(always)]
                || self.admit_plainly(strategy, command),
            )
            .flatten()
        else {
            std::hint::cold_path();
            return false;
        };
        let message = self.senders[usize::from(command.profile)].new_short(&entry, self.ledger.next_cl_ord_id());
        if command.flags.has(Flags::WARM_UP) {
            std::hint::cold_path();
            self.ports[usize::from(strategy)].taken += 1;
            return true;
        }
        Self::journal_and_queue(&mut self.ledger.out, &mut self.outbox, strategy, &entry, message);
        let sent = write(self.outbox.unsent());
        self.note_express(strategy, &entry, held, sent);
        true
    }

    /// Checks the order against its instrument and the limits, and reserves for it unless it is a warm-up.
    #[inline(always)]
    fn admit_plainly(&self, strategy: u8, command: &Command) -> Option<(Entry, Exposure)> {
        let (rules, sender) = (&*self.ledger.rules, self.senders.get(usize::from(command.profile))?);
        let (index, listed) = rules.instruments().listing(self.settings.segment, command.instrument)?;
        let partition = self.ledger.streams.partition(listed.partition);
        if !command.may_be_in(listed.segment) || listed.complex != 0 || partition.phase != Phase::Open || partition.down
        {
            return None;
        }
        let owner = Owner { strategy, client: sender.client };
        let paise = rules.value_if_passes(owner, index, listed, command.qty, command.price)?;
        let held = Exposure { orders: 1, qty: command.qty.into(), paise };
        if !command.flags.has(Flags::WARM_UP) {
            rules.reserve(owner, index, side_of(command.side), held, ReduceOnly::No).ok()?;
        }
        let command = Command { subject: sender.trader, ..*command };
        Some((Entry::new(command, index, listed, self.outbox.msg_seq_num), held))
    }

    /// All that can wait until the order is on its way.
    #[inline(never)]
    fn note_express(&mut self, strategy: u8, entry: &Entry, held: Exposure, sent: Option<Sent>) {
        self.pass.left -= 1;
        self.ports[usize::from(strategy)].taken += 1;
        self.throttle.sent(strategy);
        self.ledger.placed(strategy, entry, held);
        if let Some(sent) = sent {
            self.sent(sent);
        }
    }

    /// Has a pass ready for whoever used the last one.
    #[inline]
    pub(super) fn renew_pass(&mut self) {
        if self.pass.left == 0 {
            self.issue_pass(self.pass.strategy, self.pass.profile, MOST);
        }
    }

    /// The work grows with `most`, so an order that is waiting gets a pass for itself alone.
    #[inline(never)]
    fn issue_pass(&mut self, strategy: u8, profile: u8, most: u32) -> bool {
        let is_ordinary = self.check_open(strategy).is_ok()
            && self.check_profile(strategy, profile).is_ok()
            && self.ports[usize::from(strategy)].reduce_only == ReduceOnly::No
            && !self.ledger.restrictions.any
            && !self.ledger.rules.needs_long_way();
        let room = self.throttle.free().min(self.throttle.free_share(strategy)).min(self.ledger.room(most));
        let is_vacant = |n: &u32| self.ledger.requests.can_take(self.outbox.msg_seq_num.wrapping_add(*n));
        let left = if is_ordinary { (0..room).take_while(is_vacant).count() as u32 } else { 0 };
        self.pass = Pass { left, strategy, profile };
        left > 0
    }
}
