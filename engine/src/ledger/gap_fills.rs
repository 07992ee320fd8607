//! Messages that the gateway cannot send (manual 7.5.11).
//!
//! A Gap Fill names its stream, but no partition and no place. A live one therefore only makes the session fetch the
//! stream again. If it recurs in a page, the page says where it is, and the message is lost for good.
//!
//! Lost session data may have been about any order of the partition. The trades make up for a lost fill, but nothing
//! makes up for a lost cancellation or answer, and ETI cannot be asked for an order's status. So each open order is
//! `unverified` until the exchange speaks of it again, and one that stays silent is treated as after reject 104.

use super::Ledger;
use super::order::{Kind, LiveOrder};
use super::state::{Cancel, Fact, Flight};
use crate::command::Cmd;
use crate::event::Alarm;
use crate::event::slot::Slot;

impl Ledger {
    pub(super) fn session_data_gap_fill(&mut self) {
        match self.streams.gap_in_page_of.take() {
            None => self.streams.all_stale(),
            // The whole page lies behind the cursor, so the message came live.
            Some(id) if self.streams.page_end.is_some_and(|end| end <= self.streams.partition(id).cursor) => {}
            Some(id) => self.session_data_lost(id),
        }
    }

    fn session_data_lost(&mut self, id: u16) {
        self.raise_gap_fill(id);
        // An order that a mass cancellation takes must now wait for the trades before it ends.
        self.doubt_partition(id);
        let partition = self.streams.partition_mut(id);
        partition.needs_trades = true;
        partition.needs_purge |= partition.may_lack_orders;
        partition.lost_message_at_ns.get_or_insert(self.out.now_ns);
        // An unanswered order that is not persistent gets its answer, or else ends with the connection.
        let is_at_risk =
            |order: &LiveOrder| order.partition == id && (order.is_persistent() || order.state.flight() != Flight::New);
        let mut from = 0;
        while let Some(slot) = self.orders.next(&mut from, is_at_risk) {
            self.orders[slot].state.apply(Fact::MessageLost);
        }
    }

    /// The cursor stays where it is, in case a live Gap Fill was counted in the page and its last message is yet to come.
    pub(super) fn step_over_page(&mut self, id: u16) {
        let end = self.streams.page_end.unwrap_or(0);
        let partition = self.streams.partition_mut(id);
        partition.settled = partition.settled.max(end);
    }

    pub(super) fn step_over_number(&mut self, appl_id: u8, partition: u16) {
        if let Some(sequence) = self.streams.sequence(appl_id, partition) {
            sequence.skip_to(sequence.contiguous.saturating_add(1));
            self.raise_gap_fill(partition);
        }
    }

    fn raise_gap_fill(&mut self, partition: u16) {
        self.out.announce(Slot { number: partition.into(), ..Slot::alarm(Alarm::GapFill) });
    }

    /// Whether an order that is gone has traded more than we know, and the trade for a lost fill may yet come.
    pub(super) fn awaits_lost_fill(&self, order: &LiveOrder) -> bool {
        order.state.is_unverified()
            && order.state.gone().is_some_and(|gone| gone.cum != i32::MAX)
            && self.streams.partition(order.partition).lost_message_at_ns.is_some()
    }

    pub(super) fn doubt_silent_orders(&mut self, id: u16) {
        self.streams.partition_mut(id).lost_message_at_ns = None;
        let mut from = 0;
        while let Some(slot) = self.orders.next(&mut from, |order| order.partition == id && order.state.is_unverified())
        {
            let order = &mut self.orders[slot];
            match order.kind {
                _ if order.state.gone().is_some() => self.doubt_partition(id),
                Kind::Single | Kind::Stray => {
                    order.state.apply(Fact::CancelNoLongerPending);
                    self.result_unknown(slot, Cmd::Cancel);
                }
                Kind::Quote => self.want_cancel(slot, Cancel::Forced),
                Kind::Leg => {}
            }
        }
    }
}
