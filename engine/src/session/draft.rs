//! The request that is being checked, kept as the journal will store it.

use boltline_market::{Side, Terms as Listed};

use crate::command::{Command, side_of};
use crate::ledger::Terms;
use crate::record::Entry;
use crate::risk::{Exposure, Message, Part};
use crate::table::filled_array;

/// Place 0 has a single order, a replace, or the head of a request whose parts are at the places after it.
pub(super) struct Draft {
    entries: Box<[Entry; 256]>,
    /// What the order or the part at each place reserves.
    reserved: Box<[Part; 256]>,
    /// How many parts it has.
    len: u8,
    /// A bit for the low byte of each part's instrument index, so that few parts need a search for a repeat.
    seen: [u64; 4],
}

impl Draft {
    pub fn new() -> Self {
        let part = Part { instrument: 0, side: Side::Buy, exposure: Exposure::default(), price_raw: None };
        Self { entries: filled_array(Entry::default()), reserved: filled_array(part), len: 0, seen: [0; 4] }
    }

    /// Completes the order or the part whose command is at a place. It counts at `valued_at`, and is worth `paise`.
    #[inline(always)]
    pub fn write(
        &mut self,
        place: u8,
        command: &Command,
        (index, listed): (u32, &Listed),
        (valued_at, paise): (i64, i64),
    ) {
        let (entry, side) = (&mut self.entries[usize::from(place)], side_of(command.side));
        (entry.valued_at, entry.product, entry.index) = (valued_at, listed.product, index);
        (entry.partition, entry.complex, entry.chargeable) = (listed.partition, listed.complex, 0);
        let price_raw = if command.qty > 0 { Terms::of(command, 0).reach(side) } else { None };
        self.reserved[usize::from(place)] =
            Part { instrument: index, side, exposure: Exposure::order(command.qty, paise), price_raw };
    }

    #[inline(always)]
    pub fn entry(&self, place: u8) -> &Entry {
        &self.entries[usize::from(place)]
    }

    #[inline(always)]
    pub fn entry_mut(&mut self, place: u8) -> &mut Entry {
        &mut self.entries[usize::from(place)]
    }

    /// What a single order reserves.
    #[inline(always)]
    pub fn order(&self) -> &Part {
        &self.reserved[0]
    }

    pub fn reserve_nothing(&mut self) {
        (self.reserved[0].exposure, self.reserved[0].price_raw) = (Exposure::default(), None);
    }

    /// The order or the part at a place, as the conduct limits see it.
    #[inline(always)]
    pub fn message(&self, place: u8, is_new: bool) -> Message {
        let (Command { qty, price, .. }, part) = (self.entry(place).command, &self.reserved[usize::from(place)]);
        Message { instrument: part.instrument, side: part.side, qty, price_raw: price, is_new }
    }

    /// Begins a request of many parts.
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
        self.seen[index as usize / 64 % 4] >> (index % 64) & 1 == 1 && self.parts().iter().any(|it| it.index == index)
    }

    /// The head and the parts.
    pub fn entries(&self) -> &[Entry] {
        &self.entries[..=usize::from(self.len)]
    }

    pub fn parts(&self) -> &[Entry] {
        &self.entries()[1..]
    }

    pub fn parts_mut(&mut self) -> &mut [Entry] {
        &mut self.entries[1..=usize::from(self.len)]
    }

    /// What the parts after the first `skipped` reserve.
    pub fn reserved(&self, skipped: u8) -> &[Part] {
        &self.reserved[usize::from(skipped) + 1..=usize::from(self.len)]
    }
}
