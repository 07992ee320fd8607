//! Times the same strategy in both backtesters, from opening the file to having the result.
//!
//! The strategy keeps one lot at the best bid and one at the best offer, and cancels an order that the price has left. It
//! looks at the book after every matching event, or else every 10 ms.

use std::time::Duration;

use boltline::{EventKind, Side, Watch};
use boltline_market::sample::INDEX_FUTURE;
use hftbacktest::backtest::BacktestError;
use hftbacktest::prelude::{Bot, ElapseResult, INVALID_MAX, INVALID_MIN, ROIVectorMarketDepth, TimeInForce};
use rustix::time::{ClockId, clock_gettime};

use crate::Result;
use crate::day::{Day, LOT, TICK, TICK_RAW};
use crate::setup::{Depth, Files, hash_depth, our_order, submit};

const SIDES: [Side; 2] = [Side::Buy, Side::Sell];
const TIMER: Duration = Duration::from_millis(10);
const ROUNDS: usize = 5;

/// Each side's open order and its price in ticks.
type Open = [Option<(u64, i64)>; 2];

/// Both return how many orders they entered.
fn ours(files: &Files, is_on_a_timer: bool) -> Result<u64> {
    let ((mut router, backtest), mut open, mut last_id) = (files.ours()?, Open::default(), 0);
    if !is_on_a_timer {
        router.watch(Watch::new(INDEX_FUTURE).depth(1))?;
    }
    let mut due_ns = router.now_ns();
    while !router.is_closed() {
        let timeout = if is_on_a_timer { Duration::from_nanos(due_ns.saturating_sub(router.now_ns())) } else { TIMER };
        let fetched;
        let book = match router.wait(timeout).as_ref().map(|event| event.kind()) {
            Some(EventKind::Book { .. }) => router.book(INDEX_FUTURE),
            Some(&EventKind::Fill { id, .. } | &EventKind::Refused { id, .. }) => {
                open = open.map(|order| order.filter(|order| order.0 != id));
                continue;
            }
            None if is_on_a_timer => {
                (fetched, due_ns) = (router.fetch_book(INDEX_FUTURE, 1)?, due_ns + TIMER.as_nanos() as u64);
                Some(&fetched)
            }
            _ => continue,
        };
        let Some(book) = book.filter(|book| !book.is_stale()) else { continue };
        let best = SIDES.map(|side| book.best_without_own(side).map(|(price, _)| price.raw() / TICK_RAW));
        for ((side, open), best) in SIDES.into_iter().zip(&mut open).zip(best) {
            if let Some(best) = best.filter(|&best| open.is_none_or(|(_, ticks)| ticks != best)) {
                last_id += 1;
                // Either fails only once the recording has ended.
                open.replace((last_id, best)).into_iter().for_each(|(id, _)| _ = router.cancel(id));
                router.place(our_order(last_id, side, best)).ok();
            }
        }
    }
    Ok(last_id
        - backtest.finish()?.refusals.iter().filter(|it| it.0.as_str() != "unknown_order").map(|it| it.1).sum::<u64>())
}

fn theirs<D: Depth>(files: &Files, depth: fn() -> D, is_on_a_timer: bool) -> Result<u64>
where
    BacktestError: From<D::Error>,
{
    let (mut bot, mut open, mut last_id) = (files.theirs(depth)?, Open::default(), 0);
    let timer_ns = TIMER.as_nanos() as i64;
    loop {
        let woken = if is_on_a_timer { bot.elapse(timer_ns)? } else { bot.wait_next_feed(true, timer_ns)? };
        if woken == ElapseResult::EndOfData {
            return Ok(last_id);
        }
        if is_on_a_timer || woken == ElapseResult::OrderResponse {
            bot.clear_inactive_orders(None);
            open = open.map(|order| order.filter(|(id, _)| bot.orders(0).contains_key(id)));
        }
        let best = [bot.depth(0).best_bid_tick(), bot.depth(0).best_ask_tick()];
        for ((side, open), best) in SIDES.into_iter().zip(&mut open).zip(best) {
            if [INVALID_MIN, INVALID_MAX].contains(&best) || open.is_some_and(|(_, ticks)| ticks == best) {
                continue;
            }
            last_id += 1;
            if let Some((id, _)) = open.replace((last_id, best))
                && bot.orders(0)[&id].cancellable()
            {
                bot.cancel(0, id, false)?;
            }
            submit(&mut bot, last_id, side, best, TimeInForce::GTC)?;
        }
    }
}

fn vector_depth() -> ROIVectorMarketDepth {
    ROIVectorMarketDepth::new(TICK, LOT as f64, 49_000.0, 51_000.0)
}

fn processor_seconds() -> f64 {
    let time = clock_gettime(ClockId::ProcessCPUTime);
    time.tv_sec as f64 + time.tv_nsec as f64 / 1e9
}

pub fn compare(events: u32) -> Result {
    let day = Day::new(1, events);
    let (files, messages) = (Files::of(&day)?, f64::from(day.messages));
    drop(day);
    println!("{messages} messages in {events} datagrams. The best of {ROUNDS} rounds, by processor time.");
    for (is_on_a_timer, title) in [(false, "Looking at every event"), (true, "Looking every 10 ms")] {
        let runs: [(&str, &dyn Fn() -> Result<u64>); 3] = [
            ("Boltline, all limits on", &|| ours(&files, is_on_a_timer)),
            ("hftbacktest, hash map depth", &|| theirs(&files, hash_depth, is_on_a_timer)),
            ("hftbacktest, vector depth", &|| theirs(&files, vector_depth, is_on_a_timer)),
        ];
        let mut best = [(f64::INFINITY, 0); 3];
        for (place, (_, run)) in runs.iter().enumerate().cycle().take(ROUNDS * runs.len()) {
            let (began, orders) = (processor_seconds(), run()?);
            best[place] = (best[place].0.min(processor_seconds() - began), orders);
        }
        println!("{title}");
        for ((name, _), (seconds, orders)) in runs.iter().zip(best) {
            println!("  {name:28} {:5.2} million messages a second, {orders} orders", messages / seconds / 1e6);
        }
    }
    Ok(())
}
