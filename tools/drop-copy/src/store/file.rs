//! One day's file, `YYYY-MM-DD.trades`, version 1: a header, and then records of one size. Numbers are big-endian.
//!
//! | Offset | Size | Header |
//! |---|---|---|
//! | 0 | 8 | `BOLTNSDC` |
//! | 8 | 4 | format version |
//! | 12 | 4 | the user who received these messages |
//! | 16 | 4 | a random token, which tells this file from another of the same day |
//! | 20 | 4 | CRC-32 of bytes 0 to 19 |
//!
//! | Offset | Size | Record |
//! |---|---|---|
//! | 0 | 1 | the stream whose resume point it moves, or 0 |
//! | 1 | 2 | the message's length |
//! | 3 | 228 | the message as it came, cut or filled with zeros |
//! | 231 | 4 | CRC-32 of bytes 0 to 230 |

use std::fs::{File, OpenOptions};
use std::io::{self, ErrorKind};
use std::os::unix::fs::FileExt;
use std::path::{Path, PathBuf};

use boltline_base::Error;
use boltline_base::record::{failed, replace};
use boltline_market::Date;
use zerocopy::big_endian::{I32, U32};
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes, KnownLayout, Unaligned};

use super::sealed::{Sealed, crc_of};
use crate::wire::Received;

const MAGIC: [u8; 8] = *b"BOLTNSDC";
const HEADER_BYTES: u64 = size_of::<Sealed<Owner>>() as u64;
const RECORD_BYTES: u64 = size_of::<Record>() as u64;
const BATCH_RECORDS: u64 = 1024;
const REMEDY: &str = "move it away, and what the host still has of that day is downloaded and reported again";

#[derive(FromBytes, IntoBytes, Immutable, Unaligned)]
#[repr(C)]
struct Owner {
    user_id: I32,
    token: U32,
}

#[derive(Clone, Copy, FromBytes, IntoBytes, Immutable, KnownLayout, Unaligned)]
#[repr(C)]
pub struct Record {
    stream: u8,
    pub message: Received,
    crc: U32,
}

impl Record {
    pub fn new(message: Received, stream: Option<u8>) -> Record {
        let record = Record { stream: stream.unwrap_or(0), message, crc: U32::ZERO };
        Record { crc: crc_of(&record), ..record }
    }

    pub fn stream(&self) -> Option<u8> {
        Some(self.stream).filter(|&stream| stream != 0)
    }

    fn is_sound(&self) -> bool {
        self.crc == crc_of(self)
    }
}

pub struct DayFile {
    path: PathBuf,
    file: File,
    user_id: i32,
    pub token: u32,
}

impl DayFile {
    /// `None` if the day has no file.
    pub fn open_to_read(folder: &Path, day: Date) -> Result<Option<DayFile>, Error> {
        let path = path_of(folder, day);
        match File::open(&path) {
            Ok(file) => DayFile::new(path, file).map(Some),
            Err(error) if error.kind() == ErrorKind::NotFound => Ok(None),
            Err(error) => Err(failed(&path, "opened", error)),
        }
    }

    /// Creates it if need be.
    pub fn open_to_write(folder: &Path, day: Date, user_id: i32) -> Result<DayFile, Error> {
        let path = path_of(folder, day);
        if !path.exists() {
            create(&path, user_id).map_err(|error| failed(&path, "created", error))?;
        }
        let file = OpenOptions::new().read(true).write(true).open(&path);
        let file = file.map_err(|error| failed(&path, "opened", error))?;
        let opened = DayFile::new(path, file)?;
        if opened.user_id != user_id {
            let (path, owner) = (opened.path.display(), opened.user_id);
            return Err(Error::config(format_args!(
                "{path} has the trades of user {owner}: give user {user_id} a `state_dir` of its own"
            )));
        }
        Ok(opened)
    }

    fn new(path: PathBuf, file: File) -> Result<DayFile, Error> {
        let Owner { user_id, token } = Sealed::read(&file, &path, MAGIC, REMEDY)?;
        Ok(DayFile { path, file, user_id: user_id.get(), token: token.get() })
    }

