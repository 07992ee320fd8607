//! Gets a session ready, for callers that go on to make up the gateway's messages themselves.

use super::{Offer, Process, Socket};
use crate::connect::handshake;
use crate::eti::stand_in;

impl Process {
    /// Logs a session that is about to connect on to an LF gateway with no cipher, no throttle and nothing to retransmit.
    /// The socket comes back empty, or closed if the session was not about to connect.
    pub fn log_on(&mut self, session: usize, now_ns: u64) -> Socket {
        self.step(session, now_ns, &mut Socket::default());
        self.take_attempt(session);
        let offer = Offer(handshake::Offer { gateways: Vec::new(), lf: true, keys: None });
        let mut socket = self.connect(session, now_ns, offer);
        self.step(session, now_ns, &mut socket);
        while !socket.outbound.is_empty() {
            let answers = stand_in::answers(&std::mem::take(&mut socket.outbound));
            self.feed(session, now_ns, &mut socket, &answers);
        }
        socket
    }
}
