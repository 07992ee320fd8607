//! What mass cancellations, ours and the exchange's, do to orders and quotes (manual 4.13, 4.14).

use super::Ledger;
use super::order::{Kind, LiveOrder, NONE};
use super::requests::Pending;
use super::state::{Cancel, Fact, Flight};
use super::streams::{Arrival, Phase};
use crate::command::{Cmd, MassRequest, Scope};
use crate::eti::Mass;
use crate::eti::codes::{exec_inst, mass_action_reason};
use crate::event::CancelReason;
use crate::event::slot::{Slot, tag};

impl Mass<'_> {
    fn reaches(&self, order: &LiveOrder) -> bool {
        let of_a_kind = match order.kind {
            // A quote whose answer was lost is either gone now, or never was.
            Kind::Quote => self.quotes && order.state.flight() == Flight::None,
            Kind::Leg => false,
            _ if order.is_persistent() => order.state.is_accepted() && self.orders & exec_inst::PERSISTENT != 0,
            _ => order.state.is_accepted() && self.orders & exec_inst::NON_PERSISTENT != 0,
        };
        of_a_kind && order.accepted_at <= self.time && self.scope.covers(order)
    }

    /// Whether it has surely removed an order that it reaches, and does not list as an exception.
    fn is_certain_for(&self, order: &LiveOrder, has_several_traders: bool) -> bool {
        use mass_action_reason::*;
        // A band that shrinks, or the close, takes only the orders beyond a price that the message does not give. The
        // list of reasons is open, so one that we do not know may do likewise.
        let takes_all = self.code.is_none_or(|code| {
            matches!(code, NO_SPECIAL_REASON..=RRM_COLLATERAL | PRODUCT_STATE_HALT..=INSTRUMENT_SUSPENDED)
                || matches!(code, COMPLEX_INSTRUMENT_DELETION..=PRODUCT_TEMPORARILY_NOT_TRADABLE)
                || matches!(code, PRODUCT_STATE_CLOSING..=RRM_MWPL)
        });
        // Whether a trader may cancel another's orders depends on a role that we are not told (manual 4.5.7). If only one
        // trader's are in question, the notification itself shows that some have gone.
        let asker =
            self.entered_by.filter(|_| has_several_traders && self.scope.trader.is_none() && order.kind != Kind::Quote);
        let is_allowed = asker.is_none_or(|trader| trader == order.trader);
        takes_all && is_allowed
    }

    fn spares(&self, order: &LiveOrder) -> bool {
        match order.kind {
            Kind::Quote => self.spared_instruments.iter().any(|instrument| instrument == order.instrument),
            _ => self.spared_orders.iter().any(|order_id| order_id == order.order_id),
        }
    }
}

impl Scope {
    pub(crate) fn covers(&self, order: &LiveOrder) -> bool {
        self.product.is_none_or(|product| product == order.product)
            && self.instrument.is_none_or(|instrument| instrument == order.instrument)
            && self.trader.is_none_or(|trader| trader == order.trader || order.kind == Kind::Stray && order.trader == 0)
    }
}

impl Ledger {
    /// Applies a mass cancellation once. Returns whether this was that time.
    pub(super) fn cancelled_in_mass(&mut self, mass: &Mass<'_>) -> bool {
        if mass.place.is_some_and(|place| self.streams.arrive(place) != Arrival::Fresh) {
            return false;
        }
        let mut from = 0;
        let is_ours = mass.scope.session.is_none_or(|session| session == self.session_id);
        while is_ours && let Some(slot) = self.orders.next(&mut from, |order| mass.reaches(order)) {
            // The list of exceptions can run over several fragments.
            if mass.spares(&self.orders[slot]) {
                self.orders[slot].state.apply(Fact::Spared);
            }
            if mass.last {
                self.reached(slot, mass);
            }
        }
        if let Some(place) = mass.place {
            self.advance(place.partition);
        }
        true
    }

    /// An order that may still rest is cancelled by name, and the answer to that says what became of it.
    fn reached(&mut self, slot: u32, mass: &Mass<'_>) {
        let (order, code) = (&mut self.orders[slot], mass.code);
        let is_spared = order.state.is_spared();
        order.state.apply(Fact::MassEnded);
        let reason = match code {
            Some(mass_action_reason::SESSION_LOSS) => CancelReason::Disconnected,
            _ if order.state.cancel() != Cancel::No => CancelReason::Requested,
            _ => CancelReason::MassCancellation,
        };
        if !mass.is_certain_for(order, self.has_several_traders) {
            order.state.apply(Fact::MassMayHaveRemoved(reason, code));
            return self.want_cancel(slot, Cancel::Forced);
        }
        if is_spared && order.kind == Kind::Quote {
            return self.pull_pending(slot);
        }
        if is_spared {
            if order.kind == Kind::Single && !order.state.is_cancel_pending() {
                self.out.tell(order.owner.strategy, Slot::new(tag::CANCEL_PENDING, order.id));
            }
            order.state.apply(Fact::MassCouldNotRemove);
            return self.want_cancel(slot, Cancel::Forced);
        }
        self.removed(slot, reason, code.map(u16::from));
    }

