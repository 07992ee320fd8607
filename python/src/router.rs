//! A strategy's calls, and its events.

use std::path::PathBuf;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use boltline::{
    ArmedOrder, Declaration, Idle, MassQuote, MultiLeg, Qty, QuoteSize, Replace, Segment, Selection, SelfTrade,
    TimeInForce, Watch,
};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::arguments::{Floats, Id, Keywords, Rupees, Seconds, Units, Word, handles, invalid, session_named};
use crate::batch::{Batch, Outbox};
use crate::book::Book;
use crate::config::Configured;
use crate::control::Control;
use crate::errors::OrRaise;
use crate::held::Held;
use crate::instrument::Instrument;
use crate::order::{Order, OrderLeg, OrderType};
use crate::quote::Quote;
use crate::results::{Object, ToPython};
use crate::service::{MassCancel, Service};
use crate::status::{RoutersStatus, Status, Throttle};
use crate::trigger::Trigger;
use crate::waiting::{Waker, wait};

/// One strategy's way to every session. One thread may use it at a time.
#[pyclass(frozen, module = "boltline")]
pub struct Router {
    pub router: Held<boltline::Router>,
    pub outbox: Outbox,
    waker: Waker,
    /// No other router of this process has it.
    number: u64,
    /// What runs the sessions, which would stop if Python collected it.
    _runtime: Option<Py<PyAny>>,
}

impl Router {
    pub fn new(router: boltline::Router, runtime: Option<Py<PyAny>>) -> Self {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let (waker, number) = (Waker::new(&router), MADE.fetch_add(1, Relaxed));
        Self { router: Held::new("router", router), outbox: Outbox::default(), waker, number, _runtime: runtime }
    }
}

/// The pairs of an iterable, or the items of a mapping.
fn pairs<'py, V: FromPyObjectOwned<'py>>(pairs: &Bound<'py, PyAny>) -> PyResult<Vec<(Id, V)>> {
    let pairs = if pairs.hasattr("items")? { &pairs.call_method0("items")? } else { pairs };
    pairs.try_iter()?.map(|pair| pairs.py().check_signals().and_then(|()| pair?.extract())).collect()
}

#[pymethods]
impl Router {
    #[staticmethod]
    fn inline(py: Python<'_>, config: Configured) -> PyResult<Self> {
        Ok(Self::new(py.detach(|| boltline::Router::inline(config.0)).or_raise()?, None))
    }

    #[staticmethod]
    fn attach(py: Python<'_>, config_file: PathBuf, strategy: &str) -> PyResult<Self> {
        Ok(Self::new(py.detach(|| boltline::Router::attach(config_file, strategy)).or_raise()?, None))
    }

    fn place(&self, order: &Order) -> PyResult<()> {
        self.router.with(|router| {
            let order = order.for_router(router)?;
            self.outbox.send(router, move |router| router.place(order))
        })
    }

    #[pyo3(signature = (order, trigger, *, ratio = None, expires_in = None))]
    fn arm(
        &self,
        order: &Order,
        trigger: &Trigger,
        ratio: Option<(u32, u32)>,
        expires_in: Option<Seconds>,
    ) -> PyResult<()> {
        self.router.with(|router| {
            let armed = ArmedOrder::new(order.for_router(router)?, trigger.for_router(router)?)
                .given(ratio, |armed, (qty, filled)| armed.ratio(qty, filled))
                .given(expires_in, |armed, Seconds(lifetime)| armed.expires_in(lifetime));
            self.outbox.send(router, move |router| router.arm(armed))
        })
    }

    fn warm_up(&self, order: &Order) -> PyResult<()> {
        self.router.with(|router| order.for_router(router).map(|order| router.warm_up(order)))
    }

