//! A strategy's request as it crosses the ring, and as the journal stores it.

mod armed;
mod typed;
mod vetting;

pub(crate) use armed::{Cause, Condition};
use boltline_market::{InstrumentId, Qty, Side};
use boltline_wire::codes::{ord_type, side, time_in_force};
use serde::{Deserialize, Serialize};
pub(crate) use typed::{DebtInquiry, InstrumentName, MassRequest, Request, Scope, Selected, ServiceRequest, Wanted};
pub(crate) use vetting::is_well_formed;
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::client::ClientCode;
use crate::coded::coded;
use crate::refusal::Refusal;

/// The wire's no-value for a price.
pub(crate) const NO_PRICE: i64 = i64::MIN;
/// In a replace's `ord_type` or `tif`: as it is. With the type, it keeps each price that is [`NO_PRICE`], and a
/// protection of 0.
pub(crate) const KEEP: u8 = u8::MAX;
/// A basis point as MaxPricePercentage, which we read as a percentage with the eight decimals of a price.
pub(crate) const BPS: i64 = 1_000_000;
/// In `segment`: the strategy gave a bare id.
const ANY_SEGMENT: u8 = u8::MAX;
/// In `instrument`, for a scope: all of them.
const ANY_INSTRUMENT: u64 = u64::MAX;
/// The most commands that one request takes: a head, and both sides of 100 quotes.
pub(crate) const MAX_PARTS: usize = 201;

coded! {
    /// The kind of a request, by which an event says what it answers.
    pub enum Cmd {
        /// [`Router::place`](crate::Router::place).
        New = 1 "new",
        /// [`Router::replace`](crate::Router::replace).
        Replace = 2 "replace",
        /// [`Router::cancel`](crate::Router::cancel).
        Cancel = 3 "cancel",
        /// [`Router::place_multi_leg`](crate::Router::place_multi_leg).
        MultiLeg = 4 "multi_leg",
        /// [`Router::quote`](crate::Router::quote).
        Quote = 5 "quote",
        /// [`Router::cancel_all`](crate::Router::cancel_all).
        CancelAll = 6 "cancel_all",
        /// [`Router::mass_cancel`](crate::Router::mass_cancel).
        MassCancel = 7 "mass_cancel",
        /// [`Router::status`](crate::Router::status).
        Status = 8 "status",
        /// [`Service::session_list`](crate::Service::session_list).
        SessionList = 9 "session_list",
        /// [`Service::debt_at_price`](crate::Service::debt_at_price) and its twin for a yield.
        DebtInquiry = 10 "debt_inquiry",
        /// [`Service::subscribe`](crate::Service::subscribe), or a subscription in the configuration.
        Subscribe = 11 "subscribe",
        /// [`Service::unsubscribe`](crate::Service::unsubscribe).
        Unsubscribe = 12 "unsubscribe",
        /// [`Service::listener_history`](crate::Service::listener_history).
        ListenerHistory = 13 "listener_history",
        /// [`Service::log_on_trader`](crate::Service::log_on_trader).
        LogOnTrader = 14 "log_on_trader",
        /// [`Service::log_out_trader`](crate::Service::log_out_trader).
        LogOutTrader = 15 "log_out_trader",
        /// A change of password that the configuration asked for.
        ChangePassword = 16 "change_password",
        /// [`Router::declare`](crate::Router::declare).
        Declare = 17 "declare",
        /// [`Router::arm`](crate::Router::arm).
        Arm = 18 "arm",
    }
}

/// The yes-or-no parts of a request.
#[derive(
    Clone, Copy, Debug, Default, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Serialize, Deserialize,
)]
#[repr(transparent)]
pub(crate) struct Flags(u16);

impl Flags {
    pub const NONE: Self = Self(0);
    pub const PERSISTENT: Self = Self(1);
    pub const STANDARD: Self = Self(1 << 1);
    pub const BOOK_OR_CANCEL: Self = Self(1 << 2);
    pub const ROLLOVER: Self = Self(1 << 3);
    pub const CONVERTIBLE: Self = Self(1 << 4);
    pub const CANCEL_RESTING: Self = Self(1 << 5);
    pub const OR_CANCEL: Self = Self(1 << 6);
    pub const SETS_MAX_SHOW: Self = Self(1 << 7);
    pub const ALL_OR_NONE: Self = Self(1 << 8);
    pub const TOTAL_SIZE: Self = Self(1 << 9);
    pub const ORDERS_ONLY: Self = Self(1 << 10);
    pub const QUOTES_ONLY: Self = Self(1 << 11);
    pub const ALL_SESSIONS: Self = Self(1 << 12);
    /// The engine made this request itself. It is repeated until it works, and no strategy hears its answer.
    pub const OURS: Self = Self(1 << 13);
    /// The order is a rehearsal. It is checked and encoded, and never leaves or gives an event.
    pub const WARM_UP: Self = Self(1 << 14);
    /// What an HF session cannot send (manual 4.5).
    pub const ON_LF_ONLY: Self = Self(Self::PERSISTENT.0 | Self::STANDARD.0);
    /// What the short layouts cannot say (manual 4.5.9).
    pub const LONG: Self =
        Self(Self::PERSISTENT.0 | Self::STANDARD.0 | Self::BOOK_OR_CANCEL.0 | Self::ROLLOVER.0 | Self::CONVERTIBLE.0);

    /// All that an [`Order`](crate::Order) can have.
    pub const OF_AN_ORDER: Self = Self(Self::LONG.0 | Self::CANCEL_RESTING.0 | Self::WARM_UP.0);

