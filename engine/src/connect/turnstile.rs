//! Lets the sessions that share a trader try its password one at a time, so that a wrong one is tried once.

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};

#[derive(Debug, Default)]
pub(crate) struct Turnstile {
    is_busy: AtomicBool,
    version: AtomicU32,
}

impl Turnstile {
    /// Rises whenever the password may have been refused or replaced. Read it just before the password.
    pub fn version(&self) -> u32 {
        self.version.load(Acquire)
    }

    /// `None` while another session has its turn.
    pub fn enter(self: &Arc<Self>) -> Option<Turn> {
        (!self.is_busy.swap(true, AcqRel)).then(|| Turn { turnstile: self.clone(), password_holds: false })
    }
}

/// One session's turn. Dropping it has the other sessions read the password again, so keep it until any mark is saved.
#[derive(Debug)]
pub(crate) struct Turn {
    turnstile: Arc<Turnstile>,
    password_holds: bool,
}

impl Turn {
    /// Ends the turn, with the password as good as it was.
    pub fn pass_on(mut self) {
        self.password_holds = true;
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        self.turnstile.version.fetch_add((!self.password_holds).into(), Release);
        self.turnstile.is_busy.store(false, Release);
    }
}
