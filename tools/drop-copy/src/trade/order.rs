//! What a trade message says about the order that traded.

use std::fmt;

use serde::{Serialize, Serializer};

/// The terms and the state of an order. It is serialised as a list of names, such as `["day", "traded"]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct OrderFlags(u16);

macro_rules! order_flags {
    ($($(#[$doc:meta])* $flag:ident = $bit:literal, $name:literal;)*) => {
        impl OrderFlags {
            $($(#[$doc])* pub const $flag: OrderFlags = OrderFlags(1 << $bit);)*

            const NAMED: &[(OrderFlags, &str)] = &[$((OrderFlags::$flag, $name)),*];
        }
    };
}

order_flags! {
    /// At the opening price.
    ATO = 15, "ato";
    /// At the market price.
    MARKET = 14, "market";
    /// A stop-loss order.
    ON_STOP = 13, "on_stop";
    /// Good for the day.
    DAY = 12, "day";
    /// Good till cancelled.
    GTC = 11, "gtc";
    /// Immediate or cancel.
    IOC = 10, "ioc";
    /// All or none.
    AON = 9, "aon";
    /// It has a minimum fill.
    MINIMUM_FILL = 8, "minimum_fill";
    /// The exchange's MatchedInd.
    MATCHED = 7, "matched";
    /// It has traded.
    TRADED = 6, "traded";
    /// It has been modified.
    MODIFIED = 5, "modified";
    /// The exchange froze it.
    FROZEN = 4, "frozen";
    /// It traded in the pre-open, or in call auction 2.
    PREOPEN = 3, "preopen";
}

impl OrderFlags {
    /// Keeps only the bits that have a name.
    pub(crate) fn from_bits(bits: u16) -> OrderFlags {
        OrderFlags(Self::NAMED.iter().map(|(flag, _)| flag.0 & bits).sum())
    }

    pub(crate) const fn bits(self) -> u16 {
        self.0
    }

    /// Whether `flag` is set.
    pub const fn contains(self, flag: OrderFlags) -> bool {
        self.0 & flag.0 == flag.0
    }
}

impl Serialize for OrderFlags {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_seq(Self::NAMED.iter().filter(|(flag, _)| self.contains(*flag)).map(|(_, name)| name))
    }
}

/// The book that an order was in.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum BookType {
    /// The normal market. Trades of call auction 2 have this too, with [`OrderFlags::PREOPEN`].
    RegularLot,
    /// Special terms, in the normal market.
    SpecialTerms,
    /// Stop loss, in the normal market.
    StopLoss,
    /// Negotiated, in the normal market.
    Negotiated,
    /// The odd lot market.
    OddLot,
    /// The spot market.
    Spot,
    /// The auction market.
    Auction,
    /// The call auction 1 market.
    CallAuction1,
    /// The call auction 2 market.
    CallAuction2,
    /// A number that the specification does not list.
    #[serde(untagged)]
    Other(i16),
}

/// On whose behalf an order was entered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Capacity {
    /// A client's.
    Client,
    /// The broker's own.
    Own,
    /// A warehousing order.
    Warehouse,
    /// A number that the specification does not list.
    #[serde(untagged)]
    Other(i16),
}

impl fmt::Display for Capacity {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Capacity::Client => out.pad("client"),
            Capacity::Own => out.pad("own"),
            Capacity::Warehouse => out.pad("warehouse"),
            Capacity::Other(number) => number.fmt(out),
        }
    }
}
