//! Gives both backtesters the same orders at the same times, and compares when and at what price each is filled.

use std::collections::BTreeMap;
use std::time::Duration;

use boltline::{Router, Side};
use hftbacktest::prelude::{Bot, Status, TimeInForce};

use crate::Result;
use crate::day::{Day, LATENCY_NS, START_NS, STEP_NS, TICK_RAW};
use crate::setup::{Files, hash_depth, our_order, submit};

const EVENTS: u32 = 200_000;
/// An order is entered every so many matching events, and cancelled shortly before the next.
const LIFE: usize = 400;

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
    run_until(&mut router, plan.last().map_or(0, |order| order.cancel_ns() + 10 * STEP_NS));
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

#[derive(Clone, Copy)]
enum Verdict {
    Same,
    Unfilled,
    /// hftbacktest looks for its orders only at the market's best price and behind it.
    AloneAtTheTop,
    /// hftbacktest's orders take nothing from the book. Run by itself, this order gets one of the verdicts above.
    AfterOurFills,
}

fn judge(day: &Day, order: &Planned, ours: &Fills, theirs: &Fills) -> Option<Verdict> {
    let Planned { id, side, ticks, .. } = *order;
    let best = |event: u64| day.best[event as usize][usize::from(side == Side::Sell)];
    let was_alone = |event| best(event).is_some_and(|best| (ticks - best) * side.sign() > 0);
    match (ours.get(&id), theirs.get(&id)) {
        (None, None) => Some(Verdict::Unfilled),
        (ours, theirs) if ours == theirs => Some(Verdict::Same),
        (Some(&(event, price)), theirs)
            if price == ticks && was_alone(event) && theirs.is_none_or(|it| it.0 > event) =>
        {
            Some(Verdict::AloneAtTheTop)
        }
        _ => None,
    }
}

pub fn compare() -> Result {
    for (name, takes) in [("resting", false), ("taking", true)] {
        let mut counts = [0; 4];
        for seed in 1..=3 {
            let mut day = Day::new(seed, EVENTS);
            let (plan, files) = (plan(&mut day, takes), Files::of(&day)?);
            let (together, theirs) = (ours(&files, &plan)?, theirs(&files, &plan)?);
            for order in &plan {
                let verdict = match judge(&day, order, &together, &theirs) {
                    Some(verdict) => Some(verdict),
                    None => judge(&day, order, &ours(&files, std::slice::from_ref(order))?, &theirs)
                        .map(|_| Verdict::AfterOurFills),
                };
                let (id, fills) = (order.id, [&together, &theirs].map(|fills| fills.get(&order.id)));
                counts[verdict
                    .ok_or_else(|| format!("seed {seed}, {name} order {id}: ours and theirs are {fills:?}"))?
                    as usize] += 1;
            }
        }
        let ([same, unfilled, alone, after], orders) = (counts, counts.iter().sum::<u32>());
        println!(
            "{orders} {name} orders\n{same:6} filled in the same event at the same price\n{unfilled:6} filled by neither"
        );
        println!("{alone:6} filled sooner here, being alone at the best price when a trade came");
        println!("{after:6} filled otherwise here, only because our earlier fills had taken liquidity");
        if same < orders / 10 {
            return Err("too few fills to compare".into());
        }
    }
    Ok(())
}
