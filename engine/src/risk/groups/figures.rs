//! What a group's limits measure, each at its worst over the open orders and the unknown weights.

use std::ops::{AddAssign, Sub};

use boltline_market::{Amount, Delta};

use super::{Group, Member};
use crate::risk::Rules;
use crate::risk::account::{Account, OFF};
use crate::risk::table::Table;
use crate::risk::value::paise_up;

/// In lots, paise and raw delta.
pub(super) struct Limits {
    pub short_lots: i64,
    pub notional_paise: i64,
    pub net_delta: i64,
    pub gross_delta: i64,
    pub marked_loss_paise: i64,
}

impl Limits {
    pub fn new(table: &Table) -> Self {
        Self {
            short_lots: table.max_short_lots.unwrap_or(OFF),
            notional_paise: table.max_notional.map_or(OFF, Amount::paise),
            net_delta: table.max_net_delta.map_or(OFF, Delta::raw),
            gross_delta: table.max_gross_delta.map_or(OFF, Delta::raw),
            marked_loss_paise: table.max_marked_loss.map_or(OFF, Amount::paise),
        }
    }

    pub fn marks(&self) -> bool {
        self.marked_loss_paise != OFF
    }

    /// Whether no figure is over its limit or in doubt, so that there is nothing to judge.
    #[inline(always)]
    pub fn hold(&self, figures: &Figures) -> bool {
        let Figures { size, marked_loss_paise } = figures;
        size.short_lots <= self.short_lots.into()
            && size.notional_paise <= self.notional_paise.into()
            && size.net_delta[0] <= self.net_delta.into()
            && size.net_delta[1] <= self.net_delta.into()
            && size.gross_delta <= self.gross_delta.into()
            && *marked_loss_paise <= self.marked_loss_paise.into()
            && size.unpriced == 0
    }
}

/// One member's part in its groups, or the sum of such parts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Figures {
    pub size: Size,
    /// What the trades and the opening positions cost, less what is left of them at the reference prices.
    pub marked_loss_paise: i128,
}

/// The figures that an order moves. A quantity is below 2^63 and a weight below 2^28, so no sum overflows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) struct Size {
    pub short_lots: i128,
    pub notional_paise: i128,
    /// How far the net delta could be above zero, and how far below.
    pub net_delta: [i128; 2],
    pub gross_delta: i128,
    /// How many members that are held or on order have no reference price, and how many of those are futures.
    pub unpriced: i32,
    pub unpriced_futures: i32,
}

impl Size {
    /// `reach` is how long, and how short, the position would be if every open order on that side filled.
    #[inline(always)]
    pub fn of(member: &Member, [long, short]: [i64; 2], weights: [i64; 2], price_raw: Option<i64>) -> Self {
        let size = i128::from(long.max(short).max(0));
        let (long_end, short_end) = (i128::from(long), -i128::from(short));
        // A call gains delta as it is bought, and a put as it is sold.
        let (top, bottom) = if weights[0] < 0 { (short_end, long_end) } else { (long_end, short_end) };
        let writes = member.option.is_some() && short > 0;
        let is_unpriced = price_raw.is_none() && long | short != 0;
        let unit_raw = member.strike_raw.or(price_raw).map_or(0, i64::saturating_abs);
        Self {
            short_lots: if writes { short.unsigned_abs().div_ceil(member.lot).into() } else { 0 },
            notional_paise: paise_up(size * i128::from(unit_raw), member.multiplier).into(),
            net_delta: [delta_reach(top, weights)[0], delta_reach(bottom, weights)[1]],
            gross_delta: size * i128::from(weights[1].max(-weights[0])),
            unpriced: is_unpriced.into(),
            unpriced_futures: (is_unpriced && member.option.is_none()).into(),
        }
    }

    #[inline(always)]
    fn with(self, other: Self, sign: i32) -> Self {
        let add = |ours: i128, theirs: i128| if sign < 0 { ours - theirs } else { ours + theirs };
        Self {
            short_lots: add(self.short_lots, other.short_lots),
            notional_paise: add(self.notional_paise, other.notional_paise),
            net_delta: [add(self.net_delta[0], other.net_delta[0]), add(self.net_delta[1], other.net_delta[1])],
            gross_delta: add(self.gross_delta, other.gross_delta),
            unpriced: self.unpriced + sign * other.unpriced,
            unpriced_futures: self.unpriced_futures + sign * other.unpriced_futures,
        }
    }
}

impl Sub for Size {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        self.with(other, -1)
    }
}

impl AddAssign for Size {
    #[inline(always)]
    fn add_assign(&mut self, other: Self) {
        *self = self.with(other, 1);
    }
}

/// How far above zero, and how far below, the delta of `position` could be.
#[inline(always)]
pub(super) fn delta_reach(position: i128, [least, most]: [i64; 2]) -> [i128; 2] {
    let (low, high) = if position < 0 { (most, least) } else { (least, most) };
    [position * i128::from(high), -position * i128::from(low)]
}

pub(super) fn narrow(figure: i128) -> i64 {
    figure.clamp((-i64::MAX).into(), i64::MAX.into()) as i64
}

impl Member {
    pub(super) fn marked_loss_paise(&self, price_raw: Option<i64>) -> i64 {
        self.holding.mark(|qty, cost_paise| {
            let worth_raw = i128::from(qty) * i128::from(price_raw.unwrap_or(0));
            cost_paise.saturating_add(paise_up(-worth_raw, self.multiplier))
        })
    }
}

impl Rules {
    /// Sums a group afresh, with one account's positions and open orders. Its cost grows with the group.
    pub(super) fn plain_sum(&self, group: &Group, account: &Account, now_ns: u64) -> Figures {
        let mut sum = Figures::default();
        for member in &self.groups.members[group.members.clone()] {
            let (weights, price_raw) = (self.weights.of(member, now_ns).bounds, self.reference(member.instrument));
            sum.size += Size::of(member, account.reach(member.instrument), weights, price_raw);
            sum.marked_loss_paise += i128::from(member.marked_loss_paise(price_raw));
        }
        sum
    }
}
