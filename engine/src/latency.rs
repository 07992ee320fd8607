//! Where the time of each request goes, as histograms that are always on.
//!
//! The session thread only journals a few timestamps. The journal's writer works the rest out as the records pass it.

use std::fmt;

use boltline_journal::Record;
use zerocopy::FromBytes;

use crate::coded::coded;
use crate::eti::{ExchangeTimes, exchange_times, is_session_logon};
use crate::record::{Entry, Timing, kind};

/// A longer time is counted as this one.
const MOST_NS: u64 = 60_000_000_000;
/// How many requests can be unanswered and still have their round trips timed.
const TIMED: usize = 1 << 14;

coded! {
    /// One part of a request's way to the matching engine and back. `Network`, `Gateway` and `MatchingEngine` divide up
    /// `RoundTrip` by the exchange's own timestamps (manual 4.16), and need no clocks to agree.
    pub enum Stage {
        /// From the strategy's call until the session thread takes the request. Inline mode has none.
        Ring = 0 "ring",
        /// From there to just before `send`: checks, encoding, the journal and encryption.
        Checks = 1 "checks",
        /// The `send` system call.
        Send = 2 "send",
        /// From just before `send` until the answer has been read.
        RoundTrip = 3 "round_trip",
        /// The round trip, less the time between the gateway's reading the request and writing the answer.
        Network = 4 "network",
        /// That time, less the matching engine's.
        Gateway = 5 "gateway",
        /// From the matching engine's receiving the request to its answering.
        MatchingEngine = 6 "matching_engine",
    }
}

impl Stage {
    /// Every stage, in the order of a request's way.
    pub const ALL: &[Self] =
        &[Self::Ring, Self::Checks, Self::Send, Self::RoundTrip, Self::Network, Self::Gateway, Self::MatchingEngine];
}

/// The times of one stage, to two significant figures.
#[derive(Clone)]
pub struct Histogram(hdrhistogram::Histogram<u64>);

impl Histogram {
    fn new() -> Self {
        Self(hdrhistogram::Histogram::new_with_max(MOST_NS, 2).expect("the bounds are constants, and valid"))
    }

    /// How many times it holds.
    pub fn count(&self) -> u64 {
        self.0.len()
    }

    /// The time that this percentage of them, such as 99.9, did not exceed. 0 if there are none.
    pub fn percentile_ns(&self, percent: f64) -> u64 {
        self.0.value_at_percentile(percent)
    }

    /// The longest.
    pub fn max_ns(&self) -> u64 {
        self.0.max()
    }

    /// Each time that occurs, shortest first, with how often it does.
    pub fn buckets(&self) -> impl Iterator<Item = (u64, u64)> {
        self.0.iter_recorded().map(|bucket| (bucket.value_iterated_to(), bucket.count_at_value()))
    }
}

impl fmt::Debug for Histogram {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} times, p50 {} ns, p99 {} ns", self.count(), self.percentile_ns(50.0), self.percentile_ns(99.0))
    }
}

/// One session's times since the engine started, from [`Control::latency`](crate::Control::latency).
///
/// The first three stages count each `send` once, by its first request. The others count each request.
#[derive(Clone, Debug)]
pub struct Latency {
    session: &'static str,
    stages: Vec<Histogram>,
}

impl Latency {
    pub(crate) fn new(session: &'static str) -> Self {
        Self { session, stages: (0..).map_while(Stage::from_u8).map(|_| Histogram::new()).collect() }
    }

    /// The session's name.
    pub fn session(&self) -> &str {
        self.session
    }

    /// The times of one stage.
    pub fn stage(&self, stage: Stage) -> &Histogram {
        &self.stages[stage as usize]
    }
}

/// Where the time of one request went, from [`Entry::times`](crate::journal::Entry::times).
///
/// Requests that shared a `send` share its `Checks` and `Send`, and only the first of them has a `Ring`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Times([Option<u64>; Stage::ALL.len()]);

impl Times {
    /// The time of one stage. `None` if it was not measured, or its timestamps are missing or out of order.
    pub fn ns(&self, stage: Stage) -> Option<u64> {
        self.0[stage as usize]
    }

    fn with(mut self, stage: Stage, ns: Option<u64>) -> Self {
        self.0[stage as usize] = ns;
        self
    }

    fn of_send(timing: Timing) -> Self {
        Self::default()
            .with(Stage::Ring, Some(timing.ring_ns).filter(|&ns| ns != Timing::NO_RING).map(u64::from))
            .with(Stage::Checks, Some(timing.checks_ns.into()))
            .with(Stage::Send, Some(timing.send_ns.into()))
    }
}

#[derive(Clone, Copy)]
struct Sent {
    msg_seq_num: u32,
    at_ns: u64,
    timing: Timing,
}

/// Follows one session's journal, and pairs each answer with the `send` of its request.
pub(crate) struct Stopwatch {
    /// The MsgSeqNums of the requests that wait for their `send`.
    unsent: Vec<u32>,
    /// By MsgSeqNum.
    sent: Vec<Option<Sent>>,
}

impl Stopwatch {
    pub fn new() -> Self {
        Self { unsent: Vec::with_capacity(TIMED), sent: vec![None; TIMED] }
    }

