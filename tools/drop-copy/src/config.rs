//! The configuration file.

use std::path::{Path, PathBuf};
use std::time::Duration;

use boltline_base::document::{Document, Place};
use boltline_base::{Error, Password, Source, text};
use serde::Deserialize;

use crate::session::Terms;
use crate::wire::PASSWORD_BYTES;

const MAX_FILE_BYTES: usize = 64 << 10;
const MAX_HOSTS: usize = 16;
/// Chapter 2 sets it.
pub(crate) const HEARTBEAT: Duration = Duration::from_secs(30);
const TIMEOUT: Duration = Duration::from_secs(5);

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    state_dir: PathBuf,
    drop_copy: Keys,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct Keys {
    hosts: Vec<String>,
    user_id: i32,
    broker_id: String,
    password_env: Option<String>,
    password_file: Option<PathBuf>,
    heartbeat_ms: Option<u64>,
    timeout_ms: Option<u64>,
    resume: Option<bool>,
}

/// Where to connect, as whom, and where the day's messages are stored.
#[derive(Clone, Debug)]
pub struct Config {
    pub(crate) state_dir: PathBuf,
    pub(crate) hosts: Vec<String>,
    pub(crate) terms: Terms,
    /// Only a client needs it, so its complaint waits until then.
    pub(crate) password: Result<Source, Error>,
    pub(crate) resumes: bool,
}

impl Config {
    /// Reads a TOML file. Paths in it are relative to its folder.
    ///
    /// A missing password is no error until [`Client::open`](crate::Client::open).
    pub fn load(path: impl AsRef<Path>) -> Result<Config, Error> {
        let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
        let bytes = text::read(path, MAX_FILE_BYTES);
        let text = text::decode(&bytes.map_err(|why| Error::config(format_args!("{name} cannot be read: {why}")))?);
        let document = Document::parse(&name, &text)?;
        let File { state_dir, drop_copy: keys } = document.deserialize()?;
        let (at, folder) = (document.top().table("drop_copy"), path.parent().unwrap_or(Path::new("")));

        let duration = |key, given: Option<u64>, default| {
            given.map_or(Ok(default), |ms| at.within(key, ms, 10..=600_000).map(Duration::from_millis))
        };
        let letters_and_digits: (fn(u8) -> bool, _) = (|byte| byte.is_ascii_alphanumeric(), "A-Z and 0-9");
        let terms = Terms {
            user_id: at.within("user_id", keys.user_id, 1..=i32::MAX)?,
            broker_id: at.text("broker_id", keys.broker_id.to_ascii_uppercase(), 1..=5, letters_and_digits)?,
            heartbeat: duration("heartbeat_ms", keys.heartbeat_ms, HEARTBEAT)?,
            timeout: duration("timeout_ms", keys.timeout_ms, TIMEOUT)?,
        };
        let (values, variable) = ((keys.password_env, keys.password_file), |name: &str| std::env::var_os(name));
        let password = Source::from_keys("password", values, &at, folder, &variable, check_length)
            .and_then(|source| source.ok_or_else(|| at.error("password_env", "give this key or `password_file`")));
        let (hosts, resumes) = (check_hosts(keys.hosts, &at)?, keys.resume.unwrap_or(true));
        Ok(Config { state_dir: folder.join(state_dir), hosts, terms, password, resumes })
    }

    /// Uses this password, whatever the file says.
    #[must_use]
    pub fn with_password(self, password: Password) -> Config {
        Config { password: Ok(Source::Given(password)), ..self }
    }

    /// The folder that a [`Follower`](crate::Follower) reads.
    pub fn state_dir(&self) -> &Path {
        &self.state_dir
    }

    /// The password as it is now: a file is read afresh.
    pub(crate) fn read_password(&self) -> Result<Password, Error> {
        let (source, user) = (self.password.as_ref().map_err(Error::clone)?, self.terms.user_id);
        let password = source.require(user)?;
        check_length(&password).map(|()| password).map_err(|why| source.error(user, why))
    }
}

/// A longer one would be cut, and then refused.
fn check_length(password: &Password) -> Result<(), Error> {
    if password.as_bytes().len() > PASSWORD_BYTES {
        return Err(Error::config(format_args!(
            "the password is longer than the {PASSWORD_BYTES} characters that fit"
        )));
    }
    Ok(())
}

fn check_hosts(hosts: Vec<String>, at: &Place<'_>) -> Result<Vec<String>, Error> {
    at.count("hosts", hosts.len(), 1..=MAX_HOSTS)?;
    let is_name = |name: &str| !name.is_empty() && name.bytes().all(|byte| byte.is_ascii_graphic() && byte != b'/');
    let is_port = |port: &str| port.parse::<u16>().is_ok_and(|port| port != 0);
    match hosts.iter().find(|host| !host.rsplit_once(':').is_some_and(|(name, port)| is_name(name) && is_port(port))) {
        Some(host) => {
            Err(at.error("hosts", format_args!("\"{host}\" is not a host and a port, as in 127.0.0.1:19100")))
        }
        None => Ok(hosts),
    }
}
