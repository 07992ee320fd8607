//! What the pre-trade checks need to know about an instrument, in one cache line.

use crate::{Instrument, Segment};

/// An instrument's terms, in the wire's units.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(align(64))]
pub struct Terms {
    /// SecurityID. Below `u32::MAX` for a simple instrument.
    pub id: u64,
    /// The lowest price allowed: at least 1 for a simple instrument, and never the wire's no-value.
    pub band_low: i64,
    /// The highest price allowed.
    pub band_high: i64,
    /// The largest quantity in one order.
    pub max_qty: i32,
    /// MarketSegmentID.
    pub product: i32,
    /// PartitionID.
    pub partition: u16,
    /// The market that lists it.
    pub segment: Segment,
    /// As [`Instrument::is_tradable`].
    pub tradable: bool,
    /// 0 for a simple instrument, else its ProductComplex.
    pub complex: u8,
    // Write a divisor d as odd × 2^twos. Multiplying by the inverse of `odd` modulo 2^N and rotating right by `twos`
    // permutes the N-bit numbers, and takes each multiple k × d to k. So the multiples, and nothing else, land at or
    // below the largest such k, which is MAX / d.
    tick_inverse: u64,
    tick_most: u64,
    tick_twos: u8,
    lot_inverse: u32,
    lot_most: u32,
    lot_twos: u8,
}

const _: () = assert!(size_of::<Terms>() == 64);

impl Terms {
    pub(crate) fn of(instrument: &Instrument) -> Self {
        // `Instrument::new` saw that both are positive, and that the lot fits.
        let (tick, lot) = (instrument.tick().raw() as u64, instrument.lot().get() as u32);
        let complex = instrument.complex_kind().map_or(0, |kind| kind as u8);
        let floor = if complex == 0 { 1 } else { i64::MIN + 1 };
        let (band_low, band_high) = instrument.band().map_or((floor, i64::MAX), |(low, high)| (low.raw(), high.raw()));
        Self {
            id: instrument.id().get(),
            band_low: band_low.max(floor),
            band_high,
            max_qty: instrument.max_qty().and_then(|qty| qty.get().try_into().ok()).unwrap_or(i32::MAX),
            product: instrument.product(),
            partition: instrument.partition(),
            segment: instrument.segment(),
            tradable: instrument.is_tradable(),
            complex,
            tick_inverse: inverse_of_odd_part(tick),
            tick_most: u64::MAX / tick,
            tick_twos: tick.trailing_zeros() as u8,
            lot_inverse: inverse_of_odd_part(lot.into()) as u32,
            lot_most: u32::MAX / lot,
            lot_twos: lot.trailing_zeros() as u8,
        }
    }

    /// Whether a price, of either sign, is a multiple of the tick.
    #[inline]
    pub fn on_tick(&self, price_raw: i64) -> bool {
        price_raw.unsigned_abs().wrapping_mul(self.tick_inverse).rotate_right(self.tick_twos.into()) <= self.tick_most
    }

    /// Whether a quantity is a multiple of the lot. Zero and negative multiples pass: the caller checks the sign.
    #[inline]
    pub fn whole_lots(&self, qty: i32) -> bool {
        qty.unsigned_abs().wrapping_mul(self.lot_inverse).rotate_right(self.lot_twos.into()) <= self.lot_most
    }
}

/// The positive multiples of a step that lie in a range. One multiplication tests both, as [`Terms`] explains.
#[derive(Clone, Copy, Debug)]
pub struct Steps {
    first: i64,
    inverse: u64,
    count: u64,
    twos: u32,
}

impl Steps {
    /// `step` is positive.
    pub fn new(step: i64, low: i64, high: i64) -> Self {
        let (first, last) = ((low.max(1) - 1) / step + 1, high / step);
        let count = if last < first { 0 } else { last.abs_diff(first) + 1 };
        let (inverse, twos) = (inverse_of_odd_part(step.cast_unsigned()), step.trailing_zeros());
        Self { first: first.wrapping_mul(step), inverse, count, twos }
    }

    /// Whether `number` is one of them.
    #[inline(always)]
    pub fn contains(&self, number: i64) -> bool {
        number.wrapping_sub(self.first).cast_unsigned().wrapping_mul(self.inverse).rotate_right(self.twos) < self.count
    }
}

/// Newton's method modulo 2^64. An odd number is its own inverse to 3 bits, and each step doubles the bits.
pub(crate) fn inverse_of_odd_part(divisor: u64) -> u64 {
    let odd = divisor >> divisor.trailing_zeros();
    (0..5).fold(odd, |inverse, _| inverse.wrapping_mul(2_u64.wrapping_sub(odd.wrapping_mul(inverse))))
}
