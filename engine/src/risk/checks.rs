//! The checks that look at one order alone. They change nothing.
//!
//! `instrument` is always an index into [`Rules::instruments`].

use boltline_market::Side;

use super::references::{is_within, share};
use super::{Owner, Rules, value_paise};
use crate::refusal::{Reason, Refusal};

impl Rules {
    /// Every per-order check of a limit order. Gives the price at which it counts.
    ///
    /// The exchange's terms come first: they are the likelier mistake, and no change of limits would help.
    pub fn check_limit_order(
        &self,
        owner: Owner,
        instrument: u32,
        side: Side,
        qty: i32,
        price_raw: i64,
    ) -> Result<i64, Refusal> {
        self.check_qty_terms(instrument, qty)?;
        self.check_price_terms(instrument, price_raw)?;
        self.check_limits(owner, instrument, side, qty, price_raw)
    }

    /// The same without the exchange's terms.
    pub fn check_limits(
        &self,
        owner: Owner,
        instrument: u32,
        side: Side,
        qty: i32,
        price_raw: i64,
    ) -> Result<i64, Refusal> {
        self.check_qty_limits(owner, instrument, qty)?;
        self.check_collars(owner, instrument, price_raw)?;
        let valued_at = self.valued_at(instrument, side, price_raw);
        self.check_value(owner, instrument, qty, valued_at).map(|()| valued_at)
    }

    /// Whether an order is in whole lots and on a tick, which no move of the market would change.
    pub fn check_terms(&self, instrument: u32, qty: i32, price_raw: Option<i64>) -> Result<(), Refusal> {
        self.check_qty_terms(instrument, qty)?;
        let fault = price_raw.and_then(|raw| self.check_price_terms(instrument, raw).err());
        fault.filter(|refusal| refusal.reason() == Reason::Tick).map_or(Ok(()), Err)
    }

    pub fn check_qty(&self, owner: Owner, instrument: u32, qty: i32) -> Result<(), Refusal> {
        self.check_qty_terms(instrument, qty)?;
        self.check_qty_limits(owner, instrument, qty)
    }

    pub fn check_price(&self, owner: Owner, instrument: u32, price_raw: i64) -> Result<(), Refusal> {
        self.check_price_terms(instrument, price_raw)?;
        self.check_collars(owner, instrument, price_raw)
    }

    #[inline]
    pub fn check_value(&self, owner: Owner, instrument: u32, qty: i32, valued_at: i64) -> Result<(), Refusal> {
        let paise = value_paise(valued_at, qty, self.multiplier(instrument));
        for account in self.accounts(owner, instrument).iter().flatten() {
            if paise > account.max_order_paise {
                return Err(account.over(Reason::MaxOrderValue, account.max_order_paise, paise));
            }
        }
        Ok(())
    }

    /// The price at which to value an order that has no limit price. `protection_raw` is a percentage x 10^8.
    pub fn worst_price(&self, instrument: u32, stop_raw: Option<i64>, protection_raw: i64) -> Result<i64, Refusal> {
        if !self.allow_market_orders.unwrap_or_else(|| self.is_in_closing_auction(instrument)) {
            return Err(Reason::MarketOrder.into());
        }
        // Value goes by a price's size, and is greatest at the top for a sale too. A spread's may be at the bottom.
        if self.instruments.at(instrument).band().is_some() || self.given_band(instrument).is_some() {
            let [low, high] = self.band(instrument);
            return Ok(low.saturating_abs().max(high));
        }
        let known = [self.reference(instrument), stop_raw].into_iter().flatten().map(i64::saturating_abs);
        // A price of nothing would value any quantity at nothing.
        let base = known.max().filter(|base| *base > 0).ok_or(Reason::NoPrice)?;
        Ok(base.saturating_add(share(base, protection_raw)))
    }

    #[inline]
    fn check_qty_terms(&self, instrument: u32, qty: i32) -> Result<(), Refusal> {
        let terms = self.instruments.terms(instrument);
        if !terms.tradable {
            Err(self
                .instruments
                .at(instrument)
                .why_not_tradable()
                .map_or(Reason::NotTradable.into(), Refusal::not_tradable))
        } else if qty <= 0 {
            Err(Reason::Qty.into())
        } else if !terms.whole_lots(qty) {
            Err(Refusal::off_step(Reason::Qty, self.instruments.at(instrument).lot().get(), qty.into()))
        } else if qty > terms.max_qty {
            Err(Refusal::over(Reason::Qty, None, terms.max_qty.into(), qty.into()))
        } else {
            Ok(())
        }
    }

    #[inline]
    fn check_price_terms(&self, instrument: u32, price_raw: i64) -> Result<(), Refusal> {
        let (terms, [low, high]) = (self.instruments.terms(instrument), self.band(instrument));
        if !terms.on_tick(price_raw) {
            Err(Refusal::off_step(Reason::Tick, self.instruments.at(instrument).tick().raw(), price_raw))
        } else if price_raw < low {
            Err(Refusal::over(Reason::PriceBand, None, low, price_raw))
        } else if price_raw > high {
            Err(Refusal::over(Reason::PriceBand, None, high, price_raw))
        } else {
            Ok(())
        }
    }

    #[inline]
    fn check_qty_limits(&self, owner: Owner, instrument: u32, qty: i32) -> Result<(), Refusal> {
        for account in self.accounts(owner, instrument).iter().flatten() {
            if account.restricts(instrument) {
                return Err(Refusal::within(Reason::Restricted, account.scope));
            }
            if i64::from(qty) > account.max_order_qty {
                return Err(account.over(Reason::MaxOrderQty, account.max_order_qty, qty.into()));
            }
        }
        Ok(())
    }

    #[inline]
    fn check_collars(&self, owner: Owner, instrument: u32, price_raw: i64) -> Result<(), Refusal> {
        let [_, strategy, client, own] = self.accounts(owner, instrument);
        let (listed, own) = (self.instruments.at(instrument), own.map(|own| own.collar));
        let owners = [strategy, client].into_iter().flatten().filter_map(|it| Some((it.scope, it.collar.percent?)));
        for (scope, percent) in self.collars.common(listed, own).into_iter().chain(owners) {
            let reference = self.reference(instrument).ok_or(Reason::NoPrice)?;
            let width = share(reference, percent.raw()).max(self.collars.floor_raw(listed, own));
            if !is_within(price_raw, reference, percent.raw()) && price_raw.abs_diff(reference) > width.unsigned_abs() {
                let edge = reference.saturating_add(if price_raw > reference { width } else { -width });
                return Err(Refusal::over(Reason::Collar, Some(scope), edge, price_raw));
            }
        }
        Ok(())
    }
}
