//! Answers one request on each connection, so that no client can hold up another or take much memory.

use std::collections::VecDeque;
use std::io::{self, Read};
use std::net::Shutdown;
use std::sync::Arc;
use std::thread::{self, Scope, ScopedJoinHandle};
use std::time::{Duration, Instant};

use socket2::Socket;

/// Past this, the oldest gives way. So clients that are stuck never keep a kill out.
const MOST_CLIENTS: usize = 32;
pub(super) const MAX_REQUEST_BYTES: usize = 8192;
/// For a client to send its whole request, and again to read the whole reply.
const PATIENCE: Duration = Duration::from_secs(10);
/// After a failure to accept, as when the process has no descriptor left.
const PAUSE: Duration = Duration::from_millis(50);

pub(super) trait Protocol: Sync {
    fn is_whole(request: &[u8]) -> bool;
    /// `None` is a request that is too long.
    fn answer(&self, client: &Socket, request: Option<&[u8]>) -> String;
}

/// Serves until `listener` is shut down, and then finishes the requests that it has read.
pub(super) fn serve(listener: &Socket, protocol: &impl Protocol) {
    thread::scope(|scope| {
        let mut clients = VecDeque::<Client<'_>>::new();
        loop {
            match listener.accept() {
                Ok((socket, _)) => {
                    clients.retain(|client| !client.thread.is_finished());
                    if clients.len() == MOST_CLIENTS {
                        clients.pop_front().into_iter().for_each(Client::evict);
                    }
                    clients.extend(Client::welcome(scope, socket, protocol));
                }
                Err(why) if why.kind() == io::ErrorKind::InvalidInput => break,
                Err(_) => thread::sleep(PAUSE),
            }
        }
        // Whoever asked for the logout is still to be told that it worked.
        clients.iter().for_each(|client| drop(client.socket.shutdown(Shutdown::Read)));
        let deadline = Instant::now() + Duration::from_secs(1);
        while clients.iter().any(|client| !client.thread.is_finished()) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(1));
        }
        clients.into_iter().for_each(Client::evict);
    });
}

struct Client<'scope> {
    socket: Arc<Socket>,
    thread: ScopedJoinHandle<'scope, ()>,
}

impl<'scope> Client<'scope> {
    fn welcome<P: Protocol>(scope: &'scope Scope<'scope, '_>, socket: Socket, protocol: &'scope P) -> Option<Self> {
        let socket = Arc::new(socket);
        let own = socket.clone();
        let attend = move || {
            // A client that fails has only itself to tell.
            if let Ok(request) = read_request(&own, P::is_whole) {
                send_all(&own, protocol.answer(&own, request.as_deref()).as_bytes(), PATIENCE).ok();
            }
            own.shutdown(Shutdown::Both).ok();
        };
        let thread = thread::Builder::new().name("bl-client".into()).spawn_scoped(scope, attend).ok()?;
        Some(Self { socket, thread })
    }

    fn evict(self) {
        self.socket.shutdown(Shutdown::Both).ok();
        self.thread.join().ok();
    }
}

fn read_request(mut socket: &Socket, is_whole: fn(&[u8]) -> bool) -> io::Result<Option<Vec<u8>>> {
    let (deadline, mut request, mut len) = (Instant::now() + PATIENCE, vec![0; MAX_REQUEST_BYTES], 0);
    while !is_whole(&request[..len]) {
        if len == MAX_REQUEST_BYTES {
            return Ok(None);
        }
        socket.set_read_timeout(Some(time_left(deadline)?))?;
        match socket.read(&mut request[len..]) {
            Ok(0) => return Err(io::ErrorKind::UnexpectedEof.into()),
            Ok(more) => len += more,
            Err(why) if why.kind() == io::ErrorKind::Interrupted => {}
            Err(why) => return Err(why),
        }
    }
    request.truncate(len);
    Ok(Some(request))
}

/// It raises no SIGPIPE, which a program in C does not ignore unless it has been told to.
pub(super) fn send_all(socket: &Socket, mut bytes: &[u8], patience: Duration) -> io::Result<()> {
    let deadline = Instant::now() + patience;
    while !bytes.is_empty() {
        socket.set_write_timeout(Some(time_left(deadline)?))?;
        match socket.send_with_flags(bytes, libc::MSG_NOSIGNAL) {
            Ok(sent) => bytes = &bytes[sent..],
            Err(why) if why.kind() == io::ErrorKind::Interrupted => {}
            Err(why) => return Err(why),
        }
    }
    Ok(())
}

/// Never so little that it rounds to zero, which a socket takes for no limit.
fn time_left(deadline: Instant) -> io::Result<Duration> {
    let left = deadline.checked_duration_since(Instant::now()).ok_or(io::ErrorKind::WouldBlock)?;
    Ok(left.max(Duration::from_millis(1)))
}
