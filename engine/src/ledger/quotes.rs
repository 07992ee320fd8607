//! Quotes (manual 4.6). Each side of each mass quote has a slot of its own, and so its own exposure, from when it is sent.
//! Once it is accepted it takes the place of the side that was live before.

use serde::{Deserialize, Serialize};

use super::Ledger;
use super::executions::Party;
use super::order::{Kind, LiveOrder, NONE};
use super::rejects::leaves_result_unknown;
use super::requests::Pending;
use super::state::{Cancel, Fact, Flight};
use super::streams::Arrival;
use crate::command::{Cmd, Flags, side_of};
use crate::eti::codes::{quote_entry_status as status, quote_event_reason, quote_event_type};
use crate::eti::{QuoteAck, QuoteAcks, QuoteAnswer, QuoteEvent, QuoteReport, Report};
use crate::event::CancelReason;
use crate::event::slot::{Slot, tag};
use crate::record::{Entry, SYSTEM};
use crate::risk::{Activity, Owner};
use crate::table::Keyed;

/// The session's one quote in an instrument. The arrays are bid, then offer.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(super) struct QuoteBook {
    instrument: u64,
    live: [u32; 2],
    /// The serial of the earliest mass quote whose fills count against the live side's total size.
    counted_from: [u32; 2],
    /// The MsgSeqNum of an unanswered request to pull the side, or 0.
    pulled_by: [u32; 2],
    /// The number of the strategy's event for the side's latest fill.
    filled_at: [u32; 2],
    /// How many slots are in this instrument, live or not yet. While there are any, they are all `strategy`'s.
    sides: u32,
    strategy: u8,
    /// Its product's place in [`Ledger::products`], or past their end.
    product: u16,
}

/// A product that has been quoted today.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct QuotedProduct {
    pub id: i32,
    pub partition: u16,
    /// The trader of its latest quote.
    pub trader: u32,
    /// How many slots are in it, live or not yet, and a bit for each strategy that has had one since there were none.
    pub sides: u32,
    pub strategies: u64,
}

impl Keyed for QuoteBook {
    fn key(&self) -> (u64, u32) {
        (self.instrument, 0)
    }
}

/// What one strategy has in an instrument. The arrays are bid, then offer.
#[derive(Clone, Copy, Default)]
pub(crate) struct Quoted {
    pub live: [Option<u32>; 2],
    pub filled_at: [u32; 2],
    /// A request that would change it is unanswered.
    pub is_in_flight: bool,
}

fn column(side: u8) -> usize {
    usize::from(side & 1 == 0)
}

impl Ledger {
    #[inline(always)]
    fn book_of(&mut self, instrument: u64) -> Option<&mut QuoteBook> {
        self.quotes.get_mut((instrument, 0))
    }

    /// The strategy that has a quote in the instrument.
    pub fn quoter(&mut self, instrument: u64) -> Option<u8> {
        self.book_of(instrument).filter(|book| book.sides > 0).map(|book| book.strategy)
    }

    /// Whether no other strategy has a quote in the instrument.
    #[inline(always)]
    pub fn may_quote(&mut self, strategy: u8, instrument: u64) -> bool {
        self.quoted_sides[usize::from(strategy & 63)] == self.all_quoted_sides
            || self.quoter(instrument).is_none_or(|quoter| quoter == strategy)
    }

    pub fn quoted(&mut self, instrument: u64, strategy: u8) -> Quoted {
        let Some(book) = self.book_of(instrument).filter(|book| book.strategy == strategy) else {
            return Quoted::default();
        };
        let live = book.live.map(|slot| Some(slot).filter(|&slot| slot != NONE));
        let is_in_flight = book.sides as usize > live.iter().flatten().count() || book.pulled_by != [0; 2];
        Quoted { live, filled_at: book.filled_at, is_in_flight }
    }

    /// Has the strategy's live sides in the instrument cancelled.
    pub fn pull(&mut self, instrument: u64, strategy: u8) {
        for slot in self.quoted(instrument, strategy).live.into_iter().flatten() {
            self.want_cancel(slot, Cancel::Forced);
        }
    }

