//! The real core against the real simulator, with the fuzzer in charge of the wire between them.

use std::collections::VecDeque;
use std::sync::{Arc, LazyLock};

use boltline::simulation::{Host, Process, SAMPLE_CONFIG, SAMPLE_NOW_NS, Socket, config};
use boltline::{Config, Error, Instruments};
use boltline_market::sample;
use boltline_sim::{ConnectionId, Exchange, Gateway, Output, SessionSpec};
use boltline_wire::{Interface, Sender, frame, layouts};

use crate::step::Pause;
use crate::{Step, pick};

/// More turns than any exchange of messages takes, unless it goes on for ever.
const TURNS: usize = 64;

static INSTRUMENTS: LazyLock<Arc<Instruments>> = LazyLock::new(|| Arc::new(sample::instruments()));
static CONFIG: LazyLock<Config> = LazyLock::new(|| config(SAMPLE_CONFIG, sample::instruments()).unwrap());

pub struct Rig {
    pub host: Host,
    process: Option<Process>,
    exchange: Exchange,
    socket: Socket,
    connection: Option<ConnectionId>,
    on_the_way: VecDeque<Vec<u8>>,
    delivered: Vec<Vec<u8>>,
    now_ns: u64,
}

impl Rig {
    /// A session that is ready.
    pub fn ready() -> Self {
        let session = SessionSpec::new(600_100_001).interface(boltline_sim::Interface::V2_3);
        let exchange = Exchange::builder().instruments(INSTRUMENTS.clone()).session(session).page_size(3);
        let mut rig = Self {
            host: Host::new(CONFIG.clone()),
            process: None,
            exchange: exchange.fills_per_message(2).build(SAMPLE_NOW_NS).unwrap(),
            socket: Socket::default(),
            connection: None,
            on_the_way: VecDeque::new(),
            delivered: Vec::new(),
            now_ns: SAMPLE_NOW_NS,
        };
        rig.start().unwrap();
        let router = rig.process().router(0);
        assert!(router.session("eq1").is_some_and(|session| router.is_ready(session)));
        rig
    }

    pub fn start(&mut self) -> Result<(), Error> {
        self.process = Some(self.host.start(self.now_ns)?);
        self.settle();
        Ok(())
    }

    /// `kill -9`, after the journal's writer has caught up. Returns what the session believed.
    pub fn kill(&mut self) -> Vec<String> {
        while self.process().writer(0).step().unwrap() > 0 {}
        let facts = self.process().facts(0);
        (self.process, self.socket) = (None, Socket::default());
        self.hang_up();
        facts
    }

    fn process(&mut self) -> &mut Process {
        self.process.as_mut().expect("the engine has been started")
    }

    /// Fails only if the engine will not start again.
    pub fn take(&mut self, step: &Step) -> Result<(), Error> {
        let (now_ns, waiting) = (self.now_ns, self.on_the_way.len());
        match step {
            Step::Command(command) => _ = command.send(self.process().router(0)),
            Step::Act(act) => _ = self.exchange.act(act.words().parse().unwrap(), now_ns),
            Step::Settle => self.settle(),
            Step::Send => _ = self.send(),
            Step::Alter(which, edit) => {
                pick(*which, waiting).into_iter().for_each(|at| edit.apply(&mut self.on_the_way[at]))
            }
            Step::Lose(which) => _ = pick(*which, waiting).map(|at| self.on_the_way.remove(at)),
            Step::Deliver(which) => {
                pick(*which, waiting)
                    .and_then(|at| self.on_the_way.remove(at))
                    .into_iter()
                    .for_each(|it| self.deliver(it));
            }
            Step::Repeat(which, edits) => {
                let mut message = self.delivered.iter().rev().cycle().nth((*which).into()).cloned().unwrap_or_default();
                edits.iter().flatten().for_each(|edit| edit.apply(&mut message));
                self.deliver(message);
            }
            Step::Invent(which, edits) => {
                let mut message = blank(*which);
                edits.iter().for_each(|edit| edit.apply(&mut message[8..]));
                self.deliver(message);
            }
            Step::Wait(Pause::Milliseconds(count)) => self.now_ns += u64::from(*count) * 1_000_000,
            Step::Wait(Pause::Seconds(count)) => self.now_ns += u64::from(*count % 32) * 1_000_000_000,
            Step::Halt(true) => self.process().control().kill()?,
            Step::Halt(false) => self.process().control().resume()?,
            Step::Status => _ = self.process().status(0, now_ns),
            Step::Crash(cuts_power) => {
                self.kill();
                if *cuts_power {
                    self.host.journals[0].power_loss(self.host.journals[0].unsynced_bytes() / 2);
                }
                self.start()?;
            }
        }
        self.turn();
        self.collect();
        Ok(())
    }

