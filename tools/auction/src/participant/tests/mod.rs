//! The client's core against the simulator's, over real bytes, with fake time and a fake disk.

mod connection;
mod day;
mod offers;
mod properties;

use boltline_market::{Price, Qty};

use super::*;
use crate::event::{DownReason, Outcome, Refusal};
use crate::request::{NewOffer, Request, RequestId, Update};
use crate::sim::{Action, Exchange, MEMBER, PASSWORD, TRADER};
use crate::wire::*;

const SETTINGS: Settings =
    Settings { member: MEMBER, trader: TRADER, logon_tag: 601, timeout_ms: 10_000, patience_ms: 30_000, poll_ms: None };
const ASTER: u32 = 990_001;

/// Alters, or with `None` swallows, a message on its way to the client.
type Tamper = Box<dyn FnMut(Inbound) -> Option<Inbound>>;

struct Desk {
    client: Participant,
    exchange: Exchange,
    now: u64,
    password: &'static str,
    /// The number of the open socket.
    link: Option<usize>,
    dials: Vec<u64>,
    is_reachable: bool,
    hears_broadcasts: bool,
    tamper: Tamper,
    disk: Vec<Fact>,
    sent: Vec<Query>,
    effects: Vec<Effect>,
    events: Vec<Event>,
}

impl Desk {
    fn new() -> Desk {
        Desk {
            client: Participant::new(SETTINGS, Ledger::default(), None),
            exchange: Exchange::new(2, Order::Big, 1_798_188_000_000),
            now: 0,
            password: PASSWORD,
            link: None,
            dials: Vec::new(),
            is_reachable: true,
            hears_broadcasts: true,
            tamper: Box::new(Some),
            disk: Vec::new(),
            sent: Vec::new(),
            effects: Vec::new(),
            events: Vec::new(),
        }
    }

    /// Ready, in offer entry, with nothing noted yet.
    fn open() -> Desk {
        let mut desk = Desk::new();
        desk.acts(&[Action::Next, Action::Next]);
        assert!(desk.client.is_ready());
        desk.sent.clear();
        desk.events.clear();
        desk
    }

    /// A new process, which has only the disk.
    fn crash(&mut self) {
        self.link.take().map(|link| self.exchange.links.remove(&link));
        self.client = Participant::new(self.client.settings, Ledger::replay(self.disk.clone()), None);
    }

    /// The tag of the last request, which must be unanswered.
    fn open_tag(&self) -> i32 {
        self.client.slots[self.client.last_slot - 1].as_ref().unwrap().tag
    }

    fn acts(&mut self, actions: &[Action]) {
        for action in actions {
            self.exchange.act(*action).unwrap();
            self.run();
        }
    }

    fn pass(&mut self, ms: u64) {
        for _ in 0..ms / 100 {
            self.now += 100;
            self.run();
        }
    }

    fn run(&mut self) {
        for _ in 0..100_000 {
            if !self.step() {
                return;
            }
        }
        panic!("they never fall silent");
    }

    /// One turn of the client and one of the exchange. False if neither did anything.
    fn step(&mut self) -> bool {
        self.client.set_time(self.now);
        let heard = self.deliver();
        self.client.advance();
        self.disk.extend(self.client.take_facts());
        let acted = !self.client.effects.is_empty() || !self.client.outbox.is_empty();
        while let Some(effect) = self.client.effects.pop_front() {
            match effect {
                Effect::Dial => self.dial(),
                Effect::HangUp => drop(self.link.take().map(|link| self.exchange.links.remove(&link))),
                other => self.effects.push(other),
            }
        }
        let bytes = std::mem::take(&mut *self.client.outbox);
        let mut framer = Framer::default();
        framer.push(&bytes);
        while let Some(frame) = framer.next_frame().unwrap() {
            self.sent.extend(frame.read::<Query>().unwrap());
        }
        self.link.into_iter().for_each(|link| self.exchange.receive(link, &bytes));
        self.events.extend(self.client.events.drain(..));
        heard || acted
    }

    fn dial(&mut self) {
        self.dials.push(self.now);
        if !self.is_reachable {
            return self.client.handle_closed("no route");
        }
        self.link = Some(self.dials.len());
        self.exchange.links.insert(self.dials.len(), Default::default());
        self.client.handle_connected(&Password::new(self.password).unwrap());
    }

