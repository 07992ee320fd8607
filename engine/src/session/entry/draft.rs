//! A request of many parts while it is being checked, kept as the journal will store it.

use crate::command::Command;
use crate::record::Entry;
use crate::risk::Part;
use crate::table::filled_array;

/// Place 0 has the request's head, and the places after it have its parts.
pub(super) struct Draft {
    entries: Box<[Entry; 256]>,
    /// What the part at each place reserves.
    reserved: Box<[Part; 256]>,
    /// How many parts it has.
    len: u8,
    /// A bit for the low byte of each part's instrument index, so that few parts need a search for a repeat.
    seen: [u64; 4],
}

impl Draft {
    pub fn new() -> Self {
        Self { entries: filled_array(Entry::default()), reserved: filled_array(Part::NOTHING), len: 0, seen: [0; 4] }
    }

    #[inline(always)]
    pub fn entry(&self, place: u8) -> &Entry {
        &self.entries[usize::from(place)]
    }

    #[inline(always)]
    pub fn at(&mut self, place: u8) -> (&mut Entry, &mut Part) {
        (&mut self.entries[usize::from(place)], &mut self.reserved[usize::from(place)])
    }

    pub fn begin(&mut self, command: Command, msg_seq_num: u32) {
        (self.entries[0], self.len, self.seen) = (Entry { command, msg_seq_num, ..Entry::default() }, 0, [0; 4]);
    }

    #[inline(always)]
    pub fn len(&self) -> u8 {
        self.len
    }

    /// The place of the next part. No request has as many as 255.
    #[inline(always)]
    pub fn next(&self) -> u8 {
        self.len.wrapping_add(1)
    }

    /// Keeps the part that has been written at the [`next`](Self::next) place.
    #[inline(always)]
    pub fn keep(&mut self) {
        self.len = self.next();
        let entry = &mut self.entries[usize::from(self.len)];
        self.seen[entry.index as usize / 64 % 4] |= 1 << (entry.index % 64);
    }

    pub fn truncate(&mut self, len: u8) {
        self.len = len;
    }

    #[inline(always)]
    pub fn has(&self, index: u32) -> bool {
        self.seen[index as usize / 64 % 4] >> (index % 64) & 1 == 1
            && self.entries()[1..].iter().any(|it| it.index == index)
    }

    /// The head and the parts.
    pub fn entries(&self) -> &[Entry] {
        &self.entries[..=usize::from(self.len)]
    }

    /// What the parts after the first `skipped` reserve.
    pub fn reserved(&self, skipped: u8) -> &[Part] {
        &self.reserved[usize::from(skipped) + 1..=usize::from(self.len)]
    }
}
