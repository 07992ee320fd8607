//! Modes, the kill switch, and the exchange's own restrictions.

use boltline_sim::Throttle;

use crate::support::*;

fn requests(desk: &Desk) -> u64 {
    desk.venue.inspect(|exchange| exchange.counts(SESSION).requests)
}

#[test]
fn a_kill_cancels_a_products_orders_in_one_message_and_its_quotes_in_another() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start();
        (1..=20)
            .for_each(|id| _ = desk.rests(if id % 2 == 0 { buy(id, 1, 990) } else { buy(id, 1, 990).persistent() }));
        let quotes = [Quote::new(BANYAN).bid(qty(1), rupees(240)).offer(qty(1), rupees(260))];
        desk.quote(MassQuote::new(21, &quotes)).unwrap();
        desk.wait_for(21, "quote_accepted");
        let before = requests(&desk);
        desk.control().kill().unwrap();
        desk.is_refused(0, buy(22, 1, 990), "halted");
        desk.wait_for_nth("cancelled", 20);
        desk.wait_for_nth("quote_cancelled", 2);
        desk.check();
        assert_eq!(requests(&desk) - before, 2);
    }
}

#[test]
fn a_restart_does_not_clear_the_kill_switch() {
    let mut desk = Setup::new().start();
    desk.control().kill().unwrap();
    desk.start_again();
    desk.is_refused(0, buy(1, 1, 990), "halted");
    desk.control().resume().unwrap();
    desk.start_again();
    desk.books(0, buy(1, 1, 990));
}

#[test]
fn a_kill_reaches_orders_and_replaces_in_flight() {
    for orders in [1, 3] {
        let mut desk = Setup::new().start();
        desk.rests(Order::buy(9, DEODAR, qty(1), rupees(490)));
        desk.act(&format!("hold {SESSION} on"));
        desk.replace(Replace::new(9, qty(2), rupees(490))).unwrap();
        (1..=orders).for_each(|id| desk.place(buy(id, 1, 990).persistent()).unwrap());
        desk.wait_at_exchange("the requests", |exchange| exchange.held_requests(SESSION) == 1 + orders as usize);
        desk.control().kill().unwrap();
        desk.act(&format!("hold {SESSION} off"));
        (1..=orders).for_each(|id| desk.expect(id, &["accepted", "cancelled:requested"]));
        desk.expect(9, &["accepted", "replaced", "cancelled:requested"]);
        desk.check();
    }
}

#[test]
fn a_kill_that_is_lifted_at_once_still_cancels_what_was_open_and_nothing_newer() {
    let mut desk = Setup::new().runtime(Runtime::Inline).start();
    (1..=2).for_each(|id| _ = desk.rests(buy(id, 1, 990)));
    desk.control().kill().unwrap();
    desk.control().resume().unwrap();
    desk.books(0, buy(3, 1, 990));
    desk.check();
    assert_eq!(desk.open_ids(0), [3]);
}

/// Places orders until the throttle refuses one, and returns how many rest.
fn fill_the_throttle(desk: &mut Desk) -> u64 {
    let refused = (1..).find(|&id| desk.answer_to(0, buy(id, 1, 990))["event"] != "accepted").unwrap();
    assert_eq!(desk.story(refused), ["refused:throttle"]);
    refused - 1
}

#[test]
fn the_throttle_is_not_full_when_the_cancels_are_needed() {
    let mut desk = Setup::new().session(session_with_slots(SESSION, 60)).start();
    let orders = fill_the_throttle(&mut desk);
    desk.cancel(1).unwrap();
    desk.wait_for(1, "cancelled");
    desk.control().kill().unwrap();
    desk.wait_for_nth("cancelled", orders as usize);
    desk.check();
}

