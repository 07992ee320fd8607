//! Kills and power cuts on the fake machine.

use boltline_journal::memory::Machine;
use boltline_journal::{Error, Health, Previous};
use proptest::prelude::*;

use crate::support::*;

#[test]
fn a_new_journal_is_fresh() {
    let (run, replayed) = Machine::new().start();
    assert_eq!((run.previous, run.torn_bytes, run.delivered, replayed), (Previous::Fresh, 0, Some([0; 64]), vec![]));
}

#[test]
fn a_close_keeps_the_records_and_the_cursors_through_a_power_cut() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    append(&mut run.appender, 0..5);
    let cursors = std::array::from_fn(|index| index as u64 + 100);
    cursors.iter().enumerate().for_each(|(index, &value)| run.cursors.set(index, value));
    assert_eq!(run.cursors.clone().get(5), 105);
    run.writer.close().unwrap();
    machine.power_loss(0);

    let (next, replayed) = machine.start();
    assert_eq!((next.previous, next.delivered, replayed), (Previous::Closed, Some(cursors), up_to(5)));
    assert_eq!(next.cursors.get(5), 0);
}

#[test]
fn a_second_open_is_refused_while_the_first_is_alive() {
    let machine = Machine::new();
    let _run = machine.start();
    let before = machine.bytes();
    assert!(matches!(machine.try_start(), Err(Error::InUse { .. })));
    assert_eq!(machine.bytes(), before);
}

#[test]
fn replay_gives_drained_records_the_offsets_that_they_have_in_the_file() {
    let machine = Machine::new();
    machine.crash(3, 6);
    let (mut replayed, mut read) = (Vec::new(), Vec::new());
    machine.open_with(|record| replayed.push(record.offset)).unwrap();
    let mut reader = machine.reader();
    while let Some(record) = reader.next().unwrap() {
        read.push(record.offset);
    }
    assert_eq!((replayed.len(), replayed), (6, read));
}

fn assert_recovers_all(machine: &Machine, count: u64) {
    machine.set_disk_full(false);
    let (run, replayed) = machine.start();
    assert_eq!((run.delivered.unwrap()[63], replayed), (count, up_to(count)));
    assert_eq!(run.previous, Previous::Crashed);
    assert_eq!(read_on(&mut machine.reader()).unwrap(), up_to(count));
}

/// A write that stops short leaves the same bytes as a kill in the middle of it.
#[test]
fn a_writer_killed_at_any_byte_of_a_close_loses_and_doubles_nothing() {
    for room in 0.. {
        let machine = Machine::new();
        let (mut run, _) = machine.start();
        append(&mut run.appender, 0..6);
        run.cursors.set(63, 6);
        drop(run.appender);
        machine.set_disk_room(room);
        if run.writer.close().is_ok() {
            return assert!(room > 600);
        }
        assert_recovers_all(&machine, 6);
    }
}

#[test]
fn a_writer_killed_between_writing_and_freeing_the_ring_doubles_nothing() {
    let twin = Machine::new();
    twin.crash(6, 6);
    let machine = Machine::new();
    machine.crash(2, 6);
    machine.set_bytes(&twin.bytes());
    assert_recovers_all(&machine, 6);
}

#[test]
fn a_recovery_killed_at_any_byte_loses_and_doubles_nothing() {
    for room in 0.. {
        let machine = Machine::new();
        machine.crash(2, 6);
        machine.set_disk_room(room);
        if machine.start().0.appender.is_healthy() {
            return assert!(room > 600);
        }
        machine.set_disk_room(room % 40);
        drop(machine.start());
        assert_recovers_all(&machine, 6);
    }
}

#[test]
fn a_power_cut_at_any_byte_keeps_what_was_synced_and_reports_the_loss() {
    let mut last_count = 3;
    for keep in 0..200 {
        let machine = Machine::new();
        let (mut run, _) = machine.start();
        append(&mut run.appender, 0..3);
        run.writer.step().and_then(|_| run.writer.sync()).unwrap();
        for number in 3..6 {
            append(&mut run.appender, [number]);
            run.writer.step().unwrap();
        }
        machine.power_loss(keep);
        append(&mut run.appender, [6]);
        assert!(run.writer.step().is_err(), "a writer does not outlive the power");

        let (next, replayed) = machine.start();
        assert_eq!((next.previous, next.delivered), (Previous::TailLost, None));
        assert!(replayed == up_to(last_count) || (replayed == up_to(last_count + 1) && next.torn_bytes == 0));
        last_count = replayed.len() as u64;
    }
    assert_eq!(last_count, 6);
}

