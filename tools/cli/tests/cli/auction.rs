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
        let (folder, simulator) = Self::before_offer_entry(false);
        next(&simulator, 2);
        (folder, simulator)
    }

    fn before_offer_entry(has_second_auction: bool) -> (Self, Simulator) {
        let simulator = Simulator::builder().second_auction(has_second_auction).start().unwrap();
        let folder = Self::new();
        simulator.write_config(folder.0.path()).unwrap();
        folder.be_patient();
        (folder, simulator)
    }

    fn be_patient(&self) {
        let config = fs::read_to_string(self.0.path().join("auction.toml")).unwrap();
        self.write("auction.toml", &format!("{config}timeout_ms = 50000\npatience_ms = 50000\npoll_ms = 100\n"));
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

fn next(simulator: &Simulator, sessions: usize) {
    (0..sessions).for_each(|_| simulator.act(Action::Next).unwrap());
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
    let unread = folder.run("offer --file offers.csv --json").failed(2, "1 row to correct, so nothing was sent");
    assert_eq!(results(&unread), ["not_sent", "not_sent", "not_sent", "invalid"]);
    folder.write("offers.csv", &rows.replace("ten", "10"));
    let refused = folder.run("offer --file offers.csv --json").failed(1, "1 row to correct, so nothing was sent");
    assert_eq!(results(&refused), ["not_sent", "refused", "not_sent", "not_sent"]);
    assert_eq!((refused.events(json!({"line": 3, "reason": "lot"})).len(), simulator.offers_received()), (1, 0));

    folder.write("offers.csv", &rows.replace("75", "100").replace("NEEM;ten;305;C1", ""));
    let first = folder.run("offer --file offers.csv --json").failed(1, "1 of 3 requests did not succeed");
    assert_eq!(results(&first), ["accepted", "accepted", "rejected"]);
    assert_eq!(first.events(json!({"line": 5, "code": 534})).len(), 1);

    folder.write("offers.csv", &rows.replace("75", "100").replace("ten", "10").replace("PIPAL;1;172;C1", ""));
    assert_eq!(
        results(&folder.run("offer --file offers.csv --json").succeeded()),
        ["duplicate", "duplicate", "accepted"]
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

#[test]
fn a_file_whose_rows_are_in_doubt_sends_nothing() {
    let (folder, simulator) = Folder::with_simulator();
    for (last_row, cause) in [("990002,ASTER,5,250,C1", "990002 is BANYAN"), (",aster,20,990,C1", "has the same terms")]
    {
        folder.write(
            "offers.csv",
            &format!("Scrip Code,Symbol,Qty,Rate,Client Code\n990001,ASTER,20,990,C1\n{last_row}\n"),
        );
        let ended = folder.run("offer --file offers.csv --json").failed(1, "nothing was sent");
        assert!(results(&ended) == ["not_sent", "refused"] && ended.out.contains(cause), "{}", ended.out);
    }
    assert_eq!(simulator.offers_received(), 0);
}

#[test]
fn a_deleted_offer_does_not_hold_back_the_rest_of_its_file() {
    let (folder, _simulator) = Folder::with_simulator();
    folder.run(OFFER).succeeded();
    folder.run("delete 1000001").succeeded();
    folder.write("offers.csv", "scrip,qty,price,client\nASTER,100,\"1,005.50\",C1\nCEDAR,\"1,500\",40,C1\n");
    assert_eq!(results(&folder.run("offer --file offers.csv --json").failed(1, "--again")), ["refused", "accepted"]);
}

#[test]
fn a_dry_run_checks_before_offer_entry_and_leaves_no_trace() {
    let (folder, simulator) = Folder::before_offer_entry(false);
    let dry_run = format!("{OFFER} --dry-run");
    assert_eq!(results(&folder.run(&dry_run).succeeded()), ["would_send"]);
    folder.run(&dry_run.replace("1005.5", "5")).failed(1, "below the floor");
    next(&simulator, 2);
    assert_eq!(
        (results(&folder.run(&dry_run).succeeded()), simulator.offers_received()),
        (vec![json!("would_send")], 0)
    );
    assert_eq!(results(&folder.run(OFFER).succeeded()), ["accepted"]);
    assert_eq!(results(&folder.run(&dry_run).succeeded()), ["duplicate"]);
}

#[test]
fn an_offer_waits_for_offer_entry_beside_watch_and_a_list() {
    let (folder, simulator) = Folder::before_offer_entry(false);
    folder.run(&format!("{OFFER} --wait").replace("1005.5", "5")).failed(1, "below the floor");
    let mut watch = folder.start("watch --json");
    watch.expect(json!({"event": "ready"}));
    let mut waiting = folder.start(&format!("{OFFER} --wait"));
    watch.expect(json!({"event": "paused"}));
    folder.run("scrips").succeeded();
    next(&simulator, 2);
    assert_eq!((results(&waiting.wait().succeeded()), simulator.offers_received()), (vec![json!("accepted")], 1));
    next(&simulator, 1);
    watch.expect(json!({"event": "trade", "qty": 100}));
    folder.run(&format!("{OFFER} --wait").replace("C1", "C2")).failed(1, "the session is 43");
}

#[test]
fn watch_offers_and_lists_work_side_by_side() {
    let (folder, simulator) = Folder::with_simulator();
    let mut watch = folder.start("watch --json");
    watch.expect(json!({"event": "ready"}));
    let offer = format!("{OFFER} --reference a");
    let together = [&offer, "offers", &offer, "scrips"].map(|line| folder.start(line));
    assert_eq!(together.map(|process| process.finish().succeeded().errors), [""; 4]);
    assert_eq!(simulator.offers_received(), 1);
    next(&simulator, 1);
    watch.expect(json!({"event": "trade"}));
    folder.run("trades").succeeded();
    next(&simulator, 2);
    assert_eq!(watch.wait().succeeded().events(json!({"event": "trade"})).len(), 1);
}

#[test]
fn trades_are_listed_after_their_auction() {
    let (folder, simulator) = Folder::before_offer_entry(true);
    next(&simulator, 2);
    ["a", "b"].into_iter().for_each(|name| drop(folder.run(&format!("{OFFER} --reference {name}")).succeeded()));
    next(&simulator, 2);
    let during = folder.run("trades --json").succeeded();
    assert_eq!(during.events(json!({"symbol": "ASTER", "qty": 100})).len(), 2);
    assert_eq!(folder.run("trades --json").succeeded().out, during.out);
    next(&simulator, 1);
    assert_eq!(folder.run("trades --json").succeeded().out, during.out);
    next(&simulator, 4);
    let after = folder.run("trades --json").succeeded();
    assert!(after.out == during.out && after.errors.contains("the trades kept earlier"), "{}", after.errors);
    drop(simulator);
    assert_eq!(folder.run(&format!("trades --json --day {}", boltline::today())).succeeded().out, during.out);
}

#[test]
fn a_files_other_columns_are_heeded_or_warned_of() {
    let (desk, _simulator) = Folder::with_simulator();
    let tried = |heading: &str, cell: &str| {
        desk.write("t.csv", &format!("Scrip Code,{heading},Qty,Rate,Client Code\n990001,{cell},10,1000,C1\n"));
        desk.run("offer --file t.csv --dry-run --json")
    };
    for (heading, cell, result, text) in [
        ("Scrip Name", "LOTUS", "refused", "but the row also calls it"),
        ("Offer ID", "1000001", "invalid", "boltline auction update"),
    ] {
        let ended = tried(heading, cell);
        assert!(results(&ended) == [result] && ended.out.contains(text), "{}", ended.out);
    }
    for (heading, cell) in [("Type", "Purchase"), ("Status", "Hold"), ("Unit", "lots"), ("B/S", "B")] {
        tried(heading, cell).failed(2, &format!("line 2: column B ({heading})"));
    }
    for (heading, cell) in
        [("Scrip Name", "Aster Motors Ltd"), ("B/S", "S"), ("Note", "held in pool"), ("Offer ID", "")]
    {
        assert_eq!(results(&tried(heading, cell).succeeded()), ["would_send"]);
    }
    assert!(tried("Branch", "Pune").succeeded().errors.contains("these columns are not used: B (Branch)"));
}
