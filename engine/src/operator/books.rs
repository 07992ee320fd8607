//! The positions and profits that an operator sees, and the orders that would close them.

use std::collections::HashMap;
use std::sync::{Mutex, MutexGuard};

use boltline_market::{Amount, Price, Qty};

use crate::config::Config;
use crate::overview::{Day, Exit, Flattening, Position};
use crate::risk::{Holding, Owner, Profits, Rules, Whose};
use crate::sync::lock;

/// The most orders that one flattening lists.
const MOST_EXITS: usize = 100_000;

#[derive(Default)]
pub(super) struct Books(Mutex<Profits>);

impl Books {
    fn read(&self, rules: &Rules) -> MutexGuard<'_, Profits> {
        let mut profits = lock(&self.0);
        profits.catch_up(rules);
        profits
    }

    pub fn day(&self, rules: &Rules, whose: Whose) -> Day {
        let add = |(realised, marked): (i64, Option<i64>), it: Holding| {
            (realised.saturating_add(it.realised_paise), marked.zip(it.marked_paise).map(|(a, b)| a.saturating_add(b)))
        };
        let (realised, marked) = self.read(rules).of(whose, rules).fold((0, Some(0)), add);
        Day {
            realised_profit: Amount::from_paise(realised),
            marked_profit: marked.map(Amount::from_paise),
            order_to_trade: rules.order_to_trade(whose),
        }
    }

    /// Those that are not flat, by instrument.
    pub fn positions(&self, rules: &Rules, whose: Whose) -> Vec<Position> {
        let position = |it: Holding| Position {
            instrument: rules.instruments().at(it.instrument).id(),
            symbol: rules.instruments().at(it.instrument).symbol().to_owned(),
            qty: Qty::new(it.qty),
            average_cost: it.average_cost_raw.map(Price::from_raw),
            reference_price: rules.reference(it.instrument).map(Price::from_raw),
            realised_profit: Amount::from_paise(it.realised_paise),
            marked_profit: it.marked_paise.map(Amount::from_paise),
        };
        let mut all = Vec::from_iter(self.read(rules).of(whose, rules).filter(|it| it.qty != 0).map(position));
        all.sort_by_key(|it| it.instrument);
        all
    }

    pub fn flattening(&self, rules: &Rules, config: &Config, is_meant: impl Fn(Owner) -> bool, bps: u16) -> Flattening {
        let mut all = Flattening::default();
        let meant = Vec::from_iter(self.read(rules).open_positions().filter(|it| is_meant(it.0)));
        let of_client = |owner, instrument| (rules.client_of(owner).code(), instrument);
        let mut nets = HashMap::<_, i128>::new();
        for &(owner, instrument, net_qty) in &meant {
            *nets.entry(of_client(owner, instrument)).or_default() += i128::from(net_qty);
        }
        // Parts that cancel out are no position at the exchange.
        for (owner, instrument, net_qty) in meant.into_iter().filter(|it| nets[&of_client(it.0, it.1)] != 0) {
            let listed = rules.instruments().at(instrument);
            let mut leave = |qty: i64, why: &str| all.left.push(format!("{qty} of {} stay: {why}", listed.symbol()));
            let way = match rules.way_out(owner, instrument, net_qty, bps) {
                Ok(way) => way,
                Err(why) => {
                    leave(net_qty, why);
                    continue;
                }
            };
            let Some(client) = way.owner.client.code() else { continue };
            let room = (MOST_EXITS - all.exits.len()) as i64;
            let qty = way.qty.min(way.most_qty.saturating_mul(room));
            if qty != net_qty.saturating_abs() {
                let why = if qty < way.qty {
                    "there are too many orders to list"
                } else {
                    "they are an odd lot, or on order"
                };
                leave(net_qty - net_qty.signum() * qty, why);
            }
            all.exits.extend((0..qty).step_by(way.most_qty as usize).map(|done| Exit {
                strategy: config.strategy_names().nth(owner.strategy.into()).map(str::to_owned),
                client,
                instrument: listed.id(),
                symbol: listed.symbol().to_owned(),
                side: way.side,
                qty: Qty::new(way.most_qty.min(qty - done)),
                price: Price::from_raw(way.price_raw),
            }));
        }
        all
    }
}
