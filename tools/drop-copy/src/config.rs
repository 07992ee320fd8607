//! The configuration file.

use std::path::{Path, PathBuf};
use std::time::Duration;

use boltline_base::document::{self, Document};
use boltline_base::{Credential, Error, Password};
use serde::Deserialize;

use crate::session::Terms;
use crate::wire::PASSWORD_BYTES;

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
    password: Credential,
    pub(crate) resumes: bool,
}

impl Config {
    /// Reads a TOML file. Paths in it are relative to its folder.
    ///
    /// A missing password is no error until [`Client::open`](crate::Client::open).
    pub fn load(path: impl AsRef<Path>) -> Result<Config, Error> {
        let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
        let text = document::read(path)?;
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
        let password = Credential::new((keys.password_env, keys.password_file), &at, folder, PASSWORD_BYTES);
        let (hosts, resumes) = (at.hosts(keys.hosts)?, keys.resume.unwrap_or(true));
        Ok(Config { state_dir: folder.join(state_dir), hosts, terms, password, resumes })
    }

    /// Uses this password, whatever the file says.
    #[must_use]
    pub fn with_password(self, password: Password) -> Config {
        Config { password: self.password.given(password), ..self }
    }

    /// The folder that a [`Follower`](crate::Follower) reads.
    pub fn state_dir(&self) -> &Path {
        &self.state_dir
    }

    /// The password as it is now: a file is read afresh.
    pub(crate) fn read_password(&self) -> Result<Password, Error> {
        self.password.read(format_args!("user {}", self.terms.user_id))
    }
}
