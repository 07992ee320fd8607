//! The keys of one `[risk]` table, where each may stand, and the values that each may take.

use std::collections::BTreeMap;
use std::fmt;
use std::path::PathBuf;

use boltline_market::{Amount, Delta, InstrumentId, Price};
use serde::Deserialize;

use crate::refusal::Scope::{self, Client, Expiry, Firm, Instrument, Strategy, Underlying};

/// Ten lakh crore rupees. A saturated order value is above it, and thousands of those still fit a total.
pub(super) const MOST_PAISE: i64 = 1_000_000_000_000_000;
pub(super) const MOST_UNITS: i64 = 1_000_000_000_000;
/// A window keeps the time of each event, so its count is also its size.
const MOST_IN_WINDOW: i64 = 1_000_000;
const MOST_IDENTICAL: i64 = 1_000;
const LONGEST_WINDOW_MS: i64 = 86_400_000;
const MOST_RATIO: i64 = 1_000_000;
const MOST_DELTA: Delta = Delta::from_raw(10_000_000_000 * Delta::ONE.raw());
const MOST_PERCENT: Price = Price::rupees(10_000);

const ANY: &[Scope] = &[Firm, Strategy, Client, Instrument];
const OWNERS: &[Scope] = &[Firm, Strategy, Client];
const GROUPS: &[Scope] = &[Underlying, Expiry];
const PRICED: &[Scope] = &[Firm, Instrument, Underlying];
const HALTABLE: &[Scope] = &[Firm, Strategy];

/// Declares each key once: its name, its type, and the scopes in which it means something.
macro_rules! keys {
    ($($key:ident: $setting:ty, $scopes:expr;)*) => {
        /// `[risk]` or one of the tables under it.
        #[derive(Clone, Debug, Default, PartialEq, Deserialize)]
        #[serde(default, deny_unknown_fields, expecting = "a table of limits")]
        pub(super) struct Table {
            $(pub $key: Option<$setting>,)*
            pub strategy: BTreeMap<String, Table>,
            pub client: BTreeMap<String, Table>,
            pub each_client: Option<Box<Table>>,
            pub instrument: BTreeMap<String, Table>,
            pub underlying: BTreeMap<String, Table>,
            pub each_expiry: Option<Box<Table>>,
            pub expiry: BTreeMap<String, Table>,
        }

        impl Table {
            /// `other`, with the keys that are set here in place of its own.
            pub fn or(&self, other: Self) -> Self {
                Self { $($key: self.$key.clone().or(other.$key),)* ..other }
            }

            /// The keys that are set, each with the scopes that it is meant for.
            pub fn settings(&self) -> impl Iterator<Item = (&'static str, &'static [Scope], &dyn Setting)> {
                [$(self.$key.as_ref().map(|value| (stringify!($key), $scopes as &[Scope], value as &dyn Setting)),)*]
                    .into_iter()
                    .flatten()
            }
        }
    };
}

keys! {
    max_order_qty: i64, ANY;
    max_order_value: Amount, ANY;
    collar_percent: Percent, &[Firm, Strategy, Client, Instrument, Underlying];
    option_collar_percent: Percent, &[Firm];
    collar_min_ticks: i64, PRICED;
    collar_min_rupees: Price, PRICED;
    reference_max_age_ms: Millis, &[Firm];
    max_open_orders: i64, ANY;
    max_open_value: Amount, ANY;
    max_position: i64, ANY;
    max_turnover: Amount, ANY;
    max_loss: Amount, ANY;
    restricted: Vec<InstrumentId>, OWNERS;
    max_messages: Rate, OWNERS;
    max_order_to_trade: Ratio, OWNERS;
    order_to_trade_band_percent: Percent, &[Firm, Instrument];
    order_to_trade_option_band_percent: Percent, &[Firm];
    order_to_trade_option_band_rupees: Price, &[Firm];
    max_rejects: Rate, HALTABLE;
    max_identical_orders: Rate<MOST_IDENTICAL>, HALTABLE;
    max_executions: Rate, HALTABLE;
    max_unfilled_iocs: Rate, HALTABLE;
    allow_market_orders: bool, &[Firm];
    self_cross: SelfCross, &[Firm];
    opening_positions: PathBuf, &[Firm];
    client_limits: PathBuf, &[Firm];
    max_short_lots: i64, GROUPS;
    max_notional: Amount, GROUPS;
    max_net_delta: Delta, GROUPS;
    max_gross_delta: Delta, GROUPS;
    max_marked_loss: Amount, &[Firm, Strategy, Client, Underlying, Expiry];
    delta_max_age_ms: Millis, GROUPS;
    protect_lots: i64, GROUPS;
    protect_delta: Delta, GROUPS;
    protect_window_ms: Millis, GROUPS;
}

