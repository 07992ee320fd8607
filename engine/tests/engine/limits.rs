//! The limits, from a strategy's call to the exchange's book. Their arithmetic is tested beside the code.

use std::{fs, thread};

use crate::support::*;

fn limits(more: &str) -> Limits {
    format!("max_order_qty = 10000\nmax_order_value = 5000000\nmax_open_value = 100000000\n{more}").parse().unwrap()
}

fn leg(instrument: InstrumentId, units: i64, price: i32) -> OrderLeg {
    OrderLeg::new(instrument, Side::Buy, qty(units), OrderType::Limit { price: rupees(price) })
}

#[test]
fn strategies_on_their_own_threads_and_sessions_cannot_together_pass_a_limit() {
    let mut desk = Setup::new().two_sessions().two_strategies().toml("risk.max_position = 100").start();
    let sessions = [desk.named("s1"), desk.named("s2")];
    thread::scope(|scope| {
        for (router, session) in desk.routers.iter_mut().zip(sessions) {
            scope.spawn(move || (1..=100).for_each(|id| router.place(buy(id, 1, 990).session(session)).unwrap()));
        }
    });
    desk.wait_until("every answer", |desk| desk.all("accepted").len() + desk.all("refused").len() == 200);
    assert_eq!(desk.venue.inspect(|exchange| exchange.booked_orders().len()), 100);
    desk.check();
}

#[test]
fn a_refusal_says_which_limit_its_value_and_what_the_order_would_have_made_it() {
    let keys = "risk.strategy.b.max_open_value = 15000\nrisk.client.C0001.max_open_orders = 2";
    let mut desk = Setup::new().two_sessions().two_strategies().toml(keys).start();
    let (s1, s2) = (desk.named("s1"), desk.named("s2"));
    desk.books(1, buy(1, 10, 990).session(s1));
    let refusal = desk.is_refused(1, buy(2, 10, 990).session(s2), "max_open_value");
    assert_eq!(["scope", "limit", "would_be"].map(|key| &refusal[key]), ["strategy", "15000.00", "19800.00"]);
    desk.books(0, buy(3, 10, 990));
    assert_eq!(desk.is_refused(0, buy(4, 10, 990), "max_open_orders")["scope"], "client");
}

#[test]
fn a_limit_is_checked_on_replaces_quotes_and_legs_as_on_new_orders() {
    for (key, reason) in [
        ("max_order_qty = 20", "max_order_qty"),
        ("max_order_value = 20000", "max_order_value"),
        ("max_open_value = 25000", "max_open_value"),
        ("max_position = 25", "max_position"),
        ("max_turnover = 25000", "max_turnover"),
    ] {
        let mut desk = Setup::new().toml(&format!("risk.{key}")).start();
        desk.rests(buy(1, 10, 990));
        desk.replace(Replace::new(1, qty(30), rupees(990))).unwrap();
        desk.quote(MassQuote::new(2, &[Quote::new(ASTER).bid(qty(30), rupees(990))])).unwrap();
        desk.place_multi_leg(MultiLeg::new(3, &[leg(BANYAN, 1, 240), leg(ASTER, 30, 990)])).unwrap();
        for id in 1..=3 {
            assert_eq!(desk.wait_for(id, "refused")["reason"], reason);
        }
        // What the refused requests had reserved so far is free again.
        desk.books(0, buy(4, 15, 1000));
        desk.check();
    }
}

#[test]
fn an_unanswered_replace_counts_at_the_larger_of_its_two_sizes() {
    let mut desk = Setup::new().toml("risk.max_position = 20").start();
    desk.rests(buy(1, 20, 990));
    desk.act(&format!("hold {SESSION} on"));
    desk.replace(Replace::new(1, qty(5), rupees(990))).unwrap();
    desk.is_refused(0, buy(2, 1, 990), "max_position");
    desk.act(&format!("hold {SESSION} off"));
    desk.wait_for(1, "replaced");
    desk.books(0, buy(2, 15, 990));
    desk.check();
}

#[test]
fn positions_open_orders_and_turnover_count_again_after_a_restart() {
    let mut desk = Setup::new().two_sessions().toml("risk.max_position = 25\nrisk.max_turnover = 40000").start();
    let (s1, s2) = (desk.named("s1"), desk.named("s2"));
    desk.trades(0, buy(1, 10, 1000).session(s1));
    desk.books(0, buy(2, 10, 1000).persistent().session(s2));
    desk.start_again();
    assert_eq!(desk.is_refused(0, buy(3, 6, 1000), "max_position")["would_be"], 26);
    assert_eq!(desk.is_refused(0, sell(3, 20, 1050), "max_turnover")["would_be"], "41000.00");
    desk.check();
}

