//! Which session gets a request, and how strategies are kept apart.

use std::collections::BTreeSet;
use std::thread;
use std::time::Duration;

use boltline_sim::Throttle;

use crate::support::*;

#[track_caller]
fn goes_to(desk: &mut Desk, order: Order, session: &str) {
    desk.books(0, order);
    assert_eq!(desk.wait_for(order.id(), "accepted")["session"], session);
}

#[test]
fn an_order_goes_to_a_session_of_its_segment_that_can_take_its_kind() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new()
            .runtime(runtime)
            .session(SessionSpec::new(SESSION).high_frequency().throttle(Throttle::new(5000, 1000)))
            .session(SessionSpec::new(SESSION_2))
            .session(SessionSpec::new(SESSION + 20).segment(Segment::EquityDerivatives))
            .start();
        goes_to(&mut desk, buy(1, 10, 990), "s1");
        goes_to(&mut desk, buy(2, 10, 990).persistent(), "s2");
        goes_to(&mut desk, Order::buy(3, INDEX_FUTURE.get(), qty(20), rupees(49_000)), "s3");
        desk.is_refused(0, Order::buy(4, 123, qty(1), rupees(1)), "unknown_instrument");
        desk.check();
    }
}

#[test]
fn an_order_goes_to_a_session_that_has_its_profiles_trader() {
    let profile = format!("profile = [{{ name = 'second', trader_id = {} }}]", SESSION_2 + 1);
    let mut desk = Setup::new().two_sessions().toml(&profile).start();
    let profile = desk.loaded_config().profile("second").unwrap();
    (1..=3).for_each(|id| goes_to(&mut desk, buy(id, 10, 990).profile(profile), "s2"));
    desk.check();
}

#[test]
fn another_session_takes_over_when_one_is_full() {
    for runtime in Runtime::BOTH {
        let setup = Setup::new().runtime(runtime).session(session_with_slots(SESSION, 40));
        let mut desk = setup.session(session_with_slots(SESSION_2, 60)).start();
        let mut id = 1;
        while desk.answer_to(0, buy(id, 1, 990))["event"] == "accepted" {
            id += 1;
        }
        assert_eq!(desk.story(id), ["refused:throttle"]);
        let requests = desk.venue.inspect(|exchange| [SESSION, SESSION_2].map(|id| exchange.counts(id).requests));
        assert_eq!(requests, [36, 54], "each is used up to its reserve for cancels");
        desk.check();
    }
}

#[test]
fn another_session_takes_over_when_one_is_down_unless_that_one_is_named() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).two_sessions().start();
        let s1 = desk.named("s1");
        goes_to(&mut desk, buy(1, 10, 990).persistent().session(s1), "s1");
        desk.shut_out(SESSION);
        (2..=4).for_each(|id| goes_to(&mut desk, buy(id, 10, 990), "s2"));
        desk.is_refused(0, buy(5, 10, 990).session(s1), "not_ready");
        goes_to(&mut desk, buy(5, 10, 990), "s2");

        desk.cancel(1).unwrap();
        desk.let_in();
        desk.expect(1, &["accepted", "cancelled:requested"]);
        desk.check();
    }
}

#[test]
fn replaces_cancels_and_used_ids_follow_their_order_across_a_restart() {
    let mut desk = Setup::new().two_sessions().start();
    let (s1, s2) = (desk.named("s1"), desk.named("s2"));
    desk.books(0, buy(1, 10, 990).persistent().session(s2));
    for units in [20, 30] {
        desk.is_refused(0, buy(1, 10, 990).session(s1), "duplicate_id");
        desk.is_refused(0, buy(1, 10, 990), "duplicate_id");
        desk.replace(Replace::new(1, qty(units), rupees(990))).unwrap();
        desk.sees(json!({"event": "replaced", "qty": units, "session": "s2"}));
        desk.start_again();
    }
    desk.cancel(1).unwrap();
    desk.wait_for(1, "cancelled");
    desk.is_refused(0, buy(1, 10, 990).session(s1), "duplicate_id");
    desk.check();
}

