//! Cancels. Nothing refuses one: it goes out at once if it can, and otherwise waits its turn.

use boltline_wire::Interface;

use super::checks::require;
use super::link::Stage;
use super::{Session, Write, encode, hold};
use crate::command::{Cmd, Command, Flags, Scope};
use crate::event::Mode;
use crate::ledger::{Cancel, Flight, Kind, Order};
use crate::record::{Mark, SYSTEM};
use crate::refusal::{Reason, Refusal};
use crate::request::MassQuote;

/// After this many failed cancels, a halt matters more than the other strategies' orders.
const MOST_FAILURES_IN_A_HALT: u8 = 4;

impl Session {
    #[inline(always)]
    pub(super) fn cancel(&mut self, strategy: u8, id: u64, write: &mut dyn Write) -> Result<(), Refusal> {
        let slot = self.ledger.open_order(strategy, id).ok_or(Reason::UnknownOrder)?;
        let order = &self.ledger.orders[slot];
        let is_first = self.ledger.cancels_due.is_empty() && !self.sweeps.is_waiting();
        let is_trader_in =
            self.senders.get(usize::from(order.profile)).is_some_and(|it| it.is_logged_on && it.trader == order.trader);
        if is_first
            && order.rests_quietly()
            && is_trader_in
            && self.can_send_a_cancel()
            && !self.ledger.streams.partition(order.partition).down
        {
            self.cancel_by_name(slot, order.trader, write);
        } else {
            require(order.kind != Kind::Quote, Reason::UnknownOrder)?;
            self.ask_cancel(slot, Cancel::Asked);
            self.send_cancels();
        }
        Ok(())
    }

    /// A persistent order outlives this process, so the wish to cancel one must too.
    pub(super) fn ask_cancel(&mut self, slot: u32, wish: Cancel) {
        let order = &mut self.ledger.orders[slot];
        order.state.cancel_again |= order.state.pending_cancel && order.kind != Kind::Quote;
        let ticket = order.ticket;
        if order.is_persistent() && order.state.cancel < wish {
            self.ledger.mark(if wish == Cancel::Asked { Mark::CANCEL_ASKED } else { Mark::CANCEL_FORCED }, ticket);
        } else if order.kind != Kind::Leg {
            self.ledger.wish_cancel(slot, wish);
        }
    }

    /// Gives the cancels that were put off another turn.
    pub(super) fn retry_cancels(&mut self) {
        let mut from = 0;
        while let Some(slot) = self.ledger.orders.next(&mut from, |order| order.state.later) {
            self.ledger.orders[slot].state.later = false;
            self.ledger.queue(slot);
        }
    }

    #[inline(always)]
    pub(super) fn can_send_a_cancel(&self) -> bool {
        self.link.stage == Stage::Up
            && self.throttle.takes_cancel()
            && self.outbox.takes_anything()
            && self.ledger.requests.can_take(self.outbox.msg_seq_num)
    }

    pub(super) fn send_cancels(&mut self) {
        if self.sweeps.is_waiting() {
            self.send_sweeps();
        }
        while !self.ledger.cancels_due.is_empty() && self.can_send_a_cancel() {
            self.next_due().into_iter().for_each(|slot| self.send_cancel(slot));
        }
    }

    /// Takes the first slot off the list, and returns it if its order still needs a cancel of its own.
    fn next_due(&mut self) -> Option<u32> {
        let slot = self.ledger.cancels_due.pop_front()?;
        self.ledger.orders.changes[slot as usize].in_cancels_due = false;
        let is_due = |order: &&Order| {
            let state = order.state;
            state.cancel != Cancel::No
                && state.flight == Flight::None
                && !state.later
                && !state.swept
                && (order.is_cancellable() || order.kind == Kind::Quote && state.pending_cancel)
        };
        self.ledger.orders.get(slot).filter(is_due).map(|_| slot)
    }

    /// The scope of a mass cancellation to send in place of cancels that have failed. It takes what another strategy
    /// wants to keep only if nothing else can remove the order.
    fn fallback(&self, slot: u32) -> Option<Scope> {
        let Order { kind, state, product, instrument, owner, .. } = self.ledger.orders[slot];
        let quotes = kind == Kind::Quote;
        let has_failed = state.failed_cancels >= if quotes { 1 } else { 2 };
        if !has_failed || kind == Kind::Single && !state.doubt || !self.ledger.requests.can_take_mass() {
            return None;
        }
        let scope = Scope { product: Some(product), instrument: (!quotes).then_some(instrument), ..Scope::ANY };
        let is_bystander = |other: &Order| {
            other.owner.strategy != owner.strategy && other.state.cancel == Cancel::No && other.is_within(scope, quotes)
        };
        // After reject 104 the order's ActivityTime may be one that we never saw. A mass cancellation needs none.
        let cannot_be_named = !quotes && self.ledger.orders.changes[slot as usize].lacks_activity_time;
        let must_go = self.ports.get(usize::from(owner.strategy)).is_none_or(|port| port.mode == Mode::Halted);
        let is_last_resort = cannot_be_named || must_go && state.failed_cancels >= MOST_FAILURES_IN_A_HALT;
        (is_last_resort || self.ledger.orders.next(&mut 0, is_bystander).is_none()).then_some(scope)
    }

