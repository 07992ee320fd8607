//! Reads the configuration's file again, and says what has changed and what a reload cannot change.

use std::collections::{BTreeMap, BTreeSet};

use boltline_base::Error;
use boltline_market::{Instrument, Instruments};
use toml::{Table, Value};

use super::protocol::Reloaded;
use crate::config::Config;
use crate::control::Control;
use crate::risk::Limits;

/// The most changed limits that are named. The rest are counted.
const MOST_NAMED: usize = 100;
/// The keys and tables that a reload takes.
const RELOADED: [&str; 4] = ["risk", "instruments", "allow_old_instruments", "complex"];

pub(super) fn reload(control: &Control) -> Result<Reloaded, Error> {
    let own = control.config();
    let path = own.path.clone().ok_or_else(|| {
        Error::runtime("the engine's configuration did not come from a file, so only its own program can reload it")
    })?;
    let config = Config::load_offline(&path, boltline_market::today())?;
    let (old_limits, old_rules) = control.configured();
    if own.has_given_instruments || config.instruments().is_empty() {
        control.set_limits(config.limits().clone())?;
    } else {
        control.reload(&config)?;
    }
    let mut changes = changed_limits(&old_limits, config.limits());
    changes.extend(changed_instruments(old_rules.instruments(), control.shared().rules().instruments()));
    let (old, new) = (fixed_keys(&own.text), fixed_keys(&config.text));
    let needs_restart = differences(&old, &new).map(|(key, ..)| key.clone()).collect();
    Ok(Reloaded { path, warnings: config.warnings().to_vec(), changes, needs_restart })
}

/// Each key whose value differs, with the old and the new.
fn differences<'a, K: Ord, V: PartialEq>(
    old: &'a BTreeMap<K, V>,
    new: &'a BTreeMap<K, V>,
) -> impl Iterator<Item = (&'a K, Option<&'a V>, Option<&'a V>)> {
    let keys: BTreeSet<&K> = old.keys().chain(new.keys()).collect();
    keys.into_iter().map(|key| (key, old.get(key), new.get(key))).filter(|(_, old, new)| old != new)
}

fn changed_limits(old: &Limits, new: &Limits) -> Vec<String> {
    let by_key = |limits: &Limits| -> BTreeMap<_, _> {
        let rows = limits.rows().into_iter().filter(|(_, key, _)| *key != "opening_positions");
        rows.map(|(scope, key, value)| ((scope, key), value)).collect()
    };
    let (old, new) = (by_key(old), by_key(new));
    let mut changed = differences(&old, &new).map(|((scope, key), old, new)| {
        let [old, new] = [old, new].map(|value| value.map_or("not set", String::as_str));
        format!("{scope}: {key} was {old}, and is {new}")
    });
    let mut named: Vec<String> = changed.by_ref().take(MOST_NAMED).collect();
    if let more @ 1.. = changed.count() {
        named.push(format!("and {more} more limits"));
    }
    named
}

/// `new` has each of `old`'s instruments in the same place, and then those that have been added.
fn changed_instruments(old: &Instruments, new: &Instruments) -> Option<String> {
    let kind = |(old, new): (&Instrument, &Instrument)| match (old.is_tradable(), new.is_tradable()) {
        (true, false) => Some("no longer tradable"),
        (false, true) => Some("tradable again"),
        _ if old.band() != new.band() => Some("with a new price band"),
        _ => (old != new).then_some("with other new terms"),
    };
    let mut counts = BTreeMap::<&str, usize>::new();
    let added = new.iter().skip(old.len()).map(|_| "added");
    old.iter().zip(new).filter_map(kind).chain(added).for_each(|kind| *counts.entry(kind).or_default() += 1);
    let counts: Vec<String> = counts.iter().map(|(kind, count)| format!("{count} {kind}")).collect();
    (!counts.is_empty()).then(|| format!("instruments: {}", counts.join(", ")))
}

/// The values that are read only at the start, under keys such as `session.eq1.heartbeat_ms`.
fn fixed_keys(text: &str) -> BTreeMap<String, Value> {
    // The text has been parsed once already.
    let top: Table = text.parse().unwrap_or_default();
    let openings = top.get("risk").and_then(|risk| risk.get("opening_positions"));
    let mut keys = BTreeMap::from_iter(openings.map(|path| ("risk.opening_positions".to_owned(), path.clone())));
    for (key, value) in top.iter().filter(|(key, _)| !RELOADED.contains(&key.as_str())) {
        flatten(key.clone(), value, &mut keys);
    }
    keys
}

fn flatten(path: String, value: &Value, keys: &mut BTreeMap<String, Value>) {
    match value {
        Value::Table(table) => table.iter().for_each(|(key, value)| flatten(format!("{path}.{key}"), value, keys)),
        Value::Array(tables) if tables.iter().all(Value::is_table) => {
            for (number, table) in (1..).zip(tables) {
                let name = table.get("name").and_then(Value::as_str).map_or_else(|| number.to_string(), str::to_owned);
                flatten(format!("{path}.{name}"), table, keys);
            }
        }
        _ => _ = keys.insert(path, value.clone()),
    }
}
