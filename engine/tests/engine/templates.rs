//! Every template crosses a socket between the engine and the simulator, and is in the manual page that lists them.

use std::fs;

use boltline_wire::layouts;

use crate::support::*;

const SETTINGS: &str = "[session]
    heartbeat_ms = 2500
    broadcasts = ['news']
    new_password_file = 'new'
    trader_new_password_file = 'new'";

fn trade_singly(desk: &mut Desk) {
    for order in [buy(1, 10, 990), buy(2, 10, 990).persistent()] {
        let (order_id, id) = (desk.rests(order), order.id());
        desk.act(&format!("fill {order_id} 1"));
        desk.replace(replace(id, 10, 991)).unwrap();
        desk.wait_for(id, "replaced");
        desk.cancel(id).unwrap();
        desk.wait_for(id, "cancelled");
    }
    desk.act("outside 990001 sell 1 995");
    let order_id = desk.rests(buy(3, 10, 995));
    desk.act(&format!("cancel {order_id}"));
    desk.act(&format!("reject {SESSION} 99"));
    desk.place(buy(4, 1, 990)).unwrap();
    desk.wait_for(4, "rejected");

    desk.rests(buy(6, 1, 990));
    desk.place(sell(7, 1, 990).self_trade(SelfTrade::CancelResting).tif(TimeInForce::Ioc)).unwrap();
    desk.wait_for(6, "cancelled");

    desk.rests(Order::buy(5, SPREAD, qty(20), rupees(100)));
    desk.replace(Replace::new(5, qty(40), rupees(100))).unwrap();
    desk.wait_for(5, "replaced");
    desk.cancel(5).unwrap();
    desk.wait_for(5, "cancelled");
}

fn quote(desk: &mut Desk, id: u64) {
    let quote = Quote::new(BANYAN).bid(qty(5), rupees(240)).offer(qty(5), rupees(260));
    desk.quote(MassQuote::new(id, &[quote])).unwrap();
    desk.wait_for(id, "quote_accepted");
}

fn trade_in_mass(desk: &mut Desk, s1: SessionHandle) {
    quote(desk, 10);
    desk.act("outside 990002 sell 1 240");
    desk.place(Order::sell(11, BANYAN, qty(1), rupees(240)).self_trade(SelfTrade::CancelResting)).unwrap();
    desk.wait_for(10, "quote_cancelled");
    for request in [MassCancel::quotes(12, 101), MassCancel::orders(13, 101), MassCancel::orders(14, 101)] {
        desk.mass_cancel(s1, request).unwrap();
    }
    desk.wait_for(14, "done");
}

/// The last multi-leg order's answer is lost, so that it comes back in the retransmission.
fn trade_legs_and_lose_the_connection(desk: &mut Desk) {
    let leg = |id, price| OrderLeg::new(id, Side::Buy, qty(1), OrderType::Limit { price: rupees(price) });
    let legs = [leg(ASTER, 1000), leg(CEDAR, 2400)];
    desk.place_multi_leg(MultiLeg::new(20, &legs).all_or_none()).unwrap();
    desk.wait_for(20, "rejected");
    desk.act("outside 990001 sell 2 1000");
    desk.act("outside 990003 sell 2 2400");
    desk.place_multi_leg(MultiLeg::new(21, &legs)).unwrap();
    desk.rests(buy(22, 1, 990));
    quote(desk, 23);

    desk.act(&format!("silence {SESSION}"));
    desk.place_multi_leg(MultiLeg::new(24, &legs)).unwrap();
    desk.wait_at_exchange("the unanswered order to trade", |exchange| exchange.position(CEDAR) == qty(2));
    desk.act(&format!("drop {SESSION}"));
    desk.wait_for_nth("ready", 4);
    desk.expect(24, &["accepted", "fill", "fill"]);
}

fn use_services(desk: &mut Desk, s1: SessionHandle) {
    let services = [
        Service::session_list(30),
        Service::debt_at_price(31, BOND, qty(100), rupees(100)),
        Service::unsubscribe(32, Broadcast::News),
        Service::subscribe(33, Broadcast::News),
        Service::subscribe(34, Broadcast::TradeEnhancement),
        Service::log_out_trader(35, SESSION + 1),
        Service::log_on_trader(36, SESSION + 1),
    ];
    for (service, id) in services.into_iter().zip(30..) {
        desk.request(s1, service).unwrap();
        desk.wait_until("the service's answer", |desk| !desk.story(id).is_empty());
    }
}

fn hear_broadcasts(desk: &mut Desk) {
    let exec_id = desk.venue.inspect(|exchange| exchange.trades().next().unwrap().exec_id);
    for (action, event) in [
        (format!("enhance-trade {exec_id} accepted"), "trade_enhancement"),
        (format!("throttle {SESSION} 900 1000"), "throttle"),
        (format!("gap-fill {SESSION}"), "gap_fill"),
        ("news Closing soon".into(), "news"),
        ("collateral equity 70".into(), "collateral_alert"),
        ("risk equity suspended NOBODY".into(), "risk_notification"),
        ("halt 201 all".into(), "mass_cancellation"),
        ("end-of-service 2".into(), "trading_session"),
        (format!("logout {SESSION_2}"), "forced_logout"),
    ] {
        let before = desk.all(event).len();
        desk.act(&action);
        desk.wait_for_nth(event, before + 1);
    }
}

fn every_template_crosses(interface: Interface) {
    let mut desk = Setup::new()
        .session(SessionSpec::new(SESSION).interface(interface))
        .session(SessionSpec::new(SESSION_2).interface(interface).segment(Segment::EquityDerivatives))
        .exchange(|exchange| exchange.order_confirmations(true))
        .toml(SETTINGS)
        .with_spread()
        .prepare();
    fs::write(desk.folder.path().join("new"), "Fresh#123").unwrap();
    desk.act(&format!("expire-password session {SESSION}"));
    desk.act(&format!("expire-password trader {}", SESSION + 1));
    desk.start();
    let s1 = desk.named("s1");

    trade_singly(&mut desk);
    trade_in_mass(&mut desk, s1);
    use_services(&mut desk, s1);
    hear_broadcasts(&mut desk);
    desk.wait_for_nth("ready", 3);
    trade_legs_and_lose_the_connection(&mut desk);
    desk.wait_at_exchange("heartbeats both ways", |exchange| {
        exchange.templates_received().contains(&msg::Heartbeat::ID)
            && exchange.templates_sent().contains(&msg::HeartbeatNotification::ID)
    });
    desk.check();
    desk.stop();

    let crossed = desk.venue.inspect(|exchange| exchange.templates_received() | exchange.templates_sent());
    let missing: Vec<_> =
        layouts(interface.wire()).filter(|it| !crossed.contains(&it.id)).map(|it| (it.id, it.name)).collect();
    assert_eq!(missing, []);
    assert!(desk.all("down").iter().all(|down| down["reason"] != "protocol"));
}

#[test]
fn every_template_of_2_3_crosses_a_socket() {
    every_template_crosses(Interface::V2_3);
}

#[test]
fn every_template_of_2_4_crosses_a_socket() {
    every_template_crosses(Interface::V2_4);
}

#[test]
fn the_manual_page_says_what_carries_each_template() {
    let page = include_str!("../../../docs/eti.md");
    for layout in [Interface::V2_3, Interface::V2_4].map(Interface::wire).into_iter().flat_map(layouts) {
        let row = page.lines().find_map(|line| line.strip_prefix(&format!("| {} | {} |", layout.id, layout.name)));
        assert!(row.is_some_and(|rest| rest.contains('`')), "{} {} is not in docs/eti.md", layout.id, layout.name);
    }
}
