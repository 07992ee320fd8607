//! `[account]` and `[[profile]]`: on whose behalf an order is sent.

use boltline_base::Error;
use boltline_base::document::Place;
use serde::Deserialize;

use super::SessionConfig;
use crate::client::Client;

const MAX_PROFILES: usize = 200;
const OWN_CLIENT_CODE: &str = "OWN";

// The valid characters of each field, from manual 7.8.14.
const ALGO_ID: (fn(u8) -> bool, &str) = (is_capital_or_digit, "A-Z and 0-9");
const CLIENT_CODE: (fn(u8) -> bool, &str) =
    (|byte| is_capital_or_digit(byte) || br"*-./\".contains(&byte), r"A-Z, 0-9 and *-./\");
const CP_CODE: (fn(u8) -> bool, &str) = (
    |byte| is_capital_or_digit(byte) || br"!#$()*+-./:;=>?@\]_`{}".contains(&byte),
    r"A-Z, 0-9 and !#$()*+-./:;=>?@\]_`{}",
);

fn is_capital_or_digit(byte: u8) -> bool {
    byte.is_ascii_uppercase() || byte.is_ascii_digit()
}

/// Selects the account details that an order carries. The default is `[account]`; others come from
/// [`Config::profile`](super::Config::profile).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ProfileHandle(pub(crate) u8);

#[derive(Clone, Debug)]
pub(crate) struct Profile {
    pub name: String,
    /// AccountType (581).
    pub account_type: u8,
    pub client_code: String,
    pub client: Client,
    /// CPCode (30642), or empty.
    pub custodian: String,
    pub algo_id: String,
    pub location_id: u64,
    /// `None` is each session's first trader.
    pub trader_id: Option<u32>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "snake_case")]
enum AccountType {
    Own = 20,
    Client = 30,
}

#[derive(Clone, Deserialize)]
#[serde(deny_unknown_fields)]
pub(super) struct ProfileTable {
    name: Option<String>,
    r#type: Option<AccountType>,
    client_code: Option<String>,
    custodian: Option<String>,
    algo_id: Option<String>,
    location_id: Option<u64>,
    trader_id: Option<u32>,
}

impl ProfileTable {
    fn inheriting(self, account: ProfileTable) -> ProfileTable {
        // A client's code does not pass to the firm's own account, nor "OWN" to a client's.
        let same_type = self.r#type.is_none_or(|own| account.r#type.is_some_and(|other| own as u8 == other as u8));
        // A custodian settles for one client, so it passes only to a profile of that client.
        let same_client =
            same_type && self.client_code.as_ref().is_none_or(|code| account.client_code.as_ref() == Some(code));
        ProfileTable {
            name: self.name,
            r#type: self.r#type.or(account.r#type),
            client_code: self.client_code.or(account.client_code.filter(|_| same_type)),
            custodian: self.custodian.or(account.custodian.filter(|_| same_client)),
            algo_id: self.algo_id.or(account.algo_id),
            location_id: self.location_id.or(account.location_id),
            trader_id: self.trader_id.or(account.trader_id),
        }
    }
}

/// Every profile, and the distinct client codes among them.
#[derive(Default)]
pub(super) struct Accounts {
    pub profiles: Vec<Profile>,
    pub clients: Vec<String>,
}

impl Accounts {
    pub fn resolve(
        account: ProfileTable,
        others: Vec<ProfileTable>,
        sessions: &[SessionConfig],
        top: &Place<'_>,
        warnings: &mut Vec<String>,
    ) -> Result<Accounts, Error> {
        top.count("profile", others.len(), 0..=MAX_PROFILES)?;
        let at = top.table("account");
        if account.name.is_some() {
            return Err(at.error("name", "unknown key: the account is always the profile \"default\""));
        }
        let first = (ProfileTable { name: Some("default".into()), ..account.clone() }, at);
        let mut accounts = Accounts::default();
        for (table, at) in std::iter::once(first).chain(top.each("profile", others)) {
            if table.location_id.is_some_and(|id| !marks_an_algorithm(id)) {
                let why = "digit 14 is not 1, 2 or 4, so it does not mark an algorithmic order";
                warnings.push(at.error("location_id", why).to_string());
            }
            accounts.add(table.inheriting(account.clone()), sessions, &at)?;
        }
        Ok(accounts)
    }

    fn add(&mut self, table: ProfileTable, sessions: &[SessionConfig], at: &Place<'_>) -> Result<(), Error> {
        let missing = |key| at.error("", format_args!("missing key `{key}`"));
        let name =
            at.name(table.name.ok_or_else(|| missing("name"))?, self.profiles.iter().map(|other| &other.name))?;
        let account_type = table.r#type.ok_or_else(|| missing("type"))?;
        let client_code = match (account_type, table.client_code.as_deref()) {
            (AccountType::Own, None | Some(OWN_CLIENT_CODE)) => OWN_CLIENT_CODE.to_owned(),
            (AccountType::Client, None) => return Err(missing("client_code")),
            (AccountType::Own, Some(_)) | (AccountType::Client, Some(OWN_CLIENT_CODE)) => {
                return Err(at.error("client_code", "must be \"OWN\" if `type` is \"own\", and only then"));
            }
            (AccountType::Client, Some(code)) => at.text("client_code", code.to_owned(), 1..=12, CLIENT_CODE)?,
        };
        let location_id = table.location_id.ok_or_else(|| missing("location_id"))?;
        if location_id.checked_ilog10() != Some(15) {
            return Err(at.error("location_id", "must have 16 digits"));
        }
        let logs_on = |id| sessions.iter().flat_map(|session| &session.traders).any(|trader| trader.id == id);
        if let Some(id) = table.trader_id.filter(|&id| !logs_on(id)) {
            return Err(at.error("trader_id", format_args!("{id} is not a trader of any session")));
        }
        if !self.clients.contains(&client_code) {
            self.clients.push(client_code.clone());
        }
        self.profiles.push(Profile {
            name,
            account_type: account_type as u8,
            client: Client::named(&client_code),
            client_code,
            custodian: at.text("custodian", table.custodian.unwrap_or_default(), 0..=12, CP_CODE)?,
            algo_id: at.text("algo_id", table.algo_id.ok_or_else(|| missing("algo_id"))?, 1..=16, ALGO_ID)?,
            location_id,
            trader_id: table.trader_id,
        });
        Ok(())
    }
}

/// Digit 14 of 16, counted from the left.
fn marks_an_algorithm(location_id: u64) -> bool {
    matches!(location_id / 100 % 10, 1 | 2 | 4)
}
