//! Fill protection, which here trips at the third lot.

use std::time::Duration;

use crate::support::*;

fn protected(setup: Setup) -> Desk {
    // The last product is on another underlying.
    let rename = |row: &str| if row.ends_with(",708") { row.replace("GROVE", "HEATH") } else { row.into() };
    let master = chain().lines().map(rename).collect::<Vec<_>>().join("\n");
    setup.toml("risk.underlying.GROVE = { protect_lots = 2, protect_window_ms = 3600000 }").start_on(&master)
}

fn one_session(runtime: Runtime) -> Desk {
    protected(Setup::new().runtime(runtime).session(on_options(SessionSpec::new(SESSION))))
}

fn trip(desk: &mut Desk) {
    desk.hit(0, 40);
    desk.hit(1, 20);
    let cause = json!({"instrument": "9910001", "reason": "protect_lots", "limit": 2, "would_be": 3});
    assert_has(&desk.wait_for_nth("fill_protection", 1), cause);
}

#[test]
fn the_poll_that_reads_the_fill_pulls_the_group_and_nothing_else() {
    let mut desk = one_session(Runtime::Inline);
    desk.quotes(&[0, 1, 50, 100, 399]);
    desk.hit(0, 40);
    desk.wait_for(0, "trade_confirmed");
    desk.comes_to(50, USUAL);
    desk.hit(1, 20);
    while !matches!(desk.wait(Duration::from_secs(30)).unwrap().kind(), EventKind::QuoteFill { .. }) {}
    // The engine is inline, so it does nothing more during this wait.
    desk.venue.wait_until(|exchange| quotes_at(exchange).len() == 2).unwrap();
    desk.comes_to(399, USUAL);
}

#[test]
fn other_sessions_follow() {
    let sessions = [SESSION, SESSION_2].map(|id| on_options(SessionSpec::new(id)));
    let mut desk = protected(sessions.into_iter().fold(Setup::new(), Setup::session));
    for (n, name) in [(0, "s1"), (1, "s1"), (50, "s2")] {
        let session = desk.named(name);
        desk.declare(Declaration::new(wish(n, USUAL)).session(session)).unwrap();
        desk.comes_to(n, USUAL);
    }
    assert_eq!(desk.venue.inspect(|exchange| exchange.open_quotes(SESSION_2).len()), 2);
    trip(&mut desk);
    desk.wait_at_exchange("no quotes", |exchange| quotes_at(exchange).is_empty());
    desk.check();
}

#[test]
fn a_quote_that_was_on_its_way_is_pulled_too() {
    let mut desk = one_session(Runtime::Rings);
    desk.quotes(&[0, 1]);
    desk.venue.act(boltline_sim::Action::Hold { session: SESSION, on: true }).unwrap();
    desk.declare(Quote::new(strike(50)).bid(qty(20), rupees(90))).unwrap();
    desk.wait_at_exchange("the quote", |exchange| exchange.held_requests(SESSION) == 1);
    trip(&mut desk);
    desk.venue.act(boltline_sim::Action::Hold { session: SESSION, on: false }).unwrap();
    desk.sees(json!({"event": "quote_cancelled", "instrument": "9910050"}));
    desk.wait_at_exchange("no quotes", |exchange| quotes_at(exchange).is_empty());
    desk.check();
}

#[test]
fn the_group_stays_out_until_it_is_rearmed_and_can_be_hedged_meanwhile() {
    for runtime in Runtime::BOTH {
        let mut desk = one_session(runtime);
        desk.quotes(&[0, 1]);
        trip(&mut desk);
        desk.declare(wish(50, USUAL)).unwrap();
        assert_eq!(desk.wait_for_nth("quote_refused", 1)["reason"], "protect_lots");
        assert_eq!(
            desk.refusal(|router| router.quote(MassQuote::new(1, &[wish(50, USUAL)])))["reason"],
            "protect_lots"
        );
        desk.rests(Order::sell(2, strike(2), qty(60), rupees(110)));
        desk.comes_to(1, [NO_SIDE; 2]);

        assert!(desk.rearm(strike(7)) && !desk.rearm(1));
        desk.quotes(&[0]);
        assert_eq!(desk.venue.inspect(quotes_at).len(), 2);
        desk.hit(0, 40);
        desk.comes_to(0, [NO_SIDE, USUAL[1]]);
        assert_eq!(desk.all("fill_protection").len(), 1, "the window starts empty");
    }
}

#[test]
fn a_throttle_full_of_orders_has_room_for_a_cancellation_in_each_product() {
    // The usual reserve would be four messages, and there are seven products.
    let mut desk = protected(Setup::new().session(on_options(session_with_slots(SESSION, 40))));
    for (first, id) in (0..350).step_by(50).zip(1..) {
        desk.quote(MassQuote::new(id, &[wish(first, USUAL), wish(first + 1, USUAL)])).unwrap();
        desk.wait_for(id, "quote_accepted");
    }
    let mut answers = (100..140).map(|id| desk.answer_to(0, Order::buy(id, strike(9), qty(20), rupees(90))));
    assert_eq!(answers.find(|answer| answer["event"] != "accepted").unwrap()["reason"], "throttle");
    trip(&mut desk);
    desk.wait_at_exchange("no quotes", |exchange| quotes_at(exchange).is_empty());
    desk.check();
}
