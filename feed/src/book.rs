//! A copy of the top of one book, as a strategy reads it.

use std::fmt;

use boltline_market::{InstrumentId, Price, Qty, Side};
use serde::ser::{Serialize, SerializeStruct, Serializer};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, transmute_mut, transmute_ref};

use crate::books::{Facts, NO_VALUE};
use crate::phase::Phase;

/// The most price levels of a side that can be read.
pub const MAX_DEPTH: usize = 1000;

/// A book has room for this many of the reader's own orders, and for two more with each level of depth.
const LEAST_OWN_ORDERS: usize = 8;

/// All the orders at one price.
#[derive(Clone, Copy, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Level {
    pub(crate) price_raw: i64,
    pub(crate) qty: i64,
    pub(crate) orders: u64,
    pub(crate) own_qty: i64,
}

impl Level {
    /// The price.
    pub fn price(&self) -> Price {
        Price::from_raw(self.price_raw)
    }

    /// The quantity that is shown, the strategy's own included.
    pub fn qty(&self) -> Qty {
        Qty::new(self.qty)
    }

    /// How many orders there are.
    pub fn orders(&self) -> u32 {
        self.orders as u32
    }

    /// How much of the quantity is the strategy's own.
    pub fn own_qty(&self) -> Qty {
        Qty::new(self.own_qty)
    }
}

/// One of the strategy's orders, or a side of its quote, where it stands in the book.
#[derive(Clone, Copy, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct OwnOrder {
    pub(crate) id: u64,
    pub(crate) is_offer: u64,
    pub(crate) price_raw: i64,
    pub(crate) qty: i64,
    pub(crate) qty_ahead: i64,
}

impl OwnOrder {
    /// The strategy's id for the order or the mass quote, or 0 for a declared quote.
    pub fn id(&self) -> u64 {
        self.id
    }

    /// The side.
    pub fn side(&self) -> Side {
        if self.is_offer == 0 { Side::Buy } else { Side::Sell }
    }

    /// The price.
    pub fn price(&self) -> Price {
        Price::from_raw(self.price_raw)
    }

    /// The quantity that it shows.
    pub fn qty(&self) -> Qty {
        Qty::new(self.qty)
    }

    /// The shown quantity at the same price that trades before it.
    pub fn qty_ahead(&self) -> Qty {
        Qty::new(self.qty_ahead)
    }
}

/// The part of a book that has a fixed size. The arrays are bid, then offer.
#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Head {
    pub levels: [u16; 2],
    pub own_orders: u16,
    pub is_good: u8,
    pub is_halted: u8,
    pub facts: Facts,
    /// The best price and its quantity without the reader's orders. The quantity is 0 if there is none.
    pub others: [[i64; 2]; 2],
}

const HEAD_WORDS: usize = size_of::<Head>() / 8;

/// An instrument's book at the end of a matching event: its best levels, the strategy's orders in them, and its prices.
///
/// It serialises as the JSON object that `boltline run` prints.
#[derive(Clone)]
pub struct Book {
    pub(crate) instrument: InstrumentId,
    pub(crate) head: Head,
    /// The bids, then the offers.
    pub(crate) levels: Vec<Level>,
    pub(crate) own: Vec<OwnOrder>,
}

fn price(raw: i64) -> Option<Price> {
    (raw != NO_VALUE).then_some(Price::from_raw(raw))
}

impl Book {
    /// The instrument.
    pub fn instrument(&self) -> InstrumentId {
        self.instrument
    }

    /// Whether the book may be wrong: a message is missing, the feed is silent, or no snapshot has come yet.
    pub fn is_stale(&self) -> bool {
        self.head.is_good == 0
    }

    /// The levels of the buy orders, best first.
    pub fn bids(&self) -> &[Level] {
        &self.levels[..self.head.levels[0].into()]
    }

    /// The levels of the sell orders, best first. In an auction they can be below the bids.
    pub fn offers(&self) -> &[Level] {
        &self.levels[self.head.levels[0].into()..]
    }

