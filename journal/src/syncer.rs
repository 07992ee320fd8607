//! A thread that syncs the file, so that the writer need not wait for the disk.

use std::io;
use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, SyncSender};
use std::thread::{self, Scope};

use crate::output::{Output, SyncBegun};

/// The thread ends when this is dropped. Errors stay in the `Output`.
pub(crate) struct Syncer {
    requests: SyncSender<()>,
    results: Receiver<io::Result<()>>,
    running: Option<SyncBegun>,
}

impl Syncer {
    /// The thread inherits the caller's affinity and priority.
    pub(crate) fn spawn<'scope>(scope: &'scope Scope<'scope, '_>, output: &Output) -> io::Result<Self> {
        let ((requests, requested), (answers, results)) = (mpsc::sync_channel(1), mpsc::sync_channel(1));
        let disk = Arc::clone(output.disk());
        let work = move || requested.iter().try_for_each(|()| answers.send(disk.sync()));
        thread::Builder::new().name("bl-journal-sync".into()).spawn_scoped(scope, work)?;
        Ok(Self { requests, results, running: None })
    }

    pub(crate) fn is_running(&self) -> bool {
        self.running.is_some()
    }

    /// Begins a sync of what has been written. None may be running.
    pub(crate) fn begin(&mut self, output: &Output) {
        self.running = self.requests.send(()).ok().map(|()| output.begin_sync());
    }

    /// Takes the result of a sync that has ended.
    pub(crate) fn poll(&mut self, output: &mut Output) {
        if let Ok(result) = self.results.try_recv()
            && let Some(begun) = self.running.take()
        {
            output.end_sync(begun, result).ok();
        }
    }

    /// Waits for a running sync, because the system reports a failure only once.
    pub(crate) fn finish(self, output: &mut Output) {
        if let Some(begun) = self.running
            && let Ok(result) = self.results.recv()
        {
            output.end_sync(begun, result).ok();
        }
    }
}
