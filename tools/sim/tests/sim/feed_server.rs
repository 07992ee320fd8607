//! The feed over UDP on loopback.

use std::collections::BTreeSet;
use std::fs;
use std::net::{SocketAddr, SocketAddrV4, UdpSocket};
use std::time::Duration;

use boltline_market::sample::ASTER;
use boltline_sim::{Datagram, FeedAddresses, FeedChannel, FeedLine, Segment, Simulator};

use crate::listener::{Listener, header, messages};

fn receive(socket: &UdpSocket, channel: FeedChannel) -> Datagram {
    socket.set_read_timeout(Some(Duration::from_secs(30))).unwrap();
    let mut bytes = vec![0; 2_048];
    let len = socket.recv(&mut bytes).unwrap();
    bytes.truncate(len);
    Datagram { segment: Segment::Equity, partition: 1, channel, line: FeedLine::A, bytes }
}

fn address(socket: &UdpSocket) -> SocketAddrV4 {
    let SocketAddr::V4(address) = socket.local_addr().unwrap() else { panic!("it was bound to IPv4") };
    address
}

fn equity_1([a, b, c, d]: [SocketAddrV4; 4]) -> FeedAddresses {
    FeedAddresses { segment: Segment::Equity, partition: 1, incremental: [a, b], snapshot: [c, d] }
}

#[test]
fn a_late_joiner_binds_the_ports_in_the_configuration_and_recovers_from_a_snapshot() {
    let simulator = Simulator::builder().feed(true).feed_snapshot_interval(Duration::from_millis(20)).start().unwrap();
    simulator.act("outside 990001 buy 7 990".parse().unwrap()).unwrap();
    let folder = tempfile::tempdir().unwrap();
    let config: toml::Table =
        fs::read_to_string(simulator.write_config(folder.path()).unwrap()).unwrap().parse().unwrap();
    let feeds = config["feed"].as_array().unwrap();
    let instruments = boltline_market::sample::instruments();
    let equity = instruments.iter().filter(|it| it.segment() == Segment::Equity).map(|it| i64::from(it.partition()));
    let written = feeds.iter().map(|feed| feed["partition"].as_integer().unwrap());
    assert_eq!(written.collect::<Vec<_>>(), Vec::from_iter(equity.collect::<BTreeSet<_>>()));
    assert!(feeds.iter().all(|feed| feed["segment"].as_str() == Some("equity") && feed.get("interface").is_none()));

    let socket = UdpSocket::bind(feeds[0]["snapshot"][0].as_str().unwrap()).unwrap();
    let (mut listener, product) = (Listener::default(), instruments.get(ASTER).unwrap().product());
    loop {
        let datagram = receive(&socket, FeedChannel::Snapshot);
        listener.hear(&datagram);
        if header(&datagram).market_segment_id.raw() == product {
            break;
        }
    }
    assert!(simulator.inspect(|exchange| listener.check(exchange)) >= 2);
}

#[test]
fn each_line_goes_to_the_address_given() {
    let sockets = [(); 4].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
    let given = equity_1(sockets.each_ref().map(address));
    let builder = Simulator::builder().feed_addresses(given).feed_snapshot_interval(Duration::from_millis(20));
    let simulator = builder.start().unwrap();
    assert!(simulator.feed_addresses().contains(&given));
    let first = |socket| messages(&receive(socket, FeedChannel::Incremental)).next().unwrap().template_id();
    assert_eq!(sockets.each_ref().map(first), [13300, 13300, 13600, 13600]);
}

#[test]
fn addresses_that_cannot_work_stop_the_start() {
    let sockets = [(); 4].map(|()| UdpSocket::bind("127.0.0.1:0").unwrap());
    let [a, b, c, d] = sockets.each_ref().map(address);
    for (addresses, cause) in [
        (FeedAddresses { partition: 99, ..equity_1([a, b, c, d]) }, "it has no instruments"),
        (equity_1([a, b, c, a]), "is given twice"),
        (equity_1([a, b, c, SocketAddrV4::new(*d.ip(), 0)]), "nothing can be sent"),
    ] {
        let error = Simulator::builder().feed_addresses(addresses).start().unwrap_err().to_string();
        assert!(error.contains(cause), "{error}");
    }
}
