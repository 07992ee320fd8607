//! A `nats-server` of one's own on loopback, for the fleet's demo, its tests and its measurement.
//!
//! **Internal to Boltline.** This crate's API may change in any release.

#![forbid(unsafe_code)]

mod server;
mod streams;

pub use server::Server;
