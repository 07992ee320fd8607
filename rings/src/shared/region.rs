//! Memory that two processes share, and that neither can take from under the other.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use memmap2::{MmapOptions, MmapRaw};
use rustix::fs::{MemfdFlags, SealFlags, fcntl_add_seals, fcntl_get_seals, memfd_create};

/// With these, the file keeps its length for ever, so no access to its mapping can raise `SIGBUS`.
const SEALS: SealFlags = SealFlags::SHRINK.union(SealFlags::GROW).union(SealFlags::SEAL);
const WORDS_A_PAGE: usize = 4096 / 8;

/// The mapping of a sealed file in memory. The file has no path, and goes when the last process lets go of it.
///
/// It is only ever reached as atomic words, so whatever the other process writes is a wrong value and nothing worse.
#[derive(Debug)]
pub struct Region(MmapRaw);

impl Region {
    /// A region of zeroes, and the file with which another process can [`open`](Self::open) it.
    pub fn create(words: usize) -> io::Result<(Self, File)> {
        let file = File::from(memfd_create(c"boltline-rings", MemfdFlags::CLOEXEC | MemfdFlags::ALLOW_SEALING)?);
        file.set_permissions(Permissions::from_mode(0o600))?;
        file.set_len(words as u64 * 8)?;
        fcntl_add_seals(&file, SEALS)?;
        Ok((Self::open(&file)?, file))
    }

    /// Maps the whole of a file from [`create`](Self::create), and touches it so that no later write takes a fault.
    pub fn open(file: &File) -> io::Result<Self> {
        if !fcntl_get_seals(file)?.contains(SEALS) {
            return Err(io::Error::new(io::ErrorKind::InvalidInput, "the shared memory is not sealed"));
        }
        let region = Self(MmapOptions::new().populate().map_raw(file)?);
        region.words().iter().step_by(WORDS_A_PAGE).for_each(|word| _ = word.compare_exchange(0, 0, Relaxed, Relaxed));
        Ok(region)
    }

    /// All of it.
    #[inline(always)]
    pub fn words(&self) -> &[AtomicU64] {
        // SAFETY: A mapping is aligned to a page, and the seals keep all of this one valid for as long as `self` lives.
        // Any bits are a valid atomic, which others may change at any time.
        unsafe { std::slice::from_raw_parts(self.0.as_ptr().cast(), self.0.len() / 8) }
    }
}
