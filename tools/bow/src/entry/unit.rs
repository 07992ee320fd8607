//! The unit of an order's prices, which the specification leaves open.

use boltline_base::Error;
use boltline_market::Price;
use serde::Deserialize;

use crate::decimal::Decimal;
use crate::form::Form;
use crate::ids::Market;

/// How prices are written in an order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum PriceUnit {
    Rupees,
    /// Times 100, or 10,000 for currency.
    Paise,
}

impl PriceUnit {
    pub(crate) fn write(self, price: Price, market: Market) -> Result<String, Error> {
        match (self, Decimal::from(price).times(market.scale()).to_int()) {
            (PriceUnit::Rupees, _) => Ok(price.to_string()),
            (PriceUnit::Paise, Some(paise)) => Ok(paise.to_string()),
            (PriceUnit::Paise, None) => {
                Err(Error::config("the order was not sent: a price has at most 2 decimals, or 4 in currency"))
            }
        }
    }

    /// A form has its prices in rupees. This gives it with those of its orders outside equity in this unit.
    pub(crate) fn applied_to(self, form: &Form) -> Result<Form, Error> {
        let mut form = form.clone();
        let orders = match form.servlet.name {
            "AddOrder" | "EditOrder" => std::slice::from_mut(&mut form.values),
            "AddMultiLegOrder" => &mut form.rows,
            _ => &mut [],
        };
        for order in orders {
            let Some(market) = order.get("OEMarket").and_then(Market::read) else { continue };
            for name in ["OEPrice", "OETriggerPrice"] {
                let price = order.get(name).and_then(|text| text.parse().ok()).filter(|price| *price != Price::ZERO);
                if let Some(price) = price.filter(|_| market != Market::Equity) {
                    order.set(name, self.write(price, market)?);
                }
            }
        }
        Ok(form)
    }
}
