//! What the feed says of an instrument, beside its orders.

use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::eobi::entry_type;
use crate::phase::Phase;

/// The wire's no-value for a price or a quantity.
pub(crate) const NO_VALUE: i64 = i64::MIN;

/// SecurityStatus: inactive, expired and suspended.
const NOT_ACTIVE: [u8; 3] = [2, 4, 9];

/// An instrument's phase and prices. Prices are raw, and the arrays are low then high, or bid then offer.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub struct Facts {
    pub(crate) time_ns: u64,
    pub(crate) last_raw: i64,
    pub(crate) last_qty: i64,
    pub(crate) band_raw: [i64; 2],
    pub(crate) protection_raw: [i64; 2],
    pub(crate) close_raw: i64,
    pub(crate) previous_close_raw: i64,
    pub(crate) auction_raw: i64,
    pub(crate) auction_qty: i64,
    pub(crate) stated_best_raw: [i64; 2],
    phase: u32,
    status: u32,
}

/// An end of zero or less is possible for a spread. A range that is all zero has not been set.
fn range([low, high]: [i64; 2]) -> Option<[i64; 2]> {
    (low != NO_VALUE && low <= high && [low, high] != [0; 2]).then_some([low, high])
}

impl Facts {
    pub(crate) const UNKNOWN: Self = Self {
        time_ns: 0,
        last_raw: NO_VALUE,
        last_qty: 0,
        band_raw: [NO_VALUE; 2],
        protection_raw: [NO_VALUE; 2],
        close_raw: NO_VALUE,
        previous_close_raw: NO_VALUE,
        auction_raw: NO_VALUE,
        auction_qty: 0,
        stated_best_raw: [NO_VALUE; 2],
        phase: u8::MAX as u32,
        status: u8::MAX as u32,
    };

    /// The trading status.
    #[inline]
    pub fn phase(&self) -> Option<Phase> {
        Phase::from_code(self.phase as u8)
    }

    /// The circuit band.
    #[inline]
    pub fn band(&self) -> Option<[i64; 2]> {
        range(self.band_raw)
    }

    /// The range of limit price protection.
    #[inline]
    pub fn protection_range(&self) -> Option<[i64; 2]> {
        range(self.protection_raw)
    }

    pub(crate) fn is_suspended(&self) -> bool {
        NOT_ACTIVE.contains(&(self.status as u8))
    }

    /// The price that the market has now, given the best prices of others' orders. In an auction it is the clearing
    /// price. Otherwise it is the last trade's, brought within the best prices. Before a trade it is their middle.
    #[inline]
    pub(crate) fn reference(&self, [bid, offer]: [Option<i64>; 2]) -> Option<i64> {
        let known = |raw: i64| Some(raw).filter(|&raw| raw != NO_VALUE);
        let (last, close) = (known(self.last_raw), known(self.previous_close_raw));
        if self.phase().is_some_and(Phase::is_auction) {
            return known(self.auction_raw).or(last).or(close);
        }
        match (bid, offer) {
            (Some(bid), Some(offer)) if bid > offer => last.or(close),
            (Some(bid), Some(offer)) => Some(last.map_or(bid.midpoint(offer), |last| last.clamp(bid, offer))),
            _ => last.or(close).map(|raw| raw.max(bid.unwrap_or(raw)).min(offer.unwrap_or(i64::MAX))),
        }
    }

    /// Whether the [`reference`](Self::reference) comes from today's market, and not from the last close.
    #[inline]
    pub(crate) fn has_market_price(&self, [bid, offer]: [Option<i64>; 2]) -> bool {
        self.last_raw != NO_VALUE || self.auction_raw != NO_VALUE || bid.is_some() && offer.is_some()
    }

    pub(super) fn set_state(&mut self, status: u8, phase: u8) {
        (self.status, self.phase) = (status.into(), phase.into());
        if !self.phase().is_some_and(Phase::is_auction) {
            (self.auction_raw, self.stated_best_raw) = (NO_VALUE, [NO_VALUE; 2]);
        }
    }

    /// The exchange sends a close of 0 until there is one.
    pub(super) fn set_closes(&mut self, close_raw: i64, previous_raw: i64) {
        self.take_entry(entry_type::CLOSE, close_raw, 0);
        self.take_entry(entry_type::PREVIOUS_CLOSE, previous_raw, 0);
    }

    #[inline]
    pub(super) fn set_last(&mut self, price_raw: i64, qty: i64) {
        if price_raw != NO_VALUE {
            (self.last_raw, self.last_qty) = (price_raw, qty);
        }
    }

    /// An entry of an instrument's summary, or of a trade's reversal.
    pub(super) fn take_entry(&mut self, kind: u8, price_raw: i64, qty: i64) {
        match kind {
            entry_type::TRADE if price_raw != 0 || qty > 0 => self.set_last(price_raw, qty),
            entry_type::CLOSE if price_raw > 0 => self.close_raw = price_raw,
            entry_type::PREVIOUS_CLOSE if price_raw > 0 => self.previous_close_raw = price_raw,
            entry_type::LOWER_CIRCUIT => self.band_raw[0] = price_raw,
            entry_type::UPPER_CIRCUIT => self.band_raw[1] = price_raw,
            entry_type::LOWER_LPP => self.protection_raw[0] = price_raw,
            entry_type::UPPER_LPP => self.protection_raw[1] = price_raw,
            _ => {}
        }
    }
}
