use boltline::operator::Totals;
use boltline::{Amount, Config, Engine, EventKind, Order, Price, Qty};
use boltline_sim::Simulator;
use tempfile::TempDir;

use super::*;

const ASTER: u64 = 990_001;

/// A real engine. Each turn has a new guard, so all that it needs must be in its file.
struct Host {
    engine: Option<Engine>,
    operator: Operator,
    simulator: Simulator,
    folder: TempDir,
}

impl Host {
    fn new() -> Self {
        let (simulator, folder) = (Simulator::builder().start().unwrap(), tempfile::tempdir().unwrap());
        let path = simulator.write_config_with(&folder, "[session]\nheartbeat_ms = 20000\ntimeout_ms = 30000").unwrap();
        let mut host = Self { engine: None, operator: Operator::of_config(path).unwrap(), simulator, folder };
        host.start();
        host.turn(None, Contact::Made);
        host
    }

    fn start(&mut self) {
        self.engine = Some(Engine::start(Config::load(self.folder.path().join("boltline.toml")).unwrap()).unwrap());
    }

    fn stop(&mut self) {
        self.engine.take().unwrap().stop();
    }

    /// The mode in which the engine settles.
    fn turn(&self, switch: Option<Switch>, contact: Contact) -> Mode {
        let mut guard = Guard::open(self.folder.path()).unwrap();
        let modes = [(); 3].map(|()| {
            if contact == Contact::Made {
                guard.hear(switch.as_ref());
            }
            guard.enforce(&self.operator, contact).unwrap().mode
        });
        modes[2]
    }

    fn kill(&self, serial: u64) -> Mode {
        self.turn(Some(Switch { halted: true, serial, last_kill: serial, reason: String::new() }), Contact::Made)
    }

    fn resume(&self, last_kill: u64) -> Mode {
        let switch = Switch { halted: false, serial: last_kill + 1, last_kill, reason: String::new() };
        self.turn(Some(switch), Contact::Made)
    }
}

#[test]
fn a_resume_goes_back_to_the_mode_that_the_kill_found() {
    let host = Host::new();
    for (serial, mode) in [(10, Mode::Active), (20, Mode::ReduceOnly), (30, Mode::Halted)] {
        host.operator.set_mode(None, mode).unwrap();
        assert_eq!([host.kill(serial), host.resume(serial)], [Mode::Halted, mode]);
    }
}

#[test]
fn a_local_kill_during_the_fleets_is_not_lifted_whether_or_not_the_engine_is_running() {
    for (down_for_fleets, down_for_local) in [(false, false), (false, true), (true, true)] {
        let mut host = Host::new();
        if down_for_fleets {
            host.stop();
        }
        host.kill(10);
        if down_for_local && !down_for_fleets {
            host.stop();
        }
        host.operator.kill().unwrap();
        if down_for_local {
            host.start();
        }
        assert_eq!(host.resume(10), Mode::Halted);
    }
}

#[test]
fn the_fleets_halt_is_still_its_own_after_the_engine_restarts() {
    let mut host = Host::new();
    host.kill(10);
    host.stop();
    assert_eq!(host.resume(10), Mode::Halted);
    host.start();
    assert_eq!(host.resume(10), Mode::Active);

    host.stop();
    host.kill(20);
    host.start();
    assert_eq!([host.kill(20), host.resume(20)], [Mode::Halted, Mode::Active]);
}

#[test]
fn a_kill_holds_against_a_local_resume_an_outage_and_a_server_that_has_forgotten_it() {
    let host = Host::new();
    host.kill(20);
    host.operator.set_mode(None, Mode::Active).unwrap();
    assert_eq!([host.turn(None, Contact::Lost), host.turn(None, Contact::Made), host.resume(10)], [Mode::Halted; 3]);
    assert_eq!(host.resume(20), Mode::Active);
}

#[test]
fn contact_lifts_only_the_reduce_only_that_its_loss_set() {
    let host = Host::new();
    let modes = [Contact::Unsure, Contact::Lost, Contact::Unsure, Contact::Made].map(|it| host.turn(None, it));
    assert_eq!(modes, [Mode::Active, Mode::ReduceOnly, Mode::ReduceOnly, Mode::Active]);
    host.turn(None, Contact::Lost);
    assert_eq!([host.kill(10), host.resume(10)], [Mode::Halted, Mode::Active]);
    for mode in [Mode::ReduceOnly, Mode::Halted] {
        host.operator.set_mode(None, Mode::Active).unwrap();
        host.turn(None, Contact::Lost);
        host.operator.set_mode(None, mode).unwrap();
        assert_eq!([host.turn(None, Contact::Lost), host.turn(None, Contact::Made)], [mode; 2]);
    }
}

#[test]
fn a_loss_past_its_limit_keeps_the_halt_whether_it_came_before_the_kill_or_during_it() {
    for is_during in [false, true] {
        let host = Host::new();
        let mut router = host.engine.as_ref().unwrap().router("main").unwrap();
        let patience = Duration::from_secs(60);
        while !matches!(router.wait(patience).unwrap().kind(), EventKind::Ready { .. }) {}
        let (buy, sell) = (
            Order::buy(1, ASTER, Qty::new(1), Price::rupees(1000)),
            Order::sell(2, ASTER, Qty::new(1), Price::rupees(950)),
        );
        for (order, other_side) in [(buy, "outside 990001 sell 1 1000"), (sell, "outside 990001 buy 1 950")] {
            host.simulator.act(other_side.parse().unwrap()).unwrap();
            router.place(order).unwrap();
            while !matches!(router.wait(patience).unwrap().kind(), EventKind::Fill { .. }) {}
        }
        if is_during {
            host.kill(10);
        }
        let mut share = Totals::default();
        share.max_loss = Some(Amount::rupees(10));
        host.operator.set_share(&share).unwrap();
        assert_eq!([host.kill(10), host.resume(10)], [Mode::Halted; 2]);
    }
}

#[test]
fn version_1_of_the_file_is_read_and_a_newer_one_is_refused() {
    let version_1 = r#"boltline fleet-agent 1
{"identity":"9f","last_kill":7,"is_killed":true,"claim":{"mode":"halted","before":"active","mode_commands":1}}
checksum 02c15ce49f6af41a
"#;
    let folder = tempfile::tempdir().unwrap();
    let open = |text: &str| {
        std::fs::write(folder.path().join("agent"), text).unwrap();
        Guard::open(folder.path()).map(|guard| guard.memory)
    };
    let claim = Some(Claim { mode: Mode::Halted, before: Mode::Active, mode_commands: 1 });
    assert_eq!(open(version_1).unwrap(), Memory { identity: "9f".into(), last_kill: Some(7), is_killed: true, claim });
    assert!(open(&version_1.replace("agent 1", "agent 2")).unwrap_err().to_string().contains("format version 2"));
}

#[test]
fn the_fleets_kill_and_a_strategys_own_are_each_lifted_only_by_their_owner() {
    let host = Host::new();
    let router = host.engine.as_ref().unwrap().router("main").unwrap();
    let own = router.control();
    own.kill().unwrap();
    host.kill(10);
    assert!(own.resume().is_err() && own.mode() == Mode::Halted);
    own.kill().unwrap();
    assert_eq!(host.resume(10), Mode::Halted);
    own.resume().unwrap();
    assert_eq!(host.turn(None, Contact::Made), Mode::Active);
}
