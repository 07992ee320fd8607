//! Races that the seeded simulation once found.

use boltline::simulation::{SAMPLE_CONFIG, config};
use boltline_sim::Throttle;
use boltline_wire::{frame, template_id};

use crate::support::*;

const NOTHING: [i64; 0] = [];

fn bid(units: i64, price: i32) -> Quote {
    Quote::new(ASTER).bid(qty(units), rupees(price))
}

fn with_open_value(text: &str, rupees: u32) -> String {
    text.replace("max_open_value = 1000000000", &format!("max_open_value = {rupees}"))
}

#[test]
fn a_quote_that_never_rested_ends_though_a_freeze_left_its_pull_pending() {
    let mut rig = Rig::new();
    rig.act(&format!("freeze 990001 on; unknown-result {SESSION} lost"));
    rig.send(|router| router.quote(MassQuote::new(1, &[bid(10, 990)])));
    rig.act("freeze 990001 off");
    assert_eq!((rig.settle(), rig.count("unknown")), (vec![], 1));
}

#[test]
fn a_stop_market_order_triggered_on_entry_is_told_its_limit() {
    let mut rig = Rig::new();
    rig.act("outside 990001 sell 1 1005; outside 990001 buy 1 1005");
    let stop = OrderType::StopMarket { trigger: rupees(1000), protection_bps: 100 };
    rig.rests(Order::new(1, ASTER, Side::Buy, qty(10), stop));
    assert_eq!(rig.settle(), [10]);
    assert!(rig.exchange.open_orders(SESSION)[0].price.is_some());
}

#[test]
fn a_logon_that_a_late_one_has_robbed_of_its_assignment_is_no_violation() {
    let mut rig = Rig::new();
    rig.stall(true);
    rig.act(&format!("drop {SESSION}"));
    rig.pass(1000);
    let (late, logon) = (rig.lines[0].connection.take().unwrap(), rig.lines[0].socket.outbound.clone());
    rig.lines[0].socket.peer_closed = true;
    rig.pass(1000);
    rig.exchange.receive(late, &logon, rig.now_ns);
    rig.exchange.close(late, rig.now_ns);
    rig.stall(false);
    rig.settle();
    assert_eq!(rig.count("ready"), 2);
}

#[test]
fn heartbeats_that_a_stall_has_bunched_are_no_violation() {
    let text = format!("{SAMPLE_CONFIG}heartbeat_ms = 100");
    let mut rig = Rig::with(&text, instruments(), &[SessionSpec::new(SESSION)]);
    rig.lines[0].is_paused = true;
    // The first ends the stall, and the rest come more than an interval after it.
    for (wait_ms, count) in [(160, 1), (120, 4)] {
        rig.pass(wait_ms);
        assert!(rig.exchange.is_logged_on(SESSION));
        let heartbeats = bytes(&msg::Heartbeat::EMPTY).repeat(count);
        rig.exchange.receive(rig.lines[0].connection.unwrap(), &heartbeats, rig.now_ns);
    }
    assert_eq!((rig.exchange.counts(SESSION).rejects, rig.exchange.violations()), (1, &[][..]));
}

#[test]
fn heartbeats_that_a_stall_has_bunched_are_no_violation_though_the_exchange_resumed_reading_within_it() {
    let text = format!("{SAMPLE_CONFIG}heartbeat_ms = 100");
    let mut rig = Rig::with(&text, instruments(), &[SessionSpec::new(SESSION)]);
    rig.lines[0].is_paused = true;
    for (on, wait_ms) in [(false, 180), (true, 140)] {
        rig.exchange.act(boltline_sim::Action::Reading { session: SESSION, on }, rig.now_ns).unwrap();
        rig.pass(wait_ms);
    }
    for count in [3, 1] {
        assert!(rig.exchange.is_logged_on(SESSION));
        let heartbeats = bytes(&msg::Heartbeat::EMPTY).repeat(count);
        rig.exchange.receive(rig.lines[0].connection.unwrap(), &heartbeats, rig.now_ns);
        rig.pass(80);
    }
    assert_eq!((rig.exchange.counts(SESSION).rejects, rig.exchange.violations()), (1, &[][..]));
}

