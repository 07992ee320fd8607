//! A fake machine for deterministic simulation. The real format, writer and recovery run on it unchanged.
//!
//! ```
//! use boltline_journal::Previous;
//! use boltline_journal::memory::Machine;
//!
//! let machine = Machine::new();
//! let mut run = machine.open(4096, |_| {})?;
//! run.appender.append(1, 0, 10, [b"synced"]);
//! run.writer.step()?;
//! run.writer.sync()?;
//! run.appender.append(1, 0, 20, [b"only written"]);
//! run.writer.step()?;
//! machine.power_loss(5);
//!
//! let mut times = Vec::new();
//! let run = machine.open(4096, |record| times.push(record.time_ns))?;
//! assert_eq!((run.previous, run.torn_bytes, times), (Previous::TailLost, 5, vec![10]));
//! # Ok::<(), boltline_journal::Error>(())
//! ```

use std::path::Path;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};
use std::{fmt, io};

use boltline_rings::bytes::{Memory, Shape};

use crate::carried::Carried;
use crate::disk::Disk;
use crate::recovery::begin_run;
use crate::staging::{self, LeftBehind, Store, Tokens};
use crate::{Error, Opened, Position, Reader, Record};

/// A handle on one journal file and its staging ring, both in memory. The same calls always give the same bytes.
#[derive(Clone, Default)]
pub struct Machine {
    state: Arc<Mutex<State>>,
    stall_ended: Arc<Condvar>,
}

#[derive(Default)]
struct State {
    file: Vec<u8>,
    synced_len: usize,
    /// How long the file was at the last sync, if it had a hole. A power cut leaves it that long.
    synced_len_with_hole: usize,
    /// How much more the file may grow; `None` for no limit.
    room: Option<usize>,
    /// How much of the end of the file is a hole, which needs room before it can be written.
    hole_bytes: usize,
    sync_fails: bool,
    failed_syncs: u64,
    syncs_stall: bool,
    stalled_syncs: usize,
    ring: Option<Arc<Memory>>,
    /// What was carried with the ring, encoded.
    carried: Vec<u8>,
    power_losses: u64,
    removals: u64,
    opens: u64,
}

impl State {
    fn set_len(&mut self, len: usize) {
        self.hole_bytes = len.saturating_sub(self.file.len() - self.hole_bytes);
        self.file.resize(len, 0);
        self.synced_len = self.synced_len.min(len);
        self.synced_len_with_hole = self.synced_len_with_hole.min(len);
    }
}

impl Machine {
    /// A machine with an empty disk.
    pub fn new() -> Self {
        Self::default()
    }

    /// Does what [`open`](crate::open) does. Dropping the appender and the writer without a close is `kill -9`;
    /// while either is alive, and the power has stayed on, this is [`Error::InUse`].
    pub fn open(&self, staging_bytes: usize, replay: impl FnMut(Record<'_>)) -> Result<Opened, Error> {
        self.open_from(staging_bytes, None, replay)
    }

    /// Does what [`open_from`](crate::open_from) does.
    pub fn open_from(
        &self,
        staging_bytes: usize,
        from: Option<&Position>,
        mut replay: impl FnMut(Record<'_>),
    ) -> Result<Opened, Error> {
        let shape = staging::shape(staging_bytes)?;
        let opens = {
            let mut state = self.state();
            state.opens += 1;
            state.opens
        };
        let fresh = Tokens { file: opens, run: opens };
        begin_run(Arc::new(self.process()), Box::new(self.process()), shape, fresh, from, &mut replay)
    }

    /// While the disk is full, the file cannot grow.
    pub fn set_disk_full(&self, full: bool) {
        self.state().room = full.then_some(0);
    }

    /// Lets the file grow by `bytes` and no more, so that a write stops short. `set_disk_full(false)` ends it.
    pub fn set_disk_room(&self, bytes: usize) {
        self.state().room = Some(bytes);
    }

    /// While syncs fail, each turns the unsynced bytes to zeroes, as a failed write-back may.
    pub fn set_sync_fails(&self, fails: bool) {
        self.state().sync_fails = fails;
    }

    /// While syncs stall, a thread that syncs waits. What is written meanwhile is not covered by its sync.
    pub fn set_syncs_stall(&self, stall: bool) {
        self.state().syncs_stall = stall;
        self.stall_ended.notify_all();
    }

    /// How many threads are waiting in a sync.
    pub fn stalled_syncs(&self) -> usize {
        self.state().stalled_syncs
    }

    /// Removes the file and the ring, as if their folders had been lost. A writer or a reader from before finds its
    /// file empty, and cannot touch the next one.
    pub fn remove_file(&self) {
        let mut state = self.state();
        state.set_len(0);
        state.ring = None;
        state.removals += 1;
    }

    /// Cuts the power: the ring is gone, and so is all of the file but what was synced and `keep_unsynced_bytes`
    /// more. A writer from before can no longer write.
    pub fn power_loss(&self, keep_unsynced_bytes: usize) {
        let mut state = self.state();
        state.synced_len = state.synced_len.saturating_add(keep_unsynced_bytes).min(state.file.len());
        let (kept, len) = (state.synced_len, state.synced_len.max(state.synced_len_with_hole));
        state.set_len(kept);
        state.set_len(len);
        state.ring = None;
        state.power_losses += 1;
    }

    /// A reader at the start of the file, which can follow it as it grows.
    pub fn reader(&self) -> Reader {
        Reader::new(Arc::new(self.process()))
    }

    /// A copy of the file, synced or not.
    pub fn bytes(&self) -> Vec<u8> {
        self.state().file.clone()
    }

    /// How much of the file a power cut could take.
    pub fn unsynced_bytes(&self) -> usize {
        let state = self.state();
        state.file.len() - state.synced_len
    }

    /// Replaces the file, to plant damage or a fixture. The ring stays as it is.
    pub fn set_bytes(&self, bytes: &[u8]) {
        let mut state = self.state();
        state.set_len(0);
        state.file = bytes.to_vec();
        state.synced_len = bytes.len();
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn process(&self) -> Process {
        let State { power_losses, removals, failed_syncs, .. } = *self.state();
        Process { machine: self.clone(), power_losses, removals, failed_syncs: failed_syncs.into() }
    }
}

impl fmt::Debug for Machine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let state = self.state();
        f.debug_struct("Machine").field("len", &state.file.len()).field("synced_len", &state.synced_len).finish()
    }
}

/// The machine as one process sees it, until the power goes.
#[derive(Debug)]
struct Process {
    machine: Machine,
    power_losses: u64,
    removals: u64,
    /// How many failed syncs it knows of. As in Linux, each open file is told once of a failure, whoever met it.
    failed_syncs: AtomicU64,
}

impl Process {
    fn while_alive(&self) -> io::Result<MutexGuard<'_, State>> {
        let state = self.machine.state();
        if (state.power_losses, state.removals) == (self.power_losses, self.removals) {
            Ok(state)
        } else {
            Err(io::Error::from_raw_os_error(libc::EIO))
        }
    }

