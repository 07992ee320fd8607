//! What one session has lately done, as far as windows and fill protection need it after a restart.

use std::collections::{HashMap, HashSet};

use boltline_market::{Segment, Side};
use serde::{Deserialize, Serialize};

use super::table::Rate;
use super::{Limits, Message, Owner, Rules};
use crate::client::Client;
use crate::refusal::{Refusal, Scope};

/// A history that needs more entries than this loses its oldest, but never a trip. Between prunings it may hold a
/// quarter more.
const MOST_ENTRIES: usize = 1 << 21;
/// So few entries are not worth pruning.
const FEW_ENTRIES: usize = 32;

/// Something that counts in a window, or empties one. An instrument is the exchange's id, in the session's segment
/// unless another is given. Checkpoints store the variants by their order, so new ones go at the end.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Activity {
    /// A replace, a quote or a cancel.
    Message,
    /// A message that also counts for identical orders.
    Order {
        instrument: u64,
        side: Side,
        qty: i32,
        price_raw: i64,
    },
    Reject,
    Execution,
    UnfilledIoc,
    QuoteFill {
        instrument: u64,
        side: Side,
        qty: i32,
    },
    /// One for each of [`Rules::trip_causes`].
    ProtectionTripped {
        instrument: u64,
        #[serde(with = "stored_refusal")]
        cause: Refusal,
    },
    Rearmed {
        instrument: u64,
        segment: Segment,
    },
    /// [`Rules::forgive`], for the owner's strategy. That of [`Owner::NOBODY`] stands for the firm.
    Forgiven,
}

mod stored_refusal {
    use serde::{Deserialize, Deserializer, Serialize, Serializer, de::Error};

    use crate::refusal::Refusal;

    pub fn serialize<S: Serializer>(refusal: &Refusal, out: S) -> Result<S::Ok, S::Error> {
        refusal.to_parts().serialize(out)
    }

    pub fn deserialize<'de, D: Deserializer<'de>>(input: D) -> Result<Refusal, D::Error> {
        let (bytes, limit, would_be) = Deserialize::deserialize(input)?;
        Refusal::from_parts(bytes, limit, would_be).ok_or_else(|| D::Error::custom("not a refusal"))
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
struct Entry {
    time_ns: u64,
    owner: Owner,
    activity: Activity,
}

/// How far back the limits look. A span of 0 means that no limit reads that kind.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
struct Needs {
    /// The largest count and the longest span of any window of messages, rejects, executions and unfilled IOCs.
    rates: [(usize, u64); 4],
    identical_ns: u64,
    protection_ns: u64,
}

impl Needs {
    fn of(limits: &Limits) -> Self {
        let mut needs = Self::default();
        let (mut protects, mut protection_ns) = (false, 0);
        for (_, _, table) in limits.tables() {
            let rates = [table.max_messages, table.max_rejects, table.max_executions, table.max_unfilled_iocs];
            for (need, rate) in needs.rates.iter_mut().zip(rates) {
                let (count, span_ns) = rate.map_or((0, 0), Rate::shape);
                *need = (need.0.max(count), need.1.max(span_ns));
            }
            needs.identical_ns = needs.identical_ns.max(table.max_identical_orders.map_or(0, |it| it.shape().1));
            protects |= table.protect_lots.is_some() || table.protect_delta.is_some();
            protection_ns = protection_ns.max(table.protect_window_ms.map_or(0, |it| it.ns()));
        }
        Self { protection_ns: if protects { protection_ns } else { 0 }, ..needs }
    }

    fn covers(&self, other: &Self) -> bool {
        self.rates.iter().zip(other.rates).all(|(own, other)| own.0 >= other.0 && own.1 >= other.1)
            && self.identical_ns >= other.identical_ns
            && self.protection_ns >= other.protection_ns
    }

    /// The longest window that an activity counts in, or empties.
    fn span_ns(&self, activity: Activity) -> u64 {
        let [messages, rejects, executions, unfilled_iocs] = self.rates.map(|(_, span_ns)| span_ns);
        match activity {
            Activity::Message => messages,
            Activity::Order { .. } => messages.max(self.identical_ns),
            Activity::Reject => rejects,
            Activity::Execution => executions,
            Activity::UnfilledIoc => unfilled_iocs,
            Activity::Forgiven => rejects.max(executions).max(unfilled_iocs).max(self.identical_ns),
            Activity::QuoteFill { .. } | Activity::ProtectionTripped { .. } | Activity::Rearmed { .. } => {
                self.protection_ns
            }
        }
    }
}

/// One session's recent activity, in the order in which it was pushed. It allocates, so it is not for the order path.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) struct History {
    segment: Segment,
    needs: Needs,
    entries: Vec<Entry>,
    /// How many entries the last pruning left.
    kept: usize,
}

impl History {
    pub fn new(limits: &Limits, segment: Segment) -> Self {
        Self { segment, needs: Needs::of(limits), entries: Vec::new(), kept: 0 }
    }

