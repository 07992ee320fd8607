//! What must be true once things have settled: the engine, the strategies and the exchange all say the same.
//!
//! After records are lost, only the firm's positions and counters are compared, because a fill of a lost order belongs
//! to no strategy. A replayed ledger must then equal the live one only after a restart.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Debug;

use boltline::simulation::Counter;
use boltline::{Cmd, InstrumentId, Mode, Qty, Scope, Side, Status};
use boltline_sim::OpenOrder;

use crate::limits::{Item, figure};
use crate::oracle::{everything_open, strategy_of};
use crate::strategy::Life;
use crate::world::World;
use crate::{Verdict, ensure};

fn same<T: Ord + Debug>(what: &str, ours: impl Iterator<Item = T>, theirs: impl Iterator<Item = T>) -> Verdict {
    let (mut ours, mut theirs): (Vec<T>, Vec<T>) = (ours.collect(), theirs.collect());
    ours.sort();
    theirs.sort();
    let only = |one: &[T], other: &[T]| format!("{:?}", Vec::from_iter(one.iter().filter(|it| !other.contains(it))));
    ensure!(ours == theirs, "{what} has {}, and the exchange {}", only(&ours, &theirs), only(&theirs, &ours));
    Ok(())
}

fn listed(positions: &[(InstrumentId, Qty)]) -> impl Iterator<Item = (u64, i64)> {
    positions.iter().map(|(instrument, qty)| (instrument.get(), qty.get()))
}

fn net<'a>(trades: impl Iterator<Item = &'a Item>) -> impl Iterator<Item = (u64, i64)> {
    let mut positions = BTreeMap::new();
    trades.for_each(|it| *positions.entry(it.instrument).or_insert(0) += it.side.sign() * it.qty);
    positions.into_iter().filter(|(_, qty)| *qty != 0)
}

/// Takes the price that an order counts at out of a line of facts.
fn drop_value(line: &mut String) {
    if let Some((head, (_, tail))) =
        line.split_once("valued_at").and_then(|(head, rest)| Some((head, rest.split_once(',')?)))
    {
        *line = format!("{head}{tail}");
    }
}

impl World {
    /// The first difference, if there is one.
    pub fn agreement(&mut self) -> Verdict {
        for session in 0..self.lines.len() {
            let (id, planned) = (self.session_id(session), self.plan.sessions[session]);
            let is_up = self.process().router(0).is_ready(id) && self.exchange.is_logged_on(planned.id);
            ensure!(is_up, "{} is not ready", planned.name);
        }
        let open: Vec<OpenOrder> = everything_open(&self.exchange).collect();
        let trades: Vec<Item> = self.exchange.trades().map(|trade| self.oracle.trade_item(trade)).collect();
        let is_halted = self.oracle.limits().modes[0] == Mode::Halted;
        ensure!(!is_halted || open.is_empty(), "after the kill there rests {:?}", open[0]);
        for strategy in 0..self.strategies.len() {
            let now_ns = self.now_ns;
            let status = self.process().status(strategy, now_ns).map_err(|error| error.to_string())?;
            let own: Vec<&OpenOrder> = open.iter().filter(|order| strategy_of(order) == strategy).collect();
            self.compare_orders(strategy, &status, &own)?;
            self.compare_story(strategy, &own)?;
            self.check_protection(strategy)?;
            same("the firm's position", listed(status.firm_positions()), net(trades.iter()))?;
            if !self.tail_was_lost {
                let traded = || net(trades.iter().filter(|trade| trade.strategy == strategy));
                let seen = self.strategies[strategy].positions.iter().filter(|(_, qty)| **qty != 0);
                same(&format!("the position of s{strategy}"), listed(status.strategy_positions()), traded())?;
                same(&format!("the sum of the fills of s{strategy}"), seen.map(|(id, qty)| (*id, *qty)), traded())?;
            }
        }
        self.check_lifetimes()?;
        let open: Vec<Item> = open.iter().map(|order| self.oracle.open_item(order)).collect();
        self.process().counters().iter().try_for_each(|counter| self.compare_counter(counter, &open, &trades))
    }

