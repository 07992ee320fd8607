//! A small firm to test the limits on.

mod checks;
mod conduct;
mod crossing;
mod groups;
mod history;
mod limits;
mod loss;
mod model;
mod opening;
mod threads;
mod totals;
mod unowned;

use std::sync::Arc;

use boltline_market::Side::{Buy, Sell};
use boltline_market::{ComplexKind, Instrument, Instruments, Leg, Multiplier, OptionType, Price, Qty, Segment, Side};
use proptest::test_runner::{Config, RngSeed};

use super::{
    Activity, Admitted, Blotter, Book, Circumstances, Deal, Denied, Exposure, History, Limits, Message, Owner, Part,
    ReduceOnly, Resting, Rules, Setup, Trade, Trip, Valuation, Volume,
};
use crate::client::Client;
use crate::refusal::{Reason, Refusal, Scope};

/// Id 1. Band 80 to 120, close 100, at most 5,000 an order.
const SHARE: u32 = 0;
/// Id 2. No band, close 100.
const OTHER: u32 = 1;
/// Id 3. Lot 10, no band and no close.
const FUTURE: u32 = 2;
/// Id 4. Close 100.
const OPTION: u32 = 3;
/// Id 5. `FUTURE` against `OPTION`.
const SPREAD: u32 = 4;
/// Id 6.
const SUSPENDED: u32 = 5;
/// Id 7. Close 100, and a multiplier of 1,000.
const CURRENCY: u32 = 6;
/// Id 8. Close 100, and a multiplier of a tenth.
const BOND: u32 = 7;

/// Strategy `maker` for client `C1`.
const MAKER: Owner = Owner { strategy: 0, client: Client::from_number(0) };
/// Strategy `taker` for client `C2`.
const TAKER: Owner = Owner { strategy: 1, client: Client::from_number(1) };

/// The table that sets a limit for `MAKER` in `SHARE`, in each scope.
const SCOPES: [(Scope, &str); 4] = [
    (Scope::Firm, ""),
    (Scope::Strategy, "[strategy.maker]"),
    (Scope::Client, "[client.C1]"),
    (Scope::Instrument, "[instrument.1]"),
];

const SESSIONS: [Segment; 3] = [Segment::Equity, Segment::Equity, Segment::EquityDerivatives];

const MS: u64 = 1_000_000;

fn rupees(rupees: i32) -> i64 {
    Price::rupees(rupees).raw()
}

fn listed(id: u64, segment: Segment, lot: i64) -> Instrument {
    Instrument::new(id, format!("S{id}"), segment, 1, 1, Price::paise(5), Qty::new(lot)).unwrap()
}

fn instruments() -> Instruments {
    let (derivatives, hundred) = (Segment::EquityDerivatives, Price::rupees(100));
    let share = listed(1, Segment::Equity, 1).with_band(Price::rupees(80), Price::rupees(120));
    let legs = [Leg::new(3.into(), Buy, 1), Leg::new(4.into(), Sell, 1)];
    Instruments::from_list([
        share.with_close(hundred).with_max_qty(Qty::new(5000)),
        listed(2, Segment::Equity, 1).with_close(hundred),
        listed(3, derivatives, 10),
        listed(4, derivatives, 1).with_option(OptionType::Call, hundred).with_close(hundred),
        listed(5, derivatives, 1).with_legs(ComplexKind::OptionStrategy, legs),
        listed(6, Segment::Equity, 1).suspended(),
        listed(7, derivatives, 1).with_close(hundred).with_multiplier(Multiplier::new(1000, 1).unwrap()),
        listed(8, Segment::Equity, 1).with_close(hundred).with_multiplier(Multiplier::new(1, 10).unwrap()),
    ])
    .unwrap()
}

/// Fills in the required limits, as high as they go, where `text` does not set them.
fn limits(text: &str) -> Result<Limits, String> {
    let firm = text.split("\n[").next().filter(|firm| !firm.starts_with('[')).unwrap_or_default();
    let required = ["max_order_qty", "max_order_value", "max_open_value"]
        .iter()
        .filter(|key| !firm.lines().any(|line| line.starts_with(**key)));
    (required.map(|key| format!("{key} = 1_000_000_000_000\n")).collect::<String>() + text)
        .parse()
        .map_err(|why: boltline_base::Error| why.to_string())
}

