//! Reads a journal file, and tells a torn tail from damage.

use std::fmt;
use std::fs::File;
use std::path::Path;
use std::sync::Arc;

use zerocopy::{FromBytes, IntoBytes};

use crate::block::Unpacker;
use crate::disk::{Disk, RealDisk};
use crate::format::{
    BLOCK, FILE_HEADER_BYTES, FIRST_RESERVED_KIND, FileHeader, Identity, MARKER_OFFSET, RECORD_HEADER_BYTES,
    RecordHeader,
};
use crate::memory::Machine;
use crate::runs::Runs;
use crate::{Error, Position, Previous, Record};

const READ_AHEAD_BYTES: usize = 64 * 1024;

/// Reads a journal's records in order, in constant memory. It takes no lock and changes nothing, so it can follow a
/// journal that is being written.
#[derive(Debug)]
pub struct Reader {
    window: Window,
    /// `None` until the file has a whole header.
    identity: Option<Identity>,
    /// The end of the last good record.
    offset: u64,
    torn_bytes: u64,
    /// The record that ends at `offset`.
    last_record: Option<RecordHeader>,
    block: Unpacker,
    runs: Runs,
    refuses_misplaced: bool,
}

/// What lies at an offset.
enum Found {
    Record(RecordHeader),
    /// A sound header whose payload is cut short or wrong.
    HeaderAlone(RecordHeader),
    Garbage,
    /// Too few bytes for a header.
    End,
}

impl Reader {
    /// Opens the journal at `path` and checks its header.
    pub fn open(path: impl AsRef<Path>) -> Result<Self, Error> {
        let mut reader = Self::new(Arc::new(RealDisk::open(path.as_ref(), &mut File::options())?));
        reader.identity()?;
        Ok(reader)
    }

    /// Reads a copy of `bytes` as a journal. A bad header is reported by [`next`](Self::next).
    pub fn from_bytes(bytes: &[u8]) -> Self {
        let machine = Machine::new();
        machine.set_bytes(bytes);
        machine.reader()
    }

    pub(crate) fn new(disk: Arc<dyn Disk>) -> Self {
        let window = Window { disk, buffer: Vec::new(), start: 0, filled: 0 };
        Self {
            window,
            identity: None,
            block: Unpacker::default(),
            offset: 0,
            torn_bytes: 0,
            last_record: None,
            runs: Runs::new(),
            refuses_misplaced: false,
        }
    }

