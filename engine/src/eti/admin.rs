//! Requests that are not about orders, as the manual's messages, and a connection gateway's answer.

use boltline_wire::cipher::Keystream;
use boltline_wire::codes::{appl_id, appl_usage_orders, order_routing_indicator};
use boltline_wire::msg::*;
use boltline_wire::{Data, Error, Interface, Secret, Text, read, template_id, write};
use zerocopy::IntoBytes;
use zeroize::Zeroize;

use super::Rejection;
use crate::command::DebtInquiry;
use crate::config::{Application, SessionConfig};

const LOW_FREQUENCY: u8 = 2;
/// It has no MsgSeqNum, and nothing to encrypt.
pub(crate) const HEARTBEAT: [u8; size_of::<Heartbeat>()] = zerocopy::transmute!(Heartbeat::EMPTY);

/// One page of a retransmission.
#[derive(Clone, Copy, Debug)]
pub(crate) struct PageRequest {
    pub appl_id: u8,
    pub partition: u16,
    /// The ApplMsgID or ApplSeqNum that the page starts after.
    pub after: u128,
    /// Its SubscriptionScope.
    pub scope: Option<u32>,
}

#[derive(Clone, Copy)]
pub(crate) enum AdminRequest<'a> {
    /// The one request to a connection gateway.
    Gateway {
        interface: Interface,
        session_id: u32,
        password: &'a [u8],
    },
    Register {
        session_id: u32,
    },
    LogOn {
        session: &'a SessionConfig,
        application: &'a Application,
        password: &'a [u8],
    },
    LogOut,
    LogOnTrader {
        id: u32,
        password: &'a [u8],
    },
    LogOutTrader {
        id: u32,
    },
    /// Trader `from` changes the password of a trader or of a session.
    ChangePassword {
        from: u32,
        id: u32,
        is_trader: bool,
        old: &'a [u8],
        new: &'a [u8],
    },
    Subscribe {
        appl_id: u8,
        scope: Option<u32>,
    },
    Unsubscribe {
        appl_sub_id: u32,
    },
    SessionList,
    Debt {
        trader: u32,
        inquiry: DebtInquiry,
    },
    Page(PageRequest),
}

impl AdminRequest<'_> {
    /// Appends the message to `out`.
    pub fn write(self, msg_seq_num: u32, out: &mut Vec<u8>) {
        macro_rules! message {
            ($layout:ident { $($field:ident: $value:expr),* $(,)? }) => {{
                let mut message = $layout { msg_seq_num: msg_seq_num.into(), $($field: $value,)* ..$layout::EMPTY };
                write(out, &message).finish();
                // It may hold a password.
                message.as_mut_bytes().zeroize();
            }};
        }
        match self {
            Self::Gateway { interface, session_id, password } => message!(ConnectionGatewayRequest {
                party_id_session_id: session_id.into(),
                default_cstm_appl_ver_id: Text::new(interface.as_str().as_bytes()),
                password: Secret::new(password),
            }),
            Self::Register { session_id } => {
                message!(SessionRegistrationRequest { party_id_session_id: session_id.into() })
            }
            Self::LogOn { session, application, password } => message!(SessionLogon {
                password: Secret::new(password),
                heart_bt_int: session.heartbeat_ms.into(),
                party_id_session_id: session.session.id.into(),
                default_cstm_appl_ver_id: Text::new(session.interface.as_str().as_bytes()),
                appl_usage_orders: appl_usage_orders::AUTOMATED.into(),
                appl_usage_quotes: appl_usage_orders::NONE.into(),
                order_routing_indicator: order_routing_indicator::NO.into(),
                application_system_name: Text::new(application.name.as_bytes()),
                application_system_version: Text::new(application.version.as_bytes()),
                application_system_vendor: Text::new(application.vendor.as_bytes()),
            }),
            Self::LogOut => message!(SessionLogout {}),
            Self::LogOnTrader { id, password } => {
                message!(UserLogon { username: id.into(), password: Secret::new(password) })
            }
            Self::LogOutTrader { id } => message!(UserLogout { username: id.into() }),
            Self::ChangePassword { from, id, is_trader: true, old, new } => message!(UserPasswordChange {
                sender_sub_id: from.into(),
                username: id.into(),
                password: Secret::new(old),
                new_password: Secret::new(new),
            }),
            Self::ChangePassword { from, id, is_trader: false, old, new } => message!(SessionPasswordChange {
                sender_sub_id: from.into(),
                party_id_session_id: id.into(),
                password: Secret::new(old),
                new_password: Secret::new(new),
            }),
            Self::Subscribe { appl_id, scope } => {
                message!(Subscribe { subscription_scope: scope.into(), ref_appl_id: appl_id.into() })
            }
            Self::Unsubscribe { appl_sub_id } => message!(Unsubscribe { ref_appl_sub_id: appl_sub_id.into() }),
            Self::SessionList => message!(SessionListInquire {}),
            Self::Debt { trader, inquiry } => message!(DebtInquiryRequest {
                sender_sub_id: trader.into(),
                underlying_px: inquiry.price.into(),
                r#yield: inquiry.percent.into(),
                security_id: inquiry.instrument.id.cast_signed().into(),
                order_qty: inquiry.qty.into(),
            }),
            Self::Page(page @ PageRequest { appl_id: appl_id::SESSION_DATA | appl_id::LISTENER_DATA, .. }) => {
                message!(RetransmitOrderEvent {
                    subscription_scope: page.scope.into(),
                    partition_id: page.partition.into(),
                    ref_appl_id: page.appl_id.into(),
                    appl_beg_msg_id: Data::new(page.after.to_be_bytes()),
                })
            }
            Self::Page(page) => message!(Retransmit {
                appl_beg_seq_num: (page.after as u64).saturating_add(1).into(),
                subscription_scope: page.scope.into(),
                partition_id: page.partition.into(),
                ref_appl_id: page.appl_id.into(),
            }),
        }
    }
}

