//! The reference prices and deltas that the strategies give the engine.

use std::collections::BTreeMap;

use boltline::Delta;

use crate::Verdict;
use crate::ensure;
use crate::feed::Standing;
use crate::plan::{CLOSE_PAISE, Contract, MS, SPREAD, TICK_PAISE, contract, expiry, price};
use crate::trace::note;
use crate::world::{Move, World};

/// Each with its weight. They are in every run whose plan moves its marks.
pub const MARKS: &[(Move, usize)] = &[(("reference price", World::move_price), 6), (("delta", World::give_deltas), 6)];

/// A delta of 1, since the model counts in hundredths.
pub const ONE: i64 = 100;
pub const DELTA_MAX_AGE_MS: u64 = 120;
/// How far from the close the middle of the trading strays.
const FARTHEST_TICKS: i64 = 30;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Marks {
    references: BTreeMap<u64, i64>,
    /// Where the feed gives the reference price, `references` has the least that it may be, and this the most.
    highest_references: BTreeMap<u64, i64>,
    /// Empty without a feed.
    pub standings: BTreeMap<u64, Standing>,
    /// Each weight, and the last instant at which it is good.
    weights: BTreeMap<u64, (i64, u64)>,
}

impl Marks {
    /// In paise. The spread has no close, and is never given a price.
    pub fn reference(&self, instrument: u64) -> Option<i64> {
        (instrument != SPREAD.id).then(|| self.references.get(&instrument).copied().unwrap_or(CLOSE_PAISE))
    }

    /// The least and the most that the reference price may be.
    pub fn reference_bounds(&self, instrument: u64) -> Option<[i64; 2]> {
        self.reference(instrument)
            .map(|least| [least, self.highest_references.get(&instrument).copied().unwrap_or(least)])
    }

    pub fn bound_reference(&mut self, instrument: u64, possible_paise: &[i64]) {
        self.references.extend(possible_paise.iter().min().map(|&least| (instrument, least)));
        self.highest_references.extend(possible_paise.iter().max().map(|&most| (instrument, most)));
    }

    /// A price on the tick, near the reference, round which to trade.
    pub fn middle(&self, instrument: u64) -> Option<i64> {
        let near = |paise: i64| {
            paise.clamp(CLOSE_PAISE - FARTHEST_TICKS * TICK_PAISE, CLOSE_PAISE + FARTHEST_TICKS * TICK_PAISE)
        };
        self.reference(instrument).map(|paise| near(paise) / TICK_PAISE * TICK_PAISE)
    }

    /// The least and the most that the weight may be.
    pub fn weights(&self, instrument: u64) -> [i64; 2] {
        match (self.weights.get(&instrument), contract(instrument)) {
            (Some(&(weight, _)), _) => [weight; 2],
            (None, Contract::Call) => [0, ONE],
            (None, Contract::Put) => [-ONE, 0],
            (None, Contract::Other) => [ONE; 2],
        }
    }

    /// How far above zero, and how far below, the delta of so many units could be.
    pub fn delta(&self, instrument: u64, units: i64) -> [i64; 2] {
        let [one, other] = self.weights(instrument).map(|weight| weight * units);
        [one.max(other), -one.min(other)]
    }
}

impl World {
    pub fn marks(&self) -> &Marks {
        &self.oracle.limits().marks
    }

    pub fn change_marks(&mut self, change: impl FnOnce(&mut Marks)) {
        let mut limits = self.oracle.limits().clone();
        change(&mut limits.marks);
        self.oracle.eras.push(limits);
    }

    /// Call it before a session is given the time.
    pub fn age_deltas(&mut self) {
        let now_ns = self.now_ns;
        if self.marks().weights.values().any(|(_, until_ns)| *until_ns < now_ns) {
            self.tally.note("delta", "stale");
            self.change_marks(|marks| marks.weights.retain(|_, (_, until_ns)| *until_ns >= now_ns));
        }
    }

    /// Gives a new run of the engine each price and delta, as old as it is.
    pub fn give_marks_again(&mut self) {
        let (marks, now_ns) = (self.marks().clone(), self.now_ns);
        for (id, paise) in marks.references.into_iter().filter(|_| marks.standings.is_empty()) {
            self.process().set_reference_price(id.into(), price(paise), now_ns);
        }
        let is_weighed = |id: &u64| self.oracle.eras.iter().any(|era| era.marks.weights.contains_key(id));
        for id in Vec::from_iter(self.plan.listings.iter().map(|listing| listing.id).filter(is_weighed)) {
            let (weight, until_ns) = marks.weights.get(&id).copied().unwrap_or((3 * ONE, u64::MAX));
            let given_ns = if until_ns == u64::MAX { now_ns } else { until_ns - DELTA_MAX_AGE_MS * MS };
            self.process().set_delta(id.into(), Delta::from_raw(Delta::ONE.raw() / ONE * weight), given_ns);
        }
    }

    pub fn move_price(&mut self) -> Option<Verdict> {
        (!self.plan.has_feed()).then_some(())?;
        let (strategy, id) = (self.anyone(), self.dice.pick(&self.plan.listings).id);
        let paise = CLOSE_PAISE + TICK_PAISE * self.dice.within(-FARTHEST_TICKS..=FARTHEST_TICKS);
        note!(self, "s{strategy} -> reference price of {id}: {}", price(paise));
        self.change_marks(|marks| _ = marks.references.insert(id, paise));
        self.oracle.saw_reference(paise);
        let now_ns = self.now_ns;
        let is_taken = self.process().set_reference_price(id.into(), price(paise), now_ns);
        Some(if is_taken { Ok(()) } else { Err(format!("the reference price of {id} is refused")) })
    }

    pub fn give_deltas(&mut self) -> Option<Verdict> {
        let ids = self.plan.listings.iter().map(|listing| listing.id).filter(|&id| expiry(id).is_some());
        let ids: Vec<u64> = ids.filter(|_| self.dice.percent(60)).collect();
        (!ids.is_empty()).then(|| ids.into_iter().try_for_each(|id| self.give_delta(id)))
    }

    /// Now and then it is one that the instrument cannot have, which takes the earlier one away.
    fn give_delta(&mut self, id: u64) -> Verdict {
        let (now_ns, good_until_ns) = (self.now_ns, self.now_ns + DELTA_MAX_AGE_MS * MS);
        let (least, most, until_ns) = match contract(id) {
            Contract::Call => (0, ONE, good_until_ns),
            Contract::Put => (-ONE, 0, good_until_ns),
            Contract::Other => (0, 2 * ONE, u64::MAX),
        };
        let is_possible = self.dice.percent(92);
        let weight = if is_possible { least + (most - least) * self.dice.within(0..=10) / 10 } else { most + 1 };
        note!(self, "s0 -> delta of {id}: {weight} hundredths");
        self.change_marks(|marks| {
            marks.weights.remove(&id);
            marks.weights.extend(is_possible.then_some((id, (weight, until_ns))));
        });
        let is_taken = self.process().set_delta(id.into(), Delta::from_raw(Delta::ONE.raw() / ONE * weight), now_ns);
        ensure!(is_taken == is_possible, "a delta of {weight} hundredths for {id} is taken: {is_taken}");
        Ok(())
    }
}
