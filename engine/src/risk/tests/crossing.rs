use std::collections::BTreeMap;

use proptest::prelude::*;

use super::*;

fn book_of(instrument: u32, side: Side) -> Book {
    Book { client: MAKER.client, instrument, side, is_ioc: false }
}

impl Resting {
    /// Reserves an order, or a move of one, and rests it if it passes.
    fn try_rest(
        &mut self,
        rules: &Rules,
        slot: u32,
        instrument: u32,
        side: Side,
        price_raw: i64,
    ) -> Result<(), Refusal> {
        self.try_replacing(rules, None, instrument, side, price_raw)
            .inspect(|()| self.rest(rules, slot, book_of(instrument, side), price_raw))
    }

    fn try_replacing(
        &self,
        rules: &Rules,
        replaced: Option<u32>,
        instrument: u32,
        side: Side,
        price_raw: i64,
    ) -> Result<(), Refusal> {
        let part = Part { instrument, side, exposure: Exposure::default(), price_raw: Some(price_raw), is_ioc: false };
        let at = Circumstances { reduce_only: ReduceOnly::No, now_ns: 0, resting: self, replaced: &|_, _| replaced };
        rules.counters(MAKER).reserve(&[part], at)
    }
}

fn sessions(text: &str, slots: usize) -> (Rules, [Resting; 2]) {
    let rules = rules(text);
    let sessions = [0, 1].map(|session| Resting::new(&rules, session, slots));
    (rules, sessions)
}

#[test]
fn crossing_is_left_to_the_exchange_by_default() {
    let (rules, [mut one, _]) = sessions("", 2);
    one.rest(&rules, 0, book_of(SHARE, Buy), 100);
    assert_eq!(one.try_rest(&rules, 1, SHARE, Sell, 90), Ok(()));
    one.leave(&rules, 1);
    assert!(!rules.refuses_self_cross());
}

#[test]
fn a_refused_move_leaves_the_order_at_its_old_price() {
    let (rules, [mut one, mut two]) = sessions("self_cross = \"refuse\"", 1);
    assert_eq!(one.try_rest(&rules, 0, SHARE, Buy, 100), Ok(()));
    assert_eq!(two.try_rest(&rules, 0, SHARE, Sell, 105), Ok(()));
    assert_eq!(one.try_rest(&rules, 0, SHARE, Buy, 106), over(Reason::SelfCross, Scope::Firm, 105, 106));
    assert_eq!(two.try_rest(&rules, 0, SHARE, Sell, 100), over(Reason::SelfCross, Scope::Firm, 100, 100));
    assert_eq!(two.try_rest(&rules, 0, SHARE, Sell, 101), Ok(()));
}

#[test]
fn a_quote_may_cross_the_side_that_it_replaces_and_nothing_behind_that() {
    let (rules, [mut one, _]) = sessions("self_cross = \"refuse\"", 2);
    [(0, 100), (1, 102)].into_iter().for_each(|(slot, price)| one.rest(&rules, slot, book_of(SHARE, Sell), price));
    assert_eq!(one.try_replacing(&rules, Some(0), SHARE, Buy, 101), Ok(()));
    assert_eq!(one.try_replacing(&rules, Some(0), SHARE, Buy, 102), over(Reason::SelfCross, Scope::Firm, 102, 102));
    assert_eq!(one.try_replacing(&rules, Some(1), SHARE, Buy, 101), over(Reason::SelfCross, Scope::Firm, 100, 101));
}

#[test]
fn a_long_ladder_is_unwound_from_its_best_price() {
    const RUNGS: u32 = 50_000;
    let (rules, [mut ladder, mut probe]) = sessions("self_cross = \"refuse\"", RUNGS as usize);
    (0..RUNGS).for_each(|rung| ladder.rest(&rules, rung, book_of(SHARE, Sell), rung.into()));
    for rung in 0..RUNGS {
        assert_eq!(
            probe.try_rest(&rules, 0, SHARE, Buy, i64::MAX),
            over(Reason::SelfCross, Scope::Firm, rung.into(), i64::MAX)
        );
        ladder.leave(&rules, rung);
    }
    assert_eq!(probe.try_rest(&rules, 0, SHARE, Buy, i64::MAX), Ok(()));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn an_order_is_refused_exactly_when_it_meets_one_in_a_list_of_all(
        steps in prop::collection::vec((0..8, 0..2_usize, 0..24_u32, -12..12_i64), 300),
    ) {
        let (rules, mut sessions) = sessions("self_cross = \"refuse\"", 24);
        let mut resting = BTreeMap::new();
        for (action, session, slot, price) in steps {
            let (instrument, side) = (u32::from(slot < 4), if slot % 2 == 0 { Buy } else { Sell });
            let price = price - 6 * side.sign();
            let crosses = resting.values().any(|&(other, other_side, at): &(u32, Side, i64)| {
                other == instrument && other_side != side && if side == Buy { price >= at } else { price <= at }
            });
            match action {
                0 | 1 => sessions[session].leave(&rules, slot),
                2 => sessions[session].rest(&rules, slot, book_of(instrument, side), price),
                _ => prop_assert_eq!(sessions[session].try_rest(&rules, slot, instrument, side, price).is_err(), crosses),
            }
            if action < 2 {
                resting.remove(&(session, slot));
            } else if action == 2 || !crosses {
                resting.insert((session, slot), (instrument, side, price));
            }
        }
    }
}
