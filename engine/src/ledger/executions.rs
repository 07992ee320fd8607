//! Counts each execution once, and tells its strategy.

use boltline_market::Side;

use super::execution_log::{Claim, ExecId, Novelty, Standing};
use super::order::{Kind, LiveOrder, NONE};
use super::{Filled, Ledger};
use crate::command::{side_of, wire_side};
use crate::eti::codes::{product_complex, side};
use crate::eti::{LegExecution, Report, Traded};
use crate::event::slot::{ABSENT, Detail, Slot, tag};
use crate::event::{Alarm, CorrectionCause};
use crate::record::SYSTEM;
use crate::risk::{Deal, Owner, Trade, Trip};

/// Whose execution it is, in what, and which message brought it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Party {
    /// [`NONE`] if it matches no order that we know.
    pub serial: u32,
    pub instrument: u64,
    pub product: i32,
    pub partition: u16,
    /// 0 if it is not known.
    pub side: u8,
    pub complex: bool,
    pub msg_id: Option<u128>,
    /// The matching engine's time.
    pub time_ns: u64,
    /// How much more the exchange says that the order has traded than we have counted.
    pub uncounted_qty: i32,
    /// The message is a trade notification, which binds, and not an execution report.
    pub is_trade: bool,
}

impl Party {
    #[inline]
    pub fn of(order: &LiveOrder, msg_id: Option<u128>, time_ns: u64) -> Self {
        let LiveOrder { serial, instrument, product, partition, side, .. } = *order;
        let complex = order.complex != 0;
        Self {
            serial,
            instrument,
            product,
            partition,
            side,
            complex,
            msg_id,
            time_ns,
            uncounted_qty: 0,
            is_trade: false,
        }
    }
}

/// `None` for what is no value of ETI's Side.
pub(super) fn known_side(code: u8) -> Option<Side> {
    (side::BUY..=side::EARLY_RETURN).contains(&code).then(|| side_of(code))
}

impl Slot {
    /// An event about something that was traded.
    #[inline]
    pub(super) fn of_deal(tag: u8, id: u64, Deal { instrument, side, qty, price }: Deal) -> Self {
        Self { instrument, side: wire_side(side), qty, price, ..Self::new(tag, id) }
    }
}

impl Ledger {
    /// The party to a report whose order is not open.
    pub(super) fn party(&self, serial: Option<u32>, report: &Report<'_>) -> Party {
        let index = self.rules.instruments().index_of(self.segment, report.instrument);
        let listed = index.map(|index| self.rules.instruments().terms(index));
        let entered_side = serial.map(|serial| self.ids[serial].side).filter(|&side| side != 0);
        Party {
            serial: serial.unwrap_or(NONE),
            instrument: report.instrument,
            product: report.product.or(listed.map(|terms| terms.product)).unwrap_or(0),
            partition: report.place.map(|place| place.partition).or(listed.map(|terms| terms.partition)).unwrap_or(0),
            side: entered_side.or(report.side).unwrap_or(0),
            complex: report.complex.is_some_and(|kind| kind != product_complex::SIMPLE_INSTRUMENT),
            msg_id: report.place.and_then(|place| place.msg_id),
            time_ns: report.exec_id | report.trade_time_ns,
            uncounted_qty: 0,
            is_trade: report.is_trade,
        }
    }

    /// The strategy's id for a serial, and whose it is.
    pub(super) fn holder(&self, serial: u32) -> (u64, Owner) {
        self.ids
            .get(serial)
            .map_or((0, Owner::NOBODY), |it| (it.id, Owner { strategy: it.strategy, client: it.client }))
    }

    /// The serial if it is a single order's, or else [`NONE`].
    pub(super) fn single(&self, serial: u32) -> u32 {
        if self.ids.get(serial).is_some_and(|it| it.kind == Kind::Single) { serial } else { NONE }
    }

