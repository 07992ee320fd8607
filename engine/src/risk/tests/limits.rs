use std::path::Path;

use super::*;

const EVERY_KEY: &str = r#"
max_order_qty = 10
max_order_value = "1000.50"
collar_percent = 2.5
max_open_orders = 3
max_open_value = 2000
max_position = 4
max_turnover = 3000
max_loss = 400.25
restricted = [2, "equity_derivatives:3"]
max_messages = { count = 5, window_ms = 1000 }
max_order_to_trade = { ratio = 50, after_orders = 100 }
order_to_trade_band_percent = 0.75
order_to_trade_option_band_percent = 40
max_rejects = { count = 6, window_ms = 10 }
max_identical_orders = { count = 7, window_ms = 10 }
max_executions = { count = 8, window_ms = 10 }
max_unfilled_iocs = { count = 9, window_ms = 10 }
allow_market_orders = true
self_cross = "refuse"
opening_positions = "open.csv"
strategy.maker.max_position = 1
client.C1.max_loss = 2
instrument."equity:1".collar_percent = 3
"#;

#[test]
fn every_key_that_is_set_has_a_row() {
    let mut limits: Limits = EVERY_KEY.parse().unwrap();
    limits.resolve_paths(Path::new("/desk")).unwrap();
    let rows: Vec<_> = limits.rows().into_iter().map(|(scope, key, value)| format!("{scope}|{key}|{value}")).collect();
    assert_eq!(rows.len(), EVERY_KEY.trim().lines().count());
    for row in [
        "firm|max_order_value|1000.50",
        "firm|restricted|2, equity_derivatives:3",
        "firm|max_messages|5 in 1000 ms",
        "firm|max_order_to_trade|50 after 100 orders, warning past 40",
        "firm|opening_positions|/desk/open.csv",
        "strategy maker|max_position|1",
        "client C1|max_loss|2.00",
        "instrument equity:1|collar_percent|3.00%",
    ] {
        assert!(rows.iter().any(|found| found == row), "{row} is not in {rows:#?}");
    }
}

#[test]
fn the_manual_lists_every_key() {
    let manual = std::fs::read_to_string(concat!(env!("CARGO_MANIFEST_DIR"), "/../docs/risk.md")).unwrap();
    for (_, key, _) in EVERY_KEY.parse::<Limits>().unwrap().rows() {
        assert!(manual.contains(&format!("| `{key}` |")), "{key}");
    }
}

#[test]
fn three_limits_are_required_of_the_firm() {
    for key in ["max_order_qty", "max_order_value", "max_open_value"] {
        let text = EVERY_KEY.replace(&format!("\n{key}"), &format!("\nclient.C1.{key}"));
        assert_eq!(
            text.parse::<Limits>().unwrap_err().to_string(),
            format!("[risk]: the required key {key} is missing")
        );
    }
}

#[test]
fn a_mistake_is_refused_with_its_place_and_cause() {
    for (text, message) in [
        ("max_positon = 1", "unknown key `max_positon`"),
        ("[client.C1]\nmax_positon = 1", "unknown key `max_positon`"),
        ("max_position = \"many\"", "max_position"),
        ("max_position = -1", "[risk]: max_position: it must be from 0 to 1000000000000, not -1"),
        ("[client.C1]\nmax_loss = -5", "[risk.client.C1]: max_loss: it must be from 0.00 to"),
        ("max_turnover = 10_000_000_000_001", "max_turnover: it must be from 0.00 to 10000000000000.00"),
        ("max_loss = 1.005", "more than 2 decimals"),
        ("collar_percent = -1", "collar_percent: it must be from 0.00 to 10000.00"),
        ("max_rejects = 5", "a table such as { count = 20, window_ms = 1000 }"),
        ("max_rejects = { count = 0, window_ms = 1 }", "max_rejects: count must be from 1 to 1000000"),
        ("max_rejects = { count = 1, window_ms = 0 }", "max_rejects: window_ms must be from 1 to 86400000"),
        ("max_identical_orders = { count = 1001, window_ms = 1 }", "count must be from 1 to 1000,"),
        ("max_order_to_trade = { ratio = 5, warn_at = 5 }", "warn_at must be from 0 to 4"),
        ("max_order_to_trade = { ratio = 9223372036854775807 }", "ratio must be from 1 to 1000000"),
        ("self_cross = \"never\"", "expected `allow` or `refuse`"),
        ("[strategy.maker]\nself_cross = \"allow\"", "self_cross can be set only for the firm"),
        ("[client.C1]\nmax_rejects = { count = 1, window_ms = 1 }", "only for the firm or strategy"),
        (
            "[strategy.maker.instrument.1]",
            "[risk.strategy.maker]: tables for a strategy, client, instrument or underlying",
        ),
        ("[strategy.makr]", "[risk.strategy.makr]: no strategy is called \"makr\""),
        ("[client.\"C\\u001b\"]", "[risk.client.C\\u{1b}]: \"C\\u{1b}\" is not a client code"),
        ("[instrument.99]", "instrument 99 is in no master file"),
        ("[instrument.\"currency:1\"]", "instrument currency:1 is in no master file"),
        ("[instrument.SBIN]", "is not an instrument id"),
        ("[instrument.1]\n[instrument.\"equity:1\"]", "[risk.instrument.1] is the same instrument"),
        ("restricted = [99]", "[risk]: restricted: instrument 99 is in no master file"),
    ] {
        assert!(error(text).contains(message), "{text} gave {}", error(text));
    }
}

#[test]
fn an_id_that_two_segments_share_needs_its_segment() {
    let both = Instruments::from_list([listed(1, Segment::Equity, 1), listed(1, Segment::Currency, 1)]).unwrap();
    let validate = |text| limits(text).unwrap().validate(&[], &[], &both);
    assert!(validate("[instrument.1]").unwrap_err().ends_with("in two segments; name one, as in \"equity:1\""));
    assert_eq!(validate("[instrument.\"currency:1\"]"), Ok(()));
}
