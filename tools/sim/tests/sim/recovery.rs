//! Retransmission, broadcasts, trades and market resets.

use boltline_wire::msg::*;
use boltline_wire::{Data, Interface};

use crate::desk::*;
use crate::requests::*;

/// The last ApplMsgID of partition 1.
fn cursor(desk: &mut Desk) -> Data<16> {
    let last = desk.ask::<RetransmitOrderEventResponse>(session_data(Data::NONE)).ref_appl_last_msg_id;
    desk.templates();
    last
}

/// Subscribed to its trades, with order 1 resting.
fn subscribed() -> Desk {
    let mut desk = Desk::new();
    desk.ask::<SubscribeResponse>(subscribe(1, Some(LF)));
    desk.rest_long(long(1, BUY, 10, 990));
    desk
}

#[test]
fn the_day_begins_with_start_of_service_and_an_end_of_restatement_for_each_product() {
    for (session, events) in [(LF, &[101, 103, 103][..]), (HF, &[101])] {
        let mut desk = Desk::with(builder(), Interface::V2_4, session);
        desk.ask::<RetransmitOrderEventResponse>(session_data(Data::NONE));
        let got = desk.wire().inbox.drain(..).map(|event| Got::<TradingSessionEvent>::new(event).trad_ses_event.raw());
        assert_eq!(got.collect::<Vec<_>>(), events);
    }
}

#[test]
fn all_of_a_standard_order_is_recoverable_but_only_a_lean_orders_executions() {
    let mut desk = Desk::new();
    let start = cursor(&mut desk);
    desk.rest(short(1, BUY, 2, 990));
    desk.outside("sell 1 990");
    desk.send(cancel(1));
    desk.outside("sell 1 1000");
    desk.send(short(2, BUY, 1, 1000));
    desk.send(long(3, BUY, 1, 990));
    desk.send(cancel(3));
    assert_eq!(desk.templates(), [10104, 10111, 10103, 10101, 10110]);

    assert_eq!(desk.ask::<RetransmitOrderEventResponse>(session_data(start)).appl_total_message_count.raw(), 4);
    let execution = desk.next::<BookOrderExecution>();
    assert_eq!((execution.appl_resend_flag.raw(), execution.trd_reg_ts_time_out.get()), (1, None));
    assert_eq!(desk.next::<ExtendedOrderInformation>().fills(), [(1, 1000)]);
    assert_eq!(row!(desk.next::<ExtendedOrderInformation>()), ('0', '0', 101));
    assert_eq!(row!(desk.next::<CancelOrderNotification>()), ('4', '4', 103));
}

#[test]
fn an_answer_lost_to_reject_104_is_still_retransmitted() {
    let mut desk = Desk::new();
    let start = cursor(&mut desk);
    desk.outside("sell 1 1000");
    desk.act("unknown-result 10 processed");
    desk.send(short(1, BUY, 1, 1000));
    desk.send(session_data(start));
    assert_eq!(desk.templates(), [10010, 10027, 10117]);
}

#[test]
fn retransmission_comes_in_pages() {
    let mut desk = Desk::with(builder().page_size(2), Interface::V2_4, LF);
    (1..=2).for_each(|id| _ = desk.rest_long(long(id, BUY, 1, 990)));
    let (mut after, mut pages) = (Data::NONE, Vec::new());
    loop {
        let page = desk.ask::<RetransmitOrderEventResponse>(session_data(after));
        pages.push(desk.templates().len());
        after = page.appl_end_msg_id;
        if after == page.ref_appl_last_msg_id {
            break;
        }
    }
    assert_eq!(pages, [2, 2, 1]);
    assert_eq!(desk.refused(RetransmitOrderEvent { partition_id: 9.into(), ..session_data(after) }), (5, true));
}

#[test]
fn a_trade_notification_matches_its_fill_and_each_scope_has_its_own_numbers() {
    let mut desk = subscribed();
    let first = desk.switch_to_new(LF2);
    desk.ask::<SubscribeResponse>(subscribe(1, None));
    assert_eq!(desk.refused(subscribe(1, None)), (210, true));
    desk.rest(short(1, BUY, 1, 991));
    desk.outside("sell 3 990");
    desk.next::<BookOrderExecution>();
    assert_eq!([(); 2].map(|()| desk.next::<TradeNotification>().appl_seq_num.raw()), [1, 2]);
    desk.current = first;
    let fill = desk.next::<BookOrderExecution>().group::<FillsGrp>()[0];
    let trade = desk.next::<TradeNotification>();
    assert_eq!((trade.appl_seq_num.raw(), trade.side_trade_id.raw()), (1, fill.fill_exec_id.raw() as u32));
    assert_eq!((trade.trd_match_id, trade.last_qty, trade.last_px), (fill.fill_match_id, fill.fill_qty, fill.fill_px));
}

