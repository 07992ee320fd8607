//! What goes wrong with market data, and the changes in the market that only the feed tells of.
//!
//! A publisher runs for at least a second, because a restart that gives both of its sequence numbers the values that
//! were due next cannot be seen.

use boltline_sim::{Action, FeedChannel, FeedLines, TradingPhase};

use super::{PUBLISHER_LIFE_NS, RESTART_MS};
use crate::Verdict;
use crate::plan::{BAND_PAISE, CLOSE_PAISE, MS, TICK_PAISE, price};
use crate::trace::note;
use crate::world::{Move, Remedy, World};

/// Each with its weight. They take part only in runs that have a feed.
pub const FEED_FAULTS: &[(Move, usize)] = &[
    (("feed drop", |world| world.on_lines(|lines, channel, count| Action::FeedDrop { lines, channel, count })), 8),
    (("feed repeat", |world| world.on_lines(|lines, channel, count| Action::FeedRepeat { lines, channel, count })), 3),
    (
        ("feed reorder", |world| world.on_lines(|lines, channel, count| Action::FeedReorder { lines, channel, count })),
        5,
    ),
    (("feed loss", World::lose_at_random), 3),
    (("feed silence", |world| world.until(Action::FeedSilence { on: true }, Action::FeedSilence { on: false })), 2),
    (("slow line", World::slow_a_line), 3),
    (("feed failover", |world| world.replace_publisher(Action::FeedFailover)), 2),
    (("feed restart", |world| world.replace_publisher(Action::FeedRestart)), 2),
    (("band moves", |world| world.move_range(|instrument, low, high| Action::Band { instrument, low, high })), 3),
    (
        ("protection range moves", |world| {
            world.move_range(|instrument, low, high| Action::LppRange { instrument, low, high })
        }),
        3,
    ),
    (("opening auction", |world| world.hold_auction(TradingPhase::OpeningAuction)), 3),
    (("closing auction", |world| world.hold_auction(TradingPhase::ClosingAuction)), 1),
];

impl World {
    fn any_lines(&mut self) -> FeedLines {
        self.dice.pick(&[FeedLines::A, FeedLines::B, FeedLines::Both, FeedLines::Both])
    }

    fn on_lines(&mut self, fault: fn(FeedLines, FeedChannel, u32) -> Action) -> Option<Verdict> {
        let channel = if self.dice.percent(70) { FeedChannel::Incremental } else { FeedChannel::Snapshot };
        let action = fault(self.any_lines(), channel, self.dice.pick(&[1, 1, 2, 3, 9]));
        self.act(action)
    }

    fn until(&mut self, fault: Action, remedy: Action) -> Option<Verdict> {
        self.later(Remedy::Act(remedy));
        self.act(fault)
    }

    fn lose_at_random(&mut self) -> Option<Verdict> {
        let (lines, per_mille) = (self.any_lines(), self.dice.pick(&[100, 400, 1000]));
        self.until(Action::FeedLoss { lines, per_mille }, Action::FeedLoss { lines, per_mille: 0 })
    }

    fn replace_publisher(&mut self, how: Action) -> Option<Verdict> {
        (self.now_ns >= self.market.replaced_ns + PUBLISHER_LIFE_NS).then_some(())?;
        let span_ns = (RESTART_MS + 1) * MS + self.while_ns();
        note!(self, "exchange: the publisher is down for {} ms", span_ns / MS);
        (self.market.replaced_ns, self.market.replacement) = (self.now_ns + span_ns, Some(how));
        Some(Ok(()))
    }

    fn slow_a_line(&mut self) -> Option<Verdict> {
        let (line, span_ns) = (self.dice.below(2), self.while_ns());
        self.market.slow_until_ns[line] = self.now_ns + span_ns;
        note!(self, "network: line {} is slow for {} ms", ["A", "B"][line], span_ns / MS);
        Some(Ok(()))
    }

    /// The range need not have the close in it. It goes back to the whole band.
    fn move_range(
        &mut self,
        set: fn(boltline::InstrumentId, boltline::Price, boltline::Price) -> Action,
    ) -> Option<Verdict> {
        let instrument = self.dice.pick(&self.plan.listings).id.into();
        let low = CLOSE_PAISE + TICK_PAISE * self.dice.within(-14..=2);
        let high = low + TICK_PAISE * self.dice.within(2..=16);
        let whole = set(instrument, price(CLOSE_PAISE - BAND_PAISE), price(CLOSE_PAISE + BAND_PAISE));
        self.until(set(instrument, price(low), price(high)), whole)
    }

    fn hold_auction(&mut self, phase: TradingPhase) -> Option<Verdict> {
        let instrument = Some(self.dice.pick(&self.plan.listings).id.into());
        self.until(Action::Phase { instrument, phase }, Action::Phase { instrument, phase: TradingPhase::Continuous })
    }

    /// Call it after the remedies, since an auction cannot end while its product is halted.
    pub fn calm_feed(&mut self) -> Verdict {
        if !self.plan.has_feed() {
            return Ok(());
        }
        self.market.slow_until_ns = [0; 2];
        let drops = [FeedChannel::Incremental, FeedChannel::Snapshot];
        let drops = drops.map(|channel| Action::FeedDrop { lines: FeedLines::Both, channel, count: 0 });
        let mut actions =
            drops.into_iter().chain([Action::Phase { instrument: None, phase: TradingPhase::Continuous }]);
        actions.try_for_each(|action| self.act(action).unwrap_or(Ok(())))
    }
}
