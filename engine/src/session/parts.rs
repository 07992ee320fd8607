//! Requests of many parts: multi-leg orders and mass quotes. Each is checked, reserved and refused as a whole.

use boltline_wire::codes::{ord_type, side};

use super::checks::require;
use super::{Session, Write};
use crate::command::{Cmd, Command, NO_PRICE, side_of, wire_side};
use crate::event::slot::{Slot, tag};
use crate::ledger::{Cancel, Kind, Order, Terms};
use crate::refusal::{Reason, Refusal};
use crate::request::{MassQuote, MultiLeg};
use crate::risk::{Circumstances, Owner};
use crate::rule::Rule;

impl Session {
    /// The parts are in `self.parts`.
    #[inline(always)]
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
        self.reserve_parts(owner, 0, is_quote)?;
        self.admit_parts(owner, !is_quote)?;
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

    /// Checks each part alone, and leaves the request in `self.draft`.
    #[inline(always)]
    pub(super) fn check_parts(&mut self, owner: Owner, command: Command, is_quote: bool) -> Result<(), Refusal> {
        self.draft.begin(command, self.outbox.msg_seq_num);
        let parts = std::mem::take(&mut self.parts);
        let mut verdict = Ok(());
        for part in &parts {
            if let Err(refusal) = if is_quote { self.add_side(owner, part) } else { self.add_leg(owner, part) } {
                verdict = Err(refusal);
                break;
            }
        }
        self.parts = parts;
        verdict
    }

    /// Sends the request in `self.draft`, whose parts have been reserved.
    #[inline(always)]
    pub(super) fn send_parts(&mut self, strategy: u8, write: &mut dyn Write) {
        let (entries, head) = (self.draft.entries(), self.draft.entry(0).command);
        let (sender, id) = (&self.senders[usize::from(head.profile)], self.ledger.next_cl_ord_id());
        if head.cmd() == Some(Cmd::Quote) {
            sender.mass_quote(&mut self.scratch, entries, id);
        } else {
            sender.multi_leg(&mut self.scratch, entries, id);
        }
        self.send_draft(strategy, write);
        self.ledger.parts_placed(strategy, self.draft.entries());
        // Fill protection takes one message for each product.
        if self.ledger.rules.protects() {
            self.throttle.keep_for_cancels(self.ledger.products.len() as u32, self.ledger.out.now_ns);
        }
    }

    #[inline(never)]
    fn add_leg(&mut self, owner: Owner, leg: &Command) -> Result<(), Refusal> {
        require(matches!(leg.ord_type, ord_type::LIMIT | ord_type::MARKET) && leg.stop == NO_PRICE, Rule::LegType)?;
        self.check_terms(owner, leg, self.draft.next(), true)?;
        require(!self.draft.has(self.draft.entry(self.draft.next()).index), Rule::RepeatedInstrument)?;
        self.draft.keep();
        Ok(())
    }

    #[inline(always)]
    pub(super) fn add_side(&mut self, owner: Owner, part: &Command) -> Result<(), Refusal> {
        require(Terms::of(part, 0).is_plain_limit() && matches!(part.side, side::BUY | side::SELL), Rule::Malformed)?;
        let place = self.draft.next();
        if part.qty == 0 {
            self.check_pull(owner, part, place)?;
        } else {
            self.check_terms(owner, part, place, false)?;
            self.check_armed(owner.strategy, self.draft.entry(place).index)?;
        }
        let (entry, last) = (self.draft.entry(place), self.draft.entry(self.draft.len()));
        require(place == 1 || last.product == entry.product, Rule::OneProduct)?;
        // An offer may follow the bid of the same instrument, and nothing else may repeat one.
        if place > 1 && last.index == entry.index && last.command.side < part.side {
            require(last.command.price < part.price || last.command.qty == 0 || part.qty == 0, Rule::CrossedQuote)?;
        } else {
            require(!self.draft.has(entry.index), Rule::RepeatedInstrument)?;
            require(self.ledger.may_quote(owner.strategy, part.instrument), Rule::QuotedByAnother)?;
        }
        self.draft.keep();
        Ok(())
    }

    /// A side that is taken out of the book has no terms to check.
    #[inline(never)]
    fn check_pull(&mut self, owner: Owner, part: &Command, place: u8) -> Result<(), Refusal> {
        let entry = self.locate(part)?;
        self.draft.entry_mut(place).command = *part;
        self.draft.write(
            place,
            part,
            (entry.index, self.ledger.rules.instruments().terms(entry.index)),
            (part.price, 0),
        );
        self.check_market(owner, entry.partition, entry.product, false)
    }

    /// Reserves for all the parts after the first `skipped`, or for none.
    #[inline(never)]
    pub(super) fn reserve_parts(&mut self, owner: Owner, skipped: u8, is_quote: bool) -> Result<(), Refusal> {
        let (ledger, parts) = (&self.ledger, self.draft.reserved(skipped));
        // A new bid may well be where the offer was that the same message replaces.
        let replaced = |index: u32, side| {
            let is_named = is_quote && parts.iter().any(|part| (part.instrument, part.side) == (index, side));
            ledger.live_side(ledger.rules.instruments().terms(index).id, wire_side(side)).filter(|_| is_named)
        };
        let reduce_only = self.ports[usize::from(owner.strategy)].reduce_only;
        let at =
            Circumstances { reduce_only, now_ns: ledger.out.now_ns, resting: &ledger.resting, replaced: &replaced };
        ledger.rules.counters(owner).reserve(parts, at)
    }

    pub(super) fn release_parts(&mut self, owner: Owner) {
        self.ledger.rules.counters(owner).release(self.draft.reserved(0), &self.ledger.resting);
    }

    /// The request is one message, so its first real part stands for it in the conduct limits. A refusal releases all.
    pub(super) fn admit_parts(&mut self, owner: Owner, is_new: bool) -> Result<(), Refusal> {
        let Some(place) = self.draft.entries().iter().position(|entry| entry.command.qty > 0) else { return Ok(()) };
        self.admit(owner, place as u8, is_new).inspect_err(|_| self.release_parts(owner))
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
