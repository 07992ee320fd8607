//! Compressed blocks: their size, their records' offsets, and blocks that no writer made.

use std::sync::mpsc;

use boltline_journal::memory::Machine;
use boltline_journal::{Error, Reader, Record};
use proptest::prelude::*;

use crate::support::*;

const FRESH: u8 = 1;
const STORED: u8 = 2;

type Owned = (u8, u8, u64, Vec<u8>, u64);

fn owned(record: Record<'_>) -> Owned {
    (record.kind, record.strategy, record.time_ns, record.payload.to_vec(), record.offset)
}

fn read_all(mut reader: Reader) -> Result<Vec<Owned>, Error> {
    let mut records = Vec::new();
    while let Some(record) = reader.next()? {
        records.push(owned(record));
    }
    Ok(records)
}

fn noise(seed: u64) -> impl Iterator<Item = u8> {
    let next =
        |state: &u64| Some(state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407));
    std::iter::successors(Some(seed), next).skip(2).map(|state| (state >> 56) as u8)
}

#[test]
fn orders_written_in_two_small_batches_each_take_less_than_they_do_on_the_wire() {
    const ORDERS: u64 = 1000;
    const WIRE_BYTES: u64 = 230;
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    for order in 0..ORDERS {
        for (kind, len) in [(1, 180), (2, 12), (3, 130), (4, 56)] {
            // Constant but for three random bytes in every 24, as ids, prices and times are.
            let mut payload: Vec<u8> = noise(kind).take(len).collect();
            let mut random = noise(order * 4 + kind);
            payload.chunks_mut(24).for_each(|field| field[..3].fill_with(|| random.next().unwrap()));
            run.appender.append(kind as u8, 0, order * 5_000_017 + kind * 1003, [&payload]);
            if kind % 2 == 0 {
                run.writer.step().unwrap();
            }
        }
    }
    let bytes = machine.bytes().len() as u64;
    assert!(bytes < ORDERS * WIRE_BYTES, "{bytes}");
}

#[test]
fn a_block_taken_out_of_the_middle_is_damage() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    let ends = [0, 1, 2].map(|number| {
        append(&mut run.appender, [number]);
        run.writer.step().unwrap();
        machine.bytes().len()
    });
    let bytes = machine.bytes();
    let error = read_on(&mut Reader::from_bytes(&[&bytes[..ends[0]], &bytes[ends[1]..]].concat())).unwrap_err();
    assert!(matches!(error, Error::Damaged { offset, .. } if offset == ends[0] as u64), "{error}");
}

#[test]
fn there_is_no_position_in_the_middle_of_a_block() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    append(&mut run.appender, 0..3);
    run.writer.step().unwrap();
    let mut reader = machine.reader();
    let found = [(); 4].map(|()| (reader.next().unwrap().is_some(), reader.position().is_some()));
    assert_eq!(found, [(true, false), (true, false), (true, true), (false, true)]);
}

/// A file whose only block has sound checksums. The bytes are written out here, so that the format cannot drift.
fn forged(flags: u8, payload: &[u8]) -> Vec<u8> {
    let machine = Machine::new();
    drop(machine.start());
    let len = (payload.len() as u32).to_le_bytes();
    let header = [&len[..], &[0xB0, 0x17, 0xF2, flags], &[0; 8], &crc32fast::hash(payload).to_le_bytes()].concat();
    // The file's token is 1.
    let mut crc = crc32fast::Hasher::new_with_initial(1);
    crc.update(&header);
    [&machine.bytes(), &header, &crc.finalize().to_le_bytes()[..], payload].concat()
}

#[test]
fn a_block_is_read_as_the_format_says() {
    let plain = b"\x05\0\0\0\0\0\0\0\x01\x02\x02\0hi\xFF\xFF\xFF\xFF\xFF\xFF\xFF\xFF\x03\x04\0\0";
    let literals = [&[0xF0, plain.len() as u8 - 15], &plain[..]].concat();
    for bytes in [forged(FRESH | STORED, plain), forged(FRESH, &literals)] {
        let expected = [(1, 2, 5, b"hi".to_vec(), 56), (3, 4, 4, vec![], 57)];
        assert_eq!(read_all(Reader::from_bytes(&bytes)).unwrap(), expected);
    }
}

#[test]
fn a_sound_block_that_no_writer_made_is_damage() {
    let cases = [
        ("unknown flag", 4 | FRESH | STORED, vec![0; 12]),
        ("half a record", FRESH | STORED, vec![0; 18]),
        ("reserved kind", FRESH | STORED, [&[0; 8][..], &[0xF1, 0, 0, 0]].concat()),
        ("too long", FRESH | STORED, vec![0; 12 * 6000]),
        ("expands too far", FRESH, lz4_flex::block::compress(&vec![0; 12 << 20])),
        ("more records than bytes", FRESH, lz4_flex::block::compress(&[0; 12 * 1000])),
        ("refers to a missing dictionary", FRESH, vec![0x08, 9, 0, 0]),
    ];
    for (case, flags, payload) in cases {
        let machine = machine_with(&forged(flags, &payload));
        for error in [read_all(machine.reader()).unwrap_err(), machine.try_start().unwrap_err()] {
            assert!(matches!(error, Error::Damaged { offset: 56, .. }), "{case}: {error}");
        }
    }
}

/// How many copies of a record, its length, whether it is noise, its time, and whether the writer then steps.
fn any_burst() -> impl Strategy<Value = (usize, usize, bool, u64, bool)> {
    let sizes = prop_oneof![(1..3usize, 0..300usize), (1..300usize, 0..3usize), (1..6usize, 16_380..16_390usize)];
    (sizes, any::<(bool, u64, bool)>())
        .prop_map(|((count, len), (is_noise, time_ns, steps))| (count, len, is_noise, time_ns, steps))
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_observer_and_a_reader_see_the_same_records_at_rising_offsets(
        bursts in prop::collection::vec(any_burst(), 1..12),
    ) {
        let machine = Machine::new();
        let mut run = machine.open(1 << 20, |_| {}).unwrap();
        let ((observer, observed), mut appended) = (mpsc::channel(), Vec::new());
        run.writer.observe(move |record| observer.send(owned(record)).unwrap());
        for (count, len, is_noise, time_ns, steps) in bursts {
            let payload = if is_noise { noise(time_ns).take(len).collect() } else { vec![0; len] };
            for _ in 0..count {
                run.appender.append(1, 2, time_ns, [&payload]);
                appended.push((time_ns, payload.clone()));
            }
            if steps {
                run.writer.step().unwrap();
            }
        }
        run.writer.close().unwrap();
        let read = read_all(machine.reader()).unwrap();
        prop_assert!(read.is_sorted_by(|a, b| a.4 < b.4));
        prop_assert!(read == Vec::from_iter(observed));
        prop_assert!(read.into_iter().map(|record| (record.2, record.3)).eq(appended));
    }
}
