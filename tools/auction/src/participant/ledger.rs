//! Which offers have been sent in this auction. It changes only through facts, which a restart reads back.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashMap, HashSet};

use boltline_market::Price;
use serde::{Deserialize, Serialize};

use crate::records::{Auction, Offer, OfferId};
use crate::wire::TradeRecord;

/// The tags of other requests count up from 1.
const FIRST_OFFER_TAG: u32 = 1 << 20;

/// An offer that has passed the checks. The rate is in paise.
#[derive(Clone, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Terms {
    pub scrip: u32,
    pub qty: i32,
    pub rate: i32,
    pub client: String,
}

impl Terms {
    pub fn are_those_of(&self, offer: &Offer) -> bool {
        (self.scrip, self.qty.into(), Price::paise(self.rate)) == (offer.scrip, offer.qty.get(), offer.price)
            && self.client.eq_ignore_ascii_case(&offer.client_code)
    }

    /// The tags that an offer first sent on these terms may have: one for each time that it is sent again. The exchange
    /// keeps a tag through updates, so any state folder can tell by it what an offer first was. Changing this sum would
    /// hide the offers that an earlier version sent.
    pub fn tags(&self, reference: Option<&str>) -> [i32; 4] {
        let (Terms { scrip, qty, rate, client }, reference) = (self.folded(), reference.unwrap_or_default());
        std::array::from_fn(|attempt| {
            let sum = crc32fast::hash(format!("{attempt},{scrip},{qty},{rate},{client},{reference}").as_bytes());
            (sum % (i32::MAX as u32 - FIRST_OFFER_TAG) + FIRST_OFFER_TAG) as i32
        })
    }

    /// With the client in capitals, since its letter case does not make another offer.
    pub fn folded(&self) -> Terms {
        Terms { client: self.client.to_ascii_uppercase(), ..*self }
    }
}

/// The stored form, so a change here needs a new version of the file.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Fact {
    /// Every earlier fact is void: the exchange no longer answers for that auction (§2).
    Auction {
        number: i16,
        settlement: i16,
        notice: String,
    },
    /// Stored before the offer goes out, so it may never have.
    Sent {
        tag: i32,
        terms: Terms,
        reference: Option<String>,
    },
    Accepted {
        tag: i32,
        offer_id: i64,
    },
    Rejected {
        tag: i32,
    },
}

/// What makes two offers the same one.
#[derive(PartialEq, Eq, Hash)]
enum Identity {
    Reference(String),
    Terms(Terms),
}

impl Identity {
    fn of(terms: &Terms, reference: Option<&str>) -> Self {
        reference.map_or_else(|| Self::Terms(terms.folded()), |text| Self::Reference(text.to_owned()))
    }
}

pub struct Entry {
    pub terms: Terms,
    pub offer_id: Option<OfferId>,
    reference: Option<String>,
    /// Its place among those sent.
    turn: usize,
}

#[derive(Default)]
pub struct Ledger {
    auction: Option<Fact>,
    entries: BTreeMap<i32, Entry>,
    by_identity: HashMap<Identity, i32>,
    by_offer: HashMap<OfferId, i32>,
    /// Those of the last download, which may be another program's.
    downloaded_tags: HashSet<i32>,
    /// Rejected offers count too, since each makes the file longer.
    sent: usize,
    unsaved: Vec<Fact>,
}

impl Ledger {
    pub fn replay(facts: impl IntoIterator<Item = Fact>) -> Self {
        let mut ledger = Self::default();
        facts.into_iter().for_each(|fact| ledger.apply(fact));
        ledger
    }

    pub fn record(&mut self, fact: Fact) {
        self.apply(fact.clone());
        self.unsaved.push(fact);
    }

