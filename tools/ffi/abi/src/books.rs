//! Watching and reading the market's books.

use boltline::{Book, InstrumentId, Level, OwnOrder, Phase, Price, Qty, Side, Watch};

use crate::event::price_or_none;
use crate::pointers::{Destination, Room, growing, read, unused};
use crate::result::Outcome;
use crate::router::using;
use crate::{BoltlineFlag, BoltlineResult, BoltlineRouter, BoltlineSegment, BoltlineSide, Builder, given};

/// What an instrument's market is doing, as the exchange numbers it. It may send other numbers. 0 is not known yet.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlinePhase(pub(crate) u8);

impl BoltlinePhase {
    /// No orders are taken.
    pub const CLOSED: Self = Self(200);
    /// Orders can only be cancelled.
    pub const RESTRICTED: Self = Self(201);
    /// Orders are taken, and none is matched.
    pub const BOOK: Self = Self(202);
    /// Orders are matched as they come.
    pub const CONTINUOUS: Self = Self(203);
    /// The pre-open. An auction's book can be crossed, and during its freeze no orders are taken.
    pub const OPENING_AUCTION: Self = Self(204);
    pub const OPENING_AUCTION_FREEZE: Self = Self(205);
    /// A periodic call auction.
    pub const INTRADAY_AUCTION: Self = Self(206);
    pub const INTRADAY_AUCTION_FREEZE: Self = Self(207);
    /// The auction that ends a halt.
    pub const CIRCUIT_BREAKER_AUCTION: Self = Self(208);
    pub const CIRCUIT_BREAKER_AUCTION_FREEZE: Self = Self(209);
    pub const CLOSING_AUCTION: Self = Self(210);
    pub const CLOSING_AUCTION_FREEZE: Self = Self(211);
}

/// An instrument whose book the strategy wants to hear of.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineWatch {
    pub size: u32,
    /// How many levels of each side, up to 20. 0 is 5. Fewer are quicker to read.
    pub depth: u32,
    pub instrument: u64,
    /// `TRADES`.
    pub flags: BoltlineFlag,
    pub segment: BoltlineSegment,
    pub reserved: [u8; 5],
}

/// All the orders at one price. It has no `size`, and will never grow.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineLevel {
    pub price: i64,
    /// What is shown, the strategy's own included.
    pub qty: i64,
    pub own_qty: i64,
    pub orders: u32,
    pub reserved: [u8; 4],
}

/// One of the strategy's orders, or a side of its quote, where it stands in the book. It has no `size`, and will never
/// grow.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineOwnOrder {
    /// That of the order or the mass quote, or 0 for a declared quote.
    pub id: u64,
    pub price: i64,
    /// What it shows.
    pub qty: i64,
    /// The shown quantity at the same price that trades before it.
    pub qty_ahead: i64,
    pub side: BoltlineSide,
    pub reserved: [u8; 7],
}

/// The caller's arrays for a book's lists. What does not fit is left out. An array of no items may be null.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineBookRoom {
    pub size: u32,
    pub reserved: [u8; 4],
    /// Each has `max_levels` items, and gets the best level first.
    pub bids: *mut BoltlineLevel,
    pub offers: *mut BoltlineLevel,
    pub max_levels: usize,
    /// It gets the bids, best first, and then the offers. A book lists at most 8, and 2 more for each level of depth.
    pub own_orders: *mut BoltlineOwnOrder,
    pub max_own_orders: usize,
}

