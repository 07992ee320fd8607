//! How `ctl` and `top` put an engine's state into words.

use boltline::operator::{Feed, Group, Overview, Session, Totals};
use boltline::{Figure, Mode, Stage};

use crate::table::{counted, grouped, or_dash};

pub fn mode(mode: Mode) -> String {
    mode.as_str().replace('_', "-")
}

/// Everything that a person should know at once, the gravest first.
pub fn concerns(overview: &Overview) -> Vec<String> {
    let because = |cause: &Option<String>| cause.as_ref().map_or_else(String::new, |cause| format!(": {cause}"));
    let mut all = Vec::new();
    all.extend(overview.cause.as_ref().map(|cause| format!("{}: {cause}", mode(overview.imposed_mode()))));
    all.extend(
        overview.set_by_strategies.iter().map(|(name, its)| format!("strategy {name} made the firm {}", mode(*its))),
    );
    for it in &overview.sessions {
        if !it.responding {
            let seconds = overview.time_ns.saturating_sub(it.seen_ns) / 1_000_000_000;
            all.push(format!("{} has stalled for {seconds} s: it cancels nothing, and its figures are old", it.name));
        }
        if !it.journal_healthy {
            all.push(format!("{} cannot write its journal, so only cancels go out", it.name));
        }
        all.extend(it.outage.as_ref().map(|outage| {
            format!("{} is down, {}retrying: {}", it.name, if outage.retrying { "" } else { "not " }, outage.text)
        }));
    }
    all.extend(overview.feeds.iter().filter_map(Feed::trouble));
    let restricted = overview.strategies.iter().filter(|it| it.mode != Mode::Active);
    all.extend(restricted.map(|it| format!("strategy {} is {}{}", it.name, mode(it.mode), because(&it.cause))));
    for it in overview.groups.iter().filter(|it| !it.tripped.is_empty()) {
        all.push(format!("fill protection has tripped in {} for {}", group(it), it.tripped.join(", ")));
    }
    all.extend(overview.halted_clients.iter().map(|code| format!("client {code} is halted")));
    for it in overview.sessions.iter().filter(|it| !it.counts.alarms.is_empty()) {
        let alarms: Vec<String> = it.counts.alarms.iter().map(|(alarm, count)| format!("{count} {alarm}")).collect();
        all.push(format!("{} has raised alarms: {}", it.name, alarms.join(", ")));
    }
    all
}

pub fn group(group: &Group) -> String {
    group.expiry.map_or_else(|| group.underlying.clone(), |expiry| format!("{} {expiry}", group.underlying))
}

pub fn state(session: &Session) -> String {
    if session.responding { session.state.to_string() } else { "stalled".to_owned() }
}

/// A feed's state, its stale products, its gaps, its lost datagrams, and the lag of lines A and B.
pub fn feed(Feed { counters: it, .. }: &Feed) -> [String; 6] {
    /// A line that is this many datagrams behind the other has stopped, and its last lag would mislead.
    const DOWN: u64 = 1000;
    let state = if it.is_silent {
        "silent"
    } else if it.stale_products > 0 {
        "stale"
    } else {
        "good"
    };
    let [a, b] = it
        .lines
        .map(|line| if line.datagrams == 0 || line.behind >= DOWN { "down".to_owned() } else { time(line.lag_ns) });
    [state.to_owned(), format!("{}/{}", it.stale_products, it.products), grouped(it.gaps), grouped(it.lost), a, b]
}

pub fn throttle(session: &Session) -> String {
    or_dash(session.throttle_limit.map(|limit| format!("{}/{limit}", session.throttle_used)))
}

/// The days until the first of the session's passwords expires.
pub fn days_left(session: &Session) -> Option<u8> {
    session.passwords.iter().map(|age| age.days_left).min()
}

pub fn password(session: &Session) -> String {
    or_dash(days_left(session).map(|days| counted(days, "day")))
}

/// The p50, p99 and p99.9 of a stage.
pub fn percentiles(session: &Session, stage: Stage) -> [String; 3] {
    let times = session.latency.get(stage.as_str()).map(|it| [it.p50_ns, it.p99_ns, it.p999_ns]);
    times.map_or_else(|| ["-"; 3].map(String::from), |times| times.map(time))
}

/// At most five characters, up to 999 seconds.
fn time(ns: u64) -> String {
    let units = [(1_000_000_000, "s"), (1_000_000, "ms"), (1_000, "µs")];
    match units.into_iter().find(|(unit_ns, _)| ns >= *unit_ns) {
        Some((unit_ns, unit)) if ns < 10 * unit_ns => format!("{}.{}{unit}", ns / unit_ns, ns * 10 / unit_ns % 10),
        Some((unit_ns, unit)) => format!("{}{unit}", ns / unit_ns),
        None => format!("{ns}ns"),
    }
}

pub fn uptime(overview: &Overview) -> String {
    let seconds = overview.time_ns.saturating_sub(overview.started_ns) / 1_000_000_000;
    format!("{}:{:02}:{:02}", seconds / 3600, seconds / 60 % 60, seconds % 60)
}

/// One limit that is set.
pub struct Gauge<'a> {
    pub key: &'static str,
    /// `None` for the firm.
    pub strategy: Option<&'a str>,
    pub used: Figure,
    pub limit: Figure,
}

impl Gauge<'_> {
    /// A gain uses none of a loss limit, and a limit of 0 is always used up.
    pub fn percent(&self) -> u64 {
        let number = |figure| match figure {
            Figure::Amount(amount) => amount.paise(),
            Figure::Qty(qty) => qty.get(),
            Figure::Count(count) => count,
            _ => 0,
        };
        let (used, limit) = (i128::from(number(self.used).max(0)), i128::from(number(self.limit)));
        (used * 100).checked_div(limit).map_or(100, |percent| percent.clamp(0, 999) as u64)
    }
}

/// The firm's, then each strategy's.
pub fn gauges(overview: &Overview) -> Vec<Gauge<'_>> {
    let own = overview.strategies.iter().flat_map(|it| gauges_of(Some(it.name.as_str()), it.limits, it.used));
    gauges_of(None, overview.limits, overview.used).chain(own).collect()
}

pub fn gauges_of(strategy: Option<&str>, limits: Totals, used: Totals) -> impl Iterator<Item = Gauge<'_>> {
    let rows = limits.rows().zip(used.rows());
    rows.filter_map(move |((key, limit), (_, used))| Some(Gauge { key, strategy, used: used?, limit: limit? }))
}

/// Money loses its paise.
pub fn whole(figure: Figure) -> String {
    match figure {
        Figure::Amount(amount) => grouped(amount.paise() / 100),
        other => grouped(other),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_time_fits_five_characters_in_every_unit() {
        let times = [0, 999, 1_000, 9_999, 10_000, 999_999, 1_250_000, 60_000_000_000].map(time);
        assert_eq!(times, ["0ns", "999ns", "1.0µs", "9.9µs", "10µs", "999µs", "1.2ms", "60s"]);
    }
}
