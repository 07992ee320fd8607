//! From a new connection to a session that is logged on (manual 5.2, 6.2), with 2.4's key and registration.

use boltline_wire::cipher::Keystream;
use boltline_wire::codes::{session_mode, status as registration};
use boltline_wire::msg::{
    ConnectionGatewayRequest, ConnectionGatewayResponse, ConnectionGatewayResponseV24, SessionLogon,
    SessionLogonResponse, SessionRegistrationRequest, SessionRegistrationResponse,
};
use boltline_wire::{Interface, Message, Secret, Text, U32, read};

use super::link::{Cipher, Stage};
use super::{ConnectionId, Gateway, Handled, NS_PER_MS, Refusal, Request, Session, fields};
use crate::Account;
use crate::exchange::Exchange;
use crate::exchange::codes::reject;
use crate::exchange::headers::{encode, encode_text};

const TICKET_LIFE_NS: u64 = 120_000 * NS_PER_MS;
const DEFAULT_HEARTBEAT_MS: u32 = 30_000;

/// Fills a key or an IV with secret bytes, and says whether it could.
pub(in crate::exchange) type KeySource = fn(&mut [u8]) -> bool;

/// A gateway assignment, good for one logon.
pub(super) struct Ticket {
    expires_ns: u64,
    /// The key and the IV of interface 2.4.
    secrets: Option<([u8; 32], [u8; 16])>,
}

impl Session {
    pub(super) fn mode(&self) -> u8 {
        if self.high_frequency { session_mode::HF } else { session_mode::LF }
    }
}

/// Defines the two forms of the Connection Gateway Response, which agree as far as the shorter goes.
macro_rules! assignment {
    ($template:ident, $exchange:expr, $session:expr) => {{
        let [primary, secondary] = [Gateway::Primary, Gateway::Secondary].map(|gateway| $exchange.address(gateway));
        $template {
            gateway_id: primary.ip().to_bits().into(),
            gateway_sub_id: U32::new(primary.port().into()),
            secondary_gateway_id: secondary.ip().to_bits().into(),
            secondary_gateway_sub_id: U32::new(secondary.port().into()),
            session_mode: $exchange.sessions[$session].mode().into(),
            trad_ses_mode: $exchange.settings.trad_ses_mode.into(),
            ..$template::EMPTY
        }
    }};
}

impl Exchange {
    /// Takes session keys from `source` instead of the seed.
    pub(crate) fn set_key_source(&mut self, source: KeySource) {
        self.key_source = Some(source);
    }

    /// Any failure here ends the connection (6.2).
    pub(super) fn handle_logon_step(&mut self, id: ConnectionId, template: u16, message: &[u8]) -> Handled {
        let link = &self.links[&id];
        match (link.gateway.is_connection_gateway(), link.stage, template) {
            (true, _, ConnectionGatewayRequest::ID) => self.assign_gateways(id, checked(message)?),
            (true, ..) => Err(Refusal::breach(reject::INVALID_MSG_ID, "a connection gateway takes only 10020 (5.2.1)")),
            (_, Stage::Opened, SessionRegistrationRequest::ID) => self.register(id, checked(message)?),
            (.., SessionLogon::ID) => self.log_on(id, checked(message)?),
            _ => Err(Refusal::breach(reject::INVALID_MSG_ID, "the Session Logon must come first (5.2.2)")),
        }
    }

    /// Ties the connection to the session that it names.
    fn identify(&mut self, id: ConnectionId, template: u16, session_id: U32) -> Result<Request, Refusal> {
        let unknown = || Refusal::new(reject::VALIDATION_ERROR, format!("there is no session {}", session_id.raw()));
        let (session, arrived_ns) = (self.session_index(session_id.raw()).ok_or_else(unknown)?, self.now_ns);
        let link = self.open_link(id).ok_or_else(unknown)?;
        if link.session.replace(session).is_some_and(|registered| registered != session) {
            return Err(Refusal::breach(
                reject::VALUE_IS_INCORRECT,
                "another session was registered on this connection",
            ));
        }
        let (interface, msg_seq_num) = (link.interface, link.next_msg_seq_num - 1);
        let request =
            Request { link: id, session, interface, template, msg_seq_num, trader: 0, arrived_ns, answer_lost: false };
        self.take_planned_reject(&request).map_or(Ok(request), |(refusal, _)| Err(refusal))
    }

