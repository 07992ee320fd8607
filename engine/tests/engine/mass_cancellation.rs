//! Mass cancellations, ours and the exchange's (manual 4.5.7, 4.13, 4.14).

use boltline_wire::write;

use crate::support::*;

const TRADERS: [u32; 2] = [71, 72];

/// Two sessions, of which the first has two traders, with these orders:
///
/// | Id | Instrument | Product | Session | Trader |
/// |---|---|---|---|---|
/// | 1, 2 (persistent) | `ASTER` | 101 | first | 71 |
/// | 3 | `BANYAN` | 101 | first | 71 |
/// | 4 | `CEDAR` | 102 | first | 71 |
/// | 5 | `ASTER` | 101 | first | 72 |
/// | 6 | `ASTER` | 101 | second | 71 |
/// | 7, a quote | `BANYAN` | 101 | first | |
fn stocked(interface: Interface) -> Desk {
    let session = |id| SessionSpec::new(id).interface(interface).trader(TRADERS[0], SessionSpec::TRADER_PASSWORD);
    let mut desk = Setup::new()
        .session(session(SESSION).trader(TRADERS[1], SessionSpec::TRADER_PASSWORD))
        .session(session(SESSION_2))
        .toml("[[profile]]\nname = 'second'\ntrader_id = 72")
        .toml("[[session]]\ntrader = [{ id = 72, password_file = 's1-trader.password' }]")
        .start();
    let ([s1, s2], second) = (["s1", "s2"].map(|name| desk.named(name)), desk.profile("second"));
    let others = [Order::buy(3, BANYAN, qty(1), rupees(240)), Order::buy(4, CEDAR, qty(1), rupees(2400))];
    for order in [buy(1, 1, 990), buy(2, 1, 990).persistent(), others[0], others[1]] {
        desk.rests(order.session(s1));
    }
    desk.rests(buy(5, 1, 990).profile(second).session(s1));
    desk.rests(buy(6, 1, 990).session(s2));
    desk.quote(MassQuote::new(7, &[Quote::new(BANYAN).bid(qty(1), rupees(241))]).session(s1)).unwrap();
    desk.wait_for(7, "quote_accepted");
    desk
}

#[track_caller]
fn assert_left(desk: &mut Desk, left: &[u64], case: &dyn std::fmt::Debug) {
    desk.wait_until("the cancellations", |desk| desk.status().unwrap().open_orders().len() <= left.len());
    desk.check();
    assert_eq!(desk.open_ids(0), left, "{case:?}");
}

#[test]
fn a_mass_cancellation_touches_only_its_own_session_unless_it_is_told_otherwise() {
    let cases: [(MassCancel, &[u64]); 7] = [
        (MassCancel::orders(9, 101), &[4, 6, 7]),
        (MassCancel::instrument(9, ASTER), &[3, 4, 6, 7]),
        (MassCancel::orders(9, 101).trader_id(72), &[1, 2, 3, 4, 6, 7]),
        (MassCancel::orders(9, 101).session_id(SESSION_2), &[1, 2, 3, 4, 5, 7]),
        (MassCancel::orders(9, 101).all_sessions(), &[4, 7]),
        (MassCancel::quotes(9, 101), &[1, 2, 3, 4, 5, 6]),
        (MassCancel::orders(9, 201), &[1, 2, 3, 4, 5, 6, 7]),
    ];
    for (interface, (request, left)) in [Interface::V2_4, Interface::V2_3].into_iter().cycle().zip(cases) {
        let mut desk = stocked(interface);
        let s1 = desk.named("s1");
        desk.mass_cancel(s1, request).unwrap();
        desk.expect(9, &["done"]);
        assert_left(&mut desk, left, &request);
    }
}

#[test]
fn cancel_all_takes_what_is_selected_on_every_session() {
    let cases: [(Selection, &[u64]); 6] = [
        (Selection::all(), &[]),
        (Selection::all().product(101), &[4]),
        (Selection::all().instrument(BANYAN), &[1, 2, 4, 5, 6]),
        (Selection::all().trader_id(72), &[1, 2, 3, 4, 6, 7]),
        (Selection::all().orders_only(), &[7]),
        (Selection::all().quotes_only(), &[1, 2, 3, 4, 5, 6]),
    ];
    for (selection, left) in cases {
        let mut desk = stocked(Interface::V2_4);
        desk.cancel_all(selection).unwrap();
        assert_left(&mut desk, left, &selection);
        assert!(desk.all("cancelled").iter().all(|event| event["reason"] == "requested"), "{selection:?}");
    }
}

