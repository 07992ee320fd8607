//! The set of instruments that an engine trades.

use std::{collections::BTreeMap, fmt};

use crate::{
    Date, Instrument, InstrumentError, InstrumentId, Multiplier, Segment, Side, StaleFile, Terms, Untradable,
    index::Index,
};

/// The most instruments in one set. BSE lists a few hundred thousand.
pub(crate) const MAX_INSTRUMENTS: usize = 4_000_000;

/// Instruments of any segments, in the order in which they were added.
#[derive(Clone, Default)]
pub struct Instruments {
    list: Vec<Instrument>,
    /// One for each of `list`, kept apart so that an order touches one cache line.
    terms: Vec<Terms>,
    index: Index,
    /// By the index of the complex instrument.
    legs: BTreeMap<u32, Vec<(u32, Side, u32)>>,
    pub(crate) stale_files: Vec<StaleFile>,
    pub(crate) day: Option<Date>,
}

impl Instruments {
    /// A set of instruments built by hand. A complex instrument may come before its legs.
    ///
    /// # Errors
    /// As for [`push`](Self::push).
    pub fn from_list(list: impl IntoIterator<Item = Instrument>) -> Result<Self, InstrumentError> {
        let mut set = Self::default();
        for instrument in list {
            if set.is_new(&instrument)? {
                set.append(instrument);
            }
        }
        for index in 0..set.len() as u32 {
            let legs = set.find_legs(set.at(index))?;
            if !legs.is_empty() {
                set.replace(index, set.valued_by_legs(set.at(index).clone()));
                set.legs.insert(index, legs);
            }
        }
        Ok(set)
    }

    /// Adds an instrument. Adding the very same one again changes nothing.
    ///
    /// # Errors
    /// Its facts are impossible, its id is here already with other facts, one of its legs is not a simple instrument
    /// of its segment in this set, or the set holds 4,000,000 instruments. The set is then unchanged.
    pub fn push(&mut self, instrument: Instrument) -> Result<(), InstrumentError> {
        let instrument = self.valued_by_legs(instrument);
        if self.is_new(&instrument)? {
            let legs = self.find_legs(&instrument)?;
            if !legs.is_empty() {
                self.legs.insert(self.list.len() as u32, legs);
            }
            self.append(instrument);
        }
        Ok(())
    }

    /// Moves the band of the instrument at `index`. `low` must not be above `high`.
    #[doc(hidden)]
    pub fn set_band(&mut self, index: u32, low: crate::Price, high: crate::Price) {
        self.replace(index, self.at(index).clone().with_band(low, high));
    }

    /// How many instruments there are.
    pub fn len(&self) -> usize {
        self.list.len()
    }

    /// Whether there are none.
    pub fn is_empty(&self) -> bool {
        self.list.is_empty()
    }