/// An instrument's book at the end of a matching event. A price that there is not is `BOLTLINE_NO_PRICE`, and its
/// quantity is then 0.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineBook {
    pub size: u32,
    pub segment: BoltlineSegment,
    pub phase: BoltlinePhase,
    /// The book may be wrong: a message is missing, the feed is silent, or no snapshot has come yet.
    pub stale: bool,
    /// The exchange has halted the product, or suspended the instrument.
    pub halted: bool,
    pub instrument: u64,
    /// The best prices, and the quantities there, if the strategy's own orders are left out.
    pub bid_without_own: i64,
    pub bid_qty_without_own: i64,
    pub offer_without_own: i64,
    pub offer_qty_without_own: i64,
    pub last_price: i64,
    pub last_qty: i64,
    /// The circuit band.
    pub band_low: i64,
    pub band_high: i64,
    /// Limit price protection. A sale below the range or a purchase above it is rejected.
    pub protection_low: i64,
    pub protection_high: i64,
    /// Today's closing price, once there is one.
    pub close: i64,
    pub previous_close: i64,
    /// Where the auction would clear now, and what would trade.
    pub auction_price: i64,
    pub auction_qty: i64,
    /// The best prices as the exchange states them, in an auction that is not crossed or while it shows no orders.
    pub stated_bid: i64,
    pub stated_offer: i64,
    /// When the exchange sent the last message about the instrument, since the Unix epoch.
    pub exchange_time_ns: u64,
    /// How many items were written to each array of the `BoltlineBookRoom`.
    pub bid_count: u32,
    pub offer_count: u32,
    pub own_order_count: u32,
    pub reserved: [u8; 4],
}

growing!(BoltlineWatch = 24, BoltlineBookRoom = 48, BoltlineBook = 168);
const _: () = assert!(size_of::<BoltlineLevel>() == 32 && size_of::<BoltlineOwnOrder>() == 40);

impl BoltlineWatch {
    pub(crate) fn build(&self) -> Outcome<Watch> {
        unused("BoltlineWatch", &self.reserved)?;
        let [trades] = self.flags.split([BoltlineFlag::TRADES])?;
        let watch = Watch::new(self.segment.instrument(self.instrument)?);
        Ok(watch.with(given(self.depth as usize), Watch::depth).when(trades, Watch::trades))
    }
}

fn level(it: &Level) -> BoltlineLevel {
    let (price, qty, own_qty) = (it.price().raw(), it.qty().get(), it.own_qty().get());
    BoltlineLevel { price, qty, own_qty, orders: it.orders(), reserved: [0; 4] }
}

fn own_order(it: &OwnOrder) -> BoltlineOwnOrder {
    let (price, qty, qty_ahead) = (it.price().raw(), it.qty().get(), it.qty_ahead().get());
    BoltlineOwnOrder { id: it.id(), price, qty, qty_ahead, side: BoltlineSide::of(it.side()), reserved: [0; 7] }
}

fn terms(terms: Option<(Price, Qty)>) -> (i64, i64) {
    (price_or_none(terms.map(|(price, _)| price)), terms.map_or(0, |(_, qty)| qty.get()))
}

fn ends(range: Option<(Price, Price)>) -> (i64, i64) {
    (price_or_none(range.map(|(low, _)| low)), price_or_none(range.map(|(_, high)| high)))
}

/// Everywhere that a book is to be written, checked.
struct Places {
    book: Destination<BoltlineBook>,
    depth: usize,
    bids: Room<BoltlineLevel>,
    offers: Room<BoltlineLevel>,
    own_orders: Room<BoltlineOwnOrder>,
}

impl Places {
    #[inline]
    unsafe fn new(room: *const BoltlineBookRoom, out: *mut BoltlineBook) -> Outcome<Self> {
        // SAFETY: The caller's promise covers both structs, and the arrays that the room points to.
        unsafe {
            let room = if room.is_null() { BoltlineBookRoom::default() } else { read(room)? };
            unused("BoltlineBookRoom", &room.reserved)?;
            Ok(Self {
                book: Destination::new(out)?,
                depth: room.max_levels,
                bids: Room::new("bids", room.bids, room.max_levels)?,
                offers: Room::new("offers", room.offers, room.max_levels)?,
                own_orders: Room::new("own_orders", room.own_orders, room.max_own_orders)?,
            })
        }
    }

