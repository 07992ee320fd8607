//! Where each stream's download goes on from.

use std::collections::BTreeMap;

use crate::assumed;
use crate::wire::{Stamp, TradeConfirmation};

/// One day's resume points. A stamp is opaque: it is only ever compared for equality.
#[derive(Default)]
pub struct ResumePoints(BTreeMap<u8, Point>);

#[derive(Default)]
struct Point {
    last: Option<Stamp>,
    before_last: Option<Stamp>,
    shares_stamps: bool,
}

impl ResumePoints {
    pub fn advance(&mut self, stream: u8, message: &TradeConfirmation) {
        let (point, stamp) = (self.0.entry(stream).or_default(), Some(message.header.time_stamp1));
        point.shares_stamps |= point.last == stamp || assumed::has_twin(message);
        if point.last != stamp {
            (point.before_last, point.last) = (point.last, stamp);
        }
    }

    /// The stamp to download after, or `None` for the whole day.
    ///
    /// The host sends only what is later than it. So where messages share stamps, an outage between two of them would
    /// lose the second, and the stream goes back one stamp.
    pub fn after(&self, stream: u8) -> Option<Stamp> {
        self.0.get(&stream).and_then(|point| if point.shares_stamps { point.before_last } else { point.last })
    }
}
