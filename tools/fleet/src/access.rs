//! Where the servers are, how they prove who they are, and how we do.

use std::net::IpAddr;
use std::path::{Path, PathBuf};

use async_nats::{ConnectOptions, ServerAddr};
use boltline_base::document::Place;
use boltline_base::{Error, text};
use serde::Deserialize;

const MAX_SECRET_BYTES: usize = 64 << 10;

/// The table `[nats]`.
#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct NatsKeys {
    servers: Vec<String>,
    tls: Option<bool>,
    tls_ca: Option<PathBuf>,
    tls_cert: Option<PathBuf>,
    tls_key: Option<PathBuf>,
    user: Option<String>,
    password_env: Option<String>,
    password_file: Option<PathBuf>,
    token_env: Option<String>,
    token_file: Option<PathBuf>,
    nkey_file: Option<PathBuf>,
    credentials_file: Option<PathBuf>,
}

/// It holds no secret, only where to find one. Each connection reads that afresh, so it can be changed under an agent.
#[derive(Clone, Debug)]
pub(crate) struct Access {
    pub servers: Vec<ServerAddr>,
    pub has_tls: bool,
    ca: Option<PathBuf>,
    certificate_and_key: Option<(PathBuf, PathBuf)>,
    login: Option<Login>,
}

#[derive(Clone, Debug)]
struct Login {
    /// The key of `[nats]` that gave it.
    key: &'static str,
    kind: Kind,
    secret: Secret,
}

#[derive(Clone, Debug)]
enum Kind {
    Password { user: String },
    Token,
    Nkey,
    Credentials,
}

#[derive(Clone, Debug)]
enum Secret {
    Variable(String),
    File(PathBuf),
}

impl Access {
    pub fn from_keys(keys: NatsKeys, at: &Place<'_>, folder: &Path) -> Result<Self, Error> {
        at.count("servers", keys.servers.len(), 1..=16)?;
        let servers = keys.servers.iter().map(|text| server(text).map_err(|why| at.error("servers", why)));
        let servers = servers.collect::<Result<Vec<_>, _>>()?;

        let pem = |key, file: Option<PathBuf>| {
            let check = |path: PathBuf| match text::read(&path, 4 << 20) {
                Ok(_) => Ok(path),
                Err(why) => Err(at.error(key, format_args!("{}: {why}", path.display()))),
            };
            file.map(|file| check(folder.join(file))).transpose()
        };
        let ca = pem("tls_ca", keys.tls_ca)?;
        let certificate_and_key = match (pem("tls_cert", keys.tls_cert)?, pem("tls_key", keys.tls_key)?) {
            (Some(_), None) => return Err(at.error("tls_cert", "it goes with `tls_key`")),
            (None, Some(_)) => return Err(at.error("tls_key", "it goes with `tls_cert`")),
            (certificate, key) => certificate.zip(key),
        };
        let asks_for_tls =
            ca.is_some() || certificate_and_key.is_some() || servers.iter().any(|server| server.scheme() == "tls");
        if asks_for_tls && keys.tls == Some(false) {
            return Err(at.error("tls", "it is false, but a certificate or a tls:// server asks for TLS"));
        }
        let has_tls = keys.tls.unwrap_or(asks_for_tls || !servers.iter().all(is_loopback));

        if keys.user.is_some() != (keys.password_env.is_some() || keys.password_file.is_some()) {
            return Err(at.error("user", "it goes with `password_env` or `password_file`"));
        }
        let password = Kind::Password { user: keys.user.unwrap_or_default() };
        let in_file = |file: Option<PathBuf>| file.map(|file| Secret::File(folder.join(file)));
        let logins = [
            ("password_env", password.clone(), keys.password_env.map(Secret::Variable)),
            ("password_file", password, in_file(keys.password_file)),
            ("token_env", Kind::Token, keys.token_env.map(Secret::Variable)),
            ("token_file", Kind::Token, in_file(keys.token_file)),
            ("nkey_file", Kind::Nkey, in_file(keys.nkey_file)),
            ("credentials_file", Kind::Credentials, in_file(keys.credentials_file)),
        ];
        let mut logins =
            logins.into_iter().filter_map(|(key, kind, secret)| Some(Login { key, kind, secret: secret? }));
        let login = logins.next();
        if let Some(second) = logins.next() {
            return Err(at.error(second.key, "give only one kind of credentials"));
        }
        if let Some(login) = &login {
            login.options().map_err(|why| at.error(login.key, why))?;
        }
        Ok(Self { servers, has_tls, ca, certificate_and_key, login })
    }

    pub fn options(&self) -> Result<ConnectOptions, Error> {
        let mut options = match &self.login {
            Some(login) => login.options().map_err(|why| Error::config(format_args!("`nats.{}`: {why}", login.key)))?,
            None => ConnectOptions::new(),
        };
        if let Some(ca) = self.ca.clone() {
            options = options.add_root_certificates(ca);
        }
        if let Some((certificate, key)) = self.certificate_and_key.clone() {
            options = options.add_client_certificate(certificate, key);
        }
        // Credentials go only to the servers that the configuration names.
        Ok(options.require_tls(self.has_tls).ignore_discovered_servers())
    }

    pub fn addresses(&self) -> String {
        let addresses: Vec<String> = self.servers.iter().map(|it| format!("{}:{}", it.host(), it.port())).collect();
        addresses.join(", ")
    }
}

impl Login {
    /// A complaint never gives the name of the variable or the file, which may be the secret, written in its place.
    fn options(&self) -> Result<ConnectOptions, String> {
        let content = match &self.secret {
            Secret::Variable(name) => std::env::var(name)
                .map_err(|_| "no such environment variable is set; this key takes a variable's name")?
                .into(),
            Secret::File(path) => text::decode(
                &text::read(path, MAX_SECRET_BYTES).map_err(|why| format!("the file cannot be read: {why}"))?,
            ),
        };
        let (options, secret) = (ConnectOptions::new(), content.trim());
        match &self.kind {
            _ if secret.is_empty() => Err("it is empty".to_owned()),
            Kind::Password { user } => Ok(options.user_and_password(user.clone(), secret.to_owned())),
            Kind::Token => Ok(options.token(secret.to_owned())),
            Kind::Nkey => Ok(options.nkey(secret.to_owned())),
            // Its parser wants the last line ended.
            Kind::Credentials => options
                .credentials(&zeroize::Zeroizing::new([secret, "\n"].concat()))
                .map_err(|_| "the file has no JWT and seed, as `nsc` writes them".to_owned()),
        }
    }
}

fn server(text: &str) -> Result<ServerAddr, &'static str> {
    if text.contains('@') {
        return Err("an address takes no user or password: use `user` and `password_file`");
    }
    let address = text.parse().ok().filter(|it: &ServerAddr| ["nats", "tls"].contains(&it.scheme()));
    let has_host = |address: &ServerAddr| address.clone().into_inner().has_host();
    address.filter(has_host).ok_or("each must be HOST:PORT, nats://HOST:PORT or tls://HOST:PORT")
}

fn is_loopback(server: &ServerAddr) -> bool {
    let host = server.host().trim_matches(['[', ']']);
    host == "localhost" || host.parse().is_ok_and(|address: IpAddr| address.is_loopback())
}
