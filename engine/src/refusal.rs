//! Why a command was stopped before anything was sent.

use std::fmt;

use boltline_market::{Amount, Delta, Price, Qty, Untradable};
use serde::{Serialize, Serializer};

use crate::rule::Rule;

/// Declares each reason once: its number, its name, and a sentence that is both its documentation and its message.
macro_rules! reasons {
    ($($variant:ident = $number:literal, $name:literal, $sentence:literal;)*) => {
        /// Why a command was refused. A limit's reason is named after its key in the `[risk]` table.
        ///
        /// The numbers are stored in the journal and never change.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[non_exhaustive]
        #[repr(u8)]
        pub enum Reason {
            $(#[doc = concat!("`", $name, "`: ", $sentence, ".")] $variant = $number,)*
        }

        impl Reason {
            /// The name used in events, such as `max_open_value`.
            pub const fn as_str(self) -> &'static str {
                match self { $(Self::$variant => $name,)* }
            }

            pub(crate) const fn from_u8(number: u8) -> Option<Self> {
                match number { $($number => Some(Self::$variant),)* _ => None }
            }

            const fn sentence(self) -> &'static str {
                match self { $(Self::$variant => $sentence,)* }
            }
        }
    };
}

reasons! {
    NotReady = 1, "not_ready", "no session is ready to send it";
    Halted = 2, "halted", "trading is halted";
    DuplicateId = 3, "duplicate_id", "this id has been used today";
    UnknownOrder = 4, "unknown_order", "no open order has this id";
    UnknownInstrument = 5, "unknown_instrument", "the instrument is in no master file";
    NotTradable = 6, "not_tradable", "the instrument cannot be traded today";
    Qty = 7, "qty", "the quantity must be positive, in whole lots and within the exchange's maximum";
    Tick = 8, "tick", "the price is not a multiple of the tick";
    PriceBand = 9, "price_band", "the price is outside the exchange's band";
    MaxOrderQty = 10, "max_order_qty", "the order's quantity is over the limit";
    MaxOrderValue = 11, "max_order_value", "the order's value is over the limit";
    MaxOpenValue = 12, "max_open_value", "the value of open orders would be over the limit";
    MaxPosition = 13, "max_position", "the position would be over the limit if every open order on that side filled";
    Throttle = 14, "throttle", "the session's throttle has no room";
    Capacity = 15, "capacity", "a table or buffer of the engine is full";
    Unsupported = 16, "unsupported", "the session cannot send this kind of request";
    MaxOpenOrders = 17, "max_open_orders", "the number of open orders would be over the limit";
    MaxTurnover = 18, "max_turnover", "the day's traded and open value would be over the limit";
    MaxLoss = 19, "max_loss", "the day's realised loss is over the limit";
    MaxMessages = 20, "max_messages", "the message rate would be over the limit";
    MaxOrderToTrade = 21, "max_order_to_trade", "the order-to-trade ratio would be over the limit";
    MaxRejects = 22, "max_rejects", "the exchange rejected too many requests in a short time";
    MaxIdenticalOrders = 23, "max_identical_orders", "too many identical orders came in a short time";
    MaxExecutions = 24, "max_executions", "too many executions came in a short time";
    MaxUnfilledIocs = 25, "max_unfilled_iocs", "too many IOC orders ended unfilled in a short time";
    ReduceOnly = 26, "reduce_only", "only orders that reduce a position are allowed";
    Restricted = 27, "restricted", "the instrument is on the restricted list";
    SelfCross = 28, "self_cross", "the order could trade with another of the same client";
    Collar = 29, "collar", "the price is too far from the reference price";
    NoPrice = 30, "no_price", "the instrument has no reference price to judge the order by";
    MarketOrder = 31, "market_order", "market orders need allow_market_orders";
    PartitionDown = 32, "partition_down", "the exchange's partition for this instrument is unavailable";
    Suspended = 33, "suspended", "the exchange has suspended this trading";
    RiskReduction = 34, "risk_reduction", "the exchange's risk-reduction mode does not allow this order";
    Backlog = 35, "backlog", "the strategy is not reading its events";
    Journal = 36, "journal", "the journal cannot be written";
    UnknownSession = 37, "unknown_session", "the session is not one of this engine's";
    MaxShortLots = 38, "max_short_lots", "the group's short option lots would be over the limit";
    MaxNotional = 39, "max_notional", "the group's underlying notional would be over the limit";
    MaxNetDelta = 40, "max_net_delta", "the group's net delta would be over the limit";
    MaxGrossDelta = 41, "max_gross_delta", "the group's gross delta would be over the limit";
    MaxMarkedLoss = 42, "max_marked_loss", "the marked-to-market loss is over the limit";
    ProtectLots = 43, "protect_lots", "too many lots of the group's quotes were filled in a short time";
    ProtectDelta = 44, "protect_delta", "too much delta of the group's quotes was filled in a short time";
    ProtectFills = 45, "protect_fills", "the group's quotes had more fills in a short time than the engine can count";
    RecordInDoubt = 46, "record_in_doubt", "the journals may not hold the whole of the day";
    StalePrice = 47, "stale_price", "the instrument's feed is stale, or its reference price is older than reference_max_age_ms";
    MarketPhase = 48, "market_phase", "the instrument's market does not take this order in its present phase";
}

