//! What one strategy can tell from its events alone, and the rules that those must keep.
//!
//! An order is accepted once, before its fills, and ends once. Only corrections, trade confirmations and answers to
//! crossed requests follow its end. An order that was cancelled, or whose result was unknown, must end by itself,
//! unless the cancel was rejected or the process died. After records are lost, this is checked only for orders placed
//! since.
//!
//! Event numbers never repeat, and skip only an earlier run's events about its connections. After a loss they leap
//! forward, with `events_lost`. A lost folder, or a journal lost after such a leap, can take them back.

use std::collections::BTreeMap;

use boltline::{Alarm, Cmd, Event, EventKind, InstrumentId, Qty, Side};

use crate::plan::{Listing, SPREAD};
use crate::wishes::Wishes;
use crate::{Tally, Verdict, ensure};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Life {
    /// It waits for its trigger.
    Armed,
    /// The process died while it waited, or perhaps between sending it and saying so.
    PerhapsFired,
    Sent,
    /// The process died before any event, so the request may never have left the command ring.
    PerhapsSent,
    Accepted,
    /// Refused, or rejected on entry: it must never be in the book.
    Stopped,
    Ended,
    /// The journal has lost records since it was placed, so its events prove nothing.
    Forgotten,
}

#[derive(Clone, Copy, Debug)]
pub struct Tracked {
    pub cmd: Cmd,
    pub listing: Listing,
    pub side: Side,
    pub life: Life,
    pub order_id: Option<u64>,
    pub qty: i64,
    pub filled: i64,
    /// A cancel was asked for or a result is unknown, so the engine must end it unasked.
    pub must_end: bool,
    /// How many more requests with this id must be refused.
    pub duplicates: u32,
}

impl Tracked {
    pub fn new(cmd: Cmd, listing: Listing, side: Side, qty: i64) -> Self {
        Self { cmd, listing, side, life: Life::Sent, order_id: None, qty, filled: 0, must_end: false, duplicates: 0 }
    }

    pub fn is_open(&self) -> bool {
        self.cmd != Cmd::Quote && matches!(self.life, Life::Sent | Life::PerhapsSent | Life::Accepted)
    }
}

#[derive(Clone, Copy, Default)]
pub struct Feed {
    pub last_seq: u64,
    /// Events about connections of an earlier run are passed over, which leaves gaps up to the first of this run.
    may_skip: bool,
    /// The journal has lost records, so `events_lost` may come.
    has_lost_records: bool,
    /// Nothing is left to say how high the numbers had got.
    may_go_back: bool,
}

/// Ids are numbered across all strategies, so an event that goes to the wrong one names an id that it does not have.
pub struct Strategy {
    pub orders: BTreeMap<u64, Tracked>,
    pub positions: BTreeMap<u64, i64>,
    /// By session.
    pub feeds: Vec<Feed>,
    pub asleep_until_ns: u64,
    /// A reset has undone fills, so `leaves` may have grown back.
    pub saw_fills_undone: bool,
    pub wishes: Wishes,
    started_ns: u64,
}

impl Strategy {
    pub fn new(sessions: usize) -> Self {
        let (orders, positions, feeds) = (BTreeMap::new(), BTreeMap::new(), vec![Feed::default(); sessions]);
        Self {
            orders,
            positions,
            feeds,
            asleep_until_ns: 0,
            saw_fills_undone: false,
            wishes: Wishes::default(),
            started_ns: 0,
        }
    }

    /// Requests that were still in a ring have gone with the process. `resumes` is whether it asks for every event.
    pub fn restarted(&mut self, now_ns: u64, resumes: bool) {
        self.started_ns = now_ns;
        self.wishes.tripped.clear();
        self.wishes.refused.clear();
        self.feeds.iter_mut().for_each(|feed| feed.may_skip = !resumes);
        for order in self.orders.values_mut() {
            order.must_end = false;
            order.life = match order.life {
                Life::Sent => Life::PerhapsSent,
                Life::Armed => Life::PerhapsFired,
                life => life,
            };
        }
    }

