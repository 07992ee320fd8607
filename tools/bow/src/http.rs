//! One POST, verified, timed and capped. Nothing here is ever tried twice.

use std::io;
use std::path::Path;
use std::sync::Arc;

use boltline_base::{Error, text};
use rustls::crypto::CryptoProvider;
use ureq::tls::{PemItem, RootCerts, TlsConfig};
use ureq::{Agent, Timeout};
use zeroize::Zeroizing;

use crate::config::Config;
use crate::reply::CallError;
use crate::session::Session;

const MAX_AUTHORITY_BYTES: usize = 1 << 20;

pub(crate) fn crypto() -> Arc<CryptoProvider> {
    #[allow(deprecated, reason = "rustls deprecates its ring provider for having no post-quantum key exchange")]
    Arc::new(rustls::crypto::ring::default_provider())
}

pub(crate) fn agent(config: &Config) -> Result<Agent, Error> {
    let roots = config.tls_ca.as_deref().map_or(Ok(RootCerts::WebPki), authorities)?;
    let agent = Agent::config_builder()
        .tls_config(TlsConfig::builder().root_certs(roots).unversioned_rustls_crypto_provider(crypto()).build())
        .timeout_global(Some(config.timeout))
        .http_status_as_error(false)
        // The session key goes to the configured server and nowhere else.
        .proxy(None)
        .max_redirects(0)
        // A kept connection that the server has just closed would leave an order in doubt.
        .max_idle_connections(0)
        .user_agent(concat!("boltline/", env!("CARGO_PKG_VERSION")));
    Ok(agent.build().new_agent())
}

fn authorities(path: &Path) -> Result<RootCerts, Error> {
    let refuse = |why: &dyn std::fmt::Display| Error::config(format_args!("`tls_ca`: {}: {why}", path.display()));
    let pem = text::decode(&text::read(path, MAX_AUTHORITY_BYTES).map_err(|why| refuse(&why))?);
    let mut certificates = Vec::new();
    for item in ureq::tls::parse_pem(pem.as_bytes()) {
        if let PemItem::Certificate(certificate) = item.map_err(|why| refuse(&why))? {
            certificates.push(certificate);
        }
    }
    if certificates.is_empty() {
        return Err(refuse(&"it holds no PEM certificate"));
    }
    Ok(RootCerts::new_with_certs(&certificates))
}

/// The body of the reply. The session's cookies are sent, and updated.
pub(crate) fn post(
    agent: &Agent,
    config: &Config,
    session: &mut Session,
    servlet: &str,
    body: &str,
) -> Result<Zeroizing<String>, CallError> {
    let url = format!("{}/{servlet}", config.url);
    let mut request = agent.post(&url).content_type("application/x-www-form-urlencoded");
    if !session.cookies.is_empty() {
        request = request.header("Cookie", session.cookies.join("; "));
    }
    let mut response = request.send(body).map_err(|why| failure(&url, config, &why))?;
    if response.status() != 200 {
        return Err(CallError::Lost(Error::runtime(format_args!("{url} answered {}", response.status()))));
    }
    for header in response.headers().get_all("Set-Cookie").iter().filter_map(|header| header.to_str().ok()) {
        session.set_cookie(header);
    }
    let bytes = response.body_mut().with_config().limit(config.max_reply_bytes + 1).read_to_vec();
    let bytes = Zeroizing::new(bytes.map_err(|why| failure(&url, config, &why))?);
    if bytes.len() as u64 > config.max_reply_bytes {
        return Err(failure(&url, config, &ureq::Error::BodyExceedsLimit(config.max_reply_bytes)));
    }
    Ok(text::decode(&bytes))
}

/// Only a failure that must have come before the request counts as "not sent".
fn failure(url: &str, config: &Config, why: &ureq::Error) -> CallError {
    let tls = match why {
        ureq::Error::Rustls(tls) => Some(tls),
        ureq::Error::Io(why) => why.get_ref().and_then(|inner| inner.downcast_ref()),
        _ => None,
    };
    let not_sent = |why: &dyn std::fmt::Display| {
        CallError::NotSent(Error::runtime(format_args!("{url}: nothing was sent: {why}")))
    };
    let lost = |why: &dyn std::fmt::Display| CallError::Lost(Error::runtime(format_args!("{url}: {why}")));
    match (why, tls) {
        (_, Some(tls @ rustls::Error::InvalidCertificate(_))) => {
            not_sent(&format_args!("{tls}; check `url` and `tls_ca`"))
        }
        (ureq::Error::Io(why), _) if why.kind() == io::ErrorKind::ConnectionRefused => not_sent(why),
        (ureq::Error::HostNotFound | ureq::Error::Timeout(Timeout::Resolve | Timeout::Connect), _) => not_sent(why),
        (ureq::Error::Timeout(_), _) => lost(&format_args!("no reply came in {} ms", config.timeout.as_millis())),
        (ureq::Error::BodyExceedsLimit(_), _) => {
            lost(&format_args!("the reply is larger than `max_reply_bytes`, which is {}", config.max_reply_bytes))
        }
        _ => lost(why),
    }
}
