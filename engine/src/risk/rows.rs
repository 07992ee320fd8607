//! The limits, compiled for the order path: a row for each instrument, and a plan for each owner.
//!
//! In both, the limits of several scopes are folded to the tightest. They only pass orders.
//! [`Rules::check_limit_order`] has the last word on the rest, and says what is wrong.

use std::sync::Arc;

use boltline_market::{Side, Steps};

use super::account::{Account, OFF};
use super::conduct::ConductPlan;
use super::references::{Given, WHOLE, close};
use super::table::Percent;
use super::value::RAW_PER_PAISA;
use super::{Owner, Rules};
use crate::refusal::Scope;

/// What the exchange's terms, the firm's limits and the instrument's own say about it.
#[repr(C, align(64))]
pub(super) struct Row {
    /// There are none unless the instrument is simple, can be traded by every owner, and has a small whole multiplier.
    qtys: Steps,
    prices: Steps,
    bounds: Bounds,
    pub given: Given,
    /// Orders this close to the reference price are left out of order-to-trade ratios. It is a raw percentage, or negative.
    pub exempt_band: i64,
    /// Its place among the members of groups, or past their end.
    pub member: u32,
    /// It has legs, or an account of its own, or counts in a reduce-only strategy's net delta.
    pub counts_elsewhere: bool,
    multiplier: u16,
}

const _: () = assert!(size_of::<Row>() == 128);

/// What a strategy's limits and a client's say about their orders, and every counter that those orders add to.
pub(super) struct Plan {
    /// `None` if they do not limit one order.
    bounds: Option<(i64, Bounds)>,
    /// The firm's, the strategy's and the client's, as far as they count open orders.
    pub accounts: Box<[Arc<Account>]>,
    pub client: Option<Arc<Account>>,
    /// Those that have a `max_marked_loss`.
    pub marked: Box<[Arc<Account>]>,
    pub conduct: ConductPlan,
}

/// Limits on one order's value and price.
#[derive(Clone, Copy)]
struct Bounds {
    max_value_raw: i64,
    /// In parts of 2^64, rounded down.
    collar: u64,
}

const NO_COLLAR: u64 = u64::MAX;

impl Bounds {
    /// Gives the largest quantity too.
    fn of<'a>(
        accounts: impl Iterator<Item = &'a Account> + Clone,
        collars: impl Iterator<Item = Percent>,
    ) -> (i64, Self) {
        let least = |limit: fn(&Account) -> i64| accounts.clone().map(limit).min().unwrap_or(i64::MAX);
        let parts = |percent: Percent| (u128::from(percent.raw().unsigned_abs()) << 64) / WHOLE;
        let max_value_raw = least(|it| it.max_order_paise).saturating_mul(RAW_PER_PAISA as i64);
        let collar = collars.map(parts).min().map_or(NO_COLLAR, |parts| parts.min((NO_COLLAR - 1).into()) as u64);
        (least(|it| it.max_order_qty), Self { max_value_raw, collar })
    }

    /// `distance_raw` is the price's from the reference price, which is 0 if there is none.
    #[inline(always)]
    fn hold(&self, value_raw: i64, distance_raw: u64, reference_raw: i64) -> bool {
        let width_raw = ((u128::from(reference_raw.cast_unsigned()) * u128::from(self.collar)) >> 64) as u64;
        value_raw <= self.max_value_raw && (distance_raw <= width_raw || self.collar == NO_COLLAR)
    }
}

impl Row {
    pub fn new(rules: &Rules, index: u32, is_restricted: bool, is_a_strategy_reducing: bool) -> Self {
        let (instrument, terms) = (rules.instruments.at(index), rules.instruments.terms(index));
        let (firm, own) = (&*rules.firm, rules.account(Scope::Instrument, index));
        let collar = rules.collars.common(instrument, own.map(|own| own.collar)).map(|(_, percent)| percent);
        let (max_qty, bounds) = Bounds::of(own.into_iter().chain([firm]), collar.into_iter());
        let multiplier =
            instrument.multiplier().filter(|it| it.denominator() == 1).and_then(|it| it.numerator().try_into().ok());
        let is_plain = terms.tradable && terms.complex == 0 && !is_restricted && multiplier.is_some();
        let option_band = rules.option_exempt_band.filter(|_| instrument.option_type().is_some());
        Self {
            qtys: Steps::new(instrument.lot().get(), 1, if is_plain { max_qty.min(terms.max_qty.into()) } else { 0 }),
            prices: Steps::new(instrument.tick().raw(), terms.band_low, terms.band_high),
            bounds,
            given: Given::new(close(instrument)),
            exempt_band: own
                .and_then(|own| own.exempt_band)
                .or(option_band)
                .or(firm.exempt_band)
                .map_or(-1, Percent::raw),
            multiplier: multiplier.unwrap_or(1),
            member: rules.groups.place_of(index),
            counts_elsewhere: terms.complex != 0
                || own.is_some_and(Account::counts_orders)
                || is_a_strategy_reducing && rules.groups.has(index),
        }
    }
}

impl Plan {
    /// `owners` are the firm's account, then the strategy's and the client's if they have them.
    pub fn new(owners: &[&Arc<Account>]) -> Self {
        let below_firm = owners[1..].iter().map(|account| &***account);
        let collars = below_firm.clone().filter_map(|account| account.collar.percent);
        Self {
            bounds: (owners.len() > 1).then(|| Bounds::of(below_firm, collars)),
            accounts: owners.iter().filter(|account| account.counts_orders()).map(|&it| it.clone()).collect(),
            client: owners.iter().find(|account| account.scope == Scope::Client).map(|&it| it.clone()),
            marked: owners.iter().filter(|account| account.marked.limit_paise != OFF).map(|&it| it.clone()).collect(),
            conduct: ConductPlan::new(owners),
        }
    }
}

impl Rules {
    /// `None` unless a limit order is sure to pass [`Self::check_limit_order`]. Gives the price at which it counts, and its
    /// value in paise.
    #[inline(always)]
    pub fn pass(&self, owner: Owner, instrument: u32, side: Side, qty: i32, price_raw: i64) -> Option<(i64, i64)> {
        let (row, qty) = (self.rows.get(instrument as usize)?, i64::from(qty));
        let is_in_band = if row.given.has_band() {
            self.is_in_given_band(instrument, price_raw)
        } else {
            row.prices.contains(price_raw)
        };
        if !row.qtys.contains(qty) || !is_in_band {
            return None;
        }
        let reference_raw = row.given.reference_or_unset().max(0);
        let valued_at = if side == Side::Sell { price_raw.max(reference_raw) } else { price_raw };
        let (value_raw, distance_raw) =
            (valued_at.checked_mul(qty * i64::from(row.multiplier))?, price_raw.abs_diff(reference_raw));
        if !row.bounds.hold(value_raw, distance_raw, reference_raw) {
            return None;
        }
        if self.has_owners
            && let Some((max_qty, bounds)) = &self.plan(owner).bounds
            && (qty > *max_qty || !bounds.hold(value_raw, distance_raw, reference_raw))
        {
            return None;
        }
        // Rounds a positive number up, in fewer instructions than `div_ceil`.
        Some((valued_at, ((value_raw as u64 - 1) / RAW_PER_PAISA + 1) as i64))
    }
}
