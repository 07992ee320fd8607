//! `init`, `sim` and `check`.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use boltline_sim::Simulator;
use serde_json::json;

use crate::support::{Desk, Process, be_patient, boltline, buy, day_folder, with};

/// Starts `sim` on free ports, and gives its two connection gateways.
fn sim(folder: &Path, options: &[&str]) -> (Process, Vec<String>) {
    let mut sim = Process::start(folder, &[&["sim", "--port", "0"], options].concat());
    let line = sim.line_where(|line| line.starts_with("Listening on"));
    let addresses = line.split(' ').filter(|word| word.contains(':')).map(|word| word.trim_end_matches('.').into());
    (sim, addresses.collect())
}

#[test]
fn what_init_writes_trades_against_sim_in_either_order() {
    for is_init_first in [true, false] {
        let folder = day_folder();
        let (folder, path) = (folder.path(), folder.path().join("boltline.toml"));
        let init = || drop(boltline(folder, &["init"], "").succeeded());
        is_init_first.then(init);
        let (_sim, gateways) = sim(folder, &[]);
        (!is_init_first).then(init);
        let text = fs::read_to_string(&path).unwrap();
        fs::write(&path, text.replace("127.0.0.1:19001", &gateways[0]).replace("127.0.0.1:19002", &gateways[1]))
            .unwrap();
        be_patient(&path);

        assert!(boltline(folder, &["check", "boltline.toml"], "").succeeded().has_row("with 0 warnings"));
        let future = with(buy(2), json!({"instrument": 9_900_001, "qty": 20, "price": 51_000}));
        let orders = format!("{}\n{future}", with(buy(1), json!({"price": 1050, "qty": 1})));
        let ended = boltline(folder, &["run", "boltline.toml"], orders).succeeded();
        assert_eq!(ended.events(json!({"event": "fill"})).len(), 2, "{}", ended.out);
        assert!(boltline(folder, &["sim", "-h"], "").has_row("[default: 19001]"));
    }
}

#[test]
fn the_options_desk_has_every_key_of_the_sebi_tables_and_trades_against_sim() {
    let folder = day_folder();
    let (folder, path) = (folder.path(), folder.path().join("boltline.toml"));
    let advice = boltline(folder, &["init", "--options"], "").succeeded().out;
    let (_sim, gateways) = sim(folder, &[]);
    let text = fs::read_to_string(&path).unwrap();
    let (_, sebi) = include_str!("../../../../docs/risk.md").split_once("## SEBI's requirements").unwrap();
    let rows = sebi.lines().take_while(|line| !line.starts_with("## ")).filter(|line| line.starts_with('|'));
    let keys: Vec<_> =
        rows.flat_map(|row| row.split('`').skip(1).step_by(2)).filter(|it| !it.starts_with('[')).collect();
    let unset: Vec<_> = keys.iter().filter(|key| !text.contains(&format!("\n{key} = "))).collect();
    // Unset, it allows market orders only where BSE does not penalise them.
    assert!(keys.len() > 10 && unset == [&"allow_market_orders"], "{unset:?} of {keys:?}");
    fs::write(&path, text.replace("127.0.0.1:19001", &gateways[0]).replace("127.0.0.1:19002", &gateways[1])).unwrap();
    be_patient(&path);

    let checked = boltline(folder, &["check", "boltline.toml"], "").succeeded();
    assert!(checked.has_row("with 0 warnings") && checked.has_row("each client max_open_value"), "{}", checked.errors);
    let hedge = with(buy(2), json!({"instrument": 9_900_001, "side": "sell", "qty": 20, "price": 49_000}));
    let orders = format!("{}\n{hedge}", advice.split('\'').nth(1).unwrap());
    let ended = boltline(folder, &["run", "boltline.toml"], orders).succeeded();
    assert_eq!(ended.events(json!({"event": "fill", "leaves": 0})).len(), 2, "{}", ended.out);
}

#[test]
fn init_replaces_nothing_and_keeps_passwords_private() {
    let folder = tempfile::tempdir().unwrap();
    fs::write(folder.path().join("DP_SAMPLE.csv"), "mine").unwrap();
    boltline(folder.path(), &["init"], "").failed(2, "DP_SAMPLE.csv exists already");
    assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    boltline(folder.path(), &["init", "a/b"], "").succeeded();
    assert_eq!(fs::metadata(folder.path().join("a/b/session.password")).unwrap().permissions().mode() & 0o777, 0o600);
}

