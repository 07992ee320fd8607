//! Measures how fast one agent publishes a backlog, from a journal to a `nats-server` on this machine.
//!
//! `cargo run --release -p boltline-fleet --example rate [ORDERS]`
//!
//! It trades 300,000 orders with the simulator by default, and then times an agent from its start until it reports that
//! their events, three for each order, are stored. `docs/fleet.md` gives the median of three runs.

use std::error::Error;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::time::{Duration, Instant};
use std::{env, fs, thread};

use boltline::{Engine, EventKind, Order, Price, Qty, TimeInForce};
use boltline_fleet::{Agent, Config, Fleet};
use boltline_fleet_rig::Server;
use boltline_sim::{SessionSpec, Simulator, Throttle};

const PATIENCE: Duration = Duration::from_secs(60);
const IN_FLIGHT: u64 = 200;
/// Each order is sent, accepted and cancelled.
const EVENTS_AN_ORDER: u64 = 3;

fn main() -> Result<(), Box<dyn Error>> {
    let orders: u64 = env::args().nth(1).map_or(Ok(300_000), |text| text.parse())?;
    let folder = tempfile::tempdir()?;
    let server = Server::start(&folder.path().join("nats"), "")?;
    let simulator = Simulator::builder().session(SessionSpec::new(600_100_001).throttle(Throttle::OFF)).start()?;
    // Without a throttle the orders outrun the disk, so the staging ring must hold most of them.
    let settings = "[session]\nheartbeat_ms = 20000\n[capacity]\njournal_mib = 512";
    let engine_file = simulator.write_config_with(&folder, settings)?;
    trade(Engine::start(boltline::Config::load(engine_file)?)?, orders)?;

    let agent = "[agent]\nhost = \"mum1\"\nengine = \"boltline.toml\"\non_lost_contact = \"keep_share\"";
    fs::write(folder.path().join("fleet.toml"), format!("quiet_after_ms = 500\n{}{agent}", server.tables()))?;
    let config = Config::load(folder.path().join("fleet.toml"))?;
    let (fleet, agent, is_done) = (Fleet::connect(&config)?, Agent::open(config)?, AtomicBool::new(false));
    let start = Instant::now();
    let elapsed = thread::scope(|scope| {
        scope.spawn(|| agent.run(|| is_done.load(Relaxed), |_| ()));
        let has_caught_up =
            || fleet.status().is_ok_and(|it| it.hosts.iter().flat_map(|it| &it.report).any(|it| it.caught_up));
        while !has_caught_up() && start.elapsed() < 10 * PATIENCE {
            thread::sleep(Duration::from_millis(50));
        }
        is_done.store(true, Relaxed);
        start.elapsed()
    });

    let stored: String = server.events()?.into_iter().map(|(_, lines)| lines).collect();
    let events = stored.lines().count() as u64;
    if events != orders * EVENTS_AN_ORDER {
        return Err(format!("{orders} orders gave {events} events").into());
    }
    let (rate, size) = (events as f64 / elapsed.as_secs_f64(), stored.len() as u64 / events.max(1));
    println!("{events} events of {size} bytes in {elapsed:.2?}: {rate:.0} a second");
    Ok(())
}

fn trade(engine: Engine, orders: u64) -> Result<(), Box<dyn Error>> {
    let mut router = engine.router("main")?;
    let mut ids = 1..=orders;
    let mut ended = 0;
    while ended < orders {
        let room = match router.wait(PATIENCE).ok_or("the engine went silent")?.kind() {
            EventKind::Ready { .. } => IN_FLIGHT,
            EventKind::Cancelled { .. } => {
                ended += 1;
                1
            }
            EventKind::Refused { refusal, .. } => return Err(format!("an order was refused: {refusal}").into()),
            _ => 0,
        };
        for id in ids.by_ref().take(room as usize) {
            router.place(Order::buy(id, 990_001, Qty::new(1), Price::rupees(990)).tif(TimeInForce::Ioc))?;
        }
    }
    drop(router);
    engine.stop();
    Ok(())
}
