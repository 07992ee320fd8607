//! A run's figures, as a table, JSON and an HdrHistogram interval log.

use std::path::Path;
use std::time::{Duration, SystemTime};
use std::{fs, io};

use boltline::{Idle, Latency, Stage};
use hdrhistogram::serialization::V2DeflateSerializer;
use hdrhistogram::serialization::interval_log::{IntervalLogWriterBuilder, Tag};
use serde::Serialize;

use super::floor::Floor;
use super::schedule::{Run, Times, no_times};
use super::{Args, Mode, plot};
use crate::failure::{Failure, Result};
use crate::output::{Output, printable};
use crate::table::Table;

/// The name of the time from an order's place in the schedule to its answer.
const FROM_SCHEDULE: &str = "from_schedule";

#[derive(Serialize)]
pub struct Report {
    version: u32,
    mode: Mode,
    rate: u64,
    seconds: u64,
    in_process: bool,
    parked: bool,
    oversubscribed: bool,
    debug_build: bool,
    cores: usize,
    refused: u64,
    /// What a reader must know to judge the figures.
    pub notes: Vec<String>,
    /// In the order of an order's way, each floor after the stage that it is the floor of.
    pub stages: Vec<Series>,
    #[serde(skip)]
    started: SystemTime,
}

#[derive(Serialize)]
pub struct Series {
    pub stage: &'static str,
    /// Whether it is the bare socket's, and not the engine's.
    pub floor: bool,
    count: u64,
    p50_ns: u64,
    p90_ns: u64,
    p99_ns: u64,
    p999_ns: u64,
    max_ns: u64,
    #[serde(skip)]
    pub times: Times,
    /// `times` again, in equal parts of the run, and when that began.
    #[serde(skip)]
    intervals: (SystemTime, Vec<Times>),
}

impl Series {
    pub fn new(stage: &'static str, floor: bool, started: SystemTime, intervals: Vec<Times>) -> Self {
        let times = intervals.iter().fold(no_times(), |sum, part| sum + part);
        let [p50_ns, p90_ns, p99_ns, p999_ns] = [0.5, 0.9, 0.99, 0.999].map(|q| times.value_at_quantile(q));
        let (count, max_ns) = (times.len(), times.max());
        Self { stage, floor, count, p50_ns, p90_ns, p99_ns, p999_ns, max_ns, times, intervals: (started, intervals) }
    }
}

impl Report {
    pub(super) fn new(args: &Args, idle: Idle, oversubscribed: bool, cores: usize, started: SystemTime) -> Self {
        let (in_process, parked, debug_build) = (args.config.is_none(), idle == Idle::Park, cfg!(debug_assertions));
        let notes = [
            (oversubscribed, "Oversubscribed: there are more busy threads than free cores, so none of them spun."),
            (parked, "Parked: the times include waking each thread."),
            (debug_build, "This is a debug build, which is many times slower than a release."),
            (in_process, "Loopback is not a network card, and the round trip includes the simulator's own work."),
            (!in_process && args.floor.is_none(), "The bare socket was not measured: give --floor."),
        ];
        Self {
            version: 1,
            mode: args.mode,
            rate: args.rate,
            seconds: args.seconds,
            in_process,
            parked,
            oversubscribed,
            debug_build,
            cores,
            refused: 0,
            notes: notes.into_iter().filter(|note| note.0).map(|note| note.1.into()).collect(),
            stages: Vec::new(),
            started,
        }
    }

    pub fn add_engine(&mut self, run: Run, sessions: &[Latency]) {
        // The simulator stamps a request with one time throughout, so the exchange's own stages would be empty.
        for stage in [Stage::Ring, Stage::Checks, Stage::Send, Stage::RoundTrip] {
            let mut times = no_times();
            let buckets = sessions.iter().flat_map(|session| session.stage(stage).buckets());
            buckets.for_each(|(ns, count)| times.saturating_record_n(ns, count));
            if !times.is_empty() {
                self.stages.push(Series::new(stage.as_str(), false, run.started, vec![times]));
            }
        }
        self.stages.push(Series::new(FROM_SCHEDULE, false, run.started, run.by_second));
        self.refused = run.refused;
        let note = |why| format!("{} orders are not in the times. The first was {}", run.refused, printable(why));
        self.notes.extend(run.first_refusal.map(note));
    }

