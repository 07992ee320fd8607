//! Callers that break the protocol, and commands that have a good checksum and that no router would write.

use std::fs;
use std::io::{Read, Write};
use std::os::unix::net::UnixStream;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use boltline_market::sample::ASTER;
use boltline_market::{Price, Qty};
use boltline_rings::shared::Writer;
use boltline_sim::Simulator;
use proptest::prelude::Rng;
use proptest::test_runner::{RngAlgorithm, TestRng};
use tempfile::TempDir;
use zerocopy::{IntoBytes, transmute_ref};

use super::pipe::{Pipe, Word};
use super::protocol::{Frame, MAGIC, Opening, Request, VERSION, identity};
use super::{Line, socket};
use crate::command::is_well_formed;
use crate::command::{Cmd, Command, Flags};
use crate::*;

const PATIENCE: Duration = Duration::from_secs(60);
const SESSION: u32 = 600_100_001;
const MAX_QTY: i64 = 100;

/// An engine in which strategy `a` has an order, and to which `b` can attach.
struct Rig {
    a: Router,
    engine: Engine,
    simulator: Simulator,
    path: PathBuf,
    _folder: TempDir,
}

fn bid(id: u64, rupees: i32) -> Order {
    Order::buy(id, ASTER, Qty::new(10), Price::rupees(rupees))
}

fn hear(router: &mut Router, is_wanted: impl Fn(&EventKind) -> bool) {
    while !is_wanted(router.wait(PATIENCE).unwrap().kind()) {}
}

#[track_caller]
fn until(mut holds: impl FnMut() -> bool) {
    let started = Instant::now();
    while !holds() {
        assert!(started.elapsed() < PATIENCE);
        std::thread::sleep(Duration::from_millis(1));
    }
}

impl Rig {
    fn new() -> Self {
        let (folder, simulator) = (TempDir::new().unwrap(), Simulator::builder().start().unwrap());
        let more = format!(
            "staging_dir = '.'
            strategy = [{{ name = 'a' }}, {{ name = 'b', attach = true, lease_ms = 600000 }}]
            capacity = {{ open_orders = 1024, orders_per_day = 8192, executions_per_day = 4096 }}
            risk = {{ max_order_qty = {MAX_QTY} }}"
        );
        let path = simulator.write_config_with(folder.path(), &more).unwrap();
        // A busy machine must not look like a dead peer.
        let mut table: toml::Table = fs::read_to_string(&path).unwrap().parse().unwrap();
        let session = table["session"][0].as_table_mut().unwrap();
        session.extend(["heartbeat_ms", "timeout_ms"].map(|key| (key.into(), 20_000.into())));
        fs::write(&path, table.to_string()).unwrap();
        let engine = Engine::start(Config::load(&path).unwrap()).unwrap();
        let mut a = engine.router("a").unwrap();
        hear(&mut a, |event| matches!(event, EventKind::Ready { .. }));
        a.place(bid(1, 900).persistent()).unwrap();
        hear(&mut a, |event| matches!(event, EventKind::Accepted { .. }));
        Self { a, engine, simulator, path, _folder: folder }
    }

    fn config(&self) -> Config {
        Config::load_outline(&self.path).unwrap()
    }

    fn call(&self, bytes: &[u8]) -> UnixStream {
        let socket = state::socket::connect(&self.config().state_dir, socket::NAME, PATIENCE).unwrap().unwrap();
        // The engine may hang up before it has read all.
        (&socket).write_all(bytes).ok();
        socket.into()
    }

    fn hello(&self, version: u64) -> Vec<u8> {
        [Opening { magic: MAGIC, version }.as_bytes(), &identity(&self.config(), 1)].concat()
    }

    /// Attaches `b` with no router in the way.
    fn bare(&self) -> (Line, Pipe, Writer) {
        let (line, _, files) = Line::open(&self.config(), 1).unwrap();
        let [memory, bell] = files.try_into().unwrap();
        assert!(fs::File::from(memory.try_clone().unwrap()).set_len(0).is_err());
        let pipe = Pipe::open(memory, bell).unwrap();
        let commands = Writer::new(pipe.commands.clone());
        (line, pipe, commands)
    }

    /// `a` still has its order, `b` can still attach, and the journal can be replayed.
    #[track_caller]
    fn check(mut self) {
        let mut b = None;
        until(|| {
            b = Router::attach(&self.path, "b").ok();
            b.is_some()
        });
        b.unwrap().status().unwrap();
        assert_eq!(self.a.status().unwrap().open_orders().len(), 1);
        let orders = self.simulator.inspect(|exchange| exchange.open_orders(SESSION));
        assert!(orders.iter().any(|order| order.price == Some(Price::rupees(900))));
        assert!(orders.iter().all(|order| order.leaves_qty <= Qty::new(MAX_QTY)));
        drop((self.a, self.engine));
        Engine::start(Config::load(&self.path).unwrap()).unwrap();
    }
}