    /// Counts an execution and moves the position, unless it has been counted before. Returns its event, less the tag.
    fn execute(&mut self, party: Party, traded: Traded) -> Option<(u8, Slot, Detail)> {
        let Party { serial, instrument, product, partition, msg_id, .. } = party;
        let side = known_side(party.side).filter(|_| traded.qty > 0)?;
        let deal = Deal { instrument, side, qty: traded.qty, price: traded.price };
        let exec_id = ExecId { product, number: traded.exec_id, is_wrapper: party.complex };
        let claim = Claim { id: exec_id, deal, order: self.single(serial) };
        let novelty = self.executions.novelty(&claim);
        match novelty {
            Novelty::New => {}
            Novelty::Repeat => return None,
            Novelty::Differs(row) => self.is_another(party, &claim, Some(row)).then_some(())?,
            Novelty::Reused => self.is_another(party, &claim, None).then_some(())?,
        }
        let (id, owner) = self.holder(serial);
        let trade = Trade { deal, owner, time_ns: self.out.now_ns, counts: !party.complex };
        if self.executions.rows().is_full() {
            self.overflow();
            return None;
        }
        self.executions.add((exec_id, matches!(novelty, Novelty::New)), trade, serial, partition, msg_id);
        if serial == NONE {
            self.met_the_unknown(partition);
        }
        if self.ids.get(serial).is_some_and(|record| record.kind == Kind::Quote) {
            self.quote_traded(owner.strategy, party, deal.qty);
        }
        if !party.complex {
            self.book(owner, instrument, deal.volume(), 1);
            // Fill protection's cancels go first. The session looks at the trips before it takes another order.
            if self.protections.is_empty() { self.count_losses() } else { self.are_losses_due = true }
        }
        let detail = Detail { exchange_time_ns: party.time_ns, match_id: traded.match_id, ..Detail::of(owner.client) };
        Some((owner.strategy, Slot { number: traded.exec_id.into(), ..Slot::of_deal(0, id, deal) }, detail))
    }

    /// An execution's id has come again with other terms, which is always an alarm. Returns whether it is a second
    /// execution, and not a second account of `earlier`, the one that the same order had under that id.
    #[cold]
    fn is_another(&mut self, party: Party, claim: &Claim, earlier: Option<usize>) -> bool {
        let first = earlier.map(|row| self.executions.rows()[row]);
        let came_from_a_trade = first.is_some_and(|it| it.msg_id == [0; 16] && it.standing().has_had_its_trade());
        let is_another = first.is_none_or(|first| {
            let was_lost = matches!(first.standing(), Standing::Suspect | Standing::OnTrial | Standing::Voided);
            let is_later = !came_from_a_trade && party.msg_id.is_none_or(|id| id > u128::from_be_bytes(first.msg_id));
            // A trade notification gets here only if it matches no execution.
            party.is_trade || is_later && (was_lost || party.uncounted_qty >= claim.deal.qty)
        });
        let alarm = if came_from_a_trade && !party.is_trade { Alarm::TradeDiffers } else { Alarm::ExecutionDiffers };
        self.alarm_about_execution(alarm, party.serial, claim.deal.instrument, claim.id.number);
        let is_another = is_another && self.executions.can_reuse(claim.id);
        if let Some(row) = earlier.filter(|_| !is_another) {
            self.executions.dispute(row, claim.deal);
        }
        is_another
    }

    pub(super) fn alarm_about_execution(&mut self, alarm: Alarm, serial: u32, instrument: u64, exec_id: u32) {
        let (id, owner) = self.holder(serial);
        let id = if owner.strategy == SYSTEM { ABSENT } else { id };
        self.tell_or_announce(owner.strategy, Slot { id, instrument, number: exec_id.into(), ..Slot::alarm(alarm) });
    }

