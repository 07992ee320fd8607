//! The native part of the Python package `boltline`. The stubs in `boltline/*.pyi` are its reference.

// A Python call takes its options as keywords, where Rust has a builder.
#![expect(clippy::too_many_arguments)]

mod arguments;
mod backtest;
mod batch;
mod book;
mod config;
mod control;
mod engine;
mod errors;
mod events;
mod held;
mod instrument;
mod journal;
mod order;
mod outcome;
mod quote;
mod results;
mod router;
mod service;
mod status;
mod trigger;
mod waiting;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        backtest::Backtest,
        batch::Batch,
        book::{Book, Level, OwnOrder},
        config::Config,
        control::{Control, Histogram, Latency},
        engine::Engine,
        errors::{ClosedError, ConfigError, Error, FullError},
        events::{ListedSession, Refusal},
        instrument::{Instrument, Leg},
        journal::Journal,
        order::{Order, OrderLeg, OrderType},
        outcome::{Fill, Outcome, Point, Position, ThrottleUse},
        quote::Quote,
        router::Router,
        service::{MassCancel, Service},
        status::{OpenOrder, Status, Throttle},
        trigger::Trigger,
        waiting::Waker,
    };

    #[pymodule_init]
    fn init(module: &Bound<'_, PyModule>) -> PyResult<()> {
        let py = module.py();
        // Some events share a name with a class above, so they have a module of their own.
        py.import("sys")?.getattr("modules")?.set_item("boltline.events", crate::events::module(py)?)?;
        module.add("__version__", env!("CARGO_PKG_VERSION"))
    }
}
