//! The prices that collars and order-to-trade bands are measured from.

use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use boltline_market::{Instrument, Price};

use super::Rules;
use super::table::Percent;

const PAGE: usize = 512;
pub(super) const UNSET: i64 = i64::MIN;

/// A number for each instrument or seat, such as the price that strategies give for it.
/// Later rules share these pages rather than copy them, so that an update made during a reload is not lost.
#[derive(Clone)]
pub(super) struct Cells(Vec<Arc<[AtomicI64; PAGE]>>);

impl Cells {
    pub fn new(instruments: usize, previous: Option<&Self>) -> Self {
        let mut pages = previous.map_or_else(Vec::new, |previous| previous.0.clone());
        pages.resize_with(instruments.div_ceil(PAGE), || Arc::new([const { AtomicI64::new(UNSET) }; PAGE]));
        Self(pages)
    }

    #[inline]
    pub fn cell(&self, instrument: u32) -> Option<&AtomicI64> {
        self.0.get(instrument as usize / PAGE).map(|page| &page[instrument as usize % PAGE])
    }
}

impl Rules {
    /// The latest price given to [`Self::set_reference`], else the instrument's close.
    #[inline(always)]
    pub fn reference(&self, instrument: u32) -> Option<i64> {
        let cell = self.seats.find(instrument).and_then(|seat| self.references.cell(seat));
        match cell.map_or(UNSET, |cell| cell.load(Relaxed)) {
            UNSET => close(self.instruments.iter().as_slice().get(instrument as usize)?),
            price_raw => Some(price_raw),
        }
    }

    /// False if there is no reference price.
    #[inline(always)]
    pub(super) fn is_near_reference(&self, instrument: u32, price_raw: i64, band: Percent) -> bool {
        let Some(reference) = self.reference(instrument) else { return false };
        is_within(price_raw, reference, band.raw())
    }

    pub(super) fn reference_cell(&self, instrument: u32) -> Option<&AtomicI64> {
        self.references.cell(self.seats.take(instrument)?)
    }

    /// Any thread may call this. Returns false, and changes nothing, if the instrument cannot have such a price.
    pub fn set_reference(&self, instrument: u32, price_raw: i64) -> bool {
        let cell = self.reference_cell(instrument).filter(|_| is_possible(self.instruments.at(instrument), price_raw));
        cell.map(|cell| cell.store(price_raw, Relaxed)).inspect(|()| self.renew_in_groups(instrument)).is_some()
    }
}

/// Only a complex instrument can be worth nothing or less. Any other would then pass every limit on its value.
fn is_possible(instrument: &Instrument, price_raw: i64) -> bool {
    price_raw > 0 || price_raw != UNSET && !instrument.legs().is_empty()
}

/// The reference price until one is set.
#[inline]
pub(super) fn close(instrument: &Instrument) -> Option<i64> {
    instrument.close().map(Price::raw).filter(|&price_raw| is_possible(instrument, price_raw))
}

/// 100% in the unit of a raw percentage.
pub(super) const WHOLE: u128 = 100 * 100_000_000;

/// Whether a price is no farther from the reference than a percentage (x 10^8) of the reference's size.
#[inline(always)]
pub(super) fn is_within(price_raw: i64, reference_raw: i64, percent_raw: i64) -> bool {
    u128::from(price_raw.abs_diff(reference_raw)) * WHOLE
        <= u128::from(reference_raw.unsigned_abs()) * u128::from(percent_raw as u64)
}

/// That percentage of a price's size, rounded down.
pub(crate) fn share(price_raw: i64, percent_raw: i64) -> i64 {
    (u128::from(price_raw.unsigned_abs()) * percent_raw.max(0) as u128 / WHOLE).try_into().unwrap_or(i64::MAX)
}
