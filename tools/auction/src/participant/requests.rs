//! A request's way: it waits its turn, is checked, is sent at most once, and ends in one outcome.

use std::fmt;

use boltline_market::Price;

use super::admission::Admitted;
use super::checks::{self, Checked, refusal};
use super::ledger::{Fact, Terms};
use super::receive::Rejection;
use super::{Asked, MAX_WAITING, Participant};
use crate::event::{Event, Outcome, Refusal};
use crate::records::{Offer, OfferId};
use crate::request::{Request, RequestId, Update};
use crate::wire::codes::SUCCESS;
use crate::wire::{OfferDeletion, OfferEntry, OfferRecord, OfferReply, PictureQuery, Query, Text};

pub(super) struct Waiting {
    id: RequestId,
    request: Request,
    /// That of the auction in which it was made. It must not slip into the next one while it waits.
    notice: Option<String>,
}

/// A request that has passed its checks.
pub(super) struct Job {
    pub id: RequestId,
    tag: i32,
    work: Work,
}

enum Work {
    Add { terms: Terms, reference: Option<String> },
    Update { offer_id: i32, terms: Terms },
    Delete { offer_id: i32, scrip: u32 },
    Picture { scrip: u32 },
}

impl Job {
    pub fn is_picture(&self) -> bool {
        matches!(self.work, Work::Picture { .. })
    }

    /// Whether the answer to this job could change what the checks say of `request`.
    fn holds_up(&self, request: &Request) -> bool {
        match (&self.work, request) {
            (Work::Update { offer_id, .. } | Work::Delete { offer_id, .. }, Request::Delete(other))
            | (
                Work::Update { offer_id, .. } | Work::Delete { offer_id, .. },
                Request::Update(Update { offer_id: other, .. }),
            ) => id_of(*offer_id) == *other,
            (Work::Update { .. } | Work::Delete { .. }, Request::Offer(_)) => true,
            (Work::Add { terms, reference }, Request::Offer(offer)) => {
                let looks_alike =
                    offer.qty.get() == i64::from(terms.qty) && offer.client_code.eq_ignore_ascii_case(&terms.client);
                looks_alike || (reference.is_some() && *reference == offer.reference)
            }
            _ => false,
        }
    }
}

impl fmt::Display for Job {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.work {
            Work::Add { terms: Terms { scrip, qty, rate, client }, .. } => {
                write!(out, "the offer of {qty} of {scrip} at {} for {client}", Price::paise(*rate))
            }
            Work::Update { offer_id, .. } => write!(out, "the update of offer {offer_id}"),
            Work::Delete { offer_id, .. } => write!(out, "the deletion of offer {offer_id}"),
            Work::Picture { scrip } => write!(out, "the request for the picture of {scrip}"),
        }
    }
}

fn id_of(offer_id: i32) -> OfferId {
    OfferId::new(offer_id.into())
}

impl Participant {
    pub fn submit(&mut self, request: Request) -> RequestId {
        let id = RequestId(self.requests);
        self.requests += 1;
        if self.is_closing() {
            self.finish(id, *refusal(Refusal::NotReady, "the client has stopped"));
        } else if self.waiting.len() == MAX_WAITING {
            self.finish(id, *refusal(Refusal::Capacity, format_args!("the limit is {MAX_WAITING} waiting requests")));
        } else {
            let notice = self.auction.as_ref().map(|auction| auction.notice.clone());
            self.waiting.push_back(Waiting { id, request, notice });
        }
        id
    }

    pub(super) fn finish(&mut self, request: RequestId, outcome: Outcome) {
        self.events.push_back(Event::Done { request, outcome });
    }

    pub(super) fn has_requests(&self) -> bool {
        let is_sent = self.slots.iter().flatten().any(|open| matches!(open.asked, Asked::Job(_)));
        is_sent || !self.waiting.is_empty() || !self.in_doubt.is_empty()
    }