#[test]
fn orders_are_not_queued_behind_a_full_throttle_to_go_out_stale_but_cancels_are() {
    let mut desk = Setup::new().session(session_with_slots(SESSION, 60)).start();
    let orders = fill_the_throttle(&mut desk);
    (1..=orders).for_each(|id| desk.cancel(id).unwrap());
    desk.wait_for_nth("cancelled", 6);
    desk.act(&format!("throttle {SESSION} 1000 1000"));
    desk.wait_for_nth("cancelled", orders as usize);
    desk.check();
    assert_eq!(desk.venue.inspect(|exchange| exchange.booked_orders().len()) as u64, orders);
}

#[test]
fn a_session_that_is_down_is_swept_from_a_live_one_of_its_segment() {
    let mut desk = Setup::new().two_sessions().start();
    let s1 = desk.named("s1");
    desk.rests(buy(1, 1, 990).persistent().session(s1));
    desk.rests(Order::buy(2, DEODAR, qty(1), rupees(490)).persistent().session(s1));
    desk.shut_out(SESSION);
    desk.control().kill().unwrap();
    desk.wait_at_exchange("the sweep", |exchange| exchange.open_orders(SESSION).is_empty());
    desk.let_in();
    (1..=2).for_each(|id| desk.expect(id, &["accepted", "cancelled:requested"]));
    desk.check();
}

#[test]
fn a_sweep_from_a_live_session_that_is_rejected_is_asked_for_again() {
    let mut desk = Setup::new().two_sessions().toml("session.kill_timeout_ms = 200").start();
    let s1 = desk.named("s1");
    desk.rests(buy(1, 1, 990).persistent().session(s1));
    desk.shut_out(SESSION);
    desk.act(&format!("reject {SESSION_2} 102 {}", msg::OrderMassCancellationRequest::ID));
    desk.control().kill().unwrap();
    desk.wait_at_exchange("the second sweep", |exchange| exchange.open_orders(SESSION).is_empty());
}

#[test]
fn a_session_that_is_down_with_no_peer_is_swept_at_its_next_logon() {
    let mut desk = Setup::new().toml("session.kill_timeout_ms = 1000").start();
    let order_id = desk.rests(buy(1, 1, 990).persistent());
    desk.shut_out(SESSION);
    desk.control().kill().unwrap();
    desk.sees(json!({"alarm": "may_rest", "id": 1, "number": order_id.to_string()}));
    desk.stop();
    desk.act("gateway connection1 up");
    desk.start();
    desk.wait_for(1, "cancelled");
    desk.check();
}

#[test]
fn a_kill_that_is_not_confirmed_drops_the_connection_and_lists_what_may_rest() {
    let mut desk = Setup::new().toml("session.kill_timeout_ms = 100").start();
    desk.rests(buy(1, 1, 990));
    desk.rests(buy(2, 1, 990).persistent());
    desk.act(&format!("hold {SESSION} on"));
    desk.control().kill().unwrap();
    desk.sees(json!({"event": "down", "reason": "kill_unconfirmed", "retrying": true}));
    assert_eq!(desk.matching(&json!({"alarm": "may_rest"})).iter().map(|it| &it["id"]).collect::<Vec<_>>(), [1, 2]);
    desk.wait_for(1, "cancelled");

    desk.act(&format!("hold {SESSION} off"));
    desk.wait_for(2, "cancelled");
    desk.check();
}

#[test]
fn halting_one_strategy_leaves_the_others_orders_and_outlives_the_firms_resume() {
    let session = SessionSpec::new(SESSION).throttle(Throttle::OFF);
    let mut desk = Setup::new().session(session).two_strategies().start();
    desk.books(0, buy(1, 1, 990));
    (2..=4).for_each(|id| _ = desk.books(1, buy(id, 1, 990)));
    desk.control().set_strategy_mode("b", Mode::Halted).unwrap();
    desk.wait_for_nth("cancelled", 3);
    desk.control().resume().unwrap();
    desk.is_refused(1, buy(5, 1, 990), "halted");
    desk.books(0, buy(6, 1, 990));
    desk.check();
    assert_eq!(desk.open_ids(0), [1, 6]);
    assert_eq!(desk.all("mode").iter().map(|event| &event["strategy"]).collect::<Vec<_>>(), [1]);
}