#[test]
fn a_loss_is_reported_until_a_run_has_appended_something() {
    let machine = Machine::new();
    machine.crash(0, 3);
    machine.power_loss(0);
    assert_eq!(machine.start().0.previous, Previous::TailLost);
    let (mut run, _) = machine.start();
    assert_eq!(run.previous, Previous::TailLost);
    append(&mut run.appender, [0]);
    drop(run);
    assert_eq!(machine.start().0.previous, Previous::Crashed);
}

#[test]
fn a_run_killed_before_it_did_anything_passes_the_cursors_on() {
    let machine = Machine::new();
    machine.crash(2, 6);
    drop(machine.start());
    assert_recovers_all(&machine, 6);

    machine.power_loss(0);
    drop(machine.start());
    assert_eq!(machine.start().0.delivered, None);
}

#[test]
fn a_ring_is_not_drained_across_a_gap_in_the_file() {
    let machine = Machine::new();
    machine.crash(3, 6);
    let bytes = machine.bytes();
    machine.set_bytes(&bytes[..bytes.len() - 1]);
    let (run, replayed) = machine.start();
    assert_eq!((run.previous, replayed), (Previous::TailLost, up_to(2)));
}

#[test]
fn a_ring_is_not_drained_into_another_run() {
    let machine = Machine::new();
    machine.crash(0, 0);
    let backup = machine.bytes();
    machine.crash(0, 3);
    machine.set_bytes(&backup);
    let (run, replayed) = machine.start();
    assert_eq!((run.previous, run.delivered, replayed), (Previous::TailLost, None, vec![]));
}

#[derive(Clone, Debug)]
enum Event {
    Append(u64),
    Step,
    Sync,
    DiskRoom(Option<usize>),
    Close,
    Kill,
    PowerLoss(usize),
}

fn any_event() -> impl Strategy<Value = Event> {
    prop_oneof![
        6 => (1..60u64).prop_map(Event::Append),
        4 => Just(Event::Step),
        2 => Just(Event::Sync),
        2 => prop::option::of(0..900usize).prop_map(Event::DiskRoom),
        1 => Just(Event::Close),
        1 => Just(Event::Kill),
        1 => (0..900usize).prop_map(Event::PowerLoss),
    ]
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn the_file_is_always_a_prefix_of_the_truth_and_no_loss_is_silent(
        events in prop::collection::vec(any_event(), 0..80),
    ) {
        let machine = Machine::new();
        let (mut run, _) = machine.start();
        let (mut appended, mut written, mut synced) = (0, 0, 0);
        let mut may_lose = false;
        for event in events.into_iter().chain([Event::Kill]) {
            match event {
                Event::Append(count) => {
                    append(&mut run.appender, appended..appended + count);
                    appended += count;
                }
                Event::Step => written += run.writer.step().unwrap_or(0) as u64,
                Event::Sync => synced = if run.writer.sync().is_ok() { written } else { synced },
                Event::DiskRoom(Some(room)) => machine.set_disk_room(room),
                Event::DiskRoom(None) => machine.set_disk_full(false),
                Event::Close | Event::Kill | Event::PowerLoss(_) => {
                    may_lose |= run.appender.health() != Health::Healthy && run.appender.backlog_bytes() > RING_BYTES;
                    drop(run.appender);
                    if let Event::PowerLoss(keep) = event {
                        machine.power_loss(keep);
                        may_lose = true;
                    }
                    if matches!(event, Event::Close) { drop(run.writer.close()) } else { drop(run.writer) }
                    let replayed;
                    (run, replayed) = machine.start();
                    let kept = replayed.len() as u64;
                    prop_assert_eq!(replayed, up_to(kept));
                    prop_assert!((synced..=appended).contains(&kept));
                    prop_assert!(kept == appended || run.previous == Previous::TailLost);
                    prop_assert!(may_lose || run.previous != Previous::TailLost);
                    (appended, written) = (kept, kept);
                    synced = if run.appender.is_healthy() { kept } else { synced };
                    may_lose = run.previous == Previous::TailLost;
                }
            }
        }
    }
}
