//! A table whose rows are found by key, and whose index grows a little with each row.

use std::ops::{Index, IndexMut};

use super::{Paged, Stock};

/// A row that a [`Table`] can find again.
pub(crate) trait Keyed {
    fn key(&self) -> (u64, u32);
}

/// The end of a chain.
const END: u32 = u32::MAX;

/// Rows in order of arrival, found by number or by key.
///
/// The index is by linear hashing: whenever there are more rows than chains, one chain is split in two. So no push ever
/// has to move the whole index.
pub(crate) struct Table<T> {
    /// Each with the number of the next row in its chain.
    rows: Paged<(T, u32)>,
    /// The first row of each chain.
    chains: Paged<u32>,
    /// All ones, and as few as can number every chain.
    mask: usize,
}

impl<T: Keyed> Table<T> {
    /// Has room for `rows` to begin with.
    pub fn new(rows: usize) -> Self {
        let count = rows.next_power_of_two();
        let mut chains = Paged::new(count);
        (0..count).for_each(|_| _ = chains.push(END));
        Self { rows: Paged::new(rows), chains, mask: count - 1 }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.rows.is_full()
    }

    /// Makes the chains for this many rows. That is far quicker while they are empty.
    pub fn expect(&mut self, rows: usize) {
        while self.chains.len() < rows {
            self.split();
        }
    }

    /// Returns the row's number. It hides any earlier row with its key.
    #[inline]
    pub fn push(&mut self, row: T) -> usize {
        if self.rows.len() >= self.chains.len() {
            self.split();
        }
        let chain = self.chain_of(row.key());
        let next = std::mem::replace(&mut self.chains[chain], self.rows.len() as u32);
        self.rows.push((row, next))
    }

    /// The number of the row with this key, and the row.
    #[inline(always)]
    fn search(&self, key: (u64, u32)) -> Option<(usize, &T)> {
        let mut number = self.chains[self.chain_of(key)] as usize;
        loop {
            let (row, next) = self.rows.get(number)?;
            if row.key() == key {
                return Some((number, row));
            }
            number = *next as usize;
        }
    }

    #[inline(always)]
    pub fn find(&self, key: (u64, u32)) -> Option<usize> {
        self.search(key).map(|(number, _)| number)
    }

    #[inline(always)]
    pub fn get(&self, key: (u64, u32)) -> Option<&T> {
        self.search(key).map(|(_, row)| row)
    }

    #[inline(always)]
    pub fn get_mut(&mut self, key: (u64, u32)) -> Option<&mut T> {
        self.find(key).map(|number| &mut self[number])
    }

    /// The row with the key of `blank`, which is added if there is none.
    #[inline]
    pub fn entry(&mut self, blank: T) -> &mut T {
        let number = self.find(blank.key()).unwrap_or_else(|| self.push(blank));
        &mut self[number]
    }

    /// The last row takes the number of the one that is removed.
    pub fn remove(&mut self, number: usize) {
        let (next, last) = (self.rows[number].1, self.rows.len() - 1);
        *self.link_to(number) = next;
        if number != last {
            *self.link_to(last) = number as u32;
        }
        if let Some((row, place)) = self.rows.pop().zip(self.rows.get_mut(number)) {
            *place = row;
        }
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> + Clone {
        self.rows.iter().map(|(row, _)| row)
    }

    /// A row's key must not be changed.
    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.rows.iter_mut().map(|(row, _)| row)
    }

    pub fn stocks(&self, name: &'static str) -> [Stock; 2]
    where
        T: Send + 'static,
    {
        [self.rows.stock(name), self.chains.stock(name)]
    }

    #[inline(always)]
    fn chain_of(&self, key: (u64, u32)) -> usize {
        let product = u128::from(key.0 ^ u64::from(key.1) << 32 ^ 0x2d35_8dcc_aa6c_78a5) * 0x9e37_79b9_7f4a_7c15;
        let chain = (product as u64 ^ (product >> 64) as u64) as usize & self.mask;
        if chain < self.chains.len() { chain } else { chain & self.mask >> 1 }
    }

    /// What points at a row: the head of its chain, or the row before it.
    #[inline]
    fn link_to(&mut self, number: usize) -> &mut u32 {
        let chain = self.chain_of(self.rows[number].0.key());
        let mut before = self.chains[chain] as usize;
        if before == number {
            return &mut self.chains[chain];
        }
        while self.rows[before].1 as usize != number {
            before = self.rows[before].1 as usize;
        }
        &mut self.rows[before].1
    }

    /// Adds a chain, and gives it its share of the rows of the chain that stood for both. They keep their order.
    #[inline(never)]
    fn split(&mut self) {
        let new = self.chains.push(END);
        self.mask |= new;
        let old = new & self.mask >> 1;
        let (mut number, mut lasts) = (std::mem::replace(&mut self.chains[old], END), [END; 2]);
        while number != END {
            let chain = self.chain_of(self.rows[number as usize].0.key());
            match std::mem::replace(&mut lasts[usize::from(chain == new)], number) {
                END => self.chains[chain] = number,
                last => self.rows[last as usize].1 = number,
            }
            number = std::mem::replace(&mut self.rows[number as usize].1, END);
        }
    }
}

impl<T> Index<usize> for Table<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, number: usize) -> &T {
        &self.rows[number].0
    }
}

/// A row's key must not be changed.
impl<T> IndexMut<usize> for Table<T> {
    #[inline(always)]
    fn index_mut(&mut self, number: usize) -> &mut T {
        &mut self.rows[number].0
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    impl Keyed for (u64, u32) {
        fn key(&self) -> (u64, u32) {
            *self
        }
    }

    #[test]
    fn it_holds_what_a_set_would_while_it_grows_from_one_row_and_loses_some() {
        let (mut table, mut set) = (Table::new(1), BTreeSet::new());
        for n in 0..20_000_u64 {
            let key = ((n * n % 7919) << 32, (n % 2) as u32);
            match table.find(key) {
                Some(number) => {
                    assert!(set.remove(&key) && table[number] == key);
                    table.remove(number);
                }
                None => assert!(set.insert(key) && table.push(key) == set.len() - 1),
            }
        }
        assert!(set.len() > 1000 && set.iter().all(|key| table.get(*key) == Some(key)));
        assert_eq!(table.iter().copied().collect::<BTreeSet<_>>(), set);
    }
}
