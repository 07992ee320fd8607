//! Outages and resets, and the retransmissions that settle what they leave in doubt (manual 5.5, 6.10, 6.12).
//!
//! A pass over a partition fetches its session data and then its trades. Whatever was in doubt when the pass began, and
//! has not been explained by its end, is concluded from that silence.

use zerocopy::IntoBytes;

use super::Ledger;
use super::execution_log::Standing;
use super::order::{Kind, LiveOrder};
use super::state::{Cancel, Fact, Flight};
use super::streams::{Arrival, PARTITIONS, Partition, Phase};
use crate::command::{Cmd, Flags};
use crate::eti::codes::trad_ses_event::*;
use crate::eti::{Place, SessionEvent};
use crate::event::CancelReason;
use crate::event::slot::{Slot, tag};
use crate::record::{Mark, SYSTEM, kind};

impl Ledger {
    /// Journals a conclusion of the session's, and applies it.
    pub fn mark(&mut self, what: u32, subject: u32) {
        let mark = Mark { what, subject };
        self.out.record(kind::MARK, SYSTEM, [mark.as_bytes()]);
        let partition = subject as u16;
        match what {
            Mark::LINK_LOST => self.link_lost(),
            Mark::PASS_BEGAN => self.pass_began(partition),
            Mark::CAUGHT_UP if !self.streams.partition(partition).staled => {
                let phase = &mut self.streams.partition_mut(partition).phase;
                *phase = if *phase == Phase::Stale { Phase::CaughtUp } else { *phase };
                if !self.streams.partition(partition).needs_trades {
                    self.release_withheld(partition);
                }
            }
            Mark::TRADES_CAUGHT_UP if self.has_suspects => self.void_unconfirmed(partition),
            Mark::PASS_ENDED => self.pass_ended(partition),
            Mark::GAP_IN_PAGE => self.streams.gap_in_page_of = Some(partition),
            Mark::PAGE_STEPPED_OVER => self.step_over_page(partition),
            Mark::GAP_WAS_LIVE => self.streams.all_stale(),
            Mark::SILENT_ORDERS_DOUBTED => self.doubt_silent_orders(partition),
            Mark::NUMBER_STEPPED_OVER => self.step_over_number((subject >> 16) as u8, partition),
            Mark::HISTORY_LOST => self.streams.history_lost(),
            Mark::OTHER_DAY => self.streams.enter_other_day(partition),
            Mark::SAME_DAY => self.streams.leave_other_day(partition),
            Mark::CONTRADICTED => self.streams.contradict(),
            Mark::PURGED => self.streams.partition_mut(partition).needs_purge = false,
            Mark::CANCEL_ASKED | Mark::CANCEL_FORCED => {
                if let Some(record) = self.ids.get(subject).filter(|record| self.orders.is_open(record.slot)) {
                    self.want_cancel(
                        record.slot,
                        if what == Mark::CANCEL_ASKED { Cancel::Asked } else { Cancel::Forced },
                    );
                }
            }
            _ => {}
        }
    }

    /// The exchange has told of an order or an execution that the journal does not know. If that was before this run, the
    /// journal is not the whole of the day.
    #[cold]
    pub(super) fn met_the_unknown(&mut self, partition: u16) {
        let Partition { has_been_open, may_lack_orders, .. } = *self.streams.partition(partition);
        if !has_been_open && !may_lack_orders && self.out.journal().is_some() {
            (self.lacks_history, self.has_work) = (true, true);
        }
    }

    /// Something may be missing from the partition's session data.
    pub(super) fn doubt_partition(&mut self, partition: u16) {
        let partition = self.streams.partition_mut(partition);
        (partition.unsettled, partition.doubted, partition.wants_pass, self.has_work) = (true, true, true, true);
    }

    /// Moves the point from which a retransmission would start, as far as nothing before it can be missing.
    #[inline]
    pub(super) fn advance(&mut self, partition: u16) {
        let partition = self.streams.partition_mut(partition);
        if partition.unsettled || partition.phase != Phase::Open {
            return;
        }
        if self.requests.len == 0 {
            partition.settled = partition.settled.max(partition.cursor);
            return;
        }
        let (round, (cursor_then, round_then)) = (self.requests.round(), partition.settling);
        if round.wrapping_sub(round_then) >= 2 {
            (partition.settled, partition.settling) = (partition.settled.max(cursor_then), (partition.cursor, round));
        }
    }

