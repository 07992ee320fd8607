//! `run`'s commands for books and armed orders.

use std::fs;
use std::time::Duration;

use boltline_sim::Simulator;
use serde_json::{Value, json};

use crate::support::{ASTER, Desk, Process, buy, has, with};

const CEDAR: u64 = 990_003;

/// A busy machine does not look like a silent feed or a lost datagram to it.
fn desk_with_a_feed() -> Desk {
    let often = Duration::from_millis(50);
    let desk =
        Desk::with(Simulator::builder().feed(true).feed_heartbeat_interval(often).feed_snapshot_interval(often), "");
    let (path, keys) = (desk.file("boltline.toml"), "[[feed]]\nsilence_ms = 600000\ngap_wait_ms = 60000\n");
    fs::write(&path, fs::read_to_string(&path).unwrap().replace("[[feed]]\n", keys)).unwrap();
    desk
}

/// Returns once the book is good.
fn watch(run: &mut Process, instrument: u64, keys: Value) {
    run.ask(with(json!({"cmd": "watch", "instrument": instrument}), keys), json!({"event": "done", "cmd": "watch"}));
    run.expect(json!({"event": "book", "instrument": instrument.to_string(), "stale": false}));
}

fn level(rupees: i32, qty: i32) -> Value {
    json!({"price": format!("{rupees}.00"), "qty": qty, "orders": 1})
}

/// Arms a purchase that will rest.
fn arm(id: u64, when: Value) -> Value {
    with(buy(id), json!({"cmd": "arm", "price": 950, "when": when}))
}

fn count(run: &Process, wanted: Value) -> usize {
    run.seen.iter().filter(|line| has(&line.parse().unwrap(), &wanted)).count()
}

#[track_caller]
fn is_an_error(run: &mut Process, command: Value, cause: &str) {
    let error = run.ask(command, json!({"event": "error"}));
    assert!(error["text"].as_str().unwrap().contains(cause), "{error} lacks {cause}");
}

#[test]
fn watch_gives_books_to_its_depth_and_trades_if_asked_until_unwatch() {
    let desk = desk_with_a_feed();
    let mut run = desk.run(&[]);
    watch(&mut run, ASTER, json!({"depth": 2, "trades": true}));
    watch(&mut run, CEDAR, json!({}));
    [990, 991, 992].into_iter().for_each(|rupees| desk.act(&format!("outside 990001 buy 10 {rupees}")));
    run.expect(json!({"event": "book", "instrument": ASTER.to_string(), "bids": [level(992, 10), level(991, 10)], "offers": []}));
    desk.act("outside 990001 sell 4 992");
    run.expect(json!({"event": "market_trade", "instrument": ASTER.to_string(), "aggressor": "sell", "qty": 4, "price": "992.00"}));

    run.ask(json!({"cmd": "unwatch", "instrument": ASTER}), json!({"event": "done", "cmd": "unwatch"}));
    run.seen.clear();
    // The two share a partition, so what is said of CEDAR comes last.
    for words in ["outside 990001 sell 1 992", "outside 990003 buy 10 2400", "outside 990003 sell 3 2400"] {
        desk.act(words);
    }
    run.expect(json!({"event": "book", "instrument": CEDAR.to_string(), "bids": [level(2400, 7)], "last": "2400.00"}));
    run.status();
    assert_eq!(
        [json!({"instrument": ASTER.to_string()}), json!({"event": "market_trade"})].map(|it| count(&run, it)),
        [0, 0]
    );
}

#[test]
fn a_bad_watch_or_unwatch_is_an_error_that_names_its_cause() {
    let watching = json!({"cmd": "watch", "instrument": ASTER});
    let desk = desk_with_a_feed();
    let mut run = desk.run(&[]);
    for (keys, cause) in [
        (json!({"instrument": null}), "missing key `instrument`"),
        (json!({"instrument": 7}), "instrument 7 is not in the masters"),
        (json!({"depth": 0}), "a depth of 0 is not from 1 to 20"),
        (json!({"depth": 21}), "a depth of 21 is not from 1 to 20"),
        (json!({"depth": "deep"}), "`depth`: must be a whole number"),
        (json!({"trades": "yes"}), "`trades`: "),
        (json!({"cmd": "unwatch", "instrument": 7}), "instrument 7 is not in the masters"),
        (json!({"cmd": "unwatch", "depth": 5}), "unknown key `depth`"),
    ] {
        is_an_error(&mut run, with(watching.clone(), keys), cause);
    }
    watch(&mut run, ASTER, json!({"depth": 20}));

    let blind = Desk::new();
    let mut run = blind.run(&[]);
    is_an_error(&mut run, watching.clone(), "no `[[feed]]`");
    is_an_error(&mut run, with(watching, json!({"cmd": "unwatch"})), "no `[[feed]]`");
}

