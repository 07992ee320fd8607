//! A copy of the top of one book.

use boltline::{Phase, Side};
use pyo3::prelude::*;

use crate::arguments::Word;
use crate::results::{Object, ToPython, view};

view! {
    /// An instrument's book at the end of a matching event. It is a copy, and never changes.
    Book(boltline::Book) |book| {
        instrument: book.instrument(),
        is_stale: book.is_stale(),
        bids: book.bids(),
        offers: book.offers(),
        own_orders: book.own_orders(),
        phase: book.phase().and_then(Phase::name),
        is_halted: book.is_halted(),
        last_price: book.last_price(),
        last_qty: book.last_qty(),
        band: book.band(),
        protection_range: book.protection_range(),
        close: book.close(),
        previous_close: book.previous_close(),
        auction: book.auction(),
        exchange_time_ns: book.exchange_time_ns(),
    }

    fn best_without_own<'py>(&self, py: Python<'py>, side: Word<Side>) -> Object<'py> {
        self.0.best_without_own(side.0).to_python(py)
    }

    fn stated_best<'py>(&self, py: Python<'py>, side: Word<Side>) -> Object<'py> {
        self.0.stated_best(side.0).to_python(py)
    }
}

view! {
    /// All the orders at one price.
    Level(boltline::Level) |level| {
        price: level.price(),
        qty: level.qty(),
        orders: level.orders(),
        own_qty: level.own_qty(),
    }
}

view! {
    /// One of the strategy's orders, or a side of its quote, where it stands in the book.
    OwnOrder(boltline::OwnOrder) |order| {
        id: order.id(),
        side: order.side(),
        price: order.price(),
        qty: order.qty(),
        qty_ahead: order.qty_ahead(),
    }
}
