//! Limits on all the futures and options of an underlying together, and on those of one expiry.

mod figures;
mod hedges;
mod judge;
mod protection;
mod reducing;
mod report;
mod sums;
mod weights;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicU32};

use boltline_market::{Date, Instrument, Instruments, Multiplier, OptionType, Segment};

use self::protection::Protection;
pub(crate) use self::report::GroupReport;
pub(super) use self::sums::Sums;
use super::table::Table;
use super::{Setup, touched};
use crate::refusal::Scope;

const DEFAULT_DELTA_MAX_AGE_NS: u64 = 5_000_000_000;
const NONE: u32 = u32::MAX;

/// Every configured group.
#[derive(Default)]
pub(super) struct Groups {
    groups: Vec<Group>,
    /// In order of underlying and then expiry.
    members: Vec<Member>,
    /// By instrument, its place in `members`. Empty if there are no groups.
    places: Box<[u32]>,
    /// The groups that have every instrument of a product, in order of product.
    by_product: Vec<((i32, Segment), [u32; 2])>,
    protects: bool,
    /// How many fill protections have tripped and not been re-armed. Later rules share it.
    tripped: Arc<AtomicU32>,
}

struct Group {
    /// The underlying as the master spells it, and the expiry unless the group has them all.
    name: (String, Option<Date>),
    limits: figures::Limits,
    protection: Option<Protection>,
    /// A hedge has been let past the quotes, and they have yet to make way. It is changed under the lock of the sums.
    is_overrun: AtomicBool,
}

/// A future or an option. A complex instrument is never a member: its legs are.
struct Member {
    instrument: u32,
    /// The underlying's group, then the expiry's or `NONE`.
    groups: [u32; 2],
    option: Option<OptionType>,
    strike_raw: Option<i64>,
    lot: u64,
    multiplier: Multiplier,
    delta_max_age_ns: u64,
}

impl Group {
    fn scope(&self) -> Scope {
        if self.name.1.is_some() { Scope::Expiry } else { Scope::Underlying }
    }
}

impl Groups {
    pub fn new(setup: &Setup<'_>) -> Result<Self, String> {
        let mut all = Self::default();
        for (name, table) in &setup.limits.0.underlying {
            all.add_underlying(setup, name, table)
                .map_err(|why| format!("[risk.underlying.{}]: {why}", name.escape_debug()))?;
        }
        all.places = touched(if all.groups.is_empty() { 0 } else { setup.instruments.len() }, || NONE);
        for (place, member) in (0..).zip(&all.members) {
            all.places[member.instrument as usize] = place;
        }
        all.protects = all.groups.iter().any(|group| group.protection.is_some());
        all.tripped = setup.previous.map_or_else(Arc::default, |rules| rules.groups.tripped.clone());
        let mut by_product = BTreeMap::new();
        for (index, listed) in (0..).zip(setup.instruments.iter()).filter(|_| all.protects) {
            let first_leg = setup.instruments.leg_indexes(index).first().map(|leg| leg.0);
            let groups = all.member(first_leg.unwrap_or(index)).map_or([NONE; 2], |member| member.groups);
            let common = by_product.entry((listed.product(), listed.segment())).or_insert(groups);
            *common = [0, 1].map(|n| if common[n] == groups[n] { groups[n] } else { NONE });
        }
        all.by_product = by_product.into_iter().filter(|(_, groups)| groups[0] != NONE).collect();
        Ok(all)
    }

    /// An instrument's place among the members, or one past their end.
    #[inline]
    pub fn place_of(&self, instrument: u32) -> u32 {
        self.places.get(instrument as usize).copied().unwrap_or(NONE)
    }

    pub fn has(&self, instrument: u32) -> bool {
        self.member(instrument).is_some()
    }

    pub fn marks(&self, instrument: u32) -> bool {
        self.member(instrument).is_some_and(|member| self.of(member).any(|group| group.limits.marks()))
    }

    #[inline]
    fn member(&self, instrument: u32) -> Option<&Member> {
        self.members.get(self.place_of(instrument) as usize)
    }

