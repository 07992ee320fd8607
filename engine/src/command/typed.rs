//! Requests that are not orders. Each borrows the fields of a [`Command`] to travel in, and only `command` knows which.

use boltline_market::{InstrumentId, Segment};
use serde::{Deserialize, Serialize};

use super::{ANY_INSTRUMENT, ANY_SEGMENT, Cmd, Command, Flags, NO_PRICE};
use crate::refusal::Refusal;
use crate::rule::Rule;

/// What a command asks for.
pub(crate) enum Request {
    /// An order, a replace, a cancel, a multi-leg order or a mass quote. The command's fields mean what their names say.
    Trade,
    Declare(InstrumentName, Wanted),
    /// Its fields are a new order's, and its parts are a [`Condition`](super::Condition) and perhaps a client.
    Arm,
    CancelAll(Selected),
    MassCancel(MassRequest),
    Status,
    Service(Cmd, ServiceRequest),
    /// The router has refused it, or it is malformed. The session reports that, so that it takes its place among the events.
    Refused(Cmd, Refusal),
}

impl Request {
    #[inline]
    pub fn of(command: &Command) -> Self {
        let Command { subject, qty, price, stop, flags, .. } = *command;
        let Some(cmd) = command.cmd() else {
            let (cmd, refusal) = command.refusal().unwrap_or((Cmd::New, Rule::Malformed.into()));
            return Self::Refused(cmd, refusal);
        };
        let service = match cmd {
            Cmd::New | Cmd::Replace | Cmd::Cancel | Cmd::MultiLeg | Cmd::Quote => return Self::Trade,
            Cmd::Declare => return Self::Declare(command.name(), Wanted::of(command)),
            Cmd::CancelAll => {
                let (orders, quotes) = (!flags.has(Flags::QUOTES_ONLY), !flags.has(Flags::ORDERS_ONLY));
                return Self::CancelAll(Selected { scope: command.scope(), name: command.name(), orders, quotes });
            }
            Cmd::MassCancel => return Self::MassCancel(MassRequest::of(command)),
            Cmd::Arm => return Self::Arm,
            Cmd::Status => return Self::Status,
            Cmd::ChangePassword => return Self::Refused(cmd, Rule::Malformed.into()),
            Cmd::SessionList => ServiceRequest::SessionList,
            Cmd::DebtInquiry => {
                ServiceRequest::Debt(DebtInquiry { instrument: command.name(), qty, price, percent: stop })
            }
            Cmd::Subscribe | Cmd::Unsubscribe => {
                ServiceRequest::Broadcast { appl_id: subject, is_wanted: cmd == Cmd::Subscribe }
            }
            Cmd::LogOnTrader | Cmd::LogOutTrader => {
                ServiceRequest::Trader { id: subject, is_wanted: cmd == Cmd::LogOnTrader }
            }
            Cmd::ListenerHistory => ServiceRequest::ListenerHistory { session_id: subject, partition: qty as u16 },
        };
        Self::Service(cmd, service)
    }
}

/// An instrument as a strategy named it, with or without its segment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct InstrumentName {
    pub id: u64,
    pub(super) segment: u8,
}

impl InstrumentName {
    #[inline]
    pub fn of(instrument: InstrumentId) -> Self {
        let segment = instrument.segment().map_or(ANY_SEGMENT, |segment| segment as u8);
        // No instrument has either of the top two ids, so a stray `u64::MAX` selects nothing rather than everything.
        Self { id: instrument.get().min(ANY_INSTRUMENT - 1), segment }
    }

    pub fn as_id(self) -> InstrumentId {
        let id = InstrumentId::new(self.id);
        Segment::ALL.get(usize::from(self.segment)).map_or(id, |&segment| id.in_segment(segment))
    }

