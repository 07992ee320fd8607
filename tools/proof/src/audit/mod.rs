//! One move at a time, with the clock stopped until all that it causes has happened.
//!
//! The engine then knows just what the exchange knows, so a model can judge both ways: what passes a limit is refused or
//! halts its sender, and nothing else is or does.
//!
//! An audit has 40 to 110 moves, and the faults follow on the book that it leaves. A `kill -9` among the moves must
//! leave prices, windows and trips as they were. Where the model cannot tell, it accepts either outcome:
//!
//! - Pulls, mass cancellations and a halt's cancels may count as any strategy's messages.
//! - A rejected request other than a new order, and a multi-leg order that ends unfilled, may or may not count.
//! - A cancelled trade may still count in the order-to-trade ratio.
//! - Trades of one instant may be counted in any order. If they are in one instrument on two sessions or sides, their
//!   scope's loss is unknown from then on.
//! - A loss within 10 paise of its limit may be on either side of the limit.
//!
//! The audit does not judge the figures in a refusal, refusals for value, turnover or reduce-only, limits on one
//! instrument, opening positions, the ratio's warning, or a reload that changes a loss, conduct or group limit.

mod counts;
mod halts;
mod loss;
mod protection;
mod refusals;

use boltline::{Cmd, EventKind, Mode, Order, QuoteSize, Reason, TimeInForce};
use boltline_sim::{Action, OpenOrder, Trade};
use boltline_wire::msg::{NewOrderSingle, NewOrderSingleShort};

use self::counts::Counts;
use self::protection::Protection;
use crate::limits::{Item, Whose, place};
use crate::plan::{TICK_PAISE, paise};
use crate::requests::Draft;
use crate::world::{Move, World};
use crate::{Verdict, ensure};

/// Each with its weight.
pub const AUDITED: &[(Move, usize)] = &[
    (("limit", |world| world.limit(|order| order)), 20),
    (("persistent", |world| world.limit(Order::persistent)), 10),
    (("ioc", |world| world.limit(|order| order.tif(TimeInForce::Ioc))), 10),
    (("the same again", World::repeat), 12),
    (("trade back", World::trade_back), 12),
    (("complex", World::complex), 4),
    (("multi-leg", World::multi_leg), 4),
    (("replace", World::replace), 14),
    (("cancel", World::cancel), 6),
    (("quote", |world| world.quote(QuoteSize::Open)), 14),
    (("outside order", World::outside), 6),
    (("outside fill", World::fill), 36),
    (("reference price", World::move_price), 10),
    (("delta", World::give_deltas), 6),
    (("reject", World::reject_an_order), 7),
    (("trade cancelled", World::cancel_trade), 2),
    (("new limits", World::reload), 1),
    (("re-arm", World::rearm_a_group), 3),
    (("crash", World::crash_and_recover), 2),
    (("checkpoint", World::checkpoint), 1),
];

/// An instant has at most this many turns.
const MOST_TURNS: usize = 200;

/// The strategy's latest request. A side of a quote that is pulled is a part with no quantity.
#[derive(Clone, Debug)]
pub struct Asked {
    pub strategy: usize,
    pub id: u64,
    pub cmd: Cmd,
    pub parts: Vec<Draft>,
}

/// Whether something is due. The model cannot always tell, as when it does not know whose a mass cancellation was.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Due {
    No,
    Perhaps,
    Yes,
}

impl Due {
    fn exactly(is_due: bool) -> Self {
        Self::between(is_due, is_due)
    }

    fn between(is_certain: bool, is_possible: bool) -> Self {
        match (is_certain, is_possible) {
            (true, _) => Self::Yes,
            (false, true) => Self::Perhaps,
            (false, false) => Self::No,
        }
    }
}

/// How things stood at the end of a move.
struct Books {
    orders: Vec<OpenOrder>,
    quotes: Vec<OpenOrder>,
    trades: Vec<Trade>,
    /// The trades, as the model counts them.
    traded: Vec<Item>,
    modes: Vec<Mode>,
}

