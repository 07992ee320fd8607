//! `GET /metrics`, in Prometheus's text format. It is made from counters alone, so no session does anything for it.

use std::fmt::{self, Display};

use boltline_feed::{Counters, LineCounters};
use prometheus_client::collector::Collector;
use prometheus_client::encoding::{DescriptorEncoder, NoLabelSet, prometheus_text};
use prometheus_client::metrics::MetricType::{self, Counter, Gauge, Histogram};
use prometheus_client::registry::Registry;
use socket2::Socket;

use super::server::Protocol;
use super::station::Station;
use crate::event::{Alarm, Mode};
use crate::latency::{Latency, Stage};
use crate::overview::{Day, Group, LinkState, Overview, Session};
use crate::refusal::Figure;
use crate::risk::Totals;

/// The histograms' upper bounds.
const BOUNDS_NS: [u64; 16] = [
    250,
    1_000,
    2_500,
    5_000,
    10_000,
    25_000,
    50_000,
    100_000,
    250_000,
    500_000,
    1_000_000,
    2_500_000,
    10_000_000,
    50_000_000,
    250_000_000,
    1_000_000_000,
];

pub(super) struct Endpoint<'a>(pub &'a Station);

impl Protocol for Endpoint<'_> {
    fn is_whole(request: &[u8]) -> bool {
        request.windows(3).any(|end| end == b"\n\r\n" || end.ends_with(b"\n\n"))
    }

    fn answer(&self, _: &Socket, request: Option<&[u8]>) -> String {
        let mut words = request.unwrap_or_default().split(|byte| b" ?".contains(byte));
        let (method, path) = (words.next().unwrap_or_default(), words.next().unwrap_or_default());
        let (status, body) = match (method, path) {
            _ if request.is_none() => ("431 Request Header Fields Too Large", String::new()),
            (b"GET" | b"HEAD", b"/metrics") => ("200 OK", render(&self.0.counters(), &self.0.control.latency())),
            (b"GET" | b"HEAD", _) => ("404 Not Found", "The metrics are at /metrics.\n".to_owned()),
            _ => ("405 Method Not Allowed\r\nAllow: GET, HEAD", String::new()),
        };
        let kind = prometheus_text::CONTENT_TYPE;
        let head = format!(
            "HTTP/1.1 {status}\r\nContent-Type: {kind}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n",
            body.len()
        );
        if method == b"HEAD" { head } else { head + &body }
    }
}

/// One scrape. To add a metric, name its [`family`](Self::family) and give it a [`sample`](Self::sample) for each set
/// of labels.
#[derive(Debug, Default)]
struct Page(Vec<Family>);

