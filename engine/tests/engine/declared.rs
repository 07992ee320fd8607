//! Declared quotes. An inline engine sends them only when it is polled, so a test can state several wishes at one instant.

use std::time::Duration;

use boltline_sim::{Action, Throttle};

use crate::support::*;

const HIGHER: Sides = [(40, 101), (40, 103)];
const PULLED: Sides = [NO_SIDE; 2];

fn setup(runtime: Runtime) -> Setup {
    Setup::new().runtime(runtime).session(on_options(SessionSpec::new(SESSION)))
}

fn inline() -> Desk {
    setup(Runtime::Inline).start_on(&chain())
}

fn throttled(throttle: Throttle) -> Desk {
    Setup::new()
        .runtime(Runtime::Inline)
        .session(on_options(SessionSpec::new(SESSION).throttle(throttle)))
        .start_on(&chain())
}

fn hold(desk: &Desk, on: bool) {
    desk.venue.act(Action::Hold { session: SESSION, on }).unwrap();
}

/// Leaves a quote in strike 0 unanswered, and a newer wish waiting behind it.
fn leave_a_wish_waiting(desk: &mut Desk) {
    hold(desk, true);
    desk.declare(wish(0, USUAL)).unwrap();
    desk.wait_at_exchange("the quote", |exchange| exchange.held_requests(SESSION) == 1);
    desk.declare(wish(0, HIGHER)).unwrap();
    desk.status().unwrap();
}

#[test]
fn only_the_latest_wish_is_sent() {
    for runtime in Runtime::BOTH {
        let mut desk = setup(runtime).start_on(&chain());
        leave_a_wish_waiting(&mut desk);
        (50..=90).for_each(|bid| desk.declare(wish(0, [(20, bid), (20, 95)])).unwrap());
        desk.status().unwrap();
        hold(&desk, false);
        desk.comes_to(0, [(20, 90), (20, 95)]);
        assert_eq!(desk.strikes_sent(), [[0, 0], [0, 0]]);
    }
}

#[test]
fn a_change_that_changes_nothing_is_dropped() {
    let mut desk = inline();
    desk.quotes(&[0]);
    for quote in [wish(0, HIGHER), wish(0, USUAL), wish(1, USUAL), wish(1, PULLED)] {
        desk.declare(quote).unwrap();
    }
    desk.quotes(&[2]);
    assert_eq!(desk.strikes_sent(), [[0, 0], [2, 2]]);
}

#[test]
fn a_side_that_stays_or_shrinks_keeps_its_place_in_the_queue() {
    let mut desk = inline();
    desk.quotes(&[0]);
    desk.act(&format!("outside {} buy 40 100", strike(0).get()));
    for sides in [[(40, 100), (40, 103)], [(20, 100), (40, 103)]] {
        desk.declare(wish(0, sides)).unwrap();
        desk.comes_to(0, sides);
    }
    desk.hit(0, 20);
    assert_has(&desk.wait_for(0, "quote_fill"), json!({"qty": 20, "leaves": 0}));
    assert_eq!(desk.strikes_sent(), [vec![0, 0], vec![0], vec![0]]);
}

#[test]
fn a_chain_takes_one_message_for_each_product_and_each_hundred() {
    let three_in_one = chain().replace(",703\n", ",701\n").replace(",705\n", ",701\n");
    for (master, quotes) in [(chain(), &[50; 8][..]), (three_in_one, &[50, 50, 50, 50, 50, 50, 100])] {
        let mut desk = setup(Runtime::Inline).start_on(&master);
        // Neighbouring wishes are in different products.
        (0..STRIKES).for_each(|n| desk.declare(wish(n * 51 % STRIKES, USUAL)).unwrap());
        desk.wait_for_nth("quote_accepted", quotes.len());
        desk.check();
        assert_eq!(desk.venue.inspect(quotes_at).len(), 2 * STRIKES);
        let mut sent: Vec<_> = desk.strikes_sent().iter().map(|sides| sides.len() / 2).collect();
        sent.sort();
        assert_eq!(sent, quotes);
    }
}

