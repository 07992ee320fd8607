use std::fs;
use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use boltline_journal::memory::Machine;
use boltline_journal::{Appender, Error, Opened, Options, Reader, Record};
use proptest::test_runner::{Config, RngSeed};
use tempfile::TempDir;

pub const RING_BYTES: usize = 4096;
pub const FILE_HEADER_BYTES: usize = 24;
/// The file's header and the record that begins a run.
pub const FIRST_RECORD_OFFSET: usize = 56;

pub fn seeded() -> Config {
    Config { cases: 128, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Between fork and exec a child holds every lock of its parent, which would make a sweep pass over a crashed ring.
pub fn no_forks() -> MutexGuard<'static, ()> {
    static FORKS: Mutex<()> = Mutex::new(());
    FORKS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Every field of a test record follows from its number, so a list of numbers stands for the records.
fn payload(number: u64) -> Vec<u8> {
    (0..number * 7 % 23).map(|index| (number + index) as u8).collect()
}

pub fn append(appender: &mut Appender, numbers: impl IntoIterator<Item = u64>) {
    for number in numbers {
        appender.append((number % 0xF0) as u8, (number % 64) as u8, number, [&payload(number)]);
    }
}

pub fn number_of(record: Record<'_>) -> u64 {
    let number = record.time_ns;
    assert_eq!((record.kind, record.strategy), ((number % 0xF0) as u8, (number % 64) as u8));
    assert_eq!(record.payload, payload(number));
    number
}

pub fn wait_until(mut done: impl FnMut() -> bool) {
    let met = (0..30_000).any(|_| {
        std::thread::sleep(std::time::Duration::from_millis(1));
        done()
    });
    assert!(met, "the writer thread never got there");
}

pub fn up_to(count: u64) -> Vec<u64> {
    (0..count).collect()
}

pub fn read_on(reader: &mut Reader) -> Result<Vec<u64>, Error> {
    let mut numbers = Vec::new();
    while let Some(record) = reader.next()? {
        numbers.push(number_of(record));
    }
    Ok(numbers)
}

/// Something that a journal can be opened on.
pub trait Host {
    fn open_with(&self, replay: impl FnMut(Record<'_>)) -> Result<Opened, Error>;

    fn try_start(&self) -> Result<(Opened, Vec<u64>), Error> {
        let mut replayed = Vec::new();
        Ok((self.open_with(|record| replayed.push(number_of(record)))?, replayed))
    }

    fn start(&self) -> (Opened, Vec<u64>) {
        self.try_start().unwrap()
    }

    /// A run that is killed with records `0..written` in the file, a block each, and the rest up to `count` only in the ring.
    fn crash(&self, written: u64, count: u64) {
        let (mut run, _) = self.start();
        for number in 0..written {
            append(&mut run.appender, [number]);
            run.writer.step().unwrap();
        }
        append(&mut run.appender, written..count);
        run.cursors.set(63, count);
    }
}

impl Host for Machine {
    fn open_with(&self, replay: impl FnMut(Record<'_>)) -> Result<Opened, Error> {
        self.open(RING_BYTES, replay)
    }
}

impl Host for Options {
    fn open_with(&self, replay: impl FnMut(Record<'_>)) -> Result<Opened, Error> {
        boltline_journal::open(self, replay)
    }
}

pub fn machine_with(bytes: &[u8]) -> Machine {
    let machine = Machine::new();
    machine.set_bytes(bytes);
    machine
}

/// A temporary folder that holds state folders and their staging folder.
pub struct Site(pub TempDir);

impl Site {
    /// In shared memory, where a ring belongs and where syncs cost nothing.
    pub fn new() -> Self {
        Self(tempfile::tempdir_in("/dev/shm").unwrap())
    }

    pub fn options(&self, state_dir: &str, journal: &str) -> Options {
        options_in(self.0.path().to_owned(), state_dir, journal)
    }

    pub fn usual(&self) -> Options {
        usual_in(self.0.path().to_owned())
    }

    pub fn rings(&self) -> Vec<PathBuf> {
        fs::read_dir(self.usual().staging_dir).unwrap().map(|entry| entry.unwrap().path()).collect()
    }
}

pub fn usual_in(root: PathBuf) -> Options {
    options_in(root, "state", "today/eq1.journal")
}

fn options_in(root: PathBuf, state_dir: &str, journal: &str) -> Options {
    let state_dir = root.join(state_dir);
    Options { path: state_dir.join(journal), state_dir, staging_dir: root.join("shm"), staging_bytes: RING_BYTES }
}
