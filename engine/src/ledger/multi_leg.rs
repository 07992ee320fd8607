//! Reports about multi-leg orders, which trade at once or not at all (manual 4.5.1).

use super::Ledger;
use super::executions::Party;
use super::order::Kind;
use super::requests::Pending;
use super::state::Fact;
use super::streams::Arrival;
use crate::command::Cmd;
use crate::eti::codes::exec_restatement_reason as why;
use crate::eti::{LegExecution, LegReport, MultiLegReport, Report};
use crate::event::CancelReason;

impl Ledger {
    pub(super) fn multi_leg_report(&mut self, report: &MultiLegReport<'_>) -> Option<Pending> {
        let place = report.place;
        let Some(msg_seq_num) = report.msg_seq_num else {
            if self.streams.arrive(place) != Arrival::Early {
                let serial = report.cl_ord_id.and_then(|cl_ord_id| self.serial_of(cl_ord_id));
                self.multi_leg(serial.filter(|&serial| self.ids[serial].kind == Kind::Leg), report);
            }
            return None;
        };
        self.requests.get(msg_seq_num).filter(|pending| pending.cmd == Cmd::MultiLeg)?;
        let pending = self.requests.answer(msg_seq_num, place.last)?;
        self.streams.arrive(place);
        if let Some(head) = self.first_part(pending.serial).filter(|_| place.last) {
            self.orders[head].state.apply(Fact::Answered);
        }
        self.multi_leg(Some(pending.serial), report);
        place.last.then_some(pending)
    }

    pub(super) fn leg_in(&self, serial: u32, instrument: u64) -> Option<u32> {
        self.parts(serial).find(|&slot| self.orders[slot].instrument == instrument)
    }

    fn multi_leg(&mut self, serial: Option<u32>, report: &MultiLegReport<'_>) {
        let place = report.place;
        if let Some(head) = serial.and_then(|serial| self.first_part(serial)) {
            self.accept(head, report.legs().next().map_or(0, |leg| leg.order_id), report.exec_id, false);
        }
        let party_in = |ledger: &Self, instrument: u64| {
            let slot = serial.and_then(|serial| ledger.leg_in(serial, instrument));
            let side = report.legs().find(|leg| leg.instrument == instrument).and_then(|leg| leg.side);
            let listed = ledger.rules.instruments().index_of(ledger.segment, instrument);
            let complex = listed.map(|index| ledger.rules.instruments().terms(index).complex).filter(|&kind| kind != 0);
            let unlisted =
                Report { instrument, side, complex, exec_id: report.exec_id, place: Some(place), ..Report::default() };
            (
                slot,
                slot.map_or_else(
                    || ledger.party(serial, &unlisted),
                    |slot| Party::of(&ledger.orders[slot], place.msg_id, report.exec_id),
                ),
            )
        };
        // Each leg's execution names the fill that it is part of, and so which complex instrument was bought or sold.
        let is_complex = |ledger: &Self, instrument| party_in(ledger, instrument).1.complex;
        let named = |leg: LegExecution, first: usize| Some(report.fills.iter().nth(leg.part_of.checked_sub(first)?)?.0);
        let fits = |&first: &usize| {
            report.leg_executions.iter().all(|leg| named(leg, first).is_some_and(|whole| is_complex(self, whole)))
        };
        let first_index = [1, 0].into_iter().find(fits);
        for leg in report.leg_executions.iter() {
            if let Some(whole) = first_index.and_then(|first| named(leg, first)) {
                self.leg_execution(party_in(self, whole).1, leg);
            }
        }
        for (instrument, traded) in report.fills.iter() {
            let (slot, party) = party_in(self, instrument);
            self.fill(slot, party, traded);
        }
        if let Some((serial, head)) = serial.and_then(|serial| Some((serial, self.first_part(serial)?)))
            && place.last
        {
            let code = report.legs().filter_map(|leg| leg.reason).find(|&reason| reason != why::ORDER_ADDED);
            let reason = match code {
                None | Some(why::IOC_ORDER_CANCELLED) => CancelReason::Ioc,
                Some(why::SELF_TRADE_ORDER_DELETED) => CancelReason::SelfTrade,
                Some(_) => CancelReason::Exchange,
            };
            let lacks_fills = |leg: LegReport| {
                self.leg_in(serial, leg.instrument).is_some_and(|slot| self.orders[slot].cum < leg.cum)
            };
            if report.legs().any(lacks_fills) {
                self.presume_gone(head, reason, code)
            } else {
                self.end(head, reason, code)
            }
        }
        self.advance(place.partition);
    }
}
