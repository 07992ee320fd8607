//! What the feed says of each thing that happens in a book.

use std::collections::BTreeSet;
use std::time::Duration;

use boltline_feed::eobi::msg::{
    ExecutionSummary, FullOrderExecution, InstrumentInfo, InstrumentStateChange, LPPRange, OrderAdd, OrderDelete,
    OrderModify, OrderModifySamePriority, PartialOrderExecution, ProductStateChange, SnapshotOrder, TradeReversal,
};
use boltline_market::sample::ASTER;
use boltline_sim::{Builder, Datagram, FeedChannel, FeedLine, Liquidity};
use boltline_wire::msg::*;
use boltline_wire::{I64, Interface};

use crate::desk::*;
use crate::listener::{Heard, header, messages};
use crate::requests::*;

/// Logged on, and with the start of the day drained.
pub fn with_feed(builder: Builder) -> Desk {
    let mut desk = Desk::with(builder.feed(true), Interface::V2_4, LF);
    desk.datagrams();
    desk
}

#[test]
fn the_feed_is_off_unless_it_is_asked_for() {
    let mut desk = Desk::new();
    desk.outside("buy 1 990");
    desk.wait_ms(5_000);
    assert_eq!(desk.datagrams(), []);
    assert_eq!(desk.try_act("feed-restart").unwrap_err().to_string(), "the feed is not on");
    assert_eq!(desk.exchange.book(ASTER).map(|book| (book.bids.len(), book.msg_seq_num)), Some((1, None)));
}

#[test]
fn the_feed_and_its_faults_change_no_byte_of_eti() {
    let [plain, published] = [false, true].map(|on| {
        let mut desk = Desk::with(builder().feed(on).liquidity(Liquidity::new([ASTER])), Interface::V2_4, LF);
        assert_eq!(desk.try_act("feed-loss both 500").is_ok(), on);
        desk.rest(short(1, BUY, 1_000, 1000));
        (0..200).for_each(|_| desk.wait_ms(10));
        desk.wire().inbox.clone()
    });
    assert!(!plain.is_empty() && plain == published);
}

#[test]
fn the_day_starts_with_each_products_states_and_bands_from_number_one() {
    let mut desk = Desk::idle(builder().feed(true), Interface::V2_4);
    let products: BTreeSet<_> = desk.exchange.instruments().iter().map(|it| (it.segment(), it.product())).collect();
    let heard = desk.heard();
    let firsts = heard.0.iter().flat_map(messages).filter(|message| message.msg_seq_num() == 1);
    assert_eq!(firsts.map(|message| message.template_id()).collect::<Vec<_>>(), vec![13300; products.len()]);
    let info = heard.all::<InstrumentInfo>().into_iter().find(|it| it.security_id == security_id(ASTER)).unwrap();
    assert_eq!([info.lower_ckt_limit, info.prev_close_price, info.upper_ckt_limit], [900, 1000, 1100].map(rupees));
    assert_eq!(heard.all::<InstrumentStateChange>().len(), desk.exchange.instruments().len());
    assert!(heard.templates().contains(&13400));
}

#[test]
fn both_lines_carry_the_same_bytes_and_an_odd_partition_sends_b_first() {
    let mut desk = with_feed(builder());
    desk.outside("buy 1 990");
    let [first, second] = desk.datagrams().try_into().unwrap();
    assert_eq!((first.partition, first.line, second.line, first.bytes), (1, FeedLine::B, FeedLine::A, second.bytes));
}

#[test]
fn a_lean_order_is_known_by_the_exec_id_that_gave_it_its_priority() {
    let mut desk = with_feed(builder());
    let new = desk.ask::<NewOrderResponseLean>(short(1, BUY, 10, 990));
    assert_eq!(desk.heard().only::<OrderAdd>().trd_reg_ts_time_priority, new.exec_id);

    let smaller = desk.ask::<ReplaceOrderResponseLean>(replace_short(1, new.activity_time, BUY, 6, 990));
    let kept = desk.heard().only::<OrderModifySamePriority>();
    assert_eq!((kept.trd_reg_ts_time_priority, kept.display_qty.raw()), (new.exec_id, 6));

    let higher = desk.ask::<ReplaceOrderResponseLean>(replace_short(1, smaller.activity_time, BUY, 6, 991));
    let moved = desk.heard().only::<OrderModify>();
    assert_eq!((moved.trd_reg_ts_prev_time_priority, moved.trd_reg_ts_time_priority), (new.exec_id, higher.exec_id));

    desk.send(cancel(1));
    let deleted = desk.heard().only::<OrderDelete>();
    assert_eq!((deleted.trd_reg_ts_time_priority, deleted.trd_reg_ts_time_in.raw()), (higher.exec_id, desk.now_ns));
}

