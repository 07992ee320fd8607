use proptest::prelude::*;

use super::*;
use crate::risk::value_paise;

const PERCENT: i64 = 100_000_000;

#[test]
fn the_exchanges_terms_are_checked_before_the_firms_limits() {
    let rules = rules("max_order_qty = 100\nmax_order_value = 9000");
    let check = |instrument, qty, price| rules.check_limit_order(MAKER, instrument, Buy, qty, price);
    assert_eq!(check(SUSPENDED, 0, 1), Err(Refusal::not_tradable(boltline_market::Untradable::Suspended)));
    assert_eq!(check(SHARE, 0, 1), Err(Reason::Qty.into()));
    assert_eq!(check(SHARE, -1, rupees(100)), Err(Reason::Qty.into()));
    assert_eq!(check(FUTURE, 15, 1), Err(Refusal::off_step(Reason::Qty, 10, 15)));
    assert_eq!(check(SHARE, 5001, 1), Err(Refusal::over(Reason::Qty, None, 5000, 5001)));
    assert_eq!(check(SHARE, 101, 1), Err(Refusal::off_step(Reason::Tick, 5_000_000, 1)));
    assert_eq!(check(SHARE, 101, rupees(79)), Err(Refusal::over(Reason::PriceBand, None, rupees(80), rupees(79))));
    assert_eq!(check(SHARE, 101, rupees(121)), Err(Refusal::over(Reason::PriceBand, None, rupees(120), rupees(121))));
    assert_eq!(check(SHARE, 101, rupees(120)), over(Reason::MaxOrderQty, Scope::Firm, 100, 101));
    assert_eq!(check(SHARE, 100, rupees(120)), over(Reason::MaxOrderValue, Scope::Firm, 900_000, 1_200_000));
    assert_eq!(check(SHARE, 100, rupees(90)), Ok(rupees(90)));
}

#[test]
fn only_a_complex_instrument_may_have_a_price_of_nothing_or_less() {
    let rules = rules("");
    assert_eq!(rules.check_limit_order(MAKER, OTHER, Buy, 1, 0).unwrap_err().reason(), Reason::PriceBand);
    assert_eq!(rules.check_limit_order(MAKER, SPREAD, Buy, 3, rupees(-2)), Ok(rupees(-2)));
}

#[test]
fn order_size_is_limited_in_every_scope_and_only_there() {
    for (limit, reason, at) in
        [("max_order_qty = 10", Reason::MaxOrderQty, 1), ("max_order_value = 1000", Reason::MaxOrderValue, 10_000)]
    {
        for (scope, rules) in in_scopes(4, limit) {
            assert_eq!(rules.check_limit_order(MAKER, SHARE, Buy, 10, rupees(100)), Ok(rupees(100)));
            assert_eq!(
                rules.check_limit_order(MAKER, SHARE, Buy, 11, rupees(100)),
                over(reason, scope, 10 * at, 11 * at)
            );
            assert_eq!(rules.check_limit_order(TAKER, OTHER, Buy, 11, rupees(100)).is_ok(), scope != Scope::Firm);
        }
    }
}

#[test]
fn a_collar_follows_the_reference_price_in_every_scope() {
    for (scope, rules) in in_scopes(4, "collar_percent = 2") {
        let check = |price| rules.check_limit_order(MAKER, SHARE, Buy, 1, rupees(price)).map(drop);
        assert_eq!((check(98), check(102)), (Ok(()), Ok(())));
        assert_eq!(check(97), over(Reason::Collar, scope, rupees(98), rupees(97)));
        assert_eq!(check(103), over(Reason::Collar, scope, rupees(102), rupees(103)));
        assert_eq!(rules.check_price(TAKER, OTHER, rupees(103)).is_ok(), scope != Scope::Firm);
        rules.set_reference(SHARE, rupees(110), 0);
        assert_eq!((check(112).is_ok(), check(102).is_ok()), (true, false));
    }
}

