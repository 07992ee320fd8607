//! The events that `run` makes itself. All others are the library's.

use std::collections::BTreeMap;

use boltline::{Book, Config, InstrumentId, Instruments, Latency, Mode, OpenOrder, Qty, Router, Stage, Status};
use serde::Serialize;

#[derive(Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
pub enum Reply<'a> {
    Error {
        line: u64,
        #[serde(skip_serializing_if = "Option::is_none")]
        id: Option<u64>,
        text: &'a str,
    },
    Done {
        cmd: &'static str,
    },
    Book(&'a Book),
    ThrottleRoom {
        session: &'a str,
        free: u32,
        next_free_in_ns: Option<u64>,
    },
    Unblocked {
        session: &'a str,
        was_blocked: bool,
    },
    Latency {
        session: &'a str,
        #[serde(flatten)]
        stages: BTreeMap<&'static str, Times>,
    },
    Status {
        halted: bool,
        mode: Mode,
        ready: BTreeMap<&'a str, bool>,
        open_orders: Vec<u64>,
        positions: Positions,
        strategy_positions: Positions,
        orders: Vec<OpenOrder>,
        quotes: Vec<OpenOrder>,
    },
}

type Positions = BTreeMap<InstrumentId, Qty>;

#[derive(Serialize)]
pub struct Times {
    count: u64,
    p50_ns: u64,
    p99_ns: u64,
    p999_ns: u64,
    max_ns: u64,
}

impl<'a> Reply<'a> {
    pub fn latency(latency: &'a Latency) -> Self {
        let times = |&stage: &Stage| {
            let all = latency.stage(stage);
            let [p50_ns, p99_ns, p999_ns] = [50.0, 99.0, 99.9].map(|percent| all.percentile_ns(percent));
            (stage.as_str(), Times { count: all.count(), p50_ns, p99_ns, p999_ns, max_ns: all.max_ns() })
        };
        Self::Latency { session: latency.session(), stages: Stage::ALL.iter().map(times).collect() }
    }

    pub fn status(status: &Status, config: &'a Config, router: &mut Router) -> Self {
        let is_ready = |name| router.session(name).is_some_and(|session| router.is_ready(session));
        let ready = config.session_names().map(|name| (name, is_ready(name))).collect();
        let instruments = router.instruments();
        let positions = |all: &[(_, Qty)]| all.iter().map(|&(id, qty)| (shortest(id, instruments), qty)).collect();
        let shown = |mut order: OpenOrder| {
            order.instrument = shortest(order.instrument, instruments);
            order
        };
        let (quotes, orders): (Vec<_>, Vec<_>) =
            status.open_orders().iter().copied().map(shown).partition(|it| it.quote);
        // The legs of a multi-leg order share its id.
        let mut open_orders: Vec<u64> = orders.iter().map(|order| order.id).collect();
        open_orders.dedup();
        Self::Status {
            halted: status.mode() == Mode::Halted,
            mode: status.mode(),
            ready,
            open_orders,
            positions: positions(status.firm_positions()),
            strategy_positions: positions(status.strategy_positions()),
            orders,
            quotes,
        }
    }
}

/// The id without its segment, wherever that still says which instrument is meant.
fn shortest(id: InstrumentId, instruments: &Instruments) -> InstrumentId {
    let bare = InstrumentId::new(id.get());
    if instruments.get(bare).is_some_and(|listed| listed.id() == id) { bare } else { id }
}
