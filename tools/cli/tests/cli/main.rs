//! The `boltline` binary, run as a user runs it, against the simulator.

mod support;

mod auction;
mod backtest;
mod bids;
mod bow;
mod captures;
mod crash;
mod ctl;
mod demo;
mod drop_copy;
mod feed;
mod files;
mod fleet;
mod help;
mod host;
mod journal;
mod market_making;
mod passwords;
mod replay;
mod requests;
mod run;
mod run_market;
mod service;
mod set_up;
mod top;
