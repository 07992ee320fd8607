//! Requests of many parts: multi-leg orders and mass quotes. Each is checked, reserved and refused as a whole.

use super::checks::{check_armed, check_pull, check_terms, conduct_of, obey_conduct};
use super::draft::Draft;
use crate::command::{Cmd, Command, NO_PRICE, wire_side};
use crate::eti::codes::{ord_type, side};
use crate::refusal::{Reason, Refusal};
use crate::request::{MassQuote, MultiLeg};
use crate::risk::{Circumstances, Owner};
use crate::rule::Rule;
use crate::session::context::Context;
use crate::session::sender::{Write, hold};
use crate::session::{require, valuations};

pub(crate) struct MultiPart {
    draft: Draft,
}

impl MultiPart {
    pub fn new() -> Self {
        Self { draft: Draft::new() }
    }

    /// Checks how many parts there are.
    #[inline(always)]
    pub fn count(head: &Command, parts: &[Command]) -> Result<(), Refusal> {
        require(parts.len() == usize::from(head.parts), Rule::Malformed)?;
        if is_quote(head) {
            let instruments = parts.chunk_by(|a, b| a.instrument == b.instrument).count();
            require((1..=MassQuote::MAX_QUOTES).contains(&instruments), Rule::QuoteCount)
        } else {
            require(MultiLeg::LEGS.contains(&parts.len()), Rule::LegCount)
        }
    }

    /// The parts have passed [`count`](Self::count).
    #[inline(always)]
    pub fn place(
        &mut self,
        cx: &mut Context,
        strategy: u8,
        (head, parts): (&Command, &[Command]),
        write: &mut dyn Write,
    ) -> Result<(), Refusal> {
        cx.check_open(strategy)?;
        let (owner, trader) = cx.check_sender(strategy, head)?;
        self.check(cx, owner, Command { subject: trader, ..*head }, parts)?;
        cx.check_throttle(strategy)?;
        require(cx.ledger.has_room(parts.len()), Reason::Capacity)?;
        self.reserve(cx, owner, 0)?;
        self.admit(cx, owner)?;
        self.send(cx, strategy, write);
        Ok(())
    }

    /// Puts a request to the limits, and gives back what it reserved. Returns whether it is chargeable.
    pub fn try_request(
        &mut self,
        cx: &mut Context,
        owner: Owner,
        head: &Command,
        parts: &[Command],
    ) -> Result<bool, Refusal> {
        Self::count(head, parts)?;
        self.check(cx, owner, *head, parts)?;
        self.reserve(cx, owner, 0)?;
        self.admit(cx, owner)?;
        self.release(cx, owner);
        Ok(self.draft.entries().iter().any(|entry| entry.chargeable != 0))
    }

    /// Begins a mass quote whose instruments are accepted or refused one by one.
    pub fn begin_quote(&mut self, cx: &Context, head: Command) {
        self.draft.begin(head, cx.sender.msg_seq_num());
    }

    /// Checks and reserves one instrument's sides, and adds them to that mass quote, or does neither.
    pub fn add_quote(
        &mut self,
        cx: &mut Context,
        owner: Owner,
        mut sides: impl Iterator<Item = Command>,
    ) -> Result<(), Refusal> {
        let first = self.draft.len();
        let checked = sides.try_for_each(|side| self.add_side(cx, owner, &side));
        let count = self.draft.len().into();
        checked
            .and_then(|()| require(cx.ledger.has_room(count), Reason::Capacity))
            .and_then(|()| self.reserve(cx, owner, first))
            .inspect_err(|_| self.draft.truncate(first))
    }

    /// Sends that mass quote, unless the conduct limits refuse it. Gives `None` if it has no sides.
    pub fn finish_quote(&mut self, cx: &mut Context, owner: Owner) -> Option<Result<(), Refusal>> {
        self.draft.at(0).0.command.parts = Some(self.draft.len()).filter(|&sides| sides > 0)?;
        Some(self.admit(cx, owner).map(|()| self.send(cx, owner.strategy, &mut hold)))
    }

    /// Checks each part alone, and leaves the request in the draft.
    #[inline(always)]
    fn check(&mut self, cx: &mut Context, owner: Owner, head: Command, parts: &[Command]) -> Result<(), Refusal> {
        self.draft.begin(head, cx.sender.msg_seq_num());
        for part in parts {
            if is_quote(&head) { self.add_side(cx, owner, part)? } else { self.add_leg(cx, owner, part)? }
        }
        Ok(())
    }

