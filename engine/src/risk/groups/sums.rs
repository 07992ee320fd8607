//! The running sums of one underlying's groups.
//!
//! Each member remembers what it last added to its groups. An order, a fill, a new weight or a new price adds the
//! difference, so the cost does not depend on how many members there are.
//!
//! The sums are only a shortcut: the firm's counters, the weights and the prices are the truth. So no thread waits long
//! for them. One that cannot have them notes its member as missed, for the next that can, and sums afresh if it must.

use std::ops::Range;
use std::sync::{Mutex, MutexGuard};

use super::figures::{Figures, Size};
use super::lockfree::Missed;
use super::{Member, NONE};
use crate::risk::{Rules, touched};

/// How often a thread tries for the sums: a few microseconds' worth, which only a holder that is pre-empted outlasts.
const TRIES: u32 = 200;

/// One underlying's futures and options.
pub(super) struct Chain {
    pub members: Range<usize>,
    /// The number of the underlying's group. Those of its expiries follow it.
    first_group: u32,
    sums: Mutex<Sums>,
    missed: Missed,
}

struct Sums {
    by_group: Box<[Figures]>,
    by_member: Box<[Share]>,
    /// By member, the last instant at which its weight is fresh.
    fresh_until: Earliest,
    /// The latest time that any thread has given.
    now_ns: u64,
}

/// What a member last added, and the weights and the price that it went by.
#[derive(Clone, Copy, Default)]
struct Share {
    figures: Figures,
    weights: [i64; 2],
    price_raw: Option<i64>,
}

/// A tournament of times. Place `n` is the earlier of places `2n` and `2n + 1`, and the second half holds the times.
struct Earliest(Box<[u64]>);

impl Earliest {
    fn new(len: usize) -> Self {
        Self(touched(2 * len.max(1), || u64::MAX))
    }

    fn set(&mut self, index: usize, time_ns: u64) {
        let mut place = self.0.len() / 2 + index;
        let mut earliest = time_ns;
        while std::mem::replace(&mut self.0[place], earliest) != earliest && place > 1 {
            earliest = earliest.min(self.0[place ^ 1]);
            place /= 2;
        }
    }

    #[inline(always)]
    fn time_ns(&self) -> u64 {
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

impl Chain {
    pub fn new(members: Range<usize>, groups: Range<usize>) -> Self {
        let sums = Sums {
            by_group: touched(groups.len(), Figures::default),
            by_member: touched(members.len(), Share::default),
            fresh_until: Earliest::new(members.len()),
            now_ns: 0,
        };
        Self { first_group: groups.start as u32, sums: Mutex::new(sums), missed: Missed::new(members.len()), members }
    }

    /// The sums, with all that was missed, and without the weights that are stale by `now_ns`.
    #[inline(always)]
    pub fn open<'a>(&'a self, rules: &'a Rules, now_ns: u64) -> Option<Open<'a>> {
        let sums = self.sums.try_lock().ok().or_else(|| self.try_for_a_while())?;
        let mut open = Open { rules, chain: self, sums };
        open.sums.now_ns = open.sums.now_ns.max(now_ns);
        if self.missed.any() || open.sums.fresh_until.time_ns() < open.sums.now_ns {
            open.catch_up();
        }
        Some(open)
    }

    #[cold]
    fn try_for_a_while(&self) -> Option<MutexGuard<'_, Sums>> {
        (0..TRIES).find_map(|_| {
            std::hint::spin_loop();
            self.sums.try_lock().ok()
        })
    }

    /// For a thread that has changed the member, and could not have the sums.
    #[cold]
    pub fn miss(&self, member: &Member) {
        self.missed.note(member.place as usize);
    }
}

/// A chain's sums, while one thread has them.
pub(super) struct Open<'a> {
    rules: &'a Rules,
    chain: &'a Chain,
    sums: MutexGuard<'a, Sums>,
}

