//! Mass cancellations, ours and the exchange's. They name a scope and its exceptions, never the orders (manual 4.13, 4.14).

use boltline_wire::View;
use boltline_wire::codes::{exec_inst, mass_action_reason, party_id_entering_firm};
use boltline_wire::msg::{
    MassCancellationEvent, NotAffectedOrdersGrp, NotAffectedSecuritiesGrp, OrderMassCancellationNotification,
    OrderMassCancellationNotificationV24, OrderMassCancellationResponse, OrderMassCancellationResponseNoHits,
    QuoteMassCancellationNotification, QuoteMassCancellationNotificationV24, QuoteMassCancellationResponse,
};

use super::Ledger;
use super::order::{Kind, NONE, Order};
use super::report::{is_last, place};
use super::requests::Pending;
use super::state::{Cancel, Fact, Flight};
use super::streams::{Arrival, Phase, Place};
use crate::command::{Cmd, Flags, Scope};
use crate::event::CancelReason;
use crate::event::slot::{Slot, tag};
use crate::record::Entry;

/// A mass cancellation that has happened.
#[derive(Clone, Copy)]
pub(super) struct Mass<'a> {
    place: Option<Place>,
    last: bool,
    scope: Scope,
    /// ExecInst: bit 0 for persistent orders, and bit 1 for the others.
    orders: u8,
    quotes: bool,
    /// The transaction's time. It cannot have reached an order that the exchange accepted later.
    time: u64,
    code: Option<u8>,
    /// The trader who asked for it, if the notification names one.
    entered_by: Option<u32>,
    spared_orders: &'a [NotAffectedOrdersGrp],
    spared_instruments: &'a [NotAffectedSecuritiesGrp],
}

impl Mass<'_> {
    const NOTHING: Self = Self {
        place: None,
        last: true,
        scope: Scope::ANY,
        orders: 0,
        quotes: false,
        time: u64::MAX,
        code: None,
        entered_by: None,
        spared_orders: &[],
        spared_instruments: &[],
    };

    fn reaches(&self, order: &Order) -> bool {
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
    fn is_certain_for(&self, order: &Order, has_several_traders: bool) -> bool {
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

    fn spares(&self, order: &Order) -> bool {
        match order.kind {
            Kind::Quote => {
                self.spared_instruments.iter().any(|entry| entry.not_affected_security_id.raw() == order.instrument)
            }
            _ => self.spared_orders.iter().any(|entry| entry.not_affected_order_id.raw() == order.order_id),
        }
    }
}

impl Scope {
    pub(crate) fn covers(&self, order: &Order) -> bool {
        self.product.is_none_or(|product| product == order.product)
            && self.instrument.is_none_or(|instrument| instrument == order.instrument)
            && self.trader.is_none_or(|trader| trader == order.trader || order.kind == Kind::Stray && order.trader == 0)
    }
}

macro_rules! notifications {
    ($($($layout:ident),* |$m:ident| $rest:expr;)*) => {$($(
        impl<'a> From<View<'a, $layout>> for Mass<'a> {
            fn from($m: View<'a, $layout>) -> Self {
                let scope = Scope {
                    instrument: $m.security_id.get().map(i64::cast_unsigned),
                    product: Some($m.market_segment_id.raw()),
                    session: $m.target_party_id_session_id.get(),
                    trader: $m.target_party_id_executing_trader.get(),
                };
                let (place, time) = (place!(notification $m), $m.mass_action_report_id.raw());
                let by_exchange = $m.party_id_entering_firm.raw() == party_id_entering_firm::MARKET_SUPERVISION;
                let entered_by = $m.party_id_entering_trader.get().filter(|_| !by_exchange);
                let code = $m.mass_action_reason.get();
                Self { place: Some(place), last: place.last, scope, time, code, entered_by, ..$rest }
            }
        }
    )*)*};
}

