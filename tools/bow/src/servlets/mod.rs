//! A typed request for each of the 65 servlets, for [`Client::call`](crate::Client::call).
//!
//! ```
//! use boltline_bow::servlets::ListTopGainer;
//! use boltline_bow::{Exchange, Form};
//!
//! let form = Form::from(ListTopGainer::new().exchange(Exchange::Bse).top(5));
//! assert!(form.encode("KEY")?.starts_with("TGEXID=1&TGMarket=0&TGSegmentId=0&Group=&Top=5&"));
//! # Ok::<(), boltline_bow::Error>(())
//! ```
//!
//! A filter that is not set matches everything. A `segment` is one of the numbers in section 1.1.206, and a `strike` is
//! times 100, or 10,000 for currency. [`Form::set`](crate::Form::set) reaches the parameters that have no method.

#[macro_use]
mod declare;

mod accounts;
mod instruments;
mod market;
mod orders;
mod positions;
mod watches;

pub use accounts::*;
pub use instruments::*;
pub use market::*;
pub use orders::*;
pub use positions::*;
pub use watches::*;

use crate::form::Servlet;

/// Every servlet.
pub fn all() -> impl Iterator<Item = &'static Servlet> {
    [accounts::ALL, orders::ALL, positions::ALL, watches::ALL, market::ALL, instruments::ALL]
        .into_iter()
        .flatten()
        .copied()
}

/// The servlet of this name, in any letter case.
pub fn find(name: &str) -> Option<&'static Servlet> {
    all().find(|servlet| servlet.name.eq_ignore_ascii_case(name))
}