    /// A quote has traded, and the strategy's next event will say so.
    pub(super) fn quote_traded(&mut self, strategy: u8, party: Party, qty: i32) {
        let seq = self.out.last_seq(strategy).wrapping_add(1);
        if let Some(book) = self.book_of(party.instrument).filter(|book| book.strategy == strategy) {
            book.filled_at[column(party.side)] = seq;
        }
        if !party.complex {
            let fill = Activity::QuoteFill { instrument: party.instrument, side: side_of(party.side), qty };
            self.recall(Owner { strategy, ..Owner::NOBODY }, fill);
        }
        if self.rules.protects()
            && !party.complex
            && let Some(index) = self.rules.instruments().index_of(self.segment, party.instrument)
            && self.rules.note_quote_fill(strategy, index, side_of(party.side), qty, self.out.now_ns)
            && self.protections.len() < self.protections.capacity()
        {
            self.protections.push((strategy, index));
            self.has_work = true;
        }
    }

    #[inline]
    pub fn live_side(&self, instrument: u64, side: u8) -> Option<u32> {
        let book = self.quotes.get((instrument, 0))?;
        Some(book.live[column(side)]).filter(|&slot| slot != NONE)
    }

    pub(super) fn note_quote(&mut self, order: &LiveOrder) {
        let strategy = order.owner.strategy;
        self.quoted_sides[usize::from(strategy & 63)] += 1;
        self.all_quoted_sides += 1;
        let row = self.quotes.find((order.instrument, 0)).unwrap_or_else(|| self.add_book(order));
        let book = &mut self.quotes[row];
        if book.strategy != strategy {
            book.filled_at = [0; 2];
        }
        (book.strategy, book.sides) = (strategy, book.sides + 1);
        if let Some(product) = self.products.get_mut(usize::from(book.product)) {
            let others = if product.sides == 0 { 0 } else { product.strategies };
            (product.sides, product.trader) = (product.sides + 1, order.trader);
            product.strategies = others | 1 << (strategy & 63);
        }
    }

    #[cold]
    fn add_book(&mut self, &LiveOrder { instrument, product: id, partition, trader, owner, .. }: &LiveOrder) -> usize {
        let known = self.products.iter().position(|product| product.id == id);
        let product = known.unwrap_or(self.products.len()) as u16;
        if known.is_none() && self.products.len() < self.products.capacity() {
            self.products.push(QuotedProduct { id, partition, trader, sides: 0, strategies: 0 });
        }
        let (live, none, strategy) = ([NONE; 2], [0; 2], owner.strategy);
        let book = QuoteBook {
            instrument,
            live,
            counted_from: none,
            pulled_by: none,
            filled_at: none,
            sides: 0,
            strategy,
            product,
        };
        self.quotes.push(book)
    }

    /// Counts the sides of a ledger that has been loaded. Returns whether they and their books agree.
    pub(super) fn count_quotes(&mut self) -> bool {
        self.quotes.iter_mut().for_each(|book| book.sides = 0);
        self.products.iter_mut().for_each(|product| product.sides = 0);
        for (_, order) in self.orders.iter().filter(|(_, order)| order.kind == Kind::Quote) {
            let Some(book) = self.quotes.get_mut((order.instrument, 0)) else { return false };
            book.sides += 1;
            self.products.get_mut(usize::from(book.product)).into_iter().for_each(|product| product.sides += 1);
            self.quoted_sides[usize::from(order.owner.strategy & 63)] += 1;
            self.all_quoted_sides += 1;
        }
        self.quotes.iter().all(|book| {
            let is_its = |order: &LiveOrder, n| {
                (order.kind, order.instrument, column(order.side)) == (Kind::Quote, book.instrument, n)
            };
            (0..2).all(|n| book.live[n] == NONE || self.orders.get(book.live[n]).is_some_and(|order| is_its(order, n)))
        })
    }

    pub(super) fn forget_quote(&mut self, slot: u32) {
        let order = &self.orders[slot];
        let (instrument, side) = (order.instrument, column(order.side));
        self.quoted_sides[usize::from(order.owner.strategy & 63)] -= 1;
        self.all_quoted_sides -= 1;
        let Some(book) = self.book_of(instrument) else { return };
        book.sides -= 1;
        if book.live[side] == slot {
            book.live[side] = NONE;
        }
        let product = usize::from(book.product);
        self.products.get_mut(product).into_iter().for_each(|product| product.sides -= 1);
    }

