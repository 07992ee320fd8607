//! Where the time of each request goes, as histograms that are always on.
//!
//! The session thread only journals a few timestamps. The journal's writer works the rest out as the records pass it.

use std::fmt;

use boltline_journal::Record;
use boltline_wire::msg::*;
use boltline_wire::template_id;
use zerocopy::FromBytes;

use crate::coded::coded;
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

    fn add(&mut self, stage: Stage, ns: Option<u64>) {
        if let Some(ns) = ns {
            self.stages[stage as usize].0.saturating_record(ns);
        }
    }
}

/// Follows one session's journal, and pairs each answer with the `send` of its request.
pub(crate) struct Stopwatch {
    /// The MsgSeqNums of the requests that wait for their `send`.
    unsent: Vec<u32>,
    /// By MsgSeqNum: that number, and when it was sent.
    sent: Vec<Option<(u32, u64)>>,
}

impl Stopwatch {
    pub fn new() -> Self {
        Self { unsent: Vec::with_capacity(TIMED), sent: vec![None; TIMED] }
    }

    pub fn see(&mut self, record: Record<'_>, latency: &mut Latency) {
        match record.kind {
            kind::REQUEST if self.unsent.len() < TIMED => {
                self.unsent.extend(Entry::read_from_prefix(record.payload).ok().map(|(entry, _)| entry.msg_seq_num));
            }
            kind::TIMING if !self.unsent.is_empty() => {
                let Ok(timing) = Timing::read_from_bytes(record.payload) else { return };
                let at_ns = record.time_ns + u64::from(timing.checks_ns);
                self.unsent.drain(..).for_each(|number| self.sent[number as usize % TIMED] = Some((number, at_ns)));
                latency.add(Stage::Ring, Some(timing.ring_ns).filter(|&ns| ns != Timing::NO_RING).map(u64::from));
                latency.add(Stage::Checks, Some(timing.checks_ns.into()));
                latency.add(Stage::Send, Some(timing.send_ns.into()));
            }
            kind::RECEIVED if is_from_the_matching_engine(template_id(record.payload)) => {
                self.answered(record, latency)
            }
            // Requests that a lost connection never sent must not be taken for the next one's.
            kind::SENT if template_id(record.payload) == SessionLogon::ID => self.unsent.clear(),
            _ => {}
        }
    }

    fn answered(&mut self, record: Record<'_>, latency: &mut Latency) {
        // Every such answer begins as the shortest of them does.
        let Ok((m, _)) = OrderMassCancellationResponseNoHits::ref_from_prefix(record.payload) else { return };
        let number = m.msg_seq_num.raw();
        let Some((_, sent_ns)) = self.sent[number as usize % TIMED].take_if(|(sent, _)| *sent == number) else {
            return;
        };
        let less = |a: Option<u64>, b: Option<u64>| a?.checked_sub(b?);
        let round_trip = record.time_ns.checked_sub(sent_ns);
        let exchange = less(m.sending_time.get(), m.request_time.get());
        let matching = less(m.trd_reg_ts_time_out.get(), m.trd_reg_ts_time_in.get());
        latency.add(Stage::RoundTrip, round_trip);
        latency.add(Stage::Network, less(round_trip, exchange));
        latency.add(Stage::Gateway, less(exchange, matching));
        latency.add(Stage::MatchingEngine, matching);
    }
}

fn is_from_the_matching_engine(template: u16) -> bool {
    matches!(
        template,
        NewOrderResponseLean::ID
            | NewOrderResponseStandard::ID
            | ReplaceOrderResponseLean::ID
            | ReplaceOrderResponseStandard::ID
            | CancelOrderResponseLean::ID
            | CancelOrderResponseStandard::ID
            | ImmediateExecutionResponse::ID
            | ImmediateExecutionResponseMultiLeg::ID
            | MassQuoteResponse::ID
            | OrderMassCancellationResponse::ID
            | OrderMassCancellationResponseNoHits::ID
            | QuoteMassCancellationResponse::ID
    )
}

#[cfg(test)]
mod tests {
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
}
