//! The edge: threads, sockets and clocks. The rest of the crate has none of them.

mod bell;
mod clock;
mod driver;
mod engine;
mod host;
mod premises;
mod socket;
mod threads;

pub use bell::Waker;
pub(crate) use bell::{Bell, Parker};
pub(crate) use clock::Clock;
pub(crate) use driver::Driver;
pub use engine::Engine;
pub(crate) use host::{open_inline, try_settings};
pub(crate) use premises::{Premises, Started};
pub(crate) use threads::Spin;
