//! Makes sure that the exchange and the journal are speaking of the same day, and that the clocks agree.

use super::context::Context;
use super::{MS, SECOND};
use crate::event::Alarm;
use crate::event::slot::Slot;
use crate::ledger::PARTITIONS;
use crate::record::Mark;
use crate::refusal::Reason;
use crate::risk::Trip;

/// How far the gateway's clock may be from ours, and how far the host's may step.
const TOLERANCE_NS: u64 = SECOND;

/// A message says which day a partition is on, as YYYYMMDD. Call this before the ledger is given the message.
#[inline]
pub(super) fn check_date(cx: &mut Context, partition: u16, date: Option<u32>) {
    let stream = cx.ledger.streams.partition(partition);
    if let Some(date) = date.filter(|&date| date != 0 && (date != cx.ledger.trade_date) != stream.is_foreign) {
        follow_date(cx, partition, date);
    }
}

#[cold]
fn follow_date(cx: &mut Context, partition: u16, date: u32) {
    let streams = &cx.ledger.streams;
    let is_first = (0..PARTITIONS as u16).all(|id| !streams.partition(id).is_foreign);
    let stream = streams.partition(partition);
    match () {
        _ if streams.is_contradicted => {}
        _ if date == cx.ledger.trade_date => cx.ledger.mark(Mark::SAME_DAY, partition.into()),
        // What the journal has of the partition was never said to be of its day.
        _ if stream.cursor > 0 && !stream.is_dated => contradicted(cx, partition),
        _ => {
            cx.ledger.mark(Mark::OTHER_DAY, partition.into());
            if is_first {
                cx.ledger.out.announce(Slot { number: date.into(), ..Slot::alarm(Alarm::WrongDay) });
            }
        }
    }
    cx.ledger.has_work = true;
}

/// The exchange's history of the partition is not the journal's. Its new executions would be taken for repeats.
#[cold]
pub(super) fn contradicted(cx: &mut Context, partition: u16) {
    cx.ledger.mark(Mark::CONTRADICTED, partition.into());
    halt(cx, Slot { number: partition.into(), ..Slot::alarm(Alarm::HistoryDiffers) });
}

/// The exchange has told of orders that an earlier run sent, and that the journal does not have.
#[cold]
pub(super) fn history_is_missing(cx: &mut Context) {
    cx.ledger.mark(Mark::HISTORY_LOST, 0);
    halt(cx, Slot::alarm(Alarm::JournalMissing));
}

fn halt(cx: &mut Context, alarm: Slot) {
    cx.ledger.out.announce(alarm);
    cx.shared.trip(Trip { strategy: None, cause: Reason::RecordInDoubt.into() });
}

/// Compares the engine's clock with the host's and the gateway's.
#[derive(Default)]
pub(crate) struct Clocks {
    /// Since when the gateway's messages have all been dated too far from our time.
    apart_since_ns: Option<u64>,
    is_reported: bool,
}

impl Clocks {
    /// Has recorded times follow the host's clock. It is this far ahead of the engine's, which never steps.
    pub fn follow_host(cx: &mut Context, ahead_ns: i64) {
        let step_ns = ahead_ns.abs_diff(std::mem::replace(&mut cx.ledger.out.host_ahead_ns, ahead_ns));
        if step_ns > TOLERANCE_NS {
            cx.ledger.out.announce(Slot { number: step_ns / MS, ..Slot::alarm(Alarm::ClockStepped) });
        }
    }

    /// Takes a message's SendingTime. One that seems old may only have waited, so it takes another to raise the alarm.
    pub fn compare(cx: &mut Context, theirs_ns: Option<u64>) {
        let Some(theirs_ns) = theirs_ns.filter(|&time_ns| time_ns != 0) else { return };
        let (now_ns, ours_ns, clocks) = (cx.now(), cx.ledger.out.host_ns(), &mut cx.clocks);
        if ours_ns.abs_diff(theirs_ns) <= TOLERANCE_NS {
            *clocks = Self::default();
            return;
        }
        let has_lasted = now_ns >= *clocks.apart_since_ns.get_or_insert(now_ns) + TOLERANCE_NS / 2;
        let cannot_have_waited = theirs_ns > ours_ns || theirs_ns + 60 * SECOND < ours_ns && !cx.link.is_ready();
        if (has_lasted || cannot_have_waited) && !std::mem::replace(&mut clocks.is_reported, true) {
            cx.ledger
                .out
                .announce(Slot { number: ours_ns.abs_diff(theirs_ns) / MS, ..Slot::alarm(Alarm::ClockDiffers) });
        }
    }
}