    #[inline(never)]
    fn add_leg(&mut self, cx: &Context, owner: Owner, leg: &Command) -> Result<(), Refusal> {
        require(matches!(leg.ord_type, ord_type::LIMIT | ord_type::MARKET) && leg.stop == NO_PRICE, Rule::LegType)?;
        let place = self.draft.next();
        check_terms(cx, owner, leg, true, self.draft.at(place))?;
        require(!self.draft.has(self.draft.entry(place).index), Rule::RepeatedInstrument)?;
        self.draft.keep();
        Ok(())
    }

    #[inline(always)]
    fn add_side(&mut self, cx: &mut Context, owner: Owner, part: &Command) -> Result<(), Refusal> {
        require(part.is_plain_limit() && matches!(part.side, side::BUY | side::SELL), Rule::Malformed)?;
        let place = self.draft.next();
        if part.qty == 0 {
            check_pull(cx, owner, part, self.draft.at(place))?;
        } else {
            check_terms(cx, owner, part, false, self.draft.at(place))?;
            check_armed(cx, owner.strategy, self.draft.entry(place).index)?;
        }
        let (entry, last) = (self.draft.entry(place), self.draft.entry(self.draft.len()));
        require(place == 1 || last.product == entry.product, Rule::OneProduct)?;
        // An offer may follow the bid of the same instrument, and nothing else may repeat one.
        if place > 1 && last.index == entry.index && last.command.side < part.side {
            require(last.command.price < part.price || last.command.qty == 0 || part.qty == 0, Rule::CrossedQuote)?;
        } else {
            require(!self.draft.has(entry.index), Rule::RepeatedInstrument)?;
            require(cx.ledger.may_quote(owner.strategy, part.instrument), Rule::QuotedByAnother)?;
        }
        self.draft.keep();
        Ok(())
    }

    /// Reserves for all the parts after the first `skipped`, or for none.
    #[inline(never)]
    fn reserve(&self, cx: &Context, owner: Owner, skipped: u8) -> Result<(), Refusal> {
        let (ledger, parts, is_quote) =
            (&cx.ledger, self.draft.reserved(skipped), is_quote(&self.draft.entry(0).command));
        // A new bid may well be where the offer was that the same message replaces.
        let replaced = |index: u32, side| {
            let is_named = is_quote && parts.iter().any(|part| (part.instrument, part.side) == (index, side));
            ledger.live_side(ledger.rules.instruments().terms(index).id, wire_side(side)).filter(|_| is_named)
        };
        let reduce_only = cx.strategies.reduce_only(owner.strategy);
        let at = Circumstances { reduce_only, now_ns: cx.now(), resting: &ledger.resting, replaced: &replaced };
        ledger.rules.counters(owner).of_quotes(is_quote).reserve(parts, at)
    }

    fn release(&self, cx: &Context, owner: Owner) {
        let is_quote = is_quote(&self.draft.entry(0).command);
        cx.ledger.rules.counters(owner).of_quotes(is_quote).release(self.draft.reserved(0), &cx.ledger.resting);
    }

    /// The request is one message, so its first real part stands for it in the conduct limits. A refusal releases all.
    #[inline(never)]
    fn admit(&mut self, cx: &mut Context, owner: Owner) -> Result<(), Refusal> {
        let Some(place) = self.draft.entries().iter().position(|entry| entry.command.qty > 0) else { return Ok(()) };
        let head = &self.draft.entry(0).command;
        let (id, is_new) = (head.id, !is_quote(head));
        let (entry, part) = self.draft.at(place as u8);
        let verdict = cx.ledger.rules.counters(owner).admit(conduct_of(entry, part, is_new), cx.now());
        let admitted = obey_conduct(cx, owner, id, verdict).map(|chargeable| entry.chargeable = chargeable.into());
        admitted.inspect_err(|_| self.release(cx, owner))
    }

    #[inline(always)]
    fn send(&mut self, cx: &mut Context, strategy: u8, write: &mut dyn Write) {
        let entries = self.draft.entries();
        cx.sender.parts(&mut cx.ledger, strategy, entries[0].command.profile, entries, write);
        entries[1..].iter().for_each(|part| valuations::record_of(&mut cx.ledger, part.index));
        cx.ledger.parts_placed(strategy, entries);
        // Fill protection takes one message for each product.
        if cx.ledger.rules.protects() {
            cx.sender.throttle.keep_for_cancels(cx.ledger.products.len() as u32, cx.ledger.out.now_ns);
        }
    }
}

#[inline(always)]
fn is_quote(head: &Command) -> bool {
    head.cmd == Cmd::Quote as u8
}
