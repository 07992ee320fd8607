//! Declared quotes. Brings the exchange to them in few messages: pulls at once, and the rest at an even pace.

mod leaving;
mod make_way;
mod pacer;
mod plan;
mod targets;

use leaving::Leaving;
pub(super) use make_way::make_way_for_hedges;
use pacer::Pacer;
use plan::{Batch, Plan, Step, quotes};
use targets::Targets;

use super::canceller::Canceller;
use super::context::Context;
use super::entry::{MultiPart, check_armed, locate};
use super::{MS, require};
use crate::channel::quoting;
use crate::command::{Cmd, Command, Flags, InstrumentName, Wanted};
use crate::eti::codes::side;
use crate::refusal::{Reason, Refusal};
use crate::rule::Rule;
use crate::table::touched;

/// How long to wait for the rest of a reprice that is still in the ring, and for an answer before looking again.
const PAUSE_NS: u64 = MS / 4;
const SIDES: [u8; 2] = [side::BUY, side::SELL];

pub(crate) struct Quoter {
    pub targets: Targets,
    pub leaving: Leaving,
    plan: Plan,
    pacer: Pacer,
    unknown: Unknown,
    /// When there is next something to look at.
    due_ns: u64,
    /// Declarations that are still in the ring are waited for until this.
    gather_until_ns: Option<u64>,
}

/// The strategies and instruments of the latest declarations that were refused for naming no instrument of this session.
struct Unknown(Vec<(u8, u64)>);

impl Unknown {
    const MOST: usize = 256;

    /// Returns whether it is new.
    fn insert(&mut self, strategy: u8, instrument: u64) -> bool {
        let is_new = !self.0.contains(&(strategy, instrument));
        if is_new {
            self.0.drain(..usize::from(self.0.len() == Self::MOST));
            self.0.push((strategy, instrument));
        }
        is_new
    }
}

impl Quoter {
    pub fn new(open_orders: usize) -> Self {
        let (targets, plan) = (Targets::new(open_orders.div_ceil(2)), Plan::new(open_orders.div_ceil(2)));
        let unknown = Unknown(touched(Unknown::MOST));
        let (leaving, pacer) = (Leaving::new(), Pacer::new());
        Self { targets, leaving, plan, pacer, unknown, due_ns: u64::MAX, gather_until_ns: None }
    }

    /// How many of the strategy's declarations are waiting, with the flags of [`quoting`].
    #[inline(always)]
    pub fn shown_to(&self, strategy: u8) -> u32 {
        let (waiting, bit) = (self.targets.waiting_for(strategy), 1 << (strategy & 63));
        if (self.leaving.strategies | self.pacer.throttled) & bit == 0 {
            return waiting;
        }
        let flag = |strategies: u64, flag: u32| if strategies & bit == 0 { 0 } else { flag };
        waiting | flag(self.leaving.strategies, quoting::LEAVING) | flag(self.pacer.throttled, quoting::THROTTLED)
    }

    /// When [`send_due`](Self::send_due) next has something to do.
    pub fn next_ns(&self) -> u64 {
        self.due_ns.min(self.targets.expiry_ns())
    }

    /// A declaration that cannot be kept leaves the old quote at a price that is no longer wanted, so that is pulled.
    pub fn declare(&mut self, cx: &mut Context, strategy: u8, name: InstrumentName, mut wanted: Wanted) {
        let instrument = name.id;
        let mut row = self.targets.find(strategy, instrument);
        let checked = locate(cx, name).map(|(index, listed)| (index, listed.product)).and_then(|(index, product)| {
            row = row.or_else(|| Some(self.targets.add(strategy, instrument, index, product)));
            if wanted.is_nothing() { Ok(()) } else { check_target(cx, strategy, &wanted, index) }
        });
        if let Err(refusal) = checked {
            let is_news = match row {
                Some(row) => self.targets.note_outcome(row, Some(refusal)),
                None => self.unknown.insert(strategy, instrument),
            };
            if is_news {
                cx.refuse_quote(strategy, instrument, refusal);
            }
            wanted = Wanted::default();
        }
        match row {
            _ if !name.may_be_in(cx.segment) => {}
            None => cx.ledger.pull(instrument, strategy),
            Some(row) => {
                self.targets.set(row, wanted, cx.now());
                // A pull is not paced.
                let may_pull = wanted.sides.iter().any(|&(_, qty)| qty == 0);
                self.due_ns = self.due_ns.min(if may_pull { cx.now() } else { self.pacer.next_ns() });
                cx.tick_by(self.next_ns());
            }
        }
    }

