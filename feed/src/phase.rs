//! What an instrument's market is doing.

use std::fmt;

/// An instrument's trading status, SecurityTradingStatus. Compare it with the constants: the exchange may send others.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Phase(u8);

macro_rules! phases {
    ($($(#[$doc:meta])* $constant:ident = $code:literal $name:literal;)*) => {
        impl Phase {
            $($(#[$doc])* pub const $constant: Self = Self($code);)*

            /// Its name in JSON, such as `continuous`. `None` for a code that is not known.
            pub const fn name(self) -> Option<&'static str> {
                match self.0 {
                    $($code => Some($name),)*
                    _ => None,
                }
            }
        }
    };
}

phases! {
    /// No orders are taken.
    CLOSED = 200 "closed";
    /// Orders can only be cancelled.
    RESTRICTED = 201 "restricted";
    /// Orders are taken, and none is matched.
    BOOK = 202 "book";
    /// Orders are matched as they come.
    CONTINUOUS = 203 "continuous";
    /// The pre-open.
    OPENING_AUCTION = 204 "opening_auction";
    /// The pre-open is being matched.
    OPENING_AUCTION_FREEZE = 205 "opening_auction_freeze";
    /// A periodic call auction.
    INTRADAY_AUCTION = 206 "intraday_auction";
    /// A periodic call auction is being matched.
    INTRADAY_AUCTION_FREEZE = 207 "intraday_auction_freeze";
    /// The auction that ends a halt.
    CIRCUIT_BREAKER_AUCTION = 208 "circuit_breaker_auction";
    /// The auction that ends a halt is being matched.
    CIRCUIT_BREAKER_AUCTION_FREEZE = 209 "circuit_breaker_auction_freeze";
    /// The closing auction.
    CLOSING_AUCTION = 210 "closing_auction";
    /// The closing auction is being matched.
    CLOSING_AUCTION_FREEZE = 211 "closing_auction_freeze";
}

impl Phase {
    /// The phase with the exchange's code. All ones is no value.
    pub const fn from_code(code: u8) -> Option<Self> {
        if code == u8::MAX { None } else { Some(Self(code)) }
    }

    /// The exchange's code.
    pub const fn code(self) -> u8 {
        self.0
    }

    /// Whether it is an auction, frozen or not. The book can then be crossed.
    pub const fn is_auction(self) -> bool {
        Self::OPENING_AUCTION.0 <= self.0 && self.0 <= Self::CLOSING_AUCTION_FREEZE.0
    }

    /// Whether the exchange takes new orders. A phase that is not known is left for the exchange to judge.
    pub const fn takes_orders(self) -> bool {
        let is_frozen = self.is_auction() && self.0 % 2 == 1;
        !is_frozen && !matches!(self, Self::CLOSED | Self::RESTRICTED)
    }
}

impl fmt::Display for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.name() {
            Some(name) => f.pad(name),
            None => self.0.fmt(f),
        }
    }
}

impl fmt::Debug for Phase {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Phase({self})")
    }
}
