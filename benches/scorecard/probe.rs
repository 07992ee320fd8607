//! Watches the engine's edge from outside, so that the engine needs no hooks.
//!
//! This executable defines `send` and `recv`, so the linker gives these to the standard library in place of the C
//! library's. They do what the measurement asks, and then call the C library's `sendto` and `recvfrom`.

use std::ffi::{c_int, c_void};
use std::ptr::null_mut;
use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI32, AtomicU64};

use crossbeam_utils::CachePadded;

use crate::{Result, clock, usage};

/// Whether callgrind's count is toggled as a call begins, and as it ends.
pub struct Toggles {
    on_entry: AtomicBool,
    on_exit: AtomicBool,
}

impl Toggles {
    const fn none() -> Self {
        Self { on_entry: AtomicBool::new(false), on_exit: AtomicBool::new(false) }
    }

    pub fn set(&self, on_entry: bool, on_exit: bool) {
        self.on_entry.store(on_entry, Relaxed);
        self.on_exit.store(on_exit, Relaxed);
    }
}

pub static AT_SEND: Toggles = Toggles::none();
pub static AT_RECV: Toggles = Toggles::none();
/// While this is set, every socket seems empty.
pub static IS_DEAF: AtomicBool = AtomicBool::new(false);
/// How many calls of either kind there have been.
pub static CALLS: AtomicU64 = AtomicU64::new(0);
/// In ticks, when the last `send` began, and when the last `recv` that brought something ended.
pub static SENT_AT: CachePadded<AtomicU64> = CachePadded::new(AtomicU64::new(0));
pub static RECEIVED_AT: CachePadded<AtomicU64> = CachePadded::new(AtomicU64::new(0));
/// When each `send` began, while [`sends_during`] is at work.
static SENDS: Mutex<Vec<u64>> = Mutex::new(Vec::new());
static IS_LISTING: AtomicBool = AtomicBool::new(false);
static LAST_SOCKET: AtomicI32 = AtomicI32::new(-1);

// The two outer functions do nothing else, because what lies outside the toggles is counted against the engine.
#[unsafe(no_mangle)]
unsafe extern "C" fn send(socket: c_int, bytes: *const c_void, len: usize, flags: c_int) -> isize {
    callgrind::toggle_if(&AT_SEND.on_entry);
    // SAFETY: The caller's promises are passed on.
    let sent = unsafe { watched_send(socket, bytes, len, flags) };
    callgrind::toggle_if(&AT_SEND.on_exit);
    sent
}

#[unsafe(no_mangle)]
unsafe extern "C" fn recv(socket: c_int, buffer: *mut c_void, len: usize, flags: c_int) -> isize {
    callgrind::toggle_if(&AT_RECV.on_entry);
    // SAFETY: The caller's promises are passed on.
    let received = unsafe { watched_recv(socket, buffer, len, flags) };
    callgrind::toggle_if(&AT_RECV.on_exit);
    received
}

#[inline(never)]
unsafe fn watched_send(socket: c_int, bytes: *const c_void, len: usize, flags: c_int) -> isize {
    SENT_AT.store(clock::ticks(), Relaxed);
    if IS_LISTING.load(Relaxed) {
        SENDS.lock().iter_mut().for_each(|sends| sends.push(SENT_AT.load(Relaxed)));
    }
    LAST_SOCKET.store(socket, Relaxed);
    CALLS.store(CALLS.load(Relaxed) + 1, Relaxed);
    // SAFETY: With no address, `sendto` is `send`, for which the caller has vouched.
    unsafe { libc::sendto(socket, bytes, len, flags, null_mut(), 0) }
}

#[inline(never)]
unsafe fn watched_recv(socket: c_int, buffer: *mut c_void, len: usize, flags: c_int) -> isize {
    if IS_DEAF.load(Relaxed) {
        // SAFETY: The pointer is to this thread's `errno`.
        unsafe { *libc::__errno_location() = libc::EAGAIN };
        return -1;
    }
    usage::report_if_asked();
    CALLS.store(CALLS.load(Relaxed) + 1, Relaxed);
    // SAFETY: With no address, `recvfrom` is `recv`, for which the caller has vouched.
    let received = unsafe { libc::recvfrom(socket, buffer, len, flags, null_mut(), null_mut()) };
    if received > 0 {
        RECEIVED_AT.store(clock::ticks(), Relaxed);
    }
    received
}

/// Does `work`, and also gives the tick at which each `send` began meanwhile.
pub fn sends_during<T>(work: impl FnOnce() -> T) -> (T, Vec<u64>) {
    IS_LISTING.store(true, Relaxed);
    let done = work();
    IS_LISTING.store(false, Relaxed);
    (done, SENDS.lock().map(|mut sends| std::mem::take(&mut *sends)).unwrap_or_default())
}

/// Sleeps until the socket that was last written to has something to read.
pub fn await_answer() -> Result<()> {
    let mut socket = libc::pollfd { fd: LAST_SOCKET.load(Relaxed), events: libc::POLLIN, revents: 0 };
    // SAFETY: The pointer is to one live entry.
    let ready = unsafe { libc::poll(&raw mut socket, 1, crate::desk::PATIENCE.as_millis() as c_int) };
    if ready == 1 { Ok(()) } else { Err("the responder did not answer".into()) }
}

/// Valgrind's client requests. Outside valgrind they do nothing.
pub mod callgrind {
    use std::sync::atomic::AtomicBool;
    use std::sync::atomic::Ordering::Relaxed;

    pub const IS_SUPPORTED: bool = cfg!(target_arch = "x86_64");

    const BASE: usize = (b'C' as usize) << 24 | (b'T' as usize) << 16;
    const TOGGLE: &[usize; 6] = &[BASE + 2, 0, 0, 0, 0, 0];

    /// Starts or stops counting this thread's instructions. It is out of line because callgrind applies a toggle to the
    /// whole of the basic block that it ends, which would take in the caller's own work.
    #[inline(never)]
    pub fn toggle() {
        request(TOGGLE);
    }

    #[inline(always)]
    pub(super) fn toggle_if(is_wanted: &AtomicBool) {
        if is_wanted.load(Relaxed) {
            request(TOGGLE);
        }
    }

    /// Writes the counts so far to the next numbered file, and starts again from zero.
    pub fn dump() {
        request(&[BASE, 0, 0, 0, 0, 0]);
    }

    #[inline(always)]
    #[cfg_attr(not(target_arch = "x86_64"), expect(unused_variables, reason = "only x86-64's request is written"))]
    fn request(words: &[usize; 6]) {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: The rotations add up to two whole turns and the exchange is with itself, so a processor changes only
        // the flags. Valgrind knows the sequence: it reads six words at `rax`, and may write `rdx`.
        unsafe {
            std::arch::asm!(
                "rol rdi, 3; rol rdi, 13; rol rdi, 61; rol rdi, 51; xchg rbx, rbx",
                in("rax") words.as_ptr(),
                out("rdx") _,
                options(nostack),
            );
        }
    }
}
