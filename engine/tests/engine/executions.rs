//! Fills and their trade notifications, when the two do not agree (manual 4.7).

use boltline_wire::write;

use crate::support::*;

#[test]
fn a_trade_that_differs_from_its_fill_gives_an_alarm_and_corrections() {
    let cases: [(_, &[(i64, &str)], i64); 4] = [
        ("buy 4 1000", &[(-2, "1000.00")], 4),
        ("buy 6 990", &[(-6, "1000.00"), (6, "990.00")], 6),
        ("buy 7 990", &[(-6, "1000.00"), (7, "990.00")], 7),
        ("sell 6 1000", &[(-12, "1000.00")], -6),
    ];
    for (terms, corrections, position) in cases {
        let mut desk = Setup::new().start();
        let order_id = desk.rests(buy(1, 10, 1000).persistent());
        desk.act(&format!("withhold-trades {SESSION} on"));
        desk.act(&format!("fill {order_id} 6"));
        let exec_id = desk.venue.inspect(|exchange| exchange.trades().next().unwrap().exec_id);
        desk.act(&format!("amend-trade {exec_id} {terms}"));
        desk.act(&format!("withhold-trades {SESSION} off"));
        desk.wait_for(1, "trade_confirmed");

        // Neither a retransmission nor a restart says it again.
        desk.bounce();
        desk.start_again();
        let told = desk.matching(&json!({"event": "correction", "cause": "trade_differs", "id": 1, "side": "buy"}));
        let told: Vec<_> = told.iter().map(|it| (it["qty"].as_i64().unwrap(), it["price"].as_str().unwrap())).collect();
        assert_eq!(told, corrections, "{terms}");
        assert_eq!(desk.all("alarm").len(), 1);
        assert_has(desk.all("alarm")[0], json!({"alarm": "trade_differs", "id": 1, "number": exec_id.to_string()}));
        assert_eq!(desk.position(ASTER), position);
        desk.check();
    }
}

/// Execution 7 of an order that has then traded `cum` in all.
fn report(desk: &mut Desk<Gateway>, order: &Held, units: i32, cum: i32) {
    let time = desk.venue.tick();
    let fixed = message!(BookOrderExecution {
        partition_id: 1,
        appl_id: 4,
        appl_msg_id: msg_id(time),
        last_fragment: 1,
        order_id: order.order_id,
        cl_ord_id: order.cl_ord_id,
        security_id: ASTER.get().cast_signed(),
        market_segment_id: 101,
        exec_id: time,
        side: 1,
        ord_status: b'1',
        cum_qty: cum,
        leaves_qty: order.total - cum
    });
    let fill = message!(FillsGrp { fill_px: rupees(1000).raw(), fill_qty: units, fill_exec_id: 7 });
    let mut bytes = Vec::new();
    write(&mut bytes, &fixed).entries([fill]).finish();
    desk.venue.write(&bytes);
    desk.catch_up();
}

/// The notification of execution 7.
fn notify(desk: &mut Desk<Gateway>, order: &Held, number: u64, trade_id: u32, units: i32) {
    desk.venue.send(&message!(TradeNotification {
        partition_id: 1,
        appl_id: 1,
        appl_seq_num: number,
        order_id: order.order_id,
        cl_ord_id: order.cl_ord_id,
        security_id: ASTER.get().cast_signed(),
        market_segment_id: 101,
        side: 1,
        side_trade_id: 7,
        trade_id: trade_id,
        last_px: rupees(1000).raw(),
        last_qty: units
    }));
    desk.catch_up();
}

fn alarms(desk: &Desk<Gateway>) -> Vec<&str> {
    desk.all("alarm").iter().map(|it| it["alarm"].as_str().unwrap()).collect()
}

#[test]
fn an_id_that_comes_again_with_other_terms_is_an_alarm_and_counts_only_if_the_order_has_traded_more() {
    for (cum, position) in [(3, 2), (5, 5)] {
        let mut desk = Setup::new().scripted();
        let order = desk.has_booked(buy(1, 10, 1000));
        report(&mut desk, &order, 2, 2);
        report(&mut desk, &order, 2, 2);
        assert!(alarms(&desk).is_empty());
        (0..2).for_each(|_| report(&mut desk, &order, 3, cum));
        assert_eq!((desk.position(ASTER), alarms(&desk)), (position, vec!["execution_differs"]));
    }
}

#[test]
fn an_id_that_another_order_has_had_is_a_second_execution_with_a_trade_of_its_own() {
    let mut desk = Setup::new().scripted();
    let orders = [1, 2].map(|id| desk.has_booked(buy(id, 10, 1000)));
    orders.iter().for_each(|order| report(&mut desk, order, 2, 2));
    notify(&mut desk, &orders[1], 1, 51, 2);
    notify(&mut desk, &orders[0], 2, 50, 2);
    assert_eq!((desk.position(ASTER), alarms(&desk)), (4, vec!["execution_differs"]));
    assert_has(&desk.wait_for(1, "trade_confirmed"), json!({"trade_id": 50}));
    assert_has(&desk.wait_for(2, "trade_confirmed"), json!({"trade_id": 51}));
    assert!(desk.all("correction").is_empty());
}

#[test]
fn a_report_that_follows_its_trade_cannot_change_it() {
    let mut desk = Setup::new().scripted();
    let order = desk.has_booked(buy(1, 10, 1000));
    notify(&mut desk, &order, 1, 50, 4);
    report(&mut desk, &order, 6, 6);
    assert_eq!((desk.position(ASTER), alarms(&desk)), (4, vec!["trade_differs"]));
}

#[test]
fn a_second_notification_is_a_repeat_a_cancellation_an_amendment_or_another_trade() {
    let cases: [(u32, i32, i64, &[&str]); 4] =
        [(50, 2, 2, &[]), (51, 2, 0, &[]), (50, 3, 3, &["trade_differs"]), (51, 3, 5, &["execution_differs"])];
    for (trade_id, units, position, alarmed) in cases {
        let mut desk = Setup::new().scripted();
        let order = desk.has_booked(buy(1, 10, 1000));
        report(&mut desk, &order, 2, 2);
        for _ in 0..2 {
            notify(&mut desk, &order, 1, 50, 2);
            notify(&mut desk, &order, 2, trade_id, units);
        }
        assert_eq!((desk.position(ASTER), &alarms(&desk)[..]), (position, alarmed), "{trade_id} for {units}");
    }
}

#[test]
fn an_id_is_counted_again_only_so_many_times() {
    let mut desk = Setup::new().scripted();
    for id in 1..=20 {
        let order = desk.has_booked(buy(id, 10, 1000));
        report(&mut desk, &order, 1, 1);
    }
    assert_eq!((desk.position(ASTER), alarms(&desk).len()), (16, 19));
}
