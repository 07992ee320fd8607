//! A client and a simulator for BSE's shortage auction over IML.
//!
//! A [`Client`] logs on, follows the day's auctions, checks each offer, and writes it to disk before sending it. After
//! an outage or a crash it learns from the exchange what became of an offer, and never sends it a second time.
//! [`sim`] is an exchange to rehearse on. No exchange has certified either.
//!
//! ```
//! use boltline_auction::sim::{Action, Simulator};
//! use boltline_auction::{Client, Config, NewOffer, Outcome, Price, Qty};
//!
//! let (simulator, folder) = (Simulator::builder().start()?, tempfile::tempdir()?);
//! simulator.act(Action::Next)?; // Session 41
//! simulator.act(Action::Next)?; // Session 42, offer entry
//!
//! let mut client = Client::open(Config::load(simulator.write_config(folder.path())?)?)?;
//! client.ready()?;
//! let offer = NewOffer::new("ASTER", Qty::new(100), Price::rupees(1000), "C0001");
//! assert!(matches!(client.call(offer.clone())?, Outcome::Accepted { .. }));
//! assert!(matches!(client.call(offer)?, Outcome::Duplicate { .. }));
//! client.close()?;
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```
//!
//! A § in these pages is a section of BSE's document on the auction.

#![forbid(unsafe_code)]

mod client;
mod config;
mod event;
mod offer_file;
mod participant;
mod records;
mod request;
pub mod sim;
mod wire;

pub use boltline_base::{Error, ErrorKind, Password, Time};
pub use boltline_market::{Date, Price, Qty};
pub use client::{Client, KeptTrade, Listener, change_password, kept_trades, unblock};
pub use config::Config;
pub use event::{DownReason, Event, Outcome, Refusal};
pub use offer_file::{OfferFile, OfferRow, read_offers};
pub use records::{Auction, Level, Offer, OfferId, Picture, Scrip, Session, Trade};
pub use request::{NewOffer, Request, RequestId, Update};

/// Property tests try the same cases at every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}