#[test]
fn a_halt_cancels_the_quotes_and_the_orders_that_its_exec_inst_names() {
    let cases: [(&str, &[u64]); 4] =
        [("none", &[1, 2, 3, 4, 5, 6]), ("persistent", &[1, 3, 4, 5, 6]), ("non-persistent", &[2, 4]), ("all", &[4])];
    for (scope, left) in cases {
        let mut desk = stocked(Interface::V2_4);
        desk.act(&format!("halt 101 {scope} 111"));
        assert_has(&desk.wait_for_nth("mass_cancellation", 1), json!({"product": 101, "mass_action_reason": 111}));
        assert_left(&mut desk, left, &scope);
    }
}

#[test]
fn an_order_that_a_freeze_spares_is_pending_until_the_thaw() {
    let mut desk = stocked(Interface::V2_4);
    desk.act("freeze 990002 on");
    desk.cancel_all(Selection::all()).unwrap();
    desk.expect(3, &["accepted", "cancel_pending"]);
    assert_left(&mut desk, &[3, 7], &"frozen");
    desk.act("freeze 990002 off");
    desk.expect(3, &["accepted", "cancel_pending", "cancelled:requested"]);
    assert_left(&mut desk, &[], &"thawed");
}

#[test]
fn a_notification_keeps_to_its_scope_and_to_exceptions_in_any_fragment() {
    let mut desk = Setup::new().scripted();
    let spared = [1, 2].map(|id| desk.has_booked(buy(id, 1, 990)));
    desk.has_booked(buy(3, 1, 990));
    desk.has_booked(buy(4, 1, 990).persistent());
    let notify =
        |desk: &mut Desk<Gateway>, change: &dyn Fn(&mut msg::OrderMassCancellationNotification), spared: &[Held]| {
            let time = desk.venue.tick();
            let mut fixed = message!(OrderMassCancellationNotification {
                partition_id: 1,
                appl_id: 4,
                appl_msg_id: msg_id(time),
                mass_action_report_id: time,
                market_segment_id: 101,
                target_party_id_session_id: SESSION,
                mass_action_reason: 2,
                exec_inst: 2,
                last_fragment: 1
            });
            change(&mut fixed);
            let spared = spared.iter().map(|it| message!(NotAffectedOrdersGrp { not_affected_order_id: it.order_id }));
            let mut bytes = Vec::new();
            write(&mut bytes, &fixed).entries(spared).finish();
            desk.venue.write(&bytes);
            desk.catch_up();
        };
    notify(&mut desk, &|m| m.market_segment_id = 102.into(), &[]);
    notify(&mut desk, &|m| m.security_id = 990_002.into(), &[]);
    notify(&mut desk, &|m| m.target_party_id_session_id = SESSION_2.into(), &[]);
    notify(&mut desk, &|m| m.target_party_id_executing_trader = 5.into(), &[]);
    notify(&mut desk, &|m| m.last_fragment = 0.into(), &spared[..1]);
    assert!(desk.all("cancelled").is_empty());

    notify(&mut desk, &|_| {}, &spared[1..]);
    for id in [1, 2] {
        desk.expect(id, &["accepted", "cancel_pending"]);
    }
    assert_has(&desk.wait_for(3, "cancelled"), json!({"reason": "mass_cancellation", "code": 2}));
    desk.expect(4, &["accepted"]);
    notify(&mut desk, &|m| m.exec_inst = 3.into(), &spared);
    desk.expect(4, &["accepted", "cancelled:mass_cancellation"]);
    // Nothing promises that the exceptions will ever go.
    spared.into_iter().for_each(|mut order| assert_eq!(desk.hears(&mut order), None));
}

#[test]
fn after_a_band_shrinks_every_order_in_the_instrument_is_cancelled_by_name() {
    for interface in [Interface::V2_3, Interface::V2_4] {
        let mut desk = Setup::new().session(SessionSpec::new(SESSION).interface(interface)).start();
        for order in [buy(1, 1, 910), buy(2, 1, 990), buy(3, 1, 920).persistent(), buy(4, 1, 995).persistent()] {
            desk.rests(order);
        }
        desk.rests(Order::buy(5, BANYAN, qty(1), rupees(240)));
        desk.act("band 990001 950 1050");
        for id in [1, 3] {
            assert_has(&desk.wait_for(id, "cancelled"), json!({"reason": "mass_cancellation", "code": 8}));
        }
        [2, 4].into_iter().for_each(|id| desk.expect(id, &["accepted", "cancelled:requested"]));
        assert_left(&mut desk, &[5], &interface);
        assert!(desk.all("rejected").is_empty());
    }
}

