//! Carrying on from a stored place in the file.

use boltline_journal::memory::Machine;
use boltline_journal::{Error, Opened, Position, Previous, Reader, open_from};
use proptest::prelude::*;

use crate::support::*;

/// The end of the file, by way of its bytes.
fn end_of(mut reader: Reader) -> Position {
    read_on(&mut reader).unwrap();
    Position::from_bytes(&reader.position().unwrap().to_bytes()).unwrap()
}

fn start_from(machine: &Machine, position: &Position) -> Result<(Opened, Vec<u64>), Error> {
    let mut replayed = Vec::new();
    Ok((machine.open_from(RING_BYTES, Some(position), |record| replayed.push(number_of(record)))?, replayed))
}

/// Records 0 to 29 in a closed run, and 30 to 69 in one that crashed with the last ten in its ring.
fn two_runs() -> Machine {
    let machine = Machine::new();
    for first in [0, 30] {
        let (mut run, _) = machine.start();
        for batch in (first..first + 30).step_by(3) {
            append(&mut run.appender, batch..batch + 3);
            run.writer.step().unwrap();
        }
        run.cursors.set(1, first + 1);
        if first == 0 { run.writer.close().unwrap() } else { append(&mut run.appender, 60..70) }
    }
    machine
}

#[test]
fn a_seek_or_a_start_at_any_position_gives_exactly_what_follows() {
    let (mut reader, mut tried) = (two_runs().reader(), 0);
    while let Some(number) = reader.next().unwrap().map(number_of) {
        let Some(position) = reader.position() else { continue };
        let position = Position::from_bytes(&position.to_bytes()).unwrap();
        let machine = two_runs();
        let mut other = machine.reader();
        other.next().unwrap();
        assert!(other.seek(&position).unwrap());
        assert_eq!(read_on(&mut other).unwrap(), Vec::from_iter(number + 1..60));
        let (run, replayed) = start_from(&machine, &position).unwrap();
        assert_eq!((run.previous, run.delivered.unwrap()[1]), (Previous::Crashed, 31));
        assert_eq!(replayed, Vec::from_iter(number + 1..70));
        assert_eq!(read_on(&mut machine.reader()).unwrap(), up_to(70));
        tried += 1;
    }
    assert!(tried >= 20);
}

#[test]
fn a_position_after_a_close_remembers_the_ending() {
    let options = Site::new();
    let (mut run, _) = options.usual().start();
    append(&mut run.appender, 0..5);
    run.cursors.set(7, 9);
    run.writer.close().unwrap();
    drop((run.appender, run.cursors));
    let reader = Reader::open(options.usual().path).unwrap();
    reader.sync().unwrap();
    let run = open_from(&options.usual(), Some(&end_of(reader)), |_| panic!("nothing follows")).unwrap();
    assert_eq!((run.previous, run.delivered.unwrap()[7]), (Previous::Closed, 9));
}

#[test]
fn a_position_does_not_fit_a_file_that_was_cut_regrown_or_replaced() {
    let original = two_runs();
    let (position, bytes) = (end_of(original.reader()), original.bytes());
    let cut = machine_with(&bytes[..bytes.len() - 1]);
    let regrown = machine_with(&cut.bytes());
    regrown.crash(60, 60);
    let replaced = machine_with(b"not a journal");
    replaced.try_start().unwrap_err();
    replaced.set_bytes(&[]);
    (0..3).for_each(|_| replaced.crash(60, 60));
    for machine in [cut, regrown, replaced, Machine::new()] {
        let (before, mut reader) = (machine.bytes(), machine.reader());
        let first = reader.next().unwrap().map(number_of);
        assert!(!reader.seek(&position).unwrap());
        assert_eq!(reader.next().unwrap().map(number_of), first.map(|first| first + 1));
        assert!(matches!(start_from(&machine, &position), Err(Error::WrongPosition { .. })));
        assert_eq!(machine.bytes(), before);
    }
}

#[test]
fn what_a_reader_has_synced_outlives_a_power_cut() {
    let machine = two_runs();
    let position = end_of(machine.reader());
    machine.reader().sync().unwrap();
    machine.power_loss(0);
    assert_eq!(start_from(&machine, &position).unwrap().0.previous, Previous::TailLost);
}

#[test]
fn a_position_that_is_cut_or_changed_is_refused() {
    let bytes = end_of(two_runs().reader()).to_bytes();
    for at in 0..bytes.len() {
        let mut changed = bytes.clone();
        changed[at] ^= 1;
        assert!(Position::from_bytes(&changed).is_none() && Position::from_bytes(&bytes[..at]).is_none());
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn a_forged_position_leaves_the_records_in_the_file(at in prop_oneof![0..45usize, 555..600usize], byte: u8) {
        let machine = two_runs();
        let mut reader = machine.reader();
        (0..33).for_each(|_| assert!(reader.next().unwrap().is_some()));
        let mut bytes = reader.position().unwrap().to_bytes();
        bytes.truncate(bytes.len() - 4);
        bytes.iter_mut().skip(at).take(8).for_each(|old| *old = byte);
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        let before = machine.bytes();
        if let Some(position) = Position::from_bytes(&bytes) {
            machine.open_from(RING_BYTES, Some(&position), |_| {}).ok();
        }
        prop_assert!(machine.bytes().starts_with(&before));
    }
}
