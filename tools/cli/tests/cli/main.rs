//! The `boltline` binary, run as a user runs it, against the simulator.

mod support;

mod crash;
mod demo;
mod files;
mod host;
mod journal;
mod market_making;
mod passwords;
mod replay;
mod requests;
mod run;
mod set_up;
