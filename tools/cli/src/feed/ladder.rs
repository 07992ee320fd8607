//! A book at one moment, as lines of text or as JSON.

use std::fmt::Display;

use boltline::Instrument;
use boltline_feed::{Book, Level};
use serde::Serialize;

use crate::failure::Result;
use crate::journal::Ist;
use crate::output::{Output, printable};
use crate::table::{Table, grouped};

pub struct Ladder<'a> {
    pub instrument: &'a Instrument,
    /// By the clock of the host that heard the feed.
    pub time_ns: u64,
    pub book: Book,
    pub why_stale: Option<String>,
}

impl Ladder<'_> {
    /// For a reason that the handler cannot know of.
    pub fn mark_stale(&mut self, why: String) {
        self.book.mark_stale();
        self.why_stale = Some(why);
    }

    /// Whether the two would print the same, but for their times.
    pub fn is_like(&self, other: &Self) -> bool {
        self.book.words() == other.book.words() && self.why_stale == other.why_stale
    }

    pub fn print(&self, json: bool, out: &mut Output) -> Result {
        #[derive(Serialize)]
        struct Line<'a> {
            symbol: &'a str,
            time: String,
            time_ns: String,
            #[serde(flatten)]
            book: &'a Book,
            why_stale: Option<&'a str>,
        }
        if json {
            let (time, time_ns) = (Ist(self.time_ns).to_string(), self.time_ns.to_string());
            let (symbol, why_stale) = (self.instrument.symbol(), self.why_stale.as_deref());
            out.json(&Line { symbol, time, time_ns, book: &self.book, why_stale })?;
        } else {
            let heading = [self.title()].into_iter().chain(self.warning()).chain([self.facts()]);
            heading.chain(self.levels()).try_for_each(|line| out.line(line))?;
        }
        out.flush()
    }

    pub fn title(&self) -> String {
        let (instrument, time) = (self.instrument, Ist(self.time_ns));
        let (symbol, id) = (printable(instrument.symbol()), instrument.id().in_segment(instrument.segment()));
        format!("{symbol} ({id}) at {} {} IST", time.date(), time.clock())
    }

    pub fn warning(&self) -> Option<String> {
        self.why_stale.as_ref().map(|why| format!("STALE: {why}"))
    }

    pub fn facts(&self) -> String {
        let book = &self.book;
        let range = |name: &str, range: Option<_>| range.map(|(low, high)| format!("{name} {low} to {high}"));
        let last_qty = book.last_qty().map(|qty| format!("{} at ", grouped(qty))).unwrap_or_default();
        let facts = [
            book.is_halted().then(|| "HALTED".to_owned()),
            Some(book.phase().map_or("state unknown".to_owned(), |phase| format!("state {phase}"))),
            book.last_price().map(|price| format!("last {last_qty}{price}")),
            book.auction().map(|(price, qty)| format!("auction {} at {price}", grouped(qty))),
            range("band", book.band()),
            range("protection", book.protection_range()),
        ];
        Vec::from_iter(facts.into_iter().flatten()).join(", ")
    }

    /// The two sides abreast, best first.
    pub fn levels(&self) -> Vec<String> {
        let (bids, offers) = (self.book.bids(), self.book.offers());
        let cells = |level: Option<&Level>| {
            level.map(|it| [grouped(it.orders()), grouped(it.qty()), it.price().to_string()]).unwrap_or_default()
        };
        let mut table = Table::new(&[">orders", ">qty", ">bid", ">offer", ">qty", ">orders"]).indented();
        for rank in 0..bids.len().max(offers.len()) {
            let (bid, offer) = (cells(bids.get(rank)), cells(offers.get(rank)));
            table.row(&Vec::from_iter(bid.iter().chain(offer.iter().rev()).map(|cell| cell as &dyn Display)));
        }
        table.lines().collect()
    }
}
