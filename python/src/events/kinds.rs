//! Each kind of event: its class, its name in JSON, and its properties.

use boltline::EventKind as K;
use pyo3::prelude::*;

use super::Event;
use crate::results::{Object, ToPython, repr};

macro_rules! value {
    ($field:ident) => {
        $field
    };
    ($field:ident $value:expr) => {
        $value
    };
}

macro_rules! kinds {
    ($($class:ident $name:literal $pattern:pat => { $($field:ident $(: $value:expr)?),* })*) => {
        pub const KINDS: &[&str] = &[$($name),*];

        pub fn kind_name(kind: &K) -> &'static str {
            match kind {
                $(K::$class { .. } => $name,)*
                _ => "other",
            }
        }

        /// The property of this name, or `None` if the kind has none.
        pub fn field<'py>(py: Python<'py>, kind: &K, name: &str) -> Object<'py> {
            match kind {
                $($pattern => {
                    $(if name == stringify!($field) {
                        return value!($field $($value)?).to_python(py);
                    })*
                })*
                _ => {}
            }
            Ok(py.None().into_bound(py))
        }

        impl ToPython for boltline::Event {
            fn to_python<'py>(&self, py: Python<'py>) -> Object<'py> {
                let event = PyClassInitializer::from(Event(self.clone()));
                match self.kind() {
                    $(K::$class { .. } => Bound::new(py, event.add_subclass($class)).map(Bound::into_any),)*
                    _ => Bound::new(py, event).map(Bound::into_any),
                }
            }
        }

        pub fn add_classes(module: &Bound<'_, PyModule>) -> PyResult<()> {
            $(module.add_class::<$class>()?;)*
            Ok(())
        }

        $(
            #[pyclass(frozen, extends = Event, module = "boltline.events")]
            struct $class;

            #[pymethods]
            impl $class {
                $(
                    #[getter]
                    fn $field<'py>(slf: &Bound<'py, Self>) -> Object<'py> {
                        field(slf.py(), slf.as_super().get().0.kind(), stringify!($field))
                    }
                )*

                fn __repr__(slf: &Bound<'_, Self>) -> PyResult<String> {
                    repr(slf, &[$(stringify!($field),)* "session"])
                }
            }
        )*
    };
}

