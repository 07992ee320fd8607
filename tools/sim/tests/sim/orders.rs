//! Entering, replacing and cancelling limit orders.

use boltline_market::{Price, sample};
use boltline_sim::RequestKind;
use boltline_wire::msg::*;
use boltline_wire::{Interface, U64};

use crate::desk::*;
use crate::requests::*;

fn cancel_2_3(cl_ord_id: u64, activity_time: U64) -> CancelOrderSingle {
    let CancelOrderSingleV24 { orig_cl_ord_id, simple_security_id, message_tag, .. } = cancel(cl_ord_id);
    CancelOrderSingle { orig_cl_ord_id, simple_security_id, message_tag, activity_time, ..CancelOrderSingle::EMPTY }
}

#[test]
fn lean_and_standard_orders_have_their_own_responses() {
    let mut desk = Desk::new();
    let added = desk.ask::<NewOrderResponseLean>(short(1, BUY, 10, 990));
    assert_eq!(row!(added), ('0', '0', 101));
    let replaced = desk.ask::<ReplaceOrderResponseLean>(replace_short(1, added.activity_time, BUY, 8, 991));
    assert_eq!((row!(replaced), replaced.leaves_qty.raw(), replaced.order_id), (('0', '5', 102), 8, added.order_id));
    let cancelled = desk.ask::<CancelOrderResponseLean>(cancel(1));
    assert_eq!((row!(cancelled), cancelled.cxl_qty.raw()), (('4', '4', 103), 8));

    let time = desk.rest_long(long(2, BUY, 10, 990));
    desk.ask::<ReplaceOrderResponseStandard>(replace_long(2, time, BUY, 8, 991));
    desk.ask::<CancelOrderResponseStandard>(cancel(2));
    assert_eq!(desk.refused(cancel(2)), (10_000, false));
    assert_eq!(desk.exchange.violations(), []);
}

#[test]
fn the_masters_terms_are_enforced() {
    let mut desk = Desk::new();
    let order = short(1, BUY, 100, 1000);
    let of = |instrument, qty, price| NewOrderSingleShort {
        simple_security_id: simple_id(instrument),
        ..short(1, BUY, qty, price)
    };
    assert_eq!(desk.refused(short(1, BUY, 1, 1101)), (10_001, true));
    for wrong in [
        NewOrderSingleShort { price: Price::paise(100_001).raw().into(), ..order },
        short(1, BUY, 0, 1000),
        of(sample::LOTS_OF_100, 150, 80),
        of(sample::SUSPENDED, 1, 4),
        of(sample::INDEX_FUTURE, 20, 50_000),
    ] {
        assert_eq!(desk.refused(wrong), (210, true));
    }
    assert_eq!(desk.refused(of(sample::UNBANDED, 1, 0)), (10_001, true));
    assert_eq!(desk.refused(NewOrderSingle { market_segment_id: 102.into(), ..long(1, BUY, 1, 1000) }), (210, true));
    assert_eq!(desk.refused(NewOrderSingle { appl_seq_indicator: 0.into(), ..long(1, BUY, 1, 1000) }), (210, true));
    assert_eq!(desk.exchange.booked_orders().len(), 0);
}

#[test]
fn a_live_cl_ord_id_cannot_be_used_again_except_by_an_ioc_order() {
    let mut desk = Desk::new();
    desk.rest(short(1, BUY, 1, 990));
    assert_eq!(desk.refused(short(1, BUY, 1, 990)), (10_002, true));
    let ioc =
        desk.ask::<NewOrderResponseLean>(NewOrderSingleShort { time_in_force: IOC.into(), ..short(1, BUY, 1, 990) });
    assert_eq!((row!(ioc), desk.open(LF)), (('4', '4', 105), vec![1]));
}

#[test]
fn activity_time_moves_with_a_replace_but_not_with_a_book_execution() {
    let mut desk = Desk::with(builder(), Interface::V2_3, LF);
    let first = desk.rest(short(1, BUY, 10, 990));
    desk.outside("sell 1 990");
    assert_eq!(desk.next::<BookOrderExecution>().activity_time, first);
    let second = desk.ask::<ReplaceOrderResponseLean>(replace_short(1, first, BUY, 9, 990)).activity_time;
    assert_eq!(desk.refused(replace_short(1, first, BUY, 8, 990)), (10_006, true));
    assert_eq!(desk.refused(cancel_2_3(1, first)), (10_006, true));
    assert_eq!(desk.refused(cancel_2_3(1, U64::NONE)), (10_006, true));
    desk.ask::<CancelOrderResponseLean>(cancel_2_3(1, second));
}

#[test]
fn after_reject_104_a_cancel_needs_no_activity_time() {
    let mut desk = Desk::with(builder(), Interface::V2_3, LF);
    desk.act("unknown-result 10 processed");
    desk.act("unknown-result 10 lost");
    assert_eq!(desk.refused(short(1, BUY, 1, 990)), (104, false));
    assert_eq!(desk.refused(short(2, BUY, 1, 990)), (104, false));
    assert_eq!((desk.open(LF), desk.templates()), (vec![1], vec![]));
    desk.ask::<CancelOrderResponseLean>(cancel_2_3(1, U64::NONE));
    assert_eq!(desk.refused(cancel_2_3(2, U64::NONE)), (10_000, false));
}

#[test]
fn a_replace_down_to_the_filled_quantity_cancels() {
    let mut desk = Desk::new();
    let time = desk.rest(short(1, BUY, 10, 990));
    desk.outside("sell 4 990");
    desk.templates();
    let report = desk.ask::<ReplaceOrderResponseLean>(replace_short(1, time, BUY, 4, 990));
    assert_eq!((row!(report), report.cum_qty.raw(), report.cxl_qty.raw()), (('4', '4', 102), 4, 6));
}

