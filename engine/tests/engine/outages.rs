//! What a lost connection leaves in doubt, and how retransmission settles it (manual 5.5, 6.10).

use std::time::Instant;

use boltline_sim::Throttle;

use crate::support::*;

/// An order that is lean, then one that is persistent.
fn both_kinds() -> [(Order, bool); 2] {
    [(buy(1, 10, 990), false), (buy(1, 10, 990).persistent(), true)]
}

fn position_of(desk: &Desk, name: &str) -> usize {
    desk.events.iter().rposition(|event| event["event"] == name).unwrap()
}

#[test]
fn an_order_filled_while_disconnected_is_reported_before_ready() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start();
        let order_id = desk.rests(buy(1, 10, 990).persistent());
        desk.rests(buy(2, 10, 980));
        desk.shut_out(SESSION);
        desk.act(&format!("fill {order_id} 4"));
        assert_eq!(desk.open_ids(0), [1, 2], "nothing is presumed before the exchange has said it");
        desk.let_in();

        assert_eq!(desk.story(1), ["accepted", "fill"]);
        assert_eq!(desk.story(2), ["accepted", "cancelled:disconnected"]);
        assert!(position_of(&desk, "fill").max(position_of(&desk, "cancelled")) < position_of(&desk, "ready"));
        desk.check();
    }
}

#[test]
fn a_fill_that_arrives_live_and_retransmitted_and_as_a_trade_counts_once() {
    for (order, _) in both_kinds() {
        let mut desk = Setup::new().start();
        let order_id = desk.rests(order);
        // While a request is unanswered the point of retransmission stays put, so the fill is sent again.
        desk.act(&format!("hold {SESSION} on"));
        desk.place(buy(2, 10, 980)).unwrap();
        desk.wait_at_exchange("the held order", |exchange| exchange.held_requests(SESSION) == 1);
        desk.act(&format!("fill {order_id} 4"));
        desk.wait_for(1, "trade_confirmed");
        desk.bounce();
        desk.start_again();
        desk.check();
        assert_eq!((desk.all("fill").len(), desk.all("trade_confirmed").len()), (1, 1));
        assert_eq!(desk.status().unwrap().strategy_position(ASTER), qty(4));
    }
}

#[test]
fn a_long_retransmission_goes_page_by_page_within_the_throttle() {
    let session = SessionSpec::new(SESSION).throttle(Throttle::new(12, 100));
    let mut desk = Setup::new().session(session).exchange(|exchange| exchange.page_size(2)).start();
    let s1 = desk.named("s1");
    desk.wait_until("throttle room", |desk| desk.throttle(s1).free > 0);
    let order_id = desk.rests(buy(1, 100, 990).persistent());
    desk.shut_out(SESSION);
    (0..60).for_each(|_| desk.act(&format!("fill {order_id} 1")));
    desk.let_in();

    assert_eq!((desk.all("fill").len(), desk.all("trade_confirmed").len()), (60, 60));
    assert_eq!(desk.venue.inspect(|exchange| exchange.counts(SESSION).throttle_rejects), 0);
    desk.check();
}

/// A desk that has logged on again, and has many slow pages to fetch in partition 1. Order 1 is the cause.
fn recovering() -> (Desk, u64) {
    let mut desk = Setup::new().exchange(|exchange| exchange.page_size(1)).start();
    let order_id = desk.rests(buy(1, 1000, 990).persistent());
    desk.rests(buy(2, 10, 980).persistent());
    desk.shut_out(SESSION);
    (0..40).for_each(|_| desk.act(&format!("fill {order_id} 1")));
    desk.act(&format!("throttle {SESSION} 10 200"));
    (desk, order_id)
}

