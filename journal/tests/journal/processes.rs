//! Tests that need a process of their own: each runs this binary again, as a child, on one test.

use std::io::{BufRead, BufReader, ErrorKind};
use std::process::{Child, Command, Stdio};
use std::time::Duration;
use std::{env, thread};

use boltline_journal::{Error, Health, Options, Previous, Reader};

use crate::support::*;

const CHILD_ROOT: &str = "BOLTLINE_JOURNAL_TEST_ROOT";

/// The journal to use, if this process is a child.
fn as_child() -> Option<Options> {
    env::var_os(CHILD_ROOT).map(|root| usual_in(root.into()))
}

/// Runs the calling test again in a child.
fn spawn_child(site: &Site) -> Child {
    let _no_forks = no_forks();
    let mut command = Command::new(env::current_exe().unwrap());
    command.args(["--exact", "--nocapture", thread::current().name().unwrap()]);
    command.env(CHILD_ROOT, site.0.path()).stdout(Stdio::null()).stderr(Stdio::piped()).spawn().unwrap()
}

/// Appends until killed, or until nobody reads what it prints: the number of records that it has appended.
fn append_until_killed(options: &Options) -> ! {
    let (mut run, replayed) = options.start();
    let _writer = run.writer.spawn(|| {});
    let mut count = replayed.len() as u64;
    loop {
        while run.appender.health() != Health::Healthy {
            thread::yield_now();
        }
        append(&mut run.appender, count..count + 5);
        count += 5;
        run.cursors.set(0, count);
        eprintln!("{count}");
    }
}

#[test]
fn kill_9_loses_and_doubles_nothing() {
    if let Some(options) = as_child() {
        append_until_killed(&options);
    }
    let site = Site::new();
    for round in 0..20 {
        let mut child = spawn_child(&site);
        let mut counts = BufReader::new(child.stderr.take().unwrap()).lines();
        let first = counts.next().unwrap().unwrap();
        thread::sleep(Duration::from_micros(round * 170));
        child.kill().and_then(|()| child.wait()).unwrap();
        let last: u64 = counts.last().map_or(first, Result::unwrap).parse().unwrap();

        // In other rounds the next child does the recovery.
        if round % 2 == 1 {
            let (run, replayed) = site.usual().start();
            let (kept, cursor) = (replayed.len() as u64, run.delivered.unwrap()[0]);
            assert_eq!((run.previous, replayed), (Previous::Crashed, up_to(kept)));
            assert!(last <= cursor && cursor <= kept && kept <= cursor + 5, "{last} {cursor} {kept}");
        }
    }
}

/// Makes the kernel stop this process's writes short at `bytes`, as a full disk would.
fn limit_file_size(bytes: libc::rlim_t) {
    let mut limit = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `limit` outlives both calls, and ignoring a signal installs no code.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
        assert_eq!(libc::getrlimit(libc::RLIMIT_FSIZE, &mut limit), 0);
        limit.rlim_cur = bytes.min(limit.rlim_max);
        assert_eq!(libc::setrlimit(libc::RLIMIT_FSIZE, &limit), 0);
    }
}

/// Runs the calling test's child half to its end.
fn run_child() -> Site {
    let site = Site::new();
    let output = spawn_child(&site).wait_with_output().unwrap();
    assert!(output.status.success(), "{}", String::from_utf8_lossy(&output.stderr));
    site
}

#[test]
fn a_real_short_write_does_not_corrupt_the_file() {
    let Some(options) = as_child() else {
        let site = run_child();
        return assert_eq!(read_on(&mut Reader::open(site.usual().path).unwrap()).unwrap(), up_to(10));
    };
    let (mut run, _) = options.start();
    append(&mut run.appender, 0..10);
    limit_file_size(100);
    assert!(run.writer.step().is_err());
    assert_eq!((run.appender.health(), options.path.metadata().unwrap().len()), (Health::DiskFailed, 100));
    limit_file_size(libc::RLIM_INFINITY);
    run.writer.close().unwrap();
}

#[test]
fn real_files_carry_what_a_start_could_not_write_to_the_next_start() {
    let Some(options) = as_child() else {
        let site = run_child();
        let mut times = Vec::new();
        let run = site.usual().open_with(|record| times.push(record.time_ns)).unwrap();
        return assert_eq!((run.previous, times), (Previous::Crashed, up_to(5)));
    };
    // The limit is on every file, so the journal has to be longer than its ring's file.
    let mut run = Options { staging_bytes: 1 << 20, ..options.clone() }.start().0;
    run.appender.append(1, 0, 0, [&[0; 100_000]]);
    run.writer.step().unwrap();
    run.appender.append(1, 0, 1, []);
    drop((run.appender, run.writer, run.cursors));
    let len = options.path.metadata().unwrap().len();
    limit_file_size(len + 10);
    for time_ns in 2..5 {
        let mut run = options.open_with(|_| {}).unwrap();
        assert_eq!(run.appender.health(), Health::DiskFailed);
        run.appender.append(1, 0, time_ns, []);
    }
}

#[test]
fn no_room_for_the_ring_is_an_error_and_leaves_nothing_behind() {
    let Some(options) = as_child() else { return assert!(run_child().rings().is_empty()) };
    limit_file_size(20_000);
    let Err(Error::Io { action, cause, .. }) = options.try_start() else { panic!("the ring was made") };
    assert_eq!((action, cause.kind()), ("reserve room for the staging ring", ErrorKind::FileTooLarge));
}
