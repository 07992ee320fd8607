//! The staging ring's header, which the appender, the writer and the next run all read.
//!
//! | Offset | Size | Contents |
//! |---|---|---|
//! | 0 | 8,448 | the label of a ring in a file (see `ring_file`) |
//! | 8,448 | 8 | the journal file's token |
//! | 8,456 | 8 | the run's token, also in the record that began the run |
//! | 8,464 | 8 | bit 0 once a record has been dropped, and bit 1 while any is spilled to the heap |
//! | 8,472 | 8 | 1 once the writer has begun to close |
//! | 8,480 | 8 | the `errno` that keeps the writer from writing, or 0 |
//! | 8,576 | 64 x 128 | the cursors, 8 bytes each |
//!
//! A byte ring follows, in which a record is the first 16 bytes of its header in the file, then its payload.

use std::fmt::Debug;
use std::io;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};

use boltline_rings::bytes::{MAX_RECORD_BYTES, Memory, PREFIX_BYTES, Shape};

use crate::carried::Carried;
use crate::format::Tag;
use crate::{Error, MAX_PAYLOAD_BYTES};

/// How many cursors a journal has.
pub(crate) const CURSORS: usize = 64;

pub(crate) const LABEL_BYTES: usize = 8448;

/// What a staged record takes beyond its payload.
pub(crate) const OVERHEAD_BYTES: usize = PREFIX_BYTES + size_of::<Tag>();

const _: () = assert!(size_of::<Tag>() + MAX_PAYLOAD_BYTES <= MAX_RECORD_BYTES);

/// Two cache lines, because processors fetch them in pairs.
const WORDS_APART: usize = 16;
const FILE_TOKEN: usize = LABEL_BYTES / 8;
const RUN_TOKEN: usize = FILE_TOKEN + 1;
const MISSING: usize = FILE_TOKEN + 2;
const CLOSING: usize = FILE_TOKEN + 3;
const DISK_ERRNO: usize = FILE_TOKEN + 4;
const FIRST_CURSOR: usize = FILE_TOKEN + WORDS_APART;
const HEADER_WORDS: usize = FIRST_CURSOR + CURSORS * WORDS_APART;

/// The bits of `MISSING`. They share a word so that builds that know only the first take either for a loss.
const DROPPED: u64 = 1;
const SPILLED: u64 = 2;

/// The shape of a staging ring that holds at least `bytes` of records.
pub(crate) fn shape(bytes: usize) -> Result<Shape, Error> {
    Shape::new(HEADER_WORDS * 8, bytes).ok_or(Error::StagingTooLarge { bytes })
}

/// Where a journal's staging ring is kept between runs.
pub(crate) trait Store: Debug + Send {
    /// The ring that an earlier run left, unless there is none or it is beyond use.
    fn left_behind(&mut self) -> Result<Option<LeftBehind>, Error>;
    /// Puts an empty ring in place of any other.
    fn replace(&mut self, shape: Shape) -> Result<Arc<Memory>, Error>;
    /// Keeps `carried` for as long as the ring that `replace` has just made.
    fn carry(&mut self, carried: &Carried) -> io::Result<()>;
    fn remove(&mut self) -> Result<(), Error>;
}

pub(crate) struct LeftBehind {
    pub(crate) ring: Arc<Memory>,
    pub(crate) carried: Option<Carried>,
}

/// What ties a ring to one run of one file.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Tokens {
    pub(crate) file: u64,
    pub(crate) run: u64,
}

#[derive(Clone, Debug)]
pub(crate) struct Header(pub(crate) Arc<Memory>);

impl Header {
    #[inline]
    fn word(&self, index: usize) -> &AtomicU64 {
        &self.0.header()[index]
    }

    pub(crate) fn tokens(&self) -> Tokens {
        Tokens { file: self.word(FILE_TOKEN).load(Acquire), run: self.word(RUN_TOKEN).load(Acquire) }
    }

