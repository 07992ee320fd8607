//! `boltline fleet demo`: three engines trade, and one command halts them all.

use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{fs, thread};

use boltline::{Amount, Engine, EventKind, Order, Price, Qty, Reason, Router};
use boltline_fleet::{Agent, Config, Fleet, Status};
use boltline_fleet_rig::Server;
use boltline_market::sample::ASTER;
use boltline_sim::{SessionSpec, Simulator};

use super::confirm::{self, Command, Waiting};
use super::status;
use crate::config::PATIENT_SESSIONS;
use crate::failure::{Failure, Result};
use crate::output::Output;
use crate::process::{Interrupted, Interrupts};
use crate::table::Table;

/// Each host's name and session, and what it buys.
const HOSTS: [(&str, u32, i64); 3] = [("mum1", 600_100_001, 30), ("mum2", 600_100_011, 20), ("mum3", 600_100_021, 10)];
const RESTING: u64 = 5;
const WAITING: Waiting = Waiting { wait: 60 };
const PATIENCE: Duration = Duration::from_secs(WAITING.wait as u64);

struct Host {
    name: &'static str,
    session: u32,
    router: Router,
    _engine: Engine,
    simulator: Simulator,
}

pub fn run(out: &mut Output) -> Result {
    let interrupted = Interrupts::catch()?.on_first(|| ())?;
    let folder = tempfile::Builder::new().prefix("boltline-demo-").tempdir().map_err(Failure::runtime)?;
    let server = Server::start(&folder.path().join("nats"), "")?;
    out.line(format_args!(
        "Three engines trade with simulated exchanges, and their agents meet in a nats-server at {}.",
        server.address()
    ))?;
    out.flush()?;
    let (mut hosts, mut agents) = (Vec::new(), Vec::new());
    for (name, session, qty) in HOSTS {
        let folder = folder.path().join(name);
        hosts.push(Host::trading(name, session, qty, &folder)?);
        let agent = format!("[agent]\nhost = \"{name}\"\nengine = \"boltline.toml\"\non_lost_contact = \"keep_share\"");
        agents.push(Agent::open(configure(&folder, &(server.tables() + &agent))?)?);
    }
    let fleet = Fleet::connect(&configure(folder.path(), &server.tables())?)?;
    let is_over = &AtomicBool::new(false);
    thread::scope(|scope| {
        for agent in agents {
            scope.spawn(|| agent.run(|| is_over.load(Relaxed), |_| ()));
        }
        let outcome = operate(&fleet, &mut hosts, &interrupted, out);
        is_over.store(true, Relaxed);
        outcome
    })
}

fn configure(folder: &Path, text: &str) -> Result<Config> {
    let path = folder.join("fleet.toml");
    fs::write(&path, text).map_err(|error| Failure::unwritable(&path, error))?;
    Ok(Config::load(path)?)
}

fn operate(fleet: &Fleet, hosts: &mut [Host], interrupted: &Interrupted, out: &mut Output) -> Result {
    let all_in = |status: &Status| status.hosts.iter().flat_map(|it| &it.report).filter(|it| it.caught_up).count() == 3;
    let deadline = Instant::now() + PATIENCE;
    while !all_in(&fleet.status()?) {
        if interrupted.is_set() || Instant::now() > deadline {
            return Err(Failure::runtime("the agents did not all report"));
        }
        thread::sleep(Duration::from_millis(50));
    }
    out.line("\n$ boltline fleet limits --max-open-value 900000")?;
    let plan = fleet.change_limits(|plan| plan.limits.max_open_value = Some(Amount::rupees(900_000)))?;
    confirm::run(fleet, &Command::Limits(plan), WAITING, false, out)?;
    out.line("\n$ boltline fleet status")?;
    status::print(&fleet.status()?, out)?;

    let before: Vec<usize> = hosts.iter().map(Host::resting).collect();
    out.line("\n$ boltline fleet kill")?;
    confirm::run(fleet, &Command::Switch(fleet.kill("a drill")?), WAITING, false, out)?;

    let (mut table, mut failed) = (Table::new(&["host", ">resting before", ">after", "a new order"]), None);
    for (host, before) in hosts.iter_mut().zip(before) {
        let (after, is_refused) = (host.resting(), host.refuses_as_halted()?);
        table.row(&[&host.name, &before, &after, &if is_refused { "refused: halted" } else { "NOT REFUSED" }]);
        failed = failed.or((before == 0 || after != 0 || !is_refused).then_some(host.name));
    }
    out.section("What the exchanges and the strategies see", table)?;
    match failed {
        None => out.line("\nOne command halted all three. docs/fleet.md says how to set up a fleet."),
        Some(name) => out.flush().and(Err(Failure::runtime(format_args!("the kill did not halt {name}")))),
    }
}

impl Host {
    /// Starts an engine, which buys `qty` and leaves some orders in the book.
    fn trading(name: &'static str, session: u32, qty: i64, folder: &Path) -> Result<Self> {
        let simulator = Simulator::builder().session(SessionSpec::new(session)).start()?;
        let path = simulator.write_config_with(folder, PATIENT_SESSIONS);
        let engine = Engine::start(boltline::Config::load(path.map_err(|error| Failure::unwritable(folder, error))?)?)?;
        let offer = format!("outside {} sell {qty} 1000", ASTER.get());
        offer.parse().and_then(|action| simulator.act(action)).map_err(Failure::runtime)?;
        let mut host = Self { name, session, router: engine.router("main")?, _engine: engine, simulator };
        host.first(|event| matches!(event, EventKind::Ready { .. }).then_some(()))?;
        host.buy(1, qty, 1000)?;
        host.first(|event| matches!(event, EventKind::Fill { .. }).then_some(()))?;
        for id in 2..2 + RESTING {
            host.buy(id, qty, 990)?;
            host.first(|event| matches!(event, EventKind::Accepted { .. }).then_some(()))?;
        }
        Ok(host)
    }

    fn resting(&self) -> usize {
        self.simulator.inspect(|exchange| exchange.open_orders(self.session).len())
    }

    fn refuses_as_halted(&mut self) -> Result<bool> {
        self.buy(2 + RESTING, 1, 990)?;
        self.first(|event| match event {
            EventKind::Refused { refusal, .. } => Some(refusal.reason() == Reason::Halted),
            EventKind::Accepted { .. } => Some(false),
            _ => None,
        })
    }

    fn buy(&mut self, id: u64, qty: i64, rupees: i32) -> Result {
        self.router.place(Order::buy(id, ASTER, Qty::new(qty), Price::rupees(rupees))).map_err(Failure::runtime)
    }

    /// Passes over events until `pick` makes something of one.
    fn first<T>(&mut self, pick: impl Fn(&EventKind) -> Option<T>) -> Result<T> {
        let found = std::iter::from_fn(|| self.router.wait(PATIENCE)).find_map(|event| pick(event.kind()));
        found.ok_or_else(|| Failure::runtime(format_args!("the engine of {} has gone silent", self.name)))
    }
}