    pub(super) fn quote_response(&mut self, answer: &QuoteAnswer<'_>) -> Option<Pending> {
        let QuoteAnswer { msg_seq_num, last, time, acks } = *answer;
        let is_quote =
            |pending: &Pending| pending.cmd == Cmd::Quote || pending.cmd == Cmd::Cancel && pending.serial == NONE;
        self.requests.get(msg_seq_num).filter(is_quote)?;
        let pending = self.requests.answer(msg_seq_num, last)?;
        if pending.serial == NONE {
            self.pull_answered(msg_seq_num, acks, last);
            return last.then_some(pending);
        }
        acks.iter().for_each(|ack| self.quote_ack(pending, ack));
        if !last {
            return None;
        }
        let mut part = self.first_part(pending.serial);
        part.into_iter().for_each(|first| self.ids.end(pending.serial, first));
        while let Some(slot) = part {
            part = self.next_part(slot);
            self.go_live(slot, time);
        }
        self.out.tell(pending.strategy, Slot::new(tag::QUOTE_ACCEPTED, self.holder(pending.serial).0));
        Some(pending)
    }

    /// The exchange lists only the quotes that did not go in as asked (manual 4.6.2).
    fn quote_ack(&mut self, pending: Pending, ack: QuoteAck) {
        let QuoteAck { instrument, status: outcome, reject_reason, removed } = ack;
        if outcome != status::ACCEPTED_WITH_WARNING {
            let (id, number) = (self.holder(pending.serial).0, reject_reason.map_or(u64::MAX, u64::from));
            self.out.tell(pending.strategy, Slot { instrument, number, ..Slot::new(tag::QUOTE_REJECTED, id) });
        }
        for (side, removed) in [1, 2].into_iter().zip(removed) {
            let is_it = |&slot: &u32| (self.orders[slot].instrument, self.orders[slot].side) == (instrument, side);
            let new = self.parts(pending.serial).find(is_it);
            let old = self.live_side(instrument, side);
            // A size of 0 is the answer to a modification of a side that is not in the book. Otherwise it says nothing.
            let modifies = new.is_some_and(|new| self.orders[new].flags.has(Flags::TOTAL_SIZE));
            let is_removed =
                removed.is_some_and(|size| size > 0 || modifies) || outcome == status::REMOVED_AND_REJECTED;
            if let Some(new) = new {
                // A modification of a side that the exchange has removed, or cannot find, is ignored.
                let is_ignored = outcome != status::ACCEPTED_WITH_WARNING || is_removed && modifies;
                self.orders[new].state.apply(Fact::QuoteListed { is_ignored });
            }
            match old {
                Some(old) if is_removed => {
                    let was_pulled = new.is_some_and(|new| self.orders[new].terms.qty == 0);
                    self.end(old, if was_pulled { CancelReason::Requested } else { CancelReason::Exchange }, None);
                }
                Some(old) if outcome == status::PENDING => self.pull_pending(old),
                // The manual has a rejected quote take the old one with it. If this answer does not say so, make sure.
                Some(old) if outcome != status::ACCEPTED_WITH_WARNING => self.want_cancel(old, Cancel::Forced),
                _ => {}
            }
        }
    }

    fn go_live(&mut self, slot: u32, time: u64) {
        let order = &mut self.orders[slot];
        order.state.apply(Fact::Accepted);
        order.state.apply(Fact::Answered);
        (order.accepted_at, order.next) = (time, NONE);
        let (instrument, side, is_total) = (order.instrument, order.side, order.flags.has(Flags::TOTAL_SIZE));
        if order.state.is_missing() {
            return self.close(slot);
        }
        let (serial, old) = (self.orders[slot].serial, self.live_side(instrument, side));
        if let Some(old) = old {
            if is_total {
                self.orders[slot].cum = self.orders[slot].cum.saturating_add(self.orders[old].cum);
            }
            if self.orders[slot].terms.qty == 0 || is_total && self.orders[slot].leaves() == 0 {
                self.end(old, CancelReason::Requested, None);
            } else {
                self.close(old);
            }
        }
        if self.orders[slot].leaves() == 0 {
            return self.close(slot);
        }
        if let Some(book) = self.book_of(instrument) {
            book.live[column(side)] = slot;
            if !is_total || old.is_none() {
                book.counted_from[column(side)] = serial;
            }
        }
        self.claims.iter_mut().for_each(|claims| claims.push(&self.orders[slot], time));
        self.settle(slot);
        self.queue(slot);
    }

