//! Disks that are slow or full, and files that go missing during a run.

use std::fs::{self, File};
use std::path::Path;

use boltline_journal::memory::Machine;
use boltline_journal::{Appender, Error, Health, MAX_PAYLOAD_BYTES, Previous, Reader};

use crate::support::*;

/// Ends the stall even if the test fails, so that the writer's thread can be joined.
struct Stall<'a>(&'a Machine);

impl Drop for Stall<'_> {
    fn drop(&mut self) {
        self.0.set_syncs_stall(false);
    }
}

/// Returns once the writer's sync of record 0 has stalled.
fn stall<'a>(machine: &'a Machine, appender: &mut Appender) -> Stall<'a> {
    machine.set_syncs_stall(true);
    let stall = Stall(machine);
    append(appender, [0]);
    wait_until(|| machine.stalled_syncs() == 1);
    stall
}

fn wait_until_drained(appender: &mut Appender) {
    wait_until(|| appender.health() != Health::Broken && appender.backlog_bytes() == 0);
}

fn errno(appender: &mut Appender) -> Option<i32> {
    (appender.health() == Health::DiskFailed).then(|| appender.disk_error()?.raw_os_error())?
}

#[test]
fn the_ring_is_drained_while_a_sync_stalls() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    let _writer = run.writer.spawn(|| {});
    let stall = stall(&machine, &mut run.appender);
    append(&mut run.appender, 1..2000);
    wait_until_drained(&mut run.appender);
    assert_eq!((run.appender.health(), read_on(&mut machine.reader()).unwrap()), (Health::Healthy, up_to(2000)));
    drop(stall);
    wait_until(|| machine.unsynced_bytes() == 0);
}

#[test]
fn what_was_written_during_a_sync_that_failed_is_written_again() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    let writer = run.writer.spawn(|| {});
    let stall = stall(&machine, &mut run.appender);
    append(&mut run.appender, 1..50);
    wait_until_drained(&mut run.appender);
    machine.set_sync_fails(true);
    drop(stall);
    wait_until(|| errno(&mut run.appender) == Some(libc::EIO));
    machine.set_sync_fails(false);
    wait_until(|| run.appender.health() == Health::Healthy);
    machine.power_loss(0);
    drop(writer);
    assert_eq!(machine.start().1, up_to(50));
}

#[test]
fn the_writer_waits_once_64_mebibytes_are_unsynced() {
    let machine = Machine::new();
    let mut run = machine.open(1 << 20, |_| {}).unwrap();
    let _writer = run.writer.spawn(|| {});
    let stall = stall(&machine, &mut run.appender);
    (0..70 * 8).for_each(|_| run.appender.append(1, 0, 0, [&[0; MAX_PAYLOAD_BYTES]]));
    wait_until(|| run.appender.health() == Health::Behind && machine.unsynced_bytes() >= 64 << 20);
    // Time for a writer that did not wait to show it.
    for _ in 0..50 {
        std::thread::sleep(std::time::Duration::from_millis(1));
        assert_eq!(run.appender.health(), Health::Behind);
    }
    assert!(machine.unsynced_bytes() < 65 << 20);
    drop(stall);
    wait_until_drained(&mut run.appender);
}

#[test]
fn a_reader_that_meets_a_failed_sync_does_not_hide_it_from_the_writer() {
    let machine = Machine::new();
    let (mut run, _) = machine.start();
    append(&mut run.appender, 0..5);
    run.writer.step().unwrap();
    machine.set_sync_fails(true);
    machine.reader().sync().unwrap_err();
    machine.set_sync_fails(false);
    run.writer.sync().unwrap_err();
    run.writer.sync().unwrap();
    machine.power_loss(0);
    assert_eq!(machine.start().1, up_to(5));
}

fn cut(path: &Path) {
    File::options().write(true).open(path).unwrap().set_len(FIRST_RECORD_OFFSET as u64 - 1).unwrap();
}

#[test]
fn an_idle_writer_notices_a_lost_file_and_goes_on_draining() {
    let mishaps: [fn(&Path); 6] = [
        |path| fs::remove_file(path).unwrap(),
        |path| fs::remove_dir_all(path.parent().unwrap()).unwrap(),
        |path| fs::rename(path, path.with_extension("old")).unwrap(),
        |path| {
            fs::copy(path, path.with_extension("new"))
                .and_then(|_| fs::rename(path.with_extension("new"), path))
                .unwrap()
        },
        |path| fs::write(path, [7; 1000]).unwrap(),
        cut,
    ];
    for mishap in mishaps {
        let site = Site::new();
        let path = site.usual().path;
        let (mut run, _) = site.usual().start();
        let writer = run.writer.spawn(|| {});
        mishap(&path);
        let left = fs::read(&path).ok();
        wait_until(|| errno(&mut run.appender) == Some(libc::ENOENT));
        append(&mut run.appender, 0..1000);
        wait_until_drained(&mut run.appender);
        assert_eq!(errno(&mut run.appender), Some(libc::ENOENT));
        assert!(matches!(writer.close(), Err(Error::Io { cause, .. }) if cause.raw_os_error() == Some(libc::ENOENT)));
        assert_eq!(fs::read(&path).ok(), left);
    }
}

