//! What a reject does to the order that its request was about (manual 6.5, 6.12).

use super::Ledger;
use super::order::{Kind, NONE};
use super::requests::Pending;
use super::state::{Cancel, Fact};
use super::streams::Phase;
use crate::command::{Cmd, Flags};
use crate::eti::codes::session_reject_reason::*;
use crate::event::CancelReason;
use crate::event::slot::{Slot, tag};
use crate::risk::Activity;

/// Reject 105 says that the gateway could not convert the answer, so the request itself may have worked.
pub(super) fn leaves_result_unknown(code: u32) -> bool {
    matches!(code, RESULT_OF_TRANSACTION_UNKNOWN | OUTBOUND_CONVERSION_ERROR)
}

impl Ledger {
    pub(super) fn rejected(&mut self, msg_seq_num: u32, code: u32, text: &[u8]) -> Option<Pending> {
        let pending = self.requests.answer(msg_seq_num, true)?;
        // The gateway had an answer and could not convert it, so the request may well have taken effect.
        let code = if code == OUTBOUND_CONVERSION_ERROR { RESULT_OF_TRANSACTION_UNKNOWN } else { code };
        match pending.cmd {
            Cmd::MassCancel => {
                let may_pass = matches!(
                    code,
                    THROTTLE_LIMIT_EXCEEDED | SERVICE_TEMPORARILY_NOT_AVAILABLE | RESULT_OF_TRANSACTION_UNKNOWN
                );
                self.masses_lost = self.masses_lost.wrapping_add(may_pass.into());
                self.mass_rejected(pending, code, text);
            }
            Cmd::Cancel if pending.serial == NONE => self.pull_failed(msg_seq_num),
            Cmd::Quote => self.quote_rejected(pending, code, text),
            _ => self.order_rejected(pending, code, text),
        }
        Some(pending)
    }

    fn order_rejected(&mut self, pending: Pending, code: u32, text: &[u8]) {
        let Some(slot) = self.first_part(pending.serial) else {
            // The order ended while the request was on its way. A cancel that the engine sent is no news to the strategy.
            let is_news = !leaves_result_unknown(code) && code != THROTTLE_LIMIT_EXCEEDED;
            if is_news && !pending.flags.has(Flags::OURS) {
                self.tell_rejected(pending, code, text);
            }
            return;
        };
        self.orders[slot].state.apply(Fact::Answered);
        match pending.cmd {
            _ if leaves_result_unknown(code) => self.result_unknown(slot, pending.cmd),
            Cmd::Cancel => self.cancel_rejected(slot, pending, code, text),
            Cmd::Replace => {
                self.count_reject(pending, code, text);
                self.orders[slot].state.apply(Fact::ReplaceSettled);
                self.settle(slot);
                if self.orders.changes[slot as usize].sent.or_cancel && !self.orders[slot].state.has_waiting_replace() {
                    self.want_cancel(slot, Cancel::Asked);
                }
            }
            // A retransmission has shown the order, so whatever this reject means, it is not that there is none.
            _ if self.orders[slot].state.is_accepted() => self.result_unknown(slot, pending.cmd),
            _ => {
                self.count_reject(pending, code, text);
                return self.close_parts(pending.serial);
            }
        }
        self.queue(slot);
    }

    /// The order keeps its risk and is never sent again. A cancel finds out whether it rests, and a
    /// retransmission what it has traded.
    pub(super) fn result_unknown(&mut self, slot: u32, cmd: Cmd) {
        let order = &mut self.orders[slot];
        let (partition, kind, again) = (order.partition, order.kind, order.state.is_unknown());
        order.state.apply(Fact::ResultUnknown);
        // The retransmission will bring a standard order's new ActivityTime, which the cancel needs.
        let waits = again || cmd == Cmd::Replace && order.flags.has(Flags::STANDARD);
        if !again {
            self.out.tell(order.owner.strategy, Slot::new(tag::UNKNOWN, order.id));
            self.orders.changes[slot as usize].unknown_since_ns = Some(self.out.now_ns);
        }
        self.needs_review = true;
        self.doubt_partition(partition);
        if kind == Kind::Leg {
            // It cannot rest, so there is nothing to cancel.
            return self.presume_gone(slot, CancelReason::NotFound, None);
        }
        if waits {
            self.put_off(slot);
        }
        self.want_cancel(slot, Cancel::Forced);
    }

    fn cancel_rejected(&mut self, slot: u32, pending: Pending, code: u32, text: &[u8]) {
        if code == THROTTLE_LIMIT_EXCEEDED {
            return;
        }
        self.orders.changes[slot as usize].lacks_activity_time = code == ACTIVITY_TIMESTAMP_NOT_MATCHED;
        let order = &mut self.orders[slot];
        let (state, partition) = (order.state, order.partition);
        order.state.apply(Fact::CancelRejected);
        // The retransmission under way will say what became of the order.
        if self.streams.partition(partition).phase != Phase::Open {
            return self.put_off(slot);
        }
        if code == ORDER_NOT_FOUND {
            if let Some((reason, code)) = state.doubtful_mass() {
                return self.presume_gone(slot, reason, code.map(u16::from));
            }
            // "Not found" may mean traded. The first time that can be a fill on its way, but not the second.
            order.state.apply(Fact::NotFound);
            if state.is_missing() || state.is_answer_lost() {
                return self.presume_gone(slot, CancelReason::NotFound, None);
            }
            self.doubt_partition(partition);
        }
        // A cancel waits out an outage that the exchange has announced. Otherwise the strategy is told, and decides.
        let is_outage = code == SERVICE_TEMPORARILY_NOT_AVAILABLE && self.streams.partition(partition).down;
        if state.cancel() == Cancel::Forced || is_outage {
            self.put_off(slot);
        } else {
            self.tell_rejected(pending, code, text);
            self.orders[slot].state.apply(Fact::CancelAbandoned);
        }
    }

    /// The order is no longer in the book, but what it traded will be known only after a retransmission.
    pub(super) fn presume_gone(&mut self, slot: u32, reason: CancelReason, code: Option<u16>) {
        let order = &mut self.orders[slot];
        order.state.apply(Fact::PresumedGone(reason, code));
        let partition = order.partition;
        self.doubt_partition(partition);
    }

    /// Reports a reject that counts towards a runaway halt.
    pub(super) fn count_reject(&mut self, pending: Pending, code: u32, text: &[u8]) {
        self.tell_rejected(pending, code, text);
        let (_, owner) = self.holder(pending.serial);
        self.recall(owner, Activity::Reject);
        let trip = self.rules.counters(owner).note_reject(self.out.now_ns);
        self.trip(trip);
    }

    pub(super) fn tell_rejected(&mut self, pending: Pending, code: u32, text: &[u8]) {
        self.tell_no(pending.strategy, self.holder(pending.serial).0, pending.cmd, code, text);
    }

    pub fn tell_no(&mut self, strategy: u8, id: u64, cmd: Cmd, code: u32, text: &[u8]) {
        self.out.emit_with(strategy, Slot { number: code.into(), ..Slot::coded(tag::REJECTED, id, cmd as u8) }, text);
    }
}
