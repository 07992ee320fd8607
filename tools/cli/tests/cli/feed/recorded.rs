//! `feed book --file`.

use std::fs;

use boltline_feed::Phase;
use boltline_feed::eobi::msg::{
    InstrumentInfo, InstrumentStateChange, InstrumentSummary, PacketHeader, ProductSummary,
};
use boltline_market::Price;
use serde_json::{Value, json};

use super::datagrams::{BUY, SELL, bid, bytes, datagram, header, order, snapshot};
use super::{A, B, SNAPSHOT_A, Site, bids_at};
use crate::captures::forge::{pcap, pcapng, udp};
use crate::support::{ASTER, Ended, has};

impl Site {
    fn packets(&self, datagrams: &[(usize, Vec<u8>)]) -> Vec<Vec<u8>> {
        datagrams.iter().map(|(line, datagram)| udp(self.addresses[*line], datagram)).collect()
    }

    /// They come a second apart, from just after 09:15.
    fn has_recorded(&self, datagrams: &[(usize, Vec<u8>)]) {
        fs::write(self.file("feed.pcap"), pcap(&self.packets(datagrams))).unwrap();
    }

    fn replay(&self, instrument: &str, options: &[&str]) -> Ended {
        self.feed("book", &[&[instrument, "--file", "feed.pcap"], options].concat())
    }

    fn book(&self, options: &[&str]) -> Value {
        self.replay("ASTER", &[&["--json"], options].concat()).succeeded().out.parse().unwrap()
    }
}

#[track_caller]
fn assert_stale(book: &Value, why: &str) {
    assert!(book["stale"] == true && book["why_stale"].as_str().unwrap().contains(why), "{book}");
}

#[test]
fn the_ladder_has_both_sides_best_first_to_the_depth_that_is_asked_for() {
    let (site, security_id) = (Site::new(""), ASTER.cast_signed().into());
    let [lower_ckt_limit, upper_ckt_limit] = [900, 1100].map(|rupees| Price::rupees(rupees).raw().into());
    let band = InstrumentInfo {
        msg_seq_num: 6.into(),
        security_id,
        lower_ckt_limit,
        upper_ckt_limit,
        ..InstrumentInfo::EMPTY
    };
    let state = InstrumentStateChange {
        msg_seq_num: 7.into(),
        security_id,
        security_trading_status: Phase::CONTINUOUS.code().into(),
        ..InstrumentStateChange::EMPTY
    };
    let orders = [(1, BUY, 5, 998), (2, BUY, 1000, 999), (3, BUY, 200, 999), (4, BUY, 1, 997), (5, SELL, 30, 1001)];
    let orders = orders.map(|(number, side, qty, rupees)| order(number, side, qty, rupees));
    site.has_recorded(&[(A, datagram(1, &orders)), (B, datagram(2, &[bytes(&band), bytes(&state)]))]);
    let ladder = "\
ASTER (equity:990001) at 2026-08-11 09:15:01.000250000 IST
state continuous, band 900.00 to 1100.00
  orders    qty     bid    offer  qty  orders
       2  1,200  999.00  1001.00   30       1
       1      5  998.00";
    for instrument in ["ASTER", "aster", "990001", "equity:990001"] {
        assert_eq!(site.replay(instrument, &["--depth", "2"]).succeeded().out, ladder);
    }
    let expected = json!({
        "instrument": "990001", "symbol": "ASTER", "time_ns": "1786419901000250000", "stale": false, "why_stale": null,
        "state": "continuous", "band": ["900.00", "1100.00"], "bids": [{"price": "999.00", "qty": 1200, "orders": 2}],
    });
    assert!(has(&site.book(&["--depth", "1"]), &expected), "{}", site.book(&[]));
}

#[test]
fn a_loss_on_both_lines_is_stale_from_when_it_shows_until_a_snapshot() {
    let site = Site::new("");
    site.has_recorded(&[
        (A, bid(1, 990)),
        (B, bid(2, 991)),
        (A, bid(4, 993)),
        (SNAPSHOT_A, snapshot(3)),
        (A, bid(5, 994)),
    ]);
    assert!(has(&site.book(&["--at", "09:15:00.5"]), &json!({"stale": false, "bids": bids_at(&[990])})));
    assert!(has(&site.book(&["--at", "09:15:01.00025"]), &json!({"stale": false, "bids": bids_at(&[991, 990])})));
    assert_stale(&site.book(&["--at", "09:15:02.001"]), "the other line may yet bring it");
    let why = format!("datagrams were lost on both lines, and no snapshot has come to {}", site.addresses[SNAPSHOT_A]);
    assert_stale(&site.book(&["--at", "09:15:02.5"]), &why);
    assert!(site.replay("ASTER", &["--at", "09:15:02.5"]).succeeded().has_row(&format!("STALE: {why}")));
    let offers = json!([{"price": "1010.00", "qty": 7, "orders": 1}]);
    assert!(has(&site.book(&[]), &json!({"stale": false, "bids": bids_at(&[994, 993]), "offers": offers})));
}

