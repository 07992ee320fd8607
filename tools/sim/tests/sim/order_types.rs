//! The order types of manual 4.5.1, against the table in 4.5.12.

use boltline_wire::I64;
use boltline_wire::msg::*;

use crate::desk::*;
use crate::requests::*;

/// Protected by 1%.
fn market(cl_ord_id: u64, side: u8, qty: i32) -> NewOrderSingle {
    NewOrderSingle {
        ord_type: 5.into(),
        price: I64::NONE,
        max_price_percentage: rupees(1),
        ..long(cl_ord_id, side, qty, 0)
    }
}

fn stop_limit(cl_ord_id: u64, side: u8, stop: i32, limit: i32) -> NewOrderSingle {
    NewOrderSingle { ord_type: 4.into(), stop_px: rupees(stop), ..long(cl_ord_id, side, 5, limit) }
}

#[test]
fn a_market_order_stops_at_its_protection_and_rests_at_its_last_price() {
    let mut desk = Desk::new();
    ["sell 1 1000", "sell 1 1010", "sell 1 1011"].iter().for_each(|terms| desk.outside(terms));
    let report = desk.ask::<ImmediateExecutionResponse>(market(1, BUY, 5));
    assert_eq!(
        (row!(report), report.fills(), report.price),
        (('1', 'F', 135), vec![(1, 1000), (1, 1010)], rupees(1010))
    );
    assert_eq!(row!(desk.ask::<ImmediateExecutionResponse>(market(2, BUY, 1))), ('2', 'F', 101));
}

#[test]
fn a_market_order_in_an_empty_book_rests_at_the_reference_price_if_there_is_one() {
    let mut desk = Desk::new();
    let report = desk.ask::<NewOrderResponseStandard>(market(1, BUY, 5));
    assert_eq!((row!(report), report.price_mk_to_limit_px), (('0', '5', 135), rupees(1000)));
    let no_close =
        NewOrderSingle { simple_security_id: simple_id(boltline_market::sample::UNBANDED), ..market(2, BUY, 5) };
    assert_eq!(row!(desk.ask::<NewOrderResponseStandard>(no_close)), ('4', '4', 265));
    assert_eq!(desk.refused(NewOrderSingle { max_price_percentage: I64::NONE, ..market(3, BUY, 5) }), (210, true));
}

#[test]
fn a_market_order_that_displaced_its_own_never_crosses_the_book() {
    let mut desk = Desk::new();
    desk.rest(short(1, SELL, 1, 950));
    desk.outside("sell 1 990");
    assert_eq!(row!(desk.ask::<NewOrderResponseStandard>(market(2, BUY, 5))), ('4', '4', 265));
}

#[test]
fn a_stop_order_is_out_of_the_book_until_the_last_price_reaches_it() {
    let mut desk = Desk::new();
    desk.rest_long(stop_limit(1, BUY, 1005, 1006));
    desk.trade_at(1004);
    assert_eq!(desk.templates(), [0_u16; 0]);
    desk.trade_at(1005);
    let report = desk.next::<ExtendedOrderInformation>();
    assert_eq!((row!(report), report.triggered.raw(), report.ord_type.raw()), (('0', 'L', 172), 1, 2));
    assert_eq!(row!(desk.ask::<NewOrderResponseStandard>(stop_limit(2, BUY, 1005, 1000))), ('0', 'L', 101));
}

#[test]
fn one_stop_can_trigger_the_next() {
    let mut desk = Desk::new();
    ["buy 5 990", "buy 5 980"].iter().for_each(|terms| desk.outside(terms));
    for (id, stop) in [(1, 990), (2, 995)] {
        desk.rest_long(NewOrderSingle { ord_type: 3.into(), stop_px: rupees(stop), ..market(id, SELL, 5) });
    }
    desk.trade_at(995);
    for (id, price) in [(2, 990), (1, 980)] {
        let report = desk.next::<BookOrderExecution>();
        assert_eq!((report.cl_ord_id.raw(), row!(report), report.fills()), (id, ('2', 'F', 172), vec![(5, price)]));
    }
}

