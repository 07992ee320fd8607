//! One auction: its made-up scrips, everybody's offers, the exchange's checks and the matching.

use std::collections::BTreeMap;

use super::TRADER;
use crate::wire::codes::*;
use crate::wire::{
    MasterHead, Notice, OfferDeletion, OfferEntry, OfferRecord, PictureRecord, Rung, ScripRecord, Stamp, Text,
    TradeRecord,
};

/// The symbol, the close in rupees, the shortage and the lot. There are more than one message holds.
const SCRIPS: [(&str, i32, i32, i32); 16] = [
    ("ASTER", 1000, 500, 1),
    ("BANYAN", 250, 2000, 1),
    ("CEDAR", 40, 5000, 50),
    ("DAHLIA", 3200, 120, 1),
    ("EBONY", 615, 800, 1),
    ("FENNEL", 88, 3000, 100),
    ("GINGER", 1470, 250, 1),
    ("HAZEL", 19, 12_000, 1),
    ("INDIGO", 530, 640, 1),
    ("JASMINE", 2075, 90, 1),
    ("KAPOK", 134, 1500, 10),
    ("LOTUS", 760, 430, 1),
    ("MAHUA", 57, 7000, 1),
    ("NEEM", 305, 1100, 1),
    ("ORCHID", 9400, 25, 1),
    ("PIPAL", 172, 900, 1),
];
const FIRST_CODE: u32 = 990_001;
/// The member itself failed to deliver PIPAL, and so may not offer it.
const DEFAULTED: u32 = 990_016;
const TICK: i32 = 5;
const MAX_OFFERS: usize = 50_000;

/// A reply code, and what stands for the `$` in its text.
pub struct No(pub i16, pub i64);

struct Resting {
    record: OfferRecord,
    is_own: bool,
    /// Its place in time. An update goes to the back.
    turn: u64,
}

pub struct Book {
    pub head: MasterHead,
    pub scrips: Vec<ScripRecord>,
    offers: BTreeMap<i64, Resting>,
    last_id: i32,
    turns: u64,
}

impl Book {
    /// The first auction has every scrip, and the second the first four. In each scrip, other members offer two fifths
    /// of the shortage at 2% above the close, and two fifths at 10% above.
    pub fn new(auction: i16, notice: Notice) -> Book {
        let listed = (FIRST_CODE..).zip(SCRIPS).take(if auction == 1 { SCRIPS.len() } else { 4 });
        let scrips: Vec<_> = listed
            .map(|(scrip, (symbol, rupees, qty, lot))| ScripRecord {
                scrip,
                ceiling: rupees * 120,
                hawala: rupees * 100,
                close: rupees * 100,
                floor: rupees * 80,
                qty,
                lot,
                tick: TICK as i16,
                symbol: Text::new(symbol),
                name: Text::new(format!("{symbol} LTD")),
                group: Text::new(if lot == 1 { "A" } else { "M" }),
            })
            .collect();
        let head = MasterHead { auction, settlement: 184 + auction, notice, ..MasterHead::default() };
        let last_id = i32::from(auction) * 1_000_000;
        let mut book = Book { head, scrips: scrips.clone(), offers: BTreeMap::new(), last_id, turns: 0 };
        for (place, (scrip, percent)) in (1..).zip(scrips.iter().flat_map(|scrip| [(scrip, 102), (scrip, 110)])) {
            let rate = scrip.close / 100 * percent / TICK * TICK;
            let qty = scrip.qty * 2 / 5 / scrip.lot * scrip.lot;
            book.rest(OfferRecord { scrip: scrip.scrip, offer_id: -place, rate, qty, ..OfferRecord::default() }, false);
        }
        book
    }

    fn rest(&mut self, record: OfferRecord, is_own: bool) {
        self.turns += 1;
        self.offers.insert(record.offer_id, Resting { record, is_own, turn: self.turns });
    }

    pub fn own_offers(&self) -> impl Iterator<Item = &OfferRecord> {
        self.offers.values().filter(|offer| offer.is_own).map(|offer| &offer.record)
    }

    pub fn scrip(&self, code: u32) -> Result<&ScripRecord, No> {
        self.scrips.iter().find(|scrip| scrip.scrip == code).ok_or(No(INVALID_SCRIP, code.into()))
    }

    pub fn check_notice(&self, notice: Notice) -> Result<(), No> {
        if notice == self.head.notice { Ok(()) } else { Err(No(INVALID_NOTICE, 0)) }
    }

