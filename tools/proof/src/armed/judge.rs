//! Judges how each armed order ended, by the fills that its strategy heard of and the books that the engine had.
//!
//! An armed order ends once: with `Fired`, with `Disarmed` or with its process. It may fire only on its fills or on a
//! good book at its price, for the quantity due, and never after its lifetime, an outage or a halt. It must not stay
//! armed through a step of its session in which its trigger holds, except within 200 ms of a change of limits or modes.
//! Orders that were armed before a loss of records are not judged.

use boltline::{DisarmReason, Side};

use super::{Arm, Arms, Best, Cause, End, Execution};
use crate::plan::MS;
use crate::strategy::Life;
use crate::world::World;
use crate::{Verdict, ensure};

/// By this long after a change of limits, every session has had a turn.
const ADOPTION_NS: u64 = 200 * MS;

impl Arm {
    /// What it sends once this much of its trigger has traded.
    fn qty_for(&self, filled: i64) -> i64 {
        let (whole, lot) = (self.draft.qty, self.draft.listing.lot);
        self.ratio.map_or(whole * filled.signum(), |(qty, per)| (filled * qty / per).min(whole) / lot * lot)
    }
}

impl Arms {
    fn executions_for<'a>(&'a self, arm: &'a Arm) -> impl Iterator<Item = &'a Execution> {
        self.executions.iter().filter(|it| (it.strategy, it.cause) == (arm.strategy, arm.cause))
    }

    /// The spans in which a price trigger held. Nothing says what came first within an instant, so each has both its ends.
    fn spans_at_the_price(&self, cause: Cause) -> Vec<(u64, u64)> {
        let Cause::Price { instrument, side, paise, is_above } = cause else { return Vec::new() };
        let prices = self.prices.get(&instrument).map_or(&[][..], Vec::as_slice);
        let holds = |best: Best| {
            best[usize::from(side == Side::Sell)]
                .is_some_and(|best| if is_above { best >= paise } else { best <= paise })
        };
        let ends_ns = prices.iter().skip(1).map(|(from_ns, _)| *from_ns).chain([u64::MAX]);
        prices.iter().zip(ends_ns).filter(|((_, best), _)| holds(*best)).map(|(it, end_ns)| (it.0, end_ns)).collect()
    }

    /// It fired only after its trigger, for the quantity that was due, and before anything that should have disarmed it.
    fn judge_firing(&self, arm: &Arm, (armed_ns, session): (u64, usize), (fired_ns, qty): (u64, i64)) -> Verdict {
        let (is_between, is_on_a_price) =
            (|time_ns| armed_ns < time_ns && time_ns < fired_ns, matches!(arm.cause, Cause::Price { .. }));
        if is_on_a_price {
            // Inline, a call for one session has the others take up new limits, and they keep the time of their last step.
            let next_ns = self.steps.iter().find(|it| it.0 > fired_ns && it.1 == session).map_or(u64::MAX, |it| it.0);
            let is_changing = self.changes_ns.iter().any(|it| (fired_ns..=next_ns).contains(it));
            let latest_ns = if is_changing { next_ns } else { fired_ns };
            let held = self.spans_at_the_price(arm.cause).iter().any(|it| it.0 <= latest_ns && fired_ns <= it.1);
            ensure!(held && qty == arm.draft.qty, "no good book was at its price");
        } else {
            let maybe = self.executions_for(arm).filter(|it| (armed_ns..=fired_ns).contains(&it.time_ns));
            let surely =
                self.executions_for(arm).filter(|it| it.is_certain && it.session == session && is_between(it.time_ns));
            let (least, most) = (arm.qty_for(surely.map(|it| it.qty).sum()), arm.qty_for(maybe.map(|it| it.qty).sum()));
            ensure!((least.max(1)..=most).contains(&qty), "its fills call for {least} to {most}");
        }
        ensure!(arm.lifetime_ns.is_none_or(|it| fired_ns < armed_ns + it), "it had expired");
        let is_its_outage =
            |&(time_ns, down): &(u64, usize)| is_between(time_ns) && (down == session || !is_on_a_price);
        ensure!(!self.outages.iter().any(is_its_outage), "there had been an outage");
        let mut halts = self.halts.iter().filter(|(_, whose)| whose.is_none_or(|it| it == arm.strategy));
        ensure!(!halts.any(|(time_ns, _)| is_between(*time_ns)), "there had been a halt");
        Ok(())
    }

