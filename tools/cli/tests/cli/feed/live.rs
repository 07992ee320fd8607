//! `feed book` on sockets of loopback.

use std::process::Command;
use std::time::Duration;

use boltline_sim::{FeedAddresses, Segment, Simulator};
use serde_json::json;

use super::datagrams::{bid, snapshot};
use super::{A, B, NEVER_SILENT, SNAPSHOT_A, Site, bids_at};
use crate::support::{boltline, program, until};

impl Site {
    /// For a command that prints nothing at first. The kernel lists each socket by its address in hexadecimal.
    fn wait_for_a_listener(&self) {
        let last = self.addresses[3];
        let listed = format!("{:08X}:{:04X}", u32::from_ne_bytes(last.ip().octets()), last.port());
        until("the sockets are open", || std::fs::read_to_string("/proc/net/udp").unwrap().contains(&listed));
    }
}

#[test]
fn the_book_is_printed_as_it_changes_and_is_stale_from_a_loss_until_a_snapshot() {
    let site = Site::new(NEVER_SILENT);
    let mut watcher = site.watch();
    site.send(A, &bid(1, 990));
    site.send(B, &bid(2, 991));
    watcher.expect(json!({"stale": false, "bids": bids_at(&[991, 990])}));
    site.send(A, &bid(4, 993));
    watcher.line_where(|line| line.contains(r#""stale":true"#) && line.contains("lost on both lines"));
    site.send(SNAPSHOT_A, &snapshot(3));
    watcher.expect(json!({"stale": false, "bids": bids_at(&[993])}));
    watcher.signal(libc::SIGINT);
    watcher.wait().succeeded();
}

#[test]
fn a_feed_that_falls_silent_makes_the_book_stale() {
    let site = Site::new("silence_ms = 50");
    let mut watcher = site.start("book", &["ASTER"]);
    watcher.line_where(|line| line.starts_with("STALE: no EOBI has come to"));
    site.send(A, &bid(1, 990));
    watcher.line_where(|line| line.starts_with("STALE: the feed is silent"));
}

#[test]
fn once_waits_for_a_good_book_and_prints_only_that() {
    let site = Site::new(NEVER_SILENT);
    let mut watcher = site.start("book", &["ASTER", "--once", "--json", "--seconds", "600"]);
    site.wait_for_a_listener();
    site.send(A, &bid(50, 990));
    site.send(SNAPSHOT_A, &snapshot(49));
    let books = watcher.wait().succeeded().events(json!({}));
    assert!(books.len() == 1 && books[0]["stale"] == false && books[0]["bids"] == bids_at(&[990]), "{books:?}");
}

#[test]
fn once_fails_if_the_book_stays_stale_and_an_unchanged_book_is_not_printed_again() {
    let site = Site::new("");
    let ended =
        site.feed("book", &["ASTER", "--once", "--seconds", "0"]).failed(1, "the book is stale: no EOBI has come");
    assert!(ended.has_row("STALE: no EOBI has come"));
    assert_eq!(site.feed("book", &["ASTER", "--json", "--seconds", "1"]).succeeded().out.lines().count(), 1);
}

#[test]
fn a_late_start_on_the_simulators_feed_gives_its_book_live_and_from_a_recording() {
    let site = Site::new(NEVER_SILENT);
    let [a, b, c, d] = site.addresses;
    let addresses = FeedAddresses { segment: Segment::Equity, partition: 1, incremental: [a, b], snapshot: [c, d] };
    let builder = Simulator::builder().feed_addresses(addresses).feed_snapshot_interval(Duration::from_millis(50));
    let simulator = builder.start().unwrap();
    for words in ["outside 990001 buy 10 990", "outside 990001 buy 14 991", "outside 990001 sell 4 991"] {
        simulator.act(words.parse().unwrap()).unwrap();
    }
    let book =
        json!({"stale": false, "state": "continuous", "bids": bids_at(&[991, 990]), "offers": [], "last": "991.00"});
    site.start("book", &["ASTER", "--json"]).expect(book.clone());

    let mut recorder = site.record(&[]);
    let replay = || site.feed("book", &["ASTER", "--file", "feed.pcap", "--json"]);
    until("the recording has a whole snapshot", || replay().events(book.clone()).len() == 1);
    recorder.signal(libc::SIGTERM);
    recorder.wait().succeeded();
    assert_eq!(boltline(site.folder(), &["decode", "feed.pcap"], "").succeeded().errors, "");
}

/// A tmux server of a site's own, which ends when this is dropped.
struct Terminal<'a>(&'a Site);

impl Terminal<'_> {
    fn tmux(&self, args: &[&str]) -> String {
        let mut tmux = Command::new("tmux");
        tmux.args(["-u", "-S", "tmux", "-f", "/dev/null"])
            .args(args)
            .current_dir(self.0.folder())
            .env("BOLTLINE", program());
        String::from_utf8_lossy(&tmux.output().unwrap().stdout).split_whitespace().collect::<Vec<_>>().join(" ")
    }

    fn shows(&self, words: &str, is_stale: bool) {
        let is_it = |screen: String| screen.contains(words) && screen.contains("STALE") == is_stale;
        until(words, || is_it(self.tmux(&["capture-pane", "-p"])));
    }
}

impl Drop for Terminal<'_> {
    fn drop(&mut self) {
        self.tmux(&["kill-server"]);
    }
}

#[test]
#[ignore = "needs tmux"]
fn a_terminal_is_refreshed_in_place_and_given_back() {
    let site = Site::new(NEVER_SILENT);
    let (terminal, line) =
        (Terminal(&site), "\"$BOLTLINE\" feed book boltline.toml ASTER; echo exited with $?; sleep 600");
    terminal.tmux(&["new-session", "-d", "-x", "80", "-y", "24", line]);
    terminal.shows("no EOBI has come", true);
    site.send(A, &bid(1, 990));
    terminal.shows("1 10 990.00", false);
    site.send(A, &bid(3, 992));
    terminal.shows("lost on both lines", true);
    terminal.tmux(&["send-keys", "q"]);
    terminal.shows("exited with 0", false);
}
