//! Tells a contract that has expired from an id that is misspelt. The first is passed over, and the second is an error.

use std::collections::BTreeSet;

use boltline_market::positions::Position;
use boltline_market::{Date, InstrumentId, Segment};

use super::Limits;
use super::limits::Names;

impl Names<'_> {
    /// Whether no master lists an id that an earlier day's master listed as a contract.
    pub(super) fn has_left(&self, id: InstrumentId) -> bool {
        self.is_unlisted(id) && in_segments(id).any(|id| self.known_contracts.contains(&id))
    }

    /// Whether a day is before the one for which the masters were loaded.
    pub(super) fn is_past(&self, date: Date) -> bool {
        self.instruments.day().is_some_and(|today| date < today)
    }

    fn is_unlisted(&self, id: InstrumentId) -> bool {
        in_segments(id).all(|id| self.instruments.get(id).is_none())
    }

    fn has_expired(&self, id: InstrumentId) -> bool {
        self.instruments.get(id).and_then(|it| it.expiry()).is_some_and(|date| self.is_past(date)) || self.has_left(id)
    }

    /// The segments of contracts that some master file is for.
    pub(super) fn contract_segments(&self) -> BTreeSet<Segment> {
        let mut segments = BTreeSet::new();
        segments.extend(self.instruments.iter().filter(|it| it.expiry().is_some()).map(|it| it.segment()));
        segments
    }

    pub(super) fn has_expired_position(&self, position: &Position<'_>, contract_segments: &BTreeSet<Segment>) -> bool {
        let id = position.instrument;
        // A stamped row's id came from the exchange. Its segment must be loaded, or a whole master file is missing.
        let was_a_contract = || position.is_stamped && id.segment().is_some_and(|it| contract_segments.contains(&it));
        self.has_expired(id)
            || self.is_unlisted(id) && position.expiry.map_or_else(was_a_contract, |date| self.is_past(date))
    }

    /// Of these ids, those that are contracts or were known to be, each with its segment.
    pub fn contracts(&self, ids: impl Iterator<Item = InstrumentId>) -> BTreeSet<InstrumentId> {
        let is_contract = |id: &InstrumentId| match self.instruments.get(*id).filter(|it| !it.is_placeholder()) {
            Some(listed) => listed.expiry().is_some(),
            None => self.known_contracts.contains(id),
        };
        ids.flat_map(in_segments).filter(is_contract).collect()
    }
}

/// Every id with a segment that this one could mean.
fn in_segments(id: InstrumentId) -> impl Iterator<Item = InstrumentId> {
    let segments = Segment::ALL.into_iter().filter(move |segment| id.segment().is_none_or(|named| named == *segment));
    segments.map(move |segment| id.in_segment(segment))
}

impl Limits {
    /// The instruments that have a table, or are restricted.
    pub(crate) fn instruments(&self) -> impl Iterator<Item = InstrumentId> {
        let restricted = self.tables().flat_map(|(_, _, table)| table.restricted.iter().flatten().copied());
        self.0.instrument.keys().filter_map(|name| name.parse().ok()).chain(restricted)
    }

    /// The contracts and the expiries named here that have expired, for a person to read.
    pub(crate) fn expired(&self, names: &Names<'_>) -> BTreeSet<String> {
        let mut expired =
            BTreeSet::from_iter(self.instruments().filter(|id| names.has_expired(*id)).map(|id| id.to_string()));
        for (underlying, table) in &self.0.underlying {
            let past = table.expiry.keys().filter_map(|text| text.parse().ok()).filter(|date| names.is_past(*date));
            expired.extend(past.map(|date| format!("{} {date}", underlying.escape_debug())));
        }
        expired
    }
}
