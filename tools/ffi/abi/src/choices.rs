//! The enumerated fields that a strategy sets. C can put any number in one, so each is a number here too, and is
//! checked on its way to the library's enum.

use boltline::{
    Broadcast, Idle, InstrumentId, Lending, Mode, OrderType, Price, QuoteSize, Segment, SelfTrade, Side, TimeInForce,
};

use crate::result::{Outcome, invalid};

/// Which way an order trades.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineSide(pub(crate) u8);

impl BoltlineSide {
    pub const BUY: Self = Self(1);
    pub const SELL: Self = Self(2);
}

/// One of BSE's markets. In a request, 0 will do unless two segments share the instrument's number.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineSegment(pub(crate) u8);

impl BoltlineSegment {
    pub const EQUITY: Self = Self(1);
    pub const EQUITY_DERIVATIVES: Self = Self(2);
    pub const CURRENCY: Self = Self(3);
    pub const COMMODITY: Self = Self(4);
}

/// An order's type, with the fields that it takes. The others must be 0.
/// 0 is a limit order, and in a replace keeps the order's type.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineOrderType(pub(crate) u8);

impl BoltlineOrderType {
    /// `price`.
    pub const LIMIT: Self = Self(1);
    /// `protection_bps`.
    pub const MARKET: Self = Self(2);
    /// `trigger` and `price`.
    pub const STOP_LIMIT: Self = Self(3);
    /// `trigger` and `protection_bps`.
    pub const STOP_MARKET: Self = Self(4);
    /// `price` and `trigger`.
    pub const OCO: Self = Self(5);
    /// `price`.
    pub const BLOCK_DEAL: Self = Self(6);
}

/// How long an order lives. 0 is `DAY`, and in a replace keeps the order's.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineTimeInForce(pub(crate) u8);

impl BoltlineTimeInForce {
    pub const DAY: Self = Self(1);
    pub const SESSION: Self = Self(2);
    pub const IOC: Self = Self(3);
}

/// Which order gives way in a self-trade.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineSelfTrade(pub(crate) u8);

impl BoltlineSelfTrade {
    pub const CANCEL_INCOMING: Self = Self(0);
    pub const CANCEL_RESTING: Self = Self(1);
}

/// Securities lending and borrowing: a buy can be a recall, and a sell an early return. 0 is neither.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineLending(pub(crate) u8);

impl BoltlineLending {
    pub const RECALL: Self = Self(1);
    pub const EARLY_RETURN: Self = Self(2);
}

/// What the quantities of a mass quote mean.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineQuoteSize(pub(crate) u8);

impl BoltlineQuoteSize {
    /// This much is open, whatever has traded before.
    pub const OPEN: Self = Self(0);
    /// This much in all, less what the side has traded.
    pub const TOTAL: Self = Self(1);
}

/// What a session can subscribe to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineBroadcast(pub(crate) u8);

impl BoltlineBroadcast {
    pub const TRADES: Self = Self(1);
    pub const TRADE_ENHANCEMENT: Self = Self(2);
    pub const NEWS: Self = Self(3);
    pub const LISTENER: Self = Self(4);
}

/// What the firm, or one strategy, may do. Cancels work in every mode.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineMode(pub(crate) u8);

impl BoltlineMode {
    pub const ACTIVE: Self = Self(0);
    pub const REDUCE_ONLY: Self = Self(1);
    pub const HALTED: Self = Self(2);
}

/// How `boltline_wait` waits.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineIdle(pub(crate) u8);

impl BoltlineIdle {
    pub const SPIN: Self = Self(1);
    pub const PARK: Self = Self(2);
}

/// Gives each type a `get`, which refuses a number that is not listed.
macro_rules! meanings {
    ($($name:ident($field:literal) -> $meaning:ty { $($number:pat => $value:expr,)* })*) => {$(
        impl $name {
            #[inline]
            pub(crate) fn get(self) -> Outcome<$meaning> {
                match self {
                    $($number => Ok($value),)*
                    Self(number) => Err(meaningless($field, number, stringify!($name))),
                }
            }
        }
    )*};
}

#[cold]
fn meaningless(field: &str, number: u8, name: &str) -> crate::BoltlineResult {
    invalid(format_args!("{field}: {number} is not a {name}"))
}

meanings! {
    BoltlineSide("side") -> Side {
        Self::BUY => Side::Buy,
        Self::SELL => Side::Sell,
    }
    BoltlineSegment("segment") -> Option<Segment> {
        Self(0) => None,
        Self::EQUITY => Some(Segment::Equity),
        Self::EQUITY_DERIVATIVES => Some(Segment::EquityDerivatives),
        Self::CURRENCY => Some(Segment::Currency),
        Self::COMMODITY => Some(Segment::Commodity),
    }
    BoltlineTimeInForce("tif") -> Option<TimeInForce> {
        Self(0) => None,
        Self::DAY => Some(TimeInForce::Day),
        Self::SESSION => Some(TimeInForce::Session),
        Self::IOC => Some(TimeInForce::Ioc),
    }
    BoltlineSelfTrade("self_trade") -> SelfTrade {
        Self::CANCEL_INCOMING => SelfTrade::CancelIncoming,
        Self::CANCEL_RESTING => SelfTrade::CancelResting,
    }
    BoltlineLending("lending") -> Option<Lending> {
        Self(0) => None,
        Self::RECALL => Some(Lending::Recall),
        Self::EARLY_RETURN => Some(Lending::EarlyReturn),
    }
    BoltlineQuoteSize("quote_size") -> QuoteSize {
        Self::OPEN => QuoteSize::Open,
        Self::TOTAL => QuoteSize::Total,
    }
    BoltlineBroadcast("broadcast") -> Broadcast {
        Self::TRADES => Broadcast::Trades,
        Self::TRADE_ENHANCEMENT => Broadcast::TradeEnhancement,
        Self::NEWS => Broadcast::News,
        Self::LISTENER => Broadcast::Listener,
    }
    BoltlineMode("mode") -> Mode {
        Self::ACTIVE => Mode::Active,
        Self::REDUCE_ONLY => Mode::ReduceOnly,
        Self::HALTED => Mode::Halted,
    }
    BoltlineIdle("idle") -> Idle {
        Self::SPIN => Idle::Spin,
        Self::PARK => Idle::Park,
    }
}

