//! How far each of the exchange's streams has been read (manual 6.7).

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

use crate::eti::Place;
use crate::eti::codes::appl_id;
use crate::saving::{Loader, Saver};
use crate::table::{filled_array, touched};

/// Partitions are numbered from 1, and NoOfPartition is one byte. A higher number shares the last place, which never opens.
pub(crate) const PARTITIONS: usize = 256;
/// The partition from which news and risk control are fetched (manual 7.7.24).
pub(crate) const NO_PARTITION: u16 = 0;

/// How far a partition has got since the last connection ended.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Phase {
    /// Session data may be missing. A live message is only noted, and applied when the retransmission brings it in order.
    #[default]
    Stale,
    /// Live messages are applied, but orders from before the outage are not settled yet.
    CaughtUp,
    /// It takes new orders.
    Open,
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Partition {
    pub phase: Phase,
    /// The matching engine has said that it is unavailable.
    pub down: bool,
    /// Something has called for another pass since the last one began.
    pub wants_pass: bool,
    /// Session data has fallen into doubt since then. Unlike `wants_pass`, it follows from journalled facts alone.
    pub doubted: bool,
    /// It has become stale since then, so the pass under way may have been answered too soon to make it whole.
    pub staled: bool,
    /// An answer may be missing from before `cursor`.
    pub unsettled: bool,
    /// The highest ApplMsgID that has been applied.
    pub cursor: u128,
    /// Nothing up to this ApplMsgID is missing, so a retransmission starts after it. It trails `cursor` while an
    /// earlier request is unanswered, since reject 104 would leave a hole there. It is ahead of `cursor` if the last message is lost.
    pub settled: u128,
    /// An earlier `cursor`, and the round of requests in which it was noted. It is settled once those are answered.
    pub settling: (u128, u64),
    /// The highest ApplMsgID that arrived live while the partition was stale.
    pub awaited: u128,
    /// A message has been lost since the last pass ended, so there may be fills that only the trades can tell of.
    pub needs_trades: bool,
    /// When a message was found to be lost, until the orders that have been silent since are cancelled.
    pub lost_message_at_ns: Option<u64>,
    /// The journal may lack orders that were sent, and no pass has ended since that was found.
    pub may_lack_orders: bool,
    /// A message was lost meanwhile, so an order may rest of which nothing is known.
    pub needs_purge: bool,
    /// A pass has ended in this run.
    pub has_been_open: bool,
    /// The exchange has said that the partition is on the journal's day.
    pub is_dated: bool,
    /// Its messages belong to another day, or another history, than the journal's. They are passed over.
    pub is_foreign: bool,
    /// Whether any session data had come when the last connection ended, and how many trades.
    pub known: (bool, u64),
    pub trades: Sequence,
}

impl Partition {
    #[inline(always)]
    pub fn is_recovered(&self) -> bool {
        self.phase == Phase::Open && !self.needs_purge
    }

    /// Whether the pass under way may yet bring a fill that has not been counted.
    pub fn may_lack_fills(&self) -> bool {
        self.phase == Phase::Stale || self.needs_trades
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Arrival {
    Fresh,
    /// It lies behind the cursor. It was seen before, unless it is an answer that was lost.
    Repeated,
    /// It is live, and messages before it are still to be retransmitted. Or it is of another day.
    Early,
}

/// A sequenced broadcast other than trades.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Sequenced {
    pub appl_id: u8,
    pub partition: u16,
    pub sequence: Sequence,
}

pub(crate) struct Streams {
    partitions: Box<[Partition; PARTITIONS]>,
    pub sequenced: Vec<Sequenced>,
    /// The last ApplMsgID of the page of session data that was announced last.
    pub(super) page_end: Option<u128>,
    /// The partition in whose page the next Gap Fill lies.
    pub(super) gap_in_page_of: Option<u16>,
    /// Some partition has been on another day.
    has_met_another_day: bool,
    /// The exchange lacks history that the journal has, so nothing more can be added to this journal.
    pub is_contradicted: bool,
}

impl Streams {
    pub fn new() -> Self {
        Self {
            partitions: filled_array(Partition::default()),
            sequenced: touched(PARTITIONS + 8),
            page_end: None,
            gap_in_page_of: None,
            has_met_another_day: false,
            is_contradicted: false,
        }
    }

