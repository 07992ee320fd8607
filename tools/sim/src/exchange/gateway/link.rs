//! One connection: framing, the cipher, its timers, and how it ends.

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::mem;

use boltline_wire::cipher::{CLEAR_IN_REQUEST, CLEAR_IN_RESPONSE, Keystream};
use boltline_wire::codes::session_status;
use boltline_wire::msg::{HeartbeatNotification, NewOrderMultiLeg, Reject, RejectMultiLeg, SessionLogoutNotification};
use boltline_wire::{Interface, frame, template_id};

use super::{ConnectionId, Gateway, NS_PER_MS, Output, Refusal, Request};
use crate::exchange::Exchange;
use crate::exchange::codes::reject;
use crate::exchange::headers::{self, encode, encode_text};

const MAX_CONNECTIONS: usize = 2_048;
/// A connection is closed when this much waits to be sent on it, or to be read from it.
pub(crate) const MAX_BACKLOG_BYTES: usize = 32 << 20;
/// The manual says only "a certain time interval" (6.2).
const LOGON_TIMEOUT_NS: u64 = 10_000 * NS_PER_MS;
const MISSED_HEARTBEATS: u64 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Stage {
    /// Waiting for the first request.
    Opened,
    /// Registered for interface 2.4, and waiting for the Session Logon.
    Registered,
    LoggedOn,
    /// Nothing more is read or sent.
    Closing,
}

pub(super) struct Cipher {
    pub inbound: Keystream,
    pub outbound: Keystream,
}

pub(in crate::exchange) struct Link {
    pub gateway: Gateway,
    pub(super) stage: Stage,
    pub(super) session: Option<usize>,
    pub(super) interface: Interface,
    /// Known not to be under TLS.
    pub(super) in_clear: bool,
    pub(super) cipher: Option<Box<Cipher>>,
    pub(super) next_msg_seq_num: u32,
    pub(super) traders: BTreeSet<u32>,
    /// ApplSubID by ApplID and scope.
    pub subscriptions: BTreeMap<(u8, Option<u32>), u32>,
    pub silent: bool,
    reading: bool,
    input: Vec<u8>,
    output: Vec<u8>,

    opened_ns: u64,
    /// Since when silence counts against the sender. That starts again when the exchange resumes reading.
    pub(super) heard_ns: u64,
    /// When the latest message arrived.
    pub(super) message_ns: u64,
    pub(super) heartbeat_ns: u64,
    pub(super) heartbeat_due_ns: u64,
    /// When the latest heartbeats arrived.
    pub(super) heartbeats: VecDeque<u64>,
    /// When a message last arrived so late that the network may have bunched up those behind it.
    pub(super) stalled_ns: Option<u64>,
    /// When the requests that are still in the throttle's window arrived.
    pub(super) window: VecDeque<u64>,
    pub(super) rejects_in_a_row: u32,
    pub throttle_changed_ns: Option<u64>,
}

impl Link {
    fn new(gateway: Gateway, now_ns: u64) -> Self {
        Self {
            gateway,
            stage: Stage::Opened,
            session: None,
            interface: Interface::V2_4,
            in_clear: false,
            cipher: None,
            next_msg_seq_num: 1,
            traders: BTreeSet::new(),
            subscriptions: BTreeMap::new(),
            silent: false,
            reading: true,
            input: Vec::new(),
            output: Vec::new(),
            opened_ns: now_ns,
            heard_ns: now_ns,
            message_ns: now_ns,
            heartbeat_ns: 0,
            heartbeat_due_ns: 0,
            heartbeats: VecDeque::new(),
            stalled_ns: None,
            window: VecDeque::new(),
            rejects_in_a_row: 0,
            throttle_changed_ns: None,
        }
    }

    pub fn deadline_ns(&self) -> Option<u64> {
        let heartbeat = (self.stage == Stage::LoggedOn).then_some(self.heartbeat_due_ns);
        heartbeat.into_iter().chain(self.timeout_ns()).min()
    }

    /// A gateway that is not reading cannot tell that its peer is silent.
    fn timeout_ns(&self) -> Option<u64> {
        match self.stage {
            Stage::Opened | Stage::Registered => Some(self.opened_ns + LOGON_TIMEOUT_NS),
            Stage::LoggedOn if self.reading => Some(self.heard_ns + MISSED_HEARTBEATS * self.heartbeat_ns + 1),
            Stage::LoggedOn | Stage::Closing => None,
        }
    }
}

impl Exchange {
    /// A participant connects. `None` means refused: the gateway is down, or 2,048 connections are open.
    #[doc(hidden)]
    pub fn open(&mut self, gateway: Gateway, now_ns: u64) -> Option<ConnectionId> {
        self.advance(now_ns);
        if !self.gateways_up[gateway as usize] || self.links.len() >= MAX_CONNECTIONS {
            return None;
        }
        self.counters.connection += 1;
        let id = ConnectionId(self.counters.connection);
        self.links.insert(id, Link::new(gateway, self.now_ns));
        Some(id)
    }

