//! The quote that a strategy wants, for the engine to bring about.

use std::time::Duration;

use boltline_market::{InstrumentId, Price, Qty};

use super::{Quote, SessionHandle};
use crate::command::{Cmd, Command, Wanted, wire_qty};
use crate::config::ProfileHandle;

/// The bid and the offer wanted in one instrument, for [`Router::declare`](crate::Router::declare). A side that the
/// quote does not name is not wanted. The quantities are what should be open.
///
/// ```
/// use std::time::Duration;
///
/// use boltline::{Declaration, Price, Qty, Quote};
///
/// let quote = Quote::new(1163250).bid(Qty::new(20), Price::paise(11_240)).offer(Qty::new(20), Price::paise(11_290));
/// let at_the_money = Declaration::new(quote).priority(9).expires_in(Duration::from_secs(2));
/// ```
#[derive(Clone, Copy, Debug)]
#[must_use = "a declaration does nothing until it is given to `Router::declare`"]
pub struct Declaration {
    instrument: InstrumentId,
    wanted: Wanted,
    pub(crate) via: Option<SessionHandle>,
}

impl Declaration {
    /// At priority 0, and until further notice.
    pub fn new(quote: Quote) -> Self {
        let side = |side: Option<(Qty, Price)>| side.map_or((0, 0), |(qty, price)| (price.raw(), wire_qty(qty)));
        let wanted = Wanted { sides: [quote.bid, quote.offer].map(side), ..Wanted::default() };
        Self { instrument: quote.instrument, wanted, via: None }
    }

    /// When the throttle is short, the time for which this quote is out of date counts `1 + priority` times.
    pub fn priority(mut self, priority: u8) -> Self {
        self.wanted.priority = priority;
        self
    }

    /// Has the quote pulled after this long, to the millisecond, unless it has been declared again.
    pub fn expires_in(mut self, lifetime: Duration) -> Self {
        self.wanted.lifetime_ms = lifetime.as_millis().clamp(1, u32::MAX.into()) as u32;
        self
    }

    /// Comes back on the quote's fills. A side keeps the tag that it was last sent with, so a new tag alone sends nothing.
    pub fn tag(mut self, tag: u32) -> Self {
        self.wanted.tag = tag;
        self
    }

    /// Quotes for one of the configuration's profiles, in place of its `[account]`.
    pub fn profile(mut self, profile: ProfileHandle) -> Self {
        self.wanted.profile = profile.0;
        self
    }

    #[inline]
    pub(crate) fn command(&self) -> Command {
        self.wanted.write(Command::new(Cmd::Declare, 0).on(self.instrument))
    }

    /// Quotes on this session and no other.
    pub fn session(self, session: SessionHandle) -> Self {
        Self { via: Some(session), ..self }
    }
}

impl From<Quote> for Declaration {
    fn from(quote: Quote) -> Self {
        Self::new(quote)
    }
}
