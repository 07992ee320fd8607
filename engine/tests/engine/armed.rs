//! Armed orders.

use std::time::Duration;

use boltline::simulation::SAMPLE_CONFIG;

use crate::support::*;

/// Sells `CEDAR` into nothing, so that it rests.
fn hedge(id: u64, units: i64) -> Order {
    Order::sell(id, CEDAR, qty(units), rupees(2400))
}

impl Desk {
    #[track_caller]
    fn arms(&mut self, armed: ArmedOrder) {
        let before = self.all("armed").len();
        self.arm(armed).unwrap();
        assert_eq!(self.wait_for_nth("armed", before + 1)["id"], armed.id());
    }
}

#[test]
fn a_fill_sends_its_hedge_once_with_no_call_from_the_strategy() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start();
        desk.arms(ArmedOrder::new(hedge(2, 7).client("C77".parse().unwrap()), Trigger::fill_of(1)));
        let order_id = desk.rests(buy(1, 10, 1000));
        desk.act(&format!("fill {order_id} 3"));
        desk.expect(2, &["armed", "fired", "accepted"]);
        desk.act(&format!("fill {order_id}"));
        desk.expect(1, &["accepted", "fill", "fill"]);
        let status = desk.status().unwrap();
        let open =
            Vec::from_iter(status.open_orders().iter().map(|it| (it.id, it.qty, it.client.unwrap().to_string())));
        assert_eq!(open, [(2, qty(7), "C77".to_owned())]);
        desk.check();
    }
}

#[test]
fn inline_the_hedge_is_sent_in_the_poll_that_sees_the_fill_whichever_session_has_which() {
    for (filled, hedged) in [("s1", "s1"), ("s1", "s2"), ("s2", "s1")] {
        let mut desk = Setup::new().runtime(Runtime::Inline).two_sessions().start();
        let [filled, hedged] = [filled, hedged].map(|name| desk.named(name));
        let order_id = desk.rests(buy(1, 10, 1000).session(filled));
        desk.arms(ArmedOrder::new(hedge(2, 7).session(hedged), Trigger::fill_of(1)));
        desk.act(&format!("fill {order_id}"));
        while !desk.poll().is_some_and(|event| matches!(event.kind(), EventKind::Fill { .. } | EventKind::Fired { .. }))
        {
        }
        let is_hedged = |exchange: &boltline_sim::Exchange| {
            [SESSION, SESSION_2].iter().any(|&id| !exchange.open_orders(id).is_empty())
        };
        desk.venue.wait_until(is_hedged).unwrap();
    }
}

#[test]
fn with_a_ratio_fills_add_up_until_they_make_a_lot_and_the_order_is_the_most() {
    let mut desk = Setup::new().two_sessions().start();
    let lots = |id, units| Order::sell(id, LOTS_OF_100, qty(units), rupees(80)).session(desk.named("s2"));
    let [small, capped] = [lots(2, 1000), lots(3, 200)];
    desk.arms(ArmedOrder::new(small, Trigger::fill_of(1)).ratio(1, 2));
    desk.arms(ArmedOrder::new(capped, Trigger::fill_of(1)).ratio(3, 1));
    let order_id = desk.rests(buy(1, 1000, 1000).session(desk.named("s1")));
    desk.act(&format!("fill {order_id} 150"));
    assert_eq!(desk.wait_for(3, "fired")["qty"], 200);
    assert_eq!(desk.story(2), ["armed"]);
    desk.act(&format!("fill {order_id} 399"));
    assert_eq!(desk.wait_for(2, "fired")["qty"], 200);
    desk.check();
}

