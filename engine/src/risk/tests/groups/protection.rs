use super::*;

const TWO_LOTS: &str = "protect_lots = 2\nprotect_window_ms = 100";

fn cause(reason: Reason, scope: Scope, limit: i64, reached: i64) -> Option<Refusal> {
    Some(Refusal::over(reason, Some(scope), limit, reached))
}

#[test]
fn lots_on_both_sides_trip_the_group_once_and_only_for_that_strategy() {
    let rules = grouped(TWO_LOTS);
    assert!(rules.protects() && !grouped("max_short_lots = 1").protects());
    assert!(!rules.note_quote_fill(0, CALL, Buy, 10, 0));
    assert!(!rules.note_quote_fill(0, FAR_CALL, Sell, 10, 0));
    assert!(!rules.note_quote_fill(1, CALL, Buy, 10, 0) && !rules.note_quote_fill(0, STRANGER, Buy, 90, 0));
    assert_eq!(rules.trip_cause(0, PUT), None);
    assert!(rules.note_quote_fill(0, PUT, Sell, 10, 0));
    assert!(!rules.note_quote_fill(0, PUT, Sell, 10, 0));
    assert_eq!(rules.trip_cause(0, NEAR_FUTURE), cause(Reason::ProtectLots, Scope::Underlying, 2, 3));
    let asked = [(0, RATIO), (0, STRANGER), (1, CALL), (63, CALL), (0, u32::MAX)];
    assert_eq!(
        asked.map(|(strategy, it)| rules.trip_cause(strategy, it).is_some()),
        [true, false, false, false, false]
    );
}

#[test]
fn the_window_slides() {
    let rules = grouped(TWO_LOTS);
    let trips = [0, 50, 100, 150, 199].map(|ms| rules.note_quote_fill(0, CALL, Buy, 10, ms * MS));
    assert_eq!(trips, [false, false, false, false, true]);
}

#[test]
fn a_session_whose_clock_is_behind_hides_no_fill() {
    let rules = grouped(TWO_LOTS);
    assert_eq!([500, 0, 500].map(|ms| rules.note_quote_fill(0, CALL, Buy, 10, ms * MS)), [false, false, true]);
}

#[test]
fn delta_is_net_and_an_unknown_weight_offsets_nothing() {
    let rules = grouped("protect_delta = 15\nprotect_window_ms = 100");
    weigh(&rules, CALL, "0.5");
    assert!(!rules.note_quote_fill(0, CALL, Sell, 30, 0));
    assert!(!rules.note_quote_fill(0, NEAR_FUTURE, Buy, 30, 0));
    assert!(!rules.note_quote_fill(0, PUT, Buy, 30, 0));
    assert!(rules.note_quote_fill(0, CALL, Buy, 10, 0));
    assert_eq!(rules.trip_cause(0, CALL), cause(Reason::ProtectDelta, Scope::Underlying, delta("15"), delta("20")));
}

#[test]
fn the_legs_of_a_spread_count_together() {
    let rules = grouped("protect_delta = 1\nprotect_lots = 5\nprotect_window_ms = 100");
    weigh(&rules, CALL, "0.5");
    weigh(&rules, FAR_CALL, "0.25");
    assert_eq!([0, 0].map(|now| rules.note_quote_fill(0, RATIO, Buy, 10, now)), [false, true]);
    assert_eq!(rules.trip_cause(0, CALL), cause(Reason::ProtectLots, Scope::Underlying, 5, 6));
}

#[test]
fn an_expiry_stays_out_through_a_reload_until_it_is_rearmed_with_an_empty_window() {
    let text = |lots| format!("protect_window_ms = 100\neach_expiry.protect_lots = {lots}");
    let before = grouped(&text(2));
    assert!(before.note_quote_fill(0, CALL, Buy, 30, 0) && !before.note_quote_fill(0, FAR_CALL, Buy, 20, 0));
    let rules = try_grouped(&text(3), Some(&before)).unwrap();
    assert_eq!(rules.trip_cause(0, PUT), cause(Reason::ProtectLots, Scope::Expiry, 2, 3));
    assert!(rules.trip_cause(0, FAR_CALL).is_none() && rules.note_quote_fill(0, FAR_CALL, Buy, 20, 0));
    rules.rearm(0, PUT);
    assert_eq!([CALL, FAR_CALL].map(|it| rules.trip_cause(0, it).is_some()), [false, true]);
    assert_eq!([30, 10].map(|qty| rules.note_quote_fill(0, CALL, Buy, qty, 0)), [false, true]);
}

#[test]
fn more_fills_than_a_window_can_hold_trip_it() {
    let rules = grouped("protect_lots = 1_000_000\nprotect_window_ms = 1");
    assert!((0..5000).all(|ms| !rules.note_quote_fill(0, CALL, Buy, 10, ms * MS)));
    assert_eq!((1..5000).find(|_| rules.note_quote_fill(0, CALL, Buy, 10, 6000 * MS)), Some(4096));
    assert_eq!(rules.trip_cause(0, CALL), cause(Reason::ProtectFills, Scope::Underlying, 4095, 4096));
}