    fn assign_gateways(&mut self, id: ConnectionId, message: &ConnectionGatewayRequest) -> Handled {
        let request = self.identify(id, ConnectionGatewayRequest::ID, message.party_id_session_id)?;
        let interface = version(&message.default_cstm_appl_ver_id)?;
        if interface == Interface::V2_4 && self.links[&id].in_clear {
            return Err(Refusal::breach(reject::DECRYPTION_PROBLEM, "interface 2.4 needs TLS to this gateway"));
        }
        self.credentials_of(Account::Session(message.party_id_session_id.raw()))?.admit(message.password.as_bytes())?;
        let secrets = match interface {
            Interface::V2_3 => None,
            Interface::V2_4 => Some((self.secret()?, self.secret()?)),
        };
        let response = match &secrets {
            None => encode(&assignment!(ConnectionGatewayResponse, self, request.session)),
            Some((key, iv)) => encode(&ConnectionGatewayResponseV24 {
                security_key: Secret::new(key),
                initialization_vector: Secret::new(iv),
                ..assignment!(ConnectionGatewayResponseV24, self, request.session)
            }),
        };
        let (session, expires_ns) = (&mut self.sessions[request.session], self.now_ns + TICKET_LIFE_NS);
        session.replaced_tickets += u64::from(session.ticket.replace(Ticket { expires_ns, secrets }).is_some());
        self.respond(&request, response);
        self.doom(id);
        Ok(())
    }

    fn secret<const N: usize>(&mut self) -> Result<[u8; N], Refusal> {
        let mut bytes = [0; N];
        match self.key_source {
            None => self.random.fill(&mut bytes),
            Some(fill) if fill(&mut bytes) => {}
            Some(_) => return Err(Refusal::new(reject::INTERNAL_TECHNICAL_ERROR, "the system gave no random numbers")),
        }
        Ok(bytes)
    }

    fn take_ticket(&mut self, session: usize) -> Result<Ticket, Refusal> {
        match self.sessions[session].ticket.take() {
            Some(ticket) if self.now_ns <= ticket.expires_ns => Ok(ticket),
            Some(_) => Err(Refusal::new(reject::OTHER, "the gateway assignment is over 120 s old (5.2.1)")),
            None if self.sessions[session].replaced_tickets > 0 => {
                self.sessions[session].replaced_tickets -= 1;
                Err(Refusal::new(reject::OTHER, "a late logon on another connection has used the assignment (5.3.2)"))
            }
            None => Err(Refusal::breach(reject::OTHER, "each logon needs a new Connection Gateway Request (5.3.2)")),
        }
    }

    fn register(&mut self, id: ConnectionId, message: &SessionRegistrationRequest) -> Handled {
        let request = self.identify(id, SessionRegistrationRequest::ID, message.party_id_session_id)?;
        let response = |status: u8, text| {
            encode_text(
                &SessionRegistrationResponse { status: status.into(), ..SessionRegistrationResponse::EMPTY },
                text,
            )
        };
        let no_key = || Refusal::breach(reject::OTHER, "interface 2.3 has no registration");
        match self.take_ticket(request.session).and_then(|ticket| ticket.secrets.ok_or_else(no_key)) {
            Ok((key, iv)) => {
                self.respond(&request, response(registration::ACCEPTED, ""));
                if let Some(link) = self.open_link(id) {
                    let [inbound, outbound] = [(); 2].map(|()| Keystream::new(&key, &iv));
                    (link.stage, link.cipher) = (Stage::Registered, Some(Box::new(Cipher { inbound, outbound })));
                }
            }
            Err(refusal) => {
                if refusal.is_breach {
                    self.record_violation(Some(request.session), request.template, &refusal.text);
                }
                self.respond(&request, response(registration::REJECTED, &refusal.text));
                self.doom(id);
            }
        }
        Ok(())
    }

