//! Writes records and replies, and reads a request's parameters.

use std::fmt::{self, Display};

use boltline_market::{Price, Qty, Side};
use jiff::civil::DateTime;

use crate::decimal::Decimal;
use crate::field::{Kind, Value};
use crate::instrument::Instrument;
use crate::row::{Layout, Record};

/// A reply's text, or why the request is refused.
pub(super) type Answer<T = String> = Result<T, String>;

/// A record that is being written.
#[derive(Clone)]
pub(super) struct Draft {
    layout: &'static Layout,
    texts: Vec<String>,
}

/// `draft!(Record { field: value, ... })`, or `draft!(Record { ... } on earlier)`. A wrong name does not compile.
macro_rules! draft {
    ($record:ident { $($field:ident: $value:expr),* $(,)? }) => {
        draft!($record { $($field: $value),* } on $crate::sim::draft::Draft::of::<$crate::records::$record>())
    };
    ($record:ident { $($field:ident: $value:expr),* $(,)? } on $draft:expr) => {{
        $(let _ = $crate::records::$record::$field;)*
        $draft$(.with(stringify!($field), &$value))*
    }};
}

impl Draft {
    pub(super) fn of<R: Record>() -> Draft {
        Draft { layout: R::LAYOUT, texts: vec![String::new(); R::LAYOUT.width] }
    }

    /// Sets a field, if this record has it.
    pub(super) fn with(mut self, name: &str, value: &dyn Display) -> Draft {
        if let Some(field) = self.layout.fields.iter().find(|field| field.name == name) {
            self.texts[field.position - 1] = value.to_string();
        }
        self
    }

    /// Sets the fields that describe an instrument.
    pub(super) fn about(self, instrument: &Instrument) -> Draft {
        let Instrument { key, expiry, .. } = instrument;
        let blank_or = |value: Option<String>| value.unwrap_or_default();
        self.with("token", &key.token)
            .with("exchange", &key.exchange.id())
            .with("market", &key.market.id())
            .with("key", key)
            .with("security_key", key)
            .with("exchange_token", &instrument.exchange_token)
            .with("symbol", &instrument.symbol)
            .with("name", &instrument.name)
            .with("series", &instrument.series)
            .with("group", &instrument.group)
            .with("isin", &instrument.isin)
            .with("instrument_type", &instrument.instrument_type)
            .with("option_type", &instrument.option_type)
            .with("expiry", &blank_or(expiry.map(|date| date.civil().strftime("%d %b %Y").to_string())))
            .with("expiry_seconds", &blank_or(instrument.expiry_seconds.map(|seconds| seconds.to_string())))
            .with("strike", &blank_or(instrument.strike.map(|_| instrument.wire_strike().to_string())))
            .with("lot", &instrument.lot.unwrap_or_default())
            .with("multiplier", &instrument.multiplier.unwrap_or_default())
    }

    /// As `about`, for a list, which names the exchange and the market.
    pub(super) fn naming(self, instrument: &Instrument) -> Draft {
        let key = instrument.key;
        self.about(instrument)
            .with("exchange", &key.exchange.to_string().to_uppercase())
            .with("market", &format!("{:?}", key.market))
    }

    /// Leaves out the fields past `width`.
    pub(super) fn cut(mut self, width: usize) -> Draft {
        self.texts.truncate(width);
        self
    }

    pub(super) fn joined(&self, separator: &str) -> String {
        self.texts.join(separator)
    }
}

impl Display for Draft {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.joined("|"))
    }
}

pub(super) fn headings<R: Record>(separator: &str) -> String {
    let name = |position| {
        R::LAYOUT.fields.iter().find(|field| field.position == position).map_or("Filler", |field| field.name)
    };
    (1..=R::LAYOUT.width).map(name).collect::<Vec<_>>().join(separator)
}

fn records(rows: &[Draft]) -> String {
    rows.iter().map(|row| format!("{row}~")).collect()
}

pub(super) fn counted(rows: impl IntoIterator<Item = Draft>) -> String {
    let rows = Vec::from_iter(rows);
    format!("0||{}|{}~{}", rows.len(), rows.first().map_or(0, |row| row.texts.len()), records(&rows))
}

pub(super) fn listed<R: Record>(rows: impl IntoIterator<Item = Draft>) -> String {
    let (rows, width) = (Vec::from_iter(rows), R::LAYOUT.width);
    let each = |text: &dyn Fn(usize) -> String| (1..=width).map(text).collect::<Vec<_>>().join("|");
    let (types, widths, positions) = (each(&|_| "SLA0".into()), each(&|_| "80".into()), each(&|at| at.to_string()));
    format!(
        "0||{count}|{width}|{count}~{}~{types}~{widths}~{positions}~{}",
        headings::<R>("|"),
        records(&rows),
        count = rows.len()
    )
}

pub(super) fn headed<R: Record>(rows: impl IntoIterator<Item = Draft>) -> String {
    let rows = Vec::from_iter(rows);
    format!("0|~{}~{}~{}", rows.len(), headings::<R>("|"), records(&rows))
}

pub(super) fn clock(time: DateTime) -> impl Display {
    time.strftime("%H:%M:%S")
}

/// As an integer, times `scale`.
pub(super) fn scaled(number: impl Into<Decimal>, scale: i64) -> i128 {
    number.into().times(scale).raw() / Decimal::from(1).raw()
}

pub(super) fn side_name(side: Side) -> &'static str {
    if side == Side::Buy { "Buy" } else { "Sell" }
}

/// A request's parameters, whose names may have any letter case.
pub(super) struct Parameters(pub(super) Vec<(String, String)>);

impl Parameters {
    pub(super) fn text(&self, name: &str) -> &str {
        self.0.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map_or("", |(_, value)| value.trim())
    }

    pub(super) fn int(&self, name: &str) -> Answer<i64> {
        self.text(name).parse().map_err(|_| format!("{name} is missing or is not a whole number"))
    }

    /// 0 if it is blank.
    pub(super) fn or_zero(&self, name: &str) -> Answer<i64> {
        if self.text(name).is_empty() { Ok(0) } else { self.int(name) }
    }

    pub(super) fn qty(&self, name: &str) -> Answer<Qty> {
        self.or_zero(name).map(Qty::new)
    }

    pub(super) fn price(&self, name: &str) -> Answer<Price> {
        match self.text(name) {
            "" => Ok(Price::ZERO),
            text => text.parse().map_err(|_| format!("{name} is not a price")),
        }
    }

    pub(super) fn side(&self, name: &str) -> Answer<Side> {
        match Kind::Side.read(self.text(name)) {
            Some(Value::Side(side)) => Ok(side),
            _ => Err(format!("{name} must be 1 or 2")),
        }
    }

    /// Whether a filter lets `value` through.
    pub(super) fn admits(&self, name: &str, value: impl Display) -> bool {
        matches!(self.text(name), "" | "0" | "-1") || self.text(name).eq_ignore_ascii_case(&value.to_string())
    }

    /// The numbers of the rows that `count` announces.
    pub(super) fn rows(&self, count: &str, most: i64) -> Answer<std::ops::Range<i64>> {
        Some(0..self.int(count)?)
            .filter(|rows| (1..=most).contains(&rows.end))
            .ok_or_else(|| format!("{count} must be 1 to {most}"))
    }
}