    pub(super) fn advance_requests(&mut self) {
        if self.is_ready() || (self.waiting.is_empty() && self.in_doubt.is_empty()) {
            self.give_up_at = None;
        } else if self.now >= *self.give_up_at.get_or_insert(self.now + self.settings.patience_ms) {
            self.give_up(&format!("the auction has been out of reach for {} ms", self.settings.patience_ms));
        }
        while self.is_ready() && self.has_free_slot() {
            let slots = &self.slots;
            let is_held_up = |next: &Waiting| {
                slots.iter().flatten().any(|open| matches!(&open.asked, Asked::Job(job) if job.holds_up(&next.request)))
            };
            let Some(next) = self.waiting.pop_front_if(|next| !is_held_up(next)) else { break };
            match self.check(&next) {
                Ok(work) => self.send(next.id, work),
                Err(outcome) => self.finish(next.id, *outcome),
            }
        }
    }

    fn check(&mut self, waiting: &Waiting) -> Checked<Work> {
        let auction = self.auction.as_ref().ok_or_else(|| refusal(Refusal::NotReady, "there is no scrip master"))?;
        checks::notice(auction, waiting.notice.as_deref())?;
        let work = match &waiting.request {
            Request::Picture(scrip) => return Ok(Work::Picture { scrip: checks::scrip(auction, scrip)?.code }),
            Request::Offer(offer) => {
                let (terms, reference) = (checks::offer(auction, offer)?, offer.reference.clone());
                match self.admit(offer, &terms, |_| false)? {
                    Admitted::New => Work::Add { terms, reference },
                    Admitted::Held(offer_id) => {
                        // From now on it is this row's, so that it cannot stand for a second one too.
                        let tag = self.next_tag();
                        self.ledger.record(Fact::Sent { tag, terms, reference });
                        self.ledger.record(Fact::Accepted { tag, offer_id: offer_id.get() });
                        return Err(Box::new(Outcome::Duplicate { offer_id }));
                    }
                }
            }
            Request::Update(update) => {
                let (offer_id, offer) = self.standing(update.offer_id)?;
                let (qty, price) = (update.qty.unwrap_or(offer.qty), update.price.unwrap_or(offer.price));
                let scrip = checks::scrip(auction, &offer.scrip.to_string())?;
                let terms =
                    checks::terms(scrip, qty, price, update.client_code.as_ref().unwrap_or(&offer.client_code))?;
                Work::Update { offer_id, terms }
            }
            Request::Delete(offer_id) => {
                let (offer_id, offer) = self.standing(*offer_id)?;
                Work::Delete { offer_id, scrip: offer.scrip }
            }
        };
        // This comes last, so that a file that is run again after the close still shows which rows went in.
        checks::session(self.session).map(|()| work)
    }

    fn standing(&self, offer_id: OfferId) -> Checked<(i32, &Offer)> {
        let why = match (i32::try_from(offer_id.get()), self.offers.get(&offer_id), &self.offers_gap) {
            (Ok(short), Some(offer), _) => return Ok((short, offer)),
            (Err(_), Some(_), _) => format!("the number of offer {offer_id} does not fit the request's four bytes"),
            (_, None, Some(gap)) => format!("offer {offer_id} is not known, since {gap}"),
            (_, None, None) => format!("the exchange holds no offer {offer_id} of this trader"),
        };
        Err(refusal(Refusal::UnknownOffer, why))
    }

    fn send(&mut self, id: RequestId, work: Work) {
        let own_tag = match &work {
            Work::Add { terms, reference } => {
                terms.tags(reference.as_deref()).into_iter().find(|&tag| !self.ledger.has_tag(tag))
            }
            _ => None,
        };
        let (tag, notice) = (own_tag.unwrap_or_else(|| self.next_tag()), self.notice);
        let entry = |&Terms { scrip, qty, rate, ref client }, offer_id| OfferEntry {
            scrip,
            tag,
            qty,
            rate,
            offer_id,
            client: Text::new(client),
            notice,
        };
        let query = match work {
            Work::Add { ref terms, ref reference } => {
                self.ledger.record(Fact::Sent { tag, terms: terms.clone(), reference: reference.clone() });
                Query::Add(entry(terms, 0))
            }
            Work::Update { offer_id, ref terms } => Query::Update(entry(terms, offer_id)),
            Work::Delete { offer_id, scrip } => Query::Delete(OfferDeletion { scrip, tag, offer_id, notice }),
            Work::Picture { scrip } => Query::Picture(PictureQuery { tag, scrip }),
        };
        self.ask(Asked::Job(Job { id, tag, work }), tag, &query);
    }

