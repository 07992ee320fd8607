//! Why an instrument cannot be traded.

use std::fmt;

use serde::{Deserialize, Serialize};

/// Why an instrument cannot be traded today. It displays as a clause, such as "it has expired".
///
/// The numbers are stored in the journal and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[repr(u8)]
pub enum Untradable {
    /// Its status in the master file is not an active one.
    Suspended = 1,
    /// Its last trading day has passed.
    Expired = 2,
    /// A reload found it in no master file.
    Unlisted = 3,
    /// The master file gives no multiplier for it.
    NoMultiplier = 4,
    /// It is quoted for each Rs 100 of face value, and the master file gives no face value.
    NoFaceValue = 5,
    /// It is a complex instrument whose legs do not share one multiplier.
    UnlikeLegs = 6,
    /// The master file gives a price numerator and denominator that differ, and their part in its value is not known.
    PriceFactor = 7,
}

impl Untradable {
    #[doc(hidden)]
    pub fn from_number(number: u8) -> Option<Self> {
        [
            Self::Suspended,
            Self::Expired,
            Self::Unlisted,
            Self::NoMultiplier,
            Self::NoFaceValue,
            Self::UnlikeLegs,
            Self::PriceFactor,
        ]
        .into_iter()
        .find(|cause| *cause as u8 == number)
    }
}

impl fmt::Display for Untradable {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Suspended => "it is suspended or inactive",
            Self::Expired => "it has expired",
            Self::Unlisted => "it is no longer in the master files",
            Self::NoMultiplier => "the master file gives no multiplier, so it cannot be valued",
            Self::NoFaceValue => "it has a clean price and the master file gives no face value, so it cannot be valued",
            Self::UnlikeLegs => "its legs do not share one multiplier, so it cannot be valued",
            Self::PriceFactor => "its price numerator and denominator differ, so it cannot be valued",
        })
    }
}