#[test]
fn quotes_stay_on_one_session_until_they_are_confirmed_gone() {
    let mut desk = Setup::new().two_sessions().start();
    let (s1, s2) = (desk.named("s1"), desk.named("s2"));
    let quotes = [Quote::new(ASTER).bid(qty(10), rupees(990))];
    desk.quote(MassQuote::new(1, &quotes).session(s1)).unwrap();
    (2..=5).for_each(|id| desk.quote(MassQuote::new(id, &quotes)).unwrap());
    desk.wait_for(5, "quote_accepted");
    assert_eq!(desk.matching(&json!({"event": "quote_accepted", "session": "s1"})).len(), 5);
    desk.quote(MassQuote::new(6, &quotes).session(s2)).unwrap();
    desk.expect(6, &["refused:unsupported"]);

    desk.shut_out(SESSION);
    desk.quote(MassQuote::new(7, &quotes)).unwrap();
    desk.expect(7, &["refused:not_ready"]);
    desk.let_in();
    desk.wait_for(5, "quote_cancelled");
    desk.quote(MassQuote::new(8, &quotes).session(s2)).unwrap();
    desk.expect(8, &["quote_accepted"]);
    desk.check();
}

#[test]
fn a_strategy_gets_only_its_own_events_and_cannot_touch_anothers_orders() {
    let mut desk = Setup::new().two_strategies().start();
    let session = desk.named("s1");
    (1..=3).for_each(|id| _ = desk.books(0, buy(id, 10, 990)));
    (1..=2).for_each(|id| _ = desk.books(1, buy(id, 20, 990)));

    let b = &mut desk.routers[1];
    b.cancel(3).unwrap();
    b.replace(Replace::new(3, qty(1), rupees(990))).unwrap();
    b.mass_cancel(session, MassCancel::orders(4, 101)).unwrap();
    b.mass_cancel(session, MassCancel::orders(5, 101).all_sessions()).unwrap();
    b.mass_cancel(session, MassCancel::instrument(6, ASTER).session_id(SESSION)).unwrap();
    b.cancel_all(Selection::all()).unwrap();
    desk.wait_for_nth("cancelled", 2);
    desk.check();

    let reasons: Vec<_> = desk.all("refused").iter().map(|event| event["reason"].clone()).collect();
    assert_eq!(reasons, ["unknown_order", "unknown_order", "unsupported", "unsupported", "unsupported"]);
    assert_eq!((desk.open_ids(0), desk.open_ids(1)), (vec![1, 2, 3], vec![]));
    let of_a = desk.matching(&json!({"strategy": 0})).into_iter().filter(|event| event["id"].is_u64());
    assert_eq!(of_a.map(|event| &event["event"]).collect::<Vec<_>>(), ["received", "accepted"].repeat(3));
}

#[test]
fn a_strategy_stops_at_its_share_of_the_throttle_and_can_still_cancel() {
    let shares = r#"strategy = [{ name = "a", throttle_share_percent = 25 }, { name = "b" }]"#;
    let mut desk = Setup::new().session(session_with_slots(SESSION, 200)).toml(shares).start();
    (1..=45).for_each(|id| _ = desk.books(0, buy(id, 1, 990)));
    desk.is_refused(0, buy(46, 1, 990), "throttle");
    desk.books(1, buy(47, 1, 990));
    desk.cancel(1).unwrap();
    desk.wait_for(1, "cancelled");
    desk.check();
}

#[test]
fn a_flooding_strategy_does_not_stop_anothers_orders_or_cancels() {
    let shares = r#"strategy = [{ name = "a" }, { name = "b", throttle_share_percent = 25 }]"#;
    let setup = Setup::new().session(session_with_slots(SESSION, 200)).toml(shares);
    // Every refusal is journalled. The staging ring holds them all, so that a slow disk refuses nobody.
    let mut desk = setup.toml("capacity.journal_mib = 16").start();
    let (mut flooder, mut ids) = (desk.routers.pop().unwrap(), 1000..);
    // More than a session refuses in one tick, so the flood is still queued when the other strategy's request comes.
    let mut flood = || {
        flooder.status().unwrap();
        flooder.batch(|router| ids.by_ref().take(600).try_for_each(|id| router.place(buy(id, 1, 980)))).unwrap();
    };
    flood();
    desk.wait_at_exchange("the flood", |exchange| exchange.open_orders(SESSION).len() == 45);
    for id in 1..=15 {
        flood();
        desk.books(0, buy(id, 1, 990));
        flood();
        desk.cancel(id).unwrap();
        desk.wait_for(id, "cancelled");
    }
    assert_eq!(desk.venue.inspect(|exchange| exchange.counts(SESSION).throttle_rejects), 0);
}

