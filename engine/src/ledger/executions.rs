//! Executions, each counted once, and the positions that they add up to.

use boltline_market::Side;
use boltline_wire::codes::product_complex;
use boltline_wire::msg::{FillsGrp, InstrmntLegExecGrp};

use super::Ledger;
use super::order::{Kind, NONE, Order};
use super::report::Report;
use crate::command::side_of;
use crate::event::CorrectionCause;
use crate::event::slot::{Slot, tag};
use crate::record::{Entry, HOUSE, NOBODY};
use crate::risk::{Owner, value_paise};
use crate::table::Keyed;

/// Whose execution it is, in what, and which message brought it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Party {
    /// [`NONE`] if it matches no order that we know.
    pub ticket: u32,
    pub instrument: u64,
    pub product: i32,
    pub partition: u16,
    pub side: u8,
    pub complex: bool,
    pub msg_id: Option<u128>,
}

impl Party {
    #[inline]
    pub fn of(order: &Order, msg_id: Option<u128>) -> Self {
        let Order { ticket, instrument, product, partition, side, .. } = *order;
        Self { ticket, instrument, product, partition, side, complex: order.complex != 0, msg_id }
    }
}

/// One execution at one price, as a message states it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Traded {
    pub exec_id: u32,
    pub qty: i32,
    pub price: i64,
}

