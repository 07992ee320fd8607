//! Lines, gaps, snapshots, silence and restarts.

use boltline_feed::Channel::{Incremental, Snapshot};
use boltline_feed::Line::{A, B};
use boltline_feed::{Phase, Settings};
use boltline_market::Side::{Buy, Sell};

use crate::publisher::*;

#[test]
fn a_gap_is_stale_at_once_and_limits_hear_of_it_only_if_the_other_line_does_not_fill_it() {
    let (mut publisher, mut listener) = under_way();
    let [first, second, _lost, fourth] = [1, 2, 3, 4].map(|qty| publisher.add(0, Buy, qty, 99));
    listener.hears_on(Incremental, A, &second);
    assert_eq!((listener.good(0), listener.handler.summary(0).is_stale, listener.changes()), (None, false, vec![0, 1]));
    listener.hears_on(Incremental, B, &first);
    assert_eq!(listener.good(0), Some([vec![(raw(100), 10, 1), (raw(99), 3, 2)], vec![]]));

    listener.hears(&fourth);
    listener.waits(10 * MS);
    let counters = listener.handler.counters(0);
    assert!(listener.handler.summary(0).is_stale);
    assert_eq!((counters.lost, counters.gaps, counters.stale_products), (1, 1, 1));
}

#[test]
fn a_line_that_is_far_behind_still_fills_a_gap_and_its_lag_is_measured() {
    let (mut publisher, mut listener) = under_way();
    let datagrams = Vec::from_iter((1..100).map(|qty| publisher.add(0, Buy, qty, 99)));
    datagrams[1..].iter().for_each(|datagram| listener.hears_on(Incremental, A, datagram));
    listener.waits(100 * MS);
    assert_eq!((listener.good(0), listener.handler.counters(0).lines[1].behind), (None, 99));
    datagrams.iter().for_each(|datagram| listener.hears_on(Incremental, B, datagram));
    assert_eq!(listener.good(0), Some(publisher.levels(0)));
    assert_eq!(listener.handler.counters(0).lines.map(|line| (line.lag_ns / (10 * MS), line.behind)), [(0, 0), (9, 0)]);
}

#[test]
fn a_heartbeat_shows_a_loss_at_the_tail_and_a_snapshot_mends_it_with_what_came_since() {
    let (mut publisher, mut listener) = under_way();
    publisher.delete(0);
    listener.hears(&publisher.heartbeat(0));
    assert_eq!(listener.good(0), None);
    listener.hears(&publisher.add(0, Buy, 1, 97));
    let snapshot = publisher.snapshot(0);
    listener.hears(&publisher.add(1, Sell, 2, 103));
    listener.hears_snapshot(&snapshot);
    assert_eq!([0, 1].map(|book| listener.good(book)), [0, 1].map(|book| Some(publisher.levels(book))));
}

#[test]
fn a_loss_that_could_be_any_products_is_every_products_until_each_is_heard_again() {
    let (mut publisher, mut listener) = under_way();
    publisher.delete(2);
    listener.hears(&publisher.add(0, Buy, 1, 97));
    listener.waits(10 * MS);
    assert_eq!((listener.good(0), listener.good(2)), (Some(publisher.levels(0)), None));
    listener.hears_snapshot(&publisher.snapshot(2));
    assert_eq!(listener.good(2), Some(publisher.levels(2)));
}

#[test]
fn one_lost_datagram_that_is_known_to_be_one_products_leaves_the_others_good() {
    let (mut publisher, mut listener) = under_way();
    publisher.delete(0);
    listener.hears(&publisher.add(0, Buy, 1, 97));
    listener.waits(10 * MS);
    assert_eq!((listener.good(0), listener.good(2)), (None, Some(publisher.levels(2))));
}

#[test]
fn a_late_start_waits_for_a_whole_snapshot_from_either_line() {
    let ((mut publisher, _), mut listener) = (under_way(), Listener::new());
    (1..9).for_each(|qty| listener.hears(&publisher.add(0, Sell, qty, 101)));
    let [spoilt, headless, whole] = [(); 3].map(|()| publisher.snapshot(0));
    listener.hears_snapshot(&[&spoilt[..1], &spoilt[2..]].concat());
    listener.hears_snapshot(&headless[1..]);
    assert_eq!(listener.good(0), None);
    whole.iter().enumerate().rev().for_each(|(n, datagram)| listener.hears_on(Snapshot, [A, B][n % 2], datagram));
    assert_eq!(listener.good(0), Some(publisher.levels(0)));
}

#[test]
fn a_snapshot_from_before_the_gap_is_not_believed() {
    let (mut publisher, mut listener) = under_way();
    let old = publisher.snapshot(0);
    publisher.delete(0);
    listener.hears(&publisher.add(0, Buy, 1, 97));
    listener.hears_snapshot(&old);
    assert_eq!(listener.good(0), None);
}

