//! Faults of the feed's lines and of its publisher.

use std::time::Duration;

use boltline_sim::{Datagram, FeedChannel, FeedLine, Segment};

use crate::desk::*;
use crate::feed::with_feed;
use crate::listener::{Listener, header, messages};

fn numbers(datagrams: &[Datagram], channel: FeedChannel) -> [Vec<u32>; 2] {
    [FeedLine::A, FeedLine::B].map(|line| {
        let wanted = datagrams.iter().filter(|it| (it.partition, it.channel, it.line) == (1, channel, line));
        let equity = wanted.filter(|it| it.segment == Segment::Equity);
        equity.map(|it| header(it).appl_seq_num.raw()).collect()
    })
}

/// Acts, and enters `count` orders. Returns which of their datagrams, counting from 1, came on lines A and B.
fn arrivals(seed: u64, actions: &[&str], count: usize) -> [Vec<u32>; 2] {
    let mut desk = with_feed(builder().seed(seed));
    desk.outside("buy 1 990");
    let before = header(&desk.datagrams()[0]).appl_seq_num.raw();
    actions.iter().for_each(|words| desk.act(words));
    (0..count).for_each(|_| desk.outside("buy 1 990"));
    numbers(&desk.datagrams(), FeedChannel::Incremental).map(|line| line.iter().map(|number| number - before).collect())
}

#[test]
fn datagrams_are_dropped_on_the_lines_named() {
    assert_eq!(arrivals(1, &["feed-drop a 2"], 3), [vec![3], vec![1, 2, 3]]);
    assert_eq!(arrivals(1, &["feed-drop b 1"], 3), [vec![1, 2, 3], vec![2, 3]]);
    assert_eq!(arrivals(1, &["feed-drop both 2"], 3), [vec![3], vec![3]]);
}

#[test]
fn datagrams_are_repeated() {
    assert_eq!(arrivals(1, &["feed-repeat b 2"], 3), [vec![1, 2, 3], vec![1, 1, 2, 2, 3]]);
}

#[test]
fn a_datagram_is_overtaken() {
    assert_eq!(arrivals(1, &["feed-reorder a 2", "feed-reorder b 1"], 4), [vec![2, 3, 1, 4], vec![2, 1, 3, 4]]);
}

#[test]
fn a_fault_of_the_snapshots_leaves_the_incrementals_alone() {
    assert_eq!(arrivals(1, &["feed-drop both 1 snapshot"], 1), [vec![1], vec![1]]);
    let mut desk = with_feed(builder());
    desk.act("feed-drop a 1 snapshot");
    desk.wait_ms(1_000);
    let [a, b] = numbers(&desk.datagrams(), FeedChannel::Snapshot);
    assert_eq!((b[0], &a[..]), (1, &b[1..]));
}

#[test]
fn random_loss_follows_its_rate_and_the_seed() {
    let [first, again, other] = [7, 7, 8].map(|seed| arrivals(seed, &["feed-loss a 200"], 1_000));
    assert!((750..850).contains(&first[0].len()) && first[1].len() == 1_000);
    assert!(first == again && first != other);
    assert_eq!(arrivals(1, &["feed-loss both 1000", "feed-loss b 0"], 2), [vec![], vec![1, 2]]);
    assert!(with_feed(builder()).try_act("feed-loss a 1001").is_err());
}

#[test]
fn silence_loses_everything_and_leaves_a_gap() {
    let mut desk = with_feed(builder());
    desk.act("feed-silence on");
    desk.outside("buy 1 990");
    desk.wait_ms(1_000);
    assert_eq!(desk.datagrams(), []);
    desk.act("feed-silence off");
    desk.wait_ms(1_000);
    assert!(numbers(&desk.datagrams(), FeedChannel::Snapshot).iter().all(|line| line[0] > 1));
}

#[test]
fn a_failover_numbers_datagrams_afresh_and_messages_go_on() {
    let mut desk = with_feed(builder());
    desk.outside("buy 1 990");
    let last = messages(&desk.heard().0[0]).next().unwrap().msg_seq_num();
    desk.act("feed-failover");
    desk.outside("buy 1 990");
    let heard = desk.heard();
    let [first, order] = [&heard.0[0], heard.0.last().unwrap()];
    assert_eq!((header(first).appl_seq_num.raw(), header(first).appl_seq_reset_indicator.raw()), (1, 1));
    assert_eq!(header(order).appl_seq_reset_indicator.raw(), 0);
    assert_eq!(messages(order).next().unwrap().msg_seq_num(), last + 1);
}

#[test]
fn a_restart_publishes_every_book_again_from_number_one() {
    let mut desk = with_feed(builder());
    ["buy 1 990", "buy 2 990", "sell 3 1001", "sell 4 1002"].iter().for_each(|terms| desk.outside(terms));
    desk.act("lpp 990001 980 1020");
    desk.datagrams();
    desk.act("feed-restart");
    desk.outside("buy 5 991");
    let (heard, mut listener) = (desk.heard(), Listener::default());
    assert_eq!((header(&heard.0[0]).appl_seq_num.raw(), header(&heard.0[0]).appl_seq_reset_indicator.raw()), (1, 1));
    heard.0.iter().for_each(|datagram| listener.hear(datagram));
    assert_eq!(listener.check(&desk.exchange), desk.exchange.instruments().len());
}

#[test]
fn datagrams_that_nobody_takes_are_bounded() {
    let mut desk = with_feed(builder().feed_heartbeat_interval(Duration::from_millis(1)));
    (0..5_000).for_each(|_| desk.wait_ms(1));
    let kept = desk.datagrams();
    assert_eq!((kept.len(), header(kept.last().unwrap()).transact_time.raw()), (65_536, desk.now_ns));
}
