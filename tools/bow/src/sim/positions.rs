//! Positions, their conversion, and holdings.

use boltline_market::{Qty, Side};

use super::draft::{Answer, Draft, Parameters, listed, scaled};
use super::venue::{USERS, Venue, user_numbered};
use crate::assumed::DEPOSIT_SCALE;
use crate::decimal::Decimal;
use crate::ids::{Market, Product};
use crate::records::{ConsolidatedPosition, Holding, Position};
use crate::row::Record;

/// What each client holds of the first listing.
const HOLDING: i64 = 500;

/// The quantity and the value that have been bought, and that have been sold.
#[derive(Clone, Copy, Default)]
pub(super) struct Held([(i64, Decimal); 2]);

impl Held {
    pub(super) fn side(&self, side: Side) -> (i64, Decimal) {
        self.0[usize::from(side == Side::Sell)]
    }

    pub(super) fn add(&mut self, side: Side, qty: i64, value: Decimal) {
        let (old_qty, old_value) = self.side(side);
        self.0[usize::from(side == Side::Sell)] = (old_qty + qty, old_value.plus(value));
    }

    pub(super) fn net(&self) -> (i64, Decimal) {
        (self.0[0].0 - self.0[1].0, self.0[0].1.minus(self.0[1].1))
    }
}

impl Venue {
    fn held(&self, user: usize, listing: usize, product: Product) -> Held {
        self.positions.get(&(user, listing, product)).copied().unwrap_or_default()
    }

    fn position<R: Record>(&self, (user, listing, product): (usize, usize, Product), held: &Held) -> Draft {
        let listing = &self.listings[listing];
        let multiplier = listing.instrument.multiplier.and_then(Decimal::to_int).unwrap_or(1);
        let draft = Draft::of::<R>()
            .about(&listing.instrument)
            .with("client", &USERS[user].1)
            .with("client_id", &USERS[user].0);
        let parts = [("buy", held.side(Side::Buy)), ("sell", held.side(Side::Sell)), ("net", held.net())];
        let draft = parts.into_iter().fold(draft, |draft, (name, (qty, value))| {
            let draft = draft.with(&format!("{name}_qty"), &qty).with(&format!("{name}_value"), &value);
            draft.with(
                &format!("{name}_price"),
                &Decimal::from(scaled(value.over(qty * multiplier), 10_000) as i64).over(10_000),
            )
        });
        let gain = listing.value(Qty::new(held.net().0), listing.last()).minus(held.net().1);
        draft.with("product", &product.flag()).with("market_price", &listing.last()).with("mtm_and_profit", &gain)
    }

    /// The consolidated view keeps the exchanges apart too.
    pub(super) fn list_positions(&self, given: &Parameters) -> String {
        let admitted = self.positions.iter().filter(|((user, listing, product), _)| {
            given.admits("USBackOfficeId", USERS[*user].1) && self.admits_instrument(given, *listing, *product)
        });
        let list = if given.text("aggregate") == "9000" {
            listed::<ConsolidatedPosition>(
                admitted.map(|(whose, held)| self.position::<ConsolidatedPosition>(*whose, held)),
            )
        } else {
            listed::<Position>(admitted.map(|(whose, held)| self.position::<Position>(*whose, held)))
        };
        list + "|Total~"
    }

    pub(super) fn report_position(&mut self, user: usize, listing: usize, product: Product) {
        let instrument = &self.listings[listing].instrument;
        let mut event = draft!(PositionEvent {
            client_id: USERS[user].0,
            client: USERS[user].1,
            segment: instrument.segment(product)
        })
        .about(instrument);
        let products: &[_] = match instrument.key.market {
            Market::Equity => &[("", Product::Intraday), ("delivery_", Product::Delivery)],
            _ => &[("", product)],
        };
        for (prefix, product) in products {
            for side in [Side::Buy, Side::Sell] {
                let (qty, value) = self.held(user, listing, *product).side(side);
                event = event
                    .with(&format!("{prefix}{side}_qty"), &qty)
                    .with(&format!("{prefix}{side}_value"), &scaled(value, DEPOSIT_SCALE));
            }
        }
        self.confirm(&[
            draft!(PositionEvent { message_type: 82 } on event.clone()).cut(68),
            draft!(PositionEvent { message_type: 92 } on event),
        ]);
    }

    fn whose(&self, given: &Parameters) -> Answer<(usize, usize)> {
        Ok((user_numbered(given.int("USID")?)?, self.listing(given, ["OEToken", "OEDestination", "OEMarket"])?))
    }

    pub(super) fn convertible(&self, given: &Parameters) -> Answer {
        let (user, listing) = self.whose(given)?;
        let qty = |product, side| self.held(user, listing, product).side(side).0;
        let today = draft!(Convertible {
            intraday_buy: qty(Product::Intraday, Side::Buy),
            intraday_sell: qty(Product::Intraday, Side::Sell),
            delivery_buy: qty(Product::Delivery, Side::Buy),
            delivery_sell: qty(Product::Delivery, Side::Sell),
        });
        Ok(format!(
            "0|~{today}~{}~",
            draft!(BroughtForward { id: 0, buy_qty: 0, sell_qty: 0 }).about(&self.listings[listing].instrument)
        ))
    }

    pub(super) fn convert(&mut self, given: &Parameters) -> Answer {
        let ((user, listing), side, qty) = (self.whose(given)?, given.side("BuySellIndicator")?, given.int("Qty")?);
        let to = Product::read(given.text("MarginToDelivery")).ok_or("MarginToDelivery must be 1 or 2")?;
        let from = if to == Product::Delivery { Product::Intraday } else { Product::Delivery };
        let (held, value) = self.held(user, listing, from).side(side);
        if !(1..=held).contains(&qty) {
            return Err(format!("Only {held} can be converted"));
        }
        for (product, sign) in [(from, -1), (to, 1)] {
            self.positions.entry((user, listing, product)).or_default().add(
                side,
                sign * qty,
                value.times(sign * qty).over(held),
            );
        }
        self.report_position(user, listing, to);
        Ok("0|~".into())
    }

    pub(super) fn holdings(&self, given: &Parameters) -> String {
        let listing = &self.listings[0];
        let is_listed = |user: &usize| {
            given.admits("USBackOfficeId", USERS[*user].1) && given.admits("Symbol", &listing.instrument.symbol)
        };
        let available = |user| HOLDING - self.held(user, 0, Product::Delivery).side(Side::Sell).0;
        let value = |user| listing.value(Qty::new(available(user)), listing.last());
        let users = (1..USERS.len()).filter(is_listed);
        let row = |user: usize| {
            draft!(Holding {
                client: USERS[user].1,
                client_id: USERS[user].0,
                qty: HOLDING,
                stock_type: "EQDP",
                sold_today: HOLDING - available(user),
                available: available(user),
                market_price: listing.last(),
                value: value(user),
            })
            .about(&listing.instrument)
        };
        let total = users.clone().map(value).fold(Decimal::ZERO, Decimal::plus);
        format!("{}{total}~{}~", listed::<Holding>(users.map(row)), self.now.strftime("%d-%m-%Y"))
    }
}