kinds! {
    Ready "ready" K::Ready { .. } => {}
    Down "down" K::Down { reason, text, retrying, .. } => { reason, text, retrying }
    Refused "refused" K::Refused { id, cmd, client, refusal, .. } => {
        id, cmd, client, reason: refusal.reason(), scope: refusal.scope(), limit: refusal.limit(),
        would_be: refusal.would_be(), text: refusal.to_string()
    }
    Received "received" K::Received { id, .. } => { id }
    Accepted "accepted" K::Accepted { id, order_id, provisional, .. } => { id, order_id, provisional }
    Confirmed "confirmed" K::Confirmed { id, .. } => { id }
    Replaced "replaced" K::Replaced { id, qty, price, .. } => { id, qty, price }
    Triggered "triggered" K::Triggered { id, .. } => { id }
    Fill "fill" K::Fill { id, instrument, side, qty, price, leaves, client, execution, .. } => {
        id, instrument, side, qty, price, leaves, client, exec_id: execution.exec_id, match_id: execution.match_id,
        exchange_time_ns: execution.exchange_time_ns
    }
    LegFill "leg_fill" K::LegFill { id, instrument, side, qty, price, client, execution, .. } => {
        id, instrument, side, qty, price, client, exec_id: execution.exec_id, match_id: execution.match_id,
        exchange_time_ns: execution.exchange_time_ns
    }
    CancelPending "cancel_pending" K::CancelPending { id, .. } => { id }
    Cancelled "cancelled" K::Cancelled { id, reason, code, .. } => { id, reason, code }
    Correction "correction" K::Correction { id, instrument, side, qty, price, cause, client, .. } => {
        id, instrument, side, qty, price, cause, client
    }
    Rejected "rejected" K::Rejected { id, cmd, code, text, .. } => { id, cmd, code, text }
    Unknown "unknown" K::Unknown { id, .. } => { id }
    TradeConfirmed "trade_confirmed" K::TradeConfirmed { id, instrument, side, qty, price, trade_id, .. } => {
        id, instrument, side, qty, price, trade_id
    }
    ForeignFill "foreign_fill" K::ForeignFill { instrument, side, qty, price, .. } => { instrument, side, qty, price }
    QuoteAccepted "quote_accepted" K::QuoteAccepted { id, .. } => { id }
    QuoteRejected "quote_rejected" K::QuoteRejected { id, instrument, code, .. } => { id, instrument, code }
    QuoteFill "quote_fill" K::QuoteFill { id, instrument, side, qty, price, leaves, client, execution, tag, .. } => {
        id, instrument, side, qty, price, leaves, client, exec_id: execution.exec_id, match_id: execution.match_id,
        exchange_time_ns: execution.exchange_time_ns, tag
    }
    QuoteCancelled "quote_cancelled" K::QuoteCancelled { id, instrument, side, reason, code, .. } => {
        id, instrument, side, reason, code
    }
    QuoteRefused "quote_refused" K::QuoteRefused { instrument, refusal, .. } => {
        instrument, reason: refusal.reason(), scope: refusal.scope(), limit: refusal.limit(),
        would_be: refusal.would_be(), text: refusal.to_string()
    }
    FillProtection "fill_protection" K::FillProtection { instrument, cause, .. } => {
        instrument, reason: cause.reason(), scope: cause.scope(), limit: cause.limit(), would_be: cause.would_be(),
        text: cause.to_string()
    }
    Armed "armed" K::Armed { id, .. } => { id }
    Fired "fired" K::Fired { id, qty, .. } => { id, qty }
    Disarmed "disarmed" K::Disarmed { id, reason, .. } => { id, reason }
    Book "book" K::Book { instrument, .. } => { instrument }
    MarketTrade "market_trade" K::MarketTrade { instrument, aggressor, qty, price, exchange_time_ns, .. } => {
        instrument, aggressor, qty, price, exchange_time_ns
    }
    Done "done" K::Done { id, cmd, .. } => { id, cmd }
    Mode "mode" K::Mode { mode, cause, .. } => { mode, cause }
    Warning "warning" K::Warning { id, client, refusal, .. } => {
        id, client, reason: refusal.reason(), scope: refusal.scope(), limit: refusal.limit(),
        would_be: refusal.would_be(), text: refusal.to_string()
    }
    Alarm "alarm" K::Alarm { alarm, id, instrument, number, .. } => { alarm, id, instrument, number }
    Partition "partition" K::Partition { partition, open, .. } => { partition, open }
    Throttle "throttle" K::Throttle { limit, window_ms, .. } => { limit, window_ms }
    PasswordExpiry "password_expiry" K::PasswordExpiry { trader_id, days_left, expired, .. } => {
        trader_id, days_left, expired
    }
    PasswordChanged "password_changed" K::PasswordChanged { trader_id, .. } => { trader_id }
    ForcedLogout "forced_logout" K::ForcedLogout { text, .. } => { text }
    Trade "trade" K::Trade(it) => {
        instrument: it.instrument(), product: it.product(), side: it.side(), side_code: it.side_code(), qty: it.qty(),
        price: it.price(), trade_id: it.trade_id(), orig_trade_id: it.orig_trade_id(),
        side_trade_id: it.side_trade_id(), match_id: it.match_id(), order_id: it.order_id(),
        complex_instrument: it.complex_instrument(), session_id: it.session_id(), trader_id: it.trader_id(),
        client_code: it.client_code(), custodian: it.custodian(), algo_id: it.algo_id(), aggressor: it.aggressor(),
        debt_yield: it.debt_yield(), dirty_price: it.dirty_price(), transact_time_ns: it.transact_time_ns()
    }
    TradeEnhancement "trade_enhancement" K::TradeEnhancement(it) => {
        instrument: it.instrument(), side: it.side(), side_code: it.side_code(), qty: it.qty(), price: it.price(),
        trade_id: it.trade_id(), side_trade_id: it.side_trade_id(), order_id: it.order_id(),
        session_id: it.session_id(), accepted: it.accepted(), client_code: it.client_code(), custodian: it.custodian()
    }
    Listener "listener" K::Listener(it) => {
        template: it.template(), partition: it.partition(), product: it.product(), instrument: it.instrument(),
        session_id: it.session_id(), trader_id: it.trader_id(), order_id: it.order_id(), side: it.side(),
        side_code: it.side_code(), qty: it.qty(), price: it.price(), filled: it.filled(), leaves: it.leaves(),
        ord_status: it.ord_status(), exec_type: it.exec_type(), exec_restatement_reason: it.exec_restatement_reason(),
        client_code: it.client_code(), target_session_id: it.target_session_id(),
        mass_action_reason: it.mass_action_reason(), exec_inst: it.exec_inst(), trad_ses_event: it.trad_ses_event()
    }
    News "news" K::News(it) => { headline: it.headline(), text: it.text(), orig_time_ns: it.orig_time_ns() }
    ServiceAvailability "service_availability" K::ServiceAvailability(it) => {
        partition: it.partition(), matching: it.matching(), trades: it.trades(), retransmission: it.retransmission()
    }
    RiskNotification "risk_notification" K::RiskNotification(it) => {
        risk_mode_status: it.risk_mode_status(), scope_identifier: it.scope_identifier(), member: it.member(),
        list_update_action: it.list_update_action(), risk_limit_action: it.risk_limit_action(),
        segment_indicator: it.segment_indicator(), product: it.product(), client_code: it.client_code()
    }
    CollateralAlert "collateral_alert" K::CollateralAlert(it) => {
        percent_used: it.percent_used(), used_bps: it.used_bps(), total: it.total(), used: it.used(),
        unused: it.unused(), rrm_state: it.rrm_state(), member_type: it.member_type(), direction: it.direction(),
        segment_indicator: it.segment_indicator(), product: it.product(), client_code: it.client_code(), text: it.text()
    }
    TradingSession "trading_session" K::TradingSession(it) => {
        trad_ses_event: it.trad_ses_event(), partition: it.partition(), product: it.product(),
        trade_date: it.trade_date()
    }
    MassCancellation "mass_cancellation" K::MassCancellation(it) => {
        product: it.product(), instrument: it.instrument(), mass_action_reason: it.mass_action_reason(),
        exec_inst: it.exec_inst()
    }
    GapFill "gap_fill" K::GapFill(it) => { appl_id: it.appl_id(), status: it.status(), text: it.text() }
    SessionList "session_list" K::SessionList { id, sessions, .. } => {
        id, sessions: &sessions.iter().collect::<Vec<_>>()[..]
    }
    DebtQuote "debt_quote" K::DebtQuote { id, quote, .. } => {
        id, instrument: quote.instrument(), qty: quote.qty(), price: quote.price(), debt_yield: quote.debt_yield(),
        dirty_price: quote.dirty_price(), accrued_interest: quote.accrued_interest(),
        gross_amount: quote.gross_amount(), settlement_date: quote.settlement_date()
    }
}
