//! The cumulative limits: what open orders reserve in every scope, and what executions add.

use boltline_market::Side;

use super::account::{OFF, PositionRule, side_index};
use super::{Exposure, Owner, ReduceOnly, Rules, Trip};
use crate::refusal::{Reason, Refusal, Scope};

impl Rules {
    /// Takes `more`, no part of which is negative, in every scope or in none.
    #[inline]
    pub fn reserve(
        &self,
        owner: Owner,
        instrument: u32,
        side: Side,
        more: Exposure,
        reduce_only: ReduceOnly,
    ) -> Result<(), Refusal> {
        if !self.plain_totals || reduce_only != ReduceOnly::No {
            return self.reserve_in_full(owner, instrument, side, more, reduce_only);
        }
        let (firm, open) = (&self.firm, &self.firm.gauges.open_paise);
        let over_value = |would_be| firm.over(Reason::MaxOpenValue, open.limit, would_be);
        let over_position = |would_be| firm.over(Reason::MaxPosition, firm.max_position, would_be);
        open.total.reserve(more.paise, open.limit, over_value, || match firm.positions.get(instrument as usize) {
            Some(position) => position[side_index(side)].reserve(more.qty, firm.max_position, over_position, || Ok(())),
            None => Ok(()),
        })
    }

    #[inline(never)]
    fn reserve_in_full(
        &self,
        owner: Owner,
        instrument: u32,
        side: Side,
        more: Exposure,
        reduce_only: ReduceOnly,
    ) -> Result<(), Refusal> {
        let accounts = self.accounts(owner, instrument);
        let replaced = accounts[3].is_some_and(|own| own.max_position != OFF);
        for (taken, account) in accounts.iter().enumerate() {
            let Some(account) = account else { continue };
            let rule = match account.scope {
                scope if reduce_only.binds(scope) => PositionRule::ReduceOnly,
                Scope::Firm if replaced => PositionRule::Replaced,
                _ => PositionRule::Limit,
            };
            if let Err(refusal) = account.reserve(instrument, side, more, rule) {
                accounts[..taken].iter().flatten().for_each(|account| account.force(instrument, side, -more));
                return Err(refusal);
            }
        }
        // A mode can change before rules that count its positions are in place. Until then nothing is known to reduce.
        for (scope, account) in [(Scope::Firm, accounts[0]), (Scope::Strategy, accounts[1])] {
            if reduce_only.binds(scope) && more.qty > 0 && account.is_none_or(|account| account.positions.is_empty()) {
                self.force(owner, instrument, side, -more);
                return Err(Refusal::within(Reason::ReduceOnly, scope));
            }
        }
        Ok(())
    }

    /// Releases what an order held, or counts an order that is already out. Never refuses.
    #[inline]
    pub fn force(&self, owner: Owner, instrument: u32, side: Side, change: Exposure) {
        if !self.plain_totals {
            return self.force_in_full(owner, instrument, side, change);
        }
        self.firm.gauges.open_paise.total.add(change.paise);
        if let Some(position) = self.firm.positions.get(instrument as usize) {
            position[side_index(side)].add(change.qty);
        }
    }

    #[inline(never)]
    fn force_in_full(&self, owner: Owner, instrument: u32, side: Side, change: Exposure) {
        self.accounts(owner, instrument).iter().flatten().for_each(|account| account.force(instrument, side, change));
    }

    /// Counts an execution, or a total of them; a void has both figures negative. Call it before releasing the part
    /// filled, so that no counter dips. Trips each time that a loss past its limit grows, the firm's before a strategy's.
    pub fn traded(&self, owner: Owner, instrument: u32, side: Side, qty: i64, paise: i64) -> Option<Trip> {
        let accounts = self.accounts(owner, instrument);
        accounts.iter().flatten().fold(None, |first, account| first.or(account.traded(instrument, side, qty, paise)))
    }

    /// The loss limits that are passed as things stand. While sessions are adding their totals to new rules, a loss
    /// may be counted before the gain that offsets it: ignore what `traded` says then, and ask this afterwards.
    pub fn loss_trips(&self) -> impl Iterator<Item = Trip> {
        self.every_account().filter_map(|account| account.loss_trip())
    }
}

impl ReduceOnly {
    #[inline]
    fn binds(self, scope: Scope) -> bool {
        matches!((self, scope), (Self::Firm | Self::Both, Scope::Firm) | (Self::Strategy | Self::Both, Scope::Strategy))
    }
}
