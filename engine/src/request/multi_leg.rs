//! An order in several instruments at once.

use boltline_market::{InstrumentId, Qty, Side};

use super::{Order, OrderType, SessionHandle};
use crate::command::{Cmd, Command, Flags};
use crate::config::ProfileHandle;

/// One leg of a [`MultiLeg`] order.
#[derive(Clone, Copy, Debug)]
pub struct OrderLeg(Command);

impl OrderLeg {
    /// A leg is a limit or a market order.
    pub fn new(instrument: impl Into<InstrumentId>, side: Side, qty: Qty, order_type: OrderType) -> Self {
        Self(Order::new(0, instrument, side, qty, order_type).command)
    }
}

/// Two to 99 legs that trade together, at once and in their ratio (manual 4.5.1). What does not trade is cancelled.
///
/// Its events are those of one order. Each `fill` names its leg's instrument, and `leaves` counts all the legs.
#[derive(Clone, Copy, Debug)]
#[must_use = "an order does nothing until it is given to `Router::place_multi_leg`"]
pub struct MultiLeg<'a> {
    pub(crate) head: Command,
    pub(crate) via: Option<SessionHandle>,
    legs: &'a [OrderLeg],
}

impl<'a> MultiLeg<'a> {
    pub(crate) const LEGS: std::ops::RangeInclusive<usize> = 2..=99;

    /// `id` comes from the same numbers as those of single orders.
    pub fn new(id: u64, legs: &'a [OrderLeg]) -> Self {
        Self { head: Command::new(Cmd::MultiLeg, id), via: None, legs }
    }

    /// Trades the whole of every leg, or nothing.
    pub fn all_or_none(mut self) -> Self {
        self.head.flags.set(Flags::ALL_OR_NONE, true);
        self
    }

    /// Trades for one of the configuration's profiles, in place of its `[account]`.
    pub fn profile(mut self, profile: ProfileHandle) -> Self {
        self.head.profile = profile.0;
        self
    }

    /// Sends the order on this session and no other.
    pub fn session(self, session: SessionHandle) -> Self {
        Self { via: Some(session), ..self }
    }

    /// The legs as commands: none if their number is out of range, which the session then refuses.
    pub(crate) fn parts(&self) -> impl Iterator<Item = Command> {
        let legs = if Self::LEGS.contains(&self.legs.len()) { self.legs } else { &[] };
        legs.iter().map(|leg| leg.0)
    }
}
