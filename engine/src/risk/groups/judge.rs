//! Whether a request that has been reserved may stay so.

use boltline_market::Side;

use super::figures::{delta_reach, narrow};
use super::lockfree::publish_reservations;
use super::{Group, Member, NONE};
use crate::refusal::{Reason, Refusal, Scope};
use crate::risk::account::{Account, side_index};
use crate::risk::{Owner, ReduceOnly, Rules};

/// A quantity that a request has reserved on one side of a member.
type Part<'a> = (&'a Member, Side, i64);

/// Which figures a part adds to. The other side's open orders have no say in this: they may be about to be refused,
/// and two opposite orders would each excuse the other.
struct Effect {
    /// Its side could end up past flat.
    opens: bool,
    /// Its side could end up larger than the position is now.
    enlarges: bool,
    has_delta: bool,
    /// Upwards and downwards.
    moves_delta: [bool; 2],
}

impl Rules {
    /// Judges all the parts of a request at once, as (instrument, side, quantity), after they have been reserved. On a
    /// refusal the caller releases them. Each group is summed once, however many parts are in it.
    #[inline]
    pub fn check_groups(
        &self,
        owner: Owner,
        parts: impl Iterator<Item = (u32, Side, i64)> + Clone,
        reduce_only: ReduceOnly,
        now_ns: u64,
    ) -> Result<(), Refusal> {
        if self.groups.is_empty() { Ok(()) } else { self.check_each_group(owner, parts, reduce_only, now_ns) }
    }

    #[inline(never)]
    fn check_each_group(
        &self,
        owner: Owner,
        parts: impl Iterator<Item = (u32, Side, i64)> + Clone,
        reduce_only: ReduceOnly,
        now_ns: u64,
    ) -> Result<(), Refusal> {
        let parts = parts.filter(|part| part.2 > 0).flat_map(|(index, side, qty)| self.in_members(index, side, qty));
        publish_reservations();
        let mut from = 0;
        while let Some(number) =
            parts.clone().flat_map(|part| part.0.groups).filter(|number| (from..NONE).contains(number)).min()
        {
            from = number + 1;
            let group = &self.groups.groups[number as usize];
            let parts = parts.clone().filter(move |part| part.0.groups.contains(&number));
            for scope in [Scope::Firm, Scope::Strategy] {
                if group.scope() == Scope::Underlying && reduce_only.binds(scope) {
                    // A mode can change before rules that count its positions are in place.
                    let account = self.account(scope, owner.strategy.into()).filter(|it| !it.positions.is_empty());
                    let account = account.ok_or(Refusal::within(Reason::ReduceOnly, scope))?;
                    if let Some(reach) = self.first_increase(group, account, parts.clone(), now_ns) {
                        return Err(account.over(Reason::ReduceOnly, 0, reach));
                    }
                }
            }
            if group.limits.bounds_positions() {
                self.check_figures(group, parts.clone(), now_ns)?;
            }
            if group.limits.marks() {
                self.check_loss(group, parts, now_ns)?;
            }
        }
        Ok(())
    }

    fn check_figures<'a>(
        &self,
        group: &Group,
        parts: impl Iterator<Item = Part<'a>> + Clone,
        now_ns: u64,
    ) -> Result<(), Refusal> {
        let (limits, sum) = (&group.limits, self.figures(group, &self.firm, now_ns));
        let any = |worsens: &dyn Fn(Part<'_>, Effect) -> bool| {
            parts.clone().any(|part| worsens(part, self.effect(&self.firm, part, now_ns)))
        };
        let check = |reason, limit: i64, figure: i128, sign: i64, worsens: &dyn Fn(Part<'_>, Effect) -> bool| {
            if narrow(figure) > limit && any(worsens) {
                return Err(Refusal::over(reason, Some(group.scope()), limit, sign * narrow(figure)));
            }
            Ok(())
        };
        check(Reason::MaxShortLots, limits.short_lots, sum.short_lots, 1, &|part, it| it.opens && writes(part))?;
        if sum.lacks_price && any(&|_, it| it.enlarges) {
            return Err(Refusal::within(Reason::NoPrice, group.scope()));
        }
        check(Reason::MaxNotional, limits.notional_paise, sum.notional_paise, 1, &|_, it| it.enlarges)?;
        check(Reason::MaxNetDelta, limits.net_delta, sum.net_delta[0], 1, &|_, it| it.moves_delta[0])?;
        check(Reason::MaxNetDelta, limits.net_delta, sum.net_delta[1], -1, &|_, it| it.moves_delta[1])?;
        check(Reason::MaxGrossDelta, limits.gross_delta, sum.gross_delta, 1, &|_, it| it.enlarges && it.has_delta)
    }

    /// A halt would stop the hedges too, so a group that is past its loss limit may only reduce.
    fn check_loss<'a>(&self, group: &Group, parts: impl Iterator<Item = Part<'a>>, now_ns: u64) -> Result<(), Refusal> {
        let limit = group.limits.marked_loss_paise;
        let refusal = match self.group_loss_paise(group) {
            Some(loss) if loss <= limit => return Ok(()),
            Some(loss) => Refusal::over(Reason::MaxMarkedLoss, Some(group.scope()), limit, loss),
            None => Refusal::within(Reason::NoPrice, group.scope()),
        };
        self.first_increase(group, &self.firm, parts, now_ns).map_or(Ok(()), |_| Err(refusal))
    }

    /// Finds a part that neither closes a position nor hedges the group, and gives what it could leave on its side.
    /// A hedge moves the net delta towards zero and cannot carry it past. Writing an option is never one.
    fn first_increase<'a>(
        &self,
        group: &Group,
        account: &Account,
        mut parts: impl Iterator<Item = Part<'a>>,
        now_ns: u64,
    ) -> Option<i64> {
        let mut net_delta = None;
        let (member, side, _) = parts.find(|&part| {
            let Effect { opens, moves_delta, .. } = self.effect(account, part, now_ns);
            let mut overshoots = |way: usize| {
                moves_delta[way]
                    && net_delta.get_or_insert_with(|| self.figures(group, account, now_ns).net_delta)[way] > 0
            };
            opens && (writes(part) || moves_delta == [false; 2] || overshoots(0) || overshoots(1))
        })?;
        Some(account.reach(member.instrument)[side_index(side)])
    }

    fn effect(&self, account: &Account, (member, side, qty): Part<'_>, now_ns: u64) -> Effect {
        let (reach, weights) =
            (account.reach(member.instrument)[side_index(side)], self.weights.bounds(member, now_ns));
        let delta = |reach: i128| delta_reach(reach * i128::from(side.sign()), weights);
        let (before, after) = (delta(i128::from(reach) - i128::from(qty)), delta(reach.into()));
        Effect {
            opens: reach > 0,
            enlarges: reach > member.holding.qty().saturating_abs(),
            has_delta: weights != [0; 2],
            moves_delta: [after[0] > before[0], after[1] > before[1]],
        }
    }
}

fn writes((member, side, _): Part<'_>) -> bool {
    member.option.is_some() && side == Side::Sell
}