#[derive(Debug)]
struct Family {
    name: &'static str,
    kind: MetricType,
    help: &'static str,
    samples: Vec<(Vec<(&'static str, String)>, Value)>,
}

#[derive(Debug)]
enum Value {
    Whole(u64),
    Real(f64),
    /// Each bucket has its upper bound, and counts only what the bucket before it does not.
    Spread {
        sum: f64,
        count: u64,
        buckets: Vec<(f64, u64)>,
    },
}

impl From<u64> for Value {
    fn from(whole: u64) -> Value {
        Value::Whole(whole)
    }
}

impl From<bool> for Value {
    fn from(is_so: bool) -> Value {
        Value::Whole(is_so.into())
    }
}

impl From<Figure> for Value {
    /// Prometheus holds every number as a double.
    fn from(figure: Figure) -> Value {
        let text = figure.to_string();
        text.parse().map_or_else(|_| Value::Real(text.parse().unwrap_or(f64::NAN)), Value::Whole)
    }
}

impl Page {
    /// `name` is without `boltline_`. A counter's ends in `_total`.
    fn family(&mut self, name: &'static str, kind: MetricType, help: &'static str) {
        // The encoder gives a counter its suffix.
        self.0.push(Family { name: name.trim_end_matches("_total"), kind, help, samples: Vec::new() });
    }

    fn sample(&mut self, labels: &[(&'static str, &dyn Display)], value: impl Into<Value>) {
        let labels = labels.iter().map(|(name, value)| (*name, value.to_string())).collect();
        if let Some(family) = self.0.last_mut() {
            family.samples.push((labels, value.into()));
        }
    }

    fn text(self) -> String {
        let (mut registry, mut text) = (Registry::with_prefix("boltline"), String::new());
        registry.register_collector(Box::new(self));
        // A `String` takes every write.
        let _ = prometheus_text::encode(&mut text, &registry);
        text
    }
}

impl Collector for Page {
    fn encode(&self, mut encoder: DescriptorEncoder) -> fmt::Result {
        for Family { name, kind, help, samples } in &self.0 {
            let mut family = encoder.encode_descriptor(name, help, None, *kind)?;
            for (labels, value) in samples {
                let mut sample = family.encode_family(labels)?;
                match (kind, value) {
                    (Counter, Value::Whole(count)) => sample.encode_counter::<NoLabelSet, _, u64>(count, None),
                    (Counter, Value::Real(total)) => sample.encode_counter::<NoLabelSet, _, u64>(total, None),
                    (_, Value::Whole(whole)) => sample.encode_gauge(whole),
                    (_, Value::Real(real)) => sample.encode_gauge(real),
                    (_, Value::Spread { sum, count, buckets }) => {
                        sample.encode_histogram::<NoLabelSet>(*sum, *count, buckets, None)
                    }
                }?;
            }
        }
        Ok(())
    }
}

fn render(overview: &Overview, latencies: &[Latency]) -> String {
    let mut page = Page::default();
    page.family("build_info", Gauge, "The release, and the exchange's environment.");
    page.sample(&[("version", &overview.build), ("environment", &overview.environment)], 1);
    page.family("start_time_seconds", Gauge, "When the engine started, since the Unix epoch.");
    page.sample(&[], overview.started_ns / 1_000_000_000);
    modes(&mut page, overview);
    page.family("armed_orders", Gauge, "Orders that wait in the engine for their triggers.");
    overview.strategies.iter().for_each(|it| page.sample(&[("strategy", &it.name)], u64::from(it.armed_orders)));
    limits(&mut page, overview);
    days(&mut page, overview);
    groups(&mut page, overview);
    sessions(&mut page, overview);
    feeds(&mut page, overview);
    latency(&mut page, latencies);
    page.text()
}

fn modes(page: &mut Page, overview: &Overview) {
    let all = || (0..).map_while(Mode::from_u8);
    page.family("mode", Gauge, "1 for the firm's mode.");
    all().for_each(|mode| page.sample(&[("mode", &mode)], overview.mode == mode));
    page.family("strategy_mode", Gauge, "1 for each strategy's own mode.");
    for it in &overview.strategies {
        all().for_each(|mode| page.sample(&[("strategy", &it.name), ("mode", &mode)], it.mode == mode));
    }
}

fn limits(page: &mut Page, overview: &Overview) {
    let firm = ("", overview.limits, overview.used);
    let scopes = || std::iter::once(firm).chain(overview.strategies.iter().map(|it| (&*it.name, it.limits, it.used)));
    let samples = |page: &mut Page, strategy: &str, totals: Totals| {
        let set = totals.rows().filter_map(|(key, figure)| Some((key, figure?)));
        set.for_each(|(key, figure): (_, Figure)| {
            let labels: [(&str, &dyn Display); 2] = [("limit", &key), ("strategy", &strategy)];
            page.sample(&labels[..if strategy.is_empty() { 1 } else { 2 }], figure);
        });
    };
    page.family("limit", Gauge, "Each cumulative limit in force, in rupees, orders or units.");
    scopes().for_each(|(strategy, limits, _)| samples(page, strategy, limits));
    page.family("limit_used", Gauge, "How much of each cumulative limit is used.");
    scopes().for_each(|(strategy, _, used)| samples(page, strategy, used));
}

fn days(page: &mut Page, overview: &Overview) {
    let mut each = |name, help, figure: fn(Day) -> Option<Figure>| {
        page.family(name, Gauge, help);
        figure(overview.day).into_iter().for_each(|figure| page.sample(&[], figure));
        for it in &overview.strategies {
            figure(it.day).into_iter().for_each(|figure| page.sample(&[("strategy", &it.name)], figure));
        }
    };
    each("realised_profit_rupees", "Today's realised profit.", |day| Some(Figure::Amount(day.realised_profit)));
    each("marked_profit_rupees", "That, and what is held at reference prices.", |day| {
        day.marked_profit.map(Figure::Amount)
    });
    each("order_to_trade_ratio", "Chargeable orders for each trade.", |day| day.order_to_trade.map(Figure::Count));
}

fn groups(page: &mut Page, overview: &Overview) {
    let mut each = |name, help, figure: fn(&Group) -> Figure| {
        page.family(name, Gauge, help);
        for it in &overview.groups {
            let expiry = it.expiry.map_or_else(|| "all".to_owned(), |date| date.to_string());
            page.sample(&[("underlying", &it.underlying), ("expiry", &expiry)], figure(it));
        }
    };
    each("net_delta_least", "The least that a group's net delta could be.", |it| Figure::Delta(it.net_delta[0]));
    each("net_delta_most", "The most that it could be.", |it| Figure::Delta(it.net_delta[1]));
    each("gross_delta", "The most that a group's gross delta could be.", |it| Figure::Delta(it.gross_delta));
    each("short_lots", "The most lots of options that a group could be short.", |it| Figure::Count(it.short_lots));
    each("tripped_strategies", "Strategies whose fill protection has tripped.", |it| {
        Figure::Count(it.tripped.len() as i64)
    });
}

fn feeds(page: &mut Page, overview: &Overview) {
    let kind = |name: &str| if name.ends_with("_total") { Counter } else { Gauge };
    let mut each = |name: &'static str, help, value: fn(&Counters) -> u64| {
        page.family(name, kind(name), help);
        overview.feeds.iter().for_each(|it| page.sample(&[("feed", &it.name)], value(&it.counters)));
    };
    each("feed_silent", "1 while nothing comes on either line.", |it| it.is_silent.into());
    each("feed_products", "The products that the feed carries.", |it| it.products);
    each("feed_stale_products", "Those whose books are stale.", |it| it.stale_products);
    each("feed_messages_total", "Incremental messages applied.", |it| it.messages);
    each("feed_lost_datagrams_total", "Datagrams that neither line brought in time.", |it| it.lost);
    each("feed_gaps_total", "Times that a product went stale for a missing message.", |it| it.gaps);
    each("feed_broken_datagrams_total", "Datagrams that could not be read whole.", |it| it.broken);
    each("feed_misfits_total", "Messages that did not fit their books.", |it| it.misfits);
    each("feed_snapshots_total", "Snapshots from which books were rebuilt.", |it| it.snapshots);
    each("feed_restarts_total", "The publisher's failovers and restarts.", |it| it.restarts);
    each("feed_overflows_total", "Times that the recovery buffer was full.", |it| it.overflows);
    let mut each = |name: &'static str, help, value: fn(LineCounters) -> Value| {
        page.family(name, kind(name), help);
        for it in &overview.feeds {
            for (line, counters) in ["A", "B"].into_iter().zip(it.counters.lines) {
                page.sample(&[("feed", &it.name), ("line", &line)], value(counters));
            }
        }
    };
    each("feed_line_datagrams_total", "Incremental datagrams on each line.", |it| it.datagrams.into());
    each("feed_line_lag_seconds", "How long after the first copy a line's have lately come.", |it| {
        Value::Real(it.lag_ns as f64 / 1e9)
    });
    each("feed_line_behind_datagrams", "How far a line is behind the other.", |it| it.behind.into());
}

fn sessions(page: &mut Page, overview: &Overview) {
    let mut each = |name: &'static str, help, value: fn(&Session) -> Option<u64>| {
        page.family(name, if name.ends_with("_total") { Counter } else { Gauge }, help);
        for it in &overview.sessions {
            value(it).into_iter().for_each(|value| page.sample(&[("session", &it.name)], value));
        }
    };
    each("session_ready", "1 if the session takes orders.", |it| Some((it.state == LinkState::Ready).into()));
    each("session_given_up", "1 if the session is down until a person acts.", |it| {
        Some(it.outage.as_ref().is_some_and(|outage| !outage.retrying).into())
    });
    each("session_responding", "0 if the session's thread has stalled.", |it| Some(it.responding.into()));
    each("journal_healthy", "0 if only cancels go out, because of the journal.", |it| Some(it.journal_healthy.into()));
    each("open_orders", "Orders, legs and sides of quotes that are open.", |it| Some(it.open_orders.into()));
    each("throttle_used_slots", "Slots of the exchange's throttle that are taken.", |it| Some(it.throttle_used.into()));
    each("throttle_slots", "Slots of the throttle that orders may take.", |it| it.throttle_limit.map(u64::from));
    each("requests_total", "Requests sent about orders and quotes.", |it| Some(it.counts.requests));
    each("received_messages_total", "Messages from the gateway.", |it| Some(it.counts.received));
    each("fills_total", "Fills of orders, legs and quotes.", |it| Some(it.counts.fills));
    each("rejects_total", "Requests and quotes that the exchange rejected.", |it| Some(it.counts.rejects));
    each("outages_total", "Times that the session was ready and went down.", |it| Some(it.counts.outages));

    page.family("refusals_total", Counter, "Requests that the engine refused.");
    for it in &overview.sessions {
        it.counts.refusals.iter().for_each(|(reason, n)| page.sample(&[("session", &it.name), ("reason", reason)], *n));
    }
    page.family("alarms_total", Counter, "Alarms raised.");
    for it in &overview.sessions {
        // Each starts at 0, or `increase` would miss its first alarm.
        for alarm in (0..=u8::MAX).filter_map(Alarm::from_u8) {
            let count = it.counts.alarms.get(alarm.as_str()).unwrap_or(&0);
            page.sample(&[("session", &it.name), ("alarm", &alarm)], *count);
        }
    }
    page.family("password_expiry_seconds", Gauge, "How long a password had left at its last logon, in whole days.");
    for it in &overview.sessions {
        for age in &it.passwords {
            let account = age.trader_id.map_or_else(|| "session".to_owned(), |id| id.to_string());
            page.sample(&[("session", &it.name), ("account", &account)], u64::from(age.days_left) * 86_400);
        }
    }
}

fn latency(page: &mut Page, latencies: &[Latency]) {
    let seconds = |ns: u64| ns as f64 / 1e9;
    page.family("latency_seconds", Histogram, "The time of each stage of a request.");
    for (latency, stage) in latencies.iter().flat_map(|it| Stage::ALL.iter().map(move |stage| (it, stage))) {
        let (session, times) = (latency.session(), latency.stage(*stage));
        let (mut buckets, mut sum_ns) = (Vec::from(BOUNDS_NS.map(|ns| (seconds(ns), 0))), 0_u64);
        for (ns, count) in times.buckets() {
            sum_ns = sum_ns.saturating_add(ns.saturating_mul(count));
            if let Some((_, within)) = buckets.get_mut(BOUNDS_NS.partition_point(|bound_ns| *bound_ns < ns)) {
                *within += count;
            }
        }
        let spread = Value::Spread { sum: seconds(sum_ns), count: times.count(), buckets };
        page.sample(&[("session", &session), ("stage", stage)], spread);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_label_can_end_its_quotes_or_its_line() {
        let mut page = Page::default();
        page.family("short_lots", Gauge, "Lots.");
        page.sample(&[("underlying", &"A\"B\\C\nD")], Figure::Count(-3));
        assert_eq!(page.text().lines().last(), Some(r#"boltline_short_lots{underlying="A\"B\\C\nD"} -3.0"#));
    }
}
