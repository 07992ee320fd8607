//! The feed over UDP on loopback.

use std::collections::BTreeSet;
use std::net::{Ipv4Addr, SocketAddr, SocketAddrV4, UdpSocket};
use std::process::Command;
use std::time::Duration;
use std::{env, fs};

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

/// It runs itself again in a network namespace of its own, so that no multicast can reach a real network.
#[test]
fn multicast_is_sent_through_the_interface_given() {
    const OUTER: &str = "BOLTLINE_OUTER_NETWORK";
    let network = fs::read_link("/proc/self/ns/net").unwrap();
    let Some(outer) = env::var_os(OUTER) else {
        let in_namespace = |script: &str| {
            let mut command = Command::new("unshare");
            command.args(["--map-root-user", "--net", "sh", "-c", script]).arg(env::current_exe().unwrap());
            command.env(OUTER, &network).output()
        };
        if !in_namespace("ip link set lo up").is_ok_and(|output| output.status.success()) {
            return eprintln!("skipped: this user cannot make a network namespace");
        }
        let inner = in_namespace("ip link set lo up && exec \"$0\" multicast_is_sent_through").unwrap();
        let printed = String::from_utf8_lossy(&inner.stdout);
        return assert!(printed.contains("ok. 1 passed"), "{printed}");
    };
    assert_ne!(network, outer);

    let groups = [1, 2, 3, 4].map(|n| SocketAddrV4::new(Ipv4Addr::new(237, 0, 0, n), 12_900 + u16::from(n)));
    let builder = Simulator::builder().feed_addresses(equity_1(groups));
    assert!(builder.clone().start().unwrap_err().to_string().contains("name an interface"));
    let socket = UdpSocket::bind(groups[1]).unwrap();
    socket.join_multicast_v4(groups[1].ip(), &Ipv4Addr::LOCALHOST).unwrap();
    let simulator = builder.feed_interface(Ipv4Addr::LOCALHOST).start().unwrap();
    assert_eq!(header(&receive(&socket, FeedChannel::Incremental)).appl_seq_num.raw(), 1);
    let folder = tempfile::tempdir().unwrap();
    let config = fs::read_to_string(simulator.write_config(folder.path()).unwrap()).unwrap();
    assert_eq!(config.matches("interface = \"127.0.0.1\"").count(), 1);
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