#[test]
fn pulls_go_first_then_moves_away_from_the_market_and_then_the_rest() {
    let mut desk = inline();
    desk.quotes(&[0, 50, 100]);
    let wishes = [(50, [(40, 99), (40, 102)], 0), (0, [(40, 101), (40, 102)], 255), (100, [NO_SIDE, (40, 102)], 0)];
    for (n, sides, priority) in wishes {
        desk.declare(Declaration::new(wish(n, sides)).priority(priority)).unwrap();
    }
    wishes.into_iter().for_each(|(n, sides, _)| desk.comes_to(n, sides));
    assert_eq!(desk.strikes_sent()[3..], [vec![], vec![50], vec![0]]);
}

#[test]
fn a_quote_can_jump_past_its_own_other_side() {
    let mut desk = inline();
    for sides in [[NO_SIDE, (40, 102)], [(40, 110), (40, 112)], [(40, 90), (40, 92)], [NO_SIDE, (40, 80)]] {
        desk.declare(wish(0, sides)).unwrap();
        desk.comes_to(0, sides);
    }
    assert!(desk.all("quote_cancelled").iter().all(|event| event["reason"] == "requested"));
}

#[test]
fn a_higher_priority_goes_first() {
    let mut desk = inline();
    // A wait counts too, so the higher priorities are also the older wishes. The products are in neither order.
    let wishes = [(50, 255), (100, 20), (0, 0)];
    for (n, priority) in wishes {
        desk.declare(Declaration::new(wish(n, USUAL)).priority(priority)).unwrap();
    }
    wishes.into_iter().for_each(|(n, _)| desk.comes_to(n, USUAL));
    // Fifty wishes of the same age would outweigh one, but for its priority.
    for n in 150..=200 {
        desk.declare(Declaration::new(wish(350 - n, USUAL)).priority(if n == 150 { 255 } else { 0 })).unwrap();
    }
    desk.comes_to(150, USUAL);
    desk.comes_to(200, USUAL);
    assert_eq!(desk.strikes_sent()[..4], [[50, 50], [100, 100], [0, 0], [200, 200]]);
}

#[test]
fn a_burst_takes_a_twentieth_of_the_window_and_holds_up_neither_orders_nor_pulls() {
    let mut desk = throttled(Throttle::new(100, 3_600_000));
    hold(&desk, true);
    for product in 0..8 {
        desk.declare(Declaration::new(wish(50 * product, USUAL)).priority(if product == 0 { 255 } else { 0 })).unwrap();
    }
    desk.wait_at_exchange("the burst", |exchange| exchange.held_requests(SESSION) == 5);
    // This pull has to wait for an answer, but not for the pace.
    desk.declare(wish(0, PULLED)).unwrap();
    desk.wait(Duration::from_millis(2));
    hold(&desk, false);
    desk.wait_for_nth("quote_cancelled", 2);
    desk.rests(Order::buy(1, strike(1), qty(20), rupees(90)));
    desk.comes_to(0, PULLED);
    assert_eq!(desk.venue.inspect(quotes_at).len(), 2 * 4);
}

#[test]
fn a_quote_of_low_priority_is_sent_while_urgent_ones_never_stop() {
    let mut desk = throttled(Throttle::new(20, 1000));
    let urgent = [50, 100, 150];
    desk.quotes(&urgent);
    desk.declare(wish(0, USUAL)).unwrap();
    let mut offer_paise = 20_000;
    let mut move_away = |desk: &mut Desk| {
        offer_paise += 5;
        for n in urgent {
            let quote = wish(n, USUAL).offer(qty(40), Price::paise(offer_paise));
            desk.declare(Declaration::new(quote).priority(255)).unwrap();
        }
    };
    move_away(&mut desk);
    desk.wait_until("the humble quote", |desk| {
        move_away(desk);
        desk.venue.inspect(|exchange| is_quoted(exchange, 0, USUAL))
    });
    assert_eq!(desk.venue.inspect(|exchange| exchange.counts(SESSION).throttle_rejects), 0);
}

