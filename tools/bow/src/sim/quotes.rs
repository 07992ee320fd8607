//! Quotes, statistics and charts, all worked out from the day's ticks.

use std::collections::{BTreeMap, BTreeSet};

use boltline_market::{Price, Qty, Side};

use super::draft::{Answer, Draft, Parameters, clock, counted, listed};
use super::listings::{Listing, Tick};
use super::venue::Venue;
use crate::decimal::Decimal;
use crate::ids::{Key, Product};
use crate::records::{Depth, DepthRow, Movement, Mover, Statistic, Touchline, YearExtreme};
use crate::row::Record;

/// The only index, which is the sum of BSE's two shares.
pub(super) const INDEX: (i64, &str) = (1, "SIM2");

/// A run of ticks, summed up.
pub(super) struct Day {
    open: Price,
    high: Price,
    low: Price,
    last: Price,
    pub(super) volume: Qty,
    pub(super) value: Decimal,
    pub(super) percent: Decimal,
}

impl Day {
    /// `ticks` is not empty.
    fn of(listing: &Listing, ticks: &[Tick]) -> Day {
        let (prices, last) = (ticks.iter().map(|tick| tick.price), ticks[ticks.len() - 1].price);
        Day {
            open: ticks[0].price,
            high: prices.clone().fold(last, Price::max),
            low: prices.fold(last, Price::min),
            last,
            volume: Qty::new(ticks.iter().map(|tick| tick.qty.get()).sum()),
            value: ticks.iter().map(|tick| listing.value(tick.qty, tick.price)).fold(Decimal::ZERO, Decimal::plus),
            percent: Decimal::from((last.raw() - listing.close.raw()) * 10_000 / listing.close.raw()).over(100),
        }
    }

    fn fill(&self, draft: Draft) -> Draft {
        let draft =
            draft.with("open", &self.open).with("high", &self.high).with("low", &self.low).with("last", &self.last);
        draft.with("volume", &self.volume).with("value", &self.value).with("change_percent", &self.percent)
    }
}

impl Venue {
    fn day(&self, listing: usize) -> Day {
        Day::of(&self.listings[listing], &self.listings[listing].ticks)
    }

    fn summary<R: Record>(&self, index: usize) -> Draft {
        let (listing, (lower, upper)) = (&self.listings[index], self.listings[index].band());
        let draft = self.day(index).fill(Draft::of::<R>().about(&listing.instrument));
        let draft =
            draft.with("close", &listing.close).with("change", &listing.change()).with("trades", &listing.ticks.len());
        draft
            .with("lower_circuit", &lower)
            .with("upper_circuit", &upper)
            .with("price_range", &format!("{lower}-{upper}"))
    }

    fn picture<R: Record>(&self, listing: usize) -> Draft {
        let mut draft = self.summary::<R>(listing).with("time", &clock(self.now));
        for (side, word) in [(Side::Buy, "bid"), (Side::Sell, "ask")] {
            let quotes = self.listings[listing].quotes.iter().map(|quote| (quote.side, quote.price, quote.qty));
            let orders = self.open_orders(listing).map(|at| &self.orders[at]).filter(|order| order.is_in_the_book());
            let offers = quotes.chain(orders.map(|order| (order.terms.side, order.terms.price, order.pending)));
            let mut levels = BTreeMap::<i64, (Price, i64, i64)>::new();
            for (_, price, qty) in offers.filter(|&(its_side, _, qty)| its_side == side && qty > Qty::ZERO) {
                let level = levels.entry(-side.sign() * price.raw()).or_insert((price, 0, 0));
                *level = (price, level.1 + qty.get(), level.2 + 1);
            }
            draft = draft.with(&format!("total_{word}_qty"), &levels.values().map(|level| level.1).sum::<i64>());
            // A blank would mean no change, so an empty level is written as zeros.
            let best: Vec<_> = levels.into_values().chain(std::iter::repeat((Price::ZERO, 0, 0))).take(5).collect();
            for (name, (price, qty, orders)) in
                [("", best[0])].into_iter().chain(["1", "2", "3", "4", "5"].into_iter().zip(best))
            {
                let name = format!("{word}{name}");
                draft = draft
                    .with(&name, &price)
                    .with(&format!("{name}_qty"), &qty)
                    .with(&format!("{name}_orders"), &orders);
            }
        }
        draft
    }

    pub(super) fn touchline(&self, listing: usize) -> Draft {
        draft!(Touchline { message_type: 61 } on self.picture::<Touchline>(listing))
    }

    pub(super) fn depth(&self, listing: usize) -> Draft {
        draft!(Depth { message_type: 60 } on self.picture::<Depth>(listing))
    }

    pub(super) fn index<R: Record>(&self) -> Draft {
        let sum =
            |part: fn(&Listing) -> Price| Decimal::from(part(&self.listings[0])).plus(part(&self.listings[1]).into());
        let draft = Draft::of::<R>().with("message_type", &69).with("id", &INDEX.0).with("time", &clock(self.now));
        draft.with("value", &sum(Listing::last)).with("change", &sum(Listing::change))
    }

    pub(super) fn list_indices(&self, given: &Parameters) -> String {
        let is_asked_for = given.text("Keys").split(',').any(|key| key.rsplit('^').next() == Some(INDEX.1));
        counted(is_asked_for.then(|| self.index::<crate::records::Index>()))
    }

