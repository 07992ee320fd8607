//! What the feed says of each instrument's market, and the checks that go by it.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release, SeqCst};
use std::sync::atomic::{AtomicI64, AtomicU32, AtomicU64};

use boltline_feed::{Phase, Summary};
use boltline_market::{Segment, Side};

use super::Rules;
use super::account::side_index;
use super::references::UNSET;
use crate::refusal::{Reason, Refusal};

/// The low byte of a market's state is its phase's code. These are the other bits.
const NO_PHASE: u32 = 0xff;
const CARRIED: u32 = 1 << 8;
const STALE: u32 = 1 << 9;
const HALTED: u32 = 1 << 10;
const HAS_ORDERS: u32 = 1 << 11;
const HAS_BAND: u32 = 1 << 12;
const HAS_PRICE: u32 = 1 << 13;

const NO_RANGE: [i64; 2] = [i64::MIN, i64::MAX];

/// The feed's thread writes it, and sessions read it. Successive rules share it.
pub(crate) struct Market {
    state: AtomicU32,
    /// The range of limit price protection.
    range: [AtomicI64; 2],
    /// The best bid and offer, or [`UNSET`], which they are while the book may be wrong.
    best: [AtomicI64; 2],
    /// A bit for each session that has an order armed on those.
    armed: AtomicU64,
}

/// What the exchange's phase and protection range are asked about an order.
#[derive(Clone, Copy)]
pub(crate) struct Intent {
    pub side: Side,
    /// That of a limit order that waits for no trigger.
    pub price_raw: Option<i64>,
    /// It is immediate-or-cancel, book-or-cancel or a stop order, or shows only a part.
    pub needs_continuous_trading: bool,
}

impl Market {
    fn new(is_carried: bool) -> Self {
        let state = if is_carried { NO_PHASE | CARRIED | STALE } else { NO_PHASE };
        Self { state: state.into(), range: NO_RANGE.map(Into::into), best: [UNSET; 2].map(Into::into), armed: 0.into() }
    }

    /// The state, if the feed has the market and can be believed.
    #[inline]
    fn good_state(&self) -> Option<u32> {
        Some(self.state.load(Acquire)).filter(|state| state & (CARRIED | STALE) == CARRIED)
    }

    #[inline]
    pub fn is_stale(&self) -> bool {
        self.state.load(Acquire) & (CARRIED | STALE) == CARRIED | STALE
    }

    /// Whether a feed carries it, and keeps its orders.
    pub fn has_book(&self) -> bool {
        self.state.load(Acquire) & (CARRIED | HAS_ORDERS) == CARRIED | HAS_ORDERS
    }

    /// Of a session that arms and then reads the best price, and the feed that sets a price and then looks here, at
    /// least one sees what the other did.
    pub fn set_armed(&self, session: usize, is_armed: bool) {
        _ = if is_armed {
            self.armed.fetch_or(1 << session, SeqCst)
        } else {
            self.armed.fetch_and(!(1 << session), SeqCst)
        };
    }

    /// Returns the sessions that must look at the best prices again.
    #[inline]
    fn set_best(&self, best: [Option<i64>; 2]) -> u64 {
        let mut is_news = false;
        for (cell, raw) in self.best.iter().zip(best.map(|it| it.unwrap_or(UNSET))) {
            if cell.load(Relaxed) != raw {
                cell.store(raw, SeqCst);
                is_news = true;
            }
        }
        if is_news { self.armed.load(SeqCst) } else { 0 }
    }

    /// The feed has stopped.
    pub fn abandon(&self) {
        self.state.fetch_or(STALE, Release);
        self.set_best([None; 2]);
    }
}

/// What follows from a change in a market.
#[derive(Default)]
pub(crate) struct Followed {
    pub has_gone_stale: bool,
    /// A bit for each session whose armed orders may be due.
    pub armed: u64,
}

impl Rules {
    /// Gives a market to each instrument of the feeds' segments. Those of their partitions are stale until they are heard.
    #[must_use]
    pub fn with_feeds(mut self, feeds: &[(Segment, u16)], earlier: &Self) -> Self {
        if !feeds.is_empty() {
            let market = |(index, it): (usize, &boltline_market::Instrument)| {
                let is_carried = feeds.contains(&(it.segment(), it.partition()));
                earlier.markets.get(index).cloned().unwrap_or_else(|| Arc::new(Market::new(is_carried)))
            };
            self.markets_expire_ns = earlier.markets_expire_ns.clone();
            self.markets = self.instruments.iter().enumerate().map(market).collect();
            if self.reference_max_age_ns == 0 {
                self.reference_max_age_ns = u64::MAX;
            }
        }
        self
    }

    /// `None` if the engine has no feed.
    #[inline]
    pub fn market(&self, instrument: u32) -> Option<&Market> {
        self.markets.get(instrument as usize).map(|market| &**market)
    }

    /// The feed's sockets have been emptied. What they brought can be believed until `expire_ns`.
    pub fn renew_markets(&self, expire_ns: u64) {
        self.markets_expire_ns.store(expire_ns, Release);
    }

    #[inline]
    fn have_markets_expired(&self, now_ns: u64) -> bool {
        now_ns > self.markets_expire_ns.load(Acquire)
    }

    /// The best price of a side, if the book is good and orders are being matched.
    #[inline]
    pub fn best_price(&self, instrument: u32, side: Side, now_ns: u64) -> Option<i64> {
        let raw = self.market(instrument)?.best[side_index(side)].load(SeqCst);
        (raw != UNSET && !self.have_markets_expired(now_ns)).then_some(raw)
    }

