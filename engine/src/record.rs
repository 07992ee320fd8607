//! The engine's journal records. The numbers and layouts here are stored, so changing one needs a new format version.
//!
//! | Kind | Payload |
//! |---|---|
//! | `STARTED` | [`Started`], as TOML |
//! | `REQUEST` | one [`Entry`], one more for each of its parts, then the message |
//! | `SENT`, `RECEIVED` | a message, without its passwords |
//! | `MARK` | a [`Mark`] |
//! | `EVENT` | an event's slot, then its payload |
//! | `REFUSED` | a command that was refused, then its parts; the event follows |
//! | `TIMING` | a [`Timing`] |
//! | `MULTIPLIER` | a [`Multiplier`] |
//! | `VALUATION` | an instrument's reference price and delta, with their times: a `risk::Valuation` |
//! | `TRIPPED` | a `fill_protection` event's slot, for each group that has tripped |
//! | `REARMED` | a [`Rearmed`] |
//! | `OPENING` | one of the [`Pieces`] of the opening positions |
//! | `NOTE` | text: an operator's action, or the limits in force |
//!
//! `STARTED`, `REQUEST`, `RECEIVED` and `MARK` are the facts that replay applies. A record's `strategy`, and an entry's
//! `profile`, are positions in the lists of the latest `STARTED`.

use boltline_market::{Date, Segment};
use serde::{Deserialize, Serialize};
use zerocopy::{FromBytes, Immutable, IntoBytes, KnownLayout};

use crate::command::{Command, Flags};

pub(crate) mod kind {
    pub const STARTED: u8 = 1;
    pub const REQUEST: u8 = 2;
    pub const SENT: u8 = 3;
    pub const RECEIVED: u8 = 4;
    pub const MARK: u8 = 5;
    pub const EVENT: u8 = 6;
    pub const NOTE: u8 = 7;
    pub const TIMING: u8 = 8;
    pub const REFUSED: u8 = 9;
    pub const MULTIPLIER: u8 = 10;
    pub const VALUATION: u8 = 11;
    pub const REARMED: u8 = 12;
    pub const OPENING: u8 = 13;
    pub const TRIPPED: u8 = 14;
}

/// The strategy of what belongs to none: the session's own requests, and orders and fills that we do not know.
pub(crate) const SYSTEM: u8 = 63;
/// A profile or a client that is not in the configuration.
pub(crate) const NOBODY: u8 = u8::MAX;

/// The first record of each run.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub(crate) struct Started {
    pub build: String,
    pub config_sha256: String,
    pub session: String,
    pub session_id: u32,
    pub segment: Segment,
    pub interface: String,
    /// The run's number, which cannot repeat, and the session's place in the configuration. ClOrdIDs begin with both.
    pub run: u32,
    pub place: u8,
    /// Whether trade notifications are the business unit's, which are numbered apart from the session's own.
    pub all_trades: bool,
    pub strategies: Vec<String>,
    pub profiles: Vec<String>,
    /// What the journal is bound to, with `session_id`. The first release recorded neither.
    pub environment: Option<String>,
    pub day: Option<Date>,
}

impl Started {
    pub fn read(payload: &[u8]) -> Option<Self> {
        toml::from_slice(payload).ok()
    }
}

/// A command that passed its checks, with what the checks found out, so that replay needs neither limits nor masters.
#[derive(Clone, Copy, Debug, Default, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Entry {
    /// Its `subject` is the trader who sent it. A replace has every term filled in.
    pub command: Command,
    /// The price at which it counts against the limits, before the multiplier.
    pub valued_at: i64,
    pub product: i32,
    pub msg_seq_num: u32,
    /// The instrument's place in this run's list. Replay looks it up again.
    pub index: u32,
    pub partition: u16,
    /// ProductComplex, or 0 for a simple instrument.
    pub complex: u8,
    /// 1 if it counts in the order-to-trade ratio.
    pub chargeable: u8,
}

impl Entry {
    /// Whether a new order can go in the short layout (manual 4.5.9).
    #[inline(always)]
    pub fn fits_short_layout(&self) -> bool {
        !self.command.flags.has(Flags::LONG) && self.complex == 0 && self.command.is_plain_limit()
    }
}

/// One `send`, which carried the requests recorded since the last. The record's time is when `checks_ns` began.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Timing {
    /// How long the first of them had been in its ring.
    pub ring_ns: u32,
    pub checks_ns: u32,
    pub send_ns: u32,
}

impl Timing {
    pub const NO_RING: u32 = u32::MAX;
}

/// The multiplier of an instrument that has traded, as the master files gave it. Both parts are 0 if they gave none.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout, Serialize, Deserialize)]
#[repr(C)]
pub(crate) struct Multiplier {
    pub instrument: u64,
    numerator: u32,
    denominator: u32,
}

impl Multiplier {
    pub fn new(instrument: u64, multiplier: Option<boltline_market::Multiplier>) -> Self {
        let (numerator, denominator) = multiplier.map_or((0, 0), |it| (it.numerator(), it.denominator()));
        Self { instrument, numerator, denominator }
    }

