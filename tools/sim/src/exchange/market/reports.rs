//! Execution reports (manual 4.5.12): which template tells what, to whom, and the form in which it is kept.

use boltline_market::Side;
use boltline_wire::codes::party_id_entering_firm;
use boltline_wire::msg::{
    BookOrderExecution, CancelOrderNotification, CancelOrderResponseLean, CancelOrderResponseStandard,
    ExtendedOrderInformation, FillsGrp, ImmediateExecutionResponse, InstrmntLegExecGrp, LegOrdGrp,
    NewOrderResponseLean, NewOrderResponseStandard, ReplaceOrderResponseLean, ReplaceOrderResponseStandard,
};
use boltline_wire::{Has, I32, I64, Message, Text, U8, U64, write};

use super::matching::Outcome;
use super::order::{Fill, Kind, Order, Part, side_code};
use super::rules::product_complex;
use crate::exchange::Exchange;
use crate::exchange::codes::{exec_type, member, reason};
use crate::exchange::gateway::Request;
use crate::exchange::headers::{self, encode};

/// The most leg executions that a message can hold.
const MAX_LEG_EXECS: usize = 600;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Answering {
    New,
    Replace,
    Cancel,
}

/// What happened to an order.
#[derive(Clone, Copy)]
pub(super) struct Report<'a> {
    pub status: u8,
    pub exec_type: u8,
    pub reason: u16,
    pub fills: &'a [Fill],
    /// The ExecID, if it must be a certain one: a report that gives an order its priority has that time.
    pub exec_id: Option<u64>,
}

impl<'a> Report<'a> {
    pub fn new(order: &Order, exec_type: u8, reason: u16) -> Self {
        Self { status: order.status(), exec_type, reason, fills: &[], exec_id: None }
    }

    pub fn with(self, fills: &'a [Fill]) -> Self {
        if fills.is_empty() { self } else { Self { exec_type: exec_type::TRADE, fills, ..self } }
    }

    /// The report of matching, given what to say if the order neither traded nor was cancelled.
    pub fn of(order: &Order, outcome: &'a Outcome, exec_type: u8, reason: u16) -> Self {
        let (exec_type, reason) = outcome.cancelled_for.map_or((exec_type, reason), |why| (exec_type::CANCELLED, why));
        Self::new(order, exec_type, reason).with(&outcome.fills)
    }
}

/// One message's worth of a report, with all that its templates need.
struct Fragment<'a> {
    order: &'a Order,
    report: Report<'a>,
    last: bool,
    exec_id: U64,
    security_id: I64,
    product_complex: U8,
    session_id: u32,
}

/// The leg executions of complex fills. Each points at its fill, counting from 1 within the message.
pub(super) fn leg_execs<'a>(
    fills: impl IntoIterator<Item = (&'a Order, &'a Fill)>,
) -> impl Iterator<Item = (u8, Part)> {
    fills.into_iter().zip(1..).flat_map(|((order, fill), index)| {
        // LegSide is the side in the signature, so for a sale it is the opposite of what was traded (7.8.20).
        let as_signed = move |side: Side| if order.terms.direction() == Side::Buy { side } else { side.opposite() };
        let legs = fill.parts.iter().filter(|part| part.instrument != order.instrument);
        legs.map(move |part| (index, Part { side: as_signed(part.side), ..*part }))
    })
}

/// Builds `$template` from the fields that every execution report has, and those given.
macro_rules! report {
    ($template:ident, $f:expr, { $($field:ident: $value:expr),* $(,)? }) => {
        $template {
            last_fragment: u8::from($f.last).into(),
            order_id: $f.order.id.into(),
            cl_ord_id: $f.order.cl_ord_id.into(),
            security_id: $f.security_id,
            exec_id: $f.exec_id,
            ord_status: $f.report.status.into(),
            exec_type: $f.report.exec_type.into(),
            exec_restatement_reason: $f.report.reason.into(),
            product_complex: $f.product_complex,
            $($field: $value.into(),)*
            ..$template::EMPTY
        }
    };
}

/// The same, for a report on an order that existed before: it has OrigClOrdID and quantities.
macro_rules! change {
    ($template:ident, $f:expr, { $($rest:tt)* }) => {
        report!($template, $f, {
            orig_cl_ord_id: $f.order.orig_cl_ord_id, cum_qty: $f.order.cum, cxl_qty: $f.order.cancelled, $($rest)*
        })
    };
}

/// The same again, for a report that can leave the order open.
macro_rules! state {
    ($template:ident, $f:expr, { $($rest:tt)* }) => {
        change!($template, $f, {
            leaves_qty: $f.order.leaves(), activity_time: $f.order.activity_ns,
            rollover_flag: $f.order.terms.rollover, $($rest)*
        })
    };
}

