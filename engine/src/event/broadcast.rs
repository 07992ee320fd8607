//! The exchange's broadcasts and answers, as typed views of the message that carried them.
//!
//! An accessor gives `None` where the exchange sent no value. Enumerated fields are the manual's numbers or letters, so
//! one that this release does not know still arrives. A `side` counts a recall as a buy and an early return as a sell, and
//! `side_code` tells them apart.

use std::fmt;

use boltline_market::{Amount, Price, Qty, Side};
use boltline_wire::msg::{SessionListInquireResponse, SessionsGrp};
use boltline_wire::{codes, read};
use serde::ser::SerializeMap;
use serde::{Serialize, Serializer};

use super::payload::{Payload, Text};
use crate::command::side_of;

/// A type that a field of a message can be read as.
trait Value: Sized {
    fn read(payload: &Payload, field: &str) -> Option<Self>;
    fn json(self) -> impl Serialize;
}

macro_rules! values {
    ($($type:ty: |$payload:ident, $field:ident| $read:expr, $json:expr;)*) => {$(
        impl Value for $type {
            fn read($payload: &Payload, $field: &str) -> Option<Self> {
                $read
            }

            fn json(self) -> impl Serialize {
                $json(self)
            }
        }
    )*};
}

use std::convert::identity;
values! {
    u8: |payload, field| payload.number(field), identity;
    i8: |payload, field| payload.number(field), identity;
    u16: |payload, field| payload.number(field), identity;
    u32: |payload, field| payload.number(field), identity;
    i32: |payload, field| payload.number(field), identity;
    u64: |payload, field| payload.number(field), |number: u64| number.to_string();
    bool: |payload, field| payload.number::<u8>(field).map(|code| matches!(code, 1 | b'Y')), identity;
    Side: |payload, field| payload.number(field).map(side_of), identity;
    char: |payload, field| payload.number::<u8>(field).filter(|&code| code != 0).map(char::from), identity;
    Qty: |payload, field| payload.number(field).map(Qty::new), identity;
    Price: |payload, field| payload.number(field).map(Price::from_raw), identity;
    Amount: |payload, field| payload.number(field).map(Amount::from_paise), identity;
    Text: |payload, field| payload.text(field), identity;
}

