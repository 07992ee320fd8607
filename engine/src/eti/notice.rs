//! What the gateway says about the session, and the broadcasts that the engine acts on.

use boltline_wire::View;
use boltline_wire::codes::{
    list_update_action, risk_limit_action, risk_mode_status, scope_identifier as scope, session_status,
};
use boltline_wire::msg::{Reject, RiskNotification};

#[derive(Clone, Copy)]
pub(crate) struct Rejection<'a> {
    pub msg_seq_num: u32,
    /// Its SessionRejectReason.
    pub code: u32,
    pub text: &'a [u8],
    pub ends_session: bool,
}

impl<'a> From<View<'a, Reject>> for Rejection<'a> {
    fn from(m: View<'a, Reject>) -> Self {
        let ends_session = m.session_status.raw() == session_status::LOGOUT_COMPLETE;
        Self { msg_seq_num: m.msg_seq_num.raw(), code: m.session_reject_reason.raw(), text: m.var_text(), ends_session }
    }
}

#[derive(Clone, Copy)]
pub(crate) struct Logon {
    /// Its TradSesMode.
    pub environment: Option<u8>,
    pub heartbeat_ms: Option<u32>,
    pub throttle: ThrottleTerms,
    pub partitions: u8,
    pub expiry: PasswordExpiry,
    /// Its SendingTime.
    pub time_ns: Option<u64>,
}

/// 0 is no limit.
#[derive(Clone, Copy)]
pub(crate) struct ThrottleTerms {
    pub limit: u32,
    pub window_ms: u32,
    pub disconnect_limit: u32,
}

#[derive(Clone, Copy)]
pub(crate) struct PasswordExpiry {
    pub days_left: Option<u8>,
    /// This is a grace logon.
    pub has_expired: bool,
}

/// The answer to an admin request.
#[derive(Clone, Copy)]
pub(crate) enum AdminAnswer {
    TraderLoggedOn(PasswordExpiry),
    TraderLoggedOut,
    PasswordChanged,
    /// With its ApplSubID.
    Subscribed(u32),
    Unsubscribed,
    SessionList,
    DebtQuote,
    Page(PageHeader),
}

/// Announces a page of a retransmission.
#[derive(Clone, Copy)]
pub(crate) struct PageHeader {
    /// The stream is numbered by ApplMsgID, and not by ApplSeqNum.
    pub has_msg_ids: bool,
    /// How many messages follow.
    pub count: u16,
    /// The last number of the page, and that of the whole stream.
    pub end: Option<u128>,
    pub last: Option<u128>,
}

/// The gateway could not send a message of this stream (manual 7.5.11).
#[derive(Clone, Copy)]
pub(crate) struct GapFill<'a> {
    pub appl_id: u8,
    pub ends_session: bool,
    pub text: &'a [u8],
}

#[derive(Clone, Copy)]
pub(crate) struct Availability {
    pub partition: u16,
    /// The matching engine is unavailable.
    pub is_down: bool,
    pub can_retransmit: bool,
    /// The trading day that the partition is on, as YYYYMMDD.
    pub date: Option<u32>,
}

/// A message of a stream that is numbered by ApplSeqNum.
#[derive(Clone, Copy)]
pub(crate) struct Broadcast<'a> {
    pub appl_id: u8,
    pub partition: u16,
    pub number: Option<u64>,
    pub restriction: Option<RiskNotice<'a>>,
}

/// Risk control has put a restriction in force, or lifted one (manual 4.11).
#[derive(Clone, Copy)]
pub(crate) struct RiskNotice<'a> {
    /// As YYYYMMDD.
    pub trade_date: Option<u32>,
    pub member: Option<u32>,
    /// Empty for the whole member.
    pub client_code: &'a [u8],
    pub product: Option<i32>,
    /// Its SegmentIndicator and its ScopeIdentifier.
    pub segment: u8,
    pub scope: Option<u8>,
    /// It is a suspension, and not risk-reduction mode.
    pub suspends: bool,
    pub in_force: bool,
    /// Its TransactTime and its ApplSeqNum.
    pub as_of: (u64, u64),
}

impl<'a> RiskNotice<'a> {
    /// `None` for a mere warning.
    pub(super) fn of(m: &'a RiskNotification) -> Option<Self> {
        let (status, action) = (m.risk_mode_status.get(), m.risk_limit_action.raw());
        (status.is_some() || action != risk_limit_action::WARNING).then(|| Self {
            trade_date: m.trade_date.get(),
            member: str::from_utf8(m.business_unit_symbol.as_bytes()).ok().and_then(|id| id.trim().parse().ok()),
            client_code: m.client_code.as_bytes().trim_ascii(),
            product: m.market_segment_id.get().filter(|&product| product > 0),
            segment: m.segment_indicator.raw(),
            scope: m.scope_identifier.get(),
            suspends: match m.scope_identifier.raw() {
                scope::MEMBER_SUSPENSION..=scope::COOLING_OFF_SUSPENSION => true,
                scope::POSITION_LIMIT_RRM | scope::COOLING_OFF_RRM..=scope::POSITION_LIMIT_RRM_NEAR_MONTH => false,
                _ => action == risk_limit_action::REJECT,
            },
            in_force: match status {
                Some(status) => status == risk_mode_status::IN,
                None => m.list_update_action.raw() == list_update_action::ADD,
            },
            as_of: (m.transact_time.get().unwrap_or(0), m.appl_seq_num.raw()),
        })
    }
}