#[test]
fn a_replace_keeps_layout_side_and_persistence() {
    let mut desk = Desk::new();
    let (lean, standard) = (desk.rest(short(1, BUY, 1, 990)), desk.rest_long(long(2, BUY, 1, 990)));
    assert_eq!(desk.refused(replace_long(1, lean, BUY, 2, 990)), (210, true));
    assert_eq!(desk.refused(replace_short(1, lean, SELL, 2, 990)), (210, true));
    assert_eq!(
        desk.refused(ReplaceOrderSingleShort { cl_ord_id: U64::NONE, ..replace_short(1, lean, BUY, 2, 990) }),
        (210, true)
    );
    assert_eq!(
        desk.refused(ReplaceOrderSingle { exec_inst: 2.into(), ..replace_long(2, standard, BUY, 2, 990) }),
        (210, true)
    );
}

#[test]
fn cl_ord_ids_may_be_chained() {
    let mut desk = Desk::new();
    let time = desk.rest(short(1, BUY, 1, 990));
    let report: Got<ReplaceOrderResponseLean> =
        desk.ask(ReplaceOrderSingleShort { cl_ord_id: 2.into(), ..replace_short(1, time, BUY, 2, 990) });
    assert_eq!((report.cl_ord_id.raw(), report.orig_cl_ord_id.raw()), (2, 1));
    assert_eq!(desk.refused(cancel(1)), (10_000, false));
    desk.ask::<CancelOrderResponseLean>(cancel(2));
}

#[test]
fn another_session_may_change_standard_orders_and_the_owner_is_told() {
    let mut desk = Desk::new();
    let time = desk.rest_long(long(1, BUY, 1, 990));
    desk.rest(short(2, BUY, 1, 990));
    let owner = desk.switch_to_new(LF2);
    let target_party_id_session_id = LF.into();
    let replace = ReplaceOrderSingle { target_party_id_session_id, ..replace_long(1, time, BUY, 2, 990) };
    assert_eq!(desk.ask::<ReplaceOrderResponseStandard>(replace).appl_msg_id.get(), None);
    desk.ask::<CancelOrderResponseStandard>(CancelOrderSingleV24 { target_party_id_session_id, ..cancel(1) });
    assert_eq!(desk.refused(CancelOrderSingleV24 { target_party_id_session_id, ..cancel(2) }), (210, true));
    desk.current = owner;
    assert_eq!(row!(desk.next::<ExtendedOrderInformation>()), ('0', 'D', 102));
    assert_eq!(row!(desk.next::<CancelOrderNotification>()), ('4', '4', 103));
}

#[test]
fn a_cancel_in_a_freeze_is_pending_until_the_thaw() {
    let mut desk = Desk::new();
    desk.rest(short(1, BUY, 5, 990));
    desk.act("freeze 990001 on");
    assert_eq!(desk.refused(short(2, BUY, 1, 990)), (102, false));
    assert_eq!(row!(desk.ask::<CancelOrderResponseLean>(cancel(1))), ('6', '6', 197));
    assert!(desk.exchange.open_orders(LF)[0].pending_cancel);
    desk.act("freeze 990001 off");
    assert_eq!((row!(desk.next::<CancelOrderNotification>()), desk.open(LF)), (('4', '4', 199), vec![]));
}

#[test]
fn under_2_4_an_order_confirmation_comes_before_each_answer() {
    let mut desk = Desk::with(with_defaults(), Interface::V2_4, LF);
    let confirmation = desk.ask::<OrderConfirmation>(short(1, BUY, 1, 990));
    let response = desk.next::<NewOrderResponseLean>();
    assert_eq!((confirmation.cl_ord_id.get(), confirmation.msg_seq_num), (Some(1), response.msg_seq_num));

    for answer in [CancelOrderResponseLean::ID, Reject::ID] {
        assert_ne!(desk.ask::<OrderConfirmation>(cancel(1)).primary_order_id, confirmation.primary_order_id);
        assert_eq!(desk.templates(), [answer]);
    }
    desk.send(SessionListInquire::EMPTY);
    assert_eq!(desk.templates(), [SessionListInquireResponse::ID]);
}

#[test]
fn under_2_3_order_confirmations_come_only_if_asked_for() {
    let (confirmation, answer) = (OrderConfirmation::ID, NewOrderResponseLean::ID);
    for (builder, expected) in
        [(with_defaults(), &[answer][..]), (with_defaults().order_confirmations(true), &[confirmation, answer])]
    {
        let mut desk = Desk::with(builder, Interface::V2_3, LF);
        desk.send(short(1, BUY, 1, 990));
        assert_eq!(desk.templates(), expected);
    }
}

#[test]
fn open_orders_and_records_are_bounded() {
    let mut desk = Desk::with(builder().max_open_orders(3).history_limit(2).log_requests(true), Interface::V2_4, LF);
    (1..=3).for_each(|id| _ = desk.rest(short(id, BUY, 1, 990)));
    assert_eq!(desk.refused(short(4, BUY, 1, 990)), (10_005, false));
    desk.ask::<CancelOrderResponseLean>(cancel(1));
    assert_eq!(desk.exchange.booked_orders().map(|order| order.cl_ord_id).collect::<Vec<_>>(), [Some(2), Some(3)]);
    let log: Vec<_> =
        desk.exchange.take_requests().iter().map(|request| (request.kind, request.order.cl_ord_id)).collect();
    assert_eq!(log, [(RequestKind::New, Some(3)), (RequestKind::Cancel, Some(1))]);
}
