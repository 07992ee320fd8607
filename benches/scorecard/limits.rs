//! The `[risk]` tables of the two set-ups. No row reaches a limit, except the one that trips fill protection.

use crate::chain::{RESTRICTED, UNDERLYING};

/// More than the flow's quotes can trade in one window, however fast it runs.
pub const PROTECT_LOTS: u64 = 50_000;

pub const FIRM_ALONE: &str = "
    [risk]
    max_order_qty = 1000
    max_order_value = 1000000
    collar_percent = 5
    max_open_orders = 1000000
    max_open_value = 100000000000
    max_position = 100000000
    max_turnover = 1000000000000
    max_loss = 100000000000";

/// Every limit of the firm, the strategy, the client, the underlying and each expiry.
pub fn of_the_desk(strategy: &str, client: &str) -> String {
    let account = format!(
        "max_order_qty = 10000000
        max_order_value = 1000000000
        collar_percent = 5
        restricted = [{RESTRICTED}]
        max_open_orders = 10000
        max_open_value = 10000000000
        max_position = 100000000
        max_turnover = 5000000000000
        max_loss = 10000000000
        max_messages = {{ count = 100000, window_ms = 100 }}
        max_order_to_trade = {{ ratio = 500, warn_at = 400, after_orders = 1000 }}"
    );
    let runaway = "max_rejects = { count = 20, window_ms = 1000 }
        max_identical_orders = { count = 200, window_ms = 100 }
        max_executions = { count = 100000, window_ms = 100 }
        max_unfilled_iocs = { count = 10000, window_ms = 100 }";
    // A delta is good for an hour, because valgrind slows the flow and not the clock.
    let group = format!(
        "max_net_delta = 100000000
        max_gross_delta = 100000000
        max_short_lots = 5000000
        max_notional = 5000000000000
        max_marked_loss = 10000000000
        delta_max_age_ms = 3600000
        protect_lots = {PROTECT_LOTS}
        protect_delta = 10000000
        protect_window_ms = 100"
    );
    format!(
        "[risk]
        {account}
        {runaway}
        self_cross = 'refuse'
        order_to_trade_band_percent = 0.75
        order_to_trade_option_band_percent = 40
        [risk.strategy.{strategy}]
        {account}
        {runaway}
        [risk.client.{client}]
        {account}
        [risk.underlying.{UNDERLYING}]
        {group}
        [risk.underlying.{UNDERLYING}.each_expiry]
        {group}"
    )
}
