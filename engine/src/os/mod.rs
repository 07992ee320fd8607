//! What the engine asks of the operating system: threads, sockets, the clock, and waking.

mod bell;
mod clock;
mod memory;
mod readiness;
mod settings;
mod socket;
mod threads;

pub use bell::Waker;
pub(crate) use bell::{Bell, Parker};
pub(crate) use clock::Clock;
pub(crate) use memory::available_memory;
pub(crate) use readiness::Readiness;
pub(crate) use settings::{lock_memory, raise_this_thread, require_own_cpus, try_settings, would_starve};
pub(crate) use socket::Socket;
pub(crate) use threads::be_nice;
pub(crate) use threads::{Spin, cannot_spawn, pin_this_thread, shed_privileges, touch_the_stack};
