//! Who may lift a halt.

use boltline::Control;

use super::*;

const RUNAWAY: &str = "risk.max_identical_orders = { count = 2, window_ms = 600000 }";

#[track_caller]
fn stays(control: &Control, asked: Mode, mode: Mode, holder: &str) {
    let error = control.set_mode(asked).unwrap_err().to_string();
    assert!(error.contains(holder), "{error}");
    assert_eq!(control.mode(), mode);
}

#[test]
fn a_strategy_lifts_its_own_mode_and_never_an_operators_whichever_came_first() {
    for setup in [Setup::new(), Setup::new().runtime(Runtime::Inline)] {
        let mut desk = setup.start();
        for (imposed, is_first) in [Mode::Halted, Mode::ReduceOnly].into_iter().flat_map(|it| [(it, true), (it, false)])
        {
            let own = desk.control();
            if !is_first {
                own.set_mode(imposed).unwrap();
            }
            desk.operate(|it| it.set_mode(None, imposed)).unwrap();
            own.kill().unwrap();
            stays(&own, Mode::Active, imposed, "an operator");
            assert_eq!((own.set_mode(Mode::ReduceOnly).is_ok(), own.mode()), (imposed == Mode::ReduceOnly, imposed));
            desk.operate(|it| it.set_mode(None, Mode::Active)).unwrap();
            own.set_mode(imposed).unwrap();
            own.resume().unwrap();
            assert_eq!(own.mode(), Mode::Active);
        }
        desk.rests(buy(1, 1, 990));
    }
}

#[test]
fn each_strategy_holds_its_own_mode_across_a_restart() {
    let mut desk = Setup::new().two_strategies().start();
    desk.routers[0].control().kill().unwrap();
    desk.routers[1].control().set_mode(Mode::ReduceOnly).unwrap_err();
    desk.start_again();
    let [a, b] = [0, 1].map(|n| desk.routers[n].control());
    stays(&b, Mode::ReduceOnly, Mode::Halted, "strategy a");
    stays(&a, Mode::Active, Mode::ReduceOnly, "strategy b");
    desk.is_refused(0, buy(1, 1, 990), "reduce_only");
    b.resume().unwrap();
    desk.books(0, buy(1, 1, 990));
}

#[test]
fn a_limit_that_trips_under_a_strategys_own_kill_is_kept() {
    let mut desk = Setup::new().toml("risk.max_loss = 1000").start();
    desk.trades(0, buy(10, 20, 1000));
    desk.trades(0, sell(11, 10, 980));
    let own = desk.control();
    own.kill().unwrap();
    let limits = "max_order_qty = 10\nmax_order_value = 10000\nmax_open_value = 1000000\nmax_loss = 100";
    desk.engine.as_ref().unwrap().control().set_limits(limits.parse().unwrap()).unwrap();
    desk.shows("the trip", |it| it.cause.is_some());
    stays(&own, Mode::Active, Mode::Halted, "max_loss");
    drop(own);
    desk.start_again();
    stays(&desk.control(), Mode::Active, Mode::Halted, "an operator");
    desk.engine.as_ref().unwrap().control().resume().unwrap();
    desk.books(0, buy(1, 1, 990));
}

#[test]
fn no_mode_that_a_strategy_sets_empties_the_runaway_windows() {
    for restarts in [false, true] {
        let mut desk = Setup::new().toml(RUNAWAY).start();
        (1..3).for_each(|id| _ = desk.books(0, buy(id, 1, 990)));
        for mode in [Mode::Active, Mode::Halted, Mode::ReduceOnly, Mode::Active] {
            desk.control().set_mode(mode).unwrap();
            desk.wait_until("the mode", |desk| desk.all("mode").last().is_none_or(|it| it["mode"] == mode.as_str()));
            desk.status().unwrap();
        }
        if restarts {
            desk.start_again();
        }
        desk.is_refused(0, buy(3, 1, 990), "max_identical_orders");
    }
}

#[test]
fn the_journal_says_who_set_each_mode() {
    let mut desk = Setup::new().start();
    desk.control().kill().unwrap();
    desk.engine.as_ref().unwrap().control().set_mode(Mode::ReduceOnly).unwrap();
    desk.operate(|it| it.set_mode(None, Mode::Active)).unwrap();
    desk.rests(buy(1, 1, 990));
    desk.journal_blames_me_for(&["firm set to active"]);
    let notes = desk.notes();
    for note in ["firm set to halted by strategy main", "firm set to reduce_only by the host program"] {
        assert!(notes.contains(note), "{note} is not in {notes}");
    }
}
