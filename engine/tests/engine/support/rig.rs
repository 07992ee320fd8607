//! The engine and the simulator, stepped by hand on a fake clock.

use boltline::simulation::{Host, Process, SAMPLE_CONFIG, SAMPLE_NOW_NS, Socket, config};
use boltline_sim::{ConnectionId, Exchange, Gateway, Output};

use super::*;

pub const MS: u64 = 1_000_000;

#[derive(Default)]
pub struct Line {
    pub socket: Socket,
    pub connection: Option<ConnectionId>,
    /// What the session writes stays in the socket.
    pub is_stalled: bool,
    /// The session's thread gets no turn.
    pub is_paused: bool,
    /// Its journal's writer gets none.
    pub is_writer_paused: bool,
}

pub struct Rig {
    pub exchange: Exchange,
    pub process: Process,
    pub host: Host,
    pub lines: Vec<Line>,
    pub now_ns: u64,
    pub events: Vec<Value>,
}

pub fn exchange(listed: &Instruments, sessions: &[SessionSpec], now_ns: u64) -> Exchange {
    let builder = sessions.iter().cloned().fold(Exchange::builder(), |builder, it| builder.session(it));
    builder.instruments(listed.clone()).build(now_ns).unwrap()
}

impl Rig {
    pub fn new() -> Self {
        Self::with(SAMPLE_CONFIG, instruments(), &[SessionSpec::new(SESSION)])
    }

    pub fn with(text: &str, listed: Instruments, sessions: &[SessionSpec]) -> Self {
        let exchange = exchange(&listed, sessions, SAMPLE_NOW_NS);
        let mut host = Host::new(config(text, listed).unwrap());
        let (process, lines) = (host.start(SAMPLE_NOW_NS).unwrap(), sessions.iter().map(|_| Line::default()).collect());
        let mut rig = Self { exchange, process, host, lines, now_ns: SAMPLE_NOW_NS, events: Vec::new() };
        rig.pass(100);
        assert_eq!(rig.count("ready"), sessions.len());
        rig
    }

    /// With more keys in `[risk]`.
    pub fn with_limits(limits: &str) -> Self {
        let text = SAMPLE_CONFIG.replace("risk = { ", &format!("risk = {{ {limits}, "));
        Self::with(&text, instruments(), &[SessionSpec::new(SESSION)])
    }

    /// `kill -9`, then `change`, and a start. Only the new run's events are kept.
    pub fn try_restart(self, change: impl FnOnce(&mut Host, &mut Exchange)) -> Result<Self, Error> {
        let Self { mut exchange, process, mut host, mut lines, now_ns, .. } = self;
        drop(process);
        lines.iter_mut().filter_map(|line| std::mem::take(line).connection).for_each(|it| exchange.close(it, now_ns));
        std::iter::from_fn(|| exchange.poll_output()).for_each(drop);
        change(&mut host, &mut exchange);
        let mut rig = Self { process: host.start(now_ns)?, exchange, host, lines, now_ns, events: Vec::new() };
        rig.pass(100);
        Ok(rig)
    }

    pub fn restart(self) -> Self {
        self.try_restart(|_, _| {}).unwrap()
    }

    pub fn router(&mut self) -> &mut Router {
        self.process.router(0)
    }

    pub fn pass(&mut self, span_ms: u64) {
        for _ in 0..span_ms {
            self.now_ns += MS;
            self.exchange.advance(self.now_ns);
            (0..self.lines.len()).for_each(|session| self.step(session));
            self.events.extend(std::iter::from_fn(|| self.process.router(0).poll()).map(|event| json_of(&event)));
        }
    }

    fn step(&mut self, session: usize) {
        self.route_output();
        let line = &mut self.lines[session];
        if line.is_paused {
            return;
        }
        self.process.step(session, self.now_ns, &mut line.socket);
        if !line.is_writer_paused {
            // A test may have filled the disk.
            self.process.writer(session).step().ok();
        }
        if let Some(connection) = line.connection.take_if(|_| !line.socket.is_open()) {
            self.exchange.close(connection, self.now_ns);
        }
        if let Some(connection) = line.connection.filter(|_| !line.is_stalled && !line.socket.outbound.is_empty()) {
            self.exchange.receive(connection, &std::mem::take(&mut line.socket.outbound), self.now_ns);
        }
        if let Some(attempt) = self.process.take_attempt(session) {
            let asked = self.exchange.open(Gateway::ALL[0], self.now_ns).unwrap();
            self.exchange.receive(asked, &attempt.request, self.now_ns);
            let answer = self.route_output().into_iter().find(|(connection, _)| *connection == asked).unwrap().1;
            let offer = self.process.read_offer(session, &answer).unwrap();
            self.lines[session].connection = self.exchange.open(Gateway::Primary, self.now_ns);
            self.lines[session].socket = self.process.connect(session, self.now_ns, offer);
        }
    }

