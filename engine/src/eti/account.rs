//! The fields of a request that say on whose behalf it is sent.

use boltline_wire::Interface;
use serde::{Deserialize, Serialize};

use super::field;
use crate::client::{Client, ClientCode};
use crate::config::Profile;

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(crate) struct Account {
    pub account_type: u8,
    pub client_code: String,
    pub custodian: String,
    pub algo_id: String,
    pub location_id: u64,
}

impl Account {
    pub fn of(profile: &Profile) -> Self {
        let Profile { account_type, client_code, custodian, algo_id, location_id, .. } = profile.clone();
        Self { account_type, client_code, custodian, algo_id, location_id }
    }

    /// That of a new order or a mass quote.
    pub fn in_request(interface: Interface, message: &[u8]) -> Option<Self> {
        let bytes = |name| field(interface, message, name);
        let text = |name| String::from_utf8(bytes(name)?.split(|&byte| byte == 0).next()?.to_vec()).ok();
        Some(Self {
            account_type: *bytes("AccountType")?.first()?,
            client_code: text("ClientCode")?,
            custodian: text("CPCode")?,
            algo_id: text("AlgoID")?,
            location_id: u64::from_le_bytes(bytes("SenderLocationID")?.try_into().ok()?),
        })
    }

    pub fn client_in(interface: Interface, message: &[u8]) -> Client {
        let code = field(interface, message, "ClientCode").and_then(ClientCode::from_bytes);
        code.and_then(Client::of).unwrap_or(Client::NOBODY)
    }

    /// Whether each text fits its field.
    pub fn is_sendable(&self) -> bool {
        self.client_code.len() <= 12 && self.custodian.len() <= 12 && self.algo_id.len() <= 16
    }
}
