//! Journals what the limits go by, and no request or message holds: reference prices, deltas and fill protection.
//!
//! Prices can change with every tick of the market, so only the latest of each instrument is recorded, at a bounded rate.
//! That of an instrument in which a request is sent or refused is always recorded with the request.

use zerocopy::IntoBytes;

use super::MS;
use super::context::Context;
use crate::event::slot::Slot;
use crate::ledger::Ledger;
use crate::record::{Rearmed, SYSTEM, kind};
use crate::risk::{Breach, Owner, Trip, Valuation};

/// The time that each record uses up, and the most that can be saved for a burst.
const RECORD_NS: u64 = MS;
const BURST_NS: u64 = 16_384 * RECORD_NS;
/// The most that one tick records, so that it stays brief.
const RECORDS_A_TICK: usize = 256;

#[derive(Default)]
pub(super) struct Valuations {
    /// The instrument to go on from, so that each has its turn.
    next: u32,
    used_until_ns: u64,
}

impl Valuations {
    /// Records what the rate allows.
    pub fn tick(&mut self, cx: &mut Context) {
        record_rearmings(cx);
        self.used_until_ns = self.used_until_ns.max(cx.now().saturating_sub(BURST_NS));
        for _ in 0..RECORDS_A_TICK {
            if self.used_until_ns >= cx.now() || !cx.ledger.out.is_recording() {
                return;
            }
            let began = self.next;
            match cx.ledger.rules.next_unrecorded(&mut self.next) {
                Some(valuation) => {
                    record(&mut cx.ledger, valuation);
                    self.used_until_ns += RECORD_NS;
                }
                None => {
                    self.next = 0;
                    if began == 0 {
                        return;
                    }
                }
            }
        }
        cx.tick_by(cx.now() + MS);
    }
}

/// Records all that is waiting.
pub(super) fn record_all(cx: &mut Context) {
    record_rearmings(cx);
    let mut from = 0;
    while let Some(valuation) = cx.ledger.rules.next_unrecorded(&mut from) {
        record(&mut cx.ledger, valuation);
    }
}

#[inline(always)]
pub(super) fn record_of(ledger: &mut Ledger, instrument: u32) {
    if let Some(valuation) = ledger.rules.take_unrecorded(instrument) {
        record(ledger, valuation);
    }
}

#[inline(never)]
fn record(ledger: &mut Ledger, valuation: Valuation) {
    ledger.out.record(kind::VALUATION, SYSTEM, [valuation.shifted(ledger.out.host_ahead_ns).as_bytes()]);
}

fn record_rearmings(cx: &mut Context) {
    while let Ok((strategy, instrument, segment)) = cx.shared.rearmings.receiver.try_recv() {
        cx.ledger.out.record(kind::REARMED, strategy, [Rearmed::new(instrument, segment).as_bytes()]);
    }
}

/// Records each group of the instrument that is out for the strategy. `event` is what the strategy is about to be told.
pub(super) fn record_trips(cx: &mut Context, strategy: u8, instrument: u32, event: Slot) {
    // A re-arming from before the trip must not be journalled after it.
    record_rearmings(cx);
    for cause in cx.ledger.rules.trip_causes(strategy, instrument) {
        cx.ledger.out.record(kind::TRIPPED, strategy, [event.with_refusal(cause).as_bytes()]);
    }
}

/// Makes reduce-only the firm or a strategy that has passed its marked loss, and tells of a client that has. Their
/// orders have been refused since it happened.
pub(super) fn obey_marked_losses(cx: &mut Context) {
    while let Some(Breach { strategy, client, cause }) = cx.ledger.rules.next_breach() {
        match client {
            Some(client) => {
                (0..cx.strategies.count()).for_each(|strategy| cx.warn(Owner { strategy, client }, 0, cause))
            }
            None => cx.shared.trip(Trip { strategy, cause }),
        }
    }
}
