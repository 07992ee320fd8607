use super::*;

fn over_whole(reason: Reason, limit: i64, would_be: i64) -> Result<(), Refusal> {
    over(reason, Scope::Underlying, limit, would_be)
}

#[test]
fn short_lots_add_up_over_strikes_and_no_long_offsets_them() {
    let rules = grouped("max_short_lots = 3");
    hold(&rules, CALL, Sell, 20, 50);
    hold(&rules, PUT, Buy, 50, 50);
    for (instrument, qty) in [(NEAR_FUTURE, 90), (STRANGER, 90), (PUT, 50), (FAR_CALL, 10)] {
        assert_eq!(ask(&rules, instrument, Sell, qty), Ok(()));
    }
    assert_eq!(ask(&rules, CALL, Buy, 20), Ok(()));
    assert_eq!(ask(&rules, PUT, Sell, 10), over_whole(Reason::MaxShortLots, 3, 4));
    rules.force(MAKER, FAR_CALL, Sell, units(-10));
    assert_eq!(ask(&rules, PUT, Sell, 10), Ok(()));
}

#[test]
fn notional_takes_an_option_at_its_strike_and_a_future_at_its_reference() {
    let rules = grouped("max_notional = 40000");
    rules.set_reference(NEAR_FUTURE, rupees(1100), 0);
    assert_eq!([ask(&rules, CALL, Buy, 20), ask(&rules, CALL, Sell, 20)], [Ok(()); 2]);
    assert_eq!(ask(&rules, NEAR_FUTURE, Sell, 20), over_whole(Reason::MaxNotional, 4_000_000, 4_200_000));
    assert_eq!(ask(&rules, FAR_FUTURE, Sell, 10), Err(Refusal::within(Reason::NoPrice, Scope::Underlying)));
}

#[test]
fn net_delta_offsets_positions_but_not_open_orders() {
    let rules = grouped("max_net_delta = 20");
    weigh(&rules, CALL, "0.5");
    weigh(&rules, PUT, "-0.25");
    hold(&rules, CALL, Buy, 100, 50);
    hold(&rules, NEAR_FUTURE, Sell, 40, 1000);
    assert_eq!([ask(&rules, NEAR_FUTURE, Sell, 30), ask(&rules, PUT, Sell, 40)], [Ok(()); 2]);
    let refusal = ask(&rules, PUT, Sell, 10).unwrap_err();
    assert_eq!(refusal.to_string(), "the underlying's max_net_delta is 20.00; this order would make it 22.50");
    assert_eq!(ask(&rules, PUT, Buy, 10), over_whole(Reason::MaxNetDelta, delta("20"), delta("-22.5")));
}

#[test]
fn gross_delta_offsets_nothing() {
    let rules = grouped("max_gross_delta = 40");
    weigh(&rules, PUT, "-0.25");
    hold(&rules, PUT, Buy, 80, 50);
    assert_eq!(ask(&rules, NEAR_FUTURE, Buy, 20), Ok(()));
    assert_eq!(ask(&rules, PUT, Buy, 10), over_whole(Reason::MaxGrossDelta, delta("40"), delta("42.5")));
}

#[test]
fn a_missing_stale_or_impossible_weight_counts_as_the_worst() {
    let rules = grouped("max_net_delta = 5\ndelta_max_age_ms = 100");
    let at = |instrument, now_ns| request(&rules, &[(instrument, Buy, 10)], ReduceOnly::No, now_ns);
    let worst = |figure| over_whole(Reason::MaxNetDelta, delta("5"), delta(figure));
    assert_eq!([at(CALL, 0), at(PUT, 0)], [worst("10"), worst("-10")]);
    weigh(&rules, CALL, "0.1");
    assert_eq!([at(CALL, 100 * MS), at(CALL, 100 * MS + 1)], [Ok(()), worst("20")]);
    for (instrument, weight) in [(CALL, "-0.1"), (FAR_CALL, "1.01"), (PUT, "0.1"), (FAR_FUTURE, "-1"), (RATIO, "0")] {
        assert!(!rules.set_delta(instrument, weight.parse().unwrap(), 0));
    }
    assert_eq!(at(CALL, 0), worst("20"));
}

