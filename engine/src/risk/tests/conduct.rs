use proptest::prelude::*;

use super::*;

fn send(rules: &Rules, owner: Owner, qty: i32, now_ms: u64) -> Result<Admitted, Denied> {
    rules.counters(owner).admit(
        Message { instrument: SHARE, side: Buy, qty, price_raw: rupees(90), is_new: true, is_alone: false },
        now_ms * MS,
    )
}

fn refusal(rules: &Rules, now_ms: u64) -> Result<(), Refusal> {
    send(rules, MAKER, 1, now_ms).map(drop).map_err(|denied| denied.refusal)
}

#[test]
fn the_message_rate_slides_in_every_scope() {
    for (scope, rules) in in_scopes(3, "max_messages = { count = 2, window_ms = 100 }") {
        assert_eq!((refusal(&rules, 0), refusal(&rules, 60)), (Ok(()), Ok(())));
        assert_eq!(refusal(&rules, 99), over(Reason::MaxMessages, scope, 2, 3));
        assert_eq!(send(&rules, TAKER, 1, 99).is_ok(), scope != Scope::Firm);
        assert_eq!([100, 159, 160].map(|now_ms| refusal(&rules, now_ms).is_ok()), [true, false, true]);
    }
}

#[test]
fn a_strategy_at_its_own_rate_does_not_use_up_the_firms() {
    let rules = rules(
        "max_messages = { count = 2, window_ms = 9 }\nstrategy.maker.max_messages = { count = 1, window_ms = 9 }",
    );
    assert_eq!((0..10).filter(|_| refusal(&rules, 0).is_ok()).count(), 1);
    assert!(send(&rules, TAKER, 1, 0).is_ok());
}

#[test]
fn a_reload_does_not_empty_a_window() {
    let old = rules("max_messages = { count = 3, window_ms = 100 }");
    let same = reloaded(&old, "max_messages = { count = 3, window_ms = 100 }");
    assert!([10, 20, 30].into_iter().all(|now_ms| refusal(&old, now_ms).is_ok()));
    assert!(refusal(&same, 40).is_err());
    let tighter = reloaded(&same, "max_messages = { count = 2, window_ms = 200 }");
    assert_eq!([219, 220].map(|now_ms| refusal(&tighter, now_ms).is_ok()), [false, true]);
}

#[test]
fn the_order_to_trade_ratio_warns_once_and_then_refuses_in_every_scope() {
    for (scope, rules) in in_scopes(3, "max_order_to_trade = { ratio = 4, warn_at = 2 }") {
        let warning = Refusal::over(Reason::MaxOrderToTrade, Some(scope), 4, 3);
        assert_eq!([(); 4].map(|()| send(&rules, MAKER, 1, 0).unwrap().warning), [None, None, Some(warning), None]);
        assert_eq!(refusal(&rules, 0), over(Reason::MaxOrderToTrade, scope, 4, 5));
        assert_eq!(send(&rules, TAKER, 1, 0).is_ok(), scope != Scope::Firm);
        assert_eq!([(); 2].map(|()| rules.counters(MAKER).note_execution(0)), [None; 2]);
        assert_eq!((0..9).filter(|_| refusal(&rules, 0).is_ok()).count(), 4);
    }
}

#[test]
fn the_ratio_applies_only_after_its_floor_and_resumes_from_adopted_totals() {
    let text = "max_order_to_trade = { ratio = 2, after_orders = 10 }";
    let old = rules(text);
    assert_eq!((0..20).filter(|_| refusal(&old, 0).is_ok()).count(), 10);
    let new = reloaded(&old, text);
    new.counters(MAKER).count_conduct(10, 6);
    let admitted = Ok(Admitted { chargeable: true, warning: None });
    assert_eq!([(); 2].map(|()| send(&new, MAKER, 1, 0)), [admitted; 2]);
    assert_eq!(refusal(&new, 0), over(Reason::MaxOrderToTrade, Scope::Firm, 2, 3));
}

#[test]
fn orders_near_the_reference_price_are_neither_charged_nor_refused() {
    let rules = rules(
        "max_order_to_trade = { ratio = 1 }\norder_to_trade_band_percent = 1\norder_to_trade_option_band_percent = 40
        instrument.2.order_to_trade_band_percent = 5",
    );
    rules.counters(MAKER).count_conduct(1, 0);
    let admit = |instrument, price| {
        rules
            .counters(MAKER)
            .admit(
                Message { instrument, side: Buy, qty: 10, price_raw: rupees(price), is_new: true, is_alone: false },
                0,
            )
            .ok()
    };
    for (instrument, edge) in [(SHARE, 99), (OTHER, 95), (OPTION, 60)] {
        assert_eq!((admit(instrument, edge), admit(instrument, edge - 1)), (Some(Admitted::default()), None));
    }
    assert_eq!(admit(FUTURE, 100), None);
}

