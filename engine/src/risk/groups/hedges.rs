//! Hedges go before quotes in a group's delta limits.
//!
//! An order that hedges is judged as if no quote were open. If it passes only so, the group is overrun: its quotes could
//! now take it past a limit, and the sessions pull them until they could not.

use std::sync::atomic::Ordering::Relaxed;

use boltline_market::Side;

use super::Sums;
use super::figures::{Figures, GROSS_DELTA, NET_DELTA};
use crate::risk::Rules;
use crate::risk::account::side_index;
use crate::sync::lock;

/// How much of a group's net delta upwards, its net delta downwards and its gross delta is both past the limit and owed
/// to quotes.
pub(crate) struct Overrun {
    group: u32,
    excess: [i128; 3],
}

impl Sums {
    /// Follows a change in the firm's open quotes, which [`shift`](Self::shift) is also told of.
    #[inline(always)]
    pub fn shift_quoted(&mut self, member: u32, side: Side, qty: i64) {
        if let Some(holding) = self.by_member.get_mut(member as usize) {
            holding.quoted[side_index(side)] = holding.quoted[side_index(side)].wrapping_add(qty);
        }
    }

    /// A group's figures if no quote were open. It visits every member, so that no order has to keep a second sum.
    pub(super) fn figures_without_quotes(&self, group: u32) -> Figures {
        let mut sum = Figures::default();
        for holding in self.by_member.iter().filter(|it| it.groups.contains(&group)) {
            if holding.reach != holding.quoted {
                sum.add(&holding.without_quotes().figures(), 1);
            }
        }
        sum
    }
}

impl Rules {
    /// The first group from `from` on that is still overrun. Moves `from` past it.
    pub fn next_overrun(&self, from: &mut u32) -> Option<Overrun> {
        while let Some(group) = self.groups.groups.get(*from as usize) {
            let number = std::mem::replace(from, *from + 1);
            if group.is_overrun.load(Relaxed) {
                let sums = lock(&self.sums);
                let (all, firm) = (sums.figures(number).size, sums.figures_without_quotes(number).size);
                let bounds = group.limits.bounds();
                let excess = [NET_DELTA, NET_DELTA + 1, GROSS_DELTA].map(|n| all[n] - firm[n].max(bounds[n] - 1));
                let overrun = Overrun { group: number, excess };
                // Under the lock, so that another hedge's mark is not lost.
                group.is_overrun.store(overrun.remains(), Relaxed);
                if overrun.remains() {
                    return Some(overrun);
                }
            }
        }
        None
    }
}

impl Overrun {
    pub fn remains(&self) -> bool {
        self.excess.iter().any(|&excess| excess > 0)
    }

    /// Whether pulling this side of a quote would help. If so, the most that it could help is counted.
    pub fn take_out(&mut self, rules: &Rules, instrument: u32, side: Side, qty: i64) -> bool {
        let (sums, mut helps) = (lock(&rules.sums), false);
        for (leg, side, ratio) in rules.in_legs(instrument, side) {
            let holding = sums.by_member.get(rules.groups.place_of(leg) as usize);
            let Some(holding) = holding.filter(|it| it.groups.contains(&self.group)) else { continue };
            let reach = holding.reach[side_index(side)];
            let less = reach.saturating_sub(qty * ratio);
            let net = holding.delta_reach(reach) - holding.delta_reach(less);
            let beyond = |reach: i64| i128::from(reach.max(holding.qty.saturating_abs()));
            let gross = (beyond(reach) - beyond(less)) * i128::from(holding.weights[1]);
            for (place, relief) in [(NET_DELTA + holding.way(side), net), (GROSS_DELTA, gross)] {
                if self.excess[place] > 0 && relief > 0 {
                    self.excess[place] -= relief;
                    helps = true;
                }
            }
        }
        helps
    }
}
