//! The router on fake time, the journals and the outcome.

use std::fs;
use std::time::Duration;

use boltline::{Config, Engine, EventKind, Qty, Quote, Reason, Router, SendError, Side};
use boltline_sim::{Backtest, BacktestBuilder, Outcome, SessionSpec, Simulator, Throttle};

use super::{ASTER, CONFIG, Desk, MS, Run, START_NS, Tape, buy};

fn join_the_bid(builder: BacktestBuilder) -> Outcome {
    let (mut router, backtest) = builder.duration(Duration::from_secs(10)).start().unwrap();
    router.watch(ASTER).unwrap();
    while !router.is_closed() {
        if router.poll().is_some()
            && let Some((bid, _)) =
                router.book(ASTER).filter(|it| !it.is_stale()).and_then(|it| it.best_without_own(Side::Buy))
        {
            router.declare(Quote::new(ASTER).bid(Qty::new(1), bid)).unwrap();
        }
    }
    drop(router);
    backtest.finish().unwrap()
}

#[test]
fn the_same_inputs_give_the_same_journal_and_the_live_state_folder_is_not_made() {
    let desk = Desk::new();
    let run = |folder: &str, seed| {
        let outcome = join_the_bid(desk.builder().seed(seed).folder(desk.0.path().join(folder)));
        (fs::read(desk.0.path().join(folder).join("2026-08-11/eq1.journal")).unwrap(), outcome.fills)
    };
    let first = run("one", 1);
    assert!(first.1.len() > 5);
    assert!(first == run("two", 1) && first != run("one", 2) && first == run("one", 1));
    assert!(!desk.0.path().join("state").exists());
}

#[test]
fn a_folder_that_is_live_or_has_other_files_is_refused() {
    let desk = Desk::new();
    for (folder, cause) in
        [("state/test", "is in the configuration's state folder"), (".", "has files that no backtest")]
    {
        let error = desk.builder().folder(desk.0.path().join(folder)).start().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}

#[test]
fn a_second_backtest_leaves_a_running_ones_folder_alone() {
    let desk = Desk::new();
    let builder = desk.builder().folder(desk.0.path().join("kept"));
    let (_router, running) = builder.clone().start().unwrap();
    let error = builder.start().unwrap_err().to_string();
    assert!(desk.0.path().join("kept/2026-08-11/eq1.journal").exists());
    assert!(error.contains("is in use by another backtest or an engine"), "{error}");
    running.finish().unwrap();
}

#[test]
fn a_backtests_folder_that_an_engine_has_since_used_is_never_cleared() {
    let (desk, simulator) = (Desk::new(), Simulator::builder().session(SessionSpec::new(21)).start().unwrap());
    let config = Config::load(simulator.write_config(desk.0.path().join("live")).unwrap()).unwrap();
    let (folder, builder) = (config.state_dir().to_owned(), desk.builder().folder(config.state_dir()));
    builder.clone().start().unwrap().1.finish().unwrap();
    fs::remove_dir_all(folder.join("2026-08-11")).unwrap();
    let engine = Engine::start(config).unwrap();
    let days = || boltline::journal::Folder::new(&folder).days().unwrap();
    let live_days = days();
    assert_eq!(live_days.len(), 1);
    for engine in [Some(engine), None] {
        let error = builder.clone().start().unwrap_err().to_string();
        assert_eq!(days(), live_days);
        assert!(error.contains("has been an engine's state folder"), "{error}");
        drop(engine);
    }
}

#[test]
fn finishing_frees_the_folder_though_the_router_is_kept() {
    let desk = Desk::new();
    let builder = desk.builder().folder(desk.0.path().join("kept"));
    let (first_router, first) = builder.clone().start().unwrap();
    let outcome = first.finish().unwrap();
    let (_router, second) = builder.start().unwrap();
    drop(first_router);
    assert_eq!(second.finish().unwrap(), outcome);
}

#[test]
fn opening_positions_of_a_later_day_are_left_out_with_a_warning() {
    let desk = Desk::new();
    let config = CONFIG.replace("risk = {", "risk = { opening_positions = 'open.csv',");
    fs::write(desk.0.path().join("boltline.toml"), config).unwrap();
    let run = |rows: &str| {
        fs::write(desk.0.path().join("open.csv"), format!("date,instrument,qty\n{rows}")).unwrap();
        let (mut router, backtest) = desk.builder().start().unwrap();
        let held: i64 = router.status().unwrap().firm_positions().iter().map(|(_, qty)| qty.get()).sum();
        (held, backtest.finish().unwrap().warnings.iter().filter(|it| it.contains("left out")).count())
    };
    assert_eq!(run("2026-08-10,990001,7"), (7, 0));
    assert_eq!(run("2026-08-11,990001,7"), (0, 1));
    // A later day may hold what the masters of the backtest's day do not list.
    assert_eq!(run("2026-09-01,990001,7\n2026-09-01,123456,1"), (0, 1));
}

#[test]
fn waiting_and_polling_move_the_clock_and_the_duration_closes_the_router() {
    fn is_send<T: Send + 'static>(it: T) -> T {
        it
    }
    let desk = Desk::new();
    let (mut router, backtest): (Router, Backtest) =
        is_send(desk.builder().duration(Duration::from_secs(3)).start().unwrap());
    assert_eq!(router.now_ns(), START_NS);
    while router.wait(Duration::from_millis(100)).is_some() {}
    let before_ns = router.now_ns();
    assert!(router.wait(Duration::from_secs(1)).is_none() && router.poll().is_none());
    assert_eq!(router.now_ns() - before_ns, 1_001 * MS);
    router.waker().wake();
    assert!(router.wait(Duration::MAX).is_none() && !router.is_closed());
    assert!(router.wait(Duration::MAX).is_none() && router.is_closed());
    assert_eq!((router.now_ns() - START_NS) / (100 * MS), 30);
    assert_eq!(router.place(buy(1, 1, 999)), Err(SendError::Closed));
    assert_eq!(backtest.finish().unwrap().end_ns, router.now_ns());
    assert!(router.fetch_book(ASTER, 1).is_err() && router.poll().is_none());
}

