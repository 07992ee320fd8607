//! The thread that drives a [`Writer`] in real time.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::{Error, Writer};

const BUSY_PAUSE: Duration = Duration::from_millis(1);
const IDLE_PAUSE: Duration = Duration::from_millis(10);
const SYNC_INTERVAL: Duration = Duration::from_millis(100);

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
    /// Starts a thread that calls `on_start`, then steps every millisecond (every 10 when idle) and syncs every 100.
    ///
    /// If the system refuses a thread, the appender's health is [`DiskFailed`](crate::Health::DiskFailed) with that
    /// reason, and [`WriterThread::close`] returns it.
    pub fn spawn(mut self, on_start: impl FnOnce() + Send + 'static) -> WriterThread {
        self.output.reserve();
        let (path, header) = (self.output.path().to_owned(), self.header.clone());
        let stop = Arc::new(AtomicBool::new(false));
        let stopped = Arc::clone(&stop);
        let thread = thread::Builder::new().name("bl-journal".into()).spawn(move || {
            on_start();
            self.run_until(&stopped);
            self
        });
        if let Err(cause) = &thread {
            header.set_disk_error(Some(cause));
        }
        WriterThread { path, stop, thread: Some(thread) }
    }

    /// Errors are not kept here: the appender is told of each, and the next step tries again.
    fn run_until(&mut self, stopped: &AtomicBool) {
        let mut pause = BUSY_PAUSE;
        let mut synced_at = Instant::now();
        while !stopped.load(Relaxed) {
            let busy = self.step().is_ok_and(|records| records > 0);
            pause = if busy { BUSY_PAUSE } else { IDLE_PAUSE.min(pause * 2) };
            if synced_at.elapsed() >= SYNC_INTERVAL {
                self.sync().ok();
                synced_at = Instant::now();
            }
            thread::park_timeout(pause);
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
