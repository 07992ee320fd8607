//! The opening and the closing auction. ASTER's reference price is 1000.

use boltline_feed::eobi::msg::{
    AuctionBestBidOffer, AuctionClearingPrice, ExecutionSummary, FullOrderExecution, InstrumentInfo,
    InstrumentStateChange, OrderAdd, PartialOrderExecution,
};
use boltline_market::Price;
use boltline_market::sample::ASTER;
use boltline_wire::I64;
use boltline_wire::msg::*;

use crate::desk::*;
use crate::feed::with_feed;
use crate::requests::*;

/// In an auction, with these orders of other members in the book.
fn auction(phase: &str, orders: &[&str]) -> Desk {
    let mut desk = with_feed(builder());
    desk.act(&format!("phase 990001 {phase}"));
    orders.iter().for_each(|terms| desk.outside(terms));
    desk
}

fn at_market(cl_ord_id: u64, side: u8, qty: i32) -> NewOrderSingle {
    let order = long(cl_ord_id, side, qty, 0);
    NewOrderSingle { ord_type: 5.into(), price: I64::NONE, max_price_percentage: rupees(1), ..order }
}

/// The quantity and the price in rupees of each level of the bids, and of the offers.
fn levels(desk: &Desk) -> [Vec<(i64, i64)>; 2] {
    let (book, rupee) = (desk.exchange.book(ASTER).unwrap(), rupees(1).raw());
    [book.bids, book.offers].map(|side| side.iter().map(|level| (level.qty.get(), level.price.raw() / rupee)).collect())
}

#[track_caller]
fn assert_clears(orders: &[&str], qty: i64, price: i32) {
    let mut desk = auction("opening-auction", orders);
    let indicated = desk.heard().all::<AuctionClearingPrice>().pop().unwrap();
    desk.act("phase 990001 continuous");
    let traded = desk.heard().only::<ExecutionSummary>();
    assert_eq!([indicated.last_qty, indicated.last_px], [qty.into(), rupees(price)]);
    assert_eq!([traded.last_qty, traded.last_px], [qty.into(), rupees(price)]);
}

#[test]
fn the_price_with_the_greatest_volume_wins() {
    // Demand and supply: 60 and 5 at 1001, 30 and 15 at 1002, 30 and 40 at 1003, 10 and 40 at 1004.
    let orders = ["buy 10 1004", "buy 20 1003", "buy 30 1001", "sell 5 1001", "sell 10 1002", "sell 25 1003"];
    assert_clears(&orders, 30, 1003);
}

#[test]
fn of_equal_volumes_the_least_imbalance_wins() {
    // 10 trade at either price: 18 against 10 at 1001, and 10 against 13 at 1003.
    assert_clears(&["buy 10 1003", "buy 8 1001", "sell 10 1001", "sell 3 1003"], 10, 1003);
}

#[test]
fn of_equal_imbalances_the_nearest_to_the_reference_wins() {
    assert_clears(&["buy 10 1005", "sell 10 1002"], 10, 1002);
    assert_clears(&["buy 10 998", "sell 10 995"], 10, 998);
    assert_clears(&["buy 10 1005", "sell 10 997"], 10, 1000);
}

#[test]
fn orders_rest_crossed_and_the_feed_follows_each_change() {
    let mut desk = auction("opening-auction", &[]);
    let heard = desk.heard();
    assert_eq!(heard.templates(), [13301, 13500]);
    assert_eq!(heard.only::<InstrumentStateChange>().security_trading_status.raw(), 204);
    desk.outside("sell 5 1001");
    let apart = desk.heard().only::<AuctionBestBidOffer>();
    assert_eq!([apart.bid_px, apart.offer_px], [I64::NONE, rupees(1001)]);

    let answer = desk.ask::<NewOrderResponseLean>(short(1, BUY, 8, 1003));
    let indicated = desk.heard().only::<AuctionClearingPrice>();
    assert_eq!((indicated.last_qty.raw(), indicated.transact_time), (5, answer.exec_id));
    assert_eq!((levels(&desk), desk.position()), ([vec![(8, 1003)], vec![(5, 1001)]], 0));
    desk.outside("buy 1 990");
    assert_eq!(desk.heard().templates(), [13100]);
    desk.send(cancel(1));
    assert_eq!(desk.heard().templates(), [13102, 13500]);
}

