//! A low-latency order-routing engine for BSE's Enhanced Trading Interface.

pub mod refusal;
pub mod risk;
mod rule;

pub use risk::Limits;