macro_rules! views {
    ($($(#[$doc:meta])* $name:ident [$($template:literal),*] { $($accessor:ident: $type:ty = $field:literal $(/ $by:literal)?,)* })*) => {
        $(
            $(#[$doc])*
            #[derive(Clone)]
            pub struct $name(pub(super) Payload);

            impl $name {
                pub(super) const TEMPLATES: &[u16] = &[$($template),*];
                $(
                    #[doc = concat!("The manual's `", $field, "`", $(", divided by ", $by, " and rounded down",)? ".")]
                    pub fn $accessor(&self) -> Option<$type> {
                        Value::read(&self.0, $field)$(.map(|value: $type| value / $by))?
                    }
                )*
            }

            impl fmt::Debug for $name {
                fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
                    f.debug_struct(stringify!($name))$(.field(stringify!($accessor), &self.$accessor()))*.finish()
                }
            }

            impl Serialize for $name {
                fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                    let mut map = serializer.serialize_map(None)?;
                    $(map.serialize_entry(stringify!($accessor), &self.$accessor().map(Value::json))?;)*
                    map.end()
                }
            }
        )*

        #[cfg(test)]
        const FIELDS: &[(&[u16], &[&str])] = &[$(($name::TEMPLATES, &[$($field),*])),*];
    };
}

views! {
    /// A trade notification (manual 4.7). A cancelled trade has an `orig_trade_id`.
    Trade [10500] {
        instrument: u64 = "SecurityID",
        product: i32 = "MarketSegmentID",
        side: Side = "Side",
        side_code: u8 = "Side",
        qty: Qty = "LastQty",
        price: Price = "LastPx",
        trade_id: u32 = "TradeID",
        orig_trade_id: u32 = "OrigTradeID",
        side_trade_id: u32 = "SideTradeID",
        match_id: u32 = "TrdMatchID",
        order_id: u64 = "OrderID",
        complex_instrument: u64 = "RelatedSecurityID",
        session_id: u32 = "RootPartyIDSessionID",
        trader_id: u32 = "RootPartyIDExecutingTrader",
        client_code: Text = "ClientCode",
        custodian: Text = "CPCode",
        algo_id: Text = "AlgoID",
        aggressor: bool = "AggressorIndicator",
        debt_yield: Price = "Yield",
        dirty_price: Price = "UnderlyingDirtyPrice",
        transact_time_ns: u64 = "TransactTime",
    }

    /// A custodian's answer to a trade (manual 4.8).
    TradeEnhancement [10989] {
        instrument: u64 = "SecurityID",
        side: Side = "Side",
        side_code: u8 = "Side",
        qty: Qty = "ClearingTradeQty",
        price: Price = "ClearingTradePrice",
        trade_id: u32 = "TradeID",
        side_trade_id: u32 = "SideTradeID",
        order_id: u64 = "OrderID",
        session_id: u32 = "RootPartyIDSessionID",
        accepted: bool = "AutoAcceptIndicator",
        client_code: Text = "ClientCode",
        custodian: Text = "CPCode",
    }

    /// A copy of an event of a standard order, or of one that cancels such orders (manual 4.9).
    Listener [10117, 10112, 10104, 10994, 10122, 10307, 10308] {
        template: u16 = "TemplateID",
        partition: u16 = "PartitionID",
        product: i32 = "MarketSegmentID",
        instrument: u64 = "SecurityID",
        session_id: u32 = "PartyIDSessionID",
        trader_id: u32 = "PartyIDExecutingTrader",
        order_id: u64 = "OrderID",
        side: Side = "Side",
        side_code: u8 = "Side",
        qty: Qty = "OrderQty",
        price: Price = "Price",
        filled: Qty = "CumQty",
        leaves: Qty = "LeavesQty",
        ord_status: char = "OrdStatus",
        exec_type: char = "ExecType",
        exec_restatement_reason: u16 = "ExecRestatementReason",
        client_code: Text = "ClientCode",
        target_session_id: u32 = "TargetPartyIDSessionID",
        mass_action_reason: u8 = "MassActionReason",
        exec_inst: u8 = "ExecInst",
        trad_ses_event: u8 = "TradSesEvent",
    }

    /// News from market supervision (manual 4.10).
    News [10031] {
        headline: Text = "Headline",
        text: Text = "VarText",
        orig_time_ns: u64 = "OrigTime",
    }

    /// Which of a partition's services are up (manual 4.12).
    ServiceAvailability [10030] {
        partition: u16 = "PartitionID",
        matching: bool = "MatchingEngineStatus",
        trades: bool = "TradeManagerStatus",
        retransmission: bool = "ApplSeqStatus",
    }

    /// Entering (`risk_mode_status` 1) or leaving (2) risk-reduction mode or a suspension (manual 4.11).
    RiskNotification [10033] {
        risk_mode_status: u8 = "RiskModeStatus",
        scope_identifier: u8 = "ScopeIdentifier",
        member: Text = "BusinessUnitSymbol",
        list_update_action: char = "ListUpdateAction",
        risk_limit_action: u8 = "RiskLimitAction",
        segment_indicator: u8 = "SegmentIndicator",
        product: i32 = "MarketSegmentID",
        client_code: Text = "ClientCode",
    }

    /// How much collateral or position limit is in use (manual 7.5.1). Only an administrator is told the amounts.
    CollateralAlert [10048, 10049] {
        percent_used: i32 = "PercentageUtilized" / 100,
        used_bps: i32 = "PercentageUtilized",
        total: Amount = "TotalCollateral",
        used: Amount = "UtilizedCollateral",
        unused: Amount = "UnutilizedCollateral",
        rrm_state: u8 = "RRMState",
        member_type: u8 = "MemberType",
        direction: i8 = "IncrementDecrementStatus",
        segment_indicator: u8 = "SegmentIndicator",
        product: i32 = "MarketSegmentID",
        client_code: Text = "ClientCode",
        text: Text = "VarText",
    }

    /// Start of service (`trad_ses_event` 101), market reset (102), end of restatement (103) or end of day (104), as in
    /// manual 4.15.
    TradingSessionEvent [10307, 10501] {
        trad_ses_event: u8 = "TradSesEvent",
        partition: u16 = "PartitionID",
        product: i32 = "MarketSegmentID",
        trade_date: u32 = "TradeDate",
    }

    /// A change of state that cancels quotes, and the orders that `exec_inst` names (manual 4.14).
    MassCancellationEvent [10308] {
        product: i32 = "MarketSegmentID",
        instrument: u64 = "SecurityID",
        mass_action_reason: u8 = "MassActionReason",
        exec_inst: u8 = "ExecInst",
    }

    /// Stands in for a message of stream `appl_id` that the gateway could not send (manual 7.5.11).
    GapFill [10032] {
        appl_id: u8 = "RefApplID",
        status: u32 = "ApplIDStatus",
        text: Text = "VarText",
    }

    /// The prices and amounts of a debt instrument (manual 7.8.2).
    DebtQuote [10391] {
        instrument: u64 = "SecurityID",
        qty: Qty = "OrderQty",
        price: Price = "UnderlyingPx",
        debt_yield: Price = "Yield",
        dirty_price: Price = "UnderlyingDirtyPrice",
        accrued_interest: Price = "AccruedInterestAmt",
        gross_amount: Amount = "GrossTradeAmt",
        settlement_date: u32 = "SettlType",
    }
}

/// The business unit's sessions (manual 7.7.2).
#[derive(Clone)]
pub struct SessionList(pub(super) Payload);

/// One entry of a [`SessionList`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct ListedSession {
    /// Its id at the exchange.
    pub session_id: u32,
    /// Whether it is a low-frequency session.
    pub lf: bool,
    /// The manual's `SessionSubMode`.
    pub sub_mode: Option<u8>,
}

impl SessionList {
    /// The sessions, in the exchange's order.
    pub fn iter(&self) -> impl Iterator<Item = ListedSession> {
        let list = read::<SessionListInquireResponse>(self.0.bytes()).map(|list| list.group::<SessionsGrp>());
        list.unwrap_or_default().iter().map(|entry| ListedSession {
            session_id: entry.party_id_session_id.raw(),
            lf: entry.session_mode.raw() == codes::session_mode::LF,
            sub_mode: entry.session_sub_mode.get(),
        })
    }
}

impl fmt::Debug for SessionList {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_list().entries(self.iter()).finish()
    }
}

impl Serialize for SessionList {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

#[cfg(test)]
mod tests {
    use boltline_wire::{Interface, layout};

    #[test]
    fn every_accessor_names_a_field_of_one_of_its_templates() {
        for (templates, fields) in super::FIELDS {
            for name in *fields {
                let has = |id: &u16| {
                    let layout = layout(Interface::default(), *id).unwrap();
                    layout.fields.iter().any(|field| field.name == *name)
                        || *name == "VarText" && layout.var_text.is_some()
                };
                assert!(templates.iter().any(has), "{name} is in none of {templates:?}");
            }
        }
    }
}
