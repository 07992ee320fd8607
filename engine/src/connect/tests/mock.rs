//! Small connection gateways on loopback, and a desk that connects to them.

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener, TcpStream};
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use boltline_wire::msg::{ConnectionGatewayRequest, ConnectionGatewayResponse, ConnectionGatewayResponseV24, Reject};
use boltline_wire::{Message, Secret};
use crossbeam_channel::Receiver;
use rustls::{ServerConfig, ServerConnection};
use socket2::{Domain, Socket, Type};
use tempfile::TempDir;

use crate::config::Config;
use crate::config::tests::edited;
use crate::connect::{Assignment, Connector, Failure, Reply, Request};
use crate::state::StateDir;

pub const KEY: [u8; 32] = [7; 32];
pub const IV: [u8; 16] = [9; 16];
/// Reached only by a test that has failed.
pub const PATIENCE: Duration = Duration::from_secs(60);

/// A loopback port of our own, which refuses connections until it listens.
pub struct Port(Socket);

impl Port {
    pub fn closed() -> Port {
        let socket = Socket::new(Domain::IPV4, Type::STREAM, None).unwrap();
        socket.bind(&SocketAddr::from((Ipv4Addr::LOCALHOST, 0)).into()).unwrap();
        Port(socket)
    }

    pub fn open() -> Port {
        let port = Port::closed();
        port.0.listen(16).unwrap();
        port
    }

    pub fn address(&self) -> SocketAddr {
        self.0.local_addr().unwrap().as_socket().unwrap()
    }
}

pub fn bytes<M: Message>(message: &M) -> Vec<u8> {
    let mut out = Vec::new();
    boltline_wire::write(&mut out, message).finish();
    out
}

/// A 10021 of the simulation environment, for an HF session.
pub fn offer(primary: &Port, secondary: Option<&Port>) -> ConnectionGatewayResponse {
    let loopback = u32::from_le_bytes([1, 0, 0, 127]);
    ConnectionGatewayResponse {
        gateway_id: loopback.into(),
        gateway_sub_id: u32::from(primary.address().port()).into(),
        secondary_gateway_id: secondary.map(|_| loopback).into(),
        secondary_gateway_sub_id: secondary.map(|port| u32::from(port.address().port())).into(),
        session_mode: 1.into(),
        trad_ses_mode: 2.into(),
        ..ConnectionGatewayResponse::EMPTY
    }
}

/// A 10022 of the simulation environment, for an LF session.
pub fn offer_with_key(gateway: &Port) -> ConnectionGatewayResponseV24 {
    let plain = offer(gateway, None);
    ConnectionGatewayResponseV24 {
        gateway_id: plain.gateway_id,
        gateway_sub_id: plain.gateway_sub_id,
        session_mode: 2.into(),
        trad_ses_mode: plain.trad_ses_mode,
        security_key: Secret::new(&KEY),
        initialization_vector: Secret::new(&IV),
        ..ConnectionGatewayResponseV24::EMPTY
    }
}

pub fn reject(reason: u32, text: &str) -> Vec<u8> {
    let mut out = Vec::new();
    let fixed = Reject { session_reject_reason: reason.into(), ..Reject::EMPTY };
    boltline_wire::write(&mut out, &fixed).text(text.as_bytes()).finish();
    out
}

trait Stream: Read + Write {}
impl<T: Read + Write> Stream for T {}

