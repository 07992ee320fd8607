//! The fleet's configuration file.

use std::path::{Path, PathBuf};
use std::time::Duration;

use boltline_base::Error;
use boltline_base::document::{self, Document, Place};
use serde::Deserialize;

use crate::access::{Access, NatsKeys};

const MAX_NAME_LEN: usize = 32;
pub(crate) const DAY: Duration = Duration::from_secs(24 * 60 * 60);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    name: Option<String>,
    quiet_after_ms: Option<u64>,
    nats: NatsKeys,
    #[serde(default)]
    streams: StreamKeys,
    agent: Option<AgentKeys>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct StreamKeys {
    replicas: Option<usize>,
    keep_days: Option<u32>,
    max_mib: Option<i64>,
}

/// The table `[agent]`.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct AgentKeys {
    pub host: String,
    pub engine: PathBuf,
    pub drop_copy: Option<PathBuf>,
    pub on_lost_contact: OnLostContact,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum OnLostContact {
    KeepShare,
    ReduceOnly,
}

/// How to reach a fleet's servers, and for an agent, which engine it serves. `docs/fleet.md` lists the keys.
#[derive(Clone, Debug)]
pub struct Config {
    pub(crate) path: PathBuf,
    pub(crate) name: String,
    pub(crate) quiet_after: Duration,
    pub(crate) access: Access,
    pub(crate) replicas: usize,
    pub(crate) keep: Duration,
    pub(crate) max_bytes: i64,
    pub(crate) agent: Option<AgentKeys>,
}

impl Config {
    /// Reads a file, and checks that the credentials and certificates which it names are there.
    pub fn load(path: impl AsRef<Path>) -> Result<Self, Error> {
        let path = path.as_ref();
        let file = path.display().to_string();
        let content = document::read(path)?;
        let document = Document::parse(&file, &content)?;
        let (keys, top) = (document.deserialize::<Keys>()?, document.top());
        let (folder, streams) = (path.parent().unwrap_or(Path::new("")), top.table("streams"));
        let agent = keys.agent.map(|agent| {
            Ok::<_, Error>(AgentKeys {
                host: name(&top.table("agent"), "host", agent.host)?,
                engine: folder.join(agent.engine),
                drop_copy: agent.drop_copy.map(|file| folder.join(file)),
                ..agent
            })
        });
        let quiet_after_ms = top.within("quiet_after_ms", keys.quiet_after_ms.unwrap_or(5000), 500..=600_000)?;
        Ok(Self {
            path: path.to_owned(),
            name: name(&top, "name", keys.name.unwrap_or_else(|| "firm".to_owned()))?,
            quiet_after: Duration::from_millis(quiet_after_ms),
            access: Access::from_keys(keys.nats, &top.table("nats"), folder)?,
            replicas: streams.within("replicas", keys.streams.replicas.unwrap_or(1), 1..=5)?,
            keep: DAY * streams.within("keep_days", keys.streams.keep_days.unwrap_or(7), 2..=3660)?,
            max_bytes: streams.within("max_mib", keys.streams.max_mib.unwrap_or(4096), 1..=1 << 30)? << 20,
            agent: agent.transpose()?,
        })
    }
}

/// Whether it can be one token of a subject.
pub(crate) fn is_name(text: &str) -> bool {
    (1..=MAX_NAME_LEN).contains(&text.len()) && text.bytes().all(is_in_names)
}

pub(crate) fn is_in_names(byte: u8) -> bool {
    byte.is_ascii_alphanumeric() || b"_-".contains(&byte)
}

fn name(at: &Place<'_>, key: &str, text: String) -> Result<String, Error> {
    at.text(key, text, 1..=MAX_NAME_LEN, (is_in_names, "A-Z, a-z, 0-9, _ and -"))
}

#[cfg(test)]
mod tests {
    use super::*;

    const LOCAL: &str = "[nats]\nservers = [\"127.0.0.1:4222\"]\n";

    fn load(content: impl AsRef<[u8]>) -> Result<Config, Error> {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("secret"), "\u{feff}hunter2-hunter2\r\n").unwrap();
        std::fs::write(folder.path().join("fleet.toml"), content).unwrap();
        Config::load(folder.path().join("fleet.toml"))
    }

    #[test]
    fn a_mistake_is_named_with_its_line_and_no_secret() {
        let agent = "[agent]\nengine = \"e\"\non_lost_contact = \"keep_share\"\n";
        for (content, complaint) in [
            (format!("name = \"a.b\"\n{LOCAL}"), "line 1: `name`: must be 1 to 32"),
            (format!("{LOCAL}{agent}host = \"*\""), "line 6: `agent.host`"),
            (format!("{LOCAL}[agent]\nhost = \"a\"\nengine = \"e\""), "missing key `on_lost_contact`"),
            (format!("{LOCAL}[streams]\nkeep_days = 1"), "must be from 2 to 3660"),
            (format!("{LOCAL}password = \"hunter2\""), "a password is never written here"),
            (format!("{LOCAL}user = \"a\""), "`nats.user`: it goes with"),
            (format!("{LOCAL}token_env = \"hunter2\""), "no such environment variable"),
            (format!("{LOCAL}token_file = \"hunter2\""), "`nats.token_file`: the file cannot be read"),
            (format!("{LOCAL}token_file = \"secret\"\nnkey_file = \"secret\""), "only one kind"),
            (format!("{LOCAL}credentials_file = \"secret\""), "no JWT and seed"),
            (format!("{LOCAL}tls_cert = \"secret\""), "it goes with `tls_key`"),
            (format!("{LOCAL}tls_ca = \"nowhere\""), "`nats.tls_ca`"),
            (format!("{LOCAL}tls_ca = \"secret\"\ntls = false"), "`nats.tls`"),
            ("[nats]\nservers = []".to_owned(), "give 1 to 16"),
            ("[nats]\nservers = [\"nats://me:hunter2@127.0.0.1\"]".to_owned(), "no user or password"),
        ] {
            let error = load(&content).unwrap_err().to_string();
            assert!(error.contains(complaint) && !error.contains("hunter2"), "{content}: {error}");
        }
    }

    #[test]
    fn tls_is_required_beyond_loopback_unless_it_is_turned_off() {
        let has_tls = |servers: &str| load(format!("[nats]\nservers = {servers}")).unwrap().access.has_tls;
        assert!(!has_tls(r#"["127.0.0.1", "nats://localhost:1", "[::1]:4222"]"#));
        assert!(has_tls(r#"["127.0.0.1", "nats://nats.example"]"#) && has_tls(r#"["tls://127.0.0.1"]"#));
        assert!(!has_tls("[\"nats.example\"]\ntls = false"));
    }

    #[test]
    fn a_file_from_a_windows_editor_is_read_and_its_secret_is_not_shown() {
        let content = format!("\u{feff}name = \"desk\"\n{LOCAL}token_file = \"secret\"\n").replace('\n', "\r\n");
        let utf_16: Vec<u8> = content.encode_utf16().flat_map(u16::to_le_bytes).collect();
        for config in [load(&content).unwrap(), load(utf_16).unwrap()] {
            assert!(config.name == "desk" && !format!("{config:?}").contains("hunter2"));
        }
    }
}
