//! A staging ring's file in shared memory: its name, its lock, and the label that says whose it is.
//!
//! | Offset | Size | Label, little-endian |
//! |---|---|---|
//! | 0 | 8 | `BOLTRING` |
//! | 8 | 4 | format version, 1 |
//! | 12 | 4 | the ring's capacity in bytes |
//! | 16 | 4,096 | the canonical path of the state folder, zero-filled |
//! | 4,112 | 4,096 | the canonical path of the journal file, zero-filled |
//!
//! If the run began on a full disk, what it [carried](crate::carried) follows the ring.

use std::ffi::OsStr;
use std::fs::{self, File};
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{FileExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use boltline_rings::bytes::{Memory, Shape};
use zerocopy::little_endian::U32;
use zerocopy::{FromBytes, FromZeros, Immutable, IntoBytes};

use crate::Error;
use crate::carried::Carried;
use crate::disk::{Wait, lock, read_fully};
use crate::staging::{self, LABEL_BYTES, LeftBehind, Store};

const MAGIC: [u8; 8] = *b"BOLTRING";
const VERSION: u32 = 1;
const NAME_PREFIX: &str = "boltline-";
const NAME_SUFFIX: &str = ".ring";

const MAX_CARRIED_BYTES: u64 = Shape::MAX_BYTES as u64;

/// Linux's `PATH_MAX`, which no canonical path reaches.
const PATH_BYTES: usize = 4096;

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
struct Label {
    magic: [u8; 8],
    version: U32,
    capacity: U32,
    state_dir: [u8; PATH_BYTES],
    journal: [u8; PATH_BYTES],
}

const _: () = assert!(size_of::<Label>() <= LABEL_BYTES);

impl Label {
    fn new(owner: &Owner, shape: Shape) -> Self {
        let field = |path: &Path| std::array::from_fn(|at| path.as_os_str().as_bytes().get(at).copied().unwrap_or(0));
        Self {
            magic: MAGIC,
            version: VERSION.into(),
            capacity: U32::new(shape.capacity() as u32),
            state_dir: field(&owner.state_dir),
            journal: field(&owner.journal),
        }
    }

    /// `None` if the file has no label, or one that does not go with its name.
    fn read(file: &File, path: &Path) -> Result<Option<Self>, Error> {
        let mut label = Self::new_zeroed();
        read_fully(file, label.as_mut_bytes(), 0).map_err(Error::io("read", path))?;
        if label.magic == MAGIC && label.version > VERSION {
            return Err(Error::NewerFormat { path: path.to_owned(), version: label.version.get(), supported: VERSION });
        }
        Ok((label.magic == MAGIC && path.ends_with(label.owner().ring_name())).then_some(label))
    }

    fn owner(&self) -> Owner {
        let path = |field: &[u8]| OsStr::from_bytes(field.split(|&byte| byte == 0).next().unwrap_or(field)).into();
        Owner { state_dir: path(&self.state_dir), journal: path(&self.journal) }
    }
}

/// Whose a ring is. Both paths are canonical.
#[derive(Clone, Debug, PartialEq, Eq)]
pub(crate) struct Owner {
    pub(crate) state_dir: PathBuf,
    pub(crate) journal: PathBuf,
}

impl Owner {
    /// The hash is FNV-1a, because the standard hashers may change between one build and the next.
    fn ring_name(&self) -> String {
        let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
        let hash = self.journal.as_os_str().as_bytes().iter().fold(0xcbf2_9ce4_8422_2325, step);
        format!("{NAME_PREFIX}{hash:016x}{NAME_SUFFIX}")
    }
}

/// A ring's file, known to be private to this user.
#[derive(Debug)]
pub(crate) struct RingFile {
    file: File,
    path: PathBuf,
    pub(crate) owner: Owner,
}

impl RingFile {
    /// Opens the ring of `owner`, creating an empty file if there is none.
    pub(crate) fn open(staging_dir: &Path, owner: Owner) -> Result<Self, Error> {
        let path = staging_dir.join(owner.ring_name());
        Ok(Self { file: open_private(&path, true)?, path, owner })
    }

    /// The labelled rings in `staging_dir` that are this user's and in a known format, in use or not.
    pub(crate) fn all_in(staging_dir: &Path) -> impl Iterator<Item = Self> {
        fs::read_dir(staging_dir).into_iter().flatten().filter_map(|entry| {
            let path = entry.ok()?.path();
            path.file_name()?.to_str()?.strip_prefix(NAME_PREFIX)?.strip_suffix(NAME_SUFFIX)?;
            let file = open_private(&path, false).ok()?;
            let owner = Label::read(&file, &path).ok()??.owner();
            Some(Self { file, path, owner })
        })
    }

    /// 0 if it cannot be told.
    pub(crate) fn len(&self) -> u64 {
        self.file.metadata().map_or(0, |found| found.len())
    }

    /// `None` if the file was removed before its lock was ours.
    pub(crate) fn locked(self, wait: Wait) -> Result<Option<LockedRing>, Error> {
        lock(&self.file, &self.path, wait)?;
        let links = self.file.metadata().map_err(Error::io("read", &self.path))?.nlink();
        Ok((links > 0).then(|| LockedRing(self)))
    }
}

/// The staging folder is open to every user, so whatever is at `path` may have been put there by another.
fn open_private(path: &Path, create: bool) -> Result<File, Error> {
    // SAFETY: `geteuid` takes nothing and cannot fail.
    let user = unsafe { libc::geteuid() };
    let is_private =
        |found: fs::Metadata| found.is_file() && found.uid() == user && found.mode() & 0o077 == 0 && found.nlink() <= 1;
    let not_private = || Error::NotPrivate { path: path.to_owned() };
    if path.symlink_metadata().is_ok_and(|found| !is_private(found)) {
        return Err(not_private());
    }
    let mut options = File::options();
    options.read(true).write(true).create(create).mode(0o600).custom_flags(libc::O_NOFOLLOW | libc::O_NONBLOCK);
    let file = options.open(path).map_err(Error::io("open the staging ring", path))?;
    // Again, in case it was swapped between the first look and the opening.
    if file.metadata().is_ok_and(is_private) { Ok(file) } else { Err(not_private()) }
}

/// A ring's file that no other engine is using.
#[derive(Debug)]
pub(crate) struct LockedRing(RingFile);

impl LockedRing {
    fn map(&self, shape: Shape) -> Result<Arc<Memory>, Error> {
        let RingFile { file, path, .. } = &self.0;
        // Touching a page that shared memory has no room for would be a SIGBUS. This makes it an error.
        allocate(file, shape.total_bytes()).map_err(Error::io("reserve room for the staging ring", path))?;
        // SAFETY: Only this user can open the file, and every engine takes the lock that we hold before changing it.
        // The mapping keeps that lock alive. `replace` shortens the file only once recovery has dropped its mapping.
        unsafe { Memory::map(file, shape) }.map_err(Error::io("map the staging ring", path))
    }
}

impl Store for LockedRing {
    fn left_behind(&mut self) -> Result<Option<LeftBehind>, Error> {
        let RingFile { file, path, .. } = &self.0;
        let len = file.metadata().map_err(Error::io("read", path))?.len();
        let shape = Label::read(file, path)?.and_then(|label| staging::shape(label.capacity.get() as usize).ok());
        let Some(shape) = shape else { return Ok(None) };
        let ring_bytes = shape.total_bytes() as u64;
        let Some(extra @ ..=MAX_CARRIED_BYTES) = len.checked_sub(ring_bytes) else { return Ok(None) };
        let mut encoded = vec![0; extra as usize];
        read_fully(file, &mut encoded, ring_bytes).map_err(Error::io("read", path))?;
        let carried = Carried::decode(&encoded);
        if carried.is_none() && extra > 0 {
            return Ok(None);
        }
        Ok(Some(LeftBehind { ring: self.map(shape)?, carried }))
    }

    fn carry(&mut self, carried: &Carried) -> io::Result<()> {
        let (file, encoded) = (&self.0.file, carried.encode());
        if encoded.len() as u64 > MAX_CARRIED_BYTES {
            return Err(io::ErrorKind::FileTooLarge.into());
        }
        let ring_bytes = file.metadata()?.len();
        file.write_all_at(&encoded, ring_bytes).or_else(|error| file.set_len(ring_bytes).and(Err(error)))
    }

    fn replace(&mut self, shape: Shape) -> Result<Arc<Memory>, Error> {
        let RingFile { file, path, owner } = &self.0;
        let labelled = file.set_len(0).and_then(|()| file.write_all_at(Label::new(owner, shape).as_bytes(), 0));
        let memory = labelled.map_err(Error::io("write to the staging ring", path)).and_then(|()| self.map(shape));
        if memory.is_err() {
            // Gives back whatever room it did get. The first error is the one to report.
            self.remove().ok();
        }
        memory
    }

    fn remove(&mut self) -> Result<(), Error> {
        let RingFile { file, path, .. } = &self.0;
        // If someone else removed our file, the name may by now be another's.
        if file.metadata().is_ok_and(|found| found.nlink() == 0) {
            return Ok(());
        }
        fs::remove_file(path).map_err(Error::io("remove the staging ring", path))
    }
}

impl Drop for LockedRing {
    /// An open that failed early leaves no empty file behind.
    fn drop(&mut self) {
        if self.0.file.metadata().is_ok_and(|found| found.len() == 0) {
            self.remove().ok();
        }
    }
}

fn allocate(file: &File, len: usize) -> io::Result<()> {
    loop {
        // SAFETY: The descriptor is open for as long as `file` is borrowed, and no memory is passed.
        match unsafe { libc::posix_fallocate(file.as_raw_fd(), 0, len as libc::off_t) } {
            0 => return Ok(()),
            libc::EINTR => {}
            errno => return Err(io::Error::from_raw_os_error(errno)),
        }
    }
}
