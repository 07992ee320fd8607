//! The client's core. It has no socket, clock or file: it is given bytes, requests and the time in milliseconds.
//!
//! After any `handle_*` call or [`Participant::submit`], its driver calls [`Participant::advance`]. Then it stores the
//! facts, carries out the effects, sends the outbox and reports the events, in that order. So an offer is on disk
//! before it is on the wire.

mod admission;
mod checks;
mod download;
mod ledger;
mod link;
mod receive;
mod requests;
mod sessions;
#[cfg(test)]
mod tests;
mod trades;

use std::collections::{BTreeMap, VecDeque};

use boltline_base::Password;
use zeroize::Zeroizing;

use self::download::{Download, List};
pub use self::ledger::{Fact, Ledger};
use self::requests::{Job, Waiting};
use self::trades::Trades;
use crate::event::Event;
use crate::records::{Auction, Offer, OfferId, Session, Trade};
use crate::wire::{Framer, Notice, Query, Secret, write_frame};

/// Requests that have not been sent yet.
pub const MAX_WAITING: usize = 10_000;
/// Scrips, offers or trades in a download, trades in a day, and offers sent in an auction.
const MAX_RECORDS: usize = 100_000;
/// Slots 1 to 5 are assumed to be ours, each for one request at a time.
const SLOTS: usize = 5;

#[derive(Clone, Copy, Debug)]
pub struct Settings {
    pub member: u32,
    pub trader: u32,
    pub logon_tag: i32,
    pub timeout_ms: u64,
    pub patience_ms: u64,
    pub poll_ms: Option<u64>,
}

/// What the driver must do.
#[derive(Debug, PartialEq, Eq)]
pub enum Effect {
    /// Open a socket, then call `handle_connected`, `handle_closed` or `handle_blocked`.
    Dial,
    HangUp,
    /// Never use the password of this connection again.
    PasswordRefused,
    PasswordChanged,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Phase {
    Offline {
        retry_at: u64,
    },
    Dialing {
        deadline: u64,
    },
    Registering {
        deadline: u64,
    },
    /// The logon, the change of password or the connection to the auction is in its slot.
    Asking,
    /// Logged on, and not connected to the auction.
    Detached {
        retry_at: u64,
    },
    Attached,
    LoggingOff,
    /// Logged off for another client's sake.
    Paused,
    Stopped,
}

/// A request in its slot.
struct Open {
    asked: Asked,
    tag: i32,
    deadline: u64,
    /// False once the session has changed since it was sent, which makes the session in its reply doubtful.
    is_current: bool,
}

enum Asked {
    Logon,
    Logoff,
    Password,
    Connect,
    Download(List),
    /// A market picture, for the sake of its session and notice number.
    Poll,
    Job(Job),
}

pub struct Participant {
    pub effects: VecDeque<Effect>,
    /// Wiped by the driver once it is sent. It never grows, so a password leaves no stray copy.
    pub outbox: Zeroizing<Vec<u8>>,
    pub events: VecDeque<Event>,
    settings: Settings,
    now: u64,

    phase: Phase,
    /// The logoff under way ends in a pause, and not a stop.
    is_pausing: bool,
    password: Secret,
    /// With this, the client only logs on, changes the password and logs off.
    new_password: Option<Secret>,
    framer: Framer,
    slots: [Option<Open>; SLOTS],
    last_slot: usize,
    last_tag: i32,
    failures: u64,
    ready_since: Option<u64>,

    session: Option<Session>,
    auction: Option<Auction>,
    /// The auction's notice number, byte for byte.
    notice: Notice,
    /// The last other notice number for which the master was loaded again.
    foreign_notice: Notice,
    poll_at: Option<u64>,
    end_at: Option<u64>,

    /// The first list to download. The later ones follow it.
    stale: Option<List>,
    download_at: u64,
    download: Option<Download>,
    offers: BTreeMap<OfferId, Offer>,
    trades: Trades,
    /// Why the offers may differ from the exchange's.
    offers_gap: Option<String>,
    trades_gap: Option<String>,

