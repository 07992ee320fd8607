//! Realised loss by average cost, worked out afresh from the exchange's trades.

use std::collections::BTreeMap;

use boltline::Reason;

use super::{Audit, Books, Due, Halt, is_of, new_trades};
use crate::limits::{Item, Whose};
use crate::world::World;

/// The engine rounds each instrument's loss to a paisa, and the model does not.
const ROUNDING_PAISE: f64 = 10.0;

/// What each trade lost, in paise. `None` if it is not the scope's, or closed nothing.
fn losses(trades: &[Item], whose: Whose) -> Vec<Option<f64>> {
    let mut positions: BTreeMap<u64, (i64, f64)> = BTreeMap::new();
    let loss = |trade: &Item| {
        is_of(whose, trade.strategy).then_some(())?;
        let (held, average) = positions.entry(trade.instrument).or_default();
        let (sign, paise) = (trade.side.sign(), trade.paise.0 as f64);
        let closed = (-sign * *held).clamp(0, trade.qty);
        let lost = (closed * sign) as f64 * (paise - *average);
        let (kept, opened) = (held.abs() - closed, trade.qty - closed);
        if opened > 0 {
            *average = (*average * kept as f64 + paise * opened as f64) / (kept + opened) as f64;
        }
        *held += sign * trade.qty;
        (closed > 0).then_some(lost)
    };
    trades.iter().map(loss).collect()
}

fn total(trades: &[Item], whose: Whose) -> f64 {
    losses(trades, whose).into_iter().flatten().sum()
}

fn exceeds(figure: f64, other: f64) -> Due {
    Due::between(figure > other + ROUNDING_PAISE, figure > other - ROUNDING_PAISE)
}

impl World {
    fn max_loss_paise(&self, whose: Whose) -> Option<f64> {
        self.plan.conduct.limit(whose, Reason::MaxLoss).map(|rupees| rupees as f64 * 100.0)
    }

    /// Whether the strategy's client is past its loss limit.
    pub(super) fn must_reduce(&self, audit: &Audit, strategy: usize, books: &Books) -> Due {
        let whose = Some(strategy);
        match self.max_loss_paise(whose).filter(|_| !self.plan.conduct.loss_halts(whose)) {
            None => Due::No,
            Some(_) if audit.unknown_losses.contains(&whose) => Due::Perhaps,
            Some(limit) => exceeds(total(&books.traded, whose), limit),
        }
    }

    /// A loss that is past its limit halts whenever it grows, and at a restart.
    pub(super) fn loss_halts(&self, audit: &mut Audit, before: &Books, after: &Books) -> Vec<Halt> {
        let mut halts = Vec::new();
        for (whose, limit) in self.scopes().filter_map(|whose| Some((whose, self.max_loss_paise(whose)?))) {
            let new = new_trades(before, after).filter(|(_, it)| is_of(whose, it.strategy)).map(|(trade, _)| trade);
            let mut pairs = new.clone().flat_map(|one| new.clone().map(move |other| (one, other)));
            if pairs.any(|(a, b)| a.instrument == b.instrument && (a.session, a.side) != (b.session, b.side)) {
                audit.unknown_losses.push(whose);
            }
            let [was, is] = [before, after].map(|books| total(&books.traded, whose));
            let grew_past = exceeds(is, limit).min(exceeds(is, was));
            let due = if audit.unknown_losses.contains(&whose) {
                Due::between(false, audit.has_restarted || before.trades != after.trades)
            } else if audit.has_restarted {
                exceeds(is, limit)
            } else if after.trades.len() < before.trades.len() {
                grew_past
            } else {
                // Of several trades at one instant, those that lost may all have been counted first.
                let lost = losses(&after.traded, whose).split_off(before.trades.len()).into_iter().flatten();
                let lost: Vec<f64> = lost.filter(|&lost| exceeds(lost, 0.0) != Due::No).collect();
                let peak = exceeds(was + lost.iter().sum::<f64>(), limit);
                Due::between(grew_past == Due::Yes, !lost.is_empty() && peak != Due::No)
            };
            halts.extend(self.plan.conduct.loss_halts(whose).then_some((whose, Reason::MaxLoss, due)));
        }
        halts
    }
}
