//! Whether a request that has been reserved may stay so.

use boltline_market::Side;

use super::figures::{Figures, Size, delta_reach, narrow};
use super::lockfree::publish_reservations;
use super::sums::Open;
use super::{Group, Member, NONE};
use crate::refusal::{Reason, Refusal, Scope};
use crate::risk::account::{Account, OFF, side_index};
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
    /// refusal the caller releases them.
    #[inline]
    pub fn check_groups(
        &self,
        owner: Owner,
        parts: impl Iterator<Item = (u32, Side, i64)> + Clone,
        reduce_only: ReduceOnly,
        now_ns: u64,
    ) -> Result<(), Refusal> {
        if self.groups.is_empty() || self.count_in_groups(parts.clone(), now_ns) && reduce_only == ReduceOnly::No {
            return Ok(());
        }
        self.check_each_group(owner, parts, reduce_only, now_ns)
    }

    /// Adds the parts to the running sums. Returns whether all their groups are then known to be within their limits.
    #[inline(never)]
    fn count_in_groups(&self, parts: impl Iterator<Item = (u32, Side, i64)>, now_ns: u64) -> bool {
        publish_reservations();
        let (mut open, mut last, mut is_within) = ((NONE, None), NONE, true);
        // Both sides of a quote have been reserved, so one look takes in both.
        for (instrument, ..) in parts.filter(|part| std::mem::replace(&mut last, part.0) != part.0) {
            match self.groups.member(instrument) {
                Some(member) => is_within &= self.count_member(&mut open, member, now_ns),
                None => is_within &= self.count_legs(&mut open, instrument, now_ns),
            }
        }
        is_within
    }

    #[inline(never)]
    fn count_legs<'a>(&'a self, open: &mut (u32, Option<Open<'a>>), instrument: u32, now_ns: u64) -> bool {
        let members = self.in_members(instrument, Side::Buy, 0);
        members.fold(true, |is_within, (member, ..)| is_within & self.count_member(open, member, now_ns))
    }

    /// `open` is the chain that was last wanted, and its sums if they could be had.
    #[inline(always)]
    fn count_member<'a>(&'a self, open: &mut (u32, Option<Open<'a>>), member: &Member, now_ns: u64) -> bool {
        let chain = &self.groups.chains[member.chain as usize];
        if open.0 != member.chain {
            open.1 = None;
            *open = (member.chain, chain.open(self, now_ns));
        }
        let Some(sums) = &mut open.1 else {
            chain.miss(member);
            return false;
        };
        sums.resize(member);
        let holds = |number: u32| self.groups.groups[number as usize].limits.hold(sums.figures(number));
        holds(member.groups[0]) && (member.groups[1] == NONE || holds(member.groups[1]))
    }

    #[cold]
    #[inline(never)]
    fn check_each_group(
        &self,
        owner: Owner,
        parts: impl Iterator<Item = (u32, Side, i64)> + Clone,
        reduce_only: ReduceOnly,
        now_ns: u64,
    ) -> Result<(), Refusal> {
        let parts = parts.filter(|part| part.2 > 0).flat_map(|(index, side, qty)| self.in_members(index, side, qty));
        let mut from = 0;
        while let Some(number) =
            parts.clone().flat_map(|part| part.0.groups).filter(|number| (from..NONE).contains(number)).min()
        {
            from = number + 1;
            let (group, firm) = (&self.groups.groups[number as usize], self.figures(number, now_ns));
            let parts = parts.clone().filter(move |part| part.0.groups.contains(&number));
            for scope in [Scope::Firm, Scope::Strategy] {
                if group.scope() == Scope::Underlying && reduce_only.binds(scope) {
                    // A mode can change before rules that count its positions are in place.
                    let account = self.account(scope, owner.strategy.into()).filter(|it| !it.positions.is_empty());
                    let account = account.ok_or(Refusal::within(Reason::ReduceOnly, scope))?;
                    let sum = || if scope == Scope::Firm { firm } else { self.plain_sum(group, account, now_ns) };
                    if let Some(reach) = self.first_increase(account, || sum().size.net_delta, parts.clone(), now_ns) {
                        return Err(account.over(Reason::ReduceOnly, 0, reach));
                    }
                }
            }
            self.check_size(group, &firm.size, parts.clone(), now_ns)?;
            if group.limits.marks() {
                self.check_loss(group, &firm, parts, now_ns)?;
            }
        }
        Ok(())
    }

    fn check_size<'a>(
        &self,
        group: &Group,
        sum: &Size,
        parts: impl Iterator<Item = Part<'a>> + Clone,
        now_ns: u64,
    ) -> Result<(), Refusal> {
        let limits = &group.limits;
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
        if limits.notional_paise != OFF && sum.unpriced_futures > 0 && any(&|_, it| it.enlarges) {
            return Err(Refusal::within(Reason::NoPrice, group.scope()));
        }
        check(Reason::MaxNotional, limits.notional_paise, sum.notional_paise, 1, &|_, it| it.enlarges)?;
        check(Reason::MaxNetDelta, limits.net_delta, sum.net_delta[0], 1, &|_, it| it.moves_delta[0])?;
        check(Reason::MaxNetDelta, limits.net_delta, sum.net_delta[1], -1, &|_, it| it.moves_delta[1])?;
        check(Reason::MaxGrossDelta, limits.gross_delta, sum.gross_delta, 1, &|_, it| it.enlarges && it.has_delta)
    }

    /// A halt would stop the hedges too, so a group that is past its loss limit may only reduce.
    fn check_loss<'a>(
        &self,
        group: &Group,
        sum: &Figures,
        parts: impl Iterator<Item = Part<'a>>,
        now_ns: u64,
    ) -> Result<(), Refusal> {
        let limit = group.limits.marked_loss_paise;
        let refusal = match narrow(sum.marked_loss_paise) {
            _ if sum.size.unpriced > 0 => Refusal::within(Reason::NoPrice, group.scope()),
            loss if loss <= limit => return Ok(()),
            loss => Refusal::over(Reason::MaxMarkedLoss, Some(group.scope()), limit, loss),
        };
        self.first_increase(&self.firm, || sum.size.net_delta, parts, now_ns).map_or(Ok(()), |_| Err(refusal))
    }

    /// Finds a part that neither closes a position nor hedges the group, and gives what it could leave on its side.
    /// A hedge moves the net delta towards zero and cannot carry it past. Writing an option is never one.
    fn first_increase<'a>(
        &self,
        account: &Account,
        sum_net_delta: impl Fn() -> [i128; 2],
        mut parts: impl Iterator<Item = Part<'a>>,
        now_ns: u64,
    ) -> Option<i64> {
        let mut net_delta = None;
        let (member, side, _) = parts.find(|&part| {
            let Effect { opens, moves_delta, .. } = self.effect(account, part, now_ns);
            let mut overshoots = |way: usize| moves_delta[way] && net_delta.get_or_insert_with(&sum_net_delta)[way] > 0;
            opens && (writes(part) || moves_delta == [false; 2] || overshoots(0) || overshoots(1))
        })?;
        Some(account.reach(member.instrument)[side_index(side)])
    }

    fn effect(&self, account: &Account, (member, side, qty): Part<'_>, now_ns: u64) -> Effect {
        let (reach, weights) =
            (account.reach(member.instrument)[side_index(side)], self.weights.of(member, now_ns).bounds);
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