#[test]
fn a_quotes_fill_sets_off_only_what_its_strategy_armed_on_that_side() {
    let mut desk = Setup::new().two_strategies().start();
    desk.routers[1].arm(ArmedOrder::new(hedge(3, 1), Trigger::quote_fill(ASTER, Side::Buy))).unwrap();
    desk.wait_for(3, "armed");
    desk.arms(ArmedOrder::new(hedge(1, 100), Trigger::quote_fill(ASTER.get(), Side::Buy)).ratio(1, 1));
    desk.arms(ArmedOrder::new(hedge(2, 100), Trigger::quote_fill(ASTER, Side::Sell)));
    desk.declare(Quote::new(ASTER).bid(qty(9), rupees(999)).offer(qty(9), rupees(1001))).unwrap();
    desk.wait_for_nth("quote_accepted", 1);
    desk.act("outside 990001 sell 4 999 ioc");
    assert_eq!(desk.wait_for(1, "fired")["qty"], 4);
    desk.check();
    assert_eq!([desk.story(2), desk.story(3)], [["armed"]; 2]);
}

#[test]
fn a_price_sets_it_off_at_its_level_and_at_once_if_it_is_there_already() {
    for (runtime, idle) in [(Runtime::Rings, "park"), (Runtime::Inline, "park"), (Runtime::Inline, "spin")] {
        let mut desk = Setup::new().runtime(runtime).toml(&format!("idle = '{idle}'")).start_with_feed("");
        desk.outside_rests(Side::Buy, 10, 995);
        desk.arms(ArmedOrder::new(hedge(1, 1), Trigger::bid_at_or_above(ASTER, rupees(997))));
        desk.arms(ArmedOrder::new(hedge(2, 1), Trigger::offer_at_or_below(ASTER, rupees(1002))));
        desk.arms(ArmedOrder::new(hedge(3, 1), Trigger::bid_at_or_below(ASTER, rupees(995))));
        desk.expect(3, &["armed", "fired", "accepted"]);
        desk.outside_rests(Side::Buy, 10, 996);
        desk.outside_rests(Side::Sell, 10, 1003);
        desk.check();
        assert_eq!([desk.story(1), desk.story(2)], [["armed"]; 2]);
        desk.act("outside 990001 buy 1 997");
        desk.expect(1, &["armed", "fired", "accepted"]);
        desk.act("outside 990001 sell 1 1001");
        desk.expect(2, &["armed", "fired", "accepted"]);
    }
}

#[test]
fn it_does_not_fire_on_a_stale_book_or_an_auctions() {
    let mut desk = Setup::new().start_with_feed("silence_ms = 1500");
    desk.outside_rests(Side::Buy, 10, 995);
    desk.act("feed-silence on");
    desk.wait_until("a stale book", |desk| desk.book(ASTER).unwrap().is_stale());
    desk.arms(ArmedOrder::new(hedge(1, 1), Trigger::bid_at_or_above(ASTER, rupees(995))));
    desk.act("phase 990001 opening-auction");
    desk.act("feed-silence off");
    desk.book_shows(0, ASTER, "the auction", |book| book.phase() == Some(Phase::OPENING_AUCTION));
    desk.check();
    assert_eq!(desk.story(1), ["armed"]);
    desk.act("phase 990001 continuous");
    desk.wait_for(1, "fired");
}

#[test]
fn the_limits_are_checked_when_it_fires() {
    let mut desk = Setup::new().toml("risk.max_position = 10").start();
    desk.arms(ArmedOrder::new(hedge(2, 8), Trigger::fill_of(1)));
    desk.rests(hedge(3, 8));
    desk.trades(0, buy(1, 1, 1000));
    desk.expect(2, &["armed", "fired", "refused:max_position"]);
    desk.check();
}

