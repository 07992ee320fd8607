//! The exchange's broadcasts, as typed events and as JSON (manual 4.7 to 4.15, 6.9).

use crate::support::*;

/// The first typed event of this variant.
macro_rules! typed {
    ($desk:expr, $variant:ident) => {
        $desk
            .typed
            .iter()
            .find_map(|event| if let EventKind::$variant(it) = event.kind() { Some(it) } else { None })
            .unwrap()
    };
}

fn subscribed(broadcasts: &str) -> Desk {
    let toml = format!("session.broadcasts = [{broadcasts}]\naccount.custodian = 'CP9'");
    Setup::new().toml(&toml).start()
}

#[test]
fn a_trade_and_its_custodians_answer_are_broadcast() {
    let mut desk = subscribed("'trades', 'trade_enhancement'");
    let order_id = desk.rests(buy(1, 10, 990));
    desk.act(&format!("fill {order_id} 4"));
    let trade = desk.wait_for_nth("trade", 1);
    let expected = json!({
        "instrument": "990001", "product": 101, "side": "buy", "side_code": 1, "qty": 4, "price": "990.00", "session_id": SESSION,
        "order_id": order_id.to_string(), "client_code": "C0001", "custodian": "CP9",
        "aggressor": false, "orig_trade_id": null
    });
    assert_has(&trade, expected);
    assert_eq!((typed!(desk, Trade).qty(), typed!(desk, Trade).price()), (Some(qty(4)), Some(rupees(990))));
    assert_eq!(desk.wait_for(1, "trade_confirmed")["trade_id"], trade["trade_id"]);

    desk.act(&format!("enhance-trade {} rejected", trade["side_trade_id"]));
    assert_has(&desk.wait_for_nth("trade_enhancement", 1), json!({"accepted": false, "qty": 4, "custodian": "CP9"}));
    assert_eq!(typed!(desk, TradeEnhancement).accepted(), Some(false));
    desk.check();
}

#[test]
fn the_listener_copies_standard_orders_without_counting_them_again() {
    let mut desk = subscribed("'listener'");
    desk.rests(buy(1, 10, 990));
    let order_id = desk.rests(buy(2, 10, 991).standard());
    desk.act(&format!("fill {order_id} 4"));
    desk.cancel(2).unwrap();

    let printed = order_id.to_string();
    let copies = [1, 2, 3].map(|nth| desk.wait_for_nth("listener", nth));
    assert!(copies.iter().all(|copy| copy["order_id"] == printed), "{copies:?}");
    assert_has(&copies[1], json!({"exec_type": "F", "filled": 4, "leaves": 6}));
    assert_eq!(
        (typed!(desk, Listener).session_id(), typed!(desk, Listener).price()),
        (Some(SESSION), Some(rupees(991)))
    );
    desk.expect(2, &["accepted", "fill", "cancelled:requested"]);

    let s1 = desk.named("s1");
    desk.request(s1, Service::listener_history(3, SESSION, 1)).unwrap();
    desk.expect(3, &["done"]);
    assert_eq!(desk.all("listener").iter().filter(|copy| copy["order_id"] == printed).count(), 6);
    desk.check();
}

#[test]
fn news_comes_only_while_it_is_subscribed() {
    let mut desk = Setup::new().start();
    let s1 = desk.named("s1");
    desk.request(s1, Service::subscribe(1, Broadcast::News)).unwrap();
    desk.expect(1, &["done"]);
    desk.act("news Trading is extended");
    assert_eq!(desk.wait_for_nth("news", 1)["headline"], "Trading is extended");
    assert_eq!(typed!(desk, News).headline().unwrap(), "Trading is extended");

    desk.request(s1, Service::unsubscribe(2, Broadcast::News)).unwrap();
    desk.expect(2, &["done"]);
    desk.act("news Unheard");
    desk.rests(buy(3, 1, 990));
    assert_eq!(desk.all("news").len(), 1);
    desk.check();
}

