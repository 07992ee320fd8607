//! When a declared mass quote may go: at an even pace, and only while that leaves room for orders. Both hold in the
//! session's throttle, in the strategy's share of it, and in every `max_messages` window that the message counts in.

use std::sync::Arc;

use super::plan::Batch;
use crate::session::MS;
use crate::session::context::Context;
use crate::table::touched;

/// How many pairs of a strategy and a profile can hold a turn at once.
const MOST_TURNS: usize = 256;
/// A shorter backlog is not worth the gap that moving a product to another session leaves in its quotes.
const LASTING_NS: u64 = 500 * MS;

/// A place in the pace of the `max_messages` windows. Sessions share those, and would not get even turns by racing.
struct Turn {
    sender: (u8, u8),
    at_ns: u64,
}

pub(super) struct Pacer {
    /// The throttle's pace lets no message go before this, and nor does each strategy's share.
    paced_until_ns: u64,
    shares_until_ns: [u64; 64],
    turns: Vec<Turn>,
    /// The address of the rules under which the turns were taken.
    rules: usize,
    /// The earliest time at which a batch that has just been held back is worth asking about again.
    retry_ns: Option<u64>,
    /// A bit for each strategy that the session's throttle has just held back, and since when it has always held one back.
    held: u64,
    held_since_ns: Option<u64>,
    /// The same bits, once that has lasted.
    pub throttled: u64,
}

impl Pacer {
    pub fn new() -> Self {
        let turns = touched(MOST_TURNS);
        Self {
            paced_until_ns: 0,
            shares_until_ns: [0; 64],
            turns,
            rules: 0,
            retry_ns: None,
            held: 0,
            held_since_ns: None,
            throttled: 0,
        }
    }

    /// There is no use in planning a message before this.
    pub fn next_ns(&self) -> u64 {
        self.paced_until_ns.max(self.retry_ns.unwrap_or(0))
    }

    /// Call it before asking which batches [`may_send`](Self::may_send).
    pub fn begin(&mut self, cx: &Context) {
        (self.retry_ns, self.held) = (None, 0);
        let rules = Arc::as_ptr(&cx.ledger.rules).addr();
        if std::mem::replace(&mut self.rules, rules) != rules {
            self.turns.clear();
        }
    }

    pub fn may_send(&mut self, cx: &Context, batch: Batch) -> bool {
        let (now, strategy) = (cx.now(), batch.strategy & 63);
        let paced_until_ns = self.paced_until_ns.max(self.shares_until_ns[usize::from(strategy)]);
        let due_ns = if now < paced_until_ns || !cx.sender.throttle.takes_quote(strategy) {
            self.held |= 1 << strategy;
            if now < paced_until_ns { paced_until_ns } else { u64::MAX }
        } else {
            self.due_in_windows_ns(cx, batch)
        };
        if now < due_ns {
            // Another strategy may declare meanwhile, and must not wait long for this one.
            self.retry_ns = Some(due_ns.min(self.retry_ns.unwrap_or(now + MS)));
        }
        now >= due_ns
    }

    fn due_in_windows_ns(&mut self, cx: &Context, Batch { strategy, profile, .. }: Batch) -> u64 {
        // A batch that has no sender is let through, to be refused.
        let Ok((owner, _)) = cx.check_profile(strategy, profile) else { return 0 };
        let (now, counters) = (cx.now(), cx.ledger.rules.counters(owner));
        let Some(room_ns) = counters.room_for_a_quote_ns() else { return 0 };
        if let Some(turn) = self.turns.iter().find(|turn| turn.sender == (strategy, profile)) {
            return turn.at_ns.max(room_ns);
        }
        if self.turns.len() == MOST_TURNS {
            let Some(unused) = self.turns.iter().position(|turn| turn.at_ns <= now) else { return u64::MAX };
            self.turns.swap_remove(unused);
        }
        let at_ns = counters.take_turn_for_a_quote(now);
        self.turns.push(Turn { sender: (strategy, profile), at_ns });
        at_ns.max(room_ns)
    }

    /// Call it when no more batches may be sent.
    pub fn end(&mut self, now_ns: u64) {
        self.held_since_ns = self.held_since_ns.or(Some(now_ns)).filter(|_| self.held != 0);
        self.throttled = if self.held_since_ns.is_some_and(|it| now_ns >= it + LASTING_NS) { self.held } else { 0 };
    }

    pub fn sent(&mut self, cx: &Context, Batch { strategy, profile, .. }: Batch) {
        let (throttle, share_until_ns) = (&cx.sender.throttle, &mut self.shares_until_ns[usize::from(strategy & 63)]);
        self.paced_until_ns = throttle.pace().next_ns(self.paced_until_ns, cx.now());
        *share_until_ns = throttle.pace_of_share(strategy).next_ns(*share_until_ns, cx.now());
        self.turns.retain(|turn| turn.sender != (strategy, profile));
    }
}
