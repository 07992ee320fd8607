//! The memory under a byte ring, and where each part lies in it.

use std::fs::File;
use std::io;
use std::ptr::NonNull;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicU8, AtomicU64};

use memmap2::{MmapOptions, MmapRaw};

use super::{Consumer, MAX_RECORD_BYTES, PREFIX_BYTES, Producer};
use crate::sync;

/// Tail and head are two cache lines apart, because processors fetch lines in pairs.
const POSITION_BYTES: usize = 128;
const SMALLEST_PAGE_BYTES: usize = 4096;

/// The sizes of a byte ring's parts.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    header_bytes: usize,
    capacity: usize,
}

impl Shape {
    /// The largest capacity, and the largest header.
    pub const MAX_BYTES: usize = 1 << 30;

    /// A ring of `capacity` bytes, rounded up to a power of two, behind a header that is its owner's to use.
    /// `None` if either is over [`MAX_BYTES`](Self::MAX_BYTES).
    pub fn new(header_bytes: usize, capacity: usize) -> Option<Self> {
        (header_bytes.max(capacity) <= Self::MAX_BYTES).then(|| Self {
            header_bytes: header_bytes.next_multiple_of(POSITION_BYTES),
            capacity: capacity.next_power_of_two(),
        })
    }

    /// The bytes of records that the ring holds when it is full.
    pub fn capacity(self) -> usize {
        self.capacity
    }

    /// The size of the whole memory.
    pub fn total_bytes(self) -> usize {
        self.data_offset() + self.capacity + self.capacity.min(PREFIX_BYTES + MAX_RECORD_BYTES)
    }

    fn data_offset(self) -> usize {
        self.header_bytes + 2 * POSITION_BYTES
    }
}

#[derive(Debug)]
enum Backing {
    Heap(NonNull<[u64]>),
    Mapped { _mapping: MmapRaw },
}

/// A byte ring's header, positions and records. All zeroes is an empty ring.
#[derive(Debug)]
pub struct Memory {
    /// Aligned to 8, and valid for `shape.total_bytes()`.
    base: NonNull<u8>,
    shape: Shape,
    backing: Backing,
    /// How many of the two ends are alive.
    ends: AtomicU8,
    #[cfg(loom)]
    model: Model,
}

// SAFETY: The memory is owned, and belongs to no thread.
unsafe impl Send for Memory {}
// SAFETY: A shared `Memory` gives out only atomics, and one pair of ends at a time.
unsafe impl Sync for Memory {}

impl Memory {
    /// An empty ring on the heap. Its pages are not touched, so that a large one is cheap to make.
    pub fn heap(shape: Shape) -> Arc<Self> {
        let words = NonNull::from(Box::leak(vec![0u64; shape.total_bytes().div_ceil(8)].into_boxed_slice()));
        Self::new(words.cast(), shape, Backing::Heap(words))
    }

    /// The ring in `file`, whatever state it is in. Every page is touched now, so that no write takes a fault later.
    ///
    /// # Safety
    ///
    /// While the memory lives, nothing else may shorten the file or write to it.
    pub unsafe fn map(file: &File, shape: Shape) -> io::Result<Arc<Self>> {
        if file.metadata()?.len() < shape.total_bytes() as u64 {
            return Err(io::Error::new(io::ErrorKind::UnexpectedEof, "the file is shorter than its ring"));
        }
        let mapping = MmapOptions::new().len(shape.total_bytes()).populate().map_raw(file)?;
        let base = NonNull::new(mapping.as_mut_ptr()).ok_or(io::ErrorKind::AddrNotAvailable)?;
        // Populating maps the pages as if for reading, which can leave a fault for the first write.
        for offset in (0..shape.total_bytes()).step_by(SMALLEST_PAGE_BYTES) {
            // SAFETY: The offset is within the mapping, which the caller promises is ours alone.
            unsafe { base.add(offset).write_volatile(base.add(offset).read_volatile()) };
        }
        Ok(Self::new(base, shape, Backing::Mapped { _mapping: mapping }))
    }