#[test]
fn live_fills_during_a_recovery_take_their_place_after_the_retransmitted_ones() {
    let (mut desk, order_id) = recovering();
    desk.act("gateway connection1 up");
    desk.wait_for(1, "fill");
    (0..5).for_each(|_| desk.act(&format!("fill {order_id} 1")));
    desk.act(&format!("throttle {SESSION} 0 0"));
    desk.wait_for_nth("ready", 2);
    desk.wait_for_nth("fill", 45);
    let leaves: Vec<_> = desk.all("fill").iter().map(|fill| fill["leaves"].as_i64().unwrap()).collect();
    assert_eq!(leaves, (955..1000).rev().collect::<Vec<_>>());
    desk.check();
}

#[test]
fn cancels_go_out_from_logon_without_waiting_for_the_recovery() {
    let (mut desk, _) = recovering();
    desk.act("service 1 retransmission down");
    desk.cancel(2).unwrap();
    desk.act("gateway connection1 up");
    desk.wait_at_exchange("the cancel", |exchange| exchange.open_orders(SESSION).len() == 1);
    assert_eq!(desk.all("fill").len(), 0);

    desk.act(&format!("throttle {SESSION} 0 0"));
    desk.act("service 1 retransmission up");
    desk.expect(2, &["accepted", "cancelled:requested"]);
    desk.check();
}

#[test]
fn a_cancel_that_waits_for_a_connection_outlives_a_restart() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 990).persistent());
    desk.shut_out(SESSION);
    desk.cancel(1).unwrap();
    desk.stop();
    desk.act("gateway connection1 up");
    desk.start();
    desk.expect(1, &["accepted", "cancelled:requested"]);
    desk.check();
}

#[test]
fn a_partition_that_cannot_be_recovered_stays_closed_without_holding_up_the_rest() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 990));
    desk.act("service 1 retransmission down");
    desk.bounce();
    desk.sees(json!({"event": "partition", "partition": 1, "open": false}));
    desk.is_refused(0, buy(2, 10, 990), "not_ready");
    desk.books(0, Order::buy(3, DEODAR, qty(10), rupees(490)));
    assert_eq!(desk.open_ids(0), [1, 3]);

    desk.act("service 1 retransmission up");
    desk.sees(json!({"event": "partition", "partition": 1, "open": true}));
    desk.expect(1, &["accepted", "cancelled:disconnected"]);
    desk.books(0, buy(2, 10, 990));
    desk.check();
}

/// Makes a request whose answer is lost with the connection. If it `arrives`, the exchange has carried it out.
fn in_flight(desk: &mut Desk, arrives: bool, request: impl FnOnce(&mut Router), meanwhile: impl FnOnce(&mut Desk)) {
    let before = desk.venue.inspect(|exchange| exchange.counts(SESSION).requests);
    desk.act(&if arrives { format!("silence {SESSION}") } else { format!("reading {SESSION} off") });
    request(desk);
    desk.status().unwrap();
    desk.wait_at_exchange("the request", |exchange| exchange.counts(SESSION).requests == before + u64::from(arrives));
    meanwhile(desk);
    desk.shut_out(SESSION);
    desk.let_in();
}

#[test]
fn a_new_order_that_never_arrived_is_cancelled_and_not_sent_again() {
    for (order, _) in both_kinds() {
        let mut desk = Setup::new().start();
        in_flight(&mut desk, false, |router| router.place(order).unwrap(), |_| {});
        assert_eq!(desk.story(1), ["cancelled:disconnected"]);
        desk.is_refused(0, order, "duplicate_id");
        desk.check();
        assert_eq!(desk.venue.inspect(|exchange| exchange.booked_orders().len()), 0);
    }
}

#[test]
fn a_new_order_whose_answer_was_lost_gets_its_acceptance_and_its_fills() {
    for (order, persistent) in both_kinds() {
        let mut desk = Setup::new().start();
        let fill = |desk: &mut Desk| {
            let order_id = desk.only_order();
            desk.act(&format!("fill {order_id} 4"));
        };
        in_flight(&mut desk, true, |router| router.place(order).unwrap(), fill);
        if persistent {
            desk.cancel(1).unwrap();
        }
        desk.expect(
            1,
            &["accepted", "fill", if persistent { "cancelled:requested" } else { "cancelled:disconnected" }],
        );
        desk.check();
    }
}

