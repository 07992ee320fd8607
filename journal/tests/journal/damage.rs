//! Files that are cut, garbled or not ours.

use boltline_journal::memory::Machine;
use boltline_journal::{Error, Previous, Reader};
use proptest::prelude::*;

use crate::support::*;

/// Records 0 to 2 in a run that crashed, then 3 and 4 in one that closed with cursor 63 at 5.
const VERSION_1: &[u8] = include_bytes!("v1.journal");

/// A file whose last run is open, and the offset at which each of its six records ends.
fn six_records() -> (Vec<u8>, Vec<usize>) {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    let ends = (0..6).map(|number| {
        append(&mut run.appender, [number]);
        run.writer.step().unwrap();
        machine.bytes().len()
    });
    let ends = ends.collect();
    (machine.bytes(), ends)
}

#[test]
fn version_1_is_read_and_written_byte_for_byte() {
    let (run, replayed) = machine_with(VERSION_1).start();
    assert_eq!((run.previous, run.delivered.unwrap()[63], replayed), (Previous::Closed, 5, up_to(5)));

    // A file that has only the header of version 1 goes on in that version.
    let machine = machine_with(&VERSION_1[..FILE_HEADER_BYTES]);
    machine.crash(1, 3);
    let (mut run, _) = machine.start();
    append(&mut run.appender, 3..5);
    run.cursors.set(63, 5);
    run.writer.close().unwrap();
    assert_eq!(machine.bytes(), VERSION_1);
}

#[test]
fn a_newer_format_is_refused_by_name() {
    let mut bytes = VERSION_1.to_vec();
    bytes[8] = 3;
    let machine = machine_with(&bytes);
    let message = machine.try_start().unwrap_err().to_string();
    assert!(message.contains("format version 3, newer than this build's 2"), "{message}");
    assert_eq!(machine.bytes(), bytes);
}

#[test]
fn another_kind_of_file_is_refused_and_kept() {
    for bytes in [&b"x"[..], b"instrument,qty\n500112,100\n500325,-50\n", &[0; 4096]] {
        let machine = machine_with(bytes);
        assert!(matches!(machine.try_start(), Err(Error::NotAJournal { .. })));
        assert_eq!(machine.bytes(), bytes);
    }
}

#[test]
fn a_file_cut_at_any_byte_keeps_its_whole_records_and_can_grow_again() {
    let (bytes, ends) = six_records();
    for len in 0..=bytes.len() {
        let whole = ends.iter().filter(|&&end| end <= len).count() as u64;
        let boundaries = [0, FILE_HEADER_BYTES, FIRST_RECORD_OFFSET].into_iter().chain(ends.iter().copied());
        let torn_bytes = (len - boundaries.filter(|&end| end <= len).max().unwrap()) as u64;
        let mut reader = Reader::from_bytes(&bytes[..len]);
        assert_eq!((read_on(&mut reader).unwrap(), reader.torn_bytes()), (up_to(whole), torn_bytes));

        let machine = machine_with(&bytes[..len]);
        let mut follower = machine.reader();
        read_on(&mut follower).unwrap();
        let (mut run, replayed) = machine.start();
        assert_eq!((replayed, run.torn_bytes), (up_to(whole), torn_bytes));
        assert_eq!(run.previous, if len < FIRST_RECORD_OFFSET { Previous::Fresh } else { Previous::TailLost });
        append(&mut run.appender, [whole]);
        run.writer.close().unwrap();
        assert_eq!(read_on(&mut follower).unwrap(), [whole]);
        assert_eq!(machine.start().1, up_to(whole + 1));
    }
}

#[test]
fn a_reader_follows_a_file_that_grows_a_byte_at_a_time() {
    let machine = Machine::new();
    let (mut reader, mut followed) = (machine.reader(), Vec::new());
    for len in 0..=VERSION_1.len() {
        machine.set_bytes(&VERSION_1[..len]);
        followed.extend(read_on(&mut reader).unwrap());
    }
    assert_eq!((followed, reader.torn_bytes()), (up_to(5), 0));
}

fn assert_damaged_at(bytes: &[u8], expected: usize) {
    let machine = machine_with(bytes);
    for error in [read_on(&mut machine.reader()).unwrap_err(), machine.try_start().unwrap_err()] {
        assert!(matches!(error, Error::Damaged { offset, .. } if offset == expected as u64), "{error}");
    }
    assert_eq!(machine.bytes(), bytes);
}

