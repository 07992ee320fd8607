//! Reduce-only, and the marked loss that brings it about.

use super::*;

/// Long 100 calls of weight 0.5.
fn long_calls(text: &str) -> Rules {
    let rules = grouped(text);
    weigh(&rules, CALL, "0.5");
    weigh(&rules, PUT, "-0.5");
    weigh(&rules, FAR_CALL, "0");
    hold(&rules, CALL, Buy, 100, 50);
    rules
}

#[test]
fn reduce_only_lets_through_what_closes_or_hedges_and_nothing_else() {
    for (mode, scope) in [(ReduceOnly::Firm, Scope::Firm), (ReduceOnly::Strategy, Scope::Strategy)] {
        let verdict = |part| request(&long_calls(""), &[part], mode, 0);
        for part in [(NEAR_FUTURE, Sell, 50), (FAR_FUTURE, Sell, 10), (PUT, Buy, 100), (CALL, Sell, 100)] {
            assert_eq!(verdict(part), Ok(()), "{part:?}");
        }
        for part in [(NEAR_FUTURE, Sell, 60), (NEAR_FUTURE, Buy, 10), (FAR_CALL, Buy, 10), (FAR_CALL, Sell, 10)] {
            assert_eq!(verdict(part), over(Reason::ReduceOnly, scope, 0, part.2), "{part:?}");
        }
        assert_eq!(verdict((CALL, Sell, 110)), over(Reason::ReduceOnly, scope, 0, 10));
        assert_eq!(
            long_calls("").reserve(MAKER, STRANGER, Buy, units(10), mode),
            over(Reason::ReduceOnly, scope, 0, 10)
        );
    }
}

#[test]
fn open_hedges_use_up_the_room_to_hedge() {
    let rules = long_calls("");
    let hedge = |qty| request(&rules, &[(NEAR_FUTURE, Sell, qty)], ReduceOnly::Firm, 0).is_ok();
    assert_eq!([30, 30, 20].map(hedge), [true, false, true]);
}

#[test]
fn a_strategy_may_hedge_only_its_own_delta() {
    let rules = grouped("");
    rules.traded(TAKER, NEAR_FUTURE, Volume::of(Buy, 10, 0));
    let hedge = |mode| request(&rules, &[(FAR_FUTURE, Sell, 10)], mode, 0).is_ok();
    assert_eq!([ReduceOnly::Strategy, ReduceOnly::Both, ReduceOnly::Firm].map(hedge), [false, false, true]);
}

#[test]
fn a_move_of_the_reference_price_alone_restricts_the_group_and_frees_it() {
    let rules = long_calls("max_marked_loss = 1000");
    hold(&rules, PUT, Buy, 10, 50);
    hold(&rules, PUT, Sell, 10, 60);
    rules.set_reference(CALL, rupees(39), 0);
    assert_eq!(ask(&rules, CALL, Buy, 10), Ok(()));
    rules.set_reference(CALL, rupees(38), 0);
    let refusal = ask(&rules, CALL, Buy, 10).unwrap_err();
    assert_eq!(refusal.to_string(), "the underlying's max_marked_loss is 1000.00; it has reached 1100.00");
    assert_eq!([ask(&rules, NEAR_FUTURE, Sell, 50), ask(&rules, CALL, Sell, 100)], [Ok(()); 2]);
    rules.set_reference(CALL, rupees(50), 0);
    assert_eq!(ask(&rules, CALL, Buy, 10), Ok(()));
}

#[test]
fn what_cannot_be_marked_cannot_be_opened() {
    let rules = grouped("max_marked_loss = 1000");
    assert_eq!(ask(&rules, FAR_FUTURE, Buy, 10), Err(Refusal::within(Reason::NoPrice, Scope::Underlying)));
    rules.set_reference(FAR_FUTURE, rupees(1000), 0);
    assert_eq!(ask(&rules, FAR_FUTURE, Buy, 10), Ok(()));
}

#[test]
fn opening_positions_are_marked_from_their_cost() {
    let opened = |rows: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, format!("instrument,qty,price\n{rows}")).unwrap();
        let text = format!("opening_positions = {:?}\n[underlying.IDX]\nmax_marked_loss = 99", file.path());
        build(&text, |setup| setup.instruments = chain(), None)
    };
    let verdict = ask(&opened("2,-10,40").unwrap(), PUT, Sell, 10);
    assert_eq!(verdict, over(Reason::MaxMarkedLoss, Scope::Underlying, 9_900, 10_000));
    assert!(opened("5,10,").err().unwrap().starts_with("max_marked_loss needs a price for the opening position"));
}