/// All that the engine says before it hangs up.
fn last_words(mut stream: UnixStream) -> String {
    let mut bytes = Vec::new();
    let ending = stream.read_to_end(&mut bytes).map_err(|error| error.kind());
    assert!(matches!(ending, Ok(_) | Err(std::io::ErrorKind::ConnectionReset)), "{ending:?}");
    String::from_utf8_lossy(&bytes).into()
}

#[test]
fn a_caller_that_breaks_the_protocol_is_sent_away() {
    let rig = Rig::new();
    let hello = rig.hello(VERSION);
    let versions = format!("by version {}, and the engine by version {VERSION}", VERSION + 1);
    assert!(last_words(rig.call(&rig.hello(VERSION + 1))).contains(&versions));
    assert!(last_words(rig.call(&[0xff; 1 << 20])).contains("did not introduce itself"));
    last_words(rig.call(&[&hello[..], &[0xff; size_of::<Frame>()]].concat()));
    // More than there are handlers, and each stops in the middle of its greeting.
    let stuck: Vec<UnixStream> = (0..hello.len()).map(|len| rig.call(&hello[..len])).collect();
    for words in stuck.into_iter().map(last_words) {
        assert!(words.contains("did not introduce itself") || words.contains("too many"), "{words}");
    }
    rig.check();
}

#[test]
fn a_caller_that_asks_and_never_reads_holds_up_nothing() {
    let mut rig = Rig::new();
    let deaf = rig.call(&[rig.hello(VERSION), Request::Instruments.to_frame().repeat(2000)].concat());
    assert_eq!(rig.a.status().unwrap().open_orders().len(), 1);
    drop(rig.engine);
    last_words(deaf);
}

#[test]
fn a_command_that_no_router_writes_detaches_the_strategy() {
    let rig = Rig::new();
    let (order, outside) = (bid(2, 990).command, MassCancel::instrument(3, ASTER).session_id(7).command);
    let forgeries = [
        &[Command { flags: Flags::ALL_SESSIONS, ..outside }][..],
        &[Command { flags: Flags::OURS, ..outside }],
        &[Command { parts: 1, ..order }, order],
        &[Command { tif: 99, ..order }],
        &[Command { cmd: 99, ..order }],
        &[Command::new(Cmd::ChangePassword, 1)],
        // Its parts never come.
        &[Command { parts: 2, ..Command::new(Cmd::Quote, 4) }],
    ];
    for forgery in forgeries {
        let (_line, pipe, mut commands) = rig.bare();
        commands.push_all(transmute_ref!(forgery)).unwrap();
        until(|| pipe.get(Word::Closed) == 1);
        assert_eq!(pipe.get(Word::Taken), 0, "{forgery:?}");
    }
    rig.check();
}

#[test]
fn whatever_passes_for_a_command_harms_no_other_strategy_and_passes_no_limit() {
    let (rig, mut random) = (Rig::new(), TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let (line, pipe, mut commands) = rig.bare();
    let (qty, price) = (Qty::new(5), Price::rupees(950));
    let quotes = [Quote::new(ASTER).bid(qty, price).offer(qty, Price::rupees(1090))];
    let mut sent = 0;
    for id in 1..3000 {
        let quote = MassQuote::new(id, &quotes);
        let mut request = match random.next_u32() % 8 {
            0 => vec![Replace::new(id - 1, qty, price).command],
            1 => vec![Command::new(Cmd::Cancel, id % 3)],
            2 => vec![Selection::all().command],
            3 => vec![MassCancel::instrument(id, ASTER).command],
            4 => vec![Declaration::new(quotes[0]).command()],
            5 => std::iter::once(Command { parts: 2, ..quote.head }).chain(quote.parts()).collect(),
            _ => vec![bid(id, 990).command],
        };
        let (bytes, place) = (request.as_mut_bytes(), random.next_u32() as usize);
        bytes[place % bytes.len()] = [0, 1, 2, 0x7f, 0x80, 0xff, random.next_u32() as u8][place / 1024 % 7];
        let (head, parts) = (&request[0], &request[1..]);
        // A sale could trade with the other strategy's bid, as is its right.
        let sells = head.cmd() == Some(Cmd::New) && head.side != 1 || request.iter().any(|it| it.price < 0);
        if usize::from(head.parts) == parts.len() && is_well_formed(head, parts) && !sells {
            until(|| commands.push_all(transmute_ref!(&request[..])).unwrap());
            pipe.ring();
            sent += 1;
        }
    }
    until(|| pipe.get(Word::Taken) == sent);
    assert!(sent > 1000);
    drop(line);
    rig.check();
}