    fn deliver(&mut self) -> bool {
        for datagram in self.exchange.datagrams.drain(..).filter(|_| self.hears_broadcasts) {
            self.client.handle_broadcast(&read_datagram(&datagram).unwrap().unwrap());
        }
        let Some(link) = self.link.and_then(|link| self.exchange.links.get_mut(&link)) else { return false };
        let (bytes, is_closing, mut framer) = (std::mem::take(&mut link.unsent), link.is_closing, Framer::default());
        framer.push(&bytes);
        let mut tampered = Vec::new();
        while let Some(frame) = framer.next_frame().unwrap() {
            match Inbound::read(&frame).unwrap().and_then(&mut self.tamper) {
                Some(Inbound::Reply(reply)) => write_frame(&mut tampered, frame.slot, &reply),
                Some(Inbound::Unsolicited(message)) => write_frame(&mut tampered, frame.slot, &message),
                _ => {}
            }
        }
        self.client.handle_bytes(&tampered);
        if is_closing && !self.client.effects.contains(&Effect::HangUp) {
            self.client.handle_closed("closed");
        }
        is_closing || !bytes.is_empty()
    }

    /// Has `change` see every message from now on.
    fn alter(&mut self, change: impl Fn(&mut Inbound) + 'static) {
        self.tamper = Box::new(move |mut message| {
            change(&mut message);
            Some(message)
        });
    }

    fn inject(&mut self, slot: i32, message: &impl Message) {
        let mut bytes = Vec::new();
        write_frame(&mut bytes, slot, message);
        self.client.handle_bytes(&bytes);
        self.run();
    }

    fn outcomes(&self, id: RequestId) -> Vec<Outcome> {
        let outcome = |event: &Event| match event {
            Event::Done { request, outcome } if *request == id => Some(outcome.clone()),
            _ => None,
        };
        self.events.iter().filter_map(outcome).collect()
    }

    /// Lets time pass until the request has ended.
    fn call(&mut self, request: impl Into<Request>) -> Outcome {
        let (id, start, seen) = (self.client.submit(request.into()), self.now, self.events.len());
        self.run();
        loop {
            for event in &self.events[seen..] {
                if let Event::Done { request, outcome } = event
                    && *request == id
                {
                    return outcome.clone();
                }
            }
            assert!(self.now < start + 100_000, "it never ends");
            self.pass(100);
        }
    }

    #[track_caller]
    fn accepted(&mut self, offer: NewOffer) -> OfferId {
        match self.call(offer) {
            Outcome::Accepted { offer_id } => offer_id,
            other => panic!("{other}"),
        }
    }

    #[track_caller]
    fn refusal(&mut self, request: impl Into<Request>) -> Refusal {
        match self.call(request) {
            Outcome::Refused { reason, .. } => reason,
            other => panic!("{other}"),
        }
    }

    /// The names of the messages sent since the last call.
    fn take_sent(&mut self) -> String {
        let name = |query: Query| format!("{query:?}").split('(').next().unwrap().to_owned();
        self.sent.drain(..).map(name).collect::<Vec<_>>().join(" ")
    }

    fn downs(&self) -> Vec<(DownReason, &str, bool)> {
        let downs = self.events.iter().filter_map(|event| match event {
            Event::Down { reason, text, retrying } => Some((*reason, text.as_str(), *retrying)),
            _ => None,
        });
        downs.collect()
    }

    fn trades_reported(&self) -> Vec<Trade> {
        self.events
            .iter()
            .filter_map(|event| if let Event::Trade(it) = event { Some(it.clone()) } else { None })
            .collect()
    }

    #[track_caller]
    fn assert_reconciled(&self) {
        let theirs: Vec<_> = self.exchange.book.own_offers().map(Offer::new).collect();
        assert_eq!(self.client.offers().unwrap().cloned().collect::<Vec<_>>(), theirs);
    }
}

fn aster(qty: i64, rupees: i32) -> NewOffer {
    NewOffer::new(ASTER, Qty::new(qty), Price::rupees(rupees), "C1")
}
