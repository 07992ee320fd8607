//! The day's ids: which have been used, which are open, and what is remembered of each.

use std::ops::Index;

use serde::{Deserialize, Serialize};

use super::order::{Kind, NONE};
use crate::client::Client;
use crate::record::SYSTEM;
use crate::saving::{Loader, Saver};
use crate::table::{Keyed, Paged, Stock, Table};

/// What is kept of an order or a mass quote for the whole day. Its place among them is its serial.
#[derive(Clone, Copy, Debug)]
#[repr(Rust, packed(4))]
pub(crate) struct IdRecord {
    pub id: u64,
    /// Its place among the open orders, or that of its first part. [`NONE`] once it has ended.
    pub slot: u32,
    pub client: Client,
    pub strategy: u8,
    pub side: u8,
    pub kind: Kind,
}

/// 64 consecutive numbers of a set. Ids that follow each other so take a bit each.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct Block {
    /// The first of them, divided by 64.
    pub index: u64,
    pub bits: u64,
    pub strategy: u8,
}

impl Keyed for Block {
    #[inline(always)]
    fn key(&self) -> (u64, u32) {
        (self.index, self.strategy.into())
    }
}

/// A set of numbers for each strategy.
struct Sets {
    blocks: Table<Block>,
    /// By strategy. Ids that ascend, as most do, are thus known to be new without a look-up.
    highest: [u64; 64],
}

impl Sets {
    fn new(blocks: usize) -> Self {
        Self { blocks: Table::new(blocks), highest: [0; 64] }
    }

    #[inline(always)]
    fn has(&self, strategy: u8, number: u64) -> bool {
        number <= self.highest[usize::from(strategy & 63)] && self.look_up(strategy, number)
    }

    #[inline(never)]
    fn look_up(&self, strategy: u8, number: u64) -> bool {
        self.blocks.get((number / 64, strategy.into())).is_some_and(|block| block.bits >> (number % 64) & 1 == 1)
    }

    #[inline]
    fn add(&mut self, Block { index, bits, strategy }: Block) {
        let highest = &mut self.highest[usize::from(strategy & 63)];
        *highest = (*highest).max(index << 6 | u64::from((bits | 1).ilog2()));
        self.blocks.entry(Block { index, bits: 0, strategy }).bits |= bits;
    }

    #[inline]
    fn insert(&mut self, strategy: u8, number: u64) {
        self.add(Block { index: number / 64, bits: 1 << (number % 64), strategy });
    }
}

/// An id with a slot or a serial.
#[derive(Clone, Copy, Serialize, Deserialize)]
struct Numbered {
    id: u64,
    number: u32,
    strategy: u8,
}

impl Keyed for Numbered {
    #[inline(always)]
    fn key(&self) -> (u64, u32) {
        (self.id, self.strategy.into())
    }
}

pub(crate) struct Ids {
    records: Paged<IdRecord>,
    used: Sets,
    /// The slot of each open order. A mass quote cannot be named once it has gone out, so none is here.
    open: Table<Numbered>,
    /// The serial of each stray, which it has again if it comes back.
    strays: Table<Numbered>,
    /// The serials of the orders that were ended on the exchange's silence, and not on its word.
    presumed_ends: Sets,
}

impl Ids {
    /// Past this many, the firm may only reduce, so that the last serials are left for closing its positions.
    pub const MANY: usize = Paged::<IdRecord>::MOST / 16 * 15;

    pub(super) fn new(ids: usize, open_orders: usize) -> Self {
        Self {
            records: Paged::new(ids),
            used: Sets::new((ids / 16).max(1)),
            open: Table::new(open_orders),
            strays: Table::new(open_orders.min(256)),
            presumed_ends: Sets::new(open_orders.min(256)),
        }
    }

    #[inline(always)]
    pub fn len(&self) -> usize {
        self.records.len()
    }

    /// The highest serial of all stands for a pull of quotes.
    #[inline(always)]
    pub fn is_full(&self) -> bool {
        self.len() >= Paged::<IdRecord>::MOST - 1
    }

    #[inline(always)]
    pub fn get(&self, serial: u32) -> Option<&IdRecord> {
        self.records.get(serial as usize)
    }

    #[inline(always)]
    pub fn is_used(&self, strategy: u8, id: u64) -> bool {
        self.used.has(strategy, id)
    }

    /// How many blocks the used ids are in.
    pub fn blocks(&self) -> usize {
        self.used.blocks.len()
    }

    /// The used ids of all strategies, from the block at this place on.
    pub fn used_from(&self, place: usize) -> impl Iterator<Item = &Block> {
        (place..self.used.blocks.len()).map(|place| &self.used.blocks[place])
    }

    /// Each serial that has a slot, with that slot.
    pub(super) fn open_serials(&self) -> impl Iterator<Item = (u32, u32)> {
        (0..).zip(self.records.iter().map(|record| record.slot)).filter(|&(_, slot)| slot != NONE)
    }