    /// Returns what was for no session's connection.
    fn route_output(&mut self) -> Vec<(ConnectionId, Vec<u8>)> {
        let mut others = Vec::new();
        while let Some(output) = self.exchange.poll_output() {
            let (Output::Bytes(connection, _) | Output::Close(connection)) = output;
            match (self.lines.iter_mut().find(|line| line.connection == Some(connection)), output) {
                (Some(line), Output::Bytes(_, bytes)) => line.socket.inbound.extend(bytes),
                (Some(line), Output::Close(_)) => line.socket.peer_closed = true,
                (None, Output::Bytes(_, bytes)) => others.push((connection, bytes)),
                (None, Output::Close(_)) => {}
            }
        }
        others
    }

    /// Has the simulator do these things at one instant, and lets the engine hear of them.
    #[track_caller]
    pub fn act(&mut self, actions: &str) {
        for words in actions.split("; ") {
            self.exchange.act(words.parse().unwrap(), self.now_ns).unwrap();
        }
        self.pass(10);
    }

    pub fn send(&mut self, send: impl FnOnce(&mut Router) -> Result<(), SendError>) {
        send(self.router()).unwrap();
        self.pass(10);
    }

    /// Gives the OrderID.
    #[track_caller]
    pub fn rests(&mut self, order: Order) -> u64 {
        self.send(|router| router.place(order));
        let accepted = self.events.iter().find(|event| event["event"] == "accepted" && event["id"] == order.id());
        accepted.unwrap_or_else(|| panic!("{:#?}", self.events))["order_id"].as_str().unwrap().parse().unwrap()
    }

    /// Has the order rest and then fill.
    #[track_caller]
    pub fn trades(&mut self, order: Order) {
        let order_id = self.rests(order);
        self.act(&format!("fill {order_id}"));
    }

    /// The refusal of the order.
    #[track_caller]
    pub fn refusal(&mut self, order: Order) -> Value {
        self.send(|router| router.place(order));
        let last = self.events.iter().rfind(|event| event["id"] == order.id()).cloned().unwrap_or_default();
        assert_eq!(last["event"], "refused", "{:#?}", self.events);
        last
    }

    pub fn alarms(&self) -> Vec<&str> {
        self.events.iter().filter_map(|event| event["alarm"].as_str()).collect()
    }

    pub fn firm_position(&mut self) -> i64 {
        let status = self.process.status(0, self.now_ns).unwrap();
        status.firm_positions().iter().filter(|it| it.0 == ASTER).map(|it| it.1.get()).sum()
    }

    pub fn stall(&mut self, is_stalled: bool) {
        self.lines[0].is_stalled = is_stalled;
        self.pass(10);
    }

    /// Partition 1's session data waits for a retransmission, until `service 1 retransmission up`.
    pub fn open_a_gap(&mut self) {
        self.act(&format!("service 1 retransmission down; gap-fill {SESSION} 4"));
    }

    pub fn count(&self, name: &str) -> usize {
        self.events.iter().filter(|event| event["event"] == name).count()
    }

    /// Lets retries run out, and checks that the engine agrees with the exchange and with a replay of its journal.
    /// Gives the open quantities.
    #[track_caller]
    pub fn settle(&mut self) -> Vec<i64> {
        self.pass(6000);
        let status = self.process.status(0, self.now_ns).unwrap();
        let ids = self.exchange.session_ids();
        let theirs = ids.iter().flat_map(|&id| [self.exchange.open_orders(id), self.exchange.open_quotes(id)]);
        let theirs: Vec<_> = theirs.flatten().map(|it| (it.leaves_qty, it.price)).collect();
        let ours: Vec<_> = status.open_orders().iter().map(|it| (it.leaves, it.price)).collect();
        assert_eq!(ours, theirs, "after {:#?}", self.events);
        assert_eq!(status.strategy_position(ASTER), self.exchange.position(ASTER));
        assert_eq!(self.exchange.violations(), []);
        self.check_replay();
        ours.iter().map(|(leaves, _)| leaves.get()).collect()
    }

    #[track_caller]
    pub fn check_replay(&mut self) {
        self.process.writer(0).step().unwrap();
        assert_eq!(self.process.facts(0), self.host.replayed_facts(0, true).unwrap());
    }
}
