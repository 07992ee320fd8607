//! One view, one kill switch and one set of limits for engines on many hosts, through NATS JetStream.
//!
//! An [`Agent`] runs beside each engine. A [`Fleet`] stores what the firm wants, and reads what the agents report. They
//! meet only in the server, so neither waits for the other, and no order waits for either.
//!
//! ```no_run
//! use boltline_fleet::{Config, Fleet};
//!
//! let fleet = Fleet::connect(&Config::load("fleet.toml")?)?;
//! fleet.kill("the price feed is stale")?;
//! for host in fleet.status()?.hosts {
//!     println!("{} has confirmed: {}", host.name, host.switch_confirmed);
//! }
//! # Ok::<(), boltline_fleet::Error>(())
//! ```
//!
//! Every call blocks. Do not make one on a thread that runs async tasks.

#![forbid(unsafe_code)]

mod access;
mod agent;
mod broker;
mod config;
mod fleet;
mod records;
mod report;
mod shares;
mod status;
mod switch;

pub use agent::Agent;
pub use boltline::operator::Totals;
pub use boltline::{Amount, Mode, Qty};
pub use boltline_base::{Error, ErrorKind};
pub use config::Config;
pub use fleet::Fleet;
pub use report::{HostPosition, Report};
pub use shares::Plan;
pub use status::{Host, Position, Status};
pub use switch::Switch;
