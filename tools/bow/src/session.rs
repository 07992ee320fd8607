//! What a login leaves behind, in a file that only its owner can read.

use boltline_base::Error;
use boltline_base::record::{Record, create_folder};
use zeroize::Zeroizing;

use crate::config::Config;

const MAX_COOKIES: usize = 16;
const MAX_COOKIE_BYTES: usize = 2048;

#[derive(Clone, Default, PartialEq)]
pub(crate) struct Session {
    /// 0 before a login.
    pub(crate) user_id: i64,
    pub(crate) default_watch: i64,
    /// Empty until the second factor has been given.
    pub(crate) key: Zeroizing<String>,
    /// Each is `name=value`. They all come from one server, and go back only to it.
    pub(crate) cookies: Zeroizing<Vec<String>>,
}

impl Session {
    /// A session of another server or user counts as none, so that its key is never sent elsewhere.
    pub(crate) fn load(config: &Config) -> Result<Session, Error> {
        let parse = |body: &str| {
            let Some(rest) = body.strip_prefix(&owner(config)) else { return Some(Session::default()) };
            let mut lines = rest.lines();
            let mut value = |name: &str| lines.next()?.strip_prefix(name);
            Some(Session {
                user_id: value("user ")?.parse().ok()?,
                default_watch: value("watch ")?.parse().ok()?,
                key: value("key ")?.to_owned().into(),
                cookies: std::iter::from_fn(|| value("cookie ").map(str::to_owned)).collect::<Vec<_>>().into(),
            })
        };
        Ok(record(config).read(parse)?.unwrap_or_default())
    }

    pub(crate) fn save(&self, config: &Config) -> Result<(), Error> {
        if self.user_id == 0 {
            return record(config).remove().map(drop);
        }
        let mut body = Zeroizing::new(owner(config));
        body.push_str(&format!("user {}\nwatch {}\n", self.user_id, self.default_watch));
        body.extend(["key ", &self.key, "\n"]);
        body.extend(self.cookies.iter().flat_map(|cookie| ["cookie ", cookie, "\n"]));
        create_folder(&config.state_dir)?;
        record(config).write(&body)
    }

    /// Takes the value of a `Set-Cookie` header.
    pub(crate) fn set_cookie(&mut self, header: &str) {
        let cookie = header.split(';').next().unwrap_or_default().trim();
        let Some((name, value)) = cookie.split_once('=') else { return };
        self.cookies.retain(|known| known.split('=').next() != Some(name));
        if !value.is_empty() && cookie.len() <= MAX_COOKIE_BYTES && self.cookies.len() < MAX_COOKIES {
            self.cookies.push(cookie.to_owned());
        }
    }
}

fn owner(config: &Config) -> String {
    format!("url {}\nlogin {}\n", config.url, config.login_id)
}

fn record(config: &Config) -> Record {
    Record { path: config.state_dir.join("bow-session"), kind: "bow-session", remedy: "delete it and log in again" }
}
