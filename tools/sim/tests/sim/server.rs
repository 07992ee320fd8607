//! The simulator over real sockets on loopback.

use std::fs;
use std::io::{ErrorKind, Read, Write};
use std::net::{SocketAddr, SocketAddrV4, TcpStream};
use std::os::unix::fs::PermissionsExt;
use std::sync::Arc;
use std::time::Duration;

use boltline_market::{Instruments, sample, today};
use boltline_sim::{Gateway, SessionSpec, Simulator};
use boltline_wire::msg::*;
use boltline_wire::{Interface, Message};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, ClientConnection, RootCertStore, StreamOwned};

use crate::desk::*;
use crate::requests::*;

struct Client<S> {
    stream: S,
    wire: Wire,
}

fn dial(simulator: &Simulator, gateway: Gateway, interface: Interface) -> Client<TcpStream> {
    let stream = TcpStream::connect(simulator.address(gateway)).unwrap();
    stream.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    Client { stream, wire: Wire::new(interface) }
}

impl<S: Read + Write> Client<S> {
    fn ask<M: Message>(&mut self, request: impl Message) -> Got<M> {
        self.stream.write_all(&self.wire.seal(request.as_bytes())).unwrap();
        self.next()
    }

    fn next<M: Message>(&mut self) -> Got<M> {
        let mut buffer = [0; 4_096];
        while self.wire.inbox.is_empty() {
            let len = self.stream.read(&mut buffer).unwrap();
            assert_ne!(len, 0, "the connection has ended");
            self.wire.take_in(&buffer[..len]);
        }
        Got::new(self.wire.inbox.pop_front().unwrap())
    }

    fn is_closed(&mut self) -> bool {
        self.stream.read(&mut [0]).unwrap() == 0
    }
}

fn assignment(simulator: &Simulator) -> Got<ConnectionGatewayResponseV24> {
    let mut roots = RootCertStore::empty();
    roots.add(CertificateDer::from_pem_slice(simulator.ca_pem().as_bytes()).unwrap()).unwrap();
    #[allow(deprecated, reason = "it finds the one provider that is built in")]
    let config = Arc::new(ClientConfig::builder().with_root_certificates(roots).with_no_client_auth());
    let tls = ClientConnection::new(config, simulator.connection_gateways()[0].ip().into()).unwrap();
    let Client { stream, wire } = dial(simulator, Gateway::PrimaryConnection, Interface::V2_4);
    let mut client = Client { stream: StreamOwned::new(tls, stream), wire };
    let assignment = client.ask(gateway_request(LF, Interface::V2_4));
    assert!(client.is_closed());
    assignment
}

fn logged_on(simulator: &Simulator, heartbeat_ms: u32) -> Client<TcpStream> {
    let assignment = assignment(simulator);
    assert_eq!(assignment.gateway_sub_id.raw(), u32::from(simulator.address(Gateway::Primary).port()));
    let mut client = dial(simulator, Gateway::Primary, Interface::V2_4);
    client.ask::<SessionRegistrationResponse>(registration(LF));
    client.wire.encrypt_with(&assignment);
    client.ask::<SessionLogonResponse>(SessionLogon {
        heart_bt_int: heartbeat_ms.into(),
        ..session_logon(LF, Interface::V2_4)
    });
    client
}

fn trading(simulator: &Simulator) -> Client<TcpStream> {
    let mut client = logged_on(simulator, 60_000);
    client.wire.trader = LF + 1;
    client.ask::<UserLogonResponse>(user_logon(LF + 1, SessionSpec::TRADER_PASSWORD));
    client
}

fn act(simulator: &Simulator, words: &str) {
    simulator.act(words.parse().unwrap()).unwrap();
}

#[test]
fn an_order_is_filled_over_tls_and_the_cipher_and_cancelled_on_disconnect() {
    let simulator = builder().start().unwrap();
    let mut client = trading(&simulator);
    client.ask::<NewOrderResponseLean>(short(1, BUY, 5, 990));
    act(&simulator, "outside 990001 sell 2 990");
    assert_eq!(client.next::<BookOrderExecution>().fills(), [(2, 990)]);
    drop(client);
    simulator.wait_until(|exchange| exchange.open_orders(LF).is_empty()).unwrap();
    simulator.inspect(|exchange| assert_eq!(exchange.violations(), []));
}

#[test]
fn keys_do_not_come_from_the_seed() {
    let [first, second] = [(); 2].map(|()| *assignment(&builder().start().unwrap()).security_key.raw());
    assert_ne!(first, second);
}

#[test]
fn without_tls_only_interface_2_3_is_served() {
    let simulator = builder().start().unwrap();
    dial(&simulator, Gateway::SecondaryConnection, Interface::V2_3)
        .ask::<ConnectionGatewayResponse>(gateway_request(LF, Interface::V2_3));
    let mut client = dial(&simulator, Gateway::SecondaryConnection, Interface::V2_4);
    assert_eq!(client.ask::<Reject>(gateway_request(LF, Interface::V2_4)).session_reject_reason.raw(), 7);
    assert!(client.is_closed());
}

