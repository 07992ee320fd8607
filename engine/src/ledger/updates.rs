//! What an execution report does to an order. Every race between a fill, a replace and a cancel is decided here.
//!
//! Three rules make the order of arrival harmless. An execution counts once, by its id. An order ends only when the fills
//! that we have add up to the exchange's CumQty. A report older than the last one applied changes no terms,
//! unless it is the first to show a replace of ours.

use super::executions::Party;
use super::order::{Kind, LiveOrder, NONE, OrderTerms};
use super::requests::Pending;
use super::state::{Cancel, Fact, Gone, State};
use super::streams::{Arrival, Phase};
use super::{IdRecord, Ledger};
use crate::command::{Cmd, Command, Flags, NO_PRICE, side_of};
use crate::eti::codes::{exec_inst, exec_restatement_reason as why, ord_status, ord_type, product_complex};
use crate::eti::{Report, Statement};
use crate::event::slot::{Slot, tag};
use crate::event::{Alarm, CancelReason};
use crate::record::{Entry, NOBODY, SYSTEM};
use crate::risk::Owner;
use crate::risk::{Activity, share};

impl Ledger {
    pub fn report(&mut self, report: &Report<'_>) -> Option<Pending> {
        let is_single =
            |pending: &Pending| pending.serial != NONE && matches!(pending.cmd, Cmd::New | Cmd::Replace | Cmd::Cancel);
        let pending = report.msg_seq_num.and_then(|seq| self.requests.get(seq)).filter(is_single);
        let arrival = report.place.map_or(Arrival::Fresh, |place| self.streams.arrive(place));
        if arrival == Arrival::Early && pending.is_none() {
            return None;
        }
        let serial = pending.map(|pending| pending.serial).or_else(|| self.serial_named(report));
        match serial.and_then(|serial| self.open_single(serial)) {
            Some(slot) => {
                self.update(slot, report, pending.map(|pending| pending.cmd));
                if arrival == Arrival::Fresh {
                    self.orders[slot].state.apply(Fact::Reported);
                }
            }
            None => self.report_without_order(serial, report, arrival),
        }
        let answered =
            pending.filter(|_| report.last).and_then(|pending| self.requests.answer(pending.msg_seq_num, true));
        if let Some(place) = report.place {
            self.advance(place.partition);
        }
        answered
    }

    pub(super) fn open_single(&self, serial: u32) -> Option<u32> {
        let record = &self.ids[serial];
        (record.kind == Kind::Single && record.slot != NONE).then_some(record.slot)
    }

    /// ClOrdID is optional in every report, and another session that changes our order may replace it.
    pub(super) fn serial_named(&self, report: &Report<'_>) -> Option<u32> {
        report.cl_ord_id.and_then(|cl_ord_id| self.serial_of(cl_ord_id)).or_else(|| {
            let is_it = |order: &LiveOrder| {
                order.kind == Kind::Single && (order.order_id, order.instrument) == (report.order_id, report.instrument)
            };
            self.orders.next(&mut 0, is_it).map(|slot| self.orders[slot].serial)
        })
    }

    pub(super) fn update(&mut self, slot: u32, report: &Report<'_>, answers: Option<Cmd>) {
        if report.priority_ns.is_some() || self.claims.is_some() {
            self.follow_priority(slot, report, answers);
        }
        self.accept(slot, report.order_id, report.exec_id, report.is_provisional());
        let order = &mut self.orders[slot];
        if answers.is_some() && report.last {
            order.state.apply(Fact::Answered);
        }
        let is_back = |gone: Gone| {
            report.reason == Some(why::ORDER_BOOK_RESTATEMENT)
                || gone.reason == CancelReason::NotFound && !report.says_gone()
        };
        if report.exec_id > order.exec_id && order.state.gone().is_some_and(is_back) {
            order.state.apply(Fact::CameBack);
        }
        if answers.is_some() || report.exec_id >= order.exec_id || report.exec_id == 0 {
            order.exec_id = order.exec_id.max(report.exec_id);
            self.follow_terms(slot, report, answers);
        } else if report.activity_time > Some(order.activity_time) {
            // The answer to a cancel can overtake the retransmission that shows a replace, and says nothing of the terms.
            self.follow_replace(slot, report, None);
        }
        let msg_id = report.place.and_then(|place| place.msg_id);
        let party = Party {
            is_trade: report.is_trade,
            ..Party::of(&self.orders[slot], msg_id, report.exec_id | report.trade_time_ns)
        };
        let uncounted = |ledger: &Self| report.cum.unwrap_or(0).saturating_sub(ledger.orders[slot].cum);
        for leg in report.legs.iter() {
            self.leg_execution(party, leg);
        }
        for fill in report.fills.iter() {
            self.fill(Some(slot), Party { uncounted_qty: uncounted(self), ..party }, fill);
        }
        if self.orders.is_open(slot) && report.last {
            self.follow_status(slot, report, answers);
        }
    }

