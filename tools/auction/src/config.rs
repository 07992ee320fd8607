//! The configuration file.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::{Path, PathBuf};

use boltline_base::document::{self, Document};
use boltline_base::marks::Marks;
use boltline_base::{Credential, Error, Password};
use serde::Deserialize;

use crate::participant::Settings;
use crate::wire::MAX_PASSWORD_LEN;

const MAX_MS: u64 = 3_600_000;
pub const POLL_MS: u64 = 5000;
/// What a public IML terminal uses for the equity segment.
const LOGON_TAG: i32 = 601;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    state_dir: PathBuf,
    auction: Keys,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    hosts: Vec<String>,
    member_id: u32,
    trader_id: u32,
    password_env: Option<String>,
    password_file: Option<PathBuf>,
    broadcast: Option<SocketAddrV4>,
    broadcast_interface: Option<Ipv4Addr>,
    logon_tag: Option<i32>,
    timeout_ms: Option<u64>,
    patience_ms: Option<u64>,
    poll_ms: Option<u64>,
}

/// One trader's connection to the auction.
#[derive(Clone, Debug)]
pub struct Config {
    /// This trader's part of the state folder.
    pub(crate) folder: PathBuf,
    pub(crate) hosts: Vec<String>,
    pub(crate) broadcast: Option<SocketAddrV4>,
    pub(crate) broadcast_interface: Ipv4Addr,
    pub(crate) settings: Settings,
    pub(crate) password: Credential,
}

impl Config {
    /// Reads a TOML file. Paths in it are relative to its folder.
    ///
    /// A missing password is no error until [`Client::open`](crate::Client::open).
    pub fn load(path: impl AsRef<Path>) -> Result<Config, Error> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let text = document::read(path)?;
        let document = Document::parse(&name, &text)?;
        let File { state_dir, auction: keys } = document.deserialize()?;
        let (at, base_dir) = (document.top().table("auction"), path.parent().unwrap_or(Path::new("")));

        let password = Credential::new((keys.password_env, keys.password_file), &at, base_dir, MAX_PASSWORD_LEN);
        let settings = Settings {
            member: keys.member_id,
            trader: keys.trader_id,
            logon_tag: keys.logon_tag.unwrap_or(LOGON_TAG),
            timeout_ms: at.within("timeout_ms", keys.timeout_ms.unwrap_or(10_000), 100..=MAX_MS)?,
            patience_ms: at.within("patience_ms", keys.patience_ms.unwrap_or(30_000), 100..=MAX_MS)?,
            poll_ms: match keys.poll_ms.unwrap_or(POLL_MS) {
                0 => None,
                poll_ms => Some(at.within("poll_ms", poll_ms, 100..=MAX_MS)?),
            },
        };
        Ok(Config {
            folder: base_dir.join(state_dir).join(format!("auction-{}-{}", keys.member_id, keys.trader_id)),
            hosts: at.hosts(keys.hosts)?,
            broadcast: keys.broadcast,
            broadcast_interface: keys.broadcast_interface.unwrap_or(Ipv4Addr::UNSPECIFIED),
            settings,
            password,
        })
    }

    /// Uses this password, whatever the file says.
    #[must_use]
    pub fn with_password(self, password: Password) -> Config {
        Config { password: self.password.given(password), ..self }
    }

    /// Leaves the broadcasts to another process. A client that lives for one request has no need of them.
    #[must_use]
    pub fn without_broadcast(self) -> Config {
        Config { broadcast: None, ..self }
    }

    /// A file is read afresh each time.
    pub(crate) fn read_password(&self) -> Result<Password, Error> {
        self.password.read(format_args!("trader {}", self.settings.trader))
    }

    pub(crate) fn marks(&self) -> Marks {
        Marks::new(&self.folder, "trader")
    }
}