    ledger: Ledger,
    requests: u64,
    waiting: VecDeque<Waiting>,
    /// Sent, and cut off from their answers.
    in_doubt: Vec<Job>,
    give_up_at: Option<u64>,
}

impl Participant {
    pub fn new(settings: Settings, ledger: Ledger, new_password: Option<&Password>) -> Self {
        let gap = || Some("there has been no download yet".to_owned());
        Self {
            effects: VecDeque::new(),
            outbox: Zeroizing::new(Vec::with_capacity(1024)),
            events: VecDeque::new(),
            settings,
            now: 0,
            phase: Phase::Offline { retry_at: 0 },
            is_pausing: false,
            password: Secret::default(),
            new_password: new_password.map(Secret::from),
            framer: Framer::default(),
            slots: Default::default(),
            last_slot: 0,
            last_tag: 0,
            failures: 0,
            ready_since: None,
            session: None,
            auction: None,
            notice: Notice::default(),
            foreign_notice: Notice::default(),
            poll_at: None,
            end_at: None,
            stale: None,
            download_at: 0,
            download: None,
            offers: BTreeMap::new(),
            trades: Trades::default(),
            offers_gap: gap(),
            trades_gap: gap(),
            ledger,
            requests: 0,
            waiting: VecDeque::new(),
            in_doubt: Vec::new(),
            give_up_at: None,
        }
    }

    /// Tells the time, for the calls that follow.
    pub fn set_time(&mut self, now: u64) {
        self.now = now;
    }

    /// Does whatever is due. Call it at least ten times a second.
    pub fn advance(&mut self) {
        self.advance_link();
        if self.phase == Phase::Attached {
            self.advance_download();
        }
        self.advance_requests();
        self.advance_poll();
    }

    pub fn take_facts(&mut self) -> Vec<Fact> {
        self.ledger.take_unsaved()
    }

    pub fn is_ready(&self) -> bool {
        self.phase == Phase::Attached && self.stale.is_none() && self.download.is_none()
    }

    pub fn is_stopped(&self) -> bool {
        self.phase == Phase::Stopped
    }

    pub fn is_paused(&self) -> bool {
        self.phase == Phase::Paused
    }

    /// Whether it has stopped, or is about to.
    fn is_closing(&self) -> bool {
        matches!(self.phase, Phase::LoggingOff | Phase::Stopped) && !self.is_pausing
    }

    /// Without a poll or a broadcast, a change of session would never be heard of.
    pub fn poll_unless_told_how(&mut self, poll_ms: u64) {
        self.settings.poll_ms.get_or_insert(poll_ms);
    }

    pub fn session(&self) -> Option<Session> {
        self.session
    }

    pub fn auction(&self) -> Option<&Auction> {
        self.auction.as_ref()
    }

    pub fn offers(&self) -> Result<impl Iterator<Item = &Offer>, &str> {
        self.offers_gap.as_deref().map_or(Ok(self.offers.values()), Err)
    }

    pub fn trades(&self) -> Result<&[Trade], &str> {
        self.trades_gap.as_deref().map_or(Ok(self.trades.all()), Err)
    }

    /// Whether or not they are all that there are.
    pub fn trades_so_far(&self) -> &[Trade] {
        self.trades.all()
    }

    pub fn reference(&self, offer_id: OfferId) -> Option<&str> {
        self.ledger.reference(offer_id)
    }

    fn has_free_slot(&self) -> bool {
        self.slots.iter().any(Option::is_none)
    }

    /// A tag that no offer of this auction has, so that a download can tell which offer is which.
    fn next_tag(&mut self) -> i32 {
        loop {
            self.last_tag = self.last_tag % i32::MAX + 1;
            if !self.ledger.has_tag(self.last_tag) {
                return self.last_tag;
            }
        }
    }

    /// Callers have seen to it that a slot is free. Slots take turns, so one that was abandoned is the last to be reused.
    fn ask(&mut self, asked: Asked, tag: i32, query: &Query) {
        let mut in_turn = (self.last_slot..self.last_slot + SLOTS).map(|place| place % SLOTS);
        if let Some(place) = in_turn.find(|&place| self.slots[place].is_none()) {
            let deadline = self.now + self.settings.timeout_ms;
            (self.slots[place], self.last_slot) = (Some(Open { asked, tag, deadline, is_current: true }), place + 1);
            write_frame(&mut self.outbox, self.last_slot as i32, query);
        }
    }

    fn warn(&mut self, text: String) {
        self.events.push_back(Event::Warning { text });
    }
}