    /// How many whole records it has, sound or not.
    pub fn len(&self) -> Result<u64, Error> {
        let bytes = self.file.metadata().map_err(|error| failed(&self.path, "read", error))?.len();
        Ok(bytes.saturating_sub(HEADER_BYTES) / RECORD_BYTES)
    }

    /// Some of the records from number `first` on, or none at the end. Bad records with no good one after them are a
    /// write that a crash cut short, and count as the end.
    pub fn read(&self, first: u64) -> Result<Vec<Record>, Error> {
        let mut records = self.read_unchecked(first)?;
        let sound = records.iter().take_while(|record| record.is_sound()).count();
        if sound == 0 && !records.is_empty() && self.is_damaged_at(first)? {
            let (path, offset) = (self.path.display(), offset_of(first));
            return Err(Error::runtime(format_args!("{path} is damaged at byte {offset}: {REMEDY}")));
        }
        records.truncate(sound);
        Ok(records)
    }

    /// Shows every record to `visit`, and says how many there are.
    pub fn scan(&self, mut visit: impl FnMut(&Record)) -> Result<u64, Error> {
        let mut count = 0;
        loop {
            let records = self.read(count)?;
            if records.is_empty() {
                return Ok(count);
            }
            records.iter().for_each(&mut visit);
            count += records.len() as u64;
        }
    }

    /// Writes `records` from number `first` on. When this returns they survive a power cut.
    pub fn write(&self, first: u64, records: &[Record]) -> Result<(), Error> {
        let written = self.file.write_all_at(records.as_bytes(), offset_of(first));
        written.and_then(|()| self.file.sync_data()).map_err(|error| failed(&self.path, "written", error))
    }

    /// Cuts off whatever follows the first `count` records.
    pub fn cut(&self, count: u64) -> Result<(), Error> {
        self.file.set_len(offset_of(count)).map_err(|error| failed(&self.path, "written", error))
    }

    /// Makes what another process has written survive a power cut.
    pub fn sync(&self) -> Result<(), Error> {
        match self.file.sync_data() {
            // A file system that cannot be written has nothing to lose.
            Err(error) if matches!(error.kind(), ErrorKind::ReadOnlyFilesystem | ErrorKind::InvalidInput) => Ok(()),
            synced => synced.map_err(|error| failed(&self.path, "synced", error)),
        }
    }

    fn is_damaged_at(&self, bad: u64) -> Result<bool, Error> {
        for first in (bad..self.len()?).step_by(BATCH_RECORDS as usize) {
            if self.read_unchecked(first)?.iter().any(Record::is_sound) {
                // A client that has just started may have written over a torn tail meanwhile.
                return Ok(self.read_unchecked(bad)?.first().is_some_and(|record| !record.is_sound()));
            }
        }
        Ok(false)
    }

    fn read_unchecked(&self, first: u64) -> Result<Vec<Record>, Error> {
        let count = self.len()?.saturating_sub(first).min(BATCH_RECORDS);
        let mut records = vec![Record::new_zeroed(); count as usize];
        match self.file.read_exact_at(records.as_mut_bytes(), offset_of(first)) {
            Ok(()) => Ok(records),
            // A client that has just started has cut a torn tail off.
            Err(error) if error.kind() == ErrorKind::UnexpectedEof => Ok(Vec::new()),
            Err(error) => Err(failed(&self.path, "read", error)),
        }
    }
}

pub fn path_of(folder: &Path, day: Date) -> PathBuf {
    folder.join(format!("{day}.trades"))
}

fn offset_of(record: u64) -> u64 {
    record.saturating_mul(RECORD_BYTES).saturating_add(HEADER_BYTES)
}

/// Nobody ever sees the file without its header.
fn create(path: &Path, user_id: i32) -> io::Result<()> {
    let owner = Owner { user_id: user_id.into(), token: fastrand::u32(1..).into() };
    replace(path, Sealed::new(MAGIC, owner).as_bytes())
}
