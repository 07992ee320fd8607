//! Faults, and their words.

use boltline_sim::{Action, Gateway};
use boltline_wire::Interface;
use boltline_wire::msg::*;

use crate::desk::*;
use crate::requests::*;

#[test]
fn words_are_read_in_any_case_and_spacing() {
    assert_eq!(" RESET\t3  Lose-Tail\r\n".parse(), Ok(Action::Reset { partition: 3, lose_tail: true }));
    assert_eq!("drop 600100001".parse(), Ok(Action::Drop { session: 600_100_001 }));
}

#[test]
fn a_misspelt_action_says_how_to_write_it() {
    let error = |words: &str| words.parse::<Action>().unwrap_err().to_string();
    assert_eq!(error("drop"), "a word is missing; write: drop SESSION");
    assert_eq!(error("drop 1 2"), "\"2\" is not expected; write: drop SESSION");
    assert_eq!(error("hold 1 maybe"), "\"maybe\" is not one of the choices; write: hold SESSION on|off");
    assert_eq!(error("\u{1b}[2J"), "\"\\u{1b}[2J\" is not an action");
    assert!(!error("collateral \u{1b}[2J 5").contains('\u{1b}'));
}

#[test]
fn the_manual_page_lists_every_action() {
    let page = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../../docs/simulator.md")).unwrap();
    for usage in Action::help().lines().step_by(2) {
        assert!(page.contains(&format!("`{}`", usage.trim().replace('|', "\\|"))), "{usage}");
    }
}

#[test]
fn an_action_on_what_does_not_exist_is_an_error() {
    let mut desk = Desk::new();
    for words in [
        "drop 99",
        "drop 20",
        "reset 9",
        "halt 7 all",
        "resume 101",
        "freeze 5 on",
        "cancel 1",
        "fill 1",
        "unlock trader 9",
    ] {
        assert!(desk.try_act(words).is_err(), "{words}");
    }
    assert_eq!(desk.try_act("outside 990001 buy 1 5").unwrap_err().to_string(), "the price is outside the band");
}

#[test]
fn a_silent_gateway_still_processes() {
    let mut desk = Desk::new();
    desk.act("silence 10");
    desk.send(short(1, BUY, 1, 990));
    desk.wait_ms(60_000);
    assert_eq!((desk.templates(), desk.wire().closed, desk.open(LF)), (vec![], false, vec![1]));
}

#[test]
fn a_gateway_that_stopped_reading_catches_up() {
    let mut desk = Desk::new();
    desk.act("reading 10 off");
    desk.send(short(1, BUY, 1, 990));
    assert_eq!((desk.exchange.is_reading(desk.current), desk.open(LF)), (false, vec![]));
    desk.act("reading 10 on");
    assert_eq!(desk.templates(), [10102]);
}

#[test]
fn a_held_cancel_can_lose_to_a_fill() {
    let mut desk = Desk::new();
    let order_id = desk.ask::<NewOrderResponseLean>(short(1, BUY, 5, 990)).order_id.raw();
    desk.act("hold 10 on");
    desk.send(cancel(1));
    assert_eq!(desk.exchange.held_requests(LF), 1);
    assert!(desk.try_act(&format!("fill {order_id} 6")).is_err());
    desk.act(&format!("fill {order_id}"));
    desk.act("hold 10 off");
    assert_eq!((desk.templates(), desk.position()), (vec![10104, 10010], 5));
}

#[test]
fn held_requests_reach_the_book_before_the_sessions_loss_does() {
    let mut desk = Desk::new();
    desk.act("hold 10 on");
    desk.send(short(1, BUY, 1, 990));
    desk.send(long(2, BUY, 1, 990));
    desk.act("drop 10");
    assert_eq!((desk.templates(), desk.open(LF), desk.exchange.booked_orders().len()), (vec![], vec![2], 2));
}

#[test]
fn a_planned_reject_waits_for_its_template() {
    let mut desk = Desk::idle(builder(), Interface::V2_3);
    desk.act("reject 10 200 10020");
    desk.act("reject 10 10008");
    assert_eq!(desk.refused(gateway_request(LF, Interface::V2_3)), (200, false));
    desk.log_on(LF);
    assert_eq!(desk.refused(short(1, BUY, 1, 990)), (10_008, false));
    desk.rest(short(1, BUY, 1, 990));
}

#[test]
fn the_exchange_can_cancel_for_any_reason() {
    let mut desk = Desk::new();
    desk.outside("sell 1 1000");
    desk.act("cancel-next 10 247");
    assert_eq!(row!(desk.ask::<ImmediateExecutionResponse>(short(1, BUY, 2, 1000))), ('4', 'F', 247));
    let [first, second] = [2, 3].map(|id| desk.ask::<NewOrderResponseLean>(short(id, BUY, 1, 990)).order_id.raw());
    desk.act(&format!("cancel {first}"));
    assert_eq!(desk.next::<CancelOrderNotification>().party_id_entering_firm.raw(), 2);
    desk.act(&format!("cancel {second} 236"));
    assert_eq!(row!(desk.next::<ExtendedOrderInformation>()), ('4', '4', 236));
}

#[test]
fn subscriptions_can_be_refused_and_a_gap_fill_names_its_own() {
    let mut desk = Desk::new();
    desk.act("refuse-subscriptions 10 on");
    assert_eq!(desk.refused(subscribe(1, Some(LF))), (99, false));
    desk.act("refuse-subscriptions 10 off");
    let subscription = desk.ask::<SubscribeResponse>(subscribe(1, Some(LF))).appl_sub_id;
    desk.act("gap-fill 10");
    assert_eq!(desk.next::<GapFill>().ref_appl_sub_id, subscription);
}

#[test]
fn a_gateway_that_is_down_refuses_and_the_other_does_not() {
    let mut desk = Desk::new();
    desk.act("gateway connection1 down");
    assert_eq!(desk.exchange.open(Gateway::PrimaryConnection, desk.now_ns), None);
    assert!(desk.exchange.open(Gateway::SecondaryConnection, desk.now_ns).is_some());
    assert!(desk.exchange.is_logged_on(LF));
}

#[test]
fn connections_and_unread_output_are_bounded() {
    let mut desk = Desk::with(builder().page_size(10_000), Interface::V2_3, LF);
    (0..500).for_each(|id| _ = desk.rest_long(long(id, BUY, 1, 990)));
    let request = zerocopy::IntoBytes::as_bytes(&session_data(boltline_wire::Data::NONE)).to_vec();
    let flood: Vec<_> = (0..400).flat_map(|_| desk.wire().seal(&request)).collect();
    desk.exchange.receive(desk.current, &flood, desk.now_ns);
    assert!(!desk.exchange.is_logged_on(LF));
    assert_eq!(desk.exchange.counts(LF).throttle_rejects, 0);
    assert!((0..2_048).any(|_| desk.exchange.open(Gateway::Primary, desk.now_ns).is_none()));
}
