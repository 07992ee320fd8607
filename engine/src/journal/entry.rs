//! One record of a journal, decoded.

use std::sync::Arc;

use boltline_market::{Delta, InstrumentId, Multiplier, Price, Segment};
use serde::Serialize;

use super::{Request, Terms, Times};
use crate::eti::codes::appl_id;
use crate::event::EventKind;
use crate::record::{self, Started};
use crate::refusal::Refusal;

/// Something that a session did, learnt or said.
#[derive(Clone, Debug)]
pub struct Entry {
    pub(super) kind: EntryKind,
    pub(super) run: Arc<Run>,
    pub(super) refused_terms: Vec<Terms>,
    pub(super) times: Option<Times>,
    pub(super) strategy: u8,
    pub(super) time_ns: u64,
    pub(super) offset: u64,
}

impl Entry {
    /// What it is.
    pub fn kind(&self) -> &EntryKind {
        &self.kind
    }

    /// The run of the engine that recorded it.
    pub fn run(&self) -> &Run {
        &self.run
    }

    /// The strategy whose request, event or halt it is. Other entries have none, nor do the engine's own requests about
    /// orders that it does not know.
    pub fn strategy(&self) -> Option<&str> {
        self.run.0.strategies.get(usize::from(self.strategy)).map(String::as_str)
    }

    /// If this is the refusal of a new order, a multi-leg order or a mass quote, what that asked for. The terms are as
    /// the strategy gave them, however wrong.
    pub fn refused_terms(&self) -> &[Terms] {
        &self.refused_terms
    }

    /// If this is the matching engine's answer to a request, where that request's time went.
    pub fn times(&self) -> Option<Times> {
        self.times
    }

    /// When the session thread began the step that recorded it, in nanoseconds since the Unix epoch.
    pub fn time_ns(&self) -> u64 {
        self.time_ns
    }

    /// Where its record starts in the file. It identifies the entry, and grows with each.
    pub fn offset(&self) -> u64 {
        self.offset
    }
}

/// The kinds of entry. A `message` is the ETI message, unencrypted, and with zeroes for its passwords.
#[derive(Clone, Debug)]
#[non_exhaustive]
#[expect(missing_docs, reason = "the variants describe their fields")]
pub enum EntryKind {
    /// The engine started. [`Entry::run`] describes this run from here on.
    #[non_exhaustive]
    Started {},
    /// A request about orders or quotes passed its checks, and its message was about to be sent.
    Request(Request),
    /// Any other message was about to be sent: a logon, a heartbeat, a request for retransmission.
    #[non_exhaustive]
    Sent { message: Vec<u8> },
    /// A message came from the gateway.
    #[non_exhaustive]
    Received { message: Vec<u8> },
    /// A strategy was given `event`, whose number is `seq`. Refusals are among these.
    #[non_exhaustive]
    Event { seq: u64, event: EventKind },
    /// An operator acted, or limits came into force. A long note takes several entries.
    #[non_exhaustive]
    Note { text: String },
    /// What the master files gave as the multiplier of an instrument that has traded. A share or an equity derivative
    /// whose multiplier is 1 has no such entry.
    #[non_exhaustive]
    Multiplier { instrument: InstrumentId, multiplier: Option<Multiplier> },
    /// The latest reference price, delta and band that strategies had given for an instrument.
    #[non_exhaustive]
    Valuation {
        instrument: InstrumentId,
        reference_price: Option<Price>,
        delta: Option<Delta>,
        band: Option<(Price, Price)>,
    },
    /// The entry's strategy's fill protection had tripped for `cause` in a group of the instrument, or else was re-armed.
    #[non_exhaustive]
    Protection { instrument: InstrumentId, cause: Option<Refusal> },
    /// The positions that the day began with, as a CSV file that `opening_positions` could name. The last such entry holds.
    #[non_exhaustive]
    Opening { csv: String },
    /// The session concluded something.
    Mark(Mark),
    /// A sound record that this release cannot interpret, such as a later release's new kind of event.
    #[non_exhaustive]
    Unknown {},
}

/// One run of the engine, from a start to a stop, as one session saw it.
#[derive(Debug)]
pub struct Run(pub(super) Started);

impl Run {
    /// A number that no other run on this state folder has.
    pub fn number(&self) -> u32 {
        self.0.run
    }

    /// The release of Boltline that ran.
    pub fn build(&self) -> &str {
        &self.0.build
    }

    /// The SHA-256 of the configuration's text, in hexadecimal.
    pub fn config_sha256(&self) -> &str {
        &self.0.config_sha256
    }

    /// The session's name in the configuration.
    pub fn session(&self) -> &str {
        &self.0.session
    }

    /// The exchange's number for the session.
    pub fn session_id(&self) -> u32 {
        self.0.session_id
    }

    /// The session's segment.
    pub fn segment(&self) -> Segment {
        self.0.segment
    }

    /// The version of ETI that the messages are in, such as `2.4`.
    pub fn interface(&self) -> &str {
        &self.0.interface
    }

    /// Whether the session asked for the trade notifications of the whole business unit, and not only its own.
    pub fn has_all_trades(&self) -> bool {
        self.0.all_trades
    }

