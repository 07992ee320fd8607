//! Sends the feed's datagrams over UDP.

use std::collections::btree_map::Entry;
use std::collections::{BTreeMap, BTreeSet};
use std::io::{self, ErrorKind};
use std::net::{Ipv4Addr, SocketAddrV4, UdpSocket};

use boltline_market::{Instruments, Segment};
use socket2::{Domain, Socket, Type};

use crate::feed::FeedSettings;
use crate::{Datagram, FeedAddresses, StartError};

/// How many port numbers are tried for one address.
const PORT_ATTEMPTS: usize = 64;

pub(super) struct FeedSender {
    socket: Socket,
    addresses: BTreeMap<(Segment, u16), FeedAddresses>,
    /// The picked UDP ports are left free for the participant. Holding the same numbers in TCP keeps any other
    /// simulator from picking them and mixing its feed with ours.
    _claims: Vec<Socket>,
}

impl FeedSender {
    /// Each partition that has instruments gets the addresses in `settings`, or else free ports on loopback.
    pub fn new(settings: &FeedSettings, instruments: &Instruments) -> Result<Self, StartError> {
        let partitions: BTreeSet<_> = instruments.iter().map(|it| (it.segment(), it.partition())).collect();
        let mut addresses = given_addresses(settings, &partitions)?;
        let stays_here = addresses.values().flat_map(FeedAddresses::all).all(|address| address.ip().is_loopback());
        let socket = Socket::new(Domain::IPV4, Type::DGRAM, None)?;
        socket.set_nonblocking(true)?;
        // It is bound first, so that it cannot take one of the ports that are picked.
        socket
            .bind(&SocketAddrV4::new(if stays_here { Ipv4Addr::LOCALHOST } else { Ipv4Addr::UNSPECIFIED }, 0).into())?;
        if let Some(interface) = settings.interface {
            let refuse =
                |error| StartError::Setting(format!("feed: the interface {interface} cannot be used: {error}"));
            socket.set_multicast_if_v4(&interface).map_err(refuse)?;
        }
        let mut claims = Vec::new();
        for key @ (segment, partition) in partitions {
            if let Entry::Vacant(entry) = addresses.entry(key) {
                let mut pick = || pick_port(&mut claims);
                let (incremental, snapshot) = ([pick()?, pick()?], [pick()?, pick()?]);
                entry.insert(FeedAddresses { segment, partition, incremental, snapshot });
            }
        }
        Ok(Self { socket, addresses, _claims: claims })
    }

    pub fn addresses(&self) -> Vec<FeedAddresses> {
        self.addresses.values().copied().collect()
    }

    /// A datagram that cannot be sent is lost, as on any network.
    pub fn send(&self, datagram: &Datagram) {
        if let Some(addresses) = self.addresses.get(&(datagram.segment, datagram.partition)) {
            drop(self.socket.send_to(&datagram.bytes, &addresses.of(datagram.channel, datagram.line).into()));
        }
    }
}

fn given_addresses(
    settings: &FeedSettings,
    partitions: &BTreeSet<(Segment, u16)>,
) -> Result<BTreeMap<(Segment, u16), FeedAddresses>, StartError> {
    let (mut given, mut used) = (BTreeMap::new(), BTreeSet::new());
    for addresses @ &FeedAddresses { segment, partition, .. } in &settings.addresses {
        let refuse =
            |cause: &str| Err(StartError::Setting(format!("feed of {segment} partition {partition}: {cause}")));
        if !partitions.contains(&(segment, partition)) {
            return refuse("it has no instruments");
        }
        if given.insert((segment, partition), *addresses).is_some() {
            return refuse("it is given twice");
        }
        for address in addresses.all() {
            if address.ip().is_unspecified() || address.port() == 0 {
                return refuse(&format!("nothing can be sent to {address}"));
            }
            if address.ip().is_multicast() && settings.interface.is_none() {
                return refuse(&format!("{address} is multicast, so name an interface with feed_interface"));
            }
            if !used.insert(address) {
                return refuse(&format!("{address} is given twice"));
            }
        }
    }
    Ok(given)
}

/// A port on loopback that is free in UDP, and whose number in TCP is added to `claims`.
fn pick_port(claims: &mut Vec<Socket>) -> io::Result<SocketAddrV4> {
    for _ in 0..PORT_ATTEMPTS {
        let claim = Socket::new(Domain::IPV4, Type::STREAM, None)?;
        claim.bind(&SocketAddrV4::new(Ipv4Addr::LOCALHOST, 0).into())?;
        if let Some(address) = claim.local_addr()?.as_socket_ipv4().filter(|address| UdpSocket::bind(address).is_ok()) {
            claims.push(claim);
            return Ok(address);
        }
    }
    Err(io::Error::new(ErrorKind::AddrInUse, "no UDP port is free for the feed"))
}