    /// A standard order's report states its priority time. A lean order's is the ExecID of the answer that gave it its
    /// place, which a replace does unless it only lowers the quantity.
    #[inline(never)]
    fn follow_priority(&mut self, slot: u32, report: &Report<'_>, answers: Option<Cmd>) {
        let (terms, sent) = (&self.orders[slot].terms, &self.orders.changes[slot as usize].sent);
        let keeps_place = sent.price == terms.price && sent.qty <= terms.qty;
        match (report.priority_ns, answers) {
            _ if report.says_gone() => {}
            (Some(priority_ns), _) => self.queued(slot, priority_ns),
            (None, Some(Cmd::Replace)) if keeps_place => {}
            (None, Some(Cmd::New | Cmd::Replace)) => self.queued(slot, report.exec_id),
            (None, _) if report.triggered && terms.stop != NO_PRICE => self.queued(slot, report.exec_id),
            // The report may have shown the next part of a disclosed order, or made a provisional one final.
            (None, None) if terms.max_show > 0 || report.fills.iter().next().is_none() => {
                self.claims.iter_mut().for_each(|claims| claims.push(&self.orders[slot], report.exec_id));
            }
            _ => {}
        }
    }

    /// The first sign of any kind that the exchange has an order is its acceptance.
    pub(super) fn accept(&mut self, slot: u32, order_id: u64, exec_id: u64, provisional: bool) {
        let order = &mut self.orders[slot];
        if !order.state.is_accepted() {
            order.state.apply(Fact::Accepted);
            (order.order_id, order.accepted_at) = (order_id, exec_id);
            let event = Slot { number: order_id, ..Slot::coded(tag::ACCEPTED, order.id, provisional.into()) };
            self.out.tell(order.owner.strategy, event);
        }
    }

    /// Takes the terms of the replace that was sent, if the report answers it or shows it.
    fn follow_replace(&mut self, slot: u32, report: &Report<'_>, answers: Option<Cmd>) {
        let (order, sent) = (&self.orders[slot], self.orders.changes[slot as usize].sent);
        let moved = report.activity_time.is_some_and(|time| time > order.activity_time);
        // A replace whose answer is lost or late shows in a new ActivityTime, or in a total that only it asked for.
        let shows_replace = match report.statement {
            Some(stated) => moved && (stated.qty, stated.price.unwrap_or(NO_PRICE)) == (Some(sent.qty), sent.price),
            None => {
                order.state.is_answer_lost() && moved || report.total() == Some(sent.qty) && sent.qty != order.terms.qty
            }
        };
        if order.state.is_replacing() && (answers == Some(Cmd::Replace) || shows_replace) {
            self.orders[slot].state.apply(Fact::ReplaceSettled);
            // A replace down to the filled quantity is a cancellation (manual 4.5.6).
            if !report.says_gone() || report.fills.iter().next().is_some() {
                self.take_terms(slot, sent);
                self.replaced(slot);
            }
        }
    }

