//! Strategies that restart, leave, stall or stop reading.

use std::time::Duration;

use boltline_sim::Throttle;

use crate::support::*;

/// Reads this many events and no more.
fn read(router: &mut Router, count: usize) -> Vec<Value> {
    (0..count).map(|_| json_of(&router.wait(Duration::from_secs(30)).unwrap())).collect()
}

fn assert_numbered_without_a_gap(desk: &Desk, strategy: usize) {
    let seqs = desk.matching(&json!({"strategy": strategy})).into_iter().map(|event| event["seq"].as_u64().unwrap());
    seqs.zip(1..).for_each(|(seq, expected)| assert_eq!(seq, expected));
}

#[test]
fn a_restart_gives_only_what_is_new() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start();
        let order_id = desk.rests(buy(1, 10, 990).persistent());
        desk.act(&format!("fill {order_id} 1"));
        desk.wait_for(1, "trade_confirmed");
        desk.stop();
        desk.act(&format!("fill {order_id} 2"));
        desk.start();
        desk.check();
        assert_eq!(desk.story(1), ["accepted", "fill", "fill"]);
        assert_numbered_without_a_gap(&desk, 0);
    }
}

#[test]
fn events_that_were_never_read_come_after_a_restart() {
    let mut desk = Setup::new().start();
    desk.place(buy(1, 10, 990).persistent()).unwrap();
    desk.venue.wait_until(|exchange| exchange.open_orders(SESSION).len() == 1).unwrap();
    (desk.engine, desk.routers) = (None, Vec::new());
    desk.start();
    assert_eq!(desk.story(1), ["accepted"]);
    desk.check();
}

#[test]
fn read_from_seq_repeats_every_event_after_the_last_that_was_handled() {
    let mut desk = Setup::new().start();
    desk.trades(0, buy(1, 10, 990));
    desk.is_refused(0, buy(2, 10, 2000), "price_band");
    desk.start_again();
    desk.trades(0, buy(3, 10, 990));
    desk.check();

    let (session, all) = (desk.named("s1"), desk.typed.iter().map(json_of).collect::<Vec<_>>());
    for handled in [all.len() - 2, 0] {
        desk.read_from_seq(session, handled as u64);
        assert_eq!(read(&mut desk, all.len() - handled), all[handled..]);
    }
    desk.read_from_seq(session, u64::MAX);
    desk.books(0, buy(4, 10, 990));
    assert_numbered_without_a_gap(&desk, 0);
}

#[test]
fn status_lists_a_strategys_own_orders_and_positions_and_the_firms_after_a_restart() {
    let mut desk = Setup::new().two_sessions().two_strategies().start();
    let (s1, s2) = (desk.named("s1"), desk.named("s2"));
    desk.trades(0, buy(1, 10, 990).session(s1));
    desk.trades(0, buy(2, 5, 990).session(s2));
    desk.trades(1, sell(3, 4, 1000));
    let order_id = desk.books(0, buy(4, 10, 980).persistent());
    desk.act(&format!("fill {order_id} 3"));
    desk.start_again();

    let (a, b) = (desk.routers[0].status().unwrap(), desk.routers[1].status().unwrap());
    let orders: Vec<_> = a.open_orders().iter().map(|it| (it.id, it.qty, it.leaves, it.price, it.persistent)).collect();
    assert_eq!(orders, [(4, qty(10), qty(7), Some(rupees(980)), true)]);
    assert_eq!((a.strategy_positions(), b.strategy_positions()), (&[(ASTER, qty(18))][..], &[(ASTER, qty(-4))][..]));
    assert_eq!((b.open_orders().len(), b.firm_positions()), (0, &[(ASTER, qty(14))][..]));
}