/// Places, replaces and cancels, one order at a time. A third of the orders trade, and a third are left resting.
/// Every strategy has the same ids, and quantities of its own. Returns the sessions that it used.
fn run_strategy(router: &mut Router, units: i64, orders: u64) -> BTreeSet<String> {
    let mut sessions = BTreeSet::new();
    for id in 1..=orders {
        let price = if id % 3 == 0 { 1000 } else { 990 };
        let order = if id % 2 == 0 {
            Order::buy(id, INDEX_FUTURE, qty(20 * units), rupees(50 * price))
        } else {
            buy(id, units, price)
        };
        let own_qty = if id % 2 == 0 { 20 * units } else { units };
        router.place(order).unwrap();
        let mut session = None;
        loop {
            let event = router.wait(Duration::from_secs(30)).unwrap();
            let json = json_of(&event);
            if json["id"] != id {
                continue;
            }
            assert_eq!(session.get_or_insert_with(|| event.session().to_owned()), event.session());
            assert!(json["qty"].is_null() || json["qty"] == own_qty, "{json}");
            match (json["event"].as_str().unwrap(), id % 3) {
                ("received", _) | ("accepted", 0) => {}
                ("accepted", 1) => {
                    let price = rupees(if id % 2 == 0 { 49_000 } else { 980 });
                    router.replace(Replace::new(id, qty(own_qty), price)).unwrap();
                }
                ("replaced", 1) => router.cancel(id).unwrap(),
                ("fill", 0) | ("cancelled", 1) | ("accepted", 2) => break,
                _ => panic!("{json}"),
            }
        }
        sessions.extend(session);
    }
    sessions
}

#[test]
fn eight_strategies_trade_on_four_sessions_without_meeting() {
    let segments = [Segment::Equity, Segment::EquityDerivatives];
    let spec = |n: u32| session_with_slots(SESSION + 10 * n, 1000).segment(segments[n as usize % 2]);
    let names: Vec<_> = (1..=8).map(|n| format!("{{ name = 'n{n}' }}")).collect();
    let setup = (0..4).fold(Setup::new(), |setup, n| setup.session(spec(n)));
    let mut desk = setup.toml(&format!("strategy = [{}]", names.join(", "))).start();
    desk.act("outside 990001 sell 1000 1000");
    desk.act("outside 9900001 sell 500 50000");
    desk.act("outside 9900001 sell 500 50000");

    let used: BTreeSet<_> = thread::scope(|scope| {
        let run = desk.routers.iter_mut().zip(1..);
        let threads: Vec<_> = run.map(|(router, units)| scope.spawn(move || run_strategy(router, units, 6))).collect();
        threads.into_iter().flat_map(|thread| thread.join().unwrap()).collect()
    });
    assert_eq!(used.len(), 4);
    for (strategy, units) in (0..8).zip(1..) {
        assert_eq!(desk.open_ids(strategy), [2, 5]);
        let status = desk.routers[strategy].status().unwrap();
        assert_eq!(status.strategy_positions(), [(ASTER, qty(units)), (INDEX_FUTURE, qty(20 * units))]);
    }
    desk.check();

    desk.routers[3].cancel_all(Selection::all()).unwrap();
    desk.wait_for_nth("cancelled", 2);
    desk.check();
    assert_eq!((0..8).map(|strategy| desk.open_ids(strategy).len()).collect::<Vec<_>>(), [2, 2, 2, 0, 2, 2, 2, 2]);
    desk.control().kill().unwrap();
    desk.wait_for_nth("cancelled", 16);
    desk.check();
}
