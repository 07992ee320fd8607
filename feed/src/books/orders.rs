//! Every order of every book, found by its key.

use std::hash::{BuildHasher, RandomState};
use std::ops::{Index, IndexMut};

/// The most orders that all books may hold together. A book that would pass it goes stale.
pub const MAX_ORDERS: usize = 1 << 24;

/// No order, or no level.
pub(super) const NONE: u32 = u32::MAX;

const FIRST_BUCKETS: usize = 1 << 12;
/// 2^64 over the golden ratio, which spreads times that rise by any steady step.
const FIRST_MULTIPLIER: u64 = 0x9e37_79b9_7f4a_7c15;
/// A longer chain means that the keys were made to collide, so another multiplier is drawn.
const LONGEST_CHAIN: u32 = 32;

/// The feed gives an order no id. It is known by its side of its book, and the time that gave it its place.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) struct Key {
    /// Twice the book's number, plus 1 for an offer.
    pub ladder: u32,
    pub priority: u64,
}

/// Whose order it is, if it is ours.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Owner {
    /// The strategy's number.
    pub strategy: u8,
    /// Its id for the order.
    pub id: u64,
}

#[derive(Clone, Copy)]
pub(super) struct Order {
    priority: u64,
    ladder: u32,
    /// The next order in its bucket, or the next free slot.
    chain: u32,
    pub qty: i64,
    /// [`NONE`] for an order of ours that the feed has yet to show.
    pub level: u32,
    /// Its neighbours in the level's queue.
    pub ahead: u32,
    pub behind: u32,
    /// [`NONE`] unless it is ours.
    strategy: u32,
    id: u64,
}

impl Order {
    #[inline(always)]
    pub fn key(&self) -> Key {
        Key { ladder: self.ladder, priority: self.priority }
    }

    #[inline(always)]
    pub fn owner(&self) -> Option<Owner> {
        (self.strategy != NONE).then_some(Owner { strategy: self.strategy as u8, id: self.id })
    }

    pub fn set_owner(&mut self, owner: Owner) {
        (self.strategy, self.id) = (owner.strategy.into(), owner.id);
    }
}

/// A hash table whose entries keep their slots, so that queues can link them. It never shrinks.
pub(super) struct Orders {
    slots: Vec<Order>,
    /// There are at least twice as many as slots.
    buckets: Vec<u32>,
    multiplier: u64,
    shift: u32,
    free: u32,
}

impl Orders {
    pub fn new() -> Self {
        let shift = u64::BITS - FIRST_BUCKETS.ilog2();
        Self { slots: Vec::new(), buckets: vec![NONE; FIRST_BUCKETS], multiplier: FIRST_MULTIPLIER, shift, free: NONE }
    }

    #[inline(always)]
    fn bucket(&self, key: Key) -> usize {
        let mixed = u64::from(key.ladder).wrapping_mul(self.multiplier).wrapping_add(key.priority);
        (mixed.wrapping_mul(self.multiplier) >> self.shift) as usize
    }

    #[inline(always)]
    pub fn find(&self, key: Key) -> Option<u32> {
        let mut slot = self.buckets[self.bucket(key)];
        loop {
            let order = self.slots.get(slot as usize)?;
            if order.key() == key {
                return Some(slot);
            }
            slot = order.chain;
        }
    }

    /// The order with this key. If it is new, it is nobody's and in no level. `None` if the table is full.
    #[inline(always)]
    pub fn find_or_add(&mut self, key: Key) -> Option<u32> {
        if self.free == NONE {
            self.grow()?;
        }
        let bucket = self.bucket(key);
        let first = self.buckets[bucket];
        let (mut slot, mut steps) = (first, 0);
        while let Some(order) = self.slots.get(slot as usize) {
            if order.key() == key {
                return Some(slot);
            }
            (slot, steps) = (order.chain, steps + 1);
        }
        let slot = self.free;
        self.buckets[bucket] = slot;
        let order = &mut self.slots[slot as usize];
        self.free = std::mem::replace(&mut order.chain, first);
        (order.ladder, order.priority, order.level, order.strategy) = (key.ladder, key.priority, NONE, NONE);
        if steps > LONGEST_CHAIN {
            self.rehash(self.buckets.len(), RandomState::new().hash_one(self.multiplier) | 1);
        }
        Some(slot)
    }

