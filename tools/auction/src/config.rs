//! The configuration file.

use std::net::{Ipv4Addr, SocketAddrV4};
use std::path::{Path, PathBuf};

use boltline_base::document::Document;
use boltline_base::marks::Marks;
use boltline_base::{Error, Password, Source, text};
use serde::Deserialize;

use crate::participant::Settings;
use crate::wire::MAX_PASSWORD_LEN;

const MAX_FILE_BYTES: usize = 64 << 10;
const MAX_HOSTS: usize = 8;
const MAX_MS: u64 = 3_600_000;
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
    password: Source,
}

impl Config {
    /// Reads a TOML file. Paths in it are relative to its folder.
    pub fn load(path: impl AsRef<Path>) -> Result<Config, Error> {
        let path = path.as_ref();
        let name = path.display().to_string();
        let bytes = text::read(path, MAX_FILE_BYTES)
            .map_err(|why| Error::config(format_args!("{name} cannot be read: {why}")))?;
        let text = text::decode(&bytes);
        let document = Document::parse(&name, &text)?;
        let File { state_dir, auction: keys } = document.deserialize()?;
        let (at, base_dir) = (document.top().table("auction"), path.parent().unwrap_or(Path::new("")));

        at.count("hosts", keys.hosts.len(), 1..=MAX_HOSTS)?;
        if let Some(host) = keys.hosts.iter().find(|host| !is_host_and_port(host)) {
            return Err(
                at.error("hosts", format_args!("\"{host}\" is not a host and a port, as in \"127.0.0.1:19400\""))
            );
        }
        let sources = (keys.password_env, keys.password_file);
        let password = Source::from_keys("password", sources, &at, base_dir, &|name| std::env::var_os(name), fits_iml)?
            .ok_or_else(|| at.error("password_env", "give this or `password_file`"))?;
        let settings = Settings {
            member: keys.member_id,
            trader: keys.trader_id,
            logon_tag: keys.logon_tag.unwrap_or(LOGON_TAG),
            timeout_ms: at.within("timeout_ms", keys.timeout_ms.unwrap_or(10_000), 100..=MAX_MS)?,
            patience_ms: at.within("patience_ms", keys.patience_ms.unwrap_or(30_000), 100..=MAX_MS)?,
            poll_ms: match keys.poll_ms.unwrap_or(5000) {
                0 => None,
                poll_ms => Some(at.within("poll_ms", poll_ms, 100..=MAX_MS)?),
            },
        };
        Ok(Config {
            folder: base_dir.join(state_dir).join(format!("auction-{}-{}", keys.member_id, keys.trader_id)),
            hosts: keys.hosts,
            broadcast: keys.broadcast,
            broadcast_interface: keys.broadcast_interface.unwrap_or(Ipv4Addr::UNSPECIFIED),
            settings,
            password,
        })
    }

    /// Leaves the broadcasts to another process. A client that lives for one request has no need of them.
    #[must_use]
    pub fn without_broadcast(self) -> Config {
        Config { broadcast: None, ..self }
    }

    /// A file is read afresh each time.
    pub(crate) fn password(&self) -> Result<Password, Error> {
        let account = format!("trader {}", self.settings.trader);
        let password = self.password.require(&account)?;
        fits_iml(&password).map_err(|why| self.password.error(account, why))?;
        Ok(password)
    }

    pub(crate) fn marks(&self) -> Marks {
        Marks::new(&self.folder, "trader")
    }
}

pub(crate) fn fits_iml(password: &Password) -> Result<(), Error> {
    if password.as_bytes().len() > MAX_PASSWORD_LEN {
        return Err(Error::config(format_args!("IML takes a password of at most {MAX_PASSWORD_LEN} characters")));
    }
    Ok(())
}

fn is_host_and_port(text: &str) -> bool {
    text.rsplit_once(':').is_some_and(|(host, port)| !host.is_empty() && matches!(port.parse::<u16>(), Ok(1..)))
}
