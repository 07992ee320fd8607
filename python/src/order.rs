//! Orders, their types and their legs.

use boltline::{ClientCode, Lending, OrderType as Type, Qty, SelfTrade, Side, TimeInForce};
use pyo3::prelude::*;

use crate::arguments::{Floats, Id, Keywords, Rupees, Word, argument, handles};
use crate::results::{Object, ToPython, repr};

/// The type of an order, with the prices that the type needs.
#[pyclass(frozen, module = "boltline")]
#[derive(Clone, Copy)]
pub struct OrderType {
    pub kind: Type,
    prices: [Option<Rupees>; 2],
}

// A price alone is a limit order's.
argument!(OrderType, |it| match it.cast::<Self>() {
    Ok(order_type) => Ok(*order_type.get()),
    Err(_) => it.extract().map(Self::limit),
});

impl OrderType {
    fn floats(&self, instrument: Id) -> Floats {
        Floats::among(instrument.0, self.prices.into_iter().flatten())
    }
}

#[pymethods]
impl OrderType {
    #[staticmethod]
    fn limit(price: Rupees) -> Self {
        Self { kind: Type::Limit { price: price.price }, prices: [Some(price), None] }
    }

    #[staticmethod]
    fn market(protection_bps: u16) -> Self {
        Self { kind: Type::Market { protection_bps }, prices: [None, None] }
    }

    #[staticmethod]
    fn stop_market(trigger: Rupees, protection_bps: u16) -> Self {
        Self { kind: Type::StopMarket { trigger: trigger.price, protection_bps }, prices: [None, Some(trigger)] }
    }

    #[staticmethod]
    #[pyo3(signature = (*, trigger, price))]
    fn stop_limit(trigger: Rupees, price: Rupees) -> Self {
        Self {
            kind: Type::StopLimit { trigger: trigger.price, price: price.price },
            prices: [Some(price), Some(trigger)],
        }
    }

    #[staticmethod]
    #[pyo3(signature = (*, price, trigger))]
    fn oco(price: Rupees, trigger: Rupees) -> Self {
        Self { kind: Type::Oco { price: price.price, trigger: trigger.price }, prices: [Some(price), Some(trigger)] }
    }

    #[staticmethod]
    fn block_deal(price: Rupees) -> Self {
        Self { kind: Type::BlockDeal { price: price.price }, prices: [Some(price), None] }
    }

    fn __eq__(&self, other: &Self) -> bool {
        self.kind == other.kind
    }

    fn __repr__(&self) -> String {
        format!("OrderType({:?})", self.kind)
    }
}

/// A new order.
#[pyclass(frozen, module = "boltline")]
pub struct Order {
    order: boltline::Order,
    floats: Floats,
    /// Only a router can look these names up.
    session: Option<String>,
    profile: Option<String>,
}

impl Order {
    pub fn for_router(&self, router: &mut boltline::Router) -> PyResult<boltline::Order> {
        self.floats.require_ticks(router)?;
        let (session, profile) = handles(router, self.session.as_deref(), self.profile.as_deref())?;
        Ok(self.order.given(session, boltline::Order::session).given(profile, boltline::Order::profile))
    }
}

#[pymethods]
impl Order {
    #[new]
    #[pyo3(signature = (
        id, instrument, side, qty, price, *, tif = None, persistent = false, standard = false, book_or_cancel = false,
        rollover = false, convertible = false, max_show = None, self_trade = None, lending = None, client = None,
        profile = None, session = None,
    ))]
    fn new(
        id: u64,
        instrument: Id,
        side: Word<Side>,
        qty: i64,
        price: OrderType,
        tif: Option<Word<TimeInForce>>,
        persistent: bool,
        standard: bool,
        book_or_cancel: bool,
        rollover: bool,
        convertible: bool,
        max_show: Option<i64>,
        self_trade: Option<Word<SelfTrade>>,
        lending: Option<Word<Lending>>,
        client: Option<Word<ClientCode>>,
        profile: Option<String>,
        session: Option<String>,
    ) -> Self {
        let order = boltline::Order::new(id, instrument.0, side.0, Qty::new(qty), price.kind)
            .given(tif, |order, Word(tif)| order.tif(tif))
            .flag(persistent, boltline::Order::persistent)
            .flag(standard, boltline::Order::standard)
            .flag(book_or_cancel, boltline::Order::book_or_cancel)
            .flag(rollover, boltline::Order::rollover)
            .flag(convertible, boltline::Order::convertible)
            .given(max_show.map(Qty::new), boltline::Order::max_show)
            .given(self_trade, |order, Word(self_trade)| order.self_trade(self_trade))
            .given(lending, |order, Word(lending)| order.lending(lending))
            .given(client, |order, Word(client)| order.client(client));
        Self { order, floats: price.floats(instrument), session, profile }
    }

    #[getter]
    fn id(&self) -> u64 {
        self.order.id()
    }

    #[getter]
    fn instrument<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.order.instrument().to_python(py)
    }

    #[getter]
    fn side(&self) -> String {
        self.order.side().to_string()
    }

    #[getter]
    fn qty(&self) -> i64 {
        self.order.qty().get()
    }

    #[getter]
    fn price<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.order.price().to_python(py)
    }

    #[getter]
    fn order_type(&self) -> OrderType {
        OrderType { kind: self.order.order_type(), prices: [None, None] }
    }

    #[getter]
    fn tif<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.order.time_in_force().to_python(py)
    }

    #[getter]
    fn max_show(&self) -> Option<i64> {
        self.order.shown_qty().map(Qty::get)
    }

    #[getter]
    fn persistent(&self) -> bool {
        self.order.is_persistent()
    }

    #[getter]
    fn book_or_cancel(&self) -> bool {
        self.order.is_book_or_cancel()
    }

    fn __repr__(slf: &Bound<'_, Self>) -> PyResult<String> {
        repr(slf, &["id", "instrument", "side", "qty", "order_type", "tif"])
    }
}

/// One leg of a multi-leg order.
#[pyclass(frozen, from_py_object, module = "boltline")]
#[derive(Clone)]
pub struct OrderLeg {
    leg: boltline::OrderLeg,
    floats: Floats,
}

impl OrderLeg {
    pub fn for_router(&self, router: &mut boltline::Router) -> PyResult<boltline::OrderLeg> {
        self.floats.require_ticks(router).map(|()| self.leg)
    }
}

#[pymethods]
impl OrderLeg {
    #[new]
    fn new(instrument: Id, side: Word<Side>, qty: i64, price: OrderType) -> Self {
        let leg = boltline::OrderLeg::new(instrument.0, side.0, Qty::new(qty), price.kind);
        Self { leg, floats: price.floats(instrument) }
    }
}
