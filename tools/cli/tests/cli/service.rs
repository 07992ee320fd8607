//! `run` as a service, with this process as the strategy that attaches to it.

use std::time::{Duration, Instant};

use boltline::{EventKind, Order, Price, Qty, Router, SendError};
use boltline_sim::Simulator;
use serde_json::json;

use crate::support::*;

const MAKER: &str = "[[strategy]]\nname = 'maker'\nattach = true\nlease_ms = 600000\n";

fn hear(router: &mut Router, is_wanted: impl Fn(&EventKind) -> bool) {
    while !is_wanted(router.wait(PATIENCE).unwrap().kind()) {}
}

/// Attaches as soon as the engine listens, and waits until it is ready.
fn attach(desk: &Desk) -> Router {
    let started = Instant::now();
    loop {
        match Router::attach(desk.file("boltline.toml"), "maker") {
            Ok(mut router) => {
                hear(&mut router, |event| matches!(event, EventKind::Ready { .. }));
                return router;
            }
            Err(error) => assert!(started.elapsed() < PATIENCE, "{error}"),
        }
        std::thread::sleep(Duration::from_millis(10));
    }
}

fn rest(router: &mut Router, id: u64) {
    router.place(Order::buy(id, ASTER, Qty::new(10), Price::rupees(990)).persistent()).unwrap();
    hear(router, |event| matches!(event, EventKind::Accepted { .. }));
}

fn await_closing(router: &mut Router) {
    let started = Instant::now();
    while !router.is_closed() {
        router.wait(PATIENCE);
        assert!(started.elapsed() < PATIENCE);
    }
    assert_eq!(router.cancel(1), Err(SendError::Closed));
}

#[test]
fn run_serves_past_the_end_of_its_input_until_a_signal_or_a_logout() {
    let desk = Desk::with(Simulator::builder(), MAKER);
    let mut command = command(desk.folder(), &["run", "boltline.toml"]);
    let service = command.stdin(std::process::Stdio::null()).spawn().unwrap();
    let mut router = attach(&desk);
    rest(&mut router, 1);
    boltline(desk.folder(), &["ctl", "logout", "boltline.toml"], "").succeeded();
    await_closing(&mut router);
    let ended = service.wait_with_output().unwrap();
    assert!(ended.status.success() && ended.stdout.is_empty(), "{ended:?}");

    let mut service = Process::start(desk.folder(), &["run", "boltline.toml"]);
    let mut router = attach(&desk);
    service.signal(libc::SIGTERM);
    await_closing(&mut router);
    service.wait().succeeded();
    let journal = desk.tool("journal", &[], "").succeeded();
    assert!(journal.has_row(&format!("strategy maker in process {} attached", std::process::id())), "{}", journal.out);
}

#[test]
fn a_strategy_finds_out_that_the_engine_was_killed_and_resumes_with_the_next() {
    let desk = Desk::with(Simulator::builder(), MAKER);
    let mut service = Process::start(desk.folder(), &["run", "boltline.toml"]);
    let mut router = attach(&desk);
    rest(&mut router, 1);
    service.signal(libc::SIGKILL);
    await_closing(&mut router);
    service.wait();
    desk.act(&format!("fill {}", desk.simulator.inspect(|exchange| exchange.open_orders(SESSION)[0].order_id)));

    let _service = Process::start(desk.folder(), &["run", "boltline.toml"]);
    assert_eq!(attach(&desk).status().unwrap().strategy_position(ASTER), Qty::new(10));
}

#[test]
fn run_is_the_one_strategy_that_does_not_attach_and_serves_the_rest() {
    let desk = Desk::with(Simulator::builder(), &format!("{MAKER}[[strategy]]\nname = 'shell'"));
    let mut shell = desk.run(&[]);
    rest(&mut attach(&desk), 1);
    shell.ask(buy(1), json!({"event": "accepted"}));
    shell.finish().succeeded();
    desk.tool("run", &["--strategy", "maker"], "").failed(2, "`attach = true`");
}
