use super::*;

#[test]
fn a_mistake_in_a_groups_table_is_named() {
    for (text, complaint) in [
        ("[underlying.IXD]", "[risk.underlying.IXD]: no future or option in the master files has this underlying"),
        ("[underlying.idx]", "[risk.underlying.idx]: another table is for the same underlying"),
        ("expiry.2026-12-30 = {}", "none of its contracts in the master files expires on 2026-12-30"),
        ("expiry.31-12-26 = {}", "the expiry \"31-12-26\" is not a date such as 2026-12-31"),
        ("expiry = { 2026-12-31 = {}, 20261231 = {} }", "two tables are for the expiry 2026-12-31"),
        ("each_expiry.protect_lots = 5", "protect_lots and protect_delta need protect_window_ms"),
        ("each_expiry.max_net_delta = -1", "[risk.underlying.IDX.each_expiry]: max_net_delta: it must be from 0.00"),
        ("max_gross_delta = true", "expected a delta"),
        ("delta_max_age_ms = 0", "delta_max_age_ms: it must be from 1 to 86400000, not 0"),
        ("max_position = 5", "max_position can be set only for the firm"),
        ("[strategy.maker]\nmax_short_lots = 5", "max_short_lots can be set only for the underlying or expiry"),
        ("[each_expiry]", "tables for expiries belong directly under [risk.underlying.NAME]"),
        ("underlying.IDX = {}", "belong directly under [risk]"),
    ] {
        let error = try_grouped(text, None).err().unwrap_or_default();
        assert!(error.contains(complaint), "{text}: {error}");
    }
}

#[test]
fn group_limits_are_listed() {
    let text =
        "[underlying.IDX]\nmax_net_delta = 2.5\neach_expiry.max_short_lots = 4\nexpiry.2026-12-31.max_notional = 9";
    let limits = limits(text).unwrap();
    let rows: Vec<_> = limits.rows()[3..].iter().map(|(scope, key, value)| format!("{scope} {key} {value}")).collect();
    let expected = [
        "underlying IDX max_net_delta 2.50",
        "underlying IDX.each_expiry max_short_lots 4",
        "underlying IDX.expiry.2026-12-31 max_notional 9.00",
    ];
    assert_eq!(rows, expected);
}

#[test]
fn a_dates_table_replaces_each_expiry_key_by_key() {
    let rules =
        grouped("each_expiry = { max_short_lots = 1, max_notional = 40000 }\nexpiry.2026-12-31.max_short_lots = 3");
    assert_eq!(ask(&rules, FAR_CALL, Sell, 20), over(Reason::MaxShortLots, Scope::Expiry, 1, 2));
    assert_eq!([ask(&rules, FAR_CALL, Sell, 10), ask(&rules, CALL, Sell, 30)], [Ok(()); 2]);
    assert_eq!(ask(&rules, PUT, Buy, 20), over(Reason::MaxNotional, Scope::Expiry, 4_000_000, 5_000_000));
}
