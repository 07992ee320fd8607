//! Requests of many parts: multi-leg orders and mass quotes. Each is checked, reserved and refused as a whole.

use std::ops::Range;

use boltline_wire::codes::{ord_type, side};

use super::checks::require;
use super::{Session, Write};
use crate::command::{Cmd, Command, NO_PRICE, side_of};
use crate::event::slot::{Slot, tag};
use crate::ledger::{Cancel, Kind, Ledger, Order, Terms};
use crate::record::Entry;
use crate::refusal::{Reason, Refusal};
use crate::request::{MassQuote, MultiLeg};
use crate::risk::Owner;
use crate::rule::Rule;

impl Session {
    /// The parts are in `self.parts`.
    #[inline(never)]
    pub(super) fn place_parts(
        &mut self,
        strategy: u8,
        cmd: Cmd,
        head: &Command,
        write: &mut dyn Write,
    ) -> Result<(), Refusal> {
        let (count, is_quote) = (usize::from(head.parts), cmd == Cmd::Quote);
        let quotes = self.count_parts(count, is_quote)?;
        if is_quote && self.parts.iter().all(|part| part.qty == 0) {
            self.pull_quotes(strategy, head.id);
            return Ok(());
        }
        self.check_open(strategy)?;
        let (owner, trader) = self.check_sender(strategy, head)?;
        self.check_parts(owner, Command { subject: trader, ..*head }, is_quote)?;
        self.check_throttle(strategy)?;
        require(self.ledger.has_room(count) && (!is_quote || self.ledger.quote_room() >= quotes), Reason::Capacity)?;
        self.reserve_parts(owner, 1, is_quote)?;
        self.admit_parts(owner, !is_quote).inspect_err(|_| self.unreserve_parts(owner, 1..self.entries.len()))?;
        self.send_parts(strategy, write);
        Ok(())
    }

    /// Returns how many instruments the parts are in.
    pub(super) fn count_parts(&self, count: usize, is_quote: bool) -> Result<usize, Refusal> {
        require(count == 0 || self.parts.len() == count, Rule::Malformed)?;
        let quotes = self.parts.chunk_by(|a, b| a.instrument == b.instrument).count();
        require(!is_quote || count > 0 && quotes <= MassQuote::MAX_QUOTES, Rule::QuoteCount)?;
        require(is_quote || MultiLeg::LEGS.contains(&count), Rule::LegCount)?;
        Ok(quotes)
    }

    /// Checks each part alone, and leaves the request in `self.entries`.
    pub(super) fn check_parts(&mut self, owner: Owner, command: Command, is_quote: bool) -> Result<(), Refusal> {
        self.entries.clear();
        self.entries.push(Entry { command, msg_seq_num: self.outbox.msg_seq_num, ..Entry::default() });
        for n in 0..usize::from(command.parts) {
            let part = self.parts[n];
            let entry = if is_quote { self.check_side(owner, &part)? } else { self.check_leg(owner, &part)? };
            self.entries.push(entry);
        }
        Ok(())
    }

    /// Sends the request in `self.entries`, whose parts have been reserved.
    pub(super) fn send_parts(&mut self, strategy: u8, write: &mut dyn Write) {
        let head = self.entries[0].command;
        let (sender, id) = (&self.senders[usize::from(head.profile)], self.ledger.next_cl_ord_id());
        if head.cmd() == Some(Cmd::Quote) {
            sender.mass_quote(&mut self.scratch, &self.entries, id);
        } else {
            sender.multi_leg(&mut self.scratch, &self.entries, id);
        }
        self.send_scratch(strategy, write);
        self.ledger.parts_placed(strategy, &self.entries);
        // Fill protection takes one message for each product.
        if self.ledger.rules.protects() {
            self.throttle.keep_for_cancels(self.ledger.quoted_products(), self.ledger.out.now_ns);
        }
    }

    fn check_leg(&mut self, owner: Owner, leg: &Command) -> Result<Entry, Refusal> {
        require(matches!(leg.ord_type, ord_type::LIMIT | ord_type::MARKET) && leg.stop == NO_PRICE, Rule::LegType)?;
        let (entry, _) = self.check_terms(owner, leg)?;
        require(self.entries[1..].iter().all(|other| other.index != entry.index), Rule::RepeatedInstrument)?;
        self.check_market(owner, &entry, true)?;
        Ok(entry)
    }

