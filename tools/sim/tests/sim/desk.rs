//! A participant worked by hand, against an exchange on fake time.

use std::collections::{BTreeMap, VecDeque};

use boltline_market::{ComplexKind, Instrument, Leg, Price, Qty, Segment, Side, sample};
use boltline_sim::{ActionError, Builder, ConnectionId, Exchange, Gateway, Output, SessionSpec};
use boltline_wire::cipher::{CLEAR_IN_REQUEST, CLEAR_IN_RESPONSE, Keystream};
use boltline_wire::msg::*;
use boltline_wire::{Entry, Field, Has, Interface, Kind, Message, Presence, frame, layout, read, template_id, write};

use crate::requests::*;

/// Low-frequency equity sessions, a high-frequency one, and one for derivatives. Each has the trader `id + 1`.
pub const LF: u32 = 10;
pub const LF2: u32 = 20;
pub const HF: u32 = 30;
pub const FUTURES: u32 = 40;
pub const MS: u64 = 1_000_000;
pub const START_NS: u64 = 1_790_000_000_000 * MS;

/// Without Order Confirmations, so that the first message after a request is its answer.
pub fn builder() -> Builder {
    with_defaults().order_confirmations(false)
}

pub fn with_defaults() -> Builder {
    let mut instruments = sample::instruments();
    let spread =
        Instrument::new(SPREAD.get(), "SPREAD", Segment::EquityDerivatives, 5, 501, Price::paise(5), Qty::new(20));
    let legs = [Leg::new(sample::INDEX_FUTURE_FAR, Side::Buy, 1), Leg::new(sample::INDEX_FUTURE, Side::Sell, 1)];
    instruments.push(spread.unwrap().with_legs(ComplexKind::FuturesSpread, legs)).unwrap();
    Exchange::builder()
        .instruments(instruments)
        .session(SessionSpec::new(LF))
        .session(SessionSpec::new(LF2))
        .session(SessionSpec::new(HF).high_frequency())
        .session(SessionSpec::new(FUTURES).segment(Segment::EquityDerivatives))
}

/// The participant's end of a connection.
#[derive(Default)]
pub struct Wire {
    pub interface: Interface,
    pub msg_seq_num: u32,
    pub trader: u32,
    pub closed: bool,
    ciphers: Option<[Keystream; 2]>,
    partial: Vec<u8>,
    pub inbox: VecDeque<Vec<u8>>,
}

impl Wire {
    pub fn new(interface: Interface) -> Self {
        Self { interface, ..Self::default() }
    }

    pub fn encrypt_with(&mut self, assignment: &ConnectionGatewayResponseV24) {
        let keystream = || Keystream::new(assignment.security_key.raw(), assignment.initialization_vector.raw());
        self.ciphers = Some([keystream(), keystream()]);
    }

    /// Numbers a request, names its trader where one is needed, and encrypts it.
    pub fn seal(&mut self, message: &[u8]) -> Vec<u8> {
        let mut bytes = message.to_vec();
        if bytes.len() > CLEAR_IN_REQUEST {
            self.msg_seq_num += 1;
            bytes[16..20].copy_from_slice(&self.msg_seq_num.to_le_bytes());
            let fields = layout(self.interface, template_id(message)).map_or(&[][..], |layout| layout.fields);
            if fields.iter().any(|field| field.name == "SenderSubID" && field.presence == Presence::Required) {
                bytes[20..24].copy_from_slice(&self.trader.to_le_bytes());
            }
        }
        if let Some([outbound, _]) = &mut self.ciphers {
            outbound.apply(&mut bytes[CLEAR_IN_REQUEST..]);
        }
        bytes
    }

    pub fn take_in(&mut self, bytes: &[u8]) {
        self.partial.extend_from_slice(bytes);
        let mut done = 0;
        while let Some(message) = frame(&self.partial[done..]).unwrap() {
            let mut message = message.to_vec();
            done += message.len();
            if let Some([_, inbound]) = &mut self.ciphers {
                inbound.apply(&mut message[CLEAR_IN_RESPONSE..]);
            }
            assert_well_formed(self.interface, &message);
            self.inbox.push_back(message);
        }
        self.partial.drain(..done);
    }
}