    #[inline]
    pub fn partition(&self, id: u16) -> &Partition {
        &self.partitions[usize::from(id).min(PARTITIONS - 1)]
    }

    #[inline]
    pub fn partition_mut(&mut self, id: u16) -> &mut Partition {
        &mut self.partitions[usize::from(id).min(PARTITIONS - 1)]
    }

    pub(super) fn all_stale(&mut self) {
        for partition in self.partitions.iter_mut() {
            (partition.phase, partition.wants_pass, partition.staled) = (Phase::Stale, true, true);
        }
    }

    pub(super) fn link_lost(&mut self) {
        self.all_stale();
        self.gap_in_page_of = None;
        for partition in self.partitions.iter_mut() {
            (partition.down, partition.awaited) = (false, 0);
            partition.known = (partition.cursor > 0, partition.trades.contiguous);
        }
        (0..PARTITIONS as u16).for_each(|id| self.leave_other_day(id));
    }

    pub(super) fn begin_run(&mut self) {
        self.partitions.iter_mut().for_each(|partition| partition.has_been_open = false);
    }

    pub(super) fn enter_other_day(&mut self, id: u16) {
        self.has_met_another_day = true;
        let partition = self.partition_mut(id);
        (partition.is_foreign, partition.phase, partition.staled) = (true, Phase::Stale, true);
        // What has only been heard of was the other day's.
        (partition.awaited, partition.trades.highest) = (0, partition.trades.contiguous);
    }

    pub(super) fn leave_other_day(&mut self, id: u16) {
        if !self.is_contradicted && std::mem::take(&mut self.partition_mut(id).is_foreign) {
            // All but news are numbered afresh each day.
            self.sequenced.retain(|stream| stream.appl_id == appl_id::NEWS);
        }
    }

    pub(super) fn contradict(&mut self) {
        self.is_contradicted = true;
        self.all_stale();
        self.partitions.iter_mut().for_each(|partition| partition.is_foreign = true);
    }

    /// Whether the exchange has only ever been on another day than the journal's.
    pub fn has_not_begun(&self) -> bool {
        self.has_met_another_day && !self.partitions.iter().any(|partition| partition.is_dated)
    }

    pub(super) fn history_lost(&mut self) {
        self.partitions.iter_mut().for_each(|partition| partition.may_lack_orders = true);
    }

    pub(super) fn forget_trades(&mut self) {
        self.partitions
            .iter_mut()
            .for_each(|partition| (partition.trades, partition.known.1) = (Sequence::default(), 0));
    }

    #[inline]
    pub(super) fn arrive(&mut self, place: Place) -> Arrival {
        let Some(msg_id) = place.msg_id else { return Arrival::Fresh };
        let partition = self.partition_mut(place.partition);
        if partition.is_foreign {
            Arrival::Early
        } else if msg_id <= partition.cursor {
            Arrival::Repeated
        } else if partition.phase == Phase::Stale && !place.resent {
            partition.awaited = partition.awaited.max(msg_id);
            Arrival::Early
        } else {
            if place.last {
                partition.cursor = msg_id;
            }
            Arrival::Fresh
        }
    }

    pub(super) fn save(&self, out: &mut Saver) {
        self.partitions.iter().for_each(|partition| out.put(partition));
        out.put((&self.sequenced, self.page_end, self.gap_in_page_of, self.has_met_another_day, self.is_contradicted));
    }