    pub(super) fn check_side(&mut self, owner: Owner, part: &Command) -> Result<Entry, Refusal> {
        require(Terms::of(part, 0).is_plain_limit() && matches!(part.side, side::BUY | side::SELL), Rule::Malformed)?;
        let entry = if part.qty == 0 { self.locate(part)? } else { self.check_terms(owner, part)?.0 };
        let earlier = &self.entries[1..];
        require(earlier.first().is_none_or(|first| first.product == entry.product), Rule::OneProduct)?;
        // An offer may follow the bid of the same instrument, and nothing else may repeat one.
        let bid = earlier.last().filter(|last| last.index == entry.index && last.command.side < part.side);
        let others = &earlier[..earlier.len() - usize::from(bid.is_some())];
        require(others.iter().all(|other| other.index != entry.index), Rule::RepeatedInstrument)?;
        require(
            bid.is_none_or(|bid| bid.command.qty == 0 || part.qty == 0 || bid.command.price < part.price),
            Rule::CrossedQuote,
        )?;
        require(
            self.ledger.quoter(part.instrument).is_none_or(|quoter| quoter == owner.strategy),
            Rule::QuotedByAnother,
        )?;
        if part.qty != 0 {
            self.check_armed(owner.strategy, entry.index)?;
        }
        self.check_market(owner, &entry, false)?;
        Ok(entry)
    }

    /// Reserves for all of `self.entries[first..]`, or for none.
    pub(super) fn reserve_parts(&mut self, owner: Owner, first: usize, is_quote: bool) -> Result<(), Refusal> {
        // A new bid may well be where the offer was that the same message replaces.
        let replaces_prices = is_quote && self.ledger.rules.refuses_self_cross();
        if replaces_prices {
            self.for_each_live_side(first, |ledger, slot| ledger.resting.leave(&ledger.rules, slot));
        }
        let outcome = (first..self.entries.len()).try_for_each(|n| {
            let entry = self.entries[n];
            self.reserve(owner, &entry, n - 1).inspect_err(|_| self.unreserve_parts(owner, first..n))
        });
        let outcome = outcome.and_then(|()| {
            let judged = self.check_groups(owner, &self.entries[first..]);
            judged.inspect_err(|_| self.unreserve_parts(owner, first..self.entries.len()))
        });
        if replaces_prices {
            self.for_each_live_side(first, Ledger::rest);
        }
        outcome
    }

    pub(super) fn unreserve_parts(&mut self, owner: Owner, parts: Range<usize>) {
        for n in parts {
            let entry = self.entries[n];
            self.unreserve(owner, &entry, n - 1);
        }
    }

    /// The request is one message, so its first real part stands for it in the conduct limits.
    pub(super) fn admit_parts(&mut self, owner: Owner, is_new: bool) -> Result<(), Refusal> {
        let first = self.entries.iter().position(|entry| entry.command.qty > 0);
        let Some(n) = first.filter(|_| self.ledger.rules.watches_conduct()) else { return Ok(()) };
        let mut entry = self.entries[n];
        self.admit(owner, &mut entry, self.entries[0].command.id, is_new)?;
        self.entries[n] = entry;
        Ok(())
    }

    fn for_each_live_side(&mut self, first: usize, act: impl Fn(&mut Ledger, u32)) {
        for entry in &self.entries[first..] {
            if let Some(slot) = self.ledger.live_side(entry.command.instrument, entry.command.side) {
                act(&mut self.ledger, slot);
            }
        }
    }

    /// A mass quote that only pulls is a cancellation, which nothing refuses.
    fn pull_quotes(&mut self, strategy: u8, id: u64) {
        self.parts.iter().for_each(|part| self.declared.withdraw_side(strategy, part.instrument, side_of(part.side)));
        let is_named = |order: &Order| {
            self.parts.iter().any(|part| (part.instrument, part.side) == (order.instrument, order.side))
        };
        let is_wanted =
            |order: &Order| order.kind == Kind::Quote && order.owner.strategy == strategy && is_named(order);
        let mut from = 0;
        while let Some(slot) = self.ledger.orders.next(&mut from, is_wanted) {
            self.ledger.wish_cancel(slot, Cancel::Forced);
        }
        self.ledger.out.tell(strategy, Slot::coded(tag::DONE, id, Cmd::Quote as u8));
        self.send_cancels();
    }
}