#[test]
fn a_lean_order_that_traded_on_entry_unanswered_gets_its_fill() {
    let mut desk = Setup::new().start();
    desk.act("outside 990001 sell 10 990");
    in_flight(&mut desk, true, |router| router.place(buy(1, 10, 990)).unwrap(), |_| {});
    assert_eq!(desk.story(1), ["accepted", "fill"]);
    desk.check();
}

#[test]
fn a_replace_in_flight_is_found_to_have_worked_or_not() {
    for interface in [Interface::V2_3, Interface::V2_4] {
        for (arrives, outcome) in [(true, "replaced"), (false, "rejected")] {
            let mut desk = Setup::new().session(SessionSpec::new(SESSION).interface(interface)).start();
            desk.rests(buy(1, 10, 990).persistent());
            let replace = |router: &mut Router| router.replace(Replace::new(1, qty(20), rupees(991))).unwrap();
            in_flight(&mut desk, arrives, replace, |_| {});
            assert_eq!(desk.story(1), ["accepted", outcome]);
            desk.check();
            desk.cancel(1).unwrap();
            desk.expect(1, &["accepted", outcome, "cancelled:requested"]);
            desk.check();
        }
    }
}

#[test]
fn a_lean_replace_in_flight_can_fill_past_the_old_quantity() {
    let mut desk = Setup::new().start();
    let order_id = desk.rests(buy(1, 10, 990));
    let replace = |router: &mut Router| router.replace(Replace::new(1, qty(20), rupees(991))).unwrap();
    in_flight(&mut desk, true, replace, |desk| desk.act(&format!("fill {order_id} 15")));
    assert_eq!(desk.story(1), ["accepted", "replaced", "fill", "cancelled:disconnected"]);
    desk.check();
}

#[test]
fn a_cancel_in_flight_ends_its_order_whether_or_not_it_arrived() {
    for (order, _) in both_kinds() {
        for arrives in [true, false] {
            let mut desk = Setup::new().start();
            desk.rests(order);
            in_flight(&mut desk, arrives, |router| router.cancel(1).unwrap(), |_| {});
            desk.wait_for(1, "cancelled");
            desk.check();
            assert_eq!(desk.story(1).len(), 2, "{:?}", desk.story(1));
        }
    }
}

#[test]
fn a_gap_in_the_trades_is_filled_and_each_is_confirmed_once() {
    let mut desk = Setup::new().start();
    let order_id = desk.rests(buy(1, 10, 990));
    desk.act(&format!("skip-trades {SESSION} 2"));
    (0..3).for_each(|_| desk.act(&format!("fill {order_id} 1")));
    desk.wait_for_nth("trade_confirmed", 3);

    desk.act(&format!("skip-trades {SESSION} 1"));
    desk.act(&format!("fill {order_id} 1"));
    desk.act(&format!("gap-fill {SESSION}"));
    desk.wait_for_nth("trade_confirmed", 4);
    desk.check();
    assert_eq!((desk.all("fill").len(), desk.all("trade_confirmed").len()), (4, 4));
}

#[test]
fn a_gap_fill_for_session_data_ends_no_order() {
    let mut desk = Setup::new().start();
    let order_id = desk.rests(buy(1, 10, 990));
    desk.act(&format!("gap-fill {SESSION} 4"));
    desk.act(&format!("fill {order_id} 4"));
    desk.wait_for(1, "trade_confirmed");
    desk.check();
    assert_eq!(desk.story(1), ["accepted", "fill"]);
}

#[test]
fn news_that_was_missed_is_fetched_and_reported_once() {
    let mut desk = Setup::new().toml("session.broadcasts = ['news']").start();
    desk.act("news first");
    desk.wait_for_nth("news", 1);
    desk.shut_out(SESSION);
    desk.act("news second");
    desk.let_in();
    desk.wait_for_nth("news", 2);
    desk.act("news third");
    desk.wait_for_nth("news", 3);
    desk.check();
    let headlines: Vec<_> = desk.all("news").iter().map(|news| news["headline"].clone()).collect();
    assert_eq!(headlines, ["first", "second", "third"]);
}