#[test]
fn a_trade_cancelled_in_an_outage_is_fetched_though_the_first_attempt_fails() {
    let mut rig = Rig::new();
    let order_id = rig.rests(buy(1, 10, 990));
    rig.act(&format!("fill {order_id}"));
    let exec_id = rig.exchange.trades().next().unwrap().exec_id;
    rig.act(&format!("drop {SESSION}; cancel-trade {exec_id}; service 1 trades down"));
    rig.pass(100);
    rig.act("service 1 trades up");
    rig.settle();
    assert_eq!(rig.count("correction"), 1);
}

#[test]
fn a_complex_order_is_accepted_before_a_trade_reports_its_leg() {
    let legs = [Leg::new(INDEX_FUTURE_FAR, Side::Buy, 1), Leg::new(INDEX_FUTURE, Side::Sell, 1)];
    let (mut listed, segment) = (instruments(), Segment::EquityDerivatives);
    let spread = Instrument::new(SPREAD.get(), "GROVESPREAD", segment, 5, 501, Price::paise(5), qty(20));
    listed.push(spread.unwrap().with_legs(ComplexKind::FuturesSpread, legs)).unwrap();
    let text = SAMPLE_CONFIG.replace("\"equity\"", "\"equity_derivatives\"");
    let mut rig = Rig::with(&text, listed, &[SessionSpec::new(SESSION).segment(segment)]);
    rig.act(&format!("outside 7700001 sell 20 200; unknown-result {SESSION} processed"));
    rig.send(|router| router.place(Order::buy(1, SPREAD, qty(20), rupees(200))));
    rig.settle();
    let first = |name: &str| rig.events.iter().position(|event| event["event"] == name).unwrap();
    assert!(first("accepted") < first("leg_fill"));
}

#[test]
fn a_stop_limit_order_counts_at_the_price_that_a_reset_restates() {
    let mut rig = Rig::with(&with_open_value(SAMPLE_CONFIG, 11_500), instruments(), &[SessionSpec::new(SESSION)]);
    let stop = |price| OrderType::StopLimit { trigger: rupees(1005), price: rupees(price) };
    rig.rests(Order::new(1, ASTER, Side::Buy, qty(10), stop(1090)).persistent());
    rig.act("persistence 1 off");
    rig.send(|router| router.replace(Replace::to(1, qty(10), stop(1006))));
    rig.act("reset 1 lose-tail");
    rig.settle();
    rig.send(|router| router.place(buy(2, 1, 990)));
    assert_has(rig.events.last().unwrap(), json!({"id": 2, "reason": "max_open_value"}));
}

#[test]
fn an_order_that_a_reset_brings_back_is_cancelled_after_its_replace_is_answered() {
    let mut rig = Rig::new();
    let order_id = rig.rests(buy(1, 10, 990).persistent());
    rig.stall(true);
    rig.send(|router| router.replace(replace(1, 20, 991)));
    rig.act(&format!("persistence 1 off; fill {order_id}"));
    rig.act("reset 1 lose-tail");
    rig.stall(false);
    assert_eq!(rig.settle(), NOTHING);
}

#[test]
fn a_pending_cancellation_that_a_reset_loses_is_sent_again() {
    let mut rig = Rig::new();
    rig.rests(buy(1, 10, 990).persistent());
    rig.act("freeze 990001 on; persistence 1 off");
    rig.send(|router| router.cancel(1));
    assert_eq!(rig.count("cancel_pending"), 1);
    rig.act("reset 1 lose-tail; freeze 990001 off");
    assert_eq!(rig.settle(), NOTHING);
}

#[test]
fn a_pass_for_trades_alone_does_not_make_replay_differ() {
    for steps in 1..8 {
        let mut rig = Rig::new();
        rig.rests(buy(1, 10, 990));
        // The second Gap Fill in the trades calls for another pass while the first is under way.
        rig.stall(true);
        (0..2).for_each(|_| rig.act(&format!("gap-fill {SESSION}")));
        rig.lines[0].is_stalled = false;
        rig.pass(steps);
        rig.stall(true);
        rig.act("halt 101 non-persistent");
        rig.check_replay();
        rig.stall(false);
        assert_eq!(rig.settle(), NOTHING);
    }
}

