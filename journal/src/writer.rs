//! The cold end of the journal, which moves records from the staging ring to the file. It has no clock.

use std::io;

use boltline_rings::bytes::Consumer;
use zerocopy::IntoBytes;

use crate::format::{Ending, RUN_ENDED};
use crate::output::{Batch, Output, Stop};
use crate::spill::SharedSpill;
use crate::staging::{Header, Store};
use crate::{Error, Previous, Record};

/// Moves staged records to the file. Drive it with [`step`](Self::step) and [`sync`](Self::sync), or let
/// [`spawn`](Self::spawn) do so.
///
/// Dropping it without [`close`](Self::close) is the same as `kill -9`: the ring stays for the next run to drain.
#[derive(Debug)]
pub struct Writer {
    ring: Consumer,
    pub(crate) header: Header,
    spill: SharedSpill,
    store: Box<dyn Store>,
    pub(crate) output: Output,
    /// Records gathered that no step has reported yet.
    gathered: usize,
    ring_damaged: bool,
    observer: Observer,
}

struct Observer(Box<dyn FnMut(Record<'_>) + Send>);

impl std::fmt::Debug for Observer {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Observer")
    }
}

impl Writer {
    pub(crate) fn new(
        ring: Consumer,
        header: Header,
        spill: SharedSpill,
        store: Box<dyn Store>,
        output: Output,
    ) -> Self {
        Self {
            ring,
            header,
            spill,
            store,
            output,
            gathered: 0,
            ring_damaged: false,
            observer: Observer(Box::new(|_| {})),
        }
    }

    /// Shows `observer` each record once, on its way to the file.
    pub fn observe(&mut self, observer: impl FnMut(Record<'_>) + Send + 'static) {
        self.observer = Observer(Box::new(observer));
    }

    /// Moves what is staged to the file, and returns how many records that was. It syncs only if 4 MiB are unsynced
    /// or the last sync failed.
    ///
    /// After an [`Error::Io`] nothing is lost and the next step tries again. Meanwhile the appender's health is
    /// [`DiskFailed`](crate::Health::DiskFailed). The exception is `ENOENT`: the file has been deleted, renamed,
    /// replaced or cut, and every later step drains the ring and gives that error again.
    pub fn step(&mut self) -> Result<usize, Error> {
        self.output.check_presence();
        let moved = self.move_staged();
        self.report(moved)?;
        Ok(std::mem::take(&mut self.gathered))
    }

    /// Makes all that earlier steps moved outlive a power cut. It costs nothing if that is already so.
    pub fn sync(&mut self) -> Result<(), Error> {
        let synced = if self.output.unsynced_bytes() == 0 { Ok(()) } else { self.output.sync() };
        self.publish_errno();
        synced.and_then(|()| self.check_not_lost())
    }

    /// Drains the ring and the spill, records the cursors, syncs, and removes the ring. Stop appending first.
    ///
    /// On an error the ring stays, and the next run drains it. A file that has been moved is closed where it now is,
    /// and the result is still `ENOENT`.
    pub fn close(mut self) -> Result<(), Error> {
        self.header.note_closing();
        let closed = self.end_run();
        self.report(closed)
    }

    fn end_run(&mut self) -> Result<(), Error> {
        // Once it is taken, the appender moves nothing more from it to the ring.
        let mut spill = std::mem::take(&mut *self.spill.lock());
        self.output.check_presence();
        self.move_staged()?;
        if self.ring_damaged {
            return Ok(());
        }
        while self.output.gather(&mut spill, &mut self.observer.0).stop == Stop::BatchFull {
            self.output.write()?;
            self.sync_if_due()?;
        }
        let previous = if self.header.has_dropped() { Previous::TailLost } else { Previous::Closed };
        let ending = Ending { previous, torn_bytes: 0, delivered: Some(self.header.cursors()) };
        self.output.push_own(RUN_ENDED, ending.encode().as_bytes());
        self.output.sync()?;
        // The ring tells the next start that a cut file is not the whole record.
        if self.output.is_cut() { Ok(()) } else { self.store.remove() }
    }

    fn move_staged(&mut self) -> Result<(), Error> {
        // First what an earlier step failed on, so that a failing disk does not make the unsynced part grow.
        self.sync_if_due()?;
        loop {
            let batch = self.move_batch()?;
            self.sync_if_due()?;
            if batch.stop != Stop::BatchFull {
                return Ok(());
            }
        }
    }

    fn sync_if_due(&mut self) -> Result<(), Error> {
        if self.output.has_sync_failed() || self.output.is_sync_due() { self.output.sync() } else { Ok(()) }
    }

    /// Moves one batch from the ring to the file, and never syncs.
    pub(crate) fn move_batch(&mut self) -> Result<Batch, Error> {
        // First what an earlier call failed on, so that a failing disk does not make the batch grow.
        self.write_and_release()?;
        if self.ring_damaged {
            return Ok(Batch { records: 0, stop: Stop::Malformed });
        }
        let batch = self.output.gather(&mut self.ring, &mut self.observer.0);
        self.gathered += batch.records;
        if batch.stop == Stop::Malformed {
            self.ring_damaged = true;
            self.header.note_dropped();
        }
        self.write_and_release().map(|()| batch)
    }

    pub(crate) fn write_and_release(&mut self) -> Result<(), Error> {
        self.output.write().map(|()| self.ring.release())
    }

    /// Lets the appender know whether the disk works.
    pub(crate) fn publish_errno(&self) {
        self.header.set_disk_errno(self.output.errno());
    }

    /// Tells the appender how things stand, and adds the faults that last to `result`.
    fn report(&self, result: Result<(), Error>) -> Result<(), Error> {
        self.publish_errno();
        self.check_not_lost().and(result)?;
        if self.ring_damaged { Err(Error::StagingDamaged { path: self.output.path().to_owned() }) } else { Ok(()) }
    }

    fn check_not_lost(&self) -> Result<(), Error> {
        if self.output.is_lost() {
            let action = "go on with the deleted, renamed, replaced or cut journal";
            return Err(Error::io(action, self.output.path())(io::Error::from_raw_os_error(libc::ENOENT)));
        }
        Ok(())
    }
}
