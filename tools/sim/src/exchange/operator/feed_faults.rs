//! Faults of the market data feed.

use super::Done;
use crate::exchange::Exchange;
use crate::exchange::feed::{Network, Publisher};
use crate::{ActionError, FeedLines};

fn no_feed() -> ActionError {
    ActionError("the feed is not on".into())
}

impl Exchange {
    pub(super) fn network(&mut self) -> Done<&mut Network> {
        self.feed.as_mut().map(|feed| &mut feed.network).ok_or_else(no_feed)
    }

    pub(super) fn set_feed_loss(&mut self, lines: FeedLines, per_mille: u16) -> Done {
        if per_mille > 1_000 {
            return Err(ActionError(format!("a line cannot lose {per_mille} of 1000 datagrams")));
        }
        self.network().map(|network| network.set_loss(lines, per_mille))
    }

    pub(super) fn replace_publisher(&mut self, how: fn(&mut Publisher, &Self)) -> Done {
        self.with_feed(how).then_some(()).ok_or_else(no_feed)
    }
}
