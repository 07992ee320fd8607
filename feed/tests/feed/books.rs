//! What each message does to a book.

use boltline_feed::eobi::msg::*;
use boltline_feed::eobi::{self, entry_type};
use boltline_feed::{Book, MAX_LEVELS, Phase, Settings};
use boltline_market::Side::{Buy, Sell};
use boltline_market::{Price, Qty};

use crate::publisher::*;

#[test]
fn a_book_changes_only_when_its_matching_event_ends_and_the_trade_is_heard_at_its_first_sign() {
    let (mut publisher, mut listener) = under_way();
    listener.handler.report_trades(0, true);
    let (before, [summary, execution]) = (publisher.levels(0), publisher.trade_messages(0, 4, 100));
    listener.changes();
    listener.hears(&publisher.datagram(0, false, &[summary]));
    let trade = listener.handler.next_trade().unwrap();
    assert_eq!((trade.book, trade.aggressor, trade.qty, trade.price), (0, Some(Sell), Qty::new(4), Price::rupees(100)));
    listener.hears(&publisher.datagram(0, false, &[execution]));
    assert_eq!((listener.good(0), listener.changes()), (Some(before), vec![]));

    listener.hears(&publisher.add(0, Sell, 1, 101));
    assert_eq!((listener.good(0), listener.changes()), (Some(publisher.levels(0)), vec![0]));
    assert_eq!(listener.handler.next_trade(), None);
}

#[test]
fn a_matching_event_that_never_ends_makes_the_book_stale() {
    let (mut publisher, mut listener) = under_way();
    let messages = publisher.trade_messages(0, 4, 100);
    listener.hears(&publisher.datagram(0, false, &messages));
    listener.waits(10 * MS);
    assert_eq!(listener.good(0), None);
}

#[test]
fn an_execution_finds_its_order_by_key_whatever_price_it_traded_at() {
    let (mut publisher, mut listener) = under_way();
    listener.hears(&publisher.add(0, Buy, 7, 98));
    let messages = publisher.trade_messages(0, 4, 98);
    listener.hears(&publisher.datagram(0, true, &messages));
    assert_eq!(listener.good(0), Some([vec![(raw(100), 6, 1), (raw(98), 7, 1)], vec![]]));
    assert_eq!(
        (listener.book(0).last_price(), listener.book(0).last_qty()),
        (Some(Price::rupees(98)), Some(Qty::new(4)))
    );
}

#[test]
fn an_auction_keeps_a_crossed_book_and_its_clearing_price_is_the_reference_until_it_ends() {
    let (mut publisher, mut listener) = under_way();
    listener.hears(&publisher.phase(0, Phase::OPENING_AUCTION));
    listener.hears(&publisher.add(0, Sell, 3, 95));
    let (security_id, last_px, last_qty) = (security(0).into(), raw(97).into(), 3.into());
    listener.hears(
        &publisher.one(0, &AuctionClearingPrice { security_id, last_px, last_qty, ..AuctionClearingPrice::EMPTY }),
    );
    assert_eq!(listener.good(0), Some(publisher.levels(0)));
    assert_eq!(listener.book(0).auction(), Some((Price::rupees(97), Qty::new(3))));
    assert_eq!(listener.handler.summary(0).reference, Some(raw(97)));

    listener.hears(&publisher.phase(0, Phase::CONTINUOUS));
    assert_eq!((listener.book(0).auction(), listener.good(0)), (None, Some(publisher.levels(0))));
}

#[test]
fn an_order_without_a_price_is_left_out_and_harms_nothing() {
    let (mut publisher, mut listener) = under_way();
    let (security_id, side, trd_reg_ts_time_priority) = (security(0).into(), 1.into(), 5.into());
    let add = OrderAdd { security_id, side, trd_reg_ts_time_priority, display_qty: 9.into(), ..OrderAdd::EMPTY };
    let execution = FullOrderExecution { security_id, side, trd_reg_ts_time_priority, ..FullOrderExecution::EMPTY };
    for message in [bytes(&add), bytes(&execution)] {
        listener.hears(&publisher.datagram(0, true, &[message]));
        assert_eq!(listener.good(0), Some(publisher.levels(0)));
    }
}

#[test]
fn the_reference_is_the_last_price_brought_within_the_best_prices() {
    let (mut publisher, mut listener) = under_way();
    let mut reference_after = |datagram: Vec<u8>| {
        listener.hears(&datagram);
        listener.handler.summary(0).reference
    };
    assert_eq!(reference_after(publisher.heartbeat(0)), None);
    assert_eq!(reference_after(publisher.add(0, Sell, 5, 110)), Some(raw(105)));
    assert_eq!(reference_after(publisher.trade(0, 1)), Some(raw(100)));
    assert_eq!(reference_after(publisher.add(0, Buy, 5, 103)), Some(raw(103)));
    assert_eq!(reference_after(publisher.empty(0)), Some(raw(100)));
    assert_eq!(reference_after(publisher.add(0, Sell, 5, 90)), Some(raw(90)));
}

