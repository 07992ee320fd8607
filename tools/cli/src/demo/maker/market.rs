//! The quotes that are wanted as the market moves.
//!
//! Every move lifts every quote by a tick. So a price at the exchange says exactly which move it reflects.

use std::ops::Range;

use boltline::{Declaration, InstrumentId, Price, Qty, Quote, Router, Side};
use boltline_market::sample::{STRIKES, strike};

use super::rig::MS;
use crate::failure::{Failure, Result};

pub const BETWEEN_MOVES_NS: u64 = 10 * MS;
pub const PRODUCTS: usize = 8;
/// The strikes at the money, half in one product and half in the next.
pub const TOP: Range<usize> = 180..220;
pub const SIZE: Qty = Qty::new(20);
const TOP_PRIORITY: u8 = 9;
const TICK: i64 = Price::paise(5).raw();
const HALF_SPREAD_TICKS: i64 = 5;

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
