//! What strategies give for an instrument: its reference price and its weight.

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicI64, AtomicU64};

use boltline_market::{Instrument, Price};

use super::Rules;

pub(super) const UNSET: i64 = i64::MIN;
pub(super) const NO_WEIGHT: i32 = i32::MIN;

/// Any thread may set these.
#[repr(C)]
pub(super) struct Given {
    /// The close, until a price is given.
    reference_raw: AtomicI64,
    priced_ns: AtomicU64,
    weighed_ns: AtomicU64,
    weight_raw: AtomicI32,
    has_price: AtomicBool,
    /// A weight has been given, even if it was then forgotten.
    is_weighed: AtomicBool,
    has_band: AtomicBool,
}

impl Given {
    pub fn new(close_raw: Option<i64>) -> Self {
        let (reference_raw, weight_raw) = (close_raw.unwrap_or(UNSET).into(), NO_WEIGHT.into());
        let (priced_ns, weighed_ns, has_price, is_weighed, has_band) = Default::default();
        Self { reference_raw, priced_ns, weighed_ns, weight_raw, has_price, is_weighed, has_band }
    }

    /// Takes what was given under earlier rules.
    pub fn inherit(&self, earlier: &Self) {
        if let Some((price_raw, priced_ns)) = earlier.given_price() {
            self.set_reference(price_raw, priced_ns);
        }
        if let Some((weight_raw, weighed_ns)) = earlier.given_weight() {
            self.set_weight(weight_raw, weighed_ns);
        }
    }

    /// The price that a strategy gave, and when. The time is read first, as a weight's is.
    pub fn given_price(&self) -> Option<(i64, u64)> {
        let priced_ns = self.has_price.load(Acquire).then(|| self.priced_ns.load(Acquire))?;
        Some((self.reference_or_unset(), priced_ns))
    }

    /// [`Self::weight`], unless none was ever given.
    pub fn given_weight(&self) -> Option<(Option<i64>, u64)> {
        self.is_weighed.load(Acquire).then(|| self.weight())
    }

    /// Whether a price was given, and no longer ago than `max_age_ns`.
    #[inline(always)]
    pub fn is_fresh(&self, max_age_ns: u64, now_ns: u64) -> bool {
        self.has_price.load(Acquire) && self.priced_ns.load(Acquire).saturating_add(max_age_ns) >= now_ns
    }

    #[inline(always)]
    pub fn has_band(&self) -> bool {
        self.has_band.load(Acquire)
    }

    pub fn note_band(&self) {
        self.has_band.store(true, Release);
    }

    /// Negative if there is none.
    #[inline(always)]
    pub fn reference_or_unset(&self) -> i64 {
        self.reference_raw.load(Relaxed)
    }

    #[inline(always)]
    pub fn reference(&self) -> Option<i64> {
        Some(self.reference_or_unset()).filter(|&price_raw| price_raw != UNSET)
    }

    pub fn set_reference(&self, price_raw: i64, now_ns: u64) {
        self.reference_raw.store(price_raw, Relaxed);
        self.priced_ns.store(now_ns, Release);
        self.has_price.store(true, Release);
    }

    /// The weight, and when it was given. The time is read first and written last, so an old weight is never taken for a
    /// fresh one.
    #[inline]
    pub fn weight(&self) -> (Option<i64>, u64) {
        let weighed_ns = self.weighed_ns.load(Acquire);
        (Some(self.weight_raw.load(Relaxed)).filter(|&raw| raw != NO_WEIGHT).map(i64::from), weighed_ns)
    }

    pub fn set_weight(&self, weight_raw: Option<i64>, now_ns: u64) {
        self.weight_raw.store(weight_raw.and_then(|raw| raw.try_into().ok()).unwrap_or(NO_WEIGHT), Relaxed);
        self.weighed_ns.store(now_ns, Release);
        self.is_weighed.store(true, Release);
    }
}

impl Rules {
    /// The latest price given to [`Self::set_reference`], else the instrument's close.
    #[inline]
    pub fn reference(&self, instrument: u32) -> Option<i64> {
        match self.rows.get(instrument as usize) {
            Some(row) => row.given.reference(),
            None => close(self.instruments.iter().as_slice().get(instrument as usize)?),
        }
    }

    /// Any thread may call this. Returns false, and changes nothing, if the instrument cannot have such a price.
    pub fn set_reference(&self, instrument: u32, price_raw: i64, now_ns: u64) -> bool {
        let Some(row) = self.rows.get(instrument as usize) else { return false };
        if !is_possible(self.instruments.at(instrument), price_raw) {
            return false;
        }
        row.given.set_reference(price_raw, now_ns);
        self.unrecorded.mark(instrument);
        self.revalue(instrument);
        true
    }

    /// Follows a new price.
    pub(super) fn revalue(&self, instrument: u32) {
        self.revalue_in_groups(instrument);
        self.marks.iter().for_each(|marks| marks.revalue(self, instrument));
    }
}

/// Only a complex instrument can be worth nothing or less. Any other would then pass every limit on its value.
pub(super) fn is_possible(instrument: &Instrument, price_raw: i64) -> bool {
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
