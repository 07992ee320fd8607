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
/// How many more messages `recv` may bring, one to a call. At 0 every socket seems empty.
static AUDIBLE: AtomicU64 = AtomicU64::new(EVERYTHING);
const EVERYTHING: u64 = u64::MAX;
/// Whether the count begins with the next message that `recv` brings, and whether it ends at the next `send`.
static STARTS_AT_MESSAGE: AtomicBool = AtomicBool::new(false);
static ENDS_AT_SEND: AtomicBool = AtomicBool::new(false);
pub static SEND_CALLS: AtomicU64 = AtomicU64::new(0);
/// How many calls of either kind there have been.
pub static CALLS: AtomicU64 = AtomicU64::new(0);
/// In ticks, when the last `send` began.
static SENT_AT: CachePadded<AtomicU64> = CachePadded::new(AtomicU64::new(0));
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
    if ENDS_AT_SEND.load(Relaxed) {
        ENDS_AT_SEND.store(false, Relaxed);
        [&AT_SEND, &AT_RECV].iter().for_each(|call| call.set(false, false));
        AUDIBLE.store(EVERYTHING, Relaxed);
    }
    LAST_SOCKET.store(socket, Relaxed);
    SEND_CALLS.store(SEND_CALLS.load(Relaxed) + 1, Relaxed);
    CALLS.store(CALLS.load(Relaxed) + 1, Relaxed);
    // SAFETY: With no address, `sendto` is `send`, for which the caller has vouched.
    unsafe { libc::sendto(socket, bytes, len, flags, null_mut(), 0) }
}

#[inline(never)]
unsafe fn watched_recv(socket: c_int, buffer: *mut c_void, len: usize, flags: c_int) -> isize {
    let audible = AUDIBLE.load(Relaxed);
    let len = match audible {
        EVERYTHING => Some(len),
        0 => None,
        _ => next_message_len(socket).map(|message_len| message_len.min(len)),
    };
    let Some(len) = len else {
        // SAFETY: The pointer is to this thread's `errno`.
        unsafe { *libc::__errno_location() = libc::EAGAIN };
        return -1;
    };
    usage::report_if_asked();
    CALLS.store(CALLS.load(Relaxed) + 1, Relaxed);
    // SAFETY: With no address, `recvfrom` is `recv`, for which the caller has vouched.
    let received = unsafe { libc::recvfrom(socket, buffer, len, flags, null_mut(), null_mut()) };
    if received > 0 && audible != EVERYTHING {
        AUDIBLE.store(audible - 1, Relaxed);
        if STARTS_AT_MESSAGE.swap(false, Relaxed) {
            AT_RECV.set(true, true);
        }
    }
    received
}

/// The BodyLen of the message that waits in the socket. It is never encrypted.
fn next_message_len(socket: c_int) -> Option<usize> {
    let (mut len, flags) = ([0_u8; 4], libc::MSG_PEEK | libc::MSG_DONTWAIT);
    // SAFETY: The pointer and the length are those of a live array.
    let peeked = unsafe { libc::recvfrom(socket, len.as_mut_ptr().cast(), len.len(), flags, null_mut(), null_mut()) };
    (peeked == len.len() as isize).then(|| u32::from_le_bytes(len) as usize)
}

/// Does `work`, during which the sockets bring only this many messages.
pub fn hearing<T>(messages: u64, work: impl FnOnce() -> T) -> T {
    AUDIBLE.store(messages, Relaxed);
    let done = work();
    AUDIBLE.store(EVERYTHING, Relaxed);
    done
}

/// A busy-polling thread finds the socket empty on nearly every turn, so that is where its timers run.
pub fn deaf<T>(turn: impl FnOnce() -> T) -> T {
    hearing(0, turn)
}

/// Does `work`, which starts callgrind's count. The first `send` stops it.
#[inline(always)]
pub fn counting_until_send(work: impl FnOnce() -> Result<()>) -> Result<()> {
    AT_SEND.set(true, false);
    ENDS_AT_SEND.store(true, Relaxed);
    work()?;
    if ENDS_AT_SEND.load(Relaxed) { Err("nothing was sent".into()) } else { Ok(()) }
}

/// Counts from the `recv` that brings one message until the first `send`, less any other `recv` in between.
pub fn counting_from_message_until_send(work: impl FnOnce() -> Result<()>) -> Result<()> {
    STARTS_AT_MESSAGE.store(true, Relaxed);
    hearing(1, || counting_until_send(work))?;
    if STARTS_AT_MESSAGE.load(Relaxed) { Err("no message came before the `send`".into()) } else { Ok(()) }
}

/// The nanoseconds from the tick `start` until the last `send` began.
pub fn ns_to_send_since(start: u64) -> Result<f64> {
    Ok(clock::ns(SENT_AT.load(Relaxed).checked_sub(start).ok_or("the order's `send` was not seen")?))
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

    /// Ends the faster running of `--instr-atstart=no`, under which nothing can be counted.
    pub fn instrument() {
        request(&[BASE + 4, 0, 0, 0, 0, 0]);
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
