//! Mass quotes, and declared ones.

use std::time::Duration;

use boltline::{Declaration, MassQuote, Price, Qty, Quote};

use crate::instruments::unknown;
use crate::names::Names;
use crate::pointers::{growing, read, read_each, unused};
use crate::result::{Outcome, invalid};
use crate::router::{MOST_QUOTES, using};
use crate::{
    BoltlineFlag, BoltlineProfile, BoltlineQuoteSize, BoltlineResult, BoltlineRouter, BoltlineSegment,
    BoltlineSelfTrade, BoltlineSession, Builder, given,
};

/// The bid and the offer for one instrument, in a mass quote. A quantity of 0 pulls that side.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineQuote {
    pub size: u32,
    /// `KEEP_BID` and `KEEP_OFFER`.
    pub flags: BoltlineFlag,
    pub segment: BoltlineSegment,
    pub reserved: [u8; 1],
    pub instrument: u64,
    pub bid_qty: i64,
    pub bid_price: i64,
    pub offer_qty: i64,
    pub offer_price: i64,
}

/// One to 100 quotes in instruments of one product. It is checked, and refused, as a whole.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineMassQuote {
    pub size: u32,
    pub quote_size: BoltlineQuoteSize,
    pub self_trade: BoltlineSelfTrade,
    pub profile: BoltlineProfile,
    pub session: BoltlineSession,
    /// From the same numbers as those of orders.
    pub id: u64,
    pub quotes: *const BoltlineQuote,
    pub quote_count: usize,
}

/// The bid and the offer wanted in one instrument. The quantities are what should be open, and 0 is not wanted.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct BoltlineDeclaration {
    pub size: u32,
    /// The quote is pulled after this long, unless it has been declared again. 0 is never.
    pub expires_in_ms: u32,
    pub instrument: u64,
    pub bid_qty: i64,
    pub bid_price: i64,
    pub offer_qty: i64,
    pub offer_price: i64,
    pub segment: BoltlineSegment,
    /// When the throttle is short, the time for which this quote is out of date counts `1 + priority` times.
    pub priority: u8,
    pub profile: BoltlineProfile,
    pub session: BoltlineSession,
    /// It comes back on the quote's fills.
    pub tag: u32,
}

growing!(BoltlineQuote = 48, BoltlineMassQuote = 32, BoltlineDeclaration = 56);

impl BoltlineQuote {
    fn build(&self) -> Outcome<Quote> {
        unused("BoltlineQuote", &self.reserved)?;
        let [keeps_bid, keeps_offer] = self.flags.split([BoltlineFlag::KEEP_BID, BoltlineFlag::KEEP_OFFER])?;
        if keeps_bid && self.bid_qty != 0 || keeps_offer && self.offer_qty != 0 {
            return Err(invalid("flags: a side that is kept cannot have a quantity"));
        }
        Ok(Quote::new(self.segment.instrument(self.instrument)?)
            .when(!keeps_bid, |quote| quote.bid(Qty::new(self.bid_qty), Price::from_raw(self.bid_price)))
            .when(!keeps_offer, |quote| quote.offer(Qty::new(self.offer_qty), Price::from_raw(self.offer_price))))
    }
}

impl BoltlineMassQuote {
    pub(crate) unsafe fn build<'a>(&self, names: &Names, quotes: &'a mut Vec<Quote>) -> Outcome<MassQuote<'a>> {
        quotes.clear();
        let take = |quote: BoltlineQuote| quote.build().map(|quote| quotes.push(quote));
        // SAFETY: The caller's promise is passed on.
        unsafe { read_each(("quotes", MOST_QUOTES), (self.quotes, self.quote_count), take)? };
        Ok(MassQuote::new(self.id, quotes)
            .size(self.quote_size.get()?)
            .self_trade(self.self_trade.get()?)
            .with(names.profile(self.profile)?, MassQuote::profile)
            .with(names.via(self.session)?, MassQuote::session))
    }
}

impl BoltlineDeclaration {
    pub(crate) fn build(&self, names: &Names) -> Outcome<Declaration> {
        let quote = Quote::new(self.segment.instrument(self.instrument)?)
            .with(given(self.bid_qty), |quote, qty| quote.bid(Qty::new(qty), Price::from_raw(self.bid_price)))
            .with(given(self.offer_qty), |quote, qty| quote.offer(Qty::new(qty), Price::from_raw(self.offer_price)));
        Ok(Declaration::new(quote)
            .priority(self.priority)
            .tag(self.tag)
            .with(given(self.expires_in_ms.into()).map(Duration::from_millis), Declaration::expires_in)
            .with(names.profile(self.profile)?, Declaration::profile)
            .with(names.via(self.session)?, Declaration::session))
    }
}

/// Sends a mass quote. It is answered by `QUOTE_ACCEPTED`, or by `DONE` if it only pulls.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_quote(
    router: Option<&mut BoltlineRouter>,
    quotes: *const BoltlineMassQuote,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    using(router, |it| Ok(it.router.quote(unsafe { read(quotes)?.build(&it.names, &mut it.parts.quotes)? })?))
}

/// States the quote that is wanted, in place of any earlier one. Call it as often as you like: the engine brings the
/// exchange to the latest one within the throttle. Its events have `id` 0.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_declare(
    router: Option<&mut BoltlineRouter>,
    declaration: *const BoltlineDeclaration,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    using(router, |it| Ok(it.router.declare(unsafe { read(declaration)? }.build(&it.names)?)?))
}

/// Lets the strategy quote again in the groups of this instrument, after `FILL_PROTECTION`.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_rearm(
    router: Option<&mut BoltlineRouter>,
    instrument: u64,
    segment: BoltlineSegment,
) -> BoltlineResult {
    using(router, |it| {
        let instrument = segment.instrument(instrument)?;
        it.router.rearm(instrument).then_some(()).ok_or_else(|| unknown(instrument))
    })
}
