//! The names of the codes that events carry.

use std::ffi::{CStr, c_char};

use crate::{
    BoltlineAlarm, BoltlineCancelReason, BoltlineCmd, BoltlineCorrectionCause, BoltlineDisarmReason,
    BoltlineDownReason, BoltlineEventKind, BoltlineMode, BoltlinePhase, BoltlineReason, BoltlineScope,
};

/// `words` are those of the codes from `first` on. A test compares each with its constant.
fn word(code: u8, first: u8, words: &[&'static CStr]) -> *const c_char {
    code.checked_sub(first).and_then(|index| words.get(usize::from(index))).unwrap_or(&c"unknown").as_ptr()
}

/// A kind's name in JSON, such as "quote_fill". Like the names below, it lasts for ever, and is "unknown" for a number
/// that this release lacks.
#[unsafe(no_mangle)]
pub extern "C" fn boltline_event_kind_name(kind: BoltlineEventKind) -> *const c_char {
    #[rustfmt::skip]
    let words = &[
        c"ready", c"down", c"refused", c"received", c"accepted", c"confirmed", c"replaced", c"triggered", c"fill",
        c"leg_fill", c"cancel_pending", c"cancelled", c"correction", c"rejected", c"unknown", c"trade_confirmed",
        c"foreign_fill", c"quote_accepted", c"quote_rejected", c"quote_fill", c"quote_cancelled", c"quote_refused",
        c"fill_protection", c"done", c"mode", c"warning", c"alarm", c"partition", c"throttle", c"password_expiry",
        c"password_changed", c"forced_logout", c"trade", c"trade_enhancement", c"listener", c"news",
        c"service_availability", c"risk_notification", c"collateral_alert", c"trading_session", c"mass_cancellation",
        c"gap_fill", c"session_list", c"debt_quote", c"armed", c"fired", c"disarmed", c"book", c"market_trade",
    ];
    word(kind.0, 1, words)
}

/// Why a request was refused, such as "max_position".
#[unsafe(no_mangle)]
pub extern "C" fn boltline_reason_name(reason: BoltlineReason) -> *const c_char {
    #[rustfmt::skip]
    let words = &[
        c"not_ready", c"halted", c"duplicate_id", c"unknown_order", c"unknown_instrument", c"not_tradable", c"qty",
        c"tick", c"price_band", c"max_order_qty", c"max_order_value", c"max_open_value", c"max_position", c"throttle",
        c"capacity", c"unsupported", c"max_open_orders", c"max_turnover", c"max_loss", c"max_messages",
        c"max_order_to_trade", c"max_rejects", c"max_identical_orders", c"max_executions", c"max_unfilled_iocs",
        c"reduce_only", c"restricted", c"self_cross", c"collar", c"no_price", c"market_order", c"partition_down",
        c"suspended", c"risk_reduction", c"backlog", c"journal", c"unknown_session", c"max_short_lots", c"max_notional",
        c"max_net_delta", c"max_gross_delta", c"max_marked_loss", c"protect_lots", c"protect_delta", c"protect_fills",
        c"record_in_doubt", c"stale_price", c"market_phase",
    ];
    word(reason.0, 1, words)
}

/// Why an order was cancelled, such as "ioc".
#[unsafe(no_mangle)]
pub extern "C" fn boltline_cancel_reason_name(reason: BoltlineCancelReason) -> *const c_char {
    #[rustfmt::skip]
    let words = &[
        c"requested", c"ioc", c"replaced", c"book_or_cancel", c"self_trade", c"exchange", c"mass_cancellation",
        c"disconnected", c"market_reset", c"not_found",
    ];
    word(reason.0, 1, words)
}

/// Why an order was disarmed, such as "expired".
#[unsafe(no_mangle)]
pub extern "C" fn boltline_disarm_reason_name(reason: BoltlineDisarmReason) -> *const c_char {
    word(reason.0, 1, &[c"requested", c"expired", c"outage", c"halted", c"trigger_ended"])
}

/// Why a session is down, such as "unreachable".
#[unsafe(no_mangle)]
pub extern "C" fn boltline_down_reason_name(reason: BoltlineDownReason) -> *const c_char {
    #[rustfmt::skip]
    let words = &[
        c"unreachable", c"timed_out", c"closed", c"silent", c"protocol", c"rejected", c"password_refused",
        c"password_unreadable", c"certificate", c"environment", c"forced_logout", c"kill_unconfirmed", c"day_ended",
        c"logged_out",
    ];
    word(reason.0, 1, words)
}

/// Why a position was corrected, such as "late".
#[unsafe(no_mangle)]
pub extern "C" fn boltline_correction_cause_name(cause: BoltlineCorrectionCause) -> *const c_char {
    word(cause.0, 1, &[c"late", c"voided", c"trade_cancelled", c"trade_differs"])
}

/// A request's name, such as "replace".
#[unsafe(no_mangle)]
pub extern "C" fn boltline_cmd_name(cmd: BoltlineCmd) -> *const c_char {
    #[rustfmt::skip]
    let words = &[
        c"new", c"replace", c"cancel", c"multi_leg", c"quote", c"cancel_all", c"mass_cancel", c"status",
        c"session_list", c"debt_inquiry", c"subscribe", c"unsubscribe", c"listener_history", c"log_on_trader",
        c"log_out_trader", c"change_password", c"declare", c"arm",
    ];
    word(cmd.0, 1, words)
}

/// Whose limit it was, such as "firm".
#[unsafe(no_mangle)]
pub extern "C" fn boltline_scope_name(scope: BoltlineScope) -> *const c_char {
    word(scope.0, 1, &[c"firm", c"strategy", c"client", c"instrument", c"underlying", c"expiry"])
}

/// An alarm's name, such as "stray_order".
#[unsafe(no_mangle)]
pub extern "C" fn boltline_alarm_name(alarm: BoltlineAlarm) -> *const c_char {
    #[rustfmt::skip]
    let words = &[
        c"order_unknown", c"fill_unconfirmed", c"stray_order", c"may_rest", c"journal_behind", c"journal_failed",
        c"journal_broken", c"journal_restored", c"journal_tail_lost", c"journal_torn", c"events_lost",
        c"throttle_rejected", c"lease_lapsed", c"table_full", c"trade_differs", c"execution_differs", c"gap_fill",
        c"fetch_failed", c"journal_missing", c"strategy_missing", c"wrong_day", c"history_differs", c"clock_differs",
        c"clock_stepped", c"capacity_low",
    ];
    word(alarm.0, 1, words)
}

/// A mode's name, such as "reduce_only".
#[unsafe(no_mangle)]
pub extern "C" fn boltline_mode_name(mode: BoltlineMode) -> *const c_char {
    word(mode.0, 0, &[c"active", c"reduce_only", c"halted"])
}

/// A phase's name, such as "continuous".
#[unsafe(no_mangle)]
pub extern "C" fn boltline_phase_name(phase: BoltlinePhase) -> *const c_char {
    #[rustfmt::skip]
    let words = &[
        c"closed", c"restricted", c"book", c"continuous", c"opening_auction", c"opening_auction_freeze",
        c"intraday_auction", c"intraday_auction_freeze", c"circuit_breaker_auction", c"circuit_breaker_auction_freeze",
        c"closing_auction", c"closing_auction_freeze",
    ];
    word(phase.0, 200, words)
}