    #[inline]
    fn write(self, book: &Book) {
        let (bid_without_own, bid_qty_without_own) = terms(book.best_without_own(Side::Buy));
        let (offer_without_own, offer_qty_without_own) = terms(book.best_without_own(Side::Sell));
        let (auction_price, auction_qty) = terms(book.auction());
        let ((band_low, band_high), (protection_low, protection_high)) =
            (ends(book.band()), ends(book.protection_range()));
        self.book.write(&BoltlineBook {
            size: 0,
            segment: BoltlineSegment::of(book.instrument()),
            phase: BoltlinePhase(book.phase().map_or(0, Phase::code)),
            stale: book.is_stale(),
            halted: book.is_halted(),
            instrument: book.instrument().get(),
            bid_without_own,
            bid_qty_without_own,
            offer_without_own,
            offer_qty_without_own,
            last_price: price_or_none(book.last_price()),
            last_qty: book.last_qty().map_or(0, Qty::get),
            band_low,
            band_high,
            protection_low,
            protection_high,
            close: price_or_none(book.close()),
            previous_close: price_or_none(book.previous_close()),
            auction_price,
            auction_qty,
            stated_bid: price_or_none(book.stated_best(Side::Buy)),
            stated_offer: price_or_none(book.stated_best(Side::Sell)),
            exchange_time_ns: book.exchange_time_ns(),
            bid_count: self.bids.fill(book.bids().iter().map(level)) as u32,
            offer_count: self.offers.fill(book.offers().iter().map(level)) as u32,
            own_order_count: self.own_orders.fill(book.own_orders().iter().map(own_order)) as u32,
            reserved: [0; 4],
        });
    }
}

#[cold]
fn unwatched(instrument: InstrumentId) -> BoltlineResult {
    BoltlineResult::NOT_FOUND.because(format_args!("instrument: {instrument} is not watched"))
}

/// Follows an instrument's book. A `BOOK` event comes at once, and again whenever the book has changed, however many
/// times that was since the last. Watching it again changes the depth and the flags.
///
/// It waits for the feed and allocates, so call it before trading. It gives `BOLTLINE_RESULT_CONFIG` if no `[[feed]]`
/// has the instrument, or the depth is too great.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_watch(
    router: Option<&mut BoltlineRouter>,
    watch: *const BoltlineWatch,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    using(router, |it| Ok(it.router.watch(unsafe { read(watch)? }.build()?)?))
}

/// Stops following an instrument's book.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_unwatch(
    router: Option<&mut BoltlineRouter>,
    instrument: u64,
    segment: BoltlineSegment,
) -> BoltlineResult {
    using(router, |it| Ok(it.router.unwatch(segment.instrument(instrument)?)?))
}

/// Copies the latest book of an instrument that is watched. It never waits or allocates. Look at `stale` before trusting
/// it. `room` may be null, if the lists are not wanted.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_book(
    router: Option<&mut BoltlineRouter>,
    instrument: u64,
    segment: BoltlineSegment,
    room: *const BoltlineBookRoom,
    out: *mut BoltlineBook,
) -> BoltlineResult {
    using(router, |it| {
        // SAFETY: The caller's promise is passed on.
        let (places, instrument) = (unsafe { Places::new(room, out)? }, segment.instrument(instrument)?);
        it.router.book(instrument).map(|book| places.write(book)).ok_or_else(|| unwatched(instrument))
    })
}

/// Copies any book of the feeds, watched or not, to the depth of `room->max_levels`, which is at most 1,000. It waits
/// for the feed and allocates, so it is not for the order path. It fails as `boltline_watch` does. `room` may be null.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_fetch_book(
    router: Option<&mut BoltlineRouter>,
    instrument: u64,
    segment: BoltlineSegment,
    room: *const BoltlineBookRoom,
    out: *mut BoltlineBook,
) -> BoltlineResult {
    using(router, |it| {
        // SAFETY: The caller's promise is passed on.
        let places = unsafe { Places::new(room, out)? };
        Ok(it.router.fetch_book(segment.instrument(instrument)?, places.depth).map(|book| places.write(&book))?)
    })
}
