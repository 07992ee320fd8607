//! Fill protection: counts the fills of each strategy's quotes in a group, and trips when they come too fast.

use std::collections::VecDeque;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Release};
use std::sync::{Arc, Mutex};

use boltline_market::{Delta, Segment, Side};

use super::figures::narrow;
use super::{Group, Groups, Member};
use crate::refusal::{Reason, Refusal};
use crate::risk::Rules;
use crate::risk::account::OFF;
use crate::risk::table::Table;
use crate::sync::lock;
use crate::table::touched_queue;

/// A window with this many fills in it trips, whatever their size.
const MOST_FILLS: usize = 4_096;

pub(super) struct Protection {
    lots: i64,
    delta: i64,
    window_ns: u64,
    /// By strategy. Later rules share them, so that a reload neither empties a window nor re-arms a group.
    guards: Arc<[Mutex<Guard>]>,
    /// A bit for each guard that has tripped, which changes under that guard's lock.
    tripped: Arc<AtomicU64>,
}

struct Guard {
    /// Each fill's time, then its lots and how far it could have moved the delta up and down.
    fills: VecDeque<(u64, [i64; 3])>,
    totals: [i128; 3],
    /// Why it has tripped.
    cause: Option<Refusal>,
}

impl Guard {
    fn add(&mut self, amounts: [i64; 3], now_ns: u64, window_ns: u64) {
        while let Some(&(time_ns, old)) = self.fills.front()
            && (time_ns.saturating_add(window_ns) <= now_ns || self.fills.len() == MOST_FILLS)
        {
            self.fills.pop_front();
            self.totals.iter_mut().zip(old).for_each(|(total, amount)| *total -= i128::from(amount));
        }
        self.fills.push_back((now_ns, amounts));
        self.totals.iter_mut().zip(amounts).for_each(|(total, amount)| *total += i128::from(amount));
    }
}

impl Protection {
    pub fn new(table: &Table, strategies: usize, earlier: Option<&Self>) -> Result<Option<Self>, String> {
        if table.protect_lots.is_none() && table.protect_delta.is_none() {
            return Ok(None);
        }
        let guard = |_| Mutex::new(Guard { fills: touched_queue(MOST_FILLS), totals: [0; 3], cause: None });
        Ok(Some(Self {
            lots: table.protect_lots.unwrap_or(OFF),
            delta: table.protect_delta.map_or(OFF, Delta::raw),
            window_ns: table.protect_window_ms.ok_or("protect_lots and protect_delta need protect_window_ms")?.ns(),
            guards: earlier.map_or_else(|| (0..strategies).map(guard).collect(), |earlier| earlier.guards.clone()),
            tripped: earlier.map_or_else(Arc::default, |earlier| earlier.tripped.clone()),
        }))
    }

    /// The limit that the window is past, with its figure.
    fn passed(&self, guard: &Guard) -> Option<(Reason, i64, i64)> {
        match guard.totals {
            _ if guard.fills.len() == MOST_FILLS => {
                Some((Reason::ProtectFills, MOST_FILLS as i64 - 1, MOST_FILLS as i64))
            }
            [lots, ..] if lots > self.lots.into() => Some((Reason::ProtectLots, self.lots, narrow(lots))),
            [_, up, down] if up.max(down) > self.delta.into() => {
                Some((Reason::ProtectDelta, self.delta, narrow(up.max(down))))
            }
            _ => None,
        }
    }
}

impl Group {
    #[inline]
    fn guard(&self, strategy: u8) -> Option<(&Protection, &Mutex<Guard>)> {
        let protection = self.protection.as_ref()?;
        Some((protection, protection.guards.get(usize::from(strategy))?))
    }

    #[inline]
    pub(super) fn is_tripped(&self, strategy: u8) -> bool {
        self.protection.as_ref().is_some_and(|it| it.tripped.load(Acquire) >> (strategy & 63) & 1 == 1)
    }
}

/// A complex instrument is in the groups of its legs. An instrument or a strategy that does not exist is in none.
impl Rules {
    /// Whether any group has fill protection.
    #[inline]
    pub fn protects(&self) -> bool {
        self.groups.protects
    }

    /// Counts a fill of one of the strategy's quotes. Returns whether it tripped a group that was armed.
    pub fn note_quote_fill(&self, strategy: u8, instrument: u32, side: Side, qty: i32, now_ns: u64) -> bool {
        let Some(member) = self.groups.member(instrument) else {
            return self.note_spread_fill(strategy, instrument, side, qty, now_ns);
        };
        let amounts = self.amounts(member, side, qty.into(), now_ns);
        self.groups
            .of(member)
            .fold(false, |tripped, group| self.count_fill(group, strategy, Some(amounts), true, now_ns) | tripped)
    }

    /// Judges only when every leg has been counted, so that they offset each other.
    #[cold]
    fn note_spread_fill(&self, strategy: u8, instrument: u32, side: Side, qty: i32, now_ns: u64) -> bool {
        self.count_legs(strategy, instrument, side, qty, now_ns);
        self.groups_of(instrument)
            .fold(false, |tripped, group| self.count_fill(group, strategy, None, true, now_ns) | tripped)
    }

