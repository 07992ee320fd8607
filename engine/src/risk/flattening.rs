//! The limit orders that would close a position.

use boltline_market::Side;

use super::references::share;
use super::{Owner, Rules, value_paise};
use crate::client::Client;
use crate::command::BPS;

/// How one position can be closed.
pub(crate) struct WayOut {
    /// Whom the orders are for.
    pub owner: Owner,
    pub side: Side,
    pub price_raw: i64,
    /// In whole lots: all that open orders are not closing already, and the most that one order may have.
    pub qty: i64,
    pub most_qty: i64,
}

impl Rules {
    /// A position that names no client is the account's.
    pub fn client_of(&self, owner: Owner) -> Client {
        if owner.client == Client::NOBODY { self.main_client } else { owner.client }
    }

    /// The price is the furthest that is within `distance_bps` of the reference price, on a tick and in the band.
    pub fn way_out(
        &self,
        owner: Owner,
        instrument: u32,
        net_qty: i64,
        distance_bps: u16,
    ) -> Result<WayOut, &'static str> {
        let owner = Owner { client: self.client_of(owner), ..owner };
        let (listed, side) = (self.instruments.at(instrument), if net_qty > 0 { Side::Sell } else { Side::Buy });
        let (lot, tick) = (listed.lot().get(), listed.tick().raw());
        let [_, reach] = self.positions.of_owner(owner, instrument, side);
        let qty = net_qty.saturating_abs().min(reach.saturating_neg()) / lot * lot;
        if !listed.is_tradable() {
            return Err("it cannot be traded");
        } else if qty <= 0 {
            return Err("less than a lot is left that is known to be its owner's, and that no open order is closing");
        }
        let reference = self.reference(instrument).ok_or("it has no reference price")?;
        let ([low, high], distance) = (self.band(instrument), share(reference, i64::from(distance_bps) * BPS));
        let furthest = reference.saturating_add(side.sign() * distance);
        let in_band = if (low..=high).contains(&reference) { furthest.clamp(low, high) } else { furthest }.max(tick);
        let price_raw = in_band.saturating_add(if side == Side::Sell { tick - 1 } else { 0 }) / tick * tick;
        let lot_paise =
            value_paise(self.valued_at(instrument, side, price_raw), lot as i32, self.multiplier(instrument));
        let accounts = self.accounts(owner, instrument).into_iter().flatten();
        let lots = accounts.map(|it| (it.max_order_qty / lot).min(it.max_order_paise / lot_paise.max(1)));
        let lots = lots.fold(i64::from(self.instruments.terms(instrument).max_qty) / lot, i64::min);
        (lots > 0)
            .then_some(WayOut { owner, side, price_raw, qty, most_qty: lots * lot })
            .ok_or("one lot is over a limit on orders")
    }
}
