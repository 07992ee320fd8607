//! Quotes a made-up chain of 400 strikes against the simulator, while the market moves and other members trade.
//!
//! `cargo run -p boltline --example market_maker`

use std::error::Error;
use std::time::{Duration, Instant};

use boltline::{Config, Declaration, EventKind, Price, Qty, Quote, Router, Segment};
use boltline_market::sample::{STRIKES, chain, strike};
use boltline_sim::{Liquidity, SessionSpec, Simulator, Throttle};

const SETTINGS: &str = "staging_dir = '.'
    risk.underlying.GROVE = { protect_lots = 15, protect_window_ms = 1000 }";
const MOVES: i32 = 100;
const BETWEEN_MOVES: Duration = Duration::from_millis(30);

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let master = folder.path().join("chain.csv");
    std::fs::write(&master, chain())?;
    let session = SessionSpec::new(600_100_001).segment(Segment::EquityDerivatives).throttle(Throttle::new(200, 1000));
    let takers = Liquidity::new((0..STRIKES).map(strike)).depth(0, 2);
    let simulator = Simulator::builder().master_files([master]).session(session).liquidity(takers).start()?;

    let mut router = Router::inline(Config::load(simulator.write_config_with(&folder, SETTINGS)?)?)?;
    while !matches!(router.wait(Duration::from_secs(30)).ok_or("no logon")?.kind(), EventKind::Ready { .. }) {}
    for step in 0..MOVES {
        // The market swings two ticks either way.
        reprice(&mut router, 5 * ((step % 8 - 4).abs() - 2))?;
        let next = Instant::now() + BETWEEN_MOVES;
        while let Some(event) = router.wait(next.saturating_duration_since(Instant::now())) {
            match event.kind() {
                EventKind::QuoteFill { instrument, side, qty, price, .. } => {
                    println!("{side:?} {qty} of {instrument} at {price}");
                }
                EventKind::QuoteRefused { instrument, refusal, .. } => println!("{instrument} refused: {refusal}"),
                EventKind::FillProtection { instrument, cause, .. } => {
                    // A real strategy would hedge, and look at its prices, before it went back in.
                    println!("quotes pulled: {cause}");
                    router.rearm(*instrument);
                }
                _ => {}
            }
        }
    }
    let status = router.status()?;
    let sides = status.open_orders().iter().filter(|side| side.accepted).count();
    println!("{sides} sides quoted, {} positions", status.strategy_positions().len());
    router.stop();
    Ok(())
}

/// States every quote. The engine works out what has changed, and when to send it.
fn reprice(router: &mut Router, shift_paise: i32) -> Result<(), Box<dyn Error>> {
    for n in 0..STRIKES {
        let (fair_paise, size) = (30_000 - 50 * n as i32 + shift_paise, Qty::new(40));
        let quote =
            Quote::new(strike(n)).bid(size, Price::paise(fair_paise - 5)).offer(size, Price::paise(fair_paise + 5));
        let priority = if n.abs_diff(STRIKES / 2) < 20 { 9 } else { 0 };
        router.declare(Declaration::new(quote).priority(priority).expires_in(Duration::from_secs(2)))?;
    }
    Ok(())
}
