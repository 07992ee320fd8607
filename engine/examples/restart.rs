//! Measures the time and the memory that a restart takes, for a journal of a given number of messages.
//!
//! ```text
//! cargo run --release -p boltline --features internal --example restart -- 1000000
//! ```
//!
//! The real core trades with the simulator, without sockets, into a journal in a temporary folder. Each restart is
//! then timed in a process of its own, whose peak memory is therefore the restart's.

use std::error::Error;
use std::path::Path;
use std::process::Command;
use std::time::Instant;
use std::{env, fs};

use boltline::simulation::{Process, SAMPLE_CONFIG, SAMPLE_NOW_NS, Socket, config};
use boltline::{EventKind, Order, Price, Qty};
use boltline_journal::Options;
use boltline_market::sample::{self, ASTER};
use boltline_sim::{ConnectionId, Exchange, Gateway, Interface, Output, SessionSpec, Throttle};
use boltline_wire::frame;

type Result<T = ()> = std::result::Result<T, Box<dyn Error>>;

const RESTARTS: u32 = 5;
const ORDERS_A_BATCH: u64 = 100;
/// Of a batch. The others rest, and are cancelled.
const FILLED_A_BATCH: u64 = 10;
/// A filled order takes three messages, and a cancelled one four.
const MESSAGES_A_BATCH: u64 = 4 * ORDERS_A_BATCH - FILLED_A_BATCH;

fn main() -> Result {
    let args: Vec<String> = env::args().skip(1).collect();
    let wanted: u64 = args.first().ok_or("give the number of messages")?.parse()?;
    let batches = wanted.div_ceil(MESSAGES_A_BATCH);
    if let [_, folder, run] = &args[..] {
        return restart(Path::new(folder), batches, run.parse()?);
    }
    let folder = tempfile::tempdir()?;
    let messages = trade(start(folder.path(), batches, 1)?, batches)?;
    let megabytes = fs::metadata(folder.path().join("eq1.journal"))?.len() / 1_000_000;
    println!("{messages} messages, {} orders, {megabytes} MB", batches * ORDERS_A_BATCH);
    for run in 2..2 + RESTARTS {
        let status =
            Command::new(env::current_exe()?).arg(&args[0]).arg(folder.path()).arg(run.to_string()).status()?;
        status.success().then_some(()).ok_or("the restart failed")?;
    }
    Ok(())
}

/// The day's tables are just large enough, and the other capacities are the defaults.
fn start(folder: &Path, batches: u64, run: u32) -> Result<Process> {
    let (orders, executions) = (batches * ORDERS_A_BATCH + 20_000, batches * FILLED_A_BATCH + 20_000);
    let capacity = format!("capacity = {{ orders_per_day = {orders}, executions_per_day = {executions} }}");
    let lines = SAMPLE_CONFIG.lines().map(|line| if line.starts_with("capacity") { &capacity } else { line });
    let config = config(&lines.collect::<Vec<_>>().join("\n"), sample::instruments())?;
    let (path, staging_bytes) = (folder.join("eq1.journal"), 8 << 20);
    let journal = Options { state_dir: folder.into(), path, staging_dir: folder.into(), staging_bytes };
    Ok(Process::on_disk(config, journal, run, SAMPLE_NOW_NS)?)
}

fn restart(folder: &Path, batches: u64, run: u32) -> Result {
    let began = Instant::now();
    let mut process = start(folder, batches, run)?;
    let seconds = began.elapsed().as_secs_f64();
    assert_eq!(
        process.status(0, SAMPLE_NOW_NS)?.strategy_position(ASTER).get().unsigned_abs(),
        batches * FILLED_A_BATCH
    );
    let status = fs::read_to_string("/proc/self/status")?;
    let peak = status.lines().find_map(|line| line.strip_prefix("VmHWM:")).ok_or("no VmHWM")?;
    println!("restart: {seconds:.3} s, peak resident memory {}", peak.trim());
    Ok(())
}

/// Returns how many messages crossed. The process is dropped unclosed, as by `kill -9`.
fn trade(process: Process, batches: u64) -> Result<u64> {
    let mut link = Link::connect(process)?;
    for batch in 0..batches {
        link.exchange.act(format!("outside 990001 sell {FILLED_A_BATCH} 1000").parse()?, link.now_ns)?;
        let ids = batch * ORDERS_A_BATCH + 1..=(batch + 1) * ORDERS_A_BATCH;
        for (nth, id) in (0..).zip(ids.clone()) {
            let price = Price::rupees(if nth < FILLED_A_BATCH { 1000 } else { 990 });
            link.process.router(0).place(Order::buy(id, ASTER, Qty::new(1), price))?;
        }
        link.settle()?;
        ids.skip(FILLED_A_BATCH as usize).try_for_each(|id| link.process.router(0).cancel(id))?;
        link.settle()?;
    }
    Ok(link.messages)
}

struct Link {
    process: Process,
    socket: Socket,
    exchange: Exchange,
    connection: ConnectionId,
    now_ns: u64,
    messages: u64,
}

impl Link {
    fn connect(mut process: Process) -> Result<Self> {
        let session = SessionSpec::new(600_100_001).interface(Interface::V2_3).throttle(Throttle::new(0, 1000));
        let now_ns = SAMPLE_NOW_NS;
        let mut exchange = Exchange::builder().session(session).history_limit(10_000).build(now_ns)?;
        process.step(0, now_ns, &mut Socket::default());
        let first = exchange.open(Gateway::PrimaryConnection, now_ns).ok_or("refused")?;
        exchange.receive(first, &process.take_attempt(0).ok_or("the session did not try to connect")?.request, now_ns);
        let offer = process.read_offer(0, &output_of(&mut exchange)).ok_or("no offer")?;
        let socket = process.connect(0, now_ns, offer);
        let connection = exchange.open(Gateway::Primary, now_ns).ok_or("refused")?;
        let mut link = Self { process, socket, exchange, connection, now_ns, messages: 0 };
        link.settle().map(|()| link)
    }

    fn settle(&mut self) -> Result {
        self.now_ns += 1_000_000;
        while self.process.step(0, self.now_ns, &mut self.socket) || !self.socket.outbound.is_empty() {
            let requests = std::mem::take(&mut self.socket.outbound);
            self.exchange.receive(self.connection, &requests, self.now_ns);
            let answers = output_of(&mut self.exchange);
            self.messages += count(&requests) + count(&answers);
            self.socket.inbound.extend(&answers);
        }
        while self.process.writer(0).step()? > 0 {}
        while let Some(event) = self.process.router(0).poll() {
            if let EventKind::Refused { .. } | EventKind::Rejected { .. } | EventKind::Down { .. } = event.kind() {
                return Err(format!("{event:?}").into());
            }
        }
        Ok(())
    }
}

fn output_of(exchange: &mut Exchange) -> Vec<u8> {
    let bytes = |output| if let Output::Bytes(_, bytes) = output { bytes } else { Vec::new() };
    std::iter::from_fn(|| exchange.poll_output()).map(bytes).collect::<Vec<_>>().concat()
}

fn count(mut stream: &[u8]) -> u64 {
    std::iter::from_fn(|| stream.split_off(..frame(stream).ok()??.len())).count() as u64
}