    pub fn add_floor(&mut self, run: Run, floor: Floor) {
        let floors = [
            (Stage::Send.as_str(), vec![floor.send]),
            (Stage::RoundTrip.as_str(), vec![floor.round_trip]),
            (FROM_SCHEDULE, run.by_second),
        ];
        for (stage, intervals) in floors {
            let after = self.stages.iter().position(|series| series.stage == stage);
            let series = Series::new(stage, true, run.started, intervals);
            self.stages.insert(after.map_or(self.stages.len(), |index| index + 1), series);
        }
    }

    pub fn title(&self) -> String {
        let mode = if self.mode == Mode::Ring { "Ring" } else { "Inline" };
        let idle = match (self.oversubscribed, self.parked) {
            (true, _) => "oversubscribed",
            (false, true) => "parked",
            (false, false) => "spinning",
        };
        format!("{mode} mode, {} orders a second for {} s, {idle}", self.rate, self.seconds)
    }

    pub fn print(&self, out: &mut Output, folder: &Path) -> Result {
        let mut table = Table::new(&["stage (µs)", ">count", ">p50", ">p90", ">p99", ">p99.9", ">max"]);
        for it in &self.stages {
            let times_ns = [it.p50_ns, it.p90_ns, it.p99_ns, it.p999_ns, it.max_ns];
            let [p50, p90, p99, p999, max] = times_ns.map(|ns| format!("{:.2}", ns as f64 / 1e3));
            let name = if it.floor { "  bare socket" } else { it.stage };
            table.row(&[&name, &it.count, &p50, &p90, &p99, &p999, &max]);
        }
        out.line(format_args!("{}\n", self.title()))?;
        table.print(out)?;
        out.line("")?;
        self.notes.iter().try_for_each(|note| out.line(note))?;
        out.line(format_args!("Wrote bench.json, bench.hlog and bench.svg in {}", printable(folder.display())))
    }

    pub fn save(&self, folder: &Path) -> Result {
        let json = serde_json::to_string_pretty(self).map(|text| (text + "\n").into_bytes()).map_err(io::Error::other);
        let svg = plot::draw(&self.title(), &self.notes, &self.stages).into_bytes();
        for (name, content) in [("bench.json", json), ("bench.hlog", self.interval_log()), ("bench.svg", Ok(svg))] {
            let path = folder.join(name);
            let written = content.and_then(|content| fs::write(&path, content));
            written.map_err(|why| Failure::runtime(format_args!("{} cannot be written: {why}", path.display())))?;
        }
        Ok(())
    }

    fn interval_log(&self) -> io::Result<Vec<u8>> {
        let mut lines = Vec::new();
        for series in &self.stages {
            let tag = format!("{}{}", if series.floor { "floor_" } else { "" }, series.stage);
            let (started, parts) = &series.intervals;
            let (offset, length) = (started.duration_since(self.started), self.seconds / parts.len() as u64);
            let (offset, length) = (offset.unwrap_or_default(), Duration::from_secs(length));
            lines.extend((0..).zip(parts).map(|(index, times)| (offset + length * index, length, tag.clone(), times)));
        }
        // Readers take the lines to be in order of time.
        lines.sort_by_key(|line| line.0);

        let (mut log, mut serializer) = (Vec::new(), V2DeflateSerializer::new());
        let mut writer = IntervalLogWriterBuilder::new()
            .add_comment("[Histogram log format version 1.3]")
            .add_comment(&format!("{}. Values are in nanoseconds.", self.title()))
            .with_start_time(self.started)
            .with_base_time(self.started)
            .with_max_value_divisor(1e6)
            .begin_log_with(&mut log, &mut serializer)?;
        for (offset, length, tag, times) in lines {
            writer.write_histogram(times, offset, length, Tag::new(&tag)).map_err(io::Error::other)?;
        }
        Ok(log)
    }
}
