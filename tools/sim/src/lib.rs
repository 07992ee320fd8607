//! A simulated BSE exchange that speaks ETI 2.3 and 2.4, for rehearsals and for a strategy's own tests.
//!
//! [`Simulator`] serves it over TCP from one thread. [`Exchange`] is the same exchange without sockets or a clock,
//! for tests that run on fake time from a seed. Both come from a [`Builder`], take faults and operator
//! [`Action`]s, and keep a list of every [`Violation`] of the ETI manual that a participant commits.
//!
//! ```
//! use boltline_sim::{Action, SessionSpec, Simulator};
//!
//! let simulator = Simulator::builder().session(SessionSpec::new(600_100_001)).start()?;
//! let folder = tempfile::tempdir()?;
//! let config = simulator.write_config(folder.path())?;
//! assert!(config.ends_with("boltline.toml"));
//!
//! // Start the strategy on `config`, and then make life hard for it.
//! simulator.act("unknown-result 600100001 processed".parse::<Action>()?)?;
//! assert_eq!(simulator.inspect(|exchange| exchange.violations().len()), 0);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! It follows the manual as we read it. BSE has not certified it, and it was not compared with BSE's system.

#![forbid(unsafe_code)]

mod action;
mod builder;
mod exchange;
mod server;

pub use action::{Account, Action, ActionError, Cancels, RiskMode, Service};
pub use boltline_wire::Interface;
pub use builder::{Builder, Liquidity, SessionSpec, StartError, Throttle};
pub use exchange::{
    BookedOrder, ConnectionId, Exchange, Gateway, OpenOrder, OrderRequest, Output, RequestKind, SessionCounts, Trade,
    Violation,
};
pub use server::{Simulator, TimedOut};
