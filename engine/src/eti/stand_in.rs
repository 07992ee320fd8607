//! The least of a gateway that gets a session ready, for tests that go on to make up its messages themselves.

use boltline_wire::msg::*;
use boltline_wire::{frame, read, template_id, write};

/// The answers to the logons, subscriptions and retransmission requests among `requests`.
pub(crate) fn answers(mut requests: &[u8]) -> Vec<u8> {
    let mut out = Vec::new();
    while let Ok(Some(message)) = frame(requests) {
        macro_rules! answer {
            ($($request:ident => $response:ident,)*) => {
                match template_id(message) {
                    $($request::ID if let Ok(request) = read::<$request>(message) => {
                        write(&mut out, &$response { msg_seq_num: request.msg_seq_num, ..$response::EMPTY }).finish();
                    })*
                    _ => {}
                }
            };
        }
        answer! {
            SessionLogon => SessionLogonResponse,
            UserLogon => UserLogonResponse,
            Subscribe => SubscribeResponse,
            Retransmit => RetransmitResponse,
            RetransmitOrderEvent => RetransmitOrderEventResponse,
        }
        requests = &requests[message.len()..];
    }
    out
}