#[test]
fn an_oco_order_trades_at_its_limit_or_at_market_once_triggered() {
    let mut desk = Desk::new();
    desk.rest_long(NewOrderSingle { stop_px: rupees(1005), ..long(1, BUY, 5, 990) });
    desk.outside("sell 2 990");
    assert_eq!(row!(desk.next::<BookOrderExecution>()), ('1', 'F', 108));
    desk.outside("sell 9 1008");
    desk.trade_at(1005);
    let report = desk.next::<BookOrderExecution>();
    assert_eq!((row!(report), report.fills(), report.triggered.raw()), (('2', 'F', 164), vec![(3, 1008)], 2));
}

#[test]
fn book_or_cancel_never_takes() {
    let mut desk = Desk::new();
    desk.outside("sell 1 1000");
    let order = |id, price| NewOrderSingle { exec_inst: 5.into(), ..long(id, BUY, 5, price) };
    assert_eq!(row!(desk.ask::<NewOrderResponseStandard>(order(1, 1000))), ('4', '4', 212));
    assert_eq!(row!(desk.ask::<NewOrderResponseStandard>(order(2, 999))), ('0', '0', 101));
    assert_eq!(desk.position(), 0);
}

#[test]
fn a_block_deal_meets_only_its_mirror_and_times_out() {
    let mut desk = Desk::new();
    let block = |id, side, qty| NewOrderSingle { ord_type: 6.into(), ..long(id, side, qty, 1000) };
    desk.outside("sell 500 1000");
    desk.rest_long(block(1, BUY, 500));
    desk.rest_long(NewOrderSingle { client_code: OTHER_CLIENT, ..block(2, SELL, 400) });
    desk.send(NewOrderSingle { client_code: OTHER_CLIENT, ..block(3, SELL, 500) });
    assert_eq!((desk.templates(), desk.open(LF)), (vec![10103, 10104], vec![2]));
    desk.wait_ms(90_000);
    desk.next::<HeartbeatNotification>();
    assert_eq!(row!(desk.next::<ExtendedOrderInformation>()), ('4', '4', 235));
}

#[test]
fn a_type_changes_only_as_the_manual_permits() {
    let mut desk = Desk::new();
    let (limit, stop) = (desk.rest_long(long(1, BUY, 5, 990)), desk.rest_long(stop_limit(2, BUY, 1005, 1006)));
    let to_stop = |id, time| ReplaceOrderSingle {
        ord_type: 4.into(),
        stop_px: rupees(1005),
        ..replace_long(id, time, BUY, 5, 990)
    };
    assert_eq!(desk.refused(to_stop(1, limit)), (210, true));
    let to_market = ReplaceOrderSingle {
        ord_type: 5.into(),
        price: I64::NONE,
        max_price_percentage: rupees(1),
        ..replace_long(1, limit, BUY, 5, 0)
    };
    assert_eq!(row!(desk.ask::<ReplaceOrderResponseStandard>(to_market)), ('0', '5', 135));
    desk.trade_at(1005);
    desk.templates();
    assert_eq!(desk.refused(to_stop(2, stop)), (210, false), "the replace may have crossed the trigger");
}

#[test]
fn recall_and_early_return_need_the_position_that_they_undo() {
    let mut desk = Desk::new();
    desk.outside("buy 5 1000");
    desk.ask::<ImmediateExecutionResponse>(short(1, SELL, 5, 1000));
    assert_eq!(desk.refused(short(2, 4, 1, 1000)), (210, false));
    assert_eq!(desk.refused(short(2, 3, 6, 1000)), (210, false));
    let recall = NewOrderSingle { rollover_flag: 1.into(), ..long(2, 3, 5, 1000) };
    assert_eq!(desk.ask::<NewOrderResponseStandard>(recall).rollover_flag.raw(), 1);
    desk.outside("sell 5 1000");
    assert_eq!((desk.next::<BookOrderExecution>().side.raw(), desk.position()), (3, 0));
}