    pub fn lose_tail(&mut self) {
        self.feeds.iter_mut().for_each(|feed| feed.has_lost_records = true);
        self.orders.values_mut().for_each(|order| order.life = Life::Forgotten);
    }

    /// A journal that starts afresh goes by the clock, which an earlier leap of the numbers may be ahead of.
    pub fn lose_journal(&mut self, session: usize) {
        self.feeds[session].may_go_back |= self.feeds[session].has_lost_records;
    }

    pub fn lose_folder(&mut self) {
        self.feeds.iter_mut().for_each(|feed| feed.last_seq = 0);
    }

    pub fn see(&mut self, session: usize, event: &Event, tally: &mut Tally) -> Verdict {
        let feed = &mut self.feeds[session];
        let is_lost = matches!(event.kind(), EventKind::Alarm { alarm: Alarm::EventsLost, .. });
        let is_in_turn = event.seq() == feed.last_seq + 1 || (feed.may_skip || is_lost) && event.seq() > feed.last_seq;
        let is_right = (is_in_turn || feed.may_go_back) && (!is_lost || feed.has_lost_records);
        ensure!(is_right, "after number {} came {event:?}", feed.last_seq);
        feed.last_seq = event.seq();
        feed.may_skip &= event.time_ns() < self.started_ns;
        feed.may_go_back &= event.time_ns() < self.started_ns;
        count(event.kind(), tally);
        self.follow_position(event.kind());
        if event.time_ns() >= self.started_ns {
            self.wishes.hear(event.kind());
        }
        let Some(id) = order_named(event.kind()) else { return Ok(()) };
        let order = self.orders.get_mut(&id).ok_or_else(|| format!("not this strategy's: {event:?}"))?;
        let before = *order;
        let is_judged = order.cmd != Cmd::Quote && order.life != Life::Forgotten;
        ensure!(!is_judged || follow(order, event.kind(), self.saw_fills_undone), "{event:?} came for {before:?}");
        Ok(())
    }

    fn follow_position(&mut self, kind: &EventKind) {
        use EventKind::{Correction, Fill, LegFill, QuoteFill};
        let mut add = |instrument: InstrumentId, side: Side, qty: Qty| {
            *self.positions.entry(instrument.get()).or_default() += side.sign() * qty.get();
        };
        match *kind {
            Fill { instrument, .. } | QuoteFill { instrument, .. } if instrument.get() == SPREAD.id => {}
            Fill { instrument, side, qty, .. }
            | LegFill { instrument, side, qty, .. }
            | QuoteFill { instrument, side, qty, .. }
            | Correction { instrument, side, qty, .. } => add(instrument, side, qty),
            _ => {}
        }
    }
}

