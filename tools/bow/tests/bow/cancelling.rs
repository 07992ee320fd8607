//! Cancellations, when other things are in the way.

use boltline_bow::servlets::AddOrder;
use boltline_bow::{Canceller, Change, Event, Order, Outcome, Qty, Route, Side, State, Trader};

use crate::support::{ASTER, Desk, buy, confirmed, fails_with, price, wait_until};

fn states(desk: &Desk) -> Vec<State> {
    desk.simulator.orders().iter().map(|order| order.state).collect()
}

#[test]
fn orders_are_cancelled_beside_a_trader_and_without_the_trade_list() {
    for route in [Route::Http, Route::Tcp] {
        let desk = Desk::new();
        let mut trader = desk.trader();
        let ids = [990, 991].map(|rupees| confirmed(trader.place(&buy(10, rupees), route)).id().unwrap());
        desk.simulator.set_trade_list_down(true);
        let mut canceller = Canceller::connect(desk.client(), route).unwrap();
        let mut outcomes = canceller.cancel(&[7, ids[0], ids[0], ids[1]]).into_iter();
        fails_with(outcomes.next().unwrap(), "no pending order 7");
        assert_eq!(confirmed(outcomes.next().unwrap()).id(), Some(ids[0]));
        fails_with(outcomes.next().unwrap(), "named twice");
        assert_eq!(confirmed(outcomes.next().unwrap()).id(), Some(ids[1]));
        assert_eq!(states(&desk), [State::Cancelled; 2]);
        let is_warning =
            |event: &Event| matches!(event, Event::Warning { text, .. } if text.contains("may have traded"));
        assert!(canceller.take_events().iter().any(is_warning));
        assert_eq!(desk.count("CONNECT"), if route == Route::Http { 2 } else { 3 });
        wait_until(&mut trader, |trader, _| trader.book().get(ids[1]).unwrap().state() == State::Cancelled);
    }
}

#[test]
fn a_trader_with_no_gateway_cancels_an_order_that_is_new_to_it_without_the_trade_list() {
    let desk = Desk::new();
    ["order_gateway", "broadcast_gateway"].iter().for_each(|key| desk.set(key, ""));
    let mut trader = Trader::connect(desk.logged_in()).unwrap();
    let order = AddOrder::new(101, ASTER.exchange(), ASTER.market(), Side::Buy, Qty::new(1), price("990"));
    desk.client().call(order).unwrap();
    desk.simulator.set_trade_list_down(true);
    assert_eq!(confirmed(trader.cancel(desk.simulator.orders()[0].id, Route::Http)).state(), State::Cancelled);
}

#[test]
fn a_cancelled_order_shows_what_had_traded_even_if_it_was_modified_since() {
    for (route, pending) in
        [(Route::Http, None), (Route::Http, Some(100)), (Route::Http, Some(5)), (Route::Tcp, Some(5))]
    {
        let desk = Desk::new();
        let mut trader = desk.trader();
        let order = Order::limit(ASTER, Side::Buy, Qty::new(130), price("1000.05"));
        let id = confirmed(trader.place(&order, route)).id().unwrap();
        if let Some(qty) = pending {
            confirmed(trader.modify(id, Change::default().qty(Qty::new(qty)), route));
        }
        let order = confirmed(Canceller::connect(desk.client(), route).unwrap().cancel(&[id]).remove(0));
        assert_eq!((order.state(), order.filled().get(), order.leaves().get()), (State::Cancelled, 100, 0));
    }
}

#[test]
fn an_order_that_fills_while_its_cancellation_is_lost_is_not_called_cancelled() {
    let desk = Desk::new();
    let id = confirmed(desk.trader().place(&buy(10, 990), Route::Http)).id().unwrap();
    let mut canceller = Canceller::connect(desk.client(), Route::Http).unwrap();
    desk.simulator.move_price(ASTER, price("989")).unwrap();
    desk.simulator.lose_next_request();
    let outcome = canceller.cancel(&[id]).remove(0);
    assert!(matches!(&outcome, Ok(Outcome::Ended(order)) if order.state() == State::Filled), "{outcome:?}");
}
