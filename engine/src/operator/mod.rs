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

mod books;
mod client;
mod metrics;
mod protocol;
mod reload;
mod server;
mod services;
mod station;
mod survey;
mod systemd;

pub use crate::overview::{
    Client, Counts, Day, Exit, Feed, Fill, Flattening, Group, LinkState, Order, Outage, Overview, PasswordAge,
    Percentiles, Position, Rearmed, Refusal, Session, Strategy,
};
pub use boltline_feed::{Counters as FeedCounters, LineCounters};
pub use client::{Halt, Operator};
pub use protocol::{Filter, Reloaded};
pub(crate) use services::{Listeners, Services};

pub use crate::risk::Totals;