#[test]
fn what_could_never_be_sent_is_refused_when_it_is_armed() {
    let mut desk = Setup::new().start();
    desk.trades(0, buy(1, 1, 1000));
    let on_a_fill = |order| ArmedOrder::new(order, Trigger::fill_of(9));
    desk.arms(on_a_fill(hedge(2, 1)));
    for (armed, reason) in [
        (on_a_fill(hedge(1, 1)), "duplicate_id"),
        (on_a_fill(hedge(2, 1)), "duplicate_id"),
        (on_a_fill(hedge(3, 0)), "qty"),
        (on_a_fill(Order::buy(3, 7, qty(1), rupees(1))), "unknown_instrument"),
        (on_a_fill(Order::buy(3, ASTER, qty(1), Price::paise(100_001))), "tick"),
        (on_a_fill(hedge(3, 1)).ratio(1, 0), "unsupported"),
        (ArmedOrder::new(hedge(3, 1), Trigger::fill_of(1)), "unknown_order"),
        (ArmedOrder::new(hedge(3, 1), Trigger::quote_fill(7, Side::Buy)), "unknown_instrument"),
        (ArmedOrder::new(hedge(3, 1), Trigger::bid_at_or_above(ASTER, rupees(1))), "unsupported"),
    ] {
        assert_has(&desk.refusal(|router| router.arm(armed)), json!({"cmd": "arm", "reason": reason}));
    }
}

#[test]
fn a_session_holds_4096_and_refuses_the_next() {
    let mut desk = Setup::new().runtime(Runtime::Inline).toml("capacity.events = 16384").start();
    (1..=4097).for_each(|id| desk.arm(ArmedOrder::new(hedge(id, 1), Trigger::fill_of(9000 - id % 7))).unwrap());
    desk.expect(4097, &["refused:capacity"]);
    desk.cancel(77).unwrap();
    desk.expect(77, &["armed", "disarmed:requested"]);
    desk.cancel_all(Selection::all()).unwrap();
    desk.wait_for_nth("disarmed", 4096);
}

#[test]
fn it_is_disarmed_by_a_cancel_its_time_its_triggers_end_a_halt_and_any_sessions_outage() {
    let mut desk = Setup::new().two_sessions().start();
    let [s1, s2] = ["s1", "s2"].map(|name| desk.named(name));
    let armed = |id, via| ArmedOrder::new(hedge(id, 1).session(via), Trigger::fill_of(100));
    desk.arms(armed(1, s1));
    desk.cancel(1).unwrap();
    desk.expect(1, &["armed", "disarmed:requested"]);
    // Its id is free again, on any session.
    desk.rests(hedge(1, 1).session(s2));

    desk.arms(armed(2, s1).expires_in(Duration::from_millis(1)));
    desk.expect(2, &["armed", "disarmed:expired"]);

    desk.arms(ArmedOrder::new(hedge(3, 1).session(s2), Trigger::fill_of(1)));
    desk.cancel(1).unwrap();
    desk.expect(3, &["armed", "disarmed:trigger_ended"]);

    desk.arms(armed(4, s1));
    desk.control().set_mode(Mode::Halted).unwrap();
    desk.expect(4, &["armed", "disarmed:halted"]);
    desk.control().set_mode(Mode::Active).unwrap();

    desk.arms(armed(5, s1));
    desk.arms(armed(6, s2));
    desk.act(&format!("drop {SESSION}"));
    [5, 6].into_iter().for_each(|id| desk.expect(id, &["armed", "disarmed:outage"]));
    desk.wait_for_nth("ready", 3);
    desk.trades(0, buy(100, 1, 1000).session(s1));
    desk.check();
    assert_eq!(desk.all("fired").len(), 0);
}

#[test]
fn a_restart_arms_nothing_and_keeps_the_order_that_was_fired() {
    let mut desk = Setup::new().start();
    desk.arms(ArmedOrder::new(hedge(2, 1).persistent(), Trigger::fill_of(1)));
    desk.arms(ArmedOrder::new(hedge(4, 1), Trigger::fill_of(3)));
    desk.trades(0, buy(1, 1, 1000));
    desk.wait_for(2, "accepted");
    desk.start_again();
    desk.trades(0, buy(3, 1, 1000));
    assert_eq!((desk.open_ids(0), desk.story(4)), (vec![2], vec!["armed".to_owned(), "disarmed:outage".to_owned()]));
    desk.check();
}

