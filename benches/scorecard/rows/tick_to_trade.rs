//! From a datagram's `send` to the arrival of the order that it causes, beside a bare relay from UDP to TCP.
//!
//! The responder sends the datagram on both lines and takes both times, so the publisher and the gateway share a clock.

use std::net::{Ipv4Addr, UdpSocket};
use std::time::Instant;

use boltline::{ArmedOrder, EventKind, Order, Side, TimeInForce, Trigger, Watch};

use crate::card::Figure;
use crate::chain::{Contract, RESTRICTED_PRODUCT, lots};
use crate::desk::{self, Desk, PATIENCE, Setup};
use crate::floor::Floor;
use crate::flow::{Flow, OPTIONS};
use crate::responder::{self, CUES, Responder};
use crate::rounds::{Rounds, median};
use crate::traffic::{Publisher, Resting, Traffic};
use crate::{Options, Result, clock, machine};

const TICKS: u64 = 1000;
/// The ticks go round this many of the options, all of which the strategy watches.
const WATCHED: u64 = 100;

fn bind() -> Result<UdpSocket> {
    Ok(UdpSocket::bind((Ipv4Addr::LOCALHOST, 0))?)
}

/// The way to the responder's publisher.
struct Cues(UdpSocket);

impl Cues {
    fn send(&self, lines: [u16; 2], datagram: &[u8]) -> Result<()> {
        Ok(self.0.send(&[lines.map(u16::to_le_bytes).as_flattened(), datagram].concat()).map(drop)?)
    }

    /// It spins, so that the next sample does not find the core asleep.
    fn measured_ns(&self) -> Result<f64> {
        let (mut ticks, start) = ([0; 8], Instant::now());
        while self.0.recv(&mut ticks).is_err() {
            if start.elapsed() > PATIENCE {
                return Err("the responder saw no order".into());
            }
        }
        Ok(clock::ns(u64::from_le_bytes(ticks)))
    }
}

/// The desk, with a feed whose books are full.
struct Market {
    flow: Flow,
    publisher: Publisher,
    lines: [u16; 2],
    sender: UdpSocket,
    /// In each watched option, a bid that moves between the two prices next to the close, above every other.
    bids: Vec<Resting>,
    ticks: u64,
}

impl Market {
    fn open(responder: &Responder) -> Result<Self> {
        let sockets = [bind()?, bind()?, bind()?, bind()?];
        let ports = sockets.map(|socket| socket.local_addr().map_or(0, |address| address.port()));
        let setup = Setup { options: Some(OPTIONS), feed: Some(ports), capacity: "journal_mib = 64", ..Setup::INLINE };
        let (mut desk, mut traffic) =
            (Desk::open(responder.site(), setup)?, Traffic::new(OPTIONS, Publisher::default()));
        let mut datagrams =
            Vec::from_iter((RESTRICTED_PRODUCT..RESTRICTED_PRODUCT + 5).map(|it| traffic.publisher.heartbeat(it)));
        datagrams.extend(traffic.opening());
        let (mut publisher, sender, lines) = (traffic.publisher, bind()?, [ports[0], ports[1]]);
        let bid = |n| Resting {
            contract: Contract::option(n * 7),
            side: Side::Buy,
            priority: publisher.time_ns(),
            ticks: 2,
            qty: lots(1).get(),
        };
        let bids = Vec::from_iter((0..WATCHED).map(bid));
        datagrams.extend(bids.iter().map(|bid| publisher.one(bid.contract.product(), &bid.added())));
        for datagram in datagrams {
            lines.iter().try_for_each(|&port| sender.send_to(&datagram, (Ipv4Addr::LOCALHOST, port)).map(drop))?;
            desk.idle_turn()?;
        }
        Ok(Self { flow: Flow::on(desk, OPTIONS)?, publisher, lines, sender, bids, ticks: 0 })
    }

    /// Moves the next option's bid to so many ticks below the close.
    fn move_bid(&mut self, ticks: i64) -> Vec<u8> {
        let bid = &mut self.bids[(self.ticks % WATCHED) as usize];
        let old = std::mem::replace(bid, Resting { ticks, priority: self.publisher.time_ns(), ..*bid });
        self.publisher.one(bid.contract.product(), &bid.moved_from(&old))
    }

