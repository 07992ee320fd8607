//! A list that grows by whole pages, so that no row ever moves and no push copies anything.

use std::ops::{Index, IndexMut};

use crossbeam_channel::{Receiver, Sender};

use super::{Stock, touched};

/// The most rows that a page has.
const PAGE_ROWS: usize = 4096;
/// How many pages are kept ready.
const SPARE_PAGES: usize = 2;

pub(crate) struct Paged<T> {
    pages: Vec<Vec<T>>,
    len: usize,
    /// A page has `1 << shift` rows, which is one more than `mask`.
    shift: u32,
    mask: usize,
    spares: (Sender<Vec<T>>, Receiver<Vec<T>>),
}

impl<T> Paged<T> {
    /// The most rows that a list may have. It is also as many as a ClOrdID can number.
    pub const MOST: usize = 1 << 26;

    /// Has room for `rows` to begin with.
    pub fn new(rows: usize) -> Self {
        let page_rows = rows.clamp(2, PAGE_ROWS).next_power_of_two();
        let mut pages = touched(rows.div_ceil(page_rows) + page_rows / 4);
        pages.resize_with(rows.div_ceil(page_rows), || touched(page_rows));
        if page_rows == PAGE_ROWS {
            pages.reserve(Self::MOST / PAGE_ROWS);
        }
        let spares = crossbeam_channel::bounded(SPARE_PAGES);
        Self { pages, len: 0, shift: page_rows.ilog2(), mask: page_rows - 1, spares }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len >= Self::MOST
    }

    /// Returns the row's number.
    #[inline(always)]
    pub fn push(&mut self, row: T) -> usize {
        let number = self.len;
        if number >> self.shift == self.pages.len() {
            self.add_page();
        }
        self.pages[number >> self.shift].push(row);
        self.len += 1;
        number
    }

    /// It allocates only if no cold thread has kept the [`stock`](Self::stock) up.
    #[cold]
    fn add_page(&mut self) {
        self.pages.push(self.spares.1.try_recv().unwrap_or_else(|_| Vec::with_capacity(self.mask + 1)));
    }

    #[inline]
    pub fn pop(&mut self) -> Option<T> {
        self.len = self.len.checked_sub(1)?;
        self.pages[self.len >> self.shift].pop()
    }

    #[inline(always)]
    pub fn get(&self, number: usize) -> Option<&T> {
        self.pages.get(number >> self.shift)?.get(number & self.mask)
    }

    #[inline(always)]
    pub fn get_mut(&mut self, number: usize) -> Option<&mut T> {
        self.pages.get_mut(number >> self.shift)?.get_mut(number & self.mask)
    }

    pub fn iter(&self) -> impl Iterator<Item = &T> + Clone {
        self.pages.iter().flatten()
    }

    pub fn iter_mut(&mut self) -> impl Iterator<Item = &mut T> {
        self.pages.iter_mut().flatten()
    }

    /// The means for another thread to make this list's next pages.
    pub fn stock(&self, name: &'static str) -> Stock
    where
        T: Send + 'static,
    {
        let (spares, page_rows) = (self.spares.0.clone(), self.mask + 1);
        Stock::new(name, move || !spares.is_full() && spares.try_send(touched(page_rows)).is_ok())
    }
}

impl<T> Index<usize> for Paged<T> {
    type Output = T;

    #[inline(always)]
    fn index(&self, number: usize) -> &T {
        &self.pages[number >> self.shift][number & self.mask]
    }
}

impl<T> IndexMut<usize> for Paged<T> {
    #[inline(always)]
    fn index_mut(&mut self, number: usize) -> &mut T {
        &mut self.pages[number >> self.shift][number & self.mask]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_grows_into_the_pages_that_were_made_for_it_and_without_them_too() {
        let mut list = Paged::new(4);
        let stock = list.stock("numbers");
        assert_eq!([stock.refill(), stock.refill()], [true, false]);
        (0..12).for_each(|n| assert_eq!(list.push(n), n));
        assert!(list.spares.1.is_empty());
        (12..100).for_each(|n| assert_eq!(list.push(n), n));
        assert!(list.iter().copied().eq(0..100));
        assert_eq!((list[99], list.pop(), list.get(99), list.len()), (99, Some(99), None, 99));
    }
}