/// The value of a key.
pub(super) trait Setting {
    /// The value as a person reads it.
    fn text(&self) -> String;

    /// Says what is wrong with a value that has the right type.
    fn check(&self) -> Result<(), String> {
        Ok(())
    }
}

fn within<T: PartialOrd + fmt::Display>(what: &str, value: T, least: T, most: T) -> Result<(), String> {
    if least <= value && value <= most {
        Ok(())
    } else {
        Err(format!("{what} must be from {least} to {most}, not {value}"))
    }
}

impl Setting for i64 {
    fn text(&self) -> String {
        self.to_string()
    }

    fn check(&self) -> Result<(), String> {
        within("it", *self, 0, MOST_UNITS)
    }
}

impl Setting for Amount {
    fn text(&self) -> String {
        self.to_string()
    }

    fn check(&self) -> Result<(), String> {
        within("it", *self, Amount::ZERO, Amount::from_paise(MOST_PAISE))
    }
}

impl Setting for Price {
    fn text(&self) -> String {
        self.to_string()
    }

    fn check(&self) -> Result<(), String> {
        within("it", *self, Price::ZERO, Price::rupees(1_000_000))
    }
}

impl Setting for Delta {
    fn text(&self) -> String {
        self.to_string()
    }

    fn check(&self) -> Result<(), String> {
        within("it", *self, Delta::ZERO, MOST_DELTA)
    }
}

/// A span of time in milliseconds.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(transparent)]
pub(super) struct Millis(i64);

impl Millis {
    pub fn ns(self) -> u64 {
        self.0 as u64 * 1_000_000
    }
}

impl Setting for Millis {
    fn text(&self) -> String {
        self.0.to_string()
    }

    fn check(&self) -> Result<(), String> {
        within("it", self.0, 1, LONGEST_WINDOW_MS)
    }
}

impl Setting for bool {
    fn text(&self) -> String {
        self.to_string()
    }
}

impl Setting for PathBuf {
    fn text(&self) -> String {
        self.display().to_string()
    }
}

/// An exact percentage, to eight decimals like a price.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(transparent)]
pub(super) struct Percent(pub Price);

impl Percent {
    /// The percentage x 10^8.
    pub fn raw(self) -> i64 {
        self.0.raw()
    }
}

impl Setting for Percent {
    fn text(&self) -> String {
        format!("{}%", self.0)
    }

    fn check(&self) -> Result<(), String> {
        within("it", self.0, Price::ZERO, MOST_PERCENT)
    }
}

/// At most `count` events in any `window_ms`.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { count = 20, window_ms = 1000 }")]
pub(super) struct Rate<const MOST: i64 = MOST_IN_WINDOW> {
    count: i64,
    window_ms: i64,
}

impl<const MOST: i64> Rate<MOST> {
    /// The count, and the window in nanoseconds.
    pub fn shape(self) -> (usize, u64) {
        (self.count as usize, self.window_ms as u64 * 1_000_000)
    }
}

impl<const MOST: i64> Setting for Rate<MOST> {
    fn text(&self) -> String {
        format!("{} in {} ms", self.count, self.window_ms)
    }

    fn check(&self) -> Result<(), String> {
        within("count", self.count, 1, MOST)?;
        within("window_ms", self.window_ms, 1, LONGEST_WINDOW_MS)
    }
}

/// At most `ratio` chargeable orders for each trade, once there have been `after_orders` of them.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as { ratio = 500, warn_at = 400, after_orders = 1000 }")]
pub(super) struct Ratio {
    pub ratio: i64,
    warn_at: Option<i64>,
    #[serde(default)]
    pub after_orders: i64,
}

impl Ratio {
    pub fn warn_at(self) -> i64 {
        self.warn_at.unwrap_or(self.ratio.saturating_mul(4) / 5)
    }
}

impl Setting for Ratio {
    fn text(&self) -> String {
        format!("{} after {} orders, warning past {}", self.ratio, self.after_orders, self.warn_at())
    }

    fn check(&self) -> Result<(), String> {
        within("ratio", self.ratio, 1, MOST_RATIO)?;
        within("warn_at", self.warn_at(), 0, self.ratio - 1)?;
        within("after_orders", self.after_orders, 0, MOST_UNITS)
    }
}

/// What to do with an order that could trade with one of the firm's own.
#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum SelfCross {
    /// Leave it to the exchange, which goes by STPCFlag.
    Allow,
    Refuse,
}

impl Setting for SelfCross {
    fn text(&self) -> String {
        match self {
            Self::Allow => "allow".into(),
            Self::Refuse => "refuse".into(),
        }
    }
}

impl Setting for Vec<InstrumentId> {
    fn text(&self) -> String {
        self.iter().map(InstrumentId::to_string).collect::<Vec<_>>().join(", ")
    }
}
