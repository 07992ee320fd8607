//! `feed record` and `feed book`. `.ci/checks/feed` runs the tests that need tools, and only those send multicast.

pub mod datagrams;
mod live;
mod multicast;
mod record;
mod recorded;

use std::fs;
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Ended, Process, boltline};

/// The places of a feed's addresses.
const A: usize = 0;
const B: usize = 1;
const SNAPSHOT_A: usize = 2;
/// For a test that sends when it likes.
const NEVER_SILENT: &str = "silence_ms = 600000";

/// A folder with the sample masters, no passwords, and a `boltline.toml` with a feed for ASTER's partition.
struct Site {
    folder: TempDir,
    addresses: [SocketAddrV4; 4],
}

impl Site {
    /// On an address of loopback that no other test has, so that its ports are free.
    fn new(keys: &str) -> Self {
        static SITES: AtomicU32 = AtomicU32::new(1);
        let host =
            Ipv4Addr::from_bits(127 << 24 | (std::process::id() % 0xFFF0 + 1) << 8 | SITES.fetch_add(1, Relaxed));
        Self::on([12_901, 12_902, 12_903, 12_904].map(|port| SocketAddrV4::new(host, port)), keys)
    }

    fn on(addresses: [SocketAddrV4; 4], keys: &str) -> Self {
        let site = Self { folder: tempfile::tempdir().unwrap(), addresses };
        boltline(site.folder(), &["init"], "").succeeded();
        ["session.password", "trader.password"].into_iter().for_each(|name| fs::remove_file(site.file(name)).unwrap());
        let [a, b, c, d] = addresses;
        let lines = format!("incremental = ['{a}', '{b}']\nsnapshot = ['{c}', '{d}']");
        let table = format!("\n[[feed]]\nsegment = 'equity'\npartition = 1\n{lines}\n{keys}\n");
        site.edit("boltline.toml", |text| without_feeds(text) + &table);
        site
    }

    fn folder(&self) -> &Path {
        self.folder.path()
    }

    fn file(&self, name: &str) -> PathBuf {
        self.folder().join(name)
    }

    fn edit(&self, name: &str, change: impl FnOnce(String) -> String) {
        fs::write(self.file(name), change(fs::read_to_string(self.file(name)).unwrap())).unwrap();
    }

    fn start(&self, subcommand: &str, options: &[&str]) -> Process {
        Process::start(self.folder(), &[&["feed", subcommand, "boltline.toml"], options].concat())
    }

    fn feed(&self, subcommand: &str, options: &[&str]) -> Ended {
        self.start(subcommand, options).finish()
    }

    /// These two return once the sockets are open.
    fn record(&self, options: &[&str]) -> Process {
        let mut recorder = self.start("record", &[&["feed.pcap"], options].concat());
        recorder.line_where(|line| line == "Recording 4 sockets to feed.pcap");
        recorder
    }

    fn watch(&self) -> Process {
        let mut watcher = self.start("book", &["ASTER", "--json"]);
        watcher.expect(json!({"stale": true}));
        watcher
    }

    /// The packet headers that have been recorded so far.
    fn recorded(&self) -> Vec<Value> {
        boltline(self.folder(), &["decode", "--json", "feed.pcap"], "").events(json!({"TemplateID": 13002}))
    }

    /// Sends a datagram on loopback, and returns where from.
    fn send(&self, line: usize, datagram: &[u8]) -> String {
        assert!(self.addresses[line].ip().is_loopback());
        let socket = UdpSocket::bind("127.0.0.1:0").unwrap();
        socket.send_to(datagram, self.addresses[line]).unwrap();
        socket.local_addr().unwrap().to_string()
    }
}

fn without_feeds(config: String) -> String {
    let mut is_kept = true;
    let lines = config.split_inclusive('\n').filter(|line| {
        is_kept = if line.starts_with('[') { !line.starts_with("[[feed]]") } else { is_kept };
        is_kept
    });
    lines.collect()
}

/// A side of a book in JSON, with one order for 10 at each of these prices.
fn bids_at(rupees: &[i32]) -> Value {
    rupees.iter().map(|rupees| json!({"price": format!("{rupees}.00"), "qty": 10, "orders": 1})).collect()
}
