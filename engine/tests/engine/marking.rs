//! Limits that follow the reference prices.

use crate::support::*;

fn price_is(rig: &mut Rig, price: i32) {
    assert!(rig.process.set_reference_price(ASTER, rupees(price), rig.now_ns));
}

#[test]
fn a_price_alone_can_make_the_firm_or_a_strategy_reduce_only() {
    for (table, scope) in [("", "firm"), ("strategy.main.", "strategy")] {
        let mut rig = Rig::with_limits(&format!("{table}max_marked_loss = 100"));
        rig.trades(buy(1, 10, 990));
        price_is(&mut rig, 980);
        rig.rests(buy(2, 1, 900));
        price_is(&mut rig, 979);
        assert_eq!(rig.refusal(buy(3, 1, 900))["event"], "refused");
        rig.pass(30);
        let modes: Vec<_> = rig.events.iter().filter(|event| event["event"] == "mode").collect();
        assert_eq!((modes.len(), &modes[0]["mode"]), (1, &json!("reduce_only")));
        assert_has(&modes[0]["cause"], json!({"reason": "max_marked_loss", "scope": scope, "would_be": "110.00"}));
        rig.rests(sell(3, 10, 1000));

        // A resume does not lift a limit that is still passed.
        let mut rig = rig.restart();
        rig.process.control().resume().unwrap();
        rig.process.control().set_strategy_mode("main", Mode::Active).unwrap();
        assert_eq!(rig.refusal(buy(4, 1, 900))["reason"], "max_marked_loss");
        price_is(&mut rig, 990);
        rig.rests(buy(4, 1, 900));
    }
}

#[test]
fn a_client_past_its_marked_loss_is_told_of_once_and_can_only_close() {
    let of = |client: &str, order: Order| order.client(client.parse().unwrap());
    let mut rig = Rig::with_limits("each_client.max_marked_loss = 100");
    rig.trades(of("K1", buy(1, 10, 990)));
    rig.trades(of("K2", buy(2, 1, 990)));
    for price in [970, 960] {
        price_is(&mut rig, price);
        rig.pass(30);
    }
    assert_has(rig.events.last().unwrap(), json!({"event": "warning", "client": "K1", "would_be": "200.00"}));
    assert_has(&rig.refusal(of("K1", buy(3, 1, 900))), json!({"reason": "max_marked_loss", "would_be": "300.00"}));
    rig.rests(of("K2", buy(3, 1, 900)));
    rig.rests(of("K1", sell(4, 10, 1000)));
    assert_eq!(rig.count("warning"), 1);
}

#[test]
fn on_a_price_that_is_too_old_only_exits_go_out() {
    let mut rig = Rig::with_limits("reference_max_age_ms = 100");
    assert_eq!(rig.refusal(buy(1, 10, 990))["reason"], "stale_price");
    price_is(&mut rig, 990);
    rig.trades(buy(1, 10, 990));
    rig.pass(100);
    assert_eq!(rig.refusal(buy(2, 1, 990))["reason"], "stale_price");
    assert_eq!(rig.refusal(sell(2, 11, 1000))["reason"], "stale_price");
    rig.rests(sell(2, 10, 1000));
}

#[test]
fn the_narrowest_scopes_collar_holds_and_none_is_narrower_than_the_floor() {
    let session = || [SessionSpec::new(SESSION).segment(Segment::EquityDerivatives)];
    for (keys, widest_paise) in [
        ("collar_percent = 10", 0),
        ("collar_percent = 10, collar_min_ticks = 2", 10),
        ("collar_percent = 10, collar_min_ticks = 2, collar_min_rupees = '0.20'", 20),
        ("collar_percent = 10, option_collar_percent = 100", 5),
        ("option_collar_percent = 100, underlying.GROVE.collar_percent = 300", 15),
        ("strategy.main.collar_percent = 10, underlying.GROVE.collar_min_ticks = 1", 5),
    ] {
        let text = simulation::SAMPLE_CONFIG.replace("risk = { ", &format!("risk = {{ {keys}, "));
        let mut rig = Rig::with(&text.replace("\"equity\"", "'equity_derivatives'"), instruments(), &session());
        assert!(rig.process.set_reference_price(INDEX_CALL, Price::paise(5), rig.now_ns));
        assert!(rig.router().set_price_band(INDEX_CALL, Price::paise(5), rupees(1000)));
        let at = |id, paise| Order::buy(id, INDEX_CALL, qty(20), Price::paise(5 + paise));
        assert_eq!(rig.refusal(at(1, widest_paise + 5))["reason"], "collar", "{keys}");
        rig.send(|router| router.place(at(1, widest_paise)));
        assert_eq!(rig.count("refused"), 1, "{keys}");
    }
}