    pub(super) fn link_lost(&mut self) {
        (0..PARTITIONS as u16).for_each(|partition| self.advance(partition));
        for row in 0..self.requests.masses.len() {
            let (msg_seq_num, request) = self.requests.masses[row];
            if let Some((pending, id)) = self.requests.get(msg_seq_num).zip(request.id) {
                self.tell_no(pending.strategy, id, Cmd::MassCancel, 0, LOST);
            }
        }
        self.requests.clear();
        self.streams.link_lost();
        self.forget_pull(None);
        let mut from = 0;
        while let Some(slot) = self.orders.next(&mut from, |_| true) {
            self.drop_waiting_replace(slot);
            self.orders[slot].state.apply(Fact::LinkLost);
            self.queue(slot);
        }
    }

    fn pass_began(&mut self, partition: u16) {
        let stream = self.streams.partition_mut(partition);
        (stream.wants_pass, stream.doubted, stream.staled) = (false, false, false);
        let mut from = 0;
        while let Some(slot) = self.orders.next(&mut from, |order| order.partition == partition) {
            self.orders[slot].state.apply(Fact::PassBegan);
        }
        if self.has_suspects {
            self.reclassify(partition, None, Standing::Suspect, Standing::OnTrial);
        }
    }

    fn pass_ended(&mut self, id: u16) {
        // A gap fill since the pass began has made the partition stale again.
        if self.streams.partition(id).phase == Phase::Stale {
            return;
        }
        if std::mem::take(&mut self.streams.partition_mut(id).needs_trades) {
            self.release_withheld(id);
        }
        let mut from = 0;
        while let Some(slot) = self.orders.next(&mut from, |order| order.partition == id && order.state.is_in_pass()) {
            self.conclude(slot);
        }
        let in_doubt = |order: &LiveOrder| order.partition == id && order.state.is_in_doubt();
        let any_in_doubt = self.orders.next(&mut 0, in_doubt).is_some();
        let partition = self.streams.partition_mut(id);
        (partition.phase, partition.unsettled) = (Phase::Open, any_in_doubt || partition.doubted);
        (partition.may_lack_orders, partition.has_been_open) = (false, true);
        self.advance(id);
    }

    fn conclude(&mut self, slot: u32) {
        if !self.orders[slot].state.was_disconnected() && self.awaits_lost_fill(&self.orders[slot]) {
            return;
        }
        let order = &mut self.orders[slot];
        let (state, strategy, id) = (order.state, order.owner.strategy, order.id);
        if order.kind == Kind::Leg && self.ids[order.serial].slot != slot {
            return;
        }
        if let Some(gone) = order.state.gone() {
            return self.end(slot, gone.reason, gone.code);
        }
        order.state.apply(Fact::PassEnded);
        if state.awaits_history() && state.is_unverified() && order.is_persistent() {
            // The history has a hole, which may hold the answer to the order's last request.
            self.result_unknown(slot, Cmd::Cancel);
        } else if state.was_disconnected() {
            // A standard order's history is complete, so one that is not in it never arrived.
            if !state.is_cancel_pending() && (!order.is_persistent() || !state.is_accepted()) {
                return self.end(slot, CancelReason::Disconnected, None);
            }
            if state.is_replacing() {
                order.state.apply(Fact::ReplaceSettled);
                self.tell_no(strategy, id, Cmd::Replace, 0, LOST);
                self.settle(slot);
                if self.orders.changes[slot as usize].sent.or_cancel {
                    self.want_cancel(slot, Cancel::Asked);
                }
            }
            if self.orders[slot].kind == Kind::Stray {
                self.condemn(slot);
            }
        }
        self.queue(slot);
    }

