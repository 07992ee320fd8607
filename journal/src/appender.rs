//! The session thread's end of the journal.

use std::io;

use boltline_rings::bytes::{Producer, total_len};
use zerocopy::IntoBytes;

use crate::format::{Tag, is_appendable};
use crate::spill::{MAX_SPILL_BYTES, SharedSpill, Spill};
use crate::staging::{Header, OVERHEAD_BYTES};

/// Whether the journal is keeping up. When several apply, the last listed is given.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Health {
    /// All is well.
    Healthy,
    /// The staging ring is over half full, and records may have spilled to the heap. Nothing has been lost.
    Behind,
    /// The writer cannot write, and keeps trying. Nothing is lost while the ring and the spill have room.
    /// With `ENOENT` the file was deleted, renamed, replaced or cut, and this lasts for the rest of the run.
    DiskFailed,
    /// A record was dropped, or the journal was closed. Every later record of this run is dropped too.
    Broken,
}

/// Copies records into the staging ring.
#[derive(Debug)]
pub struct Appender {
    /// Where the next record goes. Usually that is the staging ring, which is allowed to fill by half, so that the one
    /// check for room also notices that the writer is behind. During a spill it is the spill's last piece, which is
    /// allowed one record at a time.
    ring: Producer,
    health: Health,
    header: Header,
    /// The staging ring, while records go to the spill.
    set_aside: Option<Producer>,
    spill: SharedSpill,
    spilled_bytes: usize,
    backlog_bytes: usize,
}

impl Appender {
    pub(crate) fn new(ring: Producer, header: Header, spill: SharedSpill) -> Self {
        let mut appender =
            Self { ring, health: Health::Healthy, header, set_aside: None, spill, spilled_bytes: 0, backlog_bytes: 0 };
        appender.health();
        appender
    }

    /// Adds a record whose payload is `parts`, joined. It never waits. While the ring has room, it neither allocates
    /// nor enters the kernel, and once it returns the record outlives `kill -9`.
    ///
    /// A record that the ring has no room for spills to the heap, and later calls of this and of
    /// [`health`](Self::health) move it to the ring. A crash before then is a
    /// [lost tail](crate::Previous::TailLost).
    ///
    /// A record is dropped if it would take the spill past [`MAX_SPILL_BYTES`], if it is over
    /// [`MAX_PAYLOAD_BYTES`](crate::MAX_PAYLOAD_BYTES) or larger than the whole ring, or if its kind is
    /// [reserved](crate::FIRST_RESERVED_KIND). So are all later ones, so that the file never has a gap: see
    /// [`Health::Broken`].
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

    /// Looks at the writer's progress afresh, and moves spilled records to the ring. Call it every millisecond or so.
    /// It makes no system call, except to free the spill.
    pub fn health(&mut self) -> Health {
        self.look_at_writer(0);
        self.health
    }

    /// Why the writer cannot write, while the health is [`Health::DiskFailed`].
    pub fn disk_error(&self) -> Option<io::Error> {
        self.header.disk_error()
    }

    /// The bytes that waited for the writer, in the ring and the spill, at the last [`health`](Self::health).
    pub fn backlog_bytes(&self) -> usize {
        self.backlog_bytes
    }

    /// The staging ring's capacity.
    pub fn ring_bytes(&self) -> usize {
        self.set_aside.as_ref().unwrap_or(&self.ring).capacity()
    }

    /// Allows a record that was beyond the allowance, in the ring or else in the spill. False if the journal is broken.
    #[cold]
    #[inline(never)]
    fn make_room(&mut self, payload_bytes: usize) -> bool {
        let bytes = OVERHEAD_BYTES + payload_bytes;
        self.look_at_writer(bytes);
        if self.ring.fits(size_of::<Tag>() + payload_bytes) {
            return true;
        }
        if self.health == Health::Broken || bytes > self.ring_bytes() || self.spilled_bytes + bytes > MAX_SPILL_BYTES {
            self.break_off();
            return false;
        }
        if self.set_aside.is_none() {
            self.header.set_spilled(true);
            self.set_aside = Some(std::mem::replace(&mut self.ring, self.spill.lock().grow()));
        } else if self.ring.allow(0) + bytes > self.ring.capacity() {
            self.ring = self.spill.lock().grow();
        }
        let used = self.ring.allow(0);
        self.ring.allow(used + bytes);
        self.spilled_bytes += bytes;
        true
    }

    /// Judges the health as it will be with `bytes` more, and allows them if they can go straight to the ring.
    fn look_at_writer(&mut self, bytes: usize) {
        if self.set_aside.is_some() {
            self.unspill();
        }
        let half = self.ring_bytes() / 2;
        self.backlog_bytes = self.set_aside.as_mut().unwrap_or(&mut self.ring).allow(half) + self.spilled_bytes;
        if self.health == Health::Broken || self.header.has_dropped() || self.header.is_closing() {
            self.health = Health::Broken;
            self.ring.allow(0);
            return;
        }
        let needed = self.backlog_bytes + bytes;
        if needed > half && self.set_aside.is_none() {
            self.ring.allow(needed);
        }
        self.health = match self.header.disk_error() {
            Some(_) => Health::DiskFailed,
            None if needed > half || self.set_aside.is_some() => Health::Behind,
            None => Health::Healthy,
        };
    }

    /// Moves as much of the spill as fits to the ring. If that is all of it, appends go to the ring again.
    #[cold]
    #[inline(never)]
    fn unspill(&mut self) {
        let mut spill = self.spill.lock();
        // Asked under the lock: a writer that has taken the spill has left an empty one.
        let Some(ring) = self.set_aside.as_mut().filter(|_| !self.header.is_closing()) else { return };
        ring.allow(usize::MAX);
        while let Some(record) = spill.front() {
            if !ring.try_push(record, []) {
                return;
            }
            self.spilled_bytes -= spill.pop();
        }
        self.header.set_spilled(false);
        std::mem::swap(&mut self.ring, ring);
        (self.set_aside, *spill) = (None, Spill::default());
    }

    #[cold]
    #[inline(never)]
    fn break_off(&mut self) {
        self.header.note_dropped();
        self.look_at_writer(0);
    }
}
