//! Pre-trade risk controls.

mod limits;
mod table;

pub use limits::Limits;
