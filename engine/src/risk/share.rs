//! The cumulative limits as a set of figures: what they are, how much of them is used, and a share that caps them.

use std::fmt;

use boltline_market::{Amount, Qty, Side};
use serde::{Deserialize, Serialize};

use super::account::{Account, OFF};
use super::table::{Setting, Table};
use super::{Limits, Rules, Whose};
use crate::refusal::{Figure, Scope};

/// One figure for each cumulative limit: its value, or how much of it is used. `None` is a limit that is off.
///
/// Start from `Totals::default()`, and set the fields.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
#[non_exhaustive]
pub struct Totals {
    /// The value of open orders.
    pub max_open_value: Option<Amount>,
    /// The number of open orders.
    pub max_open_orders: Option<i64>,
    /// The day's traded value, and that of open orders.
    pub max_turnover: Option<Amount>,
    /// The day's realised loss. A gain is negative.
    pub max_loss: Option<Amount>,
    /// The position in each instrument, if every open order on one side filled. Its use is the largest of them.
    pub max_position: Option<Qty>,
}

impl Totals {
    /// Each key of `[risk]`, with its figure.
    pub fn rows(&self) -> impl Iterator<Item = (&'static str, Option<Figure>)> + use<> {
        [
            ("max_open_value", self.max_open_value.map(Figure::Amount)),
            ("max_open_orders", self.max_open_orders.map(Figure::Count)),
            ("max_turnover", self.max_turnover.map(Figure::Amount)),
            ("max_loss", self.max_loss.map(Figure::Amount)),
            ("max_position", self.max_position.map(Figure::Qty)),
        ]
        .into_iter()
    }

    /// Sets one figure from the words that [`rows`](Self::rows) gives. `None` if they make no sense.
    pub(crate) fn set(&mut self, key: &str, figure: &str) -> Option<()> {
        match key {
            "max_open_value" => self.max_open_value = Some(figure.parse().ok()?),
            "max_open_orders" => self.max_open_orders = Some(figure.parse().ok()?),
            "max_turnover" => self.max_turnover = Some(figure.parse().ok()?),
            "max_loss" => self.max_loss = Some(figure.parse().ok()?),
            "max_position" => self.max_position = Some(Qty::new(figure.parse().ok()?)),
            _ => return None,
        }
        Some(())
    }

    /// Says which figure cannot be a limit.
    pub(crate) fn check(&self) -> Result<(), String> {
        let mut table = Table::default();
        self.cap(&mut table);
        table.settings().try_for_each(|(key, _, value)| Setting::check(value).map_err(|why| format!("{key}: {why}")))
    }

    fn cap(&self, table: &mut Table) {
        tighten(&mut table.max_open_value, self.max_open_value);
        tighten(&mut table.max_open_orders, self.max_open_orders);
        tighten(&mut table.max_turnover, self.max_turnover);
        tighten(&mut table.max_loss, self.max_loss);
        tighten(&mut table.max_position, self.max_position.map(Qty::get));
    }

    /// From the figures in the order of the fields.
    fn of([open_paise, open_orders, turnover_paise, loss_paise, position]: [Option<i64>; 5]) -> Self {
        Self {
            max_open_value: open_paise.map(Amount::from_paise),
            max_open_orders: open_orders,
            max_turnover: turnover_paise.map(Amount::from_paise),
            max_loss: loss_paise.map(Amount::from_paise),
            max_position: position.map(Qty::new),
        }
    }
}

impl fmt::Display for Totals {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let set: Vec<String> = self.rows().filter_map(|(key, figure)| Some(format!("{key} = {}", figure?))).collect();
        if set.is_empty() { f.write_str("none") } else { f.write_str(&set.join(", ")) }
    }
}

fn tighten<T: Ord + Copy>(limit: &mut Option<T>, cap: Option<T>) {
    *limit = limit.iter().copied().chain(cap).min();
}

impl Limits {
    /// These limits, with none of the firm's above `share`.
    pub(crate) fn capped(mut self, share: &Totals) -> Self {
        share.cap(&mut self.0);
        // An instrument's own limit replaces the firm's, and would otherwise be a way round the share.
        for own in self.0.instrument.values_mut().filter(|own| own.max_position.is_some()) {
            tighten(&mut own.max_position, share.max_position.map(Qty::get));
        }
        self
    }

    /// The firm's cumulative limits.
    pub(crate) fn totals(&self) -> Totals {
        let Table { max_open_value, max_open_orders, max_turnover, max_loss, max_position, .. } = self.0;
        Totals { max_open_value, max_open_orders, max_turnover, max_loss, max_position: max_position.map(Qty::new) }
    }
}

impl Rules {
    /// A scope's cumulative limits, and their use. It reads every instrument's row, so it is for cold threads.
    pub fn usage(&self, whose: Whose) -> (Totals, Totals) {
        let Some(account) = self.account_of(whose) else { return Default::default() };
        let position = (account.max_position != OFF).then(|| (account.max_position, self.furthest_reach(account)));
        let [open_value, open_orders, turnover, loss] = account.gauges();
        let all = [open_value, open_orders, turnover, loss, position];
        (Totals::of(all.map(|it| it.map(|(limit, _)| limit))), Totals::of(all.map(|it| it.map(|(_, used)| used))))
    }

    /// The day's chargeable orders for each trade, rounded up, if a limit counts them.
    pub fn order_to_trade(&self, whose: Whose) -> Option<i64> {
        self.account_of(whose)?.conduct.order_to_trade()
    }

    fn account_of(&self, whose: Whose) -> Option<&Account> {
        match whose {
            Whose::Firm => Some(&self.firm),
            Whose::Strategy(strategy) => self.account(Scope::Strategy, strategy.into()),
            Whose::Client(client) => self.clients.account(client).map(|account| &**account),
        }
    }

    /// Leaves out an instrument whose own, wider limit replaces the firm's.
    fn furthest_reach(&self, account: &Account) -> i64 {
        let is_wider = |own: &Account| own.max_position != OFF && own.max_position > account.max_position;
        let is_bound = |&index: &u32| {
            account.scope != Scope::Firm || !self.account(Scope::Instrument, index).is_some_and(is_wider)
        };
        (0..self.instruments.len() as u32)
            .filter(is_bound)
            .flat_map(|index| [Side::Buy, Side::Sell].map(|side| self.reach_of(account, index, side)[1]))
            .fold(0, i64::max)
    }
}