    /// The slot of a strategy's open order.
    #[inline(always)]
    pub fn open_slot(&self, strategy: u8, id: u64) -> Option<u32> {
        self.open.get((id, strategy.into())).map(|open| open.number)
    }

    /// Gives an order or a mass quote the next serial. Declared quotes have the id 0, which is nobody's.
    #[inline(always)]
    pub(super) fn push(&mut self, record: IdRecord) {
        self.records.push(record);
        if record.id != 0 {
            self.used.insert(record.strategy, record.id);
        }
        self.note_open(record);
    }

    #[inline(always)]
    fn note_open(&mut self, IdRecord { id, slot, strategy, kind, .. }: IdRecord) {
        if kind != Kind::Quote && slot != NONE {
            self.open.push(Numbered { id, number: slot, strategy });
        }
    }

    /// The serial that a stray has had, or else the next.
    pub(super) fn serial_for_stray(&self, id: u64) -> u32 {
        self.strays.get((id, SYSTEM.into())).map_or(self.len() as u32, |stray| stray.number)
    }

    /// `serial` is from [`serial_for_stray`](Self::serial_for_stray).
    pub(super) fn put_stray(&mut self, serial: u32, record: IdRecord) {
        match self.records.get_mut(serial as usize) {
            Some(earlier) => *earlier = record,
            None => {
                self.records.push(record);
                self.strays.push(Numbered { id: record.id, number: serial, strategy: SYSTEM });
            }
        }
        self.note_open(record);
    }

    /// The order in `slot` has ended, or the mass quote that begins there has been answered.
    #[inline]
    pub(super) fn end(&mut self, serial: u32, slot: u32) {
        let record = &mut self.records[serial as usize];
        if record.slot == slot {
            record.slot = NONE;
            if record.kind != Kind::Quote
                && let Some(row) = self.open.find((record.id, record.strategy.into()))
            {
                // Only a forged journal has two open orders with one id. This then forgets the later one, and the end of
                // that order forgets this one.
                self.open.remove(row);
            }
        }
    }

    pub(super) fn presume_end(&mut self, serial: u32) {
        self.presumed_ends.insert(0, serial.into());
    }

    pub(super) fn is_end_presumed(&self, serial: u32) -> bool {
        self.presumed_ends.has(0, serial.into())
    }

    pub(super) fn stocks(&self) -> impl Iterator<Item = Stock> {
        let tables = [&self.used, &self.presumed_ends].map(|sets| sets.blocks.stocks("ids"));
        tables.into_iter().flatten().chain(self.strays.stocks("ids")).chain([self.records.stock("ids")])
    }

    /// An id is saved as its step from the one before, and the rest as what differs from the one before. Most records so
    /// take four bytes.
    pub(super) fn save(&self, out: &mut Saver) {
        let mut last = (0_u64, 0, Client::NOBODY);
        out.put_all(
            self.len(),
            self.records.iter().map(|&IdRecord { id, slot, strategy, client, side, kind }| {
                let rest = u16::from_le_bytes([side | (kind as u8) << 4, strategy]);
                let before = std::mem::replace(&mut last, (id, rest, client));
                let new_client = (client != before.2).then_some(client);
                (id.wrapping_sub(before.0).cast_signed(), rest ^ before.1, slot.wrapping_add(1), new_client)
            }),
        );
        for sets in [&self.used, &self.presumed_ends] {
            out.put_all(sets.blocks.len(), sets.blocks.iter());
        }
    }

    pub(super) fn load(&mut self, from: &mut Loader<'_>) -> Option<()> {
        let (mut id, mut rest, mut client) = (0_u64, 0, Client::NOBODY);
        from.each(|(step, change, slot, new_client): (i64, u16, u32, Option<Client>)| {
            (id, rest, client) = (id.wrapping_add_signed(step), rest ^ change, new_client.unwrap_or(client));
            let [side, strategy] = rest.to_le_bytes();
            let kind = *[Kind::Single, Kind::Leg, Kind::Quote, Kind::Stray].get(usize::from(side >> 4))?;
            let record = IdRecord { id, slot: slot.wrapping_sub(1), strategy, client, side: side & 15, kind };
            let number = self.records.push(record) as u32;
            if kind == Kind::Stray {
                self.strays.push(Numbered { id, number, strategy });
            }
            self.note_open(record);
            (strategy <= SYSTEM && self.len() < Paged::<IdRecord>::MOST).then_some(())
        })?;
        [&mut self.used, &mut self.presumed_ends].into_iter().try_for_each(|sets| {
            sets.blocks.expect(from.count());
            from.all(|block| sets.add(block))
        })
    }
}

impl Index<u32> for Ids {
    type Output = IdRecord;

    #[inline(always)]
    fn index(&self, serial: u32) -> &IdRecord {
        &self.records[serial as usize]
    }
}