    /// Takes the band, the reference price and the rest from the feed. The market is shown to be good only after that.
    #[inline]
    pub fn follow_market(&self, instrument: u32, summary: &Summary<'_>, now_ns: u64) -> Followed {
        let Some(market) = self.market(instrument).filter(|_| summary.is_carried) else { return Followed::default() };
        if !summary.is_stale {
            let given = &self.rows[instrument as usize].given;
            if let Some(band) =
                summary.facts.band().filter(|&it| self.given_band(instrument).is_none_or(|(old, _)| old != it))
            {
                self.set_band(instrument, band, now_ns);
            }
            if let Some(raw) = summary.reference.filter(|&it| given.given_price().is_none_or(|(old, _)| old != it)) {
                self.set_reference(instrument, raw, now_ns);
            }
            let range = summary.facts.protection_range().unwrap_or(NO_RANGE);
            market
                .range
                .iter()
                .zip(range)
                .filter(|(cell, raw)| cell.load(Relaxed) != *raw)
                .for_each(|(cell, raw)| cell.store(raw, Relaxed));
        }
        let (phase, bit) = (summary.facts.phase(), |is_set: bool, bit: u32| if is_set { bit } else { 0 });
        let flags = bit(summary.has_market_price, HAS_PRICE)
            | bit(summary.facts.band().is_some(), HAS_BAND)
            | bit(summary.is_stale, STALE)
            | bit(summary.is_halted, HALTED)
            | bit(summary.has_orders, HAS_ORDERS);
        let (state, before) =
            (phase.map_or(NO_PHASE, |it| it.code().into()) | CARRIED | flags, market.state.load(Relaxed));
        if state != before {
            market.state.store(state, Release);
        }
        // An auction's book can be crossed, so its best prices are none that an order could trade at.
        let is_matching = !summary.is_halted && phase.is_none_or(|it| it == Phase::CONTINUOUS);
        Followed {
            has_gone_stale: state & !before & STALE != 0,
            armed: market.set_best(if is_matching { summary.best } else { [None; 2] }),
        }
    }

    /// Whether a good feed gives the instrument's band, so that nobody else may.
    pub fn has_fed_band(&self, instrument: u32) -> bool {
        self.market(instrument).and_then(Market::good_state).is_some_and(|state| state & HAS_BAND != 0)
    }

    /// The same for its reference price.
    #[inline]
    pub fn has_fed_price(&self, instrument: u32) -> bool {
        self.market(instrument).and_then(Market::good_state).is_some_and(|state| state & HAS_PRICE != 0)
    }

    /// True in continuous trading, and false in a halt or while closed. Otherwise, or with no good feed, it is `None`.
    pub fn is_trading(&self, instrument: u32) -> Option<bool> {
        let state = self.market(instrument)?.good_state()?;
        match Phase::from_code(state as u8) {
            phase if state & HALTED != 0 || phase == Some(Phase::CLOSED) => Some(false),
            None | Some(Phase::CONTINUOUS) => Some(true),
            _ => None,
        }
    }

    /// Whether the exchange would take the order now. A stale market says nothing: only exits go out then.
    #[inline]
    pub fn check_market(&self, instrument: u32, intent: Intent) -> Result<(), Refusal> {
        let Some((market, state)) = self.market(instrument).and_then(|it| Some((it, it.good_state()?))) else {
            return Ok(());
        };
        let is_shut = |phase: Phase| !phase.takes_orders() || phase.is_auction() && intent.needs_continuous_trading;
        if state & HALTED != 0 || Phase::from_code(state as u8).is_some_and(is_shut) {
            return Err(Reason::MarketPhase.into());
        }
        let edge = market.range[side_index(intent.side.opposite())].load(Relaxed);
        match (intent.side, intent.price_raw) {
            (Side::Buy, Some(raw)) if raw > edge => Err(Refusal::over(Reason::PriceBand, None, edge, raw)),
            (Side::Sell, Some(raw)) if raw < edge => Err(Refusal::over(Reason::PriceBand, None, edge, raw)),
            _ => Ok(()),
        }
    }

    /// There, BSE does not count orders in the order-to-trade ratio, and does not penalise market orders.
    #[cold]
    pub(super) fn is_in_closing_auction(&self, instrument: u32) -> bool {
        let state = self.market(instrument).and_then(Market::good_state);
        state.and_then(|state| Phase::from_code(state as u8)) == Some(Phase::CLOSING_AUCTION)
    }

    /// Whether the reference price is young enough for an order that is no exit.
    #[inline(always)]
    pub(super) fn is_priced(&self, instrument: u32, now_ns: u64) -> bool {
        let Some(row) = self.rows.get(instrument as usize) else { return false };
        match self.market(instrument) {
            None => row.given.is_fresh(self.reference_max_age_ns, now_ns),
            Some(market) if market.is_stale() => false,
            Some(market) if self.have_markets_expired(now_ns) && market.good_state().is_some() => false,
            // The price of a good market is current, however long ago it last moved.
            Some(market) => {
                let max_age_ns = market.good_state().map_or(self.reference_max_age_ns, |_| u64::MAX);
                self.reference_max_age_ns == u64::MAX || row.given.is_fresh(max_age_ns, now_ns)
            }
        }
    }
}
