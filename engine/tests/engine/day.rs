//! Whether the journal, the exchange and the clocks are speaking of the same day.

use boltline::simulation::{SAMPLE_CONFIG, SAMPLE_NOW_NS, config};

use crate::support::*;

const DAY: u64 = 86_400_000 * MS;

fn after_a_trade() -> Rig {
    let mut rig = Rig::with_limits("max_position = 15");
    rig.trades(buy(1, 10, 990));
    rig
}

fn new_exchange(now_ns: u64) -> boltline_sim::Exchange {
    exchange(&instruments(), &[SessionSpec::new(SESSION)], now_ns)
}

#[test]
fn an_exchange_that_has_none_of_the_journals_history_halts_every_start() {
    let mut rig = after_a_trade().try_restart(|_, exchange| *exchange = new_exchange(SAMPLE_NOW_NS)).unwrap();
    for _ in 0..2 {
        assert!(rig.alarms().contains(&"history_differs"), "{:?}", rig.events);
        assert_eq!(rig.refusal(buy(2, 1, 990))["reason"], "halted");
        rig.process.control().resume().unwrap();
        rig = rig.restart();
    }
}

#[test]
fn the_next_day_begins_afresh_but_for_a_halt() {
    let mut rig = after_a_trade();
    rig.process.control().kill().unwrap();
    rig.now_ns += DAY;
    let next_day = |host: &mut simulation::Host, exchange: &mut _| {
        host.journals[0].remove_file();
        *exchange = new_exchange(SAMPLE_NOW_NS + DAY);
    };
    let mut rig = rig.try_restart(next_day).unwrap();
    assert_eq!((rig.alarms().len(), &rig.events[0]["seq"]), (0, &json!(1)));
    assert_eq!(rig.refusal(buy(1, 10, 990))["reason"], "halted");
    rig.process.control().resume().unwrap();
    rig.trades(buy(1, 15, 990));
    assert_eq!(rig.settle(), [0; 0]);
}

#[test]
fn no_order_goes_out_while_the_exchange_is_on_another_day() {
    let on_day = |day: &str| config(&format!("trading_day = {day}\n{SAMPLE_CONFIG}"), instruments()).unwrap();
    let start_on = |rig: Rig, day: &str| {
        let started = rig.try_restart(|host, _| {
            host.lose_folder();
            host.config = on_day(day);
        });
        started.unwrap()
    };
    let mut rig = start_on(Rig::new(), "2026-08-10");
    let alarm = rig.events.iter().find(|event| event["alarm"] == "wrong_day").unwrap();
    assert_eq!(alarm["number"], "20260811");
    assert_eq!(rig.refusal(buy(1, 1, 990))["event"], "refused");
    assert_eq!(rig.exchange.booked_orders().count(), 0);

    let mut rig = start_on(rig, "2026-08-11");
    rig.trades(buy(1, 1, 990));
    assert_eq!((rig.alarms().len(), rig.settle()), (0, vec![]));
}

#[test]
fn a_rehearsals_journal_is_not_used_in_another_environment() {
    let text = format!("environment = 'acceptance'\n{SAMPLE_CONFIG}");
    let started = after_a_trade().try_restart(|host, _| host.config = config(&text, instruments()).unwrap());
    let error = started.err().unwrap().to_string();
    assert!(error.contains("simulation") && error.contains("acceptance"), "{error}");
}

#[test]
fn without_its_journal_or_its_folder_the_engine_halts_and_counts_what_has_traded() {
    for is_all_lost in [false, true] {
        let lose = |host: &mut simulation::Host, _: &mut _| match is_all_lost {
            true => host.lose_folder(),
            false => host.journals[0].remove_file(),
        };
        let mut rig = after_a_trade().try_restart(lose).unwrap();
        assert!(rig.alarms().contains(&"journal_missing"), "{:?}", rig.events);
        assert_eq!(rig.refusal(buy(2, 1, 990))["reason"], "halted");
        rig.process.control().resume().unwrap();
        assert_has(&rig.refusal(buy(2, 6, 990)), json!({"reason": "max_position", "would_be": 16}));
        rig.rests(buy(2, 5, 990));
    }
}

#[test]
fn after_a_lost_tail_no_event_number_comes_again() {
    let rig = Rig::new();
    let synced = rig.host.journals[0].bytes();
    let mut rig = rig;
    (1..=5).for_each(|id| rig.trades(buy(id, 1, 990)));
    let last = rig.events.last().unwrap()["seq"].as_u64().unwrap();
    let cut = |host: &mut simulation::Host, _: &mut _| {
        host.journals[0].power_loss(0);
        host.journals[0].set_bytes(&synced);
    };
    let mut rig = rig.try_restart(cut).unwrap();
    assert!(rig.alarms().contains(&"events_lost") && rig.alarms().contains(&"journal_tail_lost"), "{:?}", rig.events);
    assert!(rig.events.iter().all(|event| event["seq"].as_u64().unwrap() > last), "{:?}", rig.events);
    assert_eq!((rig.firm_position(), rig.process.control().mode()), (5, Mode::Halted));
}

#[test]
fn recorded_times_follow_a_step_of_the_hosts_clock_which_is_an_alarm() {
    let mut rig = Rig::new();
    rig.process.set_host_ahead_ns((DAY / 24).cast_signed());
    rig.pass(20);
    rig.router().place(buy(1, 1, 990)).unwrap();
    rig.pass(3000);
    assert_eq!(rig.alarms(), ["clock_stepped", "clock_differs"]);
    rig.router().cancel(2).unwrap();
    rig.process.step(0, rig.now_ns, &mut rig.lines[0].socket);
    assert_eq!(rig.router().poll().unwrap().time_ns(), rig.now_ns + DAY / 24);
    assert_eq!((rig.count("down"), rig.settle()), (0, vec![1]));
}