/// What the model remembers from move to move.
#[derive(Default)]
pub struct Audit {
    pub asked: Option<Asked>,
    /// The events of this move, each with its strategy.
    pub heard: Vec<(usize, EventKind)>,
    last_order: Option<(usize, Draft)>,
    has_restarted: bool,
    counts: Counts,
    protection: Protection,
    /// Scopes that traded one instrument on two sessions or sides at one instant. Their average cost depends on which
    /// the engine heard of first.
    unknown_losses: Vec<Whose>,
}

impl World {
    pub fn run_audit(&mut self) -> Verdict {
        self.settle(|_| Ok(()))?;
        self.audit = Some(Audit::default());
        self.count_other_messages();
        self.audit().counts.restart();
        let (moves, pace_us) = (self.dice.menu(AUDITED, 90), self.dice.pick(&[3000, 8000, 16_000]));
        let mut before = self.books();
        for _ in 0..self.dice.within(40..=110) {
            // The odd nanosecond keeps any two moves from lying exactly a window apart.
            let span_ns = self.dice.within(1..=pace_us) as u64 * 1000 + 1;
            self.pass_and_finish(span_ns)?;
            // Some may have made way for a hedge meanwhile.
            before.quotes = self.books().quotes;
            self.count_other_messages();
            let chosen = self.dice.pick(&moves);
            self.make("audited", chosen, false)?;
            self.pass_and_finish(0)?;
            before = self.judge_move(&before)?;
            self.resume_some(&mut before.modes, 50)?;
        }
        self.resume_some(&mut before.modes, 100)?;
        self.audit = None;
        Ok(())
    }

    fn audit(&mut self) -> &mut Audit {
        self.audit.as_mut().expect("an audit is under way")
    }

    fn pass_and_finish(&mut self, mut span_ns: u64) -> Verdict {
        for _ in 0..MOST_TURNS {
            self.was_busy = false;
            self.turn(std::mem::take(&mut span_ns))?;
            if !self.was_busy && self.lines.iter().all(|it| it.socket.outbound.is_empty() && it.inbound.is_empty()) {
                return Ok(());
            }
        }
        Err("the engine stays busy though the clock has stopped".into())
    }

    fn books(&self) -> Books {
        let sessions = || self.plan.sessions.iter().map(|session| session.id);
        let trades: Vec<Trade> = self.exchange.trades().copied().collect();
        Books {
            orders: sessions().flat_map(|id| self.exchange.open_orders(id)).collect(),
            quotes: sessions().flat_map(|id| self.exchange.open_quotes(id)).collect(),
            traded: trades.iter().map(|trade| self.oracle.trade_item(trade)).collect(),
            trades,
            modes: self.oracle.limits().modes.clone(),
        }
    }

    fn judge_move(&mut self, before: &Books) -> Verdict<Books> {
        let (after, mut audit) = (self.books(), self.audit.take().expect("an audit is under way"));
        let mut halts = Vec::new();
        if let Some(asked) = audit.asked.take() {
            let refusal = audit.heard.iter().find_map(|(_, kind)| match kind {
                EventKind::Refused { id, cmd, refusal, .. } if (*id, *cmd) == (asked.id, asked.cmd) => Some(*refusal),
                _ => None,
            });
            let reason = refusal.map(|it| it.reason());
            let due = self.refusals_due(&audit, &asked, before);
            let judged = due.iter().filter(|it| Some(it.0) == reason).map(|it| it.1).max();
            let passed = due.iter().find(|it| it.1 == Due::Yes).filter(|_| reason.is_none());
            ensure!(passed.is_none(), "{passed:?} is passed by {asked:?}");
            ensure!(judged != Some(Due::No), "nothing calls for {refusal:?} of {asked:?}");
            if let (Some(reason), Some(Due::Yes)) = (reason, judged) {
                self.tally.note("rightly refused", reason.as_str());
            }
            halts.extend(self.count_request(&mut audit, &asked, reason, before));
        }
        halts.extend(self.count_outcomes(&mut audit, before, &after));
        halts.extend(self.loss_halts(&mut audit, before, &after));
        self.judge_halts(&audit, &halts, before, &after)?;
        self.judge_protection(&mut audit, before, &after)?;
        audit.heard.clear();
        audit.has_restarted = false;
        self.audit = Some(audit);
        self.count_other_messages();
        Ok(after)
    }

