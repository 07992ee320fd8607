//! The limits against a model that tries every way in which the open orders could fill.

use proptest::prelude::*;

use super::*;

const MEMBERS: usize = 4;
const LIMITS: &str = "max_short_lots = 9\nmax_notional = 170000\nmax_net_delta = 60\nmax_gross_delta = 110
    delta_max_age_ms = 10\neach_expiry.max_net_delta = 50";

#[derive(Clone, Default)]
struct Model {
    held: [i64; MEMBERS],
    orders: Vec<(u32, Side, i64)>,
    /// In tenths, with the time at which it was given.
    weights: [Option<(i64, u64)>; MEMBERS],
    now_ms: u64,
}

impl Model {
    /// Short lots, notional in rupees, delta up, delta down and gross delta, the last three in tenths.
    fn worst(&self, members: std::ops::Range<usize>) -> [i64; 5] {
        let mut totals = [0; 5];
        for member in members {
            let mut positions = std::collections::BTreeSet::from([self.held[member]]);
            for (_, side, qty) in self.orders.iter().filter(|order| order.0 as usize == member) {
                positions.extend(positions.clone().iter().map(|position| position + side.sign() * qty));
            }
            let weights = match (member as u32, self.weights[member]) {
                (NEAR_FUTURE, _) => 10..=10,
                (_, Some((tenths, given_ms))) if self.now_ms - given_ms <= 10 => tenths..=tenths,
                (PUT, _) => -10..=0,
                _ => 0..=10,
            };
            let figures = |held: i64, weight: i64| {
                let short_lots = if member == 0 { 0 } else { (-held).max(0) / 10 };
                [short_lots, held.abs() * 1000, held * weight, -held * weight, (held * weight).abs()]
            };
            let cases = positions.iter().flat_map(|held| weights.clone().map(|weight| figures(*held, weight)));
            for (n, total) in totals.iter_mut().enumerate() {
                *total += cases.clone().map(|figures| figures[n]).max().unwrap();
            }
        }
        totals
    }

    /// Each limited figure, with the refusal that would report it, and whether it is over.
    fn figures(&self) -> Vec<(Refusal, i64, bool)> {
        let tenth = delta("0.1");
        let figure = |reason, scope, limit, figure, sign: i64| {
            (Refusal::over(reason, Some(scope), limit, sign * figure), figure, figure > limit)
        };
        let net = |scope, limit, [_, _, up, down, _]: [i64; 5]| {
            [(up, 1), (down, -1)].map(|(it, sign)| figure(Reason::MaxNetDelta, scope, limit * tenth, it * tenth, sign))
        };
        let (whole, all) = (Scope::Underlying, self.worst(0..MEMBERS));
        let sizes = [
            figure(Reason::MaxShortLots, whole, 9, all[0], 1),
            figure(Reason::MaxNotional, whole, 17_000_000, all[1] * 100, 1),
            figure(Reason::MaxGrossDelta, whole, 1100 * tenth, all[4] * tenth, 1),
        ];
        let expiries = [self.worst(0..3), self.worst(3..4)].map(|worst| net(Scope::Expiry, 500, worst));
        [&sizes[..], &net(whole, 600, all), expiries.as_flattened()].concat()
    }

    fn place(&mut self, rules: &Rules, parts: &[(u32, Side, i64)]) {
        let mut after = self.clone();
        after.orders.extend(parts);
        let figures = || self.figures().into_iter().zip(after.figures());
        let worsened: Vec<_> = figures().filter(|(old, new)| new.2 && new.1 > old.1).map(|(_, new)| new.0).collect();
        match request(rules, parts, ReduceOnly::No, self.now_ms * MS) {
            Ok(()) => {
                assert_eq!(worsened, []);
                *self = after;
            }
            Err(refusal) => {
                assert!(figures().any(|(_, new)| new.2 && new.0 == refusal), "{refusal}");
                // A size is judged as if the other side's orders were not there.
                let is_faced = |part: &(u32, Side, i64)| self.orders.iter().any(|it| it.0 == part.0 && it.1 != part.1);
                let is_size = matches!(refusal.reason(), Reason::MaxNotional | Reason::MaxGrossDelta);
                assert!(worsened.contains(&refusal) || is_size && parts.iter().any(is_faced), "{refusal}");
            }
        }
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_request_is_refused_when_it_worsens_a_figure_that_is_then_over_its_limit(
        steps in prop::collection::vec((0..8, 0..MEMBERS as u32, any::<bool>(), 0..11_i64), 60),
    ) {
        let (rules, mut model) = (grouped(LIMITS), Model::default());
        for (action, instrument, buys, size) in steps {
            let (side, qty) = (if buys { Buy } else { Sell }, 10 + size / 3 * 10);
            match action {
                0..=2 => model.place(&rules, &[(instrument, side, qty)]),
                3 => model.place(&rules, &[(instrument, Buy, qty), (instrument, Sell, qty), (FAR_CALL, side, 10)]),
                4 | 5 if !model.orders.is_empty() => {
                    let (instrument, side, qty) = model.orders.swap_remove(size as usize % model.orders.len());
                    if action == 4 {
                        hold(&rules, instrument, side, qty as i32, 50);
                        model.held[instrument as usize] += side.sign() * qty;
                    }
                    rules.force(MAKER, instrument, side, units(-qty));
                }
                6 if instrument != NEAR_FUTURE => {
                    let tenths = if instrument == PUT { -size } else { size };
                    assert!(rules.set_delta(instrument, Delta::from_raw(tenths * delta("0.1")), model.now_ms * MS));
                    model.weights[instrument as usize] = Some((tenths, model.now_ms));
                }
                _ => model.now_ms += size as u64 / 2,
            }
        }
    }
}