/// Whether the event may come now.
fn follow(order: &mut Tracked, kind: &EventKind, fills_were_undone: bool) -> bool {
    let (is_new, is_accepted) = (matches!(order.life, Life::Sent | Life::PerhapsSent), order.life == Life::Accepted);
    let is_armed = matches!(order.life, Life::Armed | Life::PerhapsFired);
    match *kind {
        EventKind::Armed { .. } => is_armed,
        EventKind::Fired { qty, .. } => {
            (order.qty, order.life) =
                (qty.get(), if order.life == Life::Armed { Life::Sent } else { Life::PerhapsSent });
            is_armed
        }
        EventKind::Disarmed { .. } | EventKind::Refused { cmd: Cmd::Arm, .. } => {
            order.life = Life::Stopped;
            is_armed
        }
        // Its bytes had not left, since a step's are lost with its last records.
        EventKind::Unknown { .. } | EventKind::Cancelled { .. } if order.life == Life::PerhapsFired => {
            order.life = Life::PerhapsSent;
            follow(order, kind, fills_were_undone)
        }
        EventKind::Refused { cmd: Cmd::New, .. } if order.duplicates > 0 => {
            order.duplicates -= 1;
            true
        }
        EventKind::Refused { cmd: Cmd::New | Cmd::MultiLeg, .. }
        | EventKind::Rejected { cmd: Cmd::New | Cmd::MultiLeg, .. } => {
            order.life = Life::Stopped;
            is_new
        }
        // These answer a request, which may have crossed the order's end.
        EventKind::Refused { cmd, .. } | EventKind::Rejected { cmd, .. } => {
            order.must_end &= cmd != Cmd::Cancel;
            cmd != Cmd::Cancel || matches!(kind, EventKind::Rejected { .. }) || !is_accepted
        }
        EventKind::Accepted { order_id, .. } => {
            (order.life, order.order_id) = (Life::Accepted, Some(order_id));
            is_new
        }
        EventKind::Replaced { qty, .. } => {
            order.qty = qty.get();
            is_accepted
        }
        EventKind::Fill { qty, leaves, .. } => {
            order.filled += qty.get();
            order.life = if leaves == Qty::ZERO { Life::Ended } else { order.life };
            is_accepted && (leaves.get() == order.qty - order.filled || fills_were_undone)
        }
        EventKind::Cancelled { .. } => {
            order.life = Life::Ended;
            is_new || is_accepted
        }
        EventKind::Unknown { .. } => {
            order.must_end = true;
            is_new || is_accepted
        }
        EventKind::Received { .. } => is_new,
        EventKind::Correction { .. } | EventKind::TradeConfirmed { .. } => order.life != Life::Stopped,
        _ => is_accepted,
    }
}

fn order_named(kind: &EventKind) -> Option<u64> {
    use EventKind::*;
    let id = match *kind {
        Received { id, .. } | Accepted { id, .. } | Confirmed { id, .. } | Replaced { id, .. } => id,
        Triggered { id, .. } | Fill { id, .. } | LegFill { id, .. } | CancelPending { id, .. } => id,
        Cancelled { id, .. } | Correction { id, .. } | Unknown { id, .. } | TradeConfirmed { id, .. } => id,
        QuoteAccepted { id, .. } | QuoteRejected { id, .. } | QuoteFill { id, .. } | QuoteCancelled { id, .. } => id,
        Refused { id, .. } | Rejected { id, .. } | Armed { id, .. } | Fired { id, .. } | Disarmed { id, .. } => id,
        _ => 0,
    };
    (id != 0).then_some(id)
}

fn count(kind: &EventKind, tally: &mut Tally) {
    let (kind, name) = match kind {
        EventKind::Refused { refusal, .. } => ("refused", refusal.reason().as_str()),
        EventKind::QuoteRefused { refusal, .. } => ("wish refused", refusal.reason().as_str()),
        EventKind::Mode { cause: Some(cause), .. } => ("halted", cause.reason().as_str()),
        EventKind::FillProtection { .. } => ("event", "fill_protection"),
        EventKind::Cancelled { reason, .. } => ("cancelled", reason.as_str()),
        EventKind::Correction { cause, .. } => ("correction", cause.as_str()),
        EventKind::Down { reason, .. } => ("down", reason.as_str()),
        EventKind::Alarm { alarm, .. } => ("alarm", alarm.as_str()),
        EventKind::Accepted { .. } => ("event", "accepted"),
        EventKind::Confirmed { .. } => ("event", "confirmed"),
        EventKind::Replaced { .. } => ("event", "replaced"),
        EventKind::Triggered { .. } => ("event", "triggered"),
        EventKind::Fill { .. } => ("event", "fill"),
        EventKind::LegFill { .. } => ("event", "leg_fill"),
        EventKind::QuoteFill { .. } => ("event", "quote_fill"),
        EventKind::ForeignFill { .. } => ("event", "foreign_fill"),
        EventKind::QuoteCancelled { .. } => ("event", "quote_cancelled"),
        EventKind::CancelPending { .. } => ("event", "cancel_pending"),
        EventKind::Rejected { .. } => ("event", "rejected"),
        EventKind::Unknown { .. } => ("event", "unknown"),
        _ => ("event", "other"),
    };
    tally.note(kind, name);
}
