//! `tune` and `bench`.

use std::fs;
use std::net::TcpListener;

use boltline_sim::Simulator;
use hdrhistogram::serialization::interval_log::{IntervalLogIterator, LogEntry};
use serde_json::{Value, json};

use crate::support::{Desk, Ended, Process, SESSION, boltline, day_folder, has};

const BRIEF: [&str; 6] = ["bench", "--park", "--rate", "50", "--seconds", "1"];

fn bench(desk: &Desk, options: &[&str]) -> Ended {
    boltline(desk.folder(), &[&BRIEF, options].concat(), "")
}

fn count(report: &Value, stage: &str, floor: bool) -> Option<u64> {
    let wanted = json!({"stage": stage, "floor": floor});
    report["stages"].as_array().unwrap().iter().find(|series| has(series, &wanted))?["count"].as_u64()
}

#[test]
fn tune_takes_its_cpus_from_the_configuration_and_keeps_a_hosts_text_as_text() {
    let desk = Desk::with(Simulator::builder(), "session.cpu = 5");
    fs::create_dir_all(desk.file("copy/proc/net")).unwrap();
    fs::write(desk.file("copy/proc/net/route"), "e\x1b[2J 00000000 0100000A 3 0 0 0 00000000").unwrap();
    let text = desk.tool("tune", &["--root", "copy"], "").succeeded();
    assert!(text.has_row("unknown isolation") && text.has_row("`nohz_full=5`") && !text.out.contains('\x1b'));
    let json = desk.tool("tune", &["--root", "copy", "--cpus", "2-3", "--json"], "").succeeded();
    assert_eq!(json.events(json!({"version": 1, "cpus": [2, 3], "jitter": []})).len(), 1);
    desk.tool("tune", &["--cpus", "3-2"], "").failed(2, "a list such as 2,4-7");
}

#[test]
fn bench_times_every_order_beside_the_floor_and_writes_three_files() {
    let folder = day_folder();
    let ended = boltline(folder.path(), &[&BRIEF[..], &["--mode", "ring", "--out", "out"]].concat(), "").succeeded();
    assert!(ended.has_row("round_trip 50") && ended.has_row("bare socket 50"), "{}", ended.out);
    assert_eq!(ended.errors, "", "a progress bar is only for a terminal");

    let read = |name| fs::read_to_string(folder.path().join("out").join(name)).unwrap();
    let report: Value = read("bench.json").parse().unwrap();
    assert!(has(&report, &json!({"version": 1, "mode": "ring", "parked": true, "refused": 0})), "{report}");
    assert_eq!([false, true].map(|floor| count(&report, "from_schedule", floor)), [Some(50); 2]);
    assert_eq!(read("bench.svg").matches("<polyline").count(), 8);
    let log = read("bench.hlog");
    let tags = IntervalLogIterator::new(log.as_bytes()).filter_map(|entry| match entry.unwrap() {
        LogEntry::Interval(interval) => Some(interval.tag()?.as_str()),
        _ => None,
    });
    let expected = "ring checks send round_trip from_schedule floor_send floor_round_trip floor_from_schedule";
    assert_eq!(tags.collect::<Vec<_>>().join(" "), expected);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1, "the engine's temporary folder is removed");
}

#[test]
fn bench_runs_again_and_again_against_a_simulator_elsewhere_and_leaves_no_order() {
    let desk = Desk::new();
    let mut echo = Process::start(desk.folder(), &["bench", "--echo", "127.0.0.1:0"]);
    let address = echo.line_where(|_| true).replace("echoing on ", "");
    for (options, echoes) in [(&["--floor", &address][..], Some(50)), (&[], None)] {
        let ended = bench(&desk, &[&["--config", "boltline.toml", "--json"], options].concat()).succeeded();
        let report = &ended.events(json!({"in_process": false, "mode": "inline"}))[0];
        assert_eq!([false, true].map(|floor| count(report, "round_trip", floor)), [Some(50), echoes], "{report}");
        assert_eq!(count(report, "ring", false), None);
    }
    assert!(desk.simulator.inspect(|exchange| exchange.open_orders(SESSION).is_empty()));
}

#[test]
fn bench_sends_no_order_outside_a_simulation() {
    let production = || Simulator::builder().trad_ses_mode(3).log_requests(true);
    for (settings, code, cause) in [("environment = \"production\"", 2, "not \"production\""), ("", 1, "production")] {
        let desk = Desk::with(production(), settings);
        bench(&desk, &["--config", "boltline.toml"]).failed(code, cause);
        assert!(desk.simulator.take_requests().is_empty());
    }
}

#[test]
fn bench_says_why_it_cannot_measure() {
    let desk = Desk::with(Simulator::builder(), "risk.max_order_value = 1");
    bench(&desk, &["--config", "boltline.toml"]).failed(1, "one was refused");
    bench(&desk, &["--config", "boltline.toml", "--instrument", "7"]).failed(2, "--instrument must be in the masters");
    bench(&desk, &["--session-cpu", "0"]).failed(2, "needs --mode ring");
    bench(&desk, &["--out", "boltline.toml"]).failed(2, "--out boltline.toml");
    boltline(desk.folder(), &["bench", "--rate", "100000", "--seconds", "51"], "").failed(2, "5000000 orders at most");
    let taken = TcpListener::bind("127.0.0.1:0").unwrap();
    let address = taken.local_addr().unwrap().to_string();
    boltline(desk.folder(), &["bench", "--echo", &address], "").failed(1, "cannot listen");
}
