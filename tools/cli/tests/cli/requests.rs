//! Each of the library's requests and options, reached from `run` and seen at the exchange.

use boltline::{Price, Segment};
use boltline_sim::{OpenOrder, SessionSpec, Simulator};
use serde_json::{Value, json};

use crate::support::{ASTER, Desk, Process, SESSION, buy, has, until, with};

/// Enters an order with these keys, and gives the exchange's view of it.
fn rest(desk: &Desk, run: &mut Process, id: u64, keys: Value) -> OpenOrder {
    run.send(with(buy(id), keys));
    assert_eq!(run.expect(json!({"id": id}))["event"], "received");
    let answer = run.expect(json!({"id": id}));
    assert_eq!(answer["event"], "accepted", "{answer}");
    let is_it = |order: &OpenOrder| answer["order_id"].as_str() == Some(&order.order_id.to_string());
    desk.simulator.inspect(|exchange| exchange.open_orders(SESSION)).into_iter().find(is_it).unwrap()
}

#[test]
fn each_order_type_reaches_the_exchange_with_its_prices() {
    let desk = Desk::with(Simulator::builder(), "[risk]\nallow_market_orders = true");
    let mut run = desk.run(&[]);
    let [limit, trigger] = [990, 1010].map(|rupees| Some(Price::rupees(rupees)));
    let cases = [
        (json!({"type": "limit"}), (2, limit, None)),
        (json!({"type": "stop_limit", "trigger": 1010, "price": 1010}), (4, trigger, trigger)),
        (json!({"type": "stop_market", "trigger": 1010, "protection_bps": 100, "price": null}), (3, None, trigger)),
        (json!({"type": "oco", "trigger": 1010}), (2, limit, trigger)),
        (json!({"type": "block_deal"}), (6, limit, None)),
    ];
    for ((keys, wanted), id) in cases.into_iter().zip(1..) {
        let order = rest(&desk, &mut run, id, keys);
        assert_eq!((order.ord_type, order.price, order.stop_price), wanted);
    }
    desk.act("outside 990001 sell 10 1001");
    let market = with(buy(9), json!({"type": "market", "protection_bps": 100, "price": null}));
    run.ask(market, json!({"event": "fill", "id": 9, "price": "1001.00"}));
}

#[test]
fn each_option_of_an_order_has_its_effect() {
    let desk = Desk::with(Simulator::builder(), "profile = [{ name = 'other', client_code = 'K2' }]");
    let mut run = desk.run(&[]);
    let keys = json!({"tif": "session", "persistent": true, "profile": "other", "session": "s1", "price": 950});
    let order = rest(&desk, &mut run, 1, keys);
    assert_eq!((order.time_in_force, order.persistent, order.client_code.as_str()), (7, true, "K2"));
    assert!(!rest(&desk, &mut run, 2, json!({"standard": true, "rollover": true, "max_show": 2})).persistent);
    let sell = |id, keys| with(with(buy(id), json!({"side": "sell"})), keys);
    run.ask(sell(3, json!({})), json!({"event": "cancelled", "id": 3, "reason": "self_trade"}));
    run.ask(sell(4, json!({"self_trade": "cancel_resting"})), json!({"event": "cancelled", "id": 2}));
    let taker = with(buy(5), json!({"book_or_cancel": true, "profile": "other"}));
    run.ask(taker, json!({"event": "cancelled", "id": 5, "reason": "book_or_cancel"}));
    run.ask(sell(6, json!({"lending": "recall"})), json!({"event": "refused", "id": 6, "reason": "unsupported"}));
}

