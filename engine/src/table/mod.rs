//! Tables whose memory has been touched before it is needed, so that using them neither allocates nor faults.

mod changes;
mod keyed;
mod paged;

use std::collections::VecDeque;
use std::hint::black_box;
use std::mem::MaybeUninit;

pub(crate) use changes::{CHANGES, CHANGES_WORDS, Changes, Taken};
pub(crate) use keyed::{Keyed, Table};
pub(crate) use paged::Paged;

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

/// The means by which a cold thread makes the next piece of a table that grows, before its owner needs it.
pub(crate) struct Stock {
    /// What the table holds.
    pub name: &'static str,
    make_one: Box<dyn Fn() -> bool + Send + Sync>,
}

impl Stock {
    /// `make_one` returns false if no piece is wanted.
    pub fn new(name: &'static str, make_one: impl Fn() -> bool + Send + Sync + 'static) -> Self {
        Self { name, make_one: Box::new(make_one) }
    }

    /// Returns whether any piece was wanted.
    pub fn refill(&self) -> bool {
        std::iter::repeat_with(&self.make_one).take_while(|&is_made| is_made).count() > 0
    }
}
