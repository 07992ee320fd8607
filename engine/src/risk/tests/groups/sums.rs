//! The running sums against the plain sum.

use proptest::prelude::*;

use super::*;

const LIMITS: &str = "max_net_delta = 60\ndelta_max_age_ms = 10\nmax_marked_loss = 900
    each_expiry.max_short_lots = 6\nexpiry.2027-01-28.delta_max_age_ms = 3\n[underlying.OTHER]\nmax_gross_delta = 40";

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn running_sums_equal_the_plain_sum_whatever_changes(
        steps in prop::collection::vec((0..9_usize, prop::sample::select(&[0, 1, 2, 3, 4, STRANGER][..]), any::<bool>(), 0..11_i32, 0..5), 80),
    ) {
        let (mut rules, mut orders, mut now_ns) = (grouped(LIMITS), Vec::new(), 0);
        for (action, instrument, buys, size, luck) in steps {
            let (side, qty) = (if buys { Buy } else { Sell }, 10 * i64::from(size + 1));
            match action {
                0..=2 => {
                    let parts = [(instrument, side, qty), (STRANGER, side.opposite(), 10)];
                    let parts = &parts[..1 + action / 2];
                    request(&rules, parts, ReduceOnly::No, now_ns).into_iter().for_each(|()| orders.extend(parts));
                }
                3 => orders.pop().into_iter().for_each(|(it, side, qty): (_, _, i64)| rules.force(MAKER, it, side, units(-qty))),
                4 => hold(&rules, instrument, side, qty as i32, 45 + size),
                5 | 6 => _ = rules.set_delta(instrument, Delta::from_raw(side.sign() * i64::from(size) * delta("0.1")), now_ns),
                7 => _ = rules.set_reference(instrument, rupees(40 + size), 0),
                _ => now_ns += size as u64 * MS,
            }
            if luck == 1 && orders.is_empty() {
                rules = try_grouped(LIMITS, Some(&rules)).unwrap();
            }
            if luck > 2 {
                rules.assert_sums(now_ns);
            }
        }
        rules.assert_sums(now_ns);
    }
}

#[test]
fn the_timer_is_told_when_the_next_weight_goes_stale() {
    let rules = grouped("delta_max_age_ms = 10");
    assert_eq!(rules.expire_weights(0), u64::MAX);
    [(CALL, 4), (FAR_CALL, 2)].into_iter().for_each(|(it, ms)| _ = rules.set_delta(it, Delta::ZERO, ms * MS));
    assert_eq!([12, 13, 15].map(|ms| rules.expire_weights(ms * MS)), [12 * MS + 1, 14 * MS + 1, u64::MAX]);
}

#[test]
fn a_price_that_is_set_while_new_rules_are_being_built_is_in_their_sums() {
    let old = grouped("max_notional = 10000");
    let new = try_grouped("max_notional = 10000", Some(&old)).unwrap();
    assert!(old.set_reference(NEAR_FUTURE, rupees(1001), 0) && !old.is_superseded());
    new.supersede(&old);
    assert!(old.is_superseded() && ask(&new, NEAR_FUTURE, Buy, 10).is_err());
}
