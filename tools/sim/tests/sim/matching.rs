//! Priority, executions, self-trade prevention and background trading.

use boltline_market::{Price, Side, sample};
use boltline_sim::Liquidity;
use boltline_wire::msg::*;
use boltline_wire::{Interface, U64};

use crate::desk::*;
use crate::requests::*;

/// The ClOrdID and quantity of each book execution that has come.
fn executions(desk: &mut Desk) -> Vec<(u64, i32)> {
    let reports = desk.wire().inbox.drain(..).map(Got::<BookOrderExecution>::new);
    reports.map(|report| (report.cl_ord_id.raw(), report.fills()[0].0)).collect()
}

#[test]
fn price_comes_before_time() {
    let mut desk = Desk::new();
    for (id, price) in [(1, 990), (2, 991), (3, 990), (4, 989)] {
        desk.rest(short(id, BUY, 10, price));
    }
    desk.outside("sell 25 900");
    assert_eq!(executions(&mut desk), [(2, 10), (1, 10), (3, 5)]);
    assert_eq!((desk.position(), desk.open(LF)), (25, vec![3, 4]));
}

#[test]
fn a_taker_gets_one_fill_a_price_at_the_resting_price() {
    let mut desk = Desk::new();
    ["sell 3 1001", "sell 4 1001", "sell 5 1002", "sell 5 1004"].iter().for_each(|terms| desk.outside(terms));
    let report = desk.ask::<ImmediateExecutionResponse>(short(1, BUY, 20, 1003));
    assert_eq!(
        (row!(report), report.fills(), report.leaves_qty.raw()),
        (('1', 'F', 101), vec![(7, 1001), (5, 1002)], 8)
    );
    let ioc = NewOrderSingleShort { time_in_force: IOC.into(), ..short(2, BUY, 8, 1004) };
    let report = desk.ask::<ImmediateExecutionResponse>(ioc);
    assert_eq!((row!(report), report.cxl_qty.raw()), (('4', 'F', 105), 3));
}

#[test]
fn a_replace_that_crosses_trades() {
    let mut desk = Desk::new();
    desk.outside("sell 5 1001");
    let time = desk.rest(short(1, BUY, 5, 990));
    assert_eq!(row!(desk.ask::<ImmediateExecutionResponse>(replace_short(1, time, BUY, 5, 1001))), ('2', 'F', 102));
}

#[test]
fn priority_survives_only_the_changes_that_the_manual_lists() {
    type Change = fn(U64) -> ReplaceOrderSingleShort;
    let cases: [(Change, u64); 5] = [
        (|time| replace_short(1, time, BUY, 9, 990), 1),
        (|time| ReplaceOrderSingleShort { max_show: 5.into(), ..replace_short(1, time, BUY, 10, 990) }, 1),
        (|time| replace_short(1, time, BUY, 11, 990), 2),
        (|time| replace_short(1, time, BUY, 10, 989), 2),
        (|time| ReplaceOrderSingleShort { client_code: OTHER_CLIENT, ..replace_short(1, time, BUY, 10, 990) }, 2),
    ];
    for (change, first) in cases {
        let mut desk = Desk::new();
        let time = desk.rest(short(1, BUY, 10, 990));
        desk.rest(short(2, BUY, 10, 990));
        desk.ask::<ReplaceOrderResponseLean>(change(time));
        desk.outside("sell 1 900");
        assert_eq!(executions(&mut desk), [(first, 1)]);
    }
}

#[test]
fn hidden_quantity_trades_after_all_that_is_shown() {
    let mut desk = Desk::new();
    desk.rest(NewOrderSingleShort { max_show: 10.into(), ..short(1, BUY, 100, 990) });
    desk.rest(short(2, BUY, 20, 990));
    desk.outside("sell 15 990");
    assert_eq!(executions(&mut desk), [(1, 10), (2, 5)]);
    desk.outside("sell 50 990");
    assert_eq!(executions(&mut desk), [(2, 15), (1, 35)], "a new slice joins the back of the queue");
}

#[test]
fn executions_are_fragmented_with_the_final_state_in_each() {
    let mut desk = Desk::with(builder().fills_per_message(2), Interface::V2_4, LF);
    (1001..=1003).for_each(|price| desk.outside(&format!("sell 1 {price}")));
    let first = desk.ask::<ImmediateExecutionResponse>(short(1, BUY, 3, 1003));
    let second = desk.next::<ImmediateExecutionResponse>();
    let facts = |part: &Got<ImmediateExecutionResponse>| {
        (part.last_fragment.raw(), part.fills().len(), part.cum_qty.raw(), row!(part))
    };
    assert_eq!([facts(&first), facts(&second)], [(0, 2, 3, ('2', 'F', 101)), (1, 1, 3, ('2', 'F', 101))]);
    assert!(first.appl_msg_id.raw() < second.appl_msg_id.raw());
}

