//! Segments, and the ids of the instruments in them.

use std::{fmt, str::FromStr};

use serde::{Deserialize, Deserializer, Serialize, Serializer, de};

use crate::decimal::{Fault, ParseError};

/// One of BSE's markets. Each has its own gateways, sessions and instrument ids.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
#[repr(u8)]
#[non_exhaustive]
pub enum Segment {
    /// Shares, funds and debt.
    Equity,
    /// Futures and options on shares and indices.
    EquityDerivatives,
    /// Currency and interest-rate derivatives.
    Currency,
    /// Commodity derivatives.
    Commodity,
}

impl Segment {
    /// Every segment, in the order of their discriminants. Its length is part of its type, so it is not promised.
    #[doc(hidden)]
    pub const ALL: [Self; 4] = [Self::Equity, Self::EquityDerivatives, Self::Currency, Self::Commodity];

    /// The name used in configuration and output.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Equity => "equity",
            Self::EquityDerivatives => "equity_derivatives",
            Self::Currency => "currency",
            Self::Commodity => "commodity",
        }
    }

    /// The multiplier that nearly all its instruments have, if there is one.
    #[doc(hidden)]
    pub const fn usual_multiplier(self) -> Option<crate::Multiplier> {
        if matches!(self, Self::Equity | Self::EquityDerivatives) { Some(crate::Multiplier::ONE) } else { None }
    }
}

impl fmt::Display for Segment {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.pad(self.as_str())
    }
}

impl FromStr for Segment {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let found = Self::ALL.into_iter().find(|segment| segment.as_str().eq_ignore_ascii_case(text));
        found.ok_or_else(|| ParseError::new(text, Fault::Not("equity, equity_derivatives, currency or commodity")))
    }
}

/// The exchange's number for an instrument (SecurityID), with its segment if that is known.
///
/// Two segments may use the same number. A bare number serves as long as only one loaded segment has it.
/// A bare id does not equal the same number with a segment: compare [`get`](Self::get), or use [`Instrument::id`].
///
/// As text it is `500112` or `equity:500112`. It is serialised as that text, and deserialised from it or a number.
///
/// [`Instrument::id`]: crate::Instrument::id
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct InstrumentId {
    segment: Option<Segment>,
    number: u64,
}

impl InstrumentId {
    /// A bare id, with no segment.
    pub const fn new(number: u64) -> Self {
        Self { segment: None, number }
    }

    /// The same number in the given segment.
    #[must_use]
    pub const fn in_segment(self, segment: Segment) -> Self {
        Self { segment: Some(segment), number: self.number }
    }

    /// The exchange's number.
    pub const fn get(self) -> u64 {
        self.number
    }

    /// The segment, unless the id is bare.
    pub const fn segment(self) -> Option<Segment> {
        self.segment
    }
}

impl From<u64> for InstrumentId {
    fn from(number: u64) -> Self {
        Self::new(number)
    }
}

impl fmt::Display for InstrumentId {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.segment {
            None => self.number.fmt(out),
            Some(segment) if out.width().is_some() => out.pad(&format!("{segment}:{}", self.number)),
            Some(segment) => write!(out, "{segment}:{}", self.number),
        }
    }
}

impl FromStr for InstrumentId {
    type Err = ParseError;

    fn from_str(text: &str) -> Result<Self, ParseError> {
        let (segment, number) = match text.split_once(':') {
            Some((segment, number)) => (Some(segment.parse()?), number),
            None => (None, text),
        };
        let number = number.parse().map_err(|_| ParseError::new(text, Fault::Not(AN_ID)))?;
        Ok(Self { segment, number })
    }
}

const AN_ID: &str = "an instrument id such as 500112 or equity:500112";

impl Serialize for InstrumentId {
    fn serialize<S: Serializer>(&self, out: S) -> Result<S::Ok, S::Error> {
        out.collect_str(self)
    }
}

impl<'de> Deserialize<'de> for InstrumentId {
    fn deserialize<D: Deserializer<'de>>(input: D) -> Result<Self, D::Error> {
        if input.is_human_readable() {
            input.deserialize_any(NumberOrText)
        } else {
            input.deserialize_str(NumberOrText)
        }
    }
}

struct NumberOrText;

impl de::Visitor<'_> for NumberOrText {
    type Value = InstrumentId;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(AN_ID)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<InstrumentId, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<InstrumentId, E> {
        Ok(number.into())
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<InstrumentId, E> {
        u64::try_from(number)
            .map(InstrumentId::new)
            .map_err(|_| E::invalid_value(de::Unexpected::Signed(number), &self))
    }
}