    /// Bytes arrive, cut anywhere. Those for a connection that has ended are ignored.
    #[doc(hidden)]
    pub fn receive(&mut self, connection: ConnectionId, bytes: &[u8], now_ns: u64) {
        self.advance(now_ns);
        let Some(link) = self.open_link(connection) else { return };
        if !link.reading && link.input.len() + bytes.len() > MAX_BACKLOG_BYTES {
            self.doom(connection);
        } else {
            link.input.extend_from_slice(bytes);
            self.read_input(connection);
        }
        self.end_doomed_links();
    }

    /// The participant, or the network, has closed the connection. Nothing more is output for it.
    #[doc(hidden)]
    pub fn close(&mut self, connection: ConnectionId, now_ns: u64) {
        self.advance(now_ns);
        self.doom(connection);
        self.end_doomed_links();
        self.links.remove(&connection);
        self.unflushed.remove(&connection);
    }

    /// The next thing to do to a connection.
    #[doc(hidden)]
    #[inline]
    pub fn poll_output(&mut self) -> Option<Output> {
        let id = self.unflushed.pop_first()?;
        let link = self.links.get_mut(&id)?;
        if link.output.is_empty() {
            self.links.remove(&id);
            return Some(Output::Close(id));
        }
        if link.stage == Stage::Closing {
            self.unflushed.insert(id);
        }
        Some(Output::Bytes(id, mem::take(&mut link.output)))
    }

    /// Whether the exchange is reading this connection. While it is not, leave the bytes in the network, so that the
    /// sender feels it. Any given to [`receive`](Self::receive) all the same are kept until reading resumes.
    #[doc(hidden)]
    pub fn is_reading(&self, connection: ConnectionId) -> bool {
        self.links.get(&connection).is_some_and(|link| link.reading)
    }

    /// Says that a connection has no TLS, so that it cannot be given a key.
    pub(crate) fn set_in_clear(&mut self, connection: ConnectionId) {
        if let Some(link) = self.open_link(connection) {
            link.in_clear = true;
        }
    }

    pub(in crate::exchange) fn set_reading(&mut self, id: ConnectionId, reading: bool) {
        let now_ns = self.now_ns;
        if let Some(link) = self.open_link(id).filter(|link| link.reading != reading) {
            // What piles up meanwhile arrives in a bunch, through no fault of the sender's.
            (link.reading, link.heard_ns, link.stalled_ns) = (reading, now_ns, Some(now_ns));
            self.read_input(id);
        }
    }

    pub(super) fn open_link(&mut self, id: ConnectionId) -> Option<&mut Link> {
        self.links.get_mut(&id).filter(|link| link.stage != Stage::Closing)
    }

    fn read_input(&mut self, id: ConnectionId) {
        let Some(link) = self.open_link(id).filter(|link| link.reading) else { return };
        let (mut input, mut done) = (mem::take(&mut link.input), 0);
        while let Some(link) = self.open_link(id) {
            let len = match frame(&input[done..]) {
                Ok(Some(message)) => message.len(),
                Ok(None) => {
                    input.drain(..done);
                    link.input = input;
                    return;
                }
                Err(error) => return self.expel(id, 0, 0, Refusal::from(error)),
            };
            let message = &mut input[done..done + len];
            done += len;
            if let (Some(cipher), Some(secret)) = (&mut link.cipher, message.get_mut(CLEAR_IN_REQUEST..)) {
                cipher.inbound.apply(secret);
            }
            self.handle_message(id, message);
            self.end_doomed_links();
        }
    }

    pub(in crate::exchange) fn send(&mut self, id: ConnectionId, message: &[u8]) {
        let Some(link) = self.open_link(id).filter(|link| !link.silent) else { return };
        let start = link.output.len();
        if start > MAX_BACKLOG_BYTES {
            return self.doom(id);
        }
        match link.interface {
            Interface::V2_3 => headers::append_as_2_3(&mut link.output, message),
            Interface::V2_4 => link.output.extend_from_slice(message),
        }
        if let Some(cipher) = &mut link.cipher {
            cipher.outbound.apply(&mut link.output[start + CLEAR_IN_RESPONSE..]);
        }
        self.unflushed.insert(id);
        self.records.sent.insert(template_id(message));
    }

    pub(in crate::exchange) fn send_to_session(&mut self, session: usize, message: &[u8]) {
        if let Some(link) = self.sessions[session].link {
            self.send(link, message);
        }
    }

    /// Answers with a message that has the session layer's response header.
    pub(in crate::exchange) fn respond(&mut self, request: &Request, mut message: Vec<u8>) {
        headers::session_response(&mut message, request.msg_seq_num, request.arrived_ns, self.now_ns);
        if !request.answer_lost {
            self.send(request.link, &message);
        }
    }