/// And again, for a notification, which says whose order it is.
macro_rules! notice {
    ($template:ident, $f:expr, { $($rest:tt)* }) => {{
        let (order, terms) = ($f.order, &$f.order.terms);
        state!($template, $f, {
            market_segment_id: order.product, triggered: order.triggered, side: terms.side,
            message_tag: terms.message_tag, sender_location_id: terms.party.location_id,
            account_type: terms.party.account_type, account: Text::new(b"A1"),
            algo_id: terms.party.algo_id, client_code: terms.party.client.text(), cp_code: terms.party.cp_code,
            free_text3: terms.free_text, $($rest)*
        })
    }};
}

impl Fragment<'_> {
    /// The response to a request that made no trade.
    fn acknowledgement(&self, answering: Answering) -> Vec<u8> {
        let Order { activity_ns, entry_ns, priority_ns, terms, .. } = *self.order;
        // A stop-market order that is triggered on entry is converted in the same step.
        let was_stop_market = self.report.exec_type == exec_type::TRIGGERED && terms.protection.is_some();
        let converted = terms.price.filter(|_| was_stop_market || self.report.reason == reason::MARKET_ORDER_TRIGGERED);
        match (answering, terms.standard) {
            (Answering::New, false) => encode(&report!(NewOrderResponseLean, self, {
                activity_time: activity_ns, price_mk_to_limit_px: converted, rollover_flag: terms.rollover,
            })),
            (Answering::New, true) => encode(&report!(NewOrderResponseStandard, self, {
                activity_time: activity_ns, price_mk_to_limit_px: converted, rollover_flag: terms.rollover,
                trd_reg_ts_entry_time: entry_ns, trd_reg_ts_time_priority: priority_ns,
            })),
            (Answering::Replace, false) => {
                encode(&state!(ReplaceOrderResponseLean, self, { price_mk_to_limit_px: converted }))
            }
            (Answering::Replace, true) => encode(&state!(ReplaceOrderResponseStandard, self, {
                price_mk_to_limit_px: converted, trd_reg_ts_time_priority: priority_ns,
            })),
            (Answering::Cancel, false) => encode(&change!(CancelOrderResponseLean, self, {})),
            (Answering::Cancel, true) => encode(&change!(CancelOrderResponseStandard, self, {})),
        }
    }

    fn immediate_execution(&self) -> ImmediateExecutionResponse {
        let (order, standard) = (self.order, self.order.terms.standard);
        state!(ImmediateExecutionResponse, self, {
            trd_reg_ts_entry_time: standard.then_some(order.entry_ns),
            trd_reg_ts_time_priority: standard.then_some(order.priority_ns),
            price: order.terms.price, market_segment_id: order.product, triggered: order.triggered,
            algo_id: order.terms.party.algo_id,
        })
    }

    fn cancellation(&self, entering_firm: Option<u8>) -> CancelOrderNotification {
        let order = self.order;
        change!(CancelOrderNotification, self, {
            message_tag: order.terms.message_tag, market_segment_id: order.product, side: order.terms.side,
            party_id_entering_firm: entering_firm,
        })
    }

    fn information(&self) -> ExtendedOrderInformation {
        let (order, terms) = (self.order, &self.order.terms);
        notice!(ExtendedOrderInformation, self, {
            trd_reg_ts_entry_time: order.entry_ns, trd_reg_ts_time_priority: order.priority_ns,
            price: terms.price, stop_px: terms.stop_px, max_price_percentage: terms.protection,
            order_qty: terms.qty, max_show: terms.max_show, ord_type: terms.ord_type, time_in_force: terms.tif,
            exec_inst: terms.exec_inst, appl_seq_indicator: u8::from(terms.standard),
            stpc_flag: u8::from(terms.gives_way),
            party_id_executing_unit: member::UNIT, party_id_session_id: self.session_id,
            party_id_executing_trader: order.trader, trading_capacity: 1_u8, position_effect: b'C',
        })
    }
}

impl Exchange {
    pub(in crate::exchange) fn security_id(&self, instrument: u32) -> I64 {
        self.instruments.at(instrument).id().get().cast_signed().into()
    }

