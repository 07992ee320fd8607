//! The instruments in force, and the prices and deltas that the limits go by.

use std::ffi::c_char;

use boltline::{Delta, Instrument, InstrumentId, Multiplier, OptionType, Price, Qty};

use crate::event::price_or_none;
use crate::pointers::{fill, growing, null};
use crate::result::{Outcome, invalid};
use crate::router::using;
use crate::{BoltlineResult, BoltlineRouter, BoltlineSegment, BoltlineSide};

/// The right that an option gives. 0 is not an option.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineOptionType(u8);

impl BoltlineOptionType {
    pub const CALL: Self = Self(1);
    pub const PUT: Self = Self(2);
}

/// Something that can be traded, and the exchange's terms for it. A price that is not known is `BOLTLINE_NO_PRICE`.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct BoltlineInstrument {
    pub size: u32,
    pub product: i32,
    pub id: u64,
    /// Every price is a multiple of this.
    pub tick: i64,
    /// Every quantity is a multiple of this.
    pub lot: i64,
    /// The largest quantity in one order. 0 if the exchange sets none.
    pub max_qty: i64,
    pub band_low: i64,
    pub band_high: i64,
    /// The previous close, or a contract's base price.
    pub close: i64,
    pub strike: i64,
    /// A contract's last trading day, as YYYYMMDD, or else 0.
    pub expiry: u32,
    pub partition: u16,
    pub segment: BoltlineSegment,
    pub option_type: BoltlineOptionType,
    /// 0 unless it is a complex instrument.
    pub leg_count: u8,
    pub tradable: bool,
    pub symbol: [c_char; 103],
    pub underlying: [c_char; 103],
    /// A value in rupees is a quantity times a price times this fraction. Both parts are 0 if it is not known, and the
    /// instrument is then not tradable.
    pub multiplier_numerator: u32,
    pub multiplier_denominator: u32,
}

/// One simple instrument's part in a complex one.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct BoltlineLeg {
    pub size: u32,
    /// Units of the leg for each unit of the complex instrument.
    pub ratio: u32,
    /// It is in the complex instrument's segment.
    pub instrument: u64,
    /// The leg's side when the complex instrument is bought.
    pub side: BoltlineSide,
    pub reserved: [u8; 7],
}

growing!(BoltlineInstrument = 288, BoltlineLeg = 24);

/// A name is at most 100 bytes, so it fits whole, with its zero.
fn name<const N: usize>(text: &str) -> [c_char; N] {
    let bytes = &text.as_bytes()[..text.floor_char_boundary(N - 1)];
    std::array::from_fn(|n| bytes.get(n).map_or(0, |&byte| byte as c_char))
}

fn flat(it: &Instrument) -> BoltlineInstrument {
    BoltlineInstrument {
        size: 0,
        product: it.product(),
        id: it.id().get(),
        tick: it.tick().raw(),
        lot: it.lot().get(),
        max_qty: it.max_qty().map_or(0, Qty::get),
        band_low: price_or_none(it.band().map(|(low, _)| low)),
        band_high: price_or_none(it.band().map(|(_, high)| high)),
        close: price_or_none(it.close()),
        strike: price_or_none(it.strike()),
        expiry: it
            .expiry()
            .map_or(0, |day| (day.year().max(0) as u32 * 100 + day.month() as u32) * 100 + day.day() as u32),
        partition: it.partition(),
        segment: BoltlineSegment::of(it.id()),
        option_type: match it.option_type() {
            Some(OptionType::Call) => BoltlineOptionType::CALL,
            Some(OptionType::Put) => BoltlineOptionType::PUT,
            None => BoltlineOptionType::default(),
        },
        leg_count: it.legs().len() as u8,
        tradable: it.is_tradable(),
        symbol: name(it.symbol()),
        underlying: name(it.underlying().unwrap_or_default()),
        multiplier_numerator: it.multiplier().map_or(0, Multiplier::numerator),
        multiplier_denominator: it.multiplier().map_or(0, Multiplier::denominator),
    }
}

pub(crate) fn unknown(instrument: InstrumentId) -> BoltlineResult {
    BoltlineResult::NOT_FOUND
        .because(format_args!("instrument: {instrument} is not in the masters, or is in two segments"))
}

fn find(it: &mut BoltlineRouter, number: u64, segment: BoltlineSegment) -> Outcome<&Instrument> {
    let id = segment.instrument(number)?;
    it.router.instruments().get(id).ok_or_else(|| unknown(id))
}

/// Looks an instrument up.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_instrument(
    router: Option<&mut BoltlineRouter>,
    instrument: u64,
    segment: BoltlineSegment,
    out: *mut BoltlineInstrument,
) -> BoltlineResult {
    // SAFETY: The caller's promise is passed on.
    using(router, |it| unsafe { fill(out, || find(it, instrument, segment).map(flat)) })
}