/// Every message that any test receives has its layout's length, and a value in each required field.
fn assert_well_formed(interface: Interface, message: &[u8]) {
    let layout = layout(interface, template_id(message)).unwrap();
    let check = |fields: &[Field], bytes: &[u8]| {
        for field in fields.iter().filter(|field| field.presence == Presence::Required) {
            let value = &bytes[field.range()];
            let missing = match field.kind {
                Kind::Signed | Kind::Price | Kind::Qty => {
                    value.iter().rev().eq([0x80].iter().chain(&[0; 7][..field.len - 1]))
                }
                Kind::Char | Kind::Text => value[0] == 0,
                Kind::Data | Kind::Secret => value.iter().all(|&byte| byte == 0),
                _ => value.iter().all(|&byte| byte == 0xff),
            };
            assert!(!missing, "{} has no {}", layout.name, field.name);
        }
    };
    check(layout.fields, message);
    let mut end = layout.size;
    for group in layout.groups {
        let count =
            message[group.counter.offset..][..group.counter.len].iter().rev().fold(0, |n, &b| n << 8 | usize::from(b));
        assert!((group.min..=group.max).contains(&count), "{} has {count} of {}", layout.name, group.name);
        for _ in 0..count {
            check(group.fields, &message[end..]);
            end += group.size;
        }
    }
    assert!(layout.var_text.is_some() || end == message.len(), "{} is too long", layout.name);
}

pub fn with_group<M: Message + Has<G>, G: Entry>(fixed: M, entries: impl IntoIterator<Item = G>) -> Vec<u8> {
    let mut bytes = Vec::new();
    write(&mut bytes, &fixed).entries(entries).finish();
    bytes
}

/// A received message.
pub struct Got<M>(M, Vec<u8>);

impl<M: Message> Got<M> {
    pub fn new(bytes: Vec<u8>) -> Self {
        let text = read::<Reject>(&bytes).map(|reject| String::from_utf8_lossy(reject.var_text()).into_owned());
        assert_eq!(template_id(&bytes), M::ID, "{text:?}");
        Self(*read::<M>(&bytes).unwrap(), bytes)
    }

    pub fn group<G: Entry>(&self) -> &[G]
    where
        M: Has<G>,
    {
        read::<M>(&self.1).unwrap().group()
    }

    /// Each fill's quantity and price in rupees.
    pub fn fills(&self) -> Vec<(i32, i64)>
    where
        M: Has<FillsGrp>,
    {
        self.group::<FillsGrp>()
            .iter()
            .map(|fill| (fill.fill_qty.raw(), fill.fill_px.raw() / rupees(1).raw()))
            .collect()
    }
}

impl<M> std::ops::Deref for Got<M> {
    type Target = M;

    fn deref(&self) -> &M {
        &self.0
    }
}

/// OrdStatus, ExecType and ExecRestatementReason, as the table in manual 4.5.12 gives them.
macro_rules! row {
    ($report:expr) => {{
        let report = &$report;
        (report.ord_status.raw() as char, report.exec_type.raw() as char, report.exec_restatement_reason.raw())
    }};
}
pub(crate) use row;

pub struct Desk {
    pub exchange: Exchange,
    pub now_ns: u64,
    pub interface: Interface,
    pub wires: BTreeMap<ConnectionId, Wire>,
    /// The connection that `send` and `next` use.
    pub current: ConnectionId,
}

impl Desk {
    /// With one connection open to the connection gateway, and nothing sent.
    pub fn idle(builder: Builder, interface: Interface) -> Self {
        let mut exchange = builder.build(START_NS).unwrap();
        let current = exchange.open(Gateway::PrimaryConnection, START_NS).unwrap();
        let wires = [(current, Wire::new(interface))].into();
        Self { exchange, now_ns: START_NS, interface, wires, current }
    }

    pub fn with(builder: Builder, interface: Interface, session: u32) -> Self {
        let mut desk = Self::idle(builder, interface);
        desk.log_on(session);
        desk
    }

    pub fn new() -> Self {
        Self::with(builder(), Interface::V2_4, LF)
    }

    pub fn wire(&mut self) -> &mut Wire {
        self.wires.get_mut(&self.current).unwrap()
    }

    pub fn connect(&mut self, gateway: Gateway) {
        self.current = self.exchange.open(gateway, self.now_ns).unwrap();
        self.wires.insert(self.current, Wire::new(self.interface));
    }