#[test]
fn an_instruments_collar_replaces_the_firms_but_not_a_strategys() {
    let rules = rules("collar_percent = 1\n[instrument.1]\ncollar_percent = 10\n[strategy.taker]\ncollar_percent = 5");
    assert_eq!(rules.check_price(MAKER, SHARE, rupees(110)), Ok(()));
    assert_eq!(
        rules.check_price(TAKER, SHARE, rupees(110)),
        over(Reason::Collar, Scope::Strategy, rupees(105), rupees(110))
    );
    assert_eq!(
        rules.check_price(MAKER, OTHER, rupees(110)),
        over(Reason::Collar, Scope::Firm, rupees(101), rupees(110))
    );
}

#[test]
fn a_collar_without_a_reference_price_refuses() {
    assert_eq!(rules("collar_percent = 5").check_price(MAKER, FUTURE, rupees(100)), Err(Reason::NoPrice.into()));
}

#[test]
fn a_reference_price_set_during_a_reload_is_not_lost() {
    let old = rules("");
    let mut more = instruments();
    (100..700).for_each(|id| more.push(listed(id, Segment::Equity, 1)).unwrap());
    let new = build("", |setup| setup.instruments = Arc::new(more), Some(&old)).unwrap();
    old.set_reference(FUTURE, rupees(7), 0);
    new.supersede(&old);
    new.set_reference(600, rupees(8), 0);
    assert_eq!([FUTURE, 600, SHARE].map(|index| new.reference(index)), [7, 8, 100].map(|price| Some(rupees(price))));
}

#[test]
fn a_restricted_instrument_cannot_be_reached_through_a_spread() {
    for (scope, rules) in in_scopes(3, "restricted = [3]") {
        for instrument in [FUTURE, SPREAD] {
            let check = |owner| rules.check_limit_order(owner, instrument, Buy, 10, rupees(1));
            assert_eq!(check(MAKER), Err(Refusal::within(Reason::Restricted, scope)));
            assert_eq!(check(TAKER).is_ok(), scope != Scope::Firm);
        }
        assert_eq!(rules.check_qty(MAKER, OPTION, 10), Ok(()));
    }
}

#[test]
fn a_market_order_is_valued_at_its_worst_price_or_refused() {
    assert_eq!(rules("").worst_price(SHARE, None, 0), Err(Reason::MarketOrder.into()));
    let rules = rules("allow_market_orders = true");
    let worst = |instrument, stop: Option<i32>| rules.worst_price(instrument, stop.map(rupees), 5 * PERCENT);
    assert_eq!(worst(SHARE, Some(90)), Ok(rupees(120)));
    assert_eq!(worst(OTHER, Some(90)), Ok(rupees(105)));
    assert_eq!(worst(OTHER, Some(200)), Ok(rupees(210)));
    assert_eq!(worst(FUTURE, Some(200)), Ok(rupees(210)));
    assert_eq!(worst(FUTURE, None), Err(Reason::NoPrice.into()));
    assert_eq!(worst(FUTURE, Some(0)), Err(Reason::NoPrice.into()));
}

#[test]
fn value_is_rounded_against_the_order_and_saturates_above_every_limit() {
    assert_eq!([1, 1_000_000, 1_000_001, -1_000_001].map(|price| value_paise(price, 1, Multiplier::ONE)), [1, 1, 2, 2]);
    assert_eq!(value_paise(rupees(1), 1, Multiplier::new(1, 3).unwrap()), 34);
    assert_eq!(value_paise(rupees(100_000), 2_000_000, Multiplier::ONE), 20_000_000_000_000);
    let rules = rules("max_order_value = 10_000_000_000_000");
    let refusal = rules.check_limit_order(MAKER, SPREAD, Buy, i32::MAX, rupees(i32::MIN)).unwrap_err();
    assert_eq!(refusal.reason(), Reason::MaxOrderValue);
}

#[test]
fn the_quick_check_passes_what_is_inside_the_collar_and_nothing_else() {
    let rules = rules("collar_percent = 2");
    let passes = |paise| rules.pass(MAKER, SHARE, Buy, 1, Price::paise(paise).raw()).is_some();
    assert_eq!([9795, 9805, 10_195, 10_205].map(passes), [false, true, true, false]);
    rules.set_reference(SHARE, rupees(110), 0);
    assert_eq!([10_775, 10_785, 11_215, 11_225].map(passes), [false, true, true, false]);
}

