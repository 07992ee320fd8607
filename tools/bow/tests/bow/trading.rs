//! A trader against the simulator, and what goes wrong between them.

use std::time::Duration;

use boltline_bow::servlets::{AddMultiLegOrder, AddOrder, EditOrder, Leg, ListOrder};
use boltline_bow::sim::Simulator;
use boltline_bow::{
    CallError, Change, Event, Exchange, Feed, Gateway, Key, Market, Message, Order, Outcome, Price, Qty, Route, Side,
    State, Subscription, TimeInForce, Trader,
};

use crate::support::{ASTER, DOLLAR, Desk, buy, confirmed, fails_with, price, until, wait_until};

/// Waits until the book has what the simulator has.
fn agrees(desk: &Desk, trader: &mut Trader) {
    wait_until(trader, |trader, _| {
        let ours = trader
            .book()
            .orders()
            .iter()
            .map(|order| (order.order_number().unwrap_or(0), order.state(), order.filled(), order.leaves()));
        ours.eq(desk
            .simulator
            .orders()
            .iter()
            .map(|order| (order.order_number, order.state, order.filled, order.leaves)))
    });
}

#[test]
fn every_market_trades_by_both_routes_in_both_units() {
    for in_paise in [false, true] {
        let desk =
            Desk::with(Simulator::builder().tcp_prices_in_paise(in_paise).http_derivative_prices_in_paise(in_paise));
        let mut trader = desk.trader();
        let instruments = trader.client().master().unwrap().search("").unwrap();
        assert_eq!(instruments.len(), 15);
        for each in instruments {
            let route = if in_paise { Route::Tcp } else { Route::Http };
            let outcome = trader.place(&Order::market(each.key(), Side::Buy, each.lot().unwrap()), route);
            if in_paise && each.key().market() == Market::Itp {
                fails_with(outcome, "only by HTTP");
            } else {
                assert_eq!(confirmed(outcome).key(), each.key());
                assert_eq!(desk.simulator.positions()[&each.key()], each.lot().unwrap());
            }
        }
        for route in [Route::Http, Route::Tcp] {
            confirmed(trader.place(&Order::limit(DOLLAR, Side::Buy, Qty::new(1), price("84.2525")), route));
            assert_eq!(desk.simulator.orders().last().unwrap().price, price("84.2525"));
        }
        agrees(&desk, &mut trader);
    }
}

#[test]
fn a_request_whose_answer_is_lost_is_looked_up_and_sent_once() {
    for route in [Route::Http, Route::Tcp] {
        let desk = Desk::new();
        let mut trader = desk.trader();
        let twin = confirmed(trader.place(&buy(10, 990), route)).id().unwrap();
        desk.simulator.lose_next_answer();
        let id = confirmed(trader.place(&buy(10, 990), route)).id().unwrap();
        assert_ne!(id, twin, "an earlier order with the same terms was taken for it");
        desk.simulator.lose_next_answer();
        assert_eq!(confirmed(trader.modify(id, Change::default().qty(Qty::new(12)), route)).leaves(), Qty::new(12));
        desk.simulator.lose_next_answer();
        assert_eq!(confirmed(trader.cancel(id, route)).state(), State::Cancelled);
        // Only its trades are left to show this one.
        desk.simulator.lose_next_answer();
        let partly = confirmed(
            trader.place(&Order::limit(ASTER, Side::Buy, Qty::new(150), price("1000.05")).tif(TimeInForce::Ioc), route),
        );
        assert_eq!((partly.state(), partly.filled()), (State::Cancelled, Qty::new(100)));
        agrees(&desk, &mut trader);
        assert_eq!(desk.simulator.orders().len(), 3);
    }
}

#[test]
fn an_order_that_never_arrived_is_unknown_and_is_not_sent_again() {
    let desk = Desk::new();
    desk.logged_in();
    desk.set("timeout_ms", 1500);
    let mut connected = None;
    // So short a time-out can fail on a busy machine, and connecting sends no order.
    until(|| Trader::connect(desk.client()).map(|trader| connected = Some(trader)).is_ok());
    let mut trader = connected.unwrap();
    desk.simulator.lose_next_request();
    let mut outcome = None;
    until(|| trader.place(&buy(10, 990), Route::Tcp).map(|sent| outcome = Some(sent)).is_ok());
    assert!(matches!(outcome, Some(Outcome::Unknown { .. })), "{outcome:?}");
    assert_eq!((desk.simulator.orders(), desk.count("2000"), desk.count("AddOrder")), (vec![], 0, 0));
}

