//! Following sessions 41 to 45, and noticing a second auction.
//!
//! A datagram may be lost, and may overtake a reply or be overtaken by one. So no one source is relied on.

use super::download::List;
use super::receive::Rejection;
use super::requests::Job;
use super::{Asked, Participant};
use crate::event::{Event, Outcome};
use crate::records::{Auction, Picture, Scrip, Session};
use crate::wire::codes::{INVALID_NOTICE, INVALID_SCRIP, INVALID_SESSION, NO_MASTER, OFFERS_DISALLOWED, SUCCESS};
use crate::wire::{Broadcast, MasterHead, Notice, PictureQuery, PictureReply, Query, ScripRecord};

impl Participant {
    pub fn handle_broadcast(&mut self, broadcast: &Broadcast) {
        match broadcast {
            Broadcast::Session(change) => self.enter(Session(change.session)),
            Broadcast::Pictures(page) => {
                // A picture can make up for a lost change of session, but a late one must not undo a change.
                let session = Session(page.head.session);
                if self.is_this_auction(page.head.notice) && Some(session) > self.session {
                    self.enter(session);
                }
                let pictures = page.records.iter().map(|record| Picture::broadcast(&page.head, record));
                self.events.extend(pictures.map(Event::Picture));
            }
        }
    }

    pub(super) fn session_replied(&mut self, session: i16, is_current: bool) {
        if is_current {
            self.enter(Session(session));
        }
    }

    fn enter(&mut self, session: Session) {
        let before = self.session.replace(session);
        if before == Some(session) {
            return;
        }
        self.events.push_back(Event::Session { session });
        self.slots.iter_mut().flatten().for_each(|open| open.is_current = false);
        // Trades may still be on their way on the socket, so the end waits for the disconnection.
        self.end_at = (session == Session::END).then_some(self.now + self.settings.timeout_ms);
        if session <= Session::OFFER_ENTRY || Some(session) < before {
            self.download_at = 0;
            self.refresh(List::Master);
        } else if session == Session::MEMBER_QUERY {
            self.refresh(List::Offers);
        }
    }

    /// Another notice number has the master loaded again, once.
    fn is_this_auction(&mut self, notice: Notice) -> bool {
        if notice != self.notice && std::mem::replace(&mut self.foreign_notice, notice) != notice {
            self.refresh(List::Master);
        }
        notice == self.notice
    }

    pub(super) fn master_loaded(&mut self, head: &MasterHead, scrips: &[ScripRecord]) {
        let auction = Auction::new(head, scrips);
        // During a pause, another client may have turned the ledger to the second auction.
        let has_changed = self.auction.as_ref().is_some_and(|known| known.notice != auction.notice);
        let is_another = self.ledger.turn_to(&auction) || has_changed;
        let is_second = is_another && self.auction.is_some();
        if is_second {
            self.offers.clear();
            self.offers_gap = Some("a new auction has begun".to_owned());
            self.give_up_doubts();
        }
        if is_another || self.auction.is_none() {
            let Auction { number, settlement, .. } = auction;
            let notice = auction.notice.clone();
            self.events.push_back(Event::Auction { number, settlement, notice, scrips: scrips.len() });
        }
        (self.auction, self.notice) = (Some(auction), head.notice);
        // The session that we know may be the last auction's.
        if is_second {
            self.poll();
        }
    }

    /// IML has no heartbeat, so this is also how a dead connection is found.
    pub(super) fn advance_poll(&mut self) {
        let next = self.settings.poll_ms.map(|poll_ms| self.now + poll_ms);
        self.poll_at = self.poll_at.or(next);
        let is_due = self.poll_at.is_some_and(|at| self.now >= at) && self.session != Some(Session::END);
        if is_due && self.is_ready() && self.has_free_slot() {
            self.poll_at = next;
            if !self.poll() {
                self.refresh(List::Master);
            }
        }
    }

    /// False if there is no scrip to ask about.
    fn poll(&mut self) -> bool {
        let Some(scrip) = self.auction.as_ref().and_then(|it| it.scrips.first()).map(Scrip::code) else { return false };
        let tag = self.next_tag();
        self.ask(Asked::Poll, tag, &Query::Picture(PictureQuery { tag, scrip }));
        true
    }

    /// A negative code is only a warning (§4.12).
    pub(super) fn picture_replied(&mut self, job: Option<Job>, reply: &PictureReply, is_current: bool) {
        let rejection = Rejection::of_reply(reply.code, reply.text);
        if reply.code > SUCCESS {
            self.take_hint(reply.code);
            if let Some(job) = job {
                self.job_rejected(job, rejection);
            }
            return;
        }
        // A warning may leave the rest of the reply blank.
        if reply.notice != Notice::default() {
            if reply.notice != self.notice {
                self.refresh(List::Master);
            }
            self.session_replied(reply.session, is_current);
        }
        if let Some(job) = job {
            if reply.code < SUCCESS {
                self.warn(format!("the market picture came with {rejection}"));
            }
            self.finish(job.id, Outcome::Picture(Picture::replied(reply)));
        }
    }

    /// The rejection of something that passed our checks may mean that the auction has moved on.
    fn take_hint(&mut self, code: i16) {
        if matches!(code, INVALID_SCRIP | NO_MASTER | INVALID_NOTICE) {
            self.refresh(List::Master);
        }
    }

    /// As [`Self::take_hint`]. A poll's own rejection must not bring on the next poll.
    pub(super) fn take_offer_hint(&mut self, code: i16) {
        self.take_hint(code);
        if matches!(code, OFFERS_DISALLOWED | INVALID_SESSION) {
            self.poll_at = Some(self.now);
        }
    }
}