#[test]
fn an_order_is_valued_with_its_multiplier_and_a_sale_at_no_less_than_the_reference_price() {
    let rules = rules("max_order_value = 0");
    let value = |instrument, side, price| {
        let refusal = rules.check_limit_order(MAKER, instrument, side, 10, rupees(price)).unwrap_err();
        refusal.would_be().unwrap().to_string()
    };
    assert_eq!([value(CURRENCY, Buy, 88), value(BOND, Buy, 99)], ["880000.00", "99.00"]);
    assert_eq!([value(OTHER, Buy, 1), value(OTHER, Sell, 1), value(OTHER, Sell, 150)], ["10.00", "1000.00", "1500.00"]);
    rules.set_reference(CURRENCY, rupees(90), 0);
    assert_eq!([value(CURRENCY, Sell, 1), value(FUTURE, Sell, 1)], ["900000.00", "10.00"]);
}

fn price() -> impl Strategy<Value = i64> {
    let on_tick = prop_oneof![-3000..3000_i64, any::<i64>().prop_map(|raw| raw / 5_000_000)];
    prop_oneof![4 => on_tick.prop_map(|ticks| ticks * 5_000_000), 1 => any::<i64>(), 1 => Just(i64::MIN), 1 => Just(i64::MAX)]
}

fn qty() -> impl Strategy<Value = i32> {
    prop_oneof![4 => -2..200, 2 => 4990..5010, 1 => any::<i32>(), 1 => Just(i32::MIN), 1 => Just(i32::MAX)]
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_quick_check_agrees_with_the_full_one(
        limits in prop::sample::subsequence(&[
            "max_order_qty = 150", "max_order_value = 9000", "collar_percent = 15", "restricted = [4]",
            "strategy.maker.max_order_qty = 99", "strategy.maker.collar_percent = 30", "client.C1.restricted = [3]",
            "client.C1.max_order_value = 7000", "instrument.2.collar_percent = 45", "instrument.1.max_order_qty = 50",
        ][..], 0..5),
        orders in prop::collection::vec((0..8_u32, prop::sample::select(&[Buy, Sell][..]), qty(), price(), prop::option::weighted(0.2, price())), 50),
    ) {
        let rules = rules(&limits.join("\n"));
        for (instrument, side, qty, price, reference) in orders {
            reference.into_iter().for_each(|reference| _ = rules.set_reference(instrument, reference, 0));
            let verdict = rules.check_limit_order(MAKER, instrument, side, qty, price);
            if let Some((valued_at, paise)) = rules.pass(MAKER, instrument, side, qty, price) {
                prop_assert_eq!(verdict, Ok(valued_at));
                prop_assert_eq!(paise, value_paise(valued_at, qty, rules.multiplier(instrument)));
            } else if let Ok(at) = verdict
                && ![SPREAD, BOND].contains(&instrument)
                && !limits.iter().any(|it| it.contains("collar"))
            {
                // Only a collar's edge, and a value that overflows, are left to the full check to pass.
                let units = i64::from(qty) * i64::from(rules.multiplier(instrument).numerator());
                prop_assert!(at.checked_mul(units).is_none());
            }
        }
    }

    #[test]
    fn no_price_overflows_a_collar_or_a_worst_price(price in price(), reference in price(), protection: i64) {
        let rules = rules("collar_percent = 10000\nallow_market_orders = true");
        prop_assume!(rules.set_reference(SPREAD, reference, 0));
        let verdict = rules.check_price(MAKER, SPREAD, price).map_err(|refusal| refusal.reason());
        if matches!(verdict, Ok(()) | Err(Reason::Collar)) {
            let inside = i128::from(price.abs_diff(reference)) <= 100 * i128::from(reference).abs();
            prop_assert_eq!(verdict.is_ok(), inside);
        }
        let worst = rules.worst_price(SPREAD, Some(price), protection).unwrap_or(0);
        prop_assert!(worst >= price.saturating_abs());
    }
}
