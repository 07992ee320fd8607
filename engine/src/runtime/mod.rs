//! The edge: threads, sockets and clocks. The rest of the crate has none of them.

mod bell;
mod clock;
mod driver;
mod engine;
mod premises;
mod socket;
mod threads;

pub use bell::Waker;
pub(crate) use bell::{Bell, Parker};
pub(crate) use clock::Clock;
pub(crate) use driver::Driver;
pub use engine::Engine;
pub(crate) use premises::{Premises, Started};
pub(crate) use threads::{Spin, pin_this_thread};