    /// Whether it has kept all that these limits need.
    pub fn serves(&self, limits: &Limits) -> bool {
        self.needs.covers(&Needs::of(limits))
    }

    pub fn push(&mut self, time_ns: u64, owner: Owner, activity: Activity) {
        if self.needs.span_ns(activity) == 0 {
            return;
        }
        self.entries.push(Entry { time_ns, owner, activity });
        if self.entries.len() >= self.kept.saturating_add(self.kept.clamp(FEW_ENTRIES, MOST_ENTRIES / 4)) {
            self.prune(time_ns, MOST_ENTRIES);
        }
    }

    fn prune(&mut self, now_ns: u64, most: usize) {
        let (mut later, mut kept) = (Later::default(), 0);
        self.entries.reverse();
        self.entries.retain(|entry| {
            let is_kept = later.still_need(entry, &self.needs, self.segment, now_ns)
                && (kept < most || matches!(entry.activity, Activity::ProtectionTripped { .. }));
            kept += usize::from(is_kept);
            is_kept
        });
        self.entries.reverse();
        self.kept = kept;
    }
}

/// What a walk from the newest entry to the oldest has met so far.
#[derive(Default)]
struct Later {
    /// By the place in [`Needs::rates`], the strategy and the client.
    counts: HashMap<(usize, u8, Client), usize>,
    forgiven: HashSet<u8>,
    /// By strategy, segment and instrument.
    rearmed: HashSet<(u8, Segment, u64)>,
    tripped: HashSet<(u8, u64, Option<Scope>)>,
}

impl Later {
    fn still_need(&mut self, entry: &Entry, needs: &Needs, segment: Segment, now_ns: u64) -> bool {
        let Entry { time_ns, owner: Owner { strategy, client }, activity } = *entry;
        let is_within = |span_ns: u64| now_ns.saturating_sub(time_ns) < span_ns;
        // No window holds more than its count, so an owner's older events can be in none.
        let mut is_in_rate = |place: usize| {
            let ((count, span_ns), seen) =
                (needs.rates[place], self.counts.entry((place, strategy, client)).or_default());
            *seen += 1;
            *seen <= count && is_within(span_ns)
        };
        match activity {
            Activity::Message => is_in_rate(0),
            Activity::Order { .. } => is_in_rate(0) || is_within(needs.identical_ns),
            Activity::Reject => is_in_rate(1),
            Activity::Execution => is_in_rate(2),
            Activity::UnfilledIoc => is_in_rate(3),
            Activity::Forgiven => self.forgiven.insert(strategy) && is_within(needs.span_ns(activity)),
            Activity::QuoteFill { .. } => is_within(needs.protection_ns),
            Activity::ProtectionTripped { instrument, cause } => {
                !self.rearmed.contains(&(strategy, segment, instrument))
                    && self.tripped.insert((strategy, instrument, cause.scope()))
            }
            // It may undo a trip in another session's history, however old.
            Activity::Rearmed { instrument, segment } => self.rearmed.insert((strategy, segment, instrument)),
        }
    }
}

impl Rules {
    /// Refills the windows of new rules, and trips the groups that were not re-armed. Restore the valuations first, since
    /// a quote's fill counts at its instrument's delta. Nothing here halts, or counts in an order-to-trade ratio.
    pub fn restore(&self, histories: &[History], now_ns: u64) {
        let entries = histories.iter().flat_map(|it| it.entries.iter().map(|entry| (entry, it.segment)));
        let mut entries = Vec::from_iter(entries);
        entries.sort_by_key(|(entry, _)| entry.time_ns);
        for (entry, segment) in entries {
            self.restore_entry(Entry { time_ns: entry.time_ns.min(now_ns), ..*entry }, segment);
        }
    }

