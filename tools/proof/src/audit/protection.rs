//! Fill protection: which groups the fills of a strategy's quotes must trip, and which they must not.

use std::collections::BTreeMap;

use boltline::{EventKind, Reason};

use super::{Audit, Books, Due, new_trades};
use crate::groups::{GROUPS, Group, PROTECT_WINDOW_MS, is_in};
use crate::plan::{MS, SIMPLE};
use crate::trace::note;
use crate::world::World;
use crate::{Verdict, ensure};

struct Fill {
    time_ns: u64,
    strategy: usize,
    instrument: u64,
    lots: i64,
    /// How far it could have moved the delta up, and down.
    delta: [i64; 2],
}

#[derive(Default)]
pub struct Protection {
    fills: Vec<Fill>,
    /// By strategy and group: the cause, and the instrument that the event named.
    tripped: BTreeMap<(usize, Group), (Reason, u64)>,
}

impl Protection {
    /// Why the strategy may not quote this instrument.
    pub fn cause(&self, strategy: usize, instrument: u64) -> Option<Reason> {
        let mut groups = GROUPS.into_iter().filter(|&group| is_in(group, instrument));
        groups.find_map(|group| Some(self.tripped.get(&(strategy, group))?.0))
    }
}

impl World {
    pub(super) fn judge_protection(&mut self, audit: &mut Audit, before: &Books, after: &Books) -> Verdict {
        let (Some(limits), now_ns, protection) = (self.plan.group, self.now_ns, &mut audit.protection) else {
            return Ok(());
        };
        protection.fills.retain(|fill| now_ns - fill.time_ns < PROTECT_WINDOW_MS * MS);
        for (_, it) in new_trades(before, after).filter(|(trade, _)| self.oracle.is_of_a_quote(trade)) {
            let lots =
                SIMPLE.iter().find(|listing| listing.id == it.instrument).map_or(0, |listing| it.qty / listing.lot);
            let delta = self.marks().delta(it.instrument, it.side.sign() * it.qty);
            protection.fills.push(Fill {
                time_ns: now_ns,
                strategy: it.strategy,
                instrument: it.instrument,
                lots,
                delta,
            });
        }
        let protects = |group: &Group| {
            [Reason::ProtectLots, Reason::ProtectDelta].iter().any(|it| limits.limit(*group, *it).is_some())
        };
        for (strategy, group) in
            (0..self.strategies.len()).flat_map(|it| GROUPS.map(|group| (it, group))).filter(|it| protects(&it.1))
        {
            let fills = || protection.fills.iter().filter(|it| it.strategy == strategy && is_in(group, it.instrument));
            let is_armed = !protection.tripped.contains_key(&(strategy, group));
            let is_judged = is_armed && fills().any(|it| it.time_ns == now_ns);
            let passes = |limit, figure| is_judged && limits.is_passed(group, limit, figure);
            let net = |way: usize| fills().map(|it| it.delta[way]).sum();
            // Of several fills at one instant, those that offset the rest may have been counted last.
            let peak =
                |way: usize| fills().map(|it| it.delta[way].max(if it.time_ns == now_ns { 0 } else { i64::MIN })).sum();
            let passes_delta = |figure: &dyn Fn(usize) -> i64| passes(Reason::ProtectDelta, figure(0).max(figure(1)));
            let lots = Due::exactly(passes(Reason::ProtectLots, fills().map(|it| it.lots).sum()));
            let delta = Due::between(passes_delta(&net), passes_delta(&peak));
            let trip = audit.heard.iter().filter(|(whose, _)| *whose == strategy).find_map(|(_, kind)| match kind {
                EventKind::FillProtection { instrument, cause, .. } if is_in(group, instrument.get()) => {
                    Some((cause.reason(), instrument.get()))
                }
                _ => None,
            });
            let Some((cause, instrument)) = trip else {
                ensure!(lots.max(delta) != Due::Yes, "fill protection of s{strategy} in {group:?} has not tripped");
                continue;
            };
            let due = if cause == Reason::ProtectLots { lots } else { delta };
            ensure!(due != Due::No, "nothing calls for {} of s{strategy} in {group:?}", cause.as_str());
            self.tally.note("rightly tripped", cause.as_str());
            protection.tripped.insert((strategy, group), (cause, instrument));
        }
        Ok(())
    }

    pub(super) fn rearm_a_group(&mut self) -> Option<Verdict> {
        let protection = &mut self.audit().protection;
        let ((strategy, group), (_, instrument)) = protection.tripped.pop_first()?;
        protection.fills.retain(|it| it.strategy != strategy || !is_in(group, it.instrument));
        note!(self, "s{strategy} re-arms {instrument}");
        self.strategies[strategy].wishes.tripped.remove(&instrument);
        self.process().router(strategy).rearm(instrument).then_some(Ok(()))
    }
}