    fn of(&self, member: &Member) -> impl Iterator<Item = &Group> {
        member.groups.into_iter().filter_map(|group| self.groups.get(group as usize))
    }

    fn add_underlying(&mut self, setup: &Setup<'_>, name: &str, table: &Table) -> Result<(), String> {
        let chain = chain(&setup.instruments, name);
        let name = chain.first().and_then(|(_, first)| first.underlying());
        let name = name.ok_or("no future or option in the master files has this underlying")?;
        if self.groups.iter().any(|group| group.name.0 == name) {
            return Err("another table is for the same underlying".into());
        }
        let mut dated = dated(table, &chain, setup.instruments.day())?;
        let whole = self.add_group(setup, (name.into(), None), table)?;
        let shared = Table {
            delta_max_age_ms: table.delta_max_age_ms,
            protect_window_ms: table.protect_window_ms,
            ..Table::default()
        };
        for series in chain.chunk_by(|a, b| a.1.expiry() == b.1.expiry()) {
            let expiry = series[0].1.expiry();
            let tables = [expiry.and_then(|date| dated.remove(&date)), expiry.and(table.each_expiry.as_deref())];
            let merged = tables.iter().flatten().rfold(shared.clone(), |merged, table| table.or(merged));
            let own = match tables {
                [None, None] => NONE,
                _ => self.add_group(setup, (name.into(), expiry), &merged)?,
            };
            self.members.extend(series.iter().map(|&(instrument, listed)| Member {
                instrument,
                groups: [whole, own],
                option: listed.option_type(),
                strike_raw: listed.strike().map(|strike| strike.raw()),
                lot: listed.lot().get().unsigned_abs(),
                multiplier: listed.multiplier().unwrap_or(Multiplier::ONE),
                delta_max_age_ns: merged.delta_max_age_ms.map_or(DEFAULT_DELTA_MAX_AGE_NS, |it| it.ns()),
            }));
        }
        Ok(())
    }

    fn add_group(&mut self, setup: &Setup<'_>, name: (String, Option<Date>), table: &Table) -> Result<u32, String> {
        let earlier = setup.previous.and_then(|rules| rules.groups.groups.iter().find(|group| group.name == name));
        let is_overrun = earlier.is_some_and(|group| group.is_overrun.load(Relaxed)).into();
        let earlier = earlier.and_then(|group| group.protection.as_ref());
        self.groups.push(Group {
            name,
            is_overrun,
            limits: figures::Limits::new(table),
            protection: Protection::new(table, setup.strategies.len(), earlier)?,
        });
        Ok(self.groups.len() as u32 - 1)
    }
}

/// The futures and options of one underlying with their indexes, in order of expiry.
fn chain<'a>(instruments: &'a Instruments, underlying: &str) -> Vec<(u32, &'a Instrument)> {
    let belongs = |it: &Instrument| it.underlying().is_some_and(|its| its.eq_ignore_ascii_case(underlying));
    let mut chain: Vec<_> =
        (0..).zip(instruments.iter()).filter(|(_, it)| belongs(it) && it.legs().is_empty()).collect();
    chain.sort_by_key(|(_, it)| it.expiry());
    chain
}

/// An underlying's tables for single expiries. One whose day has passed need match no contract.
fn dated<'a>(
    table: &'a Table,
    chain: &[(u32, &Instrument)],
    today: Option<Date>,
) -> Result<BTreeMap<Date, &'a Table>, String> {
    let mut dated = BTreeMap::new();
    for (text, table) in &table.expiry {
        let date: Date = text.parse().map_err(|_| format!("the expiry {text:?} is not a date such as 2026-12-31"))?;
        if today.is_none_or(|today| date >= today) && chain.iter().all(|(_, it)| it.expiry() != Some(date)) {
            return Err(format!("none of its contracts in the master files expires on {date}"));
        }
        if dated.insert(date, table).is_some() {
            return Err(format!("two tables are for the expiry {date}"));
        }
    }
    Ok(dated)
}
