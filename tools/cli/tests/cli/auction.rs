//! `boltline auction`.

use std::fs;
use std::net::UdpSocket;

use boltline_auction::sim::{Action, Simulator};
use serde_json::{Value, json};
use tempfile::TempDir;

use crate::support::{Ended, Process, boltline, day_folder, until};

const OFFER: &str = "offer ASTER --qty 100 --price 1005.5 --client-code C1 --json";

/// A folder with an `auction.toml`.
struct Folder(TempDir);

impl Folder {
    fn new() -> Self {
        Self(day_folder())
    }

    /// With a simulator in offer entry.
    fn with_simulator() -> (Self, Simulator) {
        let (folder, simulator) = (Self::new(), Simulator::builder().start().unwrap());
        simulator.write_config(folder.0.path()).unwrap();
        folder.be_patient();
        [Action::Next; 2].into_iter().for_each(|action| simulator.act(action).unwrap());
        (folder, simulator)
    }

    fn be_patient(&self) {
        let config = fs::read_to_string(self.0.path().join("auction.toml")).unwrap();
        self.write("auction.toml", &format!("{config}timeout_ms = 50000\npatience_ms = 50000\n"));
    }

    fn write(&self, name: &str, text: &str) {
        fs::write(self.0.path().join(name), text).unwrap();
    }

    fn start(&self, line: &str) -> Process {
        Process::start(self.0.path(), &arguments(line))
    }

    fn run(&self, line: &str) -> Ended {
        self.start(line).finish()
    }
}

/// Puts the configuration after the subcommand.
fn arguments(line: &str) -> Vec<&str> {
    let mut words: Vec<_> = ["auction"].into_iter().chain(line.split(' ')).collect();
    words.insert(2, "auction.toml");
    words
}

fn results(ended: &Ended) -> Vec<Value> {
    ended.events(json!({})).iter().map(|row| row["result"].clone()).collect()
}

#[test]
fn the_demo_reconciles_a_day_with_outages() {
    let ended = boltline(Folder::new().0.path(), &["auction", "demo"], "").succeeded();
    assert!(
        ended.has_row("Down:") && ended.has_row("Reconciled: 7 offers sent, each once, and 5 trades."),
        "{}",
        ended.out
    );
}

#[test]
fn every_command_works_on_the_configuration_that_sim_writes() {
    let (folder, broadcasts) = (Folder::new(), UdpSocket::bind("127.0.0.1:0").unwrap());
    let address = broadcasts.local_addr().unwrap().to_string();
    let mut sim =
        Process::start(folder.0.path(), &["auction", "sim", "--port=0", "--write-config=.", "--broadcast", &address]);
    sim.line_where(|line| line.contains("session 42"));
    folder.be_patient();

    assert!(folder.run("scrips").succeeded().has_row("990003 CEDAR CEDAR LTD M 5000 50 0.05 32.00 48.00 40.00 40.00"));
    assert_eq!(folder.run(OFFER).succeeded().events(json!({"result": "accepted", "offer_id": "1000001"})).len(), 1);
    folder.run("offer 990002 --qty 5 --price 250 --client-code C2 --reference =b").succeeded();
    folder.run("offer 990002 --qty 6 --price 250 --client-code C2 --notice N").failed(1, "it is for notice N");
    assert!(folder.run("update 1000001 --qty 120").succeeded().has_row("1000001 updated"));
    let offers = folder.run("offers --csv").succeeded().out;
    assert!(offers.contains("\n1000001,990001,ASTER,120,1005.50,C1,2") && offers.ends_with(",'=b"), "{offers}");
    assert_eq!(results(&folder.run("delete 1000002 7 --json").failed(1, "1 of 2 requests")), ["deleted", "refused"]);
    assert!(
        folder.run("picture aster").succeeded().has_row("ASTER 500 520 800.00 1200.00 1005.50 120 at 1005.50, 320 at")
    );
    assert_eq!(folder.run("picture --json").succeeded().events(json!({"session": 42})).len(), 16);

    sim.send("nonsense\nnext");
    sim.line_where(|line| line.contains("session 44"));
    let trades = folder.run("trades --json").succeeded();
    assert_eq!(trades.events(json!({})), trades.events(json!({"symbol": "ASTER", "qty": 120, "price": "1005.50"})));
    assert_eq!(trades.events(json!({"trader_id": 1, "offer_id": "1000001", "client_code": "C1"})).len(), 1);
    assert!(trades.out.lines().count() == 1 && trades.out.contains("+05:30\""), "{}", trades.out);
    folder.run("update 1000001 --qty 1").failed(1, "the session is 44 (member query)");
    sim.send("next");
    assert!(sim.wait().succeeded().errors.contains("\"nonsense\" is not one of next, drop"));
}