    /// A mass quote that is rejected whole leaves the old quotes live at prices that are no longer wanted, so they are
    /// pulled. After reject 104 either could be live, so both keep their risk until the pull is answered.
    pub(super) fn quote_rejected(&mut self, pending: Pending, code: u32, text: &[u8]) {
        let is_unknown = leaves_result_unknown(code);
        if is_unknown {
            self.out.tell(pending.strategy, Slot::new(tag::UNKNOWN, self.holder(pending.serial).0));
        } else {
            self.count_reject(pending, code, text);
        }
        let mut part = self.first_part(pending.serial);
        while let Some(slot) = part {
            part = self.next_part(slot);
            let order = &mut self.orders[slot];
            order.state.apply(Fact::QuoteRejected);
            let (instrument, partition) = (order.instrument, order.partition);
            if is_unknown {
                self.doubt_partition(partition);
                self.want_cancel(slot, Cancel::Forced);
            } else {
                self.close(slot);
            }
            for side in [1, 2] {
                if let Some(old) = self.live_side(instrument, side) {
                    self.want_cancel(old, Cancel::Forced);
                }
            }
        }
    }

    /// A mass quote of empty sides has gone out.
    pub fn pull_sent(&mut self, entries: &[Entry]) {
        let [head, sides @ ..] = entries else { return };
        for side in sides {
            if let Some(book) = self.book_of(side.command.instrument) {
                book.pulled_by[column(side.command.side)] = head.msg_seq_num;
            }
        }
        self.requests.add(Pending::new(head.msg_seq_num, NONE, Cmd::Cancel, SYSTEM));
    }

    pub fn is_being_pulled(&mut self, instrument: u64, side: u8) -> bool {
        self.book_of(instrument).is_some_and(|book| book.pulled_by[column(side)] != 0)
    }

    /// A pull removes whatever the side held when it arrived, which is every slot there that has been answered.
    fn pull_answered(&mut self, msg_seq_num: u32, acks: QuoteAcks<'_>, last: bool) {
        let mut from = 0;
        while let Some(slot) =
            self.orders.next(&mut from, |order| order.kind == Kind::Quote && order.state.flight() == Flight::None)
        {
            let (instrument, side) = (self.orders[slot].instrument, column(self.orders[slot].side));
            let Some(pulled_by) =
                self.book_of(instrument).map(|it| it.pulled_by).filter(|it| it.contains(&msg_seq_num))
            else {
                continue;
            };
            let ack = acks.iter().find(|ack| ack.instrument == instrument);
            match ack.map(|ack| ack.status) {
                // This takes the side that was not named too.
                Some(status::REMOVED_AND_REJECTED) if pulled_by[side] != msg_seq_num => {
                    self.end(slot, CancelReason::Exchange, None)
                }
                _ if pulled_by[side] != msg_seq_num => {}
                Some(status::PENDING) => self.pull_pending(slot),
                Some(status::REJECTED) if self.orders[slot].state.is_cancel_pending() => self.put_off(slot),
                Some(status::REJECTED) => self.pull_later(slot),
                _ => self.end(slot, CancelReason::Requested, None),
            }
        }
        if last {
            self.forget_pull(Some(msg_seq_num));
        }
    }

    pub(super) fn pull_failed(&mut self, msg_seq_num: u32) {
        self.forget_pull(Some(msg_seq_num));
        let mut from = 0;
        while let Some(slot) =
            self.orders.next(&mut from, |order| order.kind == Kind::Quote && order.state.cancel() != Cancel::No)
        {
            self.pull_later(slot);
        }
    }

    /// The exchange says "pending" of a frozen instrument, whether or not this side is in the book, and will notify the
    /// removal only if it is. So the side is pulled again until an answer or a notification ends it.
    pub(super) fn pull_pending(&mut self, slot: u32) {
        let state = &mut self.orders[slot].state;
        state.apply(Fact::CancelPending);
        state.apply(Fact::CancelWanted(Cancel::Forced));
        self.put_off(slot);
    }

    fn pull_later(&mut self, slot: u32) {
        self.orders[slot].state.apply(Fact::CancelRejected);
        self.put_off(slot);
    }

