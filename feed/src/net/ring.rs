//! A multishot receive on each socket, through one io_uring.
//!
//! Its work is deferred, so a datagram only raises a flag in shared memory, and an empty poll is a read of that flag. One
//! system call then copies whatever has come, on any socket, into buffers that the kernel has been lent.

use std::io;
use std::net::UdpSocket;
use std::os::fd::AsRawFd;
use std::sync::atomic::AtomicU16;
use std::sync::atomic::Ordering::Release;

use io_uring::types::{BufRingEntry, CancelBuilder, Fd};
use io_uring::{IoUring, cqueue, opcode};
use memmap2::{MmapOptions, MmapRaw};

use super::MAX_LEN;

/// When all are in use, datagrams wait in their sockets.
const BUFFERS: u16 = 128;
const GROUP: u16 = 0;
/// The list of lent buffers has the first page to itself.
const LIST_BYTES: usize = 4096;
/// ENOBUFS, negated as a completion has it.
const OUT_OF_BUFFERS: i32 = -105;

pub(super) struct Ring {
    ring: IoUring,
    /// The list of lent buffers, and then the buffers.
    memory: MmapRaw,
    /// How many times a buffer has been lent.
    tail: u16,
}

impl Ring {
    pub fn new(sockets: &[UdpSocket]) -> io::Result<Self> {
        let requests = sockets.len().next_power_of_two() as u32;
        let mut builder = IoUring::builder();
        builder.setup_single_issuer().setup_defer_taskrun().setup_taskrun_flag();
        let ring = builder.setup_cqsize(2 * (requests + u32::from(BUFFERS))).build(requests)?;
        let memory = MmapOptions::new().len(LIST_BYTES + usize::from(BUFFERS) * MAX_LEN).populate().map_anon()?;
        let mut this = Self { ring, memory: memory.into(), tail: 0 };
        // SAFETY: The list is at the start of a mapping, so it is aligned to a page, and that page has room for `BUFFERS`
        // entries. `drop` takes it back from the kernel before the mapping goes.
        unsafe { this.ring.submitter().register_buf_ring_with_flags(this.memory.as_ptr() as u64, BUFFERS, GROUP, 0) }?;
        (0..BUFFERS).for_each(|buffer| this.lend(buffer));
        (0..sockets.len()).try_for_each(|place| this.ask(sockets, place))?;
        this.ring.submit().map(|_| this)
    }

    /// Asks for all of a socket's datagrams. The next submission tells the kernel.
    fn ask(&mut self, sockets: &[UdpSocket], place: usize) -> io::Result<()> {
        let request = opcode::RecvMulti::new(Fd(sockets[place].as_raw_fd()), GROUP).build().user_data(place as u64);
        // SAFETY: The request points to no memory. It writes only to buffers that `lend` has put on the list.
        unsafe { self.ring.submission().push(&request) }.map_err(io::Error::other)
    }

    fn start_of(&self, buffer: u16) -> *mut u8 {
        self.memory.as_mut_ptr().wrapping_add(LIST_BYTES + usize::from(buffer % BUFFERS) * MAX_LEN)
    }

    #[inline]
    fn lend(&mut self, buffer: u16) {
        let (list, start) = (self.memory.as_mut_ptr().cast::<BufRingEntry>(), self.start_of(buffer));
        // SAFETY: The place is within the list. The kernel has finished with it, since there are as many places as buffers
        // and this buffer is ours. It reads the list only during this thread's submissions.
        let entry = unsafe { &mut *list.add(usize::from(self.tail % BUFFERS)) };
        entry.set_addr(start as u64);
        entry.set_len(MAX_LEN as u32);
        entry.set_bid(buffer);
        self.tail = self.tail.wrapping_add(1);
        // SAFETY: The tail is an aligned field of the list's first entry, which lives as long as `self`.
        unsafe { AtomicU16::from_ptr(BufRingEntry::tail(list).cast_mut()) }.store(self.tail, Release);
    }

    /// An error means that the ring is of no more use. What it had read has been given to `take`.
    #[inline]
    pub fn receive(
        &mut self,
        sockets: &[UdpSocket],
        most: usize,
        take: &mut impl FnMut(usize, &[u8]),
    ) -> io::Result<usize> {
        let mut count = 0;
        while count < most {
            let Some(completion) = self.ring.completion().next() else {
                if !self.ring.submission().taskrun() && self.ring.submission().is_empty() {
                    break;
                }
                self.ring
                    .submit()
                    .map(drop)
                    .or_else(|why| if why.kind() == io::ErrorKind::Interrupted { Ok(()) } else { Err(why) })?;
                if self.ring.completion().is_empty() {
                    break;
                }
                continue;
            };
            let (place, result) = (completion.user_data() as usize, completion.result());
            if let Some(buffer) = cqueue::buffer_select(completion.flags()) {
                let len = usize::try_from(result).unwrap_or(0).min(MAX_LEN);
                // SAFETY: The range is within one buffer of the mapping, which the kernel has given back with this
                // completion, and will not write again until it is lent.
                take(place, unsafe { std::slice::from_raw_parts(self.start_of(buffer), len) });
                self.lend(buffer);
                count += 1;
            }
            if result < 0 && result != OUT_OF_BUFFERS {
                return Err(io::Error::from_raw_os_error(-result));
            }
            if !cqueue::more(completion.flags()) {
                self.ask(sockets, place)?;
            }
        }
        Ok(count)
    }
}

impl Drop for Ring {
    /// On another thread these fail. The kernel then still writes no buffer, since only a submission runs its work.
    fn drop(&mut self) {
        self.ring.submitter().register_sync_cancel(None, CancelBuilder::any()).ok();
        self.ring.submitter().unregister_buf_ring(GROUP).ok();
    }
}
