//! Market making: declared quotes, and fill protection.
//!
//! After the faults, the strategies re-arm and declare their last quotes, and the exchange's quotes must come to equal
//! those. An instrument may instead be empty if `QuoteRefused` said so, but not for `not_ready` or fill protection. A
//! fill, a reject, the exchange's own cancellation or a recovery starts this check again.
//!
//! Each side that the exchange accepts must have a declared price, and no more open than that declaration. Whether a
//! refusal was deserved is not judged. These seeds have no limits on loss or conduct.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use boltline::{CancelReason, Declaration, EventKind, Qty, Quote, Reason, Side};
use boltline_sim::OpenOrder;

use crate::oracle::{Terms, strategy_of};
use crate::plan::{CLOSE_PAISE, Listing, MS, TICK_PAISE, expiry, paise, price};
use crate::trace::note;
use crate::world::{Move, World};
use crate::{Verdict, ensure};

/// Each with its weight. They are all in every run that makes markets.
pub const WISHES: &[(Move, usize)] = &[(("declare", World::declare_some), 80), (("re-arm", World::rearm), 4)];

/// Prices this far from the close trade with nothing that the faults have left.
const OUT_OF_REACH_TICKS: i64 = 80;
/// A fault that waits for the next request outlives the others, and spoils one round of wishes.
const MOST_ROUNDS: usize = 40;
/// A pull that fails is followed, within this many turns of 20 ms, by a mass cancellation of its product's quotes.
const QUIET_TURNS: usize = 30;

/// The quantity and the price in paise of the bid, then of the offer.
type Sides = [Option<(i64, i64)>; 2];

/// What one strategy wants, and what it has heard since.
#[derive(Default)]
pub struct Wishes {
    /// By instrument: what must rest in the end.
    latest: BTreeMap<u64, Sides>,
    /// The instruments whose last refusal excuses an empty book. The engine does not say the same refusal twice.
    pub refused: BTreeSet<u64>,
    /// Something has used a wish up or held it back, so that it must be declared again.
    is_spoilt: bool,
    /// The instruments whose fills have tripped their groups in this run of the engine.
    pub tripped: BTreeSet<u64>,
}

impl Wishes {
    pub fn hear(&mut self, kind: &EventKind) {
        use EventKind::*;
        match *kind {
            // The last wishes are made when ready and armed, so those refusals excuse nothing. But a product that is
            // moving to another session is not ready, and must be declared again.
            QuoteRefused { instrument, refusal, .. }
                if matches!(refusal.reason(), Reason::NotReady | Reason::ProtectLots | Reason::ProtectDelta) =>
            {
                self.refused.remove(&instrument.get());
                self.is_spoilt |= refusal.reason() == Reason::NotReady;
            }
            QuoteRefused { instrument, .. } => _ = self.refused.insert(instrument.get()),
            FillProtection { instrument, .. } => _ = self.tripped.insert(instrument.get()),
            QuoteCancelled { reason: CancelReason::Requested, .. } => {}
            QuoteCancelled { .. } | QuoteRejected { .. } | QuoteFill { .. } => self.is_spoilt = true,
            Rejected { .. } | Unknown { .. } | Ready { .. } | Partition { open: true, .. } => self.is_spoilt = true,
            _ => {}
        }
    }
}

impl World {
    fn declare_some(&mut self) -> Option<Verdict> {
        let strategy = self.dice.below(self.strategies.len());
        for _ in 0..self.dice.within(1..=3) {
            let listing = self.dice.pick(&self.plan.listings);
            self.declare(strategy, listing, 0)?;
        }
        Some(Ok(()))
    }

    /// Each side is pulled, kept, resized or moved.
    fn declare(&mut self, strategy: usize, listing: Listing, away_ticks: i64) -> Option<()> {
        let earlier = self.strategies[strategy].wishes.latest.get(&listing.id).copied().unwrap_or_default();
        let middle = self.marks().middle(listing.id).filter(|_| away_ticks == 0).unwrap_or(CLOSE_PAISE);
        let sides: Sides = [(0, Side::Buy), (1, Side::Sell)].map(|(column, side)| {
            let qty = listing.lot * self.dice.within(1..=45 / listing.lot);
            let paise = middle - side.sign() * TICK_PAISE * (away_ticks + self.dice.within(-3..=10));
            match (self.dice.below(8), earlier[column]) {
                (0, _) => None,
                (1, Some(same)) => Some(same),
                (2, Some((_, paise))) => Some((qty, paise)),
                _ => Some((qty, paise)),
            }
        });
        let quote = Quote::new(listing.id);
        let quote = sides[0].map_or(quote, |(qty, paise)| quote.bid(Qty::new(qty), price(paise)));
        let quote = sides[1].map_or(quote, |(qty, paise)| quote.offer(Qty::new(qty), price(paise)));
        let profile = self.host.config.profile(&format!("s{strategy}"))?;
        let wish = Declaration::new(quote).profile(profile).priority(self.dice.pick(&[0, 0, 9, 255]));
        let lifetime = self.dice.percent(15).then(|| Duration::from_millis(self.dice.within(1..=100) as u64));
        self.process().router(strategy).declare(lifetime.map_or(wish, |it| wish.expires_in(it))).ok()?;
        note!(self, "s{strategy} -> declare {}: {sides:?} for {lifetime:?}", listing.id);
        for (side, buys) in sides.into_iter().zip([true, false]) {
            let terms = |(qty, paise)| Terms { strategy, instrument: listing.id, buys, qty, paise: Some(paise) };
            side.into_iter().for_each(|side| self.oracle.expect_declared(terms(side)));
        }
        let wishes = &mut self.strategies[strategy].wishes;
        wishes.latest.insert(listing.id, if lifetime.is_some() { [None; 2] } else { sides });
        Some(())
    }