#[test]
fn bands_ranges_and_halts_are_followed_even_where_the_orders_are_not_kept() {
    let (mut publisher, mut listener) = (Publisher::default(), Listener::keeping([], Settings::default()));
    let (security_id, [low, high]) = (security(0).into(), [raw(80).into(), raw(120).into()]);
    let info = InstrumentInfo {
        security_id,
        lower_ckt_limit: low,
        upper_ckt_limit: high,
        close_price: 0.into(),
        ..InstrumentInfo::EMPTY
    };
    listener.hears(&publisher.one(0, &info));
    listener.hears(&publisher.one(
        0,
        &LPPRange { security_id, lower_exec_limit: low, upper_exec_limit: raw(101).into(), ..LPPRange::EMPTY },
    ));
    listener.hears(&publisher.add(0, Buy, 10, 100));
    listener.hears(&publisher.trade(0, 1));
    let (book, summary) = (listener.book(0), listener.handler.summary(0));
    assert_eq!(book.band(), Some((Price::rupees(80), Price::rupees(120))));
    assert_eq!((book.protection_range(), book.close()), (Some((Price::rupees(80), Price::rupees(101))), None));
    assert_eq!((book.is_stale(), book.bids().len()), (true, 0));
    assert_eq!((summary.is_stale, summary.is_halted, summary.reference), (false, false, Some(raw(100))));

    listener.changes();
    listener.hears(&publisher.one(0, &ProductStateChange { trad_ses_status: 1.into(), ..ProductStateChange::EMPTY }));
    assert_eq!(
        ([0, 1, 2].map(|it| listener.book(it).is_halted()), listener.changes()),
        ([true, true, false], vec![0, 1])
    );
}

#[test]
fn a_reversal_corrects_the_last_price_and_no_order() {
    let (mut publisher, mut listener) = under_way();
    listener.hears(&publisher.trade(0, 1));
    let (md_entry_type, md_entry_px, mut message) = (entry_type::TRADE.into(), raw(99).into(), Vec::new());
    let entry = MDTradeEntryGrp { md_entry_type, md_entry_px, ..MDTradeEntryGrp::EMPTY };
    eobi::write_with(
        &mut message,
        &TradeReversal { security_id: security(0).into(), ..TradeReversal::EMPTY },
        &[entry],
    );
    listener.hears(&publisher.datagram(0, true, &[message]));
    assert_eq!((listener.book(0).last_price(), listener.good(0)), (Some(Price::rupees(99)), Some(publisher.levels(0))));
}

#[test]
fn unknown_and_longer_messages_are_stepped_over() {
    let (mut publisher, mut listener) = under_way();
    let unknown = [&16_u16.to_le_bytes()[..], &13_999_u16.to_le_bytes(), &[7; 12]].concat();
    let [summary, mut longer] = publisher.trade_messages(0, 4, 100);
    longer.extend([0xee; 8]);
    longer[0] += 8;
    listener.hears(&publisher.datagram(0, true, &[unknown, longer, summary]));
    assert_eq!((listener.good(0), listener.handler.counters(0).broken), (Some(publisher.levels(0)), 0));
}

#[test]
fn a_message_that_does_not_fit_breaks_its_own_book_alone_until_a_snapshot() {
    let (security_id, price) = (security(0).into(), raw(100).into());
    let add = OrderAdd { security_id, price, side: 1.into(), display_qty: 1.into(), ..OrderAdd::EMPTY };
    for misfit in [
        bytes(&OrderDelete { security_id, price, side: 1.into(), ..OrderDelete::EMPTY }),
        bytes(&OrderAdd { side: 3.into(), ..add }),
        bytes(&OrderAdd { display_qty: 0.into(), ..add }),
        bytes(&OrderAdd { display_qty: i64::MAX.into(), ..add }),
        bytes(&OrderAdd { trd_reg_ts_time_priority: under_way().0.orders[0].priority.into(), ..add }),
    ] {
        let (mut publisher, mut listener) = under_way();
        listener.hears(&publisher.datagram(0, true, &[misfit]));
        assert_eq!((listener.good(0), listener.good(1)), (None, Some(publisher.levels(1))));
        assert_eq!([0, 1].map(|book| listener.handler.summary(book).is_stale), [true, false]);
        let snapshot = publisher.snapshot(0);
        listener.hears(&publisher.add(0, Sell, 2, 105));
        listener.hears_snapshot(&snapshot);
        assert_eq!((listener.good(0), listener.handler.counters(0).misfits), (Some(publisher.levels(0)), 1));
    }
}

#[test]
fn a_side_with_too_many_prices_goes_stale() {
    let (mut publisher, mut listener) = under_way();
    (1..MAX_LEVELS as i32).for_each(|n| listener.hears(&publisher.add(0, Buy, 1, 100 + n)));
    assert!(!listener.book(0).is_stale());
    listener.hears(&publisher.add(0, Buy, 1, 99));
    assert!(listener.book(0).is_stale());
}

#[test]
fn a_book_crosses_as_words_and_prints_as_the_contract_has_it() {
    let (mut publisher, mut listener) = under_way();
    listener.hears(&publisher.phase(0, Phase::CONTINUOUS));
    listener.hears(&publisher.add(0, Sell, 5, 101));
    let (book, mut copy) = (listener.book(0), Book::with_depth(1));
    let mut words = book.words().concat().into_iter();
    copy.load(book.instrument(), 1, |run| run.fill_with(|| words.next().unwrap()));
    let json = serde_json::to_value(&copy).unwrap();
    assert_eq!(json, serde_json::to_value(&book).unwrap());
    assert_eq!(json["offers"], serde_json::json!([{"price": "101.00", "qty": 5, "orders": 1}]));
    assert_eq!((&json["state"], &json["stale"], &json["band"]), (&"continuous".into(), &false.into(), &().into()));

    copy.load(book.instrument(), 1, |run| run.fill(u64::MAX));
    assert_eq!((copy.bids().len(), copy.offers().len(), copy.own_orders().len()), (1, 1, 10));
}
