//! Where each stream's download goes on from.

use std::collections::BTreeMap;

use crate::wire::Stamp;

/// One day's resume points. A stamp is opaque: it is only ever compared for equality.
#[derive(Default)]
pub struct ResumePoints(BTreeMap<u8, Point>);

#[derive(Default)]
struct Point {
    last: Option<Stamp>,
    before_last: Option<Stamp>,
}

impl ResumePoints {
    pub fn advance(&mut self, stream: u8, stamp: Stamp) {
        let point = self.0.entry(stream).or_default();
        if point.last != Some(stamp) {
            point.before_last = point.last.replace(stamp);
        }
    }

    /// The stamp to download after, or `None` for the whole day.
    ///
    /// The host sends only what is later than it, and messages may share a stamp. So only a stamp that another has
    /// followed is known to be complete, and the messages of the last are asked for again.
    pub fn after(&self, stream: u8) -> Option<Stamp> {
        self.0.get(&stream)?.before_last
    }
}
