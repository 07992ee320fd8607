//! A low-latency order-routing engine for BSE's Enhanced Trading Interface (ETI).
//!
//! A strategy gives orders to a [`Router`] and reads [`Event`]s from it. The engine logs on, checks every order against
//! the risk limits and the exchange's throttle, journals it before it is sent, and recovers from outages and crashes.
//!
//! ```no_run
//! use std::time::Duration;
//!
//! use boltline::{Config, Engine, EventKind, Order, Price, Qty};
//!
//! let engine = Engine::start(Config::load("boltline.toml")?)?;
//! let mut router = engine.router("main")?;
//! while let Some(event) = router.wait(Duration::from_secs(10)) {
//!     match event.kind() {
//!         EventKind::Ready { .. } => router.place(Order::buy(1, 500112, Qty::new(10), Price::paise(106_605)))?,
//!         EventKind::Fill { qty, price, .. } => println!("bought {qty} at {price}"),
//!         other => println!("{other:?}"),
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! [`Engine`] gives each session a thread. [`Router::inline`] drives the sessions on the strategy's own.
//! [`Router::attach`] joins an engine that is running in another process.
//!
//! The engine's log is `tracing` events. With the `log` feature, the configuration's `[log]` table sends them to standard
//! error, for a program that has no subscriber of its own.
//!
//! What this reference shows keeps working in later releases. Hidden items and the `internal` feature are for Boltline's
//! own tools, and may change.

mod as_text;
mod assembly;
mod attach;
mod channel;
mod check;
mod checkpoint;
mod client;
mod coded;
mod command;
mod config;
mod connect;
mod control;
mod ends;
mod engine;
mod eti;
mod event;
pub mod journal;
mod latency;
mod ledger;
mod log;
mod market_data;
pub mod operator;
mod os;
mod overview;
mod record;
mod refusal;
mod request;
mod risk;
mod router;
mod rule;
mod runtime;
mod saving;
mod session;
mod shared;
#[cfg(feature = "internal")]
#[doc(hidden)]
pub mod simulation;
mod state;
mod status;
mod sync;
mod table;

pub use boltline_base::{Error, ErrorKind, Password};
pub use boltline_feed::{Book, Level, OwnOrder, Phase};
pub use boltline_market::{
    Amount, ComplexKind, Date, Delta, Instrument, InstrumentError, InstrumentId, Instruments, Leg, MasterError,
    Multiplier, OptionType, ParseError, Price, Qty, Segment, Side, StaleFile, Untradable, today,
};
pub use client::ClientCode;
pub use command::Cmd;
#[cfg(feature = "internal")]
#[doc(hidden)]
pub use config::FeedConfig;
pub use config::{Broadcast, Config, Environment, Idle, ProfileHandle};
pub use control::Control;
pub use ends::SendError;
pub use engine::Engine;
pub use event::{
    Alarm, CancelReason, CorrectionCause, DisarmReason, DownReason, Event, EventKind, Execution, Mode, Text,
};
pub use latency::{Histogram, Latency, Stage};
pub use os::Waker;
pub use refusal::{Figure, Reason, Refusal, Scope};
pub use request::{
    ArmedOrder, Declaration, Lending, MassCancel, MassQuote, MultiLeg, Order, OrderLeg, OrderType, Quote, QuoteSize,
    Replace, Selection, SelfTrade, Service, SessionHandle, TimeInForce, Trigger, Watch,
};
pub use risk::Limits;
#[cfg(feature = "internal")]
#[doc(hidden)]
pub use router::Receipts;
pub use router::{Router, Throttle};
pub use state::unblock;
pub use status::{OpenOrder, Status};

/// The exchange's broadcasts and answers, as [`EventKind`] carries them.
pub mod broadcast {
    pub use crate::event::{
        CollateralAlert, DebtQuote, GapFill, ListedSession, Listener, MassCancellationEvent, News, RiskNotification,
        ServiceAvailability, SessionList, Trade, TradeEnhancement, TradingSessionEvent,
    };
}

#[cfg(doctest)]
#[doc = include_str!("../../README.md")]
struct Readme;
