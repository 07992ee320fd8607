//! The bytes of a journal file, versions 1 and 2. Numbers are little-endian, and nothing is padded.
//!
//! A file is a header and then records:
//!
//! | Offset | Size | File header |
//! |---|---|---|
//! | 0 | 8 | `BOLTJRNL` |
//! | 8 | 4 | format version |
//! | 12 | 8 | the file's token: random, and also in its staging ring |
//! | 20 | 4 | CRC-32 of bytes 0 to 19 |
//!
//! | Offset | Size | Record |
//! |---|---|---|
//! | 0 | 4 | payload length, at most 131,072 |
//! | 4 | 2 | marker, `B0 17` |
//! | 6 | 1 | kind |
//! | 7 | 1 | strategy |
//! | 8 | 8 | time in nanoseconds |
//! | 16 | 4 | CRC-32 of the payload |
//! | 20 | 4 | CRC-32 of bytes 0 to 19, continued from the low half of the file's token |
//! | 24 | | payload |
//!
//! The header has its own checksum so that looking for a good record beyond a bad one takes linear time. The token
//! is in it so that neither a stale block of another journal nor a payload chosen by a peer passes for a record.
//!
//! The journal brackets each run with two records of its own, which readers are not shown:
//!
//! | Kind | Written | Payload |
//! |---|---|---|
//! | `0xF0` | and synced before a run's first record | the run's token (8) |
//! | `0xF1` | at a close, or by whoever recovers the run | 1 closed, 2 crashed or 3 tail lost (1); torn bytes cut (8); 1 if the cursors are known (1); the cursors (64 x 8) |
//!
//! Version 2 adds kind `0xF2`, a block of records, and changes nothing else. A block's header has flags in the place
//! of the strategy: 1 if the dictionary starts afresh, and 2 if the payload is not compressed. In the place of the time
//! it has the header checksum of the block before it, unless the dictionary starts afresh. The payload is an LZ4
//! block, whose dictionary is the last 4,096 plain bytes of earlier blocks. Its plain bytes, at most 65,536, are records:
//!
//! | Offset | Size | Record in a block |
//! |---|---|---|
//! | 0 | 8 | nanoseconds since the record before it in the block, or since 0; it wraps |
//! | 8 | 1 | kind |
//! | 9 | 1 | strategy |
//! | 10 | 2 | payload length |
//! | 12 | | payload |
//!
//! A torn block loses all its records, unless the staging ring still has them. The offset of a record in a block is the
//! block's offset in the file plus the record's index, so offsets rise and never repeat. An offset in a message about
//! damage or a torn tail is a place in the file.
//!
//! With the simulator, single orders and cancels took 209 bytes each at 2 records a write, 144 at 20 and 120 at 400.
//! They took 519 bytes in version 1, and 265 on the wire. `engine/tests/engine/fixtures` keeps a journal of each
//! version, and the ignored test `trade_a_fixture` writes a new one.

use std::path::Path;

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::{CURSORS, Error};

/// The format that this build gives a new file, and the newest that it reads.
const VERSION: u32 = 2;

/// The longest payload.
pub const MAX_PAYLOAD_BYTES: usize = 128 * 1024;

/// Kinds from this one up are the journal's own.
pub const FIRST_RESERVED_KIND: u8 = 0xF0;

pub(crate) const RUN_BEGAN: u8 = FIRST_RESERVED_KIND;
pub(crate) const RUN_ENDED: u8 = FIRST_RESERVED_KIND + 1;
pub(crate) const BLOCK: u8 = FIRST_RESERVED_KIND + 2;

pub(crate) const FILE_HEADER_BYTES: usize = size_of::<FileHeader>();
pub(crate) const RECORD_HEADER_BYTES: usize = size_of::<RecordHeader>();

pub(crate) const MARKER_OFFSET: u64 = std::mem::offset_of!(RecordHeader, tag.marker) as u64;

const MAGIC: [u8; 8] = *b"BOLTJRNL";
const MARKER: [u8; 2] = [0xB0, 0x17];

/// One record of a journal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Record<'a> {
    /// What the payload is. The meaning is the appender's.
    pub kind: u8,
    /// The strategy that it concerns.
    pub strategy: u8,
    /// The time that the appender gave.
    pub time_ns: u64,
    /// The appended parts, joined.
    pub payload: &'a [u8],
    /// Where the record starts in the file, or where its block does plus its index in the block. Either way it is
    /// greater than that of every earlier record.
    pub offset: u64,
}

/// How the last run on a journal ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Previous {
    /// There was none.
    Fresh = 0,
    /// It closed the journal. Nothing is missing.
    Closed = 1,
    /// It was killed, and its staging ring has been drained. Nothing is missing.
    Crashed = 2,
    /// Its last records may be missing: it neither closed nor left a usable ring, or it dropped records.
    /// A run that is killed before its first record passes this verdict on to the next.
    TailLost = 3,
}

/// The checksum of a header whose last four bytes hold that checksum.
fn header_crc(header: &[u8], seed: u32) -> u32 {
    let mut hasher = crc32fast::Hasher::new_with_initial(seed);
    hasher.update(&header[..header.len() - size_of::<U32>()]);
    hasher.finalize()
}

/// What a file's header says.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Identity {
    pub(crate) token: u64,
    version: u32,
}

impl Identity {
    pub(crate) fn new(token: u64) -> Self {
        Self { token, version: VERSION }
    }

