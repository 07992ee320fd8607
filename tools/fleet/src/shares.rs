//! How a firm-wide limit is divided. There is no I/O here.
//!
//! An operator writes the [`Plan`], whole and at once, and moves nothing. Each agent then moves its own host towards it
//! through the [`Ledger`], which says the most that each host may be allowing or using. A host writes itself up in the
//! ledger before its share rises, and down only after its share and its use have fallen. The ledger is one record that
//! is replaced by compare-and-set, so two hosts cannot take the same room, and dying at any step leaves too much held,
//! never too little.

use std::array;
use std::collections::BTreeMap;

use boltline::operator::Totals;
use boltline::{Amount, Qty};
use serde::{Deserialize, Serialize};

use crate::config::is_name;
use crate::records::{MAX_HOSTS, Record, clip};

const MAX_WEIGHT: u32 = 10_000;
/// The most that an engine takes for each limit, in paise or units.
const MOST: [i64; 5] = [10_i64.pow(15), 10_i64.pow(12), 10_i64.pow(15), 10_i64.pow(15), 10_i64.pow(12)];

/// The firm's limits, and the proportions in which the hosts share them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Plan {
    /// Its number, which [`Fleet::change_limits`](crate::Fleet::change_limits) sets. A later plan has a higher.
    pub serial: u64,
    /// For all hosts together.
    pub limits: Totals,
    /// By host, from 1 to 10,000. A host that is not here gets a share of zero.
    pub weights: BTreeMap<String, u32>,
}

impl Plan {
    /// A host's part of each limit, rounded down.
    pub fn share_of(&self, host: &str) -> Totals {
        let all: i128 = self.weights.values().map(|&weight| i128::from(weight)).sum();
        let own = i128::from(self.weights.get(host).copied().unwrap_or(0));
        totals(figures(&self.limits).map(|limit| Some((i128::from(limit?) * own / all.max(1)) as i64)))
    }
}

impl Record for Plan {
    fn check(&mut self) -> Result<(), String> {
        check_hosts(self.weights.keys())?;
        if self.weights.values().any(|weight| !(1..=MAX_WEIGHT).contains(weight)) {
            return Err(format!("a weight must be from 1 to {MAX_WEIGHT}"));
        }
        let rows =
            self.limits.rows().zip(totals(MOST.map(Some)).rows()).zip(figures(&self.limits).into_iter().zip(MOST));
        for (((key, _), (_, shown)), (figure, most)) in rows {
            if let (Some(figure), Some(shown)) = (figure, shown)
                && !(0..=most).contains(&figure)
            {
                return Err(format!("{key} must be from 0 to {shown}"));
            }
        }
        Ok(())
    }
}

/// What each host holds of the limits. It holds none of a limit for which it has no figure.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Ledger {
    pub held: BTreeMap<String, Totals>,
}

impl Ledger {
    pub fn of(&self, host: &str) -> Totals {
        self.held.get(host).copied().unwrap_or_default()
    }

    /// The share that `host` can have now: its part of the plan, as far as it has that already or nobody holds it.
    /// `present` is the share in its engine.
    pub fn grant(&self, plan: &Plan, host: &str, present: &Totals) -> Totals {
        let others = sum(self.held.iter().filter(|(name, _)| *name != host).map(|(_, held)| held));
        let [limit, part, others, held, present] =
            [plan.limits, plan.share_of(host), others, self.of(host), *present].map(|it| figures(&it));
        totals(array::from_fn(|n| {
            let (free, own) = (limit[n]?.saturating_sub(others[n].unwrap_or(0)), held[n].min(present[n]).unwrap_or(0));
            Some(part[n]?.min(free.max(own)))
        }))
    }

    /// Before `share` is given to the engine. Says whether the ledger has changed.
    pub fn reserve(&mut self, host: &str, share: &Totals) -> bool {
        let (held, share) = (figures(&self.of(host)), figures(share));
        self.set(host, totals(array::from_fn(|n| held[n].max(share[n]))))
    }

    /// Once the engine has confirmed `share`, and said what is `used`. Says whether the ledger has changed.
    pub fn release(&mut self, host: &str, share: &Totals, used: &Totals) -> bool {
        let (share, used) = (figures(share), figures(used));
        self.set(host, totals(array::from_fn(|n| share[n].and(share[n].max(used[n])))))
    }

    fn set(&mut self, host: &str, held: Totals) -> bool {
        let is_changed = held != self.of(host);
        self.held.insert(host.to_owned(), held);
        self.held.retain(|_, held| *held != Totals::default());
        is_changed
    }
}

impl Record for Ledger {
    fn check(&mut self) -> Result<(), String> {
        check_hosts(self.held.keys())?;
        let is_negative = self.held.values().flat_map(figures).flatten().any(i64::is_negative);
        if is_negative { Err("a host holds less than nothing".to_owned()) } else { Ok(()) }
    }
}

fn check_hosts<'a>(mut names: impl ExactSizeIterator<Item = &'a String>) -> Result<(), String> {
    if names.len() > MAX_HOSTS {
        return Err(format!("a fleet has at most {MAX_HOSTS} hosts"));
    }
    names.find(|name| !is_name(name)).map_or(Ok(()), |name| Err(format!("\"{}\" is not a host's name", clip(name))))
}

