//! Requests to a session that are not about orders.

use boltline_market::{InstrumentId, Price, Qty};
use boltline_wire::codes::appl_id;

use crate::command::{Cmd, Command, NO_PRICE, wire_qty};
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
        Self { command: Command::new(Cmd::SessionList, id) }
    }

    /// Asks for a debt instrument's yield and settlement amounts at a clean price. The answer is `debt_quote`.
    pub fn debt_at_price(id: u64, instrument: impl Into<InstrumentId>, qty: Qty, price: Price) -> Self {
        let command = Command::new(Cmd::DebtInquiry, id).on(instrument.into());
        Self { command: Command { qty: wire_qty(qty), price: price.raw(), ..command } }
    }

    /// Asks for a debt instrument's price and settlement amounts at a yield, in per cent. The answer is `debt_quote`.
    pub fn debt_at_yield(id: u64, instrument: impl Into<InstrumentId>, qty: Qty, percent: Price) -> Self {
        let command = Self::debt_at_price(id, instrument, qty, Price::from_raw(NO_PRICE)).command;
        Self { command: Command { stop: percent.raw(), ..command } }
    }

    /// Subscribes to a broadcast, for this connection and later ones.
    pub fn subscribe(id: u64, broadcast: Broadcast) -> Self {
        Self::about(Cmd::Subscribe, id, broadcast_appl_id(broadcast).into())
    }

    /// Ends a subscription.
    pub fn unsubscribe(id: u64, broadcast: Broadcast) -> Self {
        Self::about(Cmd::Unsubscribe, id, broadcast_appl_id(broadcast).into())
    }

    /// Fetches the day's standard orders of one session in one partition, as `listener` events.
    pub fn listener_history(id: u64, session_id: u32, partition: u16) -> Self {
        let command = Self::about(Cmd::ListenerHistory, id, session_id).command;
        Self { command: Command { qty: partition.into(), ..command } }
    }

    /// Logs a trader out. Their orders stay in the book, and cancelling one logs the trader on again.
    pub fn log_out_trader(id: u64, trader_id: u32) -> Self {
        Self::about(Cmd::LogOutTrader, id, trader_id)
    }

    /// Logs a configured trader on again.
    pub fn log_on_trader(id: u64, trader_id: u32) -> Self {
        Self::about(Cmd::LogOnTrader, id, trader_id)
    }

    fn about(cmd: Cmd, id: u64, subject: u32) -> Self {
        Self { command: Command { subject, ..Command::new(cmd, id) } }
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