#[test]
fn the_uncrossing_fills_by_price_and_time_at_one_price() {
    let mut desk = auction("opening-auction", &["sell 4 995", "sell 8 1002"]);
    for (id, qty, price) in [(1, 5, 1002), (2, 5, 1002), (3, 5, 1004), (4, 5, 1001)] {
        desk.rest(short(id, BUY, qty, price));
    }
    desk.heard();
    desk.act("phase 990001 continuous");
    let reports: Vec<_> = (0..3).map(|_| desk.next::<BookOrderExecution>()).collect();
    let fills: Vec<_> = reports.iter().map(|report| (report.cl_ord_id.raw(), report.fills()[0])).collect();
    assert_eq!(fills, [(3, (5, 1002)), (1, (5, 1002)), (2, (2, 1002))]);
    assert_eq!((levels(&desk), desk.position()), ([vec![(3, 1002), (5, 1001)], vec![]], 12));

    let heard = desk.heard();
    assert_eq!(heard.templates(), [13202, 13104, 13104, 13105, 13104, 13104, 13301]);
    assert_eq!(heard.only::<ExecutionSummary>().aggressor_side.get(), None);
    let prices: Vec<_> = heard.all::<FullOrderExecution>().iter().map(|it| [it.price, it.last_px]).collect();
    assert_eq!(prices, [1004, 1002, 995, 1002].map(|limit| [rupees(limit), rupees(1002)]));
    assert_eq!(heard.only::<PartialOrderExecution>().trd_match_id, reports[2].group::<FillsGrp>()[0].fill_match_id);
}

#[test]
fn a_market_order_is_unseen_trades_first_and_leaves_a_limit_order() {
    let mut desk = auction("opening-auction", &["buy 3 1002", "sell 6 1002"]);
    desk.heard();
    desk.rest_long(at_market(1, BUY, 10));
    assert_eq!(desk.heard().templates(), [13501]);
    desk.act("phase 990001 continuous");
    assert_eq!(desk.next::<BookOrderExecution>().fills(), [(6, 1002)]);
    let converted = desk.next::<ExtendedOrderInformation>();
    assert_eq!((row!(converted), converted.price), (('1', '5', 238), rupees(1002)));
    assert_eq!(desk.heard().only::<OrderAdd>().trd_reg_ts_time_priority, converted.trd_reg_ts_time_priority);
    assert_eq!(levels(&desk), [vec![(7, 1002)], vec![]]);
}

#[test]
fn market_orders_alone_trade_at_the_reference_and_the_close_cancels_the_rest() {
    let mut desk = auction("closing-auction", &[]);
    desk.rest_long(at_market(1, BUY, 10));
    desk.rest_long(NewOrderSingle { client_code: OTHER_CLIENT, ..at_market(2, SELL, 4) });
    desk.send(subscribe(1, None));
    desk.templates();
    desk.heard();
    desk.act("phase 990001 closed");
    for _ in 0..2 {
        assert_eq!(desk.next::<BookOrderExecution>().fills(), [(4, 1000)]);
        let trade = desk.next::<TradeNotification>();
        assert_eq!((trade.match_type.raw(), trade.aggressor_indicator.raw()), (7, 0));
    }
    assert_eq!((row!(desk.next::<ExtendedOrderInformation>()), desk.open(LF)), (('4', '4', 231), vec![]));
    let heard = desk.heard();
    assert_eq!(
        (heard.templates(), heard.only::<InstrumentInfo>().close_price),
        (vec![13202, 13203, 13301], rupees(1000))
    );
}

