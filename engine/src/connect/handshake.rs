//! The exchange with a connection gateway (manual 5.2.1), without sockets.

use std::net::{Ipv4Addr, SocketAddr};

use boltline_wire::cipher::Keystream;
use boltline_wire::msg::{ConnectionGatewayRequest, ConnectionGatewayResponse, ConnectionGatewayResponseV24, Reject};
use boltline_wire::{Interface, Message, Secret, Text, U8, U32, View};
use zeroize::Zeroizing;

use super::{Cause, Failure, Login};
use crate::config::Environment;

const LOW_FREQUENCY: u8 = 2;

/// Where the session may log on, within the next 120 seconds.
pub(crate) struct Offer {
    /// The primary gateway, then the secondary. Never empty.
    pub gateways: Vec<SocketAddr>,
    pub lf: bool,
    /// Outbound, then inbound. Present exactly when the interface is 2.4.
    pub keys: Option<(Keystream, Keystream)>,
}

/// The Connection Gateway Request (10020).
pub(crate) fn request(interface: Interface, session: &Login) -> Zeroizing<Vec<u8>> {
    let request = ConnectionGatewayRequest {
        msg_seq_num: 1.into(),
        party_id_session_id: session.id.into(),
        default_cstm_appl_ver_id: Text::new(interface.as_str().as_bytes()),
        password: Secret::new(session.password.as_bytes()),
        ..ConnectionGatewayRequest::EMPTY
    };
    let mut bytes = Zeroizing::new(Vec::with_capacity(size_of_val(&request)));
    boltline_wire::write(&mut bytes, &request).finish();
    bytes
}

/// Reads one whole message from the connection gateway. `None` means that it is not the answer, and is skipped.
pub(crate) fn answer(
    message: &[u8],
    interface: Interface,
    environment: Environment,
    session: &Login,
) -> Result<Option<Offer>, Failure> {
    // 10022 is 10021 with the key and the IV added.
    macro_rules! offer {
        ($response:expr, $keys:expr) => {{
            check_environment($response.trad_ses_mode, environment)?;
            let primary = ($response.gateway_id, $response.gateway_sub_id);
            let secondary = ($response.secondary_gateway_id, $response.secondary_gateway_sub_id);
            let lf = $response.session_mode.raw() == LOW_FREQUENCY;
            Ok(Some(Offer { gateways: addresses([primary, secondary])?, lf, keys: $keys }))
        }};
    }
    match (boltline_wire::template_id(message), interface) {
        (Reject::ID, _) => Err(rejection(read(message)?, session)),
        (ConnectionGatewayResponse::ID, Interface::V2_3) => {
            let response = read::<ConnectionGatewayResponse>(message)?;
            offer!(response, None)
        }
        (ConnectionGatewayResponseV24::ID, Interface::V2_4) => {
            let response = read::<ConnectionGatewayResponseV24>(message)?;
            offer!(response, Some(keys(&response)?))
        }
        (id @ (ConnectionGatewayResponse::ID | ConnectionGatewayResponseV24::ID), _) => Err(Failure::new(
            Cause::Protocol,
            format_args!("it answered with {id}, which is not of interface {interface}: check `interface`"),
        )),
        _ => Ok(None),
    }
}

fn read<M: Message>(message: &[u8]) -> Result<View<'_, M>, Failure> {
    boltline_wire::read(message).map_err(|error| Failure::new(Cause::Protocol, error))
}

fn check_environment(trad_ses_mode: U8, ours: Environment) -> Result<(), Failure> {
    let theirs = match Environment::from_wire(trad_ses_mode.raw()) {
        Some(theirs) if theirs == ours => return Ok(()),
        Some(theirs) => format!("\"{theirs}\""),
        None => format!("unknown (TradSesMode {})", trad_ses_mode.raw()),
    };
    Err(Failure::new(Cause::Environment, format_args!("its environment is {theirs}, but `environment` is \"{ours}\"")))
}

fn addresses(pairs: [(U32, U32); 2]) -> Result<Vec<SocketAddr>, Failure> {
    let address = |(ip, port): (U32, U32)| {
        let ip = Ipv4Addr::from(ip.get().filter(|&ip| ip != 0)?);
        Some(SocketAddr::from((ip, u16::try_from(port.raw()).ok().filter(|&port| port != 0)?)))
    };
    let addresses: Vec<SocketAddr> = pairs.into_iter().filter_map(address).collect();
    if addresses.is_empty() {
        return Err(Failure::new(Cause::Protocol, "it assigned no gateway"));
    }
    Ok(addresses)
}

fn keys(response: &ConnectionGatewayResponseV24) -> Result<(Keystream, Keystream), Failure> {
    let (key, iv) = (response.security_key.raw(), response.initialization_vector.raw());
    if *key == [0; 32] {
        return Err(Failure::new(Cause::Protocol, "it sent no key"));
    }
    Ok((Keystream::new(key, iv), Keystream::new(key, iv)))
}

fn rejection(reject: View<'_, Reject>, session: &Login) -> Failure {
    let reason = reject.session_reject_reason.raw();
    let text = session.blank_passwords(reject.var_text());
    Failure::new(
        Cause::of_reject(reason),
        format_args!("it rejected session {} with reason {reason}: {text}", session.id),
    )
}
