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
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::{fmt, io};

use boltline_rings::bytes::{Memory, Shape};

use crate::disk::Disk;
use crate::recovery::begin_run;
use crate::staging::{self, Store, Tokens};
use crate::{Error, Opened, Position, Reader, Record};

/// A handle on one journal file and its staging ring, both in memory. The same calls always give the same bytes.
#[derive(Clone, Default)]
pub struct Machine(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    file: Vec<u8>,
    synced_len: usize,
    /// How much more the file may grow; `None` for no limit.
    room: Option<usize>,
    sync_fails: bool,
    ring: Option<Arc<Memory>>,
    power_losses: u64,
    opens: u64,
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

    /// Cuts the power: the ring is gone, and so is all of the file but what was synced and `keep_unsynced_bytes`
    /// more. A writer from before can no longer write.
    pub fn power_loss(&self, keep_unsynced_bytes: usize) {
        let mut state = self.state();
        state.synced_len = state.synced_len.saturating_add(keep_unsynced_bytes).min(state.file.len());
        let len = state.synced_len;
        state.file.truncate(len);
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
        state.file = bytes.to_vec();
        state.synced_len = bytes.len();
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn process(&self) -> Process {
        Process { machine: self.clone(), power_losses: self.state().power_losses }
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
}

impl Process {
    fn while_alive(&self) -> io::Result<MutexGuard<'_, State>> {
        let state = self.machine.state();
        if state.power_losses == self.power_losses { Ok(state) } else { Err(io::Error::from_raw_os_error(libc::EIO)) }
    }
}

impl Disk for Process {
    fn path(&self) -> &Path {
        Path::new("(journal in memory)")
    }

    fn len(&self) -> io::Result<u64> {
        Ok(self.machine.state().file.len() as u64)
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        let state = self.machine.state();
        io::Read::read(&mut state.file.get(offset as usize..).unwrap_or_default(), buffer)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        let state = &mut *self.while_alive()?;
        let start = (offset as usize).min(state.file.len());
        let (over, beyond) = bytes.split_at(bytes.len().min(state.file.len() - start));
        let taken = beyond.len().min(state.room.unwrap_or(usize::MAX));
        state.file[start..][..over.len()].copy_from_slice(over);
        state.file.extend_from_slice(&beyond[..taken]);
        state.synced_len = state.synced_len.min(start);
        state.room = state.room.map(|room| room - taken);
        if taken == beyond.len() { Ok(()) } else { Err(io::Error::from_raw_os_error(libc::ENOSPC)) }
    }

    fn truncate(&self, len: u64) -> io::Result<()> {
        let mut state = self.while_alive()?;
        state.file.truncate(len as usize);
        state.synced_len = state.synced_len.min(len as usize);
        Ok(())
    }

    fn sync(&self) -> io::Result<()> {
        let state = &mut *self.while_alive()?;
        if state.sync_fails {
            state.file[state.synced_len..].fill(0);
            return Err(io::Error::from_raw_os_error(libc::EIO));
        }
        state.synced_len = state.file.len();
        Ok(())
    }
}

impl Store for Process {
    fn left_behind(&mut self) -> Result<Option<Arc<Memory>>, Error> {
        Ok(self.machine.state().ring.clone())
    }

    fn replace(&mut self, shape: Shape) -> Result<Arc<Memory>, Error> {
        Ok(Arc::clone(self.machine.state().ring.insert(Memory::heap(shape))))
    }

    fn remove(&mut self) -> Result<(), Error> {
        self.machine.state().ring = None;
        Ok(())
    }
}