#[test]
fn a_retransmitted_reset_spares_the_orders_that_were_accepted_after_it() {
    let mut rig = Rig::new();
    rig.stall(true);
    rig.send(|router| router.place(buy(1, 10, 990)));
    rig.open_a_gap();
    rig.act("reset 1");
    rig.stall(false);
    rig.act("service 1 retransmission up");
    assert_eq!(rig.settle(), [10]);
}

#[test]
fn an_order_that_a_reset_restates_before_its_end_is_reported_is_cancelled_again() {
    let mut rig = Rig::new();
    let order_id = rig.rests(buy(1, 10, 990).persistent());
    rig.open_a_gap();
    rig.act(&format!("fill {order_id} 4; persistence 1 off; fill {order_id} 1"));
    rig.send(|router| router.cancel(1));
    rig.act("reset 1 lose-tail; service 1 retransmission up");
    assert_eq!(rig.settle(), NOTHING);
}

#[test]
fn a_fill_that_a_modification_overtakes_counts_against_its_total_size() {
    let mut rig = Rig::new();
    rig.send(|router| router.quote(MassQuote::new(1, &[bid(10, 990)])));
    rig.stall(true);
    rig.send(|router| router.quote(MassQuote::new(2, &[bid(10, 989)]).size(QuoteSize::Total)));
    rig.open_a_gap();
    rig.act("outside 990001 sell 4 990");
    rig.stall(false);
    rig.act("service 1 retransmission up");
    assert_eq!(rig.settle(), [6]);
}

#[test]
fn declared_quotes_wait_until_new_limits_count_every_session() {
    let second = SAMPLE_CONFIG[SAMPLE_CONFIG.find("[[session]]").unwrap()..].replace("eq1", "eq2");
    let text = format!("{SAMPLE_CONFIG}{}", second.replace("60010000", "60010001"));
    let mut rig = Rig::with(&text, instruments(), &[SESSION, SESSION_2].map(SessionSpec::new));
    let [quoting, other] = ["eq1", "eq2"].map(|name| rig.router().session(name).unwrap());
    rig.rests(buy(1, 10, 990).session(other));
    rig.stall(true);
    for units in [1, 10] {
        rig.send(|router| router.declare(Declaration::new(bid(units, 989)).session(quoting)));
    }
    rig.lines[1].is_paused = true;
    rig.process.control().reload(&config(&with_open_value(&text, 15_000), instruments()).unwrap()).unwrap();
    rig.stall(false);
    rig.pass(100);
    rig.lines[1].is_paused = false;
    assert_eq!((rig.settle(), rig.count("quote_refused")), (vec![10], 1));
}

#[test]
fn a_request_that_timed_out_in_a_stall_still_counts_against_the_throttle() {
    let session = SessionSpec::new(SESSION).throttle(Throttle::new(100, 50));
    let mut rig = Rig::with(&format!("{SAMPLE_CONFIG}timeout_ms = 200"), instruments(), &[session]);
    rig.pass(100);
    let session = rig.router().session("eq1").unwrap();
    let all = rig.router().throttle(session).free;
    rig.stall(true);
    rig.act(&format!("gap-fill {SESSION} 4"));
    rig.pass(1000);
    let (mut rest, mut unread) = (&rig.lines[0].socket.outbound[..], 0);
    while let Some(request) = frame(rest).unwrap() {
        unread += u32::from(template_id(request) != msg::Heartbeat::ID);
        rest = &rest[request.len()..];
    }
    assert!(unread > 1, "a request has timed out, and has been made again");
    assert_eq!(rig.router().throttle(session).free, all - unread);
}

#[test]
fn a_simulated_router_goes_by_the_simulations_clock() {
    let mut rig = Rig::new();
    rig.pass(7);
    assert_eq!(rig.router().now_ns(), rig.now_ns);
}
