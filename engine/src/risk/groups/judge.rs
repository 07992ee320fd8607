//! Whether a request that has been added to its groups may stay so.

use std::sync::atomic::Ordering::Relaxed;

use boltline_market::Side;

use super::figures::{Figures, GROSS_DELTA, Holding, NET_DELTA, NOTIONAL, SHORT_LOTS, narrow};
use super::reducing::Reducing;
use super::{Group, NONE, Sums};
use crate::refusal::{Reason, Refusal, Scope};
use crate::risk::account::{OFF, side_index};
use crate::risk::value::RAW_PER_PAISA;
use crate::risk::{Owner, ReduceOnly, Rules};

/// A quantity that a request has added to one side of a member, and which figures that adds to. The other side's open
/// orders have no say in this, or two opposite orders would each excuse the other.
#[derive(Clone, Copy)]
struct Effect {
    /// How far that side could now go past flat.
    reach: i64,
    /// That side could end up larger than the position is now.
    enlarges: bool,
    writes: bool,
    has_delta: bool,
    /// The way in which it moves the net delta, if it does.
    moves_delta: Option<usize>,
}

impl Effect {
    fn new(holding: &Holding, reach: [i64; 2], side: Side, qty: i64) -> Self {
        let reach = reach[side_index(side)];
        let moves_delta = holding.delta_reach(reach) > holding.delta_reach(reach.saturating_sub(qty));
        Self {
            reach,
            enlarges: reach > holding.qty.saturating_abs(),
            writes: holding.is_option() && side == Side::Sell,
            has_delta: holding.weights != [0; 2],
            moves_delta: moves_delta.then_some(holding.way(side)),
        }
    }
}

impl Sums {
    /// Judges all the parts of a request at once, as (instrument, side, quantity) with no complex instrument among them.
    pub fn judge(
        &self,
        rules: &Rules,
        owner: Owner,
        parts: impl Iterator<Item = (u32, Side, i64)> + Clone,
        reduce_only: ReduceOnly,
        is_quote: bool,
        are_exits: bool,
    ) -> Result<(), Refusal> {
        let holding = |instrument| self.by_member.get(rules.groups.place_of(instrument) as usize);
        let parts = parts.filter(|part| part.2 > 0).filter_map(|part| Some((holding(part.0)?, part)));
        let mut from = 0;
        while let Some(number) =
            parts.clone().flat_map(|(it, _)| it.groups).filter(|number| (from..NONE).contains(number)).min()
        {
            from = number + 1;
            let (group, firm) = (&rules.groups.groups[number as usize], self.figures(number));
            let parts = parts.clone().filter(move |(it, _)| it.groups.contains(&number));
            let effects = parts.clone().map(|(it, (_, side, qty))| Effect::new(it, it.reach, side, qty));
            let increase = || first_increase(effects.clone(), |way| firm.size[NET_DELTA + way]);
            let binds = |scope| group.scope() == Scope::Underlying && reduce_only.binds(scope);
            if let Some(reach) = binds(Scope::Firm).then(increase).flatten() {
                return Err(Refusal::over(Reason::ReduceOnly, Some(Scope::Firm), 0, reach));
            }
            if binds(Scope::Strategy) {
                // A mode can change before rules that count its positions are in place.
                let strategy = self.reducing.iter().find(|it| it.strategy == owner.strategy);
                let strategy @ Reducing { account, .. } =
                    strategy.ok_or(Refusal::within(Reason::ReduceOnly, Scope::Strategy))?;
                let effects =
                    parts.clone().map(|(it, (index, side, qty))| Effect::new(it, account.reach(index), side, qty));
                if let Some(reach) = first_increase(effects, |way| strategy.net_delta(number, way)) {
                    return Err(account.over(Reason::ReduceOnly, 0, reach));
                }
            }
            check_size(group, &firm, effects.clone())?;
            if let Err(refusal) = check_delta(group, &firm, effects.clone()) {
                if is_quote {
                    return Err(refusal);
                }
                self.judge_hedge(group, number, parts.map(|(it, (_, side, qty))| (it, side, qty)), refusal)?;
            }
            // A halt would stop the hedges too, so a group that is past its loss limit may only reduce.
            if let Some(refusal) = loss_refusal(group, &firm).filter(|_| !are_exits && increase().is_some()) {
                return Err(refusal);
            }
        }
        Ok(())
    }