#[test]
fn a_standard_order_is_known_by_its_priority_time_and_a_quote_by_its_response() {
    let mut desk = with_feed(builder());
    let new = desk.ask::<NewOrderResponseStandard>(long(1, BUY, 10, 990));
    assert_eq!(desk.heard().only::<OrderAdd>().trd_reg_ts_time_priority, new.trd_reg_ts_time_priority);

    desk.send_bytes(&with_group(mass_quote(1, OPEN_SIZE), [quote(ASTER, 5, 995, 1005)]));
    let first = desk.next::<MassQuoteResponse>().quote_response_id;
    let sides = desk.heard().all::<OrderAdd>();
    assert_eq!(sides.iter().map(|side| side.trd_reg_ts_time_priority).collect::<Vec<_>>(), [first, first]);

    desk.send_bytes(&with_group(mass_quote(2, OPEN_SIZE), [quote(ASTER, 4, 995, 1004)]));
    let (second, heard) = (desk.next::<MassQuoteResponse>().quote_response_id, desk.heard());
    assert_eq!(heard.only::<OrderModifySamePriority>().trd_reg_ts_time_priority, first);
    assert_eq!(heard.only::<OrderModify>().trd_reg_ts_time_priority, second);
}

#[test]
fn a_trade_is_its_summary_then_its_executions_then_what_is_left() {
    let mut desk = with_feed(builder());
    ["sell 3 1001", "sell 4 1002"].iter().for_each(|terms| desk.outside(terms));
    desk.heard();
    let report = desk.ask::<ImmediateExecutionResponse>(short(1, BUY, 10, 1003));
    let heard = desk.heard();
    assert_eq!(heard.templates(), [13202, 13104, 13104, 13100]);
    let summary = heard.only::<ExecutionSummary>();
    assert_eq!((summary.aggressor_side.raw(), summary.last_qty.raw(), summary.last_px), (BUY, 7, rupees(1002)));
    let match_ids: Vec<_> = heard.all::<FullOrderExecution>().iter().map(|it| it.trd_match_id).collect();
    assert_eq!(match_ids, report.group::<FillsGrp>().iter().map(|fill| fill.fill_match_id).collect::<Vec<_>>());
    let rest = heard.only::<OrderAdd>();
    assert_eq!((rest.trd_reg_ts_time_priority, rest.display_qty.raw()), (report.exec_id, 3));
}

#[test]
fn a_replace_that_trades_is_deleted_after_its_executions() {
    let mut desk = with_feed(builder());
    desk.outside("sell 8 1001");
    let time = desk.rest(short(1, BUY, 5, 990));
    desk.heard();
    desk.send(replace_short(1, time, BUY, 5, 1001));
    let heard = desk.heard();
    assert_eq!(heard.templates(), [13202, 13105, 13102]);
    assert_eq!(heard.only::<PartialOrderExecution>().last_qty.raw(), 5);
    assert_eq!(heard.only::<OrderDelete>().price, rupees(990));
}

#[test]
fn a_disclosed_order_shows_one_slice_at_a_time() {
    let mut desk = with_feed(builder());
    desk.rest(NewOrderSingleShort { max_show: 4.into(), ..short(1, SELL, 20, 1001) });
    assert_eq!(desk.heard().only::<OrderAdd>().display_qty.raw(), 4);
    desk.outside("buy 6 1001");
    let (report, heard) = (desk.next::<BookOrderExecution>(), desk.heard());
    let (summary, slice) = (heard.only::<ExecutionSummary>(), heard.only::<OrderAdd>());
    assert_eq!((summary.last_qty.raw(), summary.resting_hidden_qty.raw()), (6, 2));
    assert_eq!(heard.only::<FullOrderExecution>().last_qty.raw(), 4);
    assert_eq!((slice.display_qty.raw(), slice.trd_reg_ts_time_priority), (4, report.exec_id));
}

#[test]
fn an_ioc_order_is_never_shown_and_a_stop_order_only_once_it_is_triggered() {
    let mut desk = with_feed(builder());
    desk.send(NewOrderSingleShort { time_in_force: IOC.into(), ..short(1, BUY, 5, 990) });
    desk.send(NewOrderSingle { ord_type: 4.into(), stop_px: rupees(1005), ..long(2, BUY, 5, 1006) });
    assert_eq!((desk.templates(), desk.datagrams()), (vec![10102, 10101], vec![]));
    desk.trade_at(1005);
    let (told, added) = (desk.next::<ExtendedOrderInformation>(), desk.heard().all::<OrderAdd>()[1]);
    assert_eq!((added.price, added.trd_reg_ts_time_priority), (rupees(1006), told.trd_reg_ts_time_priority));
}

#[test]
fn an_event_that_outgrows_a_datagram_is_incomplete_until_its_last() {
    let mut desk = with_feed(builder());
    (0..50).for_each(|_| desk.outside("sell 1 1001"));
    desk.heard();
    desk.outside("buy 50 1001");
    let shape = |it| (messages(it).count(), header(it).completion_indicator.raw());
    assert_eq!(desk.heard().0.iter().map(shape).collect::<Vec<_>>(), [(20, 0), (20, 0), (11, 1)]);
}

