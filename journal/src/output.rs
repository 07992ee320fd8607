//! The growing end of a journal file. The live writer and recovery both write through it.

use std::path::Path;
use std::sync::Arc;
use std::{fmt, io};

use boltline_rings::bytes::Consumer;
use zerocopy::IntoBytes;

use crate::block::{MAX_PACKED_PAYLOAD_BYTES, Packer};
use crate::carried::Carried;
use crate::disk::Disk;
use crate::format::{FileHeader, Identity, RecordHeader, Tag};
use crate::presence::{Presence, Whereabouts};
use crate::{Error, Record};

/// How much is gathered for one write, after which its room in the ring is freed.
const BATCH_BYTES: usize = 256 * 1024;

/// Past this much, a sync does not wait for its turn.
const SYNC_DUE_BYTES: usize = 4 << 20;

/// What the buffer needs while syncs are prompt.
const USUAL_BYTES: usize = SYNC_DUE_BYTES + 4 * BATCH_BYTES;

/// A byte's offset is fixed when it is pushed. A write that fails is repeated with the same bytes at the same place,
/// so a short one leaves nothing to undo.
pub(crate) struct Output {
    disk: Arc<dyn Disk>,
    identity: Identity,
    packer: Packer,
    /// The file offset of `unsynced[0]`.
    start: u64,
    /// Kept until a sync succeeds: when one fails, Linux forgets the pages, and reports success the next time.
    unsynced: Vec<u8>,
    /// How much of `unsynced` the file has taken.
    written: usize,
    /// Whether the file may go on beyond what has been pushed. The next write that succeeds cuts it.
    has_tail: bool,
    presence: Presence,
    /// Why the last write failed, if it did.
    write_errno: Option<i32>,
    /// Why the last sync failed, if it did.
    sync_errno: Option<i32>,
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
    Empty,
    /// The next record is none that an appender wrote. Nothing beyond it may be read.
    Malformed,
}

/// A queue of staged records.
pub(crate) trait Staged {
    /// Takes the next record, or says why there is none.
    fn take(&mut self) -> Result<&[u8], Stop>;
}

impl Staged for Consumer {
    fn take(&mut self) -> Result<&[u8], Stop> {
        self.read().map_err(|_| Stop::Malformed)?.ok_or(Stop::Empty)
    }
}

/// How much a sync that has begun will make safe.
#[derive(Debug)]
pub(crate) struct SyncBegun(usize);

impl Output {
    /// Carries on a file whose good part ends at `offset`.
    pub(crate) fn resume(disk: Arc<dyn Disk>, identity: Identity, offset: u64) -> Self {
        Self {
            disk,
            identity,
            packer: Packer::default(),
            start: offset,
            unsynced: Vec::new(),
            written: 0,
            has_tail: false,
            presence: Presence::new(offset),
            write_errno: None,
            sync_errno: None,
        }
    }

    /// Starts a file afresh.
    pub(crate) fn create(disk: Arc<dyn Disk>, file_token: u64) -> Self {
        let mut output = Self::resume(disk, Identity::new(file_token), 0);
        output.push_bytes(FileHeader::new(file_token).as_bytes());
        output
    }

    pub(crate) fn disk(&self) -> &Arc<dyn Disk> {
        &self.disk
    }

    pub(crate) fn path(&self) -> &Path {
        self.disk.path()
    }

    pub(crate) fn file_token(&self) -> u64 {
        self.identity.token
    }

    /// Takes the memory that it needs while syncs are prompt. Only the part that gets used is touched.
    pub(crate) fn reserve(&mut self) {
        self.unsynced.reserve(USUAL_BYTES);
    }

    /// Adds bytes that are already in the file's format.
    pub(crate) fn push_bytes(&mut self, bytes: &[u8]) {
        self.unsynced.extend_from_slice(bytes);
    }

    /// Adds one of the journal's own records.
    pub(crate) fn push_own(&mut self, kind: u8, payload: &[u8]) {
        self.push_plain(Tag::new(kind, 0, 0), payload);
    }

    fn push_plain(&mut self, tag: Tag, payload: &[u8]) {
        self.push_bytes(RecordHeader::new(tag, payload, self.identity.token).as_bytes());
        self.push_bytes(payload);
    }

