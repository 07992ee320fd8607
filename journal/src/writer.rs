//! The cold end of the journal, which moves records from the staging ring to the file. It has no clock.

use boltline_rings::bytes::Consumer;
use zerocopy::IntoBytes;

use crate::format::{Ending, RUN_ENDED};
use crate::output::{Output, Stop};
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
    pub(crate) fn new(ring: Consumer, header: Header, store: Box<dyn Store>, output: Output) -> Self {
        Self { ring, header, store, output, gathered: 0, ring_damaged: false, observer: Observer(Box::new(|_| {})) }
    }

    /// Shows `observer` each record once, on its way to the file.
    pub fn observe(&mut self, observer: impl FnMut(Record<'_>) + Send + 'static) {
        self.observer = Observer(Box::new(observer));
    }

    /// Moves what is staged to the file, and returns how many records that was. It syncs only if 4 MiB are unsynced
    /// or the last sync failed.
    ///
    /// After an [`Error::Io`] nothing is lost and the next step tries again. Meanwhile the appender's health is
    /// [`DiskFailed`](crate::Health::DiskFailed).
    pub fn step(&mut self) -> Result<usize, Error> {
        let moved = self.move_staged();
        self.report(moved)?;
        if self.ring_damaged {
            return Err(Error::StagingDamaged { path: self.output.path().to_owned() });
        }
        Ok(std::mem::take(&mut self.gathered))
    }

    /// Makes all that earlier steps moved outlive a power cut. It costs nothing if that is already so.
    pub fn sync(&mut self) -> Result<(), Error> {
        if self.output.is_synced() {
            return Ok(());
        }
        let synced = self.output.sync();
        self.report(synced)
    }

    /// Drains the ring, records the cursors, syncs, and removes the ring. Stop appending first.
    ///
    /// On an error the ring stays, and the next run drains it.
    pub fn close(mut self) -> Result<(), Error> {
        self.header.note_closing();
        self.step()?;
        let previous = if self.header.has_dropped() { Previous::TailLost } else { Previous::Closed };
        let ending = Ending { previous, torn_bytes: 0, delivered: Some(self.header.cursors()) };
        self.output.push_own(RUN_ENDED, ending.encode().as_bytes());
        self.output.sync()?;
        self.store.remove()
    }

    fn move_staged(&mut self) -> Result<(), Error> {
        // First what an earlier step failed on, so that a failing disk does not make the batch grow.
        self.output.write_and_release(&mut self.ring)?;
        let mut stop = Stop::BatchFull;
        while stop == Stop::BatchFull && !self.ring_damaged {
            let batch = self.output.gather(&mut self.ring, &mut self.observer.0);
            self.gathered += batch.records;
            stop = batch.stop;
            if stop == Stop::Malformed {
                self.ring_damaged = true;
                self.header.note_dropped();
            }
            self.output.write_and_release(&mut self.ring)?;
        }
        Ok(())
    }

    /// Lets the appender know whether the disk works.
    fn report(&self, result: Result<(), Error>) -> Result<(), Error> {
        self.header.set_disk_error(match &result {
            Err(Error::Io { cause, .. }) => Some(cause),
            _ => None,
        });
        result
    }
}
