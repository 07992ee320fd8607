//! Every position's cost and profit, whether or not a limit reads them. It allocates, so it is for cold threads.

use std::collections::{BTreeMap, HashMap};

use super::realised::Position;
use super::value::paise_up;
use super::{Opening, Owner, Rules, Trade};
use crate::client::Client;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Whose {
    Firm,
    Strategy(u8),
    Client(Client),
}

/// The sessions' blotters, as far as they have been read.
#[derive(Default)]
pub(crate) struct Profits {
    /// By session, the next row to read.
    rows: Vec<usize>,
    /// How many amendments the blotters had had when they were last read from the start.
    amendments: Option<u64>,
    positions: HashMap<Whose, BTreeMap<u32, Position>>,
    /// By instrument, strategy and client's number.
    net_qtys: BTreeMap<(u32, u8, u32), i64>,
}

/// One scope's day in one instrument.
pub(crate) struct Holding {
    pub instrument: u32,
    pub qty: i64,
    /// `None` if it is flat.
    pub average_cost_raw: Option<i64>,
    pub realised_paise: i64,
    /// With what is held at the reference price, if there is one.
    pub marked_paise: Option<i64>,
}

impl Profits {
    /// Reads the trades that there have been since the last call.
    pub fn catch_up(&mut self, rules: &Rules) {
        let blotters = Vec::from_iter(rules.blotters.iter());
        let amendments = Some(blotters.iter().map(|it| it.amendments()).sum());
        if (self.amendments, self.rows.len()) != (amendments, blotters.len()) {
            *self = Self { rows: vec![0; blotters.len()], amendments, ..Self::default() };
            for &Opening { instrument, owner, qty, price_raw } in rules.opening() {
                self.count(owner, instrument, qty, price_raw.unwrap_or(0));
            }
        }
        let mut trades = Vec::new();
        for (blotter, next) in blotters.iter().zip(&mut self.rows) {
            let rows = std::mem::replace(next, blotter.len())..*next;
            trades.extend(rows.map(|row| (blotter.get(row), blotter.segment)).filter(|(trade, _)| trade.counts));
        }
        trades.sort_by_key(|(trade, _)| trade.time_ns);
        for (Trade { deal, owner, .. }, segment) in trades {
            let Some(index) = rules.instruments.index_of(segment, deal.instrument) else { continue };
            self.count(owner, index, deal.side.sign() * i64::from(deal.qty), deal.price);
        }
    }

    fn count(&mut self, owner: Owner, instrument: u32, qty: i64, price_raw: i64) {
        for whose in [Whose::Firm, Whose::Strategy(owner.strategy), Whose::Client(owner.client)] {
            self.positions.entry(whose).or_default().entry(instrument).or_default().trade(qty, price_raw);
        }
        let net_qty = self.net_qtys.entry((instrument, owner.strategy, owner.client.number())).or_default();
        *net_qty = net_qty.saturating_add(qty);
    }

    /// In the order of the instruments' indexes. A gain is rounded down to a paisa, and a loss up.
    pub fn of<'a>(&'a self, whose: Whose, rules: &'a Rules) -> impl Iterator<Item = Holding> + 'a {
        self.positions.get(&whose).into_iter().flatten().map(|(&instrument, &Position { qty, cost_raw, loss_raw })| {
            let profit = |loss_raw| -paise_up(loss_raw, rules.multiplier(instrument));
            let price_raw = if qty == 0 { Some(0) } else { rules.reference(instrument) };
            let whole_loss_raw = |price_raw: i64| {
                loss_raw.saturating_add(cost_raw).saturating_sub(i128::from(qty) * i128::from(price_raw))
            };
            Holding {
                instrument,
                qty,
                average_cost_raw: cost_raw.checked_div(qty.into()).and_then(|raw| raw.try_into().ok()),
                realised_paise: profit(loss_raw),
                marked_paise: price_raw.map(whole_loss_raw).map(profit),
            }
        })
    }

    /// Each owner's position that is not flat, with its instrument.
    pub fn open_positions(&self) -> impl Iterator<Item = (Owner, u32, i64)> {
        self.net_qtys.iter().filter(|(_, qty)| **qty != 0).map(|(&(instrument, strategy, client), &qty)| {
            (Owner { strategy, client: Client::from_number(client) }, instrument, qty)
        })
    }
}
