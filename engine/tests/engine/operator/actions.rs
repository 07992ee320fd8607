use boltline::operator::{Filter, Halt, LinkState};

use crate::support::*;

#[test]
fn the_overview_has_the_sessions_positions_limits_fills_and_refusals() {
    for runtime in Runtime::BOTH {
        let limits = "[risk]\nmax_position = 500\nmax_turnover = 900000";
        let mut desk = Setup::new().runtime(runtime).session(session_with_slots(SESSION, 200)).toml(limits).start();
        desk.trades(0, buy(1, 10, 990));
        let order_id = desk.rests(buy(2, 5, 980));
        desk.is_refused(0, buy(3, 490, 980), "max_position");
        let shown = desk.shows("the refusal", |it| !it.refusals.is_empty() && it.sessions[0].responding);

        let json = serde_json::to_value(&shown).unwrap();
        assert_has(&json, json!({"running": true, "mode": "active", "pid": std::process::id()}));
        assert_has(&json["used"], json!({"max_open_value": "4900.00", "max_turnover": "14800.00", "max_position": 15}));
        assert_has(&json["limits"], json!({"max_turnover": "900000.00", "max_position": 500, "max_loss": null}));
        assert_eq!(json["positions"].as_array().unwrap().len(), 1);
        assert_has(&json["positions"][0], json!({"instrument": "equity:990001", "symbol": "ASTER", "qty": 10}));
        assert_has(&json["fills"][0], json!({"strategy": "main", "side": "buy", "qty": 10, "price": "990.00"}));
        assert_has(&json["refusals"][0], json!({"id": 3, "reason": "max_position"}));
        let session = &json["sessions"][0];
        assert_has(session, json!({"name": "s1", "state": "ready", "open_orders": 1, "throttle_limit": 180}));
        assert_has(&session["counts"], json!({"requests": 2, "fills": 1, "refusals": {"max_position": 1}}));
        assert_eq!((shown.sessions[0].latency["round_trip"].count, shown.sessions[0].passwords.len()), (2, 2));

        let orders = desk.operate(|it| it.orders(10)).unwrap();
        assert_eq!(
            orders.iter().map(|it| (it.id, it.order_id, it.leaves)).collect::<Vec<_>>(),
            [(2, Some(order_id), qty(5))]
        );
    }
}

#[test]
fn what_every_strategy_is_told_counts_once() {
    let mut desk = Setup::new().two_strategies().start();
    desk.shut_out(SESSION);
    let shown = desk.shows("the outage", |it| it.sessions[0].outage.is_some());
    assert_eq!((shown.sessions[0].state, shown.sessions[0].counts.outages), (LinkState::Down, 1));
    desk.let_in();
    desk.act("reject 600100001 10");
    desk.answer_to(1, buy(1, 10, 990));
    let shown = desk.shows("the reject", |it| it.sessions[0].counts.rejects > 0);
    assert_eq!((shown.sessions[0].state, shown.sessions[0].counts.outages), (LinkState::Ready, 1));
    assert_eq!((shown.refusals.len(), &*shown.refusals[0].reason), (1, "rejected"));
}

#[test]
fn each_mode_takes_hold_and_is_journalled_with_its_user() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start();
        desk.trades(0, buy(1, 10, 990));
        desk.rests(buy(2, 10, 980).persistent());
        assert_eq!(desk.operate(|it| it.kill()).unwrap(), Halt::InForce);
        desk.is_refused(0, buy(3, 10, 980), "halted");
        desk.expect(2, &["accepted", "cancelled:requested"]);

        assert!(!desk.operate(|it| it.change_mode(Mode::Active, Mode::ReduceOnly)).unwrap());
        desk.is_refused(0, sell(4, 10, 1010), "halted");
        desk.operate(|it| it.set_mode(None, Mode::ReduceOnly)).unwrap();
        desk.is_refused(0, buy(5, 10, 980), "reduce_only");
        desk.books(0, sell(6, 10, 1010));
        assert!(desk.operate(|it| it.change_mode(Mode::ReduceOnly, Mode::Active)).unwrap());
        desk.books(0, buy(7, 10, 980));
        desk.check();
        desk.journal_blames_me_for(&["firm set to halted", "firm set to reduce_only", "firm set to active"]);
    }
}

