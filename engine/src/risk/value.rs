//! What orders and trades are worth: quantity times price times the contract's multiplier.

use std::ops::{AddAssign, Neg};

use boltline_market::{Instrument, Multiplier, Side};

use super::Rules;
use super::table::MOST_PAISE;

pub(super) const RAW_PER_PAISA: u64 = 1_000_000;
/// Where a value saturates: above every limit, and 8,192 times below overflow.
const SATURATED_PAISE: i64 = 1 << 50;
const _: () = assert!(SATURATED_PAISE > MOST_PAISE);

/// The value of `qty`, which is not negative, at the size of a price, rounded up.
#[inline]
pub(crate) fn value_paise(price_raw: i64, qty: i32, multiplier: Multiplier) -> i64 {
    paise_up(i128::from(price_raw).abs() * i128::from(qty), multiplier)
}

/// A quantity times a raw price, in paise, rounded towards plus infinity.
#[inline(always)]
pub(super) fn paise_up(product_raw: i128, multiplier: Multiplier) -> i64 {
    const DIVISOR: i64 = RAW_PER_PAISA as i64;
    // A division by a constant is a multiplication.
    match i64::try_from(product_raw).ok().and_then(|raw| raw.checked_mul(multiplier.numerator().into())) {
        Some(scaled) if multiplier.denominator() == 1 => scaled / DIVISOR + i64::from(scaled % DIVISOR > 0),
        _ => paise_up_slowly(product_raw, multiplier),
    }
}

#[inline(never)]
fn paise_up_slowly(product_raw: i128, multiplier: Multiplier) -> i64 {
    let scaled = product_raw.saturating_mul(multiplier.numerator().into());
    let divisor = i128::from(RAW_PER_PAISA) * i128::from(multiplier.denominator());
    let paise = scaled / divisor + i128::from(scaled % divisor > 0);
    paise.clamp((-SATURATED_PAISE).into(), SATURATED_PAISE.into()) as i64
}

/// Rounds away from zero, so that taking a trade back undoes it exactly.
#[inline(always)]
pub(super) fn paise_away(product_raw: i128, multiplier: Multiplier) -> i64 {
    paise_up(product_raw.saturating_abs(), multiplier) * product_raw.signum() as i64
}

/// What some trades in one instrument add up to. The sums are of quantity times raw price, without the multiplier.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[repr(Rust, packed(8))]
pub(crate) struct Volume {
    /// Bought, less sold.
    pub net_qty: i64,
    /// Paid, less received.
    pub(super) cost_raw: i128,
    /// Paid and received together, whatever the price's sign.
    pub(super) turnover_raw: i128,
}

impl Volume {
    #[inline]
    pub fn of(side: Side, qty: i64, price_raw: i64) -> Self {
        let net_qty = qty.wrapping_mul(side.sign());
        let cost_raw = i128::from(net_qty) * i128::from(price_raw);
        Self { net_qty, cost_raw, turnover_raw: cost_raw.abs() }
    }
}

impl Neg for Volume {
    type Output = Self;

    fn neg(self) -> Self {
        Self { net_qty: self.net_qty.wrapping_neg(), cost_raw: -self.cost_raw, turnover_raw: -self.turnover_raw }
    }
}

impl AddAssign for Volume {
    fn add_assign(&mut self, more: Self) {
        self.net_qty = self.net_qty.wrapping_add(more.net_qty);
        self.cost_raw = self.cost_raw.saturating_add(more.cost_raw);
        self.turnover_raw = self.turnover_raw.saturating_add(more.turnover_raw);
    }
}

impl Rules {
    /// An instrument that has none cannot be traded here, and what is traded in it elsewhere counts at its price.
    #[inline]
    pub fn multiplier(&self, instrument: u32) -> Multiplier {
        let listed = self.instruments.iter().as_slice().get(instrument as usize);
        listed.and_then(Instrument::multiplier).unwrap_or(Multiplier::ONE)
    }

    /// The price at which a limit order counts. A sale below the market trades at the market, and not at its limit.
    #[inline]
    pub fn valued_at(&self, instrument: u32, side: Side, price_raw: i64) -> i64 {
        match side {
            Side::Buy => price_raw,
            Side::Sell => self.reference(instrument).map_or(price_raw, |reference| reference.max(price_raw)),
        }
    }
}
