//! Memory that two processes share, and that neither can take from under the other.

use std::fs::{File, Permissions};
use std::io;
use std::os::fd::{AsRawFd, FromRawFd};
use std::os::unix::fs::PermissionsExt;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use memmap2::{MmapOptions, MmapRaw};

/// With these, the file keeps its length for ever, so no access to its mapping can raise `SIGBUS`.
const SEALS: libc::c_int = libc::F_SEAL_SHRINK | libc::F_SEAL_GROW | libc::F_SEAL_SEAL;
const WORDS_A_PAGE: usize = 4096 / 8;

/// The mapping of a sealed file in memory. The file has no path, and goes when the last process lets go of it.
///
/// It is only ever reached as atomic words, so whatever the other process writes is a wrong value and nothing worse.
#[derive(Debug)]
pub struct Region(MmapRaw);

impl Region {
    /// A region of zeroes, and the file with which another process can [`open`](Self::open) it.
    pub fn create(words: usize) -> io::Result<(Self, File)> {
        // SAFETY: The name is a C string that outlives the call.
        let fd = unsafe { libc::memfd_create(c"boltline-rings".as_ptr(), libc::MFD_CLOEXEC | libc::MFD_ALLOW_SEALING) };
        // SAFETY: The descriptor is new, so nothing else owns it.
        let file = checked(fd).map(|fd| unsafe { File::from_raw_fd(fd) })?;
        file.set_permissions(Permissions::from_mode(0o600))?;
        file.set_len(words as u64 * 8)?;
        // SAFETY: This command takes an integer and no pointer.
        checked(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_ADD_SEALS, SEALS) })?;
        Ok((Self::open(&file)?, file))
    }

    /// Maps the whole of a file from [`create`](Self::create), and touches it so that no later write takes a fault.
    pub fn open(file: &File) -> io::Result<Self> {
        // SAFETY: This command takes no argument.
        if checked(unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GET_SEALS) })? & SEALS != SEALS {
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

fn checked(outcome: libc::c_int) -> io::Result<libc::c_int> {
    if outcome < 0 { Err(io::Error::last_os_error()) } else { Ok(outcome) }
}
