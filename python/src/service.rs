//! Requests that go to one named session.

use boltline::{Broadcast, Qty};
use pyo3::prelude::*;

use crate::arguments::{Id, Rupees, Word};

/// A request to a session that is not about orders.
#[pyclass(frozen, module = "boltline")]
pub struct Service(pub boltline::Service);

#[pymethods]
impl Service {
    #[staticmethod]
    fn session_list(id: u64) -> Self {
        Self(boltline::Service::session_list(id))
    }

    #[staticmethod]
    fn debt_at_price(id: u64, instrument: Id, qty: i64, price: Rupees) -> Self {
        Self(boltline::Service::debt_at_price(id, instrument.0, Qty::new(qty), price.price))
    }

    #[staticmethod]
    fn debt_at_yield(id: u64, instrument: Id, qty: i64, percent: Rupees) -> Self {
        Self(boltline::Service::debt_at_yield(id, instrument.0, Qty::new(qty), percent.price))
    }

    #[staticmethod]
    fn subscribe(id: u64, broadcast: Word<Broadcast>) -> Self {
        Self(boltline::Service::subscribe(id, broadcast.0))
    }

    #[staticmethod]
    fn unsubscribe(id: u64, broadcast: Word<Broadcast>) -> Self {
        Self(boltline::Service::unsubscribe(id, broadcast.0))
    }

    #[staticmethod]
    fn listener_history(id: u64, session_id: u32, partition: u16) -> Self {
        Self(boltline::Service::listener_history(id, session_id, partition))
    }

    #[staticmethod]
    fn log_out_trader(id: u64, trader_id: u32) -> Self {
        Self(boltline::Service::log_out_trader(id, trader_id))
    }

    #[staticmethod]
    fn log_on_trader(id: u64, trader_id: u32) -> Self {
        Self(boltline::Service::log_on_trader(id, trader_id))
    }
}

/// The exchange's own mass cancellation, which can reach the firm's other sessions.
#[pyclass(frozen, module = "boltline")]
pub struct MassCancel(pub boltline::MassCancel);

#[pymethods]
impl MassCancel {
    #[staticmethod]
    fn orders(id: u64, product: i32) -> Self {
        Self(boltline::MassCancel::orders(id, product))
    }

    #[staticmethod]
    fn instrument(id: u64, instrument: Id) -> Self {
        Self(boltline::MassCancel::instrument(id, instrument.0))
    }

    #[staticmethod]
    fn quotes(id: u64, product: i32) -> Self {
        Self(boltline::MassCancel::quotes(id, product))
    }

    fn trader_id(&self, trader_id: u32) -> Self {
        Self(self.0.trader_id(trader_id))
    }

    fn session_id(&self, session_id: u32) -> Self {
        Self(self.0.session_id(session_id))
    }

    fn all_sessions(&self) -> Self {
        Self(self.0.all_sessions())
    }
}
