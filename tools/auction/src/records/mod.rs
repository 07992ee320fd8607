//! What the exchange tells of an auction. Its text has had control characters escaped.

mod from_wire;

use std::fmt;

use boltline_base::Time;
use boltline_market::{Price, Qty};
use serde::{Serialize, Serializer};

/// The stage that an auction is in (§4.23). It is serialised as its number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize)]
#[serde(transparent)]
pub struct Session(pub(crate) i16);

impl Session {
    /// The scrip master can be downloaded.
    pub const SCHEDULED: Self = Self(0);
    /// Offer entry is about to open.
    pub const START: Self = Self(41);
    /// The only session in which offers are added, updated and deleted.
    pub const OFFER_ENTRY: Self = Self(42);
    /// Trades are being made.
    pub const MATCHING: Self = Self(43);
    /// Offers and trades can be looked at.
    pub const MEMBER_QUERY: Self = Self(44);
    /// The day's last auction is over.
    pub const END: Self = Self(45);

    /// The exchange's number for it.
    pub const fn number(self) -> i16 {
        self.0
    }
}

impl fmt::Display for Session {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let name = match *self {
            Self::SCHEDULED => "scheduled",
            Self::START => "start",
            Self::OFFER_ENTRY => "offer entry",
            Self::MATCHING => "matching",
            Self::MEMBER_QUERY => "member query",
            Self::END => "end",
            _ => "unknown",
        };
        write!(out, "{} ({name})", self.0)
    }
}

/// The exchange's number for an offer. It is serialised as a string, since it may have eight bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct OfferId(i64);

impl OfferId {
    /// From the number.
    pub const fn new(id: i64) -> Self {
        Self(id)
    }

    /// The number.
    pub const fn get(self) -> i64 {
        self.0
    }
}

impl fmt::Display for OfferId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

impl Serialize for OfferId {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

/// Declares structs with a getter for each field. `=> Type` makes the getter lend the field as that type.
macro_rules! records {
    ($($(#[$doc:meta])* $name:ident { $($(#[doc = $about:literal])* $(#[serde($how:meta)])? $field:ident: $kind:ty $(=> $lent:ty)?,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Serialize)]
        pub struct $name {
            $($(#[serde($how)])? pub(crate) $field: $kind,)*
        }

        impl $name {
            $(records!(@getter $(#[doc = $about])* $field: $kind $(=> $lent)?);)*
        }
    )*};
    (@getter $(#[$about:meta])* $field:ident: $kind:ty) => {
        $(#[$about])*
        pub fn $field(&self) -> $kind {
            self.$field
        }
    };
    (@getter $(#[$about:meta])* $field:ident: $kind:ty => $lent:ty) => {
        $(#[$about])*
        pub fn $field(&self) -> $lent {
            &self.$field
        }
    };
}

records! {
    /// One auction and its scrip master.
    Auction {
        /// The auction number.
        number: i16,
        /// The settlement whose shortages are bought in.
        settlement: i16,
        /// The notice number, which every offer carries.
        notice: String => &str,
        /// In the order of their codes.
        scrips: Vec<Scrip> => &[Scrip],
    }

    /// A scrip that is short, and the terms on which it may be offered.
    Scrip {
        /// The scrip code.
        code: u32,
        /// The scrip id, such as `ASTER`.
        symbol: String => &str,
        /// The company's name, cut short.
        name: String => &str,
        /// The scrip's group.
        group: String => &str,
        /// How much the exchange wants to buy.
        qty: Qty,
        /// An offer is a whole number of these.
        lot: Qty,
        /// A price is a whole number of these.
        tick: Price,
        /// The lowest price.
        floor: Price,
        /// The highest price.
        ceiling: Price,
        /// The previous day's close.
        close: Price,
        /// The hawala rate.
        hawala: Price,
    }

    /// An offer that the exchange holds.
    Offer {
        /// What an update or a deletion names.
        offer_id: OfferId,
        /// The scrip code.
        scrip: u32,
        /// How much is offered.
        qty: Qty,
        /// The price asked.
        price: Price,
        /// The client code.
        client_code: String => &str,
        /// The OfferTag.
        tag: i32,
        /// Its last change, unless the exchange gave no valid time.
        time: Option<Time>,
    }

    /// A sale in an auction.
    Trade {
        /// The auction number.
        auction: i16,
        /// The auction's notice number.
        notice: String => &str,
        /// Whose offer it was. An admin is told of all the member's traders.
        trader_id: u32,
        /// The part of an offer that was taken: its quantity, price and time are the trade's.
        #[serde(flatten)]
        sold: Offer => &Offer,
    }

    /// What all members together have offered in one scrip.
    Picture {
        /// The auction number.
        auction: i16,
        /// The auction's notice number.
        notice: String => &str,
        /// The session in which it was taken.
        session: Session,
        /// The scrip code.
        scrip: u32,
        /// How much the exchange wants to buy.
        qty: Qty,
        /// How much is offered.
        offered: Qty,
        /// The lowest price allowed.
        floor: Price,
        /// The highest price allowed.
        ceiling: Price,
        /// The lowest price offered, if the exchange gives one.
        lowest: Option<Price>,
        /// The cut-off rate, which only a broadcast has.
        cut_off: Option<Price>,
        /// Up to five likely cut-off rates.
        levels: Vec<Level> => &[Level],
    }

    /// A likely cut-off rate.
    Level {
        /// The rate.
        price: Price,
        /// The quantity offered at or below it.
        qty: Qty,
    }
}

impl Auction {
    /// The scrip with this code.
    pub fn scrip(&self, code: u32) -> Option<&Scrip> {
        self.scrips.binary_search_by_key(&code, Scrip::code).ok().map(|place| &self.scrips[place])
    }

    /// The scrip with this code, or else the only one with this symbol in any letter case.
    pub fn find(&self, code_or_symbol: &str) -> Option<&Scrip> {
        let mut named = self.scrips.iter().filter(|scrip| scrip.symbol.eq_ignore_ascii_case(code_or_symbol));
        let by_code = code_or_symbol.parse().ok().and_then(|code| self.scrip(code));
        by_code.or_else(|| named.next().filter(|_| !code_or_symbol.is_empty() && named.next().is_none()))
    }
}