#[test]
fn no_way_in_escapes_the_limits() {
    let desk = Desk::new();
    let mut trader = desk.trader();
    let id = confirmed(trader.place(&buy(5000, 1000), Route::Http)).id().unwrap();
    for route in [Route::Http, Route::Tcp] {
        fails_with(trader.place(&buy(10_001, 1), route), "above max_order_qty");
        fails_with(trader.place(&buy(0, 990), route), "must be positive");
        fails_with(trader.place(&buy(5001, 1000), route), "5001000.00 is above max_order_value");
        fails_with(
            trader.place(&Order::limit(DOLLAR, Side::Sell, Qty::new(59), price("85")), route),
            "5015000.00 is above",
        );
        fails_with(trader.place(&Order::market(ASTER, Side::Sell, Qty::new(4167)), route), "5000400.00 is above");
        fails_with(trader.modify(id, Change::default().price(Some(price("1000.05"))), route), "above max_order_value");
        fails_with(trader.place(&buy(1, 0), route), "price of 0");
        fails_with(trader.place(&Order::limit(ASTER, Side::Buy, Qty::new(1), price("990.005")), route), "2 decimals");
        fails_with(trader.place(&buy(1, 990).stop(price("991")), route), "trigger cannot be above");
        fails_with(trader.place(&buy(1, 990).tif(TimeInForce::Gtc), route), "only MCX and NCDEX");
        fails_with(
            trader.place(&Order::market(Key::new(5, Exchange::Bse, Market::Equity), Side::Buy, Qty::new(1)), route),
            "no instrument 5^1^1",
        );
    }
    let (qty, rate, client) = (Qty::new(6000), Price::rupees(1000), trader.client());
    let leg = |qty| Leg::new(101, Market::Equity, Side::Buy, qty, rate);
    let refusals = [
        client.call(AddOrder::new(101, Exchange::Bse, Market::Equity, Side::Buy, qty, rate)),
        client.call(EditOrder::new(id, 101, Exchange::Bse, Market::Equity, Side::Buy, qty, rate)),
        client.call(AddMultiLegOrder::new(Exchange::Bse).row(leg(Qty::new(1))).row(leg(qty))),
    ];
    assert!(
        refusals.iter().all(
            |refusal| matches!(refusal, Err(CallError::NotSent(why)) if why.to_string().contains("max_order_value"))
        )
    );
    assert_eq!(
        ["AddOrder", "EditOrder", "AddMultiLegOrder", "2000", "2040"].map(|operation| desk.count(operation)),
        [1, 0, 0, 0, 0]
    );
}

#[test]
fn a_rejection_has_the_exchanges_words() {
    let desk = Desk::new();
    let mut trader = desk.trader();
    let id = confirmed(trader.place(&buy(10, 990), Route::Tcp)).id().unwrap();
    let outcomes = [
        trader.place(&buy(1, 1), Route::Tcp),
        trader.modify(id, Change::default().price(Some(price("1"))), Route::Http),
    ];
    assert!(
        outcomes.iter().all(
            |outcome| matches!(outcome, Ok(Outcome::Rejected { text: words, .. }) if words.contains("outside the band"))
        ),
        "{outcomes:?}"
    );
    fails_with(trader.modify(id, Change::default().qty(Qty::new(10)), Route::Http), "already has these terms");
    fails_with(trader.cancel(7, Route::Http), "no pending order 7");
    agrees(&desk, &mut trader);
}

#[test]
fn a_modification_sets_what_is_pending_and_keeps_the_order_with_its_client() {
    let desk = Desk::new();
    let mut trader = desk.trader();
    let id = confirmed(trader.place(&Order::limit(ASTER, Side::Buy, Qty::new(130), price("1000.05")), Route::Tcp))
        .id()
        .unwrap();
    confirmed(trader.modify(id, Change::default().qty(Qty::new(5)), Route::Tcp));
    agrees(&desk, &mut trader);
    assert_eq!(trader.book().get(id).map(|order| (order.filled().get(), order.leaves().get())), Some((100, 5)));

    fails_with(Trader::connect(desk.client()), "in use by another BOW trader");
}