#[test]
fn a_cancelled_trade_is_reversed() {
    let mut desk = with_feed(builder());
    desk.outside("sell 5 1001");
    let fill = desk.ask::<ImmediateExecutionResponse>(short(1, BUY, 5, 1001)).group::<FillsGrp>()[0];
    desk.act(&format!("cancel-trade {}", fill.fill_exec_id.raw()));
    let reversal = desk.heard().only::<TradeReversal>();
    assert_eq!((reversal.trd_match_id, reversal.last_qty.raw()), (fill.fill_match_id, 5));
}

#[test]
fn bands_halts_and_suspensions_are_published_when_they_change() {
    let mut desk = with_feed(builder());
    ["buy 1 940", "buy 1 990"].iter().for_each(|terms| desk.outside(terms));
    desk.heard();
    desk.act("band 990001 950 1050");
    let heard = desk.heard();
    assert_eq!((heard.templates(), heard.only::<InstrumentInfo>().lower_ckt_limit), (vec![13102, 13203], rupees(950)));
    desk.act("suspend 990001 on");
    let heard = desk.heard();
    assert_eq!(
        (heard.templates(), heard.only::<InstrumentStateChange>().security_status.raw()),
        (vec![13103, 13301], 9)
    );
    for (words, status) in [("halt 101 none", 1), ("resume 101", 2)] {
        desk.act(words);
        assert_eq!(desk.heard().only::<ProductStateChange>().trad_ses_status.raw(), status);
    }
}

#[test]
fn price_protection_stops_a_buy_above_its_range_and_a_sell_below() {
    let mut desk = with_feed(builder());
    desk.act("lpp 990001 990 1010");
    let range = desk.heard().only::<LPPRange>();
    assert_eq!([range.lower_exec_limit, range.upper_exec_limit], [990, 1010].map(rupees));
    assert_eq!(desk.refused(short(1, BUY, 1, 1011)), (10008, false));
    assert_eq!(desk.refused(short(2, SELL, 1, 989)), (10008, false));
    let time = desk.rest(short(3, BUY, 1, 1010));
    desk.rest(short(4, BUY, 1, 950));
    desk.rest(short(5, SELL, 1, 1050));
    assert_eq!(desk.refused(replace_short(3, time, BUY, 1, 1011)), (10008, false));
    for (bid, offer, why) in [(1011, 1012, 157), (980, 989, 158)] {
        desk.send_bytes(&with_group(mass_quote(1, OPEN_SIZE), [quote(ASTER, 5, bid, offer)]));
        assert_eq!(
            desk.next::<MassQuoteResponse>().group::<QuoteEntryAckGrp>()[0].quote_entry_reject_reason.raw(),
            why
        );
    }
    assert!(desk.try_act("lpp 990001 1010 990").is_err());
}

#[test]
fn a_product_has_a_heartbeat_only_after_a_quiet_interval() {
    let mut desk = with_feed(builder().feed_snapshot_interval(Duration::MAX));
    desk.wait_ms(400);
    desk.outside("buy 1 990");
    desk.heard();
    let mut beats_ms = Vec::new();
    while desk.now_ns < START_NS + 2_500 * MS {
        desk.wait_ms((desk.exchange.next_deadline_ns().unwrap() - desk.now_ns) / MS);
        let beats = desk.heard().0.into_iter().filter(|it| header(it).market_segment_id.raw() == 101);
        beats_ms.extend(beats.map(|_| (desk.now_ns - START_NS) / MS));
    }
    assert_eq!(beats_ms, [1_400, 2_400]);
}

#[test]
fn a_snapshot_comes_each_interval_with_its_best_orders_first_and_the_sides_in_turn() {
    let mut desk = with_feed(builder().feed_snapshot_interval(Duration::from_millis(100)));
    ["buy 1 990", "buy 2 991", "buy 3 991", "sell 4 1002", "sell 5 1001"].iter().for_each(|terms| desk.outside(terms));
    (0..20).for_each(|_| desk.wait_ms(10));
    let is_wanted = |it: &Datagram| (it.channel, it.line) == (FeedChannel::Snapshot, FeedLine::A);
    let orders = Heard(desk.datagrams().into_iter().filter(is_wanted).collect()).all::<SnapshotOrder>();
    assert_eq!(
        orders.iter().map(|order| order.display_qty).collect::<Vec<_>>(),
        [[2, 5, 3, 1, 4].map(I64::new); 2].concat()
    );
}

#[test]
fn background_liquidity_keeps_a_two_sided_book_that_moves_and_follows_its_band() {
    let mut desk = with_feed(builder().liquidity(Liquidity::new([ASTER])));
    let mut best_bids = BTreeSet::new();
    for _ in 0..100 {
        desk.wait_ms(10);
        let book = desk.exchange.book(ASTER).unwrap();
        assert!(book.bids.len() >= 4 && book.offers.len() >= 4);
        best_bids.insert(book.bids[0].price);
    }
    assert!(best_bids.len() >= 5 && desk.heard().all::<ExecutionSummary>().len() >= 10);
    desk.act("band 990001 1040 1060");
    desk.wait_ms(10);
    assert!(desk.exchange.book(ASTER).is_some_and(|book| book.bids.len() >= 4 && book.offers.len() >= 4));
}