#[test]
fn sim_takes_sessions_from_flags_and_faults_from_flags_and_typed_lines() {
    let folder = day_folder();
    let options = ["--write-config", "desk", "--interface", "2.3", "--session", "77:equity:hf", "--no-liquidity"];
    let (mut sim, _) = sim(folder.path(), &[&options[..], &["--at", "0", "reject 77 10001"]].concat());
    sim.line_where(|line| line == "done: reject 77 10001");
    be_patient(&folder.path().join("desk/boltline.toml"));
    let mut run = Process::start(folder.path(), &["run", "desk/boltline.toml"]);
    run.ask(with(buy(1), json!({"persistent": true})), json!({"event": "refused", "reason": "unsupported"}));
    run.ask(buy(1), json!({"event": "rejected", "code": 10001}));
    let order_id = run.ask(buy(2), json!({"event": "accepted"}))["order_id"].take();
    sim.send("explode\nstatus");
    sim.line_where(|line| line.contains(order_id.as_str().unwrap()));
    sim.send("drop 77");
    run.expect(json!({"event": "down", "retrying": true}));
    run.finish().succeeded();
    sim.send("quit");
    let ended = sim.wait().succeeded();
    assert!(ended.errors.contains("\"explode\" is not an action") && ended.has_row("0 violations"), "{}", ended.out);
}

#[test]
fn sim_refuses_a_drill_that_cannot_be_carried_out_and_a_folder_that_is_not_its_own() {
    let folder = tempfile::tempdir().unwrap();
    let sim = |options: &[&str]| boltline(folder.path(), &[&["sim", "--port", "0"], options].concat(), "");
    sim(&["--at", "soon", "quit"]).failed(2, "a number of seconds");
    sim(&["--at", "1", "drop"]).failed(2, "write: drop SESSION");
    sim(&["--at", "0", "drop 5"]).failed(1, "--at \"drop 5\"");
    sim(&["--write-config", "."]).failed(2, "name a new folder");
    for _ in 0..2 {
        assert!(sim(&["--write-config", "own", "--at", "0.1", "quit"]).succeeded().has_row("Wrote own/boltline.toml"));
    }
}

#[test]
fn sim_publishes_a_feed_only_if_asked() {
    let folder = tempfile::tempdir().unwrap();
    let drill = ["sim", "--port", "0", "--write-config", "desk", "--at", "0", "feed-failover", "--at", "0", "quit"];
    boltline(folder.path(), &drill, "").failed(1, "the feed is not on");
    assert!(boltline(folder.path(), &[&drill[..], &["--feed"]].concat(), "").succeeded().has_row("incremental A"));
    assert!(fs::read_to_string(folder.path().join("desk/boltline.toml")).unwrap().contains("[[feed]]"));
}

#[test]
fn check_shows_the_set_up_and_connects_to_nothing() {
    let settings = "[account]\nlocation_id = 4000011000101000\n[risk.instrument.990001]\nmax_position = 50";
    let desk = Desk::with(Simulator::builder(), settings);
    let ended = desk.tool("check", &[], "").succeeded();
    for row in ["s1 equity 600100001 600100002 2.4 CA", "default C0001", "990001 max_position 50", "with 1 warning."] {
        assert!(ended.has_row(row), "no {row} in {}", ended.out);
    }
    assert!(ended.errors.contains("location_id") && !desk.file("state").exists());
    assert!(desk.simulator.inspect(|exchange| exchange.templates_received().is_empty()));
    fs::remove_file(desk.file("ca.pem")).unwrap();
    desk.tool("check", &[], "").failed(2, "`tls_ca`");
}

#[test]
fn check_shows_each_feed_and_warns_of_a_partition_that_has_none() {
    let feed = "[[feed]]\nsegment = 'equity'\npartition = 1\nbooks = 'watched'\ninterface = '127.0.0.1'\n\
        incremental = ['127.0.0.1:12901', '127.0.0.1:12902']\nsnapshot = ['127.0.0.1:12903']";
    let ended = Desk::with(Simulator::builder(), feed).tool("check", &[], "").succeeded();
    let row = "equity/1 watched any 127.0.0.1 127.0.0.1:12901 127.0.0.1:12902 127.0.0.1:12903";
    assert!(ended.has_row(row) && ended.has_row("with 3 warnings."), "{}", ended.out);
    assert!(ended.errors.contains("partition 2 of equity has tradable instruments and no `[[feed]]`"));
}