#[test]
fn opening_positions_count_once_through_a_change_of_limits_and_a_restart() {
    let keys = "risk.max_position = 100\nrisk.opening_positions = 'opening.csv'";
    let mut desk = Setup::new().toml(keys).prepare();
    fs::write(desk.folder.path().join("opening.csv"), "instrument,qty,strategy\n990001,90,main\n").unwrap();
    desk.start();
    desk.trades(0, buy(1, 5, 990));
    desk.control().reload(&desk.loaded_config()).unwrap();
    assert_eq!(desk.is_refused(0, buy(2, 6, 990), "max_position")["would_be"], 101);
    desk.start_again();
    assert_eq!(desk.is_refused(0, buy(2, 6, 990), "max_position")["would_be"], 101);
    assert_eq!(desk.status().unwrap().strategy_position(ASTER), qty(95));
}

#[test]
fn the_collar_follows_the_reference_price_that_a_strategy_sets() {
    let mut desk = Setup::new().two_strategies().toml("risk.collar_percent = 2").start();
    desk.is_refused(0, buy(1, 10, 950), "collar");
    desk.is_refused(0, Order::buy(1, UNBANDED, qty(1), rupees(50)), "no_price");
    assert!(desk.routers[1].set_reference_price(ASTER, rupees(950)));
    desk.control().set_limits(limits("collar_percent = 1")).unwrap();
    desk.books(0, buy(1, 10, 950));
    desk.replace(Replace::new(1, qty(10), rupees(960))).unwrap();
    desk.sees(json!({"cmd": "replace", "reason": "collar", "limit": "959.50"}));
}

#[test]
fn an_order_that_would_cross_the_firms_own_on_another_session_is_refused() {
    let mut desk = Setup::new().two_sessions().two_strategies().toml("risk.self_cross = 'refuse'").start();
    let (s1, s2) = (desk.named("s1"), desk.named("s2"));
    desk.books(0, buy(1, 10, 990).persistent().session(s1));
    desk.start_again();
    desk.is_refused(1, sell(2, 10, 990).session(s2), "self_cross");
    desk.books(1, sell(3, 10, 991).session(s2));
    desk.replace(Replace::new(1, qty(10), rupees(991))).unwrap();
    desk.routers[1].quote(MassQuote::new(4, &[Quote::new(ASTER).offer(qty(1), rupees(990))])).unwrap();
    desk.sees(json!({"id": 1, "reason": "self_cross"}));
    desk.expect(4, &["refused:self_cross"]);

    desk.cancel(1).unwrap();
    desk.wait_for(1, "cancelled");
    desk.check();
    desk.books(1, sell(2, 10, 990).session(s2));
}

#[test]
fn the_order_to_trade_ratio_warns_then_refuses_and_is_remembered() {
    let keys = "risk.max_order_to_trade = { ratio = 4, warn_at = 2 }\nrisk.order_to_trade_band_percent = 1";
    let mut desk = Setup::new().toml(keys).start();
    (1..=4).for_each(|id| _ = desk.rests(buy(id, 1, 950)));
    assert_eq!(desk.all("warning").iter().map(|warning| &warning["id"]).collect::<Vec<_>>(), [3]);
    desk.start_again();
    desk.is_refused(0, buy(5, 1, 950), "max_order_to_trade");
    desk.trades(0, buy(6, 1, 995));
    desk.trades(0, buy(7, 1, 995));
    desk.rests(buy(5, 1, 950));
}

#[test]
fn the_message_rate_spans_sessions_and_never_refuses_a_cancel() {
    let mut desk = Setup::new().two_sessions().toml("risk.max_messages = { count = 2, window_ms = 600000 }").start();
    let (s1, s2) = (desk.named("s1"), desk.named("s2"));
    desk.books(0, buy(1, 1, 990).session(s1));
    desk.books(0, buy(2, 1, 990).session(s2));
    desk.is_refused(0, buy(3, 1, 990), "max_messages");
    desk.cancel(1).unwrap();
    desk.wait_for(1, "cancelled");
}

/// Strategy `b` has this limit, and `misbehave` passes it with ids from 10.
fn halts_until_a_person_resumes(key: &str, value: &str, misbehave: impl Fn(&mut Desk)) {
    let mut desk = Setup::new().two_strategies().toml(&format!("risk.strategy.b.{key} = {value}")).start();
    desk.books(0, buy(1, 1, 950).persistent());
    desk.books(1, buy(2, 2, 950).persistent());
    misbehave(&mut desk);
    assert_eq!(desk.sees(json!({"mode": "halted", "strategy": 1}))["cause"]["reason"], key);
    desk.expect(2, &["accepted", "cancelled:requested"]);
    desk.start_again();
    desk.is_refused(1, buy(3, 3, 950), "halted");
    assert_eq!(desk.open_ids(0), [1]);

    desk.routers[1].control().set_strategy_mode("b", Mode::Active).unwrap_err();
    desk.operator_sets(Some("b"), Mode::Active);
    desk.books(1, buy(3, 3, 950));
    desk.check();
}

const TWICE: &str = "{ count = 2, window_ms = 600000 }";

#[test]
fn too_many_rejects_halt_the_strategy() {
    halts_until_a_person_resumes("max_rejects", TWICE, |desk| {
        for id in 10..13 {
            desk.act(&format!("reject {SESSION} 99"));
            assert_eq!(desk.answer_to(1, buy(id, 1, 990))["event"], "rejected");
        }
    });
}

