use super::*;

fn execute(rules: &Rules, owner: Owner, side: Side, qty: i64) {
    let (mut counters, volume) = (rules.counters(owner), Volume::of(side, qty, rupees(100)));
    counters.traded(SHARE, volume);
    counters.traded_unowned(SHARE, volume);
}

/// Rules with one limit for `MAKER`'s strategy, and for its client.
fn owners(limit: &str) -> impl Iterator<Item = (Scope, Rules)> {
    in_scopes(3, limit).skip(1)
}

#[test]
fn an_unowned_net_position_counts_on_its_own_side_and_offsets_nothing() {
    for (scope, rules) in owners("max_position = 10") {
        execute(&rules, Owner::NOBODY, Buy, 9);
        execute(&rules, Owner::NOBODY, Sell, 3);
        assert_eq!(place(&rules, Buy, 5), over(Reason::MaxPosition, scope, 10, 11));
        assert_eq!(place(&rules, Sell, 11), over(Reason::MaxPosition, scope, 10, 11));
        execute(&rules, Owner::NOBODY, Sell, 8);
        assert_eq!(place(&rules, Sell, 9), over(Reason::MaxPosition, scope, 10, 11));
        assert_eq!((place(&rules, Buy, 10), place(&rules, Sell, 8)), (Ok(()), Ok(())));
    }
}

#[test]
fn an_unowned_position_never_stops_an_owner_from_closing_its_own() {
    for (scope, rules) in owners("max_position = 10") {
        execute(&rules, MAKER, Sell, 4);
        execute(&rules, Owner::NOBODY, Buy, 50);
        assert_eq!(place(&rules, Buy, 5), over(Reason::MaxPosition, scope, 10, 51));
        assert_eq!(place(&rules, Buy, 4), Ok(()));
    }
    let rules = build("strategy.maker.max_position = 10", |setup| setup.reduce_only = 1, None).unwrap();
    execute(&rules, MAKER, Sell, 4);
    execute(&rules, Owner::NOBODY, Buy, 50);
    let reduce = |side, qty| rules.reserve(MAKER, SHARE, side, order(qty), ReduceOnly::Strategy).is_ok();
    assert_eq!([reduce(Sell, 1), reduce(Buy, 5), reduce(Buy, 4)], [false, false, true]);
}

#[test]
fn turnover_counts_only_for_the_kind_of_owner_that_is_not_known() {
    let Owner { strategy, client } = Owner::NOBODY;
    for (owner, unknown) in [
        (Owner { strategy, ..TAKER }, Some(Scope::Strategy)),
        (Owner { client, ..TAKER }, Some(Scope::Client)),
        (Owner { client: Client::named("GONE"), ..TAKER }, None),
    ] {
        for (scope, rules) in owners("max_turnover = 1000") {
            execute(&rules, owner, Sell, 10);
            let refused = over(Reason::MaxTurnover, scope, 100_000, 110_000);
            assert_eq!(place(&rules, Buy, 1), if unknown == Some(scope) { refused } else { Ok(()) });
        }
    }
}