    /// The ledger that the journal gives is the live one, at any moment at which the journal is whole.
    pub fn check_replay(&mut self, session: usize) -> Verdict {
        // The first call moves what had spilled to the ring.
        self.process().may_lose_records(session);
        if self.process().writer(session).step().is_err() || self.process().may_lose_records(session) {
            return Ok(());
        }
        self.process().writer(session).step().map_err(|error| error.to_string())?;
        for uses_checkpoint in [false, true].into_iter().take(1 + usize::from(self.host.has_a_checkpoint(session))) {
            let (live, replayed) = (self.process().facts(session), self.host.replayed_facts(session, uses_checkpoint));
            let mut both = [live, replayed.map_err(|error| error.to_string())?];
            // Replay values a stray or restated sale by the close.
            if self.oracle.references_have_moved() {
                both.iter_mut().flatten().for_each(drop_value);
            }
            let [live, replayed] = both;
            let only = |one: &[String], other: &[String]| one.iter().find(|line| !other.contains(line)).cloned();
            ensure!(live == replayed, "replay gives {:?}, not {:?}", only(&replayed, &live), only(&live, &replayed));
            self.tally.note("checked", if uses_checkpoint { "replay from a checkpoint" } else { "replay" });
        }
        Ok(())
    }

    /// A quote has no id at the exchange, and only what is left of it is compared.
    fn compare_orders(&self, strategy: usize, status: &Status, own: &[&OpenOrder]) -> Verdict {
        let ours = status.open_orders().iter().map(|it| {
            let order = (!it.quote).then_some((it.id, it.qty));
            (order, it.instrument.get(), it.side == Side::Buy, it.leaves, it.price)
        });
        let theirs = own.iter().map(|it| {
            let order = self.oracle.ids.get(&it.order_id).map(|(_, id)| (*id, it.qty));
            // A stop-market order that trades as it is triggered is reported in a layout that has no limit price.
            let is_untold = |id| status.open_orders().iter().any(|ours| ours.id == id && ours.price.is_none());
            let price = it.price.filter(|_| it.cum_qty == Qty::ZERO || !order.is_some_and(|(id, _)| is_untold(id)));
            (order, it.instrument.get(), it.side == Side::Buy, it.leaves_qty, price)
        });
        same(&format!("the book of s{strategy}"), ours, theirs)
    }

    /// Each order has had its end, unless it rests.
    fn compare_story(&self, strategy: usize, own: &[&OpenOrder]) -> Verdict {
        let resting: BTreeSet<u64> = own.iter().filter_map(|it| Some(self.oracle.ids.get(&it.order_id)?.1)).collect();
        let booked: BTreeSet<u64> = self.oracle.ids.values().map(|(_, id)| *id).collect();
        for (id, order) in self.strategies[strategy].orders.iter().filter(|(_, order)| order.cmd != Cmd::Quote) {
            let is_right = match order.life {
                Life::Sent => false,
                Life::Armed => !booked.contains(id) && !order.must_end,
                Life::PerhapsFired | Life::PerhapsSent | Life::Stopped => !booked.contains(id),
                Life::Accepted => resting.contains(id) && !order.must_end,
                Life::Ended => !resting.contains(id),
                Life::Forgotten => true,
            };
            let is_named_rightly = order.order_id.is_none_or(|it| self.oracle.ids.get(&it) == Some(&(strategy, *id)));
            let (was_booked, rests) = (booked.contains(id), resting.contains(id));
            ensure!(is_right && is_named_rightly, "order {id} (booked: {was_booked}, rests: {rests}) is {order:?}");
        }
        Ok(())
    }

    /// Fills whose orders were lost with a journal's tail count for the firm alone.
    fn compare_counter(&self, counter: &Counter, open: &[Item], trades: &[Item]) -> Verdict {
        let whose = (counter.scope != Scope::Firm).then_some(counter.index);
        let (least, most) = figure(open, trades, whose, counter.limit, counter.of.map(|(id, side)| (id.get(), side)));
        let is_excused = self.tail_was_lost && whose.is_some();
        ensure!(is_excused || (least..=most).contains(&counter.total), "{counter:?} should be {least} to {most}");
        Ok(())
    }
}