    pub(crate) fn set_tokens(&self, tokens: Tokens) {
        self.word(FILE_TOKEN).store(tokens.file, Release);
        self.word(RUN_TOKEN).store(tokens.run, Release);
    }

    pub(crate) fn has_dropped(&self) -> bool {
        self.word(MISSING).load(Acquire) & DROPPED != 0
    }

    pub(crate) fn note_dropped(&self) {
        self.word(MISSING).fetch_or(DROPPED, AcqRel);
    }

    pub(crate) fn set_spilled(&self, is_spilled: bool) {
        if is_spilled {
            self.word(MISSING).fetch_or(SPILLED, AcqRel);
        } else {
            self.word(MISSING).fetch_and(!SPILLED, AcqRel);
        }
    }

    /// Whether any record that was appended has not reached the ring.
    pub(crate) fn lacks_records(&self) -> bool {
        self.word(MISSING).load(Acquire) != 0
    }

    pub(crate) fn is_closing(&self) -> bool {
        self.word(CLOSING).load(Acquire) != 0
    }

    pub(crate) fn note_closing(&self) {
        self.word(CLOSING).store(1, Release);
    }

    pub(crate) fn disk_error(&self) -> Option<io::Error> {
        let errno = self.word(DISK_ERRNO).load(Acquire);
        (errno != 0).then(|| io::Error::from_raw_os_error(errno as i32))
    }

    pub(crate) fn set_disk_errno(&self, errno: Option<i32>) {
        let errno = errno.unwrap_or(0) as u64;
        // A needless store would take the line from the session thread at every step.
        if self.word(DISK_ERRNO).load(Acquire) != errno {
            self.word(DISK_ERRNO).store(errno, Release);
        }
    }

    #[inline]
    fn cursor(&self, index: usize) -> &AtomicU64 {
        assert!(index < CURSORS, "there is no such cursor");
        self.word(FIRST_CURSOR + index * WORDS_APART)
    }

    pub(crate) fn cursors(&self) -> [u64; CURSORS] {
        std::array::from_fn(|index| self.cursor(index).load(Acquire))
    }
}

/// 64 numbers that outlive `kill -9`, each on its own cache line. They start at 0 in every run, and the next
/// run finds them in [`Opened::delivered`](crate::Opened::delivered).
///
/// Every clone keeps the staging ring mapped and locked. An index of 64 or more panics.
#[derive(Clone, Debug)]
pub struct Cursors(pub(crate) Header);

impl Cursors {
    /// Cursors of no journal, which last only as long as the process.
    pub fn unshared() -> Self {
        Self(Header(Memory::heap(shape(0).expect("an empty ring is not too large"))))
    }

    /// The value of cursor `index`.
    #[inline]
    pub fn get(&self, index: usize) -> u64 {
        self.0.cursor(index).load(Acquire)
    }

    /// Sets cursor `index`, with one store.
    #[inline]
    pub fn set(&self, index: usize, value: u64) {
        self.0.cursor(index).store(value, Release);
    }

    /// Keeps cursor `index` at hand.
    pub fn keep(self, index: usize) -> Cursor {
        Cursor { word: self.0.cursor(index).into(), cursors: self }
    }
}

/// One of the [`Cursors`], for a thread that sets it all the time.
#[derive(Debug)]
pub struct Cursor {
    word: NonNull<AtomicU64>,
    cursors: Cursors,
}

// SAFETY: `word` is an atomic in the memory of `cursors`, which is `Send` and `Sync`.
unsafe impl Send for Cursor {}
// SAFETY: As above.
unsafe impl Sync for Cursor {}

impl Cursor {
    /// Sets it, with one store.
    #[inline(always)]
    pub fn set(&self, value: u64) {
        // SAFETY: `cursors` keeps the memory alive and in place.
        unsafe { self.word.as_ref() }.store(value, Release);
    }

    /// All of them again.
    pub fn into_cursors(self) -> Cursors {
        self.cursors
    }
}