    pub(super) fn load(&mut self, from: &mut Loader<'_>) -> Option<()> {
        self.partitions.iter_mut().try_for_each(|partition| from.take().map(|saved| *partition = saved))?;
        from.all(|stream| self.sequenced.push(stream))?;
        (self.page_end, self.gap_in_page_of, self.has_met_another_day, self.is_contradicted) = from.take()?;
        Some(())
    }

    /// The sequence of a broadcast. `None` only if a peer has made up more streams than there can be.
    pub fn sequence(&mut self, appl_id: u8, partition: u16) -> Option<&mut Sequence> {
        if appl_id == appl_id::TRADE {
            return Some(&mut self.partition_mut(partition).trades);
        }
        // News is numbered by market, and risk control by business unit, whichever partition sends it (manual 6.7.2).
        let partition = if appl_id == appl_id::TRADE_ENHANCEMENT { partition } else { NO_PARTITION };
        let is_it = |stream: &Sequenced| (stream.appl_id, stream.partition) == (appl_id, partition);
        let place = self.sequenced.iter().position(is_it).unwrap_or(self.sequenced.len());
        if place == self.sequenced.len() && place < self.sequenced.capacity() {
            self.sequenced.push(Sequenced { appl_id, partition, sequence: Sequence::default() });
        }
        self.sequenced.get_mut(place).map(|stream| &mut stream.sequence)
    }
}

/// Which numbers of a gapless stream have been seen.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Sequence {
    /// All up to this one.
    pub contiguous: u64,
    /// The highest that is known to exist.
    pub highest: u64,
    /// Runs of numbers past a gap. With more gaps than this the lowest run is forgotten, and fetched again.
    ahead: [Option<RangeInclusive<u64>>; 4],
}

impl Sequence {
    pub fn has_gap(&self) -> bool {
        self.highest > self.contiguous
    }

    /// Notes that a number exists, without counting it as seen.
    pub fn expect(&mut self, number: u64) {
        self.highest = self.highest.max(number);
    }

    /// Counts a number as seen. False if it already was.
    pub fn see(&mut self, number: u64) -> bool {
        if number <= self.contiguous || self.ahead.iter().flatten().any(|run| run.contains(&number)) {
            return false;
        }
        self.expect(number);
        if number - 1 == self.contiguous {
            self.skip_to(number);
        } else if let Some(run) = self.ahead.iter_mut().flatten().find(|run| *run.end() == number - 1) {
            *run = *run.start()..=number;
        } else if let Some(place) = self.ahead.iter_mut().min_by_key(|run| run.as_ref().map(|run| *run.start())) {
            *place = Some(number..=number);
        }
        true
    }

    /// Stops waiting for anything up to `number`.
    pub fn skip_to(&mut self, number: u64) {
        self.contiguous = self.contiguous.max(number);
        while let Some(run) =
            self.ahead.iter_mut().find_map(|run| run.take_if(|run| run.start().saturating_sub(1) <= self.contiguous))
        {
            self.contiguous = self.contiguous.max(*run.end());
        }
    }
}

#[cfg(test)]
mod tests {
    use super::Sequence;

    #[test]
    fn a_gap_stays_open_until_its_numbers_are_seen_and_each_is_new_once() {
        let mut sequence = Sequence::default();
        let fresh: Vec<bool> = [1, 4, 5, 8, 4, 2].into_iter().map(|number| sequence.see(number)).collect();
        assert_eq!(fresh, [true, true, true, true, false, true]);
        assert_eq!((sequence.contiguous, sequence.has_gap()), (2, true));
        let fresh: Vec<bool> = (3..=8).map(|number| sequence.see(number)).collect();
        assert_eq!(fresh, [true, false, false, true, true, false]);
        assert_eq!((sequence.contiguous, sequence.has_gap()), (8, false));
    }

    #[test]
    fn the_ends_of_the_range_are_harmless() {
        let mut sequence = Sequence::default();
        assert_eq!((sequence.see(0), sequence.see(u64::MAX), sequence.see(u64::MAX)), (false, true, false));
    }
}
