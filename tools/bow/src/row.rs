//! A record of fields by position, and the macro that declares each layout once.

use std::borrow::Cow;
use std::fmt;

use serde::{Serialize, Serializer};

use crate::assumed;
use crate::decimal::Decimal;
use crate::field::{Kind, Value};
use crate::ids::{Key, Market};

pub(crate) struct Field {
    /// From 1, as in the specification's tables.
    pub(crate) position: usize,
    pub(crate) name: &'static str,
    pub(crate) kind: Kind,
    /// Without it the record makes no sense.
    pub(crate) is_needed: bool,
}

pub(crate) struct Layout {
    pub(crate) name: &'static str,
    pub(crate) width: usize,
    pub(crate) fields: &'static [Field],
}

/// A typed view of a [`Row`].
pub(crate) trait Record {
    const LAYOUT: &'static Layout;

    fn wrap(row: Row) -> Self;
}

/// One record of a reply, or one message from a gateway, with its fields by name.
///
/// It is serialised as an object, without the fields that are blank.
#[derive(Clone)]
pub struct Row {
    layout: &'static Layout,
    text: Box<str>,
    separator: char,
}

impl Row {
    /// The error names the first field that is needed and is missing or wrong.
    pub(crate) fn parse(layout: &'static Layout, text: &str, separator: char) -> Result<Row, String> {
        let row = Row { layout, text: text.into(), separator };
        for field in layout.fields.iter().filter(|field| field.is_needed) {
            let text = row.raw(field.position);
            if text.is_empty() || field.kind.read(text).is_none() {
                let Field { position, name, kind, .. } = field;
                return Err(format!("field {position} ({name}) is \"{text:.40}\", which is not {}", kind.described()));
            }
        }
        Ok(row)
    }

    /// Empty if the field is blank, `null` or past the end.
    pub(crate) fn raw(&self, position: usize) -> &str {
        self.texts().nth(position - 1).unwrap_or("")
    }

    fn texts(&self) -> impl Iterator<Item = &str> {
        self.text.split(self.separator).map(str::trim).map(|text| if text == "null" { "" } else { text })
    }

    /// The fields that are not blank, in order. One that is not of its kind is given as text, a secret as `***`, and
    /// one that has no name here as `field_N`.
    pub fn fields(&self) -> impl Iterator<Item = (Cow<'static, str>, Value<'_>)> {
        (1..).zip(self.texts()).filter(|(_, text)| !text.is_empty()).filter_map(|(position, text)| {
            let Some(field) = self.layout.fields.iter().find(|field| field.position == position) else {
                return Some((format!("field_{position}").into(), Value::Text(text)));
            };
            let value = match field.kind.read(text) {
                Some(_) if field.kind == Kind::Strike => Value::Decimal(self.strike(position)?),
                value => value.unwrap_or(Value::Text(text)),
            };
            Some((field.name.into(), value))
        })
    }

    /// The strike in rupees. A future has none, which BOW writes as a blank, 0 or less.
    pub(crate) fn strike(&self, position: usize) -> Option<Decimal> {
        let named = |name| self.layout.fields.iter().find(|it| it.name == name).map_or("", |it| self.raw(it.position));
        let market = Market::read(named("market"))
            .or_else(|| Key::read(named("key")).map(Key::market))
            .unwrap_or_else(|| assumed::market_of_type(named("instrument_type")));
        Some(Decimal::read(self.raw(position))?.over(market.strike_scale())).filter(|strike| *strike > Decimal::ZERO)
    }

    /// As [`fields`](Self::fields), without those that have no name.
    pub fn named_fields(&self) -> impl Iterator<Item = (&'static str, Value<'_>)> {
        self.fields()
            .filter_map(|(name, value)| if let Cow::Borrowed(name) = name { Some((name, value)) } else { None })
    }

    /// This row, with each blank field taken from `earlier`.
    pub(crate) fn over(&self, earlier: &Row) -> Row {
        let pick = |position| Some(self.raw(position)).filter(|text| !text.is_empty()).unwrap_or(earlier.raw(position));
        let text = (1..=self.layout.width).map(pick).collect::<Vec<_>>().join("|");
        Row { layout: self.layout, text: text.into(), separator: '|' }
    }
}

impl AsRef<Row> for Row {
    fn as_ref(&self) -> &Row {
        self
    }
}

impl fmt::Debug for Row {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} ", self.layout.name)?;
        out.debug_map().entries(self.named_fields()).finish()
    }
}

impl Serialize for Row {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_map(self.fields())
    }
}

/// Declares records: `Name[width] needs { position name: Kind, ... } { position name: Kind, ... }`.
macro_rules! records {
    ($(
        $(#[$doc:meta])*
        $record:ident[$width:literal]
        needs { $($at:literal $needed:ident: $needed_kind:ident),* $(,)? }
        { $($position:literal $field:ident: $kind:ident),* $(,)? }
    )*) => {$(
        $(#[$doc])*
        #[derive(Clone, Debug)]
        pub struct $record(pub(crate) $crate::row::Row);

        impl $record {
            $(records!(@needed $at $needed $needed_kind);)*
            $(records!(@optional $position $field $kind);)*
        }

        impl AsRef<$crate::row::Row> for $record {
            fn as_ref(&self) -> &$crate::row::Row {
                &self.0
            }
        }

        impl $crate::row::Record for $record {
            const LAYOUT: &'static $crate::row::Layout = &$crate::row::Layout {
                name: stringify!($record),
                width: $width,
                fields: &[
                    $(records!(@field $at $needed $needed_kind true),)*
                    $(records!(@field $position $field $kind false),)*
                ],
            };

            fn wrap(row: $crate::row::Row) -> Self {
                Self(row)
            }
        }
    )*};
    (@field $position:literal $field:ident $kind:ident $is_needed:literal) => {
        $crate::row::Field { position: $position, name: stringify!($field), kind: $crate::field::Kind::$kind,
            is_needed: $is_needed }
    };
    (@needed $position:literal $field:ident $kind:ident) => {
        #[doc = concat!("Field ", $position, ".")]
        pub fn $field(&self) -> $crate::field::types::$kind {
            match $crate::field::Kind::$kind.read(self.0.raw($position)) {
                Some($crate::field::Value::$kind(value)) => value,
                _ => unreachable!("`Row::parse` has read every needed field"),
            }
        }
    };
    (@optional $position:literal $field:ident Secret) => {};
    (@optional $position:literal $field:ident Strike) => {
        #[doc = concat!("Field ", $position, " in rupees, or a repo's tenure in days. Other contracts have none.")]
        pub fn $field(&self) -> Option<$crate::Decimal> {
            self.0.strike($position)
        }
    };
    (@optional $position:literal $field:ident Text) => {
        #[doc = concat!("Field ", $position, ", which may be empty.")]
        pub fn $field(&self) -> &str {
            self.0.raw($position)
        }
    };
    (@optional $position:literal $field:ident $kind:ident) => {
        #[doc = concat!("Field ", $position, ", unless it is blank or not of this type.")]
        pub fn $field(&self) -> Option<$crate::field::types::$kind> {
            match $crate::field::Kind::$kind.read(self.0.raw($position)) {
                Some($crate::field::Value::$kind(value)) => Some(value),
                _ => None,
            }
        }
    };
}

pub(crate) use records;