    /// Forgets the order with this key. Its slot can be read until the next is added.
    #[inline(always)]
    pub fn remove(&mut self, key: Key) -> Option<u32> {
        let bucket = self.bucket(key);
        let (mut slot, mut before) = (self.buckets[bucket], NONE);
        loop {
            let order = self.slots.get_mut(slot as usize)?;
            if order.key() == key {
                let after = std::mem::replace(&mut order.chain, self.free);
                self.free = slot;
                match self.slots.get_mut(before as usize) {
                    Some(before) => before.chain = after,
                    None => self.buckets[bucket] = after,
                }
                return Some(slot);
            }
            (before, slot) = (slot, order.chain);
        }
    }

    /// Makes one more free slot.
    #[cold]
    fn grow(&mut self) -> Option<()> {
        (self.slots.len() < MAX_ORDERS).then_some(())?;
        if 2 * self.slots.len() >= self.buckets.len() {
            self.rehash(2 * self.buckets.len(), self.multiplier);
        }
        self.free = self.slots.len() as u32;
        let (chain, level, ahead, behind, strategy) = (NONE, NONE, NONE, NONE, NONE);
        self.slots.push(Order { priority: 0, ladder: 0, chain, qty: 0, level, ahead, behind, strategy, id: 0 });
        Some(())
    }

    #[cold]
    fn rehash(&mut self, buckets: usize, multiplier: u64) {
        let earlier = std::mem::replace(&mut self.buckets, vec![NONE; buckets]);
        (self.multiplier, self.shift) = (multiplier, u64::BITS - buckets.ilog2());
        for mut slot in earlier {
            while let Some(order) = self.slots.get(slot as usize) {
                let (bucket, next) = (self.bucket(order.key()), order.chain);
                self.slots[slot as usize].chain = std::mem::replace(&mut self.buckets[bucket], slot);
                slot = next;
            }
        }
    }

    /// The order in a queue's link, unless that is the queue's end.
    #[inline(always)]
    pub fn linked(&mut self, slot: u32) -> Option<&mut Order> {
        self.slots.get_mut(slot as usize)
    }

    /// A queue, from this order back.
    pub fn from(&self, first: u32) -> impl Iterator<Item = &Order> {
        std::iter::successors(self.slots.get(first as usize), |order| self.slots.get(order.behind as usize))
    }
}

impl Index<u32> for Orders {
    type Output = Order;

    #[inline(always)]
    fn index(&self, slot: u32) -> &Order {
        &self.slots[slot as usize]
    }
}

impl IndexMut<u32> for Orders {
    #[inline(always)]
    fn index_mut(&mut self, slot: u32) -> &mut Order {
        &mut self.slots[slot as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_made_to_share_a_bucket_are_spread_by_a_new_multiplier() {
        // Newton's method doubles the right bits of an inverse at each step.
        let inverse = (0..6).fold(1_u64, |x, _| x.wrapping_mul(2_u64.wrapping_sub(FIRST_MULTIPLIER.wrapping_mul(x))));
        let (mut orders, key) = (Orders::new(), |n: u64| Key { ladder: 0, priority: n.wrapping_mul(inverse) });
        let slots = Vec::from_iter((0..1000).map(|n| orders.find_or_add(key(n))));
        assert_eq!(Vec::from_iter((0..1000).map(|n| orders.find(key(n)))), slots);
        let chain = |&first: &u32| {
            std::iter::successors(orders.slots.get(first as usize), |it| orders.slots.get(it.chain as usize))
        };
        assert!(orders.buckets.iter().all(|first| chain(first).count() <= 1 + LONGEST_CHAIN as usize));
    }
}
