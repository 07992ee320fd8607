//! What is said on the socket. Both ends are on one host, so numbers are in its byte order.
//!
//! The strategy sends an [`Opening`] and an [`Identity`], and then any number of [`Request`]s. All have a fixed size, so
//! it cannot make the engine allocate. Each gets one reply: a byte that says [how it went](outcome), eight bytes of
//! length, and a body. The first reply's body is a [`Welcome`], and its first byte brings the files of the pipes.
//! Requests and bodies are in `postcard`. The opening and a reply that refuses it keep their form in every version.

use boltline_feed::Book;
use boltline_market::{Delta, InstrumentId, Price, Segment};
use boltline_rings::shared::Message;
use ring::digest::{SHA256, digest};
use serde::{Deserialize, Serialize};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::config::{Config, Idle, SessionConfig};
use crate::ends::Change;
use crate::market_data::{Answer, Ask};
use crate::os::{Clock, Spin};
use crate::session::Past;

/// Of this protocol, the pipes' layout, and the slots that cross them.
pub(super) const VERSION: u64 = 3;
pub(super) const MAGIC: [u8; 8] = *b"boltline";

pub(super) mod outcome {
    pub const DONE: u8 = 0;
    /// The body is the text of an error of this kind.
    pub const CONFIG_ERROR: u8 = 1;
    pub const RUNTIME_ERROR: u8 = 2;
}

#[derive(FromBytes, IntoBytes, Immutable)]
#[repr(C)]
pub(super) struct Opening {
    pub magic: [u8; 8],
    pub version: u64,
}

/// A digest of the strategy's name, and of all that the two processes must number alike.
pub(super) type Identity = [u8; 32];

pub(super) fn identity(config: &Config, strategy: usize) -> Identity {
    let strategies: Vec<_> = config.strategies.iter().map(|it| &it.name).collect();
    let traders = |session: &SessionConfig| session.traders.iter().map(|it| it.id).collect::<Vec<_>>();
    let sessions: Vec<_> = config.sessions.iter().map(|it| (&it.name, it.segment, traders(it))).collect();
    let profiles: Vec<_> = config.profiles.iter().map(|it| (&it.name, it.trader_id)).collect();
    let digest = digest(&SHA256, &encode(&(strategies[strategy], &strategies, sessions, profiles)));
    std::array::from_fn(|index| digest.as_ref()[index])
}

/// A reply's body.
pub(super) fn encode(body: &impl Serialize) -> Vec<u8> {
    // Only a sequence of unknown length cannot be written, and no body has one.
    postcard::to_stdvec(body).unwrap_or_default()
}

/// What is too large for a ring, or must be answered.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) enum Request {
    /// The body is a list of `WholeInstrument`s.
    Instruments,
    /// Joins the sessions' latest snapshots. The body is a `Status`, or `None` if they must be asked again.
    Status,
    /// Makes the changes that are in the first pipe's ring of them. The body is how many were possible.
    Changes,
    /// The reply brings the file of a new board.
    Board,
    /// The body is a [`FeedAnswer`].
    Feed(Ask),
}

/// A request, and zeros after it. The longest takes 45 bytes.
pub(super) type Frame = [u8; 64];

impl Request {
    pub(super) fn to_frame(self) -> Frame {
        let mut frame = [0; _];
        postcard::to_slice(&self, &mut frame).ok();
        frame
    }

    pub(super) fn from_frame(frame: &Frame) -> Option<Self> {
        postcard::from_bytes(frame).ok().filter(|request: &Self| request.to_frame() == *frame)
    }
}

/// An [`Answer`], with a book as its words.
#[derive(Serialize, Deserialize)]
pub(super) enum FeedAnswer {
    Watched(InstrumentId, usize),
    Unwatched(InstrumentId),
    Book(InstrumentId, Vec<u64>),
}

impl From<Answer> for FeedAnswer {
    fn from(answer: Answer) -> Self {
        match answer {
            Answer::Watched(instrument, slot) => Self::Watched(instrument, slot),
            Answer::Unwatched(instrument) => Self::Unwatched(instrument),
            Answer::Book(book) => Self::Book(book.instrument(), book.words().concat()),
        }
    }
}

impl FeedAnswer {
    pub fn into_answer(self, to: Ask) -> Option<Answer> {
        match (self, to) {
            (Self::Watched(instrument, slot), Ask::Watch(_)) => Some(Answer::Watched(instrument, slot)),
            (Self::Unwatched(instrument), Ask::Unwatch(_)) => Some(Answer::Unwatched(instrument)),
            (Self::Book(instrument, words), Ask::Read(_, depth)) => {
                let (mut book, mut words) = (Box::new(Book::with_depth(depth)), words.into_iter());
                book.load(instrument, depth, |run| run.fill_with(|| words.next().unwrap_or(0)));
                Some(Answer::Book(book))
            }
            _ => None,
        }
    }
}

fn id_words(instrument: InstrumentId) -> [u64; 2] {
    [instrument.get(), instrument.segment().map_or(u64::MAX, |segment| segment as u64)]
}

fn words_id([id, segment]: [u64; 2]) -> InstrumentId {
    let id = InstrumentId::new(id);
    Segment::ALL.into_iter().find(|&it| it as u64 == segment).map_or(id, |segment| id.in_segment(segment))
}

/// A change as it crosses its ring.
pub(super) fn change_message(change: Change) -> Message {
    let (kind, instrument, values) = match change {
        Change::ReferencePrice(instrument, price) => (1, instrument, [price.raw(), 0]),
        Change::Delta(instrument, delta) => (2, instrument, [delta.raw(), 0]),
        Change::Rearm(instrument) => (3, instrument, [0; 2]),
        Change::Band(instrument, low, high) => (4, instrument, [low.raw(), high.raw()]),
    };
    let ([id, segment], [low, high]) = (id_words(instrument), values.map(i64::cast_unsigned));
    [kind, id, segment, low, high, 0, 0]
}

pub(super) fn message_change(message: Message) -> Option<Change> {
    let [kind, id, segment, low, high, ..] = message;
    let (instrument, [low, high]) = (words_id([id, segment]), [low, high].map(u64::cast_signed));
    let change = match kind {
        1 => Change::ReferencePrice(instrument, Price::from_raw(low)),
        2 => Change::Delta(instrument, Delta::from_raw(low)),
        3 => Change::Rearm(instrument),
        _ => Change::Band(instrument, Price::from_raw(low), Price::from_raw(high)),
    };
    (change_message(change) == message).then_some(change)
}

/// How the engine runs, whatever the configuration's file says by now.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(crate) struct AttachTerms {
    /// Decides the day of the journals.
    pub started_ns: u64,
    pub clock: Clock,
    pub idle: Idle,
    pub spin: Spin,
    pub lease_ms: u32,
    pub has_feed: bool,
}

/// Where the strategy stands with one session.
#[derive(Serialize, Deserialize)]
pub(crate) struct Standing {
    /// The last event that it has finished with.
    pub handled: u32,
    /// The last event of the engine's earlier runs.
    pub earlier: u32,
    pub past: Past,
}

#[derive(Serialize, Deserialize)]
pub(crate) struct Welcome {
    pub terms: AttachTerms,
    /// By session.
    pub standings: Vec<Standing>,
}