#[test]
fn timers_run_while_no_bytes_move() {
    let simulator = builder().start().unwrap();
    let _silent = logged_on(&simulator, 100);
    simulator.wait_until(|exchange| exchange.counts(LF).heartbeat_timeouts == 1).unwrap();
}

#[test]
fn a_gateway_that_is_down_refuses_connections_and_comes_back_on_its_port() {
    let simulator = builder().start().unwrap();
    let mut client = trading(&simulator);
    act(&simulator, "gateway primary down");
    assert!(client.is_closed());
    assert_eq!(
        TcpStream::connect(simulator.address(Gateway::Primary)).unwrap_err().kind(),
        ErrorKind::ConnectionRefused
    );
    act(&simulator, "gateway primary up");
    trading(&simulator);
}

#[test]
fn what_waited_in_the_socket_is_read_on_resuming_and_a_hang_up_is_seen_meanwhile() {
    let simulator = builder().start().unwrap();
    let mut client = trading(&simulator);
    act(&simulator, "reading 10 off");
    client.stream.write_all(&client.wire.seal(zerocopy::IntoBytes::as_bytes(&short(1, BUY, 5, 990)))).unwrap();
    act(&simulator, "reading 10 on");
    client.next::<NewOrderResponseLean>();
    act(&simulator, "reading 10 off");
    drop(client);
    simulator.wait_until(|exchange| !exchange.is_logged_on(LF)).unwrap();
}

#[test]
fn dropping_the_simulator_closes_its_connections() {
    let simulator = builder().start().unwrap();
    let mut client = trading(&simulator);
    drop(simulator);
    assert!(client.is_closed());
}

#[test]
fn waiting_gives_up() {
    let simulator = builder().patience(Duration::from_millis(1)).start().unwrap();
    assert!(simulator.wait_until(|exchange| exchange.is_logged_on(LF)).is_err());
}

#[test]
fn a_port_in_use_is_named() {
    let first = builder().start().unwrap();
    let SocketAddr::V4(taken) = first.address(Gateway::Primary) else { panic!("gateways are IPv4") };
    let error = builder().address(Gateway::Secondary, taken).start().unwrap_err();
    assert!(error.to_string().starts_with(&format!("cannot listen on {taken}")));
    assert!(builder().address(Gateway::Primary, SocketAddrV4::new(0.into(), 0)).start().is_err());
}

#[test]
fn the_written_configuration_names_files_that_are_there() {
    let (simulator, folder) = (Simulator::builder().start().unwrap(), tempfile::tempdir().unwrap());
    simulator.write_config(folder.path()).unwrap();
    let config: toml::Table =
        fs::read_to_string(simulator.write_config(folder.path()).unwrap()).unwrap().parse().unwrap();
    let file = |name: &toml::Value| folder.path().join(name.as_str().unwrap());
    let masters: Vec<_> = config["instruments"].as_array().unwrap().iter().map(file).collect();
    assert_eq!(Instruments::load(&masters, today()).unwrap().len(), sample::instruments().len());
    let session = &config["session"][0];
    assert_eq!(fs::read_to_string(file(&session["tls_ca"])).unwrap(), simulator.ca_pem());
    assert_eq!(fs::read_to_string(file(&session["password_file"])).unwrap(), SessionSpec::PASSWORD);
    assert_eq!(fs::metadata(file(&session["trader_password_file"])).unwrap().permissions().mode() & 0o777, 0o600);
    assert_eq!(session["connection_gateways"][1].as_str(), Some(&*simulator.connection_gateways()[1].to_string()));
}

#[test]
fn extra_settings_are_laid_over_the_configuration() {
    let (simulator, folder) = (builder().start().unwrap(), tempfile::tempdir().unwrap());
    let written = |extra: &str| -> toml::Table {
        let path = simulator.write_config_with(folder.path(), &format!("instruments = []\n{extra}")).unwrap();
        fs::read_to_string(path).unwrap().parse().unwrap()
    };
    assert!(simulator.write_config(folder.path()).unwrap_err().to_string().contains("is in no master file"));
    let config = written("[risk]\nmax_order_qty = 5\n[session]\nheartbeat_ms = 200");
    assert_eq!((config["risk"]["max_order_qty"].as_integer(), config["risk"].as_table().unwrap().len()), (Some(5), 3));
    assert_eq!(config["session"][3]["heartbeat_ms"].as_integer(), Some(200));
    let config = written("[[session]]\n[[session]]\nname = 'two'");
    assert_eq!([0, 1].map(|index| config["session"][index]["name"].as_str()), [Some("s1"), Some("two")]);
}