#[test]
fn a_byte_changed_or_removed_before_the_last_record_is_damage_at_that_record() {
    let (bytes, ends) = six_records();
    let starts = [&[0, FILE_HEADER_BYTES, FIRST_RECORD_OFFSET], &ends[..]].concat();
    // From the token on: the bytes before it say what the file is.
    for at in 12..ends[4] {
        let start = *starts.iter().rfind(|&&start| start <= at).unwrap();
        for mask in [0x01, 0x80] {
            let mut changed = bytes.clone();
            changed[at] ^= mask;
            assert_damaged_at(&changed, start);
        }
        // Removing either of two equal neighbours gives the same file.
        if bytes[at] != bytes[at + 1] {
            assert_damaged_at(&[&bytes[..at], &bytes[at + 1..]].concat(), start);
        }
    }
}

#[test]
fn a_hole_longer_than_any_record_is_damage() {
    let (bytes, ends) = six_records();
    assert_damaged_at(&[&bytes[..ends[1]], &[0; 140_000], &bytes[ends[4]..]].concat(), ends[1]);
}

#[test]
fn a_good_record_is_found_after_a_hole_of_any_length() {
    let (bytes, ends) = six_records();
    for len in (1..60).chain(65_300..65_600) {
        assert_damaged_at(&[&bytes[..ends[1]], &vec![0; len], &bytes[ends[4]..]].concat(), ends[1]);
    }
}

#[test]
fn a_byte_changed_in_the_last_record_is_a_torn_tail() {
    let (bytes, ends) = six_records();
    for at in ends[4]..ends[5] {
        let mut changed = bytes.clone();
        changed[at] ^= 1;
        let (run, replayed) = machine_with(&changed).start();
        assert_eq!(
            (run.previous, run.torn_bytes, replayed),
            (Previous::TailLost, (ends[5] - ends[4]) as u64, up_to(5))
        );
    }
}

#[test]
fn blocks_of_another_journal_are_a_torn_tail() {
    let other = Machine::new();
    other.set_disk_full(true);
    other.try_start().unwrap_err();
    other.set_disk_full(false);
    other.crash(6, 6);
    let (run, replayed) = machine_with(&[six_records().0, other.bytes()].concat()).start();
    assert_eq!((run.torn_bytes, replayed), (other.bytes().len() as u64, up_to(6)));
}

#[test]
fn zeroes_after_a_close_that_could_have_been_records_count_as_a_loss() {
    for (zeroes, previous) in [(32, Previous::Closed), (33, Previous::TailLost)] {
        let (run, replayed) = machine_with(&[VERSION_1, &vec![0; zeroes]].concat()).start();
        assert_eq!((run.previous, run.torn_bytes, replayed), (previous, zeroes as u64, up_to(5)));
    }
}

fn any_garbage() -> impl Strategy<Value = Vec<u8>> {
    prop_oneof![prop::collection::vec(any::<u8>(), 1..2000), (1..5000usize).prop_map(|len| vec![0; len])]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn garbage_at_the_end_is_cut_off_and_the_ring_fills_in_the_rest(garbage in any_garbage(), written in 0..6u64) {
        let machine = Machine::new();
        machine.crash(written, 6);
        machine.set_bytes(&[&machine.bytes(), &garbage[..]].concat());
        let (run, replayed) = machine.start();
        prop_assert_eq!((run.previous, run.torn_bytes, replayed), (Previous::Crashed, garbage.len() as u64, up_to(6)));
        let mut reader = machine.reader();
        prop_assert_eq!((read_on(&mut reader).unwrap(), reader.torn_bytes()), (up_to(6), 0));
    }

    #[test]
    fn arbitrary_bytes_anywhere_give_a_true_prefix_or_an_untouched_file(
        garbage in any_garbage(),
        at in 0..VERSION_1.len(),
        removed in 0..VERSION_1.len(),
    ) {
        let bytes = [&VERSION_1[..at], &garbage, VERSION_1.get(at + removed..).unwrap_or_default()].concat();
        let machine = machine_with(&bytes);
        let read = read_on(&mut Reader::from_bytes(&bytes));
        match machine.try_start() {
            Ok((run, replayed)) => {
                prop_assert!(run.torn_bytes > 0);
                prop_assert_eq!(&replayed, &up_to(replayed.len() as u64));
                prop_assert_eq!(read.unwrap(), replayed);
            }
            Err(error) => {
                prop_assert_eq!(read.unwrap_err().to_string(), error.to_string());
                prop_assert_eq!(machine.bytes(), bytes);
            }
        }
    }
}
