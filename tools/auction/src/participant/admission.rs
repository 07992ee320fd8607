//! Whether an offer is new, by the ledger and by the exchange's own list.

use std::collections::{HashMap, HashSet};

use super::checks::{self, Checked, refusal};
use super::ledger::{Entry, Terms};
use super::{MAX_RECORDS, Participant};
use crate::event::{Outcome, Refusal};
use crate::records::{OfferId, Session};
use crate::request::NewOffer;

pub(super) enum Admitted {
    New,
    /// The ledger does not know it, but the exchange has its tag or its terms in an offer that the ledger does not know
    /// either. It was sent from another state folder or program, and may have been updated since.
    Held(OfferId),
}

/// The offers of a batch so far.
#[derive(Default)]
struct Batch<'a> {
    /// Whether all that have these terms have references.
    terms: HashMap<Terms, bool>,
    references: HashSet<&'a str>,
    held: HashSet<OfferId>,
}

impl Participant {
    /// The outcome that each would have if they were submitted together, or `None` if it would be sent. Before offer
    /// entry they are judged as if it had opened.
    pub fn check_offers(&self, offers: &[NewOffer]) -> Vec<Option<Outcome>> {
        let mut batch = Batch::default();
        offers.iter().map(|offer| self.check_in(&mut batch, offer).err().map(|outcome| *outcome)).collect()
    }

    fn check_in<'a>(&self, batch: &mut Batch<'a>, offer: &'a NewOffer) -> Checked {
        let auction = self.auction.as_ref().ok_or_else(|| refusal(Refusal::NotReady, "there is no scrip master"))?;
        let (terms, has_reference) = (checks::offer(auction, offer)?, offer.reference.is_some());
        if offer.reference().is_some_and(|reference| !batch.references.insert(reference)) {
            return Err(refusal(Refusal::Reference, "an earlier row has the same reference"));
        }
        if batch.terms.insert(terms.folded(), has_reference).is_some_and(|had_one| !(had_one && has_reference)) {
            let why = "an earlier row has the same terms: give each a reference of its own, or make them one row";
            return Err(refusal(Refusal::Reference, why));
        }
        if let Admitted::Held(offer_id) = self.admit(offer, &terms, |id| batch.held.contains(&id))? {
            batch.held.insert(offer_id);
            return Err(Box::new(Outcome::Duplicate { offer_id }));
        }
        checks::session(self.session.max(Some(Session::OFFER_ENTRY)))
    }

    /// `is_claimed` says which of the exchange's offers stand for others that are not in the ledger yet.
    pub(super) fn admit(
        &self,
        offer: &NewOffer,
        terms: &Terms,
        is_claimed: impl Fn(OfferId) -> bool,
    ) -> Checked<Admitted> {
        let mut twins = self.offers.values().filter(|standing| terms.are_those_of(standing)).map(|twin| twin.offer_id);
        if offer.reference.is_none()
            && let Some(offer_id) = twins.next()
        {
            return Err(Box::new(Outcome::Duplicate { offer_id }));
        }
        if let Some(entry) = self.ledger.find(terms, offer.reference()) {
            self.check_repeat(entry, terms, offer.again)?;
        }
        if let Some(gap) = &self.offers_gap {
            return Err(refusal(Refusal::NotReady, format_args!("the exchange may have it already, since {gap}")));
        }
        if self.ledger.sent() >= MAX_RECORDS {
            return Err(refusal(Refusal::Capacity, format_args!("the limit is {MAX_RECORDS} offers in an auction")));
        }
        let tags = terms.tags(offer.reference());
        let tagged =
            self.offers.values().filter(|standing| standing.scrip == terms.scrip && tags.contains(&standing.tag));
        let mut held = tagged.map(|standing| standing.offer_id).chain(twins);
        Ok(held.find(|&id| !self.ledger.accounts_for(id) && !is_claimed(id)).map_or(Admitted::New, Admitted::Held))
    }

    /// Passes only an offer that is known to be gone, and is expressly wanted again.
    fn check_repeat(&self, entry: &Entry, terms: &Terms, again: bool) -> Checked {
        let is_gone = self.offers_gap.is_none() && entry.offer_id.is_none_or(|id| !self.offers.contains_key(&id));
        Err(match entry.offer_id {
            _ if is_gone && again => return Ok(()),
            _ if entry.terms.folded() != terms.folded() => {
                refusal(Refusal::Reference, "an offer with other terms has been sent under this reference")
            }
            Some(id) if is_gone => refusal(Refusal::SentBefore, format_args!("it was offer {id}, which is gone")),
            None if is_gone => refusal(Refusal::SentBefore, "it was sent before, and the exchange does not have it"),
            Some(offer_id) => Box::new(Outcome::Duplicate { offer_id }),
            None => Box::new(Outcome::Unknown),
        })
    }
}
