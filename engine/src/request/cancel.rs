//! Cancelling many orders at once.

use boltline_market::InstrumentId;

use super::SessionHandle;
use crate::command::{Cmd, Command, Flags, Scope};

/// Some of the strategy's own orders and quotes, for [`Router::cancel_all`](crate::Router::cancel_all).
///
/// ```
/// let bids_and_offers = boltline::Selection::all().instrument(500112).quotes_only();
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use = "a selection does nothing until it is given to `Router::cancel_all`"]
pub struct Selection {
    pub(crate) command: Command,
    pub(crate) via: Option<SessionHandle>,
}

impl Selection {
    /// Every order and quote of this strategy. Each method narrows that down.
    pub fn all() -> Self {
        Self { command: Scope::ANY.write(Command::new(Cmd::CancelAll, 0)), via: None }
    }

    /// Only those in this instrument.
    pub fn instrument(self, instrument: impl Into<InstrumentId>) -> Self {
        let instrument = instrument.into();
        Self { command: self.command.on(instrument), ..self }
    }

    /// Only those in this product (MarketSegmentID).
    pub fn product(self, product: i32) -> Self {
        Self { command: Scope { product: Some(product), ..self.command.scope() }.write(self.command), ..self }
    }

    /// Only those entered by this trader.
    pub fn trader_id(self, trader_id: u32) -> Self {
        Self { command: Scope { trader: Some(trader_id), ..self.command.scope() }.write(self.command), ..self }
    }

    /// Only those on this session.
    pub fn session(self, session: SessionHandle) -> Self {
        Self { via: Some(session), ..self }
    }

    /// Leaves the quotes.
    pub fn orders_only(mut self) -> Self {
        self.command.flags = Flags::ORDERS_ONLY;
        self
    }

    /// Leaves the orders.
    pub fn quotes_only(mut self) -> Self {
        self.command.flags = Flags::QUOTES_ONLY;
        self
    }
}

/// The exchange's own mass cancellation (manual 4.5.7, 4.6.2), which can reach the firm's other sessions.
///
/// It is answered by `done`, `refused` or `rejected` with its `id`. It touches only the session that sends it, unless
/// told otherwise. Where several strategies are configured, it may name only a session outside this engine.
#[derive(Clone, Copy, Debug)]
#[must_use = "a mass cancellation does nothing until it is given to `Router::mass_cancel`"]
pub struct MassCancel {
    pub(crate) command: Command,
}

impl MassCancel {
    /// The orders in a product (MarketSegmentID).
    pub fn orders(id: u64, product: i32) -> Self {
        Self { command: Scope { product: Some(product), ..Scope::ANY }.write(Command::new(Cmd::MassCancel, id)) }
    }

    /// The orders in one instrument.
    pub fn instrument(id: u64, instrument: impl Into<InstrumentId>) -> Self {
        Self { command: Scope::ANY.write(Command::new(Cmd::MassCancel, id)).on(instrument.into()) }
    }

    /// The quotes in a product. The exchange cannot narrow this to a trader, or widen it to all sessions.
    pub fn quotes(id: u64, product: i32) -> Self {
        Self { command: Command { flags: Flags::QUOTES_ONLY, ..Self::orders(id, product).command } }
    }

    /// Only those of this trader.
    pub fn trader_id(self, trader_id: u32) -> Self {
        Self { command: Scope { trader: Some(trader_id), ..self.command.scope() }.write(self.command) }
    }

    /// Those of another session, by its id at the exchange.
    pub fn session_id(mut self, session_id: u32) -> Self {
        self.command.flags.set(Flags::ALL_SESSIONS, false);
        Self { command: Scope { session: Some(session_id), ..self.command.scope() }.write(self.command) }
    }

    /// Those of all the business unit's sessions.
    pub fn all_sessions(mut self) -> Self {
        self.command.flags.set(Flags::ALL_SESSIONS, true);
        Self { command: Scope { session: None, ..self.command.scope() }.write(self.command) }
    }
}
