//! A client and a simulator for BSE's BOLTPlusOnWeb (BOW), version 1.0.4. Numbers such as 1.1.45 are its sections.
//!
//! A [`Client`] calls the [`servlets`]. A [`Trader`] adds both gateways and a [`Book`], a [`Canceller`] only
//! cancels, and a [`Feed`] gives quotes alone. [`Master`] reads the instruments. Forms, replies, messages and the book
//! do no I/O.
//!
//! ```
//! use boltline_bow::sim::{self, Simulator};
//! use boltline_bow::{Client, Config, Order, Outcome, Password, Price, Qty, Route, Side, Trader};
//!
//! let (simulator, folder) = (Simulator::builder().start()?, tempfile::tempdir()?);
//! let mut client = Client::open(Config::load(simulator.write_config(folder.path())?)?)?;
//! client.log_in()?;
//! client.request_otp()?;
//! client.confirm_otp(&Password::new(sim::OTP)?)?;
//!
//! let share = client.master()?.with_symbol("ASTER")?[0].key();
//! let mut trader = Trader::connect(client)?;
//! let outcome = trader.place(&Order::limit(share, Side::Buy, Qty::new(10), Price::rupees(990)), Route::Tcp)?;
//! assert!(matches!(outcome, Outcome::Confirmed(order) if order.leaves() == Qty::new(10)));
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod account;
mod assumed;
mod awaited;
mod book;
mod client;
mod config;
mod decimal;
mod entry;
mod event;
mod feed;
mod field;
mod form;
mod framer;
mod http;
mod ids;
mod instrument;
mod limits;
mod links;
mod master;
mod message;
mod order;
pub mod records;
pub mod replies;
mod reply;
mod row;
pub mod servlets;
mod session;
pub mod sim;
mod trader;

pub use account::Account;
pub use awaited::Outcome;
pub use boltline_base::{Error, ErrorKind, Password};
pub use boltline_market::{Date, Price, Qty, Side};
pub use book::{Book, Booked, Fill, State};
pub use client::Client;
pub use config::Config;
pub use decimal::Decimal;
pub use event::{Event, Gateway, Subscription};
pub use feed::Feed;
pub use field::Value;
pub use form::{Form, Request, Servlet};
pub use ids::{Exchange, Key, Market, Product};
pub use instrument::Instrument;
pub use master::Master;
pub use message::Message;
pub use order::{Change, Order, Route, TimeInForce};
pub use reply::{CallError, Reply};
pub use row::Row;
pub use trader::{Canceller, Trader};
