//! The version of ETI that a session is configured with.

use std::fmt;
use std::str::FromStr;

use crate::StartError;

/// A version of ETI. As text it is `2.3` or `2.4`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Interface {
    /// With no TLS and no encryption.
    V2_3,
    /// With both.
    #[default]
    V2_4,
}

impl Interface {
    /// The version as a configuration has it.
    pub const fn as_str(self) -> &'static str {
        self.wire().as_str()
    }

    /// The same in the terms of an internal crate, which is no part of the promised API.
    #[doc(hidden)]
    pub const fn wire(self) -> boltline_wire::Interface {
        match self {
            Self::V2_3 => boltline_wire::Interface::V2_3,
            Self::V2_4 => boltline_wire::Interface::V2_4,
        }
    }
}

impl fmt::Display for Interface {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.wire().fmt(f)
    }
}

impl FromStr for Interface {
    type Err = StartError;

    fn from_str(text: &str) -> Result<Self, StartError> {
        match text.parse::<boltline_wire::Interface>() {
            Ok(boltline_wire::Interface::V2_3) => Ok(Self::V2_3),
            Ok(boltline_wire::Interface::V2_4) => Ok(Self::V2_4),
            Err(error) => Err(StartError::Setting(error.to_string())),
        }
    }
}