#[test]
fn too_many_identical_orders_halt_the_strategy() {
    halts_until_a_person_resumes("max_identical_orders", TWICE, |desk| {
        (10..12).for_each(|id| _ = desk.books(1, buy(id, 1, 990)));
        desk.is_refused(1, buy(12, 1, 990), "max_identical_orders");
    });
}

#[test]
fn too_many_executions_halt_the_strategy() {
    halts_until_a_person_resumes("max_executions", TWICE, |desk| {
        (10..13).for_each(|id| desk.trades(1, buy(id, 1, 990)))
    });
}

#[test]
fn too_many_unfilled_iocs_halt_the_strategy() {
    halts_until_a_person_resumes("max_unfilled_iocs", TWICE, |desk| {
        (10..13).for_each(|id| _ = desk.books(1, buy(id, 1, 990).tif(TimeInForce::Ioc)));
    });
}

/// Buys 20 and sells 10, for a loss of 200 rupees.
fn lose(desk: &mut Desk, strategy: usize) {
    desk.trades(strategy, buy(10, 20, 1000));
    desk.trades(strategy, sell(11, 10, 980));
}

#[test]
fn a_realised_loss_halts_the_strategy() {
    halts_until_a_person_resumes("max_loss", "100", |desk| lose(desk, 1));
}

#[test]
fn after_a_loss_halt_a_person_can_resume_and_reload_until_the_loss_grows() {
    let mut desk = Setup::new().toml("risk.max_loss = 100").start();
    lose(&mut desk, 0);
    desk.sees(json!({"mode": "halted"}));
    desk.operator_sets(None, Mode::Active);
    (0..2).for_each(|_| desk.control().reload(&desk.loaded_config()).unwrap());
    let order_id = desk.books(0, sell(1, 10, 980));

    desk.act(&format!("fill {order_id} 1"));
    desk.expect(1, &["accepted", "fill", "cancelled:requested"]);
    assert_eq!(desk.control().mode(), Mode::Halted);

    // A restart cannot tell a resume from a halt that a crash left unsaved.
    desk.operator_sets(None, Mode::Active);
    desk.start_again();
    desk.is_refused(0, sell(2, 1, 980), "halted");
}

#[test]
fn a_new_loss_limit_that_is_already_passed_halts_at_once() {
    let mut desk = Setup::new().toml("risk.max_loss = 1000").start();
    lose(&mut desk, 0);
    desk.control().set_limits(limits("max_loss = 100")).unwrap();
    desk.is_refused(0, buy(1, 1, 990), "halted");
}

#[test]
fn new_limits_count_the_open_orders_of_every_session_and_are_journalled() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).two_sessions().start();
        let (s1, s2) = (desk.named("s1"), desk.named("s2"));
        desk.books(0, buy(1, 10, 990).session(s2));
        desk.control().set_limits(limits("max_position = 12")).unwrap();
        desk.is_refused(0, buy(2, 3, 990).session(s1), "max_position");
        desk.cancel(1).unwrap();
        desk.wait_for(1, "cancelled");
        desk.check();
        desk.books(0, buy(2, 12, 990).session(s1));
        desk.stop();
        assert!(desk.notes().contains("firm: max_position = 12"));
    }
}

#[test]
fn limits_with_one_fault_change_nothing() {
    let mut desk = Setup::new().toml("risk.max_position = 20").start();
    let error = desk.control().set_limits(limits("max_position = 1\nstrategy.nobody.max_position = 1")).unwrap_err();
    assert!(error.to_string().contains("nobody"), "{error}");
    desk.books(0, buy(1, 20, 990));
    desk.is_refused(0, buy(2, 1, 990), "max_position");
}

#[test]
fn a_reload_changes_bands_and_instruments_together_and_is_journalled() {
    let mut desk = Setup::new().prepare();
    let share = |id: InstrumentId, partition, product| {
        Instrument::new(id.get(), "SHARE", Segment::Equity, partition, product, Price::paise(5), qty(1)).unwrap()
    };
    let with =
        |list: [Instrument; 2]| desk.loaded_config().with_instruments(Instruments::from_list(list).unwrap()).unwrap();
    let before = with([share(ASTER, 1, 101), share(BANYAN, 1, 101)]);
    let after = with([share(DEODAR, 2, 201), share(ASTER, 1, 101).with_band(rupees(995), rupees(1005))]);
    desk.routers.push(Router::inline(before).unwrap());
    desk.wait_for_nth("ready", 1);
    let newly_listed = Order::buy(1, DEODAR, qty(1), rupees(490));
    desk.is_refused(0, newly_listed, "unknown_instrument");
    desk.books(0, Order::buy(2, BANYAN, qty(1), rupees(240)));

    desk.control().reload(&after).unwrap();
    desk.is_refused(0, buy(3, 1, 990), "price_band");
    desk.is_refused(0, Order::buy(3, BANYAN, qty(1), rupees(240)), "not_tradable");
    desk.books(0, newly_listed);
    desk.cancel(2).unwrap();
    desk.wait_for(2, "cancelled");
    desk.check();
    desk.stop();
    assert!(desk.notes().contains("band 995.00 to 1005.00"));
}
