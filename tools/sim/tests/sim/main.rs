//! The simulator, driven by hand: each test is named for the rule that it proves.

mod actions;
mod arbitrary;
mod auctions;
mod backtest;
mod desk;
mod feed;
mod feed_faults;
mod feed_server;
mod listener;
mod mass_cancellation;
mod matching;
mod order_types;
mod orders;
mod quotes_and_legs;
mod recovery;
mod requests;
mod risk;
mod server;
mod session;
