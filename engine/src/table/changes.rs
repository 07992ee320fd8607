//! A set of small numbers that one thread adds to and another takes from. However often a number is added before it is
//! taken, it comes once, so a slow taker never makes the adder wait.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

/// The numbers are below this.
pub(crate) const CHANGES: usize = 1 << 14;
const ROWS: usize = CHANGES / 64;
/// A summary, whose bit `n` stands for rows `n`, `n + 64` and so on, and then the rows, with a bit for each number.
pub(crate) const CHANGES_WORDS: usize = 1 + ROWS;

/// The set itself is [`CHANGES_WORDS`] words, which may be in shared memory.
#[derive(Clone, Copy)]
pub(crate) struct Changes<'a>(pub &'a [AtomicU64]);

/// What the taker has taken out of the set, and has not yet given. It goes round, so that no number starves another.
#[derive(Default)]
pub(crate) struct Taken {
    summary: u64,
    /// The next row to empty, and the last one's bits with its first number.
    next_row: Option<usize>,
    bits: u64,
    first: usize,
}

impl Changes<'_> {
    #[inline]
    pub fn add(self, number: usize) {
        let row = number / 64 % ROWS;
        self.0[1 + row].fetch_or(1 << (number % 64), Release);
        self.0[0].fetch_or(1 << (row % 64), Release);
    }

    /// It may say so of a set that turns out to be empty.
    #[inline]
    pub fn has_next(self, taken: &Taken) -> bool {
        taken.bits | taken.summary | self.0[0].load(Relaxed) != 0 || taken.next_row.is_some()
    }

    #[inline]
    pub fn next(self, taken: &mut Taken) -> Option<usize> {
        // The summary is taken at most once, so that an adder who never stops cannot keep this going.
        let mut may_take = true;
        while taken.bits == 0 {
            if let Some(row) = taken.next_row {
                let word = &self.0[1 + row];
                (taken.bits, taken.first) = (if word.load(Relaxed) == 0 { 0 } else { word.swap(0, Acquire) }, 64 * row);
                taken.next_row = Some(row + 64).filter(|&row| row < ROWS);
            } else if taken.summary != 0 {
                taken.next_row = Some(taken.summary.trailing_zeros() as usize);
                taken.summary &= taken.summary - 1;
            } else if std::mem::take(&mut may_take) && self.0[0].load(Relaxed) != 0 {
                taken.summary = self.0[0].swap(0, Acquire);
            } else {
                return None;
            }
        }
        let number = taken.first + taken.bits.trailing_zeros() as usize;
        taken.bits &= taken.bits - 1;
        Some(number)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_number_comes_once_and_one_that_is_added_again_and_again_starves_no_other() {
        let words: [AtomicU64; CHANGES_WORDS] = std::array::from_fn(|_| 0.into());
        let (changes, mut taken, mut given) = (Changes(&words), Taken::default(), Vec::new());
        [0, 0, 63, 64, 4096, CHANGES - 1].into_iter().for_each(|number| changes.add(number));
        for _ in 0..6 {
            given.extend(changes.next(&mut taken));
            changes.add(0);
        }
        assert_eq!(given, [0, 63, 4096, 64, CHANGES - 1, 0]);
        assert_eq!([changes.next(&mut taken), changes.next(&mut taken)], [Some(0), None]);
        assert!(!changes.has_next(&taken));
    }
}
