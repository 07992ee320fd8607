//! Fills that follow from price and time priority. Each is a millisecond, an id, a quantity and a price.

use std::time::Duration;

use boltline::Side::{Buy, Sell};
use boltline::{Amount, ArmedOrder, Order, OrderType, Phase, Price, Qty, Quote, Replace, TimeInForce, Trigger};

use super::{ASTER, Run, Tape, buy, sell};

#[test]
fn an_order_waits_for_those_before_it_and_not_for_those_after() {
    let tape = Tape::new().at(20).add(3, Buy, 10, 999).at(30).trade(&[(1, 6)]).at(40).trade(&[(1, 4), (3, 2)]);
    let mut run = Run::of(&tape.at(50).trade(&[(3, 8)]));
    run.at(10).place(buy(1, 5, 999)).unwrap();
    assert_eq!(run.depth(25), [vec![(999, 25)], vec![(1002, 10)]]);
    assert_eq!(run.book(25).own_orders()[0].qty_ahead(), Qty::new(10));
    assert_eq!(run.book(35).own_orders()[0].qty_ahead(), Qty::new(4));
    // 6 were sold at 40 ms: the last 4 of order 1, and then 2 of ours.
    assert_eq!(run.fills(), [(40, 1, 2, 999), (50, 1, 3, 999)]);
}

#[test]
fn a_trade_that_ends_with_the_order_ahead_fills_nothing() {
    let mut run = Run::of(&Tape::new().at(20).trade(&[(1, 10)]));
    run.at(10).place(buy(1, 5, 999)).unwrap();
    assert_eq!(run.depth(25)[0], [(999, 5)]);
    assert_eq!(run.fills(), []);
}

#[test]
fn an_order_ahead_keeps_its_place_when_it_shrinks_and_loses_it_when_it_moves() {
    let tape =
        Tape::new().add(3, Buy, 10, 999).add(4, Buy, 10, 999).at(20).resize(1, 3).modify(3, 5, 20, 999).delete(4);
    let mut run = Run::of(&tape.at(30).trade(&[(1, 3), (5, 1)]));
    run.at(10).place(buy(1, 5, 999)).unwrap();
    assert_eq!(run.book(25).own_orders()[0].qty_ahead(), Qty::new(3));
    assert_eq!(run.fills(), [(30, 1, 1, 999)]);
}

#[test]
fn our_own_replace_to_a_larger_size_goes_to_the_back() {
    let mut run = Run::of(&Tape::new().at(20).add(3, Buy, 10, 999).at(40).trade(&[(1, 10), (3, 10)]));
    run.at(10).place(buy(1, 5, 999)).unwrap();
    run.at(30).replace(Replace::resize(1, Qty::new(6))).unwrap();
    assert_eq!(run.fills(), []);
}

#[test]
fn a_better_price_trades_first_and_the_recorded_order_still_ends() {
    let mut run = Run::of(&Tape::new().at(20).trade(&[(1, 10)]));
    run.at(10).place(buy(1, 4, 1000)).unwrap();
    assert_eq!(run.book(15).best_without_own(Buy), Some((Price::rupees(999), Qty::new(10))));
    assert_eq!(run.depth(25)[0], []);
    assert_eq!(run.fills(), [(20, 1, 4, 1000)]);
}

#[test]
fn a_recorded_order_that_crosses_ours_trades_at_our_price_and_rests_with_the_rest() {
    let mut run = Run::of(&Tape::new().at(20).add(3, Sell, 7, 1000).at(30).delete(3));
    run.at(10).place(buy(1, 4, 1001)).unwrap();
    assert_eq!(run.depth(25), [vec![(999, 10)], vec![(1000, 3), (1002, 10)]]);
    assert_eq!(run.depth(35)[1], [(1002, 10)]);
    assert_eq!(run.fills(), [(20, 1, 4, 1001)]);
}

#[test]
fn liquidity_is_taken_once_and_stays_taken_when_its_order_changes() {
    let tape = Tape::new().add(3, Sell, 10, 1003).at(30).resize(3, 8).at(40).modify(3, 4, 9, 1004);
    let mut run = Run::of(&tape);
    run.at(10).place(buy(1, 6, 1003).tif(TimeInForce::Ioc)).unwrap();
    run.at(20).place(buy(2, 6, 1003).tif(TimeInForce::Ioc)).unwrap();
    assert_eq!([25, 35, 45].map(|ms| run.depth(ms)[1].clone()), [[(1003, 8)], [(1003, 6)], [(1004, 7)]]);
    run.at(50).place(buy(3, 50, 1010).tif(TimeInForce::Ioc)).unwrap();
    assert_eq!(run.fills(), [(10, 1, 6, 1002), (20, 2, 4, 1002), (20, 2, 2, 1003), (50, 3, 7, 1004)]);
}

