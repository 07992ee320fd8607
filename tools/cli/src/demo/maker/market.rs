//! The market in the future, and the quotes that are wanted as the feed shows it to move.
//!
//! Every move lifts the future by a tick, and so every quote too. So a price at the exchange says exactly which move it reflects.

use std::ops::Range;

use boltline::{Declaration, InstrumentId, Price, Qty, Quote, Router, Side};
use boltline_market::sample::{INDEX_FUTURE, STRIKES, strike};
use boltline_sim::Action;

use super::rig::{MS, Rig};
use crate::failure::{Failure, Result};

pub const BETWEEN_MOVES_NS: u64 = 10 * MS;
pub const PRODUCTS: usize = 8;
/// The strikes at the money, half in one product and half in the next.
pub const TOP: Range<usize> = 180..220;
pub const SIZE: Qty = Qty::new(20);
const TOP_PRIORITY: u8 = 9;
const TICK: i64 = Price::paise(5).raw();
const HALF_SPREAD_TICKS: i64 = 5;
/// The future's middle price before the first move.
const FUTURE_CLOSE: Price = Price::rupees(50_000);
/// Other members show two orders of this size on each side of the future.
const FUTURE_SIZE: Qty = Qty::new(500);
/// An ExecRestatementReason.
const MARKET_SUPERVISION: u16 = 103;

/// Has other members quote the future as it stands after this many moves.
pub fn move_to(rig: &mut Rig, moves: u64) -> Result {
    let levels = rig.exchange.book(INDEX_FUTURE).into_iter().flat_map(|book| [book.bids, book.offers]).flatten();
    for order in levels.flat_map(|level| level.orders) {
        rig.act(Action::Cancel { order_id: order.order_id, reason: MARKET_SUPERVISION })?;
    }
    [Side::Buy, Side::Sell].repeat(2).into_iter().try_for_each(|side| {
        let price = Price::from_raw(FUTURE_CLOSE.raw() + TICK * (moves as i64 - side.sign()));
        rig.act(Action::Outside { instrument: INDEX_FUTURE, side, qty: FUTURE_SIZE, price, rests: true })
    })
}

/// The future's best bid and offer, if the feed's book of it is good and has both.
fn future(rig: &mut Rig) -> Result<Option<[i64; 2]>> {
    let book = Some(rig.book(INDEX_FUTURE)?).filter(|book| !book.is_stale());
    Ok(book.and_then(|book| Some([book.bids().first()?, book.offers().first()?].map(|level| level.price().raw()))))
}

/// How many moves the feed shows the future to have made, unless its book is stale.
pub fn moves_seen(rig: &mut Rig) -> Result<Option<u64>> {
    Ok(future(rig)?.map(|[bid, offer]| ((bid.midpoint(offer) - FUTURE_CLOSE.raw()) / TICK) as u64))
}

/// A limit at which the future trades even if it moves once more, unless its book is stale.
pub fn hedge_price(rig: &mut Rig, side: Side) -> Result<Option<Price>> {
    Ok(future(rig)?.map(|best| Price::from_raw(best[usize::from(side == Side::Buy)] + TICK * side.sign())))
}

/// Moves the future, and gives the moves that the feed then shows.
pub fn move_and_see(rig: &mut Rig, moves: u64) -> Result<u64> {
    move_to(rig, moves)?;
    moves_seen(rig)?.ok_or_else(|| Failure::runtime("the feed does not show the future's market"))
}

pub fn price(n: usize, side: Side, moves: u64) -> Price {
    Price::from_raw(TICK * (6000 - 10 * n as i64 - HALF_SPREAD_TICKS * side.sign() + moves as i64))
}

/// The strike, and the moves that this price of one of its sides reflects.
pub fn reflected(instrument: InstrumentId, side: Side, quoted: Price) -> (usize, u64) {
    let n = (instrument.get() - strike(0).get()) as usize;
    (n, ((quoted.raw() - price(n, side, 0).raw()) / TICK) as u64)
}

pub fn quote(n: usize, moves: u64) -> Quote {
    Quote::new(strike(n)).bid(SIZE, price(n, Side::Buy, moves)).offer(SIZE, price(n, Side::Sell, moves))
}

pub fn declare_all(router: &mut Router, moves: u64) -> Result {
    declare_with(router, moves, TOP_PRIORITY)
}

pub fn declare_with(router: &mut Router, moves: u64, top_priority: u8) -> Result {
    let declaration = |n| Declaration::new(quote(n, moves)).priority(if TOP.contains(&n) { top_priority } else { 0 });
    (0..STRIKES).try_for_each(|n| router.declare(declaration(n))).map_err(Failure::runtime)
}
