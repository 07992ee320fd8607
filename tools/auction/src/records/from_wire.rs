//! From the wire's layouts to the records.

use boltline_base::Time;
use boltline_market::{Price, Qty};
use jiff::civil::DateTime;

use super::{Auction, Level, Offer, OfferId, Picture, Scrip, Session, Trade};
use crate::wire::{
    MasterHead, OfferRecord, PictureRecord, PictureReply, PicturesHead, Rung, ScripRecord, Stamp, TradeRecord,
};

fn units(qty: i32) -> Qty {
    Qty::new(qty.into())
}

fn unless_zero(rate: i32) -> Option<Price> {
    (rate != 0).then(|| Price::paise(rate))
}

fn levels(ladder: &[Rung]) -> Vec<Level> {
    let filled = ladder.iter().filter(|rung| **rung != Rung::default());
    filled.map(|rung| Level { price: Price::paise(rung.rate), qty: units(rung.qty) }).collect()
}

impl Stamp {
    pub(crate) fn to_time(&self) -> Option<Time> {
        let [month, day, hour, minute, second] =
            [self.month, self.day, self.hour, self.minute, self.second].map(u8::cast_signed);
        Time::from_india(DateTime::new(1900 + i16::from(self.year), month, day, hour, minute, second, 0).ok()?)
    }
}

impl Auction {
    pub(crate) fn new(head: &MasterHead, records: &[ScripRecord]) -> Self {
        let mut scrips: Vec<Scrip> = records.iter().map(Scrip::new).collect();
        scrips.sort_by_key(Scrip::code);
        Self { number: head.auction, settlement: head.settlement, notice: head.notice.to_string(), scrips }
    }
}

impl Scrip {
    fn new(record: &ScripRecord) -> Self {
        Self {
            code: record.scrip,
            symbol: record.symbol.to_string(),
            name: record.name.to_string(),
            group: record.group.to_string(),
            qty: units(record.qty),
            lot: units(record.lot),
            tick: Price::paise(record.tick.into()),
            floor: Price::paise(record.floor),
            ceiling: Price::paise(record.ceiling),
            close: Price::paise(record.close),
            hawala: Price::paise(record.hawala),
        }
    }
}

impl Offer {
    pub(crate) fn new(record: &OfferRecord) -> Self {
        Self {
            offer_id: OfferId(record.offer_id),
            scrip: record.scrip,
            qty: units(record.qty),
            price: Price::paise(record.rate),
            client_code: record.client.to_string(),
            tag: record.tag,
            time: record.time.to_time(),
        }
    }
}

impl Trade {
    pub(crate) fn new(record: &TradeRecord) -> Self {
        let TradeRecord { auction, notice, trader, offer_id, scrip, qty, rate, client, tag, ref time, .. } = *record;
        let sold = OfferRecord { scrip, offer_id: offer_id.into(), rate, qty, tag, time: time.clone(), client };
        Self { auction, notice: notice.to_string(), trader_id: trader, sold: Offer::new(&sold) }
    }
}

impl Picture {
    pub(crate) fn broadcast(head: &PicturesHead, record: &PictureRecord) -> Self {
        Self {
            auction: head.auction,
            notice: head.notice.to_string(),
            session: Session(head.session),
            scrip: record.scrip,
            qty: units(record.qty),
            offered: units(record.offered),
            floor: Price::paise(record.floor),
            ceiling: Price::paise(record.ceiling),
            lowest: unless_zero(record.lowest),
            cut_off: unless_zero(record.cut_off),
            levels: levels(&record.ladder),
        }
    }

    pub(crate) fn replied(reply: &PictureReply) -> Self {
        let PictureReply { auction, session, notice, scrip, qty, ceiling, floor, lowest, offered, .. } = *reply;
        let record =
            PictureRecord { scrip, qty, ceiling, floor, cut_off: 0, lowest, offered, ladder: reply.ladder.clone() };
        Self::broadcast(&PicturesHead { auction, session, notice, ..PicturesHead::default() }, &record)
    }
}