impl BoltlineSide {
    pub(crate) fn of(side: Side) -> Self {
        if side == Side::Buy { Self::BUY } else { Self::SELL }
    }
}

impl BoltlineSegment {
    pub(crate) fn of(instrument: InstrumentId) -> Self {
        Self(instrument.segment().map_or(0, |segment| segment as u8 + 1))
    }

    #[inline]
    pub(crate) fn instrument(self, number: u64) -> Outcome<InstrumentId> {
        let bare = InstrumentId::new(number);
        Ok(self.get()?.map_or(bare, |segment| bare.in_segment(segment)))
    }

    /// A segment alone is refused, since whoever set it meant to narrow the request down.
    pub(crate) fn optional_instrument(self, number: u64) -> Outcome<Option<InstrumentId>> {
        match self.instrument(number)? {
            instrument if number != 0 => Ok(Some(instrument)),
            _ if self.0 == 0 => Ok(None),
            _ => Err(invalid("segment: it only qualifies an instrument, and there is none")),
        }
    }
}

impl BoltlineOrderType {
    /// A price that the type has no use for is refused, since whoever set it meant another order.
    #[inline]
    pub(crate) fn with_prices(self, price: i64, trigger: i64, protection_bps: u16) -> Outcome<OrderType> {
        let are_set = [price != 0, trigger != 0, protection_bps != 0];
        let (price, trigger) = (Price::from_raw(price), Price::from_raw(trigger));
        let (order_type, are_used) = match self {
            Self(0) | Self::LIMIT => (OrderType::Limit { price }, [true, false, false]),
            Self::MARKET => (OrderType::Market { protection_bps }, [false, false, true]),
            Self::STOP_LIMIT => (OrderType::StopLimit { trigger, price }, [true, true, false]),
            Self::STOP_MARKET => (OrderType::StopMarket { trigger, protection_bps }, [false, true, true]),
            Self::OCO => (OrderType::Oco { price, trigger }, [true, true, false]),
            Self::BLOCK_DEAL => (OrderType::BlockDeal { price }, [true, false, false]),
            Self(number) => return Err(meaningless("type", number, "BoltlineOrderType")),
        };
        match (0..3).find(|&n| are_set[n] && !are_used[n]).map(|n| ["price", "trigger", "protection_bps"][n]) {
            Some(field) => Err(invalid(format_args!("{field}: it does not go with this type"))),
            None => Ok(order_type),
        }
    }
}

/// The yes-or-no options of a request, joined with `|`. Each struct takes only its own.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineFlag(pub(crate) u16);

impl BoltlineFlag {
    /// An order outlives the session. It is then standard.
    pub const PERSISTENT: Self = Self(1 << 0);
    /// The exchange keeps an order's whole history. It needs an LF session.
    pub const STANDARD: Self = Self(1 << 1);
    /// An order is cancelled if it would trade on entry.
    pub const BOOK_OR_CANCEL: Self = Self(1 << 2);
    /// An order is marked as a rollover.
    pub const ROLLOVER: Self = Self(1 << 3);
    /// A replace may later make an order a market order.
    pub const CONVERTIBLE: Self = Self(1 << 4);
    /// If a replace fails, the order is cancelled.
    pub const OR_CANCEL: Self = Self(1 << 5);
    /// A replace changes `max_show`, even to 0.
    pub const SET_MAX_SHOW: Self = Self(1 << 6);
    /// A multi-leg order trades the whole of every leg, or nothing.
    pub const ALL_OR_NONE: Self = Self(1 << 7);
    /// A quote leaves the bid as it is.
    pub const KEEP_BID: Self = Self(1 << 8);
    /// A quote leaves the offer as it is.
    pub const KEEP_OFFER: Self = Self(1 << 9);
    /// A selection leaves the quotes.
    pub const ORDERS_ONLY: Self = Self(1 << 10);
    /// A selection leaves the orders.
    pub const QUOTES_ONLY: Self = Self(1 << 11);
    /// A mass cancellation reaches all the business unit's sessions.
    pub const ALL_SESSIONS: Self = Self(1 << 12);
    /// A mass cancellation is of a product's quotes, in place of its orders.
    pub const QUOTES: Self = Self(1 << 13);
    /// A watch also gives a `MARKET_TRADE` event at the first sign of each trade.
    pub const TRADES: Self = Self(1 << 14);

    /// Whether each of `known` is set. Any other is refused.
    #[inline]
    pub(crate) fn split<const N: usize>(self, known: [Self; N]) -> Outcome<[bool; N]> {
        match known.iter().fold(self.0, |rest, flag| rest & !flag.0) {
            0 => Ok(known.map(|flag| self.0 & flag.0 != 0)),
            rest => Err(invalid(format_args!("flags: {rest:#x} means nothing in this struct"))),
        }
    }
}