    pub fn scopes(&self) -> impl Iterator<Item = Whose> + use<> {
        std::iter::once(None).chain((0..self.strategies.len()).map(Some))
    }

    fn resume_some(&mut self, modes: &mut [Mode], percent: usize) -> Verdict {
        for whose in self.scopes() {
            if modes[place(whose)] == Mode::Halted && self.dice.percent(percent) {
                self.set_mode(whose, Mode::Active)?;
                modes[place(whose)] = Mode::Active;
                self.audit().counts.forgive(whose);
            }
        }
        Ok(())
    }

    fn repeat(&mut self) -> Option<Verdict> {
        let (strategy, draft) = self.audit().last_order?;
        self.oracle.allow_repeat(draft.terms(strategy, true));
        self.place_as(strategy, draft, draft.limit(), |order| order)
    }

    /// Undoes some of an earlier trade, more often at a loss than at a gain.
    fn trade_back(&mut self) -> Option<Verdict> {
        let trade = *self.dice.any(self.exchange.trades())?;
        let listing = *self.plan.listings.iter().find(|it| it.id == trade.instrument.get())?;
        let side = trade.side.opposite();
        let paise = paise(trade.price) / TICK_PAISE * TICK_PAISE + side.sign() * TICK_PAISE * self.dice.within(-3..=8);
        let draft = Draft { listing, side, qty: listing.lot * self.dice.within(1..=40 / listing.lot), paise };
        let strategy = self.oracle.trade_item(&trade).strategy;
        let placed = self.place_as(strategy, draft, draft.limit(), |order| order)?;
        if let Err(failure) = placed.and_then(|()| self.pass_and_finish(0)) {
            return Some(Err(failure));
        }
        let order_id = self.strategies[strategy].orders[&self.last_id].order_id;
        order_id.and_then(|order_id| self.act(Action::Fill { order_id, qty: None })).or(Some(Ok(())))
    }

    /// Only a new order is rejected, since the engine would take time to recover from a rejected cancel.
    fn reject_an_order(&mut self) -> Option<Verdict> {
        const VALIDATION_ERROR: u32 = 210;
        let session = self.dice.pick(&self.plan.sessions).id;
        let template = Some(self.dice.pick(&[NewOrderSingleShort::ID, NewOrderSingleShort::ID, NewOrderSingle::ID]));
        let armed = self.act(Action::Reject { session, code: VALIDATION_ERROR, template })?;
        Some(armed.and_then(|()| self.limit(|order| order).unwrap_or(Ok(()))))
    }

    fn crash_and_recover(&mut self) -> Option<Verdict> {
        // A request for the status has the latest prices, deltas and re-armings journalled.
        let now_ns = self.now_ns;
        self.process().status(0, now_ns).ok()?;
        self.audit().has_restarted = true;
        Some(self.crash().and_then(|()| self.settle(|_| Ok(()))))
    }
}

/// A halt that a limit of this scope calls for.
type Halt = (Whose, Reason, Due);

/// The trades that a move has made.
fn new_trades<'a>(before: &'a Books, after: &'a Books) -> impl Iterator<Item = (&'a Trade, &'a Item)> + Clone {
    after.trades.iter().zip(&after.traded).filter(|(it, _)| before.trades.iter().all(|old| old.exec_id != it.exec_id))
}

fn is_of(whose: Whose, strategy: usize) -> bool {
    whose.is_none_or(|it| it == strategy)
}
