use boltline_market::{Instrument, Instruments, Price, Qty, Segment, Steps, Terms, sample};
use proptest::prelude::*;

use crate::{price, seeded};

fn terms(tick: i64, lot: i32) -> Terms {
    let instrument = Instrument::new(1, "X", Segment::Equity, 1, 1, Price::from_raw(tick), Qty::new(lot.into()));
    *Instruments::from_list(instrument).unwrap().terms(0)
}

#[test]
fn terms_hold_the_band_and_the_limit_or_the_widest_allowed() {
    let set = sample::instruments();
    let [share, future] = [sample::ASTER, sample::INDEX_FUTURE].map(|id| set.terms(set.resolve(id).unwrap()));
    assert_eq!((share.band_low, share.band_high, share.max_qty), (price("900").raw(), price("1100").raw(), i32::MAX));
    assert_eq!((future.band_low, future.band_high, future.max_qty), (1, i64::MAX, 500));
    assert_eq!((future.id, future.partition, future.product, future.complex), (9_900_001, 5, 501, 0));
}

#[test]
fn a_simple_instrument_never_allows_a_price_of_zero_nor_a_wrapped_quantity() {
    let wide = sample::instruments().at(0).clone().with_band(price("-1"), price("1")).with_max_qty(Qty::new(1 << 32));
    let terms = *Instruments::from_list([wide]).unwrap().terms(0);
    assert_eq!((terms.band_low, terms.max_qty), (1, i32::MAX));
}

#[test]
fn the_extremes_agree_with_the_remainder() {
    for tick in [1, 2, 3, 5_000_000, 1 << 62, i64::MAX] {
        for price in [i64::MIN, i64::MIN + 1, -tick, -1, 0, 1, tick, i64::MAX] {
            assert_eq!(terms(tick, 1).on_tick(price), price % tick == 0, "{price} in steps of {tick}");
        }
    }
    for lot in [1, 2, 3, 350, 1 << 30, i32::MAX] {
        for qty in [i32::MIN, i32::MIN + 1, -lot, -1, 0, 1, lot, i32::MAX] {
            assert_eq!(terms(1, lot).whole_lots(qty), qty % lot == 0, "{qty} in lots of {lot}");
        }
    }
}

proptest! {
    #![proptest_config(seeded(3000))]

    #[test]
    fn on_tick_agrees_with_the_remainder(bits in 1..=i64::MAX, shift in 0..63_u32, any: i64) {
        let tick = (bits >> shift).max(1);
        let (terms, multiple) = (terms(tick, 1), any / tick * tick);
        for price in [any, multiple, multiple.wrapping_add(1), multiple.wrapping_sub(1), multiple.wrapping_add(tick / 2)] {
            prop_assert_eq!(terms.on_tick(price), price % tick == 0);
        }
    }

    #[test]
    fn steps_agree_with_the_remainder_and_the_range(bits: [i64; 4], shifts in prop::array::uniform4(0..64_u32)) {
        let [step, low, high, any] = std::array::from_fn(|n| bits[n] >> shifts[n]);
        let step = step.saturating_abs().max(1);
        let steps = Steps::new(step, low, high);
        for near in [any, low, high, 0, i64::MIN, i64::MAX].map(|number| number / step * step) {
            for number in [0, 1, -1, step, -step].map(|more| near.wrapping_add(more)) {
                prop_assert_eq!(steps.contains(number), number > 0 && (low..=high).contains(&number) && number % step == 0);
            }
        }
    }

    #[test]
    fn whole_lots_agrees_with_the_remainder(bits in 1..=i32::MAX, shift in 0..31_u32, any: i32) {
        let lot = (bits >> shift).max(1);
        let (terms, multiple) = (terms(1, lot), any / lot * lot);
        for qty in [any, multiple, multiple.wrapping_add(1), multiple.wrapping_sub(1), multiple.wrapping_add(lot / 2)] {
            prop_assert_eq!(terms.whole_lots(qty), qty % lot == 0);
        }
    }
}