impl Reason {
    fn figure(self, raw: i64) -> Figure {
        match self {
            Self::Qty | Self::MaxOrderQty | Self::MaxPosition | Self::ReduceOnly => Figure::Qty(Qty::new(raw)),
            Self::Tick | Self::PriceBand | Self::Collar | Self::SelfCross => Figure::Price(Price::from_raw(raw)),
            Self::MaxOrderValue
            | Self::MaxOpenValue
            | Self::MaxTurnover
            | Self::MaxLoss
            | Self::MaxNotional
            | Self::MaxMarkedLoss => Figure::Amount(Amount::from_paise(raw)),
            Self::MaxNetDelta | Self::MaxGrossDelta | Self::ProtectDelta => Figure::Delta(Delta::from_raw(raw)),
            _ => Figure::Count(raw),
        }
    }
}

impl fmt::Display for Reason {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

impl Serialize for Reason {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(self.as_str())
    }
}

/// Whose limit it was. The numbers are stored in the journal and never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
#[repr(u8)]
pub enum Scope {
    /// Every order of the engine: the `[risk]` table.
    Firm = 1,
    /// The orders of one strategy: `[risk.strategy.NAME]`.
    Strategy = 2,
    /// The orders for one client: `[risk.client.CODE]`.
    Client = 3,
    /// The orders in one instrument: `[risk.instrument.ID]`.
    Instrument = 4,
    /// The futures and options of one underlying: `[risk.underlying.NAME]`.
    Underlying = 5,
    /// Those of them that expire on one day: `[risk.underlying.NAME.expiry.DATE]` or `[risk.underlying.NAME.each_expiry]`.
    Expiry = 6,
}

impl Scope {
    /// The name used in events, such as `firm`.
    pub const fn as_str(self) -> &'static str {
        match self {
            Self::Firm => "firm",
            Self::Strategy => "strategy",
            Self::Client => "client",
            Self::Instrument => "instrument",
            Self::Underlying => "underlying",
            Self::Expiry => "expiry",
        }
    }

    fn from_u8(number: u8) -> Option<Self> {
        [Self::Firm, Self::Strategy, Self::Client, Self::Instrument, Self::Underlying, Self::Expiry]
            .into_iter()
            .find(|scope| *scope as u8 == number)
    }
}

impl fmt::Display for Scope {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(self.as_str())
    }
}

/// A limit, or what was measured against it, in the limit's own unit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Figure {
    /// Units of an instrument.
    Qty(Qty),
    /// Rupees a unit.
    Price(Price),
    /// Rupees.
    Amount(Amount),
    /// A number of orders, messages, events or lots, or a ratio.
    Count(i64),
    /// Units of an underlying.
    Delta(Delta),
}

impl fmt::Display for Figure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Qty(qty) => qty.fmt(f),
            Self::Price(price) => price.fmt(f),
            Self::Amount(amount) => amount.fmt(f),
            Self::Count(count) => count.fmt(f),
            Self::Delta(delta) => delta.fmt(f),
        }
    }
}

/// What a refusal's two numbers mean. Stored in the journal.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(u8)]
enum Detail {
    None = 0,
    /// `would_be` lies beyond `limit`.
    Over = 1,
    /// `would_be` is not a multiple of `limit`.
    OffStep = 2,
    /// `limit` is the number of a [`Rule`].
    Rule = 3,
    /// `limit` is the number of an [`Untradable`].
    Untradable = 4,
}

/// A command that was stopped before anything was sent: which limit, its value, and what the order would have made it.
///
/// `Display` gives a sentence, such as
/// "the firm's max_open_value is 600000.00; this order would make it 607648.50".
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Refusal {
    reason: Reason,
    scope: Option<Scope>,
    detail: Detail,
    limit: i64,
    would_be: i64,
}

const _: () = assert!(size_of::<Refusal>() <= 24);

