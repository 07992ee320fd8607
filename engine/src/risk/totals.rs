//! The cumulative limits: what open orders reserve in every scope, and what executions add.

use boltline_market::Side;

use super::account::{Account, OFF, PositionRule};
use super::value::paise_away;
use super::{Exposure, Owner, ReduceOnly, Rules, Volume};
use crate::refusal::{Reason, Refusal, Scope};

impl Rules {
    /// Takes `more`, no part of which is negative, in every scope or in none.
    #[inline(always)]
    pub fn reserve(
        &self,
        owner: Owner,
        instrument: u32,
        side: Side,
        more: Exposure,
        reduce_only: ReduceOnly,
    ) -> Result<(), Refusal> {
        let [firm_rule, strategy_rule] = match reduce_only {
            ReduceOnly::No if self.by_instrument.is_empty() => [PositionRule::Limit; 2],
            _ => self.position_rules(owner, instrument, more, reduce_only)?,
        };
        self.firm
            .reserve(instrument, side, more, firm_rule)
            .inspect_err(|_| self.give_back(owner, instrument, side, more, 0))?;
        if self.firm_counts_alone {
            Ok(())
        } else {
            self.reserve_below_firm(owner, instrument, side, more, strategy_rule)
        }
    }

    /// Which position limit binds the firm, and which the strategy.
    #[inline(never)]
    fn position_rules(
        &self,
        owner: Owner,
        instrument: u32,
        more: Exposure,
        reduce_only: ReduceOnly,
    ) -> Result<[PositionRule; 2], Refusal> {
        let [firm, strategy, _, own] = self.accounts(owner, instrument);
        // `check_groups` judges it for a member of a group.
        let reduce_only = if self.groups.has(instrument) { ReduceOnly::No } else { reduce_only };
        let replaced = own.is_some_and(|own| own.max_position != OFF);
        let rule = |scope, account: Option<&Account>| match reduce_only.binds(scope) {
            false if scope == Scope::Firm && replaced => Ok(PositionRule::Replaced),
            false => Ok(PositionRule::Limit),
            // A mode can change before rules that count its positions are in place. Then nothing is known to reduce.
            true if more.qty > 0 && account.is_none_or(|account| account.positions.is_empty()) => {
                Err(Refusal::within(Reason::ReduceOnly, scope))
            }
            true => Ok(PositionRule::ReduceOnly),
        };
        Ok([rule(Scope::Firm, firm)?, rule(Scope::Strategy, strategy)?])
    }

    /// The rest of [`reserve`](Self::reserve), once the firm has taken its share.
    #[inline(never)]
    fn reserve_below_firm(
        &self,
        owner: Owner,
        instrument: u32,
        side: Side,
        more: Exposure,
        strategy_rule: PositionRule,
    ) -> Result<(), Refusal> {
        // Written out, since a loop over mostly absent accounts costs more than the checks.
        macro_rules! take {
            ($scope:expr, $index:expr, $rule:expr, $taken:literal) => {
                if let Some(account) = self.account($scope, $index.into())
                    && let Err(refusal) = account.reserve(instrument, side, more, $rule)
                {
                    self.give_back(owner, instrument, side, more, $taken);
                    return Err(refusal);
                }
            };
        }
        take!(Scope::Strategy, owner.strategy, strategy_rule, 1);
        take!(Scope::Client, owner.client, PositionRule::Limit, 2);
        take!(Scope::Instrument, instrument, PositionRule::Limit, 3);
        Ok(())
    }

    #[cold]
    #[inline(never)]
    fn give_back(&self, owner: Owner, instrument: u32, side: Side, more: Exposure, accounts: usize) {
        self.accounts(owner, instrument)[..accounts].iter().flatten().for_each(|it| it.force(instrument, side, -more));
        self.resize_in_groups(instrument);
    }

    /// Releases what an order held, or counts an order that is already out. Never refuses.
    #[inline]
    pub fn force(&self, owner: Owner, instrument: u32, side: Side, change: Exposure) {
        self.firm.force(instrument, side, change);
        if !self.firm_counts_alone {
            self.accounts(owner, instrument)[1..].iter().flatten().for_each(|it| it.force(instrument, side, change));
        }
        if change.qty != 0 {
            self.resize_in_groups(instrument);
        }
    }

    /// Counts an execution, or a total of them, in positions and turnover. Call it before releasing the part filled, so
    /// that no counter dips.
    pub fn traded(&self, owner: Owner, instrument: u32, volume: Volume) {
        let turnover_paise = paise_away(volume.turnover_raw, self.multiplier(instrument));
        for account in self.accounts(owner, instrument).into_iter().flatten() {
            account.hold(instrument, volume.net_qty, turnover_paise);
        }
        self.hold_in_groups(instrument, volume);
    }
}

impl ReduceOnly {
    #[inline]
    pub(super) fn binds(self, scope: Scope) -> bool {
        matches!((self, scope), (Self::Firm | Self::Both, Scope::Firm) | (Self::Strategy | Self::Both, Scope::Strategy))
    }
}
