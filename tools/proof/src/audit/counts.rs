//! What the conduct limits count: a plain list of what happened, and when.

use boltline::{CancelReason, Cmd, EventKind, Reason};

use super::{Asked, Audit, Books, Due, Halt, is_of, new_trades};
use crate::conduct::{AFTER_ORDERS, FREE_BAND_BPS, WINDOW_MS};
use crate::limits::{Whose, is_within};
use crate::plan::MS;
use crate::requests::Draft;
use crate::world::World;

struct Count {
    time_ns: u64,
    limit: Reason,
    /// `None` if it may have been any strategy's.
    strategy: Option<usize>,
    is_certain: bool,
    /// For identical orders: their client, who is a strategy's, and their terms.
    terms: Option<(usize, Draft)>,
}

#[derive(Default)]
pub struct Counts {
    recent: Vec<Count>,
    /// The strategy of each of the day's chargeable orders, and of each execution, even if it was cancelled.
    chargeable: Vec<usize>,
    executions: Vec<usize>,
    /// How many of the exchange's requests and rejects are accounted for.
    requests: u64,
    rejects: u64,
}

impl Counts {
    fn add(&mut self, time_ns: u64, limit: Reason, strategy: Option<usize>, is_certain: bool) {
        self.recent.push(Count { time_ns, limit, strategy, is_certain, terms: None });
    }

    /// Whether the scope's window holds at least so many.
    fn holds(&self, now_ns: u64, whose: Whose, (limit, terms): (Reason, Option<(usize, Draft)>), count: i64) -> Due {
        let recent = self.recent.iter().filter(|it| now_ns - it.time_ns < WINDOW_MS * MS);
        let same = recent.filter(|it| (it.limit, it.terms) == (limit, terms));
        let theirs = same.filter(|it| it.strategy.is_none_or(|strategy| is_of(whose, strategy)));
        let (least, most) = (theirs.clone().filter(|it| it.is_certain).count(), theirs.count());
        Due::between(least as i64 >= count, most as i64 >= count)
    }

    pub fn restart(&mut self) {
        self.recent.clear();
    }

    /// A resume empties the windows that halt. A strategy's leaves the firm's as it is.
    pub fn forgive(&mut self, whose: Whose) {
        for count in self.recent.iter_mut().filter(|it| it.limit != Reason::MaxMessages) {
            if whose.is_some() && count.strategy == whose {
                count.strategy = Some(FIRM_ONLY);
            }
        }
        self.recent.retain(|it| it.limit == Reason::MaxMessages || whose.is_some());
    }
}

/// A strategy that there is not, so that only the firm counts it.
const FIRM_ONLY: usize = usize::MAX;

/// The part that stands for a request in the conduct limits.
fn first_part(asked: &Asked) -> Option<Draft> {
    asked.parts.iter().copied().find(|part| part.qty > 0)
}

impl World {
    fn window(&self, audit: &Audit, whose: Whose, what: (Reason, Option<(usize, Draft)>), more: i64) -> Due {
        let limit = self.plan.conduct.limit(whose, what.0);
        limit.map_or(Due::No, |count| audit.counts.holds(self.now_ns, whose, what, count + more))
    }

    fn is_chargeable(&self, part: Draft) -> bool {
        let reference = self.marks().reference(part.listing.id).filter(|_| self.plan.conduct.has_free_band);
        !reference.is_some_and(|reference| is_within(part.paise, reference, FREE_BAND_BPS))
    }

    pub(super) fn conduct_refusals(&self, audit: &Audit, asked: &Asked, books: &Books) -> Vec<(Reason, Due)> {
        let Some(part) = first_part(asked) else { return Vec::new() };
        let is_new = matches!(asked.cmd, Cmd::New | Cmd::MultiLeg);
        let due = |whose| {
            let count = |all: &[usize]| all.iter().filter(|it| is_of(whose, **it)).count() as i64;
            let (orders, ratio) =
                (count(&audit.counts.chargeable), self.plan.conduct.limit(whose, Reason::MaxOrderToTrade));
            let is_exhausted = |trades: i64| {
                self.is_chargeable(part)
                    && orders >= AFTER_ORDERS
                    && ratio.is_some_and(|it| orders >= it * trades.max(1))
            };
            // A cancelled trade may or may not still count.
            let standing = books.traded.iter().filter(|it| is_of(whose, it.strategy)).count() as i64;
            let ratio = Due::between(is_exhausted(count(&audit.counts.executions)), is_exhausted(standing));
            let identical = self.window(audit, whose, (Reason::MaxIdenticalOrders, Some((asked.strategy, part))), 0);
            [
                (Reason::MaxMessages, self.window(audit, whose, (Reason::MaxMessages, None), 0)),
                (Reason::MaxOrderToTrade, ratio),
                (Reason::MaxIdenticalOrders, if is_new { identical } else { Due::No }),
            ]
        };
        [None, Some(asked.strategy)].into_iter().flat_map(due).collect()
    }

