//! The gateways: connections, logon, and the checks that every request passes before it reaches the market.

mod credentials;
mod fields;
mod link;
mod logon;
mod requests;
mod services;

use std::borrow::Cow;
use std::collections::{BTreeMap, VecDeque};

use boltline_market::Segment;
use boltline_wire::Interface;

pub(super) use self::credentials::Credentials;
pub(super) use self::link::Link;
pub(crate) use self::link::MAX_BACKLOG_BYTES;
pub(super) use self::logon::KeySource;
use self::logon::Ticket;
use super::SessionCounts;
use super::codes::reject;
use crate::{SessionSpec, Throttle};

const NS_PER_MS: u64 = 1_000_000;

/// One of the exchange's four addresses (manual 5.2.1). They serve every segment.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum Gateway {
    /// The primary connection gateway, which assigns application gateways.
    PrimaryConnection,
    /// The secondary connection gateway.
    SecondaryConnection,
    /// The primary application gateway, where sessions log on.
    Primary,
    /// The secondary application gateway.
    Secondary,
}

impl Gateway {
    /// All four.
    #[doc(hidden)]
    pub const ALL: [Self; 4] = [Self::PrimaryConnection, Self::SecondaryConnection, Self::Primary, Self::Secondary];

    /// Whether it is one of the two connection gateways.
    pub(crate) const fn is_connection_gateway(self) -> bool {
        matches!(self, Self::PrimaryConnection | Self::SecondaryConnection)
    }
}

/// Names a connection. Never reused.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ConnectionId(pub(crate) u64);

/// What the exchange does to a connection.
#[derive(Clone, PartialEq, Eq)]
pub enum Output {
    /// Sends these bytes.
    Bytes(ConnectionId, Vec<u8>),
    /// Closes it, after all its bytes.
    Close(ConnectionId),
}

impl std::fmt::Debug for Output {
    /// Leaves the bytes out, since they can hold a session key.
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match self {
            Self::Bytes(connection, bytes) => write!(f, "Bytes({connection:?}, {} bytes)", bytes.len()),
            Self::Close(connection) => write!(f, "Close({connection:?})"),
        }
    }
}

/// What lasts of a session from one connection to the next.
pub(super) struct Session {
    pub id: u32,
    pub segment: Segment,
    pub high_frequency: bool,
    pub throttle: Throttle,
    /// The connection on which it is logged on.
    pub link: Option<ConnectionId>,
    ticket: Option<Ticket>,
    /// Assignments that a later one replaced before they were used. Their logons may still be on their way.
    replaced_tickets: u64,
    /// Whether it has had reject 104 or lost session data, after which it may not know an order's ActivityTime (6.12).
    pub had_unknown_result: bool,
    /// By instrument index.
    pub positions: BTreeMap<u32, i64>,
    pub faults: Faults,
    pub counts: SessionCounts,
}

impl Session {
    pub fn new(spec: &SessionSpec) -> Self {
        Self {
            id: spec.id,
            segment: spec.segment,
            high_frequency: spec.high_frequency,
            throttle: spec.throttle,
            link: None,
            ticket: None,
            replaced_tickets: 0,
            had_unknown_result: false,
            positions: BTreeMap::new(),
            faults: Faults::default(),
            counts: SessionCounts::default(),
        }
    }
}

/// What an operator has arranged for a session.
#[derive(Default)]
pub(super) struct Faults {
    pub rejects: VecDeque<PlannedReject>,
    pub cancel_next: Option<u16>,
    pub reject_provisional: bool,
    pub holding: bool,
    pub held: VecDeque<(Request, Vec<u8>)>,
    pub held_bytes: usize,
    pub refuse_subscriptions: bool,
    /// The trades whose notifications are kept back, while that is on.
    pub withheld_trades: Option<Vec<i32>>,
    pub trades_to_skip: u32,
    /// How many of each stream's next messages become Gap Fills, by ApplID.
    pub messages_to_lose: BTreeMap<u8, u32>,
}

pub(super) struct PlannedReject {
    /// None stands for any order or quote request.
    pub template: Option<u16>,
    pub code: u32,
    /// Whether the request takes effect all the same.
    pub processed: bool,
}

/// The envelope of a request on a session.
#[derive(Clone, Copy)]
pub(super) struct Request {
    pub link: ConnectionId,
    /// An index into the exchange's sessions.
    pub session: usize,
    pub interface: Interface,
    pub template: u16,
    pub msg_seq_num: u32,
    pub trader: u32,
    pub arrived_ns: u64,
    /// Reject 104 has answered it already, so its true answer goes nowhere.
    pub answer_lost: bool,
}

pub(super) type Handled = Result<(), Refusal>;

/// Why a request is rejected.
pub(super) struct Refusal {
    code: u32,
    text: Cow<'static, str>,
    /// Whether the participant is at fault, rather than unlucky.
    is_breach: bool,
    /// The leg at fault in a multi-leg order.
    security_id: Option<i64>,
}

impl Refusal {
    pub fn new(code: u32, text: impl Into<Cow<'static, str>>) -> Self {
        Self { code, text: text.into(), is_breach: false, security_id: None }
    }

    pub fn breach(code: u32, text: impl Into<Cow<'static, str>>) -> Self {
        Self::new(code, text).breach_if(true)
    }

    /// A breach that has no code of its own.
    pub fn invalid(text: impl Into<Cow<'static, str>>) -> Self {
        Self::breach(reject::VALIDATION_ERROR, text)
    }

    pub fn breach_if(self, is_breach: bool) -> Self {
        Self { is_breach, ..self }
    }

    pub fn in_leg(self, security_id: i64) -> Self {
        Self { security_id: Some(security_id), ..self }
    }

    pub fn text(&self) -> &str {
        &self.text
    }
}

impl From<boltline_wire::Error> for Refusal {
    fn from(error: boltline_wire::Error) -> Self {
        Self::breach(reject::VALUE_IS_INCORRECT, error.to_string())
    }
}