#[test]
fn orders_stay_with_their_strategy_when_the_configuration_is_reordered() {
    let mut desk = Setup::new().two_strategies().start();
    desk.books(0, buy(1, 10, 990).persistent());
    desk.stop();
    desk.edit_config(r#"name = "a""#, "name = 'b'");
    desk.edit_config(r#"name = "b""#, "name = 'a'");
    desk.start();
    assert_eq!((desk.open_ids(0), desk.open_ids(1)), (vec![], vec![1]));
    desk.routers[1].cancel(1).unwrap();
    assert_eq!(desk.wait_for(1, "cancelled")["strategy"], 1);
}

fn take_another_router(desk: &mut Desk) {
    desk.routers.pop();
    desk.routers.push(desk.engine.as_ref().unwrap().router("b").unwrap());
}

#[test]
fn dropping_a_router_cancels_its_quotes_and_non_persistent_orders_and_another_carries_on() {
    let mut desk = Setup::new().two_strategies().start();
    desk.books(0, buy(1, 10, 990));
    desk.books(1, buy(2, 10, 990));
    desk.books(1, buy(3, 10, 990).persistent());
    desk.routers[1].quote(MassQuote::new(4, &[Quote::new(BANYAN).bid(qty(10), rupees(240))])).unwrap();
    desk.wait_for(4, "quote_accepted");
    assert!(desk.engine.as_ref().unwrap().router("b").is_err(), "one router at a time");

    take_another_router(&mut desk);
    desk.books(1, buy(5, 10, 990));
    desk.expect(2, &["accepted", "cancelled:requested"]);
    desk.wait_for(4, "quote_cancelled");
    desk.check();
    assert_eq!((desk.open_ids(0), desk.open_ids(1)), (vec![1], vec![3, 5]));
    assert_numbered_without_a_gap(&desk, 1);
}

#[test]
fn orders_that_are_still_on_their_way_when_a_router_is_dropped_are_cancelled_too() {
    let mut desk = Setup::new().two_strategies().start();
    desk.routers[1].batch(|router| (1..=100).for_each(|id| router.place(buy(id, 1, 990)).unwrap()));
    take_another_router(&mut desk);
    desk.books(1, buy(101, 1, 990));
    desk.wait_for_nth("cancelled", 100);
    desk.check();
    assert_eq!(desk.open_ids(1), [101]);
}

const LEASED: &str = r#"strategy = [{ name = "a" }, { name = "b", lease_ms = 1000 }]"#;

#[test]
fn a_strategy_that_does_not_poll_within_its_lease_loses_its_non_persistent_orders() {
    let mut desk = Setup::new().toml(LEASED).start();
    desk.books(0, buy(1, 10, 990));
    desk.books(1, buy(2, 10, 990).persistent());
    desk.books(1, buy(3, 10, 990));
    desk.venue.wait_until(|exchange| exchange.open_orders(SESSION).len() == 2).unwrap();

    // It goes on placing orders, but still does not poll.
    desk.routers[1].place(buy(4, 10, 990)).unwrap();
    let is_swept = |exchange: &boltline_sim::Exchange| {
        (exchange.booked_orders().len(), exchange.open_orders(SESSION).len()) == (4, 2)
    };
    desk.venue.wait_until(is_swept).unwrap();
    desk.check();
    assert_eq!((desk.open_ids(0), desk.open_ids(1)), (vec![1], vec![2]));
    assert_eq!(desk.sees(json!({"alarm": "lease_lapsed"}))["strategy"], 1);
}

#[test]
fn a_strategy_that_stops_reading_is_refused_can_cancel_and_catches_up_with_no_gap() {
    const FILLS: usize = 700;
    let session = SessionSpec::new(SESSION).throttle(Throttle::OFF);
    let capacity = "capacity = { events = 1024, journal_mib = 4 }";
    let mut desk = Setup::new().session(session).two_strategies().toml(capacity).start();
    let order_id = desk.books(1, buy(1, 1000, 990));
    let mut deaf = desk.routers.pop().unwrap();
    (0..FILLS).for_each(|_| desk.act(&format!("fill {order_id} 1")));
    desk.trades(0, buy(2, 10, 980));

    deaf.place(buy(3, 10, 990)).unwrap();
    deaf.cancel(1).unwrap();
    desk.wait_at_exchange("the cancel", |exchange| exchange.open_orders(SESSION).is_empty());

    desk.routers.push(deaf);
    desk.wait_for(1, "cancelled");
    assert_eq!(desk.story(3), ["refused:backlog"]);
    assert_eq!(desk.matching(&json!({"event": "fill", "id": 1})).len(), FILLS);
    assert_numbered_without_a_gap(&desk, 1);
    desk.books(1, buy(3, 10, 990));
    desk.check();
}

#[test]
fn the_orders_of_strategies_that_have_left_the_configuration_are_cancelled_and_their_positions_count() {
    let mut desk = Setup::new().two_strategies().start();
    // Each pair has one id. The first strategy cancels one of its orders, and the second the other.
    let order_ids = [(0, 1, 10), (1, 1, 20), (0, 2, 30), (1, 2, 40)]
        .map(|(strategy, id, units)| desk.books(strategy, buy(id, units, 990).persistent()));
    desk.routers[0].cancel(1).unwrap();
    desk.routers[1].cancel(2).unwrap();
    desk.wait_for_nth("cancelled", 2);
    desk.stop();
    desk.edit_config(r#"name = "a""#, "name = 'c'");
    desk.edit_config(r#"name = "b""#, "name = 'd'");
    desk.edit_config("[risk]", "[risk]\nmax_position = 50");
    desk.act(&format!("fill {} 5", order_ids[1]));
    desk.start();
    desk.sees(json!({"alarm": "strategy_missing"}));
    desk.sees(json!({"event": "foreign_fill", "qty": 5}));
    desk.is_refused(0, buy(3, 1, 990), "halted");
    desk.check();

    desk.operator_sets(None, Mode::Active);
    desk.start_again();
    assert_eq!(desk.is_refused(0, buy(3, 46, 990), "max_position")["would_be"], 51);
    desk.books(0, buy(3, 45, 990));
}
