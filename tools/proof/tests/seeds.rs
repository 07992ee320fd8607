//! A quick range of seeds. `examples/seeds.rs` runs thousands.

use boltline_proof::{prove, trace};

#[test]
fn the_engine_agrees_with_the_exchange_whatever_goes_wrong() {
    let tally = prove(0..100).unwrap_or_else(|failure| panic!("{}", trace(failure.seed)));
    let mut missing = tally.missing();
    missing.retain(|what| what.starts_with("request") || what.starts_with("fault"));
    assert_eq!(missing, [""; 0]);
}

#[test]
fn a_seed_gives_the_same_run_every_time() {
    assert_eq!(trace(7), trace(7));
    assert_ne!(trace(7), trace(8));
}

/// Each of these seeds once broke its rule.
macro_rules! kept {
    ($($rule:ident: $seed:literal,)*) => {$(
        #[test]
        fn $rule() {
            prove($seed..$seed + 1).unwrap_or_else(|failure| panic!("{}", trace(failure.seed)));
        }
    )*};
}

kept! {
    a_quote_that_never_rested_ends_though_a_freeze_left_its_pull_pending: 68,
    a_stop_market_order_triggered_on_entry_is_told_its_limit: 578,
    a_logon_that_a_late_one_has_robbed_of_its_assignment_is_no_violation: 109,
    a_trade_cancelled_in_an_outage_is_fetched_though_the_first_attempt_fails: 322,
    a_complex_order_is_accepted_before_a_trade_reports_its_leg: 464,
    a_stop_limit_order_counts_at_the_price_that_a_reset_restates: 1414,
    an_order_that_a_reset_brings_back_is_cancelled_after_its_replace_is_answered: 4871,
    a_pending_cancellation_that_a_reset_loses_is_sent_again: 5828,
    heartbeats_that_a_stall_has_bunched_are_no_violation: 6506,
    a_pass_for_trades_alone_does_not_make_replay_differ: 8884,
    a_retransmitted_reset_spares_the_orders_that_were_accepted_after_it: 14190,
    an_order_that_a_reset_restates_before_its_end_is_reported_is_cancelled_again: 16606,
    a_fill_that_a_modification_overtakes_counts_against_its_total_size: 42227,
    declared_quotes_wait_until_new_limits_count_every_session: 82305,
    a_request_that_timed_out_in_a_stall_still_counts_against_the_throttle: 67722,
    a_quote_pulled_during_a_retransmission_holds_its_risk_until_its_fill_is_counted: 60539,
}