    fn check(&self, entry: &OfferEntry) -> Result<(), No> {
        self.check_notice(entry.notice)?;
        let (scrip, client) = (self.scrip(entry.scrip)?, entry.client.to_string());
        Err(match *entry {
            OfferEntry { scrip: DEFAULTED, .. } => No(DEFAULTER, 0),
            OfferEntry { qty, .. } if qty <= 0 || qty % scrip.lot != 0 => No(NOT_IN_LOTS, scrip.lot.into()),
            OfferEntry { qty, .. } if qty > scrip.qty => No(ABOVE_AUCTION_QTY, scrip.qty.into()),
            OfferEntry { rate, .. } if rate <= 0 || rate % TICK != 0 => No(INVALID_RATE, 0),
            OfferEntry { rate, .. } if rate > scrip.ceiling => No(ABOVE_CUT_OFF, scrip.ceiling.into()),
            OfferEntry { rate, .. } if rate < scrip.floor => No(RATE_OUT_OF_LIMITS, 0),
            _ if client.is_empty() => No(BLANK_CLIENT, 0),
            _ if !client.bytes().all(|byte| byte.is_ascii_alphanumeric()) => No(INVALID_CLIENT, 0),
            _ => return Ok(()),
        })
    }

    /// The tag of one of the trader's offers.
    fn own(&self, offer_id: i32, scrip: u32) -> Result<i32, No> {
        match self.offers.get(&offer_id.into()) {
            Some(offer) if offer.is_own && offer.record.scrip == scrip => Ok(offer.record.tag),
            Some(_) => Err(No(CANNOT_UPDATE, 0)),
            None => Err(No(NO_SUCH_OFFER, offer_id.into())),
        }
    }

    pub fn add(&mut self, entry: &OfferEntry, time: Stamp) -> Result<i32, No> {
        self.check(entry)?;
        if self.offers.len() >= MAX_OFFERS {
            return Err(No(CANNOT_OFFER, 0));
        }
        self.last_id = self.last_id % i32::MAX + 1;
        Ok(self.enter(&OfferEntry { offer_id: self.last_id, ..*entry }, time))
    }

    pub fn update(&mut self, entry: &OfferEntry, time: Stamp) -> Result<i32, No> {
        self.check(entry)?;
        let tag = self.own(entry.offer_id, entry.scrip)?;
        Ok(self.enter(&OfferEntry { tag, ..*entry }, time))
    }

    fn enter(&mut self, entry: &OfferEntry, time: Stamp) -> i32 {
        let OfferEntry { scrip, tag, qty, rate, offer_id, client, .. } = *entry;
        self.rest(OfferRecord { scrip, offer_id: offer_id.into(), rate, qty, tag, time, client }, true);
        offer_id
    }

    pub fn delete(&mut self, deletion: &OfferDeletion) -> Result<i32, No> {
        self.check_notice(deletion.notice)?;
        self.own(deletion.offer_id, deletion.scrip)?;
        self.offers.remove(&deletion.offer_id.into());
        Ok(deletion.offer_id)
    }

    /// A scrip's offers by price and then time, each with how much of it the shortage takes.
    fn ranked(&self, scrip: &ScripRecord) -> impl Iterator<Item = (&Resting, i32)> {
        let mut offers: Vec<_> = self.offers.values().filter(|offer| offer.record.scrip == scrip.scrip).collect();
        offers.sort_by_key(|offer| (offer.record.rate, offer.turn));
        offers.into_iter().scan(scrip.qty, |short, offer| {
            let taken = offer.record.qty.min(*short);
            *short -= taken;
            Some((offer, taken))
        })
    }

    pub fn picture(&self, scrip: &ScripRecord) -> PictureRecord {
        let (mut rungs, mut offered, mut cut_off) = (BTreeMap::new(), 0, 0);
        for (Resting { record, .. }, taken) in self.ranked(scrip) {
            offered += record.qty;
            rungs.insert(record.rate, offered);
            if taken > 0 {
                cut_off = record.rate;
            }
        }
        let mut rungs = rungs.into_iter().map(|(rate, qty)| Rung { rate, qty });
        let ladder: [Rung; 5] = std::array::from_fn(|_| rungs.next().unwrap_or_default());
        let ScripRecord { scrip, qty, ceiling, floor, .. } = *scrip;
        PictureRecord { scrip, qty, ceiling, floor, cut_off, lowest: ladder[0].rate, offered, ladder }
    }

    /// The trader's part of the matching. The document has no rule for it: here each offer is paid its own price.
    pub fn trades(&self, time: &Stamp) -> Vec<TradeRecord> {
        let taken = self.scrips.iter().flat_map(|scrip| self.ranked(scrip));
        taken
            .filter(|(offer, taken)| offer.is_own && *taken > 0)
            .map(|(Resting { record, .. }, qty)| TradeRecord {
                trader: TRADER,
                scrip: record.scrip,
                offer_id: record.offer_id as i32,
                rate: record.rate,
                qty,
                tag: record.tag,
                time: time.clone(),
                client: record.client,
                notice: self.head.notice,
                auction: self.head.auction,
            })
            .collect()
    }
}