impl Refusal {
    /// Why the command was refused.
    pub const fn reason(&self) -> Reason {
        self.reason
    }

    /// Whose limit it was, unless the rule is the exchange's or the engine's own.
    pub const fn scope(&self) -> Option<Scope> {
        self.scope
    }

    /// The limit, tick or lot that the order did not keep to.
    pub fn limit(&self) -> Option<Figure> {
        self.figure(self.limit)
    }

    /// What the order would have made the limited figure.
    pub fn would_be(&self) -> Option<Figure> {
        self.figure(self.would_be)
    }

    /// For [`Reason::Unsupported`], the exchange's rule that the request breaks.
    pub fn rule(&self) -> Option<&'static str> {
        let number = u8::try_from(self.limit).ok().filter(|_| self.detail == Detail::Rule)?;
        Rule::from_u8(number).map(|rule| rule.text())
    }

    /// For [`Reason::NotTradable`], the cause.
    pub fn why_not_tradable(&self) -> Option<Untradable> {
        Untradable::from_number(u8::try_from(self.limit).ok().filter(|_| self.detail == Detail::Untradable)?)
    }

    fn figure(&self, raw: i64) -> Option<Figure> {
        matches!(self.detail, Detail::Over | Detail::OffStep).then(|| self.reason.figure(raw))
    }

    /// A limit was passed. The numbers are in the reason's unit: units, raw price or delta, paise or a count.
    pub(crate) const fn over(reason: Reason, scope: Option<Scope>, limit: i64, would_be: i64) -> Self {
        Self { reason, scope, detail: Detail::Over, limit, would_be }
    }

    /// A price is off the tick, or a quantity off the lot.
    pub(crate) const fn off_step(reason: Reason, step: i64, given: i64) -> Self {
        Self { reason, scope: None, detail: Detail::OffStep, limit: step, would_be: given }
    }

    /// A scope's control that has no figures.
    pub(crate) const fn within(reason: Reason, scope: Scope) -> Self {
        Self { reason, scope: Some(scope), detail: Detail::None, limit: 0, would_be: 0 }
    }

    pub(crate) const fn forbidden(rule: Rule) -> Self {
        Self { reason: Reason::Unsupported, scope: None, detail: Detail::Rule, limit: rule as i64, would_be: 0 }
    }

    pub(crate) const fn not_tradable(cause: Untradable) -> Self {
        Self { reason: Reason::NotTradable, scope: None, detail: Detail::Untradable, limit: cause as i64, would_be: 0 }
    }

    /// The form kept in rings and in the journal. The first byte is the reason's number, which is never 0.
    pub(crate) fn to_parts(self) -> ([u8; 3], i64, i64) {
        ([self.reason as u8, self.scope.map_or(0, |scope| scope as u8), self.detail as u8], self.limit, self.would_be)
    }

    /// Undoes [`Self::to_parts`]. `None` if a byte has no meaning.
    pub(crate) fn from_parts([reason, scope, detail]: [u8; 3], limit: i64, would_be: i64) -> Option<Self> {
        let details = [Detail::None, Detail::Over, Detail::OffStep, Detail::Rule, Detail::Untradable];
        Some(Self {
            reason: Reason::from_u8(reason)?,
            scope: if scope == 0 { None } else { Some(Scope::from_u8(scope)?) },
            detail: details.into_iter().find(|known| *known as u8 == detail)?,
            limit,
            would_be,
        })
    }
}

impl From<Rule> for Refusal {
    #[inline]
    fn from(rule: Rule) -> Self {
        Self::forbidden(rule)
    }
}

