//! What a backtest came to.

use std::path::PathBuf;

use pyo3::prelude::*;

use crate::errors::OrRaise;
use crate::results::view;

view! {
    /// What a backtest came to. It prints as a short summary.
    Outcome(boltline_sim::Outcome) |outcome| {
        profit: outcome.profit,
        positions: &outcome.positions[..],
        refusals: &outcome.refusals[..],
        rejects: outcome.rejects,
        throttles: &outcome.throttles[..],
        messages: outcome.messages,
        gaps: outcome.gaps,
        warnings: &outcome.warnings[..],
        start_ns: outcome.start_ns,
        end_ns: outcome.end_ns,
        folder: outcome.folder.as_deref(),
    }

    // These two are too long for the `repr`.
    #[getter]
    fn fills(&self) -> Vec<Fill> {
        self.0.fills.iter().copied().map(Fill).collect()
    }

    #[getter]
    fn curve(&self) -> Vec<Point> {
        self.0.curve.iter().copied().map(Point).collect()
    }

    fn report(&self, py: Python<'_>) -> String {
        py.detach(|| self.0.report())
    }

    fn write_report(&self, py: Python<'_>, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.write_report(path)).or_raise()
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}

view! {
    /// One execution in a backtest.
    Fill(boltline_sim::Fill) |fill| {
        time_ns: fill.time_ns,
        id: fill.id,
        is_quote: fill.is_quote,
        instrument: fill.instrument,
        side: fill.side,
        qty: fill.qty,
        price: fill.price,
    }
}

view! {
    /// What the fills in one instrument add up to.
    Position(boltline_sim::Position) |position| {
        instrument: position.instrument,
        symbol: position.symbol,
        qty: position.qty,
        bought: position.bought,
        sold: position.sold,
        mark: position.mark,
        profit: position.profit,
    }
}

view! {
    /// How much of a session's throttle went on orders, quotes and cancels.
    ThrottleUse(boltline_sim::ThrottleUse) |used| {
        session: used.session,
        requests: used.requests,
        peak: used.peak,
        limit: used.limit,
        window_ms: used.window_ms,
    }
}

view! {
    /// How things stood at one moment.
    Point(boltline_sim::Point) |point| {
        time_ns: point.time_ns,
        profit: point.profit,
        requests: point.requests,
    }
}
