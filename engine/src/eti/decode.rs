//! Reads each of the gateway's messages as what it says.

use boltline_wire::codes::{
    appl_id, appl_seq_status, exec_inst, exec_restatement_reason, matching_engine_status, ord_status, session_status,
    status,
};
use boltline_wire::msg::{self, *};
use boltline_wire::{Error, Interface, Message, U64, View, layout, read, redact, template_id};
use zerocopy::{FromBytes, transmute_ref};

use super::group::Group;
use super::notice::{
    AdminAnswer, Availability, Broadcast, GapFill, Logon, PageHeader, PasswordExpiry, Rejection, RiskNotice,
    ThrottleTerms,
};
use super::report::{Mass, MultiLegReport, QuoteAnswer, QuoteReport, Report, SessionEvent, Trade, is_last, place};
use crate::command::Scope;

/// The length of the answer to a lean order.
pub(crate) const ACK_BYTES: usize = size_of::<NewOrderResponseLean>();

/// A `u32` is the MsgSeqNum of the request that is answered.
#[repr(u8)]
pub(crate) enum Inbound<'a> {
    /// The gateway has the request. The real answer is still to come.
    Confirmation(u32),
    Order(Report<'a>),
    MultiLeg(MultiLegReport<'a>),
    QuoteAnswer(QuoteAnswer<'a>),
    Quotes(QuoteReport<'a>),
    MassAnswer(u32, Mass<'a>),
    /// A mass cancellation that another session, or the exchange, has made of this session's orders or quotes.
    MassNotice(Mass<'a>),
    /// One that has reached everyone's in a product or an instrument.
    MassEvent(Mass<'a>),
    SessionEvent(SessionEvent),
    Trade(Trade),
    /// A listener's copy looks like session data, but is about any session's orders.
    Listener,
    Rejection(Rejection<'a>),
    /// Of a multi-leg order, and of nothing else.
    MultiLegRejection(Rejection<'a>),
    Broadcast(Broadcast<'a>),
    Availability(Availability),
    GapFill(GapFill<'a>),
    /// With the gateway's text, if it has refused.
    Registration(Result<(), &'a [u8]>),
    Logon(Logon),
    Logout,
    ForcedLogout(&'a [u8]),
    Throttle(ThrottleTerms),
    Admin(u32, AdminAnswer),
    /// With its SendingTime.
    Heartbeat(Option<u64>),
    /// A template that we do not know.
    Other,
}

#[inline(always)]
pub(crate) fn decode(interface: Interface, message: &[u8]) -> Result<Inbound<'_>, Error> {
    /// Reads the first of these layouts that has the message's template, and whose condition holds.
    macro_rules! layouts {
        (|$m:ident| $($($layout:ident)|+ $(if $condition:expr)? => $inbound:expr,)*) => {{
            let template = template_id(message);
            $(if true $(&& $condition)? {
                $(if template == msg::$layout::ID {
                    return read_as::<msg::$layout>(message, |$m| $inbound);
                })+
            })*
            Ok(Inbound::Other)
        }};
    }
    macro_rules! own {
        ($m:ident, $inbound:expr) => {
            if $m.appl_id.raw() == appl_id::LISTENER_DATA { Inbound::Listener } else { $inbound }
        };
    }
    macro_rules! broadcast {
        ($m:ident, $restriction:expr) => {{
            let (appl_id, partition, number) = ($m.appl_id.raw(), $m.partition_id.raw(), $m.appl_seq_num.get());
            Inbound::Broadcast(Broadcast { appl_id, partition, number, restriction: $restriction })
        }};
    }
    macro_rules! throttle {
        ($m:ident) => {
            ThrottleTerms {
                limit: $m.throttle_no_msgs.get().unwrap_or(0),
                window_ms: $m.throttle_time_interval.get().unwrap_or(0).clamp(0, i32::MAX.into()) as u32,
                disconnect_limit: $m.throttle_disconnect_limit.get().unwrap_or(0),
            }
        };
    }
    macro_rules! expiry {
        ($m:ident) => {
            PasswordExpiry {
                days_left: $m.days_left_for_passwd_expiry.get(),
                has_expired: $m.grace_logins_left.get().is_some(),
            }
        };
    }
    let is_2_4 = interface == Interface::V2_4;
    layouts! { |m|
        OrderConfirmation => Inbound::Confirmation(m.msg_seq_num.raw()),
        NewOrderResponseLean | NewOrderResponseStandard | ReplaceOrderResponseLean | ReplaceOrderResponseStandard
            | CancelOrderResponseLean | CancelOrderResponseStandard | ImmediateExecutionResponse => Inbound::Order(m.into()),
        BookOrderExecution | CancelOrderNotification | ExtendedOrderInformation => own!(m, Inbound::Order(m.into())),
        ImmediateExecutionResponseMultiLeg => Inbound::MultiLeg(m.into()),
        ExtendedOrderInformationMultiLeg => own!(m, Inbound::MultiLeg(m.into())),
        MassQuoteResponse => Inbound::QuoteAnswer(QuoteAnswer {
            msg_seq_num: m.msg_seq_num.raw(),
            last: is_last(m.last_fragment),
            time: m.quote_response_id.get().unwrap_or(0),
            acks: Group(m.group()),
        }),
        QuoteExecutionNotification => Inbound::Quotes(QuoteReport {
            place: place!(notification m),
            product: m.market_segment_id.get(),
            time: m.exec_id.get().unwrap_or(0),
            events: Group(m.group()),
            legs: Group(m.group()),
        }),
        QuoteCancellationNotification => Inbound::Quotes(QuoteReport {
            place: place!(notification m),
            product: None,
            time: 0,
            events: Group(m.group()),
            legs: Group::default(),
        }),
        OrderMassCancellationResponse => Inbound::MassAnswer(m.msg_seq_num.raw(), Mass {
            place: Some(place!(response m)),
            last: is_last(m.last_fragment),
            orders: exec_inst::PERSISTENT_AND_NON_PERSISTENT,
            time: m.mass_action_report_id.raw(),
            spared_orders: Group(m.group()),
            ..Mass::nothing()
        }),
        OrderMassCancellationResponseNoHits => Inbound::MassAnswer(m.msg_seq_num.raw(), Mass::nothing()),
        QuoteMassCancellationResponse => Inbound::MassAnswer(m.msg_seq_num.raw(), Mass {
            last: is_last(m.last_fragment),
            quotes: true,
            time: m.mass_action_report_id.raw(),
            spared_instruments: Group(m.group()),
            ..Mass::nothing()
        }),
        OrderMassCancellationNotificationV24 if is_2_4 => own!(m, Inbound::MassNotice(m.into())),
        OrderMassCancellationNotification => own!(m, Inbound::MassNotice(m.into())),
        QuoteMassCancellationNotificationV24 if is_2_4 => Inbound::MassNotice(m.into()),
        QuoteMassCancellationNotification => Inbound::MassNotice(m.into()),
        // Quotes always go. Orders go as ExecInst says, and none do if it has no value (manual 4.14).
        MassCancellationEvent => own!(m, Inbound::MassEvent(Mass {
            place: Some(place!(notification m)),
            scope: Scope {
                instrument: m.security_id.get().map(i64::cast_unsigned),
                product: Some(m.market_segment_id.raw()),
                ..Scope::ANY
            },
            orders: m.exec_inst.get().unwrap_or(0),
            quotes: true,
            time: m.mass_action_report_id.raw(),
            code: m.mass_action_reason.get(),
            ..Mass::nothing()
        })),
        TradingSessionEvent => own!(m, Inbound::SessionEvent(SessionEvent {
            place: place!(notification m),
            event: m.trad_ses_event.raw(),
            product: m.market_segment_id.get(),
            date: m.trade_date.get(),
            last_kept: m.ref_appl_last_msg_id.get(),
        })),
        TradeNotification => Inbound::Trade(Trade::of(&m)),
        Reject => Inbound::Rejection(m.into()),
        RejectMultiLeg => Inbound::MultiLegRejection(Rejection {
            msg_seq_num: m.msg_seq_num.raw(),
            code: m.session_reject_reason.raw(),
            text: m.var_text(),
            ends_session: false,
        }),
        News | RiskCollateralAlertAdmin | RiskCollateralAlertTrader | TradeEnhancementNotification
            | TradeNotificationStatus => broadcast!(m, None),
        RiskNotification => broadcast!(m, RiskNotice::of(m.fixed())),
        ServiceAvailability => Inbound::Availability(Availability {
            partition: m.partition_id.raw(),
            is_down: m.matching_engine_status.raw() == matching_engine_status::UNAVAILABLE,
            can_retransmit: m.appl_seq_status.raw() == appl_seq_status::AVAILABLE,
            date: m.matching_engine_trade_date.get().or(m.appl_seq_trade_date.get()),
        }),
        GapFill => Inbound::GapFill(GapFill {
            appl_id: m.ref_appl_id.raw(),
            ends_session: m.session_status.raw() == session_status::LOGOUT_COMPLETE,
            text: m.var_text(),
        }),
        SessionRegistrationResponse => {
            Inbound::Registration(if m.status.raw() == status::ACCEPTED { Ok(()) } else { Err(m.var_text()) })
        },
        SessionLogonResponse => Inbound::Logon(Logon {
            environment: m.trad_ses_mode.get(),
            heartbeat_ms: m.heart_bt_int.get(),
            throttle: throttle!(m),
            partitions: m.no_of_partition.get().unwrap_or(0),
            expiry: expiry!(m),
            time_ns: m.sending_time.get(),
        }),
        SessionLogoutResponse => { _ = m; Inbound::Logout },
        HeartbeatNotification => Inbound::Heartbeat(m.sending_time.get()),
        SessionLogoutNotification => Inbound::ForcedLogout(m.var_text()),
        ThrottleUpdateNotification => Inbound::Throttle(throttle!(m)),
        UserLogonResponse => Inbound::Admin(m.msg_seq_num.raw(), AdminAnswer::TraderLoggedOn(expiry!(m))),
        UserLogoutResponse => Inbound::Admin(m.msg_seq_num.raw(), AdminAnswer::TraderLoggedOut),
        SessionPasswordChangeResponse | UserPasswordChangeResponse => {
            Inbound::Admin(m.msg_seq_num.raw(), AdminAnswer::PasswordChanged)
        },
        SubscribeResponse => Inbound::Admin(m.msg_seq_num.raw(), AdminAnswer::Subscribed(m.appl_sub_id.raw())),
        UnsubscribeResponse => Inbound::Admin(m.msg_seq_num.raw(), AdminAnswer::Unsubscribed),
        SessionListInquireResponse => Inbound::Admin(m.msg_seq_num.raw(), AdminAnswer::SessionList),
        DebtInquiryResponse => Inbound::Admin(m.msg_seq_num.raw(), AdminAnswer::DebtQuote),
        RetransmitResponse => Inbound::Admin(m.msg_seq_num.raw(), AdminAnswer::Page(PageHeader {
            has_msg_ids: false,
            count: m.appl_total_message_count.get().unwrap_or(0),
            end: m.appl_end_seq_num.get().map(u128::from),
            last: m.ref_appl_last_seq_num.get().map(u128::from),
        })),
        RetransmitOrderEventResponse => Inbound::Admin(m.msg_seq_num.raw(), AdminAnswer::Page(PageHeader {
            has_msg_ids: true,
            count: m.appl_total_message_count.get().unwrap_or(0),
            end: m.appl_end_msg_id.get().map(u128::from_be_bytes),
            last: m.ref_appl_last_msg_id.get().map(u128::from_be_bytes),
        })),
    }
}

/// Each layout has a function of its own, which writes only what that layout says.
#[inline(never)]
fn read_as<'a, M: Message>(
    message: &'a [u8],
    say: impl FnOnce(View<'a, M>) -> Inbound<'a>,
) -> Result<Inbound<'a>, Error> {
    read(message).map(say)
}

/// The commonest message of all: a lean order rests, and nothing else has happened to it.
#[derive(Clone, Copy)]
pub(crate) struct Ack {
    pub msg_seq_num: u32,
    pub order_id: u64,
    pub activity_time: u64,
    pub exec_id: u64,
}

/// Whether these bytes are the answer to a lean order. They may still be encrypted.
#[inline(always)]
pub(crate) fn is_lean_answer(message: &[u8; ACK_BYTES]) -> bool {
    let m: &NewOrderResponseLean = transmute_ref!(message);
    m.template_id.raw() == NewOrderResponseLean::ID && m.body_len.raw() == ACK_BYTES as u32
}

/// Reads the answer to a lean order, if it says no more than that the order rests.
#[inline(always)]
pub(crate) fn ack(message: &[u8; ACK_BYTES]) -> Option<Ack> {
    let m: &NewOrderResponseLean = transmute_ref!(message);
    let is_added = m.ord_status.raw() == ord_status::NEW
        && m.exec_restatement_reason.raw() == exec_restatement_reason::ORDER_ADDED
        && is_last(m.last_fragment);
    is_added.then(|| Ack {
        msg_seq_num: m.msg_seq_num.raw(),
        order_id: m.order_id.raw(),
        activity_time: m.activity_time.get().unwrap_or(0),
        exec_id: m.exec_id.get().unwrap_or(0),
    })
}

/// The bytes of a field, by the manual's name for it.
pub(crate) fn field<'a>(interface: Interface, message: &'a [u8], name: &str) -> Option<&'a [u8]> {
    let field = layout(interface, template_id(message))?.fields.iter().find(|field| field.name == name)?;
    message.get(field.offset..field.offset + field.len)
}

/// Whether a message is part of a retransmission. One whose template we do not know is taken to be.
pub(crate) fn is_resent(interface: Interface, message: &[u8]) -> bool {
    layout(interface, template_id(message)).is_none() || field(interface, message, "ApplResendFlag") == Some(&[1])
}

pub(crate) fn is_session_logon(message: &[u8]) -> bool {
    template_id(message) == SessionLogon::ID
}

/// How long the exchange took over a request, by its own clocks.
pub(crate) struct ExchangeTimes {
    pub msg_seq_num: u32,
    pub whole_ns: Option<u64>,
    pub matching_ns: Option<u64>,
}

/// `None` unless the message answers a request about orders or quotes.
pub(crate) fn exchange_times(message: &[u8]) -> Option<ExchangeTimes> {
    let has_times = matches!(
        template_id(message),
        NewOrderResponseLean::ID
            | NewOrderResponseStandard::ID
            | ReplaceOrderResponseLean::ID
            | ReplaceOrderResponseStandard::ID
            | CancelOrderResponseLean::ID
            | CancelOrderResponseStandard::ID
            | ImmediateExecutionResponse::ID
            | ImmediateExecutionResponseMultiLeg::ID
            | MassQuoteResponse::ID
            | OrderMassCancellationResponse::ID
            | OrderMassCancellationResponseNoHits::ID
            | QuoteMassCancellationResponse::ID
    );
    // Every such answer begins as the shortest of them does.
    let (m, _) = OrderMassCancellationResponseNoHits::ref_from_prefix(message).ok().filter(|_| has_times)?;
    let span = |from: U64, to: U64| to.get()?.checked_sub(from.get()?);
    Some(ExchangeTimes {
        msg_seq_num: m.msg_seq_num.raw(),
        whole_ns: span(m.request_time, m.sending_time),
        matching_ns: span(m.trd_reg_ts_time_in, m.trd_reg_ts_time_out),
    })
}

/// A gateway's text could repeat a password that we sent, and the journal and the events must not.
#[inline(always)]
pub(crate) fn hide_secrets<'a>(interface: Interface, message: &mut [u8], passwords: impl Iterator<Item = &'a [u8]>) {
    let text_at = match template_id(message) {
        Reject::ID => size_of::<Reject>(),
        SessionLogoutNotification::ID => size_of::<SessionLogoutNotification>(),
        SessionRegistrationResponse::ID => size_of::<SessionRegistrationResponse>(),
        msg::GapFill::ID => size_of::<msg::GapFill>(),
        ConnectionGatewayResponseV24::ID => return redact(interface, message),
        _ => return,
    };
    let text = message.get_mut(text_at..).unwrap_or_default();
    for password in passwords.filter(|password| !password.is_empty()) {
        for start in 0..text.len() {
            if let Some(echo) =
                text.get_mut(start..start + password.len()).filter(|it| it.eq_ignore_ascii_case(password))
            {
                echo.fill(b'*');
            }
        }
    }
}
