//! The configuration file.

use std::net::IpAddr;
use std::path::{Path, PathBuf};
use std::time::Duration;

use boltline_base::document::{self, Document, Place};
use boltline_base::{Credential, Error, Password};
use boltline_market::{Amount, Qty};
use serde::Deserialize;
use ureq::http::Uri;

use crate::account::{Account, OWN_CODE};
use crate::entry::PriceUnit;
use crate::event::Gateway;
use crate::form::check_text;
use crate::limits::Limits;

/// A form has no width of its own, so this is all that a `Password` holds.
const MAX_PASSWORD_LEN: usize = 32;

/// A checked configuration. `docs/bow.md` has its keys. No key has a host as its default.
#[derive(Clone, Debug)]
pub struct Config {
    pub(crate) state_dir: PathBuf,
    /// Without a slash at its end.
    pub(crate) url: String,
    pub(crate) tls_ca: Option<PathBuf>,
    gateways: [Option<String>; 2],
    pub(crate) login_id: String,
    pub(crate) password: Credential,
    pub(crate) version: String,
    pub(crate) vendor_code: String,
    pub(crate) master: Option<PathBuf>,
    pub(crate) tcp_price_unit: PriceUnit,
    pub(crate) http_derivative_price_unit: PriceUnit,
    pub(crate) timeout: Duration,
    pub(crate) keep_alive: Duration,
    pub(crate) max_reply_bytes: u64,
    pub(crate) account: Account,
    pub(crate) limits: Limits,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    state_dir: PathBuf,
    environment: Option<Environment>,
    bow: Server,
    account: AccountTable,
    risk: Risk,
}