#[test]
fn silence_makes_every_book_stale_and_the_next_datagram_in_turn_shows_that_nothing_was_missed() {
    let (mut publisher, mut listener) = under_way();
    listener.waits(listener.handler.deadline_ns() - listener.now_ns + 10 * MS);
    assert_eq!(
        (listener.changes(), listener.good(2), listener.handler.summary(2).is_stale),
        (vec![0, 1, 2], None, true)
    );
    listener.hears(&publisher.heartbeat(0));
    assert_eq!(listener.good(2), Some(publisher.levels(2)));
}

#[test]
fn the_end_of_a_silence_in_which_something_was_lost_does_not_make_the_other_products_good() {
    let (mut publisher, mut listener) = under_way();
    publisher.delete(2);
    listener.waits(4000 * MS);
    listener.hears(&publisher.heartbeat(0));
    assert_eq!((listener.good(0), listener.good(2)), (Some(publisher.levels(0)), None));
}

#[test]
fn after_a_failover_or_a_restart_the_books_are_rebuilt_even_if_its_first_datagram_is_lost() {
    for (is_full, is_lost) in [(false, false), (true, false), (false, true), (true, true)] {
        let (mut publisher, mut listener) = under_way();
        let (straggler, old_snapshot) = (publisher.add(0, Buy, 1, 97), publisher.snapshot(0));
        publisher.restart(is_full);
        let first = publisher.delete(0);
        if !is_lost {
            listener.hears_on(Incremental, A, &first);
        }
        listener.hears_on(Incremental, A, &publisher.add(0, Sell, 2, 104));
        listener.hears_on(Incremental, B, &straggler);
        listener.hears_snapshot(&old_snapshot);
        assert_eq!((listener.good(0), listener.good(2), listener.handler.counters(0).restarts), (None, None, 1));
        listener.hears_snapshot(&publisher.snapshot(0));
        (1..9).for_each(|qty| listener.hears(&publisher.add(0, Sell, qty, 105)));
        assert_eq!(listener.good(0), Some(publisher.levels(0)));
    }
}

#[test]
fn a_broken_copy_is_counted_and_the_other_line_makes_up_for_it() {
    for len in 0..160 {
        let (mut publisher, mut listener) = under_way();
        let (before, datagram) = (publisher.levels(0), publisher.trade(0, 3));
        listener.hears_on(Incremental, A, &datagram[..len]);
        // A cut between two messages cannot be seen.
        assert_eq!(listener.handler.counters(0).broken, u64::from(len != 32 && len != 96), "{len}");
        assert!(listener.good(0).is_none_or(|levels| levels == before));
        listener.hears_on(Incremental, B, &datagram);
        assert_eq!(listener.good(0), Some(publisher.levels(0)), "{len}");
    }
}

#[test]
fn a_message_that_is_shorter_than_its_layout_is_never_read() {
    let (mut publisher, mut listener) = under_way();
    let mut datagram = publisher.add(0, Buy, 1, 97);
    datagram.truncate(32 + 48);
    datagram[32] = 48;
    listener.hears(&datagram);
    listener.hears(&publisher.heartbeat(0));
    assert_eq!((listener.good(0), listener.book(0).bids().len()), (None, 1));
}

#[test]
fn a_stray_datagram_with_wild_numbers_does_not_end_the_day() {
    let (mut publisher, mut listener) = under_way();
    let mut stray = Publisher::default().add(0, Buy, 1, 97);
    [8..12, 24..32, 36..40].into_iter().for_each(|field| stray[field].fill(0x7f));
    listener.hears(&stray);
    for _ in 0..5 {
        listener.waits(1000 * MS);
        listener.hears(&publisher.add(0, Sell, 1, 104));
        listener.hears_snapshot(&publisher.snapshot(0));
    }
    assert_eq!(listener.good(0), Some(publisher.levels(0)));
}

#[test]
fn the_buffer_is_bounded_and_a_snapshot_still_mends_the_book_once_it_has_overflowed() {
    let mut publisher = Publisher::default();
    let mut listener = Listener::keeping(0..BOOKS, Settings { buffer_bytes: 16 << 10, ..Settings::default() });
    publisher.add(0, Buy, 10, 100);
    (1..1000).for_each(|qty| listener.hears(&publisher.modify(0, qty, 99)));
    assert!(listener.handler.counters(0).overflows > 10);
    let snapshot = publisher.snapshot(0);
    listener.hears(&publisher.add(0, Sell, 1, 104));
    listener.hears_snapshot(&snapshot);
    assert_eq!(listener.good(0), Some(publisher.levels(0)));
}

#[test]
fn a_book_that_is_chosen_during_the_day_comes_with_the_next_snapshot_and_the_others_stay_good() {
    let (mut publisher, mut listener) = (Publisher::default(), Listener::keeping([1], Settings::default()));
    (0..2).for_each(|book| listener.hears(&publisher.add(book, Buy, 10, 100)));
    listener.handler.keep_orders(0);
    let snapshot = publisher.snapshot(0);
    (0..2).for_each(|book| listener.hears(&publisher.add(book, Sell, 3, 101)));
    assert_eq!((listener.good(0), listener.good(1)), (None, Some(publisher.levels(1))));
    assert!(!listener.handler.summary(0).is_stale);
    listener.hears_snapshot(&snapshot);
    assert_eq!([0, 1].map(|book| listener.good(book)), [0, 1].map(|book| Some(publisher.levels(book))));
}

