//! A hash table whose entries keep their slots, so that they can be linked to each other. It never shrinks.

use std::hash::{BuildHasher, RandomState};
use std::ops::{Index, IndexMut};

use rustix::mm::{Advice, madvise};

/// No slot.
pub(super) const NONE: u32 = u32::MAX;

const FIRST_BUCKETS: usize = 1 << 12;
/// 2^64 over the golden ratio, which spreads numbers that rise by any steady step.
pub(crate) const GOLDEN: u64 = 0x9e37_79b9_7f4a_7c15;
/// A longer chain means that the keys were made to collide, so another multiplier is drawn.
const LONGEST_CHAIN: usize = 32;

/// Something on one side of one book: an order by the time that gave it its place, or a level by its price.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    /// Twice the book's number, plus 1 for an offer.
    pub ladder: u32,
    pub number: u64,
}

#[derive(Clone, Copy)]
struct Slot<T> {
    number: u64,
    ladder: u32,
    /// The next in its bucket, or the next free slot.
    chain: u32,
    value: T,
}

impl<T> Slot<T> {
    #[inline(always)]
    fn key(&self) -> Key {
        Key { ladder: self.ladder, number: self.number }
    }
}

pub(super) struct Table<T> {
    slots: Vec<Slot<T>>,
    /// There are at least twice as many as slots.
    buckets: Box<[u32]>,
    multiplier: u64,
    shift: u32,
    free: u32,
    most: usize,
}

impl<T: Copy + Default> Table<T> {
    pub fn new(most: usize) -> Self {
        let (buckets, shift) = (vec![NONE; FIRST_BUCKETS].into(), u64::BITS - FIRST_BUCKETS.ilog2());
        Self { slots: Vec::new(), buckets, multiplier: GOLDEN, shift, free: NONE, most }
    }

    #[inline(always)]
    fn bucket(&self, key: Key) -> usize {
        let mixed = u64::from(key.ladder).wrapping_mul(self.multiplier).wrapping_add(key.number);
        (mixed.wrapping_mul(self.multiplier) >> self.shift) as usize
    }

    #[inline(always)]
    pub fn find(&mut self, key: Key) -> Option<(u32, &mut T)> {
        let mut slot = self.buckets[self.bucket(key)];
        while self.slots.get(slot as usize)?.key() != key {
            slot = self.slots[slot as usize].chain;
        }
        Some((slot, &mut self.slots[slot as usize].value))
    }

    /// Adds an entry if that is quick: its bucket has at most one other, with another key, and a slot is free. The value
    /// is left over from the slot's last use.
    #[inline(always)]
    pub fn add_quickly(&mut self, key: Key) -> Option<(u32, &mut T)> {
        let (bucket, slot) = (self.bucket(key), self.free);
        let first = self.buckets.get_mut(bucket)?;
        if self.slots.get(*first as usize).is_some_and(|other| other.chain != NONE || other.key() == key) {
            return None;
        }
        let entry = self.slots.get_mut(slot as usize)?;
        self.free = std::mem::replace(&mut entry.chain, std::mem::replace(first, slot));
        (entry.ladder, entry.number) = (key.ladder, key.number);
        Some((slot, &mut entry.value))
    }

    /// Adds an entry whose key is not there. `None` if the table is full.
    #[inline(never)]
    pub fn add(&mut self, key: Key, value: T) -> Option<u32> {
        if self.free == NONE {
            self.grow()?;
        }
        let (bucket, slot) = (self.bucket(key), self.free);
        let chain = std::mem::replace(&mut self.buckets[bucket], slot);
        let entry = Slot { number: key.number, ladder: key.ladder, chain, value };
        self.free = std::mem::replace(&mut self.slots[slot as usize], entry).chain;
        if self.chain(slot).nth(LONGEST_CHAIN).is_some() {
            self.rehash(self.buckets.len(), RandomState::new().hash_one(self.multiplier) | 1);
        }
        Some(slot)
    }

    fn chain(&self, first: u32) -> impl Iterator<Item = &Slot<T>> {
        std::iter::successors(self.slots.get(first as usize), |entry| self.slots.get(entry.chain as usize))
    }

