//! The firm as its hosts last reported it.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use boltline::Qty;
use boltline::operator::Totals;
use boltline_base::{Error, Time};
use serde::Serialize;

use crate::broker::{Broker, Stream};
use crate::config::is_name;
use crate::records::{self, HOSTS, LEDGER, MAX_HOSTS, PLAN, Record, SWITCH, Stored};
use crate::report::{HostRecord, Report};
use crate::shares::{self, Ledger, Plan};
use crate::switch::Switch;

/// The fleet at one moment. It serialises as the JSON that `boltline fleet status --json` prints.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Status {
    /// `None` before the first kill or resume.
    pub switch: Option<Switch>,
    /// `None` before the first limits.
    pub plan: Option<Plan>,
    /// The sum of what the hosts use. `max_open_value` is the firm's exposure.
    pub used: Totals,
    /// By name.
    pub hosts: Vec<Host>,
    /// The firm's positions, by instrument. One that nets to zero between hosts is here too.
    pub positions: Vec<Position>,
    /// Whether `used` and `positions` have the present figures of every host. If not, they have each one's last.
    pub current: bool,
    /// The stored records that cannot be used.
    pub problems: Vec<String>,
}

/// One host.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Host {
    /// The `host` in its agent's configuration.
    pub name: String,
    /// Whether it has not reported for `quiet_after_ms`. Its engine may well be trading.
    pub quiet: bool,
    /// How long ago it last did.
    pub age_ms: Option<u64>,
    /// Whether it has carried out the latest kill or resume. After a kill, that includes having no order open.
    pub switch_confirmed: bool,
    /// Whether it has exactly its part of the latest plan, and uses no more.
    pub plan_confirmed: bool,
    /// What no other host can be given: its share, or its use if that is more.
    pub held: Totals,
    /// Its last report.
    pub report: Option<Report>,
}

/// The firm's position in one instrument.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct Position {
    /// As in a [`HostPosition`](crate::HostPosition).
    pub instrument: String,
    /// Its symbol.
    pub symbol: String,
    /// The sum over the hosts. Long is positive.
    pub qty: Qty,
    /// How many of them are not flat in it.
    pub hosts: u32,
}

pub(crate) fn reporting_hosts(broker: &Broker) -> Result<Vec<String>, Error> {
    let mut names = broker.keys(HOSTS)?;
    names.retain(|name| is_name(name));
    if names.len() > MAX_HOSTS {
        return Err(Error::runtime(format_args!("{} hosts have reported, and the most is {MAX_HOSTS}", names.len())));
    }
    Ok(names)
}

pub(crate) fn read(broker: &Broker, quiet_after: Duration) -> Result<Status, Error> {
    let mut problems = Vec::new();
    let switch: Option<Switch> = usable(broker, SWITCH, &mut problems)?.map(|it| it.value);
    let plan: Option<Plan> = usable(broker, PLAN, &mut problems)?.map(|it| it.value);
    let mut names: BTreeSet<String> = reporting_hosts(broker)?.into_iter().collect();
    let mut reports = BTreeMap::<String, (HostRecord, u64)>::new();
    for name in &names {
        if let Some(Stored { value, time_ns, .. }) = usable(broker, &format!("{HOSTS}{name}"), &mut problems)? {
            reports.insert(name.clone(), (value, Time::now().unix_ns().saturating_sub(time_ns) / 1_000_000));
        }
    }
    // An agent writes this before its report, so it is no older than any of them.
    let ledger: Ledger = usable(broker, LEDGER, &mut problems)?.map(|it| it.value).unwrap_or_default();
    names.extend(ledger.held.keys().chain(plan.iter().flat_map(|plan| plan.weights.keys())).cloned());

    let host = |name: String| {
        let ((record, age_ms), held) = (reports.remove(&name).unzip(), ledger.of(&name));
        let has_its_part = |plan: &Plan, record: &HostRecord| {
            record.plan_serial == plan.serial && [record.report.share, held] == [plan.share_of(&name); 2]
        };
        Host {
            quiet: age_ms.is_none_or(|age_ms| Duration::from_millis(age_ms) > quiet_after),
            switch_confirmed: switch
                .as_ref()
                .is_none_or(|switch| record.as_ref().is_some_and(|it| confirms(it, switch))),
            plan_confirmed: plan.as_ref().is_none_or(|plan| record.as_ref().is_some_and(|it| has_its_part(plan, it))),
            name,
            age_ms,
            held,
            report: record.map(|record| record.report),
        }
    };
    let hosts: Vec<Host> = names.into_iter().map(host).collect();
    let is_whole = |report: &Report| report.running && report.positions_left_out == 0;
    let current = hosts.iter().all(|host| !host.quiet && host.report.as_ref().is_some_and(is_whole));
    let reports = || hosts.iter().filter_map(|host| host.report.as_ref());
    let (used, positions) = (shares::sum(reports().map(|report| &report.used)), positions(reports()));
    Ok(Status { switch, plan, used, hosts, positions, current, problems })
}

fn confirms(record: &HostRecord, switch: &Switch) -> bool {
    record.switch_serial == switch.serial && !(switch.halted && record.report.is_cancelling())
}

/// One bad record must not hide the rest.
fn usable<T: Record>(broker: &Broker, key: &str, problems: &mut Vec<String>) -> Result<Option<Stored<T>>, Error> {
    let Some(Stored { seq, time_ns, value }) = broker.last(Stream::State, key)? else { return Ok(None) };
    let decoded = records::decode(key, &value).inspect_err(|why| problems.push(why.to_string()));
    Ok(decoded.ok().map(|value| Stored { seq, time_ns, value }))
}

fn positions<'a>(reports: impl Iterator<Item = &'a Report>) -> Vec<Position> {
    let mut positions = BTreeMap::new();
    for own in reports.flat_map(|report| &report.positions) {
        let position = positions.entry(&own.instrument).or_insert_with(|| Position {
            instrument: own.instrument.clone(),
            symbol: own.symbol.clone(),
            qty: Qty::ZERO,
            hosts: 0,
        });
        position.qty = Qty::new(position.qty.get().saturating_add(own.qty.get()));
        position.hosts += 1;
    }
    positions.into_values().collect()
}

#[cfg(test)]
mod tests {
    use boltline::Mode;

    use super::*;

    #[test]
    fn a_kill_is_confirmed_only_once_no_order_is_open_or_the_engine_is_down() {
        let kill = Switch::kill(None, "");
        let is_confirmed = |(switch_serial, running, open_orders)| {
            let report = Report { running, mode: Some(Mode::Halted), open_orders, ..Report::default() };
            confirms(&HostRecord { switch_serial, report, ..HostRecord::default() }, &kill)
        };
        let cases = [(0, true, 0), (kill.serial, true, 1), (kill.serial, true, 0), (kill.serial, false, 1)];
        assert_eq!(cases.map(is_confirmed), [false, false, true, true]);
    }
}