#[test]
fn a_reason_that_may_take_only_some_orders_ends_none_until_its_own_cancel_is_answered() {
    for (reason, is_listed) in [(8, true), (9, false), (201, false)] {
        let mut desk = Setup::new().scripted();
        let mut order = desk.has_booked(buy(1, 10, 990));
        let time = desk.venue.tick();
        let fixed = message!(OrderMassCancellationNotification {
            partition_id: 1,
            appl_id: 4,
            appl_msg_id: msg_id(time),
            mass_action_report_id: time,
            market_segment_id: 101,
            mass_action_reason: reason,
            exec_inst: 3
        });
        let (listed, mut bytes) =
            (message!(NotAffectedOrdersGrp { not_affected_order_id: order.order_id }), Vec::new());
        write(&mut bytes, &fixed).entries(is_listed.then_some(listed)).finish();
        desk.venue.write(&bytes);
        assert_eq!(desk.hears(&mut order), None);
        desk.notifies(&mut order, Outcome(b'1', b'F', 108, 4));
        desk.answers(&mut order, Outcome::CANCELLED);
        desk.expect(1, &["accepted", "fill", "cancelled:requested"]);
    }
}

#[test]
fn a_trader_who_may_cancel_only_his_own_orders_does_not_end_anothers() {
    let mut desk = stocked(Interface::V2_4);
    desk.act("supervisor 71 off");
    let s2 = desk.named("s2");
    desk.mass_cancel(s2, MassCancel::orders(9, 101).session_id(SESSION)).unwrap();
    desk.expect(5, &["accepted", "cancelled:requested"]);
    assert_left(&mut desk, &[4, 6, 7], &"no supervisor");
}

#[test]
fn a_strategy_can_reach_neither_anothers_orders_nor_its_quotes() {
    let mut desk = Setup::new().two_strategies().start();
    let (s1, bid) = (desk.named("s1"), [Quote::new(BANYAN).bid(qty(1), rupees(241))]);
    desk.routers[1].place(buy(1, 1, 990)).unwrap();
    desk.routers[1].quote(MassQuote::new(2, &bid)).unwrap();
    desk.wait_for(2, "quote_accepted");
    let refusals = [
        desk.refusal(|router| router.mass_cancel(s1, MassCancel::orders(3, 101))),
        desk.refusal(|router| router.quote(MassQuote::new(4, &bid))),
    ];
    assert!(refusals.iter().all(|it| it["text"].as_str().unwrap().contains("another strategy")), "{refusals:?}");

    (5..8).for_each(|id| _ = desk.rests(buy(id, 1, 990)));
    desk.cancel_all(Selection::all()).unwrap();
    assert_left(&mut desk, &[], &"its own");
    assert_eq!(desk.routers[1].status().unwrap().open_orders().len(), 2);
}

/// Has the exchange reject the next requests of a template, for no reason that a retry cannot cure.
fn reject_next(desk: &Desk, template: u16, times: usize) {
    (0..times).for_each(|_| desk.act(&format!("reject {SESSION} 99 {template}")));
}

#[test]
fn failed_cancels_of_an_unknown_order_do_not_cost_another_strategy_its_order() {
    let mut desk = Setup::new().session(SessionSpec::new(SESSION).interface(Interface::V2_4)).two_strategies().start();
    desk.books(0, buy(1, 10, 990));
    desk.books(1, buy(2, 10, 980));
    desk.act(&format!("unknown-result {SESSION} processed"));
    reject_next(&desk, msg::CancelOrderSingleV24::ID, 2);
    desk.replace(Replace::new(1, qty(20), rupees(991))).unwrap();
    desk.wait_for(1, "cancelled");
    desk.check();
    assert_eq!(desk.open_ids(1), [2]);
}

#[test]
fn failed_pulls_cost_another_strategy_its_quote_only_as_the_last_resort_of_a_halt() {
    for (failures, left) in [(1, &[2][..]), (4, &[])] {
        let mut desk = Setup::new().two_strategies().start();
        for (strategy, id, instrument, price) in [(0, 1, ASTER, 990), (1, 2, BANYAN, 241)] {
            let bid = [Quote::new(instrument).bid(qty(1), rupees(price))];
            desk.routers[strategy].quote(MassQuote::new(id, &bid)).unwrap();
            desk.wait_for(id, "quote_accepted");
        }
        reject_next(&desk, msg::MassQuoteRequest::ID, failures);
        desk.control().set_strategy_mode("a", Mode::Halted).unwrap();
        desk.wait_for(1, "quote_cancelled");
        desk.check();
        assert_eq!(desk.open_ids(1), left);
    }
}
