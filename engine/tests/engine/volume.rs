//! Long days and bursts lose nothing, and need no setting.

use boltline::simulation::SAMPLE_CONFIG;
use boltline_sim::Throttle;

use crate::support::*;

fn unthrottled(capacity: &str) -> Rig {
    let (before, after) = SAMPLE_CONFIG.split_once("capacity = ").unwrap();
    let text = format!("{before}capacity = {{ {capacity} }}\n{}", after.split_once('\n').unwrap().1);
    Rig::with(&text, instruments(), &[SessionSpec::new(SESSION).throttle(Throttle::OFF)])
}

#[test]
fn ids_and_executions_outgrow_their_tables_and_each_still_counts_once() {
    let mut rig = unthrottled("open_orders = 4, orders_per_day = 1, executions_per_day = 1");
    for id in 1..=3000 {
        rig.events.clear();
        rig.trades(if id % 3 == 0 { sell(id, 1, 1010) } else { buy(id, 1, 990) });
    }
    let mut rig = rig.restart();
    assert_eq!((rig.firm_position(), rig.settle()), (1000, vec![]));
    assert!([1, 1500, 3000].into_iter().all(|id| rig.refusal(buy(id, 1, 990))["reason"] == "duplicate_id"));
}

#[test]
fn a_burst_of_fills_waits_for_a_stalled_disk_and_trading_resumes_by_itself() {
    const FILLS: usize = 3000;
    let mut rig = unthrottled("open_orders = 4");
    let order_id = rig.rests(buy(1, FILLS as i64, 990));
    rig.lines[0].is_writer_paused = true;
    rig.act(&vec![format!("fill {order_id} 1"); FILLS].join("; "));
    rig.pass(1500);
    assert_eq!((rig.count("fill"), rig.alarms()), (FILLS, vec!["journal_behind"]));
    assert_eq!(rig.refusal(buy(2, 1, 990))["reason"], "journal");

    rig.lines[0].is_writer_paused = false;
    rig.pass(200);
    assert_eq!(rig.alarms(), ["journal_behind", "journal_restored"]);
    rig.rests(buy(2, 1, 990));
    assert_eq!((rig.settle(), rig.firm_position()), (vec![1], FILLS as i64));
}

#[test]
fn on_a_full_disk_the_engine_starts_and_cancels() {
    let mut rig = Rig::new();
    rig.rests(buy(1, 10, 990).persistent());
    let mut rig = rig.try_restart(|host, _| host.journals[0].set_disk_full(true)).unwrap();
    assert_eq!(rig.refusal(buy(2, 1, 990))["reason"], "journal");
    rig.send(|router| router.cancel(1));
    assert_eq!(rig.exchange.open_orders(SESSION).len(), 0);

    rig.host.journals[0].set_disk_full(false);
    rig.pass(50);
    assert_eq!((rig.settle(), rig.alarms()), (vec![], vec!["journal_failed", "journal_restored"]));
}

#[test]
fn a_declared_quote_that_is_refused_in_the_same_way_is_told_of_once() {
    let mut rig = Rig::with_limits("max_position = 5");
    for (units, told) in [(10, 1), (10, 1), (10, 1), (5, 1), (10, 2)] {
        rig.send(|router| router.declare(Quote::new(ASTER).bid(qty(units), rupees(990))));
        rig.pass(100);
        assert_eq!(rig.count("quote_refused"), told);
    }
}

#[test]
fn a_session_that_is_never_idle_fetches_little_more_than_it_missed() {
    const ORDERS: u64 = 2000;
    let mut rig = unthrottled("open_orders = 64");
    let requests = |rig: &Rig| rig.exchange.counts(SESSION).requests;
    let of_a_first_logon = requests(&rig);
    for id in 1..=ORDERS {
        rig.router().place(buy(id, 1, 990).persistent()).unwrap();
        (id > 3).then(|| rig.router().cancel(id - 3).unwrap());
        rig.pass(1);
    }
    let before = requests(&rig);
    rig.act(&format!("drop {SESSION}"));
    assert_eq!((rig.settle(), rig.count("ready")), (vec![1; 3], 2));
    // Each further page of the day would be one more.
    assert_eq!(requests(&rig) - before, of_a_first_logon);
}
