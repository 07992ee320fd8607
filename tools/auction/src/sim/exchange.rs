//! The simulator's core, with no socket and no clock: its connections, and the course of the day.

use std::collections::{BTreeMap, VecDeque};

use boltline_base::{Error, Time};
use jiff::civil::DateTime;

use super::book::Book;
use super::{Action, PASSWORD};
use crate::records::Session;
use crate::wire::codes::{ABRUPT_DISCONNECTION, SUCCESS, reply_text};
use crate::wire::*;

/// A peer that has not read this much is cut off.
const MAX_UNSENT_BYTES: usize = 16 << 20;

#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Stage {
    #[default]
    New,
    Registered,
    LoggedOn,
    InAuction,
}

#[derive(Default)]
pub struct Link {
    pub unsent: Vec<u8>,
    /// The socket is to be closed after one more attempt to send.
    pub is_closing: bool,
    pub(super) stage: Stage,
    framer: Framer,
}

impl Link {
    pub(super) fn send(&mut self, slot: i32, message: &impl Message) {
        if !self.is_closing {
            write_frame(&mut self.unsent, slot, message);
            self.is_closing = self.unsent.len() > MAX_UNSENT_BYTES;
        }
    }

    pub(super) fn force_off(&mut self, why: &str) {
        let logoff = ForcedLogoff { code: SUCCESS, session: 0, text: Text::new(why) };
        self.send(UNSOLICITED, &Unsolicited::ForcedLogoff(logoff));
        (self.stage, self.is_closing) = (Stage::New, true);
    }
}

pub struct Exchange {
    /// The driver adds one for each socket, and removes it when the socket has closed.
    pub links: BTreeMap<usize, Link>,
    pub datagrams: VecDeque<Vec<u8>>,
    pub session: Session,
    pub book: Book,
    pub trades: Vec<TradeRecord>,
    pub offers_received: u64,
    pub logons_refused: u64,
    pub unix_ms: u64,
    pub(super) password: Secret,
    /// What befalls the next addition, update or deletion.
    pub(super) fault: Option<Action>,
    auctions: u8,
    order: Order,
}

impl Exchange {
    pub fn new(auctions: u8, order: Order, unix_ms: u64) -> Exchange {
        Exchange {
            links: BTreeMap::new(),
            datagrams: VecDeque::new(),
            session: Session::SCHEDULED,
            book: schedule(1, unix_ms),
            trades: Vec::new(),
            offers_received: 0,
            logons_refused: 0,
            unix_ms,
            password: Secret::new(PASSWORD),
            fault: None,
            auctions,
            order,
        }
    }

    pub fn receive(&mut self, id: usize, bytes: &[u8]) {
        let Some(mut link) = self.links.remove(&id) else { return };
        link.framer.push(bytes);
        while !link.is_closing {
            match link.framer.next_frame().map(|frame| frame.map(|frame| (frame.slot, frame.read()))) {
                Ok(Some((slot, query))) => self.answer(&mut link, slot, query.ok().flatten()),
                Ok(None) => break,
                Err(_) => link.is_closing = true,
            }
        }
        self.links.insert(id, link);
    }

    pub fn act(&mut self, action: Action) -> Result<(), Error> {
        match action {
            Action::Next => return self.next_session(),
            Action::Drop => self.links.values_mut().for_each(|link| link.is_closing = true),
            Action::Disconnect => self.disconnect(ABRUPT_DISCONNECTION),
            Action::Logoff => {
                self.at_least(Stage::LoggedOn).for_each(|link| link.force_off("Logged off by the exchange"))
            }
            Action::LoseRequest | Action::LoseReply | Action::Stall => self.fault = Some(action),
        }
        Ok(())
    }

    pub(super) fn at_least(&mut self, stage: Stage) -> impl Iterator<Item = &mut Link> {
        self.links.values_mut().filter(move |link| link.stage >= stage)
    }

    fn next_session(&mut self) -> Result<(), Error> {
        let number = self.book.head.auction;
        self.session = match self.session {
            Session::END => return Err(Error::runtime("the day's auctions are over")),
            Session::SCHEDULED => Session::START,
            // Session 45 comes only after the last auction (§2).
            Session::MEMBER_QUERY if number < self.auctions.into() => {
                self.book = schedule(number + 1, self.unix_ms);
                Session::START
            }
            session => Session(session.0 + 1),
        };
        self.broadcast(&Broadcast::Session(SessionChange { time: self.clock(), session: self.session.0 }));
        match self.session {
            Session::OFFER_ENTRY => self.broadcast_pictures(),
            Session::MATCHING => self.trade(),
            Session::END => self.disconnect(SUCCESS),
            _ => {}
        }
        Ok(())
    }

    fn trade(&mut self) {
        let trades = self.book.trades(&self.stamp());
        for page in pages(&trades, |count| Count { count, tag: 0 }) {
            let message = Unsolicited::OnlineTrades(page);
            self.at_least(Stage::InAuction).for_each(|link| link.send(UNSOLICITED, &message));
        }
        self.trades.extend(trades);
    }

    fn disconnect(&mut self, code: i16) {
        let text = Text::new(reply_text(code.into()).unwrap_or_default());
        for link in self.at_least(Stage::InAuction) {
            link.send(UNSOLICITED, &Unsolicited::Disconnected(Disconnected { tag: 0, code, text }));
            link.stage = Stage::LoggedOn;
        }
    }

    /// Broadcasts every scrip's picture, if offers are being taken.
    pub fn broadcast_pictures(&mut self) {
        if self.session != Session::OFFER_ENTRY {
            return;
        }
        let pictures: Vec<_> = self.book.scrips.iter().map(|scrip| self.book.picture(scrip)).collect();
        let (MasterHead { auction, notice, .. }, session, time) =
            (self.book.head.clone(), self.session.0, self.clock());
        let head = |count| PicturesHead { time: time.clone(), auction, session, count: count as i16, notice };
        pages(&pictures, head).for_each(|page| self.broadcast(&Broadcast::Pictures(page)));
    }

    fn broadcast(&mut self, broadcast: &Broadcast) {
        self.datagrams.push_back(write_datagram(broadcast, self.order));
    }

    fn time(&self) -> DateTime {
        Time::from_unix_ns(self.unix_ms * 1_000_000).in_india()
    }

    pub(super) fn stamp(&self) -> Stamp {
        let time = self.time();
        let [day, month, hour, minute, second] =
            [time.day(), time.month(), time.hour(), time.minute(), time.second()].map(i8::cast_unsigned);
        Stamp { day, month, year: (time.year() - 1900) as u8, hour, minute, second }
    }

    fn clock(&self) -> Clock {
        let time = self.time();
        let [hour, minute, second] = [time.hour(), time.minute(), time.second()].map(i16::from);
        Clock { hour, minute, second, millisecond: time.millisecond() }
    }
}

/// The notice number comes from the time, so that a state folder does not take a new simulator for the last one.
fn schedule(auction: i16, unix_ms: u64) -> Book {
    Book::new(auction, Text::new(format!("{:08}-{auction}", unix_ms % 100_000_000)))
}

/// `records` in as few messages as hold them. `head` is given the count of each.
pub(super) fn pages<R: Record + Clone>(records: &[R], head: impl Fn(i32) -> R::Head) -> impl Iterator<Item = Page<R>> {
    records.chunks(R::PER_PAGE).map(move |records| Page { head: head(records.len() as i32), records: records.to_vec() })
}