#[test]
fn risk_control_needs_no_subscription() {
    let mut desk = Setup::new().start();
    desk.act("collateral equity 85");
    desk.act("risk equity reduction C0001");
    assert_has(&desk.wait_for_nth("risk_notification", 1), json!({"risk_mode_status": 1, "client_code": "C0001"}));
    assert_eq!(typed!(desk, RiskNotification).client_code().unwrap(), "C0001");
    assert_eq!(typed!(desk, CollateralAlert).percent_used(), Some(85));
    let alerts = desk.all("collateral_alert");
    assert_eq!((alerts.len(), alerts.iter().filter(|alert| alert["total"].is_null()).count()), (2, 1));
}

#[test]
fn a_collateral_alert_is_in_hundredths_of_a_percent_and_in_paise() {
    let mut desk = Setup::new().scripted();
    desk.venue.send(&message!(RiskCollateralAlertAdmin {
        appl_id: 8,
        appl_seq_num: 1,
        percentage_utilized: 7021,
        total_collateral: 1_000_050
    }));
    let alert = desk.wait_for_nth("collateral_alert", 1);
    assert_has(&alert, json!({"percent_used": 70, "used_bps": 7021, "total": "10000.50"}));
}

#[test]
fn orders_for_a_partition_that_is_down_are_refused_and_its_cancels_wait() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 990));
    desk.act("service 1 matching down");
    assert_has(&desk.wait_for_nth("partition", 1), json!({"partition": 1, "open": false}));
    assert_has(desk.all("service_availability").last().unwrap(), json!({"partition": 1, "matching": false}));
    assert_eq!(typed!(desk, ServiceAvailability).matching(), Some(true));
    assert_eq!(desk.refusal(|router| router.place(buy(2, 1, 990)))["reason"], "partition_down");
    assert_eq!(desk.refusal(|router| router.replace(replace(1, 1, 990)))["reason"], "partition_down");
    desk.cancel(1).unwrap();
    desk.rests(Order::buy(3, DEODAR, qty(1), rupees(500)));

    desk.act("service 1 matching up");
    desk.expect(1, &["accepted", "refused:partition_down", "cancelled:requested"]);
    desk.rests(buy(2, 1, 990));
    assert_eq!(desk.venue.inspect(|exchange| exchange.counts(SESSION).rejects), 0);
    desk.check();
}

#[test]
fn the_end_of_service_is_reported_and_takes_what_is_not_persistent() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 990));
    desk.act("end-of-service 1");
    desk.expect(1, &["accepted", "cancelled:market_reset"]);
    desk.wait_until("the end of both streams", |desk| {
        desk.all("trading_session").iter().filter(|event| event["trad_ses_event"] == 104).count() == 2
    });
    assert_eq!(typed!(desk, TradingSession).trad_ses_event(), Some(101));
}

#[test]
fn a_gap_fill_and_a_forced_logout_are_reported() {
    let mut desk = Setup::new().start();
    desk.act(&format!("gap-fill {SESSION}"));
    assert_has(&desk.wait_for_nth("gap_fill", 1), json!({"appl_id": 1, "status": 105}));
    assert_eq!(typed!(desk, GapFill).appl_id(), Some(1));

    desk.act(&format!("logout {SESSION}"));
    assert_ne!(desk.wait_for_nth("forced_logout", 1)["text"], "");
    assert_has(&desk.wait_for_nth("down", 1), json!({"reason": "forced_logout", "retrying": true}));
    desk.wait_for_nth("ready", 2);
    desk.check();
}