    /// Does all that comes before the Session Logon.
    pub fn approach(&mut self, session: u32) {
        self.connect(Gateway::PrimaryConnection);
        self.send(gateway_request(session, self.interface));
        if self.interface == Interface::V2_3 {
            self.next::<ConnectionGatewayResponse>();
            return self.connect(Gateway::Primary);
        }
        let assignment = self.next::<ConnectionGatewayResponseV24>();
        self.connect(Gateway::Primary);
        assert_eq!(self.ask::<SessionRegistrationResponse>(registration(session)).status.raw(), b'Y');
        self.wire().encrypt_with(&assignment);
    }

    pub fn log_on(&mut self, session: u32) -> Got<SessionLogonResponse> {
        self.approach(session);
        let response = self.ask(session_logon(session, self.interface));
        self.wire().trader = session + 1;
        self.ask::<UserLogonResponse>(user_logon(session + 1, SessionSpec::TRADER_PASSWORD));
        response
    }

    /// Logs another session on and makes it current. Returns the connection that was.
    pub fn switch_to_new(&mut self, session: u32) -> ConnectionId {
        let before = self.current;
        self.log_on(session);
        before
    }

    pub fn send_bytes(&mut self, message: &[u8]) {
        let bytes = self.wire().seal(message);
        self.exchange.receive(self.current, &bytes, self.now_ns);
        self.collect();
    }

    pub fn send(&mut self, message: impl Message) {
        self.send_bytes(message.as_bytes());
    }

    pub fn collect(&mut self) {
        while let Some(output) = self.exchange.poll_output() {
            match output {
                Output::Bytes(id, bytes) => self.wires.get_mut(&id).unwrap().take_in(&bytes),
                Output::Close(id) => self.wires.get_mut(&id).unwrap().closed = true,
            }
        }
    }

    #[track_caller]
    pub fn next<M: Message>(&mut self) -> Got<M> {
        Got::new(self.wire().inbox.pop_front().expect("a message"))
    }

    #[track_caller]
    pub fn ask<M: Message>(&mut self, request: impl Message) -> Got<M> {
        self.send(request);
        self.next()
    }

    /// Enters an order that rests, and returns its ActivityTime.
    #[track_caller]
    pub fn rest(&mut self, order: NewOrderSingleShort) -> boltline_wire::U64 {
        self.ask::<NewOrderResponseLean>(order).activity_time
    }

    #[track_caller]
    pub fn rest_long(&mut self, order: NewOrderSingle) -> boltline_wire::U64 {
        self.ask::<NewOrderResponseStandard>(order).activity_time
    }

    /// The reject code, and whether it counted as a violation.
    #[track_caller]
    pub fn refused(&mut self, request: impl Message) -> (u32, bool) {
        let before = self.exchange.violation_count();
        let code = self.ask::<Reject>(request).session_reject_reason.raw();
        (code, self.exchange.violation_count() > before)
    }

    /// Empties the inbox.
    pub fn templates(&mut self) -> Vec<u16> {
        self.wire().inbox.drain(..).map(|message| template_id(&message)).collect()
    }

    pub fn try_act(&mut self, words: &str) -> Result<(), ActionError> {
        let done = self.exchange.act(words.parse()?, self.now_ns);
        self.collect();
        done
    }

    #[track_caller]
    pub fn act(&mut self, words: &str) {
        self.try_act(words).unwrap();
    }

    /// Another member's order for ASTER, as "sell 10 1001".
    #[track_caller]
    pub fn outside(&mut self, terms: &str) {
        self.act(&format!("outside {} {terms}", sample::ASTER));
    }

    /// Moves ASTER's last price by a trade between other members.
    pub fn trade_at(&mut self, price: i32) {
        self.outside(&format!("sell 1 {price}"));
        self.outside(&format!("buy 1 {price}"));
    }

    pub fn wait_ms(&mut self, ms: u64) {
        self.now_ns += ms * MS;
        self.exchange.advance(self.now_ns);
        self.collect();
    }

    pub fn open(&self, session: u32) -> Vec<u64> {
        self.exchange.open_orders(session).iter().filter_map(|order| order.cl_ord_id).collect()
    }

    pub fn position(&self) -> i64 {
        self.exchange.position(sample::ASTER).get()
    }
}