#[test]
fn a_skipped_trade_leaves_a_gap_that_retransmission_fills() {
    let mut desk = subscribed();
    desk.act("skip-trades 10 1");
    (0..2).for_each(|_| desk.outside("sell 1 990"));
    assert_eq!(Got::<TradeNotification>::new(desk.wire().inbox.pop_back().unwrap()).appl_seq_num.raw(), 2);
    assert_eq!(desk.templates(), [10104, 10104]);
    let page = desk.ask::<RetransmitResponse>(Retransmit { appl_end_seq_num: 1.into(), ..broadcasts(1, Some(LF), 1) });
    assert_eq!((page.appl_end_seq_num.raw(), page.ref_appl_last_seq_num.raw()), (1, 2));
    let trade = desk.next::<TradeNotification>();
    assert_eq!((trade.appl_seq_num.raw(), trade.appl_resend_flag.raw(), trade.appl_sub_id.get()), (1, 1, None));
}

#[test]
fn withheld_trades_are_nowhere_until_released() {
    let mut desk = subscribed();
    desk.act("withhold-trades 10 on");
    desk.outside("sell 1 990");
    desk.send(broadcasts(1, Some(LF), 1));
    assert_eq!(desk.templates(), [10104, 10009]);
    desk.act("withhold-trades 10 off");
    assert_eq!(desk.templates(), [10500]);
}

#[test]
fn a_cancelled_trade_repeats_its_side_trade_id_and_leaves_the_position() {
    let mut desk = subscribed();
    desk.ask::<SubscribeResponse>(subscribe(0, Some(LF)));
    desk.outside("sell 3 990");
    desk.next::<BookOrderExecution>();
    let trade = desk.next::<TradeNotification>();
    let id = trade.side_trade_id.raw();
    desk.act(&format!("enhance-trade {id} rejected"));
    assert_eq!(desk.next::<TradeEnhancementNotification>().auto_accept_indicator.raw(), b'N');
    desk.act(&format!("cancel-trade {id}"));
    let undone = desk.next::<TradeNotification>();
    assert_eq!((undone.side_trade_id.raw(), undone.orig_trade_id, desk.position()), (id, trade.trade_id, 0));
    assert_ne!(undone.trade_id, trade.trade_id);
    assert!(desk.try_act(&format!("cancel-trade {id}")).is_err());
}

#[test]
fn a_reset_drops_what_is_not_persistent_and_restates_the_rest() {
    let mut desk = Desk::new();
    desk.ask::<SubscribeResponse>(subscribe(3, Some(1)));
    desk.templates();
    desk.rest_long(long(1, BUY, 10, 990));
    desk.rest(short(2, BUY, 10, 990));
    desk.act("reset 1");
    assert_eq!([(); 2].map(|()| desk.next::<ServiceAvailability>().matching_engine_status.raw()), [0, 1]);
    assert_eq!(desk.next::<TradingSessionEvent>().trad_ses_event.raw(), 102);
    assert_eq!(row!(desk.next::<ExtendedOrderInformation>()), ('0', 'D', 1));
    assert_eq!((desk.templates(), desk.open(LF)), (vec![10307, 10307], vec![1]));
}

#[test]
fn a_lost_tail_is_void_and_was_never_notified() {
    let mut desk = subscribed();
    desk.outside("sell 1 990");
    desk.templates();
    let persisted = cursor(&mut desk);
    desk.act("persistence 1 off");
    desk.outside("sell 9 990");
    let void = desk.next::<BookOrderExecution>().appl_msg_id;
    desk.rest_long(long(2, BUY, 1, 990));
    desk.act("reset 1 lose-tail");
    let last = desk.next::<TradingSessionEvent>().ref_appl_last_msg_id;
    assert!(persisted.raw() <= last.raw() && last.raw() < void.raw());
    assert_eq!(desk.next::<ExtendedOrderInformation>().leaves_qty.raw(), 9);
    assert_eq!((desk.templates(), desk.open(LF), desk.position()), (vec![10307, 10307], vec![1], 1));
    desk.send(session_data(persisted));
    assert_eq!(desk.templates(), [10027, 10307, 10117, 10307, 10307]);
}

#[test]
fn a_tail_that_is_kept_is_notified_late() {
    for ending in ["persistence 1 on", "reset 1"] {
        let mut desk = subscribed();
        desk.act("persistence 1 off");
        desk.outside("sell 1 990");
        assert_eq!(desk.templates(), [10104]);
        desk.act(ending);
        assert_eq!((desk.templates()[0], desk.position()), (10500, 1));
    }
}

#[test]
fn each_service_is_refused_while_it_is_down() {
    let mut desk = Desk::new();
    let subscription = desk.ask::<SubscribeResponse>(subscribe(3, None)).appl_sub_id;
    assert_eq!([(); 4].map(|()| desk.next::<ServiceAvailability>().last_fragment.raw()), [0, 0, 0, 1]);
    desk.act("service 1 matching down");
    assert_eq!(desk.next::<ServiceAvailability>().matching_engine_status.raw(), 0);
    desk.ask::<UnsubscribeResponse>(Unsubscribe { ref_appl_sub_id: subscription, ..Unsubscribe::EMPTY });
    desk.act("service 1 retransmission down");
    desk.act("service 1 trades down");
    assert_eq!(desk.refused(short(1, BUY, 1, 990)), (102, false));
    assert_eq!(desk.refused(session_data(Data::NONE)), (102, false));
    assert_eq!(desk.refused(broadcasts(1, Some(LF), 1)), (102, false));
    desk.ask::<RetransmitOrderEventResponse>(RetransmitOrderEvent {
        partition_id: 2.into(),
        ..session_data(Data::NONE)
    });
}