/// The engine's words.
#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Environment {
    Development,
    Simulation,
    Acceptance,
    Production,
    DisasterRecovery,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Server {
    url: String,
    #[serde(default)]
    allow_plain_http: bool,
    tls_ca: Option<PathBuf>,
    order_gateway: Option<String>,
    broadcast_gateway: Option<String>,
    login_id: String,
    password_env: Option<String>,
    password_file: Option<PathBuf>,
    version: String,
    vendor_code: String,
    master: Option<PathBuf>,
    tcp_price_unit: PriceUnit,
    http_derivative_price_unit: PriceUnit,
    timeout_ms: Option<u64>,
    keep_alive_ms: Option<u64>,
    max_reply_bytes: Option<u64>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct AccountTable {
    r#type: AccountType,
    client_code: Option<String>,
    client_id: Option<i64>,
}

#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "lowercase")]
enum AccountType {
    Client,
    Own,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Risk {
    max_order_qty: Qty,
    max_order_value: Amount,
}

impl Config {
    /// Reads a file. The paths in it are relative to its folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Config, Error> {
        let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
        let (content, folder) = (document::read(path)?, path.parent().unwrap_or(Path::new("")));
        let document = Document::parse(&name, &content)?;
        let File { state_dir, environment, bow, account, risk } = document.deserialize()?;
        let (at, at_account, at_risk) =
            (document.top().table("bow"), document.top().table("account"), document.top().table("risk"));

        if bow.password_env.is_some() == bow.password_file.is_some() {
            return Err(at.error("password_env", "give either this or `password_file`"));
        }
        let password = Credential::new((bow.password_env, bow.password_file), &at, folder, MAX_PASSWORD_LEN);
        let login_id = word(&at, "login_id", bow.login_id)?;
        let client = account.client_code.map_or(Ok(login_id.clone()), |code| word(&at_account, "client_code", code))?;
        let is_own = account.r#type == AccountType::Own;
        if !is_own && account.client_id.is_none() && !client.eq_ignore_ascii_case(&login_id) {
            let why = "give `client_id` too, which `boltline bow call CONFIG UserSearchServlet` lists as `user_id`";
            return Err(at_account.error("client_code", why));
        }
        if !is_own && client.eq_ignore_ascii_case(OWN_CODE) {
            return Err(at_account.error("client_code", "is the member's own account: give `type = \"own\"`"));
        }
        let client_id = account.client_id.map(|id| at_account.within("client_id", id, 1..=i64::MAX)).transpose()?;
        let is_live = matches!(environment, None | Some(Environment::Production | Environment::DisasterRecovery));
        if bow.allow_plain_http && is_live {
            let why = "would send the password unencrypted, so it needs a test `environment`, such as \"simulation\"";
            return Err(at.error("allow_plain_http", why));
        }
        if risk.max_order_value <= Amount::ZERO {
            return Err(at_risk.error("max_order_value", "must be positive"));
        }
        let duration =
            |key, value: Option<u64>| at.within(key, value.unwrap_or(10_000), 10..=600_000).map(Duration::from_millis);
        Ok(Config {
            state_dir: folder.join(state_dir),
            url: url(&bow.url, bow.allow_plain_http).map_err(|why| at.error("url", why))?,
            tls_ca: bow.tls_ca.map(|path| folder.join(path)),
            gateways: [
                address(&at, "order_gateway", bow.order_gateway)?,
                address(&at, "broadcast_gateway", bow.broadcast_gateway)?,
            ],
            login_id,
            password,
            version: word(&at, "version", bow.version)?,
            vendor_code: word(&at, "vendor_code", bow.vendor_code)?,
            master: bow.master.map(|path| folder.join(path)),
            tcp_price_unit: bow.tcp_price_unit,
            http_derivative_price_unit: bow.http_derivative_price_unit,
            timeout: duration("timeout_ms", bow.timeout_ms)?,
            keep_alive: duration("keep_alive_ms", bow.keep_alive_ms)?,
            max_reply_bytes: at.within("max_reply_bytes", bow.max_reply_bytes.unwrap_or(64 << 20), 1024..=1 << 30)?,
            account: if is_own { Account::own() } else { Account::client(&client, client_id) },
            limits: Limits {
                max_order_qty: Qty::new(at_risk.within("max_order_qty", risk.max_order_qty.get(), 1..=i64::MAX)?),
                max_order_value: risk.max_order_value,
            },
        })
    }

    /// Uses this password, in place of the one that the file names.
    #[must_use]
    pub fn with_password(self, password: Password) -> Config {
        Config { password: self.password.given(password), ..self }
    }

    /// Who logs in.
    pub fn login_id(&self) -> &str {
        &self.login_id
    }

    /// Where the master is, if there is one.
    pub fn master(&self) -> Option<&Path> {
        self.master.as_deref()
    }

    /// A gateway's host and port, if it has been given.
    pub fn gateway(&self, gateway: Gateway) -> Option<&str> {
        self.gateways[gateway as usize].as_deref()
    }
}

fn word(at: &Place<'_>, key: &str, text: String) -> Result<String, Error> {
    check_text(&text, false).map_err(|why| at.error(key, why))?;
    at.text(key, text, 1..=30, (|byte| byte.is_ascii(), "ASCII"))
}

/// The complaints never quote it, since it may hold a password.
fn url(text: &str, allows_plain_http: bool) -> Result<String, &'static str> {
    let uri: Uri = text.parse().map_err(|_| "must be like \"https://HOST:PORT/stocks\"")?;
    let (Some(scheme @ ("https" | "http")), Some(host)) = (uri.scheme_str(), uri.host()) else {
        return Err("must be like \"https://HOST:PORT/stocks\"");
    };
    if text.contains(['@', '?', '#']) {
        return Err("cannot have a user, a query or a fragment");
    }
    let is_loopback =
        host == "localhost" || host.trim_matches(['[', ']']).parse().is_ok_and(|ip: IpAddr| ip.is_loopback());
    if scheme == "http" && !is_loopback && !allows_plain_http {
        return Err("must be https, unless the server is on this host. For a test system, see `allow_plain_http`");
    }
    Ok(text.trim_end_matches('/').to_owned())
}

fn address(at: &Place<'_>, key: &str, text: Option<String>) -> Result<Option<String>, Error> {
    let is_valid = |(host, port): (&str, &str)| {
        !host.is_empty()
            && host.bytes().all(|byte| byte.is_ascii_alphanumeric() || b".-_:[]".contains(&byte))
            && port.parse().is_ok_and(|port: u16| port > 0)
    };
    match &text {
        Some(text) if !text.rsplit_once(':').is_some_and(is_valid) => Err(at.error(key, "must be like \"HOST:PORT\"")),
        _ => Ok(text),
    }
}
