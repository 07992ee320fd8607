use std::net::SocketAddr;
use std::sync::Arc;

use boltline_base::ErrorKind;
use boltline_wire::cipher::Keystream;
use rcgen::{BasicConstraints, CertificateParams, CertifiedIssuer, IsCa, KeyPair, PublicKeyData};
use ring::digest::{SHA256, digest};
use rustls::ServerConfig;
use rustls::pki_types::{CertificateDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};

use super::mock::*;
use crate::connect::{Cause, Connector, Request, tls};
use crate::state::StateDir;

const CA: &str = "tls_ca = \"ca.pem\"";

/// A gateway's certificate, and the CA that signed it.
struct Identity {
    ca_pem: String,
    certificate: CertificateDer<'static>,
    key: KeyPair,
}

impl Identity {
    fn new(name: &str) -> Identity {
        let mut ca = CertificateParams::default();
        ca.is_ca = IsCa::Ca(BasicConstraints::Unconstrained);
        let ca = CertifiedIssuer::self_signed(ca, KeyPair::generate().unwrap()).unwrap();
        let key = KeyPair::generate().unwrap();
        let certificate = CertificateParams::new([name.to_owned()]).unwrap().signed_by(&key, &ca).unwrap();
        Identity { ca_pem: ca.pem(), certificate: certificate.into(), key }
    }

    /// A certificate of X.509 version 1, 2 or 3, with no extensions. Only the key in it is real.
    fn of_version(version: u8) -> Identity {
        let sequence = |parts: &[&[u8]]| {
            let body = parts.concat();
            let len = u8::try_from(body.len()).unwrap();
            [if len < 128 { &[0x30][..] } else { &[0x30, 0x81] }, &[len], &body].concat()
        };
        let (key, empty) = (KeyPair::generate().unwrap(), sequence(&[]));
        let version = if version == 1 { vec![] } else { vec![0xa0, 3, 2, 1, version - 1] };
        let (serial, signature) = ([2, 1, 1], [3, 1, 0]);
        let signed = sequence(&[&version, &serial, &empty, &empty, &empty, &empty, &key.subject_public_key_info()]);
        Identity { ca_pem: String::new(), certificate: sequence(&[&signed, &empty, &signature]).into(), key }
    }

    /// As OpenSSL prints it.
    fn pin(&self) -> String {
        let sum = digest(&SHA256, &self.certificate);
        format!(
            "tls_pin_sha256 = \"{}\"",
            sum.as_ref().iter().map(|b| format!("{b:02X}")).collect::<Vec<_>>().join(":")
        )
    }

    fn serve(&self) -> Mock {
        let key = PrivateKeyDer::Pkcs8(self.key.serialize_der().into());
        let key = tls::provider().key_provider.load_private_key(key).unwrap();
        let resolver = SingleCertAndKey::from(CertifiedKey::new(vec![self.certificate.clone()], key));
        let builder = ServerConfig::builder_with_provider(tls::provider()).with_safe_default_protocol_versions();
        let config = builder.unwrap().with_no_client_auth().with_cert_resolver(Arc::new(resolver));
        let gateway = Port::open();
        Mock::start(Some(config), move |_, out| out.write_all(&bytes(&offer_with_key(&gateway))))
    }
}

fn desk(gateways: &[SocketAddr], keys: &str, ca_of: &Identity) -> Desk {
    let desk = Desk::new(gateways, &[("interface = \"2.3\"", keys)]);
    desk.write("ca.pem", &ca_of.ca_pem);
    desk
}

#[test]
fn a_trusted_gateway_gives_the_keys_of_both_directions() {
    let identity = Identity::new("127.0.0.1");
    let mock = identity.serve();
    let assignment = desk(&[mock.address], CA, &identity).start().connects();
    assert!(assignment.lf);
    assert_eq!(mock.requests()[0].default_cstm_appl_ver_id.as_bytes(), b"2.4");
    let (outbound, inbound) = assignment.keys.unwrap();
    let [outbound, inbound, expected] = [outbound, inbound, Keystream::new(&KEY, &IV)].map(|mut stream| {
        let mut start = [0; 32];
        stream.apply(&mut start);
        start
    });
    assert_eq!([outbound, inbound], [expected; 2]);
}