#[test]
fn a_passive_stpc_flag_cancels_the_resting_order_and_carries_on() {
    let mut desk = Desk::new();
    desk.rest(short(1, SELL, 5, 1001));
    desk.outside("sell 5 1002");
    assert_eq!(desk.ask::<ImmediateExecutionResponse>(short(2, BUY, 5, 1002)).fills(), [(5, 1002)]);
    let cancelled = desk.next::<ExtendedOrderInformation>();
    assert_eq!((cancelled.cl_ord_id.raw(), row!(cancelled)), (1, ('4', '4', 246)));
}

#[test]
fn an_active_stpc_flag_trades_at_that_price_only_and_gives_way() {
    let mut desk = Desk::new();
    desk.rest(short(1, SELL, 5, 1001));
    ["sell 2 1001", "sell 5 1002"].iter().for_each(|terms| desk.outside(terms));
    let report =
        desk.ask::<ImmediateExecutionResponse>(NewOrderSingleShort { stpc_flag: 1.into(), ..short(2, BUY, 9, 1002) });
    assert_eq!((row!(report), report.fills(), desk.open(LF)), (('4', 'F', 246), vec![(2, 1001)], vec![1]));
}

#[test]
fn two_clients_of_one_session_trade_with_each_other() {
    let mut desk = Desk::new();
    desk.rest(short(1, SELL, 5, 1001));
    desk.send(NewOrderSingleShort { client_code: OTHER_CLIENT, ..short(2, BUY, 5, 1001) });
    assert_eq!((desk.templates(), desk.exchange.trades().len(), desk.position()), (vec![10103, 10104], 2, 0));
}

fn busy_market(seed: u64) -> Desk {
    let mut desk = Desk::with(builder().seed(seed).liquidity(Liquidity::new([sample::ASTER])), Interface::V2_4, LF);
    desk.rest(short(1, BUY, 1_000, 1000));
    (0..300).for_each(|_| desk.wait_ms(10));
    desk
}

#[test]
fn background_liquidity_starts_round_the_close() {
    let desk = Desk::idle(builder().liquidity(Liquidity::new([sample::ASTER])), Interface::V2_4);
    let best = [Side::Buy, Side::Sell].map(|side| desk.exchange.best_price(sample::ASTER, side));
    assert_eq!(best, [Some(Price::paise(99_995)), Some(Price::paise(100_005))]);
    let error = builder().liquidity(Liquidity::new([sample::UNBANDED])).build(START_NS).unwrap_err();
    assert!(error.to_string().contains("no closing price"));
}

#[test]
fn background_takers_fill_orders_and_a_seed_repeats_byte_for_byte() {
    let [mut first, mut again, mut other] = [7, 7, 8].map(busy_market);
    assert!(first.position() > 0);
    assert_eq!(first.wire().inbox, again.wire().inbox);
    assert_ne!(first.wire().inbox, other.wire().inbox);
}

#[test]
#[ignore = "a million orders, to time by hand"]
fn a_million_orders_rest_and_trade() {
    let mut desk = Desk::with(builder(), Interface::V2_3, LF);
    desk.act("throttle 10 0 0");
    for id in 0..1_000_000 {
        let (side, client_code) = if id < 500_000 { (BUY, CLIENT) } else { (SELL, OTHER_CLIENT) };
        desk.send(NewOrderSingleShort {
            client_code,
            ..short(id, side, 1, if side == BUY { 950 + id as i32 % 50 } else { 900 })
        });
        desk.wire().inbox.clear();
    }
    assert_eq!((desk.exchange.trades().len(), desk.open(LF).len(), desk.exchange.violation_count()), (1_000_000, 0, 0));
}

#[test]
fn background_orders_keep_their_places_until_the_price_leaves_them_and_stand_still_in_a_halt() {
    let mut desk = Desk::idle(builder().liquidity(Liquidity::new([sample::ASTER])), Interface::V2_4);
    let orders = |desk: &Desk| {
        let book = desk.exchange.book(sample::ASTER).unwrap();
        Vec::from_iter(book.bids.into_iter().chain(book.offers).flat_map(|level| level.orders))
    };
    for _ in 0..50 {
        let before = orders(&desk);
        desk.wait_ms(10);
        // A move takes one order from each side, and a taker may have a third.
        let after = orders(&desk);
        assert!(before.iter().filter(|order| !after.contains(order)).count() <= 3, "{before:?} became {after:?}");
    }
    desk.act("halt 101 none");
    let halted = orders(&desk);
    (0..50).for_each(|_| desk.wait_ms(10));
    assert!(halted.len() >= 9 && orders(&desk) == halted);
}
