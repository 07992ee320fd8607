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
/// No entry lies more than `max_probes` slots from its home. Ids whose pattern would break that rule get a new,
/// random multiplier, so that no file can make loading or look-ups slow.
#[derive(Clone, Debug)]
pub(crate) struct Index {
    slots: Vec<u32>,
    multiplier: u64,
    shift: u32,
    max_probes: usize,
}

impl Default for Index {
    fn default() -> Self {
        Self { slots: Vec::new(), multiplier: FIRST_MULTIPLIER, shift: 0, max_probes: FIRST_MAX_PROBES }
    }
}

impl Index {
    #[inline]
    pub(crate) fn find(&self, terms: &[Terms], segment: Segment, id: u64) -> Option<u32> {
        let home = self.home(id);
        for slot in home..home.wrapping_add(self.max_probes) {
            let position = *self.slots.get(slot)?;
            let found = terms.get(position as usize)?;
            if found.id == id && found.segment == segment {
                return Some(position);
            }
        }
        None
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
            if (0..terms.len()).all(|position| self.place(terms, position)) {
                return;
            }
            self.multiplier = RandomState::new().hash_one(self.multiplier) | 1;
            self.max_probes += 4;
        }
    }

    fn place(&mut self, terms: &[Terms], position: usize) -> bool {
        let home = self.home(terms[position].id);
        let free = self.slots[home..home + self.max_probes].iter_mut().find(|slot| **slot == EMPTY);
        free.map(|slot| *slot = position as u32).is_some()
    }

    #[inline]
    fn home(&self, id: u64) -> usize {
        (id.wrapping_mul(self.multiplier) >> self.shift) as usize
    }
}