    #[inline(always)]
    pub fn remove(&mut self, key: Key) -> Option<T> {
        let bucket = self.bucket(key);
        let first = self.buckets.get_mut(bucket)?;
        let mut before = *first;
        let entry = self.slots.get_mut(before as usize)?;
        if entry.key() == key {
            *first = std::mem::replace(&mut entry.chain, std::mem::replace(&mut self.free, before));
            return Some(entry.value);
        }
        let mut slot = entry.chain;
        loop {
            let entry = self.slots.get_mut(slot as usize)?;
            if entry.key() == key {
                let (after, value) =
                    (std::mem::replace(&mut entry.chain, std::mem::replace(&mut self.free, slot)), entry.value);
                self.slots[before as usize].chain = after;
                return Some(value);
            }
            (before, slot) = (slot, entry.chain);
        }
    }

    /// Makes one more free slot.
    #[cold]
    fn grow(&mut self) -> Option<()> {
        (self.slots.len() < self.most).then_some(())?;
        if 2 * self.slots.len() >= self.buckets.len() {
            let mut larger = on_huge_pages(self.buckets.len());
            larger.extend_from_slice(&self.slots);
            self.slots = larger;
            self.rehash(2 * self.buckets.len(), self.multiplier);
        }
        self.free = self.slots.len() as u32;
        self.slots.push(Slot { number: 0, ladder: 0, chain: NONE, value: T::default() });
        Some(())
    }

    #[cold]
    fn rehash(&mut self, buckets: usize, multiplier: u64) {
        let mut empty = on_huge_pages(buckets);
        empty.resize(buckets, NONE);
        let earlier = std::mem::replace(&mut self.buckets, empty.into());
        (self.multiplier, self.shift) = (multiplier, u64::BITS - buckets.ilog2());
        for mut slot in earlier {
            while let Some(entry) = self.slots.get(slot as usize) {
                let (bucket, next) = (self.bucket(entry.key()), entry.chain);
                self.slots[slot as usize].chain = std::mem::replace(&mut self.buckets[bucket], slot);
                slot = next;
            }
        }
    }

    pub fn key(&self, slot: u32) -> Key {
        self.slots[slot as usize].key()
    }

    /// The entry that a link leads to, unless that is [`NONE`].
    #[inline(always)]
    pub fn get(&self, slot: u32) -> Option<&T> {
        self.slots.get(slot as usize).map(|entry| &entry.value)
    }

    #[inline(always)]
    pub fn get_mut(&mut self, slot: u32) -> Option<&mut T> {
        self.slots.get_mut(slot as usize).map(|entry| &mut entry.value)
    }
}

/// Room for so many items, on huge pages as far as it spans any. A table is read at random, so that saves a walk of the
/// page tables on most reads.
fn on_huge_pages<T>(capacity: usize) -> Vec<T> {
    const PAGE: usize = 4096;
    let mut items = Vec::<T>::with_capacity(capacity);
    let (start, bytes) = (items.as_mut_ptr().cast::<u8>(), capacity * size_of::<T>());
    let skipped = start.align_offset(PAGE);
    let len = bytes.saturating_sub(skipped) / PAGE * PAGE;
    // SAFETY: The range is within the allocation, and this advice changes nothing that it holds. It may be refused.
    unsafe { madvise(start.wrapping_add(skipped).cast(), len, Advice::LinuxHugepage) }.ok();
    items
}

impl<T> Index<u32> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, slot: u32) -> &T {
        &self.slots[slot as usize].value
    }
}

impl<T> IndexMut<u32> for Table<T> {
    #[inline(always)]
    fn index_mut(&mut self, slot: u32) -> &mut T {
        &mut self.slots[slot as usize].value
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_made_to_share_a_bucket_are_spread_by_a_new_multiplier() {
        // Newton's method doubles the right bits of an inverse at each step.
        let inverse = (0..6).fold(1_u64, |x, _| x.wrapping_mul(2_u64.wrapping_sub(GOLDEN.wrapping_mul(x))));
        let (mut table, key) = (Table::new(1000), |n: u64| Key { ladder: 0, number: n.wrapping_mul(inverse) });
        (0..1000).for_each(|n| _ = table.add(key(n), n).unwrap());
        assert!(table.buckets.iter().all(|&first| table.chain(first).count() <= LONGEST_CHAIN));
        assert_eq!(table.add(key(1000), 0), None);
        assert!((0..1000).all(|n| table.remove(key(n)) == Some(n) && table.find(key(n)).is_none()));
    }
}