/// A connection gateway. It reads each 10020, keeps it, and lets a script answer.
pub struct Mock {
    pub address: SocketAddr,
    requests: Arc<Mutex<Vec<ConnectionGatewayRequest>>>,
    stop: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl Mock {
    pub fn answering(answer: Vec<u8>) -> Mock {
        Mock::start(None, move |_, out| out.write_all(&answer))
    }

    pub fn start(
        tls: Option<ServerConfig>,
        script: impl Fn(&[u8], &mut dyn Write) -> io::Result<()> + Send + 'static,
    ) -> Mock {
        let listener = TcpListener::bind((Ipv4Addr::LOCALHOST, 0)).unwrap();
        let address = listener.local_addr().unwrap();
        let (requests, stop) = (Arc::new(Mutex::new(Vec::new())), Arc::new(AtomicBool::new(false)));
        let (seen, stopped, tls) = (requests.clone(), stop.clone(), tls.map(Arc::new));
        let serve = move |socket: TcpStream| {
            let mut stream: Box<dyn Stream> = match &tls {
                Some(tls) => Box::new(rustls::StreamOwned::new(ServerConnection::new(tls.clone()).unwrap(), socket)),
                None => Box::new(socket),
            };
            let mut message = [0; size_of::<ConnectionGatewayRequest>()];
            stream.read_exact(&mut message)?;
            let request = *boltline_wire::read::<ConnectionGatewayRequest>(&message).unwrap();
            seen.lock().unwrap().push(request);
            script(request.password.as_bytes(), &mut stream).and_then(|()| stream.flush())
        };
        // A connection that fails is the connector hanging up, which is what several tests are about.
        let run = move || listener.incoming().take_while(|_| !stopped.load(SeqCst)).flatten().map(serve).for_each(drop);
        Mock { address, requests, stop, thread: Some(thread::spawn(run)) }
    }

    pub fn requests(&self) -> Vec<ConnectionGatewayRequest> {
        self.requests.lock().unwrap().clone()
    }

    pub fn passwords(&self) -> Vec<String> {
        self.requests().iter().map(|request| String::from_utf8_lossy(request.password.as_bytes()).into()).collect()
    }
}

impl Drop for Mock {
    fn drop(&mut self) {
        self.stop.store(true, SeqCst);
        let woken = TcpStream::connect(self.address).is_ok();
        if woken && !thread::panicking() {
            self.thread.take().unwrap().join().unwrap();
        }
    }
}

/// A configuration and its folder, which outlive restarts.
pub struct Desk {
    pub folder: TempDir,
    pub config: Config,
}

impl Desk {
    pub fn new(gateways: &[SocketAddr], edits: &[(&str, &str)]) -> Desk {
        let folder = TempDir::new().unwrap();
        let list = format!("{:?}", gateways.iter().map(SocketAddr::to_string).collect::<Vec<_>>());
        let edits = [edits, &[("[\"127.0.0.1:19001\"]", &list)]].concat();
        let config = edited(folder.path(), &edits).unwrap();
        Desk { folder, config }.with_timeout_ms(PATIENCE.as_millis() as u32)
    }

    pub fn with_timeout_ms(mut self, timeout_ms: u32) -> Desk {
        self.config.sessions[0].timeout_ms = timeout_ms;
        self
    }

    pub fn write(&self, name: &str, content: &str) {
        std::fs::write(self.folder.path().join(name), content).unwrap();
    }

    pub fn start(&self) -> Running {
        let state = Arc::new(StateDir::lock(self.config.state_dir()).unwrap());
        let (wake, woken) = crossbeam_channel::unbounded();
        let connector =
            Connector::spawn(&self.config, 0, state, || (), move || wake.send(()).unwrap_or_default()).unwrap();
        Running { connector, woken }
    }
}

pub struct Running {
    pub connector: Connector,
    woken: Receiver<()>,
}

impl Running {
    pub fn ask(&self, request: Request) -> Result<(TcpStream, Box<Assignment>), Failure> {
        self.connector.request(request);
        self.woken.recv_timeout(PATIENCE).unwrap();
        match self.connector.try_reply().unwrap() {
            Reply::Connected(stream, assignment) => Ok((stream, assignment)),
            Reply::Failed(failure) => Err(failure),
        }
    }

    pub fn connects(&self) -> Box<Assignment> {
        self.ask(Request::Connect { prefer_secondary: false }).unwrap().1
    }

    pub fn fails(&self) -> Failure {
        self.ask(Request::Connect { prefer_secondary: false }).err().unwrap()
    }
}
