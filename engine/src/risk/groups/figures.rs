//! What a group's limits measure, each at its worst over the open orders and the unknown weights.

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

    pub fn bounds_positions(&self) -> bool {
        [self.short_lots, self.notional_paise, self.net_delta, self.gross_delta] != [OFF; 4]
    }
}

/// A quantity is below 2^63 and a weight below 2^28, so no sum of deltas overflows.
#[derive(Default)]
pub(super) struct Figures {
    pub short_lots: i128,
    pub notional_paise: i128,
    /// Some future that counts in the notional has no reference price.
    pub lacks_price: bool,
    /// How far the net delta could be above zero, and how far below.
    pub net_delta: [i128; 2],
    pub gross_delta: i128,
}

/// How far above zero, and how far below, the delta of `position` could be.
#[inline]
pub(super) fn delta_reach(position: i128, [least, most]: [i64; 2]) -> [i128; 2] {
    let (a, b) = (position * i128::from(least), position * i128::from(most));
    [a.max(b), -a.min(b)]
}

pub(super) fn narrow(figure: i128) -> i64 {
    figure.clamp((-i64::MAX).into(), i64::MAX.into()) as i64
}

impl Rules {
    /// Sums one account's positions and open orders over the group.
    pub(super) fn figures(&self, group: &Group, account: &Account, now_ns: u64) -> Figures {
        let mut sum = Figures::default();
        let (counts_lots, counts_notional) = (group.limits.short_lots != OFF, group.limits.notional_paise != OFF);
        for member in &self.groups.members[group.members.clone()] {
            let [long, short] = account.reach(member.instrument);
            if long | short == 0 {
                continue;
            }
            let (size, weights) = (i128::from(long.max(short).max(0)), self.weights.bounds(member, now_ns));
            // A call gains delta as it is bought, and a put as it is sold.
            let (long_end, short_end) = (i128::from(long), -i128::from(short));
            let (top, bottom) = if weights[0] < 0 { (short_end, long_end) } else { (long_end, short_end) };
            sum.net_delta[0] += delta_reach(top, weights)[0];
            sum.net_delta[1] += delta_reach(bottom, weights)[1];
            sum.gross_delta += size * i128::from(weights[1].max(-weights[0]));
            if counts_lots && member.option.is_some() && short > 0 {
                sum.short_lots += i128::from(short.unsigned_abs().div_ceil(member.lot));
            }
            if counts_notional {
                let price_raw = member.strike_raw.or_else(|| self.reference(member.instrument));
                sum.lacks_price |= price_raw.is_none();
                let notional_raw = size * i128::from(price_raw.unwrap_or(0)).abs();
                sum.notional_paise += i128::from(paise_up(notional_raw, member.multiplier));
            }
        }
        sum
    }

    /// `None` if an instrument that is held or on order has no reference price.
    pub(super) fn group_loss_paise(&self, group: &Group) -> Option<i64> {
        let loss = |member: &Member| {
            let lacks_price =
                self.firm.reach(member.instrument) != [0; 2] && self.reference(member.instrument).is_none();
            (!lacks_price).then(|| i128::from(self.marked_loss_paise(member)))
        };
        self.groups.members[group.members.clone()].iter().map(loss).sum::<Option<i128>>().map(narrow)
    }

    /// What the member's trades and opening position cost, less what is left of them at the reference price.
    pub(super) fn marked_loss_paise(&self, member: &Member) -> i64 {
        member.holding.mark(|qty, cost_paise| {
            if qty == 0 {
                return cost_paise;
            }
            let worth_raw = i128::from(qty) * i128::from(self.reference(member.instrument).unwrap_or(0));
            cost_paise.saturating_add(paise_up(-worth_raw, member.multiplier))
        })
    }
}
