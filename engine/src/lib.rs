//! A low-latency order-routing engine for BSE's Enhanced Trading Interface.

pub mod config;
pub mod dial;
pub mod error;
pub mod refusal;
pub mod risk;
mod rule;
pub mod secret;
pub mod state;

pub use risk::Limits;
