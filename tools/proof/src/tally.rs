//! Counts what the runs exercised, so that a proof that has stopped reaching something is noticed.

use std::collections::BTreeMap;
use std::fmt;

use crate::armed::ARMS;
use crate::audit::AUDITED;
use crate::faults::FAULTS;
use crate::feed::FEED_FAULTS;
use crate::marks::MARKS;
use crate::requests::REQUESTS;
use crate::wishes::WISHES;

/// What must come of the requests and faults, besides their being tried.
const OUTCOMES: &[(&str, &[&str])] = &[
    ("session", &["HF", "LF", "2.3", "2.4"]),
    ("runtime", &["rings", "inline", "inline batch"]),
    ("inline write", &["at once", "partly at once"]),
    ("ring write", &["at once", "partly at once"]),
    ("delta", &["stale"]),
    ("rightly refused", &["halted", "collar", "no_price", "self_cross", "max_loss", "max_position", "max_open_orders"]),
    ("rightly refused", &["max_order_qty", "max_messages", "max_order_to_trade", "max_identical_orders"]),
    ("rightly refused", &["max_short_lots", "max_notional", "max_net_delta", "max_gross_delta", "max_marked_loss"]),
    ("rightly refused", &["protect_lots", "protect_delta"]),
    ("rightly halted", &["max_loss", "max_rejects", "max_identical_orders", "max_executions", "max_unfilled_iocs"]),
    ("rightly tripped", &["protect_lots", "protect_delta"]),
    ("network", &["split read", "partial write", "delay"]),
    ("journal", &["records cut from a step"]),
    ("checked", &["cumulative limits", "replay", "whole history", "after a lost tail"]),
    ("checked", &["replay from a checkpoint", "limits after a loss"]),
    ("event", &["accepted", "replaced", "triggered", "fill", "leg_fill", "quote_fill", "quote_cancelled", "unknown"]),
    ("event", &["rejected", "cancel_pending", "confirmed", "foreign_fill", "fill_protection"]),
    ("last wish", &["quoted", "pulled or expired", "refused"]),
    ("wish refused", &["max_net_delta", "protect_lots", "not_ready", "max_position"]),
    ("cancelled", &["requested", "ioc", "disconnected", "market_reset", "not_found", "mass_cancellation"]),
    ("correction", &["late", "voided", "trade_cancelled"]),
    ("down", &["unreachable", "closed", "silent", "forced_logout"]),
    ("alarm", &["stray_order", "journal_failed", "journal_tail_lost", "throttle_rejected", "fill_unconfirmed"]),
    ("alarm", &["gap_fill", "fetch_failed", "journal_behind", "journal_missing", "events_lost"]),
    ("refused", &["max_order_qty", "max_order_value", "max_open_value", "max_open_orders", "max_position"]),
    ("refused", &["max_turnover", "halted", "reduce_only", "throttle", "duplicate_id", "journal", "backlog"]),
    ("refused", &["stale_price", "market_phase", "price_band"]),
    ("book", &["good", "stale", "crossed"]),
    ("own order", &["first in its queue", "behind another"]),
    ("quotes pulled", &["in a silence", "for want of a snapshot"]),
    ("armed", &["fired on a fill", "fired on a quote's fill", "fired on a price", "fired for a part"]),
    ("armed", &["fired from another session", "ended with its process"]),
    ("armed", &["requested", "expired", "outage", "halted", "trigger_ended"]),
];

/// How often each thing happened, and in how many runs, by kind and name.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Tally(BTreeMap<(&'static str, &'static str), (u64, u64)>);

impl Tally {
    pub(crate) fn note(&mut self, kind: &'static str, name: &'static str) {
        self.0.entry((kind, name)).or_default().0 += 1;
    }

    pub(crate) fn add_run(&mut self, run: &Self) {
        for (key, (count, _)) in &run.0 {
            let total = self.0.entry(*key).or_default();
            *total = (total.0 + count, total.1 + 1);
        }
    }

    /// The count of `"kind: name"`.
    pub fn count(&self, what: &str) -> u64 {
        self.0.iter().find(|(key, _)| what.split_once(": ") == Some(**key)).map_or(0, |(_, (count, _))| *count)
    }

    /// The kinds of request, fault and outcome that never happened.
    pub fn missing(&self) -> Vec<String> {
        let requests = REQUESTS.iter().chain(WISHES).chain(MARKS).chain(ARMS).map(|((name, _), _)| ("request", *name));
        let faults = FAULTS.iter().chain(FEED_FAULTS).map(|((name, _), _)| ("fault", *name));
        let audited = AUDITED.iter().map(|((name, _), _)| ("audited", *name));
        let outcomes = OUTCOMES.iter().flat_map(|(kind, names)| names.iter().map(|name| (*kind, *name)));
        let missing = requests.chain(faults).chain(audited).chain(outcomes).filter(|key| !self.0.contains_key(key));
        missing.map(|(kind, name)| format!("{kind}: {name}")).collect()
    }
}

impl fmt::Display for Tally {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0
            .iter()
            .try_for_each(|((kind, name), (count, runs))| writeln!(f, "{count:>10} in {runs:>6} runs  {kind}: {name}"))
    }
}
