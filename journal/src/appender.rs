//! The session thread's end of the journal.

use std::io;

use boltline_rings::bytes::{Producer, total_len};
use zerocopy::IntoBytes;

use crate::format::{Tag, is_appendable};
use crate::staging::{Header, OVERHEAD_BYTES};

/// Whether the journal is keeping up. When several apply, the last listed is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Health {
    /// All is well.
    Healthy,
    /// The staging ring is over half full. Nothing has been lost.
    Behind,
    /// The writer cannot write, and keeps trying. Nothing is lost while the ring has room.
    DiskFailed,
    /// A record was dropped, or the journal was closed. Every later record of this run is dropped too.
    Broken,
}

/// Copies records into the staging ring.
#[derive(Debug)]
pub struct Appender {
    /// Allowed to fill half of the ring, so that the one check for room also notices that the writer is behind.
    ring: Producer,
    health: Health,
    header: Header,
}

impl Appender {
    pub(crate) fn new(ring: Producer, header: Header) -> Self {
        let mut appender = Self { ring, health: Health::Healthy, header };
        appender.health();
        appender
    }

    /// Adds a record whose payload is `parts`, joined. Once this returns, the record outlives `kill -9`.
    ///
    /// It never waits, allocates or enters the kernel. A record that the ring has no room for, that is over
    /// [`MAX_PAYLOAD_BYTES`](crate::MAX_PAYLOAD_BYTES) or whose kind is [reserved](crate::FIRST_RESERVED_KIND) is
    /// dropped with all later ones, so that the file never has a gap: see [`Health::Broken`].
    #[inline(always)]
    pub fn append<const N: usize>(&mut self, kind: u8, strategy: u8, time_ns: u64, parts: [&[u8]; N]) {
        let payload_bytes = total_len(parts);
        if !is_appendable(kind, payload_bytes) {
            return self.break_off();
        }
        // At most two turns. As a loop, the check and the copy are inlined once; and the cold call gets only a
        // length, so that the parts can stay in registers.
        while !self.ring.try_push(Tag::new(kind, strategy, time_ns).as_bytes(), parts) {
            if !self.make_room(payload_bytes) {
                return;
            }
        }
    }

    /// Readies the cache for the next records. Call it when idle.
    #[inline]
    pub fn warm_up(&mut self) {
        self.ring.warm_up();
    }

    /// The same after a quiet spell, in which the cache may have lost what was readied.
    pub fn warm_up_again(&mut self) {
        self.ring.cool();
        self.ring.warm_up();
    }

    /// Whether all was well at the last [`health`](Self::health), and no append has since passed half of the ring.
    #[inline]
    pub fn is_healthy(&self) -> bool {
        self.health == Health::Healthy
    }

    /// Looks at the writer's progress afresh. Call it every millisecond or so; it makes no system call.
    pub fn health(&mut self) -> Health {
        self.look_at_writer(0);
        self.health
    }

    /// Why the writer cannot write, while the health is [`Health::DiskFailed`].
    pub fn disk_error(&self) -> Option<io::Error> {
        self.header.disk_error()
    }

    /// Whether a record that was beyond the allowance fits after all. If not, the journal is broken.
    #[cold]
    #[inline(never)]
    fn make_room(&mut self, payload_bytes: usize) -> bool {
        self.look_at_writer(OVERHEAD_BYTES + payload_bytes);
        let fits = self.ring.fits(size_of::<Tag>() + payload_bytes);
        if !fits {
            self.break_off();
        }
        fits
    }

    /// Judges the health as it will be with `bytes` more in the ring, and allows them if there is room at all.
    fn look_at_writer(&mut self, bytes: usize) {
        if self.health == Health::Broken || self.header.has_dropped() || self.header.is_closing() {
            self.health = Health::Broken;
            self.ring.allow(0);
            return;
        }
        let half = self.ring.capacity() / 2;
        let needed = self.ring.allow(half) + bytes;
        if needed > half {
            self.ring.allow(needed);
        }
        self.health = match self.header.disk_error() {
            Some(_) => Health::DiskFailed,
            None if needed > half => Health::Behind,
            None => Health::Healthy,
        };
    }

    #[cold]
    #[inline(never)]
    fn break_off(&mut self) {
        self.header.note_dropped();
        self.look_at_writer(0);
    }
}