/// What a connection gateway has said (manual 5.2.1).
pub(crate) enum GatewayAnswer<'a> {
    Rejected(Rejection<'a>),
    Assigned {
        /// Its TradSesMode.
        environment: u8,
        is_lf: bool,
        /// The address and the port of the primary gateway, then of the secondary.
        gateways: [(Option<u32>, u32); 2],
        /// Outbound, then inbound, if it sent a key.
        keys: Option<(Keystream, Keystream)>,
    },
    /// The answer of another version of the interface, with its template.
    OfAnotherInterface(u16),
    Other,
}

pub(crate) fn gateway_answer(interface: Interface, message: &[u8]) -> Result<GatewayAnswer<'_>, Error> {
    // 10022 is 10021 with the key and the IV added.
    macro_rules! assigned {
        ($layout:ty, |$m:ident| $keys:expr) => {{
            let $m = read::<$layout>(message)?;
            let gateways = [($m.gateway_id, $m.gateway_sub_id), ($m.secondary_gateway_id, $m.secondary_gateway_sub_id)];
            GatewayAnswer::Assigned {
                environment: $m.trad_ses_mode.raw(),
                is_lf: $m.session_mode.raw() == LOW_FREQUENCY,
                gateways: gateways.map(|(address, port)| (address.get(), port.raw())),
                keys: $keys,
            }
        }};
    }
    Ok(match (template_id(message), interface) {
        (Reject::ID, _) => GatewayAnswer::Rejected(read::<Reject>(message)?.into()),
        (ConnectionGatewayResponse::ID, Interface::V2_3) => assigned!(ConnectionGatewayResponse, |m| None),
        (ConnectionGatewayResponseV24::ID, Interface::V2_4) => assigned!(ConnectionGatewayResponseV24, |m| {
            let (key, iv) = (m.security_key.raw(), m.initialization_vector.raw());
            (*key != [0; 32]).then(|| (Keystream::new(key, iv), Keystream::new(key, iv)))
        }),
        (id @ (ConnectionGatewayResponse::ID | ConnectionGatewayResponseV24::ID), _) => {
            GatewayAnswer::OfAnotherInterface(id)
        }
        _ => GatewayAnswer::Other,
    })
}