    /// Adds a fill to the windows, and trips nothing.
    pub(in crate::risk) fn count_legs(&self, strategy: u8, instrument: u32, side: Side, qty: i32, now_ns: u64) {
        for (leg, side, ratio) in self.in_legs(instrument, side) {
            let Some(member) = self.groups.member(leg) else { continue };
            let amounts = Some(self.amounts(member, side, i64::from(qty) * ratio, now_ns));
            self.groups.of(member).for_each(|group| _ = self.count_fill(group, strategy, amounts, false, now_ns));
        }
    }

    /// Trips the instrument's group of the scope that `cause` names.
    pub(in crate::risk) fn restore_trip(&self, strategy: u8, instrument: u32, cause: Refusal) {
        let named = self.groups_of(instrument).filter(|group| cause.scope() == Some(group.scope()));
        for (protection, guard) in named.filter_map(|group| group.guard(strategy)) {
            self.trip_guard(protection, &mut lock(guard), strategy, cause);
        }
    }

    #[inline]
    fn amounts(&self, member: &Member, side: Side, qty: i64, now_ns: u64) -> [i64; 3] {
        let [one, other] = self.weight(member, now_ns).bounds.map(|it| it.saturating_mul(qty * side.sign()));
        [qty.unsigned_abs().div_ceil(member.lot) as i64, one.max(other), one.min(other).saturating_neg()]
    }

    /// Returns whether the group has just tripped.
    #[inline]
    fn count_fill(&self, group: &Group, strategy: u8, amounts: Option<[i64; 3]>, judges: bool, now_ns: u64) -> bool {
        let Some((protection, guard)) = group.guard(strategy) else { return false };
        let mut guard = lock(guard);
        amounts.into_iter().for_each(|amounts| guard.add(amounts, now_ns, protection.window_ns));
        let passed = protection.passed(&guard).filter(|_| judges && guard.cause.is_none());
        let Some((reason, limit, figure)) = passed else { return false };
        self.trip_guard(protection, &mut guard, strategy, Refusal::over(reason, Some(group.scope()), limit, figure));
        true
    }

    fn trip_guard(&self, protection: &Protection, guard: &mut Guard, strategy: u8, cause: Refusal) {
        if guard.cause.is_none() {
            guard.cause = Some(cause);
            protection.tripped.fetch_or(1 << strategy, Release);
            self.groups.tripped.fetch_add(1, Release);
        }
    }

    /// Whether any group is out for any strategy.
    #[inline(always)]
    pub fn has_a_trip(&self) -> bool {
        self.groups.tripped.load(Acquire) != 0
    }

    /// Why a group of the instrument is out for the strategy: the underlying's cause before the expiry's.
    #[cold]
    pub fn trip_cause(&self, strategy: u8, instrument: u32) -> Option<Refusal> {
        self.trip_causes(strategy, instrument).next()
    }

    /// The cause for each group of the instrument that is out. One fill can trip both the underlying and the expiry.
    pub fn trip_causes(&self, strategy: u8, instrument: u32) -> impl Iterator<Item = Refusal> {
        let tripped = self.groups_of(instrument).filter(move |group| group.is_tripped(strategy));
        tripped.filter_map(move |group| lock(group.guard(strategy)?.1).cause)
    }

    /// Whether there is a [`trip_cause`](Self::trip_cause). It takes no lock.
    #[inline]
    pub fn is_tripped(&self, strategy: u8, instrument: u32) -> bool {
        match self.groups.member(instrument) {
            Some(member) => self.groups.of(member).any(|group| group.is_tripped(strategy)),
            None => self.groups_of(instrument).any(|group| group.is_tripped(strategy)),
        }
    }

    /// Whether every instrument of a product is out for the strategy.
    #[inline]
    pub fn is_product_tripped(&self, strategy: u8, product: i32, segment: Segment) -> bool {
        let Groups { groups, by_product, .. } = &self.groups;
        let Ok(place) = by_product.binary_search_by_key(&(product, segment), |(key, _)| *key) else { return false };
        by_product[place].1.iter().any(|&group| groups.get(group as usize).is_some_and(|it| it.is_tripped(strategy)))
    }

    /// Arms every group of the instrument for the strategy, and empties their windows. Any thread may call this.
    pub fn rearm(&self, strategy: u8, instrument: u32) {
        for (protection, guard) in self.groups_of(instrument).filter_map(|group| group.guard(strategy)) {
            let mut guard = lock(guard);
            guard.fills.clear();
            guard.totals = [0; 3];
            protection.tripped.fetch_and(!(1 << strategy), Release);
            self.groups.tripped.fetch_sub(guard.cause.take().is_some().into(), Release);
        }
    }

    /// Whether [`rearm`](Self::rearm) would change nothing.
    pub fn is_armed_afresh(&self, strategy: u8, instrument: u32) -> bool {
        let mut guards = self.groups_of(instrument).filter_map(|group| group.guard(strategy));
        guards.all(|(_, guard)| {
            let guard = lock(guard);
            guard.cause.is_none() && guard.fills.is_empty()
        })
    }

    fn groups_of(&self, instrument: u32) -> impl Iterator<Item = &Group> {
        let members = self.in_legs(instrument, Side::Buy).filter_map(|(leg, ..)| self.groups.member(leg));
        members.flat_map(|member| self.groups.of(member))
    }
}
