//! Tells, by a read of memory, that a socket has had nothing, so that a command need not wait behind an empty `recv`.
//!
//! An io_uring polls the socket. Its completions are deferred, so the kernel only raises a flag in shared memory. The
//! socket itself is still read with `recv`, and at once, since the flag is cleared only when the thread is idle again.

use std::io;
use std::os::fd::RawFd;

use io_uring::{IoUring, cqueue, opcode, types};

/// The flag is cleared after this many empty reads in a row, so that a busy session never pays for that.
const EMPTY_READS: u8 = 4;

/// It belongs to the thread that made it, and to one socket.
pub(crate) struct Readiness {
    ring: IoUring,
    is_polling: bool,
    /// Above [`EMPTY_READS`], the socket has been found empty since the flag was cleared.
    empty_reads: u8,
}

impl Readiness {
    pub fn new() -> io::Result<Self> {
        let ring = IoUring::builder().setup_single_issuer().setup_defer_taskrun().setup_taskrun_flag().build(4)?;
        Ok(Self { ring, is_polling: false, empty_reads: 0 })
    }

    /// Whether a read is sure to find nothing.
    #[inline]
    pub fn is_quiet(&mut self) -> bool {
        if self.empty_reads > EMPTY_READS && self.ring.submission().taskrun() {
            self.empty_reads = 0;
        }
        self.empty_reads > EMPTY_READS
    }

    /// Call it after each read. `is_idle` says that the read found nothing, and that nothing is expected.
    #[inline]
    pub fn was_read(&mut self, socket: RawFd, is_idle: bool) {
        self.empty_reads = if is_idle { self.empty_reads.saturating_add(1) } else { 0 };
        if self.empty_reads == EMPTY_READS && !self.clear_the_flag(socket) {
            self.empty_reads = 0;
        }
    }

    /// Returns whether the next bytes are sure to raise it.
    #[cold]
    fn clear_the_flag(&mut self, socket: RawFd) -> bool {
        if !self.is_polling {
            let poll = opcode::PollAdd::new(types::Fd(socket), libc::POLLIN as u32).multi(true).build();
            // SAFETY: A poll points to no memory of ours.
            self.is_polling = unsafe { self.ring.submission().push(&poll) }.is_ok();
        }
        let is_submitted = self.ring.submit().is_ok();
        for completion in self.ring.completion() {
            self.is_polling &= cqueue::more(completion.flags());
        }
        is_submitted && self.is_polling
    }
}

#[cfg(test)]
mod tests {
    use std::io::{Read, Write};
    use std::os::fd::AsRawFd;
    use std::os::unix::net::UnixStream;

    use super::*;

    #[test]
    fn a_socket_is_quiet_from_an_idle_spell_until_its_next_byte() {
        // Many containers forbid io_uring.
        let Ok(mut readiness) = Readiness::new() else { return };
        let (mut ours, mut theirs) = UnixStream::pair().unwrap();
        for _ in 0..20 {
            for _ in 0..=EMPTY_READS {
                assert!(!readiness.is_quiet());
                readiness.was_read(ours.as_raw_fd(), true);
            }
            assert!(readiness.is_quiet());
            theirs.write_all(&[1]).unwrap();
            assert!(!readiness.is_quiet());
            ours.read_exact(&mut [0]).unwrap();
            readiness.was_read(ours.as_raw_fd(), false);
        }
    }
}
