//! Prices, deltas and fill protection, taken from one set of rules and restored to another.

use proptest::prelude::*;
use zerocopy::{FromBytes, IntoBytes};

use super::*;

const SEGMENT: Segment = Segment::EquityDerivatives;
const PROTECTED: &str = "protect_lots = 4\nprotect_window_ms = 20\neach_expiry.protect_lots = 3";

fn unrecorded(rules: &Rules) -> Vec<Valuation> {
    let mut from = 0;
    std::iter::from_fn(|| rules.next_unrecorded(&mut from)).collect()
}

fn history(text: &str) -> History {
    History::new(&limits(&format!("[underlying.IDX]\n{text}")).unwrap(), SEGMENT)
}

#[test]
fn each_change_is_handed_out_once_even_across_a_reload() {
    let old = grouped("");
    assert!(old.set_reference(PUT, rupees(40), 1) && !old.set_reference(CALL, 0, 1));
    let new = try_grouped("", Some(&old)).unwrap();
    weigh(&old, FAR_CALL, "0.5");
    weigh(&old, NEAR_FUTURE, "1");
    new.supersede(&old);
    let taken = [PUT, PUT, CALL, 63, u32::MAX].map(|index| new.take_unrecorded(index).map(|it| it.key()));
    assert_eq!(taken, [Some((1, 3)), None, None, None, None]);
    assert_eq!(Vec::from_iter(unrecorded(&new).iter().map(Valuation::key)), [(1, 1), (1, 4)]);
    assert_eq!(unrecorded(&new), []);
}

#[test]
fn the_scan_finds_marks_in_every_word_and_segments_keep_their_codes() {
    let segments = [Segment::Equity, Segment::EquityDerivatives, Segment::Currency, Segment::Commodity];
    let many = Instruments::from_list((0..200).map(|id| listed(id, segments[id as usize % 4], 1))).unwrap();
    let rules = build("", |setup| setup.instruments = Arc::new(many), None).unwrap();
    assert!([0, 63, 64, 193, 198].into_iter().all(|index| rules.set_reference(index, 1, 0)));
    let keys = Vec::from_iter(unrecorded(&rules).iter().map(Valuation::key));
    assert_eq!(keys, [(0, 0), (3, 63), (0, 64), (1, 193), (2, 198)]);
}

#[test]
fn a_restored_price_marks_the_group_and_a_restored_delta_keeps_its_age() {
    let text = "max_net_delta = 5\ndelta_max_age_ms = 100\nmax_marked_loss = 99";
    let old = grouped(text);
    assert!(old.set_delta(CALL, "0.5".parse().unwrap(), 10 * MS) && old.set_reference(FAR_CALL, rupees(40), 0));
    let stored = unrecorded(&old);
    // The second restart's clock is behind the time at which the delta was given.
    for (now_ms, fresh_until_ms) in [(80, 130), (5, 105)] {
        let new = grouped(text);
        stored.iter().for_each(|it| new.restore_valuation(&it.shifted(20 * MS as i64), now_ms * MS));
        assert_eq!((new.reference(FAR_CALL), unrecorded(&new)), (Some(rupees(40)), vec![]));
        let buy = |qty, now_ns| request(&new, &[(CALL, Buy, qty)], ReduceOnly::No, now_ns).map_err(|it| it.reason());
        assert_eq!(buy(8, fresh_until_ms * MS), Ok(()));
        assert_eq!(buy(1, fresh_until_ms * MS + 1), Err(Reason::MaxNetDelta));
    }
    let new = grouped("max_marked_loss = 99");
    hold(&new, FAR_CALL, Buy, 10, 50);
    stored.iter().for_each(|it| new.restore_valuation(it, 0));
    assert_eq!(ask(&new, FAR_CALL, Buy, 10), over(Reason::MaxMarkedLoss, Scope::Underlying, 9_900, 10_000));
}

#[test]
fn merging_keeps_the_newer_of_each_half_and_a_withdrawn_delta_stays_withdrawn() {
    let given = |price: Option<(i32, u64)>, weight: Option<(&str, u64)>| {
        let rules = grouped("");
        price.inspect(|&(price, now_ns)| _ = rules.set_reference(CALL, rupees(price), now_ns));
        weight.inspect(|&(weight, now_ns)| _ = rules.set_delta(CALL, weight.parse().unwrap(), now_ns));
        rules.take_unrecorded(CALL).unwrap()
    };
    let mut merged = given(Some((40, 0)), None);
    for (other, expected) in [
        (given(None, Some(("0.5", 7))), given(Some((40, 0)), Some(("0.5", 7)))),
        (given(Some((41, 0)), Some(("0.4", 6))), given(Some((41, 0)), Some(("0.5", 7)))),
        (given(None, Some(("2", 7))), given(Some((41, 0)), Some(("2", 7)))),
    ] {
        merged.merge(&other);
        assert_eq!(merged, expected);
    }
    let rules = grouped("max_net_delta = 5");
    weigh(&rules, CALL, "0.5");
    rules.restore_valuation(&merged, 9);
    assert_eq!(ask(&rules, CALL, Buy, 10).map_err(|it| it.reason()), Err(Reason::MaxNetDelta));
}

