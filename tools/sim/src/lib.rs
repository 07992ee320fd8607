//! A simulated BSE exchange that speaks ETI 2.3 and 2.4, for rehearsals and for a strategy's own tests.
//!
//! A [`Builder`] starts a [`Simulator`], which serves it over TCP from one thread and takes faults and operator
//! [`Action`]s. A test looks at its [`Exchange`]: the orders, the trades, and every [`Violation`] of the ETI manual
//! that a participant has committed. With [`Builder::feed`] it also publishes its books as EOBI, over UDP.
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
//! A [`Backtest`] joins the same exchange to the real engine on fake time, with no socket and no thread.
//!
//! It follows the manual as we read it. BSE has not certified it, and it was not compared with BSE's system.
//!
//! Items that this reference does not show are for Boltline's own tests, and may change in any release.

#![forbid(unsafe_code)]

mod action;
mod backtest;
mod builder;
mod exchange;
mod feed;
mod interface;
mod server;

pub use action::{Account, Action, ActionError, Cancels, RiskMode, Service, TradingPhase};
pub use backtest::{Backtest, BacktestBuilder, Fill, Outcome, Point, Position, ThrottleUse};
pub use boltline_market::{InstrumentId, Instruments, MasterError, Price, Qty, Segment, Side};
pub use builder::{Builder, Liquidity, SessionSpec, StartError, Throttle};
pub use exchange::{
    Book, BookLevel, BookOrder, BookedOrder, Exchange, Gateway, OpenOrder, OrderRequest, Replayed, RequestKind,
    SessionCounts, Trade, Violation,
};
#[doc(hidden)]
pub use exchange::{ConnectionId, Output};
#[doc(hidden)]
pub use feed::Datagram;
pub use feed::{FeedAddresses, FeedChannel, FeedLine, FeedLines};
pub use interface::Interface;
pub use server::{Simulator, TimedOut};