/// A figure is `None` only if it is in every part.
pub(crate) fn sum<'a>(parts: impl Iterator<Item = &'a Totals>) -> Totals {
    let add = |sum: [Option<i64>; 5], part: [Option<i64>; 5]| {
        array::from_fn(|n| sum[n].into_iter().chain(part[n]).reduce(i64::saturating_add))
    };
    totals(parts.map(figures).fold([None; 5], add))
}

/// In the order of [`Totals::rows`].
fn figures(totals: &Totals) -> [Option<i64>; 5] {
    let paise = |amount: Option<Amount>| amount.map(Amount::paise);
    let Totals { max_open_value, max_open_orders, max_turnover, max_loss, max_position, .. } = *totals;
    [paise(max_open_value), max_open_orders, paise(max_turnover), paise(max_loss), max_position.map(Qty::get)]
}

fn totals([open_value, open_orders, turnover, loss, position]: [Option<i64>; 5]) -> Totals {
    let mut totals = Totals::default();
    totals.max_open_value = open_value.map(Amount::from_paise);
    totals.max_open_orders = open_orders;
    totals.max_turnover = turnover.map(Amount::from_paise);
    totals.max_loss = loss.map(Amount::from_paise);
    totals.max_position = position.map(Qty::new);
    totals
}

#[cfg(test)]
mod tests {
    use super::*;

    const HOSTS: [&str; 3] = ["a", "b", "c"];

    fn orders(count: i64) -> Totals {
        totals([None, Some(count), None, None, None])
    }

    fn plan(limit: i64, weights: [u32; 3]) -> Plan {
        let weights = HOSTS.map(String::from).into_iter().zip(weights).filter(|(_, weight)| *weight > 0).collect();
        Plan { serial: 1, limits: orders(limit), weights }
    }

    #[test]
    fn every_limit_that_an_engine_shares_is_divided() {
        let all = totals([1, 2, 3, 4, 5].map(Some));
        assert_eq!(figures(&all), [1, 2, 3, 4, 5].map(Some));
        assert!(all.rows().all(|(_, figure)| figure.is_some()));
    }

    #[test]
    fn a_lower_limit_takes_no_host_below_its_part_while_the_others_are_still_above_theirs() {
        let ledger = Ledger { held: HOSTS.map(|host| (host.to_owned(), orders(100))).into() };
        assert_eq!(ledger.grant(&plan(100, [1, 1, 1]), "a", &orders(100)), orders(33));
    }

    /// An agent between two of its steps, with the ledger as it read it.
    #[derive(Clone, Default)]
    struct Host {
        share: i64,
        used: i64,
        step: u8,
        read: (Ledger, u64),
        grant: Totals,
        confirmed_use: i64,
    }

    impl Host {
        fn step(&mut self, name: &str, plan: &Plan, stored: &mut (Ledger, u64)) {
            let (ledger, seq) = &mut self.read;
            let mut store = |ledger: &Ledger, seq: &mut u64| {
                (*seq == stored.1).then(|| (*stored, *seq) = ((ledger.clone(), *seq + 1), *seq + 1)).is_some()
            };
            let goes_on = match self.step {
                0 => {
                    self.read = stored.clone();
                    self.grant = self.read.0.grant(plan, name, &orders(self.share));
                    true
                }
                1 => !ledger.reserve(name, &self.grant) || store(ledger, seq),
                2 => {
                    (self.share, self.confirmed_use) = (self.grant.max_open_orders.unwrap(), self.used);
                    true
                }
                _ => ledger.release(name, &self.grant, &orders(self.confirmed_use)) && store(ledger, seq),
            };
            self.step = if goes_on { (self.step + 1) % 4 } else { 0 };
        }
    }

    #[test]
    fn shares_and_use_never_pass_the_limit_however_plans_steps_and_deaths_interleave() {
        for seed in 0..200 {
            let mut random = fastrand::Rng::with_seed(seed);
            let (mut hosts, mut stored) = (vec![Host::default(); 3], (Ledger::default(), 0));
            let mut present = plan(100, [1, 1, 1]);
            for _ in 0..500 {
                let n = random.usize(..3);
                match random.u8(..20) {
                    0 => present = plan(100, array::from_fn(|_| random.u32(..4))),
                    1 => hosts[n].step = 0,
                    2..6 => hosts[n].used = random.i64(0..=hosts[n].share.max(hosts[n].used)),
                    _ => hosts[n].step(HOSTS[n], &present, &mut stored),
                }
                assert!(hosts.iter().map(|host| host.share.max(host.used)).sum::<i64>() <= 100, "seed {seed}");
            }
            for n in (0..3).cycle().take(9) {
                hosts[n].used = 0;
                (0..8).for_each(|_| hosts[n].step(HOSTS[n], &present, &mut stored));
            }
            for (host, name) in hosts.iter().zip(HOSTS) {
                assert_eq!([orders(host.share), stored.0.of(name)], [present.share_of(name); 2], "seed {seed}");
            }
        }
    }
}
