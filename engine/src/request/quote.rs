//! Two-sided quotes, up to a hundred in one message.

use boltline_market::{InstrumentId, Price, Qty, Side};

use super::{Order, OrderType, SelfTrade, SessionHandle};
use crate::command::{Cmd, Command, Flags};
use crate::config::ProfileHandle;

/// The bid and the offer for one instrument. In a [`MassQuote`], a side that is not named stays as it is.
#[derive(Clone, Copy, Debug)]
#[must_use = "a quote does nothing until it is declared, or part of a `MassQuote`"]
pub struct Quote {
    pub(super) instrument: InstrumentId,
    pub(super) bid: Option<(Qty, Price)>,
    pub(super) offer: Option<(Qty, Price)>,
}

impl Quote {
    /// A quote that names neither side yet.
    pub fn new(instrument: impl Into<InstrumentId>) -> Self {
        Self { instrument: instrument.into(), bid: None, offer: None }
    }

    /// Sets the bid.
    pub fn bid(self, qty: Qty, price: Price) -> Self {
        Self { bid: Some((qty, price)), ..self }
    }

    /// Sets the offer.
    pub fn offer(self, qty: Qty, price: Price) -> Self {
        Self { offer: Some((qty, price)), ..self }
    }

    /// Takes the bid out of the book.
    pub fn pull_bid(self) -> Self {
        self.bid(Qty::ZERO, Price::ZERO)
    }

    /// Takes the offer out of the book.
    pub fn pull_offer(self) -> Self {
        self.offer(Qty::ZERO, Price::ZERO)
    }

    fn sides(&self) -> impl Iterator<Item = Command> {
        [(Side::Buy, self.bid), (Side::Sell, self.offer)].into_iter().filter_map(|(side, terms)| {
            let (qty, price) = terms?;
            Some(Order::new(0, self.instrument, side, qty, OrderType::Limit { price }).command)
        })
    }
}

/// What the quantities of a [`MassQuote`] mean (manual 4.6.2).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum QuoteSize {
    /// Quote entry: this much is open, whatever has traded before.
    #[default]
    Open,
    /// Quote modification: this much in all, less what the side has traded.
    Total,
}

/// One to 100 quotes in instruments of one product. It is checked, and refused, as a whole.
///
/// It is answered by `quote_accepted`, after a `quote_rejected` for each quote that the exchange would not take.
/// One that only pulls is a cancellation: nothing refuses it, it uses up no id, and it is answered by `done` at once and
/// by `quote_cancelled` for each side.
#[derive(Clone, Copy, Debug)]
#[must_use = "a mass quote does nothing until it is given to `Router::quote`"]
pub struct MassQuote<'a> {
    pub(crate) head: Command,
    pub(crate) via: Option<SessionHandle>,
    quotes: &'a [Quote],
}

impl<'a> MassQuote<'a> {
    pub(crate) const MAX_QUOTES: usize = 100;

    /// `id` comes from the same numbers as those of orders.
    pub fn new(id: u64, quotes: &'a [Quote]) -> Self {
        Self { head: Command::new(Cmd::Quote, id), via: None, quotes }
    }

    /// Chooses what the quantities mean.
    pub fn size(mut self, size: QuoteSize) -> Self {
        self.head.flags.set(Flags::TOTAL_SIZE, size == QuoteSize::Total);
        self
    }

    /// Chooses which side gives way in a self-trade.
    pub fn self_trade(mut self, self_trade: SelfTrade) -> Self {
        self.head.flags.set(Flags::CANCEL_RESTING, self_trade == SelfTrade::CancelResting);
        self
    }

    /// Quotes for one of the configuration's profiles, in place of its `[account]`.
    pub fn profile(mut self, profile: ProfileHandle) -> Self {
        self.head.profile = profile.0;
        self
    }

    /// Sends the quotes on this session and no other.
    pub fn session(self, session: SessionHandle) -> Self {
        Self { via: Some(session), ..self }
    }

    /// A command for each side named: none if there are too many quotes or an empty one, which the session then refuses.
    pub(crate) fn parts(&self) -> impl Iterator<Item = Command> {
        let named = |quote: &Quote| quote.bid.or(quote.offer).is_some();
        let well_formed = self.quotes.len() <= Self::MAX_QUOTES && self.quotes.iter().all(named);
        (if well_formed { self.quotes } else { &[] }).iter().flat_map(Quote::sides)
    }
}
