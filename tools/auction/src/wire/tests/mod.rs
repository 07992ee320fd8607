//! Bytes are written out here row by row from the tables, with none of the code under test.

mod streams;
mod tables;

use std::fmt::Debug;

use super::*;

/// One row of a table.
#[derive(Clone, Copy)]
enum Row {
    Char(u8),
    Short(i16),
    Long(i32),
    LongLong(i64),
    Chars(usize, &'static str),
    Filler(usize),
}

use Row::*;

fn bytes(rows: &[Row], order: Order, filler: u8) -> Vec<u8> {
    let number = |value: i64, len: u32| {
        let low_first = (0..len).map(|place| (value >> (8 * place)) as u8);
        if order == Order::Big { low_first.rev().collect() } else { low_first.collect() }
    };
    let row = |row: &Row| match *row {
        Char(value) => vec![value],
        Short(value) => number(value.into(), 2),
        Long(value) => number(value.into(), 4),
        LongLong(value) => number(value, 8),
        Chars(len, text) => format!("{text:\0<len$}").into_bytes(),
        Filler(len) => vec![filler; len],
    };
    rows.iter().flat_map(row).collect()
}

fn framed(slot: i32, rows: &[Row]) -> Vec<u8> {
    let message = bytes(rows, Order::Little, 0);
    [bytes(&[Long(slot), Long(message.len() as i32)], Order::Little, 0), message].concat()
}

fn inbound(frame: &[u8]) -> Result<Option<Inbound>, Fault> {
    let mut framer = Framer::default();
    framer.push(frame);
    Inbound::read(&framer.next_frame()?.unwrap())
}

/// The rows make `len` bytes, which are what `message` writes. They read back as it, whatever is in the fillers or
/// comes after the end.
#[track_caller]
fn agree<M: Message + PartialEq + Debug>(message: M, order: Order, len: usize, rows: &[&[Row]]) {
    let (rows, mut written) = (rows.concat(), Vec::new());
    message.write(&mut written, order);
    assert_eq!((&written, written.len()), (&bytes(&rows, order, 0), len));
    let noisy = [bytes(&rows, order, 0xEE), vec![0xEE]].concat();
    assert_eq!(M::read(&noisy, order), Ok(Some(message)));
}

const TIME: &[Row] = &[Char(25), Char(12), Char(126), Char(14), Char(5), Char(59)];

fn time() -> Stamp {
    Stamp { day: 25, month: 12, year: 126, hour: 14, minute: 5, second: 59 }
}

const MASTER_HEAD: &[Row] = &[Long(77), Short(2), Short(185), Chars(11, "20261225-7"), Filler(1)];

/// All of §4.6's record but the group.
const SCRIP: &[Row] = &[
    Long(500_112),
    Long(120_000),
    Long(101_000),
    Long(100_000),
    Filler(4),
    Long(80_000),
    Long(700),
    Long(10),
    Short(5),
    Chars(12, "ABCDEFGHIJK"),
    Chars(13, "A COMPANY LT"),
];

fn master(count: usize, group: &str) -> Unsolicited {
    let record = ScripRecord {
        scrip: 500_112,
        ceiling: 120_000,
        hawala: 101_000,
        close: 100_000,
        floor: 80_000,
        qty: 700,
        lot: 10,
        tick: 5,
        symbol: Text::new("ABCDEFGHIJK"),
        name: Text::new("A COMPANY LT"),
        group: Text::new(group),
    };
    let head = MasterHead { count: count as i32, tag: 77, auction: 2, settlement: 185, notice: notice() };
    Unsolicited::Master(Page { head, records: vec![record; count] })
}

fn notice() -> Notice {
    Text::new("20261225-7")
}

fn offer_rows(offer_id: Row) -> Vec<Row> {
    [&[Long(500_112), offer_id, Long(99_505), Long(30), Long(41)], TIME, &[Filler(2), Chars(12, "CLIENT12345")]]
        .concat()
}

fn offers(count: usize, offer_id: i64) -> Unsolicited {
    let client = Text::new("CLIENT12345");
    let record = OfferRecord { scrip: 500_112, offer_id, rate: 99_505, qty: 30, tag: 41, time: time(), client };
    Unsolicited::Offers(Page { head: Count { count: count as i32, tag: 77 }, records: vec![record; count] })
}