notifications! {
    OrderMassCancellationNotification, OrderMassCancellationNotificationV24 |m| {
        Mass { orders: m.exec_inst.get().unwrap_or(0), spared_orders: m.group(), ..Mass::NOTHING }
    };
    QuoteMassCancellationNotification, QuoteMassCancellationNotificationV24 |m| {
        Mass { quotes: true, spared_instruments: m.group(), ..Mass::NOTHING }
    };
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

    /// Quotes always go. Orders go as ExecInst says, and none do if it has no value (manual 4.14).
    pub(super) fn mass_cancellation_event(&mut self, m: View<'_, MassCancellationEvent>) {
        let instrument = m.security_id.get().map(i64::cast_unsigned);
        let mass = Mass {
            place: Some(place!(notification m)),
            scope: Scope { instrument, product: Some(m.market_segment_id.raw()), ..Scope::ANY },
            orders: m.exec_inst.get().unwrap_or(0),
            quotes: true,
            time: m.mass_action_report_id.raw(),
            code: m.mass_action_reason.get(),
            ..Mass::NOTHING
        };
        if self.cancelled_in_mass(&mass) {
            self.out.announce_with(Slot::new(tag::BROADCAST, 0), m.bytes());
        }
    }

    /// The part of this session's orders or quotes that a request of ours is certain to reach. The exchange gives a
    /// plain trader no power over another's orders (manual 4.5.7).
    fn reach_of(&self, entry: &Entry) -> Option<(Scope, bool)> {
        let (scope, quotes) = (entry.command.scope(), entry.command.flags.has(Flags::QUOTES_ONLY));
        let trader = if quotes { None } else { scope.trader.or(Some(entry.command.subject)) };
        scope.session.is_none_or(|session| session == self.session_id).then_some((Scope { trader, ..scope }, quotes))
    }

    /// A mass cancellation has gone out. Call [`expect_mass`](Self::expect_mass) before any other fact.
    pub fn mass_sent(&mut self, strategy: u8, entry: &Entry) {
        if !self.requests.can_take_mass() {
            return;
        }
        self.requests.masses.push(*entry);
        self.requests.add(Pending::new(entry.msg_seq_num, NONE, Cmd::MassCancel, strategy));
    }

    /// What a mass cancellation should reach is cancelled one by one if it does not.
    pub fn expect_mass(&mut self, entry: &Entry) {
        let Some((certain, quotes)) = self.reach_of(entry) else { return };
        let (asked, mut from) = (entry.command.scope(), 0);
        let is_asked =
            |order: &Order| (order.kind == Kind::Quote) == quotes && order.is_cancellable() && asked.covers(order);
        while let Some(slot) = self.orders.next(&mut from, is_asked) {
            let order = &mut self.orders[slot];
            order.state.apply(Fact::Swept(certain.covers(order)));
            self.want_cancel(slot, Cancel::Forced);
        }
    }

    pub(super) fn mass_response(&mut self, m: View<'_, OrderMassCancellationResponse>) -> Option<Pending> {
        let (place, orders) = (place!(response m), exec_inst::PERSISTENT_AND_NON_PERSISTENT);
        let time = m.mass_action_report_id.raw();
        let mass =
            Mass { place: Some(place), last: place.last, orders, time, spared_orders: m.group(), ..Mass::NOTHING };
        self.mass_answered(m.msg_seq_num.raw(), mass)
    }

    pub(super) fn mass_missed(&mut self, m: View<'_, OrderMassCancellationResponseNoHits>) -> Option<Pending> {
        self.mass_answered(m.msg_seq_num.raw(), Mass::NOTHING)
    }

    pub(super) fn quote_mass_response(&mut self, m: View<'_, QuoteMassCancellationResponse>) -> Option<Pending> {
        let (last, time) = (is_last(m.last_fragment), m.mass_action_report_id.raw());
        self.mass_answered(
            m.msg_seq_num.raw(),
            Mass { last, quotes: true, time, spared_instruments: m.group(), ..Mass::NOTHING },
        )
    }

    fn mass_answered(&mut self, msg_seq_num: u32, mass: Mass<'_>) -> Option<Pending> {
        let entry = *self.requests.masses.iter().find(|entry| entry.msg_seq_num == msg_seq_num)?;
        let pending = self.requests.answer(msg_seq_num, mass.last)?;
        let reach = self.reach_of(&entry);
        self.cancelled_in_mass(&match reach {
            Some((scope, _)) => Mass { scope, ..mass },
            None => Mass { place: mass.place, ..Mass::NOTHING },
        });
        if !mass.last {
            return None;
        }
        // In a stale partition the retransmission brings this answer again, and only then is it applied.
        let is_deferred = mass.place.is_some_and(|place| self.streams.partition(place.partition).phase == Phase::Stale);
        self.mass_is_over(&entry, is_deferred);
        if !entry.command.flags.has(Flags::OURS) {
            self.out.tell(pending.strategy, Slot::coded(tag::DONE, entry.command.id, Cmd::MassCancel as u8));
        }
        Some(pending)
    }

    pub(super) fn mass_rejected(&mut self, pending: Pending, code: u32, text: &[u8]) {
        let Some(&entry) = self.requests.masses.iter().find(|entry| entry.msg_seq_num == pending.msg_seq_num) else {
            return;
        };
        self.mass_is_over(&entry, false);
        if !entry.command.flags.has(Flags::OURS) {
            self.tell_no(pending.strategy, entry.command.id, Cmd::MassCancel, code, text);
        }
    }

    fn mass_is_over(&mut self, entry: &Entry, is_deferred: bool) {
        self.requests.masses.retain(|other| other.msg_seq_num != entry.msg_seq_num);
        if let Some((scope, quotes)) = self.reach_of(entry) {
            self.unsweep(scope, quotes, is_deferred);
        }
    }

    /// Lets what a mass cancellation stood in for be cancelled one by one, now or `later`.
    pub fn unsweep(&mut self, scope: Scope, quotes: bool, later: bool) {
        let is_swept =
            |order: &Order| order.state.is_swept() && (order.kind == Kind::Quote) == quotes && scope.covers(order);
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
