//! The `boltline` binary, run as a user runs it, against the simulator.

mod support;

mod demo;
mod files;
mod host;
mod passwords;
mod requests;
mod run;
mod set_up;