    /// How many of these fills go in one message (7.1).
    pub(super) fn fills_per_message<'a>(&self, fills: impl IntoIterator<Item = &'a Fill>) -> usize {
        let legs = fills.into_iter().map(|fill| fill.parts.len()).fold(1, usize::max);
        self.settings.fills_per_message.min(MAX_LEG_EXECS / legs).max(1)
    }

    pub(super) fn leg_exec(&self, (index, part): (u8, Part)) -> InstrmntLegExecGrp {
        InstrmntLegExecGrp {
            leg_security_id: self.security_id(part.instrument),
            leg_last_px: part.price.into(),
            leg_last_qty: part.qty.into(),
            leg_exec_id: part.exec_id.into(),
            leg_side: side_code(part.side).into(),
            no_fills_index: index.into(),
            ..InstrmntLegExecGrp::EMPTY
        }
    }

    /// Every fragment carries the final quantities and status.
    fn fragments<'a>(&mut self, owner: usize, order: &'a Order, report: Report<'a>) -> Vec<Fragment<'a>> {
        let exec_id = report.exec_id.unwrap_or_else(|| self.timestamp()).into();
        let fragment = |(fills, last)| Fragment {
            order,
            report: Report { fills, ..report },
            last,
            exec_id,
            security_id: self.security_id(order.instrument),
            product_complex: product_complex(self.instruments.at(order.instrument)).into(),
            session_id: self.sessions[owner].id,
        };
        headers::fragments(report.fills, self.fills_per_message(report.fills)).map(fragment).collect()
    }

    /// Appends a fragment's fills to a message that has any earlier group in place.
    fn with_fills<M>(
        &self,
        fixed: &M,
        fragment: &Fragment<'_>,
        before: impl FnOnce(&mut boltline_wire::Writer<'_, M>),
    ) -> Vec<u8>
    where
        M: Message + Has<FillsGrp> + Has<InstrmntLegExecGrp>,
    {
        let entry = |fill: &Fill| FillsGrp {
            fill_px: fill.price.into(),
            fill_qty: I32::new(fill.qty),
            fill_match_id: fill.match_id.into(),
            fill_exec_id: fill.exec_id.into(),
            fill_liquidity_ind: fill.liquidity.into(),
            ..FillsGrp::EMPTY
        };
        let (mut bytes, fills) = (Vec::new(), fragment.report.fills);
        let mut writer = write(&mut bytes, fixed);
        before(&mut writer);
        let legs = leg_execs(fills.iter().map(|fill| (fragment.order, fill))).map(|leg| self.leg_exec(leg));
        writer.entries(fills.iter().map(entry)).entries(legs).finish();
        bytes
    }

    /// The form in which a report is retransmitted and copied to listeners: 10112 or 10117.
    fn notification(&self, fragment: &Fragment<'_>, entering_firm: Option<u8>) -> Vec<u8> {
        let plain = matches!(
            fragment.report.reason,
            reason::ORDER_CANCELLED | reason::ORDER_CANCELLATION_PENDING | reason::PENDING_CANCELLATION_EXECUTED
        );
        if plain && fragment.report.fills.is_empty() {
            return encode(&fragment.cancellation(entering_firm));
        }
        let leg = LegOrdGrp { leg_account: Text::new(b"A1"), leg_position_effect: b'C'.into(), ..LegOrdGrp::EMPTY };
        let legs = self.instruments.at(fragment.order.instrument).legs().len();
        let legs = legs.min(<ExtendedOrderInformation as Has<LegOrdGrp>>::MAX);
        self.with_fills(&fragment.information(), fragment, |writer| _ = writer.entries(std::iter::repeat_n(leg, legs)))
    }

    /// Answers the request that changed an order. Of a lean order, only executions can be recovered (6.8).
    pub(super) fn answer_order(&mut self, request: &Request, order: &Order, answering: Answering, report: Report<'_>) {
        let Some(owner) = order.owner else { return };
        let (partition, is_own) = (self.partition_of(order.instrument).number, owner == request.session);
        let participant = Some(party_id_entering_firm::PARTICIPANT);
        for mut fragment in self.fragments(owner, order, report) {
            let mut response = match report.fills {
                [] => fragment.acknowledgement(answering),
                _ => self.with_fills(&fragment.immediate_execution(), &fragment, |_| {}),
            };
            if !order.terms.standard && report.fills.is_empty() {
                return self.answer(request, response);
            }
            let id = is_own.then(|| self.next_appl_msg_id());
            headers::recoverable(&mut response, partition, id);
            self.answer(request, response);
            if !is_own && report.exec_type == exec_type::REPLACED {
                fragment.report.exec_type = exec_type::RESTATED;
            }
            let notification = self.notification(&fragment, participant);
            let copy = order.terms.standard.then(|| notification.clone());
            match id {
                Some(id) => self.keep_response(owner, partition, id, notification),
                None => self.notify(owner, partition, notification),
            }
            copy.into_iter().for_each(|copy| self.copy_to_listeners(owner, partition, copy));
        }
    }

    /// Tells an order's owner what happened to it unasked.
    pub(super) fn notify_order(&mut self, order: &Order, report: Report<'_>) {
        let Some(owner) = order.owner else { return };
        if order.kind == Kind::Quote {
            return self.notify_quote(owner, order, report);
        }
        let partition = self.partition_of(order.instrument).number;
        let entering_firm =
            (report.reason == reason::ORDER_CANCELLED).then_some(party_id_entering_firm::MARKET_SUPERVISION);
        let in_book = matches!(
            report.reason,
            reason::BOOK_ORDER_EXECUTED | reason::STOP_ORDER_TRIGGERED | reason::OCO_ORDER_TRIGGERED
        );
        for fragment in self.fragments(owner, order, report) {
            let message = if in_book && !report.fills.is_empty() {
                self.with_fills(&notice!(BookOrderExecution, fragment, {}), &fragment, |_| {})
            } else {
                self.notification(&fragment, entering_firm)
            };
            self.notify(owner, partition, message);
            if order.terms.standard {
                self.copy_to_listeners(owner, partition, self.notification(&fragment, entering_firm));
            }
        }
    }
}
