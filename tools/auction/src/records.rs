//! What the exchange tells of an auction. Its text has had control characters escaped.

use std::fmt;

use boltline_market::{Price, Qty};
use serde::{Serialize, Serializer};

use crate::wire::{
    MasterHead, OfferRecord, PictureRecord, PictureReply, PicturesHead, Rung, ScripRecord, Stamp, TradeRecord,
};

/// A date and a time of day by the exchange's clock, with no time zone.
pub type DateTime = jiff::civil::DateTime;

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
    ($($(#[$doc:meta])* $name:ident { $($(#[$about:meta])* $field:ident: $kind:ty $(=> $lent:ty)?,)* })*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug, PartialEq, Eq, Serialize)]
        pub struct $name {
            $(pub(crate) $field: $kind,)*
        }

        impl $name {
            $(records!(@getter $(#[$about])* $field: $kind $(=> $lent)?);)*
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
        client: String => &str,
        /// The OfferTag.
        tag: i32,
        /// Its last change, unless the exchange gave no valid time.
        time: Option<DateTime>,
    }

    /// A sale in an auction.
    Trade {
        /// The auction number.
        auction: i16,
        /// The auction's notice number.
        notice: String => &str,
        /// Whose offer it was. An admin is told of all the member's traders.
        trader: u32,
        /// The offer that was taken.
        offer_id: OfferId,
        /// The scrip code.
        scrip: u32,
        /// How much was sold.
        qty: Qty,
        /// The price.
        price: Price,
        /// The client code.
        client: String => &str,
        /// The offer's tag.
        tag: i32,
        /// When it was made, unless the exchange gave no valid time.
        time: Option<DateTime>,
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

fn units(qty: i32) -> Qty {
    Qty::new(qty.into())
}

fn unless_zero(rate: i32) -> Option<Price> {
    (rate != 0).then(|| Price::paise(rate))
}

fn levels(ladder: &[Rung]) -> Vec<Level> {
    let filled = ladder.iter().filter(|rung| **rung != Rung::default());
    filled.map(|rung| Level { price: Price::paise(rung.rate), qty: units(rung.qty) }).collect()
}

impl Stamp {
    pub(crate) fn to_time(&self) -> Option<DateTime> {
        let [month, day, hour, minute, second] =
            [self.month, self.day, self.hour, self.minute, self.second].map(u8::cast_signed);
        DateTime::new(1900 + i16::from(self.year), month, day, hour, minute, second, 0).ok()
    }
}

impl Auction {
    pub(crate) fn new(head: &MasterHead, records: &[ScripRecord]) -> Self {
        let mut scrips: Vec<Scrip> = records.iter().map(Scrip::new).collect();
        scrips.sort_by_key(Scrip::code);
        Self { number: head.auction, settlement: head.settlement, notice: head.notice.to_string(), scrips }
    }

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

impl Scrip {
    fn new(record: &ScripRecord) -> Self {
        Self {
            code: record.scrip,
            symbol: record.symbol.to_string(),
            name: record.name.to_string(),
            group: record.group.to_string(),
            qty: units(record.qty),
            lot: units(record.lot),
            tick: Price::paise(record.tick.into()),
            floor: Price::paise(record.floor),
            ceiling: Price::paise(record.ceiling),
            close: Price::paise(record.close),
            hawala: Price::paise(record.hawala),
        }
    }
}

impl Offer {
    pub(crate) fn new(record: &OfferRecord) -> Self {
        Self {
            offer_id: OfferId(record.offer_id),
            scrip: record.scrip,
            qty: units(record.qty),
            price: Price::paise(record.rate),
            client: record.client.to_string(),
            tag: record.tag,
            time: record.time.to_time(),
        }
    }
}

impl Trade {
    pub(crate) fn new(record: &TradeRecord) -> Self {
        Self {
            auction: record.auction,
            notice: record.notice.to_string(),
            trader: record.trader,
            offer_id: OfferId(record.offer_id.into()),
            scrip: record.scrip,
            qty: units(record.qty),
            price: Price::paise(record.rate),
            client: record.client.to_string(),
            tag: record.tag,
            time: record.time.to_time(),
        }
    }
}

impl Picture {
    pub(crate) fn broadcast(head: &PicturesHead, record: &PictureRecord) -> Self {
        Self {
            auction: head.auction,
            notice: head.notice.to_string(),
            session: Session(head.session),
            scrip: record.scrip,
            qty: units(record.qty),
            offered: units(record.offered),
            floor: Price::paise(record.floor),
            ceiling: Price::paise(record.ceiling),
            lowest: unless_zero(record.lowest),
            cut_off: unless_zero(record.cut_off),
            levels: levels(&record.ladder),
        }
    }

    pub(crate) fn replied(reply: &PictureReply) -> Self {
        let PictureReply { auction, session, notice, scrip, qty, ceiling, floor, lowest, offered, .. } = *reply;
        let record =
            PictureRecord { scrip, qty, ceiling, floor, cut_off: 0, lowest, offered, ladder: reply.ladder.clone() };
        Self::broadcast(&PicturesHead { auction, session, notice, ..PicturesHead::default() }, &record)
    }
}