    #[inline]
    pub fn may_be_in(self, segment: Segment) -> bool {
        self.segment == ANY_SEGMENT || self.segment == segment as u8
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum ServiceRequest {
    SessionList,
    Debt(DebtInquiry),
    Broadcast { appl_id: u32, is_wanted: bool },
    Trader { id: u32, is_wanted: bool },
    ListenerHistory { session_id: u32, partition: u16 },
}

/// It has a price or a yield, and [`NO_PRICE`] for the other.
#[derive(Clone, Copy, Debug)]
pub(crate) struct DebtInquiry {
    pub instrument: InstrumentName,
    pub qty: i32,
    pub price: i64,
    pub percent: i64,
}

impl ServiceRequest {
    pub fn command(self, id: u64) -> Command {
        let about = |cmd, subject| Command { subject, ..Command::new(cmd, id) };
        match self {
            Self::SessionList => Command::new(Cmd::SessionList, id),
            Self::Debt(DebtInquiry { instrument: InstrumentName { id: instrument, segment }, qty, price, percent }) => {
                Command { instrument, segment, qty, price, stop: percent, ..Command::new(Cmd::DebtInquiry, id) }
            }
            Self::Broadcast { appl_id, is_wanted } => {
                about(if is_wanted { Cmd::Subscribe } else { Cmd::Unsubscribe }, appl_id)
            }
            Self::Trader { id, is_wanted } => about(if is_wanted { Cmd::LogOnTrader } else { Cmd::LogOutTrader }, id),
            Self::ListenerHistory { session_id, partition } => {
                Command { qty: partition.into(), ..about(Cmd::ListenerHistory, session_id) }
            }
        }
    }
}

/// A declared quote.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Wanted {
    /// The price and the quantity of the bid, then of the offer.
    pub sides: [(i64, i32); 2],
    pub priority: u8,
    pub profile: u8,
    /// 0 is for ever.
    pub lifetime_ms: u32,
    /// The last of the session's events that the strategy had been given.
    pub seen: u32,
    pub tag: u32,
}

impl Wanted {
    #[inline]
    pub fn of(command: &Command) -> Self {
        let Command { id, price, qty, stop, max_show, tif: priority, profile, subject: lifetime_ms, .. } = *command;
        Self {
            sides: [(price, qty), (stop, max_show)],
            priority,
            profile,
            lifetime_ms,
            seen: id as u32,
            tag: (id >> 32) as u32,
        }
    }

    #[inline]
    pub fn write(self, command: Command) -> Command {
        let Self { sides: [(price, qty), (stop, max_show)], priority: tif, profile, lifetime_ms: subject, seen, tag } =
            self;
        Command {
            id: u64::from(tag) << 32 | u64::from(seen),
            price,
            qty,
            stop,
            max_show,
            tif,
            profile,
            subject,
            ..command
        }
    }

    pub fn is_nothing(&self) -> bool {
        self.sides.iter().all(|&(_, qty)| qty == 0)
    }
}

/// Which of its own orders and quotes a strategy wants cancelled.
#[derive(Clone, Copy)]
pub(crate) struct Selected {
    pub scope: Scope,
    pub name: InstrumentName,
    pub orders: bool,
    pub quotes: bool,
}

/// One of the exchange's mass cancellations, as we ask for it.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct MassRequest {
    /// The strategy's, or `None` if the engine sends it of its own accord.
    pub id: Option<u64>,
    pub scope: Scope,
    /// It takes quotes, and not orders.
    pub quotes: bool,
    /// It takes the orders of all the business unit's sessions.
    pub everywhere: bool,
    /// Who sends it.
    pub trader: u32,
    segment: u8,
}

impl MassRequest {
    pub fn ours(scope: Scope, quotes: bool, trader: u32) -> Self {
        Self { id: None, scope, quotes, everywhere: false, trader, segment: ANY_SEGMENT }
    }

    pub fn of(command: &Command) -> Self {
        let Command { id, flags, subject: trader, segment, .. } = *command;
        let (quotes, everywhere) = (flags.has(Flags::QUOTES_ONLY), flags.has(Flags::ALL_SESSIONS));
        Self {
            id: (!flags.has(Flags::OURS)).then_some(id),
            scope: command.scope(),
            quotes,
            everywhere,
            trader,
            segment,
        }
    }

    pub fn command(&self) -> Command {
        let mut command = Command::new(Cmd::MassCancel, self.id.unwrap_or(0));
        command.flags.set(Flags::OURS, self.id.is_none());
        command.flags.set(Flags::QUOTES_ONLY, self.quotes);
        command.flags.set(Flags::ALL_SESSIONS, self.everywhere);
        self.scope.write(Command { subject: self.trader, segment: self.segment, ..command })
    }

    pub fn name(&self) -> Option<InstrumentName> {
        self.scope.instrument.map(|id| InstrumentName { id, segment: self.segment })
    }
}

/// What a cancellation of many orders reaches. `None` is no restriction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct Scope {
    pub instrument: Option<u64>,
    pub product: Option<i32>,
    /// `None` is the session that sends the request, unless [`Flags::ALL_SESSIONS`] is set.
    pub session: Option<u32>,
    pub trader: Option<u32>,
}

impl Scope {
    pub const ANY: Self = Self { instrument: None, product: None, session: None, trader: None };

    /// A cancellation has no quantity and no prices, so its scope travels in their places.
    pub fn write(self, command: Command) -> Command {
        Command {
            instrument: self.instrument.unwrap_or(ANY_INSTRUMENT),
            qty: self.product.map_or(i32::MIN, |product| product.max(i32::MIN + 1)),
            price: self.session.map_or(NO_PRICE, i64::from),
            stop: self.trader.map_or(NO_PRICE, i64::from),
            ..command
        }
    }
}
