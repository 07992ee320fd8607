//! `boltline drop-copy`.

use std::collections::HashSet;
use std::fs;

use boltline_drop_copy::sim::Simulator;
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Ended, Process, boltline, day_folder};

const CONFIG: &str = "drop-copy.toml";

struct Nse {
    simulator: Simulator,
    folder: TempDir,
}

impl Nse {
    fn new(actions: &[&str]) -> Self {
        let (folder, simulator) = (day_folder(), Simulator::builder().streams(1).start().unwrap());
        simulator.write_config(folder.path()).unwrap();
        for words in actions {
            simulator.act(words.parse().unwrap()).unwrap();
        }
        Self { simulator, folder }
    }

    fn follow(&self) -> Process {
        Process::start(self.folder.path(), &["drop-copy", CONFIG])
    }

    fn tool(&self, args: &[&str]) -> Ended {
        boltline(self.folder.path(), &[&["drop-copy"], args].concat(), "")
    }
}

fn stop(mut process: Process) -> Ended {
    process.signal(libc::SIGTERM);
    process.wait().succeeded()
}

#[test]
fn the_demo_reconciles_a_day_with_outages() {
    let folder = day_folder();
    let demo = boltline(folder.path(), &["drop-copy", "demo", "--trades", "600"], "").succeeded();
    assert!(demo.has_row("wrong MD5 checksum") && demo.has_row("the host closed the connection"), "{}", demo.out);
    assert!(demo.has_row("Reconciled: all 600 trades"), "{}", demo.out);
    assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 0);
}

#[test]
fn kill_9_loses_no_event_and_repeats_at_most_the_last() {
    let nse = Nse::new(&["random 3000", "buy LAST 1 1"]);
    let mut events: Vec<Value> = Vec::new();
    for kill_after in [1, 700, 300] {
        let mut process = nse.follow();
        while process.seen.len() < kill_after && !process.line_where(|_| true).contains("LAST") {}
        process.signal(libc::SIGKILL);
        events.extend(process.wait().events(json!({"series": "EQ"})));
        if events.last().is_some_and(|event| event["symbol"] == "LAST") {
            break;
        }
    }
    nse.simulator.act("buy END 1 1".parse().unwrap()).unwrap();
    let mut process = nse.follow();
    process.expect(json!({"symbol": "END"}));
    events.extend(stop(process).events(json!({"series": "EQ"})));

    let made = nse.simulator.messages() as usize;
    assert!(events.len() <= made + 3, "{} events for {made} messages", events.len());
    events.dedup();
    assert_eq!((events.len(), events.iter().collect::<HashSet<_>>().len()), (made, made));
}

#[test]
fn a_report_has_the_same_book_as_a_table_csv_and_json_while_the_client_runs() {
    let nse = Nse::new(&[
        "time 10:00",
        "buy ASTER 10 100.05",
        "sell ASTER 4 101 =A1",
        "buy ASTER 7 99",
        "cancel ASTER 3",
        "modify ASTER 1 C0002",
    ]);
    let mut process = nse.follow();
    process.expect(json!({"event": "ready", "session": "drop-copy", "streams": 1}));
    process.expect(json!({"event": "trade_modified", "account": "C0002"}));
    nse.tool(&[CONFIG]).failed(1, "in use by another drop copy");
    fs::remove_file(nse.folder.path().join("drop-copy-sim.password")).unwrap();

    let table = nse.tool(&["report", CONFIG]).succeeded();
    assert!(
        table.has_row("10:00:00 ASTER EQ buy 10 100.05 90001 C0002 AAAAA0000A client 1 1001000000000001 modified"),
        "{}",
        table.out
    );
    assert!(table.has_row("ASTER EQ 10 1000.50 4 404.00 6 596.50"), "{}", table.out);

    let csv = nse.tool(&["report", "sim-state", "--csv"]).succeeded();
    assert!(csv.has_row(",10:00:00,confirmed,ASTER,EQ,sell,4,101.00,404.00,'=A1,10001,2,"), "{}", csv.out);
    let csv = nse.tool(&["report", CONFIG, "--csv", "--by-account"]).succeeded();
    assert!(csv.has_row(",'=A1,ASTER,EQ,0,0.00,4,404.00,-4,-404.00"), "{}", csv.out);

    let lines = nse.tool(&["report", CONFIG, "--json"]).succeeded();
    assert_eq!(lines.events(json!({"kind": "trade", "status": "cancelled", "value": "693.00"})).len(), 1);
    assert_eq!(lines.events(json!({"kind": "position", "net_qty": 6, "net_value": "596.50"})).len(), 1);
    nse.tool(&["report", CONFIG, "--day", "2020-01-01"]).failed(2, "no drop copy trades of 2020-01-01");
}