#[test]
fn service_ends_and_starts_again() {
    let mut desk = subscribed();
    desk.rest(NewOrderSingleShort { time_in_force: 7.into(), ..short(2, BUY, 1, 990) });
    desk.rest(short(3, BUY, 1, 990));
    desk.act("end-of-session 1");
    assert_eq!((row!(desk.next::<ExtendedOrderInformation>()), desk.open(LF)), (('4', '4', 232), vec![1, 3]));
    desk.act("end-of-service 1");
    assert_eq!((desk.templates(), desk.open(LF)), (vec![10307, 10501], vec![1]));
    assert_eq!(desk.refused(short(4, BUY, 1, 990)), (103, false));
    desk.act("start-of-service 1");
    assert_eq!(desk.templates(), [10307, 10117, 10307, 10307]);
    desk.rest(short(4, BUY, 1, 990));
}

#[test]
fn a_listener_sees_standard_orders_only() {
    let mut desk = Desk::with(builder(), Interface::V2_4, LF2);
    let subscription = desk.ask::<SubscribeResponse>(subscribe(5, Some(LF))).appl_sub_id;
    let listener = desk.switch_to_new(LF);
    desk.rest(short(1, BUY, 1, 990));
    desk.rest_long(long(2, BUY, 1, 990));
    desk.outside("sell 2 990");
    desk.current = listener;
    for expected in [('0', '0', 101), ('2', 'F', 108)] {
        let copy = desk.next::<ExtendedOrderInformation>();
        assert_eq!((row!(copy), copy.appl_id.raw(), copy.appl_sub_id), (expected, 5, subscription));
    }
    desk.send(RetransmitOrderEvent {
        ref_appl_id: 5.into(),
        subscription_scope: LF.into(),
        ..session_data(Data::NONE)
    });
    assert_eq!(desk.templates(), [10027, 10307, 10307, 10307, 10117, 10117]);
}

#[test]
fn news_needs_a_subscription_and_can_be_fetched_later() {
    let mut desk = Desk::new();
    desk.act("news Trading hours are extended");
    desk.ask::<SubscribeResponse>(subscribe(2, Some(1)));
    desk.act("news And again");
    assert_eq!(desk.next::<News>().appl_seq_num.raw(), 2);
    desk.ask::<RetransmitResponse>(broadcasts(2, Some(1), 1));
    assert_eq!(desk.next::<News>().headline.as_bytes(), b"Trading hours are extended");
}

#[test]
fn news_and_risk_control_are_retransmitted_from_partition_0_alone() {
    let mut desk = Desk::new();
    for (appl_id, scope) in [(2, Some(1)), (6, None)] {
        desk.ask::<RetransmitResponse>(broadcasts(appl_id, scope, 1));
        assert_eq!(desk.refused(Retransmit { partition_id: 1.into(), ..broadcasts(appl_id, scope, 1) }), (5, true));
    }
}

#[test]
fn an_hf_session_has_news_only_under_2_4() {
    let mut desk = Desk::with(builder(), Interface::V2_4, HF);
    desk.ask::<SubscribeResponse>(subscribe(2, Some(1)));
    desk.act("news A strike is activated");
    assert_eq!(desk.templates(), [News::ID]);
    assert_eq!(Desk::with(builder(), Interface::V2_3, HF).refused(subscribe(2, Some(1))), (210, true));
}

#[test]
fn a_lost_message_is_a_gap_fill_live_and_in_every_retransmission() {
    let mut desk = Desk::new();
    let start = desk.ask::<RetransmitOrderEventResponse>(session_data(Data::NONE)).ref_appl_last_msg_id;
    desk.templates();
    desk.ask::<SubscribeResponse>(subscribe(1, Some(LF)));
    desk.rest(short(1, BUY, 10, 990));
    desk.act("lose-messages 10 4");
    desk.act("lose-messages 10 1");
    desk.outside("sell 1 990");
    desk.outside("sell 1 990");
    assert_eq!(desk.templates(), [GapFill::ID, GapFill::ID, BookOrderExecution::ID, TradeNotification::ID]);

    for _ in 0..2 {
        assert_eq!(desk.ask::<RetransmitOrderEventResponse>(session_data(start)).appl_total_message_count.raw(), 2);
        assert_eq!(desk.templates(), [GapFill::ID, BookOrderExecution::ID]);
        desk.ask::<RetransmitResponse>(broadcasts(1, Some(LF), 1));
        assert_eq!(desk.next::<GapFill>().ref_appl_id.raw(), 1);
        assert_eq!(desk.next::<TradeNotification>().appl_seq_num.raw(), 2);
    }
    assert!(desk.try_act("lose-messages 10 3").is_err());
}
