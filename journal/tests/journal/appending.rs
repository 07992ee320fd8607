//! A live run: the appender's health, the writer, and a reader that follows.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::io::ErrorKind;
use std::sync::mpsc;
use std::thread;

use boltline_journal::memory::Machine;
use boltline_journal::{Error, FIRST_RESERVED_KIND, Health, MAX_PAYLOAD_BYTES, Options, Previous, Record};

use crate::support::*;

/// With its 16 bytes of header, a sixteenth of the ring.
const SIXTEENTH: [u8; 240] = [0; 240];

#[test]
fn a_record_is_read_back_with_its_parts_joined() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    run.appender.append(0xEF, 255, u64::MAX, [b"one", b"", b"two"]);
    run.appender.append(0, 0, 0, []);
    assert_eq!([run.writer.step().unwrap(), run.writer.step().unwrap()], [2, 0]);

    let mut reader = machine.reader();
    let offset = FIRST_RECORD_OFFSET as u64;
    let first = Record { kind: 0xEF, strategy: 255, time_ns: u64::MAX, payload: b"onetwo", offset };
    assert_eq!(reader.next().unwrap(), Some(first));
    let second = Record { kind: 0, strategy: 0, time_ns: 0, payload: b"", offset: offset + 1 };
    assert_eq!(reader.next().unwrap(), Some(second));
    assert_eq!(reader.next().unwrap(), None);
}

#[test]
fn the_append_that_passes_half_of_the_ring_ends_good_health() {
    let (mut run, _) = Machine::new().start();
    (0..8).for_each(|_| run.appender.append(1, 0, 0, [&SIXTEENTH]));
    assert!(run.appender.is_healthy());
    run.appender.append(1, 0, 0, []);
    assert!(!run.appender.is_healthy());
    assert_eq!(run.appender.health(), Health::Behind);

    assert_eq!(run.writer.step().unwrap(), 9);
    assert_eq!(run.appender.health(), Health::Healthy);
    assert!(run.appender.is_healthy());
}

#[test]
fn a_writer_that_keeps_up_keeps_the_appender_healthy_lap_after_lap() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    for number in 0..2000 {
        append(&mut run.appender, [number]);
        assert!(run.appender.is_healthy());
        run.writer.step().unwrap();
    }
    assert_eq!(read_on(&mut machine.reader()).unwrap(), up_to(2000));
}

#[test]
fn the_longest_payload_is_kept_and_a_longer_one_or_a_reserved_kind_breaks_the_journal() {
    let longest = vec![7; MAX_PAYLOAD_BYTES];
    for (kind, extra) in [(1, &b"x"[..]), (FIRST_RESERVED_KIND, b"")] {
        let machine = Machine::new();
        let mut run = machine.open(1 << 20, |_| {}).unwrap();
        (0..3).for_each(|_| run.appender.append(1, 0, 0, [&longest]));
        assert!(run.appender.is_healthy());
        run.appender.append(kind, 0, 0, [&longest, extra]);
        assert!(!run.appender.is_healthy());
        assert_eq!(run.appender.health(), Health::Broken);
        drop(run);

        let mut intact = Vec::new();
        machine.open_with(|record| intact.push(record.payload == longest)).unwrap();
        assert_eq!(intact, [true; 3]);
    }
}

#[test]
fn a_closed_journal_tells_its_appender() {
    let (mut run, _) = Machine::new().start();
    run.writer.close().unwrap();
    assert_eq!(run.appender.health(), Health::Broken);
}

#[test]
fn a_disk_that_fills_at_any_byte_loses_nothing_once_it_has_room() {
    for room in 0..90 {
        let machine = Machine::new();
        let (mut run, _) = machine.start();
        let mut follower = machine.reader();
        machine.set_disk_room(room);
        append(&mut run.appender, 0..5);
        assert!(matches!(run.writer.step(), Err(Error::Io { .. })));
        append(&mut run.appender, 5..8);
        assert!(run.writer.step().is_err() && run.writer.sync().is_err());
        assert_eq!(run.appender.health(), Health::DiskFailed);
        assert_eq!(run.appender.disk_error().unwrap().kind(), ErrorKind::StorageFull);
        let mut followed = read_on(&mut follower).unwrap();

        machine.set_disk_full(false);
        assert_eq!(run.writer.step().unwrap(), 8);
        assert_eq!(run.appender.health(), Health::Healthy);
        followed.extend(read_on(&mut follower).unwrap());
        assert_eq!((followed, follower.torn_bytes()), (up_to(8), 0));
    }
}

