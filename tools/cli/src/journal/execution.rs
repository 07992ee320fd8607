//! One execution, as its fill and its trade notifications tell it.

use std::rc::Rc;

use boltline::{InstrumentId, Price, Side};

/// Who sent an order or a mass quote.
pub struct Owner {
    pub strategy: Option<String>,
    pub id: u64,
    pub client: String,
    pub algo_id: String,
    pub trader_id: u32,
    pub sides: Vec<(u64, Side)>,
}

/// What one message says was traded.
#[derive(Clone, Copy)]
pub struct Deal {
    pub time_ns: u64,
    pub side: Option<Side>,
    pub qty: i32,
    pub price: Price,
}

/// A trade notification (manual 4.7.2).
pub struct Trade {
    pub deal: Deal,
    pub trade_id: u32,
    pub transact_time_ns: Option<u64>,
    pub trader_id: Option<u32>,
    pub location_id: Option<u64>,
    pub client: String,
    pub algo_id: String,
}

/// All that has been heard of one FillExecID or SideTradeID.
pub struct Execution {
    pub instrument: InstrumentId,
    pub exec_id: u32,
    pub order_id: Option<u64>,
    pub owner: Option<Rc<Owner>>,
    pub fill: Option<Deal>,
    pub trade: Option<Trade>,
    pub cancellation: Option<Trade>,
    /// Whether a repeat of the fill or of the trade had other terms.
    pub is_contradicted: bool,
    /// The partition and the ApplMsgID of the fill.
    pub place: Option<(u16, [u8; 16])>,
    /// When a market reset lost the fill's message, and whether the trades have been caught up with since.
    pub lost: Option<(u64, bool)>,
}

impl Execution {
    /// The binding terms, or else the preliminary ones.
    pub fn deal(&self) -> Option<Deal> {
        self.notification().map(|trade| trade.deal).or(self.fill)
    }

    /// When the engine first heard of it.
    pub fn heard_ns(&self) -> Option<u64> {
        self.fill.into_iter().chain(self.deal()).map(|deal| deal.time_ns).min()
    }

    pub fn notification(&self) -> Option<&Trade> {
        self.trade.as_ref().or(self.cancellation.as_ref())
    }

    /// When a market reset undid the fill, which the lack of a trade proves (manual 6.10.2).
    pub fn voided_at(&self) -> Option<u64> {
        self.lost.filter(|&(_, is_settled)| is_settled && self.notification().is_none()).map(|(time_ns, _)| time_ns)
    }

    pub fn stands(&self) -> bool {
        self.cancellation.is_none() && self.voided_at().is_none()
    }
}
