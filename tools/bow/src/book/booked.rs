//! One order of the book.

use std::fmt;

use boltline_market::{Price, Qty, Side};
use serde::Serialize;

use crate::ids::Key;
use crate::records::OrderRow;

/// How an order stands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum State {
    /// Some of it is pending.
    Open,
    /// All of it has traded.
    Filled,
    /// The rest of it is gone.
    Cancelled,
    /// It never reached the market.
    Rejected,
}

impl fmt::Display for State {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(&format!("{self:?}").to_lowercase())
    }
}

/// An order in the [`Book`](crate::Book).
#[derive(Clone, Debug, Serialize)]
pub struct Booked {
    pub(super) id: Option<i64>,
    #[serde(serialize_with = "as_text")]
    pub(super) order_number: Option<i64>,
    pub(super) key: Key,
    pub(super) symbol: String,
    pub(super) side: Option<Side>,
    pub(super) price: Option<Price>,
    pub(super) leaves: Qty,
    pub(super) filled: Qty,
    pub(super) state: State,
    pub(super) client: String,
    pub(super) text: String,
    #[serde(skip)]
    pub(crate) history: History,
}

/// What tells an answer from an earlier one, and a conclusion from a fact.
#[derive(Clone, Debug, Default)]
pub(crate) struct History {
    pub(crate) remarks: String,
    /// The quantity when it was first seen, unless only its trades have been.
    pub(crate) first_qty: Option<Qty>,
    pub(crate) trigger: Option<Price>,
    pub(crate) modifications: u64,
    pub(crate) refusals: u64,
    /// What would have traded in the end, as last known.
    pub(super) total: Option<Qty>,
    /// `total` was worked out without the trades, so it may be too low.
    pub(crate) is_total_unsure: bool,
    /// It ended by being absent from the list of pending orders, so a message may yet say otherwise.
    pub(crate) is_end_inferred: bool,
}

fn as_text<S: serde::Serializer>(number: &Option<i64>, out: S) -> Result<S::Ok, S::Error> {
    number.map(|number| number.to_string()).serialize(out)
}

impl Booked {
    /// BOW's latest id for it, unless only its trades have been seen.
    pub fn id(&self) -> Option<i64> {
        self.id
    }

    /// The exchange's number for it.
    pub fn order_number(&self) -> Option<i64> {
        self.order_number
    }

    /// The instrument.
    pub fn key(&self) -> Key {
        self.key
    }

    /// The instrument's symbol.
    pub fn symbol(&self) -> &str {
        &self.symbol
    }

    /// Buy or sell.
    pub fn side(&self) -> Option<Side> {
        self.side
    }

    /// Its limit, which is 0 for a market order.
    pub fn price(&self) -> Option<Price> {
        self.price
    }

    /// What can still trade.
    pub fn leaves(&self) -> Qty {
        self.leaves
    }

    /// The sum of its trades.
    pub fn filled(&self) -> Qty {
        self.filled
    }

    /// How it stands.
    pub fn state(&self) -> State {
        self.state
    }

    /// Whom it is for.
    pub fn client(&self) -> &str {
        &self.client
    }

    /// BOW's last words on it.
    pub fn text(&self) -> &str {
        &self.text
    }

    /// Takes in what a message says is pending. Only a conclusion can be undone: an order that has ended stays so.
    pub(super) fn now_pending(&mut self, leaves: Qty) {
        if self.state == State::Open || self.history.is_end_inferred {
            self.leaves = leaves.max(Qty::ZERO);
            self.state = if self.leaves > Qty::ZERO { State::Open } else { State::Filled };
            self.history.is_end_inferred = false;
        }
    }

    pub(super) fn now_listed(&mut self, row: &OrderRow) {
        (self.id, self.price, self.history.trigger) = (Some(row.id()), row.price(), row.trigger());
        self.history.first_qty.get_or_insert(row.qty());
        self.now_pending(row.leaves());
    }

    /// What is pending, if a message says `said`. One that is late cannot raise it, or undo a trade in the lists.
    pub(super) fn at_most(&self, said: Qty) -> Qty {
        match self.history.total {
            Some(total) if self.history.is_end_inferred => said.min(less(total, self.filled)),
            _ if self.leaves > Qty::ZERO => said.min(self.leaves),
            _ => said,
        }
    }

    pub(super) fn end(&mut self, state: State, is_inferred: bool) {
        (self.state, self.leaves, self.history.is_end_inferred) = (state, Qty::ZERO, is_inferred);
    }

    pub(super) fn infer_end(&mut self) {
        let is_short = self.history.total.is_some_and(|total| self.filled < total);
        self.end(if is_short || self.filled == Qty::ZERO { State::Cancelled } else { State::Filled }, true);
    }
}

pub(crate) fn sum(a: Qty, b: Qty) -> Qty {
    Qty::new(a.get().saturating_add(b.get()))
}

pub(super) fn less(a: Qty, b: Qty) -> Qty {
    Qty::new(a.get().saturating_sub(b.get()))
}
