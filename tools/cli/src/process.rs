//! What belongs to a process and not to a library: signals, core dumps and the time that it started.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::time::{Duration, SystemTime};
use std::{io, thread};

use boltline::Event;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::iterator::Signals;

use crate::failure::{Failure, Result};

/// SIGINT and SIGTERM, caught from the moment that this is made.
pub struct Interrupts(Signals);

/// Whether one of them has come.
pub struct Interrupted(Arc<AtomicBool>);

impl Interrupted {
    pub fn is_set(&self) -> bool {
        self.0.load(Acquire)
    }
}

impl Interrupts {
    pub fn catch() -> Result<Self> {
        Signals::new([SIGINT, SIGTERM]).map(Self).map_err(Failure::runtime)
    }

    /// Has a thread set the flag and call `wake` at the first signal. A second one ends the process at once.
    pub fn on_first(mut self, wake: impl FnOnce() + Send + 'static) -> Result<Interrupted> {
        let flag = Arc::new(AtomicBool::new(false));
        let interrupted = Interrupted(flag.clone());
        let watch = move || {
            let mut signals = self.0.forever();
            signals.next();
            flag.store(true, Release);
            wake();
            signals.for_each(|signal| drop(signal_hook::low_level::emulate_default_handler(signal)));
        };
        thread::Builder::new().name("signals".into()).spawn(watch).map(|_| interrupted).map_err(Failure::runtime)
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

/// A background job that reads its terminal is stopped. After this, the read fails instead.
pub fn keep_running_in_the_background() {
    // SAFETY: ignoring a signal installs no code of ours.
    unsafe { libc::signal(libc::SIGTTIN, libc::SIG_IGN) };
}

/// A moment just before an engine starts, which tells its own events from those that earlier runs left in the journal.
#[derive(Clone, Copy)]
pub struct Start(SystemTime);

impl Start {
    pub fn now() -> Self {
        Self(SystemTime::now())
    }

    pub fn precedes(self, event: &Event) -> bool {
        self.0 <= SystemTime::UNIX_EPOCH + Duration::from_nanos(event.time_ns())
    }
}
