use super::*;

/// The firm's realised loss in paise.
fn loss(rules: &Rules) -> i64 {
    rules.firm.gauges()[3].unwrap().1
}

#[test]
fn only_a_fill_that_reduces_a_position_realises_anything() {
    let rules = rules("max_loss = 50");
    assert_eq!([trade(&rules, Buy, 10, 100), trade(&rules, Sell, 10, 101)], [None; 2]);
    assert_eq!((trade(&rules, Buy, 1000, 119), loss(&rules)), (None, -1000));
}

#[test]
fn a_fill_that_passes_flat_opens_the_rest_at_its_own_price() {
    let rules = rules("max_loss = 1000");
    let losses =
        [(Buy, 10, 100), (Buy, 30, 104), (Sell, 50, 102), (Buy, 4, 107), (Buy, 6, 90)].map(|(side, qty, price)| {
            trade(&rules, side, qty, price);
            loss(&rules) / 100
        });
    assert_eq!(losses, [0, 0, 40, 60, -12]);
}

#[test]
fn an_average_cost_that_is_no_whole_number_loses_nothing_to_rounding() {
    let rules = rules("max_loss = 1");
    [(4, 100), (2, 101)].into_iter().for_each(|(qty, price)| _ = trade(&rules, Buy, qty, price));
    assert_eq!((trade(&rules, Sell, 1, 100), loss(&rules)), (None, 34));
    assert_eq!((trade(&rules, Sell, 2, 100), loss(&rules)), (None, 100));
    assert_eq!(trade(&rules, Sell, 3, 100), trip(Reason::MaxLoss, Scope::Firm, 100, 200));
}

#[test]
fn prices_keep_their_sign_and_a_loss_has_the_multiplier() {
    for (instrument, bought, sold, paise) in
        [(SHARE, 5, -5, 2000), (SHARE, -5, -3, -400), (CURRENCY, 88, 87, 200_000), (BOND, 100, 99, 20)]
    {
        let rules = rules("max_loss = 1000000");
        trade_in(&rules, MAKER, instrument, Buy, 2, rupees(bought));
        trade_in(&rules, MAKER, instrument, Sell, 2, rupees(sold));
        assert_eq!(loss(&rules), paise);
    }
}

#[test]
fn a_limit_that_is_set_during_the_day_counts_the_days_trades_in_their_order() {
    let before = rules("");
    for (side, qty, price) in [(Buy, 10, 100), (Sell, 10, 90), (Buy, 10, 80), (Sell, 5, 97), (Buy, 100, 120)] {
        trade(&before, side, qty, price);
    }
    // The loss was 100 earlier in the day, which is no reason to halt now.
    let after = reloaded(&before, "max_loss = 50");
    assert_eq!((loss(&after), after.loss_trips().next()), (1500, None));
    assert_eq!(reloaded(&after, "max_loss = 10").loss_trips().next(), trip(Reason::MaxLoss, Scope::Firm, 1000, 1500));
}

#[test]
fn a_voided_trade_counts_as_if_it_had_never_been() {
    let rules = rules("max_loss = 50");
    assert_eq!([(Buy, 80), (Buy, 120), (Sell, 100)].map(|(side, price)| trade(&rules, side, 10, price)), [None; 3]);
    assert_eq!(void(&rules, 0), trip(Reason::MaxLoss, Scope::Firm, 5000, 20_000));
    assert_eq!((void(&rules, 2), loss(&rules)), (None, 0));
}

#[test]
fn a_loss_is_judged_although_a_gain_and_a_correction_come_before_it_is_counted() {
    let rules = rules("max_loss = 50");
    assert_eq!([trade_in(&rules, MAKER, OTHER, Buy, 1, rupees(100)), trade(&rules, Buy, 20, 100)], [None; 2]);
    [90, 110].into_iter().for_each(|price| book(&rules, MAKER, SHARE, Sell, 10, rupees(price)));
    assert_eq!((void(&rules, 0), loss(&rules)), (trip(Reason::MaxLoss, Scope::Firm, 5000, 10_000), 0));
}

