//! The least of a gateway that gets a session ready, for callers that go on to make up its messages themselves.

use boltline_wire::msg::*;
use boltline_wire::{frame, read, template_id, write};

use super::{Offer, Process, Socket};
use crate::connect::handshake;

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
            let (requests, mut answers) = (std::mem::take(&mut socket.outbound), Vec::new());
            let mut rest = &requests[..];
            while let Ok(Some(request)) = frame(rest) {
                answer(request, &mut answers);
                rest = &rest[request.len()..];
            }
            self.feed(session, now_ns, &mut socket, &answers);
        }
        socket
    }
}

fn answer(request: &[u8], out: &mut Vec<u8>) {
    macro_rules! answers {
        ($($request:ident => $response:ident,)*) => {
            match template_id(request) {
                $($request::ID if let Ok(request) = read::<$request>(request) => {
                    write(out, &$response { msg_seq_num: request.msg_seq_num, ..$response::EMPTY }).finish();
                })*
                _ => {}
            }
        };
    }
    answers! {
        SessionLogon => SessionLogonResponse,
        UserLogon => UserLogonResponse,
        Subscribe => SubscribeResponse,
        Retransmit => RetransmitResponse,
        RetransmitOrderEvent => RetransmitOrderEventResponse,
    }
}
