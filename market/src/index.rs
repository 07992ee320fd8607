//! From a segment and an id to a position among the terms: open addressing with linear probing.

use std::hash::{BuildHasher, RandomState};

use crate::{Segment, Terms};

/// Beyond every position, so the bounds check on the terms also detects an empty slot.
const EMPTY: u32 = u32::MAX;
/// With the table this sparse, most look-ups end at their first slot.
const SLOTS_PER_ENTRY: usize = 4;
/// 2^64 over the golden ratio, which spreads a run of consecutive ids most evenly.
const FIRST_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
const FIRST_MAX_PROBES: usize = 24;

/// A slot holds a position and no key: the key is in the terms, which the caller is about to read anyway.
///
/// No entry lies `max_probes` slots or more from its home, and on average they lie within one. Ids whose pattern
/// would break either rule get a new, random multiplier, so that no file can make loading or look-ups slow.
#[derive(Clone, Debug)]
pub(crate) struct Index {
    slots: Vec<u32>,
    multiplier: u64,
    shift: u32,
    max_probes: usize,
    /// The distances of all the entries from their homes, added up.
    extra_probes: usize,
}

impl Default for Index {
    fn default() -> Self {
        Self {
            slots: Vec::new(),
            multiplier: FIRST_MULTIPLIER,
            shift: 0,
            max_probes: FIRST_MAX_PROBES,
            extra_probes: 0,
        }
    }
}

impl Index {
    #[inline]
    pub(crate) fn find(&self, terms: &[Terms], segment: Segment, id: u64) -> Option<u32> {
        self.listing(terms, segment, id).map(|(position, _)| position)
    }

    /// [`find`](Self::find), with the terms that it had in hand anyway.
    #[inline(always)]
    pub(crate) fn listing<'a>(&self, terms: &'a [Terms], segment: Segment, id: u64) -> Option<(u32, &'a Terms)> {
        let position = *self.slots.get(self.home(id))?;
        let found = terms.get(position as usize)?;
        if found.id == id && found.segment == segment {
            return Some((position, found));
        }
        let position = self.find_displaced(terms, segment, id)?;
        Some((position, terms.get(position as usize)?))
    }

    /// Out of line, so that the usual look-up pays nothing for the loop.
    #[cold]
    #[inline(never)]
    fn find_displaced(&self, terms: &[Terms], segment: Segment, id: u64) -> Option<u32> {
        let slots = self.slots[self.home(id)..][1..self.max_probes].iter();
        let mut entries = slots.map_while(|&position| Some((position, terms.get(position as usize)?)));
        entries.find(|(_, found)| found.id == id && found.segment == segment).map(|(position, _)| position)
    }

    /// Takes in the last of `terms`. All the others are in already.
    pub(crate) fn add_last(&mut self, terms: &[Terms]) {
        let homes = (terms.len() * SLOTS_PER_ENTRY).next_power_of_two();
        if self.slots.len() == homes + self.max_probes && self.place(terms, terms.len() - 1) {
            return;
        }
        self.shift = u64::BITS - homes.ilog2();
        loop {
            // The spare slots at the end save a probe from wrapping round.
            self.slots.clear();
            self.slots.resize(homes + self.max_probes, EMPTY);
            self.extra_probes = 0;
            if (0..terms.len()).all(|position| self.place(terms, position)) {
                return;
            }
            self.multiplier = RandomState::new().hash_one(self.multiplier) | 1;
            self.max_probes += 4;
        }
    }

    /// False if the table is now too crowded to keep.
    fn place(&mut self, terms: &[Terms], position: usize) -> bool {
        let home = self.home(terms[position].id);
        let Some(steps) = self.slots[home..home + self.max_probes].iter().position(|&slot| slot == EMPTY) else {
            return false;
        };
        self.slots[home + steps] = position as u32;
        self.extra_probes += steps;
        self.extra_probes <= position + self.max_probes
    }

    #[inline]
    fn home(&self, id: u64) -> usize {
        (id.wrapping_mul(self.multiplier) >> self.shift) as usize
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{sample, terms::inverse_of_odd_part};

    /// Slots read to find each of 20,000 ids, on average.
    fn mean_probes(id_of: impl Fn(u64) -> u64) -> f64 {
        let (mut next, mut terms, mut index) = (*sample::instruments().terms(0), Vec::new(), Index::default());
        for n in 0..20_000 {
            next.id = id_of(n);
            terms.push(next);
            index.add_last(&terms);
        }
        let probes = (0..).zip(&terms).map(|(position, wanted)| {
            assert_eq!(index.find(&terms, wanted.segment, wanted.id), Some(position));
            1 + index.slots[index.home(wanted.id)..].iter().position(|&slot| slot == position).unwrap()
        });
        probes.sum::<usize>() as f64 / terms.len() as f64
    }

    #[test]
    fn consecutive_ids_never_collide() {
        assert_eq!(mean_probes(|n| 500_000 + n), 1.0);
    }

    #[test]
    fn ids_at_any_regular_stride_are_found_in_two_probes_on_average() {
        for stride in [10, 1000, 100_000, 1 << 8, 1 << 16, 1 << 32, 1 << 48, 46_368, 832_040] {
            assert!(mean_probes(|n| n * stride) < 2.1, "stride {stride}");
        }
    }

    #[test]
    fn ids_made_to_share_one_slot_are_spread_by_a_new_multiplier() {
        let inverse = inverse_of_odd_part(FIRST_MULTIPLIER);
        assert!(mean_probes(|n| n.wrapping_mul(inverse)) < 2.1);
    }
}
