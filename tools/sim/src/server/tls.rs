//! A certificate authority and a certificate, made afresh at each start. The authority's key is not kept.

use std::error::Error;
use std::net::SocketAddrV4;
use std::sync::Arc;

use rcgen::{BasicConstraints, CertificateParams, DnType, ExtendedKeyUsagePurpose, IsCa, Issuer, KeyPair};
use rustls::ServerConfig;
use rustls::pki_types::PrivatePkcs8KeyDer;

/// The server's TLS settings, and the authority's certificate as PEM.
pub(super) fn make(addresses: &[SocketAddrV4]) -> Result<(Arc<ServerConfig>, String), Box<dyn Error + Send + Sync>> {
    let mut authority = CertificateParams::default();
    authority.is_ca = IsCa::Ca(BasicConstraints::Constrained(0));
    authority.distinguished_name.push(DnType::CommonName, "Boltline simulator authority");
    let authority_key = KeyPair::generate()?;
    let ca_pem = authority.self_signed(&authority_key)?.pem();

    let mut names: Vec<_> =
        addresses.iter().map(|address| address.ip().to_string()).chain(["localhost".into()]).collect();
    names.dedup();
    let mut gateway = CertificateParams::new(names)?;
    gateway.distinguished_name.push(DnType::CommonName, "Boltline simulator gateway");
    gateway.extended_key_usages.push(ExtendedKeyUsagePurpose::ServerAuth);
    let key = KeyPair::generate()?;
    let certificate = gateway.signed_by(&key, &Issuer::new(authority, authority_key))?;

    #[allow(deprecated, reason = "rustls deprecates its ring provider for having no post-quantum key exchange")]
    let provider = rustls::crypto::ring::default_provider();
    let config = ServerConfig::builder_with_provider(Arc::new(provider))
        .with_protocol_versions(&[&rustls::version::TLS13])?
        .with_no_client_auth()
        .with_single_cert(vec![certificate.der().clone()], PrivatePkcs8KeyDer::from(key.serialize_der()).into())?;
    Ok((Arc::new(config), ca_pem))
}