    /// It did not stay armed through a whole step of its session in which its trigger held.
    fn judge_waiting(&self, arm: &Arm, (armed_ns, session): (u64, usize), end_ns: u64) -> Verdict {
        let (mut spans, mut filled) = (self.spans_at_the_price(arm.cause), 0);
        for execution in self.executions_for(arm).filter(|it| it.is_certain && it.time_ns > armed_ns) {
            filled += execution.qty;
            spans.extend((arm.qty_for(filled) > 0).then_some((execution.time_ns, u64::MAX)));
            let is_too_late = matches!(arm.end, Some((_, End::Disarmed(DisarmReason::TriggerEnded))));
            ensure!(!is_too_late || arm.qty_for(filled) == 0 || execution.time_ns > end_ns, "its last fill was missed");
        }
        let end_ns = arm.lifetime_ns.map_or(end_ns, |it| end_ns.min(armed_ns + it));
        let is_adopting = |time_ns: u64| self.changes_ns.iter().any(|&it| (it..it + ADOPTION_NS).contains(&time_ns));
        for (from_ns, to_ns) in spans {
            let steps = self.steps[self.steps.partition_point(|it| it.0 <= from_ns.max(armed_ns))..].iter();
            let missed =
                steps.take_while(|it| it.0 < to_ns.min(end_ns)).find(|it| it.1 == session && !is_adopting(it.0));
            ensure!(missed.is_none(), "it was due at {missed:?}");
        }
        Ok(())
    }

    fn judge(&self, arm: &Arm, armed @ (armed_ns, _): (u64, usize)) -> Verdict<&'static str> {
        let run_end_ns = self.ends_ns.get(arm.run).copied();
        let (end_ns, end) = match (arm.end, run_end_ns) {
            (Some((end_ns, end)), _) => (end_ns, Some(end)),
            (None, Some(end_ns)) => (end_ns, None),
            (None, None) => return Err("it has outlived the last kill".into()),
        };
        ensure!(run_end_ns.is_none_or(|it| end_ns <= it), "it has outlived its process");
        self.judge_waiting(arm, armed, end_ns)?;
        match end {
            Some(End::Fired { qty }) => self.judge_firing(arm, armed, (end_ns, qty)).map(|()| match arm.cause {
                Cause::Price { .. } => "fired on a price",
                _ if qty < arm.draft.qty => "fired for a part",
                _ if self.executions_for(arm).all(|it| it.session != armed.1) => "fired from another session",
                Cause::Fill(_) => "fired on a fill",
                Cause::QuoteFill(..) => "fired on a quote's fill",
            }),
            Some(End::Disarmed(reason)) => {
                let is_due = arm.lifetime_ns.is_some_and(|it| end_ns >= armed_ns + it);
                ensure!(reason != DisarmReason::Expired || is_due, "it had not expired");
                Ok(reason.as_str())
            }
            None => Ok("ended with its process"),
        }
    }
}

impl World {
    /// Call it once the last kill has settled, when every event has been read.
    pub fn judge_armed_orders(&mut self) -> Verdict {
        for (id, arm) in &self.arms.by_id {
            let is_forgotten = self.strategies[arm.strategy].orders[id].life == Life::Forgotten;
            if let Some(armed) = arm.armed.filter(|_| !is_forgotten) {
                let outcome = self.arms.judge(arm, armed).map_err(|why| format!("armed order {id}: {why}: {arm:?}"))?;
                self.tally.note("armed", outcome);
            }
        }
        Ok(())
    }

    /// Once things have settled, no order is still armed that has expired, or whose trigger has ended.
    pub fn check_lifetimes(&self) -> Verdict {
        for (id, arm) in self.arms.waiting() {
            let expiry_ns = arm.armed.zip(arm.lifetime_ns).map(|((armed_ns, _), lifetime_ns)| armed_ns + lifetime_ns);
            ensure!(expiry_ns.is_none_or(|it| self.now_ns < it), "armed order {id} has outlived its lifetime: {arm:?}");
            let life = |id| self.strategies[arm.strategy].orders.get(&id).map(|order| order.life);
            let has_ended = matches!(arm.cause, Cause::Fill(trigger) if life(trigger) == Some(Life::Ended));
            ensure!(arm.armed.is_none() || !has_ended, "armed order {id} has outlived its trigger: {arm:?}");
        }
        Ok(())
    }
}
