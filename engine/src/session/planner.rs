//! Brings the exchange to the declared quotes in few messages, and spends the throttle where it matters most.
//!
//! Pulls go at once. Then, at an even pace, one mass quote goes for the product that needs it most: first any that has
//! waited too long, then those that move a quote away from the market, then the rest. Among equals it is the one whose
//! quotes have been out of date for longest, weighted by their priority.

use std::cmp::Reverse;
use std::ops::Range;

use boltline_wire::codes::side;

use super::declared::Wish;
use super::{MS, Session, hold};
use crate::command::{Cmd, Command, Flags};
use crate::ledger::Cancel;
use crate::refusal::{Reason, Refusal};
use crate::request::MassQuote;
use crate::risk::Owner;

/// A side that has waited this long goes ahead of all that have not.
const STARVED_NS: u64 = 250 * MS;
/// How long to wait for the rest of a reprice that is still in the ring, and for an answer before looking again.
const PAUSE_NS: u64 = MS / 4;
const SIDES: [u8; 2] = [side::BUY, side::SELL];

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
enum Urgency {
    Ordinary,
    /// It reduces risk: a lower bid, a higher offer, or a smaller size.
    Away,
    Starved,
}

/// What one mass quote can hold (manual 4.6.2).
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
struct Batch {
    product: i32,
    strategy: u8,
    profile: u8,
    /// A live side is changed by its total size, which cannot refill what trades while the message is on its way.
    modifies: bool,
}

/// One side that could be sent now.
#[derive(Clone, Copy, Debug)]
pub(super) struct Step {
    batch: Batch,
    row: u32,
    column: u8,
    urgency: Urgency,
    /// Its wait in microseconds, times its weight.
    cost: u64,
    price: i64,
    qty: i32,
}

enum Need {
    Nothing,
    Wait,
    Pull(u32),
    Send { qty: i32, modifies: bool, is_away: bool },
}

impl Session {
    pub(super) fn send_declared(&mut self) {
        let now = self.now();
        self.expire_wishes();
        if now < self.declared.due_ns {
            return;
        }
        if self.has_commands() && now < *self.declared.gather_until_ns.get_or_insert(now + PAUSE_NS) {
            return;
        }
        self.declared.gather_until_ns = None;
        let mut steps = std::mem::take(&mut self.declared.steps);
        loop {
            self.list_steps(&mut steps);
            self.send_cancels();
            // New limits are no guard until every session has counted its orders into them.
            let may_send = now >= self.declared.paced_until_ns && self.adopting.is_none();
            let Some(batch) = self.most_needed(&steps).filter(|_| may_send) else { break };
            self.send_steps(&mut steps[batch]);
        }
        self.declared.steps = steps;
        self.declared.drop_the_done();
        self.declared.due_ns = self.declared.next_look_ns().max(now + PAUSE_NS);
    }

    /// Compares each waiting wish with what is live. It drops what changes nothing, and has what is not wanted pulled.
    fn list_steps(&mut self, steps: &mut Vec<Step>) {
        steps.clear();
        // In this order, the pulls of one product share their messages.
        self.declared.waiting.sort_unstable_by_key(|&row| self.declared.wishes[row as usize].product);
        for n in 0..self.declared.waiting.len() {
            let row = self.declared.waiting[n];
            let wish = self.declared.wishes[row as usize];
            for (column, since_ns) in
                wish.since_ns.into_iter().enumerate().filter_map(|(n, since_ns)| Some((n, since_ns?)))
            {
                match self.need(&wish, column) {
                    Need::Wait => continue,
                    Need::Nothing => {}
                    Need::Pull(slot) => self.ledger.wish_cancel(slot, Cancel::Forced),
                    Need::Send { qty, modifies, is_away } => {
                        let waited_ns = self.now().saturating_sub(since_ns);
                        let ordinary = if is_away { Urgency::Away } else { Urgency::Ordinary };
                        steps.push(Step {
                            batch: Batch {
                                product: wish.product,
                                strategy: wish.strategy,
                                profile: wish.wanted.profile,
                                modifies,
                            },
                            row,
                            column: column as u8,
                            urgency: if waited_ns >= STARVED_NS { Urgency::Starved } else { ordinary },
                            cost: (1 + waited_ns / 1000) * (1 + u64::from(wish.wanted.priority)),
                            price: wish.wanted.sides[column].0,
                            qty,
                        });
                        continue;
                    }
                }
                self.declared.wishes[row as usize].since_ns[column] = None;
            }
        }
        steps.sort_unstable_by_key(|step| (step.batch, step.row, step.column));
    }

