//! Watches and controls an engine from another process, through the socket in its state folder.
//!
//! Every engine listens there, in either runtime. `boltline ctl` and `boltline top` are built on this.
//!
//! ```no_run
//! use boltline::operator::Operator;
//!
//! let operator = Operator::of_config("boltline.toml")?;
//! let overview = operator.status()?;
//! if overview.sessions.iter().any(|session| !session.responding) {
//!     operator.kill()?;
//! }
//! # Ok::<(), boltline::Error>(())
//! ```

mod activity;
mod client;
mod log;
mod metrics;
mod overview;
mod protocol;
mod server;
mod services;
mod station;
#[cfg(feature = "log")]
mod subscriber;
mod survey;
mod systemd;

pub(crate) use activity::{Activity, Recorder};
pub use client::{Halt, Operator};
pub(crate) use log::Notice;
pub use overview::{
    Counts, Fill, LinkState, Order, Outage, Overview, PasswordAge, Percentiles, Position, Refusal, Session, Strategy,
};
pub use protocol::{Filter, Reloaded};
pub(crate) use services::{Listeners, Services};
#[cfg(feature = "log")]
pub(crate) use subscriber::log_to_stderr;

pub use crate::risk::Totals;
