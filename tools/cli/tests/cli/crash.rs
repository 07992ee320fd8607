//! The real binary, killed with `kill -9` under load and during recovery, ends each time in the simulator's state.
//!
//! The seed fixes the orders and the delays before each kill. What the engine has done by then is up to the scheduler.

use std::collections::{BTreeMap, BTreeSet};
use std::io::Write;
use std::sync::mpsc::channel;
use std::thread;
use std::time::{Duration, Instant};

use boltline_sim::{Exchange, SessionSpec, Simulator, Throttle};
use serde_json::{Value, json};

use crate::support::{Desk, PATIENCE, Process, SESSION, boltline, until};

/// Two partitions, with the price that each instrument trades around.
const MARKETS: [(u64, u64); 3] = [(990_001, 1000), (990_002, 250), (990_004, 500)];
const CONFIG: &str = r#"
staging_dir = "."
capacity = { open_orders = 2048, orders_per_day = 20000, executions_per_day = 20000, journal_mib = 8 }
"#;

#[test]
fn a_killed_engine_ends_in_the_simulators_state() {
    (1..=2).for_each(|seed| trade_a_day(seed, 3));
}

#[test]
#[ignore = "it takes minutes in a debug build, so CI names an optimised one in BOLTLINE"]
fn it_does_so_each_of_100_times() {
    (1..=10).for_each(|seed| trade_a_day(100 + seed, 10));
}

/// Each round is a kill under load, then up to two more in recovery, and then a comparison.
fn trade_a_day(seed: u64, rounds: usize) {
    let mut day = Day::new(seed);
    let (mut engine, mut early_kills) = (day.start(), 0);
    day.wait_until_ready(&mut engine);
    for round in 0..rounds {
        println!("seed {seed}, round {round}");
        day.load_and_kill(engine);
        (0..day.flow.below(4)).for_each(|_| day.flow.trade_outside(&day.desk.simulator));
        for _ in 0..day.flow.below(3) {
            early_kills += usize::from(day.kill_in_recovery());
        }
        engine = day.start();
        day.wait_until_ready(&mut engine);
        day.compare(&mut engine);
    }
    day.wait_until_reconciled();
    let (orders, trades) =
        day.desk.simulator.inspect(|exchange| (exchange.booked_orders().len(), exchange.trades().len()));
    println!("seed {seed}: {rounds} kills under load, {early_kills} before ready, {orders} orders, {trades} trades");
    assert!(orders > 0 && trades > 0);
}

struct Day {
    desk: Desk,
    flow: Flow,
    /// Whether each start asks for all that follows the last event printed, which must then lose none.
    resumes: bool,
    last_seq: u64,
    /// The quantity and price of each fill printed, by id.
    fills: BTreeMap<u64, Vec<(i64, String)>>,
}

impl Day {
    fn new(seed: u64) -> Self {
        let session = SessionSpec::new(SESSION).throttle(Throttle::new(5000, 1000));
        let desk = Desk::with(Simulator::builder().seed(seed).session(session).page_size(7), CONFIG);
        let (flow, resumes) = (Flow { state: seed, entered: Vec::new() }, seed.is_multiple_of(2));
        Self { desk, flow, resumes, last_seq: 0, fills: BTreeMap::new() }
    }

    fn start(&self) -> Process {
        let from = self.resumes.then(|| format!("--from-seq=s1={}", self.last_seq));
        let args: Vec<_> = ["run", "boltline.toml"].into_iter().chain(from.as_deref()).collect();
        Process::start(self.desk.folder(), &args)
    }

    fn note(&mut self, event: &Value) {
        let is_trouble = matches!(event["event"].as_str(), Some("error" | "correction" | "foreign_fill" | "alarm"));
        // A kill can cut a write short. The staging ring still has that record, or `journal_tail_lost` would come too.
        assert!(!is_trouble || event["alarm"] == "journal_torn", "{event}");
        if let Some(seq) = event["seq"].as_u64() {
            assert!(seq > self.last_seq, "printed twice: {event}");
            assert!(seq == self.last_seq + 1 || !self.resumes, "one was lost before {event}");
            self.last_seq = seq;
        }
        if event["event"] == "fill" {
            let fill = (event["qty"].as_i64().unwrap(), event["price"].as_str().unwrap().to_owned());
            self.fills.entry(event["id"].as_u64().unwrap()).or_default().push(fill);
        }
    }