    fn new(base: NonNull<u8>, shape: Shape, backing: Backing) -> Arc<Self> {
        Arc::new(Self {
            base,
            shape,
            backing,
            ends: AtomicU8::new(0),
            #[cfg(loom)]
            model: Model::new(shape),
        })
    }

    /// The owner's header. The ring itself never looks at it.
    #[inline]
    pub fn header(&self) -> &[AtomicU64] {
        // SAFETY: The header is at the aligned start of the memory, and is only ever reached as atomics.
        unsafe { std::slice::from_raw_parts(self.base.cast().as_ptr(), self.shape.header_bytes / 8) }
    }

    /// The ring's two ends, which carry on from where the last pair stopped. `None` while one of those is alive.
    pub fn attach(self: &Arc<Self>) -> Option<(Producer, Consumer)> {
        // Acquire pairs with the drop of the earlier ends.
        self.ends.compare_exchange(0, 2, Acquire, Relaxed).ok()?;
        // SAFETY: The data starts within the memory.
        let data = unsafe { self.base.add(self.shape.data_offset()) };
        let end = || End { memory: Arc::clone(self), data, mask: self.shape.capacity - 1 };
        Some((Producer::new(end()), Consumer::new(end())))
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        if let Backing::Heap(words) = self.backing {
            // SAFETY: This is the box that `heap` leaked, and every end holds the `Memory` alive.
            drop(unsafe { Box::from_raw(words.as_ptr()) });
        }
    }
}

/// One end's hold on the memory, with what its hot path needs close at hand.
#[derive(Debug)]
pub(super) struct End {
    memory: Arc<Memory>,
    data: NonNull<u8>,
    mask: usize,
}

// SAFETY: `data` points into `memory`, which is `Send` and `Sync`.
unsafe impl Send for End {}

impl End {
    pub(super) fn capacity(&self) -> usize {
        self.mask + 1
    }

    /// Where the record at `position` starts. The rest of the data and the overhang follow it.
    #[inline(always)]
    pub(super) fn at(&self, position: u64) -> *mut u8 {
        self.data.as_ptr().wrapping_add(position as usize & self.mask)
    }

    #[inline(always)]
    pub(super) fn tail(&self) -> &sync::AtomicU64 {
        self.position::<0>()
    }

    pub(super) fn head(&self) -> &sync::AtomicU64 {
        self.position::<1>()
    }

    #[cfg(not(loom))]
    #[inline(always)]
    fn position<const INDEX: usize>(&self) -> &AtomicU64 {
        // SAFETY: The two positions lie just before the data, aligned, and are only ever reached as atomics.
        unsafe { self.data.sub((2 - INDEX) * POSITION_BYTES).cast().as_ref() }
    }
}

impl Drop for End {
    fn drop(&mut self) {
        self.memory.ends.fetch_sub(1, Release);
    }
}

/// `loom` cannot see into raw memory, so it gets its own positions, and a cell that stands for each byte.
#[cfg(loom)]
#[derive(Debug)]
struct Model {
    positions: [sync::AtomicU64; 2],
    bytes: Vec<sync::UnsafeCell<()>>,
}

#[cfg(loom)]
impl Model {
    fn new(shape: Shape) -> Self {
        let bytes = (shape.data_offset()..shape.total_bytes()).map(|_| sync::UnsafeCell::new(())).collect();
        Self { positions: Default::default(), bytes }
    }
}

#[cfg(loom)]
impl End {
    fn position<const INDEX: usize>(&self) -> &sync::AtomicU64 {
        &self.memory.model.positions[INDEX]
    }

    pub(super) fn model_write(&self, position: u64, len: usize) {
        self.cells(position, len).iter().for_each(|cell| cell.with_mut(|_| ()));
    }

    pub(super) fn model_read(&self, position: u64, len: usize) {
        self.cells(position, len).iter().for_each(|cell| cell.with(|_| ()));
    }

    fn cells(&self, position: u64, len: usize) -> &[sync::UnsafeCell<()>] {
        &self.memory.model.bytes[position as usize & self.mask..][..len]
    }
}
