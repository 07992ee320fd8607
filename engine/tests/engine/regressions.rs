//! Races that the seeded simulation once found. The engine and the simulator are stepped by hand, on a fake clock.

use boltline::simulation::{Host, Process, SAMPLE_CONFIG, SAMPLE_NOW_NS, Socket, config};
use boltline_sim::{ConnectionId, Exchange, Gateway, Output, Throttle};
use boltline_wire::{frame, template_id};

use crate::support::*;

const MS: u64 = 1_000_000;

#[derive(Default)]
struct Line {
    socket: Socket,
    connection: Option<ConnectionId>,
    /// What the session writes stays in the socket.
    is_stalled: bool,
    /// The session's thread gets no turn.
    is_paused: bool,
}

struct Rig {
    exchange: Exchange,
    process: Process,
    host: Host,
    lines: Vec<Line>,
    now_ns: u64,
    events: Vec<Value>,
}

impl Rig {
    fn new() -> Self {
        Self::with(SAMPLE_CONFIG, instruments(), &[SessionSpec::new(SESSION)])
    }

    fn with(text: &str, listed: Instruments, sessions: &[SessionSpec]) -> Self {
        let builder = sessions.iter().cloned().fold(Exchange::builder(), |builder, it| builder.session(it));
        let exchange = builder.instruments(listed.clone()).build(SAMPLE_NOW_NS).unwrap();
        let mut host = Host::new(config(text, listed).unwrap());
        let (process, lines) = (host.start(SAMPLE_NOW_NS).unwrap(), sessions.iter().map(|_| Line::default()).collect());
        let mut rig = Self { exchange, process, host, lines, now_ns: SAMPLE_NOW_NS, events: Vec::new() };
        rig.pass(100);
        assert_eq!(rig.count("ready"), sessions.len());
        rig
    }

    fn router(&mut self) -> &mut Router {
        self.process.router(0)
    }

