//! The running sums of every group.
//!
//! An order, a fill, a new weight or a new price changes one member, and adds the difference to that member's groups. So
//! its cost does not depend on how many members there are.

use std::sync::Arc;

use boltline_market::Side;

use super::Groups;
use super::figures::{Figures, GROSS_DELTA, Holding, Limits, NET_DELTA, NOTIONAL, SHORT_LOTS, Shift};
use super::reducing::Reducing;
use crate::risk::account::{Account, OFF, side_index};
use crate::risk::value::paise_away;
use crate::risk::{Rules, Volume, touched};
use crate::sync::lock;

pub(in crate::risk) struct Sums {
    /// By member, the last instant at which its weight is fresh.
    fresh_until: Earliest,
    /// The earliest of those.
    fresh_until_ns: u64,
    /// The latest time at which weights were let go stale.
    now_ns: u64,
    by_group: Box<[Sum]>,
    pub(super) by_member: Box<[Holding]>,
    pub(super) reducing: Box<[Reducing]>,
}

struct Sum {
    /// The group's figures, but each of `size` is less its bound, and so negative while it is within its limit.
    excess: Figures,
    /// Negative unless the group's loss, or a price that is missing, may restrict orders.
    restriction: i64,
    limits: Limits,
}

impl Sum {
    fn new(limits: Limits) -> Self {
        Self {
            excess: Figures { size: limits.bounds().map(|bound| -bound), ..Figures::default() },
            restriction: -1,
            limits,
        }
    }

    #[inline(always)]
    fn shift(&mut self, Shift { way, net_delta, rest }: &Shift) -> i64 {
        self.restriction
            & self.add(NET_DELTA + (way & 1), *net_delta)
            & self.add(GROSS_DELTA, rest[0])
            & self.add(NOTIONAL, rest[1])
            & self.add(SHORT_LOTS, rest[2])
    }

    #[inline(always)]
    fn add(&mut self, place: usize, change: i128) -> i64 {
        self.excess.size[place] += change;
        (self.excess.size[place] >> 64) as i64
    }

    #[inline]
    fn review(&mut self) {
        let (Figures { marked_loss_paise, unpriced, unpriced_futures, .. }, limits) = (self.excess, self.limits);
        let is_over = limits.marks() && (unpriced > 0 || marked_loss_paise > limits.marked_loss_paise.into());
        self.restriction = if is_over || limits.notional_paise != OFF && unpriced_futures > 0 { 0 } else { -1 };
    }
}

/// A tournament of times. Place `n` is the earlier of places `2n` and `2n + 1`, and the second half holds the times.
struct Earliest(Box<[u64]>);

impl Earliest {
    /// Returns the earliest time of all.
    fn set(&mut self, index: usize, time_ns: u64) -> u64 {
        let mut place = self.0.len() / 2 + index;
        let mut earliest = time_ns;
        while std::mem::replace(&mut self.0[place], earliest) != earliest && place > 1 {
            earliest = earliest.min(self.0[place ^ 1]);
            place /= 2;
        }
        self.0[1]
    }

    fn index(&self) -> usize {
        let mut place = 1;
        while place < self.0.len() / 2 {
            place = 2 * place + usize::from(self.0[2 * place] != self.0[place]);
        }
        place - self.0.len() / 2
    }
}

impl Sums {
    /// `strategies` has the account of each strategy that has one.
    pub fn new(groups: &Groups, strategies: &[Option<Arc<Account>>]) -> Self {
        let accounts = (0..).zip(strategies).filter_map(|(n, it)| Some((n, it.clone().filter(|it| it.is_reducing)?)));
        Self {
            reducing: accounts.map(|(strategy, account)| Reducing::new(strategy, account, groups)).collect(),
            fresh_until: Earliest(touched(2 * groups.members.len(), || u64::MAX)),
            fresh_until_ns: u64::MAX,
            now_ns: 0,
            by_group: groups.groups.iter().map(|group| Sum::new(group.limits)).collect(),
            by_member: groups.members.iter().map(Holding::new).collect(),
        }
    }

    /// Whether no weight has gone stale since [`expire`](Self::expire).
    #[inline(always)]
    pub fn is_fresh(&self, now_ns: u64) -> bool {
        now_ns <= self.fresh_until_ns
    }

    pub fn expire(&mut self, rules: &Rules, now_ns: u64) {
        self.now_ns = self.now_ns.max(now_ns);
        while !self.is_fresh(self.now_ns) {
            self.revalue(rules, self.fresh_until.index() as u32);
        }
    }

    /// Follows a change in the firm's open orders. The result is negative if the member's groups are within their limits,
    /// or if there is no such member.
    #[inline(always)]
    pub fn shift(&mut self, member: u32, side: Side, qty: i64) -> i64 {
        let Some(holding) = self.by_member.get_mut(member as usize) else { return -1 };
        let Some(shift) = holding.shift(side, qty) else { return self.shift_slowly(member, side, qty) };
        let [underlying, expiry] = holding.groups;
        let excess = self.by_group[underlying as usize].shift(&shift);
        let Some(sum) = self.by_group.get_mut(expiry as usize) else { return excess };
        excess & sum.shift(&shift)
    }