    /// The best price of a side, and the quantity there, if the strategy's own orders are left out.
    pub fn best_without_own(&self, side: Side) -> Option<(Price, Qty)> {
        let [price_raw, qty] = self.head.others[usize::from(side == Side::Sell)];
        (qty > 0).then_some((Price::from_raw(price_raw), Qty::new(qty)))
    }

    /// The strategy's orders in these levels: the bids best first, then the offers. There is room for 8, and for 2 more
    /// with each level of depth.
    pub fn own_orders(&self) -> &[OwnOrder] {
        &self.own
    }

    /// The instrument's trading status, once the exchange has given it.
    pub fn phase(&self) -> Option<Phase> {
        self.head.facts.phase()
    }

    /// Whether the exchange has halted the product, or suspended the instrument.
    pub fn is_halted(&self) -> bool {
        self.head.is_halted != 0
    }

    /// The price of the last trade.
    pub fn last_price(&self) -> Option<Price> {
        price(self.head.facts.last_raw)
    }

    /// The quantity of the last trade.
    pub fn last_qty(&self) -> Option<Qty> {
        (self.head.facts.last_qty > 0).then_some(Qty::new(self.head.facts.last_qty))
    }

    /// The lowest and the highest price that the circuit band allows.
    pub fn band(&self) -> Option<(Price, Price)> {
        self.head.facts.band().map(|ends| ends.map(Price::from_raw).into())
    }

    /// The range of limit price protection. A sale below it or a purchase above it is rejected.
    pub fn protection_range(&self) -> Option<(Price, Price)> {
        self.head.facts.protection_range().map(|ends| ends.map(Price::from_raw).into())
    }

    /// Today's closing price, once there is one.
    pub fn close(&self) -> Option<Price> {
        price(self.head.facts.close_raw)
    }

    /// The last trading day's closing price.
    pub fn previous_close(&self) -> Option<Price> {
        price(self.head.facts.previous_close_raw)
    }

    /// The price at which the auction would clear now, and the quantity that would trade.
    pub fn auction(&self) -> Option<(Price, Qty)> {
        price(self.head.facts.auction_raw).map(|price| (price, Qty::new(self.head.facts.auction_qty.max(0))))
    }

    /// The best price of a side as the exchange states it, in an auction that is not crossed or while it shows no orders.
    pub fn stated_best(&self, side: Side) -> Option<Price> {
        price(self.head.facts.stated_best_raw[usize::from(side == Side::Sell)])
    }

    /// When the exchange sent the last message about the instrument, in nanoseconds since the Unix epoch, or 0.
    pub fn exchange_time_ns(&self) -> u64 {
        self.head.facts.time_ns
    }
}

/// For whoever carries a book to another thread or process.
#[doc(hidden)]
impl Book {
    /// A stale and empty book, which can be filled to this depth without allocating.
    pub fn with_depth(depth: usize) -> Self {
        let (levels, own) = (Vec::with_capacity(2 * depth), Vec::with_capacity(Self::most_own_orders(depth)));
        Self { instrument: 0.into(), head: Head { facts: Facts::UNKNOWN, ..Head::new_zeroed() }, levels, own }
    }

    pub(crate) const fn most_own_orders(depth: usize) -> usize {
        LEAST_OWN_ORDERS + 2 * depth
    }

    /// The most words that a book of this depth takes.
    pub const fn most_words(depth: usize) -> usize {
        HEAD_WORDS + (2 * depth * size_of::<Level>() + Self::most_own_orders(depth) * size_of::<OwnOrder>()) / 8
    }

    pub fn mark_stale(&mut self) {
        self.head.is_good = 0;
    }

    /// All of it but the instrument, in three runs.
    #[inline]
    pub fn words(&self) -> [&[u64]; 3] {
        let head: &[u64; HEAD_WORDS] = transmute_ref!(&self.head);
        [head, as_words(&self.levels), as_words(&self.own)]
    }

