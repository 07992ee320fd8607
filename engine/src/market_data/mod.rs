//! Joins the feed's handler to the engine. `docs/market-data.md` has the design.
//!
//! ```text
//! sockets -- FeedDriver -- MarketData --+-- each instrument's `Market`, which the limits and armed orders read
//!                              ^        +-- each strategy's board of the books that it watches
//!                              +-- a ring from each session, of the orders that are ours
//! ```
//!
//! [`MarketData`] has no socket and no clock. Nothing that it does waits for a strategy.

mod board;
mod driver;
mod hub;
mod subscribers;

pub(crate) use board::{BoardReader, BoardWriter, News, board_words};
pub(crate) use driver::{FeedCaller, FeedDriver, FeedThread, Sockets};
pub(crate) use hub::{Answer, Ask, MarketData};
