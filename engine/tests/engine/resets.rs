//! Market resets, restatements, and executions that are taken back or come late (manual 4.15, 6.10.2).

use boltline_wire::codes::trad_ses_event;

use crate::support::*;

#[test]
fn a_reset_or_a_start_of_service_ends_what_is_not_persistent_and_restates_the_rest() {
    for words in ["reset 1", "start-of-service 1"] {
        let mut desk = Setup::new().session(SessionSpec::new(SESSION).interface(Interface::V2_3)).start();
        desk.rests(buy(1, 10, 990));
        desk.rests(buy(2, 10, 990).persistent());
        desk.rests(Order::buy(3, DEODAR, qty(10), rupees(490)));
        desk.quote(MassQuote::new(4, &[Quote::new(BANYAN).bid(qty(10), rupees(240))])).unwrap();
        desk.wait_for(4, "quote_accepted");
        desk.act(words);
        desk.expect(1, &["accepted", "cancelled:market_reset"]);
        desk.expect(4, &["quote_accepted", "quote_cancelled:market_reset"]);
        desk.check();
        assert_eq!(desk.open_ids(0), [2, 3]);

        desk.replace(Replace::new(2, qty(20), rupees(991))).unwrap();
        desk.expect(2, &["accepted", "replaced"]);
        desk.check();
    }
}

#[test]
fn a_persistent_order_that_a_reset_lost_is_cancelled() {
    let mut desk = Setup::new().start();
    desk.act("persistence 1 off");
    desk.rests(buy(1, 10, 990).persistent());
    desk.act("reset 1 lose-tail");
    desk.expect(1, &["accepted", "cancelled:market_reset"]);
    desk.check();
}

#[test]
fn an_execution_that_a_reset_lost_is_voided_and_an_earlier_one_stands() {
    for is_away in [false, true] {
        let mut desk = Setup::new().start();
        let order_id = desk.rests(buy(1, 10, 990).persistent());
        desk.act(&format!("fill {order_id} 1"));
        desk.act("persistence 1 off");
        desk.act(&format!("fill {order_id} 4"));
        desk.expect(1, &["accepted", "fill", "fill"]);
        if is_away {
            desk.stop();
        }
        desk.act("reset 1 lose-tail");
        if is_away {
            desk.start();
        }
        desk.expect(1, &["accepted", "fill", "fill", "correction:voided"]);
        assert_eq!(desk.wait_for(1, "correction")["qty"], -4);
        desk.check();
        desk.start_again();
        desk.check();
        assert_eq!(desk.status().unwrap().strategy_position(ASTER), qty(1));
    }
}

#[test]
fn an_ended_order_that_a_reset_brings_back_is_a_stray_and_does_not_reopen() {
    let mut desk = Setup::new().start();
    let order_id = desk.rests(buy(1, 10, 990).persistent());
    desk.act("persistence 1 off");
    desk.act(&format!("fill {order_id}"));
    desk.expect(1, &["accepted", "fill"]);
    desk.act("reset 1 lose-tail");
    desk.sees(json!({"alarm": "stray_order", "number": order_id.to_string()}));
    desk.expect(1, &["accepted", "fill", "correction:voided"]);
    desk.check();
    assert_eq!(desk.open_ids(0), [0; 0]);
}

#[test]
fn a_cancelled_trade_is_one_correction_that_frees_the_position() {
    let mut desk = Setup::new().toml("risk.max_position = 10").start();
    desk.trades(0, buy(1, 10, 990));
    desk.is_refused(0, buy(2, 10, 990), "max_position");
    let exec_id = desk.venue.inspect(|exchange| exchange.trades().next().unwrap().exec_id);
    desk.act(&format!("cancel-trade {exec_id}"));
    desk.wait_for(1, "correction");
    desk.start_again();
    desk.books(0, buy(2, 10, 990));
    assert_eq!(desk.story(1), ["accepted", "fill", "correction:trade_cancelled"]);
    desk.check();
}

#[test]
fn an_execution_that_comes_after_its_order_has_ended_is_a_correction() {
    let mut desk = Setup::new().scripted();
    desk.place(buy(1, 10, 990)).unwrap();
    let order = desk.receives::<msg::NewOrderSingleShort>();
    desk.venue.hang_up();
    desk.wait_for_nth("ready", 2);

    let trade = msg::TradeNotification {
        appl_seq_num: 1.into(),
        partition_id: 1.into(),
        security_id: 990_001.into(),
        market_segment_id: 101.into(),
        cl_ord_id: order.cl_ord_id,
        side: order.side,
        side_trade_id: 7.into(),
        trade_id: 7.into(),
        last_qty: 4.into(),
        last_px: order.price,
        ..msg::TradeNotification::EMPTY
    };
    desk.venue.send(&trade);
    desk.venue.send(&msg::TradeNotification { appl_seq_num: 2.into(), ..trade });
    desk.wait_for(1, "trade_confirmed");
    assert_eq!(desk.story(1), ["cancelled:disconnected", "correction:late"]);
    let status = desk.status().unwrap();
    assert_eq!((status.strategy_position(ASTER), status.open_orders().len()), (qty(4), 0));
}

#[test]
fn a_reset_that_undoes_a_change_of_type_restores_the_type_and_its_value() {
    let market = OrderType::StopMarket { trigger: rupees(1005), protection_bps: 100 };
    let limit = OrderType::StopLimit { trigger: rupees(1005), price: rupees(1006) };
    // The stop-market order counts at 11,000 rupees, and the stop-limit order at 10,060.
    for (first, second, price, next) in
        [(market, limit, None, "refused"), (limit, market, Some(rupees(1006)), "accepted")]
    {
        let mut desk = Setup::new().toml("risk.allow_market_orders = true\nrisk.max_open_value = 11500").start();
        desk.rests(Order::new(1, ASTER, Side::Buy, qty(10), first).persistent());
        desk.act("persistence 1 off");
        desk.replace(Replace::to(1, qty(10), second)).unwrap();
        desk.expect(1, &["accepted", "replaced"]);
        desk.act("reset 1 lose-tail");
        desk.expect(1, &["accepted", "replaced", "replaced"]);
        assert_eq!(desk.status().unwrap().open_orders()[0].price, price);
        desk.place(buy(2, 1, 990)).unwrap();
        desk.wait_for(2, next);
        desk.start_again();
        desk.place(buy(3, 1, 990)).unwrap();
        desk.wait_for(3, next);
        desk.check();
    }
}

#[test]
fn a_standard_order_that_is_not_persistent_outlives_a_reset_if_it_is_restated() {
    let mut desk = Setup::new().scripted();
    let [mut kept, _] = [1, 2].map(|id| desk.has_booked(buy(id, 1, 990).standard()));
    let announce = |desk: &Desk<Gateway>, event: u8| {
        desk.venue.send(&message!(TradingSessionEvent {
            partition_id: 1,
            appl_id: 4,
            appl_msg_id: msg_id(desk.venue.tick()),
            trad_ses_event: event
        }));
    };
    announce(&desk, trad_ses_event::MARKET_RESET);
    desk.notifies(&mut kept, Outcome(b'0', b'D', 1, 0));
    announce(&desk, trad_ses_event::END_OF_RESTATEMENT);
    desk.expect(2, &["accepted", "cancelled:market_reset"]);
    assert_eq!((desk.open_ids(0), desk.all("alarm").len()), (vec![1], 0));
}