    fn apply(&mut self, fact: Fact) {
        match fact {
            Fact::Auction { .. } => *self = Self { auction: Some(fact), ..Self::default() },
            Fact::Sent { tag, terms, reference } => {
                self.sent += 1;
                self.by_identity.insert(Identity::of(&terms, reference.as_deref()), tag);
                self.entries.insert(tag, Entry { terms, offer_id: None, reference, turn: self.sent });
            }
            Fact::Accepted { tag, offer_id } => {
                if let Some(entry) = self.entries.get_mut(&tag) {
                    entry.offer_id = Some(OfferId::new(offer_id));
                    self.by_offer.insert(OfferId::new(offer_id), tag);
                }
            }
            Fact::Rejected { tag } => {
                if let Some(entry) = self.entries.remove(&tag) {
                    self.by_identity.remove(&Identity::of(&entry.terms, entry.reference.as_deref()));
                }
            }
        }
    }

    pub fn take_unsaved(&mut self) -> Vec<Fact> {
        std::mem::take(&mut self.unsaved)
    }

    /// Starts afresh, and says so, unless this is the auction that the ledger is about.
    pub fn turn_to(&mut self, auction: &Auction) -> bool {
        let fact =
            Fact::Auction { number: auction.number, settlement: auction.settlement, notice: auction.notice.clone() };
        let is_another = self.auction.as_ref() != Some(&fact);
        if is_another {
            self.record(fact);
        }
        is_another
    }

    pub fn sent(&self) -> usize {
        self.sent
    }

    pub fn has_tag(&self, tag: i32) -> bool {
        self.entries.contains_key(&tag) || self.downloaded_tags.contains(&tag)
    }

    pub fn find(&self, terms: &Terms, reference: Option<&str>) -> Option<&Entry> {
        self.entries.get(self.by_identity.get(&Identity::of(terms, reference))?)
    }

    /// Whether an offer is one of those sent, or taken for one.
    pub fn accounts_for(&self, offer_id: OfferId) -> bool {
        self.by_offer.contains_key(&offer_id)
    }

    pub fn offer_id(&self, tag: i32) -> Option<OfferId> {
        self.entries.get(&tag)?.offer_id
    }

    pub fn reference(&self, offer_id: OfferId) -> Option<&str> {
        self.entries.get(self.by_offer.get(&offer_id)?)?.reference.as_deref()
    }

    /// Follows an offer to which an update has given another number.
    pub fn renumber(&mut self, old: OfferId, new: OfferId) {
        if let Some(&tag) = self.by_offer.get(&old) {
            self.record(Fact::Accepted { tag, offer_id: new.get() });
        }
    }

    /// Finds the offers whose answers never came. The OfferTag is assumed to be the tag of the addition. In case it is
    /// not, an offer on the same terms that nothing else accounts for is taken as well.
    pub fn recognise_offers(&mut self, offers: &BTreeMap<OfferId, Offer>) {
        self.downloaded_tags = offers.values().map(Offer::tag).collect();
        offers.values().for_each(|offer| self.recognise(offer.tag, offer.scrip, offer.offer_id));
        let unanswered = self.entries.iter().filter(|(_, entry)| entry.offer_id.is_none());
        let mut unanswered: Vec<_> = unanswered.map(|(tag, entry)| (entry.turn, *tag, entry.terms.clone())).collect();
        // The latest comes first, since an earlier download has failed to show the others.
        unanswered.sort_by_key(|(turn, ..)| Reverse(*turn));
        for (_, tag, terms) in unanswered {
            let is_it = |offer: &&Offer| terms.are_those_of(offer) && !self.by_offer.contains_key(&offer.offer_id);
            if let Some(offer) = offers.values().find(is_it) {
                self.recognise(tag, offer.scrip, offer.offer_id);
            }
        }
    }

    /// An offer that has been taken may be missing from the download of offers.
    pub fn recognise_trades<'a>(&mut self, trades: impl Iterator<Item = &'a TradeRecord>) {
        trades.for_each(|trade| self.recognise(trade.tag, trade.scrip, OfferId::new(trade.offer_id.into())));
    }

    fn recognise(&mut self, tag: i32, scrip: u32, offer_id: OfferId) {
        let is_unanswered = |entry: &Entry| entry.offer_id.is_none() && entry.terms.scrip == scrip;
        if self.entries.get(&tag).is_some_and(is_unanswered) && !self.by_offer.contains_key(&offer_id) {
            self.record(Fact::Accepted { tag, offer_id: offer_id.get() });
        }
    }
}