    /// Gives the halts that it calls for.
    pub(super) fn count_request(
        &self,
        audit: &mut Audit,
        asked: &Asked,
        refused: Option<Reason>,
        books: &Books,
    ) -> Vec<Halt> {
        let (time_ns, strategy, part) = (self.now_ns, Some(asked.strategy), first_part(asked));
        let cancels = || books.orders.iter().any(|it| self.oracle.ids[&it.order_id].1 == asked.id);
        if refused.is_none() && (part.is_some() || asked.cmd == Cmd::Cancel && cancels()) {
            audit.counts.add(time_ns, Reason::MaxMessages, strategy, true);
            audit.counts.requests += 1;
            audit.counts.chargeable.extend(part.filter(|part| self.is_chargeable(*part)).and(strategy));
        }
        if asked.cmd == Cmd::New {
            audit.last_order = part.map(|part| (asked.strategy, part));
        }
        let limit = Reason::MaxIdenticalOrders;
        if !matches!(asked.cmd, Cmd::New | Cmd::MultiLeg) || refused.is_some_and(|reason| reason != limit) {
            return Vec::new();
        }
        let part = part.map(|part| (asked.strategy, part));
        audit.counts.recent.push(Count { time_ns, limit, strategy, is_certain: true, terms: part });
        [None, strategy].map(|whose| (whose, limit, self.window(audit, whose, (limit, part), 1))).into()
    }

    /// Counts the move's executions, rejects and unfilled IOC orders. Gives the halts that they call for.
    pub(super) fn count_outcomes(&self, audit: &mut Audit, before: &Books, after: &Books) -> Vec<Halt> {
        let mut outcomes: Vec<_> =
            new_trades(before, after).map(|it| (Reason::MaxExecutions, Some(it.1.strategy), true)).collect();
        audit.counts.executions.extend(outcomes.iter().filter_map(|it| it.1));
        for (strategy, kind) in &audit.heard {
            match *kind {
                EventKind::Rejected { cmd: Cmd::New, .. } => {
                    outcomes.push((Reason::MaxRejects, Some(*strategy), true));
                    audit.counts.rejects += 1;
                }
                EventKind::QuoteRejected { .. } => outcomes.push((Reason::MaxRejects, Some(*strategy), false)),
                EventKind::Cancelled { id, reason: CancelReason::Ioc, .. } => {
                    let order = &self.strategies[*strategy].orders[&id];
                    let is_single = order.cmd == Cmd::New;
                    let times = if is_single { usize::from(order.filled == 0) } else { self.plan.listings.len() };
                    outcomes.extend(vec![(Reason::MaxUnfilledIocs, Some(*strategy), is_single); times]);
                }
                _ => {}
            }
        }
        let rejects = self.rejects();
        outcomes.extend((audit.counts.rejects..rejects).map(|_| (Reason::MaxRejects, None, false)));
        audit.counts.rejects = rejects;
        let mut halts = Vec::new();
        for (limit, strategy, is_certain) in outcomes {
            audit.counts.add(self.now_ns, limit, strategy, is_certain);
            for whose in self.scopes().filter(|&whose| strategy.is_none_or(|it| is_of(whose, it))) {
                halts.push((
                    whose,
                    limit,
                    self.window(audit, whose, (limit, None), 1).min(Due::between(is_certain, true)),
                ));
            }
        }
        halts
    }

    /// Whatever else the engine has sent may count too: pulls, mass cancellations, and the cancels of a halt.
    pub(super) fn count_other_messages(&mut self) {
        let sent = self.plan.sessions.iter().map(|session| self.exchange.counts(session.id).requests).sum();
        let (now_ns, counts) = (self.now_ns, &mut self.audit().counts);
        (counts.requests..sent).for_each(|_| counts.add(now_ns, Reason::MaxMessages, None, false));
        counts.requests = sent;
        counts.recent.retain(|it| now_ns - it.time_ns < WINDOW_MS * MS);
    }
}
