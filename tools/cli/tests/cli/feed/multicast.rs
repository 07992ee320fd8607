//! Real multicast, in a network namespace that the test makes and that has no way out.

use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};
use std::process::Command;
use std::{env, fs, thread};

use serde_json::json;

use super::datagrams::{bid, snapshot};
use super::{A, B, NEVER_SILENT, SNAPSHOT_A, Site, bids_at};
use crate::support::until;

/// It holds the name of the namespace that the test was started in.
const OUTSIDE: &str = "BOLTLINE_TEST_OUTSIDE";

/// Two cards, each cabled to a sender's. There is no route to any group.
const NETWORK: &str = "
    cd /proc/sys/net/ipv4/conf
    echo 0 | tee all/rp_filter default/rp_filter
    echo 1 > all/accept_local
    for n in 0 1; do
        ip link add card$n type veth peer name sender$n
        ip address add 192.0.2.1$n/32 dev card$n
        ip address add 192.0.2.2$n/32 dev sender$n
        ip link set card$n up
        ip link set sender$n up
    done
    until [ $(ip -o link show | grep -c 'state UP') = 4 ]; do sleep 0.1; done";

/// Runs the calling test again in a new namespace, and returns false. There it sets up [`NETWORK`], and returns true.
fn is_inside_a_new_namespace() -> bool {
    let (namespace, this) = (fs::read_link("/proc/self/ns/net").unwrap(), thread::current());
    let Some(outside) = env::var_os(OUTSIDE) else {
        let mut again = Command::new("unshare");
        again.arg("-rn").arg(env::current_exe().unwrap()).args(["--ignored", "--exact", this.name().unwrap()]);
        let output = again.env(OUTSIDE, namespace).output().unwrap();
        let said = String::from_utf8_lossy(&output.stdout) + String::from_utf8_lossy(&output.stderr);
        assert!(output.status.success() && said.contains("1 passed"), "{said}");
        return false;
    };
    let addresses = Command::new("ip").args(["-o", "address"]).output().unwrap();
    assert!(
        namespace != outside && addresses.status.success() && addresses.stdout.is_empty(),
        "the namespace is not new"
    );
    assert!(Command::new("timeout").args(["180", "sh", "-ec", NETWORK]).status().unwrap().success());
    true
}

/// Its four groups share one port.
fn site(keys: &str) -> Site {
    Site::on(
        [1, 2, 3, 4].map(|n| SocketAddrV4::new(Ipv4Addr::new(237, 0, 0, n), 12_901)),
        &format!("{NEVER_SILENT}\n{keys}"),
    )
}

/// The datagram leaves by the sender whose address is bound, and only its cable brings it back.
fn send_to_card(card: u8, group: SocketAddrV4, datagram: &[u8]) {
    let socket = UdpSocket::bind((Ipv4Addr::new(192, 0, 2, 20 + card), 5000)).unwrap();
    socket.set_multicast_loop_v4(false).unwrap();
    socket.send_to(datagram, group).unwrap();
}

#[test]
#[ignore = "needs unshare and ip"]
fn listeners_share_groups_and_each_hears_only_its_own_groups_on_its_own_card() {
    if !is_inside_a_new_namespace() {
        return;
    }
    let sites = ["interface = '192.0.2.10'", "interface = '192.0.2.11'"].map(site);
    let groups = sites[0].addresses;
    let mut recorders = sites.each_ref().map(|site| site.record(&[]));
    let mut watchers = [sites[0].watch(), sites[0].watch(), sites[1].watch()];
    // Another program has a fifth group on the same port and card.
    let other_group = SocketAddrV4::new(Ipv4Addr::new(237, 0, 0, 5), groups[A].port());
    let other = UdpSocket::bind(other_group).unwrap();
    other.join_multicast_v4(other_group.ip(), &Ipv4Addr::new(192, 0, 2, 10)).unwrap();
    other.set_read_timeout(Some(crate::support::PATIENCE)).unwrap();

    send_to_card(0, other_group, &bid(1, 100));
    other.recv(&mut [0; 100]).unwrap();
    send_to_card(1, groups[A], &bid(1, 500));
    watchers[2].expect(json!({"stale": false, "bids": bids_at(&[500])}));
    for (line, datagram) in [(A, bid(1, 990)), (B, bid(3, 992)), (SNAPSHOT_A, snapshot(2))] {
        send_to_card(0, groups[line], &datagram);
    }
    let book =
        json!({"stale": false, "bids": bids_at(&[992]), "offers": [{"price": "1010.00", "qty": 7, "orders": 1}]});
    watchers[..2].iter_mut().for_each(|watcher| drop(watcher.expect(book.clone())));

    let expected = [("192.0.2.20:5000", &groups[..3]), ("192.0.2.21:5000", &groups[..1])];
    for ((site, recorder), (from, groups)) in sites.iter().zip(&mut recorders).zip(expected) {
        until("all are in the file", || site.recorded().len() >= groups.len());
        recorder.signal(libc::SIGTERM);
        recorder.wait().succeeded();
        let mut ends = Vec::from_iter(site.recorded().iter().map(|it| json!([it["from"], it["to"]]).to_string()));
        ends.sort();
        assert_eq!(ends, Vec::from_iter(groups.iter().map(|to| json!([from, to]).to_string())));
    }
    assert_eq!(sites[0].feed("book", &["ASTER", "--file", "feed.pcap", "--json"]).succeeded().events(book).len(), 1);
}

#[test]
#[ignore = "needs unshare and ip"]
fn a_group_that_cannot_be_joined_says_what_to_set() {
    if is_inside_a_new_namespace() {
        site("").feed("book", &["ASTER"]).failed(1, "No route leads to the group: set the feed's `interface`");
        site("interface = '192.0.2.99'")
            .feed("record", &["feed.pcap"])
            .failed(1, "No card of this host has the address");
    }
}
