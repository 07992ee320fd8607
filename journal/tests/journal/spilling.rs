//! Bursts that the staging ring has no room for.

use boltline_journal::memory::Machine;
use boltline_journal::{Health, MAX_PAYLOAD_BYTES, MAX_SPILL_BYTES, Opened, Previous};

use crate::support::*;

/// Many times the ring.
const BURST: u64 = 2000;

fn catch_up(run: &mut Opened) {
    while run.appender.health() != Health::Healthy {
        assert!(run.writer.step().unwrap() > 0);
    }
}

#[test]
fn a_burst_reaches_the_file_in_order_and_health_returns() {
    let machine = Machine::new();
    let mut run = machine.open(1 << 16, |_| {}).unwrap();
    // Over 2 MiB, so that the spill has several pieces.
    append(&mut run.appender, 0..100_000);
    assert_eq!((run.appender.health(), run.appender.ring_bytes()), (Health::Behind, 1 << 16));
    assert_eq!(run.appender.backlog_bytes() as u64, (0..100_000).map(|number| 16 + number * 7 % 23).sum());
    catch_up(&mut run);
    run.writer.step().unwrap();
    assert_eq!((run.appender.health(), run.appender.backlog_bytes()), (Health::Healthy, 0));
    assert_eq!(read_on(&mut machine.reader()).unwrap(), up_to(100_000));
}

#[test]
fn appends_alone_empty_the_spill_and_never_overtake_it() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    append(&mut run.appender, 0..BURST);
    for number in BURST..BURST + 50 {
        run.writer.step().unwrap();
        append(&mut run.appender, [number]);
    }
    assert!(run.appender.is_healthy());
    drop(run);
    let (run, replayed) = machine.start();
    assert_eq!((run.previous, replayed), (Previous::Crashed, up_to(BURST + 50)));
}

#[test]
fn a_crash_is_a_lost_tail_exactly_while_something_is_spilled() {
    for steps in 0..16 {
        let machine = Machine::new();
        let (mut run, _) = machine.start();
        append(&mut run.appender, 0..BURST);
        for _ in 0..steps {
            run.writer.step().unwrap();
            run.appender.health();
        }
        drop(run);
        let (run, replayed) = machine.start();
        let kept = replayed.len() as u64;
        assert_eq!((replayed, kept == BURST), (up_to(kept), steps >= 13));
        assert_eq!(run.previous, if kept == BURST { Previous::Crashed } else { Previous::TailLost });
    }
}

#[test]
fn a_close_writes_the_spill_whether_or_not_the_appender_is_alive() {
    for is_alive in [true, false] {
        let machine = Machine::new();
        let (mut run, _) = machine.start();
        append(&mut run.appender, 0..BURST);
        let appender = is_alive.then_some(run.appender);
        run.writer.spawn(|| {}).close().unwrap();
        assert_eq!(appender.map(|mut appender| appender.health()), is_alive.then_some(Health::Broken));
        let (run, replayed) = machine.start();
        assert_eq!((run.previous, replayed), (Previous::Closed, up_to(BURST)));
    }
}

#[test]
fn a_close_that_cannot_write_the_spill_is_a_lost_tail() {
    for room in [0, 5000, 10_000] {
        let machine = Machine::new();
        let (mut run, _) = machine.start();
        append(&mut run.appender, 0..10 * BURST);
        machine.set_disk_room(room);
        run.writer.close().unwrap_err();
        assert_eq!(run.appender.health(), Health::Broken);
        drop(run.appender);
        machine.set_disk_full(false);
        assert_eq!(machine.start().0.previous, Previous::TailLost);
    }
}

#[test]
fn a_full_disk_that_outlasts_the_ring_loses_nothing() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    machine.set_disk_full(true);
    append(&mut run.appender, 0..BURST);
    run.writer.step().unwrap_err();
    assert_eq!(run.appender.health(), Health::DiskFailed);
    machine.set_disk_full(false);
    catch_up(&mut run);
    drop(run);
    let (run, replayed) = machine.start();
    assert_eq!((run.previous, replayed), (Previous::Crashed, up_to(BURST)));
}

#[test]
fn past_the_limit_a_record_is_dropped_with_every_later_one() {
    let payload = vec![0; MAX_PAYLOAD_BYTES - 16];
    let fitting = ((MAX_SPILL_BYTES + (1 << 20)) / MAX_PAYLOAD_BYTES) as u64;
    let machine = Machine::new();
    let mut run = machine.open(1 << 20, |_| {}).unwrap();
    (0..fitting).for_each(|time_ns| run.appender.append(1, 0, time_ns, [&payload]));
    assert_eq!(run.appender.health(), Health::Behind);
    run.appender.append(1, 0, fitting, []);
    run.writer.step().unwrap();
    run.appender.append(1, 0, fitting + 1, []);
    assert_eq!(run.appender.health(), Health::Broken);
    drop(run.appender);
    run.writer.close().unwrap();

    let mut times = Vec::new();
    let next = machine.open_with(|record| times.push(record.time_ns)).unwrap();
    assert_eq!((next.previous, times), (Previous::TailLost, up_to(fitting)));
}

#[test]
fn a_record_larger_than_the_whole_ring_breaks_the_journal() {
    let (mut run, _) = Machine::new().start();
    run.appender.append(1, 0, 0, [&[0; RING_BYTES]]);
    assert_eq!(run.appender.health(), Health::Broken);
}