    /// Ends an order that is known to be out of the book, now if no fill of it can be missing.
    pub(super) fn removed(&mut self, slot: u32, reason: CancelReason, code: Option<u16>) {
        let order = &self.orders[slot];
        if order.kind == Kind::Single
            && (order.state.is_in_doubt() || self.streams.partition(order.partition).unsettled)
        {
            self.presume_gone(slot, reason, code);
        } else {
            self.end(slot, reason, code);
        }
    }

    /// The part of this session's orders or quotes that a request of ours is certain to reach. The exchange gives a
    /// plain trader no power over another's orders (manual 4.5.7).
    fn reach_of(&self, &MassRequest { scope, quotes, trader, .. }: &MassRequest) -> Option<Scope> {
        let trader = if quotes { None } else { scope.trader.or(Some(trader)) };
        scope.session.is_none_or(|session| session == self.session_id).then_some(Scope { trader, ..scope })
    }

    /// A mass cancellation has gone out. Call [`expect_mass`](Self::expect_mass) before any other fact.
    pub fn mass_sent(&mut self, strategy: u8, msg_seq_num: u32, request: MassRequest) {
        if self.requests.can_take_mass() {
            self.requests.masses.push((msg_seq_num, request));
            self.requests.add(Pending::new(msg_seq_num, NONE, Cmd::MassCancel, strategy));
        }
    }

    /// What a mass cancellation should reach is cancelled one by one if it does not.
    pub fn expect_mass(&mut self, request: MassRequest) {
        let Some(certain) = self.reach_of(&request) else { return };
        let mut from = 0;
        while let Some(slot) = self.orders.next(&mut from, |order| order.is_within(request.scope, request.quotes)) {
            let order = &mut self.orders[slot];
            order.state.apply(Fact::Swept(certain.covers(order)));
            self.want_cancel(slot, Cancel::Forced);
        }
    }

    fn mass_request(&self, msg_seq_num: u32) -> Option<MassRequest> {
        self.requests.masses.iter().find(|(number, _)| *number == msg_seq_num).map(|&(_, request)| request)
    }

    pub(super) fn mass_answered(&mut self, msg_seq_num: u32, mass: &Mass<'_>) -> Option<Pending> {
        let request = self.mass_request(msg_seq_num)?;
        let pending = self.requests.answer(msg_seq_num, mass.last)?;
        self.cancelled_in_mass(&match self.reach_of(&request) {
            Some(scope) => Mass { scope, ..*mass },
            None => Mass { place: mass.place, ..Mass::nothing() },
        });
        if !mass.last {
            return None;
        }
        // In a stale partition the retransmission brings this answer again, and only then is it applied.
        let is_deferred = mass.place.is_some_and(|place| self.streams.partition(place.partition).phase == Phase::Stale);
        self.mass_is_over(msg_seq_num, &request, is_deferred);
        if let Some(id) = request.id {
            self.out.tell(pending.strategy, Slot::coded(tag::DONE, id, Cmd::MassCancel as u8));
        }
        Some(pending)
    }

    pub(super) fn mass_rejected(&mut self, pending: Pending, code: u32, text: &[u8]) {
        let Some(request) = self.mass_request(pending.msg_seq_num) else { return };
        self.mass_is_over(pending.msg_seq_num, &request, false);
        if let Some(id) = request.id {
            self.tell_no(pending.strategy, id, Cmd::MassCancel, code, text);
        }
    }

    fn mass_is_over(&mut self, msg_seq_num: u32, request: &MassRequest, is_deferred: bool) {
        self.requests.masses.retain(|(number, _)| *number != msg_seq_num);
        if let Some(scope) = self.reach_of(request) {
            self.unsweep(scope, request.quotes, is_deferred);
        }
    }

    /// Lets what a mass cancellation stood in for be cancelled one by one, now or `later`.
    pub fn unsweep(&mut self, scope: Scope, quotes: bool, later: bool) {
        let is_swept =
            |order: &LiveOrder| order.state.is_swept() && (order.kind == Kind::Quote) == quotes && scope.covers(order);
        let mut from = 0;
        while let Some(slot) = self.orders.next(&mut from, is_swept) {
            self.orders[slot].state.apply(Fact::Swept(false));
            if later {
                self.put_off(slot);
            }
            self.queue(slot);
        }
    }
}