    /// Forgets one pull, or all of them.
    pub(super) fn forget_pull(&mut self, msg_seq_num: Option<u32>) {
        for pulled_by in self.quotes.iter_mut().flat_map(|book| &mut book.pulled_by) {
            if msg_seq_num.is_none_or(|msg_seq_num| *pulled_by == msg_seq_num) {
                *pulled_by = 0;
            }
        }
        // A side that was put off behind this pull has its turn at the next review.
        self.needs_review = true;
    }

    /// The slot that a quote event is about: a side of that mass quote if it is unanswered, or else the live side, unless
    /// a later mass quote has taken its place.
    fn quoted_side(&mut self, serial: Option<u32>, instrument: u64, side: u8) -> Option<u32> {
        let is_it = |&slot: &u32| (self.orders[slot].instrument, self.orders[slot].side) == (instrument, side);
        let unanswered = serial.and_then(|serial| self.parts(serial).find(is_it));
        unanswered.or_else(|| {
            self.live_side(instrument, side)
                .filter(|&slot| serial.is_none_or(|serial| serial >= self.orders[slot].serial))
        })
    }

    /// The slot that a fill counts against. A mass quote's answer is not in the session data, so it can overtake a fill of
    /// the side that it modified. If it gave a total size, that fill is still part of the total.
    pub(super) fn filled_side(&mut self, serial: Option<u32>, instrument: u64, side: u8) -> Option<u32> {
        self.quoted_side(serial, instrument, side).or_else(|| {
            let counted_from = self.book_of(instrument)?.counted_from[column(side)];
            self.live_side(instrument, side).filter(|_| serial >= Some(counted_from))
        })
    }

    pub(super) fn quote_events(&mut self, report: &QuoteReport<'_>) {
        let QuoteReport { place, product, time, events, legs } = *report;
        let arrival = self.streams.arrive(place);
        if arrival == Arrival::Early {
            return;
        }
        let first_index = legs.iter().map(|leg| leg.part_of).min().unwrap_or(1).min(1);
        for (n, QuoteEvent { instrument, side, quote_id, kind, reason, traded }) in events.iter().enumerate() {
            let serial = self.serial_of(quote_id).filter(|&serial| self.ids[serial].kind == Kind::Quote);
            let slot = self.quoted_side(serial, instrument, side);
            if kind == quote_event_type::REMOVED_QUOTE_SIDE {
                if let Some(slot) = slot.filter(|_| arrival == Arrival::Fresh) {
                    self.quote_removed(slot, reason);
                }
                continue;
            }
            let mut own_legs = legs.iter().filter(|leg| leg.part_of == n + first_index).peekable();
            let report = Report {
                instrument,
                product,
                exec_id: time,
                side: Some(side),
                place: Some(place),
                ..Report::default()
            };
            let party = match slot {
                Some(slot) => Party::of(&self.orders[slot], place.msg_id, time),
                None => Party { complex: own_legs.peek().is_some(), ..self.party(serial, &report) },
            };
            for leg in own_legs {
                self.leg_execution(party, leg);
            }
            let filled = slot.or_else(|| self.filled_side(serial, instrument, side));
            self.fill(filled, party, traded);
            // The exchange's word that a side is filled stands, even if a modification left our count short of its own.
            if kind == quote_event_type::FILLED
                && arrival == Arrival::Fresh
                && let Some(slot) =
                    slot.filter(|&slot| self.orders.get(slot).is_some_and(|order| order.state.is_accepted()))
            {
                self.end(slot, CancelReason::Exchange, None);
            }
        }
        self.advance(place.partition);
    }

    fn quote_removed(&mut self, slot: u32, code: Option<u8>) {
        let reason = match code {
            Some(quote_event_reason::PENDING_CANCELLATION_EXECUTED) => CancelReason::Requested,
            Some(quote_event_reason::SELF_TRADE_QUOTE_DELETED) => CancelReason::SelfTrade,
            _ => CancelReason::Exchange,
        };
        if self.orders[slot].state.is_accepted() {
            return self.end(slot, reason, code.map(u16::from));
        }
        // It is part of a mass quote whose answer has yet to be applied, so its slot stays until then, empty.
        let order = &mut self.orders[slot];
        order.terms.qty = order.cum;
        let event = Slot::coded(tag::QUOTE_CANCELLED, order.id, reason as u8);
        let number = code.map_or(u64::MAX, u64::from);
        self.out.tell(order.owner.strategy, Slot { instrument: order.instrument, side: order.side, number, ..event });
        self.settle(slot);
    }
}