#[test]
fn reduce_only_allows_orders_down_to_a_flat_position_and_outlives_a_restart() {
    for is_the_firm in [true, false] {
        let mut desk = Setup::new().two_strategies().start();
        desk.trades(1, buy(1, 10, 990));
        let control = desk.control();
        if is_the_firm { control.set_mode(Mode::ReduceOnly) } else { control.set_strategy_mode("b", Mode::ReduceOnly) }
            .unwrap();
        desk.is_refused(1, buy(2, 1, 990), "reduce_only");
        desk.books(1, sell(3, 6, 1010).persistent());
        desk.start_again();
        desk.is_refused(1, sell(4, 5, 1010), "reduce_only");
        desk.books(1, sell(5, 4, 1010));
        assert_eq!(desk.answer_to(0, buy(6, 1, 990))["event"], if is_the_firm { "refused" } else { "accepted" });
        desk.check();
    }
}

#[test]
fn the_exchanges_risk_reduction_and_suspension_are_obeyed_before_it_has_to_reject() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 1, 990).persistent());
    desk.act("risk equity reduction");
    desk.wait_for_nth("risk_notification", 1);
    desk.expect(1, &["accepted", "cancelled:mass_cancellation"]);
    desk.start_again();
    desk.is_refused(0, buy(2, 1, 990), "risk_reduction");
    desk.books(0, buy(3, 1, 990).tif(TimeInForce::Ioc));

    desk.act("risk equity suspended");
    desk.wait_until("the suspension", |desk| desk.all("risk_notification").len() >= 2);
    desk.bounce();
    desk.is_refused(0, buy(4, 1, 990).tif(TimeInForce::Ioc), "suspended");
    desk.act("risk equity normal");
    desk.bounce();
    desk.books(0, buy(5, 1, 990));
    desk.check();
    assert_eq!(desk.venue.inspect(|exchange| exchange.counts(SESSION).rejects), 0);
}

#[test]
fn a_clients_suspension_leaves_the_other_clients_trading() {
    let mut desk = Setup::new().toml("profile = [{ name = 'other', client_code = 'C0002' }]").start();
    let other = desk.loaded_config().profile("other").unwrap();
    desk.act("risk equity suspended C0001");
    desk.wait_for_nth("risk_notification", 1);
    desk.is_refused(0, buy(1, 1, 990), "suspended");
    desk.books(0, buy(2, 1, 990).profile(other));
    desk.check();
}

#[test]
fn a_kill_sends_a_cancel_for_an_order_whose_cancellation_is_pending() {
    let mut desk = Setup::new().scripted();
    let mut order = desk.has_booked(buy(1, 1, 990));
    desk.notifies(&mut order, Outcome(b'6', b'6', 197, 0));
    desk.wait_for(1, "cancel_pending");
    desk.control().kill().unwrap();
    assert_eq!(desk.hears(&mut order), None);
    desk.answers(&mut order, Outcome(b'6', b'6', 197, 0));
    desk.catch_up();
    assert!(desk.venue.script().requests.is_empty(), "once is enough");
    assert_eq!(desk.story(1), ["accepted", "cancel_pending"]);
}

#[test]
fn a_sweep_goes_to_the_live_session_that_has_the_orders_trader() {
    let session = |id, trader| SessionSpec::new(id).trader(trader, SessionSpec::TRADER_PASSWORD);
    let sessions = [session(SESSION, 71), session(SESSION_2, 72), session(SESSION_2 + 10, 71)];
    let mut desk = sessions.into_iter().fold(Setup::new(), Setup::session).start();
    desk.act("supervisor 72 off");
    let s1 = desk.named("s1");
    desk.rests(buy(1, 1, 990).persistent().session(s1));
    desk.shut_out(SESSION);
    desk.control().kill().unwrap();
    desk.wait_at_exchange("the sweep", |exchange| exchange.open_orders(SESSION).is_empty());
}
