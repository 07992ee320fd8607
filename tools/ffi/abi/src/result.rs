//! What a call returns, the text that goes with it, and the barrier that no panic passes.

use std::any::Any;
use std::cell::RefCell;
use std::ffi::c_char;
use std::fmt::{self, Display, Write};
use std::panic::{AssertUnwindSafe, catch_unwind};

use boltline::{Error, ErrorKind, SendError};

/// What a call returns. Errors are negative, and each leaves a sentence in `boltline_last_error`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct BoltlineResult(i32);

impl BoltlineResult {
    /// Done. For a request, an event says what became of it.
    pub const OK: Self = Self(0);
    /// There is no event, or the index is past the last item.
    pub const NONE: Self = Self(1);
    /// The ring to the session is full. Nothing was sent, and no event will follow.
    pub const FULL: Self = Self(-1);
    /// The engine has stopped, or is stopping. Nothing was sent.
    pub const CLOSED: Self = Self(-2);
    /// A null pointer, a wrong `size`, or a value that means nothing. Nothing was done.
    pub const INVALID: Self = Self(-3);
    /// There is no such session, profile or instrument, or the book is not watched.
    pub const NOT_FOUND: Self = Self(-4);
    /// The configuration or an input file is wrong.
    pub const CONFIG: Self = Self(-5);
    /// Something failed at run time, such as the disk or the lock on the state folder.
    pub const RUNTIME: Self = Self(-6);
    /// A fault in Boltline. A router that has had one does nothing more: free it.
    pub const PANIC: Self = Self(-7);

    /// Makes `text` the thread's last error.
    #[cold]
    #[inline(never)]
    pub(crate) fn because(self, text: impl Display) -> Self {
        LAST_ERROR.with_borrow_mut(|sentence| sentence.len = 0);
        self.adding(text)
    }

    /// Says which element of an array the last error is about.
    #[cold]
    pub(crate) fn within(self, array: &str, index: usize) -> Self {
        self.adding(format_args!(", in {array}[{index}]"))
    }

    fn adding(self, text: impl Display) -> Self {
        // A sentence that is too long is cut short, which is no error.
        LAST_ERROR.with_borrow_mut(|sentence| write!(sentence, "{text}").ok());
        // If callers knew the value, they would save a register to hold it across this call, even when nothing fails.
        std::hint::black_box(self)
    }
}

impl From<SendError> for BoltlineResult {
    #[cold]
    #[inline(never)]
    fn from(error: SendError) -> Self {
        if error == SendError::Full { Self::FULL } else { Self::CLOSED }.because(error)
    }
}

impl From<Error> for BoltlineResult {
    fn from(error: Error) -> Self {
        if error.kind() == ErrorKind::Config { Self::CONFIG } else { Self::RUNTIME }.because(error)
    }
}

/// Anything but `OK` is an `Err`.
pub(crate) type Outcome<T = ()> = Result<T, BoltlineResult>;

#[cold]
pub(crate) fn invalid(text: impl Display) -> BoltlineResult {
    BoltlineResult::INVALID.because(text)
}

/// Runs the body of an exported function.
#[inline(always)]
pub(crate) fn guard(body: impl FnOnce() -> Outcome) -> BoltlineResult {
    catch(body).unwrap_or_else(panicked)
}

#[inline(always)]
pub(crate) fn catch(body: impl FnOnce() -> Outcome) -> std::thread::Result<BoltlineResult> {
    catch_unwind(AssertUnwindSafe(|| body().err().unwrap_or(BoltlineResult::OK)))
}

#[cold]
pub(crate) fn panicked(payload: Box<dyn Any + Send>) -> BoltlineResult {
    let text = payload.downcast_ref::<&str>().copied().or_else(|| payload.downcast_ref::<String>().map(String::as_str));
    BoltlineResult::PANIC.because(format_args!("a fault in Boltline: {}", text.unwrap_or_default().escape_debug()))
}

/// Drops a handle, which may have threads to stop and files to close.
pub(crate) fn free<T>(handle: Option<Box<T>>) {
    guard(|| {
        drop(handle);
        Ok(())
    });
}

const SENTENCE_BYTES: usize = 2048;

/// A C string of fixed size, so that `FULL` allocates nothing, and a thread that is ending can still report an error.
struct Sentence {
    bytes: [u8; SENTENCE_BYTES],
    len: usize,
}

thread_local! {
    static LAST_ERROR: RefCell<Sentence> = const { RefCell::new(Sentence { bytes: [0; SENTENCE_BYTES], len: 0 }) };
}

impl Write for Sentence {
    fn write_str(&mut self, text: &str) -> fmt::Result {
        let fits = text.floor_char_boundary(SENTENCE_BYTES - 1 - self.len);
        self.bytes[self.len..][..fits].copy_from_slice(&text.as_bytes()[..fits]);
        self.len += fits;
        self.bytes[self.len] = 0;
        if fits == text.len() { Ok(()) } else { Err(fmt::Error) }
    }
}

/// Why this thread's last failed call failed, as one printable line. It is never null, and the thread's next error
/// overwrites it.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_last_error() -> *const c_char {
    LAST_ERROR.with_borrow(|sentence| sentence.bytes.as_ptr().cast())
}

/// A result's name, such as "full". It is never null, and lasts for ever.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_result_name(result: BoltlineResult) -> *const c_char {
    let name = match result {
        BoltlineResult::OK => c"ok",
        BoltlineResult::NONE => c"none",
        BoltlineResult::FULL => c"full",
        BoltlineResult::CLOSED => c"closed",
        BoltlineResult::INVALID => c"invalid",
        BoltlineResult::NOT_FOUND => c"not_found",
        BoltlineResult::CONFIG => c"config",
        BoltlineResult::RUNTIME => c"runtime",
        BoltlineResult::PANIC => c"panic",
        _ => c"unknown",
    };
    name.as_ptr()
}

/// The library's release, such as "0.1.0".
#[unsafe(no_mangle)]
pub extern "C" fn boltline_version() -> *const c_char {
    concat!(env!("CARGO_PKG_VERSION"), "\0").as_ptr().cast()
}
