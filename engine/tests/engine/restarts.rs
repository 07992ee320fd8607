//! What protects the firm is still there after a restart, whether that reads a checkpoint or the whole journal.

use boltline::simulation::{SAMPLE_CONFIG, config};

use crate::support::*;

/// Runs `before`, restarts, and runs `after`: once without a checkpoint, and once with.
fn across_a_restart(limits: &str, before: impl Fn(&mut Rig), after: impl Fn(&mut Rig)) {
    for has_checkpoint in [false, true] {
        let mut rig = Rig::with_limits(limits);
        before(&mut rig);
        rig.pass(20);
        if has_checkpoint {
            rig.host.checkpoint(0).unwrap();
        }
        assert_eq!(rig.host.has_a_checkpoint(0), has_checkpoint);
        after(&mut rig.restart());
    }
}

#[test]
fn the_collar_stays_on_the_last_reference_price() {
    across_a_restart(
        "collar_percent = 2",
        |rig| assert!(rig.process.set_reference_price(ASTER, rupees(930), rig.now_ns)),
        |rig| {
            assert_eq!(rig.refusal(buy(1, 1, 1000))["reason"], "collar");
            rig.rests(sell(2, 1, 930));
        },
    );
}

#[test]
fn a_rate_window_stays_full_until_its_time_is_up() {
    across_a_restart(
        "max_messages = { count = 2, window_ms = 2000 }",
        |rig| (1..=2).for_each(|id| _ = rig.rests(buy(id, 1, 990))),
        |rig| {
            assert_eq!(rig.refusal(buy(3, 1, 990))["reason"], "max_messages");
            rig.pass(2200);
            rig.rests(buy(3, 1, 990));
        },
    );
}

#[test]
fn an_order_from_before_still_counts_as_identical() {
    across_a_restart(
        "max_identical_orders = { count = 1, window_ms = 60000 }",
        |rig| _ = rig.rests(buy(1, 1, 990)),
        |rig| {
            rig.rests(buy(2, 1, 991));
            assert_eq!(rig.refusal(buy(3, 1, 990))["reason"], "max_identical_orders");
        },
    );
}

#[test]
fn an_order_keeps_the_client_that_it_was_sent_for_when_its_profile_is_edited() {
    let text = |code: &str| {
        let profiles =
            format!("profile = [{{ name = 'p', client_code = '{code}' }}, {{ name = 'q', client_code = 'OLD' }}]");
        format!("{profiles}\n{SAMPLE_CONFIG}")
    };
    let limited = |code: &str| text(code).replace("risk = { ", "risk = { client.OLD.max_position = 10, ");
    let mut rig = Rig::with(&limited("OLD"), instruments(), &[SessionSpec::new(SESSION)]);
    let profile = rig.router().profile("p").unwrap();
    rig.trades(buy(1, 6, 990).profile(profile));
    rig.rests(buy(2, 4, 990).profile(profile).persistent());

    let mut rig = rig.try_restart(|host, _| host.config = config(&limited("NEW"), instruments()).unwrap()).unwrap();
    rig.send(|router| router.replace(replace(2, 4, 991)));
    rig.rests(buy(3, 10, 980).profile(profile));
    let open = rig.exchange.open_orders(SESSION);
    let clients: Vec<_> = open.iter().map(|order| (order.price.unwrap(), order.client_code.as_str())).collect();
    assert_eq!(clients, [(rupees(991), "OLD"), (rupees(980), "NEW")]);
    rig.send(|router| router.replace(replace(2, 5, 991)));
    assert_has(rig.events.last().unwrap(), json!({"reason": "max_position", "would_be": 11}));
}

#[test]
fn an_instrument_that_has_left_the_masters_still_counts() {
    let others = || Instruments::from_list(instruments().iter().filter(|it| it.id() != ASTER).cloned()).unwrap();
    for (limit, reason) in [("max_turnover = 20000", "max_turnover"), ("max_open_value = 10000", "max_open_value")] {
        let text = SAMPLE_CONFIG.replace(
            "max_open_value = 1000000000",
            &match reason {
                "max_turnover" => format!("max_open_value = 1000000000, {limit}"),
                _ => limit.to_owned(),
            },
        );
        let mut rig = Rig::with(&text, instruments(), &[SessionSpec::new(SESSION)]);
        rig.trades(buy(1, 10, 990));
        rig.rests(buy(2, 10, 990).persistent());
        let mut rig = rig.try_restart(|host, _| host.config = config(&text, others()).unwrap()).unwrap();
        assert_eq!(rig.refusal(Order::buy(3, BANYAN, qty(1), rupees(240)))["reason"], reason);
        assert_eq!(rig.refusal(buy(4, 1, 990))["reason"], "not_tradable");
        rig.send(|router| router.cancel(2));
        assert_eq!(rig.settle(), [0; 0]);
    }
}