    /// The next record, or `None` at the present end of the file. Call it again later to follow a growing one.
    ///
    /// A bad or half-written record is the end if no good one follows it, and [`Error::Damaged`] otherwise.
    #[expect(clippy::should_implement_trait, reason = "a record borrows the reader, which `Iterator` cannot express")]
    pub fn next(&mut self) -> Result<Option<Record<'_>>, Error> {
        while !self.block.has_next() {
            self.check_order()?;
            let Some(header) = self.find_next()? else { return Ok(None) };
            let (offset, has_blocks) = (self.offset, self.identity.is_some_and(Identity::has_blocks));
            let payload = self.window.payload(offset, header)?;
            if !(has_blocks && header.tag.kind == BLOCK) {
                self.runs.note(header.tag.record(payload, offset));
            } else if self.block.open(header, payload, offset).is_some() {
                self.runs.expect_open_run(offset);
            } else {
                return Err(self.damaged(offset));
            }
            (self.offset, self.last_record) = (offset + header.record_bytes() as u64, Some(header));
            self.check_order()?;
            if header.tag.kind < FIRST_RESERVED_KIND {
                return Ok(Some(header.tag.record(self.window.payload(offset, header)?, offset)));
            }
        }
        Ok(self.block.next().inspect(|&record| self.runs.note(record)))
    }

    /// The place after the last record that [`next`](Self::next) returned, or the end of the file if it returned
    /// `None`. There is none in the middle of a compressed block, or before the file's header has been read.
    pub fn position(&self) -> Option<Position> {
        let file_token = self.identity.filter(|_| !self.block.has_next())?.token;
        let (runs, dictionary) = (self.runs.clone(), self.block.dictionary());
        Some(Position { file_token, offset: self.offset, last_record: self.last_record, runs, dictionary })
    }

    /// Moves to `position`, if this is the file that it came from and the record before it is still the same.
    /// Otherwise it returns false, and the reader stays where it was.
    pub fn seek(&mut self, position: &Position) -> Result<bool, Error> {
        let (disk, token) = (Arc::clone(&self.window.disk), position.file_token);
        self.window.forget();
        let identity = FileHeader::identity(self.window.get(0, FILE_HEADER_BYTES + 1)?, disk.path()).ok().flatten();
        if identity.is_none_or(|identity| identity.token != token) {
            return Ok(false);
        }
        if let Some(expected) = position.last_record {
            let found = self.look_at(position.offset - expected.record_bytes() as u64, token)?;
            if !matches!(found, Found::Record(header) if header.as_bytes() == expected.as_bytes()) {
                return Ok(false);
            }
        }
        (self.identity, self.offset, self.torn_bytes) = (identity, position.offset, 0);
        self.block = Unpacker::resume(&position.dictionary);
        (self.last_record, self.runs) = (position.last_record, position.runs.clone());
        Ok(true)
    }

    /// Makes all that has been read outlive a power cut. Call it before storing a [`position`](Self::position).
    pub fn sync(&self) -> Result<(), Error> {
        self.window.disk.sync().map_err(Error::io("sync", self.window.disk.path()))
    }

    /// How many bytes lay beyond the last good record when [`next`](Self::next) last returned `None`.
    pub fn torn_bytes(&self) -> u64 {
        self.torn_bytes
    }

    /// How the last run that [`next`](Self::next) has come to ended. `None` if the file does not say, so far.
    pub fn last_ending(&self) -> Option<Previous> {
        self.runs.staged_bytes.is_none().then_some(self.runs.last_ending.previous)
    }

    pub(crate) fn runs(&self) -> &Runs {
        &self.runs
    }

    /// Makes a sound record in the wrong place count as damage. It can be read, but no run can be built on it.
    pub(crate) fn refuse_misplaced_records(&mut self) {
        self.refuses_misplaced = true;
    }

    #[inline]
    fn check_order(&self) -> Result<(), Error> {
        match self.runs.misplaced_at {
            Some(offset) if self.refuses_misplaced => Err(self.damaged(offset)),
            _ => Ok(()),
        }
    }

    #[cold]
    fn damaged(&self, offset: u64) -> Error {
        Error::Damaged { path: self.window.disk.path().to_owned(), offset }
    }

    /// Where the good part of the file ends, as far as it has been read.
    pub fn offset(&self) -> u64 {
        self.offset
    }

    pub(crate) fn identity(&mut self) -> Result<Option<Identity>, Error> {
        if self.identity.is_none() {
            let disk = Arc::clone(&self.window.disk);
            self.identity = FileHeader::identity(self.window.get(0, FILE_HEADER_BYTES + 1)?, disk.path())?;
            self.offset = if self.identity.is_some() { FILE_HEADER_BYTES as u64 } else { 0 };
        }
        Ok(self.identity)
    }

    /// The header of the good record at `offset`, or `None` if the file ends there or in a torn tail.
    fn find_next(&mut self) -> Result<Option<RecordHeader>, Error> {
        let Some(Identity { token, .. }) = self.identity()? else { return self.stop() };
        match self.look_at(self.offset, token)? {
            Found::Record(header) => Ok(Some(header)),
            Found::End => self.stop(),
            Found::HeaderAlone(_) | Found::Garbage => {
                if !self.has_record_after(self.offset, token)? {
                    return self.stop();
                }
                // A writer may have finished this record, and added others, while we searched.
                self.window.forget();
                match self.look_at(self.offset, token)? {
                    Found::Record(header) => Ok(Some(header)),
                    _ => Err(self.damaged(self.offset)),
                }
            }
        }
    }

    fn stop(&mut self) -> Result<Option<RecordHeader>, Error> {
        // A repair may replace the torn bytes before the next call.
        self.window.forget();
        let disk = &self.window.disk;
        self.torn_bytes = disk.len().map_err(Error::io("read", disk.path()))?.saturating_sub(self.offset);
        Ok(None)
    }

    /// Tries every later byte, since the bad record's length cannot be trusted to lead to the next.
    fn has_record_after(&mut self, bad_offset: u64, token: u64) -> Result<bool, Error> {
        let mut offset = bad_offset + 1;
        loop {
            offset += match self.look_at(offset, token)? {
                Found::Record(_) => return Ok(true),
                Found::End => return Ok(false),
                // Stepping over it means that no byte is summed twice.
                Found::HeaderAlone(header) => header.record_bytes() as u64,
                // No marker is zero, so a hole is soon crossed.
                Found::Garbage => 1 + self.window.zeroes_at(offset + 1 + MARKER_OFFSET),
            };
        }
    }

    fn look_at(&mut self, offset: u64, token: u64) -> Result<Found, Error> {
        let Ok(header) = RecordHeader::read_from_bytes(self.window.get(offset, RECORD_HEADER_BYTES)?) else {
            return Ok(Found::End);
        };
        if !header.is_sound(token) {
            return Ok(Found::Garbage);
        }
        let whole = header.describes(self.window.payload(offset, header)?);
        Ok(if whole { Found::Record(header) } else { Found::HeaderAlone(header) })
    }
}

/// The part of the file that was read last.
struct Window {
    disk: Arc<dyn Disk>,
    buffer: Vec<u8>,
    /// The file offset of `buffer[0]`.
    start: u64,
    filled: usize,
}

impl Window {
    /// The `len` bytes at `offset`, or fewer if the file ends first.
    fn get(&mut self, offset: u64, len: usize) -> Result<&[u8], Error> {
        if offset < self.start || offset + len as u64 > self.start + self.filled as u64 {
            self.forget();
            self.buffer.resize(self.buffer.len().max(len).max(READ_AHEAD_BYTES), 0);
            self.start = offset;
            self.filled = self.disk.read_at(&mut self.buffer, offset).map_err(Error::io("read", self.disk.path()))?;
        }
        let from = (offset - self.start) as usize;
        Ok(&self.buffer[from..self.filled.min(from + len)])
    }

    fn payload(&mut self, offset: u64, header: RecordHeader) -> Result<&[u8], Error> {
        Ok(self.get(offset, header.record_bytes())?.get(RECORD_HEADER_BYTES..).unwrap_or_default())
    }

    /// How many zeroes follow `offset` in what has been read already.
    fn zeroes_at(&self, offset: u64) -> u64 {
        let rest = self.buffer[..self.filled].get((offset - self.start) as usize..).unwrap_or_default();
        rest.iter().take_while(|&&byte| byte == 0).count() as u64
    }

    fn forget(&mut self) {
        self.filled = 0;
    }
}

impl fmt::Debug for Window {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.disk.path().fmt(f)
    }
}
