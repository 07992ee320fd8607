//! A place in a journal file, with all that is needed to carry on from there without reading what came before.

use zerocopy::little_endian::{U32, U64};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use crate::block::{DICTIONARY_BYTES, Dictionary};
use crate::format::{Ending, FILE_HEADER_BYTES, RecordHeader, RunEnded};
use crate::runs::Runs;

/// The version of [`Stored`].
const LAYOUT: u8 = 1;

/// A place between two records of one journal file. [`Reader::position`](crate::Reader::position) gives it, and
/// [`Reader::seek`](crate::Reader::seek) and [`open_from`](crate::open_from) carry on from it.
#[derive(Clone, Debug)]
pub struct Position {
    pub(crate) file_token: u64,
    pub(crate) offset: u64,
    /// The record that ends at `offset`, or `None` if the file's header does.
    pub(crate) last_record: Option<RecordHeader>,
    pub(crate) runs: Runs,
    pub(crate) dictionary: Dictionary,
}

/// A position's bytes. The dictionary follows, and then a CRC-32 of both.
#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Stored {
    layout: u8,
    file_token: U64,
    offset: U64,
    last_record: RecordHeader,
    /// If no run has ended, it is none that `Ending::decode` accepts.
    last_ending: RunEnded,
    last_token: U64,
    run_is_open: u8,
    staged_bytes: U64,
    /// 0 for none.
    misplaced_at: U64,
    link: U32,
}

impl Position {
    /// Bytes for [`from_bytes`](Self::from_bytes). They have their own version and checksum.
    pub fn to_bytes(&self) -> Vec<u8> {
        let stored = Stored {
            layout: LAYOUT,
            file_token: self.file_token.into(),
            offset: self.offset.into(),
            last_record: self.last_record.unwrap_or_else(RecordHeader::new_zeroed),
            last_ending: self.runs.last_ending.encode(),
            last_token: self.runs.last_token.into(),
            run_is_open: self.runs.staged_bytes.is_some().into(),
            staged_bytes: self.runs.staged_bytes.unwrap_or(0).into(),
            misplaced_at: self.runs.misplaced_at.unwrap_or(0).into(),
            link: self.dictionary.link.into(),
        };
        let mut bytes = [stored.as_bytes(), &self.dictionary.bytes].concat();
        bytes.extend(crc32fast::hash(&bytes).to_le_bytes());
        bytes
    }

    /// `None` unless `bytes` are exactly what [`to_bytes`](Self::to_bytes) gave.
    pub fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (body, crc) = U32::read_from_suffix(bytes).ok()?;
        let (stored, dictionary) = Stored::read_from_prefix(body).ok()?;
        let offset = stored.offset.get();
        let last_record = (offset != FILE_HEADER_BYTES as u64).then_some(stored.last_record);
        let is_sound = crc == crc32fast::hash(body)
            && stored.layout == LAYOUT
            && dictionary.len() <= DICTIONARY_BYTES
            && offset <= u64::MAX / 4
            && last_record.is_none_or(|record| {
                record.is_sound(stored.file_token.get()) && offset >= (FILE_HEADER_BYTES + record.record_bytes()) as u64
            });
        let runs = Runs {
            last_ending: Ending::decode(stored.last_ending.as_bytes()).unwrap_or(Runs::new().last_ending),
            last_token: stored.last_token.get(),
            staged_bytes: (stored.run_is_open != 0).then_some(stored.staged_bytes.get()),
            misplaced_at: Some(stored.misplaced_at.get()).filter(|&offset| offset != 0),
        };
        let dictionary = is_sound.then(|| Dictionary { bytes: dictionary.to_vec(), link: stored.link.get() })?;
        Some(Self { file_token: stored.file_token.get(), offset, last_record, runs, dictionary })
    }
}
