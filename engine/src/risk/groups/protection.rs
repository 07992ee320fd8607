//! Fill protection: counts the fills of each strategy's quotes in a group, and trips when they come too fast.

use std::sync::Arc;
use std::sync::atomic::Ordering::{AcqRel, Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicI64, AtomicUsize};

use boltline_market::{Delta, Side};

use super::Group;
use super::figures::{delta_reach, narrow};
use super::lockfree::Fills;
use crate::refusal::{Reason, Refusal};
use crate::risk::Rules;
use crate::risk::account::OFF;
use crate::risk::table::Table;

/// A window with this many fills in it trips, whatever their size.
const MOST_FILLS: usize = 4_096;
const CAUSES: [Reason; 3] = [Reason::ProtectLots, Reason::ProtectDelta, Reason::ProtectFills];
const ARMED: usize = usize::MAX;

pub(super) struct Protection {
    lots: i64,
    delta: i64,
    window_ns: u64,
    /// By strategy. Later rules share them, so that a reload neither empties a window nor re-arms a group.
    guards: Arc<[Guard]>,
}

struct Guard {
    /// Each fill's lots, and how far it could have moved the delta up and down.
    fills: Fills,
    /// An index into [`CAUSES`], or [`ARMED`].
    cause: AtomicUsize,
    /// For each cause, the limit and the figure that passed it.
    evidence: [[AtomicI64; 2]; 3],
}

impl Protection {
    pub fn new(table: &Table, strategies: usize, earlier: Option<&Self>) -> Result<Option<Self>, String> {
        if table.protect_lots.is_none() && table.protect_delta.is_none() {
            return Ok(None);
        }
        let guard = |_| Guard { fills: Fills::new(MOST_FILLS), cause: ARMED.into(), evidence: Default::default() };
        Ok(Some(Self {
            lots: table.protect_lots.unwrap_or(OFF),
            delta: table.protect_delta.map_or(OFF, Delta::raw),
            window_ns: table.protect_window_ms.ok_or("protect_lots and protect_delta need protect_window_ms")?.ns(),
            guards: earlier.map_or_else(|| (0..strategies).map(guard).collect(), |earlier| earlier.guards.clone()),
        }))
    }

    /// Returns whether this call tripped the guard.
    fn judge(&self, guard: &Guard, now_ns: u64) -> bool {
        let (cause, limit, figure) = match guard.fills.sum(self.window_ns, now_ns) {
            Some([lots, ..]) if lots > self.lots => (0, self.lots, lots),
            Some([_, up, down]) if up.max(down) > self.delta => (1, self.delta, up.max(down)),
            Some(_) => return false,
            None => (2, MOST_FILLS as i64 - 1, MOST_FILLS as i64),
        };
        guard.evidence[cause][0].store(limit, Relaxed);
        guard.evidence[cause][1].store(figure, Relaxed);
        guard.cause.compare_exchange(ARMED, cause, AcqRel, Acquire).is_ok()
    }
}

impl Guard {
    fn is_tripped(&self) -> bool {
        self.cause.load(Acquire) != ARMED
    }
}

impl Group {
    fn guard(&self, strategy: u8) -> Option<(&Protection, &Guard)> {
        let protection = self.protection.as_ref()?;
        Some((protection, protection.guards.get(usize::from(strategy))?))
    }
}

/// A complex instrument is in the groups of its legs. An instrument or a strategy that does not exist is in none.
impl Rules {
    /// Whether any group has fill protection.
    #[inline]
    pub fn protects(&self) -> bool {
        self.groups.protects
    }

    /// Counts a fill of one of the strategy's quotes. Returns whether it tripped a group that was armed.
    pub fn note_quote_fill(&self, strategy: u8, instrument: u32, side: Side, qty: i32, now_ns: u64) -> bool {
        for (member, side, qty) in self.in_members(instrument, side, qty.into()).filter(|part| part.2 > 0) {
            let [up, down] =
                delta_reach((qty * side.sign()).into(), self.weights.of(member, now_ns).bounds).map(narrow);
            let lots = qty.unsigned_abs().div_ceil(member.lot) as i64;
            for (_, guard) in self.groups.of(member).filter_map(|group| group.guard(strategy)) {
                guard.fills.add([lots, up, down], now_ns);
            }
        }
        // Only now, so that the legs of a spread offset each other.
        let armed = self.guards(strategy, instrument).filter(|(_, _, guard)| !guard.is_tripped());
        armed.fold(false, |tripped, (_, protection, guard)| protection.judge(guard, now_ns) | tripped)
    }

    /// Whether a group of the instrument is out for the strategy.
    pub fn is_tripped(&self, strategy: u8, instrument: u32) -> bool {
        self.guards(strategy, instrument).any(|(_, _, guard)| guard.is_tripped())
    }

    /// Why it is out: the underlying's cause before the expiry's.
    pub fn trip_cause(&self, strategy: u8, instrument: u32) -> Option<Refusal> {
        self.guards(strategy, instrument).find_map(|(group, _, guard)| {
            let cause = guard.cause.load(Acquire);
            let [limit, figure] = guard.evidence.get(cause)?.each_ref().map(|cell| cell.load(Relaxed));
            Some(Refusal::over(CAUSES[cause], Some(group.scope()), limit, figure))
        })
    }

    /// Arms every group of the instrument for the strategy, and empties their windows. Any thread may call this.
    pub fn rearm(&self, strategy: u8, instrument: u32) {
        for (_, _, guard) in self.guards(strategy, instrument) {
            guard.fills.clear();
            guard.cause.store(ARMED, Release);
        }
    }

    fn guards(&self, strategy: u8, instrument: u32) -> impl Iterator<Item = (&Group, &Protection, &Guard)> {
        let groups = self.in_members(instrument, Side::Buy, 0).flat_map(|(member, ..)| self.groups.of(member));
        groups.filter_map(move |group| group.guard(strategy).map(|(protection, guard)| (group, protection, guard)))
    }
}
