//! What joins one strategy to one session for one attachment: shared memory, and a socket to wake each other with.

use std::fs::File;
use std::io::{self, Read};
use std::net::Shutdown;
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::net::UnixStream;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicU64, fence};

use boltline_rings::shared::{self, Damaged, Place, Region};

use super::protocol::VERSION;
use super::socket;
use crate::event::MAX_PAYLOAD;
use crate::event::slot::{SLOT_BYTES, Slot};

/// Room for the largest event. A strategy's backlog waits in the session's own ring.
pub(super) const EVENTS: usize = 1024;
/// Prices, deltas and bands that the engine is asked to take at once. Only the first session's pipe carries them.
pub(super) const CHANGES: usize = 4096;
/// The slots of the largest event.
pub(super) const MOST_SLOTS: usize = 1 + MAX_PAYLOAD.div_ceil(SLOT_BYTES);

/// The places of the words at the start of the memory. The rings of events, changes and commands follow them.
///
/// Words that are written by different ends, or read at different times, are 128 bytes apart.
#[derive(Clone, Copy)]
pub(super) enum Word {
    Version = 0,
    /// The capacity of the command ring.
    Commands,

    // From the engine, for every poll. The first three are sealed, since a wrong one could cost the strategy events.
    /// The bits of [`state`].
    State = 16,
    Missed,
    Answered,
    /// Counts the changes of the list of instruments.
    Edition,
    /// The engine no longer looks at this pipe.
    Closed,

    // From the engine, for choosing a session.
    Free = 32,
    NextFree,
    Share,
    QuotedSides,
    Taken,
    /// A bit for each partition, in this word and those that follow.
    Open,

    // From the strategy.
    Polls = 48,
    /// The number of the last event that it has finished with, sealed.
    Handled,

    SessionAsleep = 64,
    RouterAsleep = 80,
}

const HEADER_WORDS: usize = 96;
const FIRST_CHANGE: usize = HEADER_WORDS + shared::words(EVENTS);
const FIRST_COMMAND: usize = FIRST_CHANGE + shared::words(CHANGES);
const _: () = assert!(Word::Open as usize + crate::ledger::PARTITIONS / 64 <= Word::Polls as usize);

pub(super) mod state {
    pub const READY: u32 = 1;
    pub const LF: u32 = 1 << 1;
    pub const JOURNAL_BROKEN: u32 = 1 << 2;
    pub const STOPPING: u32 = 1 << 3;
    pub const ENDED: u32 = 1 << 4;
}

/// How many slots the event that begins with this one takes.
pub(super) fn slots_of(first: &Slot) -> usize {
    first.payload_len().map_or(1, |len| 1 + len.min(MAX_PAYLOAD).div_ceil(SLOT_BYTES))
}

/// One end.
pub(super) struct Pipe {
    region: Arc<Region>,
    pub commands: Place,
    pub events: Place,
    pub changes: Place,
    /// Not an `eventfd`: that would be one open file in both processes, which the other could make block.
    bell: UnixStream,
    /// Whether this end is asleep, and whether the other is.
    sleepers: [Word; 2],
}

impl Pipe {
    /// The engine's end, and the files that make the other.
    pub fn create(commands: usize) -> io::Result<(Self, [OwnedFd; 2])> {
        let (region, file) = Region::create(FIRST_COMMAND + shared::words(commands))?;
        let (ours, theirs) = UnixStream::pair()?;
        let pipe = Self::new(region, commands, ours, [Word::SessionAsleep, Word::RouterAsleep])?;
        pipe.set(Word::Version, VERSION);
        pipe.set(Word::Commands, commands as u64);
        [Word::State, Word::Missed, Word::Answered].into_iter().for_each(|word| _ = pipe.seal(word, 0));
        Ok((pipe, [file.into(), theirs.into()]))
    }

    /// The strategy's end.
    pub fn open(memory: OwnedFd, bell: OwnedFd) -> io::Result<Self> {
        let region = Region::open(&File::from(memory))?;
        let read = |word: Word| region.words().get(word as usize).map(|word| word.load(Acquire));
        let commands = read(Word::Commands).filter(|_| read(Word::Version) == Some(VERSION)).unwrap_or(0);
        Self::new(region, commands as usize, bell.into(), [Word::RouterAsleep, Word::SessionAsleep])
    }

    fn new(region: Region, commands: usize, bell: UnixStream, sleepers: [Word; 2]) -> io::Result<Self> {
        let region = Arc::new(region);
        let place = |start, capacity| Place::new(region.clone(), start, capacity).ok_or(io::ErrorKind::InvalidData);
        let (events, changes) = (place(HEADER_WORDS, EVENTS)?, place(FIRST_CHANGE, CHANGES)?);
        let commands = place(FIRST_COMMAND, commands)?;
        bell.set_nonblocking(true)?;
        Ok(Self { region, commands, events, changes, bell, sleepers })
    }

    /// The words from `first` on.
    #[inline]
    pub fn words(&self, first: Word) -> &[AtomicU64] {
        &self.region.words()[first as usize..HEADER_WORDS]
    }

    #[inline]
    pub fn get(&self, word: Word) -> u64 {
        self.words(word)[0].load(Acquire)
    }

    /// Returns whether the word changed. One that has not is left in the other core's cache.
    #[inline]
    pub fn set(&self, word: Word, value: u64) -> bool {
        let is_new = self.get(word) != value;
        if is_new {
            self.words(word)[0].store(value, Release);
        }
        is_new
    }

    /// [`set`](Self::set), with a checksum.
    #[inline]
    pub fn seal(&self, word: Word, value: u32) -> bool {
        self.set(word, shared::sealed(value))
    }

    #[inline]
    pub fn unseal(&self, word: Word) -> Result<u32, Damaged> {
        shared::unsealed(self.get(word))
    }

    /// It becomes readable when the other end rings or goes.
    pub fn bell(&self) -> RawFd {
        self.bell.as_raw_fd()
    }

    /// Wakes the other end if it is asleep. The handshake is that of [`boltline_rings::Parked`].
    #[inline]
    pub fn ring(&self) {
        fence(SeqCst);
        let asleep = &self.words(self.sleepers[1])[0];
        if asleep.load(Relaxed) != 0 && asleep.swap(0, Relaxed) != 0 {
            // A socket that is full has been rung enough.
            socket::send(&self.bell, &[1]).ok();
        }
    }

    /// Call it before the last look for work, and [`wake_up`](Self::wake_up) after the sleep.
    pub fn doze(&self) {
        self.words(self.sleepers[0])[0].store(1, Relaxed);
        fence(SeqCst);
    }

    pub fn wake_up(&self) {
        self.set(self.sleepers[0], 0);
    }

    /// Clears the rings that have been heard. Returns false if the other end has gone.
    pub fn hush(&self) -> bool {
        match (&self.bell).read(&mut [0; 64]) {
            Ok(bytes) => bytes > 0,
            Err(error) => error.kind() != io::ErrorKind::ConnectionReset,
        }
    }

    /// Tells the strategy that the attachment is over.
    pub fn close(&self) {
        self.set(Word::Closed, 1);
        self.bell.shutdown(Shutdown::Both).ok();
    }
}