    pub(super) fn offer_replied(&mut self, job: Job, reply: &OfferReply) {
        if reply.code != SUCCESS {
            self.take_offer_hint(reply.code);
            return self.job_rejected(job, Rejection::of_reply(reply.code, reply.text));
        }
        let outcome = match job.work {
            Work::Add { terms, .. } => {
                self.ledger.record(Fact::Accepted { tag: job.tag, offer_id: reply.offer_id.into() });
                Outcome::Accepted { offer_id: self.keep(reply.offer_id, job.tag, &terms, reply) }
            }
            Work::Update { offer_id: old, terms } => {
                let tag = self.offers.remove(&id_of(old)).map_or(job.tag, |offer| offer.tag);
                let new = if reply.offer_id == 0 { old } else { reply.offer_id };
                if new != old {
                    self.ledger.renumber(id_of(old), id_of(new));
                }
                Outcome::Updated { offer_id: self.keep(new, tag, &terms, reply) }
            }
            Work::Delete { offer_id, .. } => {
                self.offers.remove(&id_of(offer_id));
                Outcome::Deleted { offer_id: id_of(offer_id) }
            }
            Work::Picture { .. } => Outcome::Lost,
        };
        self.finish(job.id, outcome);
    }

    fn keep(&mut self, offer_id: i32, tag: i32, terms: &Terms, reply: &OfferReply) -> OfferId {
        let (Terms { scrip, qty, rate, .. }, client, time) = (terms, Text::new(&terms.client), reply.time.clone());
        let record =
            OfferRecord { scrip: *scrip, offer_id: offer_id.into(), rate: *rate, qty: *qty, tag, time, client };
        self.offers.insert(id_of(offer_id), Offer::new(&record));
        id_of(offer_id)
    }

    pub(super) fn job_rejected(&mut self, job: Job, rejection: Rejection) {
        if matches!(job.work, Work::Add { .. }) {
            self.ledger.record(Fact::Rejected { tag: job.tag });
        }
        self.finish(job.id, Outcome::Rejected { code: rejection.code, text: rejection.text });
    }

    /// Reads the outcome of each unanswered request from the downloads that have just ended.
    pub(super) fn settle_doubts(&mut self) {
        for job in std::mem::take(&mut self.in_doubt) {
            let outcome = match (&job.work, self.ledger.offer_id(job.tag)) {
                (Work::Add { .. }, Some(offer_id)) => Outcome::Accepted { offer_id },
                (Work::Picture { .. }, _) => Outcome::Lost,
                _ if self.offers_gap.is_some() => Outcome::Unknown,
                (Work::Add { .. }, None) => Outcome::Lost,
                (Work::Update { offer_id, terms }, _) => match self.offers.get(&id_of(*offer_id)) {
                    Some(offer) if terms.are_those_of(offer) => Outcome::Updated { offer_id: offer.offer_id },
                    Some(_) => Outcome::Lost,
                    None => Outcome::Unknown,
                },
                (Work::Delete { offer_id, .. }, _) => match id_of(*offer_id) {
                    id if self.offers.contains_key(&id) => Outcome::Lost,
                    // An offer also leaves the download, perhaps, by being taken.
                    id if self.has_traded(id) => Outcome::Lost,
                    offer_id => Outcome::Deleted { offer_id },
                },
            };
            self.finish(job.id, outcome);
        }
    }

    fn has_traded(&self, offer_id: OfferId) -> bool {
        let notice = self.notice.to_string();
        self.trades.all().iter().any(|trade| trade.sold.offer_id == offer_id && trade.notice == notice)
    }

    pub(super) fn give_up_doubts(&mut self) {
        for job in std::mem::take(&mut self.in_doubt) {
            self.finish(job.id, if job.is_picture() { Outcome::Lost } else { Outcome::Unknown });
        }
    }

    pub(super) fn give_up(&mut self, why: &str) {
        self.give_up_at = None;
        self.give_up_doubts();
        for waiting in std::mem::take(&mut self.waiting) {
            self.finish(waiting.id, *refusal(Refusal::NotReady, why));
        }
    }
}
