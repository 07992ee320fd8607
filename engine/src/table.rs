//! Tables that are sized and touched at start-up, so that using them neither allocates nor faults.

use std::collections::VecDeque;
use std::hint::black_box;
use std::mem::MaybeUninit;
use std::ops::{Deref, DerefMut};

/// An empty vector whose every page has been written to.
pub(crate) fn touched<T>(capacity: usize) -> Vec<T> {
    let mut vec = Vec::with_capacity(capacity);
    // Behind `black_box`, the compiler cannot turn this into a request for zeroed pages, which would touch none.
    black_box(vec.spare_capacity_mut()).iter_mut().for_each(|place| *place = MaybeUninit::zeroed());
    black_box(vec)
}

pub(crate) fn touched_queue<T>(capacity: usize) -> VecDeque<T> {
    touched(capacity).into()
}

/// `len` copies of `value`, every page written to.
pub(crate) fn filled<T: Clone>(len: usize, value: T) -> Box<[T]> {
    let mut vec = touched(len);
    vec.resize(len, value);
    vec.into()
}

/// The same, with a length that the compiler knows.
pub(crate) fn filled_array<T: Clone, const N: usize>(value: T) -> Box<[T; N]> {
    filled(N, value).try_into().unwrap_or_else(|_| unreachable!("it has that length"))
}

/// A row that a [`Table`] can find again.
pub(crate) trait Keyed {
    fn key(&self) -> (u64, u16);
}

const VACANT: u32 = u32::MAX;

/// The day's rows in order of arrival, found by number or by key. Nothing is ever removed.
///
/// Adding a row only appends it. Its entry in the index, which is likely to miss the cache, is made by
/// [`catch_up`](Self::catch_up) once the order has been sent, or by the next look-up.
pub(crate) struct Table<T> {
    rows: Vec<T>,
    index: Box<[u32]>,
    indexed: usize,
    /// No key has a larger first half. Ids that ascend, as most do, are thus known to be new without a look-up.
    highest: u64,
}

impl<T: Keyed> Table<T> {
    pub fn new(capacity: usize) -> Self {
        let index = filled(capacity + capacity / 2 + 1, VACANT);
        Self { rows: touched(capacity), index, indexed: 0, highest: 0 }
    }

    #[inline]
    pub fn room(&self) -> usize {
        self.rows.capacity() - self.rows.len()
    }

    /// Returns the row's number, or `None` if the table is full.
    #[inline]
    pub fn push(&mut self, row: T) -> Option<u32> {
        if self.room() == 0 {
            return None;
        }
        self.highest = self.highest.max(row.key().0);
        self.rows.push(row);
        Some(self.rows.len() as u32 - 1)
    }

    #[inline(always)]
    pub fn find(&mut self, key: (u64, u16)) -> Option<u32> {
        if key.0 > self.highest {
            return None;
        }
        self.catch_up();
        self.find_indexed(key)
    }

    /// Sees only the rows that were there at the last [`catch_up`](Self::catch_up).
    #[inline(always)]
    pub fn find_indexed(&self, key: (u64, u16)) -> Option<u32> {
        self.probe(key).1
    }

    #[inline(always)]
    pub fn catch_up(&mut self) {
        if self.indexed < self.rows.len() {
            self.index_new_rows();
        }
    }

    #[inline(never)]
    fn index_new_rows(&mut self) {
        while let Some(row) = self.rows.get(self.indexed) {
            let (place, _) = self.probe(row.key());
            self.index[place] = self.indexed as u32;
            self.indexed += 1;
        }
    }

    /// Where the key is in the index, or belongs, and its row. The index always has a vacant place, so this ends.
    #[inline(always)]
    fn probe(&self, key: (u64, u16)) -> (usize, Option<u32>) {
        let product = u128::from(key.0 ^ u64::from(key.1) << 48 ^ 0x2d35_8dcc_aa6c_78a5) * 0x9e37_79b9_7f4a_7c15;
        let hash = product as u64 ^ (product >> 64) as u64;
        // Scales the hash to the index's length, which need not then be a power of two.
        let mut place = ((u128::from(hash) * self.index.len() as u128) >> 64) as usize;
        loop {
            let number = self.index[place];
            match self.rows.get(number as usize) {
                Some(row) if row.key() == key => return (place, Some(number)),
                Some(_) => place = if place + 1 == self.index.len() { 0 } else { place + 1 },
                None => return (place, None),
            }
        }
    }
}

impl<T> Deref for Table<T> {
    type Target = [T];

    #[inline]
    fn deref(&self) -> &[T] {
        &self.rows
    }
}

/// A row's key must not be changed.
impl<T> DerefMut for Table<T> {
    #[inline]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.rows
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    impl Keyed for (u64, u16) {
        fn key(&self) -> (u64, u16) {
            *self
        }
    }

    #[test]
    fn rows_are_found_whatever_order_their_keys_came_in() {
        let keys: Vec<(u64, u16)> = (0..1000_u64).map(|n| ((n * 7919 % 500) << 32, (n / 500) as u16)).collect();
        let mut table = Table::new(keys.len());
        for (row, &key) in keys.iter().enumerate() {
            assert_eq!(table.find(key), None);
            assert_eq!(table.push(key), Some(row as u32));
        }
        for (row, &key) in keys.iter().enumerate() {
            assert_eq!(table.find(key), Some(row as u32));
        }
    }

    #[test]
    fn a_full_table_refuses_and_still_answers() {
        let mut table = Table::new(1);
        assert_eq!((table.push((5, 0)), table.push((6, 0))), (Some(0), None));
        assert_eq!((table.find((4, 0)), table.find((5, 0)), table.find((6, 0))), (None, Some(0), None));
    }
}
