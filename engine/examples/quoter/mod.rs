//! A small market maker. It takes a `Router`, and neither knows nor cares which runtime is behind it.
//!
//! It has no market data. It takes its own last trade for the fair price, and stops quoting a side that would take its
//! position past a limit. It shows the API, and is not a way to make money.

use std::error::Error;
use std::time::{Duration, Instant, SystemTime};

use boltline::{Config, EventKind, InstrumentId, MassQuote, Price, Qty, Quote, Router, SendError, Side};

/// ASTER, in the masters that `boltline init` writes, and the session that trades it.
const INSTRUMENT: InstrumentId = InstrumentId::new(990_001);
const SESSION: &str = "eq1";
const SIZE: Qty = Qty::new(10);
const MAX_POSITION: i64 = 50;
const SPAN: Duration = Duration::from_secs(10);

/// The file that the first argument names, or else `boltline.toml`.
pub fn config() -> Result<Config, boltline::Error> {
    Config::load(std::env::args_os().nth(1).unwrap_or_else(|| "boltline.toml".into()))
}

struct Quoter {
    fair: Price,
    tick: Price,
    position: i64,
    last_id: u64,
}

/// Quotes for ten seconds. The last quotes leave the book when the router is dropped or the session logs out.
pub fn run(router: &mut Router) -> Result<(), Box<dyn Error>> {
    let listed = router.instruments().get(INSTRUMENT).ok_or("the instrument is not in the masters")?;
    let (fair, tick) = (listed.close().ok_or("the instrument has no close")?, listed.tick());
    // An id may be used once a day, across restarts. Counting on from the clock is an easy way to keep to that.
    let last_id = SystemTime::UNIX_EPOCH.elapsed()?.as_micros().try_into()?;
    let mut quoter = Quoter { fair, tick, position: 0, last_id };

    let (started, mut is_quoting) = (Instant::now(), false);
    while let Some(left) = SPAN.checked_sub(started.elapsed()) {
        let Some(event) = router.wait(left).filter(|event| event.session() == SESSION) else { continue };
        match *event.kind() {
            // The first comes once the day's position is known, and another after each outage, which ends all quotes.
            EventKind::Ready { .. } => {
                let status = router.status()?;
                while router.poll_before(&status).is_some() {}
                (quoter.position, is_quoting) = (status.strategy_position(INSTRUMENT).get(), true);
                quoter.quote(router)?;
            }
            EventKind::QuoteFill { side, qty, price, .. } if is_quoting => {
                (quoter.fair, quoter.position) = (price, quoter.position + side.sign() * qty.get());
                println!("{side:>4} {qty:>2} at {price}, position {}", quoter.position);
                quoter.quote(router)?;
            }
            EventKind::Down { ref text, .. } => {
                is_quoting = false;
                println!("down: {text}");
            }
            EventKind::Refused { refusal, .. } => println!("refused: {refusal}"),
            EventKind::Rejected { ref text, .. } => println!("rejected: {text}"),
            _ => {}
        }
    }
    Ok(())
}

impl Quoter {
    /// Replaces both sides in one message. A quantity of zero pulls a side.
    fn quote(&mut self, router: &mut Router) -> Result<(), SendError> {
        let [(bid_qty, bid), (offer_qty, offer)] = [Side::Buy, Side::Sell].map(|side| {
            let has_room = self.position * side.sign() + SIZE.get() <= MAX_POSITION;
            let price = Price::from_raw(self.fair.raw() - side.sign() * self.tick.raw());
            (if has_room { SIZE } else { Qty::ZERO }, price)
        });
        self.last_id += 1;
        router.quote(MassQuote::new(self.last_id, &[Quote::new(INSTRUMENT).bid(bid_qty, bid).offer(offer_qty, offer)]))
    }
}