#[test]
fn an_order_is_for_the_account_that_is_named_and_a_modification_leaves_it_there() {
    let desk = Desk::new();
    let mut trader = desk.trader();
    for code in ["NOBODY", ""] {
        fails_with(trader.client().find_account(code), "no active clients have the code");
    }
    let mut placed = Vec::new();
    for (code, route) in [("client2-t9001", Route::Http), ("broker", Route::Http), ("BROKER", Route::Tcp)] {
        let account = trader.client().find_account(code).unwrap();
        trader.act_for(account);
        placed.push((confirmed(trader.place(&buy(10, 990), route)).id().unwrap(), route));
    }
    drop(trader);
    let mut trader = Trader::connect(desk.client()).unwrap();
    for (id, route) in placed {
        confirmed(trader.modify(id, Change::default().qty(Qty::new(6)), route));
    }
    let listed = trader.client().call(ListOrder::new()).unwrap();
    let listed = Vec::from_iter(listed.orders().iter().map(|row| (row.client(), row.leaves().get())));
    assert_eq!(listed, [("CLIENT2-T9001", 6), ("BROKER", 6), ("BROKER", 6)]);
}

#[test]
fn stops_wait_for_their_trigger_and_legs_trade_together_or_not_at_all() {
    let desk = Desk::new();
    let mut trader = desk.trader();
    confirmed(trader.place(&buy(10, 1020).stop(price("1010")), Route::Tcp));
    confirmed(trader.place(&buy(10, 980).oco(price("1015")), Route::Http));
    let filled = || desk.simulator.orders().iter().map(|order| order.filled.get()).collect::<Vec<_>>();
    for (rupees, wanted) in [(1005, [0, 0]), (1010, [10, 0]), (1015, [10, 10])] {
        desk.simulator.move_price(ASTER, Price::rupees(rupees)).unwrap();
        assert_eq!(filled(), wanted);
    }
    for limit in ["1100", "1000"] {
        let future =
            Order::limit(Key::new(201, Exchange::Bse, Market::Derivative), Side::Sell, Qty::new(25), price(limit));
        assert!(
            trader
                .place_legs(&[buy(25, 1020), future])
                .unwrap()
                .iter()
                .all(|outcome| matches!(outcome, Outcome::Confirmed(_)))
        );
    }
    assert_eq!(filled()[2..], [0, 0, 25, 25]);
    agrees(&desk, &mut trader);
}

#[test]
fn what_happened_during_an_outage_is_found_afterwards() {
    let desk = Desk::new();
    let mut trader = desk.trader();
    let [filled, resting] =
        [995, 990].map(|rupees| confirmed(trader.place(&buy(10, rupees), Route::Tcp)).id().unwrap());
    for is_down in [true, false] {
        [Gateway::Order, Gateway::Broadcast].into_iter().for_each(|gateway| desk.simulator.set_down(gateway, is_down));
        if is_down {
            desk.simulator.move_price(ASTER, Price::rupees(994)).unwrap();
        }
    }
    agrees(&desk, &mut trader);
    assert_eq!([filled, resting].map(|id| trader.book().get(id).unwrap().state()), [State::Filled, State::Open]);
}

#[test]
fn it_trades_with_no_gateway_at_all() {
    let desk = Desk::new();
    ["order_gateway", "broadcast_gateway"].iter().for_each(|key| desk.set(key, ""));
    let mut trader = Trader::connect(desk.logged_in()).unwrap();
    let id = confirmed(trader.place(&buy(10, 990), Route::Http)).id().unwrap();
    fails_with(trader.cancel(id, Route::Tcp), "need `order_gateway`");
    assert_eq!(confirmed(trader.cancel(id, Route::Http)).state(), State::Cancelled);
}

#[test]
fn quotes_come_again_after_the_broadcast_gateway_drops() {
    let desk = Desk::new();
    let mut feed = Feed::connect(&desk.logged_in()).unwrap();
    feed.subscribe(&Subscription::Depth(ASTER));
    for rupees in [1000, 1010] {
        until(|| match feed.wait(Duration::ZERO) {
            Some(Event::Message(Message::Depth(depth))) => depth.last() == Some(Price::rupees(rupees)),
            _ => false,
        });
        desk.simulator.set_down(Gateway::Broadcast, true);
        desk.simulator.move_price(ASTER, Price::rupees(1010)).unwrap();
        desk.simulator.set_down(Gateway::Broadcast, false);
    }
    assert!(desk.count("OPENMBP") >= 2);
}

#[test]
fn a_wrong_price_unit_shows_as_a_rejection_of_that_order() {
    let desk = Desk::new();
    desk.set("tcp_price_unit", "\"paise\"");
    let outcome = desk.trader().place(&buy(1, 990), Route::Tcp);
    assert!(matches!(&outcome, Ok(Outcome::Rejected { text: words, .. }) if words.contains("99000.00")), "{outcome:?}");
}
