//! Exact decimals that are too large for a price, or are not money.

use std::fmt;
use std::str::FromStr;

use boltline_base::Error;
use boltline_market::Price;
use serde::{Serialize, Serializer};

const DECIMALS: i32 = 8;
const ONE: i128 = 100_000_000;

/// A turnover, a deposit, a percentage or a multiplier, exact to 10⁻⁸. It is serialised as a string.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Decimal(i128);

impl Decimal {
    /// Nothing.
    pub const ZERO: Decimal = Decimal(0);

    /// The count of 10⁻⁸.
    pub const fn raw(self) -> i128 {
        self.0
    }

    /// The same number as a price, if it fits one.
    pub fn to_price(self) -> Option<Price> {
        self.0.try_into().ok().map(Price::from_raw)
    }

    /// The same number as an integer, if it is one.
    pub(crate) fn to_int(self) -> Option<i64> {
        (self.0 % ONE == 0).then(|| (self.0 / ONE).try_into().ok()).flatten()
    }

    /// Saturates, so that a value too large to hold is still above every limit.
    pub(crate) fn times(self, factor: i64) -> Decimal {
        Decimal(self.0.saturating_mul(factor.into()))
    }

    /// Nothing, if `divisor` is.
    pub(crate) fn over(self, divisor: i64) -> Decimal {
        Decimal(self.0.checked_div(divisor.into()).unwrap_or(0))
    }

    pub(crate) fn scaled_by(self, factor: Decimal) -> Decimal {
        Decimal(self.0.saturating_mul(factor.0) / ONE)
    }

    pub(crate) fn plus(self, other: Decimal) -> Decimal {
        Decimal(self.0.saturating_add(other.0))
    }

    pub(crate) fn minus(self, other: Decimal) -> Decimal {
        Decimal(self.0.saturating_sub(other.0))
    }

    pub(crate) fn abs(self) -> Decimal {
        Decimal(self.0.saturating_abs())
    }

    /// The server prints doubles, so this takes an exponent, and rounds what lies past the eighth decimal.
    pub(crate) fn read(text: &str) -> Option<Decimal> {
        let (number, exponent) = text.split_once(['e', 'E']).unwrap_or((text, "0"));
        let unsigned = number.strip_prefix(['-', '+']).unwrap_or(number);
        let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
        let digits = whole.bytes().chain(fraction.bytes());
        if !(1..=64).contains(&digits.clone().count()) || !digits.clone().all(|byte| byte.is_ascii_digit()) {
            return None;
        }
        let Ok(kept) = usize::try_from(whole.len() as i32 + DECIMALS + i32::from(exponent.parse::<i8>().ok()?)) else {
            return Some(Decimal::ZERO);
        };
        let mut digits = digits.map(|byte| i128::from(byte - b'0')).chain(std::iter::repeat(0));
        let units =
            digits.by_ref().take(kept).try_fold(0_i128, |sum, digit| sum.checked_mul(10)?.checked_add(digit))?;
        let units = units.checked_add((digits.next() >= Some(5)).into())?;
        Some(Decimal(if number.starts_with('-') { -units } else { units }))
    }
}

impl From<i64> for Decimal {
    fn from(whole: i64) -> Decimal {
        Decimal(i128::from(whole) * ONE)
    }
}

impl From<Price> for Decimal {
    fn from(price: Price) -> Decimal {
        Decimal(price.raw().into())
    }
}

impl FromStr for Decimal {
    type Err = Error;

    fn from_str(text: &str) -> Result<Decimal, Error> {
        Decimal::read(text).ok_or_else(|| Error::config(format_args!("\"{text:.40}\" is not a number")))
    }
}

impl fmt::Display for Decimal {
    /// With two decimals, or as many more as it needs.
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (units, one) = (self.0.unsigned_abs(), ONE.unsigned_abs());
        let fraction = format!("{:08}", units % one);
        out.pad_integral(self.0 >= 0, "", &format!("{}.{:0<2}", units / one, fraction.trim_end_matches('0')))
    }
}

impl fmt::Debug for Decimal {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "Decimal({self})")
    }
}

impl Serialize for Decimal {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_printed_double_is_read_exactly() {
        let cases = [
            (".000", "0.00"),
            ("-0.01", "-0.01"),
            ("1.088E9", "1088000000.00"),
            ("79.94269999999999", "79.9427"),
            ("413820000000", "413820000000.00"),
            ("1e-20", "0.00"),
        ];
        for (text, shown) in cases {
            assert_eq!(Decimal::read(text).unwrap().to_string(), shown);
        }
        for bad in ["", "-", ".", "1,000", "1e99", "1e", "NaN"] {
            assert_eq!(Decimal::read(bad), None, "{bad}");
        }
    }
}
