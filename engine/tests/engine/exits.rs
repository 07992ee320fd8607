//! An order that can only close its owner's position gets out, and nothing else gets out with it.

use boltline::simulation::SAMPLE_CONFIG;

use crate::support::*;

fn long_10(limits: &str) -> Rig {
    let mut rig = Rig::with_limits(limits);
    rig.trades(buy(1, 10, 990));
    rig
}

#[test]
fn an_exit_passes_turnover_and_the_ratio_but_only_as_far_as_flat() {
    for (limit, reason) in
        [("max_turnover = 9900", "max_turnover"), ("max_order_to_trade = { ratio = 1 }", "max_order_to_trade")]
    {
        let mut rig = long_10(limit);
        assert_eq!(rig.refusal(buy(2, 1, 990))["reason"], reason);
        assert_eq!(rig.refusal(sell(2, 11, 1010))["reason"], reason);
        rig.rests(sell(2, 6, 1010));
        assert_eq!(rig.refusal(sell(3, 5, 1010))["reason"], reason);
        rig.send(|router| router.replace(replace(2, 10, 1020)));
        rig.send(|router| router.replace(replace(2, 11, 1020)));
        assert_has(rig.events.last().unwrap(), json!({"cmd": "replace", "reason": reason}));
        assert_eq!(rig.settle(), [10]);
    }
}

#[test]
fn a_strategy_can_close_its_own_position_though_the_firm_is_flat() {
    let text = format!("strategy = [{{ name = 'a' }}, {{ name = 'b' }}]\n{SAMPLE_CONFIG}");
    let text = text.replace("risk = { ", "risk = { max_turnover = 20000, ");
    let mut rig = Rig::with(&text, instruments(), &[SessionSpec::new(SESSION)]);
    rig.trades(buy(1, 10, 990));
    rig.process.router(1).place(sell(1, 10, 1010)).unwrap();
    rig.pass(10);
    rig.act(&format!("fill {}", rig.exchange.open_orders(SESSION)[0].order_id));
    assert_eq!((rig.firm_position(), &rig.refusal(buy(2, 1, 990))["reason"]), (0, &json!("max_turnover")));
    rig.rests(sell(2, 10, 1010));
}

#[test]
fn an_exit_has_room_when_the_table_of_open_orders_is_full() {
    let text = SAMPLE_CONFIG.replace("open_orders = 64", "open_orders = 1");
    let mut rig = Rig::with(&text, instruments(), &[SessionSpec::new(SESSION)]);
    rig.trades(buy(1, 10, 990));
    rig.rests(buy(2, 1, 980));
    assert_eq!(rig.refusal(sell(3, 11, 1010))["reason"], "capacity");
    rig.rests(sell(3, 10, 1010));
}

#[test]
fn an_exit_past_the_files_band_goes_out_with_a_warning_and_not_past_one_that_was_set() {
    let mut rig = long_10("max_position = 100");
    rig.act("band 990001 800 1100");
    assert_eq!(rig.refusal(sell(2, 11, 850))["reason"], "price_band");
    rig.rests(sell(2, 10, 850));
    rig.send(|router| router.replace(replace(2, 10, 840)));
    let warnings: Vec<_> = rig.events.iter().filter(|it| it["event"] == "warning").map(|it| &it["would_be"]).collect();
    assert_eq!(warnings, ["850.00", "840.00"]);

    assert!(rig.router().set_price_band(ASTER, rupees(830), rupees(1100)));
    rig.send(|router| router.replace(replace(2, 10, 820)));
    assert_has(rig.events.last().unwrap(), json!({"reason": "price_band", "limit": "830.00"}));
}

#[test]
fn a_band_that_was_set_replaces_the_files_and_outlives_a_reload_and_a_restart() {
    let mut rig = Rig::new();
    rig.act("band 990001 800 1000");
    assert!(!rig.router().set_price_band(ASTER, rupees(1000), rupees(800)));
    assert!(!rig.router().set_price_band(ASTER, rupees(0), rupees(800)));
    assert!(rig.router().set_price_band(ASTER, rupees(800), rupees(1000)));
    for id in 1..=3 {
        rig.rests(buy(id, 1, 800));
        assert_eq!(rig.refusal(buy(9, 1, 1001))["reason"], "price_band");
        assert_eq!(rig.refusal(Order::buy(9, ASTER, qty(1), Price::paise(85_001)))["reason"], "tick");
        match id {
            1 => rig.process.control().reload(&rig.host.config).unwrap(),
            _ => rig = rig.restart(),
        }
    }
}

#[test]
fn in_reduce_only_a_deeper_loss_does_not_halt_again() {
    let mut rig = long_10("max_loss = 50");
    rig.trades(sell(2, 2, 950));
    assert_eq!(rig.process.control().mode(), Mode::Halted);
    rig.process.control().set_mode(Mode::ReduceOnly).unwrap();
    let order_id = rig.rests(sell(3, 8, 950));
    rig.act(&format!("fill {order_id} 1"));
    assert_eq!((rig.settle(), rig.process.control().mode()), (vec![7], Mode::ReduceOnly));
    assert_eq!(rig.restart().process.control().mode(), Mode::ReduceOnly);
}
