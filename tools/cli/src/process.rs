//! Signals and core dumps, which belong to a program and not to a library.

use std::io;
use std::thread;

use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::failure::{Failure, Result};

/// SIGINT and SIGTERM, caught from the moment that this is made.
pub struct Interrupts(Signals);

impl Interrupts {
    pub fn catch() -> Result<Self> {
        Signals::new([SIGINT, SIGTERM]).map(Self).map_err(Failure::runtime)
    }

    /// Has a thread call `stop` at the first signal. A second one ends the process at once.
    pub fn on_first(mut self, stop: impl FnOnce() + Send + 'static) -> Result {
        let watch = move || {
            let mut signals = self.0.forever();
            signals.next();
            stop();
            signals.for_each(|signal| drop(signal_hook::low_level::emulate_default_handler(signal)));
        };
        thread::Builder::new().name("signals".into()).spawn(watch).map(drop).map_err(Failure::runtime)
    }
}

/// Keeps passwords and session keys out of core dumps. The limit alone does not stop a dump that goes to a pipe.
pub fn forbid_core_dumps() -> Result {
    let none = libc::rlimit { rlim_cur: 0, rlim_max: 0 };
    // SAFETY: `setrlimit` only reads the live value that it is given, and this `prctl` takes no pointer.
    let failed = unsafe {
        libc::setrlimit(libc::RLIMIT_CORE, &raw const none) != 0
            || libc::prctl(libc::PR_SET_DUMPABLE, 0 as libc::c_ulong) != 0
    };
    if failed {
        return Err(Failure::runtime(format_args!("core dumps cannot be disabled: {}", io::Error::last_os_error())));
    }
    Ok(())
}
