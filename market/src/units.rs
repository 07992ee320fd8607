//! Prices, amounts, deltas, quantities and sides.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use crate::decimal::{self, ParseError};

/// The price of one unit, exact to 10⁻⁸ rupees. A spread's price may be zero or negative.
///
/// ```
/// # use boltline_market::Price;
/// let price: Price = "1066.05".parse()?;
/// assert_eq!(price, Price::paise(106_605));
/// assert_eq!(price.to_string(), "1066.05");
/// # Ok::<(), boltline_market::ParseError>(())
/// ```
///
/// It is serialised as a string of rupees, and deserialised from a string or from a number of up to 15 digits.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Price(i64);

impl Price {
    /// No rupees.
    pub const ZERO: Self = Self(0);
    pub(crate) const DECIMALS: u32 = 8;

    /// From a count of 10⁻⁸ rupees, as on the wire.
    pub const fn from_raw(raw: i64) -> Self {
        Self(raw)
    }

    /// The count of 10⁻⁸ rupees, as on the wire.
    pub const fn raw(self) -> i64 {
        self.0
    }

    /// From whole rupees.
    pub const fn rupees(rupees: i32) -> Self {
        Self(rupees as i64 * 100_000_000)
    }

    /// From whole paise.
    pub const fn paise(paise: i32) -> Self {
        Self(paise as i64 * 1_000_000)
    }

    /// The sum, or `None` on overflow.
    pub const fn checked_add(self, other: Self) -> Option<Self> {
        if let Some(raw) = self.0.checked_add(other.0) { Some(Self(raw)) } else { None }
    }

    /// The difference, or `None` on overflow.
    pub const fn checked_sub(self, other: Self) -> Option<Self> {
        if let Some(raw) = self.0.checked_sub(other.0) { Some(Self(raw)) } else { None }
    }
}

/// A sum of money, exact to the paisa: an order's value, or a limit on one. Text and serde are as for [`Price`].
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Amount(i64);

impl Amount {
    /// No rupees.
    pub const ZERO: Self = Self(0);
    const DECIMALS: u32 = 2;

    /// From a count of paise.
    pub const fn from_paise(paise: i64) -> Self {
        Self(paise)
    }

    /// The count of paise.
    pub const fn paise(self) -> i64 {
        self.0
    }

    /// From whole rupees, saturating at the type's bounds.
    pub const fn rupees(rupees: i64) -> Self {
        Self(rupees.saturating_mul(100))
    }
}

/// Units of an underlying, exact to 10⁻⁸: what one unit of a contract moves like, or a total of that.
/// Text and serde are as for [`Price`].
///
/// ```
/// # use boltline_market::Delta;
/// assert_eq!("-0.45".parse(), Ok(Delta::from_raw(-45_000_000)));
/// ```
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Delta(i64);

impl Delta {
    /// It does not move with the underlying.
    pub const ZERO: Self = Self(0);
    /// It moves like one unit of the underlying.
    pub const ONE: Self = Self(100_000_000);
    const DECIMALS: u32 = 8;

    /// From a count of 10⁻⁸ units.
    pub const fn from_raw(raw: i64) -> Self {
        Self(raw)
    }

    /// The count of 10⁻⁸ units.
    pub const fn raw(self) -> i64 {
        self.0
    }
}

/// Gives a fixed-point type its text and serde forms.
macro_rules! written_in_decimal {
    ($name:ident, $expecting:expr) => {
        impl FromStr for $name {
            type Err = ParseError;

            fn from_str(text: &str) -> Result<Self, ParseError> {
                decimal::parse(text, Self::DECIMALS).map(Self)
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                decimal::format(self.0, Self::DECIMALS, out)
            }
        }

        impl fmt::Debug for $name {
            fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                write!(out, "{}({self})", stringify!($name))
            }
        }

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
                out.collect_str(self)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
                decimal::deserialize(input, Self::DECIMALS, $expecting).map(Self)
            }
        }
    };
}

const RUPEES: &str = "rupees, as a number or a string such as \"1066.05\"";

written_in_decimal!(Price, RUPEES);
written_in_decimal!(Amount, RUPEES);
written_in_decimal!(Delta, "a delta, as a number or a string such as \"-0.45\"");

/// A number of units, never of lots. A short position is negative.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Qty(i64);

impl Qty {
    /// No units.
    pub const ZERO: Self = Self(0);

    /// From a number of units.
    pub const fn new(units: i64) -> Self {
        Self(units)
    }

    /// The number of units.
    pub const fn get(self) -> i64 {
        self.0
    }
}

impl fmt::Display for Qty {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(out)
    }
}

/// Which way an order trades.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Side {
    /// Adds to the position.
    Buy,
    /// Takes from the position.
    Sell,
}

impl Side {
    /// The side that trades with this one.
    #[must_use]
    pub const fn opposite(self) -> Self {
        match self {
            Self::Buy => Self::Sell,
            Self::Sell => Self::Buy,
        }
    }

    /// What one unit does to a position: 1 or -1.
    pub const fn sign(self) -> i64 {
        match self {
            Self::Buy => 1,
            Self::Sell => -1,
        }
    }
}

impl fmt::Display for Side {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(match self {
            Self::Buy => "buy",
            Self::Sell => "sell",
        })
    }
}