    /// The same for a first cancel that would have to guess the order's ActivityTime, if that takes no other order.
    fn shortcut(&self, slot: u32) -> Option<Scope> {
        let Order { state, product, instrument, ticket, flags, .. } = self.ledger.orders[slot];
        let must_guess =
            self.settings.interface == Interface::V2_3 && state.doubt && state.replacing && !flags.has(Flags::STANDARD);
        let scope = Scope { product: Some(product), instrument: Some(instrument), ..Scope::ANY };
        let is_bystander = |other: &Order| other.ticket != ticket && other.is_within(scope, false);
        let is_alone = || self.ledger.orders.next(&mut 0, is_bystander).is_none();
        (must_guess && state.failed_cancels == 0 && self.ledger.requests.can_take_mass() && is_alone()).then_some(scope)
    }

    fn send_cancel(&mut self, slot: u32) {
        let Order { trader, partition, kind, state, .. } = self.ledger.orders[slot];
        let is_blocked = self.ledger.streams.partition(partition).down || state.lost && state.doubt;
        let Some(trader) = self.canceller(trader).filter(|_| !is_blocked) else { return self.ledger.put_off(slot) };
        if (state.doubt || state.failed_cancels > 0)
            && let Some(scope) = self.fallback(slot).or_else(|| self.shortcut(slot))
        {
            // If this fails too, the order's own cancel has the next turn.
            self.ledger.orders[slot].state.failed_cancels = u8::from(state.failed_cancels == 0);
            self.send_own_mass(scope, kind == Kind::Quote, trader);
            return self.ledger.put_off(slot);
        }
        if kind == Kind::Quote {
            return self.send_pull(slot, trader);
        }
        self.cancel_by_name(slot, trader, &mut hold);
    }

    #[inline(always)]
    fn cancel_by_name(&mut self, slot: u32, trader: u32, write: &mut dyn Write) {
        let order = &self.ledger.orders[slot];
        let (owner, mut entry) = (order.owner, self.entry_about(order, Cmd::Cancel));
        entry.command.subject = trader;
        entry.command.flags.set(Flags::OURS, order.state.cancel == Cancel::Forced);
        let algo_id = self.senders.get(usize::from(order.profile)).unwrap_or(&self.senders[0]).algo_id();
        match (self.settings.interface, order.complex) {
            (Interface::V2_3, 0) => self.send(owner.strategy, &entry, &encode::cancel(&entry, order, algo_id), write),
            (Interface::V2_3, _) => {
                self.send(owner.strategy, &entry, &encode::cancel_complex(&entry, order, algo_id), write)
            }
            (Interface::V2_4, 0) => {
                self.send(owner.strategy, &entry, &encode::cancel_v24(&entry, order, algo_id), write)
            }
            (Interface::V2_4, _) => {
                self.send(owner.strategy, &entry, &encode::cancel_complex_v24(&entry, order, algo_id), write)
            }
        }
        self.ledger.cancel_sent(slot, &entry);
        self.ledger.rules.counters(owner).note_cancel(self.now());
    }

    /// Pulls this side, and with it those that follow it in the list and can share its message.
    fn send_pull(&mut self, first: u32, trader: u32) {
        let Order { product, profile, owner, .. } = self.ledger.orders[first];
        let head = Command { flags: Flags::QUOTES_ONLY, subject: trader, ..Command::new(Cmd::Cancel, 0) };
        self.draft.begin(head, self.outbox.msg_seq_num);
        self.add_to_pull(first);
        let mut quotes = usize::from(self.draft.len());
        while let Some(order) = self.ledger.cancels_due.front().map(|&slot| &self.ledger.orders[slot])
            && (order.kind, order.product, order.profile) == (Kind::Quote, product, profile)
        {
            // The two sides of an instrument are one of the message's quotes.
            let is_another = self.draft.parts().iter().all(|entry| entry.command.instrument != order.instrument);
            if is_another && quotes == MassQuote::MAX_QUOTES {
                break;
            }
            let sides = self.draft.len();
            if let Some(slot) = self.next_due() {
                self.add_to_pull(slot);
            }
            quotes += usize::from(is_another && self.draft.len() > sides);
        }
        if self.draft.len() > 0 {
            self.draft.entry_mut(0).command.parts = self.draft.len();
            self.draft.parts_mut().sort_unstable_by_key(|entry| (entry.command.instrument, entry.command.side));
            let sender = self.senders.get(usize::from(profile)).unwrap_or(&self.senders[0]);
            sender.mass_quote(&mut self.scratch, self.draft.entries(), self.ledger.pull_quote_id());
            self.send_draft(SYSTEM, &mut hold);
            self.ledger.pull_sent(self.draft.entries());
            self.ledger.rules.counters(owner).note_cancel(self.now());
        }
    }

    fn add_to_pull(&mut self, slot: u32) {
        let entry = self.entry_about(&self.ledger.orders[slot], Cmd::Cancel);
        let (instrument, side) = (entry.command.instrument, entry.command.side);
        let is_listed =
            self.draft.parts().iter().any(|it| (it.command.instrument, it.command.side) == (instrument, side));
        if self.ledger.is_being_pulled(instrument, side) {
            self.ledger.put_off(slot);
        } else if !is_listed {
            *self.draft.entry_mut(self.draft.next()) = entry;
            self.draft.keep();
        }
    }
}
