//! `feed record`, on loopback.

use std::fs;
use std::net::UdpSocket;
use std::time::SystemTime;

use serde_json::json;

use super::datagrams::{bid, snapshot};
use super::{A, B, SNAPSHOT_A, Site, bids_at, without_feeds};
use crate::support::until;

fn now_ns() -> u128 {
    SystemTime::UNIX_EPOCH.elapsed().unwrap().as_nanos()
}

#[test]
fn every_datagram_is_recorded_with_its_addresses_and_the_time_that_it_came() {
    for signal in [libc::SIGINT, libc::SIGTERM] {
        let (site, before_ns) = (Site::new(""), now_ns());
        let mut recorder = site.record(&[]);
        let sent = [(A, bid(1, 990)), (B, bid(1, 990)), (SNAPSHOT_A, snapshot(0)), (A, bid(2, 991))];
        let ends = sent.map(|(line, datagram)| json!([site.send(line, &datagram), site.addresses[line]]));
        until("all four are in the file", || site.recorded().len() == ends.len());
        recorder.signal(signal);
        let (ended, recorded) = (recorder.wait().succeeded(), site.recorded());

        assert!(
            ends.iter().all(|ends| recorded.iter().any(|it| json!([it["from"], it["to"]]) == *ends)),
            "{recorded:?}"
        );
        let mut times = recorded.iter().map(|it| it["time_ns"].as_str().unwrap().parse::<u128>().unwrap());
        assert!(times.all(|ns| (before_ns..now_ns()).contains(&ns)));
        let len = fs::metadata(site.file("feed.pcap")).unwrap().len();
        assert!(ended.has_row("Ended at a signal") && ended.has_row(&format!("has 4 datagrams in {len} bytes")));
        assert!(ended.has_row(&format!("equity/1 incremental A {} 2 0", site.addresses[A])), "{}", ended.out);
        assert!(ended.has_row(&format!("equity/1 snapshot B {} 0 0", site.addresses[3])));
    }
}

#[test]
fn what_waited_in_several_sockets_is_recorded_in_the_order_of_its_arrival() {
    let site = Site::new("");
    let mut recorder = site.record(&[]);
    site.send(A, &bid(1, 990));
    until("the first is in the file", || site.recorded().len() == 1);
    recorder.signal(libc::SIGSTOP);
    (2..=40).for_each(|number| drop(site.send(if number % 7 == 0 { B } else { A }, &bid(number, 990))));
    recorder.signal(libc::SIGTERM);
    recorder.signal(libc::SIGCONT);
    recorder.wait().succeeded();
    assert_eq!(Vec::from_iter(site.recorded().iter().map(|it| it["ApplSeqNum"].clone())), Vec::from_iter(1..=40));
}

#[test]
fn a_recorder_that_is_killed_leaves_a_file_that_gives_the_book() {
    let site = Site::new("");
    let mut recorder = site.record(&[]);
    [bid(1, 990), bid(2, 991)].iter().for_each(|datagram| drop(site.send(A, datagram)));
    until("both are in the file", || site.recorded().len() == 2);
    recorder.signal(libc::SIGKILL);
    recorder.wait();
    let ended = site.feed("book", &["ASTER", "--file", "feed.pcap", "--json"]).succeeded();
    assert_eq!(ended.events(json!({"stale": false, "bids": bids_at(&[991, 990])})).len(), 1);
}

#[test]
fn the_longest_datagram_and_an_empty_one_are_recorded_whole() {
    let site = Site::new("");
    let mut recorder = site.record(&[]);
    [&[7; 65_507][..], &[], &bid(1, 990)].into_iter().for_each(|datagram| drop(site.send(A, datagram)));
    until("the last is in the file", || site.recorded().len() == 1);
    recorder.signal(libc::SIGTERM);
    assert!(recorder.wait().succeeded().has_row("has 3 datagrams in 65,793 bytes"));
}

#[test]
fn it_ends_before_the_file_passes_its_size() {
    let site = Site::new("");
    let mut recorder = site.record(&["--max-size", "1K"]);
    (1..=7).for_each(|number| drop(site.send(A, &bid(number, 990))));
    let ended = recorder.wait().succeeded();
    assert!(ended.has_row("Ended at --max-size") && ended.has_row("has 6 datagrams in 900 bytes"), "{}", ended.out);
    assert_eq!(site.recorded().len(), 6);
    for size in ["0", "1.5G", "99999999T", "G"] {
        site.feed("record", &["other.pcap", "--max-size", size]).failed(2, "such as 500M or 20G");
    }
}

#[test]
fn a_file_is_replaced_only_when_that_is_asked_for() {
    let site = Site::new("");
    fs::write(site.file("feed.pcap"), "precious").unwrap();
    site.feed("record", &["feed.pcap"]).failed(2, "feed.pcap exists: name another file, or give --overwrite");
    assert_eq!(fs::read(site.file("feed.pcap")).unwrap(), b"precious");
    let ended = site.feed("record", &["feed.pcap", "--overwrite", "--seconds", "1"]).succeeded();
    assert!(ended.has_row("Ended at --seconds") && ended.errors.contains("nothing came"));
    assert_eq!(fs::read(site.file("feed.pcap")).unwrap()[..4], 0xA1B2_3C4D_u32.to_le_bytes());
    site.feed("record", &["no/feed.pcap"]).failed(1, "no/feed.pcap cannot be written");
    site.feed("record", &["-"]).failed(2, "name a file");
}

#[test]
fn a_unicast_address_in_use_is_named_and_no_file_is_made() {
    let site = Site::new("");
    let _engine = UdpSocket::bind(site.addresses[B]).unwrap();
    for (subcommand, argument) in [("record", "feed.pcap"), ("book", "ASTER")] {
        let ended = site.feed(subcommand, &[argument]).failed(1, "A unicast address cannot be shared");
        assert!(ended.errors.contains(&format!("{} (equity/1 incremental B)", site.addresses[B])));
    }
    assert!(!site.file("feed.pcap").exists());
}

#[test]
fn a_configuration_without_a_feed_is_refused() {
    let site = Site::new("");
    site.edit("boltline.toml", without_feeds);
    site.feed("record", &["feed.pcap"]).failed(2, "has no [[feed]] table");
}