    fn next(&mut self, engine: &mut Process) -> Option<Value> {
        engine.next_line().map(|line| line.parse().unwrap()).inspect(|event| self.note(event))
    }

    fn status(&mut self, engine: &mut Process) -> Value {
        engine.send(json!({"cmd": "status"}));
        let mut events = std::iter::from_fn(|| self.next(engine));
        events.find(|event| event["event"] == "status").expect("the engine ended by itself")
    }

    /// A `ready` that `--from-seq` repeats is an earlier run's, so this asks.
    fn wait_until_ready(&mut self, engine: &mut Process) {
        until("the session is ready", || self.status(engine)["ready"]["s1"] == true);
    }

    /// Returns whether a `ready` was among the events that had not been read.
    fn kill(&mut self, mut engine: Process) -> bool {
        engine.signal(libc::SIGKILL);
        let readies = std::iter::from_fn(|| self.next(&mut engine)).filter(|event| event["event"] == "ready").count();
        assert_eq!(engine.wait().code, None, "the engine ended by itself");
        readies > 0
    }

    /// The kill comes while another thread is still sending, and trading against what rests.
    fn load_and_kill(&mut self, mut engine: Process) {
        let (mut input, commands) = (engine.take_input(), 20 + self.flow.below(150));
        let delay = Duration::from_micros(self.flow.below(2000));
        let (flow, simulator, (sender, due)) = (&mut self.flow, &self.desk.simulator, channel());
        // A strategy that cannot tell what became of its last orders sends them again.
        flow.entered.iter().rev().take(10).for_each(|order| writeln!(input, "{order}").unwrap());
        thread::scope(|scope| {
            scope.spawn(move || {
                for sent in 0.. {
                    if input.write_all(format!("{}\n", flow.command()).as_bytes()).is_err() {
                        break;
                    }
                    match flow.below(8) {
                        0 | 1 => flow.trade_outside(simulator),
                        2 | 3 => thread::sleep(Duration::from_micros(500)),
                        _ if sent >= commands => _ = sender.send(()),
                        _ => {}
                    }
                }
            });
            // However far the engine has fallen behind its input, the day has a trade to get wrong.
            let is_due = due.recv().is_ok() && simulator.wait_until(|exchange| exchange.trades().len() > 0).is_ok();
            thread::sleep(delay);
            engine.signal(libc::SIGKILL);
            assert!(is_due, "the engine ended by itself, or never traded");
        });
        self.kill(engine);
    }

    /// Kills it in its replay, or at some request of its logon and recovery. Returns whether that was before `ready`.
    fn kill_in_recovery(&mut self) -> bool {
        let requests = |exchange: &Exchange| exchange.counts(SESSION).requests;
        let (before, engine) = (self.desk.simulator.inspect(requests), self.start());
        match self.flow.below(8) {
            0 | 1 => thread::sleep(Duration::from_micros(self.flow.below(30_000))),
            more => self.desk.simulator.wait_until(|exchange| requests(exchange) >= before + more - 1).unwrap(),
        }
        !self.kill(engine)
    }

    fn compare(&mut self, engine: &mut Process) {
        let started = Instant::now();
        loop {
            let ours = our_state(&self.status(engine));
            let theirs = self.desk.simulator.inspect(their_state);
            // Cancels that were waiting when it died are still on their way at `ready`.
            if ours == theirs || started.elapsed() > PATIENCE {
                assert_eq!(ours, theirs, "the engine's orders and positions, and the simulator's");
                break;
            }
            thread::sleep(Duration::from_millis(5));
        }
        self.desk.simulator.inspect(|exchange| {
            assert_eq!(exchange.violations(), []);
            let ids = ids_by_order_id(exchange);
            assert_eq!(ids.values().collect::<BTreeSet<_>>().len(), ids.len(), "an order was booked twice");
            let mut unmatched = self.fills.clone();
            let mut unprinted = 0;
            for trade in exchange.trades() {
                let fills = unmatched.entry(ids[&trade.order_id]).or_default();
                match fills.iter().position(|fill| *fill == (trade.qty.get(), trade.price.to_string())) {
                    Some(at) => _ = fills.remove(at),
                    None => unprinted += 1,
                }
            }
            unmatched.retain(|_, fills| !fills.is_empty());
            assert_eq!(unmatched, BTreeMap::new(), "fills printed twice, or that never happened");
            assert!(unprinted == 0 || !self.resumes, "{unprinted} trades were never printed");
        });
    }

