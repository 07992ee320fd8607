//! Trade notifications, which are the binding record of executions (manual 4.7, 6.10.2).

use boltline_market::Side;

use super::Ledger;
use super::execution_log::{Claim, ExecId, Execution, Standing};
use super::executions::{Party, known_side};
use super::order::{Kind, NONE};
use super::state::{Flight, State};
use super::streams::Phase;
use crate::command::NO_PRICE;
use crate::eti::{self, Traded};
use crate::event::slot::{Detail, Slot, tag};
use crate::event::{Alarm, CorrectionCause};
use crate::record::SYSTEM;
use crate::risk::{Deal, Trade};

impl Ledger {
    pub(super) fn trade(&mut self, trade: &eti::Trade, message: &[u8]) {
        let eti::Trade { number, partition, .. } = *trade;
        if self.streams.partition(partition).is_foreign {
            return;
        }
        let is_ours = trade.session_id.map_or(!self.all_trades, |id| id == self.session_id);
        // A trade that is left unseen stays a gap in the sequence, and so is fetched again.
        self.streams.partition_mut(partition).trades.expect(number);
        if self.streams.partition(partition).phase == Phase::Stale || is_ours && !self.apply_trade(trade) {
            return;
        }
        if self.streams.partition_mut(partition).trades.see(number) && self.all_trades {
            self.out.announce_with(Slot::new(tag::BROADCAST, 0), message);
        }
    }

    /// False if the trade has to wait.
    fn apply_trade(&mut self, trade: &eti::Trade) -> bool {
        let eti::Trade { instrument, product, trade_id, cancels: original, .. } = *trade;
        let (side, Traded { exec_id, qty, price, .. }) = (known_side(trade.side), trade.traded);
        let claim = Claim {
            id: ExecId { product, number: exec_id, is_wrapper: false },
            deal: Deal { instrument, side: side.unwrap_or(Side::Buy), qty, price },
            order: trade.cl_ord_id.and_then(|id| self.serial_of(id)).map_or(NONE, |serial| self.single(serial)),
        };
        let row = match self.executions.of_trade(&claim, original.unwrap_or(trade_id)) {
            Some(row) => row,
            None if !self.execution_from(trade) => return false,
            None => match self.executions.of_trade(&claim, trade_id) {
                Some(row) => row,
                None => return true,
            },
        };
        let (execution, ours) = (self.executions.rows()[row], self.executions.trade(row).deal);
        // A cancellation repeats the SideTradeID under a new TradeID (manual 4.7.2). It should name the old TradeID too,
        // but the layout calls that field unused (7.5.3).
        if original.is_some() || execution.standing() == Standing::Confirmed && execution.trade_id != trade_id {
            self.take_back(row, Standing::Cancelled, CorrectionCause::TradeCancelled);
            self.executions.set_trade_id(row, original.unwrap_or(execution.trade_id));
        } else if execution.standing() != Standing::Cancelled {
            // A field with no value contradicts nothing.
            let (side, price) = (side.unwrap_or(ours.side), if price == NO_PRICE { ours.price } else { price });
            self.confirm(row, trade_id, Deal { side, price, qty: if qty > 0 { qty } else { ours.qty }, ..ours });
        }
        true
    }

    /// Makes the trade notification's terms those of the execution.
    fn confirm(&mut self, row: usize, trade_id: u32, binding: Deal) {
        let (execution, Trade { deal: ours, owner, counts, .. }) =
            (self.executions.rows()[row], self.executions.trade(row));
        if execution.standing() == Standing::Confirmed && self.executions.has_seen(row, binding) {
            return;
        }
        self.executions.set_standing(row, Standing::Confirmed);
        self.executions.set_trade_id(row, trade_id);
        if binding != ours {
            self.alarm_about_execution(Alarm::TradeDiffers, execution.serial, ours.instrument, execution.exec_id);
            self.executions.amend(row, binding);
        }
        if !counts {
            self.book(owner, ours.instrument, binding.volume(), 0);
            self.tell_correction(row, binding, CorrectionCause::Late);
        } else if binding != ours {
            self.book(owner, ours.instrument, binding.volume(), 0);
            self.book(owner, ours.instrument, -ours.volume(), 0);
            // Corrections keep the fill's side, so that their quantities add to the fill's.
            let qty = if binding.side == ours.side { binding.qty } else { -binding.qty };
            if binding.price == ours.price {
                self.tell_correction(
                    row,
                    Deal { qty: qty.saturating_sub(ours.qty), ..ours },
                    CorrectionCause::TradeDiffers,
                );
            } else {
                self.tell_correction(row, Deal { qty: -ours.qty, ..ours }, CorrectionCause::TradeDiffers);
                self.tell_correction(row, Deal { qty, price: binding.price, ..ours }, CorrectionCause::TradeDiffers);
            }
        }
        let event = Slot::of_deal(tag::TRADE_CONFIRMED, self.holder(execution.serial).0, binding);
        self.out.emit(owner.strategy, Slot { number: trade_id.into(), ..event });
    }