    #[cold]
    fn shift_slowly(&mut self, member: u32, side: Side, qty: i64) -> i64 {
        self.change(member, |it| it.reach[side_index(side)] = it.reach[side_index(side)].wrapping_add(qty));
        0
    }

    /// Counts an execution or an opening position.
    #[inline]
    pub fn hold(&mut self, groups: &Groups, instrument: u32, volume: Volume) {
        let place = groups.place_of(instrument);
        let Some(member) = groups.members.get(place as usize) else { return };
        for side in [Side::Buy, Side::Sell] {
            self.shift(place, side, volume.net_qty.wrapping_mul(side.sign()));
        }
        let holding = &mut self.by_member[place as usize];
        let before_paise = holding.marked_loss_paise;
        holding.qty = holding.qty.wrapping_add(volume.net_qty);
        holding.cost_paise = holding.cost_paise.wrapping_add(paise_away(volume.cost_raw, member.multiplier));
        holding.mark(member.multiplier);
        for group in holding.groups {
            if let Some(sum) = self.by_group.get_mut(group as usize) {
                sum.excess.marked_loss_paise += i128::from(holding.marked_loss_paise) - i128::from(before_paise);
                sum.review();
            }
        }
        self.refresh_reducing(place, instrument);
    }

    /// Call it when the positions, the open orders or the weight of a member have changed.
    #[inline]
    pub fn refresh_reducing(&mut self, member: u32, instrument: u32) {
        for strategy in &mut self.reducing {
            if let Some(holding) = self.by_member.get(member as usize) {
                strategy.refresh(member as usize, instrument, holding);
            }
        }
    }

    /// Follows a change in a member's weight or reference price.
    fn revalue(&mut self, rules: &Rules, place: u32) {
        let member = &rules.groups.members[place as usize];
        let (weight, price_raw) = (rules.weight(member, self.now_ns), rules.reference(member.instrument));
        self.fresh_until_ns = self.fresh_until.set(place as usize, weight.until_ns);
        self.change(place, |holding| holding.revalue(member, weight.bounds, price_raw));
        self.refresh_reducing(place, member.instrument);
    }

    fn change(&mut self, member: u32, change: impl FnOnce(&mut Holding)) {
        let holding = &mut self.by_member[member as usize];
        let before = holding.figures();
        change(holding);
        holding.check_linearity();
        let mut difference = holding.figures();
        difference.add(&before, -1);
        for group in holding.groups {
            if let Some(sum) = self.by_group.get_mut(group as usize) {
                sum.excess.add(&difference, 1);
                sum.review();
            }
        }
    }

    /// The firm's figures in a group.
    pub(super) fn figures(&self, group: u32) -> Figures {
        let Sum { excess, limits, .. } = &self.by_group[group as usize];
        let mut figures = Figures { size: limits.bounds(), ..Figures::default() };
        figures.add(excess, 1);
        figures
    }
}

impl Rules {
    /// Follows a change in an instrument's weight or reference price.
    #[inline]
    pub(in crate::risk) fn revalue_in_groups(&self, instrument: u32) {
        let place = self.groups.place_of(instrument);
        if (place as usize) < self.groups.members.len() {
            lock(&self.sums).revalue(self, place);
        }
    }

    /// Takes the prices and weights that were given under earlier rules, and values every member by them.
    pub(in crate::risk) fn inherit(&self, earlier: Option<&Self>) {
        if let Some(earlier) = earlier {
            self.rows.iter().zip(&earlier.rows).for_each(|(row, earlier)| row.given.inherit(&earlier.given));
            self.unrecorded.inherit(&earlier.unrecorded);
        }
        self.groups.members.iter().for_each(|member| self.revalue_in_groups(member.instrument));
    }

    /// Lets the weights go stale whose time has come, so that no order has to. Returns when it is next worth calling.
    pub fn expire_weights(&self, now_ns: u64) -> u64 {
        let mut sums = lock(&self.sums);
        sums.expire(self, now_ns);
        sums.fresh_until_ns.saturating_add(1)
    }

    /// Checks every group's running sums against the plain sum over its members, as they are valued now.
    #[cfg(test)]
    pub(in crate::risk) fn assert_sums(&self, now_ns: u64) {
        self.expire_weights(now_ns);
        let sums = lock(&self.sums);
        for (number, group) in (0..).zip(&self.groups.groups) {
            let members = || (0..sums.by_member.len()).filter(|&n| sums.by_member[n].groups.contains(&number));
            let mut plain = Figures::default();
            for (member, mut holding) in members().map(|n| (&self.groups.members[n], sums.by_member[n])) {
                holding.revalue(member, self.weight(member, now_ns).bounds, self.reference(member.instrument));
                plain.add(&holding.figures(), 1);
            }
            assert_eq!(sums.figures(number), plain, "{:?}", group.name);
            for strategy in sums.reducing.iter().filter(|_| group.scope() == crate::refusal::Scope::Underlying) {
                let of = |n: usize| strategy.contribution(self.groups.members[n].instrument, &sums.by_member[n]);
                let plain = [0, 1].map(|way| members().map(|n| of(n)[way]).sum::<i128>());
                assert_eq!([0, 1].map(|way| strategy.net_delta(number, way)), plain, "{:?}", group.name);
            }
        }
    }
}
