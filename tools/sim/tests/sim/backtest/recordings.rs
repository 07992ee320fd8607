//! Recordings that are not whole or not sound, and recordings of the simulator itself.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::time::Duration;

use boltline::Side::{Buy, Sell};
use boltline::{EventKind, Phase, Price, Qty, Quote, TimeInForce};
use boltline_capture::udp::{self, Sent};
use boltline_sim::{Action, Exchange, FeedLines, Liquidity, Simulator};
use proptest::prelude::*;

use super::{ASTER, Desk, MS, Run, START_NS, Tape, buy, sell};

#[test]
fn a_gap_makes_the_book_stale_and_takes_no_order_until_a_snapshot_which_keeps_our_place() {
    let tape = Tape::new().at(20).missing(|it| it.add(3, Buy, 10, 999).delete(2)).add(4, Sell, 5, 1003);
    let mut run = Run::of(&tape.at(50).snapshot().at(70).trade(&[(1, 10), (3, 2)]));
    run.at(10).place(buy(1, 5, 999)).unwrap();
    assert!(run.book(30).is_stale());
    run.at(30).place(buy(2, 5, 1002)).unwrap();
    assert_eq!(run.depth(60), [vec![(999, 25)], vec![(1003, 5)]]);
    assert_eq!(run.book(60).own_orders()[0].qty_ahead(), Qty::new(10));
    assert!(
        run.events.iter().any(|it| matches!(it, EventKind::Rejected { id: 2, .. } | EventKind::Refused { id: 2, .. }))
    );
    let outcome = run.finish().unwrap();
    assert_eq!((outcome.gaps, outcome.fills.len(), outcome.fills[0].qty), (1, 1, Qty::new(2)));
    assert!(outcome.to_string().contains("warning: gaps in the recording: 1."), "{outcome}");
}

#[test]
fn a_late_start_waits_for_a_snapshot_and_applies_what_came_after_it_was_taken() {
    let mut tape = Tape::default().missing(|_| Tape::new()).at(0).heartbeat().at(20).snapshot().add(3, Buy, 7, 1000);
    tape.datagrams[1..].rotate_right(1);
    let mut run = Run::of(&tape);
    assert!(run.book(10).is_stale());
    assert_eq!(run.depth(25), [vec![(1000, 7), (999, 10)], vec![(1002, 10)]]);
    assert_eq!(run.finish().unwrap().gaps, 0);
}

#[test]
fn a_repeat_is_played_once_and_the_other_line_fills_a_gap() {
    let mut tape = Tape::new().at(20).add(3, Buy, 1, 999).add(4, Buy, 2, 999);
    tape.datagrams.swap(2, 3);
    tape.datagrams.extend(tape.datagrams.clone());
    let mut run = Run::of(&tape);
    assert_eq!(run.depth(40)[0], [(999, 13)]);
    let outcome = run.finish().unwrap();
    assert_eq!((outcome.messages, outcome.gaps), (4, 0));
}

#[test]
fn a_message_that_does_not_fit_and_a_restart_each_need_a_snapshot() {
    for fault in [|tape: Tape| tape.delete(77), |tape: Tape| tape.restart().phase(Phase::CONTINUOUS)] {
        let mut run = Run::of(&fault(Tape::new().at(10)).at(30).snapshot().at(40).delete(1));
        assert!(run.book(20).is_stale());
        assert_eq!(run.depth(50), [vec![], vec![(1002, 10)]]);
        assert_eq!(run.finish().unwrap().gaps, 1);
    }
}

#[test]
fn the_recorded_band_and_close_are_obeyed() {
    let mut run = Run::of(&Tape::new().band(995, 1200).at(20).phase(Phase::CLOSED).at(40).clear());
    run.at(10).place(sell(1, 1, 1150)).unwrap();
    run.at(10).place(buy(2, 1, 990)).unwrap();
    run.at(30).place(buy(3, 1, 1002)).unwrap();
    assert_eq!(run.depth(35), [vec![(999, 10)], vec![(1002, 10), (1150, 1)]]);
    assert_eq!(run.depth(45), [vec![], vec![]]);
    assert!(run.events.iter().any(|event| matches!(event, EventKind::Cancelled { id: 1, .. })));
    assert_eq!(run.fills(), []);
}

