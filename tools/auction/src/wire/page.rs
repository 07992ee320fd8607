//! Messages that are a head and a counted run of records.

use super::field::{Field, Order};
use super::layouts::{Count, MasterHead, OfferRecord, PictureRecord, PicturesHead, ScripRecord, TradeRecord};

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Page<R: Record> {
    pub head: R::Head,
    pub records: Vec<R>,
}

pub trait Record: Field {
    type Head: Field;
    /// The most that the exchange puts in a message.
    const PER_PAGE: usize;
    /// The sizes that a record may have, where its table can be read in several ways. The declared one comes first.
    const LENS: &[usize] = &[Self::LEN];

    fn count(head: &Self::Head) -> i32;

    /// Brings a record of any of those sizes to the declared one.
    fn widen(record: &mut Vec<u8>) {
        record.resize(Self::LEN, 0);
    }
}

impl Record for ScripRecord {
    type Head = MasterHead;
    const PER_PAGE: usize = 14;
    const LENS: &[usize] = &[62, 60, 64];

    fn count(head: &MasterHead) -> i32 {
        head.count
    }
}

impl Record for OfferRecord {
    type Head = Count;
    const PER_PAGE: usize = 10;
    /// The shorter has an OfferId of four bytes, as every other table does.
    const LENS: &[usize] = &[44, 40];

    fn count(head: &Count) -> i32 {
        head.count
    }

    fn widen(record: &mut Vec<u8>) {
        record.splice(8..8, vec![0; Self::LEN - record.len()]);
    }
}

impl Record for TradeRecord {
    type Head = Count;
    const PER_PAGE: usize = 12;

    fn count(head: &Count) -> i32 {
        head.count
    }
}

impl Record for PictureRecord {
    type Head = PicturesHead;
    const PER_PAGE: usize = 10;

    fn count(head: &PicturesHead) -> i32 {
        head.count.into()
    }
}

/// The size that fills `room` exactly, with `count` records or as a whole page. Failing that, the first that fits.
fn record_len<R: Record>(count: usize, room: usize) -> Option<usize> {
    let fitting = || R::LENS.iter().copied().filter(move |len| count <= room / len);
    let filling = |count: usize| fitting().find(|len| len * count == room);
    filling(count).or_else(|| filling(R::PER_PAGE)).or_else(|| fitting().next())
}

impl<R: Record> Field for Page<R> {
    /// That of an empty page.
    const LEN: usize = R::Head::LEN;

    fn read(bytes: &mut &[u8], order: Order) -> Option<Self> {
        let head = R::Head::read(bytes, order)?;
        let count = usize::try_from(R::count(&head)).ok()?;
        let len = record_len::<R>(count, bytes.len())?;
        let next = |_| {
            let mut record = bytes.split_off(..len)?.to_vec();
            R::widen(&mut record);
            R::read(&mut &record[..], order)
        };
        Some(Self { head, records: (0..count).map(next).collect::<Option<_>>()? })
    }

    fn write(&self, out: &mut Vec<u8>, order: Order) {
        self.head.write(out, order);
        self.records.iter().for_each(|record| record.write(out, order));
    }
}
