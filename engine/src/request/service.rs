//! Requests to a session that are not about orders.

use boltline_market::{InstrumentId, Price, Qty};
use boltline_wire::codes::appl_id;

use crate::command::{Command, DebtInquiry, InstrumentName, NO_PRICE, ServiceRequest, wire_qty};
use crate::config::Broadcast;

/// A request for [`Router::request`](crate::Router::request). It is answered by `done`, by the event named below, by
/// `refused` or by `rejected`, each with the request's `id`.
#[derive(Clone, Copy, Debug)]
#[must_use = "a request does nothing until it is given to `Router::request`"]
pub struct Service {
    pub(crate) command: Command,
}

impl Service {
    /// Asks for the business unit's sessions. The answer is `session_list`.
    pub fn session_list(id: u64) -> Self {
        Self::new(id, ServiceRequest::SessionList)
    }

    /// Asks for a debt instrument's yield and settlement amounts at a clean price. The answer is `debt_quote`.
    pub fn debt_at_price(id: u64, instrument: impl Into<InstrumentId>, qty: Qty, price: Price) -> Self {
        Self::debt(id, instrument.into(), qty, price.raw(), NO_PRICE)
    }

    /// Asks for a debt instrument's price and settlement amounts at a yield, in per cent. The answer is `debt_quote`.
    pub fn debt_at_yield(id: u64, instrument: impl Into<InstrumentId>, qty: Qty, percent: Price) -> Self {
        Self::debt(id, instrument.into(), qty, NO_PRICE, percent.raw())
    }

    /// Subscribes to a broadcast, for this connection and later ones.
    pub fn subscribe(id: u64, broadcast: Broadcast) -> Self {
        Self::new(id, ServiceRequest::Broadcast { appl_id: broadcast_appl_id(broadcast).into(), is_wanted: true })
    }

    /// Ends a subscription.
    pub fn unsubscribe(id: u64, broadcast: Broadcast) -> Self {
        Self::new(id, ServiceRequest::Broadcast { appl_id: broadcast_appl_id(broadcast).into(), is_wanted: false })
    }

    /// Fetches the day's standard orders of one session in one partition, as `listener` events.
    pub fn listener_history(id: u64, session_id: u32, partition: u16) -> Self {
        Self::new(id, ServiceRequest::ListenerHistory { session_id, partition })
    }

    /// Logs a trader out. Their orders stay in the book, and cancelling one logs the trader on again.
    pub fn log_out_trader(id: u64, trader_id: u32) -> Self {
        Self::new(id, ServiceRequest::Trader { id: trader_id, is_wanted: false })
    }

    /// Logs a configured trader on again.
    pub fn log_on_trader(id: u64, trader_id: u32) -> Self {
        Self::new(id, ServiceRequest::Trader { id: trader_id, is_wanted: true })
    }

    fn debt(id: u64, instrument: InstrumentId, qty: Qty, price: i64, percent: i64) -> Self {
        let (instrument, qty) = (InstrumentName::of(instrument), wire_qty(qty));
        Self::new(id, ServiceRequest::Debt(DebtInquiry { instrument, qty, price, percent }))
    }

    fn new(id: u64, request: ServiceRequest) -> Self {
        Self { command: request.command(id) }
    }
}

/// The broadcast's ApplID (manual 6.9).
pub(crate) fn broadcast_appl_id(broadcast: Broadcast) -> u8 {
    match broadcast {
        Broadcast::Trades => appl_id::TRADE,
        Broadcast::TradeEnhancement => appl_id::TRADE_ENHANCEMENT,
        Broadcast::News => appl_id::NEWS,
        Broadcast::Listener => appl_id::LISTENER_DATA,
    }
}