    #[pyo3(signature = (
        id, qty, price = None, *, order_type = None, trigger = None, protection_bps = None, tif = None, max_show = None,
        or_cancel = false,
    ))]
    fn replace(
        &self,
        id: u64,
        qty: i64,
        price: Option<Rupees>,
        order_type: Option<OrderType>,
        trigger: Option<Rupees>,
        protection_bps: Option<u16>,
        tif: Option<Word<TimeInForce>>,
        max_show: Option<i64>,
        or_cancel: bool,
    ) -> PyResult<()> {
        let qty = Qty::new(qty);
        let replace = order_type
            .map_or_else(|| Replace::resize(id, qty), |order_type| Replace::to(id, qty, order_type.kind))
            .given(price.map(|it| it.price), Replace::price)
            .given(trigger.map(|it| it.price), Replace::trigger)
            .given(protection_bps, Replace::protection_bps)
            .given(tif, |replace, Word(tif)| replace.tif(tif))
            .given(max_show.map(Qty::new), Replace::max_show)
            .flag(or_cancel, Replace::or_cancel);
        self.router.with(|router| self.outbox.send(router, move |router| router.replace(replace)))
    }

    fn cancel(&self, id: u64) -> PyResult<()> {
        self.router.with(|router| self.outbox.send(router, move |router| router.cancel(id)))
    }

    #[pyo3(signature = (
        *, instrument = None, product = None, trader_id = None, session = None, orders_only = false, quotes_only = false,
    ))]
    fn cancel_all(
        &self,
        instrument: Option<Id>,
        product: Option<i32>,
        trader_id: Option<u32>,
        session: Option<&str>,
        orders_only: bool,
        quotes_only: bool,
    ) -> PyResult<()> {
        if orders_only && quotes_only {
            return Err(invalid("orders_only and quotes_only together would cancel nothing"));
        }
        self.router.with(|router| {
            let selection = Selection::all()
                .given(instrument, |selection, Id(instrument)| selection.instrument(instrument))
                .given(product, Selection::product)
                .given(trader_id, Selection::trader_id)
                .given(handles(router, session, None)?.0, Selection::session)
                .flag(orders_only, Selection::orders_only)
                .flag(quotes_only, Selection::quotes_only);
            self.outbox.send(router, move |router| router.cancel_all(selection))
        })
    }

    #[pyo3(signature = (id, legs, *, all_or_none = false, profile = None, session = None))]
    fn place_multi_leg(
        &self,
        id: u64,
        legs: Vec<OrderLeg>,
        all_or_none: bool,
        profile: Option<&str>,
        session: Option<&str>,
    ) -> PyResult<()> {
        self.router.with(|router| {
            let (session, profile) = handles(router, session, profile)?;
            let legs = legs.iter().map(|leg| leg.for_router(router)).collect::<PyResult<Vec<_>>>()?;
            self.outbox.send(router, move |router| {
                let order = MultiLeg::new(id, &legs).flag(all_or_none, MultiLeg::all_or_none);
                router.place_multi_leg(order.given(profile, MultiLeg::profile).given(session, MultiLeg::session))
            })
        })
    }

    #[pyo3(signature = (id, quotes, *, size = None, self_trade = None, profile = None, session = None))]
    fn quote(
        &self,
        id: u64,
        quotes: Vec<Quote>,
        size: Option<Word<QuoteSize>>,
        self_trade: Option<Word<SelfTrade>>,
        profile: Option<&str>,
        session: Option<&str>,
    ) -> PyResult<()> {
        self.router.with(|router| {
            let (session, profile) = handles(router, session, profile)?;
            let quotes = quotes.iter().map(|quote| quote.for_router(router)).collect::<PyResult<Vec<_>>>()?;
            self.outbox.send(router, move |router| {
                let quotes = MassQuote::new(id, &quotes)
                    .given(size, |quotes, Word(size)| quotes.size(size))
                    .given(self_trade, |quotes, Word(self_trade)| quotes.self_trade(self_trade));
                router.quote(quotes.given(profile, MassQuote::profile).given(session, MassQuote::session))
            })
        })
    }

    #[pyo3(signature = (quote, *, priority = 0, expires_in = None, tag = 0, profile = None, session = None))]
    fn declare(
        &self,
        quote: &Quote,
        priority: u8,
        expires_in: Option<Seconds>,
        tag: u32,
        profile: Option<&str>,
        session: Option<&str>,
    ) -> PyResult<()> {
        self.router.with(|router| {
            let (session, profile) = handles(router, session, profile)?;
            let declaration = Declaration::new(quote.for_router(router)?)
                .priority(priority)
                .tag(tag)
                .given(expires_in, |declaration, Seconds(lifetime)| declaration.expires_in(lifetime))
                .given(profile, Declaration::profile)
                .given(session, Declaration::session);
            self.outbox.send(router, move |router| router.declare(declaration))
        })
    }

    fn mass_cancel(&self, session: &str, request: &MassCancel) -> PyResult<()> {
        self.router.with(|router| {
            let (session, request) = (session_named(router, session)?, request.0);
            self.outbox.send(router, move |router| router.mass_cancel(session, request))
        })
    }

    fn request(&self, session: &str, service: &Service) -> PyResult<()> {
        self.router.with(|router| {
            let (session, service) = (session_named(router, session)?, service.0);
            self.outbox.send(router, move |router| router.request(session, service))
        })
    }

    fn batch(slf: Py<Self>) -> Batch {
        Batch(slf)
    }

    fn poll<'py>(&self, py: Python<'py>) -> Object<'py> {
        self.router.with(|router| Ok(router.poll()))?.to_python(py)
    }

    #[pyo3(signature = (timeout = None))]
    fn wait<'py>(&self, py: Python<'py>, timeout: Option<Seconds>) -> Object<'py> {
        wait(py, &self.router, &self.waker, timeout.map_or(Duration::MAX, |it| it.0))?.to_python(py)
    }

    fn __iter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    fn __next__<'py>(&self, py: Python<'py>) -> PyResult<Option<Bound<'py, PyAny>>> {
        wait(py, &self.router, &self.waker, Duration::MAX)?.map(|event| event.to_python(py)).transpose()
    }

    fn waker(&self) -> Waker {
        self.waker.clone()
    }

    fn set_idle(&self, idle: Word<Idle>) -> PyResult<()> {
        self.router.with(|router| {
            router.set_idle(idle.0);
            Ok(())
        })
    }

    fn read_from_seq(&self, session: &str, seq: u64) -> PyResult<()> {
        self.router.with(|router| session_named(router, session).map(|session| router.read_from_seq(session, seq)))
    }

    fn status(&self, py: Python<'_>) -> PyResult<Status> {
        let status = self.router.without_gil(py, |router| router.status().or_raise())?;
        Ok(Status(RoutersStatus { status, router_number: self.number }))
    }

    fn poll_before<'py>(&self, py: Python<'py>, status: &Status) -> Object<'py> {
        // An attached router would wait for ever for events that are not its own.
        if status.0.router_number != self.number {
            return Err(invalid("the status is another router's"));
        }
        self.router.without_gil(py, |router| Ok(router.poll_before(&status.0.status)))?.to_python(py)
    }

    fn now_ns(&self) -> PyResult<u64> {
        self.router.with(|router| Ok(router.now_ns()))
    }

    #[pyo3(signature = (instrument, *, depth = None, trades = false))]
    fn watch(&self, py: Python<'_>, instrument: Id, depth: Option<usize>, trades: bool) -> PyResult<()> {
        let watch = Watch::new(instrument.0).given(depth, Watch::depth).flag(trades, Watch::trades);
        self.router.without_gil(py, |router| router.watch(watch).or_raise())
    }

    fn unwatch(&self, py: Python<'_>, instrument: Id) -> PyResult<()> {
        self.router.without_gil(py, |router| router.unwatch(instrument.0).or_raise())
    }

    fn book(&self, instrument: Id) -> PyResult<Option<Book>> {
        self.router.with(|router| Ok(router.book(instrument.0).cloned().map(Book)))
    }

    fn fetch_book(&self, py: Python<'_>, instrument: Id, depth: usize) -> PyResult<Book> {
        self.router.without_gil(py, |router| router.fetch_book(instrument.0, depth).map(Book).or_raise())
    }

    fn instrument(&self, instrument: Id) -> PyResult<Option<Instrument>> {
        self.router.with(|router| Ok(router.instruments().get(instrument.0).cloned().map(Instrument)))
    }

    fn instruments(&self, py: Python<'_>) -> PyResult<Vec<Instrument>> {
        self.router.without_gil(py, |router| Ok(router.instruments().iter().cloned().map(Instrument).collect()))
    }

    fn session_names(&self) -> PyResult<Vec<String>> {
        self.router.with(|router| Ok(router.session_names().map(str::to_owned).collect()))
    }

    fn session_in(&self, segment: Word<Segment>) -> PyResult<Option<String>> {
        self.router.with(|router| {
            let session = router.session_in(segment.0);
            Ok(router.session_names().find(|name| router.session(name) == session).map(str::to_owned))
        })
    }

    fn is_ready(&self, session: &str) -> PyResult<bool> {
        self.router.with(|router| Ok(router.is_ready(session_named(router, session)?)))
    }

    fn throttle(&self, session: &str) -> PyResult<Throttle> {
        self.router.with(|router| session_named(router, session).map(|session| Throttle(router.throttle(session))))
    }

    fn set_reference_price(&self, py: Python<'_>, instrument: Id, price: Rupees) -> PyResult<bool> {
        self.router.without_gil(py, |router| {
            Floats::among(instrument.0, [price]).require_ticks(router)?;
            Ok(router.set_reference_price(instrument.0, price.price))
        })
    }

    fn set_reference_prices(&self, py: Python<'_>, prices: &Bound<'_, PyAny>) -> PyResult<usize> {
        let prices = pairs::<Rupees>(prices)?;
        self.router.without_gil(py, |router| {
            prices.iter().try_for_each(|&(Id(id), price)| Floats::among(id, [price]).require_ticks(router))?;
            Ok(router.set_reference_prices(prices.iter().map(|(id, it)| (id.0, it.price))))
        })
    }

    fn set_delta(&self, py: Python<'_>, instrument: Id, delta: Units) -> PyResult<bool> {
        self.router.without_gil(py, |router| Ok(router.set_delta(instrument.0, delta.0)))
    }

    fn set_deltas(&self, py: Python<'_>, deltas: &Bound<'_, PyAny>) -> PyResult<usize> {
        let deltas = pairs::<Units>(deltas)?;
        self.router.without_gil(py, |router| Ok(router.set_deltas(deltas.iter().map(|(id, delta)| (id.0, delta.0)))))
    }

    fn set_price_band(&self, py: Python<'_>, instrument: Id, low: Rupees, high: Rupees) -> PyResult<bool> {
        self.router.without_gil(py, |router| {
            Floats::among(instrument.0, [low, high]).require_ticks(router)?;
            Ok(router.set_price_band(instrument.0, low.price, high.price))
        })
    }

    fn rearm(&self, py: Python<'_>, instrument: Id) -> PyResult<bool> {
        self.router.without_gil(py, |router| Ok(router.rearm(instrument.0)))
    }

    fn control(&self) -> PyResult<Control> {
        self.router.with(|router| Ok(Control::new(router.control())))
    }

    fn is_closed(&self) -> PyResult<bool> {
        Ok(self.router.is_taken()? || self.router.with(|router| Ok(router.is_closed()))?)
    }

    fn stop(&self, py: Python<'_>) -> PyResult<()> {
        self.router.without_gil(py, |router| {
            router.stop();
            Ok(())
        })
    }

    fn close(&self, py: Python<'_>) -> PyResult<()> {
        py.detach(|| self.router.take().map(drop))
    }

    fn __enter__(slf: Py<Self>) -> Py<Self> {
        slf
    }

    #[pyo3(signature = (*_exception))]
    fn __exit__(&self, py: Python<'_>, _exception: &Bound<'_, PyTuple>) -> PyResult<()> {
        self.close(py)
    }
}