#[test]
fn a_kill_while_the_engine_is_down_holds_at_the_next_start() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 980).persistent());
    desk.stop();
    let operator = desk.operator();
    assert_eq!([operator.kill().unwrap(), operator.kill().unwrap()], [Halt::AtNextStart; 2]);
    let shown = operator.status().unwrap();
    assert_eq!((shown.running, shown.mode), (false, Mode::Halted));
    assert!(operator.set_mode(None, Mode::Active).unwrap_err().to_string().contains("no engine is running"));

    desk.start();
    desk.is_refused(0, buy(2, 10, 980), "halted");
    desk.expect(1, &["accepted", "cancelled:requested"]);
    operator.set_mode(None, Mode::Active).unwrap();
    desk.journal_blames_me_for(&["obeyed a kill that was left in the state folder"]);
    desk.start();
    desk.books(0, buy(3, 10, 980));
}

#[test]
fn a_kill_left_in_the_folder_halts_a_running_engine() {
    let mut desk = Setup::new().start();
    desk.rests(buy(1, 10, 980));
    std::fs::write(desk.operator().state_dir().join("kill"), "").unwrap();
    desk.expect(1, &["accepted", "cancelled:requested"]);
    desk.is_refused(0, buy(2, 10, 980), "halted");
}

#[test]
fn a_kill_is_saved_and_in_force_while_an_inline_strategy_has_stalled() {
    let mut desk = Setup::new().runtime(Runtime::Inline).start();
    desk.rests(buy(1, 10, 980).persistent());
    let operator = desk.operator();
    assert_eq!(operator.kill().unwrap(), Halt::InForce);
    assert!(std::fs::read_to_string(operator.state_dir().join("modes")).unwrap().contains("firm halted"));
    let shown = operator.status().unwrap();
    assert_eq!((shown.mode, shown.sessions[0].responding), (Mode::Halted, false));
    assert!(operator.orders(10).unwrap_err().to_string().contains("session s1 has stalled"));

    // The first thing that it does on waking is to place an order.
    desk.is_refused(0, buy(2, 10, 980), "halted");
    desk.expect(1, &["accepted", "cancelled:requested"]);
    desk.journal_blames_me_for(&["firm set to halted"]);
}

#[test]
fn armed_orders_are_counted_over_all_sessions_and_a_cancel_disarms_only_those_that_it_names() {
    let mut desk = Setup::new().two_sessions().two_strategies().start();
    let names: Vec<String> = desk.loaded_config().strategy_names().map(String::from).collect();
    for (strategy, id, session) in [(0, 1, "s1"), (0, 2, "s2"), (1, 1, "s2")] {
        let order = buy(id, 10, 980).session(desk.named(session));
        desk.routers[strategy].arm(ArmedOrder::new(order, Trigger::fill_of(99))).unwrap();
    }
    desk.wait_for_nth("armed", 3);
    let cancel = |desk: &mut Desk, id, strategy: Option<&String>| {
        let mut filter = Filter::default();
        (filter.id, filter.strategy) = (id, strategy.cloned());
        let matched = desk.operator().cancel(&filter).map(|orders| orders.len()).map_err(|error| error.to_string());
        (matched, Vec::from_iter(desk.operator().status().unwrap().strategies.iter().map(|it| it.armed_orders)))
    };
    assert_eq!(
        cancel(&mut desk, Some(1), None),
        (Err("several strategies have an order 1: name one".into()), vec![2, 1])
    );
    assert_eq!(cancel(&mut desk, None, Some(&names[0])), (Ok(2), vec![0, 1]));
    assert_eq!(cancel(&mut desk, None, None), (Ok(1), vec![0, 0]));
    desk.wait_for_nth("disarmed", 3);
    desk.journal_blames_me_for(&["cancel of the orders (0 open, 1 armed) asked"]);
}

