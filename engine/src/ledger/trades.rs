//! Trade notifications, which are the binding record of executions (manual 4.7, 6.10.2).

use boltline_wire::View;
use boltline_wire::codes::multi_leg_reporting_type::LEG_OF_COMPLEX_ORDER;
use boltline_wire::msg::{FillsGrp, TradeNotification};

use super::Ledger;
use super::executions::{Execution, Party, Standing, Traded};
use super::order::{Flight, Kind, State};
use super::report::Report;
use super::streams::Phase;
use crate::event::slot::{ABSENT, Slot, tag};
use crate::event::{Alarm, CorrectionCause};
use crate::record::HOUSE;

impl Ledger {
    pub(super) fn trade(&mut self, trade: View<'_, TradeNotification>) {
        let (number, partition) = (trade.appl_seq_num.get().unwrap_or(0), trade.partition_id.raw());
        let is_ours = trade.root_party_id_session_id.get().map_or(!self.all_trades, |id| id == self.session_id);
        // A trade that is left unseen stays a gap in the sequence, and so is fetched again.
        self.streams.partition_mut(partition).trades.expect(number);
        if self.streams.partition(partition).phase == Phase::Stale || is_ours && !self.apply_trade(&trade) {
            return;
        }
        if self.streams.partition_mut(partition).trades.see(number) && self.all_trades {
            self.out.announce_with(Slot::new(tag::BROADCAST, 0), trade.bytes());
        }
    }

    /// False if the trade has to wait.
    fn apply_trade(&mut self, trade: &TradeNotification) -> bool {
        let key = (Execution::key_of(trade.market_segment_id.raw(), trade.side_trade_id.raw()), 0);
        let row = match self.executions.find(key) {
            Some(row) => row,
            None if !self.execution_from(trade) => return false,
            None => match self.executions.find(key) {
                Some(row) => row,
                None => return true,
            },
        } as usize;
        // A cancellation repeats the SideTradeID, and names the trade that it cancels (manual 4.7.2).
        let cancels =
            trade.orig_trade_id.get().is_some_and(|original| original != 0 && original != trade.trade_id.raw());
        let execution = self.executions[row];
        match execution.standing {
            Standing::Cancelled | Standing::Wrapper => {}
            Standing::Voided if cancels => self.executions[row].standing = Standing::Cancelled,
            _ if cancels => self.correct(row, Standing::Cancelled, -1, CorrectionCause::TradeCancelled),
            Standing::Confirmed => {}
            standing => {
                self.executions[row].standing = Standing::Confirmed;
                if standing == Standing::Voided {
                    self.correct(row, Standing::Confirmed, 1, CorrectionCause::Late);
                }
                let (id, owner) = self.holder(execution.ticket);
                let Execution { instrument, side, qty, price, .. } = execution;
                let number = trade.trade_id.raw().into();
                let event = Slot { instrument, side, qty, price, number, ..Slot::new(tag::TRADE_CONFIRMED, id) };
                self.out.emit(owner.strategy, event);
            }
        }
        true
    }

