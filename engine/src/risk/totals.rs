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
        if self.firm_counts_alone && reduce_only == ReduceOnly::No {
            return self.firm.reserve_alone(self.firm.position(instrument), side, more);
        }
        std::hint::cold_path();
        self.reserve_in_full(owner, instrument, side, more, reduce_only)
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
        let accounts @ [firm, strategy, client, own] = self.accounts(owner, instrument);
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
        let (firm_rule, strategy_rule) = (rule(Scope::Firm, firm)?, rule(Scope::Strategy, strategy)?);
        // Written out, since a loop over mostly absent accounts costs more than the checks.
        macro_rules! take {
            ($account:expr, $rule:expr, $taken:literal) => {
                if let Some(account) = $account
                    && let Err(refusal) = account.reserve(instrument, side, more, $rule)
                {
                    std::hint::cold_path();
                    accounts[..$taken].iter().flatten().for_each(|account| account.force(instrument, side, -more));
                    self.resize_in_groups(instrument);
                    return Err(refusal);
                }
            };
        }
        take!(firm, firm_rule, 0);
        take!(strategy, strategy_rule, 1);
        take!(client, PositionRule::Limit, 2);
        take!(own, PositionRule::Limit, 3);
        Ok(())
    }

    /// Releases what an order held, or counts an order that is already out. Never refuses.
    #[inline]
    pub fn force(&self, owner: Owner, instrument: u32, side: Side, change: Exposure) {
        if self.firm_counts_alone {
            self.firm.force(instrument, side, change);
        } else {
            self.force_in_full(owner, instrument, side, change);
        }
        if change.qty != 0 {
            self.resize_in_groups(instrument);
        }
    }

    #[inline(never)]
    fn force_in_full(&self, owner: Owner, instrument: u32, side: Side, change: Exposure) {
        self.accounts(owner, instrument).iter().flatten().for_each(|account| account.force(instrument, side, change));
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