    fn restore_entry(&self, Entry { time_ns, owner, activity }: Entry, segment: Segment) -> Option<()> {
        let (strategy, index) = (owner.strategy, |id| self.instruments.index_of(segment, id));
        match activity {
            Activity::Message => self.counters(owner).note_cancel(time_ns),
            Activity::Order { instrument, side, qty, price_raw } => {
                let mut counters = self.counters(owner);
                counters.note_cancel(time_ns);
                let message =
                    Message { instrument: index(instrument)?, side, qty, price_raw, is_new: true, is_alone: true };
                counters.restore_identical(message, owner.client, time_ns);
            }
            Activity::Reject => _ = self.counters(owner).note_reject(time_ns),
            Activity::Execution => self.counters(owner).restore_execution(time_ns),
            Activity::UnfilledIoc => _ = self.counters(owner).note_unfilled_ioc(time_ns),
            Activity::QuoteFill { instrument, side, qty } => {
                self.count_legs(strategy, index(instrument)?, side, qty, time_ns);
            }
            Activity::ProtectionTripped { instrument, cause } => self.restore_trip(strategy, index(instrument)?, cause),
            Activity::Rearmed { instrument, segment } => {
                self.rearm(strategy, self.instruments.index_of(segment, instrument)?);
            }
            Activity::Forgiven => self.forgive(Some(strategy).filter(|&it| it != Owner::NOBODY.strategy)),
        }
        Some(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::refusal::Reason;

    fn history(keys: &str) -> History {
        let limits = format!("max_order_qty = 1\nmax_order_value = 1\nmax_open_value = 1\n{keys}");
        History::new(&limits.parse().unwrap(), Segment::Equity)
    }

    const PROTECTED: &str = "underlying.IDX = { protect_lots = 1, protect_window_ms = 1 }";

    fn trip() -> Activity {
        Activity::ProtectionTripped { instrument: 1, cause: Reason::ProtectLots.into() }
    }

    #[test]
    fn a_long_day_leaves_a_short_history() {
        let day = "{ count = 5, window_ms = 86400000 }";
        let rates =
            format!("max_messages = {day}\nmax_rejects = {day}\nmax_identical_orders = {{ count = 1, window_ms = 3 }}");
        let all = [
            Activity::Message,
            Activity::Order { instrument: 1, side: Side::Buy, qty: 1, price_raw: 1 },
            Activity::Reject,
            Activity::Execution,
            Activity::QuoteFill { instrument: 1, side: Side::Buy, qty: 1 },
            trip(),
            Activity::Rearmed { instrument: 1, segment: Segment::Equity },
            Activity::Forgiven,
        ];
        for (keys, most) in [("", 0), (&*rates, 50), (PROTECTED, 50)] {
            let mut history = history(keys);
            for ms in 0..5_000 {
                all.into_iter().for_each(|activity| history.push(ms * 1_000_000, Owner::NOBODY, activity));
                assert!(history.entries.len() <= most, "{keys}: {}", history.entries.len());
            }
        }
    }

    #[test]
    fn past_its_cap_a_history_loses_its_oldest_entries_but_no_trip() {
        let mut history = history(PROTECTED);
        let fill = |qty| Activity::QuoteFill { instrument: 1, side: Side::Buy, qty };
        [trip(), fill(1), fill(2), fill(3)].into_iter().for_each(|activity| history.push(0, Owner::NOBODY, activity));
        history.prune(0, 2);
        assert_eq!(Vec::from_iter(history.entries.iter().map(|it| it.activity)), [trip(), fill(2), fill(3)]);
    }
}
