//! Each day's trades, kept because the exchange gives them only while their auction lasts.

use std::collections::{BTreeMap, HashMap};

use boltline_base::{Error, Time};
use boltline_market::{Date, Price, Qty};
use serde::{Deserialize, Serialize};

use super::lines::Lines;
use crate::config::Config;
use crate::participant::Participant;
use crate::records::{Offer, OfferId, Trade};

/// A trade from the state folder, with what was known of it then.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct KeptTrade {
    trade: Trade,
    symbol: Option<String>,
    reference: Option<String>,
}

impl KeptTrade {
    /// The trade.
    pub fn trade(&self) -> &Trade {
        &self.trade
    }

    /// Its scrip's symbol.
    pub fn symbol(&self) -> Option<&str> {
        self.symbol.as_deref()
    }

    /// The reference with which its offer was sent.
    pub fn reference(&self) -> Option<&str> {
        self.reference.as_deref()
    }
}

/// The trades of a day that any client of this state folder has learnt of. It neither connects nor waits for a turn.
pub fn kept_trades(config: &Config, day: Date) -> Result<Vec<KeptTrade>, Error> {
    Ok(file(config, day).read::<Stored>()?.unwrap_or_default().into_iter().map(KeptTrade::from).collect())
}

/// The stored form, so a change here needs a new version of the file.
#[derive(Serialize, Deserialize)]
struct Stored {
    deal: Deal,
    client: String,
    tag: i32,
    unix_ns: Option<u64>,
    symbol: Option<String>,
    reference: Option<String>,
}

/// A trade has no number, so it is known by these.
#[derive(Clone, PartialEq, Eq, Hash, Serialize, Deserialize)]
struct Deal {
    auction: i16,
    notice: String,
    trader: u32,
    offer_id: i64,
    scrip: u32,
    qty: i64,
    price: Price,
}

impl Stored {
    fn new(trade: &Trade, core: &Participant) -> Self {
        let Trade { auction, ref notice, trader_id: trader, ref sold } = *trade;
        let Offer { offer_id, scrip, qty, price, tag, time, .. } = *sold;
        let own_auction = core.auction().filter(|present| present.notice == *notice);
        Self {
            deal: Deal {
                auction,
                notice: notice.clone(),
                trader,
                offer_id: offer_id.get(),
                scrip,
                qty: qty.get(),
                price,
            },
            client: sold.client_code.clone(),
            tag,
            unix_ns: time.map(Time::unix_ns),
            symbol: own_auction.and_then(|auction| Some(auction.scrip(scrip)?.symbol.clone())),
            reference: own_auction.and(core.reference(offer_id)).map(str::to_owned),
        }
    }
}

impl From<Stored> for KeptTrade {
    fn from(Stored { deal, client: client_code, tag, unix_ns, symbol, reference }: Stored) -> Self {
        let Deal { auction, notice, trader: trader_id, offer_id, scrip, qty, price } = deal;
        let (offer_id, qty, time) = (OfferId::new(offer_id), Qty::new(qty), unix_ns.map(Time::from_unix_ns));
        let sold = Offer { offer_id, scrip, qty, price, client_code, tag, time };
        Self { trade: Trade { auction, notice, trader_id, sold }, symbol, reference }
    }
}

fn file(config: &Config, day: Date) -> Lines {
    let remedy = "move the file away, and list the trades again while the exchange has them";
    Lines { path: config.folder.join(format!("trades-{day}")), kind: "auction-trades", remedy }
}

/// Adds the trades that their day's file lacks. Equal ones are counted, as they are in the core.
pub(super) fn keep(config: &Config, core: &Participant) -> Result<(), Error> {
    let (today, mut by_day) = (Time::now().date(), BTreeMap::<Date, Vec<&Trade>>::new());
    for trade in core.trades_so_far() {
        // The years in a peer's messages must not be able to fill the folder with files.
        let day = trade.sold.time.map(Time::date).filter(|&day| Some(day) == today.yesterday());
        by_day.entry(day.unwrap_or(today)).or_default().push(trade);
    }
    for (day, trades) in by_day {
        let (file, mut counts) = (file(config, day), HashMap::<Deal, i64>::new());
        let kept = file.recover::<Stored>()?;
        kept.iter().flatten().for_each(|stored| *counts.entry(stored.deal.clone()).or_default() += 1);
        let is_new = |stored: &Stored| {
            let unmatched = counts.entry(stored.deal.clone()).or_default();
            *unmatched -= 1;
            *unmatched < 0
        };
        let new: Vec<Stored> = trades.into_iter().map(|trade| Stored::new(trade, core)).filter(is_new).collect();
        if kept.is_some() { file.append(&new) } else { file.start(&new) }?;
    }
    Ok(())
}