#[test]
fn a_recording_that_cannot_be_used_is_an_error_that_says_why() {
    let (desk, whole) = (Desk::new(), Tape::new().pcap());
    for (pcap, cause) in [
        (b"time,price".to_vec(), "day.pcap is not a pcap"),
        (udp::file_header(), "day.pcap has no EOBI datagram"),
        (whole[..whole.len() - 5].to_vec(), "day.pcap, packet 3: the file is cut off"),
        (Tape::new().at(90_000_000).heartbeat().pcap(), "packet 3: it is a day or more after the first"),
        (Tape::default().missing(|_| Tape::new()).delete(1).pcap(), "no whole snapshot followed"),
    ] {
        let outcome = desk.replaying(&pcap).start().and_then(|(mut router, backtest)| {
            while router.wait(Duration::MAX).is_some() {}
            backtest.finish()
        });
        let error = outcome.unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_lossy_recording_of_the_simulator_with_an_auction_ends_with_its_books() {
    let builder = Exchange::builder().feed(true).liquidity(Liquidity::new([ASTER]));
    let mut exchange = builder.feed_snapshot_interval(Duration::from_millis(100)).build(START_NS).unwrap();
    let (mut pcap, address) = (udp::file_header(), SocketAddrV4::new(Ipv4Addr::LOCALHOST, 12_901));
    for ms in 0..2_000 {
        let time_ns = START_NS + ms * MS;
        let action = match ms {
            300 | 1_500 => {
                Some(Action::FeedLoss { lines: FeedLines::Both, per_mille: if ms == 300 { 300 } else { 0 } })
            }
            700 => "phase all opening-auction".parse().ok(),
            800 => "outside 990001 buy 150 1010".parse().ok(),
            1_000 => "phase all continuous".parse().ok(),
            1_200 => Some(Action::FeedRestart),
            _ => None,
        };
        action.into_iter().for_each(|action| exchange.act(action, time_ns).unwrap());
        exchange.advance(time_ns);
        while let Some(datagram) = exchange.poll_datagram() {
            udp::append(&mut pcap, Sent { time_ns, from: address, to: address }, &datagram.bytes).unwrap();
        }
    }
    let desk = Desk::new();
    let (mut router, backtest) = desk.replaying(&pcap).start().unwrap();
    router.watch(ASTER).unwrap();
    let mut seen = Default::default();
    while let Some(event) = router.wait(Duration::MAX) {
        let Some(book) = router.book(ASTER).filter(|book| !book.is_stale()) else { continue };
        seen = [book.bids(), book.offers()].map(|side| Vec::from_iter(side.iter().map(|it| (it.price(), it.qty()))));
        if let (EventKind::Book { .. }, Some((bid, _))) = (event.kind(), book.best_without_own(Buy)) {
            let qty = if router.now_ns() < START_NS + 1_600 * MS { 1 } else { 0 };
            router.declare(Quote::new(ASTER).bid(Qty::new(qty), bid)).unwrap();
        }
    }
    let (book, outcome) = (exchange.book(ASTER).unwrap(), backtest.finish().unwrap());
    assert_eq!(seen, [book.bids, book.offers].map(|side| Vec::from_iter(side.iter().map(|it| (it.price, it.qty)))));
    assert!(outcome.gaps > 2 && !outcome.fills.is_empty(), "{outcome}");
}

#[test]
fn the_simulator_serves_a_recording_to_a_live_router() {
    let desk = Desk::new();
    let pcap = desk.0.path().join("day.pcap");
    std::fs::write(&pcap, Tape::new().at(20).add(3, Sell, 4, 1001).pcap()).unwrap();
    let builder = Simulator::builder().replay(pcap).feed_snapshot_interval(Duration::from_millis(20));
    let simulator = builder.feed_heartbeat_interval(Duration::from_millis(20)).start().unwrap();
    simulator.wait_until(|exchange| exchange.replayed().unwrap().has_ended).unwrap();
    let config = simulator.write_config_with(desk.0.path().join("paper"), "staging_dir = '.'").unwrap();
    let mut router = boltline::Router::inline(boltline::Config::load(config).unwrap()).unwrap();
    router.watch(ASTER).unwrap();
    let (session, mut fills) = (router.session("s1").unwrap(), Vec::new());
    while !router.is_ready(session) || router.book(ASTER).unwrap().is_stale() {
        router.wait(Duration::from_secs(60)).unwrap();
    }
    router.place(buy(1, 6, 1002)).unwrap();
    while fills.len() < 2
        || router.book(ASTER).unwrap().best_without_own(Sell) != Some((Price::rupees(1002), Qty::new(8)))
    {
        if let EventKind::Fill { qty, price, .. } = *router.wait(Duration::from_secs(60)).unwrap().kind() {
            fills.push((qty.get(), price));
        }
    }
    assert_eq!(fills, [(4, Price::rupees(1001)), (2, Price::rupees(1002))]);
}

proptest! {
    #![proptest_config(ProptestConfig::with_cases(48))]

    #[test]
    fn no_damage_to_a_recording_panics_or_overfills(
        damage in prop::collection::vec((0..24_usize, 32..96_usize, prop::sample::select(&[0_u8, 1, 2, 0x7F, 0x80, 0xFF][..])), 1..12),
    ) {
        let tape = Tape::new().band(900, 1100).at(20).add(3, Buy, 10, 999).trade(&[(1, 10), (3, 2)]).modify(3, 4, 9, 1001);
        let tape = tape.at(30).resize(4, 3).snapshot().phase(Phase::CLOSING_AUCTION).add(5, Sell, 3, 990).at(40);
        let mut tape = tape.execute(&[(4, 3), (5, 3)], 0, Some(1000)).phase(Phase::CONTINUOUS).at(50).snapshot().clear();
        for (datagram, place, byte) in damage {
            tape.datagrams.get_mut(datagram).and_then(|it| it.1.get_mut(place)).into_iter().for_each(|it| *it = byte);
        }
        let mut run = Run::of(&tape);
        for (id, order) in [buy(1, 5, 999), sell(2, 5, 1001), buy(3, 5, 1002).tif(TimeInForce::Ioc)].into_iter().enumerate() {
            run.at(10 + 5 * id as u64).place(order).unwrap();
        }
        match run.finish() {
            Ok(outcome) => prop_assert!(outcome.fills.iter().map(|fill| fill.qty.get()).sum::<i64>() <= 15),
            Err(error) => prop_assert!(error.to_string().contains("showed no book"), "{error}"),
        }
    }
}
