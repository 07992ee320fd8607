//! A handler for BSE's order-by-order market data, EOBI 1.4.

pub mod eobi;