    /// The names of the strategies.
    pub fn strategies(&self) -> impl ExactSizeIterator<Item = &str> {
        self.0.strategies.iter().map(String::as_str)
    }
}

/// A conclusion that changed what the session believes about its orders, or what it may do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "mark", rename_all = "snake_case")]
#[non_exhaustive]
#[expect(missing_docs, reason = "the variants describe their fields")]
pub enum Mark {
    /// The connection ended. Requests still unanswered will never be answered.
    #[non_exhaustive]
    LinkLost {},
    /// A retransmission of the partition was about to be asked for.
    #[non_exhaustive]
    RecoveryBegan { partition: u16 },
    /// The partition's session data had caught up.
    #[non_exhaustive]
    CaughtUp { partition: u16 },
    /// The partition's trade notifications had caught up.
    #[non_exhaustive]
    TradesCaughtUp { partition: u16 },
    /// What was in doubt when the partition's recovery began is settled.
    #[non_exhaustive]
    RecoveryEnded { partition: u16 },
    /// A persistent order was to be cancelled as soon as possible, at the request of its strategy or else `by_engine`.
    #[non_exhaustive]
    CancelWaiting { by_engine: bool },
    /// The entry's strategy, or else the firm, was halted: `by_strategy`, or else by an operator or a limit. Each of
    /// the two is lifted by a mark of its own.
    #[non_exhaustive]
    Halted { by_strategy: bool },
    /// It was so no longer.
    #[non_exhaustive]
    HaltLifted { by_strategy: bool },
    /// The next Gap Fill was part of a retransmission of the partition's session data.
    #[non_exhaustive]
    GapInRetransmission { partition: u16 },
    /// A Gap Fill that had been taken for part of a retransmission was a live one.
    #[non_exhaustive]
    GapWasLive {},
    /// A lost message of this stream would not be asked for again.
    #[non_exhaustive]
    SteppedOver { partition: u16, appl_id: u8 },
    /// The partition's orders that had been silent since a lost message were to be cancelled.
    #[non_exhaustive]
    SilentOrdersDoubted { partition: u16 },
    /// The journal may lack orders that were sent before this.
    #[non_exhaustive]
    HistoryLost {},
    /// Every product of the partition had had a mass cancellation.
    #[non_exhaustive]
    Purged { partition: u16 },
    /// The partition was on another trading day than the journal, so its messages were passed over.
    #[non_exhaustive]
    OtherDay { partition: u16 },
    /// It had come to the journal's day.
    #[non_exhaustive]
    SameDay { partition: u16 },
    /// The exchange lacked history that the journal has. All later messages about orders and trades were passed over.
    #[non_exhaustive]
    Contradicted { partition: u16 },
    /// The entry's strategy, or else the firm, could only reduce.
    #[non_exhaustive]
    ReduceOnly { by_strategy: bool },
    /// It was so no longer.
    #[non_exhaustive]
    ReduceOnlyLifted { by_strategy: bool },
}

impl Mark {
    pub(super) fn decode(stored: record::Mark) -> Option<Self> {
        let partition = stored.subject as u16;
        let by_strategy = stored.subject == record::Mark::BY_STRATEGY;
        Some(match stored.what {
            record::Mark::LINK_LOST => Self::LinkLost {},
            record::Mark::PASS_BEGAN => Self::RecoveryBegan { partition },
            record::Mark::CAUGHT_UP => Self::CaughtUp { partition },
            record::Mark::TRADES_CAUGHT_UP => Self::TradesCaughtUp { partition },
            record::Mark::PASS_ENDED => Self::RecoveryEnded { partition },
            record::Mark::CANCEL_ASKED => Self::CancelWaiting { by_engine: false },
            record::Mark::CANCEL_FORCED => Self::CancelWaiting { by_engine: true },
            record::Mark::HALTED => Self::Halted { by_strategy },
            record::Mark::HALT_LIFTED => Self::HaltLifted { by_strategy },
            record::Mark::GAP_IN_PAGE => Self::GapInRetransmission { partition },
            record::Mark::GAP_WAS_LIVE => Self::GapWasLive {},
            record::Mark::PAGE_STEPPED_OVER => Self::SteppedOver { partition, appl_id: appl_id::SESSION_DATA },
            record::Mark::NUMBER_STEPPED_OVER => Self::SteppedOver { partition, appl_id: (stored.subject >> 16) as u8 },
            record::Mark::SILENT_ORDERS_DOUBTED => Self::SilentOrdersDoubted { partition },
            record::Mark::HISTORY_LOST => Self::HistoryLost {},
            record::Mark::PURGED => Self::Purged { partition },
            record::Mark::OTHER_DAY => Self::OtherDay { partition },
            record::Mark::SAME_DAY => Self::SameDay { partition },
            record::Mark::CONTRADICTED => Self::Contradicted { partition },
            record::Mark::REDUCE_ONLY => Self::ReduceOnly { by_strategy },
            record::Mark::REDUCE_ONLY_LIFTED => Self::ReduceOnlyLifted { by_strategy },
            _ => return None,
        })
    }
}