#[test]
fn a_snapshot_in_an_auction_is_believed_only_if_snapshots_show_auctions() {
    for hides_auctions in [false, true] {
        let ((mut publisher, _), mut listener) = (under_way(), Listener::new());
        publisher.hides_auctions = hides_auctions;
        listener.hears(&publisher.phase(0, Phase::OPENING_AUCTION));
        listener.hears_snapshot(&publisher.snapshot(0));
        assert_eq!(listener.good(0), Some(publisher.levels(0)).filter(|_| !hides_auctions));
        assert_eq!(listener.good(1), Some(publisher.levels(1)));
        listener.hears(&publisher.trade(0, 1));
        assert!(!listener.handler.summary(0).awaits_orders);
        listener.hears(&publisher.phase(0, Phase::CONTINUOUS));
        assert_eq!(listener.handler.summary(0).awaits_orders, hides_auctions);
        listener.hears_snapshot(&publisher.snapshot(0));
        assert_eq!((listener.good(0), listener.handler.counters(0).misfits), (Some(publisher.levels(0)), 0));
    }
}

#[test]
fn a_restart_whose_flag_is_lost_shows_in_a_number_that_the_other_line_has_had() {
    let (mut publisher, mut listener) = (Publisher::default(), Listener::new());
    (0..5).for_each(|_| listener.hears_on(Incremental, B, &publisher.add(0, Buy, 1, 100)));
    publisher.restart(true);
    publisher.add(0, Buy, 1, 101);
    listener.hears_on(Incremental, A, &publisher.add(0, Buy, 1, 102));
    listener.waits(10 * MS);
    assert_eq!(listener.good(0), None);
}

#[test]
fn new_datagrams_and_heartbeats_whose_message_numbers_are_behind_the_book_make_it_stale() {
    let (mut publisher, mut listener) = (Publisher::default(), Listener::new());
    (0..50).for_each(|_| drop(publisher.add(0, Buy, 1, 100)));
    listener.hears_snapshot(&publisher.snapshot(0));
    publisher.restart(true);
    listener.hears(&publisher.add(0, Buy, 1, 101));
    listener.hears(&publisher.heartbeat(0));
    listener.waits(10 * MS);
    listener.hears_snapshot(&publisher.snapshot(0));
    assert!(listener.good(0).is_none_or(|levels| levels == publisher.levels(0)));
}

#[test]
fn one_start_of_a_snapshot_with_a_wild_time_does_not_keep_later_snapshots_out() {
    let (mut publisher, mut listener) = under_way();
    publisher.add(0, Buy, 1, 101);
    listener.hears(&publisher.heartbeat(0));
    listener.waits(10 * MS);
    let mut start = publisher.snapshot(0).remove(0);
    start[24..32].fill(0xFF);
    listener.hears_snapshot(&[start]);
    (0..100).for_each(|_| listener.hears_snapshot(&publisher.snapshot(0)));
    assert_eq!(listener.good(0), Some(publisher.levels(0)));
}

#[test]
fn a_restart_that_only_the_messages_numbers_show_is_noticed() {
    for ends_with_a_heartbeat in [false, true] {
        let (mut publisher, mut listener) = under_way();
        (1..4).for_each(|qty| listener.hears(&publisher.add(0, Buy, qty, 99)));
        publisher.restart(true);
        // So much is lost that ApplSeqNum has passed its old value.
        let _lost = (publisher.delete(0), [(); 7].map(|()| publisher.heartbeat(2)));
        listener.hears(&if ends_with_a_heartbeat { publisher.heartbeat(0) } else { publisher.add(0, Sell, 1, 101) });
        assert_eq!((listener.good(0), listener.good(2), listener.handler.counters(0).restarts), (None, None, 1));
        listener.hears_snapshot(&publisher.snapshot(0));
        listener.hears(&publisher.add(0, Sell, 2, 102));
        assert_eq!(listener.good(0), Some(publisher.levels(0)));
    }
}

#[test]
fn small_datagrams_take_little_of_the_buffer() {
    let mut publisher = Publisher::default();
    let mut listener = Listener::keeping(0..BOOKS, Settings { buffer_bytes: 256 << 10, ..Settings::default() });
    publisher.add(0, Buy, 10, 100);
    let snapshot = publisher.snapshot(0);
    (1..1000).for_each(|qty| listener.hears(&publisher.modify(0, qty, 99)));
    listener.hears_snapshot(&snapshot);
    assert_eq!((listener.good(0), listener.handler.counters(0).overflows), (Some(publisher.levels(0)), 0));
}

#[test]
fn a_backlog_that_has_lost_its_end_leaves_the_books_stale() {
    let (mut publisher, mut listener) = under_way();
    listener.hears(&publisher.add(0, Sell, 1, 101));
    let _lost = publisher.delete(0);
    listener.handler.await_news();
    listener.waits(0);
    assert_eq!(listener.good(0), None);
    listener.hears(&publisher.heartbeat(0));
    listener.hears_snapshot(&publisher.snapshot(0));
    assert_eq!(listener.good(0), Some(publisher.levels(0)));
}
