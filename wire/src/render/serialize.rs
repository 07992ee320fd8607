//! The serialised form: a map from names to values, in which a no-value is null and a group is a list of maps.

use serde::{Serialize, Serializer};

use super::{Record, Rendered, Value};

impl Serialize for Rendered<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.values())
    }
}

impl Serialize for Record<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.values())
    }
}

impl Serialize for Value<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::None => serializer.serialize_none(),
            Self::Number(number) => serializer.serialize_i64(number),
            Self::LongNumber(_) | Self::Price(_) | Self::Data(_) | Self::Secret => serializer.collect_str(self),
            Self::Text(text) => serializer.serialize_str(&text.iter().copied().map(char::from).collect::<String>()),
            Self::Group(entries) => serializer.collect_seq(entries.iter()),
        }
    }
}