#[test]
fn absurd_executions_cannot_wrap_a_loss_round_to_below_its_limit() {
    let rules = rules("max_loss = 1000");
    for _ in 0..50 {
        trade_in(&rules, MAKER, CURRENCY, Buy, i32::MAX, i64::MAX);
        trade_in(&rules, MAKER, CURRENCY, Sell, i32::MAX, i64::MIN);
    }
    assert_eq!(rules.loss_trips().next().map(|trip| trip.cause.reason()), Some(Reason::MaxLoss));
}

#[test]
fn a_loss_past_its_limit_halts_the_firm_or_the_strategy_each_time_it_grows() {
    for (scope, rules) in in_scopes(2, "max_loss = 50") {
        assert_eq!([trade(&rules, Buy, 10, 100), trade(&rules, Buy, 10, 110), trade(&rules, Sell, 10, 100)], [None; 3]);
        assert_eq!(rules.loss_trips().next(), None);
        assert_eq!(trade(&rules, Sell, 1, 100), trip(Reason::MaxLoss, scope, 5000, 5500));
        assert_eq!(trade(&rules, Sell, 1, 106), None);
        assert_eq!(rules.loss_trips().next(), trip(Reason::MaxLoss, scope, 5000, 5400));
        assert_eq!(trade(&rules, Sell, 1, 104), trip(Reason::MaxLoss, scope, 5000, 5500));
    }
}

#[test]
fn a_gain_in_one_instrument_offsets_a_loss_in_another() {
    let rules = rules("max_loss = 50");
    trade_in(&rules, TAKER, OTHER, Sell, 1, rupees(200));
    trade_in(&rules, TAKER, OTHER, Buy, 1, rupees(100));
    trade(&rules, Buy, 20, 110);
    assert_eq!(trade(&rules, Sell, 15, 100), None);
    assert_eq!(trade(&rules, Sell, 1, 100), trip(Reason::MaxLoss, Scope::Firm, 5000, 6000));
}

#[test]
fn a_client_or_instrument_past_its_loss_limit_may_only_reduce() {
    for (scope, rules) in in_scopes(4, "max_loss = 50").skip(2) {
        assert_eq!([trade(&rules, Buy, 10, 110), trade(&rules, Sell, 6, 100)], [None; 2]);
        assert_eq!(place(&rules, Buy, 1), over(Reason::MaxLoss, scope, 5000, 6000));
        assert_eq!(place(&rules, Sell, 4), Ok(()));
        assert_eq!(place(&rules, Sell, 1), over(Reason::MaxLoss, scope, 5000, 6000));
        assert_eq!(rules.reserve(TAKER, OTHER, Buy, order(1), ReduceOnly::No), Ok(()));
    }
}

#[test]
fn an_instrument_that_left_the_masters_counts_but_cannot_be_traded() {
    let unlisted = instruments().with_unlisted(Segment::Equity, 77, Multiplier::new(10, 1));
    let reloaded = Arc::new(instruments().following(&unlisted));
    let index = reloaded.index_of(Segment::Equity, 77).unwrap();
    let rules = build("max_loss = 99\nmax_turnover = 2000", |setup| setup.instruments = reloaded, None).unwrap();
    assert_eq!(rules.partitions(), super::rules("").partitions());
    let cause = boltline_market::Untradable::Unlisted;
    assert_eq!(rules.check_limit_order(MAKER, index, Buy, 1, rupees(100)), Err(Refusal::not_tradable(cause)));
    assert_eq!(trade_in(&rules, MAKER, index, Buy, 1, rupees(100)), None);
    assert_eq!(trade_in(&rules, MAKER, index, Sell, 1, rupees(90)), trip(Reason::MaxLoss, Scope::Firm, 9_900, 10_000));
    assert_eq!(place(&rules, Buy, 2), over(Reason::MaxTurnover, Scope::Firm, 200_000, 210_000));
}