    /// Takes one batch of records from `staged`, showing each to `seen`. A ring must keep them until they are written:
    /// at every instant a record is in the ring or the file.
    pub(crate) fn gather(&mut self, staged: &mut impl Staged, seen: &mut dyn FnMut(Record<'_>)) -> Batch {
        let (mut records, mut bytes) = (0, 0);
        let stop = loop {
            if bytes >= BATCH_BYTES {
                break Stop::BatchFull;
            }
            let (tag, payload) = match staged.take().and_then(|record| Tag::split(record).ok_or(Stop::Malformed)) {
                Ok(record) => record,
                Err(stop) => break stop,
            };
            let is_packed = self.identity.has_blocks() && payload.len() <= MAX_PACKED_PAYLOAD_BYTES;
            if !(is_packed && self.packer.has_room_for(payload)) {
                self.packer.finish(self.identity.token, &mut self.unsynced);
            }
            let record = tag.record(payload, self.end() + self.packer.records() as u64);
            seen(record);
            if is_packed {
                self.packer.add(record)
            } else {
                self.push_plain(tag, payload)
            }
            (records, bytes) = (records + 1, bytes + size_of::<RecordHeader>() + payload.len());
        };
        self.packer.finish(self.identity.token, &mut self.unsynced);
        Batch { records, stop }
    }

    /// Writes all that has been pushed. If the file has been lost and cannot take it, it is thrown away.
    pub(crate) fn write(&mut self) -> Result<(), Error> {
        if self.written == self.unsynced.len() && !self.has_tail {
            return Ok(());
        }
        let wrote = match self.presence.check_contents(self.disk.as_ref()) {
            Whereabouts::Cut => Err(io::ErrorKind::NotFound.into()),
            Whereabouts::InPlace | Whereabouts::Moved => self.write_and_cut_tail(),
        };
        if wrote.is_err() && self.is_lost() {
            self.discard();
            return Ok(());
        }
        self.write_errno = errno(&wrote);
        wrote.map_err(Error::io("write to", self.disk.path()))
    }

    fn write_and_cut_tail(&mut self) -> io::Result<()> {
        self.disk.write_at(&self.unsynced[self.written..], self.start + self.written as u64)?;
        self.written = self.unsynced.len();
        self.presence.note_written(self.end());
        // The cut comes last, so that a crash cannot remove the sign of a loss before the verdict is written.
        if self.has_tail {
            self.disk.truncate(self.end())?;
            self.has_tail = false;
        }
        Ok(())
    }

    /// Gives up on the file for good, since whatever was written next would follow a gap.
    fn discard(&mut self) {
        self.presence.note_cut();
        (self.start, self.written, self.has_tail) = (self.end(), 0, false);
        self.unsynced.clear();
    }

    /// Has the next write cut off whatever the file holds beyond it.
    pub(crate) fn cut_tail(&mut self) {
        self.has_tail = true;
    }

    /// Makes the file one byte longer than what has been pushed, with a hole, which a full disk allows. Until all is
    /// written the file then has a torn tail, which tells of a loss even if the ring is gone.
    pub(crate) fn mark_unfinished(&mut self) -> io::Result<()> {
        self.has_tail = true;
        self.disk.truncate(self.end() + 1).and_then(|()| self.disk.sync())
    }

    /// What the file may lack.
    pub(crate) fn to_carry(&self) -> Carried {
        Carried { file_token: self.identity.token, offset: self.start, bytes: self.unsynced.clone() }
    }

    pub(crate) fn unsynced_bytes(&self) -> usize {
        self.unsynced.len()
    }

    /// Whether a sync should not wait for its turn.
    pub(crate) fn is_sync_due(&self) -> bool {
        self.unsynced.len() >= SYNC_DUE_BYTES
    }

    pub(crate) fn has_sync_failed(&self) -> bool {
        self.sync_errno.is_some()
    }

    /// Makes all that has been pushed outlive a power cut. If the disk is full, at least what it took does.
    pub(crate) fn sync(&mut self) -> Result<(), Error> {
        let (wrote, begun) = (self.write(), self.begin_sync());
        self.end_sync(begun, self.disk.sync()).and(wrote)
    }

    /// Call it before the disk's `sync`, and `end_sync` after. Writes may go on in between, but no other sync.
    pub(crate) fn begin_sync(&self) -> SyncBegun {
        SyncBegun(self.written)
    }

    pub(crate) fn end_sync(&mut self, SyncBegun(bytes): SyncBegun, result: io::Result<()>) -> Result<(), Error> {
        if self.is_cut() {
            self.discard();
            return Ok(());
        }
        self.sync_errno = errno(&result);
        if result.is_ok() {
            self.presence.note_synced(&self.unsynced[..bytes], self.start);
            self.unsynced.drain(..bytes);
            self.unsynced.shrink_to(USUAL_BYTES.max(2 * self.unsynced.len()));
            (self.start, self.written) = (self.start + bytes as u64, self.written - bytes);
        } else {
            // What was written while the sync ran may be gone too.
            self.written = 0;
        }
        result.map_err(Error::io("sync", self.disk.path()))
    }

    /// Looks whether the file is still where it was, and whole.
    pub(crate) fn check_presence(&mut self) {
        // A lost file that cannot be synced would otherwise hold up the ring.
        if self.presence.check(self.disk.as_ref()) == Whereabouts::Cut || (self.is_lost() && self.has_sync_failed()) {
            self.discard();
        }
    }

    pub(crate) fn is_lost(&self) -> bool {
        self.presence.whereabouts() != Whereabouts::InPlace
    }

    pub(crate) fn is_cut(&self) -> bool {
        self.presence.whereabouts() == Whereabouts::Cut
    }

    /// What keeps records from being safe in the journal, if anything does.
    pub(crate) fn errno(&self) -> Option<i32> {
        self.is_lost().then_some(libc::ENOENT).or(self.write_errno).or(self.sync_errno)
    }

    fn end(&self) -> u64 {
        self.start + self.unsynced.len() as u64
    }
}

pub(crate) fn errno<T>(result: &io::Result<T>) -> Option<i32> {
    result.as_ref().err().map(|error| error.raw_os_error().unwrap_or(libc::EIO))
}

impl fmt::Debug for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Output").field("path", &self.path()).field("end", &self.end()).finish_non_exhaustive()
    }
}
