//! What makes a connection gateway's certificate acceptable.

use std::path::{Path, PathBuf};

use boltline_base::document::Place;
use boltline_base::{Error, text};
use boltline_wire::Interface;
use rustls::RootCertStore;
use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, ServerName};

const MAX_CA_BYTES: usize = 1 << 20;

/// At least one of `ca` and `pin` is set, and all that are set must hold.
#[derive(Clone, Debug)]
pub(crate) struct Tls {
    pub ca: Option<PathBuf>,
    /// The name that the certificate must carry, if not the gateway's host.
    pub server_name: Option<ServerName<'static>>,
    /// The SHA-256 of the gateway's certificate, in DER.
    pub pin: Option<[u8; 32]>,
}

impl Tls {
    /// Reads the CA file, which is PEM or a single DER certificate.
    pub fn read_roots(&self) -> Result<Option<RootCertStore>, Error> {
        let read = |path| roots(path).map_err(|why| Error::config(format_args!("`tls_ca` {}: {why}", path.display())));
        self.ca.as_deref().map(read).transpose()
    }
}

fn roots(path: &Path) -> Result<RootCertStore, Box<dyn std::error::Error>> {
    let bytes = text::read(path, MAX_CA_BYTES)?;
    let mut roots = RootCertStore::empty();
    if roots.add(CertificateDer::from_slice(&bytes)).is_err() {
        for certificate in CertificateDer::pem_slice_iter(text::decode(&bytes).as_bytes()) {
            roots.add(certificate?)?;
        }
    }
    if roots.is_empty() {
        return Err("it holds no certificate".into());
    }
    Ok(roots)
}

/// The host of a well-formed `host:port`.
pub(crate) fn host_of(address: &str) -> Option<ServerName<'static>> {
    if let Ok(socket) = address.parse::<std::net::SocketAddr>() {
        return (socket.port() != 0).then(|| socket.ip().into());
    }
    let (host, port) = address.rsplit_once(':')?;
    port.parse::<std::num::NonZeroU16>().ok()?;
    ServerName::try_from(host.to_owned()).ok().filter(|name| matches!(name, ServerName::DnsName(_)))
}

/// The values of `tls_ca`, `tls_server_name` and `tls_pin_sha256`.
pub(super) struct Keys {
    pub ca: Option<PathBuf>,
    pub server_name: Option<String>,
    pub pin: Option<String>,
}

impl Keys {
    pub fn resolve(self, interface: Interface, at: &Place<'_>, base_dir: &Path) -> Result<Option<Tls>, Error> {
        let verifies = self.ca.is_some() || self.pin.is_some();
        if interface == Interface::V2_3 {
            if verifies || self.server_name.is_some() {
                let why = "2.3 has no TLS: remove `tls_ca`, `tls_server_name` and `tls_pin_sha256`, or use \"2.4\"";
                return Err(at.error("interface", why));
            }
            return Ok(None);
        }
        if !verifies {
            return Err(at.error("", "missing key `tls_ca` or `tls_pin_sha256`, which interface 2.4 needs"));
        }
        let server_name = self.server_name.map(ServerName::try_from).transpose();
        let not_a_pin = || at.error("tls_pin_sha256", "must be 64 hexadecimal digits, with or without colons");
        Ok(Some(Tls {
            ca: self.ca.map(|path| base_dir.join(path)),
            server_name: server_name.map_err(|_| at.error("tls_server_name", "must be a DNS name or an IP address"))?,
            pin: self.pin.map(|text| parse_pin(&text).ok_or_else(not_a_pin)).transpose()?,
        }))
    }
}

fn parse_pin(text: &str) -> Option<[u8; 32]> {
    let digits: Vec<u32> = text.chars().filter(|&c| c != ':').map(|c| c.to_digit(16)).collect::<Option<_>>()?;
    let digits: [u32; 64] = digits.try_into().ok()?;
    Some(std::array::from_fn(|index| (digits[2 * index] << 4 | digits[2 * index + 1]) as u8))
}