    fn wait_until_reconciled(&self) {
        let (started, trades) = (Instant::now(), self.desk.simulator.inspect(|exchange| exchange.trades().len()));
        let expected = json!({ "matched": trades, "cancelled": 0, "voided": 0, "breaks": 0 });
        loop {
            let said = boltline(self.desk.folder(), &["journal", "reconcile", "--json", "boltline.toml"], "").out;
            if said.parse::<Value>().is_ok_and(|totals| totals == expected) {
                return;
            }
            assert!(started.elapsed() < PATIENCE, "expected {expected}, and reconcile says {said}");
            thread::sleep(Duration::from_millis(20));
        }
    }
}

/// Each open order's id, open quantity and price, and then the positions.
type State = (BTreeSet<(u64, i64, String)>, BTreeMap<String, i64>);

fn our_state(status: &Value) -> State {
    let order = |it: &Value| {
        (it["id"].as_u64().unwrap(), it["leaves"].as_i64().unwrap(), it["price"].as_str().unwrap().to_owned())
    };
    let positions =
        status["positions"].as_object().unwrap().iter().map(|(id, qty)| (id.clone(), qty.as_i64().unwrap()));
    (status["orders"].as_array().unwrap().iter().map(order).collect(), positions.filter(|it| it.1 != 0).collect())
}

fn their_state(exchange: &Exchange) -> State {
    let (ids, orders) = (ids_by_order_id(exchange), exchange.open_orders(SESSION).into_iter());
    let orders = orders.map(|it| (ids[&it.order_id], it.leaves_qty.get(), it.price.unwrap().to_string()));
    let positions = exchange.positions(SESSION).into_iter().map(|(id, qty)| (id.get().to_string(), qty.get()));
    (orders.collect(), positions.filter(|it| it.1 != 0).collect())
}

/// An order is entered with its id for its quantity, so the simulator can say which it is without the engine's word.
fn ids_by_order_id(exchange: &Exchange) -> BTreeMap<u64, u64> {
    exchange.booked_orders().map(|order| (order.order_id, order.qty.get().cast_unsigned())).collect()
}

/// Random orders, ours and other members'.
struct Flow {
    state: u64,
    entered: Vec<Value>,
}

impl Flow {
    /// A linear congruential generator's high bits.
    fn below(&mut self, bound: u64) -> u64 {
        self.state = self.state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.state >> 33) % bound
    }

    /// Our buys stay below our sells, so that they meet only other members' orders.
    fn price(&mut self, id: u64) -> u64 {
        let (middle, away) = (MARKETS[id as usize % MARKETS.len()].1, 1 + self.below(4));
        if id.is_multiple_of(2) { middle - away } else { middle + away }
    }

    fn command(&mut self) -> Value {
        let next = self.entered.len() as u64 + 1;
        let recent = next.saturating_sub(1 + self.below(12)).max(1);
        match self.below(10) {
            0..=2 => json!({ "cmd": "cancel", "id": recent }),
            3 | 4 => {
                json!({ "cmd": "replace", "id": recent, "qty": recent + self.below(20), "price": self.price(recent) })
            }
            kind => {
                let order = json!({
                    "cmd": "new", "id": next, "instrument": MARKETS[next as usize % MARKETS.len()].0,
                    "side": if next.is_multiple_of(2) { "buy" } else { "sell" }, "qty": next, "price": self.price(next),
                    "persistent": kind >= 8, "tif": if kind == 5 && self.below(3) == 0 { "ioc" } else { "day" },
                });
                self.entered.push(order.clone());
                order
            }
        }
    }

    fn trade_outside(&mut self, simulator: &Simulator) {
        let ((instrument, middle), reach) = (MARKETS[self.below(3) as usize], 1 + self.below(4));
        let (side, price) = if self.below(2) == 0 { ("buy", middle + reach) } else { ("sell", middle - reach) };
        let (qty, ioc) =
            (1 + self.below(2 * self.entered.len() as u64 + 1), if self.below(3) == 0 { "" } else { "ioc" });
        simulator.act(format!("outside {instrument} {side} {qty} {price} {ioc}").parse().unwrap()).unwrap();
    }
}
