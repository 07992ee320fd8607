use super::*;

const CUMULATIVE: [(&str, Reason, i64, i64); 4] = [
    ("max_open_orders = 2", Reason::MaxOpenOrders, 2, 3),
    ("max_open_value = 1000", Reason::MaxOpenValue, 100_000, 110_000),
    ("max_position = 10", Reason::MaxPosition, 10, 11),
    ("max_turnover = 1000", Reason::MaxTurnover, 100_000, 110_000),
];

#[test]
fn each_cumulative_limit_holds_in_every_scope_and_is_released_exactly() {
    for (text, reason, limit, would_be) in CUMULATIVE {
        for (scope, rules) in in_scopes(4, text) {
            for _ in 0..3 {
                assert_eq!((place(&rules, Buy, 4), place(&rules, Buy, 6)), (Ok(()), Ok(())));
                assert_eq!(place(&rules, Buy, 1), over(reason, scope, limit, would_be));
                rules.force(MAKER, SHARE, Buy, -order(4));
                rules.force(MAKER, SHARE, Buy, -order(6));
            }
            let elsewhere = rules.reserve(TAKER, OTHER, Buy, Exposure { orders: 3, ..order(11) }, ReduceOnly::No);
            assert_eq!(elsewhere.is_ok(), scope != Scope::Firm);
        }
    }
}

#[test]
fn a_refusal_gives_back_what_earlier_limits_took() {
    let all = CUMULATIVE.map(|(text, ..)| text).join("\n");
    for text in [
        format!("{all}\n[strategy.maker]\n{all}\n[instrument.1]\nmax_turnover = 0"),
        "max_open_value = 1000\nmax_position = 10".into(),
    ] {
        let rules = rules(&text);
        trade(&rules, Buy, 5, 0);
        assert!((0..5).all(|_| place(&rules, Buy, 6).is_err()));
        assert_eq!(rules.reserve(MAKER, OTHER, Buy, order(10), ReduceOnly::No), Ok(()));
    }
}

#[test]
fn a_change_that_adds_nothing_passes_a_limit_already_exceeded() {
    for (text, ..) in CUMULATIVE {
        let rules = rules(text);
        rules.force(MAKER, SHARE, Buy, Exposure { orders: 9, ..order(99) });
        assert_eq!(rules.reserve(MAKER, SHARE, Buy, Exposure::default(), ReduceOnly::No), Ok(()));
        assert!(place(&rules, Buy, 1).is_err());
    }
}

#[test]
fn position_counts_fills_and_one_sides_open_orders() {
    let rules = rules("max_position = 10");
    trade(&rules, Buy, 6, 100);
    assert_eq!(place(&rules, Sell, 16), Ok(()));
    assert_eq!(place(&rules, Sell, 1), over(Reason::MaxPosition, Scope::Firm, 10, 11));
    assert_eq!(place(&rules, Buy, 5), over(Reason::MaxPosition, Scope::Firm, 10, 11));
    void(&rules, 0);
    assert_eq!(place(&rules, Buy, 10), Ok(()));
}

#[test]
fn an_instruments_position_limit_replaces_the_firms_but_not_a_strategys() {
    let rules = rules("max_position = 10\n[instrument.1]\nmax_position = 50\n[strategy.maker]\nmax_position = 30");
    let taker = |instrument, qty| rules.reserve(TAKER, instrument, Buy, order(qty), ReduceOnly::No);
    assert_eq!(place(&rules, Buy, 31), over(Reason::MaxPosition, Scope::Strategy, 30, 31));
    assert_eq!(place(&rules, Buy, 30), Ok(()));
    assert_eq!(taker(SHARE, 21), over(Reason::MaxPosition, Scope::Instrument, 50, 51));
    assert_eq!(taker(OTHER, 11), over(Reason::MaxPosition, Scope::Firm, 10, 11));
}

#[test]
fn turnover_keeps_what_was_traded_on_either_side() {
    for (scope, rules) in in_scopes(4, "max_turnover = 1000") {
        trade(&rules, Buy, 4, 100);
        trade(&rules, Sell, 4, 100);
        assert_eq!(place(&rules, Sell, 3), over(Reason::MaxTurnover, scope, 100_000, 110_000));
    }
}

#[test]
fn absurd_executions_cannot_wrap_a_total_round_to_below_its_limit() {
    let rules = rules("max_turnover = 1000");
    (0..20_000).for_each(|_| rules.traded(MAKER, SHARE, Volume::of(Buy, i32::MAX.into(), i64::MAX)));
    for figure in [i64::MIN, i64::MAX, i64::MAX] {
        [Sell, Buy].into_iter().for_each(|side| rules.traded(MAKER, CURRENCY, Volume::of(side, figure, figure)));
    }
    assert_eq!(place(&rules, Buy, 1).unwrap_err().reason(), Reason::MaxTurnover);
}

#[test]
fn turnover_counts_the_multiplier_and_the_size_of_a_negative_price() {
    let rules = rules("max_turnover = 0");
    trade_in(&rules, MAKER, CURRENCY, Buy, 2, rupees(88));
    trade_in(&rules, MAKER, BOND, Sell, 30, rupees(99));
    trade(&rules, Buy, 1, -3);
    assert_eq!(place(&rules, Buy, 1), over(Reason::MaxTurnover, Scope::Firm, 0, 100 * (176_000 + 297 + 3 + 100)));
}

#[test]
fn reduce_only_allows_orders_up_to_flat_in_its_own_scope() {
    let rules = build("", |setup| (setup.reduce_only, setup.firm_reduce_only) = (1, true), None).unwrap();
    let reduce = |side, qty, whose| rules.reserve(MAKER, SHARE, side, order(qty), whose);
    trade(&rules, Buy, 10, 100);
    trade_in(&rules, Owner { strategy: 1, ..MAKER }, SHARE, Sell, 4, rupees(100));
    trade_in(&rules, TAKER, SHARE, Sell, 50, rupees(100));
    assert_eq!(reduce(Buy, 1, ReduceOnly::Strategy), over(Reason::ReduceOnly, Scope::Strategy, 0, 11));
    assert_eq!(reduce(Sell, 7, ReduceOnly::Both), over(Reason::ReduceOnly, Scope::Firm, 0, 1));
    assert_eq!(reduce(Sell, 6, ReduceOnly::Firm), Ok(()));
    assert_eq!(reduce(Sell, 4, ReduceOnly::Strategy), Ok(()));
    assert_eq!(reduce(Sell, 1, ReduceOnly::Strategy), over(Reason::ReduceOnly, Scope::Strategy, 0, 1));
}

#[test]
fn a_fill_of_no_known_owner_counts_for_the_firm_and_the_instrument_only() {
    for (scope, rules) in in_scopes(4, "max_position = 10") {
        trade_in(&rules, Owner::NOBODY, SHARE, Buy, 10, rupees(100));
        assert_eq!(place(&rules, Buy, 1).is_ok(), matches!(scope, Scope::Strategy | Scope::Client));
    }
}

#[test]
fn unlimited_rules_count_nothing() {
    let rules = Rules::unlimited(Arc::new(instruments()));
    rules.force(MAKER, SHARE, Buy, Exposure { orders: i32::MAX, qty: i64::MAX, paise: i64::MAX });
    rules.traded(MAKER, SHARE, Volume::of(Buy, 1, rupees(100)));
    assert_eq!(place(&rules, Buy, 1), Ok(()));
    assert_eq!(rules.check_limit_order(MAKER, SHARE, Buy, 1, rupees(100)), Ok(rupees(100)));
    assert!(!rules.refuses_self_cross() && rules.instruments().len() == 8);
}