#[test]
fn each_price_trigger_fires_at_its_own_level_and_on_its_own_side() {
    let desk = desk_with_a_feed();
    let mut run = desk.run(&[]);
    watch(&mut run, ASTER, json!({}));
    for words in ["buy 10 994", "buy 10 995", "sell 10 1006", "sell 10 1005"] {
        desk.act(&format!("outside 990001 {words}"));
    }
    run.expect(json!({"event": "book", "offers": [level(1005, 10), level(1006, 10)]}));
    let cases = [
        ("bid_at_or_below", 994, "sell 10 995"),
        ("offer_at_or_above", 1006, "buy 10 1005"),
        ("bid_at_or_above", 997, "buy 10 997"),
        ("offer_at_or_below", 1003, "sell 10 1003"),
    ];
    for ((key, rupees, _), id) in cases.into_iter().zip(1..) {
        run.ask(arm(id, json!({"instrument": ASTER, key: rupees})), json!({"event": "armed", "id": id}));
    }
    for ((.., words), id) in cases.into_iter().zip(1..) {
        run.status();
        assert_eq!(count(&run, json!({"event": "fired"})), id - 1, "before {words}");
        desk.act(&format!("outside 990001 {words}"));
        assert_eq!(run.expect(json!({"event": "fired"}))["id"], id);
        run.expect(json!({"event": "accepted", "id": id}));
    }
}

#[test]
fn a_fill_trigger_fires_by_its_ratio_and_an_armed_order_can_expire_or_be_cancelled() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    let mut arms = |id, when, keys| run.ask(with(arm(id, when), keys), json!({"event": "armed", "id": id}));
    arms(2, json!({"fill_of": 1}), json!({"ratio": [1, 2]}));
    arms(3, json!({"instrument": ASTER, "quote_fill": "sell"}), json!({}));
    arms(4, json!({"instrument": ASTER, "quote_fill": "buy"}), json!({}));
    arms(5, json!({"fill_of": 1}), json!({"expires_in_ms": 1}));
    run.expect(json!({"event": "disarmed", "id": 5, "reason": "expired"}));

    run.ask(buy(1), json!({"event": "accepted", "id": 1}));
    desk.act("outside 990001 sell 6 990");
    run.expect(json!({"event": "fired", "id": 2, "qty": 3}));
    let quotes = json!([{"instrument": ASTER, "offer": {"qty": 5, "price": 1005}}]);
    run.ask(json!({"cmd": "quote", "id": 6, "quotes": quotes}), json!({"event": "quote_accepted"}));
    desk.act("outside 990001 buy 1 1005");
    run.expect(json!({"event": "fired", "id": 3, "qty": 10}));
    run.ask(json!({"cmd": "cancel", "id": 4}), json!({"event": "disarmed", "id": 4, "reason": "requested"}));
}

#[test]
fn a_bad_arm_is_an_error_or_a_refusal_that_names_its_cause() {
    let desk = Desk::new();
    let mut run = desk.run(&[]);
    let good = || arm(1, json!({"fill_of": 9}));
    for (keys, cause) in [
        (json!({"when": null}), "missing key `when`"),
        (json!({"when": 9}), "`when`: invalid type"),
        (json!({"when": {}}), "`when`: give `fill_of`"),
        (json!({"when": {"fill": 9}}), "`when`: give `fill_of`"),
        (json!({"when": {"instrument": ASTER}}), "`when`: give `fill_of`"),
        (json!({"when": {"bid_at_or_above": 990}}), "`when`: missing key `instrument`"),
        (json!({"when": {"fill_of": 0}}), "`when`: `fill_of`: must be a whole number from 1"),
        (json!({"when": {"fill_of": 9, "bid_at_or_above": 990}}), "`when`: give one trigger"),
        (json!({"when": {"instrument": ASTER, "bid_at_or_above": 990, "bid_at_or_below": 980}}), "give one trigger"),
        (json!({"when": {"instrument": ASTER, "quote_fill": "both"}}), "`when`: `quote_fill`: "),
        (json!({"when": {"instrument": ASTER, "offer_at_or_below": "low"}}), "`when`: `offer_at_or_below`: "),
        (json!({"ratio": 0.5}), "`ratio`: must be two whole numbers"),
        (json!({"expires_in_ms": -1}), "`expires_in_ms`: must be a whole number"),
        (json!({"qty": null}), "missing key `qty`"),
    ] {
        is_an_error(&mut run, with(good(), keys), cause);
    }
    for (keys, reason) in [
        (json!({"ratio": [1, 0]}), "unsupported"),
        (json!({"when": {"fill_of": 1}}), "unknown_order"),
        (json!({"when": {"instrument": 7, "quote_fill": "buy"}}), "unknown_instrument"),
        (json!({"when": {"instrument": ASTER, "bid_at_or_above": 990}}), "unsupported"),
    ] {
        run.send(with(good(), keys));
        let answer = run.expect(json!({"id": 1}));
        assert!(has(&answer, &json!({"event": "refused", "cmd": "arm", "reason": reason})), "{answer}");
    }
    run.ask(good(), json!({"event": "armed", "id": 1}));
}