    pub fn settle(&mut self) {
        for _ in 0..TURNS {
            if !(self.turn() | self.send() | !self.on_the_way.is_empty()) {
                break;
            }
            std::mem::take(&mut self.on_the_way).into_iter().for_each(|message| self.deliver(message));
        }
    }

    /// A turn of the session, of the journal's writer and of the strategy.
    fn turn(&mut self) -> bool {
        let process = self.process.as_mut().expect("the engine has been started");
        let busy = process.step(0, self.now_ns, &mut self.socket);
        process.writer(0).step().unwrap();
        while let Some(event) = process.router(0).poll() {
            serde_json::to_writer(std::io::sink(), &event).unwrap();
        }
        let attempt = process.take_attempt(0);
        if !self.socket.is_open() {
            self.hang_up();
        }
        attempt.map(|attempt| self.connect(&attempt.request)).is_some() || busy
    }

    fn connect(&mut self, request: &[u8]) {
        let now_ns = self.now_ns;
        self.connection = self.exchange.open(Gateway::PrimaryConnection, now_ns);
        self.connection.into_iter().for_each(|connection| self.exchange.receive(connection, request, now_ns));
        self.collect();
        let answer = self.on_the_way.pop_front().unwrap_or_default();
        self.hang_up();
        let Some(offer) = self.process().read_offer(0, &answer) else { return self.process().fail_attempt(0, now_ns) };
        self.connection = self.exchange.open(Gateway::Primary, now_ns);
        self.socket = self.process().connect(0, now_ns, offer);
    }

    fn hang_up(&mut self) {
        self.connection.take().into_iter().for_each(|connection| self.exchange.close(connection, self.now_ns));
        self.on_the_way.clear();
    }

    fn send(&mut self) -> bool {
        let bytes = std::mem::take(&mut self.socket.outbound);
        self.connection.into_iter().for_each(|connection| self.exchange.receive(connection, &bytes, self.now_ns));
        self.collect();
        !bytes.is_empty()
    }

    fn collect(&mut self) {
        while let Some(output) = self.exchange.poll_output() {
            match output {
                Output::Bytes(connection, bytes) if Some(connection) == self.connection => {
                    let mut rest = &bytes[..];
                    while let Ok(Some(message)) = frame(rest) {
                        self.on_the_way.push_back(message.to_vec());
                        rest = &rest[message.len()..];
                    }
                }
                Output::Close(connection) if Some(connection) == self.connection => self.socket.peer_closed = true,
                _ => {}
            }
        }
    }

    fn deliver(&mut self, message: Vec<u8>) {
        let process = self.process.as_mut().expect("the engine has been started");
        process.feed(0, self.now_ns, &mut self.socket, &message);
        self.delivered.push(message);
    }
}

/// One of the gateway's templates, all zeroes, with room for a few entries of its groups.
fn blank(which: u8) -> Vec<u8> {
    let templates: Vec<_> = layouts(Interface::V2_3).filter(|layout| layout.sender == Sender::Gateway).collect();
    let layout = templates[usize::from(which) % templates.len()];
    let len = (layout.size + layout.groups.iter().map(|group| 2 * group.size).sum::<usize>()).next_multiple_of(8);
    let mut message = vec![0; len];
    message[..4].copy_from_slice(&(len as u32).to_le_bytes());
    message[4..6].copy_from_slice(&layout.id.to_le_bytes());
    message
}
