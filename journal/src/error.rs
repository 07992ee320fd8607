//! What can go wrong, and where.

use std::io;
use std::path::{Path, PathBuf};

use boltline_rings::bytes::Shape;

/// Why a journal could not be opened, read or written. Each message is complete, cause included.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The operating system refused.
    #[error("cannot {action} {path:?}: {cause}")]
    Io {
        /// What was being done.
        action: &'static str,
        /// The file or folder.
        path: PathBuf,
        /// The system's reason.
        cause: io::Error,
    },
    /// The file does not begin as a journal does.
    #[error("{path:?} is not a Boltline journal")]
    NotAJournal {
        /// The file.
        path: PathBuf,
    },
    /// A later release wrote the journal or its staging ring.
    #[error("{path:?} is in format version {version}, newer than this build's {supported}: use a newer Boltline")]
    NewerFormat {
        /// The file.
        path: PathBuf,
        /// The file's version.
        version: u32,
        /// The newest version that this build reads.
        supported: u32,
    },
    /// Part of the file is wrong, and it is not a torn tail.
    #[error("{path:?} is damaged at offset {offset}, before its end; it has been left untouched")]
    Damaged {
        /// The file.
        path: PathBuf,
        /// Where the first bad record starts, or 0 for the file's header.
        offset: u64,
    },
    /// The position to start from is another file's, or the file has since been cut or rewritten.
    #[error("{path:?} no longer has the record before offset {offset}, from where it was to be read")]
    WrongPosition {
        /// The file.
        path: PathBuf,
        /// The position's offset.
        offset: u64,
    },
    /// Something other than the appender wrote to the staging ring during the run.
    #[error("the staging ring of {path:?} was overwritten; records from here on are lost")]
    StagingDamaged {
        /// The journal file.
        path: PathBuf,
    },
    /// The journal or its staging ring is locked.
    #[error("{path:?} is in use: another engine is running on this state folder")]
    InUse {
        /// The locked file.
        path: PathBuf,
    },
    /// Something that others could read or change is in the staging ring's place.
    #[error("{path:?} is not a plain file private to this user: remove it, or choose another staging folder")]
    NotPrivate {
        /// The staging ring's file.
        path: PathBuf,
    },
    /// The staging ring asked for is over the limit.
    #[error("a staging ring of {bytes} bytes is over the limit of {}", Shape::MAX_BYTES)]
    StagingTooLarge {
        /// The size asked for.
        bytes: usize,
    },
}

impl Error {
    /// Whether the disk, a quota or a limit on the size of files leaves no room.
    pub(crate) fn is_disk_full(&self) -> bool {
        use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
        matches!(self, Self::Io { cause, .. } if matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge))
    }

    /// For `map_err`: adds the action and the place to the system's reason.
    pub(crate) fn io(action: &'static str, path: &Path) -> impl FnOnce(io::Error) -> Self {
        move |cause| Self::Io { action, path: path.to_owned(), cause }
    }
}
