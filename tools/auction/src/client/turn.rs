//! Taking turns at the trader's one logon. A second logon would end the first.
//!
//! The client that has the turn holds `lock`. Those that wait for it share `queue`, which is how it knows of them.

use std::fs::{File, TryLockError};
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use boltline_base::Error;
use boltline_base::record::{create_folder, failed, private_file};

const RETRY: Duration = Duration::from_millis(10);

pub struct Turn {
    folder: PathBuf,
    lock: File,
    queue: File,
}

impl Turn {
    /// Waits for the turn for as long as `patience`.
    pub fn take(folder: &Path, patience: Duration) -> Result<Turn, Error> {
        create_folder(folder)?;
        let open =
            |name| private_file().read(true).open(folder.join(name)).map_err(|why| failed(folder, "opened", why));
        let (turn, start) =
            (Turn { folder: folder.into(), lock: open("lock")?, queue: open("queue")? }, Instant::now());
        while !turn.ask()? {
            if start.elapsed() >= patience {
                return Err(Error::runtime(format_args!(
                    "{} is in use by another auction client, which has not finished in {} ms: run this again when it has",
                    folder.display(),
                    patience.as_millis()
                )));
            }
            std::thread::sleep(RETRY);
        }
        Ok(turn)
    }

    /// Takes the turn if it is free, or else joins the queue.
    pub fn ask(&self) -> Result<bool, Error> {
        if self.got(self.lock.try_lock())? {
            return self.unlock(&self.queue).map(|()| true);
        }
        self.got(self.queue.try_lock_shared()).map(|_| false)
    }

    /// Takes the turn if it is free and nobody waits for it.
    pub fn take_if_idle(&self) -> Result<bool, Error> {
        let has_it = self.got(self.lock.try_lock())?;
        if has_it && self.is_wanted()? {
            return self.release().map(|()| false);
        }
        Ok(has_it)
    }

    /// Whether another client waits.
    pub fn is_wanted(&self) -> Result<bool, Error> {
        let is_empty = self.got(self.queue.try_lock())?;
        self.unlock(&self.queue).map(|()| !is_empty)
    }

    pub fn release(&self) -> Result<(), Error> {
        self.unlock(&self.lock)
    }

    fn unlock(&self, file: &File) -> Result<(), Error> {
        file.unlock().map_err(|why| failed(&self.folder, "unlocked", why))
    }

    fn got(&self, attempt: Result<(), TryLockError>) -> Result<bool, Error> {
        match attempt {
            Ok(()) => Ok(true),
            Err(TryLockError::WouldBlock) => Ok(false),
            Err(TryLockError::Error(why)) => Err(failed(&self.folder, "locked", why)),
        }
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        // Closing is not enough while a child that is being spawned holds a copy of a descriptor.
        let _ = (self.lock.unlock(), self.queue.unlock());
    }
}