#[test]
fn an_auction_refuses_what_needs_continuous_trading() {
    let mut desk = with_feed(builder());
    let stop = |id| NewOrderSingle { ord_type: 4.into(), stop_px: rupees(1005), ..long(id, BUY, 5, 1006) };
    let disclosed = |id| NewOrderSingleShort { max_show: 1.into(), ..short(id, BUY, 5, 990) };
    desk.rest_long(stop(1));
    desk.rest(disclosed(2));
    desk.rest(short(3, BUY, 5, 990));
    desk.act("phase all closing-auction");
    assert_eq!([(); 2].map(|()| row!(desk.next::<ExtendedOrderInformation>())), [('4', '4', 231); 2]);
    assert_eq!(desk.open(LF), [3]);
    assert_eq!(desk.refused(NewOrderSingleShort { time_in_force: IOC.into(), ..short(4, BUY, 5, 990) }), (210, false));
    assert_eq!([desk.refused(stop(5)), desk.refused(disclosed(6))], [(210, false); 2]);
    desk.send_bytes(&with_group(mass_quote(1, OPEN_SIZE), [quote(ASTER, 5, 995, 1005)]));
    assert_eq!(desk.next::<MassQuoteResponse>().group::<QuoteEntryAckGrp>()[0].quote_entry_reject_reason.raw(), 143);
    assert!(desk.try_act(&format!("fill {}", desk.exchange.open_orders(LF)[0].order_id)).is_err());
}

#[test]
fn a_self_trade_is_prevented_when_an_order_joins_the_auction() {
    let mut desk = auction("opening-auction", &[]);
    desk.rest(short(1, SELL, 5, 1000));
    let gives_way = NewOrderSingleShort { stpc_flag: 1.into(), ..short(2, BUY, 5, 1001) };
    assert_eq!((row!(desk.ask::<NewOrderResponseLean>(gives_way)), desk.open(LF)), (('4', '4', 246), vec![1]));
    desk.rest_long(at_market(3, BUY, 5));
    assert_eq!((row!(desk.next::<ExtendedOrderInformation>()), desk.open(LF)), (('4', '4', 246), vec![3]));
}

#[test]
fn a_freeze_takes_no_orders_and_its_cancellations_wait_for_the_uncrossing() {
    for (phase, status) in [("opening-auction", 205), ("closing-auction", 211)] {
        let mut desk = auction(phase, &["sell 2 1000"]);
        desk.rest(short(1, BUY, 5, 1000));
        desk.act("phase 990001 freeze");
        assert_eq!(desk.exchange.book(ASTER).unwrap().trading_status, status);
        assert_eq!(desk.refused(short(2, BUY, 5, 990)), (102, false));
        assert_eq!(row!(desk.ask::<CancelOrderResponseLean>(cancel(1))).2, 197);
        desk.act("phase 990001 continuous");
        assert_eq!((desk.templates(), desk.position(), desk.open(LF)), (vec![10104, 10112], 2, vec![]));
    }
}

#[test]
fn a_closed_instrument_takes_cancellations_only() {
    let mut desk = with_feed(builder());
    let time = desk.rest(short(1, BUY, 5, 990));
    desk.act("phase 990001 closed");
    assert_eq!(desk.heard().only::<InstrumentStateChange>().security_trading_status.raw(), 200);
    assert_eq!(desk.refused(short(2, BUY, 5, 990)), (102, false));
    assert_eq!(desk.refused(replace_short(1, time, BUY, 5, 991)), (102, false));
    assert_eq!(row!(desk.ask::<CancelOrderResponseLean>(cancel(1))), ('4', '4', 103));
}

#[test]
fn a_halted_product_is_not_uncrossed() {
    let mut desk = auction("opening-auction", &["buy 1 1001", "sell 1 1001"]);
    desk.act("halt 101 none");
    assert_eq!(desk.try_act("phase all continuous").unwrap_err().to_string(), "the product is halted");
    desk.act("resume 101");
    desk.act("phase all continuous");
    assert_eq!(desk.exchange.book(ASTER).unwrap().last, Some(Price::rupees(1001)));
}

#[test]
fn a_reset_that_undoes_an_uncrossing_leaves_no_crossed_book() {
    let mut desk = auction("opening-auction", &[]);
    desk.rest_long(long(1, BUY, 5, 1001));
    desk.rest_long(NewOrderSingle { client_code: OTHER_CLIENT, ..long(2, SELL, 3, 1001) });
    ["persistence 1 off", "phase 990001 continuous", "reset 1 lose-tail"].iter().for_each(|words| desk.act(words));
    assert_eq!((levels(&desk), desk.exchange.trades().len()), ([vec![(2, 1001)], vec![]], 2));
}