    fn follow_terms(&mut self, slot: u32, report: &Report<'_>, answers: Option<Cmd>) {
        if self.orders[slot].state.is_replacing() {
            self.follow_replace(slot, report, answers);
        }
        let order = &mut self.orders[slot];
        let moved = report.activity_time.is_some_and(|time| time > order.activity_time);
        // A book execution leaves ActivityTime as it was (manual 4.4.3), so it is believed only where we may have missed one.
        let is_passive = report.reason == Some(why::BOOK_ORDER_EXECUTED)
            && !order.state.is_answer_lost()
            && order.activity_time != 0;
        if moved && !is_passive {
            order.activity_time = report.activity_time.unwrap_or(0);
        }
        if report.triggered && order.terms.stop != NO_PRICE {
            let was_stop_limit = order.terms.ord_type == ord_type::STOP_LIMIT;
            order.terms.ord_type = if was_stop_limit { ord_type::LIMIT } else { ord_type::MARKET };
            order.terms.stop = NO_PRICE;
            self.out.tell(order.owner.strategy, Slot::new(tag::TRIGGERED, order.id));
        }
        if order.terms.ord_type == ord_type::MARKET
            && let Some(price) = report.converted_at.filter(|&price| price > 0)
        {
            (order.terms.ord_type, order.terms.price, order.terms.protection_bps) = (ord_type::LIMIT, price, 0);
            self.settle(slot);
        }
        if report.statement.is_some() && !report.says_gone() {
            self.follow_statement(slot, report);
        }
        if matches!(
            report.reason,
            Some(why::RRM_ORDER_ACCEPTED | why::PROVISIONAL_ORDER_ACCEPTED | why::PROVISIONAL_ORDER_UPDATED)
        ) && report.exec_id != self.orders[slot].accepted_at
        {
            let order = &self.orders[slot];
            self.out.tell(order.owner.strategy, Slot::new(tag::CONFIRMED, order.id));
        }
    }

    /// Takes the terms that template 10117 states. They differ from ours if another session has replaced the order, a
    /// provisional replace was turned down, or a market reset has undone something.
    fn follow_statement(&mut self, slot: u32, report: &Report<'_>) {
        let (Some(stated), order) = (report.statement, &mut self.orders[slot]) else { return };
        let qty = stated.qty.filter(|&qty| qty > 0).unwrap_or(order.terms.qty);
        let (ord_type, price, stop) = stated_type(&stated, report.triggered, &order.terms);
        if report.reason == Some(why::ORDER_BOOK_RESTATEMENT) {
            order.state.apply(Fact::Restated { keeps_pending_cancel: report.status == ord_status::PENDING_CANCEL });
            order.activity_time = report.activity_time.unwrap_or(order.activity_time);
            // Executions that the reset undid are reported as corrections, once the trades have been compared.
            order.cum = order.cum.min(report.cum.unwrap_or(i32::MAX).max(0));
        }
        let (old, is_simple) = (order.terms, order.complex == 0);
        let mut terms = OrderTerms { qty, price, stop, ord_type, ..old };
        let is_replaced = (qty, price) != (old.qty, old.price);
        if is_simple && (is_replaced || (ord_type, stop) != (old.ord_type, old.stop)) {
            terms.valued_at = if terms.is_plain_limit() || ord_type == ord_type::STOP_LIMIT {
                let side = order.direction();
                self.rules.valued_at(self.index_of(report.instrument), side, price)
            } else {
                // Replay knows no price band, so this goes by what the order has counted at before, and by its trigger.
                let (trigger, protection) = (stop.max(0), stated.protection);
                trigger.saturating_add(share(trigger, protection)).max(price).max(self.highest_value(slot))
            };
        }
        self.take_terms(slot, terms);
        if is_replaced { self.replaced(slot) } else { self.settle(slot) }
    }

    /// The highest price at which the order has counted against the limits.
    fn highest_value(&self, slot: u32) -> i64 {
        let (order, (serial, earlier)) = (&self.orders[slot], self.orders.changes[slot as usize].highest_value);
        if serial == order.serial { earlier.max(order.terms.valued_at) } else { order.terms.valued_at }
    }

    fn take_terms(&mut self, slot: u32, terms: OrderTerms) {
        self.orders.changes[slot as usize].highest_value = (self.orders[slot].serial, self.highest_value(slot));
        self.orders[slot].terms = terms;
    }

    fn replaced(&mut self, slot: u32) {
        let order = &self.orders[slot];
        let event = Slot { qty: order.terms.qty, price: order.terms.price, ..Slot::new(tag::REPLACED, order.id) };
        self.out.emit(order.owner.strategy, event);
        self.settle(slot);
    }