impl From<Reason> for Refusal {
    fn from(reason: Reason) -> Self {
        Self { reason, scope: None, detail: Detail::None, limit: 0, would_be: 0 }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let reason = self.reason;
        let (Some(limit), Some(would_be)) = (self.limit(), self.would_be()) else {
            f.write_str(self.rule().unwrap_or(reason.sentence()))?;
            self.why_not_tradable().map_or(Ok(()), |cause| write!(f, ": {cause}"))?;
            return self.scope.map_or(Ok(()), |scope| write!(f, " for the {scope}"));
        };
        let owner = self.scope.map_or("engine", Scope::as_str);
        match reason {
            Reason::Qty if self.detail == Detail::OffStep => {
                write!(f, "the lot is {limit}; a quantity of {would_be} is not a multiple of it")
            }
            Reason::Qty => write!(f, "the exchange's maximum quantity is {limit}; this order is for {would_be}"),
            Reason::Tick => write!(f, "the tick is {limit}; a price of {would_be} is not a multiple of it"),
            Reason::PriceBand => write!(f, "the exchange's price band ends at {limit}; this order is at {would_be}"),
            Reason::Collar => write!(f, "the {owner}'s collar ends at {limit}; this order is at {would_be}"),
            Reason::SelfCross => write!(f, "the client has an opposite order at {limit}; this order is at {would_be}"),
            Reason::MaxOrderQty | Reason::MaxOrderValue => {
                write!(f, "the {owner}'s {reason} is {limit}; this order is for {would_be}")
            }
            Reason::ReduceOnly => {
                write!(f, "the {owner} may only reduce its position; this order could leave {would_be} on its side")
            }
            Reason::MaxLoss
            | Reason::MaxRejects
            | Reason::MaxExecutions
            | Reason::MaxUnfilledIocs
            | Reason::MaxMarkedLoss
            | Reason::ProtectLots
            | Reason::ProtectDelta
            | Reason::ProtectFills => {
                write!(f, "the {owner}'s {reason} is {limit}; it has reached {would_be}")
            }
            _ => write!(f, "the {owner}'s {reason} is {limit}; this order would make it {would_be}"),
        }
    }
}

impl std::error::Error for Refusal {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_journals_numbers_keep_their_meaning() {
        let names: Vec<_> = (0..=u8::MAX).filter_map(Reason::from_u8).take(45).map(Reason::as_str).collect();
        let stored = "not_ready halted duplicate_id unknown_order unknown_instrument not_tradable qty tick price_band \
            max_order_qty max_order_value max_open_value max_position throttle capacity unsupported max_open_orders \
            max_turnover max_loss max_messages max_order_to_trade max_rejects max_identical_orders max_executions \
            max_unfilled_iocs reduce_only restricted self_cross collar no_price market_order partition_down suspended \
            risk_reduction backlog journal unknown_session max_short_lots max_notional max_net_delta max_gross_delta \
            max_marked_loss protect_lots protect_delta protect_fills";
        assert_eq!(names.join(" "), stored);
        assert_eq!(Refusal::over(Reason::UnknownSession, Some(Scope::Client), 5, 6).to_parts(), ([37, 3, 1], 5, 6));
    }

    #[test]
    fn a_refusal_reads_as_a_sentence_and_survives_storage() {
        let firm = Some(Scope::Firm);
        for (refusal, sentence) in [
            (
                Refusal::over(Reason::MaxOpenValue, firm, 60_000_000, 60_764_850),
                "the firm's max_open_value is 600000.00; this order would make it 607648.50",
            ),
            (Refusal::over(Reason::MaxRejects, firm, 5, 6), "the firm's max_rejects is 5; it has reached 6"),
            (Refusal::over(Reason::Qty, None, 10, 15), "the exchange's maximum quantity is 10; this order is for 15"),
            (Refusal::off_step(Reason::Qty, 10, 15), "the lot is 10; a quantity of 15 is not a multiple of it"),
            (
                Refusal::off_step(Reason::Tick, 5_000_000, 101_000_000),
                "the tick is 0.05; a price of 1.01 is not a multiple of it",
            ),
            (
                Refusal::within(Reason::Restricted, Scope::Client),
                "the instrument is on the restricted list for the client",
            ),
            (Reason::Halted.into(), "trading is halted"),
            (Refusal::not_tradable(Untradable::Expired), "the instrument cannot be traded today: it has expired"),
            (Refusal::forbidden(Rule::PersistentOnHf), Rule::PersistentOnHf.text()),
        ] {
            assert_eq!(refusal.to_string(), sentence);
            let (bytes, limit, would_be) = refusal.to_parts();
            assert_eq!(Refusal::from_parts(bytes, limit, would_be), Some(refusal));
        }
    }

    #[test]
    fn bytes_without_a_meaning_are_not_a_refusal() {
        for bytes in [[0, 0, 0], [255, 0, 0], [1, 7, 0], [1, 0, 5]] {
            assert_eq!(Refusal::from_parts(bytes, 0, 0), None);
        }
    }

    #[test]
    fn money_is_a_string_in_json_and_a_quantity_is_a_number() {
        let json = |reason| {
            let refusal = Refusal::over(reason, Some(Scope::Strategy), 150, 151);
            serde_json::to_string(&(refusal.reason(), refusal.scope(), refusal.limit(), refusal.rule())).unwrap()
        };
        assert_eq!(json(Reason::MaxTurnover), r#"["max_turnover","strategy","1.50",null]"#);
        assert_eq!(json(Reason::MaxPosition), r#"["max_position","strategy",150,null]"#);
    }
}
