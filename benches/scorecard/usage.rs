//! The session thread's allocations and page faults. That thread is known by its calling `recv`, in either runtime.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU64};
use std::time::Instant;

use crate::Result;
use crate::desk::{Desk, PATIENCE};

thread_local! {
    static ALLOCATIONS: Cell<u64> = const { Cell::new(0) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn count() {
    ALLOCATIONS.set(ALLOCATIONS.get() + 1);
}

// SAFETY: Every call goes on to the system's allocator as it came, and counting allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count();
        // SAFETY: The caller's promises are passed on.
        unsafe { System.alloc(layout) }
    }

    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        count();
        // SAFETY: The caller's promises are passed on.
        unsafe { System.alloc_zeroed(layout) }
    }

    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        count();
        // SAFETY: The caller's promises are passed on.
        unsafe { System.realloc(block, layout, size) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: The caller's promises are passed on.
        unsafe { System.dealloc(block, layout) }
    }
}

static IS_ASKED: AtomicBool = AtomicBool::new(false);
static REPORT: [AtomicU64; 2] = [const { AtomicU64::new(0) }; 2];

#[inline]
pub fn report_if_asked() {
    if IS_ASKED.load(Relaxed) {
        // SAFETY: The struct is plain integers, for which zero is a value.
        let mut usage: libc::rusage = unsafe { std::mem::zeroed() };
        // SAFETY: The pointer is to a live struct.
        unsafe { libc::getrusage(libc::RUSAGE_THREAD, &raw mut usage) };
        REPORT[0].store(ALLOCATIONS.get(), Relaxed);
        REPORT[1].store((usage.ru_minflt + usage.ru_majflt) as u64, Relaxed);
        IS_ASKED.store(false, Release);
    }
}

/// Its allocations and its page faults so far. The desk must have no event to come.
pub fn of_session_thread(desk: &mut Desk) -> Result<[u64; 2]> {
    let start = Instant::now();
    IS_ASKED.store(true, Relaxed);
    while IS_ASKED.load(Acquire) {
        if start.elapsed() > PATIENCE {
            return Err("no thread calls `recv`".into());
        }
        desk.idle_turn()?;
        std::thread::yield_now();
    }
    Ok(REPORT.each_ref().map(|count| count.load(Relaxed)))
}
