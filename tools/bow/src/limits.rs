//! The limits that every order and modification passes, whichever way it is sent.

use boltline_base::Error;
use boltline_market::{Amount, Price, Qty, Side};

use crate::assumed::has_clean_price;
use crate::client::Client;
use crate::decimal::Decimal;
use crate::field::{Kind, Value};
use crate::form::Values;
use crate::ids::{Exchange, Key, Market, Product};
use crate::instrument::Instrument;
use crate::records::DepthRow;
use crate::servlets::GetMarketByPrice;

/// The most that one order may be for.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    pub(crate) max_order_qty: Qty,
    pub(crate) max_order_value: Amount,
}

impl Limits {
    fn check_qty(&self, qty: Qty) -> Result<(), Error> {
        if qty <= Qty::ZERO {
            return Err(Error::config("the order was not sent: the quantity must be positive"));
        }
        if qty > self.max_order_qty {
            let limit = self.max_order_qty;
            return Err(Error::config(format_args!(
                "the order was not sent: {qty} is above max_order_qty, which is {limit}"
            )));
        }
        Ok(())
    }

    fn check_value(&self, instrument: &Instrument, qty: Qty, price: Price) -> Result<(), Error> {
        let limit = self.max_order_value;
        let why = match instrument.value(qty, price).map(Decimal::abs) {
            Some(value) if value <= Decimal::from(limit.paise()).over(100) => return Ok(()),
            Some(value) => format!("its value of {value} is above max_order_value, which is {limit}"),
            None if has_clean_price(instrument.key, &instrument.group) => format!(
                "{} is quoted for each Rs 100 of face value, which the master does not give, so its value is not known",
                instrument.key
            ),
            None => format!("the master has no multiplier for {}, so its value is not known", instrument.key),
        };
        Err(Error::config(format_args!("the order was not sent: {why}")))
    }
}

impl Client {
    /// The terms are those of `leg`, and the exchange is that of `form`.
    pub(crate) fn guard_order(&mut self, form: &Values, leg: &Values) -> Result<(), Error> {
        let price = |name| match leg.get(name).filter(|text| !text.is_empty()) {
            Some(text) => text.parse().ok(),
            None => Some(Price::ZERO),
        };
        let terms = || {
            let (exchange, market) = (Exchange::read(form.get("OEDestination")?)?, Market::read(leg.get("OEMarket")?)?);
            let Value::Qty(qty) = Kind::Qty.read(leg.get("OEVolume")?)? else { return None };
            let Value::Side(side) = Kind::Side.read(leg.get("OEBuySellIndicator")?)? else { return None };
            Some((
                Key::new(leg.get("OEToken")?.parse().ok()?, exchange, market),
                side,
                qty,
                price("OEPrice")?,
                price("OETriggerPrice")?,
            ))
        };
        let (key, side, qty, price, trigger) =
            terms().ok_or_else(|| Error::config("the order was not sent: its terms cannot be read"))?;
        self.check_limits(key, side, qty, price, trigger)
    }

    /// A price of 0 is a market order.
    pub(crate) fn check_limits(
        &mut self,
        key: Key,
        side: Side,
        qty: Qty,
        price: Price,
        trigger: Price,
    ) -> Result<(), Error> {
        let limits = self.config().limits;
        limits.check_qty(qty)?;
        let instrument = self.instrument(key)?;
        [price, trigger].into_iter().try_for_each(|price| limits.check_value(&instrument, qty, price))?;
        let market_price = if price == Price::ZERO {
            self.price_in_depth(&instrument, "a market order is valued at the top of the price band", top_of_band)?
        } else if side == Side::Sell && key.market != Market::Repo {
            // A sale trades at the bids, however low its limit. A repo's price is no part of its value.
            self.price_in_depth(&instrument, "a sale is valued at no less than the market's price", reference_price)?
        } else {
            return Ok(());
        };
        limits.check_value(&instrument, qty, market_price)
    }

    /// Asks BOW for the instrument's depth, and gives the price that `pick` finds in it. `rule` says why it is needed.
    fn price_in_depth(
        &mut self,
        instrument: &Instrument,
        rule: &str,
        pick: fn(&DepthRow) -> Option<Price>,
    ) -> Result<Price, Error> {
        let key = instrument.key;
        let unknown =
            |why: &dyn std::fmt::Display| Error::runtime(format_args!("the order was not sent: {rule}, and {why}"));
        let request = GetMarketByPrice::new(key.token, key.exchange, instrument.segment(Product::Intraday));
        let reply = self.call(request).map_err(|why| unknown(&format_args!("that could not be had: {why}")))?;
        reply.depth().iter().find(|row| row.key() == key).and_then(pick).ok_or_else(|| unknown(&"BOW gives none"))
    }
}

fn top_of_band(depth: &DepthRow) -> Option<Price> {
    depth.band().map(|(_, top)| top).filter(|top| *top > Price::ZERO)
}

/// The last trade's price. Before the first trade it is the close, and on the first day the top of the band.
fn reference_price(depth: &DepthRow) -> Option<Price> {
    [depth.last(), depth.close(), top_of_band(depth)].into_iter().flatten().find(|price| *price > Price::ZERO)
}
