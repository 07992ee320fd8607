//! A small chain to test the limits by group on.

mod config;
mod figures;
mod model;
mod protection;
mod reducing;
mod restart;
mod sums;

use boltline_market::{Date, Delta};

use super::*;

// Every lot is 10. Futures close at 1,000, and options, struck at 1,000, at 50.
const NEAR_FUTURE: u32 = 0;
const CALL: u32 = 1;
const PUT: u32 = 2;
const FAR_CALL: u32 = 3;
/// It has no close.
const FAR_FUTURE: u32 = 4;
/// Buys `CALL` and sells two of `FAR_CALL`.
const RATIO: u32 = 5;
/// Of another underlying.
const STRANGER: u32 = 6;

fn chain() -> Arc<Instruments> {
    let (near, far) = (Date::constant(2026, 12, 31), Date::constant(2027, 1, 28));
    let future = |id, expiry| listed(id, Segment::EquityDerivatives, 10).with_underlying("IDX").with_expiry(expiry);
    let option =
        |id, expiry, kind| future(id, expiry).with_option(kind, Price::rupees(1000)).with_close(Price::rupees(50));
    let legs = [Leg::new(2.into(), Buy, 1), Leg::new(4.into(), Sell, 2)];
    let list = [
        future(1, near).with_close(Price::rupees(1000)),
        option(2, near, OptionType::Call),
        option(3, near, OptionType::Put),
        option(4, far, OptionType::Call),
        future(5, far),
        future(6, near).with_legs(ComplexKind::OptionStrategy, legs),
        option(7, near, OptionType::Call).with_underlying("OTHER"),
    ];
    Arc::new(Instruments::from_list(list).unwrap())
}

/// Rules with these keys and tables after `[underlying.IDX]`.
fn try_grouped(text: &str, previous: Option<&Rules>) -> Result<Rules, String> {
    let adjust =
        |setup: &mut Setup<'_>| (setup.instruments, setup.reduce_only, setup.firm_reduce_only) = (chain(), 0b11, true);
    build(&format!("[underlying.IDX]\n{text}"), adjust, previous)
}

fn grouped(text: &str) -> Rules {
    try_grouped(text, None).unwrap()
}

fn delta(text: &str) -> i64 {
    text.parse::<Delta>().unwrap().raw()
}

fn weigh(rules: &Rules, instrument: u32, weight: &str) {
    assert!(rules.set_delta(instrument, weight.parse().unwrap(), 0));
}

fn units(qty: i64) -> Exposure {
    Exposure { qty, ..Exposure::default() }
}

fn request(rules: &Rules, parts: &[(u32, Side, i64)], reduce_only: ReduceOnly, now_ns: u64) -> Result<(), Refusal> {
    let parts = Vec::from_iter(parts.iter().map(|&(instrument, side, qty)| (instrument, side, units(qty))));
    rules.reserve_all(MAKER, &parts, reduce_only, now_ns)
}

fn ask(rules: &Rules, instrument: u32, side: Side, qty: i64) -> Result<(), Refusal> {
    request(rules, &[(instrument, side, qty)], ReduceOnly::No, 0)
}

fn hold(rules: &Rules, instrument: u32, side: Side, qty: i32, price: i32) {
    rules.traded(MAKER, instrument, Volume::of(side, qty.into(), rupees(price)));
}
