//! The connections between the sessions and the exchange. Bytes keep their order, and nothing else is certain.

use std::net::SocketAddr;

use boltline::simulation::{Attempt, Socket};
use boltline_sim::{ConnectionId, Gateway, Output};

use crate::Verdict;
use crate::world::World;

/// One session's connection. The bytes on their way out are in the socket.
#[derive(Default)]
pub struct Line {
    pub socket: Socket,
    pub connection: Option<ConnectionId>,
    pub attempt: Option<Attempt>,
    /// On their way to the session, and whether the exchange's close follows them.
    pub inbound: Vec<u8>,
    pub is_closing: bool,
    /// Until when nothing moves towards the exchange, and towards the session.
    pub stalled_until_ns: [u64; 2],
}

/// A connection that the session has lost, and that the exchange has yet to see the last of.
pub struct Remnant {
    connection: ConnectionId,
    bytes: Vec<u8>,
    due_ns: u64,
}

impl World {
    /// Moves some of the bytes that are on their way, or all of them once the faults have stopped.
    pub fn carry(&mut self, session: usize) -> Verdict {
        let Some(connection) = self.lines[session].connection else { return self.answer_attempt(session) };
        if !self.lines[session].socket.is_open() {
            self.sever(session);
            return self.end_remnants();
        }
        if self.exchange.is_reading(connection) {
            let count = self.portion(self.lines[session].socket.outbound.len(), session, 0);
            let bytes: Vec<u8> = self.lines[session].socket.outbound.drain(..count).collect();
            self.deliver(connection, &bytes)?;
        }
        let count = self.portion(self.lines[session].inbound.len(), session, 1);
        let line = &mut self.lines[session];
        line.socket.inbound.extend(line.inbound.drain(..count));
        line.socket.peer_closed |= line.is_closing && line.inbound.is_empty();
        Ok(())
    }

    fn portion(&mut self, waiting: usize, session: usize, direction: usize) -> usize {
        if waiting == 0 || self.now_ns < self.lines[session].stalled_until_ns[direction] {
            return 0;
        }
        if !self.dice.percent(self.lag_percent) {
            return waiting;
        }
        let is_split = self.dice.percent(40);
        self.tally.note("network", if is_split { "split read" } else { "delay" });
        if is_split { self.dice.below(waiting) } else { 0 }
    }

    /// Parts the session from its connection. The exchange gets some of what was on its way, now or a while later.
    pub fn sever(&mut self, session: usize) {
        let line = std::mem::take(&mut self.lines[session]);
        let (Some(connection), mut bytes) = (line.connection, line.socket.outbound) else { return };
        if self.dice.percent(50) {
            bytes.truncate(self.dice.below(bytes.len() + 1));
        }
        let delay_ns = if self.dice.percent(self.lag_percent) { self.while_ns() } else { 0 };
        self.remnants.push(Remnant { connection, bytes, due_ns: self.now_ns + delay_ns });
    }

    /// Ends the connection after any byte in each direction.
    pub fn cut(&mut self, session: usize) -> Option<()> {
        let line = &mut self.lines[session];
        let connection = line.connection.filter(|_| !line.is_closing)?;
        let mut bytes = std::mem::take(&mut line.socket.outbound);
        bytes.truncate(self.dice.below(bytes.len() + 1));
        line.inbound.truncate(self.dice.below(line.inbound.len() + 1));
        (line.is_closing, line.socket.write_limit) = (true, 0);
        let due_ns = self.now_ns + if self.dice.percent(30) { self.while_ns() } else { 0 };
        self.remnants.push(Remnant { connection, bytes, due_ns });
        Some(())
    }

    pub fn end_remnants(&mut self) -> Verdict {
        while let Some(place) = self.remnants.iter().position(|remnant| remnant.due_ns <= self.now_ns) {
            let Remnant { connection, bytes, .. } = self.remnants.remove(place);
            self.deliver(connection, &bytes)?;
            self.exchange.close(connection, self.now_ns);
            self.hear_exchange(None)?;
        }
        Ok(())
    }

    fn deliver(&mut self, connection: ConnectionId, bytes: &[u8]) -> Verdict {
        if bytes.is_empty() {
            return Ok(());
        }
        self.exchange.advance(self.now_ns);
        self.hear_exchange(None)?;
        // Nothing so short is an order, unless it ends one that was split.
        let is_heartbeat = bytes.len() == size_of::<boltline_wire::msg::Heartbeat>();
        let before = (!is_heartbeat && self.knows_its_risk).then(|| self.oracle.before(&self.exchange));
        self.exchange.receive(connection, bytes, self.now_ns);
        self.hear_exchange(before)
    }

    pub fn route_output(&mut self) {
        while let Some(output) = self.exchange.poll_output() {
            self.route(output);
        }
    }

    fn route(&mut self, output: Output) {
        let (Output::Bytes(connection, _) | Output::Close(connection)) = output;
        let Some(line) = self.lines.iter_mut().find(|it| it.connection == Some(connection) && !it.is_closing) else {
            return;
        };
        match output {
            Output::Bytes(_, bytes) => line.inbound.extend(bytes),
            Output::Close(_) => line.is_closing = true,
        }
    }

    fn answer_attempt(&mut self, session: usize) -> Verdict {
        if self.lines[session].attempt.is_none() {
            self.lines[session].attempt = self.process().take_attempt(session);
        }
        let is_slow = self.dice.percent(self.lag_percent);
        let Some(attempt) = self.lines[session].attempt.take_if(|_| !is_slow) else { return Ok(()) };
        let now_ns = self.now_ns;
        if self.connect(session, &attempt).is_none() {
            self.process().fail_attempt(session, now_ns);
        }
        self.hear_exchange(None)
    }

    fn connect(&mut self, session: usize, attempt: &Attempt) -> Option<()> {
        let (now_ns, mut answer) = (self.now_ns, Vec::new());
        let asked = Gateway::ALL[..2].iter().find_map(|&gateway| self.exchange.open(gateway, now_ns))?;
        self.exchange.receive(asked, &attempt.request, now_ns);
        while let Some(output) = self.exchange.poll_output() {
            match output {
                Output::Bytes(connection, bytes) if connection == asked => answer.extend(bytes),
                other => self.route(other),
            }
        }
        self.exchange.close(asked, now_ns);
        let offer = self.process().read_offer(session, &answer)?;
        let at =
            |address: &SocketAddr| Gateway::ALL.into_iter().find(|it| *address == self.exchange.address(*it).into());
        let mut gateways: Vec<Gateway> = offer.gateways().iter().filter_map(at).collect();
        if attempt.prefer_secondary {
            gateways.reverse();
        }
        let connection = Some(gateways.into_iter().find_map(|gateway| self.exchange.open(gateway, now_ns))?);
        let socket = self.process().connect(session, now_ns, offer);
        self.lines[session] = Line { socket, connection, ..Line::default() };
        Some(())
    }
}
