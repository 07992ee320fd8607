//! The exchange with a connection gateway (manual 5.2.1), without sockets.

use std::net::{Ipv4Addr, SocketAddr};

use zeroize::Zeroizing;

use super::{Cause, Failure, Login};
use crate::config::Environment;
use crate::eti::{self, AdminRequest, GatewayAnswer, Interface, Keystream};

/// More than the request takes, so that no copy of its password is left behind by a growing buffer.
const REQUEST_BYTES: usize = 256;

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
    let mut bytes = Zeroizing::new(Vec::with_capacity(REQUEST_BYTES));
    AdminRequest::Gateway { interface, session_id: session.id, password: session.password.as_bytes() }
        .write(1, &mut bytes);
    bytes
}

/// Reads one whole message from the connection gateway. `None` means that it is not the answer, and is skipped.
pub(crate) fn answer(
    message: &[u8],
    interface: Interface,
    environment: Environment,
    session: &Login,
) -> Result<Option<Offer>, Failure> {
    match eti::gateway_answer(interface, message).map_err(|error| Failure::new(Cause::Protocol, error))? {
        GatewayAnswer::Rejected(reject) => {
            let (id, code, text) = (session.id, reject.code, session.blank_passwords(reject.text));
            Err(Failure::new(
                Cause::of_reject(code),
                format_args!("it rejected session {id} with reason {code}: {text}"),
            ))
        }
        GatewayAnswer::Assigned { environment: theirs, is_lf: lf, gateways, keys } => {
            check_environment(theirs, environment)?;
            let gateways = addresses(gateways)?;
            if interface == Interface::V2_4 && keys.is_none() {
                return Err(Failure::new(Cause::Protocol, "it sent no key"));
            }
            Ok(Some(Offer { gateways, lf, keys }))
        }
        GatewayAnswer::OfAnotherInterface(id) => Err(Failure::new(
            Cause::Protocol,
            format_args!("it answered with {id}, which is not of interface {interface}: check `interface`"),
        )),
        GatewayAnswer::Other => Ok(None),
    }
}

fn check_environment(trad_ses_mode: u8, ours: Environment) -> Result<(), Failure> {
    let theirs = match Environment::from_wire(trad_ses_mode) {
        Some(theirs) if theirs == ours => return Ok(()),
        Some(theirs) => format!("\"{theirs}\""),
        None => format!("unknown (TradSesMode {trad_ses_mode})"),
    };
    Err(Failure::new(Cause::Environment, format_args!("its environment is {theirs}, but `environment` is \"{ours}\"")))
}

fn addresses(pairs: [(Option<u32>, u32); 2]) -> Result<Vec<SocketAddr>, Failure> {
    let address = |(ip, port): (Option<u32>, u32)| {
        let ip = Ipv4Addr::from(ip.filter(|&ip| ip != 0)?);
        Some(SocketAddr::from((ip, u16::try_from(port).ok().filter(|&port| port != 0)?)))
    };
    let addresses: Vec<SocketAddr> = pairs.into_iter().filter_map(address).collect();
    if addresses.is_empty() {
        return Err(Failure::new(Cause::Protocol, "it assigned no gateway"));
    }
    Ok(addresses)
}