#[test]
fn the_password_is_sent_only_if_every_configured_check_holds() {
    let (ours, other) = (Identity::new("gateway.test"), Identity::new("gateway.test"));
    let named = format!("{CA}\ntls_server_name = \"gateway.test\"");
    for (keys, ca_of, refusal) in [
        (named.clone(), &ours, None),
        (ours.pin(), &other, None),
        (format!("{named}\n{}", ours.pin()), &ours, None),
        (CA.to_owned(), &ours, Some("not valid for name")),
        (named.clone(), &other, Some("check `tls_ca`")),
        (other.pin(), &ours, Some("not `tls_pin_sha256`")),
        (format!("{named}\n{}", other.pin()), &ours, Some("not `tls_pin_sha256`")),
        (format!("{named}\n{}", ours.pin()), &other, Some("check `tls_ca`")),
    ] {
        let mock = ours.serve();
        let failure =
            desk(&[mock.address], &keys, ca_of).start().ask(Request::Connect { prefer_secondary: false }).err();
        assert_eq!(failure.as_ref().map(|failure| failure.cause), refusal.map(|_| Cause::Certificate), "{keys}");
        assert!(failure.iter().zip(refusal).all(|(failure, why)| failure.text.contains(why)), "{failure:?}");
        assert_eq!(mock.requests().len(), usize::from(refusal.is_none()));
    }
}

#[test]
fn the_pinned_certificate_without_its_key_gets_no_password() {
    let copy = Identity { key: KeyPair::generate().unwrap(), ..Identity::new("127.0.0.1") };
    let mock = copy.serve();
    assert_eq!(desk(&[mock.address], &copy.pin(), &copy).start().fails().cause, Cause::Certificate);
    assert!(mock.requests().is_empty());
}

#[test]
fn a_pinned_certificate_of_any_version_passes_but_only_with_its_key() {
    for version in 1..=3 {
        let identity = Identity::of_version(version);
        let mock = identity.serve();
        desk(&[mock.address], &identity.pin(), &identity).start().connects();
        assert_eq!(mock.requests().len(), 1, "version {version}");

        let copy = Identity { key: KeyPair::generate().unwrap(), ..identity };
        let mock = copy.serve();
        assert_eq!(desk(&[mock.address], &copy.pin(), &copy).start().fails().cause, Cause::Certificate);
        assert!(mock.requests().is_empty(), "version {version}");
    }
}

#[test]
fn the_certificate_is_the_cause_only_if_every_gateway_reached_was_refused_for_it() {
    let (ours, other) = (Identity::new("127.0.0.1"), Identity::new("127.0.0.1"));
    let (trusted, untrusted, closed) = (ours.serve(), other.serve(), Port::closed());
    let without_tls = Mock::answering(reject(5, "what is this"));
    for (second, expected) in [
        (trusted.address, None),
        (untrusted.address, Some(true)),
        (closed.address(), Some(true)),
        (without_tls.address, Some(false)),
    ] {
        let desk = desk(&[untrusted.address, second], CA, &ours);
        let failure = desk.start().ask(Request::Connect { prefer_secondary: false }).err();
        assert_eq!(failure.map(|failure| failure.cause == Cause::Certificate), expected);
    }
    assert!(untrusted.requests().is_empty());
}

#[test]
fn a_renewed_ca_file_takes_effect_but_a_spoilt_one_stops_only_a_start() {
    let (ours, other) = (Identity::new("127.0.0.1"), Identity::new("127.0.0.1"));
    let mock = ours.serve();
    let desk = desk(&[mock.address], CA, &other);
    let running = desk.start();
    assert_eq!(running.fails().cause, Cause::Certificate);
    for content in [&ours.ca_pem, ""] {
        desk.write("ca.pem", content);
        running.connects();
    }
    let state = Arc::new(StateDir::lock(desk.config.state_dir()).unwrap());
    assert_eq!(Connector::spawn(&desk.config, 0, state, || (), || ()).err().unwrap().kind(), ErrorKind::Config);
}