#[test]
fn the_limits_and_the_throttle_refuse_and_the_outcome_counts_it() {
    let mut run = Run::with(&Tape::new().at(1_500).heartbeat(), |it| it.throttle(Throttle::new(50, 1_000)));
    run.at(1_200).place(buy(100, 1_001, 999)).unwrap();
    (1..=60).for_each(|id| run.router.place(buy(id, 1, 990)).unwrap());
    run.at(1_300);
    let sent = run.router.status().unwrap().open_orders().len() as u64;
    let outcome = run.finish().unwrap();
    assert_eq!(outcome.refusals, [(Reason::Throttle, 60 - sent), (Reason::MaxOrderQty, 1)]);
    assert!((40..50).contains(&sent), "{sent}");
    let used = &outcome.throttles[0];
    assert_eq!((used.requests, u64::from(used.peak), used.limit), (sent, sent, 50));
    assert_eq!(outcome.curve.iter().map(|point| point.requests).max(), Some(used.peak));
    assert!(outcome.report().contains("<td>max_order_qty</td><td>1</td>"));
}

#[test]
fn a_strategy_that_floods_or_answers_every_refusal_cannot_stop_the_clock_or_lose_an_event() {
    let mut run = Run::of(&Tape::new());
    let mut sent = 0;
    while sent < 3_000 {
        sent += u64::from(run.at(10).place(buy(1, 1_001, 999)).is_ok());
    }
    let mut refused = run.events.iter().filter(|event| matches!(event, EventKind::Refused { .. })).count() as u64;
    while !run.router.is_closed() {
        if let Some(EventKind::Refused { .. }) = run.router.poll().as_ref().map(|event| event.kind()) {
            refused += 1;
            sent += u64::from(run.router.place(buy(1, 1_001, 999)).is_ok());
        }
    }
    assert_eq!(refused, sent);
}

#[test]
fn a_long_day_has_a_bounded_curve() {
    let desk = Desk::new();
    let (mut router, backtest) = desk.replaying(&Tape::new().at(600_000).heartbeat().pcap()).start().unwrap();
    while router.wait(Duration::MAX).is_some() {}
    let curve = backtest.finish().unwrap().curve;
    assert!((512..=1_024).contains(&curve.len()), "{}", curve.len());
    assert!(curve.windows(2).all(|pair| pair[1].time_ns - pair[0].time_ns < 2_000 * MS));
}