    fn rearm(&mut self) -> Option<Verdict> {
        let strategy = self.dice.below(self.strategies.len());
        let instrument = self.strategies[strategy].wishes.tripped.pop_first()?;
        note!(self, "s{strategy} re-arms {instrument}");
        self.process().router(strategy).rearm(instrument).then_some(Ok(()))
    }

    /// The strategies re-arm, change their wishes a few more times and stop. The exchange must come to hold the last.
    pub fn make_last_wishes(&mut self) -> Verdict {
        for _ in 0..MOST_ROUNDS {
            (0..QUIET_TURNS).try_for_each(|_| self.turn(20 * MS))?;
            note!(self, "the last wishes");
            let rejects = self.rejects();
            self.wish_afresh()?;
            self.settle(|world| if world.is_spoilt(rejects) { Ok(()) } else { world.compare_wishes().map(drop) })?;
            if !self.is_spoilt(rejects) {
                self.compare_wishes()?.into_iter().for_each(|outcome| self.tally.note("last wish", outcome));
                return Ok(());
            }
        }
        Err("the last wishes are spoilt every time".into())
    }

    pub fn rejects(&self) -> u64 {
        self.plan.sessions.iter().map(|session| self.exchange.counts(session.id).rejects).sum()
    }

    /// No strategy hears of a rejected pull, so the exchange's count is asked too.
    fn is_spoilt(&self, earlier_rejects: u64) -> bool {
        self.rejects() != earlier_rejects || self.strategies.iter().any(|strategy| strategy.wishes.is_spoilt)
    }

    fn wish_afresh(&mut self) -> Verdict {
        let listings = self.plan.listings.clone();
        for strategy in 0..self.strategies.len() {
            let wishes = &mut self.strategies[strategy].wishes;
            *wishes = Wishes { refused: std::mem::take(&mut wishes.refused), ..Wishes::default() };
            listings.iter().for_each(|listing| _ = self.process().router(strategy).rearm(listing.id));
        }
        for _ in 0..self.dice.within(1..=40) {
            let (strategy, listing) = (self.dice.below(self.strategies.len()), self.dice.pick(&listings));
            self.declare(strategy, listing, OUT_OF_REACH_TICKS);
            if self.dice.percent(50) {
                let span_ns = self.dice.pick(&[MS / 10, MS, 10 * MS]);
                self.turn(span_ns)?;
            }
        }
        Ok(())
    }

    /// What became of each wish. One that was refused leaves nothing in its instrument.
    fn compare_wishes(&self) -> Verdict<Vec<&'static str>> {
        let mut outcomes = Vec::new();
        for (strategy, wishes) in self.strategies.iter().map(|it| &it.wishes).enumerate() {
            let quotes = self.quotes_of(strategy);
            for (&instrument, sides) in &wishes.latest {
                let live = [Side::Buy, Side::Sell].map(|side| {
                    let there = quotes.iter().filter(|it| (it.instrument.get(), it.side) == (instrument, side));
                    Vec::from_iter(there.map(|it| (it.leaves_qty.get(), it.price.map_or(0, paise))))
                });
                let is_empty = live.iter().all(Vec::is_empty);
                outcomes.push(match live == sides.map(Vec::from_iter) {
                    true if is_empty => "pulled or expired",
                    true => "quoted",
                    false if is_empty && wishes.refused.contains(&instrument) => "refused",
                    false => return Err(format!("s{strategy} wants {sides:?} in {instrument}, and has {live:?}")),
                });
            }
        }
        Ok(outcomes)
    }

    fn quotes_of(&self, strategy: usize) -> Vec<OpenOrder> {
        let quotes = self.plan.sessions.iter().flat_map(|session| self.exchange.open_quotes(session.id));
        quotes.filter(|quote| strategy_of(quote) == strategy).collect()
    }

    /// The quotes that rest where the last wishes were made.
    pub fn declared_quotes(&self) -> Vec<OpenOrder> {
        let is_declared =
            |it: &OpenOrder| self.strategies[strategy_of(it)].wishes.latest.contains_key(&it.instrument.get());
        (0..self.strategies.len()).flat_map(|strategy| self.quotes_of(strategy)).filter(is_declared).collect()
    }

    /// Nothing rests in a group that has tripped.
    pub fn check_protection(&self, strategy: usize) -> Verdict {
        let tripped = &self.strategies[strategy].wishes.tripped;
        let is_tripped = |id| tripped.iter().any(|&tripped| expiry(tripped) == expiry(id));
        let left = self.quotes_of(strategy).into_iter().find(|it| is_tripped(it.instrument.get()));
        ensure!(left.is_none(), "after fill protection there rests {left:?}");
        Ok(())
    }
}