#[test]
fn an_enumerated_value_that_we_do_not_know_is_passed_on() {
    let mut desk = Setup::new().scripted();
    desk.venue.send(&message!(MassCancellationEvent {
        partition_id: 1,
        appl_id: 4,
        appl_msg_id: msg_id(1),
        market_segment_id: 101,
        mass_action_reason: 222
    }));
    desk.venue.send(&message!(TradingSessionEvent {
        partition_id: 1,
        appl_id: 4,
        appl_msg_id: msg_id(2),
        trad_ses_event: 199
    }));
    desk.venue.send(&message!(RiskCollateralAlertTrader { appl_id: 6, appl_seq_num: 1, rrm_state: 9 }));
    desk.venue.send(&message!(GapFill { ref_appl_id: 77, appl_id_status: 4242 }));

    assert_has(&desk.wait_for_nth("gap_fill", 1), json!({"appl_id": 77, "status": 4242}));
    assert_eq!(typed!(desk, MassCancellation).mass_action_reason(), Some(222));
    assert_eq!(typed!(desk, TradingSession).trad_ses_event(), Some(199));
    assert_eq!(typed!(desk, CollateralAlert).rrm_state(), Some(9));
}

#[test]
fn the_exchanges_text_cannot_steer_a_terminal() {
    let mut desk = Setup::new().scripted();
    let news = message!(News { appl_id: 2, appl_seq_num: 1, headline: boltline_wire::Text::new(b"caf\xe9\x1b[2J") });
    desk.venue.send(&news);
    assert_eq!(desk.wait_for_nth("news", 1)["headline"], "caf\u{e9}\u{1b}[2J");
    assert_eq!(typed!(desk, News).headline().unwrap().to_string(), "caf\u{e9}\\u{1b}[2J");
}

#[test]
fn the_trades_and_orders_of_another_session_are_reported_but_not_counted() {
    let mut desk = Setup::new().two_sessions().toml("[[session]]\nbroadcasts = ['trades', 'listener']").start();
    let s2 = desk.named("s2");
    let order_id = desk.rests(buy(1, 10, 990).standard().session(s2));
    desk.act(&format!("fill {order_id} 4"));

    assert_has(&desk.wait_for_nth("trade", 1), json!({"session": "s1", "session_id": SESSION_2}));
    desk.wait_for_nth("listener", 2);
    desk.check();
    assert!(desk.all("foreign_fill").is_empty() && desk.all("alarm").is_empty());
}

#[test]
fn an_hf_session_has_news_under_2_4_and_is_refused_it_under_2_3() {
    let hf = |interface| Setup::new().session(SessionSpec::new(SESSION).high_frequency().interface(interface));
    let mut desk = hf(Interface::V2_4).toml("session.broadcasts = ['news']").start();
    desk.act("news A strike is activated");
    desk.wait_for_nth("news", 1);
    desk.check();

    for (interface, answer) in [(Interface::V2_4, "done"), (Interface::V2_3, "refused:unsupported")] {
        let mut desk = hf(interface).start();
        let s1 = desk.named("s1");
        desk.request(s1, Service::subscribe(1, Broadcast::News)).unwrap();
        desk.expect(1, &[answer]);
        desk.check();
    }
}

#[test]
fn news_and_risk_control_are_fetched_from_partition_0_whichever_partition_sent_them() {
    let mut desk = Setup::new().scripted();
    desk.venue.script().manual.push(msg::Retransmit::ID);
    for number in [1_u64, 3] {
        desk.venue.send(&message!(News { appl_id: 2, partition_id: 3, appl_seq_num: number }));
    }
    desk.venue.send(&message!(RiskCollateralAlertTrader { appl_id: 6, partition_id: 3, appl_seq_num: 2 }));
    // Neither gap is filled, so each stream is asked for in its turn.
    let mut unasked = vec![2, 6];
    while !unasked.is_empty() {
        let request = desk.receives::<msg::Retransmit>();
        assert_eq!(request.partition_id.raw(), 0);
        unasked.retain(|&appl_id| appl_id != request.ref_appl_id.raw());
        desk.venue.send(&message!(RetransmitResponse { msg_seq_num: request.msg_seq_num }));
    }
}

#[test]
fn a_failed_fetch_of_risk_control_is_reported_and_tried_again() {
    let mut desk = Setup::new().prepare();
    desk.act("risk equity suspended");
    desk.act(&format!("reject {SESSION} 99 {}", msg::Retransmit::ID));
    desk.start();

    desk.is_refused(0, buy(1, 10, 990), "suspended");
    assert_eq!(desk.all("alarm").len(), 1);
    assert_has(desk.all("alarm")[0], json!({"alarm": "fetch_failed", "number": "6"}));
    desk.check();
}