fn build(text: &str, adjust: impl FnOnce(&mut Setup<'_>), previous: Option<&Rules>) -> Result<Rules, String> {
    let mut setup = Setup {
        limits: &limits(text)?,
        instruments: Arc::new(instruments()),
        strategies: &["maker".into(), "taker".into()],
        clients: &["C1".into(), "C2".into()],
        sessions: SESSIONS.len(),
        reduce_only: 0,
        firm_reduce_only: false,
        previous,
    };
    adjust(&mut setup);
    let rules = Rules::build(setup)?;
    for (session, segment) in SESSIONS.into_iter().enumerate() {
        rules.follow(session, &Arc::new(Blotter::new(segment, 200)));
    }
    Ok(rules)
}

fn rules(text: &str) -> Rules {
    build(text, |_| (), None).unwrap()
}

fn reloaded(previous: &Rules, text: &str) -> Rules {
    build(text, |_| (), Some(previous)).unwrap()
}

fn error(text: &str) -> String {
    build(text, |_| (), None).err().expect("these limits should be refused")
}

/// Rules with one limit, for each of the first `scopes` scopes.
fn in_scopes(scopes: usize, limit: &str) -> impl Iterator<Item = (Scope, Rules)> {
    SCOPES.into_iter().take(scopes).map(move |(scope, table)| (scope, rules(&format!("{table}\n{limit}"))))
}

fn over<T>(reason: Reason, scope: Scope, limit: i64, would_be: i64) -> Result<T, Refusal> {
    Err(Refusal::over(reason, Some(scope), limit, would_be))
}

/// What halts `MAKER`, or the firm, for passing a limit.
fn trip(reason: Reason, scope: Scope, limit: i64, reached: i64) -> Option<Trip> {
    let strategy = (scope == Scope::Strategy).then_some(MAKER.strategy);
    Some(Trip { strategy, cause: Refusal::over(reason, Some(scope), limit, reached) })
}

/// One order at 100 rupees.
fn order(qty: i64) -> Exposure {
    Exposure { orders: 1, qty, paise: qty * 10_000 }
}

/// Each of these takes the lock for one call, as a session would.
impl Rules {
    fn reserve_all(
        &self,
        owner: Owner,
        parts: &[(u32, Side, Exposure)],
        reduce_only: ReduceOnly,
        now_ns: u64,
    ) -> Result<(), Refusal> {
        let parts =
            parts.iter().map(|&(instrument, side, exposure)| Part { instrument, side, exposure, ..Part::NOTHING });
        let resting = &Resting::new(self, 0, 0);
        self.counters(owner)
            .reserve(&Vec::from_iter(parts), Circumstances { reduce_only, now_ns, resting, replaced: &|_, _| None })
    }

    fn reserve(
        &self,
        owner: Owner,
        instrument: u32,
        side: Side,
        more: Exposure,
        reduce_only: ReduceOnly,
    ) -> Result<(), Refusal> {
        self.reserve_all(owner, &[(instrument, side, more)], reduce_only, 0)
    }

    fn force(&self, owner: Owner, instrument: u32, side: Side, change: Exposure) {
        self.counters(owner).force(instrument, side, change);
    }

    fn traded(&self, owner: Owner, instrument: u32, volume: Volume) {
        self.counters(owner).traded(instrument, volume);
    }
}

fn place(rules: &Rules, side: Side, qty: i64) -> Result<(), Refusal> {
    rules.reserve(MAKER, SHARE, side, order(qty), ReduceOnly::No)
}

fn trade(rules: &Rules, side: Side, qty: i32, price: i32) -> Option<Trip> {
    trade_in(rules, MAKER, SHARE, side, qty, rupees(price))
}

/// Counts an execution as a session does. The two equity sessions take turns.
fn trade_in(rules: &Rules, owner: Owner, instrument: u32, side: Side, qty: i32, price: i64) -> Option<Trip> {
    book(rules, owner, instrument, side, qty, price);
    count_losses(rules)
}

/// The same, but leaves the losses uncounted.
fn book(rules: &Rules, owner: Owner, instrument: u32, side: Side, qty: i32, price: i64) {
    let (listed, blotters) = (rules.instruments().at(instrument), Vec::from_iter(rules.blotters.iter()));
    let deal = Deal { instrument: listed.id().get(), side, qty, price };
    let time_ns = blotters.iter().map(|it| it.len() as u64).sum();
    let blotter = blotters.iter().filter(|it| it.segment == listed.segment()).min_by_key(|it| it.len()).unwrap();
    blotter.push(Trade { deal, owner, time_ns, counts: true });
    rules.traded(owner, instrument, deal.volume());
}

/// Takes back the day's execution number `nth`, counting from 0.
fn void(rules: &Rules, nth: u64) -> Option<Trip> {
    for blotter in rules.blotters.iter() {
        let Some(row) = (0..blotter.len()).find(|&row| blotter.get(row).time_ns == nth) else { continue };
        let trade @ Trade { deal, owner, .. } = blotter.get(row);
        blotter.amend(row, Trade { counts: false, ..trade });
        rules.traded(owner, rules.instruments().index_of(blotter.segment, deal.instrument).unwrap(), -deal.volume());
    }
    count_losses(rules)
}

fn count_losses(rules: &Rules) -> Option<Trip> {
    let mut first = None;
    rules.count_losses(|trip| first = first.or(Some(trip)));
    first
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(9), failure_persistence: None, ..Config::default() }
}