    /// Gives an order that is over a delta limit a second hearing, with the quotes left out, if each of its parts in the
    /// group hedges that group or the whole underlying.
    fn judge_hedge<'a>(
        &self,
        group: &Group,
        number: u32,
        parts: impl Iterator<Item = (&'a Holding, Side, i64)> + Clone,
        refusal: Refusal,
    ) -> Result<(), Refusal> {
        let effects = parts.clone().map(|(it, side, qty)| Effect::new(it, it.without_quotes().reach, side, qty));
        let hedges =
            |sum: &Figures| effects.clone().all(|it| it.moves_delta.is_some_and(|way| sum.size[NET_DELTA + way] <= 0));
        let (firm, underlying) = (self.figures_without_quotes(number), parts.map(|it| it.0.groups[0]).next());
        let underlying = underlying.filter(|&it| it != number);
        if !hedges(&firm) && !underlying.is_some_and(|it| hedges(&self.figures_without_quotes(it))) {
            return Err(refusal);
        }
        check_delta(group, &firm, effects).inspect(|()| group.is_overrun.store(true, Relaxed))
    }
}

type Worsens = fn(Effect) -> bool;

/// Refuses if a figure is over its limit, and a part worsens it. The refusal gives the figure with `sign`.
fn checker(
    group: &Group,
    effects: impl Iterator<Item = Effect> + Clone,
) -> impl Fn(Reason, i64, i128, i64, Worsens) -> Result<(), Refusal> {
    move |reason, limit, figure, sign, worsens| {
        if narrow(figure) > limit && effects.clone().any(worsens) {
            return Err(Refusal::over(reason, Some(group.scope()), limit, sign * narrow(figure)));
        }
        Ok(())
    }
}

fn check_size(group: &Group, sum: &Figures, effects: impl Iterator<Item = Effect> + Clone) -> Result<(), Refusal> {
    let (limits, size, check) = (&group.limits, &sum.size, checker(group, effects.clone()));
    check(Reason::MaxShortLots, limits.short_lots, size[SHORT_LOTS], 1, |it| it.reach > 0 && it.writes)?;
    if limits.notional_paise != OFF && sum.unpriced_futures > 0 && effects.clone().any(|it| it.enlarges) {
        return Err(Refusal::within(Reason::NoPrice, group.scope()));
    }
    let notional_paise = size[NOTIONAL].unsigned_abs().div_ceil(RAW_PER_PAISA.into()).cast_signed();
    check(Reason::MaxNotional, limits.notional_paise, notional_paise, 1, |it| it.enlarges)
}

fn check_delta(group: &Group, sum: &Figures, effects: impl Iterator<Item = Effect> + Clone) -> Result<(), Refusal> {
    let (limits, size, check) = (&group.limits, &sum.size, checker(group, effects));
    check(Reason::MaxNetDelta, limits.net_delta, size[NET_DELTA], 1, |it| it.moves_delta == Some(0))?;
    check(Reason::MaxNetDelta, limits.net_delta, size[NET_DELTA + 1], -1, |it| it.moves_delta == Some(1))?;
    check(Reason::MaxGrossDelta, limits.gross_delta, size[GROSS_DELTA], 1, |it| it.enlarges && it.has_delta)
}

fn loss_refusal(group: &Group, sum: &Figures) -> Option<Refusal> {
    let (limit, loss) = (group.limits.marked_loss_paise, narrow(sum.marked_loss_paise));
    if group.limits.marks() && sum.unpriced > 0 {
        return Some(Refusal::within(Reason::NoPrice, group.scope()));
    }
    (loss > limit).then(|| Refusal::over(Reason::MaxMarkedLoss, Some(group.scope()), limit, loss))
}

/// Finds a part that neither closes a position nor hedges the group, and gives what it could leave on its side.
/// A hedge moves the net delta towards zero and cannot carry it past. Writing an option is never one.
fn first_increase(mut effects: impl Iterator<Item = Effect>, net_delta: impl Fn(usize) -> i128) -> Option<i64> {
    let overshoots = |way: usize| net_delta(way) > 0;
    effects.find(|it| it.reach > 0 && (it.writes || it.moves_delta.is_none_or(overshoots))).map(|it| it.reach)
}