/// Two sessions on fake time. An order rests on the first, and the second has these hedges armed on its fills.
fn hedged_from_another_session(hedges: impl FnOnce(SessionHandle) -> Vec<ArmedOrder>) -> (Rig, u64) {
    let (_, first) = SAMPLE_CONFIG.split_once("[[session]]").unwrap();
    let text = format!("{SAMPLE_CONFIG}[[session]]{}", first.replace("eq1", "eq2").replace("60010000", "60010001"));
    let mut rig = Rig::with(&text, instruments(), &[SESSION, SESSION_2].map(SessionSpec::new));
    let [resting, hedging] = ["eq1", "eq2"].map(|name| rig.router().session(name).unwrap());
    let order_id = rig.rests(buy(1, 10, 1000).session(resting));
    hedges(hedging).into_iter().for_each(|armed| rig.send(|router| router.arm(armed)));
    rig.pass(100);
    (rig, order_id)
}

/// How each armed order has ended so far, by id.
fn ends(rig: &Rig) -> Vec<(u64, &str)> {
    let ends = rig.events.iter().filter(|it| it["event"] == "fired" || it["event"] == "disarmed");
    let mut ends =
        Vec::from_iter(ends.map(|it| (it["id"].as_u64().unwrap(), it["reason"].as_str().unwrap_or("fired"))));
    ends.sort_unstable();
    ends
}

#[test]
fn it_is_disarmed_when_its_trigger_ends_on_another_session() {
    let on = |id, trigger, via| ArmedOrder::new(hedge(id, 1).session(via), Trigger::fill_of(trigger));
    let (mut rig, _) = hedged_from_another_session(|via| vec![on(2, 1, via), on(3, 1, via), on(4, 99, via)]);
    assert_eq!(ends(&rig), []);
    rig.send(|router| router.cancel(1));
    rig.pass(100);
    assert_eq!(ends(&rig), [(2, "trigger_ended"), (3, "trigger_ended")]);

    let via = rig.router().session("eq2").unwrap();
    rig.send(|router| router.arm(on(5, 1, via)));
    rig.pass(100);
    assert_eq!(ends(&rig)[2..], [(5, "trigger_ended")]);
}

#[test]
fn a_fill_just_before_its_triggers_end_on_another_session_still_fires_it() {
    let (mut rig, order_id) = hedged_from_another_session(|via| {
        let on_half = |id| ArmedOrder::new(hedge(id, 5).session(via), Trigger::fill_of(1));
        vec![on_half(2).ratio(1, 2), on_half(3).ratio(1, 4)]
    });
    rig.lines[1].is_paused = true;
    rig.act(&format!("fill {order_id} 3"));
    rig.send(|router| router.cancel(1));
    rig.pass(100);
    rig.lines[1].is_paused = false;
    rig.pass(100);
    assert_eq!(ends(&rig), [(2, "fired"), (3, "trigger_ended")]);
}

#[test]
fn it_does_not_outlive_the_exchanges_halt_its_close_or_its_partitions_outage() {
    let mut desk = Setup::new().start_with_feed("");
    let (product, partition) = desk.instruments().get(CEDAR).map(|it| (it.product(), it.partition())).unwrap();
    let is_open = |book: &Book| !book.is_halted() && book.phase() == Some(Phase::CONTINUOUS);
    let troubles = [
        (format!("halt {product} all"), format!("resume {product}"), "disarmed:halted"),
        (format!("phase {} closed", CEDAR.get()), format!("phase {} continuous", CEDAR.get()), "disarmed:halted"),
        (format!("service {partition} matching down"), format!("service {partition} matching up"), "disarmed:outage"),
        (format!("reset {partition}"), format!("persistence {partition} on"), "disarmed:outage"),
    ];
    for (id, (trouble, end, event)) in (1..).zip(troubles) {
        desk.book_shows(0, CEDAR, "trading", is_open);
        desk.arms(ArmedOrder::new(hedge(id, 1), Trigger::bid_at_or_above(CEDAR, rupees(2400))));
        desk.act(&trouble);
        desk.expect(id, &["armed", event]);
        desk.act(&end);
    }
}