#[test]
fn a_group_is_armed_afresh_until_a_fill_and_again_once_rearmed() {
    let rules = grouped(PROTECTED);
    rules.note_quote_fill(0, CALL, Buy, 10, 0);
    let asked = [(0, CALL), (0, FAR_CALL), (1, CALL), (0, STRANGER)];
    assert_eq!(asked.map(|(strategy, it)| rules.is_armed_afresh(strategy, it)), [false, false, true, true]);
    rules.rearm(0, PUT);
    assert!(rules.is_armed_afresh(0, CALL));
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn restored_protection_trips_as_if_there_had_been_no_restart(
        steps in prop::collection::vec((1..9_u64, 0..2_u8, 0..5_u32, 0..8_i32), 400),
    ) {
        let (unbroken, mut restarted) = (grouped(PROTECTED), grouped(PROTECTED));
        let (mut histories, mut now_ns) = ([history(PROTECTED)], 0);
        for (step, (wait_ms, strategy, index, kind)) in steps.into_iter().enumerate() {
            now_ns += wait_ms * MS;
            if step % 20 == 0 {
                histories = serde_json::from_str(&serde_json::to_string(&histories).unwrap()).unwrap();
                restarted = grouped(PROTECTED);
                restarted.restore(&histories, now_ns);
            }
            let mut record = |activity| histories[0].push(now_ns, Owner { strategy, ..MAKER }, activity);
            let (instrument, qty) = (u64::from(index) + 1, 10 + kind % 2 * 10);
            if kind == 0 {
                [&unbroken, &restarted].into_iter().for_each(|rules| rules.rearm(strategy, index));
                record(Activity::Rearmed { instrument, segment: SEGMENT });
            } else {
                record(Activity::QuoteFill { instrument, side: Buy, qty });
                restarted.note_quote_fill(strategy, index, Buy, qty, now_ns);
                if unbroken.note_quote_fill(strategy, index, Buy, qty, now_ns) {
                    let causes = unbroken.trip_causes(strategy, index);
                    causes.for_each(|cause| record(Activity::ProtectionTripped { instrument, cause }));
                }
            }
            let trips = |rules: &Rules| [0, 1].map(|strategy| [CALL, FAR_CALL].map(|it| rules.is_tripped(strategy, it)));
            prop_assert_eq!(trips(&restarted), trips(&unbroken));
            prop_assert_eq!(restarted.has_a_trip(), unbroken.has_a_trip());
        }
    }

    #[test]
    fn damaged_records_restore_nothing_impossible(
        (mut bytes, id, segment) in (any::<[u8; 64]>(), 0..9_u64, 0..6_u8),
        entries in prop::collection::vec((any::<(u64, i32, i64)>(), prop_oneof![0..3_u8, any::<u8>()], 0..9_u64), 20),
    ) {
        let text = format!("{PROTECTED}\nprotect_delta = 1\nmax_net_delta = 10");
        let (rules, mut history) = (grouped(&text), history(&text));
        bytes[..8].copy_from_slice(id.as_bytes());
        bytes[60] = segment;
        rules.restore_valuation(&Valuation::read_from_bytes(&bytes).unwrap(), 5);
        for ((time_ns, qty, figure), strategy, instrument) in entries {
            let cause = Refusal::over(Reason::ProtectLots, Some(Scope::Expiry), figure, figure);
            for activity in [Activity::QuoteFill { instrument, side: Sell, qty }, Activity::ProtectionTripped { instrument, cause }] {
                history.push(time_ns, Owner { strategy, ..MAKER }, activity);
            }
        }
        rules.restore(&[history], u64::MAX);
        rules.assert_sums(5);
        prop_assert!([NEAR_FUTURE, CALL, PUT].into_iter().all(|index| rules.reference(index) > Some(0)));
        prop_assert_eq!(ask(&rules, CALL, Buy, 10), Ok(()));
    }
}