    fn follow_status(&mut self, slot: u32, report: &Report<'_>, answers: Option<Cmd>) {
        let order = &mut self.orders[slot];
        if report.says_gone() {
            let reason = cancel_reason(order, report, answers);
            // Without a CumQty, a report of a full fill still says how much has traded.
            let implied = if report.status == ord_status::FILLED { order.terms.qty } else { 0 };
            order.state.apply(Fact::Gone(Gone { reason, code: report.reason, cum: report.cum.unwrap_or(implied) }));
            if reason == CancelReason::Ioc && order.cum == 0 {
                let owner = order.owner;
                self.recall(owner, Activity::UnfilledIoc);
                let trip = self.rules.counters(owner).note_unfilled_ioc(self.out.now_ns);
                self.trip(trip);
            }
        } else if report.status == ord_status::PENDING_CANCEL {
            if !order.state.is_cancel_pending() {
                self.out.tell(order.owner.strategy, Slot::new(tag::CANCEL_PENDING, order.id));
            }
            order.state.apply(Fact::CancelPending);
        }
        let order = &self.orders[slot];
        match order.state.gone() {
            Some(gone) if order.cum >= gone.cum => return self.end(slot, gone.reason, gone.code),
            Some(_) if report.says_gone() => self.doubt_partition(order.partition),
            _ if report.cum > Some(order.cum) && report.place.is_none_or(|place| !place.resent) => {
                self.doubt_partition(order.partition);
            }
            _ => {}
        }
        self.queue(slot);
    }

    /// A report about an order that has ended, or that this journal never had. Its executions still count, and if it
    /// shows the order resting, that is a stray.
    fn report_without_order(&mut self, serial: Option<u32>, report: &Report<'_>, arrival: Arrival) {
        let party = self.party(serial, report);
        for leg in report.legs.iter() {
            self.leg_execution(party, leg);
        }
        for fill in report.fills.iter() {
            self.fill(None, party, fill);
        }
        if arrival != Arrival::Fresh || report.msg_seq_num.is_some() && serial.is_none() {
            return;
        }
        if serial.is_none() {
            self.met_the_unknown(party.partition);
        }
        // An OrderID is unique only within its product (manual 4.4.2).
        let id = report.order_id.wrapping_add(report.instrument.wrapping_mul(0x9e37_79b9_7f4a_7c15));
        match self.ids.open_slot(SYSTEM, id).filter(|&slot| self.orders[slot].kind == Kind::Stray) {
            Some(slot) if report.says_gone() => self.close(slot),
            Some(slot) => {
                let order = &mut self.orders[slot];
                order.activity_time = report.activity_time.unwrap_or(order.activity_time);
                order.terms.qty = report.leaves.unwrap_or(order.terms.qty);
                let keeps_pending_cancel = report.reason != Some(why::ORDER_BOOK_RESTATEMENT);
                order.state.apply(Fact::Restated { keeps_pending_cancel });
                if report.status == ord_status::PENDING_CANCEL {
                    order.state.apply(Fact::CancelPending);
                }
                self.settle(slot);
                self.queue(slot);
            }
            None if self.shows_a_stray(serial, report) => self.stray(id, party, report),
            None => {}
        }
    }

    /// Whether the order rests after all, as opposed to having rested before the end that we know of.
    fn shows_a_stray(&self, serial: Option<u32>, report: &Report<'_>) -> bool {
        let rests = !report.says_gone() && report.leaves > Some(0);
        match serial {
            None => rests,
            // The matching engine can take an order after a cancel has failed to find it (manual 6.12). The answer to an
            // entry has no LeavesQty.
            Some(serial) if self.ids.is_end_presumed(serial) => rests || !report.says_gone() && report.leaves.is_none(),
            // The answer that ends a lean order is no part of session data, and so can overtake that order's history.
            Some(_) => {
                let is_history = report.place.is_some_and(|place| place.resent)
                    && report.reason != Some(why::ORDER_BOOK_RESTATEMENT);
                rests && report.statement.is_some() && !is_history
            }
        }
    }

