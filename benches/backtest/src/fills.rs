//! Gives both backtesters the same orders at the same times, and compares when and at what price each is filled.

use std::collections::BTreeMap;
use std::time::Duration;

use boltline::{Router, Side};
use hftbacktest::prelude::{Bot, Status, TimeInForce};

use crate::Result;
use crate::day::{Day, LATENCY_NS, START_NS, STEP_NS, TICK_RAW};
use crate::setup::{Files, hash_depth, our_order, submit};

const EVENTS: u32 = 400_000;
/// An order is entered every so many matching events, and cancelled shortly before the next.
const LIFE: usize = 800;

/// The matching event in which an order was filled, and the price in ticks.
type Fills = BTreeMap<u64, (u64, i64)>;

struct Planned {
    id: u64,
    at_ns: u64,
    side: Side,
    ticks: i64,
}

impl Planned {
    fn cancel_ns(&self) -> u64 {
        self.at_ns + (LIFE as u64 - 10) * STEP_NS
    }
}

/// Each resting order joins the best price, or is a tick either side of it. Each taker is priced through the other side.
fn plan(day: &mut Day, takes: bool) -> Vec<Planned> {
    let orders = (5 * LIFE..day.best.len() - 2 * LIFE).step_by(LIFE).filter_map(|event| {
        let (side, [bid, offer]) = ([Side::Buy, Side::Sell][day.below(2) as usize], day.best[event]);
        let [own, other] = if side == Side::Buy { [bid?, offer?] } else { [offer?, bid?] };
        let ticks = if takes { other + 3 * side.sign() } else { own + day.below(3) - 1 };
        let ticks = if ticks == other { own } else { ticks };
        // It arrives halfway between two matching events.
        Some(Planned {
            id: event as u64,
            at_ns: START_NS + event as u64 * STEP_NS - STEP_NS / 2 - LATENCY_NS,
            side,
            ticks,
        })
    });
    orders.collect()
}

fn run_until(router: &mut Router, time_ns: u64) {
    while router.now_ns() < time_ns {
        router.wait(Duration::from_nanos(time_ns - router.now_ns()));
    }
}

fn ours(files: &Files, plan: &[Planned]) -> Result<Fills> {
    let (mut router, backtest) = files.ours()?;
    for order in plan {
        run_until(&mut router, order.at_ns);
        router.place(our_order(order.id, order.side, order.ticks))?;
        run_until(&mut router, order.cancel_ns());
        router.cancel(order.id)?;
    }
    run_until(&mut router, START_NS + u64::from(EVENTS) * STEP_NS);
    let fills = backtest.finish()?.fills.into_iter();
    Ok(fills.map(|it| (it.id, ((it.time_ns - LATENCY_NS - START_NS) / STEP_NS, it.price.raw() / TICK_RAW))).collect())
}

fn theirs(files: &Files, plan: &[Planned]) -> Result<Fills> {
    let mut bot = files.theirs(hash_depth)?;
    bot.elapse(1)?;
    for order in plan {
        bot.elapse(order.at_ns.cast_signed() - bot.current_timestamp())?;
        submit(&mut bot, order.id, order.side, order.ticks, TimeInForce::GTC)?;
        bot.elapse(order.cancel_ns().cast_signed() - bot.current_timestamp())?;
        if bot.orders(0)[&order.id].cancellable() {
            bot.cancel(0, order.id, false)?;
        }
    }
    bot.elapse(STEP_NS.cast_signed() * 10)?;
    let filled = bot.orders(0).values().filter(|order| order.status == Status::Filled);
    Ok(filled.map(|it| (it.order_id, ((it.exch_timestamp as u64 - START_NS) / STEP_NS, it.exec_price_tick))).collect())
}

pub fn compare() -> Result {
    for (name, takes) in [("resting", false), ("taking", true)] {
        let (mut orders, mut both, mut neither, mut alone_at_the_top) = (0, 0, 0, 0);
        for seed in 1..=3 {
            let mut day = Day::new(seed, EVENTS);
            let (plan, files) = (plan(&mut day, takes), Files::of(&day)?);
            let (ours, theirs) = (ours(&files, &plan)?, theirs(&files, &plan)?);
            for Planned { id, side, ticks, .. } in &plan {
                // hftbacktest looks for its orders only at the market's best price and behind it.
                let was_alone = |event: u64| {
                    day.best[event as usize][usize::from(*side == Side::Sell)]
                        .is_some_and(|best| (ticks - best) * side.sign() > 0)
                };
                match (ours.get(id), theirs.get(id)) {
                    (None, None) => neither += 1,
                    (Some(ours), Some(theirs)) if ours == theirs => both += 1,
                    (Some(&(event, price)), theirs)
                        if !takes && price == *ticks && was_alone(event) && theirs.is_none_or(|it| it.0 > event) =>
                    {
                        alone_at_the_top += 1;
                    }
                    (ours, theirs) => {
                        return Err(format!(
                            "seed {seed}, {name} order {id}: {ours:?} here, {theirs:?} in hftbacktest"
                        )
                        .into());
                    }
                }
                orders += 1;
            }
        }
        println!(
            "{orders} {name} orders: {both} filled in the same event at the same price, {neither} filled by neither, \
             {alone_at_the_top} filled sooner here, being alone at the best price when a trade came"
        );
        if both < orders / 10 {
            return Err("too few fills to compare".into());
        }
    }
    Ok(())
}