impl Open<'_> {
    #[inline(always)]
    pub fn figures(&self, group: u32) -> &Figures {
        &self.sums.by_group[(group - self.chain.first_group) as usize]
    }

    /// When the next weight goes stale.
    pub fn due_ns(&self) -> u64 {
        self.sums.fresh_until.time_ns().saturating_add(1)
    }

    /// Follows a change in the firm's position or open orders.
    #[inline(always)]
    pub fn resize(&mut self, member: &Member) {
        let Sums { by_group, by_member, .. } = &mut *self.sums;
        let share = &mut by_member[member.place as usize];
        let size = Size::of(member, self.rules.firm.reach(member.instrument), share.weights, share.price_raw);
        let change = size - std::mem::replace(&mut share.figures.size, size);
        by_group[0].size += change;
        if member.groups[1] != NONE {
            by_group[(member.groups[1] - self.chain.first_group) as usize].size += change;
        }
    }

    /// Follows a change of any kind.
    #[inline(never)]
    pub fn renew(&mut self, member: &Member) {
        let Sums { by_group, by_member, fresh_until, now_ns } = &mut *self.sums;
        let (share, weight) = (&mut by_member[member.place as usize], self.rules.weights.of(member, *now_ns));
        (share.weights, share.price_raw) = (weight.bounds, self.rules.reference(member.instrument));
        fresh_until.set(member.place as usize, weight.until_ns);
        let loss_paise = member.marked_loss_paise(share.price_raw).into();
        let change = loss_paise - std::mem::replace(&mut share.figures.marked_loss_paise, loss_paise);
        for group in member.groups.into_iter().filter(|&group| group != NONE) {
            by_group[(group - self.chain.first_group) as usize].marked_loss_paise += change;
        }
        self.resize(member);
    }

    #[cold]
    fn catch_up(&mut self) {
        let members = &self.rules.groups.members[self.chain.members.clone()];
        self.chain.missed.take(|place| self.renew(&members[place]));
        while self.sums.fresh_until.time_ns() < self.sums.now_ns {
            self.renew(&members[self.sums.fresh_until.index()]);
        }
    }
}

impl Rules {
    /// Follows a change in the firm's open orders in an instrument.
    #[inline(always)]
    pub(in crate::risk) fn resize_in_groups(&self, instrument: u32) {
        if let Some(member) = self.groups.member(instrument) {
            self.follow_member(member, |open| open.resize(member));
        }
    }

    /// Follows a change in an instrument's holding, weight or reference price.
    #[inline(always)]
    pub(in crate::risk) fn renew_in_groups(&self, instrument: u32) {
        if let Some(member) = self.groups.member(instrument) {
            self.follow_member(member, |open| open.renew(member));
        }
    }

    #[inline(never)]
    fn follow_member(&self, member: &Member, follow: impl FnOnce(&mut Open<'_>)) {
        let chain = &self.groups.chains[member.chain as usize];
        chain.open(self, 0).map_or_else(|| chain.miss(member), |mut open| follow(&mut open));
    }

    /// Reads every member again. New rules do so as they come into force.
    pub(in crate::risk) fn sum_groups(&self) {
        self.groups.members.iter().for_each(|member| self.renew_in_groups(member.instrument));
    }

    /// Lets the weights go stale whose time has come, so that no order has to. Returns when it is next worth calling.
    pub fn expire_weights(&self, now_ns: u64) -> u64 {
        let due_ns = |chain: &Chain| chain.open(self, now_ns).map_or(now_ns, |open| open.due_ns());
        self.groups.chains.iter().map(due_ns).min().unwrap_or(u64::MAX)
    }

    /// The firm's figures in a group.
    pub(super) fn figures(&self, number: u32, now_ns: u64) -> Figures {
        let group = &self.groups.groups[number as usize];
        let chain = &self.groups.chains[self.groups.members[group.members.start].chain as usize];
        chain.open(self, now_ns).map_or_else(|| self.plain_sum(group, &self.firm, now_ns), |open| *open.figures(number))
    }
}

#[cfg(test)]
impl Rules {
    /// Checks every group's running sums against the plain sum.
    pub(in crate::risk) fn assert_sums(&self, now_ns: u64) {
        for (number, group) in (0..).zip(&self.groups.groups) {
            assert_eq!(self.figures(number, now_ns), self.plain_sum(group, &self.firm, now_ns), "{:?}", group.name);
        }
    }

    /// Does `work` as if another thread had every chain's sums, and had been pre-empted.
    pub(in crate::risk) fn while_sums_are_held<T>(&self, work: impl FnOnce() -> T) -> T {
        let _held: Vec<_> = self.groups.chains.iter().map(|chain| chain.sums.lock()).collect();
        work()
    }
}