#[test]
fn a_recorded_buyer_who_finds_its_offer_taken_goes_on_down_the_queue() {
    let mut run = Run::of(&Tape::new().at(30).trade(&[(2, 10)]));
    run.at(10).place(buy(1, 6, 1002).tif(TimeInForce::Ioc)).unwrap();
    run.at(20).place(sell(2, 9, 1002)).unwrap();
    assert_eq!(run.fills(), [(10, 1, 6, 1002), (30, 2, 6, 1002)]);
}

#[test]
fn what_we_show_trades_before_what_others_hide() {
    let mut run = Run::of(&Tape::new().at(20).execute(&[(1, 10)], 3, None));
    run.at(10).place(buy(1, 5, 999)).unwrap();
    assert_eq!(run.fills(), [(20, 1, 3, 999)]);
}

#[test]
fn latency_decides_a_race_and_delays_the_news() {
    let tape = Tape::new().at(20).delete(2);
    for (to_ms, fills) in [(9, vec![(22, 1, 5, 1002)]), (11, vec![])] {
        let mut run = Run::with(&tape, |it| it.latency(Duration::from_millis(to_ms), Duration::from_millis(3)));
        run.at(10).place(buy(1, 5, 1002).tif(TimeInForce::Ioc)).unwrap();
        assert_eq!([22, 24].map(|ms| run.depth(ms)[1].len()), [1, 0]);
        assert_eq!(run.fills(), fills);
    }
}

#[test]
fn a_recorded_trade_sets_off_a_stop_which_takes_recorded_liquidity() {
    let mut run = Run::of(&Tape::new().at(20).trade(&[(2, 3)]));
    let stop = OrderType::StopMarket { trigger: Price::rupees(1002), protection_bps: 100 };
    run.at(10).place(Order::new(1, ASTER, Buy, Qty::new(5), stop)).unwrap();
    assert_eq!(run.depth(25)[1], [(1002, 2)]);
    assert_eq!(run.fills(), [(20, 1, 5, 1002)]);
}

#[test]
fn a_quote_fires_its_hedge_and_what_is_held_is_marked_at_the_last_price() {
    let mut run = Run::of(&Tape::new().at(20).trade(&[(1, 4)]));
    let hedge = sell(1, 3, 990).tif(TimeInForce::Ioc);
    run.at(10).arm(ArmedOrder::new(hedge, Trigger::quote_fill(ASTER, Buy))).unwrap();
    run.at(10).declare(Quote::new(ASTER).bid(Qty::new(4), Price::rupees(1000))).unwrap();
    let outcome = run.finish().unwrap();
    let position = &outcome.positions[0];
    assert_eq!((position.bought, position.sold, position.mark), (Qty::new(4), Qty::new(3), Price::rupees(999)));
    // 3 at 999, less 4 at 1,000, and 1 at 999.
    assert_eq!((outcome.profit, outcome.curve.last().unwrap().profit), (Amount::from_paise(-400), outcome.profit));
    assert_eq!(Vec::from_iter(outcome.fills.iter().map(|fill| fill.is_quote)), [true, false]);
}

#[test]
fn in_an_auction_our_orders_share_the_recorded_volume_at_the_recorded_price() {
    let tape = Tape::default().at(0).phase(Phase::OPENING_AUCTION).add(1, Buy, 10, 1003).add(2, Sell, 15, 998);
    let tape = tape.at(20).add(3, Buy, 10, 1001).at(30).phase(Phase::OPENING_AUCTION_FREEZE);
    let tape = tape.execute(&[(1, 10), (3, 5), (2, 15)], 0, Some(1001)).at(40).phase(Phase::CONTINUOUS);
    let mut run = Run::of(&tape);
    run.at(10).place(buy(1, 8, 1001)).unwrap();
    run.at(11).place(buy(2, 8, 1000)).unwrap();
    assert_eq!(run.depth(25), [vec![(1003, 10), (1001, 18), (1000, 8)], vec![(998, 15)]]);
    assert_eq!(run.book(45).phase(), Some(Phase::CONTINUOUS));
    assert_eq!(run.depth(45), [vec![(1001, 8), (1000, 8)], vec![]]);
    assert_eq!(run.fills(), [(30, 1, 5, 1001)]);
}

#[test]
fn an_order_that_still_crosses_when_an_auction_ends_trades_then() {
    let mut run = Run::of(&Tape::new().phase(Phase::OPENING_AUCTION).at(20).phase(Phase::CONTINUOUS));
    run.at(10).place(buy(1, 4, 1002)).unwrap();
    assert_eq!(run.depth(25), [vec![(999, 10)], vec![(1002, 6)]]);
    assert_eq!(run.fills(), [(20, 1, 4, 1002)]);
}
