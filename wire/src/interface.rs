//! The versions of the interface.

use std::fmt;
use std::str::FromStr;

/// A version of ETI, as sent in DefaultCstmApplVerID.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Interface {
    /// The unencrypted channel of manual V1.6.9.
    V2_3,
    /// The encrypted channel, with the layouts of manual V1.6.14.
    #[default]
    V2_4,
}

impl Interface {
    /// Every version, oldest first.
    pub const ALL: [Self; 2] = [Self::V2_3, Self::V2_4];

    /// The version as the exchange writes it.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::V2_3 => "2.3",
            Self::V2_4 => "2.4",
        }
    }
}

impl fmt::Display for Interface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// The text names no version that Boltline speaks.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("the interface version must be 2.3 or 2.4")]
pub struct UnknownInterface;

impl FromStr for Interface {
    type Err = UnknownInterface;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        Self::ALL.into_iter().find(|interface| interface.as_str() == text).ok_or(UnknownInterface)
    }
}
