//! What is said on the socket. Both ends are on one host, so numbers are in its byte order.
//!
//! The strategy sends an [`Opening`] and an [`Identity`], and then any number of [`Request`]s. All have a fixed size, so
//! it cannot make the engine allocate. Each gets one reply: a byte that says [how it went](outcome), eight bytes of
//! length, and a body. The first reply's body is a [`Welcome`], and its first byte brings the files of the pipes.
//! The opening and a reply that refuses it keep their form in every version.

use boltline_market::{Delta, Price};
use ring::digest::{SHA256, digest};
use zerocopy::{FromBytes, Immutable, IntoBytes};

use super::packing::{Packer, Unpacker, id_words, words_id};
use crate::config::{Config, Idle};
use crate::ends::Change;
use crate::os::{Clock, Spin};
use crate::session::Past;

/// Of this protocol, the pipes' layout, and the slots that cross them.
pub(super) const VERSION: u64 = 2;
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

/// What is too large for a ring, or must not be caused by a stray write to one.
#[derive(Clone, Copy)]
pub(super) enum Request {
    Instruments,
    /// Joins the sessions' latest snapshots. The body is empty if they must be asked again.
    Status,
    /// It has no reply.
    Change(Change),
    /// The body is a word: how many changes have been made since the last tally.
    Tally,
}

impl Request {
    pub(super) fn to_words(self) -> [u64; 5] {
        let (kind, [id, segment], values) = match self {
            Self::Instruments => (1, [0; 2], [0; 2]),
            Self::Status => (2, [0; 2], [0; 2]),
            Self::Tally => (15, [0; 2], [0; 2]),
            Self::Change(Change::ReferencePrice(instrument, price)) => (3, id_words(instrument), [price.raw(), 0]),
            Self::Change(Change::Delta(instrument, delta)) => (4, id_words(instrument), [delta.raw(), 0]),
            Self::Change(Change::Rearm(instrument)) => (5, id_words(instrument), [0; 2]),
            Self::Change(Change::Band(instrument, low, high)) => (16, id_words(instrument), [low.raw(), high.raw()]),
        };
        [kind, id, segment, values[0].cast_unsigned(), values[1].cast_unsigned()]
    }

    pub(super) fn from_words(words: [u64; 5]) -> Option<Self> {
        let [kind, id, segment, value, high] = words;
        let (instrument, value) = (words_id([id, segment]), value.cast_signed());
        let request = match kind {
            1 => Self::Instruments,
            2 => Self::Status,
            15 => Self::Tally,
            3 => Self::Change(Change::ReferencePrice(instrument, Price::from_raw(value))),
            4 => Self::Change(Change::Delta(instrument, Delta::from_raw(value))),
            5 => Self::Change(Change::Rearm(instrument)),
            _ => Self::Change(Change::Band(instrument, Price::from_raw(value), Price::from_raw(high.cast_signed()))),
        };
        (request.to_words() == words).then_some(request)
    }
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
        let (mut out, AttachTerms { started_ns, clock, idle, spin, lease_ms }) = (Packer::default(), self.terms);
        out.words([started_ns, (idle == Idle::Park).into(), (spin == Spin::Yield).into(), lease_ms.into()]);
        out.words(clock.to_words());
        out.list(&self.standings, |out, Standing { handled, earlier, past }| {
            out.words([*handled, *earlier, past.last_seq].map(u64::from));
            out.list(&past.ids, |out, &block| out.words(block));
            out.list(&past.quoted_products, |out, &product| out.words([product as u64]));
        });
        out
    }

    pub(super) fn unpack(from: &mut Unpacker<'_>) -> Option<Self> {
        let [started_ns, parks, yields, lease_ms] = from.words()?;
        let terms = AttachTerms {
            started_ns,
            clock: Clock::from_words(from.words()?),
            idle: if parks == 1 { Idle::Park } else { Idle::Spin },
            spin: if yields == 1 { Spin::Yield } else { Spin::Busy },
            lease_ms: lease_ms as u32,
        };
        let standings = from.list(|from| {
            let [handled, earlier, last_seq] = from.words()?.map(|word| word as u32);
            let (ids, quoted_products) = (from.list(Unpacker::words)?, from.list(|from| Some(from.word()? as i32))?);
            Some(Standing { handled, earlier, past: Past { last_seq, ids, quoted_products } })
        })?;
        Some(Self { terms, standings })
    }
}