    fn pass(&mut self, span_ms: u64) {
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
        self.process.writer(session).step().unwrap();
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
    fn act(&mut self, actions: &str) {
        for words in actions.split("; ") {
            self.exchange.act(words.parse().unwrap(), self.now_ns).unwrap();
        }
        self.pass(10);
    }

    fn send(&mut self, send: impl FnOnce(&mut Router) -> Result<(), SendError>) {
        send(self.router()).unwrap();
        self.pass(10);
    }

    /// Gives the OrderID.
    #[track_caller]
    fn rests(&mut self, order: Order) -> u64 {
        self.send(|router| router.place(order));
        let accepted = self.events.iter().find(|event| event["event"] == "accepted" && event["id"] == order.id());
        accepted.unwrap_or_else(|| panic!("{:#?}", self.events))["order_id"].as_str().unwrap().parse().unwrap()
    }

    fn stall(&mut self, is_stalled: bool) {
        self.lines[0].is_stalled = is_stalled;
        self.pass(10);
    }

    /// Partition 1's session data waits for a retransmission, until `service 1 retransmission up`.
    fn open_a_gap(&mut self) {
        self.act(&format!("service 1 retransmission down; gap-fill {SESSION} 4"));
    }

    fn count(&self, name: &str) -> usize {
        self.events.iter().filter(|event| event["event"] == name).count()
    }

    /// Lets retries run out, and checks that the engine agrees with the exchange and with a replay of its journal.
    /// Gives the open quantities.
    #[track_caller]
    fn settle(&mut self) -> Vec<i64> {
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
    fn check_replay(&mut self) {
        self.process.writer(0).step().unwrap();
        assert_eq!(self.process.facts(0), self.host.replayed_facts(0).unwrap());
    }
}

const NOTHING: [i64; 0] = [];

fn bid(units: i64, price: i32) -> Quote {
    Quote::new(ASTER).bid(qty(units), rupees(price))
}

fn with_open_value(text: &str, rupees: u32) -> String {
    text.replace("max_open_value = 1000000000", &format!("max_open_value = {rupees}"))
}

#[test]
fn a_quote_that_never_rested_ends_though_a_freeze_left_its_pull_pending() {
    let mut rig = Rig::new();
    rig.act(&format!("freeze 990001 on; unknown-result {SESSION} lost"));
    rig.send(|router| router.quote(MassQuote::new(1, &[bid(10, 990)])));
    rig.act("freeze 990001 off");
    assert_eq!((rig.settle(), rig.count("unknown")), (vec![], 1));
}

#[test]
fn a_stop_market_order_triggered_on_entry_is_told_its_limit() {
    let mut rig = Rig::new();
    rig.act("outside 990001 sell 1 1005; outside 990001 buy 1 1005");
    let stop = OrderType::StopMarket { trigger: rupees(1000), protection_bps: 100 };
    rig.rests(Order::new(1, ASTER, Side::Buy, qty(10), stop));
    assert_eq!(rig.settle(), [10]);
    assert!(rig.exchange.open_orders(SESSION)[0].price.is_some());
}

#[test]
fn a_logon_that_a_late_one_has_robbed_of_its_assignment_is_no_violation() {
    let mut rig = Rig::new();
    rig.stall(true);
    rig.act(&format!("drop {SESSION}"));
    rig.pass(1000);
    let (late, logon) = (rig.lines[0].connection.take().unwrap(), rig.lines[0].socket.outbound.clone());
    rig.lines[0].socket.peer_closed = true;
    rig.pass(1000);
    rig.exchange.receive(late, &logon, rig.now_ns);
    rig.exchange.close(late, rig.now_ns);
    rig.stall(false);
    rig.settle();
    assert_eq!(rig.count("ready"), 2);
}

#[test]
fn heartbeats_that_a_stall_has_bunched_are_no_violation() {
    let text = format!("{SAMPLE_CONFIG}heartbeat_ms = 100");
    let mut rig = Rig::with(&text, instruments(), &[SessionSpec::new(SESSION)]);
    rig.lines[0].is_paused = true;
    // The first ends the stall, and the rest come more than an interval after it.
    for (wait_ms, count) in [(160, 1), (120, 4)] {
        rig.pass(wait_ms);
        assert!(rig.exchange.is_logged_on(SESSION));
        let heartbeats = bytes(&msg::Heartbeat::EMPTY).repeat(count);
        rig.exchange.receive(rig.lines[0].connection.unwrap(), &heartbeats, rig.now_ns);
    }
    assert_eq!((rig.exchange.counts(SESSION).rejects, rig.exchange.violations()), (1, &[][..]));
}

#[test]
fn a_trade_cancelled_in_an_outage_is_fetched_though_the_first_attempt_fails() {
    let mut rig = Rig::new();
    let order_id = rig.rests(buy(1, 10, 990));
    rig.act(&format!("fill {order_id}"));
    let exec_id = rig.exchange.trades().next().unwrap().exec_id;
    rig.act(&format!("drop {SESSION}; cancel-trade {exec_id}; service 1 trades down"));
    rig.pass(100);
    rig.act("service 1 trades up");
    rig.settle();
    assert_eq!(rig.count("correction"), 1);
}

#[test]
fn a_complex_order_is_accepted_before_a_trade_reports_its_leg() {
    let legs = [Leg::new(INDEX_FUTURE_FAR, Side::Buy, 1), Leg::new(INDEX_FUTURE, Side::Sell, 1)];
    let (mut listed, segment) = (instruments(), Segment::EquityDerivatives);
    let spread = Instrument::new(SPREAD.get(), "GROVESPREAD", segment, 5, 501, Price::paise(5), qty(20));
    listed.push(spread.unwrap().with_legs(ComplexKind::FuturesSpread, legs)).unwrap();
    let text = SAMPLE_CONFIG.replace("\"equity\"", "\"equity_derivatives\"");
    let mut rig = Rig::with(&text, listed, &[SessionSpec::new(SESSION).segment(segment)]);
    rig.act(&format!("outside 7700001 sell 20 200; unknown-result {SESSION} processed"));
    rig.send(|router| router.place(Order::buy(1, SPREAD, qty(20), rupees(200))));
    rig.settle();
    let first = |name: &str| rig.events.iter().position(|event| event["event"] == name).unwrap();
    assert!(first("accepted") < first("leg_fill"));
}

#[test]
fn a_stop_limit_order_counts_at_the_price_that_a_reset_restates() {
    let mut rig = Rig::with(&with_open_value(SAMPLE_CONFIG, 11_500), instruments(), &[SessionSpec::new(SESSION)]);
    let stop = |price| OrderType::StopLimit { trigger: rupees(1005), price: rupees(price) };
    rig.rests(Order::new(1, ASTER, Side::Buy, qty(10), stop(1090)).persistent());
    rig.act("persistence 1 off");
    rig.send(|router| router.replace(Replace::to(1, qty(10), stop(1006))));
    rig.act("reset 1 lose-tail");
    rig.settle();
    rig.send(|router| router.place(buy(2, 1, 990)));
    assert_has(rig.events.last().unwrap(), json!({"id": 2, "reason": "max_open_value"}));
}

#[test]
fn an_order_that_a_reset_brings_back_is_cancelled_after_its_replace_is_answered() {
    let mut rig = Rig::new();
    let order_id = rig.rests(buy(1, 10, 990).persistent());
    rig.stall(true);
    rig.send(|router| router.replace(replace(1, 20, 991)));
    rig.act(&format!("persistence 1 off; fill {order_id}"));
    rig.act("reset 1 lose-tail");
    rig.stall(false);
    assert_eq!(rig.settle(), NOTHING);
}

#[test]
fn a_pending_cancellation_that_a_reset_loses_is_sent_again() {
    let mut rig = Rig::new();
    rig.rests(buy(1, 10, 990).persistent());
    rig.act("freeze 990001 on; persistence 1 off");
    rig.send(|router| router.cancel(1));
    assert_eq!(rig.count("cancel_pending"), 1);
    rig.act("reset 1 lose-tail; freeze 990001 off");
    assert_eq!(rig.settle(), NOTHING);
}

#[test]
fn a_pass_for_trades_alone_does_not_make_replay_differ() {
    for steps in 1..8 {
        let mut rig = Rig::new();
        rig.rests(buy(1, 10, 990));
        // The second Gap Fill in the trades calls for another pass while the first is under way.
        rig.stall(true);
        (0..2).for_each(|_| rig.act(&format!("gap-fill {SESSION}")));
        rig.lines[0].is_stalled = false;
        rig.pass(steps);
        rig.stall(true);
        rig.act("halt 101 non-persistent");
        rig.check_replay();
        rig.stall(false);
        assert_eq!(rig.settle(), NOTHING);
    }
}

#[test]
fn a_retransmitted_reset_spares_the_orders_that_were_accepted_after_it() {
    let mut rig = Rig::new();
    rig.stall(true);
    rig.send(|router| router.place(buy(1, 10, 990)));
    rig.open_a_gap();
    rig.act("reset 1");
    rig.stall(false);
    rig.act("service 1 retransmission up");
    assert_eq!(rig.settle(), [10]);
}

#[test]
fn an_order_that_a_reset_restates_before_its_end_is_reported_is_cancelled_again() {
    let mut rig = Rig::new();
    let order_id = rig.rests(buy(1, 10, 990).persistent());
    rig.open_a_gap();
    rig.act(&format!("fill {order_id} 4; persistence 1 off; fill {order_id} 1"));
    rig.send(|router| router.cancel(1));
    rig.act("reset 1 lose-tail; service 1 retransmission up");
    assert_eq!(rig.settle(), NOTHING);
}

#[test]
fn a_fill_that_a_modification_overtakes_counts_against_its_total_size() {
    let mut rig = Rig::new();
    rig.send(|router| router.quote(MassQuote::new(1, &[bid(10, 990)])));
    rig.stall(true);
    rig.send(|router| router.quote(MassQuote::new(2, &[bid(10, 989)]).size(QuoteSize::Total)));
    rig.open_a_gap();
    rig.act("outside 990001 sell 4 990");
    rig.stall(false);
    rig.act("service 1 retransmission up");
    assert_eq!(rig.settle(), [6]);
}

#[test]
fn declared_quotes_wait_until_new_limits_count_every_session() {
    let second = SAMPLE_CONFIG[SAMPLE_CONFIG.find("[[session]]").unwrap()..].replace("eq1", "eq2");
    let text = format!("{SAMPLE_CONFIG}{}", second.replace("60010000", "60010001"));
    let mut rig = Rig::with(&text, instruments(), &[SESSION, SESSION_2].map(SessionSpec::new));
    let [quoting, other] = ["eq1", "eq2"].map(|name| rig.router().session(name).unwrap());
    rig.rests(buy(1, 10, 990).session(other));
    rig.stall(true);
    for units in [1, 10] {
        rig.send(|router| router.declare(Declaration::new(bid(units, 989)).session(quoting)));
    }
    rig.lines[1].is_paused = true;
    rig.process.control().reload(&config(&with_open_value(&text, 15_000), instruments()).unwrap()).unwrap();
    rig.stall(false);
    rig.pass(100);
    rig.lines[1].is_paused = false;
    assert_eq!((rig.settle(), rig.count("quote_refused")), (vec![10], 1));
}

#[test]
fn a_request_that_timed_out_in_a_stall_still_counts_against_the_throttle() {
    let session = SessionSpec::new(SESSION).throttle(Throttle::new(100, 50));
    let mut rig = Rig::with(&format!("{SAMPLE_CONFIG}timeout_ms = 200"), instruments(), &[session]);
    rig.pass(100);
    let session = rig.router().session("eq1").unwrap();
    let all = rig.router().throttle(session).free;
    rig.stall(true);
    rig.act(&format!("gap-fill {SESSION} 4"));
    rig.pass(1000);
    let (mut rest, mut unread) = (&rig.lines[0].socket.outbound[..], 0);
    while let Some(request) = frame(rest).unwrap() {
        unread += u32::from(template_id(request) != msg::Heartbeat::ID);
        rest = &rest[request.len()..];
    }
    assert!(unread > 1, "a request has timed out, and has been made again");
    assert_eq!(rig.router().throttle(session).free, all - unread);
}

#[test]
fn a_wish_that_the_full_table_refuses_still_pulls_the_old_quote() {
    let text = SAMPLE_CONFIG.replace("open_orders = 64", "open_orders = 4");
    let mut rig = Rig::with(&text, instruments(), &[SessionSpec::new(SESSION)]);
    rig.send(|router| router.quote(MassQuote::new(1, &[bid(10, 990)])));
    for instrument in [BANYAN, DEODAR, ASTER] {
        rig.send(|router| router.declare(Quote::new(instrument)));
    }
    assert_eq!((rig.settle(), rig.count("quote_refused")), (vec![], 1));
}