#[test]
fn what_a_failed_sync_lost_is_written_again() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    append(&mut run.appender, 0..5);
    run.writer.step().unwrap();
    machine.set_sync_fails(true);
    assert!(run.writer.sync().is_err() && run.writer.step().is_err());
    assert_eq!(run.appender.health(), Health::DiskFailed);

    machine.set_sync_fails(false);
    run.writer.step().unwrap();
    assert_eq!(run.appender.health(), Health::Healthy);
    machine.power_loss(0);
    assert_eq!(machine.start().1, up_to(5));
}

#[test]
fn a_caller_that_never_syncs_has_at_most_four_mebibytes_unsynced() {
    let machine = Machine::new();
    let mut run = machine.open(1 << 20, |_| {}).unwrap();
    for _ in 0..50 {
        run.appender.append(1, 0, 0, [&[0; MAX_PAYLOAD_BYTES]]);
        run.writer.step().unwrap();
    }
    let written = machine.bytes().len();
    machine.power_loss(0);
    assert!(written - machine.bytes().len() <= 4 << 20);
}

#[test]
fn the_writer_thread_writes_and_syncs_by_itself_and_outlasts_a_full_disk() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    let (started, has_started) = mpsc::channel();
    let writer = run.writer.spawn(move || started.send(thread::current().id()).unwrap());
    assert_ne!(has_started.recv().unwrap(), thread::current().id());

    machine.set_disk_full(true);
    append(&mut run.appender, 0..10);
    wait_until(|| run.appender.health() == Health::DiskFailed);
    machine.set_disk_full(false);
    // The records first: a sync can succeed, and so restore the health, while some are still in the ring.
    wait_until(|| read_on(&mut machine.reader()).unwrap() == up_to(10));
    wait_until(|| run.appender.health() == Health::Healthy && machine.unsynced_bytes() == 0);

    append(&mut run.appender, 10..20);
    writer.close().unwrap();
    let (next, replayed) = machine.start();
    assert_eq!((next.previous, replayed), (Previous::Closed, up_to(20)));
}

#[test]
fn dropping_the_writer_thread_is_a_crash() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    let writer = run.writer.spawn(|| {});
    append(&mut run.appender, 0..10);
    drop((writer, run.appender));
    let (next, replayed) = machine.start();
    assert_eq!((next.previous, replayed), (Previous::Crashed, up_to(10)));
}

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: Every call goes unchanged to the system's allocator.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        // SAFETY: The caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        // SAFETY: The caller's promises are passed on.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn page_faults() -> i64 {
    // SAFETY: All zeroes is a valid `rusage`, and `getrusage` writes only to the one that it is given.
    let usage = unsafe {
        let mut usage = std::mem::zeroed();
        assert_eq!(libc::getrusage(libc::RUSAGE_THREAD, &mut usage), 0);
        usage
    };
    usage.ru_minflt + usage.ru_majflt
}

#[test]
fn appending_takes_no_allocation_and_no_page_fault_per_page() {
    const PAGES: u64 = 1000;
    let site = Site::new();
    let (mut run, _) = Options { staging_bytes: 4 << 20, ..site.usual() }.start();
    let (allocations, faults) = (ALLOCATIONS.get(), page_faults());
    for page in 0..PAGES {
        run.appender.append(1, 0, page, [&[0; 4096]]);
        run.cursors.set(page as usize % 64, page);
    }
    assert_eq!(run.appender.health(), Health::Behind);
    assert_eq!(ALLOCATIONS.get(), allocations);
    // Not 0: this test's own code and stack are first touched here, and a fork by another test write-protects them.
    assert!(page_faults() - faults < PAGES as i64 / 20);
}
