//! Recognises the answer to a request in the book. BOW echoes no reference of ours, so a new order is known by its
//! terms.

use boltline_market::Qty;

use crate::assumed;
use crate::book::{Book, Booked, State, sum};
use crate::order::Order;

/// What became of a request that was sent.
#[derive(Clone, Debug)]
#[must_use]
#[non_exhaustive]
pub enum Outcome {
    /// It was carried out. This is the order as it then stood.
    Confirmed(Booked),
    /// BOW or the exchange said no.
    #[non_exhaustive]
    Rejected {
        /// Its words.
        text: String,
    },
    /// The order ended, and no answer to the modification or cancellation came before that.
    Ended(Booked),
    /// No answer came, and the lists do not show it. It may yet take effect, and it has not been sent again.
    #[non_exhaustive]
    Unknown {
        /// What was tried, for a person.
        text: String,
    },
}

pub(crate) enum Awaited {
    /// `known` is how many orders the book had when it was sent. `client` is empty for the firm's own orders.
    New {
        order: Order,
        client: String,
        known: usize,
    },
    Modification {
        index: usize,
        before: Box<Booked>,
        order: Order,
    },
    Cancellation {
        index: usize,
        refusals: u64,
    },
}

impl Awaited {
    /// The place in the book of the order that is to be cancelled.
    pub(crate) fn cancels(&self) -> Option<usize> {
        if let Awaited::Cancellation { index, .. } = self { Some(*index) } else { None }
    }

    /// The order's place in the book and the outcome, once the book shows it. `taken` answer other legs.
    pub(crate) fn answer(&self, book: &mut Book, taken: &[usize]) -> Option<(usize, Outcome)> {
        let index = match self {
            Awaited::New { order, client, known } => {
                let is_it =
                    |&index: &usize| !taken.contains(&index) && is_entry_of(order, client, &book.orders()[index]);
                let index = (*known..book.orders().len()).find(is_it)?;
                book.was_for(index, order.qty);
                index
            }
            Awaited::Modification { index, .. } | Awaited::Cancellation { index, .. } => *index,
        };
        let now = &book.orders()[index];
        let rejected = || Outcome::Rejected { text: boltline_base::printable(now.text()) };
        let outcome = match self {
            Awaited::New { .. } if now.state() == State::Rejected => rejected(),
            Awaited::New { .. } => Outcome::Confirmed(now.clone()),
            Awaited::Modification { before, order, .. }
                if now.history.modifications > before.history.modifications
                    || has_terms(now, order, before.filled()) && !has_terms(before, order, before.filled()) =>
            {
                Outcome::Confirmed(now.clone())
            }
            Awaited::Cancellation { .. } if now.state() == State::Cancelled => Outcome::Confirmed(now.clone()),
            _ if now.state() != State::Open => Outcome::Ended(now.clone()),
            Awaited::Modification { before, .. } if now.history.refusals > before.history.refusals => rejected(),
            Awaited::Cancellation { refusals, .. } if now.history.refusals > *refusals => rejected(),
            _ => return None,
        };
        Some((index, outcome))
    }

    /// Whether the lists should be asked before `booked` is reported.
    ///
    /// A confirmation's price may be scaled, or `tcp_price_unit` wrong, and the list has it in rupees. An order that is
    /// known by its trades alone may have arrived between the two lists, and still be pending.
    pub(crate) fn needs_another_look(&self, booked: &Booked) -> bool {
        let has_other_price = |order: &Order| order.price.zip(booked.price()).is_some_and(|(asked, has)| asked != has);
        match self {
            Awaited::New { order, .. } => has_other_price(order) || booked.history.is_end_inferred,
            Awaited::Modification { order, .. } => has_other_price(order),
            Awaited::Cancellation { .. } => false,
        }
    }
}

fn is_entry_of(order: &Order, client: &str, booked: &Booked) -> bool {
    let is_same_price = |(asked, booked)| assumed::is_same_price(asked, booked, order.key.market);
    booked.key() == order.key
        && booked.side().is_none_or(|side| side == order.side)
        && booked.history.first_qty.map_or(booked.filled() <= order.qty, |qty| qty == order.qty)
        && order.price.zip(booked.price()).is_none_or(is_same_price)
        && (client.is_empty() || booked.client().is_empty() || booked.client().eq_ignore_ascii_case(client))
}

fn has_terms(booked: &Booked, order: &Order, filled_before: Qty) -> bool {
    booked.price() == Some(order.price.unwrap_or_default())
        && booked.history.trigger.unwrap_or_default() == order.trigger.unwrap_or_default()
        && sum(booked.filled(), booked.leaves()) == sum(filled_before, order.qty)
}
