//! The day's trades, each counted once.
//!
//! A trade has no number, and one offer may be taken in two equal parts. So equal trades are counted: there are as many
//! as were heard online, or as a download shows, whichever is more.

use std::collections::{HashMap, VecDeque};

use super::MAX_RECORDS;
use crate::event::Event;
use crate::records::Trade;
use crate::wire::TradeRecord;

/// The auction, trader, scrip, offer, rate and quantity.
type Likeness = (i16, String, u32, u32, i32, i32, i32);

fn likeness(it: &TradeRecord) -> Likeness {
    (it.auction, it.notice.to_string(), it.trader, it.scrip, it.offer_id, it.rate, it.qty)
}

#[derive(Default)]
struct Tally {
    heard: usize,
    downloaded: usize,
    reported: usize,
}

#[derive(Default)]
pub(super) struct Trades {
    all: Vec<Trade>,
    tallies: HashMap<Likeness, Tally>,
}

impl Trades {
    pub fn all(&self) -> &[Trade] {
        &self.all
    }

    /// Takes online trades. False if there was no room for one.
    pub fn hear(&mut self, records: &[TradeRecord], events: &mut VecDeque<Event>) -> bool {
        records.iter().all(|record| self.count(record, |tally| &mut tally.heard, events))
    }

    /// Takes a whole download. False if there was no room for one of its trades.
    pub fn merge(&mut self, records: &[TradeRecord], events: &mut VecDeque<Event>) -> bool {
        self.tallies.values_mut().for_each(|tally| tally.downloaded = 0);
        records.iter().all(|record| self.count(record, |tally| &mut tally.downloaded, events))
    }

    fn count(&mut self, record: &TradeRecord, way: fn(&mut Tally) -> &mut usize, events: &mut VecDeque<Event>) -> bool {
        if self.all.len() == MAX_RECORDS {
            return false;
        }
        let tally = self.tallies.entry(likeness(record)).or_default();
        *way(tally) += 1;
        if *way(tally) > tally.reported {
            tally.reported += 1;
            let trade = Trade::new(record);
            events.push_back(Event::Trade(trade.clone()));
            self.all.push(trade);
        }
        true
    }
}