    /// Answers with a message that has the matching engine's response header.
    pub(in crate::exchange) fn answer(&mut self, request: &Request, mut message: Vec<u8>) {
        headers::engine_response(&mut message, request.msg_seq_num, request.arrived_ns, self.now_ns);
        if !request.answer_lost {
            let message = self.lose_answer(request, &message).unwrap_or(message);
            self.send(request.link, &message);
        }
    }

    pub(super) fn refuse(&mut self, request: &Request, refusal: &Refusal) {
        // A participant is not told where a band has moved to.
        if refusal.is_breach && !(self.has_moved_a_band && refusal.code == reject::PRICE_NOT_REASONABLE) {
            self.record_violation(Some(request.session), request.template, &refusal.text);
        }
        self.sessions[request.session].counts.rejects += u64::from(!request.answer_lost);
        // The gateway itself knows only the plain Reject.
        let from_gateway =
            matches!(refusal.code, reject::THROTTLE_LIMIT_EXCEEDED | reject::RESULT_OF_TRANSACTION_UNKNOWN);
        let message = if request.template == NewOrderMultiLeg::ID && !from_gateway {
            let fixed = RejectMultiLeg {
                last_fragment: 1.into(),
                security_id: refusal.security_id.into(),
                session_reject_reason: refusal.code.into(),
                ..RejectMultiLeg::EMPTY
            };
            encode_text(&fixed, &refusal.text)
        } else {
            rejection(refusal, session_status::ACTIVE)
        };
        self.answer(request, message);
    }

    /// Rejects a message and ends the connection.
    pub(super) fn expel(&mut self, id: ConnectionId, template: u16, msg_seq_num: u32, refusal: Refusal) {
        let session = self.links.get(&id).and_then(|link| link.session);
        if refusal.is_breach {
            self.record_violation(session, template, &refusal.text);
        }
        if let Some(session) = session {
            self.sessions[session].counts.rejects += 1;
        }
        let mut message = rejection(&refusal, session_status::LOGOUT_COMPLETE);
        // MsgSeqNum is required, so it cannot echo the no-value.
        let msg_seq_num = if msg_seq_num == u32::MAX { 0 } else { msg_seq_num };
        headers::engine_response(&mut message, msg_seq_num, self.now_ns, self.now_ns);
        self.send(id, &message);
        self.doom(id);
    }

    pub(in crate::exchange) fn force_logout(&mut self, id: ConnectionId, cause: &str) {
        let fixed = SessionLogoutNotification { sending_time: self.now_ns.into(), ..SessionLogoutNotification::EMPTY };
        self.send(id, &encode_text(&fixed, cause));
        self.doom(id);
    }

    pub(in crate::exchange) fn doom(&mut self, id: ConnectionId) {
        if let Some(link) = self.open_link(id) {
            link.stage = Stage::Closing;
            self.doomed.push(id);
            self.unflushed.insert(id);
        }
    }

    pub(in crate::exchange) fn end_doomed_links(&mut self) {
        while let Some(id) = self.doomed.pop() {
            let session = self.links.get(&id).and_then(|link| link.session);
            if let Some(session) = session.filter(|&session| self.sessions[session].link == Some(id)) {
                self.sessions[session].link = None;
                // What is on its way to the matching engine gets there before the news of the session's loss.
                self.release_held(session);
                self.cancel_on_disconnect(session);
                self.publish_event(None);
            }
        }
    }

    pub(in crate::exchange) fn run_link_timers(&mut self) {
        let now_ns = self.now_ns;
        let is_due = |link: &Link| link.deadline_ns().is_some_and(|due_ns| due_ns <= now_ns);
        let due: Vec<_> = self.links.iter().filter(|(_, link)| is_due(link)).map(|(id, _)| *id).collect();
        for id in due {
            let Some(link) = self.open_link(id) else { continue };
            if link.timeout_ns().is_none_or(|timeout_ns| now_ns < timeout_ns) {
                link.heartbeat_due_ns = now_ns + link.heartbeat_ns;
                let heartbeat = HeartbeatNotification { sending_time: now_ns.into(), ..HeartbeatNotification::EMPTY };
                self.send(id, &encode(&heartbeat));
            } else if let (Stage::LoggedOn, Some(session)) = (link.stage, link.session) {
                self.sessions[session].counts.heartbeat_timeouts += 1;
                self.force_logout(id, "three heartbeats were missed (6.3)");
            } else {
                self.doom(id);
            }
        }
        self.end_doomed_links();
    }
}

fn rejection(refusal: &Refusal, session_status: u8) -> Vec<u8> {
    let fixed = Reject {
        last_fragment: 1.into(),
        session_reject_reason: refusal.code.into(),
        session_status: session_status.into(),
        ..Reject::EMPTY
    };
    encode_text(&fixed, &refusal.text)
}
