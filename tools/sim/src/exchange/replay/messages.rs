//! What each recorded message does to the books of its product.

use boltline_feed::eobi::msg::*;
use boltline_feed::eobi::{Broken, Framed, Messages};
use boltline_market::{Segment, Side};
use boltline_wire::{I64, U8, U64};

use crate::exchange::Exchange;
use crate::exchange::market::{Execution, Key, Misfit};

impl From<Broken> for Misfit {
    fn from(_: Broken) -> Self {
        Self
    }
}

/// One product's instruments.
pub(super) struct Listing {
    pub segment: Segment,
    pub product: i32,
    pub partition: u16,
    pub instruments: Vec<u32>,
    /// The instruments whose phase the event in hand has changed.
    pub changed_phase: Vec<u32>,
    executions: Vec<Execution>,
}

pub(super) fn key_of(instrument: u32, side: U8, priority: U64) -> Result<Key, Misfit> {
    let side = [Side::Buy, Side::Sell].get(usize::from(side.raw().wrapping_sub(1))).copied().ok_or(Misfit)?;
    Ok(Key { instrument, side, priority_ns: priority.raw() })
}

/// The key of the order that a message names. An order of no listed instrument has none, and neither has one without a
/// price, such as an auction's market order.
macro_rules! key {
    ($listing:ident, $exchange:ident, $m:ident) => {
        key!($listing, $exchange, $m, price, trd_reg_ts_time_priority)
    };
    ($listing:ident, $exchange:ident, $m:ident, $price:ident, $priority:ident) => {
        match $listing.find($exchange, $m.security_id).filter(|_| $m.$price.get().is_some()) {
            Some(instrument) => Some(key_of(instrument, $m.side, $m.$priority)?),
            None => None,
        }
    };
}

impl Listing {
    pub fn new(segment: Segment, product: i32, partition: u16) -> Self {
        Self { segment, product, partition, instruments: Vec::new(), changed_phase: Vec::new(), executions: Vec::new() }
    }

    #[inline]
    pub fn find(&self, exchange: &Exchange, security_id: I64) -> Option<u32> {
        let (index, terms) = exchange.instruments.listing(self.segment, security_id.raw().cast_unsigned())?;
        (terms.product == self.product).then_some(index)
    }

    /// While the books are unknown the feed shows them as stale, and the exchange takes no order for them.
    pub fn set_unknown(&self, exchange: &mut Exchange, is_unknown: bool) {
        self.instruments.iter().for_each(|&it| exchange.recorded.is_unknown[it as usize] = is_unknown);
        exchange.with_feed(|feed, exchange| match is_unknown {
            true => feed.lose(exchange, &self.instruments),
            false => feed.recover(exchange, &self.instruments),
        });
    }

    /// Plays one matching event.
    #[inline]
    pub fn play(&mut self, exchange: &mut Exchange, mut messages: Messages<'_>) -> Result<(), Misfit> {
        let mut played = Ok(());
        while let (Ok(()), Some(Ok(message))) = (&played, messages.next()) {
            played = self.play_one(exchange, message, &mut messages);
        }
        self.end_event(exchange);
        played
    }

    #[inline]
    pub fn end_event(&mut self, exchange: &mut Exchange) {
        while let Some(instrument) = self.changed_phase.pop() {
            exchange.fit_to_recorded_phase(instrument);
        }
        exchange.end_event();
    }

    #[inline]
    fn play_one(
        &mut self,
        exchange: &mut Exchange,
        message: Framed<'_>,
        rest: &mut Messages<'_>,
    ) -> Result<(), Misfit> {
        match message.template_id() {
            OrderAdd::ID => {
                let m = message.read::<OrderAdd>()?;
                key!(self, exchange, m)
                    .map_or(Ok(()), |key| exchange.add_recorded(key, m.price.raw(), m.display_qty.raw()))
            }
            OrderDelete::ID => {
                let m = message.read::<OrderDelete>()?;
                key!(self, exchange, m).map_or(Ok(()), |key| exchange.delete_recorded(key))
            }
            OrderModify::ID => {
                let m = message.read::<OrderModify>()?;
                let from = key!(self, exchange, m, prev_price, trd_reg_ts_prev_time_priority);
                match (from, key!(self, exchange, m)) {
                    (Some(from), Some(to)) => exchange.move_recorded(from, to, m.price.raw(), m.display_qty.raw()),
                    (Some(from), None) => exchange.delete_recorded(from),
                    (None, Some(to)) => exchange.add_recorded(to, m.price.raw(), m.display_qty.raw()),
                    (None, None) => Ok(()),
                }
            }
            OrderModifySamePriority::ID => {
                let m = message.read::<OrderModifySamePriority>()?;
                key!(self, exchange, m).map_or(Ok(()), |key| exchange.resize_recorded(key, m.display_qty.raw()))
            }
            ExecutionSummary::ID => {
                let summary = message.read::<ExecutionSummary>()?;
                self.play_trade(exchange, summary.security_id, Some(summary), None, rest)
            }
            FullOrderExecution::ID | PartialOrderExecution::ID => {
                let security_id = message.read::<FullOrderExecution>()?.security_id;
                self.play_trade(exchange, security_id, None, Some(message), rest)
            }
            _ => self.play_state(exchange, message),
        }
    }

    /// Takes from `rest` the executions in this instrument that follow.
    #[inline(never)]
    fn play_trade(
        &mut self,
        exchange: &mut Exchange,
        security_id: I64,
        summary: Option<&ExecutionSummary>,
        first: Option<Framed<'_>>,
        rest: &mut Messages<'_>,
    ) -> Result<(), Misfit> {
        // The two kinds of execution have one layout.
        let belongs = |message: &Framed<'_>| {
            matches!(message.template_id(), FullOrderExecution::ID | PartialOrderExecution::ID)
                && message.read::<FullOrderExecution>().is_ok_and(|m| m.security_id.raw() == security_id.raw())
        };
        let following = std::iter::from_fn(|| { *rest }.next()?.ok().filter(belongs).inspect(|_| _ = rest.next()));
        self.executions.clear();
        for message in first.into_iter().chain(following) {
            let (m, is_full) = (message.read::<FullOrderExecution>()?, message.template_id() == FullOrderExecution::ID);
            let Some(key) = key!(self, exchange, m) else { continue };
            let (qty, price) = (m.last_qty.get().filter(|&qty| qty > 0).ok_or(Misfit)?, m.last_px.get().ok_or(Misfit)?);
            self.executions.push(Execution { key, qty, is_full, price, match_id: m.trd_match_id.raw() });
        }
        let instrument = self.find(exchange, security_id);
        instrument.map_or(Ok(()), |instrument| exchange.trade_recorded(instrument, summary, &self.executions))
    }
}
