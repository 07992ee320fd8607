//! The simulator's sockets: a thread for each listener, and one for each connection.

use std::collections::HashMap;
use std::error::Error;
use std::io::{self, Read, Write};
use std::net::{Shutdown, TcpListener, TcpStream};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use boltline_base::Time;
use rcgen::{CertifiedKey, generate_simple_self_signed};
use rustls::pki_types::PrivatePkcs8KeyDer;
use rustls::{ServerConfig, ServerConnection, StreamOwned};

use super::gateway::Connection;
use super::venue::Venue;
use crate::event::Gateway;
use crate::framer::Framer;

/// For each listener.
const MAX_CONNECTIONS: usize = 128;
const MAX_REQUEST_BYTES: usize = 256 << 10;
/// A peer that takes longer to read or to ask is dropped.
const PATIENCE: Duration = Duration::from_secs(10);

pub(super) struct Running {
    pub(super) venue: Venue,
    pub(super) streams: HashMap<u64, TcpStream>,
    pub(super) is_stopped: [bool; 2],
    pub(super) has_ended: bool,
}

#[derive(Clone)]
pub(super) struct Shared(pub(super) Arc<Mutex<Running>>);

impl Shared {
    /// Acts at the present time, and then writes what the gateways have to say.
    pub(super) fn with<T>(&self, act: impl FnOnce(&mut Running) -> T) -> T {
        let mut running = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        running.venue.now = Time::now().in_india();
        let result = act(&mut running);
        for (id, line) in std::mem::take(&mut running.venue.outbox) {
            let Some(stream) = running.streams.get_mut(&id) else { continue };
            if line.is_none_or(|line| stream.write_all((line + "\n").as_bytes()).is_err()) {
                stream.shutdown(Shutdown::Both).ok();
                running.streams.remove(&id);
            }
        }
        result
    }

    pub(super) fn listen(
        &self,
        listener: TcpListener,
        serve: impl Fn(&Shared, u64, TcpStream) -> io::Result<()> + Send + Sync + 'static,
        first_id: u64,
    ) -> io::Result<()> {
        let (shared, serve) = (self.clone(), Arc::new(serve));
        let accept = move || {
            for (id, stream) in (first_id..).zip(listener.incoming()) {
                if shared.with(|running| running.has_ended) {
                    break;
                }
                let Ok(stream) = stream else {
                    thread::sleep(Duration::from_millis(50));
                    continue;
                };
                if Arc::strong_count(&serve) <= MAX_CONNECTIONS {
                    let (shared, serve) = (shared.clone(), serve.clone());
                    let connection = move || {
                        stream.set_nodelay(true)?;
                        stream.set_write_timeout(Some(PATIENCE))?;
                        serve(&shared, id, stream)
                    };
                    thread::Builder::new().name("bow-sim-peer".into()).spawn(connection).ok();
                }
            }
        };
        thread::Builder::new().name("bow-sim".into()).spawn(accept).map(drop)
    }

    pub(super) fn serve_gateway(&self, gateway: Gateway, id: u64, mut stream: TcpStream) -> io::Result<()> {
        let writer = stream.try_clone()?;
        let is_admitted = self.with(|running| {
            let is_admitted = !running.is_stopped[gateway as usize] && !running.has_ended;
            if is_admitted {
                running.streams.insert(id, writer);
                running.venue.connections.insert(id, Connection::new(gateway));
            }
            is_admitted
        });
        let (mut framer, mut buffer) = (Framer::default(), [0; 4096]);
        while is_admitted && let Ok(count @ 1..) = stream.read(&mut buffer) {
            for line in framer.push(&buffer[..count]) {
                self.with(|running| running.venue.take_line(id, line.as_deref().unwrap_or("too long")));
            }
        }
        self.with(|running| (running.streams.remove(&id), running.venue.connections.remove(&id)));
        Ok(())
    }

    pub(super) fn serve_https(&self, tls: &Arc<ServerConfig>, stream: TcpStream) -> io::Result<()> {
        stream.set_read_timeout(Some(PATIENCE))?;
        let mut stream = StreamOwned::new(ServerConnection::new(tls.clone()).map_err(io::Error::other)?, stream);
        let Request { path, cookies, body } = read_request(&mut stream)?;
        let (path, query) = path.split_once('?').unwrap_or((&path, ""));
        let (status, cookie, text) = match path.strip_prefix("/stocks/") {
            None => ("404 Not Found", String::new(), String::new()),
            Some(servlet) => {
                let form = [query.as_bytes(), b"&", &body].concat();
                let (text, cookie) = self
                    .with(|running| (running.venue.serve(servlet, &form, &cookies), running.venue.account.cookie()));
                let Some(text) = text else { return Ok(()) };
                let logs_in = servlet == "LoginServlet" && text.starts_with('0');
                (
                    "200 OK",
                    if logs_in { format!("Set-Cookie: {cookie}; Path=/stocks; Secure\r\n") } else { String::new() },
                    text,
                )
            }
        };
        let head = format!(
            "HTTP/1.1 {status}\r\nContent-Type: text/plain\r\nContent-Length: {}\r\nConnection: close\r\n{cookie}\r\n",
            text.len()
        );
        stream.write_all((head + &text).as_bytes())?;
        stream.conn.send_close_notify();
        stream.flush()
    }
}

struct Request {
    path: String,
    cookies: String,
    body: Vec<u8>,
}

fn read_request(stream: &mut impl Read) -> io::Result<Request> {
    let (mut bytes, mut buffer) = (Vec::new(), [0; 4096]);
    while bytes.len() < MAX_REQUEST_BYTES {
        let count @ 1.. = stream.read(&mut buffer)? else { break };
        bytes.extend(&buffer[..count]);
        let mut headers = [httparse::EMPTY_HEADER; 64];
        let mut request = httparse::Request::new(&mut headers);
        let httparse::Status::Complete(start) = request.parse(&bytes).map_err(io::Error::other)? else { continue };
        let header = |name: &str| {
            let header = request.headers.iter().find(|header| header.name.eq_ignore_ascii_case(name));
            header.map_or_else(String::new, |header| String::from_utf8_lossy(header.value).into_owned())
        };
        if let Some(body) = bytes[start..].get(..header("Content-Length").trim().parse().unwrap_or(0)) {
            return Ok(Request {
                path: request.path.unwrap_or_default().to_owned(),
                cookies: header("Cookie"),
                body: body.to_vec(),
            });
        }
    }
    Err(io::Error::other("the request is cut off or too large"))
}

/// The server's TLS settings, and its self-signed certificate as PEM. It is for 127.0.0.1 alone.
pub(super) fn tls() -> Result<(Arc<ServerConfig>, String), Box<dyn Error>> {
    let CertifiedKey { cert, signing_key } = generate_simple_self_signed(["127.0.0.1".to_owned()])?;
    let builder = ServerConfig::builder_with_provider(crate::http::crypto()).with_safe_default_protocol_versions()?;
    let key = PrivatePkcs8KeyDer::from(signing_key.serialize_der());
    Ok((Arc::new(builder.with_no_client_auth().with_single_cert(vec![cert.der().clone()], key.into())?), cert.pem()))
}