    /// Every instrument, in the order in which they were added.
    pub fn iter(&self) -> std::slice::Iter<'_, Instrument> {
        self.list.iter()
    }

    /// The instrument with this id. A bare id that two segments share finds nothing, rather than the wrong one.
    pub fn get(&self, id: InstrumentId) -> Option<&Instrument> {
        self.resolve(id).map(|index| self.at(index))
    }

    /// The files read that are not for the day given. Product ids and bands change daily, so heed these.
    pub fn stale_files(&self) -> &[StaleFile] {
        &self.stale_files
    }

    /// The trading day for which master files were loaded. `None` for a set built by hand.
    #[doc(hidden)]
    pub fn day(&self) -> Option<Date> {
        self.day
    }

    /// The index of the instrument that [`get`](Self::get) finds.
    #[doc(hidden)]
    #[inline]
    pub fn resolve(&self, id: InstrumentId) -> Option<u32> {
        if let Some(segment) = id.segment() {
            return self.index_of(segment, id.get());
        }
        let mut found = Segment::ALL.into_iter().filter_map(|segment| self.index_of(segment, id.get()));
        found.next().filter(|_| found.next().is_none())
    }

    /// An instrument's place in [`iter`](Self::iter).
    #[doc(hidden)]
    #[inline]
    pub fn index_of(&self, segment: Segment, id: u64) -> Option<u32> {
        self.index.find(&self.terms, segment, id)
    }

    /// The index and the terms together.
    #[doc(hidden)]
    #[inline(always)]
    pub fn listing(&self, segment: Segment, id: u64) -> Option<(u32, &Terms)> {
        self.index.listing(&self.terms, segment, id)
    }

    /// Panics unless the index came from this set, or from one that it follows.
    #[doc(hidden)]
    #[inline]
    pub fn at(&self, index: u32) -> &Instrument {
        &self.list[index as usize]
    }

    /// Panics as [`at`](Self::at) does.
    #[doc(hidden)]
    #[inline]
    pub fn terms(&self, index: u32) -> &Terms {
        &self.terms[index as usize]
    }

    /// Each leg's index, side when the complex instrument is bought, and ratio. Empty for a simple instrument.
    #[doc(hidden)]
    pub fn leg_indexes(&self, index: u32) -> &[(u32, Side, u32)] {
        self.legs.get(&index).map_or(&[], Vec::as_slice)
    }

    /// This set, reordered so that every index of `earlier` still means the same instrument.
    /// One that has been dropped stays, untradable, since orders and positions may still refer to it.
    #[doc(hidden)]
    #[must_use]
    pub fn following(self, earlier: &Instruments) -> Instruments {
        let mut next = Self::default();
        for old in earlier {
            next.append(self.get(old.id()).cloned().unwrap_or_else(|| old.clone().untradable(Untradable::Unlisted)));
        }
        for new in self.list.into_iter().filter(|new| earlier.resolve(new.id()).is_none()) {
            next.append(new);
        }
        // Every leg of either set is in `next`, so none is filtered out.
        for (index, complex) in (0..).zip(&next.list).filter(|(_, instrument)| !instrument.legs().is_empty()) {
            let legs = complex.legs().iter();
            let legs =
                legs.filter_map(|leg| Some((next.resolve(leg.instrument())?, leg.side(), leg.ratio()))).collect();
            next.legs.insert(index, legs);
        }
        Self { stale_files: self.stale_files, day: self.day, ..next }
    }

    /// Adds an untradable stand-in for an instrument that the day's journal names and no master lists, so that its orders
    /// and trades still count. With no multiplier they count at their price. An id that is here already changes nothing.
    #[doc(hidden)]
    #[must_use]
    pub fn with_unlisted(mut self, segment: Segment, id: u64, multiplier: Option<Multiplier>) -> Self {
        if self.index_of(segment, id).is_none() && self.len() < MAX_INSTRUMENTS {
            self.append(Instrument::placeholder(segment, id, multiplier));
        }
        self
    }

    /// Puts a new account of an instrument, with the same id and legs, in the place of the old.
    pub(crate) fn replace(&mut self, index: u32, instrument: Instrument) {
        self.terms[index as usize] = Terms::of(&instrument);
        self.list[index as usize] = instrument;
    }

    fn is_new(&self, instrument: &Instrument) -> Result<bool, InstrumentError> {
        instrument.check()?;
        match self.get(instrument.id()).map(|known| known.difference(instrument)) {
            Some(Some(fact)) => Err(instrument.error(format!("it was listed before with another {fact}"))),
            Some(None) => Ok(false),
            None if self.len() < MAX_INSTRUMENTS => Ok(true),
            None => Err(instrument.error(format!("the limit is {MAX_INSTRUMENTS} instruments"))),
        }
    }

    fn append(&mut self, instrument: Instrument) {
        self.terms.push(Terms::of(&instrument));
        self.list.push(instrument);
        self.index.add_last(&self.terms);
    }

    /// A complex instrument's price is a sum of its legs' prices, which has a value only if they share a multiplier.
    fn valued_by_legs(&self, instrument: Instrument) -> Instrument {
        let mut multipliers = instrument.legs().iter().map(|leg| self.get(leg.instrument())?.multiplier());
        let Some(first) = multipliers.next() else { return instrument };
        match first.filter(|_| multipliers.all(|other| other == first)) {
            Some(multiplier) => instrument.with_multiplier(multiplier),
            None => instrument.without_multiplier(Untradable::UnlikeLegs),
        }
    }

    fn find_legs(&self, complex: &Instrument) -> Result<Vec<(u32, Side, u32)>, InstrumentError> {
        let mut found: Vec<(u32, Side, u32)> = Vec::new();
        for leg in complex.legs() {
            let fault = match self.resolve(leg.instrument()) {
                None => "is not a known instrument",
                Some(index) if self.terms(index).segment != complex.segment() => "is in another segment",
                Some(index) if self.terms(index).complex != 0 => "is itself complex",
                Some(index) if found.iter().any(|earlier| earlier.0 == index) => "is given twice",
                Some(index) => {
                    found.push((index, leg.side(), leg.ratio()));
                    continue;
                }
            };
            return Err(complex.error(format!("leg {} {fault}", leg.instrument())));
        }
        Ok(found)
    }
}

impl<'a> IntoIterator for &'a Instruments {
    type Item = &'a Instrument;
    type IntoIter = std::slice::Iter<'a, Instrument>;

    fn into_iter(self) -> Self::IntoIter {
        self.iter()
    }
}

/// Brief, because a set may hold millions.
impl fmt::Debug for Instruments {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.debug_struct("Instruments").field("len", &self.len()).finish_non_exhaustive()
    }
}
