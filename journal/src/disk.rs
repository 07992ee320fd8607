//! The little that the journal asks of a file, so that a fake disk can stand in for it.

use std::fmt::Debug;
use std::fs::{File, TryLockError};
use std::io;
use std::os::unix::fs::{FileExt, MetadataExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use crate::Error;

/// One journal file.
pub(crate) trait Disk: Debug + Send + Sync {
    /// The name that errors give.
    fn path(&self) -> &Path;
    /// Whether that name is known to lead to another file, or to none.
    fn has_moved(&self) -> bool;
    fn len(&self) -> io::Result<u64>;
    /// Fills `buffer`, stopping short only at the end of the file. Returns how much was read.
    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize>;
    /// After an error, any prefix of `bytes` may have been written.
    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()>;
    /// Sets the length. A file that grows by it gets a hole, which takes no room.
    fn truncate(&self, len: u64) -> io::Result<()>;
    /// After an error, whatever was written since the last success may be gone.
    fn sync(&self) -> io::Result<()>;
}

#[derive(Debug)]
pub(crate) struct RealDisk {
    file: File,
    path: PathBuf,
    /// The same, proof against a change of the working folder.
    absolute_path: PathBuf,
}

impl RealDisk {
    pub(crate) fn open(path: &Path, options: &mut std::fs::OpenOptions) -> Result<Self, Error> {
        // Checked first, since merely opening a pipe can block.
        if path.metadata().is_ok_and(|metadata| !metadata.is_file()) {
            return Err(Error::NotAJournal { path: path.to_owned() });
        }
        let file = options.read(true).open(path).map_err(Error::io("open", path))?;
        let absolute_path = std::path::absolute(path).map_err(Error::io("resolve", path))?;
        Ok(Self { file, path: path.to_owned(), absolute_path })
    }

    pub(crate) fn locked(self, wait: Wait) -> Result<Self, Error> {
        lock(&self.file, &self.path, wait)?;
        Ok(self)
    }
}

impl Disk for RealDisk {
    fn path(&self) -> &Path {
        &self.path
    }

    fn has_moved(&self) -> bool {
        match (self.absolute_path.metadata(), self.file.metadata()) {
            (Ok(named), Ok(open)) => (named.dev(), named.ino()) != (open.dev(), open.ino()),
            (Err(error), _) => matches!(error.kind(), io::ErrorKind::NotFound | io::ErrorKind::NotADirectory),
            (Ok(_), Err(_)) => false,
        }
    }

    fn len(&self) -> io::Result<u64> {
        Ok(self.file.metadata()?.len())
    }

    fn read_at(&self, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
        read_fully(&self.file, buffer, offset)
    }

    fn write_at(&self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.file.write_all_at(bytes, offset)
    }

    fn truncate(&self, len: u64) -> io::Result<()> {
        self.file.set_len(len)
    }

    fn sync(&self) -> io::Result<()> {
        self.file.sync_data()
    }
}

/// Fills `buffer` from `offset`, stopping short only at the end of the file.
pub(crate) fn read_fully(file: &File, buffer: &mut [u8], offset: u64) -> io::Result<usize> {
    let mut filled = 0;
    while filled < buffer.len() {
        match file.read_at(&mut buffer[filled..], offset + filled as u64) {
            Ok(0) => break,
            Ok(read) => filled += read,
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => return Err(error),
        }
    }
    Ok(filled)
}

/// How long to wait for a lock.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Wait {
    No,
    /// Half a second: enough for a process that is exiting, or a child between fork and exec, to let go.
    Briefly,
}

/// Takes the file's `flock`, which lasts until it is both closed and unmapped.
pub(crate) fn lock(file: &File, path: &Path, wait: Wait) -> Result<(), Error> {
    let mut retries = if wait == Wait::Briefly { 50 } else { 0 };
    loop {
        match file.try_lock() {
            Ok(()) => return Ok(()),
            Err(TryLockError::Error(cause)) => return Err(Error::io("lock", path)(cause)),
            Err(TryLockError::WouldBlock) if retries == 0 => return Err(Error::InUse { path: path.to_owned() }),
            Err(TryLockError::WouldBlock) => retries -= 1,
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}