#[test]
fn a_cancel_reaches_only_what_it_names() {
    let mut desk = Setup::new().two_strategies().start();
    let names: Vec<String> = desk.loaded_config().strategy_names().map(String::from).collect();
    for (strategy, order) in [(0, buy(1, 10, 980)), (0, buy(2, 10, 980)), (1, buy(3, 10, 980))] {
        desk.books(strategy, order);
    }
    desk.books(0, Order::buy(4, BANYAN, qty(10), rupees(249)));
    desk.routers[1].place(buy(1, 10, 970)).unwrap();
    desk.wait_for_nth("accepted", 5);
    let cancel = |desk: &mut Desk, set: &dyn Fn(&mut Filter)| {
        let mut filter = Filter::default();
        set(&mut filter);
        desk.operator().cancel(&filter).map(|orders| orders.iter().map(|order| order.id).collect::<Vec<_>>())
    };
    let left = |desk: &mut Desk, ids: [&[u64]; 2]| {
        desk.wait_until("the cancels", |desk| desk.open_ids(0) == ids[0] && desk.open_ids(1) == ids[1]);
    };

    let ambiguous = cancel(&mut desk, &|it| it.id = Some(1)).unwrap_err();
    assert_eq!((ambiguous.kind(), ambiguous.to_string().contains("several strategies")), (ErrorKind::Config, true));
    assert_eq!(cancel(&mut desk, &|it| (it.id, it.strategy) = (Some(1), Some(names[1].clone()))).unwrap(), [1]);
    left(&mut desk, [&[1, 2, 4], &[3]]);
    assert_eq!(cancel(&mut desk, &|it| it.instrument = Some(BANYAN.get().into())).unwrap(), [4]);
    left(&mut desk, [&[1, 2], &[3]]);
    assert_eq!(cancel(&mut desk, &|_| ()).unwrap(), [1, 2, 3]);
    left(&mut desk, [&[], &[]]);
    desk.check();
    desk.journal_blames_me_for(&["cancel of the orders in 990002 (1 open) asked"]);
}

#[test]
fn a_reload_takes_the_files_limits_or_changes_nothing() {
    let mut desk = Setup::new().toml("[risk]\nmax_order_qty = 777").start();
    desk.edit_config("max_order_qty = 777", "max_order_qty = 5");
    assert_eq!(desk.operator().reload().unwrap().path, desk.config_path());
    desk.is_refused(0, buy(1, 6, 980), "max_order_qty");
    desk.edit_config("max_order_qty = 5", "max_order_qty = 50\nmax_oder_value = 1");
    let error = desk.operator().reload().unwrap_err();
    assert_eq!((error.kind(), error.to_string().contains("max_oder_value")), (ErrorKind::Config, true));
    desk.is_refused(0, buy(2, 6, 980), "max_order_qty");
}

#[test]
fn a_reload_keeps_the_instruments_that_a_program_gave() {
    let mut desk = Setup::new().toml("instruments = []").prepare();
    let engine = Engine::start(desk.loaded_config().with_instruments(instruments()).unwrap()).unwrap();
    desk.routers.push(engine.router("main").unwrap());
    desk.engine = Some(engine);
    desk.wait_for_nth("ready", 1);
    desk.operator().reload().unwrap();
    desk.books(0, buy(1, 10, 980));
}

#[test]
fn a_logout_tells_the_strategy_and_leaves_persistent_orders() {
    for runtime in Runtime::BOTH {
        let mut desk = Setup::new().runtime(runtime).start();
        desk.rests(buy(1, 10, 980).persistent());
        desk.operate(|it| it.logout()).unwrap();
        desk.sees(json!({"event": "down", "reason": "logged_out", "retrying": false}));
        desk.wait_until("the end", |desk| desk.control().has_stopped());
        assert_eq!(desk.operator().status().unwrap().sessions[0].state, LinkState::Stopped);
        assert_eq!(desk.venue.inspect(|exchange| exchange.open_orders(SESSION).len()), 1);
        desk.journal_blames_me_for(&["logout asked"]);
    }
}
