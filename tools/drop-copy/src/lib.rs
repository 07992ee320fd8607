//! A client, a trade book and a simulator for NSE's capital market drop copy, version 2.1.
//!
//! A [`Client`] signs on, downloads each stream, and stores each trade message before it gives it out as an [`Event`].
//! A [`Book`] turns the day's events into trades and net positions. A [`Follower`] reads the same events from the
//! store, also in another process, and a [`Contact`] says how fresh they are. Neither the events nor the book know a
//! wire format.
//!
//! ```
//! use std::time::Duration;
//!
//! use boltline_drop_copy::sim::Simulator;
//! use boltline_drop_copy::{Book, Client, Config, Event, Qty};
//!
//! let folder = tempfile::tempdir()?;
//! let simulator = Simulator::builder().start()?;
//! simulator.act("buy ASTER 10 1066.05".parse()?)?;
//!
//! let mut client = Client::open(Config::load(simulator.write_config(folder.path())?)?)?;
//! let mut book = Book::new();
//! while book.trades().len() == 0 {
//!     if let Some(Event::Trade(message)) = client.wait(Duration::from_secs(1))? {
//!         book.apply(&message);
//!     }
//! }
//! client.close()?;
//! assert_eq!(book.positions()?[0].net_qty(), Qty::new(10));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod assumed;
mod book;
mod client;
mod config;
mod event;
#[cfg(test)]
mod from_tables;
mod resume;
mod session;
pub mod sim;
mod store;
mod trade;
mod wire;

pub use boltline_base::{Error, ErrorKind, Password, Time};
pub use boltline_market::{Amount, Date, Price, Qty, Side};
pub use book::{Book, NetPosition, Status};
pub use client::{Client, unblock};
pub use config::Config;
pub use event::{DownReason, Event};
pub use store::{Bookmark, Contact, Follower, stored_days};
pub use trade::{BookType, Capacity, Kind, OrderFlags, Trade, TradeMessage};
