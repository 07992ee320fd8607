//! `GET /metrics`, in Prometheus's text format. It is made from counters alone, so no session does anything for it.

use std::fmt::{Display, Write};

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
        let kind = "Content-Type: text/plain; version=0.0.4; charset=utf-8";
        let head =
            format!("HTTP/1.1 {status}\r\n{kind}\r\nContent-Length: {}\r\nConnection: close\r\n\r\n", body.len());
        if method == b"HEAD" { head } else { head + &body }
    }
}

/// Labels are the configuration's names and the engine's own words, none of which needs escaping.
#[derive(Default)]
struct Page {
    text: String,
    family: &'static str,
}

impl Page {
    fn family(&mut self, name: &'static str, kind: &str, help: &str) {
        self.family = name;
        let _ = writeln!(self.text, "# HELP boltline_{name} {help}\n# TYPE boltline_{name} {kind}");
    }

    fn sample(&mut self, labels: &[(&str, &dyn Display)], value: impl Display) {
        self.part("", labels, value);
    }

    fn part(&mut self, suffix: &str, labels: &[(&str, &dyn Display)], value: impl Display) {
        let labels: Vec<String> = labels.iter().map(|(name, value)| format!("{name}=\"{value}\"")).collect();
        let labels = if labels.is_empty() { String::new() } else { format!("{{{}}}", labels.join(",")) };
        let _ = writeln!(self.text, "boltline_{}{suffix}{labels} {value}", self.family);
    }
}

fn render(overview: &Overview, latencies: &[Latency]) -> String {
    let mut page = Page::default();
    page.family("build_info", "gauge", "The release, and the exchange's environment.");
    page.sample(&[("version", &overview.build), ("environment", &overview.environment)], 1);
    page.family("start_time_seconds", "gauge", "When the engine started, since the Unix epoch.");
    page.sample(&[], overview.started_ns / 1_000_000_000);
    modes(&mut page, overview);
    limits(&mut page, overview);
    days(&mut page, overview);
    groups(&mut page, overview);
    sessions(&mut page, overview);
    latency(&mut page, latencies);
    page.text
}

fn modes(page: &mut Page, overview: &Overview) {
    let all = || (0..).map_while(Mode::from_u8);
    page.family("mode", "gauge", "1 for the firm's mode.");
    all().for_each(|mode| page.sample(&[("mode", &mode)], u8::from(overview.mode == mode)));
    page.family("strategy_mode", "gauge", "1 for each strategy's own mode.");
    for it in &overview.strategies {
        all().for_each(|mode| page.sample(&[("strategy", &it.name), ("mode", &mode)], u8::from(it.mode == mode)));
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
    page.family("limit", "gauge", "Each cumulative limit in force, in rupees, orders or units.");
    scopes().for_each(|(strategy, limits, _)| samples(page, strategy, limits));
    page.family("limit_used", "gauge", "How much of each cumulative limit is used.");
    scopes().for_each(|(strategy, _, used)| samples(page, strategy, used));
}

fn days(page: &mut Page, overview: &Overview) {
    let mut each = |name, help, figure: fn(Day) -> Option<Figure>| {
        page.family(name, "gauge", help);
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
        page.family(name, "gauge", help);
        for it in &overview.groups {
            // An underlying's name is from a master file.
            let underlying = it.underlying.replace('\\', "\\\\").replace('"', "\\\"").replace('\n', "\\n");
            let expiry = it.expiry.map_or_else(|| "all".to_owned(), |date| date.to_string());
            page.sample(&[("underlying", &underlying), ("expiry", &expiry)], figure(it));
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

fn sessions(page: &mut Page, overview: &Overview) {
    let mut each = |name: &'static str, help, value: fn(&Session) -> Option<u64>| {
        page.family(name, if name.ends_with("_total") { "counter" } else { "gauge" }, help);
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

    page.family("refusals_total", "counter", "Requests that the engine refused.");
    for it in &overview.sessions {
        it.counts.refusals.iter().for_each(|(reason, n)| page.sample(&[("session", &it.name), ("reason", reason)], n));
    }
    page.family("alarms_total", "counter", "Alarms raised.");
    for it in &overview.sessions {
        // Each starts at 0, or `increase` would miss its first alarm.
        for alarm in (0..=u8::MAX).filter_map(Alarm::from_u8) {
            let count = it.counts.alarms.get(alarm.as_str()).unwrap_or(&0);
            page.sample(&[("session", &it.name), ("alarm", &alarm)], count);
        }
    }
    page.family("password_expiry_seconds", "gauge", "How long a password had left at its last logon, in whole days.");
    for it in &overview.sessions {
        for age in &it.passwords {
            let account = age.trader_id.map_or_else(|| "session".to_owned(), |id| id.to_string());
            page.sample(&[("session", &it.name), ("account", &account)], u32::from(age.days_left) * 86_400);
        }
    }
}

fn latency(page: &mut Page, latencies: &[Latency]) {
    let seconds = |ns: u64| ns as f64 / 1e9;
    page.family("latency_seconds", "histogram", "The time of each stage of a request.");
    for (latency, stage) in latencies.iter().flat_map(|it| Stage::ALL.iter().map(move |stage| (it, stage))) {
        let (session, times) = (latency.session(), latency.stage(*stage));
        let buckets: Vec<(u64, u64)> = times.buckets().collect();
        for bound_ns in BOUNDS_NS {
            let within: u64 = buckets.iter().take_while(|(ns, _)| *ns <= bound_ns).map(|(_, count)| count).sum();
            page.part("_bucket", &[("session", &session), ("stage", stage), ("le", &seconds(bound_ns))], within);
        }
        page.part("_bucket", &[("session", &session), ("stage", stage), ("le", &"+Inf")], times.count());
        let sum_ns = buckets.iter().fold(0_u64, |sum, (ns, count)| sum.saturating_add(ns.saturating_mul(*count)));
        page.part("_sum", &[("session", &session), ("stage", stage)], seconds(sum_ns));
        page.part("_count", &[("session", &session), ("stage", stage)], times.count());
    }
}
