//! A position at average cost, counted as `max_loss` counts it.

use boltline::Price;

/// The sums are of quantity times raw price, without the multiplier.
#[derive(Default)]
pub struct Holding {
    pub qty: i64,
    /// What was paid for `qty`, which for a short is less than nothing.
    cost_raw: i128,
    pub realised_raw: i128,
}

impl Holding {
    /// `qty` is negative for a sale.
    pub fn trade(&mut self, qty: i64, price: Price) {
        let (held, price_raw) = (i128::from(self.qty), i128::from(price.raw()));
        // Signed as the position is.
        let closed = (-i128::from(qty)).clamp(held.min(0), held.max(0));
        // Rounded down, and split so that it cannot overflow. The rest of the position keeps the remainder.
        let (part, whole) = (closed.abs(), held.abs().max(1));
        let cost_raw = self.cost_raw.div_euclid(whole) * part + self.cost_raw.rem_euclid(whole) * part / whole;
        self.realised_raw = self.realised_raw.saturating_add((closed * price_raw).saturating_sub(cost_raw));
        self.cost_raw = (self.cost_raw - cost_raw).saturating_add((i128::from(qty) + closed) * price_raw);
        self.qty = self.qty.saturating_add(qty);
    }

    /// What closing it at `price` would realise.
    pub fn unrealised_raw(&self, price: Price) -> i128 {
        (i128::from(self.qty) * i128::from(price.raw())).saturating_sub(self.cost_raw)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(trades: &[(i64, i64)]) -> Holding {
        let mut holding = Holding::default();
        trades.iter().for_each(|&(qty, price)| holding.trade(qty, Price::from_raw(price)));
        holding
    }

    #[test]
    fn a_trade_through_zero_realises_the_old_position_and_opens_the_rest_at_its_own_price() {
        for sign in [1, -1] {
            let holding = after(&[(10 * sign, 100), (10 * sign, 110), (-25 * sign, 120)]);
            let figures = (holding.qty, holding.realised_raw, holding.unrealised_raw(Price::from_raw(118)));
            assert_eq!(figures, (-5 * sign, (300 * sign).into(), (10 * sign).into()));
        }
    }

    #[test]
    fn an_average_that_does_not_divide_loses_nothing() {
        let holding = after(&[(1, 1), (2, 2), (-1, 3), (-1, 3), (-1, 3)]);
        assert_eq!((holding.realised_raw, holding.unrealised_raw(Price::from_raw(9))), (4, 0));
    }
}