    /// Those that are also in `flags`.
    #[inline]
    pub const fn among(self, flags: Self) -> Self {
        Self(self.0 & flags.0)
    }

    /// Whether any of `flags` is set.
    #[inline]
    pub const fn has(self, flags: Self) -> bool {
        self.0 & flags.0 != 0
    }

    #[inline]
    pub fn set(&mut self, flags: Self, on: bool) {
        self.0 = if on { self.0 | flags.0 } else { self.0 & !flags.0 };
    }
}

/// One ring slot. Enumerated fields hold the wire's codes. Its layout is part of the journal's format.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Command {
    pub id: u64,
    pub instrument: u64,
    pub price: i64,
    pub stop: i64,
    pub qty: i32,
    pub max_show: i32,
    /// The session, trader or broadcast that a service request is about. In the ring, a request about orders has here
    /// the low bits of the time of the strategy's call.
    pub subject: u32,
    pub protection_bps: u16,
    pub flags: Flags,
    pub cmd: u8,
    pub side: u8,
    pub ord_type: u8,
    pub tif: u8,
    pub profile: u8,
    pub segment: u8,
    /// How many commands follow as this one's legs or quote sides, as a new order's client, or as an armed order's trigger and client.
    pub parts: u8,
    /// In the journal, 1 for a new order whose client is not its profile's. Its message then has the code.
    pub names_client: u8,
}

const _: () = assert!(size_of::<Command>() == boltline_rings::MAX_MESSAGE_BYTES);

impl Command {
    #[inline]
    pub const fn new(cmd: Cmd, id: u64) -> Self {
        Self {
            id,
            instrument: ANY_INSTRUMENT,
            price: NO_PRICE,
            stop: NO_PRICE,
            qty: 0,
            max_show: 0,
            subject: 0,
            protection_bps: 0,
            flags: Flags::NONE,
            cmd: cmd as u8,
            side: 0,
            ord_type: ord_type::LIMIT,
            tif: time_in_force::DAY,
            profile: 0,
            segment: ANY_SEGMENT,
            parts: 0,
            names_client: 0,
        }
    }

    /// The part that follows a new order to name its client.
    pub fn naming(client: ClientCode) -> Self {
        let (instrument, subject) = client.to_words();
        Self { instrument, subject, ..Self::default() }
    }

    /// What [`naming`](Self::naming) was given.
    pub fn client(&self) -> Option<ClientCode> {
        ClientCode::from_words((self.instrument, self.subject))
    }

    #[inline]
    pub fn on(self, instrument: InstrumentId) -> Self {
        let InstrumentName { id: instrument, segment } = InstrumentName::of(instrument);
        Self { instrument, segment, ..self }
    }

    #[inline]
    pub fn side(self, side: Side) -> Self {
        Self { side: wire_side(side), ..self }
    }

    #[inline]
    pub fn cmd(&self) -> Option<Cmd> {
        Cmd::from_u8(self.cmd)
    }

    /// Whether it is a mass quote with these parts, or a declaration, that wants nothing in the book.
    #[inline]
    pub fn only_pulls(&self, parts: &[Self]) -> bool {
        match self.cmd() {
            Some(Cmd::Quote) => !parts.is_empty() && parts.iter().all(|part| part.qty == 0),
            Some(Cmd::Declare) => Wanted::of(self).is_nothing(),
            _ => false,
        }
    }

    /// Whether its `subject` is free for the time of the call.
    #[inline]
    pub fn is_timed(&self) -> bool {
        (Cmd::New as u8..=Cmd::Quote as u8).contains(&self.cmd)
    }

    #[inline]
    pub fn is_plain_limit(&self) -> bool {
        self.ord_type == ord_type::LIMIT && self.stop == NO_PRICE
    }

    #[inline]
    pub fn name(&self) -> InstrumentName {
        InstrumentName { id: self.instrument, segment: self.segment }
    }

    /// Stands for this request, which the router has refused.
    pub fn refused(self, refusal: Refusal) -> Self {
        let ([a, b, c], limit, _) = refusal.to_parts();
        Self { cmd: 0, subject: u32::from_le_bytes([a, b, c, self.cmd]), price: limit, parts: 0, ..self }
    }

    /// What [`refused`](Self::refused) was given.
    pub fn refusal(&self) -> Option<(Cmd, Refusal)> {
        let [a, b, c, cmd] = self.subject.to_le_bytes();
        Cmd::from_u8(cmd).zip(Refusal::from_parts([a, b, c], self.price, 0))
    }

    /// The scope of a cancellation, as [`Scope::write`] left it.
    pub fn scope(&self) -> Scope {
        Scope {
            instrument: (self.instrument != ANY_INSTRUMENT).then_some(self.instrument),
            product: (self.qty != i32::MIN).then_some(self.qty),
            session: self.price.try_into().ok(),
            trader: self.stop.try_into().ok(),
        }
    }
}

/// A quantity that the wire cannot carry becomes one that every check refuses.
#[inline]
pub(crate) fn wire_qty(qty: Qty) -> i32 {
    qty.get().try_into().unwrap_or(-1)
}

#[inline]
pub(crate) fn wire_side(side: Side) -> u8 {
    match side {
        Side::Buy => side::BUY,
        Side::Sell => side::SELL,
    }
}

/// The way in which a wire side moves the position: a recall buys, and an early return sells.
#[inline]
pub(crate) fn side_of(code: u8) -> Side {
    if code & 1 == 1 { Side::Buy } else { Side::Sell }
}
