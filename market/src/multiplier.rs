//! What turns a quantity times a price into rupees.

use std::fmt;

use serde::{Serialize, Serializer};

use crate::{Amount, Price, Qty, decimal};

const RAW_PER_PAISA: i128 = 1_000_000;

/// The rupees that one unit is worth for each rupee of its price, as an exact fraction.
///
/// It is 1 for shares and equity derivatives, 1,000 for a USDINR contract, and 10 for a bond of Rs 1,000 that is quoted
/// for each Rs 100 of face value.
///
/// ```
/// # use boltline_market::{Amount, Multiplier, Price, Qty};
/// let usdinr = Multiplier::new(1_000, 1).unwrap();
/// assert_eq!(usdinr.value(Qty::new(10), Price::rupees(88)), Amount::rupees(880_000));
/// ```
///
/// It is displayed and serialised as a decimal, such as `1000` or `0.10`, or as `1/3` if eight decimals cannot hold it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Multiplier {
    // In lowest terms.
    pub(crate) numerator: u32,
    pub(crate) denominator: u32,
}

impl Multiplier {
    /// A unit is worth its price.
    pub const ONE: Self = Self { numerator: 1, denominator: 1 };

    /// `None` if either part is 0, or has more than 32 bits in lowest terms.
    pub const fn new(numerator: u64, denominator: u64) -> Option<Self> {
        if numerator == 0 || denominator == 0 {
            return None;
        }
        let (mut common, mut rest) = (numerator, denominator);
        while rest != 0 {
            (common, rest) = (rest, common % rest);
        }
        let (numerator, denominator) = (numerator / common, denominator / common);
        if (numerator | denominator) > u32::MAX as u64 {
            return None;
        }
        Some(Self { numerator: numerator as u32, denominator: denominator as u32 })
    }

    /// The fraction's top, in lowest terms.
    pub const fn numerator(self) -> u32 {
        self.numerator
    }

    /// The fraction's bottom, in lowest terms.
    pub const fn denominator(self) -> u32 {
        self.denominator
    }

    /// Quantity times price times this, with its sign. A part of a paisa is rounded away from zero, and a value beyond
    /// the range of an [`Amount`] saturates.
    pub fn value(self, qty: Qty, price: Price) -> Amount {
        self.of_product(i128::from(qty.get()) * i128::from(price.raw()))
    }

    /// As [`value`](Self::value), for a sum of quantities times raw prices.
    #[doc(hidden)]
    pub fn of_product(self, product_raw: i128) -> Amount {
        let scaled = product_raw.unsigned_abs().saturating_mul(self.numerator.into());
        let paise = scaled.div_ceil(RAW_PER_PAISA.unsigned_abs() * u128::from(self.denominator));
        Amount::from_paise(i64::try_from(paise).unwrap_or(i64::MAX) * product_raw.signum() as i64)
    }
}

impl fmt::Display for Multiplier {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const DECIMALS: u32 = 8;
        let (scaled, denominator) = (i64::from(self.numerator) * 10_i64.pow(DECIMALS), i64::from(self.denominator));
        if denominator == 1 {
            self.numerator.fmt(out)
        } else if scaled % denominator == 0 {
            decimal::format(scaled / denominator, DECIMALS, out)
        } else {
            out.pad(&format!("{}/{denominator}", self.numerator))
        }
    }
}

impl Serialize for Multiplier {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}