    pub fn get(&self) -> Option<boltline_market::Multiplier> {
        boltline_market::Multiplier::new(self.numerator.into(), self.denominator.into())
    }
}

/// The record's strategy has re-armed the fill protection of an instrument's groups.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Rearmed {
    pub instrument: u64,
    /// Its place in [`Segment::ALL`].
    segment: u64,
}

impl Rearmed {
    pub fn new(instrument: u64, segment: Segment) -> Self {
        Self { instrument, segment: segment as u64 }
    }

    pub fn segment(&self) -> Option<Segment> {
        Segment::ALL.get(usize::try_from(self.segment).ok()?).copied()
    }
}

/// Bytes that may be too many for one record. Each piece begins with a byte that says whether it is the first and the last.
#[derive(Default, Serialize, Deserialize)]
pub(crate) struct Pieces {
    so_far: Vec<u8>,
    whole: Option<Vec<u8>>,
}

impl Pieces {
    const BYTES: usize = 16 * 1024;
    const FIRST: u8 = 1;
    const LAST: u8 = 2;

    pub fn of(bytes: &[u8]) -> impl Iterator<Item = [&[u8]; 2]> {
        let last = bytes.len() / Self::BYTES;
        (0..=last).map(move |n| {
            let flags = u8::from(n == 0) * Self::FIRST + u8::from(n == last) * Self::LAST;
            [
                &[0, 1, 2, 3][flags.into()..=flags.into()],
                &bytes[n * Self::BYTES..bytes.len().min((n + 1) * Self::BYTES)],
            ]
        })
    }

    /// Returns whether it was the last.
    pub fn add(&mut self, piece: &[u8]) -> Option<bool> {
        let (flags, bytes) = piece.split_first()?;
        if flags & Self::FIRST != 0 {
            self.so_far.clear();
        }
        self.so_far.extend(bytes);
        if flags & Self::LAST != 0 {
            self.whole = Some(std::mem::take(&mut self.so_far));
        }
        Some(flags & Self::LAST != 0)
    }

    /// The latest bytes of which every piece has come.
    pub fn whole(&self) -> Option<&[u8]> {
        self.whole.as_deref()
    }
}

/// Something that the session concluded, and that changes what it believes about its orders.
#[derive(Clone, Copy, Debug, FromBytes, IntoBytes, Immutable, KnownLayout)]
#[repr(C)]
pub(crate) struct Mark {
    pub what: u32,
    /// A partition, or an order's serial.
    pub subject: u32,
}

impl Mark {
    /// The subject of a mark about a mode that a strategy set. Any other mode has 0.
    pub const BY_STRATEGY: u32 = 1;

    /// The connection ended.
    pub const LINK_LOST: u32 = 1;
    /// A retransmission of the partition is about to be asked for.
    pub const PASS_BEGAN: u32 = 2;
    /// The partition's session data has caught up.
    pub const CAUGHT_UP: u32 = 3;
    /// The partition's trades have caught up.
    pub const TRADES_CAUGHT_UP: u32 = 4;
    /// The pass is over, and settles what was in doubt when it began.
    pub const PASS_ENDED: u32 = 5;
    /// A persistent order is to be cancelled as soon as that is possible.
    pub const CANCEL_ASKED: u32 = 6;
    /// The same, by the engine's own decision.
    pub const CANCEL_FORCED: u32 = 7;
    /// The record's strategy, or else the firm, is halted. The `modes` file may not say so yet.
    pub const HALTED: u32 = 8;
    /// It is so no longer.
    pub const HALT_LIFTED: u32 = 9;
    /// The Gap Fill in the next record is part of a page of the partition's session data. Any other one is live.
    pub const GAP_IN_PAGE: u32 = 10;
    /// A page of the partition's session data that had a Gap Fill is complete, and need never be fetched again.
    pub const PAGE_STEPPED_OVER: u32 = 11;
    /// A page has turned out longer than it was announced, so one of its Gap Fills was a live one.
    pub const GAP_WAS_LIVE: u32 = 12;
    /// The partition's orders that have been silent since a lost message are to be cancelled, to learn their fate.
    pub const SILENT_ORDERS_DOUBTED: u32 = 13;
    /// The first missing message of a numbered broadcast is lost. The subject is its ApplID << 16 | its partition.
    pub const NUMBER_STEPPED_OVER: u32 = 14;
    /// The journal may lack orders that were sent today: its tail is lost, or this host has taken over.
    pub const HISTORY_LOST: u32 = 15;
    /// Every product of the partition has had a mass cancellation.
    pub const PURGED: u32 = 16;
    /// The partition is on another trading day than the journal, so its messages are passed over.
    pub const OTHER_DAY: u32 = 17;
    /// It has come to the journal's day.
    pub const SAME_DAY: u32 = 18;
    /// The exchange lacks history that the journal has for the partition.
    pub const CONTRADICTED: u32 = 19;
    /// The record's strategy, or else the firm, may only reduce. The `modes` file may not say so yet.
    pub const REDUCE_ONLY: u32 = 20;
    /// It is so no longer.
    pub const REDUCE_ONLY_LIFTED: u32 = 21;
}