    /// An execution of an order, a leg of a multi-leg order or a quote. `slot` is where that is, if it may still be open.
    pub(super) fn fill(&mut self, slot: Option<u32>, party: Party, traded: Traded) {
        let Some((strategy, event, detail)) = self.execute(party, traded) else { return };
        if self.fills.are_wanted() && strategy != SYSTEM {
            let id = Some(event.id).filter(|_| self.ids[party.serial].kind != Kind::Quote);
            let (instrument, segment, side) = (party.instrument, self.segment, side_of(party.side));
            self.fills.push(Filled { strategy, id, instrument, segment, side, qty: traded.qty });
            self.has_work = true;
        }
        let Some(slot) = slot.filter(|&slot| self.orders.is_open(slot) && strategy != SYSTEM) else {
            return self.fill_without_order(strategy, (event, detail), party, slot);
        };
        let order = &mut self.orders[slot];
        order.cum = order.cum.saturating_add(traded.qty);
        let (kind, serial, own_leaves, accepted) =
            (order.kind, order.serial, order.leaves(), order.state.is_accepted());
        let leaves = match kind {
            Kind::Leg => self.parts(serial).fold(0, |sum: i32, leg| sum.saturating_add(self.orders[leg].leaves())),
            _ => own_leaves,
        };
        let tag = if kind == Kind::Quote { tag::QUOTE_FILL } else { tag::FILL };
        self.out.emit_in_detail(
            strategy,
            Slot { tag, leaves, ..event },
            &Detail { tag: self.orders[slot].tag, ..detail },
        );
        match kind {
            Kind::Leg if leaves == 0 => self.close_parts(serial),
            Kind::Single | Kind::Quote if leaves == 0 && accepted => self.close(slot),
            _ => self.settle(slot),
        }
    }

    #[cold]
    fn fill_without_order(&mut self, strategy: u8, (event, detail): (Slot, Detail), party: Party, slot: Option<u32>) {
        if strategy == SYSTEM {
            // The order's strategy is no longer configured. It still has to end when it is filled.
            if let Some(slot) = slot.filter(|&slot| self.orders.is_open(slot)) {
                self.orders[slot].cum = self.orders[slot].cum.saturating_add(event.qty);
                self.settle(slot);
            }
            if !party.complex {
                self.out.announce(Slot { tag: tag::FOREIGN_FILL, ..event });
            }
        } else if self.ids[party.serial].kind == Kind::Quote {
            self.out.emit_in_detail(strategy, Slot { tag: tag::QUOTE_FILL, ..event }, &detail);
        } else if !party.complex {
            self.out.emit_in_detail(
                strategy,
                Slot { tag: tag::CORRECTION, code: CorrectionCause::Late as u8, ..event },
                &detail,
            );
        }
    }

    /// Selling a complex instrument trades each leg against its signature. If either side is not known, the leg is left
    /// to its trade notification, which states the side that was traded (manual 7.5.3).
    pub(super) fn leg_execution(&mut self, whole: Party, leg: LegExecution) {
        if let Some((ordered, signature)) = known_side(whole.side).zip(known_side(leg.signature_side)) {
            let side = if ordered == Side::Buy { signature } else { signature.opposite() };
            self.leg_fill(whole, leg.instrument, wire_side(side), leg.traded);
        }
    }

    /// One leg of an execution in a complex instrument, whose legs are all in its own product (manual 4.7.2).
    pub(super) fn leg_fill(&mut self, whole: Party, instrument: u64, side: u8, traded: Traded) {
        let index = self.rules.instruments().index_of(self.segment, instrument);
        let product = index.map_or(whole.product, |index| self.rules.instruments().terms(index).product);
        let party = Party { instrument, side, product, complex: false, ..whole };
        let Some((strategy, event, detail)) = self.execute(party, traded) else { return };
        match self.ids.get(party.serial) {
            Some(record) if strategy != SYSTEM && (record.slot != NONE || record.kind == Kind::Quote) => {
                self.out.emit_in_detail(strategy, Slot { tag: tag::LEG_FILL, ..event }, &detail);
            }
            _ => self.fill_without_order(strategy, (event, detail), party, None),
        }
    }

    #[inline]
    fn count_losses(&mut self) {
        let Self { rules, trips, has_work, .. } = self;
        rules.count_losses(|trip| *has_work |= note_trip(trips, trip));
    }

    /// The next limit that has been passed. A correction makes the losses start again from the day's first trade, so
    /// that is put off until here, and done once for a burst of them.
    pub fn next_trip(&mut self) -> Option<Trip> {
        if std::mem::take(&mut self.are_losses_due) {
            self.count_losses();
        }
        self.trips.pop()
    }

    #[inline]
    pub(super) fn trip(&mut self, trip: Option<Trip>) {
        self.has_work |= trip.is_some_and(|trip| note_trip(&mut self.trips, trip));
    }
}

/// Returns whether there was room for it.
fn note_trip(trips: &mut Vec<Trip>, trip: Trip) -> bool {
    (trips.len() < trips.capacity()).then(|| trips.push(trip)).is_some()
}
