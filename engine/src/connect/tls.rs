//! TLS 1.3 to a connection gateway. There is no way to skip verification.

use std::sync::Arc;

use boltline_base::Error;
use ring::digest::{SHA256, digest};
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{Resumption, WebPkiServerVerifier};
use rustls::crypto::{
    CryptoProvider, WebPkiSupportedAlgorithms, verify_tls12_signature, verify_tls13_signature_with_raw_key,
};
use rustls::pki_types::{CertificateDer, ServerName, SubjectPublicKeyInfoDer, UnixTime};
use rustls::{CertificateError, ClientConfig, DigitallySignedStruct, OtherError, SignatureScheme};

use crate::config::Tls;

#[allow(deprecated, reason = "rustls deprecates its ring provider for having no post-quantum key exchange")]
pub(super) fn provider() -> Arc<CryptoProvider> {
    Arc::new(rustls::crypto::ring::default_provider())
}

pub(super) fn client_config(tls: &Tls) -> Result<Arc<ClientConfig>, Error> {
    let provider = provider();
    let chain = |roots| WebPkiServerVerifier::builder_with_provider(Arc::new(roots), provider.clone()).build();
    let trust = match (tls.read_roots()?.map(chain).transpose().map_err(Error::config)?, tls.pin) {
        (None, None) => return Err(Error::config("interface 2.4 needs `tls_ca` or `tls_pin_sha256`")),
        (chain, pin) => Trust { chain, pin, algorithms: provider.signature_verification_algorithms },
    };
    let builder = ClientConfig::builder_with_provider(provider).with_protocol_versions(&[&rustls::version::TLS13]);
    let mut config = (builder.map_err(Error::runtime)?.dangerous())
        .with_custom_certificate_verifier(Arc::new(trust))
        .with_no_client_auth();
    // A resumed session would skip the certificate.
    config.resumption = Resumption::disabled();
    Ok(Arc::new(config))
}

/// Why we refused the peer's certificate, if that is what `error` is.
pub(super) fn refusal(error: &std::io::Error) -> Option<String> {
    match error.get_ref()?.downcast_ref()? {
        rustls::Error::InvalidCertificate(CertificateError::Other(other)) => Some(other.0.to_string()),
        rustls::Error::InvalidCertificate(why) => Some(format!("{why}; check `tls_ca` and `tls_server_name`")),
        rustls::Error::NoCertificatesPresented => Some("it showed none".to_owned()),
        _ => None,
    }
}

/// The key in a certificate of any X.509 version. This makes no judgement of the certificate.
fn public_key(certificate: &CertificateDer<'_>) -> Result<SubjectPublicKeyInfoDer<'static>, CertificateError> {
    const VERSION_2: [u8; 5] = [0xa0, 3, 2, 1, 1];
    /// The version follows two DER headers, each of at most 5 bytes.
    const LAST_OFFSET: usize = 10;
    // webpki reads versions 1 and 3 as trust anchors. Version 2 is version 3 without extensions, so it is relabelled.
    let mut bytes = certificate.to_vec();
    if let Some(start) = bytes.windows(VERSION_2.len()).take(LAST_OFFSET + 1).position(|field| field == VERSION_2) {
        bytes[start + VERSION_2.len() - 1] += 1;
    }
    let certificate = CertificateDer::from(bytes);
    let anchor = webpki::anchor_from_trusted_cert(&certificate).map_err(|_| CertificateError::BadEncoding)?;
    Ok(webpki::spki_for_anchor(&anchor))
}

#[derive(Debug, thiserror::Error)]
#[error("its SHA-256 is {0}, which is not `tls_pin_sha256`")]
struct NotThePinnedOne(String);

/// The usual checks against a CA, a pinned certificate, or both.
#[derive(Debug)]
struct Trust {
    chain: Option<Arc<WebPkiServerVerifier>>,
    pin: Option<[u8; 32]>,
    algorithms: WebPkiSupportedAlgorithms,
}

impl ServerCertVerifier for Trust {
    fn verify_server_cert(
        &self,
        end_entity: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        server_name: &ServerName<'_>,
        ocsp_response: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, rustls::Error> {
        let shown = digest(&SHA256, end_entity);
        if self.pin.is_some_and(|pin| pin != shown.as_ref()) {
            let hex = shown.as_ref().iter().map(|byte| format!("{byte:02x}")).collect();
            return Err(CertificateError::Other(OtherError(Arc::new(NotThePinnedOne(hex)))).into());
        }
        match &self.chain {
            Some(chain) => chain.verify_server_cert(end_entity, intermediates, server_name, ocsp_response, now),
            None => Ok(ServerCertVerified::assertion()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls12_signature(message, certificate, signature, &self.algorithms)
    }

    // This is what proves that the peer holds the pinned certificate's key, and not just a copy of the certificate.
    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, rustls::Error> {
        verify_tls13_signature_with_raw_key(message, &public_key(certificate)?, signature, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