#[test]
fn a_clearing_member_sees_each_brokers_clients_apart() {
    let nse = Nse::new(&[
        "buy ASTER 10 100 C1",
        "broker 90002 =BBBB1111B client",
        "sell ASTER 10 101 C1",
        "broker 90002 CCCCC2222C own",
        "buy ASTER 3 102 C1",
    ]);
    let mut process = nse.follow();
    process.expect(json!({"event": "trade", "broker_id": "90002", "capacity": "own"}));
    let report = |options: &[&str]| nse.tool(&[&["report", CONFIG, "--by-account"], options].concat()).succeeded();
    assert!(report(&[]).has_row("90001 C1 AAAAA0000A client ASTER EQ 10 1000.00 0 0.00 10"));
    assert!(report(&["--csv"]).has_row(",C1,ASTER,EQ,0,0.00,10,1010.00,-10,-1010.00,90002,'=BBBB1111B,client,"));
    let lines = report(&["--json"]);
    assert_eq!(lines.events(json!({"kind": "position", "account": "C1"})).len(), 3);
    assert_eq!(lines.events(json!({"broker_id": "90002", "pan": "CCCCC2222C", "capacity": "own"})).len(), 2);
}

#[test]
fn a_report_says_how_fresh_it_is() {
    let nse = Nse::new(&["time 10:00", "buy ASTER 10 100"]);
    let report = |options: &[&str]| nse.tool(&[&["report", CONFIG], options].concat()).succeeded();
    let mut process = nse.follow();
    process.expect(json!({"event": "trade"}));
    let live = report(&[]);
    assert!(live.has_row("is connected, and heard from NSE at") && live.has_row("The last trade is of 10:00:00"));
    assert_eq!(live.errors, "");

    stop(process);
    let lines = report(&["--json"]);
    let as_of = lines.events(json!({"kind": "position"}))[0]["as_of"].as_str().unwrap().to_owned();
    assert!(lines.errors.contains(&format!("on {} ended at {}", &as_of[..10], &as_of[11..19])), "{}", lines.errors);
    assert!(report(&["--csv"]).has_row(&format!(",client,{as_of}")));

    // A folder of 0.1.0 has no such file.
    let heard = nse.folder.path().join(format!("sim-state/drop-copy/{}.heard", &as_of[..10]));
    fs::write(&heard, "damaged").unwrap();
    assert!(report(&[]).errors.contains(".heard is damaged"));
    fs::remove_file(heard).unwrap();
    let unknown = report(&[]);
    assert!(unknown.has_row("no record of when") && unknown.errors.contains("trades may be missing"));
}

#[test]
fn an_operator_clears_a_password_block_without_a_restart() {
    let nse = Nse::new(&["refuse 16006"]);
    let mut process = nse.follow();
    process.expect(json!({"event": "down", "reason": "password_refused", "retrying": false, "code": 16006}));
    assert!(nse.tool(&["unblock", CONFIG]).succeeded().has_row("may be tried again"));
    process.expect(json!({"event": "ready"}));
    assert!(nse.tool(&["unblock", CONFIG]).succeeded().has_row("No password was blocked"));
}

#[test]
fn the_simulator_writes_its_configuration_and_obeys_its_console() {
    let folder = day_folder();
    let mut sim = Process::start(folder.path(), &["drop-copy", "sim", "--port=0", "--rate=0", "--write-config=."]);
    sim.line_where(|line| line.starts_with("Listening"));
    let mut client = Process::start(folder.path(), &["drop-copy", CONFIG]);
    sim.send("cancel ASTER 1\nsell m&m 7 3012.5");
    client.expect(json!({"event": "trade", "symbol": "M&M", "side": "sell", "qty": 7, "price": "3012.50"}));
    sim.send("quit");
    assert!(sim.wait().succeeded().errors.contains("line 1: ASTER has no standing trade with number 1"));
    client.expect(json!({"event": "down", "retrying": true}));
}

#[test]
fn a_bad_configuration_is_exit_2_with_its_line_and_key() {
    let nse = Nse::new(&[]);
    let good = fs::read_to_string(nse.folder.path().join(CONFIG)).unwrap();
    let password = "password_file = \"drop-copy-sim.password\"";
    fs::write(nse.folder.path().join("long"), "Nine@1234").unwrap();
    for (old, new, cause) in [
        ("user_id", "user", "line 6: `drop_copy.user`: unknown key"),
        ("user_id = 10001", "", "missing key `user_id`"),
        ("\"90001\"", "\"900011\"", "line 7: `drop_copy.broker_id`: must be 1 to 5 characters"),
        ("127.0.0.1:", "127.0.0.1 ", "line 5: `drop_copy.hosts`"),
        (password, "password_env = \"NO_SUCH_VARIABLE\"", "NO_SUCH_VARIABLE is not set"),
        (password, "", "`drop_copy.password_env`: give this key or `password_file`"),
        (password, "password = \"Nine@1234\"", "a password is never written here"),
        (password, "password_file = \"long\"", "longer than the 8 characters that fit"),
    ] {
        fs::write(nse.folder.path().join("bad.toml"), good.replace(old, new)).unwrap();
        assert!(!nse.tool(&["bad.toml"]).failed(2, cause).errors.contains("Nine@1234"));
    }
    assert_eq!(nse.simulator.sign_ons(), 0);
}