#[test]
fn a_renamed_file_still_gets_every_record() {
    let site = Site::new();
    let (path, renamed) = (site.usual().path, site.0.path().join("renamed"));
    let (mut run, _) = site.usual().start();
    fs::rename(&path, &renamed).unwrap();
    append(&mut run.appender, 0..5);
    run.writer.step().unwrap_err();
    fs::rename(&renamed, &path).unwrap();
    run.writer.step().unwrap_err();
    run.writer.close().unwrap_err();
    let mut reader = Reader::open(path).unwrap();
    assert_eq!((read_on(&mut reader).unwrap(), reader.last_ending()), (up_to(5), Some(Previous::Closed)));
}

#[test]
fn a_file_cut_back_to_an_earlier_close_is_a_lost_tail() {
    let machine = Machine::new();
    machine.start().0.writer.close().unwrap();
    let closed = machine.bytes();
    let (mut run, _) = machine.start();
    machine.set_bytes(&closed);
    append(&mut run.appender, 0..5);
    drop(run.appender);
    run.writer.close().unwrap_err();
    assert_eq!(machine.bytes(), closed);
    assert_eq!(machine.start().0.previous, Previous::TailLost);
}

#[test]
fn a_writer_whose_file_was_removed_leaves_the_next_one_alone() {
    let machine = Machine::new();
    let (mut old, _) = machine.start();
    append(&mut old.appender, 10..20);
    machine.remove_file();
    let (mut new, replayed) = machine.start();
    assert_eq!((new.previous, replayed), (Previous::Fresh, vec![]));
    append(&mut new.appender, 0..3);
    old.writer.step().unwrap_err();
    assert_eq!(errno(&mut old.appender), Some(libc::ENOENT));
    old.writer.close().unwrap_err();
    drop(new);
    assert_eq!(machine.start().1, up_to(3));
}

/// Machines with records 0 to 5 and room for too little: after a close and after a crash, with every amount of room.
fn full_machines() -> impl Iterator<Item = (Machine, Previous)> {
    let closed = (0..32).map(|room| {
        let machine = Machine::new();
        let (mut run, _) = machine.start();
        append(&mut run.appender, 0..6);
        run.writer.close().unwrap();
        machine.set_disk_room(room);
        (machine, Previous::Closed)
    });
    closed.chain((0..650).map(|room| {
        let machine = Machine::new();
        machine.crash(2, 6);
        machine.set_disk_room(room);
        (machine, Previous::Crashed)
    }))
}

#[test]
fn a_start_on_a_full_disk_replays_everything_and_catches_up() {
    for (machine, previous) in full_machines() {
        let (mut run, replayed) = machine.start();
        assert!(!run.appender.is_healthy());
        assert_eq!((run.previous, replayed, errno(&mut run.appender)), (previous, up_to(6), Some(libc::ENOSPC)));
        append(&mut run.appender, 6..9);
        run.writer.step().unwrap_err();
        machine.set_disk_full(false);
        assert_eq!((run.writer.step().unwrap(), run.appender.health()), (3, Health::Healthy));
        let mut reader = machine.reader();
        assert_eq!((read_on(&mut reader).unwrap(), reader.torn_bytes()), (up_to(9), 0));
    }
}

#[test]
fn kills_on_a_disk_that_stays_full_lose_nothing() {
    for (machine, _) in full_machines() {
        for count in 6..9 {
            let (mut run, replayed) = machine.start();
            assert_eq!(replayed, up_to(count));
            append(&mut run.appender, [count]);
            run.writer.step().unwrap_err();
        }
        machine.set_disk_full(false);
        let (run, replayed) = machine.start();
        assert_eq!((run.previous, replayed), (Previous::Crashed, up_to(9)));
        let mut reader = machine.reader();
        assert_eq!((read_on(&mut reader).unwrap(), reader.torn_bytes()), (up_to(9), 0));
    }
}

#[test]
fn a_power_cut_after_a_start_on_a_full_disk_is_a_lost_tail() {
    for (machine, _) in full_machines() {
        let (mut run, _) = machine.start();
        append(&mut run.appender, [6]);
        run.writer.step().unwrap_err();
        machine.power_loss(0);
        assert_eq!(machine.start().0.previous, Previous::TailLost);
    }
}