    /// Unless `may_add_risk`, only pulls go out.
    pub fn send_due(&mut self, cx: &mut Context, entry: &mut MultiPart, canceller: &mut Canceller, may_add_risk: bool) {
        let now = cx.now();
        if self.targets.expire(now) {
            self.due_ns = now;
        }
        if now < self.due_ns
            || cx.strategies.has_commands() && now < *self.gather_until_ns.get_or_insert(now + PAUSE_NS)
        {
            return;
        }
        self.gather_until_ns = None;
        loop {
            self.plan.make(&mut self.targets, &mut cx.ledger);
            canceller.send_due(cx);
            self.pacer.begin(cx);
            let is_open = may_add_risk && cx.sender.takes_orders(&cx.ledger);
            let Some(steps) = self.plan.next_message(|batch| is_open && self.pacer.may_send(cx, batch)) else { break };
            if send(cx, entry, &mut self.targets, steps) {
                self.pacer.sent(cx, steps[0].batch);
            }
        }
        self.pacer.end(now);
        self.targets.drop_the_done();
        self.due_ns = self.next_look_ns().max(now + PAUSE_NS);
    }

    /// When the targets that are still waiting could next be acted on. A pull waits for an answer, never for the pace.
    fn next_look_ns(&self) -> u64 {
        let look_ns = |&row: &u32| {
            let target = &self.targets[row];
            let may_pull = (0..2).any(|n| target.since_ns[n].is_some() && target.wanted.sides[n].1 == 0);
            if may_pull { 0 } else { self.pacer.next_ns() }
        };
        self.targets.waiting().iter().map(look_ns).min().unwrap_or(u64::MAX)
    }
}

/// The limits are checked when the quote is sent. These are the things that waiting would not mend.
fn check_target(cx: &mut Context, strategy: u8, wanted: &Wanted, index: u32) -> Result<(), Refusal> {
    cx.check_open(strategy)?;
    // A strategy that has not yet heard of a reconnection may be pricing from before the outage.
    require(cx.strategies.has_heard_ready(strategy, wanted.seen), Reason::NotReady)?;
    require(cx.ledger.accounts.is_configured(wanted.profile), Rule::UnknownProfile)?;
    cx.check_profile(strategy, wanted.profile)?;
    check_armed(cx, strategy, index)?;
    let [(bid, bid_qty), (offer, offer_qty)] = wanted.sides;
    require(bid_qty >= 0 && offer_qty >= 0, Reason::Qty)?;
    require(bid_qty == 0 || offer_qty == 0 || bid < offer, Rule::CrossedQuote)
}

/// Sends one mass quote of the instruments that pass their checks. Returns whether any did.
fn send(cx: &mut Context, entry: &mut MultiPart, targets: &mut Targets, steps: &[Step]) -> bool {
    let Batch { strategy, profile, modifies, .. } = steps[0].batch;
    let sender = cx.check_open(strategy).and_then(|()| cx.check_profile(strategy, profile));
    let mut head = Command { profile, subject: sender.map_or(0, |(_, trader)| trader), ..Command::new(Cmd::Quote, 0) };
    head.flags.set(Flags::TOTAL_SIZE, modifies);
    entry.begin_quote(cx, head);
    // A bit for each quote that has passed its own checks. A message has at most 100.
    let mut passed = 0_u128;
    for (n, quote) in quotes(steps).enumerate() {
        quote.iter().for_each(|step| targets.done(step.row, step.column.into()));
        let (instrument, tag) = (targets[quote[0].row].instrument, targets[quote[0].row].wanted.tag);
        let sides = quote.iter().map(|&Step { price, qty, column, .. }| Command {
            instrument,
            price,
            qty,
            side: SIDES[usize::from(column)],
            ..Command::new(Cmd::New, tag.into())
        });
        match sender.and_then(|(owner, _)| entry.add_quote(cx, owner, sides)) {
            Ok(()) => passed |= 1 << n,
            Err(refusal) => give_up(cx, targets, quote[0].row, refusal),
        }
    }
    let Some(sent) = sender.ok().and_then(|(owner, _)| entry.finish_quote(cx, owner)) else { return false };
    for (_, quote) in quotes(steps).enumerate().filter(|(n, _)| passed >> n & 1 == 1) {
        match sent {
            Ok(()) => _ = targets.note_outcome(quote[0].row, None),
            Err(refusal) => give_up(cx, targets, quote[0].row, refusal),
        }
    }
    true
}

/// The target cannot be kept, and what is live is at a price that is no longer wanted.
fn give_up(cx: &mut Context, targets: &mut Targets, row: u32, refusal: Refusal) {
    (0..2).for_each(|column| targets.done(row, column));
    if targets.note_outcome(row, Some(refusal)) {
        cx.refuse_quote(targets[row].strategy, targets[row].instrument, refusal);
    }
    cx.ledger.pull(targets[row].instrument, targets[row].strategy);
}