    /// Takes an execution out of the position, if it is in it.
    fn take_back(&mut self, row: usize, standing: Standing, cause: CorrectionCause) {
        let Trade { deal, owner, counts, .. } = self.executions.trade(row);
        self.executions.set_standing(row, standing);
        if counts {
            self.book(owner, deal.instrument, -deal.volume(), 0);
            self.tell_correction(row, Deal { qty: -deal.qty, ..deal }, cause);
        }
    }

    fn tell_correction(&mut self, row: usize, change: Deal, cause: CorrectionCause) {
        let (id, owner) = self.holder(self.executions.rows()[row].serial);
        let tag = if owner.strategy == SYSTEM { tag::FOREIGN_FILL } else { tag::CORRECTION };
        let event = Slot { code: cause as u8, ..Slot::of_deal(tag, id, change) };
        match owner.strategy {
            SYSTEM => self.out.announce(event),
            strategy => self.out.emit_in_detail(strategy, event, &Detail::of(owner.client)),
        }
        (self.are_losses_due, self.has_work) = (true, true);
    }

    /// Counts a trade whose execution report has not come. False if the answer to a request of that order is on its
    /// way, since the answer must be reported first, or if only session data can say whether a replace came before it.
    #[cold]
    fn execution_from(&mut self, trade: &eti::Trade) -> bool {
        let (eti::Trade { side, partition, is_leg, traded, .. }, report) = (*trade, trade.as_report());
        let serial = self.serial_named(&report);
        let first = serial.and_then(|serial| self.first_part(serial));
        let must_wait = |state: State| {
            matches!(state.flight(), Flight::New | Flight::Replace)
                || state.is_replacing() && report.activity_time.is_none()
        };
        if first.is_some_and(|slot| must_wait(self.orders[slot].state)) {
            return false;
        }
        let party = Party { side, partition, ..self.party(serial, &report) };
        match (serial.map(|serial| (serial, self.ids[serial].kind)), first) {
            (Some((_, Kind::Single | Kind::Leg)), Some(slot)) if is_leg => {
                self.accept(slot, report.order_id, 0, false);
                self.leg_fill(party, report.instrument, side, traded);
            }
            _ if is_leg => self.leg_fill(party, report.instrument, side, traded),
            (Some((_, Kind::Single)), Some(slot)) if self.orders[slot].complex == 0 => self.update(slot, &report, None),
            (Some((serial, Kind::Leg)), Some(head)) => {
                self.accept(head, report.order_id, 0, false);
                self.fill(self.leg_in(serial, report.instrument), party, traded);
            }
            (Some((serial, Kind::Quote)), _) => {
                let slot = self.filled_side(Some(serial), report.instrument, side);
                self.fill(slot, party, traded);
            }
            _ => self.fill(None, party, traded),
        }
        true
    }

    /// How many executions there have been, as a mark for [`judge_executions`](Self::judge_executions).
    pub fn executions_so_far(&self) -> usize {
        self.executions.rows().len()
    }

    /// Raises an alarm for each execution before `mark` that no trade has confirmed, and asks for the trades again.
    /// Without a subscription no confirmation is due.
    pub fn judge_executions(&mut self, mark: usize, is_subscribed: bool) {
        for row in (self.watched..mark).filter(|_| is_subscribed) {
            let execution = self.executions.rows()[row];
            if execution.standing() == Standing::Preliminary {
                let instrument = self.executions.trade(row).deal.instrument;
                self.alarm_about_execution(Alarm::FillUnconfirmed, execution.serial, instrument, execution.exec_id);
                self.streams.partition_mut(execution.partition()).wants_pass = true;
            }
        }
        self.watched = self.watched.max(mark);
    }

    /// Moves the partition's unconfirmed executions from one standing to another, if they came after `msg_id`.
    pub(super) fn reclassify(&mut self, partition: u16, after: Option<[u8; 16]>, from: Standing, to: Standing) -> bool {
        let mut any = false;
        for row in 0..self.executions.rows().len() {
            let execution = &self.executions.rows()[row];
            if (execution.partition(), execution.standing()) == (partition, from) && Some(execution.msg_id) > after {
                self.executions.set_standing(row, to);
                any = true;
            }
        }
        any
    }

    /// Whether an execution's fate hangs on the partition's trades.
    pub fn awaits_trades(&self, partition: u16) -> bool {
        let awaits = |it: &Execution| {
            it.partition() == partition && matches!(it.standing(), Standing::Suspect | Standing::OnTrial)
        };
        self.has_suspects && self.executions.rows().iter().any(awaits)
    }

    /// The partition's trades are all in, so a suspect execution without one never happened.
    pub(super) fn void_unconfirmed(&mut self, partition: u16) {
        for row in 0..self.executions.rows().len() {
            let execution = &self.executions.rows()[row];
            if (execution.partition(), execution.standing()) == (partition, Standing::OnTrial) {
                self.take_back(row, Standing::Voided, CorrectionCause::Voided);
            }
        }
    }
}