    fn log_on(&mut self, id: ConnectionId, message: &SessionLogon) -> Handled {
        let request = self.identify(id, SessionLogon::ID, message.party_id_session_id)?;
        let registered = self.links[&id].stage == Stage::Registered;
        if !registered && self.take_ticket(request.session)?.secrets.is_some() {
            return Err(Refusal::breach(reject::OTHER, "interface 2.4 registers with 10053 before it logs on"));
        }
        let interface = if registered { Interface::V2_4 } else { Interface::V2_3 };
        if version(&message.default_cstm_appl_ver_id)? != interface {
            return Err(Refusal::breach(reject::VALUE_IS_INCORRECT, "the version differs from that in 10020"));
        }
        let heartbeat_ms = match message.heart_bt_int.get() {
            None | Some(0) => DEFAULT_HEARTBEAT_MS,
            Some(ms @ 100..=60_000) => ms,
            Some(_) => return Err(Refusal::breach(reject::VALUE_IS_INCORRECT, "HeartBtInt is 100 to 60000 ms (6.4)")),
        };
        let (now_ns, taken) = (self.now_ns, self.sessions[request.session].link.is_some());
        let credentials = self.credentials_of(Account::Session(message.party_id_session_id.raw()))?;
        credentials.admit(message.password.as_bytes())?;
        if taken {
            return Err(Refusal::new(reject::USER_ALREADY_LOGGED_IN, "the session is already logged on"));
        }
        let response = SessionLogonResponse {
            last_login_time: credentials.log_on(now_ns).into(),
            days_left_for_passwd_expiry: credentials.days_left.into(),
            grace_logins_left: credentials.grace_if_expired().into(),
            heart_bt_int: heartbeat_ms.into(),
            default_cstm_appl_ver_id: Text::new(interface.as_str().as_bytes()),
            session_instance_id: (id.0 as u32).into(),
            ..self.session_terms(request.session)
        };
        if let Some(link) = self.open_link(id) {
            link.heartbeat_ns = u64::from(heartbeat_ms) * NS_PER_MS;
            (link.stage, link.interface, link.heartbeat_due_ns) =
                (Stage::LoggedOn, interface, now_ns + link.heartbeat_ns);
        }
        let session = &mut self.sessions[request.session];
        session.link = Some(id);
        session.counts.logons += 1;
        self.respond(&request, encode(&response));
        Ok(())
    }

    fn session_terms(&self, session: usize) -> SessionLogonResponse {
        let Session { throttle, segment, .. } = self.sessions[session];
        let partitions = self.partitions.keys().filter(|key| key.segment == segment);
        SessionLogonResponse {
            throttle_time_interval: i64::from(throttle.window_ms).into(),
            throttle_no_msgs: throttle.messages.into(),
            throttle_disconnect_limit: throttle.disconnect_after.into(),
            trad_ses_mode: self.settings.trad_ses_mode.into(),
            no_of_partition: partitions.map(|key| key.number).max().and_then(|n| u8::try_from(n).ok()).into(),
            ..SessionLogonResponse::EMPTY
        }
    }
}

fn checked<M: Message>(message: &[u8]) -> Result<&M, Refusal> {
    fields::check(M::TEMPLATE, message)?;
    Ok(read::<M>(message)?.fixed())
}

fn version(text: &Text<30>) -> Result<Interface, Refusal> {
    let known =
        [Interface::V2_3, Interface::V2_4].into_iter().find(|known| known.as_str().as_bytes() == text.as_bytes());
    known.ok_or_else(|| Refusal::breach(reject::VALUE_IS_INCORRECT, "DefaultCstmApplVerID is 2.3 or 2.4"))
}
