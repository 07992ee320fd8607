//! The `[[feed]]` tables: one for each partition whose market data is wanted.

use std::collections::BTreeSet;
use std::net::{Ipv4Addr, SocketAddrV4};

use boltline_base::Error;
use boltline_base::document::Place;
use boltline_feed::{Channel, Endpoint, Line, Settings};
use boltline_market::{Instrument, Segment};
use serde::Deserialize;

use super::Config;

const MAX_FEEDS: usize = 64;
const MAX_WAIT_MS: u32 = 600_000;
const MAX_BUFFER_MIB: u32 = 4096;
const MS: u64 = 1_000_000;
const NO_FEED: &str = "has tradable instruments and no `[[feed]]`, though the segment has one";

/// Which instruments' orders are kept.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Books {
    #[default]
    All,
    /// Those that a strategy watches.
    Watched,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct FeedTable {
    segment: Segment,
    partition: u16,
    incremental: Vec<String>,
    snapshot: Vec<String>,
    interface: Option<Ipv4Addr>,
    #[serde(default)]
    books: Books,
    gap_wait_ms: Option<u32>,
    silence_ms: Option<u32>,
    buffer_mib: Option<u32>,
    cpu: Option<usize>,
    io_uring: Option<bool>,
}

/// One partition's market data.
#[derive(Clone, Debug)]
pub struct FeedConfig {
    /// The segment.
    pub segment: Segment,
    /// The partition.
    pub partition: u16,
    /// How patient its handler is.
    pub settings: Settings,
    sockets: Vec<(Channel, Line, Endpoint)>,
    pub(crate) books: Books,
    /// These two are of the one thread that reads every feed, so the tables that give them agree.
    cpu: Option<usize>,
    io_uring: Option<bool>,
}

impl FeedConfig {
    /// The addresses to listen on.
    pub fn endpoints(&self) -> impl Iterator<Item = (Channel, Line, Endpoint)> {
        self.sockets.iter().copied()
    }

    /// The configuration's feeds, or if it has none, one for each partition that a session can trade in. They keep every
    /// book, so that watching one never waits for a snapshot.
    #[cfg(feature = "internal")]
    pub(crate) fn for_backtest(config: &Config) -> Vec<Self> {
        if !config.feeds.is_empty() {
            return config.feeds.iter().map(|feed| Self { books: Books::All, ..feed.clone() }).collect();
        }
        let traded = config.instruments.iter().filter(|it| config.sessions.iter().any(|s| s.segment == it.segment()));
        let partitions = BTreeSet::from_iter(traded.map(|it| (it.segment(), it.partition())));
        Vec::from_iter(partitions.into_iter().map(|(segment, partition)| Self {
            segment,
            partition,
            settings: Settings::default(),
            sockets: Vec::new(),
            books: Books::All,
            cpu: None,
            io_uring: None,
        }))
    }

    /// Such as `equity/3`.
    pub fn name(&self) -> String {
        format!("{}/{}", self.segment, self.partition)
    }
}

pub(super) fn resolve(tables: Vec<FeedTable>, top: &Place<'_>) -> Result<Vec<FeedConfig>, Error> {
    top.count("feed", tables.len(), 0..=MAX_FEEDS)?;
    let (mut feeds, mut taken) = (Vec::<FeedConfig>::new(), Vec::new());
    for (table, at) in top.each("feed", tables) {
        let FeedTable { segment, partition, interface, books, cpu, io_uring, .. } = table;
        if feeds.iter().any(|other| (other.segment, other.partition) == (segment, partition)) {
            return Err(at.error("partition", format_args!("another feed has partition {partition} of {segment}")));
        }
        let disagrees = |key| Err(at.error(key, "one thread reads every feed, so all that set this must agree"));
        if feeds.iter().any(|other| other.cpu.zip(cpu).is_some_and(|(a, b)| a != b)) {
            return disagrees("cpu");
        }
        if feeds.iter().any(|other| other.io_uring.zip(io_uring).is_some_and(|(a, b)| a != b)) {
            return disagrees("io_uring");
        }
        let mut sockets = Vec::new();
        for (key, channel, lines) in
            [("incremental", Channel::Incremental, table.incremental), ("snapshot", Channel::Snapshot, table.snapshot)]
        {
            at.count(key, lines.len(), 1..=2)?;
            for (text, line) in lines.iter().zip([Line::A, Line::B]) {
                let address = text.parse().ok().filter(|it: &SocketAddrV4| it.port() != 0).ok_or_else(|| {
                    at.error(key, format_args!("{text:?} is not an IPv4 address and a port, such as 237.0.0.9:12909"))
                })?;
                if taken.contains(&address) {
                    return Err(at.error(key, format_args!("{address} is given twice")));
                }
                taken.push(address);
                sockets.push((channel, line, Endpoint { address, interface }));
            }
        }
        let usual = Settings::default();
        let ns = |key, ms: Option<u32>, usual_ns| {
            ms.map_or(Ok(usual_ns), |ms| at.within(key, ms, 1..=MAX_WAIT_MS).map(|ms| u64::from(ms) * MS))
        };
        let buffer_mib = table.buffer_mib.map(|mib| at.within("buffer_mib", mib, 1..=MAX_BUFFER_MIB)).transpose()?;
        let settings = Settings {
            gap_wait_ns: ns("gap_wait_ms", table.gap_wait_ms, usual.gap_wait_ns)?,
            silence_ns: ns("silence_ms", table.silence_ms, usual.silence_ns)?,
            buffer_bytes: buffer_mib.map_or(usual.buffer_bytes, |mib| (mib as usize) << 20),
        };
        feeds.push(FeedConfig { segment, partition, settings, sockets, books, cpu, io_uring });
    }
    Ok(feeds)
}

