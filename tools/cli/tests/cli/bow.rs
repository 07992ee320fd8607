//! `boltline bow`.

use std::fs;

use serde_json::json;
use tempfile::TempDir;

use crate::support::{Ended, Process, boltline, day_folder};

struct Desk {
    simulator: Process,
    folder: TempDir,
}

impl Desk {
    fn new() -> Self {
        let folder = day_folder();
        let mut simulator = Process::start(folder.path(), &["bow", "sim", ".", "--still"]);
        simulator.line_where(|line| line.starts_with("Ready"));
        let path = folder.path().join("bow.toml");
        fs::write(&path, fs::read_to_string(&path).unwrap().replace("timeout_ms = 10000", "timeout_ms = 50000"))
            .unwrap();
        Self { simulator, folder }
    }

    fn logged_in() -> Self {
        let desk = Self::new();
        desk.run_with("login", "123456\r\n").succeeded();
        desk
    }

    /// The first word is the subcommand, and the configuration follows it.
    fn run_with(&self, words: &str, input: &str) -> Ended {
        let words: Vec<_> = words.split(' ').collect();
        boltline(self.folder.path(), &[&["bow", words[0], "bow.toml"], &words[1..]].concat(), input)
    }

    fn run(&self, words: &str) -> Ended {
        self.run_with(words, "")
    }

    fn tell(&mut self, line: &str) {
        self.simulator.send(line);
        self.simulator.line_where(|line| line == "ok");
    }
}

#[test]
fn the_demo_reconciles() {
    let folder = day_folder();
    assert!(boltline(folder.path(), &["bow", "demo"], "").succeeded().has_row("Reconciled: 5 orders and 4 trades"));
}

#[test]
fn an_order_is_placed_listed_modified_filled_and_shown_as_a_position() {
    let mut desk = Desk::logged_in();
    assert!(
        desk.run("order buy 10 aster --price 990")
            .succeeded()
            .has_row("buy ASTER at 990.00, open, 0 filled, 10 pending")
    );
    let id = desk.run("orders --json").succeeded().events(json!({"symbol": "ASTER", "leaves": 10}))[0]["id"].clone();
    let modified = desk.run(&format!("modify {id} --qty 20 --price 995 --tcp --json")).succeeded();
    assert_eq!(modified.events(json!({"price": "995.00", "leaves": 20, "state": "open"})).len(), 1);
    desk.tell("price 101^1^1 994");
    assert!(desk.run("trades").succeeded().has_row("bse ASTER - buy 20 995.00 19900.00"));
    assert!(desk.run("positions").succeeded().has_row("101^1^1 ASTER CLIENT1-T9001 intraday 20 995.00 0 0.00 20"));
    desk.run(&format!("cancel {id}")).failed(1, "no pending order");

    desk.run("order sell 2 USDINRFUT --price 90 --tcp").succeeded();
    desk.tell("lose answer");
    desk.run("order sell 5 ASTER --exchange nse --price 1100 --delivery").succeeded();
    assert_eq!(desk.run("cancel --all --json").succeeded().events(json!({"state": "cancelled"})).len(), 2);
    assert_eq!(desk.run("orders --json").succeeded().out, "");
    desk.run("order buy 25 ASTER --price 1010 --leg sell 25 ASTERFUT 995").succeeded();
    assert_eq!(desk.run("positions --json").succeeded().events(json!({"key": "201^1^2", "net_qty": -25})).len(), 1);
}

#[test]
fn the_lists_tell_contracts_apart_as_tables_and_as_csv() {
    let desk = Desk::logged_in();
    assert!(desk.run("order buy 25 ASTER1000CE --price 19").succeeded().has_row("buy ASTER 202^1^2 at 19.00"));
    desk.run("order sell 25 ASTER1000CE --at-market").succeeded();
    let expiry = desk.run("orders --json").events(json!({"strike": "1000.00"}))[0]["expiry"].clone();
    let contract = format!("{} 1000.00 CE", expiry.as_str().unwrap());
    for (list, wanted) in [
        ("orders", format!("202^1^2 bse ASTER OPTSTK {contract} buy 25 25 19.00")),
        ("trades", format!("202^1^2 bse ASTER OPTSTK {contract} sell 25 19.95")),
        ("positions", format!("202^1^2 ASTER {contract} CLIENT1-T9001 intraday 0 0.00 25 19.95 -25")),
    ] {
        let (table, csv) = (desk.run(list).succeeded(), desk.run(&format!("{list} --csv")).succeeded());
        assert!(table.has_row(&wanted), "{}", table.out);
        assert!(csv.has_row(&wanted.replace(' ', ",")) && csv.has_row(",expiry,strike,option_type,"), "{}", csv.out);
    }
}