    /// Takes what [`words`](Self::words) gave, from a function that fills each run in turn. Counts that a book of this
    /// depth cannot have are cut down, so any words are safe.
    #[inline]
    pub fn load(&mut self, instrument: InstrumentId, depth: usize, mut fill: impl FnMut(&mut [u64])) {
        let head: &mut [u64; HEAD_WORDS] = transmute_mut!(&mut self.head);
        fill(head);
        self.instrument = instrument;
        self.head.levels = self.head.levels.map(|count| count.min(depth as u16));
        self.levels.resize(self.head.levels.into_iter().map(usize::from).sum(), Level::new_zeroed());
        self.own.resize(Self::most_own_orders(depth).min(self.head.own_orders.into()), OwnOrder::new_zeroed());
        for run in [self.levels.as_mut_bytes(), self.own.as_mut_bytes()] {
            fill(<[u64]>::mut_from_bytes(run).unwrap_or_default());
        }
    }
}

/// The items are made of words, so the cast never fails.
#[inline]
fn as_words<T: IntoBytes + Immutable>(items: &[T]) -> &[u64] {
    <[u64]>::ref_from_bytes(items.as_bytes()).unwrap_or_default()
}

impl Serialize for Level {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut out = serializer.serialize_struct("Level", 3)?;
        out.serialize_field("price", &self.price())?;
        out.serialize_field("qty", &self.qty)?;
        out.serialize_field("orders", &self.orders)?;
        out.end()
    }
}

impl Serialize for OwnOrder {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut out = serializer.serialize_struct("OwnOrder", 5)?;
        out.serialize_field("id", &self.id)?;
        out.serialize_field("side", &self.side())?;
        out.serialize_field("price", &self.price())?;
        out.serialize_field("qty", &self.qty)?;
        out.serialize_field("qty_ahead", &self.qty_ahead)?;
        out.end()
    }
}

impl Serialize for Book {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        #[derive(serde::Serialize)]
        struct Terms {
            price: Price,
            qty: Qty,
        }
        let terms = |terms: Option<(Price, Qty)>| terms.map(|(price, qty)| Terms { price, qty });
        let mut out = serializer.serialize_struct("Book", 15)?;
        out.serialize_field("instrument", &format_args!("{}", self.instrument.get()))?;
        out.serialize_field("stale", &self.is_stale())?;
        out.serialize_field("state", &self.phase().and_then(Phase::name))?;
        out.serialize_field("halted", &self.is_halted())?;
        out.serialize_field("bids", self.bids())?;
        out.serialize_field("offers", self.offers())?;
        out.serialize_field("last", &self.last_price())?;
        out.serialize_field("last_qty", &self.last_qty())?;
        out.serialize_field("band", &self.band())?;
        out.serialize_field("protection_range", &self.protection_range())?;
        out.serialize_field("auction", &terms(self.auction()))?;
        out.serialize_field("own", &self.own)?;
        out.serialize_field("best_bid_without_own", &terms(self.best_without_own(Side::Buy)))?;
        out.serialize_field("best_offer_without_own", &terms(self.best_without_own(Side::Sell)))?;
        out.serialize_field("exchange_time_ns", &format_args!("{}", self.exchange_time_ns()))?;
        out.end()
    }
}

impl fmt::Debug for Level {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} at {} in {} orders", self.qty, self.price(), self.orders)
    }
}

impl fmt::Debug for OwnOrder {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}: {} {} at {} behind {}", self.id, self.side(), self.qty, self.price(), self.qty_ahead)
    }
}

impl fmt::Debug for Book {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Book")
            .field("instrument", &self.instrument)
            .field("is_stale", &self.is_stale())
            .field("phase", &self.phase())
            .field("bids", &self.bids())
            .field("offers", &self.offers())
            .field("own_orders", &self.own)
            .finish_non_exhaustive()
    }
}