    pub(crate) fn has_blocks(self) -> bool {
        self.version >= 2
    }
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct FileHeader {
    magic: [u8; 8],
    version: U32,
    token: U64,
    crc: U32,
}

impl FileHeader {
    pub(crate) fn new(token: u64) -> Self {
        let mut header = Self { magic: MAGIC, version: VERSION.into(), token: token.into(), crc: U32::ZERO };
        header.crc = header_crc(header.as_bytes(), 0).into();
        header
    }

    /// The identity of the file that begins with `start`, which is all of it or longer than a header.
    /// `None` if the file is no more than a header that was never finished.
    pub(crate) fn identity(start: &[u8], path: &Path) -> Result<Option<Identity>, Error> {
        let magic_so_far = start.iter().zip(MAGIC).all(|(&byte, magic)| byte == magic);
        let never_filled = start.len() <= FILE_HEADER_BYTES && start.iter().all(|&byte| byte == 0);
        match Self::read_from_prefix(start) {
            _ if never_filled => Ok(None),
            _ if !magic_so_far => Err(Error::NotAJournal { path: path.to_owned() }),
            Err(_) => Ok(None),
            // Before the checksum, which a later format may place elsewhere.
            Ok((header, _)) if header.version > VERSION => {
                Err(Error::NewerFormat { path: path.to_owned(), version: header.version.get(), supported: VERSION })
            }
            Ok((header, _)) if header.crc == header_crc(header.as_bytes(), 0) => {
                Ok(Some(Identity { token: header.token.get(), version: header.version.get() }))
            }
            Ok(_) => Err(Error::Damaged { path: path.to_owned(), offset: 0 }),
        }
    }
}

/// The part of a record's header that the appender writes. It is the same in the staging ring and in the file.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Tag {
    marker: [u8; 2],
    pub(crate) kind: u8,
    strategy: u8,
    time_ns: U64,
}

impl Tag {
    #[inline(always)]
    pub(crate) fn new(kind: u8, strategy: u8, time_ns: u64) -> Self {
        Self { marker: MARKER, kind, strategy, time_ns: time_ns.into() }
    }

    /// Splits a staged record into its tag and payload. `None` if no appender could have written it.
    pub(crate) fn split(staged: &[u8]) -> Option<(Self, &[u8])> {
        let (tag, payload) = Self::read_from_prefix(staged).ok()?;
        (tag.marker == MARKER && is_appendable(tag.kind, payload.len())).then_some((tag, payload))
    }

    pub(crate) fn record(self, payload: &[u8], offset: u64) -> Record<'_> {
        Record { kind: self.kind, strategy: self.strategy, time_ns: self.time_ns.get(), payload, offset }
    }
}

#[inline(always)]
pub(crate) fn is_appendable(kind: u8, payload_bytes: usize) -> bool {
    kind < FIRST_RESERVED_KIND && payload_bytes <= MAX_PAYLOAD_BYTES
}

#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct RecordHeader {
    payload_bytes: U32,
    pub(crate) tag: Tag,
    payload_crc: U32,
    crc: U32,
}

impl RecordHeader {
    pub(crate) fn new(tag: Tag, payload: &[u8], file_token: u64) -> Self {
        let (payload_bytes, payload_crc) = (U32::new(payload.len() as u32), crc32fast::hash(payload).into());
        let mut header = Self { payload_bytes, tag, payload_crc, crc: U32::ZERO };
        header.crc = header_crc(header.as_bytes(), file_token as u32).into();
        header
    }

    /// Whether this header was written to the file with this token.
    pub(crate) fn is_sound(&self, file_token: u64) -> bool {
        self.tag.marker == MARKER
            && self.payload_bytes.get() as usize <= MAX_PAYLOAD_BYTES
            && self.crc == header_crc(self.as_bytes(), file_token as u32)
    }

    pub(crate) fn describes(&self, payload: &[u8]) -> bool {
        payload.len() == self.payload_bytes.get() as usize && self.payload_crc == crc32fast::hash(payload)
    }

    pub(crate) fn crc(&self) -> u32 {
        self.crc.get()
    }

    /// The length of the whole record.
    pub(crate) fn record_bytes(&self) -> usize {
        RECORD_HEADER_BYTES + self.payload_bytes.get() as usize
    }
}

/// What a [`RUN_ENDED`] record says.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ending {
    pub(crate) previous: Previous,
    pub(crate) torn_bytes: u64,
    pub(crate) delivered: Option<[u64; CURSORS]>,
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(crate) struct RunEnded {
    previous: u8,
    torn_bytes: U64,
    has_cursors: u8,
    cursors: [U64; CURSORS],
}

impl Ending {
    pub(crate) fn encode(&self) -> RunEnded {
        RunEnded {
            previous: self.previous as u8,
            torn_bytes: self.torn_bytes.into(),
            has_cursors: self.delivered.is_some().into(),
            cursors: self.delivered.unwrap_or([0; CURSORS]).map(U64::new),
        }
    }

    pub(crate) fn decode(payload: &[u8]) -> Option<Self> {
        let ended = RunEnded::read_from_bytes(payload).ok()?;
        let endings = [Previous::Closed, Previous::Crashed, Previous::TailLost];
        Some(Self {
            previous: endings.into_iter().find(|&previous| previous as u8 == ended.previous)?,
            torn_bytes: ended.torn_bytes.get(),
            delivered: (ended.has_cursors != 0).then(|| ended.cursors.map(U64::get)),
        })
    }
}