    #[cold]
    fn stray(&mut self, id: u64, party: Party, report: &Report<'_>) {
        if !self.has_room(1) {
            return self.overflow();
        }
        let filled_at = report.fills.iter().next().map(|fill| fill.price).filter(|&price| price != NO_PRICE);
        let price = report.statement.and_then(|stated| stated.price).or(filled_at);
        let mut command = Command {
            instrument: report.instrument,
            price: price.unwrap_or(0),
            qty: report.leaves.unwrap_or(0),
            side: party.side,
            subject: report.statement.map_or(0, |stated| stated.trader),
            profile: NOBODY,
            ..Command::new(Cmd::New, id)
        };
        let inst = report.statement.and_then(|stated| stated.exec_inst);
        let is_persistent = matches!(inst, Some(exec_inst::PERSISTENT | exec_inst::PERSISTENT_BOC));
        // Nothing says any more whether an order of ours was, and a needless cancel is the lesser harm.
        command.flags.set(Flags::PERSISTENT, is_persistent || inst.is_none() && party.serial != NONE);
        let index = self.index_of(report.instrument);
        let entry = Entry {
            command,
            valued_at: self.rules.valued_at(index, side_of(party.side), command.price),
            product: party.product,
            index,
            partition: party.partition,
            complex: report.complex.filter(|&kind| kind != product_complex::SIMPLE_INSTRUMENT).unwrap_or(0),
            ..Entry::default()
        };
        let serial = self.ids.serial_for_stray(id);
        let is_recovering = self.streams.partition(party.partition).phase != Phase::Open;
        let order = LiveOrder {
            order_id: report.order_id,
            activity_time: report.activity_time.unwrap_or(0),
            accepted_at: report.exec_id,
            state: State::stray(is_recovering),
            ..LiveOrder::sent(&entry, Kind::Stray, Owner::NOBODY, serial, report.cl_ord_id.unwrap_or(u64::MAX))
        };
        let Some(slot) = self.orders.insert(order) else { return };
        let row =
            IdRecord { id, slot, strategy: SYSTEM, client: Owner::NOBODY.client, side: party.side, kind: Kind::Stray };
        self.ids.put_stray(serial, row);
        self.settle(slot);
        // A reset has brought back an order whose replace is still on its way, and will change its ActivityTime.
        if party.serial != NONE && self.requests.is_about(party.serial) {
            self.put_off(slot);
        }
        if !is_recovering {
            self.condemn(slot);
        }
    }

    /// Reports a stray and has it cancelled.
    pub(super) fn condemn(&mut self, slot: u32) {
        let order = &self.orders[slot];
        if order.state.cancel() != Cancel::Forced {
            self.out.announce(Slot {
                instrument: order.instrument,
                number: order.order_id,
                ..Slot::alarm(Alarm::StrayOrder)
            });
            self.want_cancel(slot, Cancel::Forced);
        }
    }
}

/// The OrdType, price and trigger that a statement gives the order. Its type is believed only if its prices fit it.
fn stated_type(stated: &Statement, triggered: bool, ours: &OrderTerms) -> (u8, i64, i64) {
    let stop = stated.stop.filter(|&stop| stop > 0 && !triggered);
    match (stated.ord_type, stated.price, stop) {
        (ord_type::LIMIT, Some(price), stop) => (ord_type::LIMIT, price, stop.unwrap_or(NO_PRICE)),
        (ord_type::STOP_LIMIT, Some(price), Some(stop)) => (ord_type::STOP_LIMIT, price, stop),
        (ord_type::STOP_MARKET, _, Some(stop)) => (ord_type::STOP_MARKET, NO_PRICE, stop),
        (ord_type::MARKET, None, None) => (ord_type::MARKET, NO_PRICE, NO_PRICE),
        (_, price, _) => (ours.ord_type, price.filter(|_| ours.price != NO_PRICE).unwrap_or(ours.price), ours.stop),
    }
}

fn cancel_reason(order: &LiveOrder, report: &Report<'_>, answers: Option<Cmd>) -> CancelReason {
    match report.reason {
        _ if answers == Some(Cmd::Cancel) => CancelReason::Requested,
        Some(why::IOC_ORDER_CANCELLED) => CancelReason::Ioc,
        Some(why::ORDER_REPLACED) => CancelReason::Replaced,
        Some(why::BOC_ORDER_CANCELLED) => CancelReason::BookOrCancel,
        Some(why::SELF_TRADE_ORDER_DELETED) => CancelReason::SelfTrade,
        Some(why::ORDER_CANCELLED | why::PENDING_CANCELLATION_EXECUTED) if order.state.cancel() != Cancel::No => {
            CancelReason::Requested
        }
        _ => CancelReason::Exchange,
    }
}
