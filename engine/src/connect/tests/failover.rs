use std::io::{ErrorKind, Read};
use std::thread;
use std::time::Duration;

use boltline_base::Password;
use boltline_wire::msg::{ConnectionGatewayResponse, ConnectionGatewayResponseV24, SessionLogoutResponse};
use boltline_wire::{Interface, Secret, U32};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::mock::*;
use crate::config::Environment;
use crate::config::tests::{SESSION_PASSWORD, TRADER_PASSWORD};
use crate::connect::{Cause, Failure, Login, Request, handshake};
use crate::state::StateDir;

/// Reads an answer without any socket.
fn answer(message: &[u8], interface: Interface) -> Result<Option<handshake::Offer>, Failure> {
    let login = Login {
        id: 1,
        password: Password::new(SESSION_PASSWORD).unwrap(),
        new: None,
        change_now: false,
        was_rejected: false,
    };
    handshake::answer(message, interface, Environment::Simulation, &login)
}

#[test]
fn an_attempt_ends_with_a_socket_that_does_not_block_and_all_logins() {
    let gateway = Port::open();
    let mock = Mock::answering([bytes(&SessionLogoutResponse::EMPTY), bytes(&offer(&gateway, None))].concat());
    let desk = Desk::new(&[mock.address], &[]);
    let (mut stream, assignment) = desk.start().ask(Request::Connect { prefer_secondary: true }).unwrap();
    assert_eq!((stream.peer_addr().unwrap(), stream.nodelay().unwrap()), (gateway.address(), true));
    assert_eq!(stream.read(&mut [0]).unwrap_err().kind(), ErrorKind::WouldBlock);
    assert!(!assignment.lf && assignment.keys.is_none());
    assert_eq!(assignment.traders[0].password.as_bytes(), TRADER_PASSWORD.as_bytes());
    let request = mock.requests()[0];
    assert_eq!((request.msg_seq_num.raw(), request.party_id_session_id.raw()), (1, 600_100_001));
    assert_eq!(request.default_cstm_appl_ver_id.as_bytes(), b"2.3");
    assert_eq!(mock.passwords(), [SESSION_PASSWORD]);
}

#[test]
fn the_connection_gateway_that_last_worked_is_asked_first() {
    let gateway = Port::open();
    let (busy, good) = (Mock::answering(reject(102, "busy")), Mock::answering(bytes(&offer(&gateway, None))));
    let desk = Desk::new(&[busy.address, good.address], &[]);
    let running = desk.start();
    running.connects();
    running.connects();
    assert_eq!((busy.requests().len(), good.requests().len()), (1, 2));
}

#[test]
fn the_preferred_gateway_is_tried_first_and_then_the_other() {
    let (first, second, closed) = (Port::open(), Port::open(), Port::closed());
    for (primary, secondary, prefer_secondary, expected) in [
        (&first, &second, false, &first),
        (&first, &second, true, &second),
        (&closed, &second, false, &second),
        (&first, &closed, true, &first),
    ] {
        let mock = Mock::answering(bytes(&offer(primary, Some(secondary))));
        let desk = Desk::new(&[closed.address(), mock.address], &[]);
        let (stream, _) = desk.start().ask(Request::Connect { prefer_secondary }).unwrap();
        assert_eq!(stream.peer_addr().unwrap(), expected.address());
    }
}

#[test]
fn a_failure_names_its_cause_and_its_gateway() {
    let closed = Port::closed();
    let production = ConnectionGatewayResponse { trad_ses_mode: 3.into(), ..offer(&closed, None) };
    for (answer, cause, expected) in [
        (bytes(&offer(&closed, None)), Cause::Unreachable, &*format!("gateway {}", closed.address())),
        (bytes(&production), Cause::Environment, "is \"production\", but `environment` is \"simulation\""),
        (reject(103, "closed"), Cause::Rejected, "reason 103: closed"),
        (Vec::new(), Cause::Unreachable, "without answering"),
        (b"HTTP/1.1 400".to_vec(), Cause::Protocol, "BodyLen"),
        (vec![0; 8], Cause::Protocol, "BodyLen"),
        (bytes(&offer_with_key(&closed)), Cause::Protocol, "check `interface`"),
    ] {
        let mock = Mock::answering(answer);
        let failure = Desk::new(&[mock.address], &[]).start().fails();
        assert!(failure.cause == cause && failure.text.contains(expected), "{failure:?}");
    }
}

