//! Where each instrument's reference price and firm position are kept: side by side, in order of first use.
//!
//! Kept by instrument index, the few that trade would each lie on a page of their own among the many that are loaded,
//! and every order would wait for the processor to find those pages.

use std::sync::Arc;
use std::sync::atomic::AtomicI64;
use std::sync::atomic::Ordering::Relaxed;

use super::references::{Cells, UNSET};

/// How many seats lie together. Behind them, every instrument has one to fall back on.
const FRONT: usize = 4096;

/// Later rules share these, so an instrument keeps its seat for as long as the process runs.
#[derive(Clone)]
pub(super) struct Seats {
    by_instrument: Cells,
    taken: Arc<AtomicI64>,
    len: usize,
}

impl Seats {
    pub fn new(instruments: usize, previous: Option<&Self>) -> Self {
        Self {
            by_instrument: Cells::new(instruments, previous.map(|seats| &seats.by_instrument)),
            taken: previous.map_or_else(Arc::default, |seats| seats.taken.clone()),
            len: FRONT + instruments,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    /// For reading. Nothing has been written for an instrument that has no seat.
    #[inline]
    pub fn find(&self, instrument: u32) -> Option<u32> {
        self.by_instrument.cell(instrument)?.load(Relaxed).try_into().ok()
    }

    /// For writing. `None` only if there is no such instrument.
    #[inline]
    pub fn take(&self, instrument: u32) -> Option<u32> {
        self.find(instrument).or_else(|| self.assign(instrument))
    }

    /// Of two threads that seat one instrument at once, the later takes the other's seat, and its own goes unused.
    #[cold]
    fn assign(&self, instrument: u32) -> Option<u32> {
        let (cell, front) = (self.by_instrument.cell(instrument)?, FRONT as i64);
        let seat = Some(self.taken.fetch_add(1, Relaxed)).filter(|&next| next < front);
        let seat = seat.unwrap_or(front + i64::from(instrument));
        Some(cell.compare_exchange(UNSET, seat, Relaxed, Relaxed).err().unwrap_or(seat) as u32)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;

    #[test]
    fn threads_and_later_rules_agree_on_a_seat_that_no_other_instrument_has() {
        const INSTRUMENTS: u32 = 3 * FRONT as u32;
        let first = Seats::new(INSTRUMENTS as usize, None);
        let later = Seats::new(INSTRUMENTS as usize + 1000, Some(&first));
        assert_eq!((first.find(7), first.take(u32::MAX)), (None, None));
        let take_all = |seats: &Seats| (0..INSTRUMENTS).rev().map(|n| seats.take(n).unwrap()).collect::<Vec<_>>();
        let (ours, theirs) = std::thread::scope(|scope| {
            let theirs = scope.spawn(|| take_all(&later));
            (take_all(&first), theirs.join().unwrap())
        });
        assert_eq!(ours, theirs);
        assert_eq!(BTreeSet::from_iter(&ours).len(), ours.len());
        assert!(ours[0] < 2 && ours.iter().all(|&seat| (seat as usize) < first.len()));
    }
}
