//! An order as a servlet's form (1.1.45, 1.1.53, 1.1.58).

use std::fmt::Display;

use boltline_base::Error;
use boltline_market::Qty;

use super::Entry;
use crate::form::{Form, Values};
use crate::ids::{Exchange, Key, Market};
use crate::order::{Order, TimeInForce};
use crate::servlets::{AddMultiLegOrder, AddOrder, EditOrder, Leg};

impl Entry<'_> {
    pub(crate) fn form(&self) -> Form {
        let Entry { order, instrument, parties, .. } = *self;
        let Key { token, exchange, market } = order.key;
        let price = order.price.unwrap_or_default();
        let mut form: Form = match self.replaces {
            None => AddOrder::new(token, exchange, market, order.side, order.qty, price).into(),
            Some(old) => EditOrder::new(old.id(), token, exchange, market, order.side, order.qty, price).into(),
        };
        let mut set = |name, value: &dyn Display| form.values.set(name, value);
        set("OETriggerPrice", &order.trigger.map_or_else(|| "0".to_owned(), |trigger| trigger.to_string()));
        set("OEDisclosedVolume", &order.max_show);
        set("USBackOfficeId", &parties.client);
        set("OEFIELD3", &order.product.flag());
        set("IOC", &i64::from(order.tif == TimeInForce::Ioc));
        set("OEProClientIndicator", &parties.pro_client());
        set(
            "OEIntuitionalClient",
            &if (exchange, market) == (Exchange::Nse, Market::Equity) { "" } else { parties.institutional() },
        );
        set("OESymbol", &instrument.symbol);
        if market != Market::Repo {
            set("OENSEToken", &self.nse_token());
            set("OEGoodTillDate", &self.good_till());
        }
        if let Some(gtc) = self.gtc() {
            set("GTC", &gtc);
        }
        if matches!(market, Market::Equity | Market::Repo) {
            set("OEBSEToken", &if exchange == Exchange::Bse { instrument.exchange_token } else { -1 });
            set("OESeries", &instrument.series);
        }
        if market == Market::Equity {
            set("OEAdminUSID", &parties.user_id);
            set("OEStatus", &"");
            set("OEParticipantType", &"");
            set("OEBookType", &order.book_type());
            set("OESegment", &1);
            set("BlockDeal", &"N");
            if exchange == Exchange::Bse {
                set("OEGroup", &instrument.group);
            }
        } else {
            set("OEField1", &order.book_type());
            self.contract_terms(&mut set);
        }
        if let Some(old) = self.replaces {
            set("OEOrderNumber", &old.order_number().unwrap_or(0));
            set("OESource", &exchange.id());
            set("OEROWSTATE", &old.row_state().unwrap_or(1));
            set("OEVolumeRemaining", &old.leaves());
            set("USID", &parties.client_id);
            set("USLOGINID", &parties.client);
            // This one table has the name without its prefix.
            set("InstrumentType", &instrument.instrument_type);
            if market != Market::Equity {
                set("OESettlor", &old.settlor());
            }
        }
        form
    }

    fn leg(&self) -> Values {
        let Order { key, side, qty, price, .. } = *self.order;
        let mut values = Leg::new(key.token, key.market, side, qty, price.unwrap_or_default()).values;
        values.set("OENSEToken", self.instrument.exchange_token);
        values.set("OESymbol", &self.instrument.symbol);
        if key.market != Market::Equity {
            self.contract_terms(&mut |name, value| values.set(name, value));
        }
        values
    }

    fn contract_terms(&self, set: &mut impl FnMut(&'static str, &dyn Display)) {
        set("OEInstrumentType", &self.instrument.instrument_type);
        set("OEExpiryDate", &self.instrument.expiry_seconds.unwrap_or(0));
        set("OEStrikePrice", &self.instrument.wire_strike());
        set("OEOptionType", &self.option_type());
    }

    fn gtc(&self) -> Option<&'static str> {
        match (self.order.key.exchange, self.order.key.market, self.order.tif) {
            (_, _, TimeInForce::Gtc) => Some("1"),
            (Exchange::Bse, Market::Currency | Market::Commodity, TimeInForce::Ioc) => Some("IOC"),
            (_, Market::Repo, _) => Some(""),
            (_, Market::Equity, _) | (Exchange::Nse, Market::Derivative | Market::Currency, _) => None,
            _ => Some("0"),
        }
    }
}

pub(crate) fn multi_leg_form(legs: &[Entry<'_>]) -> Result<Form, Error> {
    let is_plain = |Entry { order, .. }: &Entry<'_>| {
        (order.key.exchange, order.trigger, order.max_show) == (Exchange::Bse, None, Qty::ZERO)
            && matches!(order.key.market, Market::Equity | Market::Derivative)
            && order.product == legs[0].order.product
    };
    if !(2..=4).contains(&legs.len()) || !legs.iter().all(is_plain) {
        let rule = "2 to 4 legs of one product, in BSE's equity or derivatives, with no trigger or disclosed quantity";
        return Err(Error::config(format_args!("the order was not sent: a multi-leg order has {rule}")));
    }
    let Entry { order, parties, .. } = legs[0];
    let mut form = Form::from(AddMultiLegOrder::new(Exchange::Bse).client(parties.client).product(order.product));
    form.values.set("USID", parties.client_id);
    form.values.set("USLOGINID", parties.user_id);
    form.values.set("OEProClientIndicator", if parties.is_own { "2" } else { "" });
    form.values.set("OEIntuitionalClient", if parties.is_own { "PRO" } else { "" });
    form.rows = legs.iter().map(Entry::leg).collect();
    Ok(form)
}
