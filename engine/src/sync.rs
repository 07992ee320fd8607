//! Locking.

use std::sync::{Mutex, MutexGuard, PoisonError};

/// A thread that has panicked must not stop the others from cancelling, so its poison is ignored.
#[inline(always)]
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