    pub(super) fn market_by_price(&self, given: &Parameters) -> Answer {
        let listing =
            self.listing_in_segment(given, ["marketbypricetoken", "marketbypricesource", "marketbypricesegment"])?;
        Ok(listed::<DepthRow>([self.picture::<DepthRow>(listing)]))
    }

    fn admitted(&self, given: &Parameters, [exchange, market, segment]: [&str; 3]) -> Vec<usize> {
        let admits = |&index: &usize| {
            let instrument = &self.listings[index].instrument;
            given.admits(exchange, instrument.key.exchange.id())
                && given.admits(market, instrument.key.market.id())
                && given.admits(segment, instrument.segment(Product::Intraday))
                && given.admits("Symbol", &instrument.symbol)
                && given.admits("Group", &instrument.group)
                && given.admits("InstrumentName", &instrument.instrument_type)
        };
        (0..self.listings.len()).filter(admits).collect()
    }

    fn table<R: Record>(&self, listings: impl Iterator<Item = usize>) -> String {
        listed::<R>(
            (1..).zip(listings).map(|(number, at)| {
                self.summary::<R>(at).naming(&self.listings[at].instrument).with("number", &number)
            }),
        )
    }

    pub(super) fn statistics(&self, given: &Parameters) -> Answer {
        let (least, listings) = (given.qty("TradedVolume")?, self.admitted(given, ["Exchange", "Market", "Segment"]));
        Ok(self.table::<Statistic>(listings.into_iter().filter(|&at| self.day(at).volume >= least)))
    }

    /// The listings that have a score, the highest first.
    pub(super) fn movers(&self, given: &Parameters, prefix: &str, score: fn(&Day) -> Option<Decimal>) -> Answer {
        let [exchange, market, segment] = ["EXID", "Market", "SegmentId"].map(|name| format!("{prefix}{name}"));
        let (low, high, top) = (given.price("Low")?, given.price("High")?, given.int("Top")?.clamp(0, 100) as usize);
        let is_in_range =
            |&at: &usize| self.listings[at].last() >= low && (high == Price::ZERO || self.listings[at].last() <= high);
        let listings = self.admitted(given, [&exchange, &market, &segment]).into_iter().filter(is_in_range);
        let ranked: BTreeSet<_> = listings.filter_map(|at| Some((score(&self.day(at))?.times(-1), at))).collect();
        Ok(self.table::<Mover>(ranked.into_iter().take(top).map(|(_, at)| at)))
    }

    /// The simulator's year began at yesterday's close.
    pub(super) fn year_extremes(&self, given: &Parameters) -> Answer {
        let action = given.text("Action").to_ascii_uppercase();
        let is_at_it = |&at: &usize| match (self.day(at), action == "HIGH") {
            (day, true) => day.last == day.high && day.last > day.open,
            (day, false) => day.last == day.low && day.last < day.open,
        };
        if action != "HIGH" && action != "LOW" {
            return Err("Action must be HIGH or LOW".into());
        }
        Ok(self.table::<YearExtreme>(
            self.admitted(given, ["HLEXID", "HLMARKETID", "HLSEGMENTID"]).into_iter().filter(is_at_it),
        ))
    }

    pub(super) fn movements(&self, given: &Parameters) -> Answer {
        let listing = &self.listings[self.listing(given, ["SBQToken", "SBQEXID", "SBQMarket"])?];
        let minutes = Some(given.int("RoundInterval")?)
            .filter(|minutes| (1..=60).contains(minutes))
            .ok_or("RoundInterval must be 1 to 60")?;
        let slot = |tick: &Tick| (i64::from(tick.time.hour()) * 60 + i64::from(tick.time.minute())) / minutes;
        Ok(listed::<Movement>(listing.ticks.chunk_by(|a, b| slot(a) == slot(b)).map(|ticks| {
            let day = Day::of(listing, ticks);
            day.fill(draft!(Movement {
                symbol: listing.instrument.symbol,
                time: ticks[0].time.strftime("%m/%d/%Y %H:%M"),
                close: day.last
            }))
        })))
    }

    pub(super) fn market_states(&self) -> String {
        let markets: BTreeSet<_> = self
            .listings
            .iter()
            .map(|listing| (listing.instrument.key.exchange, listing.instrument.key.market))
            .collect();
        let state = if self.is_open { 3 } else { 0 };
        markets
            .iter()
            .map(|(exchange, market)| format!("{}|{}|{state}|{}~", exchange.id(), market.id(), self.now.date()))
            .collect()
    }

    pub(super) fn chart(&self, given: &Parameters) -> Answer {
        let key = Key::read(given.text("Token")).ok_or("The simulator charts only instruments")?;
        let (ticks, after) =
            (&self.listings[self.listing_of(key).ok_or("Invalid token")?].ticks, given.or_zero("MaxID")?);
        let point = |(id, tick): (i64, &Tick)| {
            let point = draft!(ChartPoint {
                id: id,
                subject: key,
                time: tick.time.strftime("%d/%m/%Y %H:%M:%S"),
                volume: tick.qty,
                last: tick.price
            });
            format!("{point}~")
        };
        let points: Vec<_> = (1..).zip(ticks).filter(|(id, _)| *id > after).map(point).collect();
        Ok(format!("SBQCreatedAt|SBQLastTradePrice|SBQVolumeTradedToday~{}~{}", points.len(), points.concat()))
    }
}
