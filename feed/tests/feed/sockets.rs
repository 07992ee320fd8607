//! Reading many sockets on loopback, with plain calls and with io_uring.

use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, UdpSocket};
use std::time::{Duration, Instant};

use boltline_feed::{Endpoint, Receiver};

fn receiver(sockets: usize) -> (Receiver, Vec<SocketAddr>) {
    let endpoint = Endpoint { address: SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0), interface: None };
    let sockets = Vec::from_iter((0..sockets).map(|_| endpoint.open().unwrap()));
    let addresses = sockets.iter().map(|socket| socket.local_addr().unwrap()).collect();
    (Receiver::new(sockets).unwrap(), addresses)
}

/// Sends each socket more datagrams than its share of the buffers, the first of them empty, and reads them all.
fn exchange(receiver: &mut Receiver, addresses: &[SocketAddr]) {
    let (sender, sent) = (UdpSocket::bind("127.0.0.1:0").unwrap(), Vec::from_iter((0..9).map(|n| vec![n; n.into()])));
    for (datagram, address) in sent.iter().flat_map(|it| addresses.iter().map(move |address| (it, address))) {
        sender.send_to(datagram, address).unwrap();
    }
    let (mut heard, deadline) = (vec![Vec::new(); addresses.len()], Instant::now() + Duration::from_secs(60));
    while heard.iter().any(|it: &Vec<Vec<u8>>| it.last() != sent.last()) {
        assert!(Instant::now() < deadline, "{heard:?}");
        receiver.receive(7, |place, datagram| heard[place].extend((!datagram.is_empty()).then(|| datagram.to_vec())));
    }
    assert_eq!(heard, vec![sent[1..].to_vec(); addresses.len()]);
    assert_eq!(receiver.receive(7, |_, _| {}), 0);
}

#[test]
fn every_datagram_of_56_sockets_comes_once_and_in_order() {
    let (mut receiver, addresses) = receiver(56);
    exchange(&mut receiver, &addresses);
    // Many containers forbid io_uring.
    let has_io_uring = receiver.use_io_uring().is_ok();
    (0..3).for_each(|_| exchange(&mut receiver, &addresses));
    assert_eq!(receiver.has_io_uring(), has_io_uring);
}

#[test]
fn a_receiver_that_moves_to_another_thread_or_is_waited_on_goes_on_with_plain_calls() {
    let (mut receiver, addresses) = receiver(4);
    receiver.use_io_uring().ok();
    std::thread::scope(|scope| scope.spawn(|| exchange(&mut receiver, &addresses)).join()).unwrap();
    receiver.use_io_uring().ok();
    receiver.wait(Duration::ZERO);
    assert!(!receiver.has_io_uring());
    exchange(&mut receiver, &addresses);
}

#[test]
fn a_unicast_address_that_is_in_use_is_an_error() {
    let taken = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = SocketAddrV4::new(Ipv4Addr::LOCALHOST, taken.local_addr().unwrap().port());
    assert_eq!(Endpoint { address, interface: None }.open().unwrap_err().kind(), std::io::ErrorKind::AddrInUse);
}