    fn file<'a>(&self, state: &'a State) -> &'a [u8] {
        if state.removals == self.removals { &state.file } else { &[] }
    }
}

impl Disk for Process {
    fn path(&self) -> &Path {
        Path::new("(journal in memory)")
    }

    fn has_moved(&self) -> bool {
        self.machine.state().removals != self.removals
    }

    fn len(&self) -> io::Result<u64> {
        Ok(self.file(&self.machine.state()).len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        io::Read::read(&mut self.file(&self.machine.state()).get(offset as usize..).unwrap_or_default(), buffer)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let state = &mut *self.while_alive()?;
        let (start, filled) = (offset as usize, state.file.len() - state.hole_bytes);
        let over = bytes.len().min(filled.saturating_sub(start));
        let taken = (bytes.len() - over).min(state.room.unwrap_or(usize::MAX));
        let end = start + over + taken;
        state.file.resize(state.file.len().max(end), 0);
        state.file[start..end].copy_from_slice(&bytes[..over + taken]);
        state.hole_bytes = state.file.len() - filled.max(end);
        if end > start {
            state.synced_len = state.synced_len.min(start);
        }
        state.room = state.room.map(|room| room - taken);
        if over + taken == bytes.len() { Ok(()) } else { Err(io::Error::from_raw_os_error(libc::ENOSPC)) }
    }

    fn truncate(&self, len: u64) -> io::Result<()> {
        self.while_alive().map(|mut state| state.set_len(len as usize))
    }

    fn sync(&self) -> io::Result<()> {
        let mut state = self.while_alive()?;
        let covered = state.file.len();
        state.stalled_syncs += 1;
        let waited = self.machine.stall_ended.wait_while(state, |state| state.syncs_stall);
        waited.unwrap_or_else(PoisonError::into_inner).stalled_syncs -= 1;

        let state = &mut *self.while_alive()?;
        if state.sync_fails {
            state.file[state.synced_len..].fill(0);
            state.failed_syncs += 1;
        }
        if self.failed_syncs.swap(state.failed_syncs, Relaxed) != state.failed_syncs {
            return Err(io::Error::from_raw_os_error(libc::EIO));
        }
        state.synced_len = state.synced_len.max(covered.min(state.file.len()));
        state.synced_len_with_hole = if state.hole_bytes > 0 { state.file.len() } else { 0 };
        Ok(())
    }
}

impl Store for Process {
    fn left_behind(&mut self) -> Result<Option<LeftBehind>, Error> {
        let state = self.machine.state();
        Ok(state.ring.clone().map(|ring| LeftBehind { ring, carried: Carried::decode(&state.carried) }))
    }

    fn replace(&mut self, shape: Shape) -> Result<Arc<Memory>, Error> {
        let mut state = self.machine.state();
        state.carried.clear();
        Ok(Arc::clone(state.ring.insert(Memory::heap(shape))))
    }

    fn carry(&mut self, carried: &Carried) -> io::Result<()> {
        self.while_alive().map(|mut state| state.carried = carried.encode())
    }

    fn remove(&mut self) -> Result<(), Error> {
        self.machine.state().ring = None;
        Ok(())
    }
}
