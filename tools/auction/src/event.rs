//! What a participant hears.

use std::fmt;

use serde::Serialize;

use crate::records::{OfferId, Picture, Session, Trade};
use crate::request::RequestId;

/// Something that happened. It is serialised with its name under the key `event`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "event", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Event {
    /// Connected to the auction, with the downloads done and every missed trade reported.
    #[non_exhaustive]
    Ready {},
    /// Not connected to the auction. It comes for each attempt that fails.
    #[non_exhaustive]
    Down {
        /// The kind of cause.
        reason: DownReason,
        /// The cause in words.
        text: String,
        /// If false, the client has stopped.
        retrying: bool,
    },
    /// Logged off, so that another client of the state folder can log on. Broadcasts are still heard, and
    /// [`Ready`](Self::Ready) comes when the other has finished.
    #[non_exhaustive]
    Paused {},
    /// The session has changed, or is known for the first time.
    #[non_exhaustive]
    Session {
        /// The new one.
        session: Session,
    },
    /// The scrip master of an auction has been loaded for the first time. Offers of an earlier auction are forgotten.
    #[non_exhaustive]
    Auction {
        /// The auction number.
        number: i16,
        /// The settlement number.
        settlement: i16,
        /// The notice number.
        notice: String,
        /// How many scrips it has.
        scrips: usize,
    },
    /// A broadcast of one scrip's market picture.
    Picture(Picture),
    /// A trade. One client reports it once, whether it came online, in a download or both.
    Trade(Trade),
    /// The end of a request. Each has exactly one.
    #[non_exhaustive]
    Done {
        /// Which request.
        request: RequestId,
        /// How it ended.
        #[serde(flatten)]
        outcome: Outcome,
    },
    /// Something is amiss, and the client carries on.
    #[non_exhaustive]
    Warning {
        /// What it is.
        text: String,
    },
    /// The day's auctions are over. The client logs off and stops.
    #[non_exhaustive]
    Ended {},
}

/// Why the client is not connected to the auction.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DownReason {
    /// The host could not be reached.
    Unreachable,
    /// The host closed the connection, or the network did.
    Closed,
    /// An answer did not come in time.
    TimedOut,
    /// The exchange sent bad bytes, or a download whose count is wrong.
    Protocol,
    /// The exchange rejected the registration, the connection to the auction or the scrip master.
    Rejected,
    /// The exchange refused the password, now or earlier.
    PasswordRefused,
    /// The exchange logged the trader off.
    ForcedLogout,
    /// IML lost its own connection to the auction.
    Disconnected,
}

/// How a request ended. It is serialised with its name under the key `result`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
#[serde(tag = "result", rename_all = "snake_case")]
#[non_exhaustive]
pub enum Outcome {
    /// The exchange has the offer.
    #[non_exhaustive]
    Accepted {
        /// Its number.
        offer_id: OfferId,
    },
    /// The exchange had the offer already, so nothing was sent.
    #[non_exhaustive]
    Duplicate {
        /// Its number.
        offer_id: OfferId,
    },
    /// The offer has its new terms.
    #[non_exhaustive]
    Updated {
        /// Its number.
        offer_id: OfferId,
    },
    /// The offer is gone.
    #[non_exhaustive]
    Deleted {
        /// Its number.
        offer_id: OfferId,
    },
    /// The market picture that was asked for.
    Picture(Picture),
    /// Stopped here: nothing was sent.
    #[non_exhaustive]
    Refused {
        /// The check that failed.
        reason: Refusal,
        /// The same in words, with the values.
        text: String,
    },
    /// The exchange said no.
    #[non_exhaustive]
    Rejected {
        /// The reply code, or that of a protocol error.
        code: i32,
        /// The exchange's words, or the code's usual text if it gave none.
        text: String,
    },
    /// The connection broke before the answer, and the download after it shows no effect. It is not sent again.
    Lost,
    /// It was sent, and no download has shown what became of it. It is not sent again.
    Unknown,
}

impl Outcome {
    /// Whether things now stand as the request wanted.
    pub fn is_success(&self) -> bool {
        !matches!(self, Self::Refused { .. } | Self::Rejected { .. } | Self::Lost | Self::Unknown)
    }
}

impl fmt::Display for Outcome {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Accepted { offer_id } => write!(out, "accepted as offer {offer_id}"),
            Self::Duplicate { offer_id } => write!(out, "duplicate of offer {offer_id}, so not sent"),
            Self::Updated { offer_id } => write!(out, "offer {offer_id} updated"),
            Self::Deleted { offer_id } => write!(out, "offer {offer_id} deleted"),
            Self::Picture(picture) => write!(out, "{} of {} offered", picture.offered, picture.qty),
            Self::Refused { text, .. } => write!(out, "refused: {text}"),
            Self::Rejected { code, text } => write!(out, "rejected with code {code}: {text}"),
            Self::Lost => out.write_str("lost: the connection broke, and the exchange shows no sign of the request"),
            Self::Unknown => out.write_str("unknown: it was sent, and the exchange has not shown what became of it"),
        }
    }
}

/// The check that stopped a request.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Refusal {
    /// The client has stopped, an outage outlasted its patience, or the exchange will not list the trader's offers.
    NotReady,
    /// The session is not offer entry.
    Session,
    /// The request was meant for another auction.
    Notice,
    /// The scrip is not in this auction, or its code and its symbol disagree.
    UnknownScrip,
    /// The exchange holds no such offer of this trader.
    UnknownOffer,
    /// The quantity is not positive, or is above the auction's.
    Qty,
    /// The quantity is not whole lots.
    Lot,
    /// The price is not whole ticks.
    Tick,
    /// The price is below the floor.
    Floor,
    /// The price is above the ceiling.
    Ceiling,
    /// The client code is blank, too long or has a strange character.
    ClientCode,
    /// The reference is empty, too long, or names an offer with other terms. Or equal offers lack references.
    Reference,
    /// The offer was sent before, and has been lost or deleted. See [`NewOffer::again`](crate::NewOffer::again).
    SentBefore,
    /// Too many requests wait, or the auction has had too many offers.
    Capacity,
}
