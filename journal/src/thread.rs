//! The thread that drives a [`Writer`] in real time.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::output::{Stop, errno};
use crate::syncer::Syncer;
use crate::{Error, Writer};

const BUSY_PAUSE: Duration = Duration::from_millis(1);
const IDLE_PAUSE: Duration = Duration::from_millis(10);
const SYNC_INTERVAL: Duration = Duration::from_millis(100);
const PRESENCE_INTERVAL: Duration = Duration::from_millis(100);

/// With this much unsynced, the ring is left alone until a sync succeeds.
const MAX_UNSYNCED_BYTES: usize = 64 << 20;

/// A [`Writer`] at work on its own thread.
///
/// Dropping it without [`close`](Self::close) stops the thread and leaves the ring, as `kill -9` would.
#[derive(Debug)]
pub struct WriterThread {
    path: PathBuf,
    stop: Arc<AtomicBool>,
    /// `None` once stopped.
    thread: Option<io::Result<JoinHandle<Writer>>>,
}

impl Writer {
    /// Starts a thread that calls `on_start`, then drains the ring every millisecond (every 10 when idle). That thread
    /// starts a second, which syncs every 100 ms. Draining goes on during a sync, until 64 MiB are unsynced.
    ///
    /// If the system refuses the first thread, the appender's health is [`DiskFailed`](crate::Health::DiskFailed) with
    /// that reason, and [`WriterThread::close`] returns it. If it refuses the second, the first does the syncs too.
    pub fn spawn(mut self, on_start: impl FnOnce() + Send + 'static) -> WriterThread {
        self.output.reserve();
        let (path, header) = (self.output.path().to_owned(), self.header.clone());
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = Arc::clone(&stop);
        let thread = thread::Builder::new().name("bl-journal".into()).spawn(move || {
            on_start();
            thread::scope(|scope| {
                let mut syncer = Syncer::spawn(scope, &self.output).ok();
                self.run_until(&stopped, syncer.as_mut());
                syncer.into_iter().for_each(|syncer| syncer.finish(&mut self.output));
            });
            self
        });
        if thread.is_err() {
            header.set_disk_errno(errno(&thread));
        }
        WriterThread { path, stop, thread: Some(thread) }
    }

    /// Errors are not kept here: the appender is told of each, and the next step tries again.
    fn run_until(&mut self, stopped: &AtomicBool, mut syncer: Option<&mut Syncer>) {
        let mut pause = BUSY_PAUSE;
        let (mut synced_at, mut checked_at) = (Instant::now(), Instant::now());
        while !stopped.load(Relaxed) {
            let now = Instant::now();
            if now - checked_at >= PRESENCE_INTERVAL {
                self.output.check_presence();
                checked_at = now;
            }
            if let Some(syncer) = &mut syncer {
                syncer.poll(&mut self.output);
            }
            let batch = if self.output.unsynced_bytes() < MAX_UNSYNCED_BYTES {
                self.move_batch().ok()
            } else {
                // After a failed sync it all has to be written again.
                self.write_and_release().ok();
                None
            };
            // A failing disk is asked only in its turn.
            let is_early = self.output.is_sync_due() && self.output.errno().is_none();
            if (is_early || now - synced_at >= SYNC_INTERVAL) && self.output.unsynced_bytes() > 0 {
                match &mut syncer {
                    Some(syncer) if syncer.is_running() => {}
                    Some(syncer) => {
                        syncer.begin(&self.output);
                        synced_at = now;
                    }
                    None => {
                        self.output.sync().ok();
                        synced_at = Instant::now();
                    }
                }
            }
            self.publish_errno();
            pause = if batch.is_some_and(|batch| batch.records > 0) { BUSY_PAUSE } else { IDLE_PAUSE.min(pause * 2) };
            if batch.is_none_or(|batch| batch.stop != Stop::BatchFull) {
                thread::park_timeout(pause);
            }
        }
    }
}

impl WriterThread {
    /// Stops the thread, then does [`Writer::close`].
    pub fn close(mut self) -> Result<(), Error> {
        self.stop().map_err(Error::io("run the writer of", &self.path))?.close()
    }

    fn stop(&mut self) -> io::Result<Writer> {
        let thread = self.thread.take().ok_or(io::ErrorKind::NotFound)??;
        self.stop.store(true, Relaxed);
        thread.thread().unpark();
        thread.join().map_err(|_| io::Error::other("its thread panicked"))
    }
}

impl Drop for WriterThread {
    fn drop(&mut self) {
        self.stop().ok();
    }
}
