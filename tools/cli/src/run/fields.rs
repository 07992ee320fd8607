//! A JSON object whose keys are taken one by one, so that every error names its key and no number passes through a float.

use std::collections::BTreeMap;
use std::fmt::{self, Display};
use std::str::FromStr;

use boltline::{Broadcast, Delta, InstrumentId, Lending, Price, Qty, QuoteSize, SelfTrade, Side, TimeInForce};
use serde::de::{self, DeserializeOwned, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

/// The error is the text of an `error` event.
pub type Parsed<T> = Result<T, String>;

pub struct Fields<'a>(BTreeMap<String, &'a RawValue>);

impl<'a> Fields<'a> {
    /// Has `read` take the keys that it knows. Any that it leaves is an error.
    pub fn read<T>(json: &'a str, read: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        let mut fields: Self = serde_json::from_str(json).map_err(|error| match error.is_data() {
            true => without_position(&error),
            false => format!("not a JSON object: {} at column {}", without_position(&error), error.column()),
        })?;
        let value = read(&mut fields)?;
        fields.0.keys().next().map_or(Ok(value), |key| Err(format!("unknown key `{key}`")))
    }

    pub fn required<T: Field>(&mut self, key: &str) -> Parsed<T> {
        self.optional(key)?.ok_or_else(|| missing(key))
    }

    pub fn optional<T: Field>(&mut self, key: &str) -> Parsed<Option<T>> {
        self.with(key, T::parse)
    }

    pub fn flag(&mut self, key: &str) -> Parsed<bool> {
        Ok(self.optional(key)?.unwrap_or(false))
    }

    /// Gives the key's JSON to `parse`. A null is the same as no key.
    pub fn with<T>(&mut self, key: &str, parse: impl FnOnce(&'a str) -> Parsed<T>) -> Parsed<Option<T>> {
        let json = self.0.remove(key).map(RawValue::get).filter(|json| *json != "null");
        json.map(parse).transpose().map_err(|why| format!("`{key}`: {why}"))
    }

    /// A required array of objects.
    pub fn list<T>(&mut self, key: &str, mut read: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let parse = |json| {
            let items: Vec<&RawValue> = serde_json::from_str(json).map_err(|error| without_position(&error))?;
            let entry = |(item, number): (&'a RawValue, usize)| {
                Self::read(item.get(), &mut read).map_err(|why| format!("entry {number}: {why}"))
            };
            items.into_iter().zip(1..).map(entry).collect()
        };
        self.with(key, parse)?.ok_or_else(|| missing(key))
    }
}

fn missing(key: &str) -> String {
    format!("missing key `{key}`")
}

/// A position within one value would mislead.
fn without_position(error: &serde_json::Error) -> String {
    let text = error.to_string();
    text.rsplit_once(" at line ").map_or(&*text, |(cause, _)| cause).to_owned()
}

impl<'de> Deserialize<'de> for Fields<'de> {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        input.deserialize_map(Fields(BTreeMap::new()))
    }
}

impl<'de> Visitor<'de> for Fields<'de> {
    type Value = Self;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a JSON object")
    }

    fn visit_map<A: MapAccess<'de>>(mut self, mut map: A) -> Result<Self, A::Error> {
        while let Some((key, value)) = map.next_entry::<String, _>()? {
            if self.0.contains_key(&key) {
                return Err(de::Error::custom(format_args!("duplicate key `{key}`")));
            }
            self.0.insert(key, value);
        }
        Ok(self)
    }
}

/// What a key can hold.
pub trait Field: Sized {
    fn parse(json: &str) -> Parsed<Self>;
}

fn deserialize<T: DeserializeOwned>(json: &str) -> Parsed<T> {
    serde_json::from_str(json).map_err(|error| without_position(&error))
}

/// A number as it was written, whether or not it is in quotes.
fn digits(json: &str) -> Parsed<String> {
    if json.starts_with('"') { deserialize(json) } else { Ok(json.to_owned()) }
}

/// Many JSON writers put `10.0` for 10.
fn whole<T: TryFrom<i128>>(json: &str, least: impl Display, most: impl Display) -> Parsed<T> {
    let digits = digits(json)?;
    let number = digits.strip_suffix(".0").unwrap_or(&digits).parse::<i128>().ok();
    number
        .and_then(|number| number.try_into().ok())
        .ok_or_else(|| format!("must be a whole number from {least} to {most}"))
}

macro_rules! integers {
    ($($integer:ty),*) => {$(
        impl Field for $integer {
            fn parse(json: &str) -> Parsed<Self> {
                whole(json, Self::MIN, Self::MAX)
            }
        }
    )*};
}

macro_rules! words {
    ($($word:ty),*) => {$(
        impl Field for $word {
            fn parse(json: &str) -> Parsed<Self> {
                deserialize(json)
            }
        }
    )*};
}

integers!(u8, u16, u32, i32, i64);
words!(boltline::ClientCode, bool, String, Broadcast, InstrumentId, Lending, QuoteSize, SelfTrade, Side, TimeInForce);

/// The number that the caller gives a request.
pub struct Id(pub u64);

impl Id {
    /// The `id` of a line that is a JSON object, whatever is wrong with its other keys.
    pub fn in_line(line: &str) -> Option<u64> {
        #[derive(Deserialize)]
        struct Object<'a> {
            #[serde(borrow)]
            id: &'a RawValue,
        }
        // Serde would also take the first element of an array.
        let object: Object<'_> = serde_json::from_str(line).ok().filter(|_| line.starts_with('{'))?;
        Self::parse(object.id.get()).ok().map(|Self(id)| id)
    }
}

impl Field for Id {
    fn parse(json: &str) -> Parsed<Self> {
        let id: Option<u64> = whole(json, 1, u64::MAX).ok();
        id.filter(|&id| id > 0).map(Self).ok_or_else(|| format!("must be a whole number from 1 to {}", u64::MAX))
    }
}

impl Field for Qty {
    fn parse(json: &str) -> Parsed<Self> {
        i64::parse(json).map(Self::new).map_err(|_| "must be a whole number of units".to_owned())
    }
}

impl Field for Delta {
    fn parse(json: &str) -> Parsed<Self> {
        decimal(json)
    }
}

impl Field for Price {
    fn parse(json: &str) -> Parsed<Self> {
        decimal(json)
    }
}

fn decimal<T: DeserializeOwned + FromStr<Err = boltline::ParseError>>(json: &str) -> Parsed<T> {
    match json.split_once(['e', 'E']) {
        // JSON writers use an exponent for a small number. With so few digits, a float keeps it exactly.
        Some((mantissa, _)) if mantissa.len() <= f64::DIGITS as usize => deserialize(json),
        _ => digits(json)?.parse().map_err(|error: boltline::ParseError| error.to_string()),
    }
}
