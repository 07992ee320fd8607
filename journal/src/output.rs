//! The growing end of a journal file. The live writer and recovery both write through it.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use boltline_rings::bytes::Consumer;
use zerocopy::IntoBytes;

use crate::disk::Disk;
use crate::format::{FileHeader, MAX_PAYLOAD_BYTES, RecordHeader, Tag};
use crate::{Error, Record};

/// How much is gathered for one write, after which its room in the ring is freed.
const BATCH_BYTES: usize = 256 * 1024;

/// Past this much, a sync does not wait for its turn.
const MAX_UNSYNCED_BYTES: usize = 4 * 1024 * 1024;

/// A byte's offset is fixed when it is pushed. A write that fails is repeated with the same bytes at the same place,
/// so a short one leaves nothing to undo.
pub(crate) struct Output {
    disk: Arc<dyn Disk>,
    file_token: u64,
    /// The file offset of `unsynced[0]`.
    start: u64,
    /// Kept until a sync succeeds: when one fails, Linux forgets the pages, and reports success the next time.
    unsynced: Vec<u8>,
    /// How much of `unsynced` the file has taken.
    written: usize,
    sync_failed: bool,
}

/// What one call of [`Output::gather`] did.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Batch {
    pub(crate) records: usize,
    pub(crate) stop: Stop,
}

/// Why a batch ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Stop {
    BatchFull,
    RingEmpty,
    /// The next record is none that an appender wrote. Nothing beyond it may be read.
    Malformed,
}

impl Output {
    /// Carries on a file whose good part ends at `offset`.
    pub(crate) fn resume(disk: Arc<dyn Disk>, file_token: u64, offset: u64) -> Self {
        Self { disk, file_token, start: offset, unsynced: Vec::new(), written: 0, sync_failed: false }
    }

    /// Starts a file afresh.
    pub(crate) fn create(disk: Arc<dyn Disk>, file_token: u64) -> Self {
        let mut output = Self::resume(disk, file_token, 0);
        output.unsynced.extend_from_slice(FileHeader::new(file_token).as_bytes());
        output
    }

    pub(crate) fn path(&self) -> &Path {
        self.disk.path()
    }

    pub(crate) fn file_token(&self) -> u64 {
        self.file_token
    }

    /// Takes all the memory that it can ever need. Only the part that gets used is touched.
    pub(crate) fn reserve(&mut self) {
        self.unsynced.reserve(MAX_UNSYNCED_BYTES + BATCH_BYTES + 2 * MAX_PAYLOAD_BYTES);
    }

    /// Adds one of the journal's own records.
    pub(crate) fn push_own(&mut self, kind: u8, payload: &[u8]) {
        self.push(Tag::new(kind, 0, 0), payload);
    }

    fn push(&mut self, tag: Tag, payload: &[u8]) {
        self.unsynced.extend_from_slice(RecordHeader::new(tag, payload, self.file_token).as_bytes());
        self.unsynced.extend_from_slice(payload);
    }

    /// Takes one batch of records from `ring`, showing each to `seen`. The ring keeps them until `write_and_release`.
    pub(crate) fn gather(&mut self, ring: &mut Consumer, seen: &mut dyn FnMut(Record<'_>)) -> Batch {
        let mut records = 0;
        let stop = loop {
            if self.unsynced.len() - self.written >= BATCH_BYTES {
                break Stop::BatchFull;
            }
            let (tag, payload) = match ring.read().map(|staged| staged.map(Tag::split)) {
                Ok(Some(Some(record))) => record,
                Ok(None) => break Stop::RingEmpty,
                Ok(Some(None)) | Err(_) => break Stop::Malformed,
            };
            seen(tag.record(payload, self.end()));
            self.push(tag, payload);
            records += 1;
        };
        Batch { records, stop }
    }

    /// Writes what was gathered, and only then frees its room: at every instant a record is in the ring or the file.
    pub(crate) fn write_and_release(&mut self, ring: &mut Consumer) -> Result<(), Error> {
        self.write()?;
        ring.release();
        if self.sync_failed || self.unsynced.len() >= MAX_UNSYNCED_BYTES {
            self.sync()?;
        }
        Ok(())
    }

    fn write(&mut self) -> Result<(), Error> {
        let (bytes, offset) = (&self.unsynced[self.written..], self.start + self.written as u64);
        self.disk.write_at(bytes, offset).map_err(Error::io("write to", self.disk.path()))?;
        self.written = self.unsynced.len();
        Ok(())
    }

    pub(crate) fn is_synced(&self) -> bool {
        self.unsynced.is_empty()
    }

    /// Makes all that has been pushed outlive a power cut. If the disk is full, at least what it took does.
    pub(crate) fn sync(&mut self) -> Result<(), Error> {
        let wrote = self.write();
        let synced = self.disk.sync().map_err(Error::io("sync", self.disk.path()));
        self.sync_failed = synced.is_err();
        let written = std::mem::take(&mut self.written);
        synced?;
        self.unsynced.drain(..written);
        self.start += written as u64;
        wrote
    }

    /// Writes all that has been pushed, and cuts off whatever the file holds beyond it.
    pub(crate) fn cut_tail(&mut self) -> Result<(), Error> {
        self.write()?;
        self.disk.truncate(self.end()).map_err(Error::io("cut the torn tail of", self.disk.path()))
    }

    fn end(&self) -> u64 {
        self.start + self.unsynced.len() as u64
    }
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("path", &self.path()).field("end", &self.end()).finish_non_exhaustive()
    }
}