    pub fn see(&mut self, record: Record<'_>, latency: &mut Latency) {
        let Some(times) = self.follow(record) else { return };
        let (of_a_send, of_an_answer) = Stage::ALL.split_at(Stage::RoundTrip as usize);
        for &stage in if record.kind == kind::TIMING { of_a_send } else { of_an_answer } {
            if let Some(ns) = times.ns(stage) {
                latency.stages[stage as usize].0.saturating_record(ns);
            }
        }
    }

    /// At a `send` of requests, gives its times. At a request's answer, gives all of that request's.
    pub fn follow(&mut self, record: Record<'_>) -> Option<Times> {
        match record.kind {
            kind::REQUEST if self.unsent.len() < TIMED => {
                self.unsent.extend(Entry::read_from_prefix(record.payload).ok().map(|(entry, _)| entry.msg_seq_num));
            }
            kind::TIMING if !self.unsent.is_empty() => return self.timed(record),
            kind::RECEIVED => return self.answered(record),
            // Requests that a lost connection never sent must not be taken for the next one's.
            kind::SENT if is_session_logon(record.payload) => self.unsent.clear(),
            _ => {}
        }
        None
    }

    fn timed(&mut self, record: Record<'_>) -> Option<Times> {
        let mut timing = Timing::read_from_bytes(record.payload).ok()?;
        let (times, at_ns) = (Times::of_send(timing), record.time_ns.saturating_add(timing.checks_ns.into()));
        for msg_seq_num in self.unsent.drain(..) {
            self.sent[msg_seq_num as usize % TIMED] = Some(Sent { msg_seq_num, at_ns, timing });
            timing.ring_ns = Timing::NO_RING;
        }
        Some(times)
    }

    fn answered(&mut self, record: Record<'_>) -> Option<Times> {
        let ExchangeTimes { msg_seq_num: number, whole_ns: exchange, matching_ns: matching } =
            exchange_times(record.payload)?;
        let sent = self.sent[number as usize % TIMED].take_if(|sent| sent.msg_seq_num == number)?;
        let less = |a: Option<u64>, b: Option<u64>| a?.checked_sub(b?);
        let round_trip = record.time_ns.checked_sub(sent.at_ns);
        let times = Times::of_send(sent.timing)
            .with(Stage::RoundTrip, round_trip)
            .with(Stage::Network, less(round_trip, exchange))
            .with(Stage::Gateway, less(exchange, matching))
            .with(Stage::MatchingEngine, matching);
        Some(times)
    }
}

#[cfg(test)]
mod tests {
    use boltline_wire::msg::*;
    use zerocopy::IntoBytes;

    use super::*;

    #[test]
    fn a_round_trip_is_divided_by_the_exchanges_timestamps_whatever_its_clock_says() {
        let (mut stopwatch, mut latency) = (Stopwatch::new(), Latency::new("eq1"));
        let mut see = |kind, time_ns, payload: &[u8]| {
            stopwatch.see(Record { kind, strategy: 0, time_ns, payload, offset: 0 }, &mut latency);
        };
        let answer = NewOrderResponseLean {
            msg_seq_num: 7.into(),
            request_time: 5_000_000.into(),
            trd_reg_ts_time_in: 5_000_030.into(),
            trd_reg_ts_time_out: 5_000_050.into(),
            sending_time: 5_000_090.into(),
            ..NewOrderResponseLean::EMPTY
        };
        see(kind::REQUEST, 1000, Entry { msg_seq_num: 7, ..Entry::default() }.as_bytes());
        see(kind::TIMING, 1000, Timing { ring_ns: 11, checks_ns: 25, send_ns: 60 }.as_bytes());
        see(kind::RECEIVED, 1225, answer.as_bytes());
        see(kind::RECEIVED, 1300, answer.as_bytes());

        let times: Vec<Vec<(u64, u64)>> =
            Stage::ALL.iter().map(|&stage| latency.stage(stage).buckets().collect()).collect();
        assert_eq!(times, [11, 25, 60, 200, 110, 70, 20].map(|ns| [(ns, 1)]));
    }

    #[test]
    fn only_the_first_request_of_a_send_has_a_time_in_the_ring() {
        let mut stopwatch = Stopwatch::new();
        let mut follow =
            |kind, payload: &[u8]| stopwatch.follow(Record { kind, strategy: 0, time_ns: 1000, payload, offset: 0 });
        for msg_seq_num in [7, 8] {
            follow(kind::REQUEST, Entry { msg_seq_num, ..Entry::default() }.as_bytes());
        }
        follow(kind::TIMING, Timing { ring_ns: 11, checks_ns: 25, send_ns: 60 }.as_bytes());
        let times = [8, 7].map(|number: u32| {
            let answer = NewOrderResponseLean { msg_seq_num: number.into(), ..NewOrderResponseLean::EMPTY };
            let times = follow(kind::RECEIVED, answer.as_bytes()).unwrap();
            [Stage::Ring, Stage::Checks, Stage::Gateway].map(|stage| times.ns(stage))
        });
        assert_eq!(times, [[None, Some(25), None], [Some(11), Some(25), None]]);
    }
}