#[test]
fn a_runaway_halts_its_scope_until_it_is_forgiven() {
    type Note = fn(&Rules, Owner, u64) -> Option<Trip>;
    let identical: Note = |rules, owner, now_ns| send(rules, owner, 1, now_ns / MS).err()?.trip;
    let signs: [(Reason, Note); 4] = [
        (Reason::MaxRejects, |rules, owner, now_ns| rules.counters(owner).note_reject(now_ns)),
        (Reason::MaxExecutions, |rules, owner, now_ns| rules.counters(owner).note_execution(now_ns)),
        (Reason::MaxUnfilledIocs, |rules, owner, now_ns| rules.counters(owner).note_unfilled_ioc(now_ns)),
        (Reason::MaxIdenticalOrders, identical),
    ];
    for (reason, note) in signs {
        let text = format!("{reason} = {{ count = 2, window_ms = 100 }}");
        for (scope, table) in &SCOPES[..2] {
            let (scope, text) = (*scope, format!("{table}\n{text}"));
            let rules = rules(&text);
            assert_eq!([0, 50, 100].map(|now_ms| note(&rules, MAKER, now_ms * MS)), [None; 3]);
            for (_, other) in signs.iter().filter(|(other, _)| *other != reason) {
                assert_eq!(other(&rules, MAKER, 100 * MS), None);
            }
            let rules = reloaded(&rules, &text);
            assert_eq!(note(&rules, MAKER, 149 * MS), trip(reason, scope, 2, 3));
            assert_eq!(note(&rules, Owner { strategy: 1, ..MAKER }, 149 * MS).is_some(), scope == Scope::Firm);
            rules.forgive((scope == Scope::Strategy).then_some(MAKER.strategy));
            assert_eq!([(); 3].map(|()| note(&rules, MAKER, 149 * MS).is_some()), [false, false, true]);
        }
    }
}

#[test]
fn identical_orders_are_found_among_others() {
    let rules = rules("max_identical_orders = { count = 5, window_ms = 100 }");
    let rounds = (0..6).map(|_| (1..=20).filter(|qty| send(&rules, MAKER, *qty, 0).is_err()).count());
    assert_eq!(rounds.collect::<Vec<_>>(), [0, 0, 0, 0, 0, 20]);
}

#[test]
fn orders_that_differ_and_replaces_are_not_identical() {
    let rules = rules("max_identical_orders = { count = 1, window_ms = 100 }");
    for (instrument, side) in [(SHARE, Buy), (SHARE, Sell), (OTHER, Buy)] {
        for (qty, price) in (1..50).flat_map(|qty| (80..120).map(move |price| (qty, rupees(price)))) {
            let admit = |is_new| {
                rules
                    .counters(MAKER)
                    .admit(Message { instrument, side, qty, price_raw: price, is_new, is_alone: false }, 0)
            };
            assert!(admit(true).is_ok() && admit(false).is_ok());
        }
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_rate_is_that_of_a_list_of_every_order_and_cancel(
        count in 1..6_usize,
        steps in prop::collection::vec((0..8_u64, prop::bool::weighted(0.3)), 80),
    ) {
        let rules = rules(&format!("max_messages = {{ count = {count}, window_ms = 20 }}"));
        let (mut sent, mut now_ms) = (Vec::new(), 0);
        for (wait_ms, is_cancel) in steps {
            now_ms += wait_ms;
            let has_room = sent.iter().filter(|then| now_ms - **then < 20).count() < count;
            if is_cancel {
                rules.counters(MAKER).note_cancel(now_ms * MS);
            } else {
                prop_assert_eq!(refusal(&rules, now_ms).is_ok(), has_room);
            }
            sent.extend((is_cancel || has_room).then_some(now_ms));
        }
    }
}

#[test]
fn a_repeat_is_found_however_many_orders_come_between() {
    let rules = rules("max_identical_orders = { count = 1, window_ms = 100 }");
    assert!((1..=20_000).all(|qty| send(&rules, MAKER, qty, 0).is_ok()));
    assert_eq!((1..=20_000).filter(|qty| send(&rules, MAKER, *qty, 99).is_ok()).count(), 0);
    assert!((1..=20_000).all(|qty| send(&rules, MAKER, qty, 199).is_ok()));
}

#[test]
fn a_change_of_max_identical_orders_keeps_the_orders_counted() {
    let old = rules("max_identical_orders = { count = 3, window_ms = 100 }");
    assert!([10, 20].into_iter().all(|now_ms| refusal(&old, now_ms).is_ok()));
    let tighter = |now_ms| refusal(&reloaded(&old, "max_identical_orders = { count = 2, window_ms = 200 }"), now_ms);
    assert_eq!([209, 210].map(tighter), [over(Reason::MaxIdenticalOrders, Scope::Firm, 2, 3), Ok(())]);
}

proptest! {
    #![proptest_config(seeded(12))]

    #[test]
    fn identical_orders_are_those_of_a_list_of_every_order(
        count in 1..5_usize,
        kinds in prop::sample::select(vec![40, 700, 3_000]),
        steps in prop::collection::vec((0..3_000_i32, 0..6_000_u32), 12_000),
    ) {
        let rules = rules(&format!("max_identical_orders = {{ count = {count}, window_ms = 20 }}"));
        let (mut sent, mut now_ms) = (vec![Vec::new(); 3_000], 0);
        for (kind, chance) in steps {
            match chance {
                0 => {
                    rules.forgive(None);
                    sent.iter_mut().for_each(Vec::clear);
                }
                1..4 => rules.prepare_growth(),
                4..60 => now_ms += 1,
                _ => {}
            }
            let times = &mut sent[(kind % kinds) as usize];
            times.retain(|then| now_ms - *then < 20);
            prop_assert_eq!(send(&rules, MAKER, 1 + kind % kinds, now_ms).is_ok(), times.len() < count);
            times.push(now_ms);
        }
    }
}