#[test]
fn a_suspension_that_began_during_an_outage_is_known_before_ready() {
    let mut desk = Setup::new().start();
    desk.shut_out(SESSION);
    desk.act("risk equity suspended");
    desk.let_in();
    desk.is_refused(0, buy(1, 10, 990), "suspended");

    desk.shut_out(SESSION);
    desk.act("risk equity normal");
    desk.let_in();
    desk.books(0, buy(1, 10, 990));
    desk.check();
}

#[test]
fn a_fill_that_no_trade_confirms_raises_an_alarm_and_still_counts() {
    let mut desk = Setup::new().toml("session.alarm_after_ms = 50").start();
    let order_id = desk.rests(buy(1, 10, 990));
    desk.act(&format!("withhold-trades {SESSION} on"));
    desk.act(&format!("fill {order_id}"));
    desk.sees(json!({"alarm": "fill_unconfirmed", "id": 1}));
    desk.check();
    desk.act(&format!("withhold-trades {SESSION} off"));
    desk.wait_for(1, "trade_confirmed");
}

#[test]
fn a_session_whose_subscriptions_are_refused_carries_on() {
    let mut desk = Setup::new().prepare();
    desk.act(&format!("refuse-subscriptions {SESSION} on"));
    desk.start();
    desk.sees(json!({"event": "rejected", "cmd": "subscribe"}));
    let order_id = desk.rests(buy(1, 10, 990));
    desk.act(&format!("fill {order_id}"));
    desk.expect(1, &["accepted", "fill"]);
    desk.bounce();
    desk.wait_for(1, "trade_confirmed");
    desk.check();
}

/// The time runs from the simulator closing the socket until the strategy reads `ready`. It includes TLS, the logons
/// and four partitions, on one parked 2.4 session whose throttle's window is empty.
#[test]
#[ignore = "a measurement, for docs/recovery.md"]
fn time_from_a_disconnection_to_ready_with_800_orders_open() {
    const ORDERS: u64 = 800;
    const ROUNDS: u64 = 11;
    let pause = || std::thread::sleep(std::time::Duration::from_millis(1100));
    for (name, persistent, filled) in [("lean", false, false), ("persistent", true, false), ("filled", true, true)] {
        let sizes = "capacity = { open_orders = 16384, orders_per_day = 100000, executions_per_day = 100000 }";
        let mut desk = Setup::new().toml(sizes).start();
        let mut times = Vec::new();
        for round in 0..ROUNDS {
            pause();
            for id in 1 + round * ORDERS..=(round + 1) * ORDERS {
                desk.place(if persistent { buy(id, 2, 990).persistent() } else { buy(id, 2, 990) }).unwrap();
            }
            desk.wait_for_nth("accepted", ORDERS as usize);
            // The throttle's window empties, so that the figure is the recovery's own.
            pause();
            if filled {
                desk.act(&format!("silence {SESSION}"));
                let orders = desk.venue.inspect(|exchange| exchange.open_orders(SESSION));
                orders.iter().for_each(|order| desk.act(&format!("fill {} 1", order.order_id)));
            }
            let dropped = Instant::now();
            desk.act(&format!("drop {SESSION}"));
            while !matches!(desk.wait(std::time::Duration::from_secs(30)).unwrap().kind(), EventKind::Ready { .. }) {}
            times.push(dropped.elapsed());

            desk.events.clear();
            assert_eq!(desk.open_ids(0).len() as u64, if persistent { ORDERS } else { 0 });
            desk.cancel_all(Selection::all()).unwrap();
            desk.wait_at_exchange("an empty book", |exchange| exchange.open_orders(SESSION).is_empty());
            desk.check();
        }
        times.sort();
        println!("{name}: least {:.1?}, median {:.1?}, most {:.1?}", times[0], times[5], times[10]);
    }
}