impl Traded {
    #[inline]
    pub fn of(fill: &FillsGrp) -> Self {
        Self { exec_id: fill.fill_exec_id.raw().cast_unsigned(), qty: fill.fill_qty.raw(), price: fill.fill_px.raw() }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Standing {
    /// Reported, but not yet confirmed by a trade notification (manual 6.10.2).
    Preliminary,
    /// Preliminary, and later than the last message that a market reset had persisted.
    Suspect,
    /// Suspect since before the pass under way began.
    OnTrial,
    Confirmed,
    /// It was suspect, and no trade notification exists. One that still comes brings it back.
    Voided,
    /// The exchange cancelled the trade.
    Cancelled,
    /// An execution of a complex instrument. Its legs are what move positions and get confirmed.
    Wrapper,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Execution {
    /// The product and the FillExecID, which is unique only within its product (manual 4.7.2).
    pub key: u64,
    pub instrument: u64,
    pub price: i64,
    /// The ApplMsgID of the report, big-endian.
    pub msg_id: [u8; 16],
    pub qty: i32,
    pub ticket: u32,
    pub partition: u16,
    pub side: u8,
    pub standing: Standing,
}

impl Execution {
    #[inline]
    pub fn key_of(product: i32, exec_id: u32) -> u64 {
        u64::from(product.cast_unsigned()) << 32 | u64::from(exec_id)
    }
}

impl Keyed for Execution {
    #[inline]
    fn key(&self) -> (u64, u16) {
        (self.key, (self.standing == Standing::Wrapper).into())
    }
}

/// What one strategy has traded in one instrument for one client, on this session.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Holding {
    pub instrument: u64,
    pub owner: Owner,
    /// Bought, then sold.
    qty: [i64; 2],
    paise: [i64; 2],
    trades: u32,
    chargeable_orders: u32,
}

impl Holding {
    pub fn net(&self) -> i64 {
        self.qty[0] - self.qty[1]
    }
}

impl Keyed for Holding {
    #[inline]
    fn key(&self) -> (u64, u16) {
        (self.instrument, u16::from_le_bytes([self.owner.strategy, self.owner.client]))
    }
}

impl Ledger {
    /// The party to a report whose order is not open.
    pub(super) fn party(&self, ticket: Option<u32>, report: &Report<'_>) -> Party {
        let index = self.rules.instruments().index_of(self.segment, report.instrument);
        let listed = index.map(|index| self.rules.instruments().terms(index));
        let ticket_side = ticket.map(|ticket| self.tickets[ticket as usize].side).filter(|&side| side != 0);
        Party {
            ticket: ticket.unwrap_or(NONE),
            instrument: report.instrument,
            product: report.product.or(listed.map(|terms| terms.product)).unwrap_or(0),
            partition: report.place.map(|place| place.partition).or(listed.map(|terms| terms.partition)).unwrap_or(0),
            side: ticket_side.or(report.side).unwrap_or(0),
            complex: report.complex.is_some_and(|kind| kind != product_complex::SIMPLE_INSTRUMENT),
            msg_id: report.place.and_then(|place| place.msg_id),
        }
    }

    /// The strategy's id for a ticket, and whose it is.
    pub(super) fn holder(&self, ticket: u32) -> (u64, Owner) {
        let ticket = self.tickets.get(ticket as usize);
        ticket.map_or((0, self.owner(HOUSE, NOBODY)), |ticket| (ticket.id, self.owner(ticket.strategy, ticket.profile)))
    }

    /// Counts an execution and moves the position, unless it has been counted before. Returns its event, less the tag.
    pub(super) fn execute(&mut self, party: Party, traded: Traded) -> Option<(u8, Slot)> {
        let Party { ticket, instrument, partition, side, .. } = party;
        let Traded { qty, price, .. } = traded;
        let execution = Execution {
            key: Execution::key_of(party.product, traded.exec_id),
            instrument,
            price,
            msg_id: party.msg_id.unwrap_or(0).to_be_bytes(),
            qty,
            ticket,
            partition,
            side,
            standing: if party.complex { Standing::Wrapper } else { Standing::Preliminary },
        };
        if qty <= 0 || side == 0 || self.executions.find(execution.key()).is_some() {
            return None;
        }
        if self.executions.push(execution).is_none() {
            self.overflow();
        }
        let (id, owner) = self.holder(ticket);
        if self.tickets.get(ticket as usize).is_some_and(|ticket| ticket.kind == Kind::Quote) {
            self.quote_traded(owner.strategy, party, qty);
        }
        if !party.complex {
            self.book(owner, &execution, 1);
            if self.rules.watches_conduct() {
                let trip = self.rules.note_execution(owner, self.out.now_ns);
                self.trip(trip);
            }
        }
        Some((owner.strategy, Slot { instrument, side, qty, price, number: traded.exec_id.into(), ..Slot::new(0, id) }))
    }

    /// An execution of an order, a leg of a multi-leg order or a quote. `slot` is where that is, if it may still be open.
    pub(super) fn fill(&mut self, slot: Option<u32>, party: Party, traded: Traded) {
        let Some((strategy, event)) = self.execute(party, traded) else { return };
        let Some(slot) = slot.filter(|&slot| self.orders.is_open(slot) && strategy != HOUSE) else {
            return self.fill_without_order(strategy, event, party, slot);
        };
        let order = &mut self.orders[slot];
        order.cum = order.cum.saturating_add(traded.qty);
        let (kind, ticket, own_leaves, accepted) = (order.kind, order.ticket, order.leaves(), order.state.accepted);
        let leaves = match kind {
            Kind::Leg => self.parts(ticket).fold(0, |sum: i32, leg| sum.saturating_add(self.orders[leg].leaves())),
            _ => own_leaves,
        };
        self.out.emit(
            strategy,
            Slot { tag: if kind == Kind::Quote { tag::QUOTE_FILL } else { tag::FILL }, leaves, ..event },
        );
        match kind {
            Kind::Leg if leaves == 0 => self.close_parts(ticket),
            Kind::Single | Kind::Quote if leaves == 0 && accepted => self.close(slot),
            _ => self.settle(slot),
        }
    }

    #[cold]
    fn fill_without_order(&mut self, strategy: u8, event: Slot, party: Party, slot: Option<u32>) {
        if strategy == HOUSE {
            // The order's strategy is no longer configured. It still has to end when it is filled.
            if let Some(slot) = slot.filter(|&slot| self.orders.is_open(slot)) {
                self.orders[slot].cum = self.orders[slot].cum.saturating_add(event.qty);
                self.settle(slot);
            }
            if !party.complex {
                self.out.announce(Slot { tag: tag::FOREIGN_FILL, ..event });
            }
        } else if self.tickets[party.ticket as usize].kind == Kind::Quote {
            self.out.tell(strategy, Slot { tag: tag::QUOTE_FILL, ..event });
        } else if !party.complex {
            self.out.tell(strategy, Slot { tag: tag::CORRECTION, code: CorrectionCause::Late as u8, ..event });
        }
    }

    #[inline]
    pub(super) fn leg_executions(&mut self, party: Party, legs: &[InstrmntLegExecGrp]) {
        for leg in legs {
            let exec_id = leg.leg_exec_id.raw().cast_unsigned();
            let traded = Traded { exec_id, qty: leg.leg_last_qty.raw(), price: leg.leg_last_px.raw() };
            self.leg_fill(party, leg.leg_security_id.raw().cast_unsigned(), leg.leg_side.raw(), traded);
        }
    }

    /// One leg of an execution in a complex instrument, whose legs are all in its own product (manual 4.7.2).
    pub(super) fn leg_fill(&mut self, whole: Party, instrument: u64, side: u8, traded: Traded) {
        let index = self.rules.instruments().index_of(self.segment, instrument);
        let product = index.map_or(whole.product, |index| self.rules.instruments().terms(index).product);
        let party = Party { instrument, side, product, complex: false, ..whole };
        let Some((strategy, event)) = self.execute(party, traded) else { return };
        match self.tickets.get(party.ticket as usize) {
            Some(ticket) if strategy != HOUSE && (ticket.slot != NONE || ticket.kind == Kind::Quote) => {
                self.out.tell(strategy, Slot { tag: tag::LEG_FILL, ..event });
            }
            _ => self.fill_without_order(strategy, event, party, None),
        }
    }

    /// Takes an execution back (`sign` -1) or restores it (1), and says so.
    pub(super) fn correct(&mut self, row: usize, standing: Standing, sign: i32, cause: CorrectionCause) {
        self.executions[row].standing = standing;
        let execution = self.executions[row];
        let (id, owner) = self.holder(execution.ticket);
        self.book(owner, &execution, sign);
        let Execution { instrument, side, price, .. } = execution;
        let tag = if owner.strategy == HOUSE { tag::FOREIGN_FILL } else { tag::CORRECTION };
        let event = Slot { instrument, side, price, qty: sign * execution.qty, ..Slot::coded(tag, id, cause as u8) };
        self.tell_or_announce(owner.strategy, event);
    }

    fn book(&mut self, owner: Owner, execution: &Execution, sign: i32) {
        let (side, sign) = (side_of(execution.side), i64::from(sign));
        let (qty, paise) = (sign * i64::from(execution.qty), sign * value_paise(execution.price, execution.qty));
        if let Some(holding) = self.holding(owner, execution.instrument) {
            let column = usize::from(side == Side::Sell);
            holding.qty[column] += qty;
            holding.paise[column] = holding.paise[column].saturating_add(paise);
            holding.trades += u32::from(sign > 0);
        }
        if let Some(index) = self.rules.instruments().index_of(self.segment, execution.instrument) {
            let trip = self.rules.traded(owner, index, side, qty, paise);
            self.trip(trip);
        }
    }

    fn holding(&mut self, owner: Owner, instrument: u64) -> Option<&mut Holding> {
        let empty = Holding { instrument, owner, qty: [0; 2], paise: [0; 2], trades: 0, chargeable_orders: 0 };
        let row = self.holdings.find(empty.key()).or_else(|| self.holdings.push(empty));
        if row.is_none() {
            self.overflow();
        }
        self.holdings.get_mut(row? as usize)
    }

    /// Remembers an order that counts in the order-to-trade ratio, for the next set of rules to be told.
    #[inline]
    pub(super) fn charge(&mut self, owner: Owner, entry: &Entry) {
        if entry.chargeable != 0 {
            self.charge_holding(owner, entry.command.instrument);
        }
    }

    #[cold]
    fn charge_holding(&mut self, owner: Owner, instrument: u64) {
        if let Some(holding) = self.holding(owner, instrument) {
            holding.chargeable_orders = holding.chargeable_orders.saturating_add(1);
        }
    }

    /// Adds the day's trading to rules that have just been adopted.
    pub(super) fn count_holdings(&mut self) {
        for row in 0..self.holdings.len() {
            let holding = self.holdings[row];
            self.rules.count_conduct(holding.owner, holding.chargeable_orders.into(), holding.trades.into());
            let Some(index) = self.rules.instruments().index_of(self.segment, holding.instrument) else { continue };
            for (column, side) in [Side::Buy, Side::Sell].into_iter().enumerate() {
                // A loss halts when it is made. Part of a day's totals, added in another order, proves nothing.
                let _ = self.rules.traded(holding.owner, index, side, holding.qty[column], holding.paise[column]);
            }
        }
    }
}