#[test]
fn each_option_of_a_replace_has_its_effect() {
    let desk = Desk::with(Simulator::builder(), "[risk]\nallow_market_orders = true");
    let mut run = desk.run(&[]);
    let replace = |id: u64, keys| with(json!({"cmd": "replace", "id": id, "qty": 20, "price": 991}), keys);
    rest(&desk, &mut run, 1, json!({"convertible": true}));
    run.ask(
        replace(1, json!({"tif": "session", "max_show": 5})),
        json!({"event": "replaced", "qty": 20, "price": "991.00"}),
    );
    assert_eq!(desk.simulator.inspect(|exchange| exchange.open_orders(SESSION)[0].time_in_force), 7);
    desk.act("outside 990001 sell 20 1001");
    run.ask(
        replace(1, json!({"type": "market", "protection_bps": 50, "price": null})),
        json!({"event": "fill", "leaves": 0}),
    );
    rest(&desk, &mut run, 2, json!({}));
    run.ask(replace(2, json!({"price": 5000, "or_cancel": true})), json!({"event": "cancelled", "id": 2}));
}

#[test]
fn a_multi_leg_order_is_listed_once_and_fills_by_leg() {
    let desk =
        Desk::with(Simulator::builder().session(SessionSpec::new(SESSION).segment(Segment::EquityDerivatives)), "");
    let mut run = desk.run(&[]);
    desk.act("outside 9900001 sell 20 50000");
    desk.act("outside 9900002 buy 20 50200");
    desk.act("hold 600100001 on");
    let legs = json!([
        {"instrument": 9_900_001, "side": "buy", "qty": 20, "price": 50_000},
        {"instrument": 9_900_002, "side": "sell", "qty": 20, "price": 50_200},
    ]);
    run.send(json!({"cmd": "multi_leg", "id": 1, "legs": legs, "all_or_none": true}));
    assert_eq!(run.status()["open_orders"], json!([1]));
    desk.act("hold 600100001 off");
    run.expect(json!({"event": "fill", "leaves": 0}));
    assert_eq!(run.status()["positions"], json!({"9900001": 20, "9900002": -20}));
}

#[test]
fn quotes_are_listed_apart_from_orders_and_each_can_be_cancelled_alone() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    rest(&desk, &mut run, 1, json!({}));
    let quote =
        |id: u64, sides| json!({"cmd": "quote", "id": id, "quotes": [with(json!({"instrument": ASTER}), sides)]});
    let sides = json!({"bid": {"qty": 5, "price": 995}, "offer": {"qty": 5, "price": 1005}});
    run.ask(quote(2, sides), json!({"event": "quote_accepted", "id": 2}));
    let status = run.status();
    assert_eq!((&status["open_orders"], status["quotes"].as_array().unwrap().len()), (&json!([1]), 2));
    run.ask(quote(3, json!({"bid": "pull"})), json!({"event": "quote_cancelled", "side": "buy"}));
    run.ask(json!({"cmd": "cancel_all", "quotes_only": true}), json!({"event": "quote_cancelled", "side": "sell"}));
    assert_eq!(run.status()["open_orders"], json!([1]));
}

#[test]
fn a_declared_quote_stays_out_after_fill_protection_until_it_is_rearmed() {
    let session = SessionSpec::new(SESSION).segment(Segment::EquityDerivatives);
    let limits = "[risk.underlying.GROVE]\nprotect_lots = 1\nprotect_window_ms = 600000";
    let desk = Desk::with(Simulator::builder().session(session), limits);
    let mut run = desk.run(&[]);
    let bid = json!({"cmd": "declare", "instrument": 9_900_001, "bid": {"qty": 60, "price": 50_000}, "priority": 9});
    desk.act("outside 9900001 sell 40 50000");
    run.ask(bid.clone(), json!({"event": "fill_protection"}));
    run.expect(json!({"event": "quote_cancelled"}));
    run.ask(bid.clone(), json!({"event": "quote_refused"}));
    run.ask(json!({"cmd": "rearm", "instrument": 9_900_001}), json!({"event": "done", "cmd": "rearm"}));
    run.send(&bid);
    desk.simulator.wait_until(|exchange| exchange.open_quotes(SESSION).len() == 1).unwrap();
    run.ask(with(bid, json!({"expires_in_ms": 1})), json!({"event": "quote_cancelled"}));
}