#[test]
fn a_wish_that_expires_is_pulled_unless_it_was_declared_again() {
    let mut desk = inline();
    desk.quotes(&[0, 1, 2]);
    for (n, lifetime_ms) in [(2, 1), (1, 3_600_000), (0, 1)] {
        desk.declare(Declaration::new(wish(n, USUAL)).expires_in(Duration::from_millis(lifetime_ms))).unwrap();
    }
    desk.declare(wish(2, USUAL)).unwrap();
    desk.comes_to(0, PULLED);
    desk.quotes(&[3]);
    assert_eq!(desk.venue.inspect(quotes_at).len(), 2 * 3);
}

#[test]
fn a_wish_is_checked_against_the_limits_as_they_stand_when_it_is_sent() {
    let mut desk = setup(Runtime::Inline).toml("risk.max_open_value = 18000").start_on(&chain());
    desk.declare(wish(0, USUAL)).unwrap();
    desk.rests(Order::buy(1, strike(1), qty(40), rupees(100)));
    assert_has(&desk.wait_for_nth("quote_refused", 1), json!({"instrument": "9910000", "reason": "max_open_value"}));
    desk.cancel(1).unwrap();
    desk.wait_for(1, "cancelled");
    desk.quotes(&[0]);
}

#[test]
fn a_refused_wish_pulls_its_old_quote_and_spares_the_rest_of_the_message() {
    let mut desk = setup(Runtime::Inline).toml("risk.max_order_qty = 100").start_on(&chain());
    desk.quotes(&[0, 1, 2]);
    for (n, sides) in [(0, [(120, 100), (40, 103)]), (1, HIGHER), (2, [(40, 103), (40, 102)])] {
        desk.declare(wish(n, sides)).unwrap();
    }
    [(0, PULLED), (1, HIGHER), (2, PULLED)].into_iter().for_each(|(n, sides)| desk.comes_to(n, sides));
    desk.sees(json!({"event": "quote_refused", "instrument": "9910000", "reason": "max_order_qty"}));
    assert_eq!(desk.all("quote_refused").len(), 2);
}

#[test]
fn a_filled_side_is_not_refilled_until_the_strategy_has_read_the_fill() {
    for (filled, left) in [(20, (20, 101)), (40, NO_SIDE)] {
        let mut desk = setup(Runtime::Rings).start_on(&chain());
        desk.quotes(&[0]);
        desk.hit(0, filled);
        // Neither this nor the simulator's wait reads an event.
        assert!((0..1_000_000).any(|_| desk.position(strike(0)) == filled));
        desk.declare(wish(0, HIGHER)).unwrap();
        desk.venue.wait_until(|exchange| is_quoted(exchange, 0, [left, HIGHER[1]])).unwrap();
        desk.wait_for(0, "quote_fill");
        desk.comes_to(0, [left, HIGHER[1]]);
        desk.declare(wish(0, HIGHER)).unwrap();
        desk.comes_to(0, HIGHER);
    }
}

#[test]
fn a_change_that_crosses_a_fill_on_the_wire_does_not_refill_the_side() {
    for (filled, left) in [(20, (20, 101)), (40, NO_SIDE)] {
        let mut desk = inline();
        desk.quotes(&[0]);
        hold(&desk, true);
        desk.declare(wish(0, HIGHER)).unwrap();
        desk.wait_at_exchange("the change", |exchange| exchange.held_requests(SESSION) == 1);
        desk.hit(0, filled);
        hold(&desk, false);
        desk.wait_for_nth("quote_accepted", 2);
        desk.comes_to(0, [left, HIGHER[1]]);
    }
}