#[test]
fn each_row_of_a_file_has_a_result_and_a_second_run_sends_nothing_twice() {
    let (folder, simulator) = Folder::with_simulator();
    let rows =
        "Scrip;Qty;Price;Client\r\nASTER;10;1000,5;C1\r\nCEDAR;75;40;C1\r\n\r\nPIPAL;1;172;C1\r\nNEEM;ten;305;C1\r\n";
    folder.write("offers.csv", rows);
    let first = folder.run("offer --file offers.csv --json").failed(2, "3 of 4 requests did not succeed");
    assert_eq!(results(&first), ["accepted", "refused", "rejected", "invalid"]);
    assert_eq!(first.events(json!({"line": 3, "reason": "lot"})).len(), 1);
    assert_eq!(first.events(json!({"line": 5, "code": 534})).len(), 1);

    folder.write("offers.csv", &rows.replace("75", "100").replace("ten", "10").replace("PIPAL;1;172;C1", ""));
    assert_eq!(
        results(&folder.run("offer --file offers.csv --json").succeeded()),
        ["duplicate", "accepted", "accepted"]
    );
    folder.write("offers.csv", "scrip,qty,price,client\nLOTUS,1,760,C1\nLOTUS,2");
    folder.run("offer --file offers.csv").failed(2, "offers.csv: line 3: the row is cut short");
    assert_eq!((simulator.offers().len(), simulator.offers_received()), (3, 4));
}

#[test]
fn an_offer_is_not_sent_twice_across_kill_9() {
    for offer in [OFFER.to_owned(), format!("{OFFER} --reference a")] {
        let (folder, simulator) = Folder::with_simulator();
        simulator.act(Action::Stall).unwrap();
        let mut process = folder.start(&offer);
        until("the offer has arrived", || simulator.offers_received() > 0);
        process.signal(libc::SIGKILL);
        assert_eq!(process.wait().code, None);
        assert_eq!(results(&folder.run(&offer).succeeded()), ["duplicate"]);
        assert_eq!(simulator.offers_received(), 1);
    }
}

#[test]
fn a_lost_offer_is_sent_again_only_when_asked() {
    let (folder, simulator) = Folder::with_simulator();
    simulator.act(Action::LoseRequest).unwrap();
    assert_eq!(results(&folder.run(OFFER).failed(1, "--again")), ["lost"]);
    assert_eq!(results(&folder.run(OFFER).failed(1, "it was sent before")), ["refused"]);
    assert_eq!(results(&folder.run(&format!("{OFFER} --again")).succeeded()), ["accepted"]);
    assert_eq!(simulator.offers().len(), 1);
}

#[test]
fn watch_follows_the_day_to_its_end_with_or_without_a_logon() {
    for options in ["", " --broadcasts-only"] {
        let (folder, simulator) = Folder::with_simulator();
        let offer = || folder.run(OFFER).succeeded();
        let logs_on = options.is_empty();
        logs_on.then(offer);
        let mut watch = folder.start(&format!("watch --json{options}"));
        simulator
            .broadcast_to(watch.expect(json!({"event": "listening"}))["address"].as_str().unwrap().parse().unwrap());
        (!logs_on).then(offer);
        watch.expect(json!({"event": "picture", "scrip": 990_001, "offered": 500}));
        [Action::Drop, Action::Next].into_iter().for_each(|action| simulator.act(action).unwrap());
        logs_on.then(|| watch.expect(json!({"event": "trade", "qty": 100})));
        [Action::Next; 2].into_iter().for_each(|action| simulator.act(action).unwrap());
        let ended = watch.wait().succeeded();
        assert_eq!(ended.events(json!({"event": "trade"})).len(), usize::from(logs_on));
        assert!(ended.out.ends_with(r#"{"event":"ended"}"#));
    }
}

#[test]
fn a_password_is_changed_blocked_and_unblocked_without_being_shown() {
    let (folder, simulator) = Folder::with_simulator();
    let changed = boltline(folder.0.path(), &arguments("password"), "Second@2\n").succeeded();
    folder.run("scrips").failed(1, "this password has been changed");
    folder.write("auction-sim.password", "Third@3");
    let refused = folder.run("watch").failed(1, "the logon was refused");
    folder.run("scrips").failed(1, "has been refused before");
    assert_eq!(simulator.logons_refused(), 1);
    assert!(folder.run("unblock").succeeded().has_row("may be tried again"));
    folder.run("scrips").failed(1, "the logon was refused");
    folder.write("auction-sim.password", "Second@2");
    folder.run("scrips").succeeded();
    assert!([changed, refused].iter().all(|ended| !ended.out.contains('@') && !ended.errors.contains('@')));
}
