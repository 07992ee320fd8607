//! The one-line form: `Name Field=1 Text="a" Group=[{Field=2} {Field=3}]`, without the fields that have no value.

use std::fmt::{self, Display, Formatter};

use super::{Record, Rendered, Value};
use crate::Field;
use crate::field::HIDDEN;

const PRICE_DECIMALS: usize = 8;
const PAISE_DECIMALS: usize = 2;

impl Display for Rendered<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        write!(f, "{} ", self.name())?;
        write_values(f, self.values())
    }
}

impl Display for Record<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        f.write_str("{")?;
        write_values(f, self.values())?;
        f.write_str("}")
    }
}

impl Display for Value<'_> {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        match *self {
            Self::None => f.write_str("null"),
            Self::Number(number) => write!(f, "{number}"),
            Self::LongNumber(number) => write!(f, "{number}"),
            Self::Price(price) => write_rupees(f, price),
            // Only printable ASCII is left, so that a peer's text cannot steer a terminal.
            Self::Text(text) => write!(f, "\"{}\"", text.escape_ascii()),
            Self::Data(bytes) => bytes.iter().try_for_each(|byte| write!(f, "{byte:02x}")),
            Self::Secret => f.write_str(HIDDEN),
            Self::Group(entries) => {
                f.write_str("[")?;
                write_spaced(f, entries.iter())?;
                f.write_str("]")
            }
        }
    }
}

/// The `Debug` form of every struct in [`msg`](crate::msg). One function compiles much faster than a derive for each.
pub fn debug(f: &mut Formatter<'_>, name: &str, fields: &'static [Field], bytes: &[u8]) -> fmt::Result {
    write!(f, "{name} {}", Record { fields, bytes })
}

fn write_values<'a>(f: &mut Formatter<'_>, values: impl Iterator<Item = (&'static str, Value<'a>)>) -> fmt::Result {
    let present = values.filter(|(_, value)| !matches!(value, Value::None));
    write_spaced(f, present.map(|(name, value)| fmt::from_fn(move |f| write!(f, "{name}={value}"))))
}

fn write_spaced(f: &mut Formatter<'_>, items: impl Iterator<Item = impl Display>) -> fmt::Result {
    items.enumerate().try_for_each(|(index, item)| write!(f, "{}{item}", if index == 0 { "" } else { " " }))
}

/// Exact, with no trailing zeros beyond the paise.
fn write_rupees(f: &mut Formatter<'_>, price: i64) -> fmt::Result {
    let (mut digits, mut decimals) = (price.unsigned_abs(), PRICE_DECIMALS);
    while decimals > PAISE_DECIMALS && digits.is_multiple_of(10) {
        (digits, decimals) = (digits / 10, decimals - 1);
    }
    let rupee = 10_u64.pow(decimals as u32);
    let sign = if price < 0 { "-" } else { "" };
    write!(f, "{sign}{}.{:0decimals$}", digits / rupee, digits % rupee)
}