/// Lists the instruments. It gives `BOLTLINE_RESULT_NONE` past the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_instrument_at(
    router: Option<&mut BoltlineRouter>,
    index: usize,
    out: *mut BoltlineInstrument,
) -> BoltlineResult {
    using(router, |it| {
        let make = || it.router.instruments().iter().nth(index).map(flat).ok_or(BoltlineResult::NONE);
        // SAFETY: The caller's promise is passed on.
        unsafe { fill(out, make) }
    })
}

/// Lists a complex instrument's legs. It gives `BOLTLINE_RESULT_NONE` past the last.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_instrument_leg(
    router: Option<&mut BoltlineRouter>,
    instrument: u64,
    segment: BoltlineSegment,
    index: usize,
    out: *mut BoltlineLeg,
) -> BoltlineResult {
    using(router, |it| {
        let make = || {
            let leg = find(it, instrument, segment)?.legs().get(index).ok_or(BoltlineResult::NONE)?;
            let (ratio, instrument, side) = (leg.ratio(), leg.instrument().get(), BoltlineSide::of(leg.side()));
            Ok(BoltlineLeg { size: 0, ratio, instrument, side, reserved: [0; 7] })
        };
        // SAFETY: The caller's promise is passed on.
        unsafe { fill(out, make) }
    })
}

/// Sets the price round which the collar lies, and by which sales, market orders, spreads and groups are valued. It is
/// shared by all strategies, and starts as the previous close. Zero or less is invalid, except for a complex instrument.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_set_reference_price(
    router: Option<&mut BoltlineRouter>,
    instrument: u64,
    segment: BoltlineSegment,
    price: i64,
) -> BoltlineResult {
    using(router, |it| {
        let (id, price) = (find(it, instrument, segment)?.id(), Price::from_raw(price));
        let impossible = || match price.raw() {
            1.. => invalid(format_args!("the reference price of {id} comes from the feed")),
            _ => invalid(format_args!("price: {id} is no spread, so it cannot have a price of {price}")),
        };
        it.router.set_reference_price(id, price).then_some(()).ok_or_else(impossible)
    })
}

/// Sets the delta of one unit of a future or an option, in 10^-8, for the limits by group and for fill protection.
/// A call's is from 0 to 1, a put's from -1 to 0 and a future's from 0 to 2. Any other is invalid, and the earlier
/// delta is then forgotten.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_set_delta(
    router: Option<&mut BoltlineRouter>,
    instrument: u64,
    segment: BoltlineSegment,
    delta: i64,
) -> BoltlineResult {
    using(router, |it| {
        let (id, delta) = (find(it, instrument, segment)?.id(), Delta::from_raw(delta));
        let impossible = || invalid(format_args!("delta: {id} cannot have a delta of {delta}"));
        it.router.set_delta(id, delta).then_some(()).ok_or_else(impossible)
    })
}

/// Replaces the exchange's price band, which it can move during the day. It is shared by all strategies.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_set_price_band(
    router: Option<&mut BoltlineRouter>,
    instrument: u64,
    segment: BoltlineSegment,
    low: i64,
    high: i64,
) -> BoltlineResult {
    using(router, |it| {
        let (id, low, high) = (find(it, instrument, segment)?.id(), Price::from_raw(low), Price::from_raw(high));
        let impossible = || invalid(format_args!("{id} cannot have a band from {low} to {high}, or has the feed's"));
        it.router.set_price_band(id, low, high).then_some(()).ok_or_else(impossible)
    })
}

/// Sets the reference prices of `count` instruments of one segment, and likewise their deltas. `prices` or `deltas` may
/// be null. An attached strategy waits once for each thousand. If any is invalid, the others are still set.
#[unsafe(no_mangle)]
pub unsafe extern "C" fn boltline_set_marks(
    router: Option<&mut BoltlineRouter>,
    instruments: *const u64,
    segment: BoltlineSegment,
    prices: *const i64,
    deltas: *const i64,
    count: usize,
) -> BoltlineResult {
    using(router, |it| {
        if count > 0 && instruments.is_null() {
            return Err(null("instruments"));
        }
        segment.instrument(0)?;
        let pairs = |values: *const i64| {
            // SAFETY: The caller promises `count` items behind each pointer that is not null.
            let pair = move |n| unsafe { (instruments.add(n).read_unaligned(), values.add(n).read_unaligned()) };
            let pairs = (0..if values.is_null() { 0 } else { count }).map(pair);
            pairs.filter_map(|(id, value)| Some((segment.instrument(id).ok()?, value)))
        };
        let asked = count * (usize::from(!prices.is_null()) + usize::from(!deltas.is_null()));
        let set = it.router.set_reference_prices(pairs(prices).map(|(id, raw)| (id, Price::from_raw(raw))))
            + it.router.set_deltas(pairs(deltas).map(|(id, raw)| (id, Delta::from_raw(raw))));
        if set == asked { Ok(()) } else { Err(invalid(format_args!("{} of {asked} were not set", asked - set))) }
    })
}
