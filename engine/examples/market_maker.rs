//! Quotes a made-up chain of 400 strikes against the simulator, at the best prices of the other members.
//!
//! `cargo run -p boltline --example market_maker`

use std::error::Error;
use std::time::{Duration, Instant};

use boltline::{Config, Declaration, EventKind, InstrumentId, Qty, Quote, Router, Segment, Side};
use boltline_market::sample::{STRIKES, chain, strike};
use boltline_sim::{Liquidity, SessionSpec, Simulator, Throttle};

const SETTINGS: &str = "staging_dir = '.'
    risk.underlying.GROVE = { protect_lots = 15, protect_window_ms = 1000 }";
const SPAN: Duration = Duration::from_secs(5);

fn main() -> Result<(), Box<dyn Error>> {
    let folder = tempfile::tempdir()?;
    let master = folder.path().join("chain.csv");
    std::fs::write(&master, chain())?;
    let session = SessionSpec::new(600_100_001).segment(Segment::EquityDerivatives).throttle(Throttle::new(200, 1000));
    let others = Liquidity::new((0..STRIKES).map(strike)).depth(2, 4);
    let simulator =
        Simulator::builder().master_files([master]).session(session).liquidity(others).feed(true).start()?;

    let mut router = Router::inline(Config::load(simulator.write_config_with(&folder, SETTINGS)?)?)?;
    while !matches!(router.wait(Duration::from_secs(30)).ok_or("no logon")?.kind(), EventKind::Ready { .. }) {}
    (0..STRIKES).try_for_each(|n| router.watch(strike(n)))?;
    let started = Instant::now();
    while let Some(left) = SPAN.checked_sub(started.elapsed()) {
        let Some(event) = router.wait(left) else { continue };
        match *event.kind() {
            EventKind::Book { instrument, .. } => reprice(&mut router, instrument)?,
            EventKind::QuoteFill { instrument, side, qty, price, .. } => {
                println!("{side:?} {qty} of {instrument} at {price}");
            }
            EventKind::QuoteRefused { instrument, refusal, .. } => println!("{instrument} refused: {refusal}"),
            EventKind::FillProtection { instrument, cause, .. } => {
                // A real strategy would hedge, and look at its prices, before it went back in.
                println!("quotes pulled: {cause}");
                router.rearm(instrument);
                (0..STRIKES).try_for_each(|n| reprice(&mut router, strike(n)))?;
            }
            _ => {}
        }
    }
    let status = router.status()?;
    let sides = status.open_orders().iter().filter(|side| side.accepted).count();
    println!("{sides} sides quoted, {} positions", status.strategy_positions().len());
    router.stop();
    Ok(())
}

/// States one strike's quote, which is nothing while its book is stale. The engine works out what to send, and when.
fn reprice(router: &mut Router, instrument: InstrumentId) -> Result<(), Box<dyn Error>> {
    let (mut quote, size) = (Quote::new(instrument), Qty::new(40));
    if let Some(book) = router.book(instrument).filter(|book| !book.is_stale())
        && let [Some((bid, _)), Some((offer, _))] = [Side::Buy, Side::Sell].map(|side| book.best_without_own(side))
    {
        quote = quote.bid(size, bid).offer(size, offer);
    }
    let priority = if instrument.get().abs_diff(strike(STRIKES / 2).get()) < 20 { 9 } else { 0 };
    Ok(router.declare(Declaration::new(quote).priority(priority).expires_in(SPAN))?)
}
