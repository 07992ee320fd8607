//! `boltline fleet`. The tests that need `nats-server` start their own, and `.ci/checks/fleet` runs them.

mod access;
mod commands;
mod events;

use std::fs;
use std::path::{Path, PathBuf};

use boltline::Mode;
use boltline::operator::{Operator, Overview};
use boltline_fleet::{Config, Fleet, Status};
use boltline_fleet_rig::Server;
use serde_json::json;
use tempfile::TempDir;

use crate::support::*;

const NAMES: [&str; 3] = ["a", "b", "c"];

/// An engine and its agent, each a process.
struct Host {
    agent: Option<Process>,
    engine: Process,
    desk: Desk,
}

struct Firm {
    hosts: Vec<Host>,
    server: Server,
    folder: TempDir,
}

fn agent_table(name: &str, on_lost_contact: &str) -> String {
    format!("[agent]\nhost = \"{name}\"\nengine = \"boltline.toml\"\non_lost_contact = \"{on_lost_contact}\"\n")
}

fn write(folder: &Path, text: impl AsRef<[u8]>) -> PathBuf {
    fs::write(folder.join("fleet.toml"), text).unwrap();
    folder.join("fleet.toml")
}

impl Host {
    fn new(fleet_toml: &str) -> Self {
        let desk = Desk::new();
        write(desk.folder(), fleet_toml);
        let mut host = Self { agent: None, engine: desk.run(&[]), desk };
        host.start_agent();
        host
    }

    fn start_agent(&mut self) {
        self.agent = Some(Process::start(self.desk.folder(), &["fleet", "agent"]));
    }

    fn kill_agent(&mut self) {
        let mut agent = self.agent.take().unwrap();
        agent.signal(libc::SIGKILL);
        agent.wait();
    }

    fn operator(&self) -> Operator {
        Operator::of_config(self.desk.file("boltline.toml")).unwrap()
    }

    fn overview(&self) -> Overview {
        self.operator().status().unwrap()
    }

    #[track_caller]
    fn becomes(&self, mode: Mode) {
        until(&format!("the mode is {mode}"), || self.overview().mode == mode);
    }

    /// Leaves an order of 9,900 rupees in the book.
    fn rest(&mut self, id: u64) {
        self.engine.ask(buy(id), json!({"event": "accepted", "id": id}));
    }

    fn resting(&self) -> usize {
        self.desk.simulator.inspect(|exchange| exchange.open_orders(SESSION).len())
    }
}

impl Firm {
    /// A host for each `on_lost_contact`. Those that go reduce-only are quick to.
    fn new(policies: &[&str]) -> Self {
        let folder = day_folder();
        let server = Server::start(&folder.path().join("nats"), "").unwrap();
        write(folder.path(), format!("quiet_after_ms = 10000\n{}", server.tables()));
        let host = |(name, policy): (&str, &&str)| {
            Host::new(&format!("quiet_after_ms = 2000\n{}{}", server.tables(), agent_table(name, policy)))
        };
        let firm = Self { hosts: NAMES.into_iter().zip(policies).map(host).collect(), server, folder };
        firm.shows("every host", |status| status.hosts.len() == policies.len() && status.current);
        firm
    }

    fn of(hosts: usize) -> Self {
        Self::new(&vec!["keep_share"; hosts])
    }

    fn config(&self) -> Config {
        Config::load(self.folder.path().join("fleet.toml")).unwrap()
    }

    fn start(&self, words: &str) -> Process {
        Process::start(self.folder.path(), &["fleet"].into_iter().chain(words.split(' ')).collect::<Vec<_>>())
    }

    fn run(&self, words: &str) -> Ended {
        self.start(words).finish()
    }

    /// Runs a command that every host must confirm.
    #[track_caller]
    fn confirms(&self, words: &str) -> Ended {
        self.run(&format!("{words} --wait 50")).succeeded()
    }

    #[track_caller]
    fn shows(&self, what: &str, holds: impl Fn(&Status) -> bool) {
        until(what, || Fleet::connect(&self.config()).and_then(|fleet| fleet.status()).is_ok_and(|it| holds(&it)));
    }
}

#[test]
#[ignore = "needs nats-server"]
fn the_demo_halts_three_engines_with_one_command() {
    let ended = boltline(day_folder().path(), &["fleet", "demo"], "").succeeded();
    assert!(ended.has_row("ASTER equity:990001 60 3") && ended.has_row("mum3 5 0 refused: halted"), "{}", ended.out);
}

#[test]
fn the_demo_says_how_to_get_the_server() {
    let folder = tempfile::tempdir().unwrap();
    let output = command(folder.path(), &["fleet", "demo"]).env("PATH", folder.path().join("bin")).output().unwrap();
    assert_eq!(output.status.code(), Some(1));
    assert!(String::from_utf8_lossy(&output.stderr).contains("apt install nats-server"));
}

#[test]
fn a_kill_that_reaches_no_server_fails_and_bad_usage_is_refused_before_that() {
    // It takes the connection, and says what no server would.
    let listener = std::net::TcpListener::bind("127.0.0.1:0").unwrap();
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), format!("[nats]\nservers = [\"{}\"]", listener.local_addr().unwrap()));
    let run = |args: &[&str]| boltline(folder.path(), &[&["fleet"], args].concat(), "");
    run(&["agent"]).failed(2, "an agent needs the table [agent]");
    run(&["status", "nowhere.toml"]).failed(2, "nowhere.toml");
    run(&["limits", "--max-loss", "much"]).failed(2, "expected a number, or off");
    run(&["limits", "--weight", "a=1", "--weight", "a=2"]).failed(2, "names a twice");
    let kill = Process::start(folder.path(), &["fleet", "kill"]);
    std::io::Write::write_all(&mut listener.accept().unwrap().0, b"\x1b[2Jhello\r\n").unwrap();
    assert!(!kill.finish().failed(1, "no connection to NATS at 127.0.0.1").errors.contains('\x1b'));
}
