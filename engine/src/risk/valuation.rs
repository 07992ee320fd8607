//! Reference prices, deltas and bands in the form that the journal keeps, and which of them it still lacks.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use boltline_market::{Delta, InstrumentId, Price, Segment};
use serde::{Deserialize, Serialize};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use super::references::{NO_WEIGHT, UNSET, is_possible};
use super::{Rules, touched};

/// What strategies have given for one instrument, and when. The journal stores these bytes, so the layout never changes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, FromBytes, IntoBytes, Immutable, KnownLayout, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Valuation {
    /// The exchange's id.
    instrument: u64,
    /// [`UNSET`] if no price has been given.
    reference_raw: i64,
    priced_ns: u64,
    weighed_ns: u64,
    /// The band's ends, and when they were given, which is 0 if they never were.
    band: [i64; 2],
    banded_ns: u64,
    /// [`NO_WEIGHT`] if no delta has been given, or if the last was impossible and so withdrew the one before it.
    weight_raw: i32,
    /// The segment's place in [`Segment::ALL`].
    segment: u8,
    /// 1 if a delta has been given, possible or not.
    is_weighed: u8,
    spare: [u8; 2],
}

const _: () = assert!(size_of::<Valuation>() == 64);

impl Valuation {
    /// The segment's code and the exchange's id.
    pub fn key(&self) -> (u8, u64) {
        (self.segment, self.instrument)
    }

    /// The same, on a clock that is `offset_ns` ahead.
    #[must_use]
    pub fn shifted(self, offset_ns: i64) -> Self {
        let [priced_ns, weighed_ns] = [self.priced_ns, self.weighed_ns].map(|it| it.saturating_add_signed(offset_ns));
        let banded_ns = if self.banded_ns == 0 { 0 } else { self.banded_ns.saturating_add_signed(offset_ns) };
        Self { priced_ns, weighed_ns, banded_ns, ..self }
    }

    /// Keeps the newer of each. `other` wins a tie.
    pub fn merge(&mut self, other: &Self) {
        if other.banded_ns >= self.banded_ns {
            (self.band, self.banded_ns) = (other.band, other.banded_ns);
        }
        if other.priced_at().is_some() && other.priced_at() >= self.priced_at() {
            (self.reference_raw, self.priced_ns) = (other.reference_raw, other.priced_ns);
        }
        if other.weighed_at().is_some() && other.weighed_at() >= self.weighed_at() {
            (self.weight_raw, self.weighed_ns, self.is_weighed) = (other.weight_raw, other.weighed_ns, 1);
        }
    }

    pub fn instrument(&self) -> Option<InstrumentId> {
        Some(InstrumentId::new(self.instrument).in_segment(*Segment::ALL.get(usize::from(self.segment))?))
    }

    pub fn reference_price(&self) -> Option<Price> {
        self.priced_at().map(|_| Price::from_raw(self.reference_raw))
    }

    pub fn delta(&self) -> Option<Delta> {
        (self.weight_raw != NO_WEIGHT).then(|| Delta::from_raw(self.weight_raw.into()))
    }

    pub fn band(&self) -> Option<(Price, Price)> {
        (self.banded_ns != 0).then_some(self.band.map(Price::from_raw).into())
    }

    fn priced_at(&self) -> Option<u64> {
        (self.reference_raw != UNSET).then_some(self.priced_ns)
    }

    fn weighed_at(&self) -> Option<u64> {
        (self.is_weighed != 0).then_some(self.weighed_ns)
    }
}

/// A bit for each instrument whose price or delta has changed since it was last taken for the journal.
#[derive(Default)]
pub(super) struct Unrecorded(Box<[AtomicU64]>);

impl Unrecorded {
    pub fn new(instruments: usize) -> Self {
        Self(touched(instruments.div_ceil(64), AtomicU64::default))
    }

    /// Call it after the change, so that whoever takes the mark sees the change.
    #[inline]
    pub fn mark(&self, index: u32) {
        self.0[index as usize / 64].fetch_or(1 << (index % 64), Release);
    }

    pub fn inherit(&self, earlier: &Self) {
        self.0.iter().zip(&earlier.0).for_each(|(word, earlier)| _ = word.fetch_or(earlier.load(Acquire), Release));
    }
}

/// Any thread may call these. Each change is handed to one caller, who must journal it.
impl Rules {
    /// The instrument's valuation, if the journal lacks it.
    #[inline(always)]
    pub fn take_unrecorded(&self, index: u32) -> Option<Valuation> {
        let word = self.unrecorded.0.get(index as usize / 64)?;
        if word.load(Relaxed) >> (index % 64) & 1 == 0 { None } else { self.take_marked(index) }
    }

    /// The first valuation that the journal lacks, of the instruments from index `from` on. Moves `from` past it.
    pub fn next_unrecorded(&self, from: &mut u32) -> Option<Valuation> {
        loop {
            let marks = self.unrecorded.0.get(*from as usize / 64)?.load(Relaxed) >> (*from % 64);
            if marks == 0 {
                *from = (*from | 63) + 1;
                continue;
            }
            let index = *from + marks.trailing_zeros();
            *from = index + 1;
            if let Some(valuation) = self.take_marked(index) {
                return Some(valuation);
            }
        }
    }

    /// `None` if another thread has just taken it.
    #[cold]
    #[inline(never)]
    fn take_marked(&self, index: u32) -> Option<Valuation> {
        let bit = 1 << (index % 64);
        if self.unrecorded.0[index as usize / 64].fetch_and(!bit, Acquire) & bit == 0 {
            return None;
        }
        let (given, terms) = (&self.rows.get(index as usize)?.given, self.instruments.terms(index));
        let ((reference_raw, priced_ns), weight) = (given.given_price().unwrap_or((UNSET, 0)), given.given_weight());
        let (weight_raw, weighed_ns) = weight.unwrap_or_default();
        let (band, banded_ns) = self.given_band(index).map_or(([0; 2], 0), |(band, time_ns)| (band, time_ns.max(1)));
        Some(Valuation {
            band,
            banded_ns,
            instrument: terms.id,
            reference_raw,
            priced_ns,
            weighed_ns,
            weight_raw: weight_raw.map_or(NO_WEIGHT, |raw| raw as i32),
            segment: terms.segment as u8,
            is_weighed: weight.is_some().into(),
            spare: [0; 2],
        })
    }

    /// Takes back what the journal holds. An unknown instrument, or a value that it cannot have, is passed over.
    pub fn restore_valuation(&self, valuation: &Valuation, now_ns: u64) {
        let segment = Segment::ALL.get(usize::from(valuation.segment));
        let Some(index) = segment.and_then(|&it| self.instruments.index_of(it, valuation.instrument)) else { return };
        let Some(row) = self.rows.get(index as usize) else { return };
        if is_possible(self.instruments.at(index), valuation.reference_raw) {
            row.given.set_reference(valuation.reference_raw, valuation.priced_ns.min(now_ns));
        }
        let weight_raw = (valuation.weight_raw != NO_WEIGHT).then_some(valuation.weight_raw.into());
        if let Some(weighed_ns) = valuation.weighed_at()
            && weight_raw.is_none_or(|raw| self.can_weigh(index, raw))
        {
            row.given.set_weight(weight_raw, weighed_ns.min(now_ns));
        }
        if valuation.banded_ns != 0 {
            self.put_band(index, valuation.band, valuation.banded_ns.min(now_ns));
        }
        self.revalue(index);
    }
}
