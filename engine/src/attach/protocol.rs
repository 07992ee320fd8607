//! What is said on the socket. Both ends are on one host, so numbers are in its byte order.
//!
//! The strategy sends an [`Opening`] and an [`Identity`], and then any number of [`Request`]s. All have a fixed size, so
//! it cannot make the engine allocate. Each gets one reply: a byte that says [how it went](outcome), eight bytes of
//! length, and a body. The first reply's body is a [`Welcome`], and its first byte brings the files of the pipes.
//! The opening and a reply that refuses it keep their form in every version.

use boltline_market::{Delta, Price};
use boltline_rings::shared::Message;
use ring::digest::{SHA256, digest};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::packing::{Packer, Unpacker, id_words, words_id};
use crate::config::{Config, Idle};
use crate::ends::Change;
use crate::market_data::Ask;
use crate::os::{Clock, Spin};
use crate::request::Watch;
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
    let mut text = Packer::default();
    text.text(&config.strategies[strategy].name);
    text.list(&config.strategies, |text, strategy| text.text(&strategy.name));
    text.list(&config.sessions, |text, session| {
        text.text(&session.name);
        text.words([session.segment as u64]);
        text.list(&session.traders, |text, trader| text.words([trader.id.into()]));
    });
    text.list(&config.profiles, |text, profile| {
        text.text(&profile.name);
        text.words([profile.trader_id.map_or(0, u64::from)]);
    });
    let digest = digest(&SHA256, &text.0);
    std::array::from_fn(|index| digest.as_ref()[index])
}

/// What is too large for a ring, or must be answered.
#[derive(Clone, Copy)]
pub(super) enum Request {
    Instruments,
    /// Joins the sessions' latest snapshots. The body is empty if they must be asked again.
    Status,
    /// Makes the changes that are in the first pipe's ring of them. The body is a word: how many were possible.
    Changes,
    /// The reply brings the file of a new board.
    Board,
    Feed(Ask),
}

impl Request {
    pub(super) fn to_words(self) -> [u64; 5] {
        let (kind, [id, segment], depth, trades) = match self {
            Self::Instruments => (1, [0; 2], 0, false),
            Self::Status => (2, [0; 2], 0, false),
            Self::Changes => (3, [0; 2], 0, false),
            Self::Board => (4, [0; 2], 0, false),
            Self::Feed(Ask::Watch(Watch { instrument, depth, trades })) => (5, id_words(instrument), depth, trades),
            Self::Feed(Ask::Unwatch(instrument)) => (6, id_words(instrument), 0, false),
            Self::Feed(Ask::Read(instrument, depth)) => (7, id_words(instrument), depth, false),
        };
        [kind, id, segment, depth as u64, trades.into()]
    }

    pub(super) fn from_words(words: [u64; 5]) -> Option<Self> {
        let [kind, id, segment, depth, trades] = words;
        let (instrument, depth) = (words_id([id, segment]), depth as usize);
        let request = match kind {
            1 => Self::Instruments,
            2 => Self::Status,
            3 => Self::Changes,
            4 => Self::Board,
            5 => Self::Feed(Ask::Watch(Watch { instrument, depth, trades: trades == 1 })),
            6 => Self::Feed(Ask::Unwatch(instrument)),
            _ => Self::Feed(Ask::Read(instrument, depth)),
        };
        (request.to_words() == words).then_some(request)
    }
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
#[derive(Clone, Copy)]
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
pub(crate) struct Standing {
    /// The last event that it has finished with.
    pub handled: u32,
    /// The last event of the engine's earlier runs.
    pub earlier: u32,
    pub past: Past,
}

pub(crate) struct Welcome {
    pub terms: AttachTerms,
    /// By session.
    pub standings: Vec<Standing>,
}

impl Welcome {
    pub(super) fn pack(&self) -> Packer {
        let (mut out, AttachTerms { started_ns, clock, idle, spin, lease_ms, has_feed }) =
            (Packer::default(), self.terms);
        out.words([
            started_ns,
            (idle == Idle::Park).into(),
            (spin == Spin::Yield).into(),
            lease_ms.into(),
            has_feed.into(),
        ]);
        out.words(clock.to_words());
        out.list(&self.standings, |out, Standing { handled, earlier, past }| {
            out.words([*handled, *earlier, past.last_seq].map(u64::from));
            out.list(&past.ids, |out, &block| out.words(block));
            out.list(&past.quoted_products, |out, &product| out.words([product as u64]));
        });
        out
    }

    pub(super) fn unpack(from: &mut Unpacker<'_>) -> Option<Self> {
        let [started_ns, parks, yields, lease_ms, has_feed] = from.words()?;
        let terms = AttachTerms {
            started_ns,
            clock: Clock::from_words(from.words()?),
            idle: if parks == 1 { Idle::Park } else { Idle::Spin },
            spin: if yields == 1 { Spin::Yield } else { Spin::Busy },
            lease_ms: lease_ms as u32,
            has_feed: has_feed == 1,
        };
        let standings = from.list(|from| {
            let [handled, earlier, last_seq] = from.words()?.map(|word| word as u32);
            let (ids, quoted_products) = (from.list(Unpacker::words)?, from.list(|from| Some(from.word()? as i32))?);
            Some(Standing { handled, earlier, past: Past { last_seq, ids, quoted_products } })
        })?;
        Some(Self { terms, standings })
    }
}
