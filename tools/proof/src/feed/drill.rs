//! Takes the feed away from a market maker, whose declared quotes must then go.

use boltline_sim::{Action, FeedChannel, FeedLines};

use crate::world::World;
use crate::{Verdict, ensure};

impl World {
    /// The last wishes must be resting. The books go stale by a silence, or by a restart that no snapshot follows.
    pub fn take_the_feed_away(&mut self) -> Verdict {
        if self.declared_quotes().is_empty() {
            return Ok(());
        }
        let no_snapshots = Action::FeedDrop { lines: FeedLines::Both, channel: FeedChannel::Snapshot, count: u32::MAX };
        let (name, actions) = match self.dice.percent(50) {
            true => ("in a silence", vec![Action::FeedSilence { on: true }]),
            false => ("for want of a snapshot", vec![no_snapshots, Action::FeedRestart]),
        };
        actions.into_iter().try_for_each(|action| self.act(action).unwrap_or(Ok(())))?;
        self.settle_without_books(|world| {
            let left = world.declared_quotes();
            ensure!(left.is_empty(), "the feed is stale, and there still rests {:?}", left[0]);
            Ok(())
        })?;
        self.tally.note("quotes pulled", name);
        self.act(Action::FeedSilence { on: false }).unwrap_or(Ok(()))?;
        self.calm_feed()
    }
}
