//! Price bands that the exchange has moved since its file was made.

use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use super::Rules;

/// The lowest and the highest price that a strategy or an operator gave, and when. A reader may see one end moved and the
/// other not yet, which passes no price that neither band has, unless the two do not meet.
#[derive(Default)]
pub(super) struct GivenBand([AtomicI64; 3]);

impl Rules {
    /// The band that was given, and when.
    #[inline]
    pub(super) fn given_band(&self, instrument: u32) -> Option<([i64; 2], u64)> {
        self.rows.get(instrument as usize)?.given.has_band().then(|| {
            let [low, high, time_ns] = self.bands[instrument as usize].0.each_ref().map(|it| it.load(Relaxed));
            ([low, high], time_ns.cast_unsigned())
        })
    }

    /// The lowest and the highest price that the exchange takes.
    pub fn band(&self, instrument: u32) -> [i64; 2] {
        let terms = self.instruments.terms(instrument);
        self.given_band(instrument).map_or([terms.band_low, terms.band_high], |(band, _)| band)
    }

    /// Whether a price is outside the band only because of what a file said this morning, or a feed before it went stale.
    pub fn is_past_a_files_band(&self, instrument: u32, price_raw: i64) -> bool {
        let [low, high] = self.band(instrument);
        let is_old = self.given_band(instrument).is_none() || self.market(instrument).is_some_and(|it| it.is_stale());
        is_old && price_raw > 0 && !(low..=high).contains(&price_raw)
    }

    #[inline(never)]
    pub(super) fn is_in_given_band(&self, instrument: u32, price_raw: i64) -> bool {
        let [low, high] = self.band(instrument);
        (low.max(1)..=high).contains(&price_raw) && self.instruments.terms(instrument).on_tick(price_raw)
    }

    /// Any thread may call this. Returns false, and changes nothing, if the instrument cannot have such a band.
    pub fn set_band(&self, instrument: u32, band: [i64; 2], now_ns: u64) -> bool {
        let is_set = self.put_band(instrument, band, now_ns);
        if is_set {
            self.unrecorded.mark(instrument);
        }
        is_set
    }

    pub(super) fn put_band(&self, instrument: u32, [low, high]: [i64; 2], time_ns: u64) -> bool {
        let Some(row) = self.rows.get(instrument as usize) else { return false };
        if low > high || !super::references::is_possible(self.instruments.at(instrument), low) {
            return false;
        }
        let words = [low, high, time_ns.cast_signed()];
        self.bands[instrument as usize].0.iter().zip(words).for_each(|(cell, word)| cell.store(word, Relaxed));
        row.given.note_band();
        true
    }

    /// Takes the bands that were given under earlier rules. Where the file's band has changed since, that is the newer.
    pub(super) fn inherit_bands(&self, earlier: &Self) {
        for index in 0..earlier.rows.len().min(self.rows.len()) as u32 {
            let Some((band, time_ns)) = earlier.given_band(index) else { continue };
            match self.instruments.at(index).band().filter(|&new| Some(new) != earlier.instruments.at(index).band()) {
                Some((low, high)) => self.set_band(index, [low.raw(), high.raw()], time_ns),
                None => self.put_band(index, band, time_ns),
            };
        }
    }
}