    fn need(&mut self, wish: &Wish, column: usize) -> Need {
        let (book, (price, mut qty)) = (self.ledger.quoted(wish.instrument, wish.strategy), wish.wanted.sides[column]);
        if book.is_in_flight {
            return Need::Wait;
        }
        let live = book.live[column].map(|slot| (slot, &self.ledger.orders[slot]));
        if wish.wanted.seen < book.filled_at[column] {
            qty = qty.min(live.map_or(0, |(_, order)| order.leaves()));
        }
        let sign = if column == 0 { 1 } else { -1 };
        let is_further = |than: i64| i128::from(price) * sign < i128::from(than) * sign;
        match live {
            None if qty == 0 => Need::Nothing,
            Some((slot, _)) if qty == 0 => Need::Pull(slot),
            // The other side must first get out of the way.
            None if book.live[1 - column].is_some_and(|other| !is_further(self.ledger.orders[other].terms.price)) => {
                Need::Wait
            }
            None => Need::Send { qty, modifies: false, is_away: false },
            Some((_, order)) if order.state.cancel != Cancel::No || order.state.pending_cancel => Need::Wait,
            Some((_, order)) if (order.terms.price, order.leaves()) == (price, qty) => Need::Nothing,
            Some((_, order)) => {
                let is_away = is_further(order.terms.price) || price == order.terms.price && qty < order.leaves();
                // A side that has traded all day has a total that no limit was meant for, and is entered afresh.
                let total = qty.saturating_add(order.cum);
                let modifies = order.cum == 0
                    || self
                        .ledger
                        .rules
                        .check_limit_order(order.owner, wish.index, order.direction(), total, price)
                        .is_ok();
                Need::Send { qty: if modifies { total } else { qty }, modifies, is_away }
            }
        }
    }

    /// The batch to send next, among those whose strategy has room.
    fn most_needed(&self, steps: &[Step]) -> Option<Range<usize>> {
        let has_room = self.outbox.takes_orders() && self.ledger.requests.can_take(self.outbox.msg_seq_num);
        let batches = steps
            .chunk_by(|a, b| a.batch == b.batch)
            .scan(0, |start, batch| Some((std::mem::replace(start, *start + batch.len()), batch)));
        let need = |(_, batch): &(usize, &[Step])| match batch.iter().map(|step| step.urgency).max() {
            Some(Urgency::Starved) => {
                (Urgency::Starved, batch.iter().filter_map(|step| self.waited_ns(step)).max().unwrap_or(0))
            }
            urgency => (
                urgency.unwrap_or(Urgency::Ordinary),
                batch.iter().fold(0_u64, |sum, step| sum.saturating_add(step.cost)),
            ),
        };
        let best = batches
            .filter(|(_, batch)| has_room && self.throttle.takes_order(batch[0].batch.strategy))
            .max_by_key(need);
        best.map(|(start, batch)| start..start + batch.len())
    }

    fn waited_ns(&self, step: &Step) -> Option<u64> {
        self.declared.wishes[step.row as usize].since_ns[usize::from(step.column)]
            .map(|since_ns| self.now().saturating_sub(since_ns))
    }

