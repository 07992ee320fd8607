//! Open orders, positions and the throttle at one moment.

use pyo3::prelude::*;

use crate::arguments::Id;
use crate::results::view;

/// A status, with the number of the router that gave it.
#[derive(Clone)]
pub struct RoutersStatus {
    pub status: boltline::Status,
    pub router_number: u64,
}

view! {
    /// The strategy's open orders and positions, and the firm's.
    Status(RoutersStatus) |it| {
        mode: it.status.mode(),
        open_orders: it.status.open_orders(),
        strategy_positions: it.status.strategy_positions(),
        firm_positions: it.status.firm_positions(),
    }

    fn strategy_position(&self, instrument: Id) -> i64 {
        self.0.status.strategy_position(instrument.0).get()
    }
}

view! {
    /// An order, a leg or a side of a quote that is open or unanswered.
    OpenOrder(boltline::OpenOrder) |order| {
        id: order.id,
        instrument: order.instrument,
        side: order.side,
        qty: order.qty,
        leaves: order.leaves,
        price: order.price,
        accepted: order.accepted,
        persistent: order.persistent,
        quote: order.quote,
        client: order.client,
    }
}

view! {
    /// How much of a session's throttle this strategy can use now.
    Throttle(boltline::Throttle) |throttle| {
        free: throttle.free,
        next_free_in: throttle.next_free_in,
    }
}
