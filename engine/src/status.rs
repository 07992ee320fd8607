//! Open orders and positions at one moment.

use std::sync::Mutex;
use std::sync::atomic::AtomicBool;

use boltline_market::{InstrumentId, Price, Qty, Side};
use serde::{Deserialize, Serialize};

use crate::client::ClientCode;
use crate::event::Mode;

/// What one session knows for one strategy. The router sizes it, so that the session can fill it without allocating.
#[derive(Default)]
pub(crate) struct Snapshot {
    /// The last event that it reflects.
    pub seq: u32,
    pub orders: Vec<OpenOrder>,
    /// The instrument, the net quantity, and whether it is this strategy's.
    pub holdings: Vec<(u64, i64, bool)>,
    /// How many of each there were. If that is more than there was room for, the router asks again.
    pub needed: (usize, usize),
}

/// What one session knows for all strategies, for an operator. The session fills it at its next tick after being asked.
#[derive(Default)]
pub(crate) struct SessionSnapshot {
    /// It is changed only with `rows` locked.
    pub is_wanted: AtomicBool,
    pub rows: Mutex<Rows>,
}

/// Whoever asks sizes them, so that the session does not allocate.
#[derive(Default)]
pub(crate) struct Rows {
    pub orders: Vec<Listed>,
    /// Each order costs the session time, so it stops at this many.
    pub orders_wanted: usize,
}

#[derive(Clone, Copy)]
pub(crate) struct Listed {
    pub strategy: u8,
    pub order_id: u64,
    pub order: OpenOrder,
    pub is_armed: bool,
}

/// An order, a leg or a side of a quote that is open or unanswered.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct OpenOrder {
    /// The strategy's id for the order, or for the mass quote.
    pub id: u64,
    /// What it trades.
    pub instrument: InstrumentId,
    /// Which way.
    pub side: Side,
    /// Its total quantity, as the exchange last confirmed it.
    pub qty: Qty,
    /// What has not traded.
    pub leaves: Qty,
    /// Its limit, unless it is a market order.
    pub price: Option<Price>,
    /// Whether the exchange has accepted it.
    pub accepted: bool,
    /// Whether it outlives the session.
    pub persistent: bool,
    /// Whether it is one side of a quote.
    pub quote: bool,
    /// Whom it is for.
    pub client: Option<ClientCode>,
}

/// The answer to [`Router::status`](crate::Router::status).
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Status {
    pub(crate) mode: Mode,
    pub(crate) orders: Vec<OpenOrder>,
    pub(crate) strategy_positions: Vec<(InstrumentId, Qty)>,
    pub(crate) firm_positions: Vec<(InstrumentId, Qty)>,
    /// For each session, the last event that this reflects.
    pub(crate) seqs: Vec<u32>,
}

impl Status {
    /// The stricter of the firm's mode and this strategy's.
    pub fn mode(&self) -> Mode {
        self.mode
    }

    /// This strategy's open orders and quotes, by id.
    pub fn open_orders(&self) -> &[OpenOrder] {
        &self.orders
    }

    /// This strategy's positions that are not flat, by instrument. Long is positive.
    pub fn strategy_positions(&self) -> &[(InstrumentId, Qty)] {
        &self.strategy_positions
    }

    /// The same for the whole engine: every strategy, and fills that match no known order.
    pub fn firm_positions(&self) -> &[(InstrumentId, Qty)] {
        &self.firm_positions
    }

    /// This strategy's position in one instrument.
    pub fn strategy_position(&self, instrument: impl Into<InstrumentId>) -> Qty {
        let wanted = instrument.into();
        let is_it =
            |id: &InstrumentId| id.get() == wanted.get() && wanted.segment().is_none_or(|it| Some(it) == id.segment());
        self.strategy_positions.iter().find(|(id, _)| is_it(id)).map_or(Qty::ZERO, |(_, qty)| *qty)
    }
}
