//! The demo's times, as a table of percentiles and as bars.

use boltline::{Idle, Latency, Stage};
use hdrhistogram::Histogram;

use super::trader::Tally;
use crate::failure::Result;
use crate::output::Output;
use crate::table::{Table, grouped};

const MOST_NS: u64 = 60_000_000_000;
const BAR_WIDTH: u64 = 40;
/// The upper edges of the bars in each decade, in tenths.
const EDGES: [u64; 6] = [10, 15, 20, 30, 50, 70];
/// The bars go up to this percentile, and a last one has the rest.
const BARS_UP_TO: f64 = 99.0;
const STAGES: [(Stage, &str); 4] = [
    (Stage::Ring, "  the ring to the session"),
    (Stage::Checks, "  risk, encoding, journal, cipher"),
    (Stage::Send, "  the send system call"),
    (Stage::RoundTrip, "  from send to the answer"),
];

pub fn histogram() -> Histogram<u64> {
    Histogram::new_with_max(MOST_NS, 3).expect("the bounds are constants, and valid")
}

pub fn print(tally: &Tally, sessions: &[Latency], idle: Idle, out: &mut Output) -> Result {
    let mut table = Table::new(&["", ">count", ">p50", ">p90", ">p99", ">p99.9", ">max"]);
    let mut all = histogram();
    for kind in &tally.requests {
        add_row(&mut table, &format!("{}, call to confirmation", kind.name), &kind.times_ns);
        all += &kind.times_ns;
    }
    add_row(&mut table, "all of them", &all);
    for (stage, name) in STAGES {
        let mut times = histogram();
        let buckets = sessions.iter().flat_map(|session| session.stage(stage).buckets());
        buckets.for_each(|(ns, count)| times.saturating_record_n(ns, count));
        add_row(&mut table, name, &times);
    }
    let threads = if idle == Idle::Spin { "spinning" } else { "parked" };
    let build = if cfg!(debug_assertions) { ", in a debug build" } else { "" };
    out.section(format_args!("Latency in µs, the simulator's own included ({threads} threads{build})"), table)?;
    out.section("Call to confirmation", bars(&all))
}

fn add_row(table: &mut Table, name: &str, times: &Histogram<u64>) {
    let [p50, p90, p99, p999, max] = [50.0, 90.0, 99.0, 99.9, 100.0].map(|at| micros(times.value_at_percentile(at)));
    table.row(&[&name, &grouped(times.len()), &p50, &p90, &p99, &p999, &max]);
}

fn micros(ns: u64) -> String {
    format!("{}.{}", grouped((ns + 50) / 1000), (ns + 50) / 100 % 10)
}

fn bars(times: &Histogram<u64>) -> Table {
    let edges = (2..10).flat_map(|decade| EDGES.map(|tenths| tenths * 10_u64.pow(decade)));
    let (mut rows, mut below) = (Vec::new(), 0);
    for edge_ns in edges.skip_while(|&edge_ns| edge_ns < times.min()) {
        let up_to = times.count_between(0, edge_ns);
        rows.push((format!("≤ {}", micros(edge_ns).trim_end_matches(".0")), up_to - below));
        below = up_to;
        if edge_ns >= times.value_at_percentile(BARS_UP_TO) {
            break;
        }
    }
    rows.push(("more".to_owned(), times.len() - below));
    let most = rows.iter().map(|(_, count)| *count).fold(1, u64::max);
    let mut table = Table::new(&[">µs", ">count", ""]);
    for (edge, count) in rows {
        table.row(&[&edge, &grouped(count), &bar(count, most)]);
    }
    table
}

/// In eighths of a character, and never empty unless `count` is 0.
fn bar(count: u64, most: u64) -> String {
    let eighths = (count * BAR_WIDTH * 8).div_ceil(most) as usize;
    "█".repeat(eighths / 8) + ["", "▏", "▎", "▍", "▌", "▋", "▊", "▉"][eighths % 8]
}