#[test]
fn each_cause_of_a_stale_book_is_named() {
    let site = Site::new("");
    let reset = PacketHeader { appl_seq_reset_indicator: 1.into(), transact_time: 99.into(), ..header(1) };
    let auction = InstrumentSummary {
        security_id: ASTER.cast_signed().into(),
        security_trading_status: Phase::OPENING_AUCTION.code().into(),
        ..InstrumentSummary::EMPTY
    };
    let product = ProductSummary { last_msg_seq_num_processed: 50.into(), ..ProductSummary::EMPTY };
    let (first, pause) = ((A, bid(1, 990)), (SNAPSHOT_A, datagram(1, &[])));
    for (datagrams, why) in [
        (vec![pause.clone()], "no EOBI has come to"),
        (vec![(A, bid(50, 990)), pause.clone()], "earlier messages were not heard, so it waits for a whole snapshot"),
        ([vec![first.clone()], vec![pause.clone(); 4]].concat(), "the feed is silent"),
        (vec![first.clone(), (A, [bytes(&reset), order(1, BUY, 1, 1)].concat())], "publisher has started again"),
        (vec![first.clone(), (A, datagram(2, &[order(2, 9, 1, 1)]))], "a message did not fit the book"),
        (vec![first, (A, bid(2, 991)[..80].to_vec()), pause], "a datagram could not be read"),
        (
            vec![(A, bid(50, 990)), (SNAPSHOT_A, datagram(51, &[bytes(&product), bytes(&auction)]))],
            "during this auction",
        ),
    ] {
        site.has_recorded(&datagrams);
        assert_stale(&site.book(&[]), why);
    }
    assert!(site.replay("DEODAR", &[]).succeeded().has_row("STALE: no [[feed]] is for its partition, 2"));
}

#[test]
fn a_time_outside_the_recording_never_gives_a_good_book() {
    let site = Site::new("");
    site.has_recorded(&[(A, bid(1, 990))]);
    site.replay("ASTER", &["--at", "09:14"]).failed(2, "starts at 2026-08-11T09:15:00.000250000+05:30");
    for at in ["09:15:00.001", &u64::MAX.to_string()] {
        assert_stale(&site.book(&["--at", at]), "the recording has nothing after 2026-08-11T09:15:00.000250000+05:30");
    }
    site.replay("ASTER", &["--at", "noon"]).failed(2, "it is not a time");
}

#[test]
fn a_pcapng_is_read_and_datagrams_to_other_addresses_are_passed_over() {
    let site = Site::new("");
    let mut packets = site.packets(&[(A, bid(1, 990)), (A, bid(2, 991))]);
    packets.insert(1, udp("237.0.0.1:12901".parse().unwrap(), &bid(2, 500)));
    fs::write(site.file("feed.pcap"), pcapng(&packets)).unwrap();
    assert!(has(&site.book(&[]), &json!({"stale": false, "bids": bids_at(&[991, 990])})));
    fs::write(site.file("feed.pcap"), pcapng(&packets[1..2])).unwrap();
    site.replay("ASTER", &[]).failed(2, "has no datagram to any address of a [[feed]] for equity");
}

#[test]
fn a_damaged_recording_gives_the_book_before_the_damage_and_fails() {
    let site = Site::new("");
    let packets = site.packets(&[(A, bid(1, 990)), (A, bid(2, 991))]);
    let (whole, snapped) = (pcap(&packets), pcap(&[packets[0].clone(), packets[1][..60].to_vec()]));
    for (file, cause) in
        [(&whole[..whole.len() - 1], "packet 2: the file is cut off"), (&snapped, "packet 2: it is cut short")]
    {
        fs::write(site.file("feed.pcap"), file).unwrap();
        assert_eq!(
            site.replay("ASTER", &["--json"]).failed(2, cause).events(json!({"bids": bids_at(&[990])})).len(),
            1
        );
    }
    fs::write(site.file("feed.pcap"), "text").unwrap();
    site.replay("ASTER", &[]).failed(2, "feed.pcap is not a pcap or pcapng");
}

#[test]
fn an_instrument_that_is_unknown_ambiguous_or_of_a_segment_with_no_feed_is_refused() {
    let site = Site::new("");
    site.has_recorded(&[(A, bid(1, 990))]);
    site.replay("OAK\x1b[2J", &[]).failed(2, "no instrument with the id or symbol \"OAK\\u{1b}[2J\"");
    site.replay("GROVE60NOVFUT", &[]).failed(2, "has no [[feed]] table for equity_derivatives");
    site.edit("BSE_EQ_SCRIP_SAMPLE.csv", |text| text.replace("BANYAN", "ASTER"));
    site.replay("ASTER", &[]).failed(2, "names 2 instruments: give an id, such as equity:990001, equity:990002");
}