    /// A bid rises, and an IOC order follows in the future: from the strategy, which has read the book, or armed.
    fn tick_ns(&mut self, cues: &Cues, is_armed: bool) -> Result<f64> {
        let contract = self.bids[(self.ticks % WATCHED) as usize].contract;
        let (future, level) = (contract.future(), contract.price(-1));
        let order =
            Order::buy(self.flow.id(), future.0, lots(1), future.limit(Side::Buy, self.ticks)).tif(TimeInForce::Ioc);
        if is_armed {
            self.flow.desk.router.arm(ArmedOrder::new(order, Trigger::bid_at_or_above(contract.0, level)))?;
            self.flow.desk.expect(1, |event| matches!(event, EventKind::Armed { .. }))?;
        }
        cues.send(self.lines, &self.move_bid(1))?;
        let desk = &mut self.flow.desk;
        if !is_armed {
            desk.expect(1, |event| matches!(event, EventKind::Book { .. }))?;
            let book = desk.router.book(contract.0).filter(|book| !book.is_stale()).ok_or("the book is stale")?;
            if book.bids()[0].price() >= level {
                desk::place(&mut desk.router, order)?;
            }
        }
        desk.expect(1 + u64::from(is_armed), |event| {
            matches!(event, EventKind::Fired { .. } | EventKind::Cancelled { .. })
        })?;
        let (ns, back) = (cues.measured_ns()?, self.move_bid(2));
        self.lines.iter().try_for_each(|&port| self.sender.send_to(&back, (Ipv4Addr::LOCALHOST, port)).map(drop))?;
        self.flow.desk.expect(u64::from(!is_armed), |event| matches!(event, EventKind::Book { .. }))?;
        self.ticks += 1;
        self.flow.desk.idle_a_while(self.ticks).map(|()| ns)
    }
}

/// Busy-polls line A, and writes as many bytes as an order has.
struct Relay {
    lines: [UdpSocket; 2],
    floor: Floor,
}

impl Relay {
    fn tick_ns(&mut self, cues: &Cues, datagram: &[u8]) -> Result<f64> {
        let (ports, mut buffer) =
            (self.lines.each_ref().map(|it| it.local_addr().map_or(0, |it| it.port())), [0; 2048]);
        cues.send(ports, datagram)?;
        while self.lines[0].recv(&mut buffer).is_err() {}
        self.floor.exchange()?;
        while self.lines[1].recv(&mut buffer).is_err() {}
        cues.measured_ns()
    }
}

pub fn against_relay(options: &Options) -> Result<Vec<Figure>> {
    if machine::cores() < 2 {
        return Ok([(); 2].map(|()| Figure::missing("it needs two cores")).into());
    }
    let responder = Responder::ticking()?.confirming()?;
    let (cues, mut market) = (Cues(bind()?), Market::open(&responder)?);
    let mut relay = Relay { lines: [bind()?, bind()?], floor: Floor::connect(responder.site(), 1)?.confirmed() };
    cues.0.connect(responder::address(responder.site(), CUES)?)?;
    relay.lines.iter().chain([&cues.0]).try_for_each(|socket| socket.set_nonblocking(true))?;
    let same_size = Publisher::default().one(0, &market.bids[0].moved_from(&market.bids[0]));
    let mut race = |market: &mut Market, is_armed| {
        let sample = |side| if side == 0 { market.tick_ns(&cues, is_armed) } else { relay.tick_ns(&cues, &same_size) };
        Rounds::alternate(options, TICKS, sample).map(|rounds| rounds.ratio(["engine", "relay"], median))
    };
    let armed = race(&mut market, true)?;
    market.bids.iter().try_for_each(|bid| market.flow.desk.router.watch(Watch::new(bid.contract.0)))?;
    market.flow.desk.expect(WATCHED, |event| matches!(event, EventKind::Book { .. }))?;
    Ok(vec![race(&mut market, false)?.noting("the strategy reads the book"), armed])
}