    /// Counts a trade whose execution report has not come. False if the answer to a request of that order is on its
    /// way, since the answer must be reported first, or if only session data can say whether a replace came before it.
    #[cold]
    fn execution_from(&mut self, trade: &TradeNotification) -> bool {
        let traded =
            Traded { exec_id: trade.side_trade_id.raw(), qty: trade.last_qty.raw(), price: trade.last_px.raw() };
        let fills = [FillsGrp {
            fill_px: trade.last_px,
            fill_qty: trade.last_qty,
            fill_exec_id: traded.exec_id.cast_signed().into(),
            ..FillsGrp::EMPTY
        }];
        let report = Report {
            last: true,
            order_id: trade.order_id.raw(),
            cl_ord_id: trade.cl_ord_id.get(),
            instrument: trade.security_id.raw().cast_unsigned(),
            product: trade.market_segment_id.get(),
            side: trade.side.get(),
            activity_time: trade.activity_time.get(),
            fills: &fills,
            ..Report::default()
        };
        let ticket = self.ticket_named(&report);
        let first = ticket.and_then(|ticket| self.first_part(ticket));
        let must_wait = |state: State| {
            matches!(state.flight, Flight::New | Flight::Replace) || state.replacing && report.activity_time.is_none()
        };
        if first.is_some_and(|slot| must_wait(self.orders[slot].state)) {
            return false;
        }
        let (side, partition) = (trade.side.raw(), trade.partition_id.raw());
        let party = Party { side, partition, ..self.party(ticket, &report) };
        let is_leg =
            trade.multi_leg_reporting_type.raw() == LEG_OF_COMPLEX_ORDER && trade.related_security_id.get().is_some();
        match (ticket.map(|ticket| (ticket, self.tickets[ticket as usize].kind)), first) {
            (Some((_, Kind::Single | Kind::Leg)), Some(slot)) if is_leg => {
                self.accept(slot, report.order_id, 0, false);
                self.leg_fill(party, report.instrument, side, traded);
            }
            _ if is_leg => self.leg_fill(party, report.instrument, side, traded),
            (Some((_, Kind::Single)), Some(slot)) if self.orders[slot].complex == 0 => self.update(slot, &report, None),
            (Some((ticket, Kind::Leg)), Some(head)) => {
                self.accept(head, report.order_id, 0, false);
                self.fill(self.leg_in(ticket, report.instrument), party, traded);
            }
            (Some((ticket, Kind::Quote)), _) => {
                let slot = self.filled_side(Some(ticket), report.instrument, side);
                self.fill(slot, party, traded);
            }
            _ => self.fill(None, party, traded),
        }
        true
    }

    /// How many executions there have been, as a mark for [`judge_executions`](Self::judge_executions).
    pub fn executions_so_far(&self) -> usize {
        self.executions.len()
    }

    /// Raises an alarm for each execution before `mark` that no trade has confirmed, and asks for the trades again.
    /// Without a subscription no confirmation is due.
    pub fn judge_executions(&mut self, mark: usize, is_subscribed: bool) {
        for row in (self.watched..mark).filter(|_| is_subscribed) {
            let execution = self.executions[row];
            if execution.standing == Standing::Preliminary {
                let (id, owner) = self.holder(execution.ticket);
                let id = if owner.strategy == HOUSE { ABSENT } else { id };
                let (instrument, number) = (execution.instrument, execution.key & u64::from(u32::MAX));
                self.tell_or_announce(
                    owner.strategy,
                    Slot { id, instrument, number, ..Slot::alarm(Alarm::FillUnconfirmed) },
                );
                self.streams.partition_mut(execution.partition).wants_pass = true;
            }
        }
        self.watched = self.watched.max(mark);
    }

    /// Moves the partition's unconfirmed executions from one standing to another, if they came after `msg_id`.
    pub(super) fn reclassify(&mut self, partition: u16, after: Option<[u8; 16]>, from: Standing, to: Standing) -> bool {
        let mut any = false;
        for execution in self.executions.iter_mut() {
            if (execution.partition, execution.standing) == (partition, from) && Some(execution.msg_id) > after {
                (execution.standing, any) = (to, true);
            }
        }
        any
    }

    /// Whether an execution's fate hangs on the partition's trades.
    pub fn awaits_trades(&self, partition: u16) -> bool {
        let awaits =
            |it: &Execution| it.partition == partition && matches!(it.standing, Standing::Suspect | Standing::OnTrial);
        self.has_suspects && self.executions.iter().any(awaits)
    }

    /// The partition's trades are all in, so a suspect execution without one never happened.
    pub(super) fn void_unconfirmed(&mut self, partition: u16) {
        for row in 0..self.executions.len() {
            if (self.executions[row].partition, self.executions[row].standing) == (partition, Standing::OnTrial) {
                self.correct(row, Standing::Voided, -1, CorrectionCause::Voided);
            }
        }
    }
}