#[test]
fn a_mass_cancellation_reaches_only_what_it_names() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    for (id, instrument, price) in [(1, ASTER, 990), (2, 990_002, 250), (3, 990_003, 2400), (4, 990_004, 500)] {
        rest(&desk, &mut run, id, json!({"instrument": instrument, "price": price}));
    }
    run.ask(json!({"cmd": "cancel_all", "instrument": 990_002}), json!({"event": "cancelled", "id": 2}));
    run.ask(json!({"cmd": "mass_cancel", "id": 10, "product": 102}), json!({"event": "cancelled", "id": 3}));
    run.ask(json!({"cmd": "mass_cancel", "id": 11, "instrument": 990_004}), json!({"event": "cancelled", "id": 4}));
    assert_eq!(run.status()["open_orders"], json!([1]));
}

#[test]
fn each_service_is_answered_with_its_id() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    let cases = [
        (json!({"cmd": "session_list"}), "session_list"),
        (json!({"cmd": "debt_inquiry", "instrument": 990_009, "qty": 100, "price": 100}), "debt_quote"),
        (json!({"cmd": "debt_inquiry", "instrument": 990_009, "qty": 100, "debt_yield": 7.5}), "debt_quote"),
        (json!({"cmd": "subscribe", "broadcast": "news"}), "done"),
        (json!({"cmd": "unsubscribe", "broadcast": "news"}), "done"),
        (json!({"cmd": "listener_history", "session_id": SESSION, "partition": 1}), "done"),
        (json!({"cmd": "log_out_trader", "trader_id": SESSION + 1}), "done"),
        (json!({"cmd": "log_on_trader", "trader_id": SESSION + 1}), "done"),
    ];
    for ((command, event), id) in cases.into_iter().zip(1..) {
        let answer = run.ask(with(command, json!({"id": id})), json!({"id": id}));
        assert_eq!(answer["event"], event, "{answer}");
    }
}

#[test]
fn a_reference_price_moves_the_collar_for_later_orders_only() {
    let desk = Desk::with(Simulator::builder(), "[risk]\ncollar_percent = 2");
    let mut run = desk.run(&[]);
    run.send(format!("{}\n{}", buy(1), json!({"cmd": "reference_price", "instrument": ASTER, "price": 1050})));
    run.ask(buy(2), json!({"event": "refused", "id": 2, "reason": "collar"}));
    assert_eq!(run.status()["open_orders"], json!([1]));
    run.ask(json!({"cmd": "reference_price", "instrument": 1, "price": 1}), json!({"event": "error"}));
}

#[test]
fn reduce_only_lets_a_position_shrink_and_not_grow() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    desk.act("outside 990001 sell 10 990");
    run.ask(buy(1), json!({"event": "fill"}));
    run.send(json!({"cmd": "reduce_only"}));
    run.ask(buy(2), json!({"event": "refused", "reason": "reduce_only"}));
    rest(&desk, &mut run, 3, json!({"side": "sell"}));
    assert!(has(&run.status(), &json!({"halted": false, "mode": "reduce_only"})));
}

#[test]
fn a_warm_up_sends_nothing_and_the_throttle_and_latency_can_be_read() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    run.send(with(buy(1), json!({"cmd": "warm_up"})));
    rest(&desk, &mut run, 1, json!({}));
    assert_eq!(desk.simulator.inspect(|exchange| exchange.booked_orders().len()), 1);
    let room = run.ask(json!({"cmd": "throttle"}), json!({"event": "throttle_room", "session": "s1"}));
    assert!((700..=900).contains(&room["free"].as_u64().unwrap()), "{room}");
    // The times trail the events, since they come from the journal.
    let mut count = || run.ask(json!({"cmd": "latency"}), json!({"event": "latency"}))["round_trip"]["count"].take();
    until("an order has been timed", || count() != 0);
    assert_eq!(count(), 1);
}