impl Config {
    /// Whether some feed carries the instrument.
    pub(super) fn is_fed(&self, instrument: &Instrument) -> bool {
        self.feeds.iter().any(|feed| (feed.segment, feed.partition) == (instrument.segment(), instrument.partition()))
    }

    /// Warns of each partition that a session can trade in and that its segment's feeds leave out. It takes back the
    /// warnings that were about earlier instruments.
    pub(super) fn warn_of_missing_feeds(&mut self) {
        self.warnings.retain(|warning| !warning.contains(NO_FEED));
        let is_followed = |segment| {
            self.sessions.iter().any(|it| it.segment == segment) && self.feeds.iter().any(|it| it.segment == segment)
        };
        let left_out =
            self.instruments.iter().filter(|it| it.is_tradable() && is_followed(it.segment()) && !self.is_fed(it));
        for (segment, partition) in BTreeSet::from_iter(left_out.map(|it| (it.segment(), it.partition()))) {
            let effect = "its bands and reference prices will not follow the market";
            self.warnings.push(format!("partition {partition} of {segment} {NO_FEED}: {effect}"));
        }
    }

    /// The CPU of the thread that reads the feeds.
    pub(crate) fn feed_cpu(&self) -> Option<usize> {
        self.feeds.iter().find_map(|feed| feed.cpu)
    }

    pub(crate) fn feed_io_uring(&self) -> Option<bool> {
        self.feeds.iter().find_map(|feed| feed.io_uring)
    }
}

#[cfg(test)]
mod tests {
    use crate::config::tests::edited;

    const FEED: &str = "[[feed]]\nsegment = \"equity\"\npartition = 3\n\
        incremental = [\"237.0.0.9:12909\", \"237.0.0.10:12910\"]\nsnapshot = [\"237.0.0.11:12911\"]\n";

    #[test]
    fn a_partition_that_its_segments_feeds_leave_out_is_a_warning() {
        let warnings = |feeds: &[(&str, u16)]| {
            let table = |(n, (segment, partition)): (usize, &(&str, u16))| {
                let ports = format!(":{}", 129 + n);
                FEED.replace("equity", segment).replace("= 3", &format!("= {partition}")).replace(":129", &ports)
            };
            let tables = String::from_iter(feeds.iter().enumerate().map(table));
            let config = edited(tempfile::tempdir().unwrap().path(), &[("#SESSION", &tables)]).unwrap();
            let load = |config: crate::Config| config.with_instruments(boltline_market::sample::instruments()).unwrap();
            load(load(config)).warnings().to_vec()
        };
        let one = warnings(&[("equity", 1), ("equity", 3), ("equity", 4)]);
        assert!(matches!(&one[..], [only] if only.starts_with("partition 2 of equity has tradable")), "{one:?}");
        // There is no session for the derivatives.
        for feeds in [&[][..], &[1, 2, 3, 4].map(|partition| ("equity", partition)), &[("equity_derivatives", 9)]] {
            assert_eq!(warnings(feeds), [""; 0]);
        }
    }

    #[test]
    fn a_fault_in_a_feed_names_its_key_and_its_cause() {
        let other = FEED.replace("= 3", "= 4").replace(":129", ":130");
        for (tables, fault) in [
            (FEED.replace("0.9:12909", "0.9"), "\"237.0.0.9\" is not an IPv4 address and a port"),
            (FEED.replace("11:12911", "9:12909"), "237.0.0.9:12909 is given twice"),
            (FEED.replace("[\"237.0.0.11:12911\"]", "[]"), "snapshot"),
            (format!("{FEED}silence_ms = 0"), "silence_ms"),
            (format!("{FEED}{FEED}"), "another feed has partition 3 of equity"),
            (format!("{FEED}cpu = 1\n{other}cpu = 0"), "must agree"),
        ] {
            let error = edited(tempfile::tempdir().unwrap().path(), &[("#SESSION", &tables)]).unwrap_err().to_string();
            assert!(error.contains(fault), "{error}");
        }
        let config =
            edited(tempfile::tempdir().unwrap().path(), &[("#SESSION", &format!("{FEED}{other}cpu = 1"))]).unwrap();
        assert_eq!((config.feeds[1].endpoints().count(), config.feed_cpu()), (3, Some(1)));
    }
}