#[test]
fn a_futures_weight_is_never_stale_and_weights_outlast_a_reload() {
    let before = grouped("");
    weigh(&before, NEAR_FUTURE, "0.9");
    let rules = try_grouped("max_gross_delta = 0", Some(&before)).unwrap();
    weigh(&before, CALL, "0.3");
    rules.supersede(&before);
    let gross = |instrument, now_ns| request(&rules, &[(instrument, Buy, 10)], ReduceOnly::No, now_ns);
    assert_eq!(gross(CALL, 5000 * MS), over_whole(Reason::MaxGrossDelta, 0, delta("3")));
    assert_eq!(gross(CALL, 5001 * MS), over_whole(Reason::MaxGrossDelta, 0, delta("10")));
    assert_eq!(gross(NEAR_FUTURE, u64::MAX), over_whole(Reason::MaxGrossDelta, 0, delta("9")));
}

#[test]
fn an_order_that_worsens_nothing_passes_a_group_that_is_over_every_limit() {
    let rules = grouped("max_short_lots = 1\nmax_notional = 1\nmax_net_delta = 1\nmax_gross_delta = 1");
    hold(&rules, CALL, Sell, 50, 50);
    assert_eq!(ask(&rules, CALL, Buy, 50), Ok(()));
    assert_eq!(ask(&rules, CALL, Buy, 10), over_whole(Reason::MaxNetDelta, delta("1"), delta("10")));
}

#[test]
fn a_bid_and_an_offer_do_not_excuse_each_other() {
    let quote = [(CALL, Buy, 10), (CALL, Sell, 10)];
    let verdict = request(&grouped("max_gross_delta = 5"), &quote, ReduceOnly::No, 0);
    assert_eq!(verdict, over_whole(Reason::MaxGrossDelta, delta("5"), delta("10")));
}

#[test]
fn a_spread_counts_by_its_legs() {
    let rules = grouped("each_expiry.max_short_lots = 1");
    let verdict = ask(&rules, RATIO, Buy, 10);
    assert_eq!(verdict, over(Reason::MaxShortLots, Scope::Expiry, 1, 2));
}

#[test]
fn the_largest_figures_are_refused_without_overflow() {
    for key in ["max_short_lots", "max_notional", "max_net_delta", "max_gross_delta", "max_marked_loss"] {
        let rules = grouped(&format!("{key} = 10_000_000_000"));
        for instrument in NEAR_FUTURE..=FAR_FUTURE {
            rules.set_reference(instrument, i64::MAX, 0);
            rules.traded(MAKER, instrument, Volume::of(Sell, i64::MAX / 2, 1));
        }
        assert_eq!(ask(&rules, CALL, Sell, 10).unwrap_err().reason().as_str(), key);
    }
}

#[test]
fn notional_and_marked_loss_have_the_multiplier() {
    let scaled = |it: &Instrument| it.clone().with_multiplier(Multiplier::new(1000, 1).unwrap());
    let instruments = Arc::new(Instruments::from_list(chain().iter().map(scaled)).unwrap());
    let rules =
        |key| build(&format!("underlying.IDX.{key} = 5000"), |setup| setup.instruments = instruments.clone(), None);
    let notional = ask(&rules("max_notional").unwrap(), CALL, Buy, 10);
    assert_eq!(notional, over(Reason::MaxNotional, Scope::Underlying, 500_000, 1_000_000_000));
    let rules = rules("max_marked_loss").unwrap();
    hold(&rules, NEAR_FUTURE, Buy, 10, 1001);
    assert_eq!(ask(&rules, NEAR_FUTURE, Buy, 10), over(Reason::MaxMarkedLoss, Scope::Underlying, 500_000, 1_000_000));
}

#[test]
fn a_reference_price_of_nothing_cannot_switch_the_notional_limit_off() {
    let rules = grouped("max_notional = 5000");
    assert_eq!([0, -1].map(|price| rules.set_reference(NEAR_FUTURE, price, 0)), [false; 2]);
    assert_eq!(ask(&rules, NEAR_FUTURE, Buy, 10), over(Reason::MaxNotional, Scope::Underlying, 500_000, 1_000_000));
    assert_eq!([0, -1, i64::MIN].map(|price| rules.set_reference(RATIO, price, 0)), [true, true, false]);
}
