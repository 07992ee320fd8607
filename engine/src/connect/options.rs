//! A socket with the session's settings, or the reason why the host will not give one.

use std::io;
use std::net::SocketAddr;

use socket2::{Domain, Protocol, Socket, Type};

use crate::config::SocketSettings;

/// Linux reports twice the size that was asked for, the other half being for its own bookkeeping.
const REPORTED_PER_BYTE: usize = 2;

/// An unconnected socket. Buffers are sized now, since the handshake fixes the window's scale.
pub(crate) fn open_socket(domain: Domain, settings: &SocketSettings) -> io::Result<Socket> {
    let socket = Socket::new(domain, Type::STREAM, Some(Protocol::TCP))?;
    socket.set_tcp_nodelay(true)?;
    if let Some(us) = settings.busy_poll_us {
        socket.set_busy_poll(us).map_err(|why| {
            let remedy = match why.kind() {
                io::ErrorKind::PermissionDenied => "give the process CAP_NET_ADMIN, or raise sysctl net.core.busy_read",
                _ => "use a kernel built with CONFIG_NET_RX_BUSY_POLL, or leave the key out",
            };
            io::Error::other(format!("`busy_poll_us` {us} cannot be set: {why}; {remedy}"))
        })?;
    }
    if let Some(bytes) = settings.send_buffer_bytes {
        let granted = socket.set_send_buffer_size(bytes as usize).and_then(|()| socket.send_buffer_size());
        check_buffer("send_buffer_bytes", "net.core.wmem_max", bytes, granted)?;
    }
    if let Some(bytes) = settings.receive_buffer_bytes {
        let granted = socket.set_recv_buffer_size(bytes as usize).and_then(|()| socket.recv_buffer_size());
        check_buffer("receive_buffer_bytes", "net.core.rmem_max", bytes, granted)?;
    }
    if let Some(address) = settings.source_address {
        socket.bind(&SocketAddr::from((address, 0)).into()).map_err(|why| {
            let remedy = "give an IPv4 address of this host, as `ip address` lists them";
            io::Error::other(format!("`source_address` {address} cannot be used: {why}; {remedy}"))
        })?;
    }
    Ok(socket)
}

/// The kernel caps a buffer without reporting an error.
fn check_buffer(key: &str, sysctl: &str, asked: u32, reported: io::Result<usize>) -> io::Result<()> {
    let problem = match reported.map(|reported| reported / REPORTED_PER_BYTE) {
        Ok(granted) if granted >= asked as usize => return Ok(()),
        Ok(granted) => format!("the kernel grants only {granted}; raise sysctl {sysctl} to {asked}, or ask for less"),
        Err(why) => format!("{why}; leave the key out"),
    };
    Err(io::Error::other(format!("`{key}` {asked} cannot be set: {problem}")))
}

#[cfg(test)]
mod tests {
    use std::net::{Ipv4Addr, TcpListener};
    use std::time::Duration;

    use super::*;
    use crate::connect::net;

    #[test]
    fn a_connection_has_its_settings_and_comes_from_the_source_address() {
        let source = Ipv4Addr::new(127, 0, 0, 7);
        let settings = SocketSettings {
            io_uring: None,
            busy_poll_us: None,
            send_buffer_bytes: Some(8192),
            receive_buffer_bytes: Some(12_288),
            source_address: Some(source),
        };
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let address = listener.local_addr().unwrap().to_string();
        let socket = Socket::from(net::connect_to_host(&address, &settings, Duration::from_secs(30)).unwrap());
        assert_eq!(listener.accept().unwrap().1.ip(), source);
        assert_eq!((socket.send_buffer_size().unwrap(), socket.recv_buffer_size().unwrap()), (16_384, 24_576));
    }

    #[test]
    fn busy_polling_is_either_set_or_refused_by_name() {
        match open_socket(Domain::IPV4, &SocketSettings { busy_poll_us: Some(50), ..SocketSettings::default() }) {
            Ok(socket) => assert_eq!(socket.busy_poll().unwrap(), 50),
            Err(why) => assert!(why.to_string().starts_with("`busy_poll_us` 50 cannot be set"), "{why}"),
        }
    }

    #[test]
    fn a_buffer_that_is_capped_at_over_half_its_size_is_still_noticed() {
        let check = |asked| check_buffer("send_buffer_bytes", "net.core.wmem_max", asked, Ok(425_984));
        assert!(check(212_992).is_ok());
        assert!(
            check(212_993).unwrap_err().to_string().contains("only 212992; raise sysctl net.core.wmem_max to 212993")
        );
    }
}
