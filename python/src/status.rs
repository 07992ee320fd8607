//! Open orders, positions and the throttle at one moment.

use pyo3::prelude::*;

use crate::arguments::Id;
use crate::results::view;

view! {
    /// The strategy's open orders and positions, and the firm's.
    Status(boltline::Status) |status| {
        mode: status.mode(),
        open_orders: status.open_orders(),
        strategy_positions: status.strategy_positions(),
        firm_positions: status.firm_positions(),
    }

    fn strategy_position(&self, instrument: Id) -> i64 {
        self.0.strategy_position(instrument.0).get()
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
