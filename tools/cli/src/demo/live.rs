//! `demo --top`: the demo's trading, slowed down and shown in the live view.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::thread;
use std::time::{Duration, Instant};

use boltline::operator::Operator;
use boltline::{Amount, Instrument, Qty};

use super::trader::{MOST_LOTS, RESTING, Trader};
use crate::failure::Result;
use crate::process::Interrupted;
use crate::top;

const PAUSE: Duration = Duration::from_millis(20);
const ROUNDS_A_MISTAKE: u64 = 150;

/// Limits near enough to the trading for their use to be worth a look.
pub fn limits(traded: &[Instrument]) -> String {
    let units = |it: &Instrument| it.lot().get() * MOST_LOTS;
    let paise = |it: &Instrument| {
        it.multiplier().zip(it.close()).map_or(0, |(by, close)| by.value(Qty::new(units(it)), close).paise())
    };
    let (units, paise) = (traded.iter().map(units).max().unwrap_or(1), traded.iter().map(paise).max().unwrap_or(0));
    let orders = |count: usize| Amount::from_paise(paise.saturating_mul(count as i64));
    let (open_orders, open_value, turnover, position) = (2 * RESTING, orders(RESTING), orders(1500), 20 * units);
    format!(
        "[risk]\nmax_open_orders = {open_orders}\nmax_open_value = '{open_value}'\nmax_turnover = '{turnover}'\n\
         max_position = {position}\n"
    )
}

/// Trades until the viewer quits or `span` is over, and returns how long that was.
pub fn trade(
    trader: &mut Trader<'_>,
    operator: Operator,
    span: Duration,
    interrupted: &Interrupted,
) -> Result<Duration> {
    let (started, has_quit) = (Instant::now(), AtomicBool::new(false));
    let play = || -> Result {
        for round in (0..).take_while(|_| !has_quit.load(Relaxed) && started.elapsed() < span) {
            trader.play(round)?;
            if round % ROUNDS_A_MISTAKE == ROUNDS_A_MISTAKE - 1 {
                trader.make_mistakes()?;
            }
            thread::sleep(PAUSE);
        }
        Ok(())
    };
    thread::scope(|scope| {
        let playing = scope.spawn(play);
        let shown = top::show(operator, || playing.is_finished() || interrupted.is_set());
        has_quit.store(true, Relaxed);
        playing.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)).and(shown)
    })?;
    Ok(started.elapsed())
}