    /// Sends as much of a batch as one message holds.
    fn send_steps(&mut self, steps: &mut [Step]) {
        let taken = self.choose(steps);
        let Batch { strategy, profile, modifies, .. } = steps[0].batch;
        let mut head = Command { profile, ..Command::new(Cmd::Quote, 0) };
        head.flags.set(Flags::TOTAL_SIZE, modifies);
        let sender = self.check_open(strategy).and_then(|()| self.check_profile(strategy, profile));
        self.draft.begin(head, self.outbox.msg_seq_num);
        for quote in steps[..taken].chunk_by(|a, b| a.row == b.row) {
            let wish = &mut self.declared.wishes[quote[0].row as usize];
            quote.iter().for_each(|step| wish.since_ns[usize::from(step.column)] = None);
            let instrument = wish.instrument;
            if let Err(refusal) = sender.and_then(|(owner, _)| self.add_quote(owner, instrument, quote)) {
                self.give_up(strategy, quote[0].row, refusal);
            }
        }
        if let Ok((owner, trader)) = sender
            && self.draft.len() > 0
        {
            self.draft.entry_mut(0).command = Command { subject: trader, parts: self.draft.len(), ..head };
            match self.admit_parts(owner, false) {
                Ok(()) => self.send_parts(strategy, &mut hold),
                Err(refusal) => {
                    steps[..taken]
                        .chunk_by(|a, b| a.row == b.row)
                        .for_each(|quote| self.give_up(strategy, quote[0].row, refusal));
                }
            }
            self.declared.paced_until_ns = self.throttle.pace(self.declared.paced_until_ns, self.now());
        }
    }

    /// Moves the sides of the hundred neediest instruments to the front, and returns how many they are.
    fn choose(&self, steps: &mut [Step]) -> usize {
        if steps.chunk_by(|a, b| a.row == b.row).count() <= MassQuote::MAX_QUOTES {
            return steps.len();
        }
        // Both sides of an instrument go together, at the rank of the needier.
        for quote in steps.chunk_by_mut(|a, b| a.row == b.row) {
            let (urgency, cost) =
                quote.iter().map(|step| (step.urgency, step.cost)).max().unwrap_or((Urgency::Ordinary, 0));
            quote.iter_mut().for_each(|step| (step.urgency, step.cost) = (urgency, cost));
        }
        let rank =
            |step: &Step| if step.urgency == Urgency::Starved { self.waited_ns_of_quote(step) } else { step.cost };
        steps.sort_unstable_by_key(|step| (Reverse((step.urgency, rank(step))), step.row));
        let taken = steps.chunk_by(|a, b| a.row == b.row).take(MassQuote::MAX_QUOTES).map(<[Step]>::len).sum();
        steps[..taken].sort_unstable_by_key(|step| (step.row, step.column));
        taken
    }

    fn waited_ns_of_quote(&self, step: &Step) -> u64 {
        (0..2).filter_map(|column| self.waited_ns(&Step { column, ..*step })).max().unwrap_or(0)
    }

    /// Checks and reserves one instrument's sides, and adds them to the message, or does neither.
    fn add_quote(&mut self, owner: Owner, instrument: u64, quote: &[Step]) -> Result<(), Refusal> {
        let first = self.draft.len();
        let checked = quote.iter().try_for_each(|step| {
            let (price, qty, side) = (step.price, step.qty, SIDES[usize::from(step.column)]);
            self.add_side(owner, &Command { instrument, price, qty, side, ..Command::new(Cmd::New, 0) })
        });
        let has_room =
            self.ledger.has_room(self.draft.len().into()) && self.ledger.quote_room() >= self.draft.len().into();
        let outcome = checked.and_then(|()| {
            if has_room { self.reserve_parts(owner, first, true) } else { Err(Reason::Capacity.into()) }
        });
        outcome.inspect_err(|_| self.draft.truncate(first))
    }

    /// The wish cannot be kept, and what is live is at a price that is no longer wanted.
    fn give_up(&mut self, strategy: u8, row: u32, refusal: Refusal) {
        let wish = &mut self.declared.wishes[row as usize];
        wish.since_ns = [None; 2];
        let instrument = wish.instrument;
        self.refuse_quote(strategy, instrument, refusal);
        self.ledger.pull(instrument, strategy);
    }
}