#[test]
fn after_a_reconnection_nothing_is_quoted_until_the_strategy_says_so() {
    for runtime in Runtime::BOTH {
        let mut desk = setup(runtime).start_on(&chain());
        desk.quotes(&[1]);
        leave_a_wish_waiting(&mut desk);
        desk.shut_out(SESSION);
        hold(&desk, false);
        desk.declare(wish(2, USUAL)).unwrap();
        assert_eq!(desk.wait_for_nth("quote_refused", 1)["reason"], "not_ready");
        desk.let_in();
        desk.quotes(&[3]);
        assert_eq!(desk.venue.inspect(quotes_at).len(), 2);
        desk.quotes(&[0, 1]);
    }
}

#[test]
fn after_a_kill_or_a_cancel_all_nothing_is_quoted_until_the_strategy_says_so() {
    let kill: fn(&mut Desk) = |desk| {
        desk.control().kill().unwrap();
        desk.sees(json!({"event": "mode", "mode": "halted"}));
    };
    for stop in [kill, |desk| desk.cancel_all(Selection::all()).unwrap()] {
        let mut desk = setup(Runtime::Rings).start_on(&chain());
        desk.quotes(&[1]);
        leave_a_wish_waiting(&mut desk);
        stop(&mut desk);
        desk.status().unwrap();
        hold(&desk, false);
        desk.wait_for_nth("quote_cancelled", 4);
        desk.control().resume().unwrap();
        desk.quotes(&[3]);
        assert_eq!(desk.venue.inspect(quotes_at).len(), 2);
        desk.quotes(&[0, 1]);
    }
}

#[test]
fn a_wish_that_waits_does_not_undo_a_later_pull_or_mass_cancellation() {
    let pull: fn(&mut Desk) =
        |desk| desk.quote(MassQuote::new(9, &[Quote::new(strike(0)).pull_bid().pull_offer()])).unwrap();
    let mass_cancel: fn(&mut Desk) = |desk| {
        let (session, product) = (desk.named("s1"), desk.instruments().get(strike(0)).unwrap().product());
        desk.mass_cancel(session, MassCancel::quotes(9, product)).unwrap();
    };
    for stop in [pull, mass_cancel] {
        let mut desk = inline();
        leave_a_wish_waiting(&mut desk);
        stop(&mut desk);
        hold(&desk, false);
        desk.wait_for_nth("quote_cancelled", 2);
        desk.quotes(&[3]);
        assert_eq!(desk.venue.inspect(quotes_at).len(), 2);
    }
}

#[test]
fn repricing_a_frozen_instrument_leaves_the_rest_of_its_product_quoted() {
    let mut desk = setup(Runtime::Rings).start_on(&chain());
    desk.quotes(&[0, 1]);
    desk.act(&format!("freeze {} on", strike(0).get()));
    desk.declare(wish(0, HIGHER)).unwrap();
    desk.wait_for_nth("quote_rejected", 1);
    // Pulls that fail are tried again at each review, and the first failure would bring the mass cancellation.
    let requests = |exchange: &boltline_sim::Exchange| exchange.counts(SESSION).requests;
    let before = desk.venue.inspect(requests);
    desk.wait_at_exchange("two more pulls", |exchange| requests(exchange) >= before + 2);
    assert!(desk.venue.inspect(|exchange| is_quoted(exchange, 1, USUAL)));
}

#[test]
fn a_declarations_tag_comes_back_on_its_fills() {
    let mut desk = inline();
    for (tag, sides) in [(7, USUAL), (u32::MAX, HIGHER)] {
        desk.declare(Declaration::new(wish(0, sides)).tag(tag)).unwrap();
        desk.comes_to(0, sides);
        desk.hit(0, 20);
        desk.sees(json!({"event": "quote_fill", "tag": tag}));
    }
}
