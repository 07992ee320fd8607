//! What the clerk knows that the file does not say.

use std::io::Read;
use std::sync::Arc;

use crate::accepted::Accepted;
use crate::{Amount, Error, Price};

/// The terms of an issue, and how to read a spreadsheet. Each term fills a spreadsheet's empty cells, and is checked
/// against every bid.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) symbol: Option<String>,
    pub(crate) series: Option<String>,
    rates: Vec<(Option<String>, Price)>,
    maxima: Vec<(Option<String>, Amount)>,
    pub(crate) first_application: Option<u64>,
    pub(crate) sheet: Option<String>,
    pub(crate) accepted: Option<Arc<Accepted>>,
}

impl Options {
    /// No terms.
    pub fn new() -> Self {
        Self::default()
    }

    /// The security of every bid.
    pub fn symbol(self, symbol: &str) -> Self {
        Self { symbol: Some(symbol.to_ascii_uppercase()), ..self }
    }

    /// The series of every bid.
    pub fn series(self, series: &str) -> Self {
        Self { series: Some(series.to_ascii_uppercase()), ..self }
    }

    /// The price that NSE announced for one security, or with `None` for all the others.
    pub fn rate(mut self, symbol: Option<&str>, rate: Price) -> Self {
        self.rates.push((symbol.map(str::to_owned), rate));
        self
    }

    /// The largest face value that one bid may have, for one security or with `None` for all the others.
    pub fn max(mut self, symbol: Option<&str>, face_value: Amount) -> Self {
        self.maxima.push((symbol.map(str::to_owned), face_value));
        self
    }

    /// In a uniform file, numbers the new bids that have no application number, counting up from `first`.
    pub fn first_application(self, first: u64) -> Self {
        Self { first_application: Some(first), ..self }
    }

    /// The sheet to read, in a workbook that has bids on several.
    pub fn sheet(self, name: &str) -> Self {
        Self { sheet: Some(name.to_owned()), ..self }
    }

    /// Reads one of NSE's success files. A spreadsheet's row with an order number then takes its empty cells from that
    /// order, and must agree with it. If a bid was modified twice, add the later file last.
    pub fn success_file(mut self, source: impl Read, name: &str) -> Result<Self, Error> {
        Arc::make_mut(self.accepted.get_or_insert_default()).add(source, name).map(|()| self)
    }

    pub(crate) fn has_rates(&self) -> bool {
        !self.rates.is_empty()
    }

    pub(crate) fn rate_of(&self, symbol: &str) -> Option<Price> {
        term_of(&self.rates, symbol)
    }

    pub(crate) fn max_of(&self, symbol: &str) -> Option<Amount> {
        term_of(&self.maxima, symbol)
    }
}

fn term_of<T: Copy>(terms: &[(Option<String>, T)], symbol: &str) -> Option<T> {
    let own = terms.iter().rfind(|term| term.0.as_ref().is_some_and(|name| name.eq_ignore_ascii_case(symbol)));
    own.or_else(|| terms.iter().rfind(|term| term.0.is_none())).map(|term| term.1)
}
