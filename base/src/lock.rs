//! One process for each state folder.

use std::fs::{File, TryLockError};
use std::path::Path;

use crate::error::Error;
use crate::record::{create_folder, failed, private_file};

/// Keeps every other process out of a folder until it is dropped.
#[derive(Debug)]
pub struct FolderLock(File);

impl FolderLock {
    /// Creates the folder if need be. Fails at once if another `holder`, such as "engine", has it.
    pub fn take(folder: &Path, holder: &str) -> Result<FolderLock, Error> {
        Self::try_take(folder)?.ok_or_else(|| {
            Error::runtime(format_args!(
                "{} is in use by another {holder}: wait for that one to finish, or stop it. Do not give this one \
                 another `state_dir` for the same account, since it would not know what the first has sent or received",
                folder.display()
            ))
        })
    }

    /// Creates the folder if need be. Gives `None` if the lock is held.
    pub fn try_take(folder: &Path) -> Result<Option<FolderLock>, Error> {
        create_folder(folder)?;
        let path = folder.join("lock");
        let file = private_file().open(&path).map_err(|why| failed(&path, "opened", why))?;
        match file.try_lock() {
            Ok(()) => Ok(Some(FolderLock(file))),
            Err(TryLockError::WouldBlock) => Ok(None),
            Err(TryLockError::Error(why)) => Err(failed(&path, "locked", why)),
        }
    }
}

impl Drop for FolderLock {
    fn drop(&mut self) {
        // Closing is not enough while a child that is being spawned holds a copy of the descriptor.
        // If this fails, closing still frees the lock a moment later.
        let _ = self.0.unlock();
    }
}