    /// Starting, resetting or closing a partition removes what is not persistent, without saying so order by order.
    /// Persistent orders are then restated product by product, and one that is not is gone (manual 4.5.13, 4.15).
    pub(super) fn trading_session_event(&mut self, news: &SessionEvent, message: &[u8]) {
        let SessionEvent { place, event, product, last_kept, .. } = *news;
        match self.streams.arrive(place) {
            Arrival::Fresh => {}
            Arrival::Repeated => return,
            Arrival::Early => return self.note_latecomers(place),
        }
        self.out.announce_with(Slot::new(tag::BROADCAST, 0), message);
        if matches!(event, MARKET_RESET | END_OF_DAY_SERVICE) {
            self.fills.interrupt(place.partition);
            self.has_work = true;
        }
        let is_here = |order: &LiveOrder| {
            let is_booked =
                order.state.is_accepted() || order.kind == Kind::Quote && order.state.flight() == Flight::None;
            let product = product.filter(|_| event == END_OF_RESTATEMENT);
            is_booked
                && order.kind != Kind::Leg
                && order.partition == place.partition
                && product.is_none_or(|p| p == order.product)
        };
        let mut from = 0;
        while let Some(slot) = self.orders.next(&mut from, is_here) {
            let (partition, msg_id) = self.orders.changes[slot as usize].came_after;
            let order = &mut self.orders[slot];
            match event {
                _ if partition == place.partition && place.msg_id.is_some_and(|id| id.to_be_bytes() <= msg_id) => {}
                START_OF_SERVICE | MARKET_RESET if order.is_persistent() => order.state.apply(Fact::Reset),
                // Manual 4.15 has a reset remove these too, and 6.12 has it keep them. The restatement will tell.
                MARKET_RESET if order.kind == Kind::Single && order.flags.has(Flags::STANDARD) => {
                    order.state.apply(Fact::Reset);
                }
                END_OF_DAY_SERVICE if order.is_persistent() => {}
                END_OF_RESTATEMENT if !order.state.is_unrestated() => {}
                START_OF_SERVICE..=END_OF_DAY_SERVICE => self.removed(slot, CancelReason::MarketReset, None),
                _ => {}
            }
        }
        if event == MARKET_RESET
            && self.reclassify(place.partition, last_kept, Standing::Preliminary, Standing::Suspect)
        {
            (self.has_suspects, self.has_work) = (true, true);
            self.streams.partition_mut(place.partition).wants_pass = true;
        }
        self.advance(place.partition);
    }

    /// An early event is applied when the retransmission brings it, and must then spare what was answered after it.
    fn note_latecomers(&mut self, place: Place) {
        let is_unanswered =
            |order: &LiveOrder| order.partition == place.partition && order.state.flight() == Flight::New;
        let mut from = 0;
        while let Some(slot) = self.orders.next(&mut from, is_unanswered) {
            self.orders.changes[slot as usize].came_after = (place.partition, place.msg_id.unwrap_or(0).to_be_bytes());
        }
    }
}

const LOST: &[u8] = b"the request was lost with the connection";

#[cfg(test)]
mod tests {
    use boltline_wire::codes::appl_id;
    use boltline_wire::msg::GapFill;

    use super::*;
    use crate::config::tests::edited;

    #[test]
    fn a_pass_that_a_gap_fill_overtakes_leaves_the_partition_stale_for_the_next() {
        let folder = tempfile::tempdir().unwrap();
        let mut ledger = Ledger::new(&edited(folder.path(), &[]).unwrap(), 0);
        let gap_fill = GapFill { ref_appl_id: appl_id::SESSION_DATA.into(), ..GapFill::EMPTY };
        for (is_overtaken, phase) in [(true, Phase::Stale), (false, Phase::Open)] {
            ledger.mark(Mark::PASS_BEGAN, 1);
            if is_overtaken {
                ledger.replay_message(gap_fill.as_bytes());
            }
            ledger.mark(Mark::CAUGHT_UP, 1);
            ledger.mark(Mark::PASS_ENDED, 1);
            let partition = ledger.streams.partition(1);
            assert_eq!((partition.phase, partition.wants_pass), (phase, is_overtaken));
        }
    }
}
