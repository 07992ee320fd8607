//! The least that can stand in for the exchange, in a process of its own. It checks nothing and keeps no book.
//!
//! It has three loopback ports: a connection gateway, the gateway that this assigns, and one for the floors. The last
//! two are served by the same code, so that the responder's own work is on both sides of every comparison.

mod answers;
mod fills;
mod peer;
mod ticks;

use std::io::{self, Read, Write};
use std::net::{Ipv4Addr, SocketAddr, TcpListener};
use std::path::Path;
use std::process::{Child, Stdio};
use std::sync::{Arc, mpsc};
use std::{fs, thread};

use boltline::Idle;
use boltline_wire::msg::ConnectionGatewayRequest;
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};
use tempfile::TempDir;

pub use self::fills::QTY_THAT_FILLS;
use self::peer::Peer;
pub use self::ticks::CUES;
use self::ticks::Ticker;
use crate::{Result, child, machine};

/// The files in a responder's folder, its site.
pub const CERTIFICATE: &str = "gateway.pem";
pub const CONNECTION_GATEWAY: &str = "connection-gateway";
pub const FLOOR: &str = "floor";
const CONFIRMING: &str = "confirming";

pub fn address(site: &Path, port: &str) -> Result<SocketAddr> {
    Ok(fs::read_to_string(site.join(port))?.parse()?)
}

/// A running responder. It ends when this is dropped, or when this process dies.
pub struct Responder {
    process: Child,
    site: TempDir,
}

impl Responder {
    /// One that spins takes [`machine::core`] 1. One that parks runs wherever the calling thread may.
    pub fn start(idle: Idle) -> Result<Self> {
        Self::in_role(if idle == Idle::Spin { "spinning-responder" } else { "parking-responder" })
    }

    /// One that spins, and also sends the datagrams that it is given at [`CUES`].
    pub fn ticking() -> Result<Self> {
        Self::in_role("ticking-responder")
    }

    fn in_role(role: &str) -> Result<Self> {
        // Under the build's folder, because the system's temporary folder may be in memory, and journals go to a disk.
        fs::create_dir_all(env!("CARGO_TARGET_TMPDIR"))?;
        let site = TempDir::with_prefix_in("scorecard-", env!("CARGO_TARGET_TMPDIR"))?;
        let process = child::command(&[], role, site.path())?.stdin(Stdio::piped()).stdout(Stdio::piped()).spawn()?;
        let mut responder = Self { process, site };
        responder.process.stdout.take().ok_or("no pipe")?.read_exact(&mut [0]).or(Err("the responder failed"))?;
        Ok(responder)
    }

    /// One that spins if there is a core to spare beside this many other spinning threads, and otherwise parks.
    pub fn beside(spinning: usize) -> Result<Self> {
        Self::start(if machine::cores() > spinning { Idle::Spin } else { Idle::Park })
    }

    /// Has it send 10990 before each answer, on the connections that are made from now on.
    pub fn confirming(self) -> Result<Self> {
        fs::write(self.site().join(CONFIRMING), "")?;
        Ok(self)
    }

    /// The connections that it already has still get 10990.
    pub fn stop_confirming(&self) -> Result<()> {
        Ok(fs::remove_file(self.site().join(CONFIRMING))?)
    }

    pub fn site(&self) -> &Path {
        self.site.path()
    }
}

impl Drop for Responder {
    fn drop(&mut self) {
        // Waiting closes its input, which tells it to go.
        self.process.wait().ok();
    }
}

/// The responder's process.
pub fn serve(site: &Path, idle: Idle, ticks: bool) -> Result<()> {
    let listen = || TcpListener::bind((Ipv4Addr::LOCALHOST, 0));
    let (connection_gateway, gateway, floor) = (listen()?, listen()?, listen()?);
    fs::write(site.join(CONNECTION_GATEWAY), connection_gateway.local_addr()?.to_string())?;
    fs::write(site.join(FLOOR), floor.local_addr()?.to_string())?;
    let (tls, port) = (tls_settings(site)?, gateway.local_addr()?.port());
    thread::spawn(move || assign_gateways(&connection_gateway, &tls, port));

    let (arrival, arrivals) = mpsc::channel();
    for (listener, is_floor) in [(gateway, false), (floor, true)] {
        let (arrival, confirming) = (arrival.clone(), site.join(CONFIRMING));
        let peer = move |socket| Peer::new(socket?, is_floor, confirming.exists(), idle);
        thread::spawn(move || listener.incoming().flat_map(peer).try_for_each(|peer| arrival.send(peer).ok()));
    }
    let ticker = ticks.then(|| Ticker::new(site)).transpose()?;
    thread::spawn(move || if idle == Idle::Spin { spin(&arrivals, ticker) } else { park(&arrivals) });

    println!();
    io::stdin().read_to_end(&mut Vec::new())?;
    Ok(())
}

/// One thread busy-polls every socket.
fn spin(arrivals: &mpsc::Receiver<Peer>, mut ticker: Option<Ticker>) {
    machine::pin(1).expect("the responder can be pinned to a core that it was given");
    let mut peers = Vec::new();
    loop {
        peers.extend(if peers.is_empty() { arrivals.recv().ok() } else { arrivals.try_recv().ok() });
        peers.retain_mut(|peer| peer.serve().is_ok());
        ticker.iter_mut().for_each(|ticker| ticker.turn(peers.iter().map(|peer| peer.heard_at).max().unwrap_or(0)));
    }
}

fn park(arrivals: &mpsc::Receiver<Peer>) {
    for mut peer in arrivals {
        thread::spawn(move || while peer.serve().is_ok() {});
    }
}

fn tls_settings(site: &Path) -> Result<Arc<ServerConfig>> {
    let identity = rcgen::generate_simple_self_signed([Ipv4Addr::LOCALHOST.to_string()])?;
    fs::write(site.join(CERTIFICATE), identity.cert.pem())?;
    let key = PrivatePkcs8KeyDer::from(identity.signing_key.serialize_der());
    #[allow(deprecated, reason = "rustls deprecates its ring provider for having no post-quantum key exchange")]
    let provider = Arc::new(rustls::crypto::ring::default_provider());
    let builder = ServerConfig::builder_with_provider(provider).with_safe_default_protocol_versions()?;
    let builder = builder.with_no_client_auth();
    Ok(Arc::new(builder.with_single_cert(vec![identity.cert.into()], key.into())?))
}

fn assign_gateways(listener: &TcpListener, tls: &Arc<ServerConfig>, port: u16) {
    let assign = |socket| -> Result<()> {
        let mut stream = StreamOwned::new(ServerConnection::new(tls.clone())?, socket);
        stream.read_exact(&mut [0; size_of::<ConnectionGatewayRequest>()])?;
        stream.write_all(&answers::assignment(port))?;
        Ok(stream.flush()?)
    };
    for why in listener.incoming().flatten().filter_map(|socket| assign(socket).err()) {
        eprintln!("responder: {why}");
    }
}
