//! Opens a journal in a real state folder, and clears away the rings that other runs left.

use std::fs::{DirBuilder, File};
use std::io;
use std::os::unix::fs::{DirBuilderExt, OpenOptionsExt};
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};

use crate::disk::{RealDisk, Wait};
use crate::recovery::{begin_run, end_last_run};
use crate::ring_file::{LockedRing, Owner, RingFile};
use crate::staging::{self, Store, Tokens};
use crate::{Error, Opened, Position, Record};

/// Where a journal and its staging ring live. Missing folders are made, with mode 0700.
#[derive(Clone, Debug)]
pub struct Options {
    /// The engine's state folder. Once it is gone, so is any reason to keep the staging ring.
    pub state_dir: PathBuf,
    /// The journal file, such as `state/2026-12-25/eq1.journal`.
    pub path: PathBuf,
    /// A folder in shared memory, such as `/dev/shm`. On a disk, appends would take page faults.
    pub staging_dir: PathBuf,
    /// The staging ring's size, rounded up to a power of two and at most 1 GiB. A record takes 16 bytes more than its
    /// payload.
    pub staging_bytes: usize,
}

/// Held while locks are taken, so that one thread's sweep does not make another's journal look in use.
static SWEEP: Mutex<()> = Mutex::new(());

/// Opens or creates a journal, shows every record of its earlier runs to `replay` in order, and begins a new run.
///
/// A torn tail is cut off, and a ring left by a crash is drained into the file first. On [`Error::Damaged`] neither
/// is touched. After any error `replay` may have seen only some of the records, and the open can be tried again.
///
/// A full disk stops only a new journal from opening. For any other, the health is
/// [`DiskFailed`](crate::Health::DiskFailed) until the writer has found room for what the start could not write.
///
/// Unlocked rings of this state folder's other journals are drained into their files and removed, and those of
/// state folders that no longer exist are removed.
pub fn open(options: &Options, replay: impl FnMut(Record<'_>)) -> Result<Opened, Error> {
    open_from(options, None, replay)
}

/// Like [`open`], but reads and replays only what follows `from`.
///
/// If [`Reader::seek`](crate::Reader::seek) would refuse the position, this is [`Error::WrongPosition`]: nothing has
/// been replayed, and the journal and its ring are as they were.
pub fn open_from(options: &Options, from: Option<&Position>, replay: impl FnMut(Record<'_>)) -> Result<Opened, Error> {
    let fresh = Tokens { file: random_token(&options.path)?, run: random_token(&options.path)? };
    open_with(options, fresh, from, replay)
}

/// Like [`open`], but the same records always give the same file. The file then cannot be told from an earlier one of
/// its name, so this is for a journal that has one run.
pub fn open_repeatably(options: &Options, replay: impl FnMut(Record<'_>)) -> Result<Opened, Error> {
    open_with(options, Tokens { file: 1, run: 1 }, None, replay)
}

fn open_with(
    options: &Options,
    fresh: Tokens,
    from: Option<&Position>,
    mut replay: impl FnMut(Record<'_>),
) -> Result<Opened, Error> {
    let shape = staging::shape(options.staging_bytes)?;
    for folder in [&options.state_dir, options.path.parent().unwrap_or(&options.state_dir), &options.staging_dir] {
        DirBuilder::new().recursive(true).mode(0o700).create(folder).map_err(Error::io("create the folder", folder))?;
    }

    let sweeping = SWEEP.lock().unwrap_or_else(PoisonError::into_inner);
    let disk = RealDisk::open(&options.path, File::options().write(true).create(true).mode(0o600))?;
    let disk = disk.locked(Wait::Briefly)?;
    let owner = Owner { state_dir: canonical(&options.state_dir)?, journal: canonical(&options.path)? };
    let ring = claim_ring(&options.staging_dir, &owner)?;
    let undrained = sweep(&options.staging_dir, &owner);
    drop(sweeping);

    sync_folders(&owner)?;
    Ok(Opened { undrained, ..begin_run(Arc::new(disk), Box::new(ring), shape, fresh, from, &mut replay)? })
}

/// The room that a ring of [`Options::staging_bytes`] takes in the staging folder.
pub fn ring_file_bytes(staging_bytes: usize) -> Result<u64, Error> {
    Ok(whole_pages(staging::shape(staging_bytes)?.total_bytes() as u64))
}

/// The room that the rings of `state_dir` take in `staging_dir` now, in use or not. It takes no lock.
pub fn staged_file_bytes(staging_dir: &Path, state_dir: &Path) -> u64 {
    let Ok(state_dir) = state_dir.canonicalize() else { return 0 };
    let rings = RingFile::all_in(staging_dir).filter(|ring| ring.owner.state_dir == state_dir);
    rings.map(|ring| whole_pages(ring.len())).fold(0, u64::saturating_add)
}

fn whole_pages(bytes: u64) -> u64 {
    bytes.next_multiple_of(4096)
}

fn claim_ring(staging_dir: &Path, owner: &Owner) -> Result<LockedRing, Error> {
    // Twice, because another process's sweep may remove the ring of a folder that had this name before.
    for _ in 0..2 {
        if let Some(ring) = RingFile::open(staging_dir, owner.clone())?.locked(Wait::Briefly)? {
            return Ok(ring);
        }
    }
    Err(Error::InUse { path: owner.journal.clone() })
}

/// Returns what went wrong with rings that are this state folder's. It is no reason to stop this journal.
fn sweep(staging_dir: &Path, ours: &Owner) -> Vec<Error> {
    let mut errors = Vec::new();
    for ring in RingFile::all_in(staging_dir).filter(|ring| ring.owner.journal != ours.journal) {
        if ring.owner.state_dir == ours.state_dir {
            errors.extend(retire(ring).err().filter(|error| !matches!(error, Error::InUse { .. })));
        } else if is_gone(&ring.owner.state_dir) {
            retire(ring).ok();
        }
    }
    errors
}

/// Drains a ring into its journal, if that still exists, and removes it.
fn retire(ring: RingFile) -> Result<(), Error> {
    let journal = ring.owner.journal.clone();
    let Some(mut ring) = ring.locked(Wait::No)? else { return Ok(()) };
    if !is_gone(&journal) {
        let disk = RealDisk::open(&journal, File::options().write(true))?.locked(Wait::No)?;
        end_last_run(Arc::new(disk), &mut ring, random_token(&journal)?, None, &mut |_| {})?.0.sync()?;
    }
    ring.remove()
}

/// Only a plain "not found" counts: a path that cannot be looked at may still be there.
fn is_gone(path: &Path) -> bool {
    path.try_exists().is_ok_and(|exists| !exists)
}

/// A new file outlives a power cut only once the folders that lead to it have been synced.
fn sync_folders(owner: &Owner) -> Result<(), Error> {
    for folder in owner.journal.ancestors().skip(1) {
        match File::open(folder).and_then(|folder| folder.sync_all()) {
            Err(cause) if folder.starts_with(&owner.state_dir) => return Err(Error::io("sync", folder)(cause)),
            _ if folder.starts_with(&owner.state_dir) => {}
            // The folder above the state folder need not be ours to read.
            _ => break,
        }
    }
    Ok(())
}

fn canonical(path: &Path) -> Result<PathBuf, Error> {
    path.canonicalize().map_err(Error::io("resolve", path))
}

fn random_token(path: &Path) -> Result<u64, Error> {
    let mut bytes = [0; 8];
    getrandom::getrandom(&mut bytes).map_err(io::Error::from).map_err(Error::io("draw a random token for", path))?;
    Ok(u64::from_le_bytes(bytes))
}