#[test]
fn a_fetch_that_keeps_failing_does_not_hold_up_ready_and_is_not_given_up() {
    let mut desk = Setup::new().scripted();
    desk.venue.script().manual.push(msg::Retransmit::ID);
    desk.venue.hang_up();
    let mut rejects_after_ready = 0;
    while rejects_after_ready == 0 {
        let request = desk.receives::<msg::Retransmit>();
        if request.ref_appl_id.raw() == 6 {
            rejects_after_ready += desk.all("ready").len() - 1;
            desk.venue.send(&message!(Reject { msg_seq_num: request.msg_seq_num, session_reject_reason: 5 }));
        } else {
            desk.venue.send(&message!(RetransmitResponse { msg_seq_num: request.msg_seq_num }));
        }
    }
    assert_eq!(desk.matching(&json!({"alarm": "fetch_failed"})).len(), 1);
}

#[test]
fn only_todays_risk_notices_bind() {
    let mut desk = Setup::new().scripted();
    let suspends_on = |desk: &mut Desk<Gateway>, number: u64, day: Date| {
        let trade_date: u32 = day.to_string().replace('-', "").parse().unwrap();
        desk.venue.send(&message!(RiskNotification {
            appl_id: 6,
            appl_seq_num: number,
            trade_date: trade_date,
            risk_mode_status: 1,
            scope_identifier: boltline_wire::codes::scope_identifier::MEMBER_SUSPENSION
        }));
        desk.wait_for_nth("risk_notification", number as usize);
    };
    suspends_on(&mut desk, 1, today().yesterday().unwrap());
    desk.has_booked(buy(1, 10, 990));
    suspends_on(&mut desk, 2, today());
    desk.is_refused(0, buy(2, 10, 990), "suspended");
    desk.start_again();
    desk.is_refused(0, buy(2, 10, 990), "suspended");
}

/// Sends a notice that the member is suspended, or is so no longer, as `change` has it.
fn notifies(desk: &mut Desk<Gateway>, is_suspended: bool, change: impl FnOnce(&mut msg::RiskNotification)) {
    let number = desk.all("risk_notification").len() + 1;
    let mut notice = message!(RiskNotification {
        appl_id: 6,
        appl_seq_num: number as u64,
        risk_mode_status: if is_suspended { 1 } else { 2 },
        scope_identifier: boltline_wire::codes::scope_identifier::MEMBER_SUSPENSION
    });
    change(&mut notice);
    desk.venue.send(&notice);
    desk.wait_for_nth("risk_notification", number);
}

#[test]
fn a_notice_about_another_member_or_segment_neither_binds_nor_lifts() {
    let member = |id: &str| boltline_wire::Text::new(id.as_bytes());
    let mut desk = Setup::new().scripted();
    notifies(&mut desk, true, |it| it.business_unit_symbol = member("6002"));
    notifies(&mut desk, true, |it| it.segment_indicator = 16.into());
    desk.has_booked(buy(1, 10, 990));
    notifies(&mut desk, true, |it| it.business_unit_symbol = member("6001"));
    notifies(&mut desk, false, |it| it.business_unit_symbol = member("6002"));
    desk.is_refused(0, buy(2, 10, 990), "suspended");
}

#[test]
fn notices_of_the_two_risk_streams_are_ordered_by_their_time() {
    let mut desk = Setup::new().scripted();
    notifies(&mut desk, false, |it| it.transact_time = 10.into());
    notifies(&mut desk, true, |it| it.transact_time = 20.into());
    notifies(&mut desk, false, |it| (it.appl_id, it.appl_seq_num, it.transact_time) = (8.into(), 1.into(), 30.into()));
    desk.has_booked(buy(1, 10, 990));
}