#[test]
fn an_answer_without_a_usable_address_or_key_is_refused() {
    let port = Port::closed();
    let good = offer_with_key(&port);
    for bad in [
        ConnectionGatewayResponseV24 { gateway_id: U32::NONE, ..good },
        ConnectionGatewayResponseV24 { gateway_id: 0.into(), ..good },
        ConnectionGatewayResponseV24 { gateway_sub_id: 65_537.into(), ..good },
        ConnectionGatewayResponseV24 { security_key: Secret::NONE, ..good },
    ] {
        assert_eq!(answer(&bytes(&bad), Interface::V2_4).err().unwrap().cause, Cause::Protocol);
    }
    assert_eq!(answer(&bytes(&offer(&port, None)), Interface::V2_4).err().unwrap().cause, Cause::Protocol);
}

#[test]
fn a_gateways_text_shows_no_password_and_no_control_character() {
    let text = format!("bad {SESSION_PASSWORD}/{}\x1b[2J\n", SESSION_PASSWORD.to_uppercase());
    let failure = answer(&reject(210, &text), Interface::V2_3).err().unwrap();
    assert_eq!(failure.text, r"it rejected session 1 with reason 210: bad ***/***\u{1b}[2J\n");
}

#[test]
fn a_peer_that_drips_bytes_or_stays_silent_cannot_hold_an_attempt() {
    let endless = bytes(&SessionLogoutResponse::EMPTY);
    let dripping = Mock::start(None, move |_, out| {
        endless.iter().cycle().try_for_each(|&byte| {
            thread::sleep(Duration::from_millis(1));
            out.write_all(&[byte])
        })
    });
    let silent = Port::open();
    let pinned = format!("\"2.4\"\ntls_pin_sha256 = \"{}\"", "0".repeat(64));
    for (address, interface) in
        [(dripping.address, "\"2.3\""), (silent.address(), "\"2.3\""), (silent.address(), &pinned)]
    {
        let desk = Desk::new(&[address], &[("\"2.3\"", interface)]).with_timeout_ms(100);
        assert_eq!(desk.start().fails().cause, Cause::TimedOut);
    }
}

#[test]
fn dropping_a_connector_does_not_wait_for_the_network_or_keep_the_folder() {
    let (asked, was_asked) = crossbeam_channel::unbounded();
    let (release, released) = crossbeam_channel::unbounded();
    let stalling = Mock::start(None, move |_, _| {
        asked.send(()).unwrap();
        released.recv_timeout(PATIENCE).unwrap();
        Ok(())
    });
    let desk = Desk::new(&[stalling.address], &[]);
    let running = desk.start();
    running.connector.request(Request::Connect { prefer_secondary: false });
    was_asked.recv_timeout(PATIENCE).unwrap();
    drop(running);
    assert!(StateDir::lock(desk.config.state_dir()).is_ok());
    release.send(()).unwrap();
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(10_020), failure_persistence: None, ..Default::default() })]

    #[test]
    fn any_answer_gives_somewhere_to_go_or_a_printable_failure(
        template in prop::sample::select(&[10_010u16, 10_021, 10_022]),
        interface in prop::sample::select(&[Interface::V2_3, Interface::V2_4]),
        // Mostly 0 and 2, which make a short text and the right environment.
        body in prop::collection::vec(prop_oneof![Just(0), Just(2), any::<u8>()], 2..160),
    ) {
        let message = [&(6 + body.len() as u32).to_le_bytes()[..], &template.to_le_bytes(), &body].concat();
        match answer(&message, interface) {
            Ok(offer) => prop_assert!(!offer.unwrap().gateways.is_empty()),
            Err(failure) => prop_assert!(!failure.text.contains(char::is_control)),
        }
    }
}
