//! Files too old to trade on.

use std::fmt;

use crate::Date;

/// A master or price-band file that is not for today.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StaleFile {
    name: String,
    date: Date,
}

impl fmt::Display for StaleFile {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} is dated {}", self.name, self.date)
    }
}