#[test]
fn one_clients_orders_are_placed_and_cancelled_while_another_command_has_the_lock() {
    let desk = Desk::logged_in();
    for client in ["", " --client client2-t9001", " --client BROKER"] {
        desk.run(&format!("order buy 10 ASTER --price 990{client}")).succeeded();
    }
    desk.run("order buy 10 ASTER --price 990 --client CLIENT9").failed(2, "no active clients have the code");
    let lock = fs::File::open(desk.folder.path().join("sim-state/lock")).unwrap();
    lock.lock().unwrap();
    desk.run("order buy 10 ASTER --price 990").failed(1, "in use");

    desk.run("cancel --all --client CLIENT9").failed(2, "no active clients have the code");
    desk.run("cancel 1005 --client BROKER").failed(2, "cannot be used with");
    desk.run("cancel --client BROKER").failed(2, "--all");
    for client in ["CLIENT2-T9001", "BROKER"] {
        let cancelled = desk.run(&format!("cancel --all --client {client} --json")).succeeded();
        assert_eq!(cancelled.events(json!({"state": "cancelled", "client": client})).len(), 1);
    }
    assert!(desk.run("cancel --all --client CLIENT2-T9001").succeeded().errors.contains("no pending order"));
    let left = desk.run("orders --json").succeeded().events(json!({}));
    assert_eq!((left.len(), &left[0]["client"]), (1, &json!("CLIENT1-T9001")));
}

#[test]
fn an_expired_password_is_changed_in_its_login_or_in_the_session_that_is_left() {
    let mut desk = Desk::new();
    let password_file = desk.folder.path().join("bow-sim.password");
    desk.tell("expire password");
    assert!(desk.run_with("login", "123456\nOther#135\n").succeeded().has_row("has been changed"));
    fs::write(&password_file, "Other#135").unwrap();

    desk.tell("expire password");
    desk.run_with("login", "123456\n").failed(1, "Do not log out or log in again");
    desk.run_with("login --change-password", "123456\nThird#135\n").failed(1, "`boltline bow password`");
    desk.run_with("password", "Third#135\n").succeeded();
    fs::write(&password_file, "Third#135").unwrap();
    assert_eq!(desk.run_with("login", "123456\n").succeeded().errors, "");
}

#[test]
fn a_refusal_here_is_status_2_and_one_by_bow_is_status_1() {
    let desk = Desk::new();
    desk.run("orders").failed(1, "not logged in");
    desk.run_with("login", "1").failed(1, "Invalid OTP");
    assert!(desk.run_with("login", "123456").succeeded().has_row("give 123456"));
    desk.run("order buy 10001 ASTER --price 1").failed(2, "above max_order_qty");
    desk.run("order buy 1 NOSUCH --price 1").failed(2, "has no \"NOSUCH\"");
    desk.run("order buy 1 ASTER --market derivative --price 1").failed(2, "2 instruments");
    desk.run("order buy 1 ASTER").failed(2, "--at-market");
    desk.run("order buy 1 ASTER --price 1 --tcp").failed(1, "rejected: Price 1.00 is outside the band");
    let order =
        "call AddOrder OEToken=101 OEDestination=bse OEMarket=1 OEBuySellIndicator=buy OEVolume=6000 OEPrice=1e3";
    desk.run(order).failed(2, "above max_order_value");
    desk.run("call ListOrder symbol=A|B").failed(2, "separators");
    desk.run("logout").succeeded();
    desk.run("trades").failed(1, "not logged in");
}

#[test]
fn call_reaches_any_servlet_and_shows_no_secret() {
    let desk = Desk::new();
    let mut shown = desk.run("call LoginServlet").succeeded().out;
    shown += &desk.run("call AuthenticationMode USLOGINID=DEALER1-T9001").succeeded().out;
    desk.run("call AuthenticationLogin USLOGINID=DEALER1-T9001 otp=123456").failed(2, "--secret otp");
    shown += &desk
        .run_with("call AuthenticationLogin USLOGINID=DEALER1-T9001 --secret OTP --json", "123456")
        .succeeded()
        .out;
    let session = fs::read_to_string(desk.folder.path().join("sim-state/bow-session")).unwrap();
    let key = session.lines().find_map(|line| line.strip_prefix("key ")).unwrap();
    assert!(!shown.contains(key) && !shown.contains("Sim#2468") && shown.contains("***"), "{shown}");

    let active = desk.run("call listmostactivebyvalue MVOEXID=mcx --json").succeeded();
    assert_eq!(active.events(json!({"part": "movers", "symbol": "LEAD"})).len(), 1);
    assert!(
        boltline(desk.folder.path(), &["bow", "servlets", "ListTopGainer"], "")
            .succeeded()
            .has_row("Top a whole number; default 20")
    );
    desk.run_with("login --change-password", "123456\nOther#135\n").succeeded();
    desk.run("login").failed(1, "has been changed");
}

#[test]
fn search_reads_the_master_or_asks_the_server() {
    let desk = Desk::logged_in();
    assert!(desk.run("search usd --exchange bse").succeeded().has_row("401^1^4 bse currency USDINR USDINRFUT FUTCUR"));
    assert_eq!(desk.run("search 990101 --json").succeeded().events(json!({"key": "101^1^1", "tick": "0.05"})).len(), 1);
    assert!(desk.run("search lea --exchange mcx --server").succeeded().has_row("301^5^3 LEAD"));
}

#[test]
fn watch_follows_the_market_through_an_outage() {
    let mut desk = Desk::logged_in();
    assert!(
        desk.run("watch BIRCH --count 1").succeeded().has_row("BIRCH last 250.00 bid 249.95 x 100 ask 250.05 x 100")
    );
    let mut watch = Process::start(desk.folder.path(), &["bow", "watch", "bow.toml", "ASTER", "--depth", "--json"]);
    watch.expect(json!({"event": "depth", "bid2": "999.90"}));
    desk.tell("down broadcast");
    watch.expect(json!({"event": "down"}));
    desk.tell("price 101^1^1 1010");
    desk.tell("up broadcast");
    watch.expect(json!({"event": "touchline", "last": "1010.00"}));
    watch.signal(libc::SIGINT);
    watch.wait().succeeded();
}

#[test]
fn the_simulator_leaves_a_real_configuration_alone() {
    let folder = day_folder();
    fs::write(folder.path().join("bow.toml"), "mine").unwrap();
    boltline(folder.path(), &["bow", "sim", "."], "").failed(2, "is not the simulator's");
    assert_eq!(fs::read_to_string(folder.path().join("bow.toml")).unwrap(), "mine");
}

#[test]
fn the_simulator_takes_no_file_or_state_folder_of_an_engine_in_the_same_folder() {
    let engine = crate::support::Desk::new();
    fs::write(engine.file("sim-ca.pem"), "the ETI simulator's").unwrap();
    let mut running = engine.run(&[]);
    let mut simulator = Process::start(engine.folder(), &["bow", "sim", "."]);
    simulator.line_where(|line| line.starts_with("Ready"));
    boltline(engine.folder(), &["bow", "login", "bow.toml"], "123456").succeeded();
    boltline(engine.folder(), &["bow", "cancel", "bow.toml", "--all"], "").succeeded();
    assert_eq!(fs::read_to_string(engine.file("sim-ca.pem")).unwrap(), "the ETI simulator's");
    running.status();
}

#[test]
fn a_list_refuses_an_unknown_client_or_symbol_and_finds_a_contract_by_its_name() {
    let desk = Desk::logged_in();
    desk.run("order buy 25 ASTER1000CE --price 19").succeeded();
    desk.run("order buy 10 ASTER --price 990").succeeded();
    for list in ["orders", "trades", "positions"] {
        desk.run(&format!("{list} --client CLIENT1")).failed(2, "no active clients have the code");
        desk.run(&format!("{list} --symbol ASTRE")).failed(2, "has no \"ASTRE\"");
        assert_eq!(desk.run(&format!("{list} --client CLIENT2-T9001 --symbol ASTER --json")).succeeded().out, "");
    }
    let listed = desk.run("orders --symbol ASTER1000CE --json").succeeded().events(json!({}));
    assert_eq!((listed.len(), &listed[0]["strike"]), (1, &json!("1000.00")));
}
