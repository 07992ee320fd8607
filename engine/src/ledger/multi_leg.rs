//! Reports about multi-leg orders, which trade at once or not at all (manual 4.5.1).

use boltline_wire::View;
use boltline_wire::codes::exec_restatement_reason as why;
use boltline_wire::msg::{
    ExtendedOrderInformationMultiLeg, ImmediateExecutionResponseMultiLeg, InstrmntLegExecGrp, MultiLegExecGrp,
    MultiLegFillGrp, MultiLegGrp,
};

use super::Ledger;
use super::executions::{Party, Traded};
use super::order::Kind;
use super::report::{Report, place};
use super::requests::Pending;
use super::state::Fact;
use super::streams::{Arrival, Place};
use crate::command::Cmd;
use crate::event::CancelReason;

/// What either layout says about one leg.
#[derive(Clone, Copy)]
struct LegReport {
    instrument: u64,
    order_id: u64,
    side: Option<u8>,
    cum: i32,
    reason: Option<u16>,
}

struct MultiLegReport<'a, L> {
    serial: Option<u32>,
    place: Place,
    exec_id: u64,
    legs: L,
    fills: &'a [MultiLegFillGrp],
    /// The legs of those legs that are complex instruments.
    leg_executions: &'a [InstrmntLegExecGrp],
}

impl Ledger {
    pub(super) fn multi_leg_response(&mut self, m: View<'_, ImmediateExecutionResponseMultiLeg>) -> Option<Pending> {
        let (place, msg_seq_num) = (place!(response m), m.msg_seq_num.raw());
        self.requests.get(msg_seq_num).filter(|pending| pending.cmd == Cmd::MultiLeg)?;
        let pending = self.requests.answer(msg_seq_num, place.last)?;
        self.streams.arrive(place);
        if let Some(head) = self.first_part(pending.serial).filter(|_| place.last) {
            self.orders[head].state.apply(Fact::Answered);
        }
        let legs = m.group::<MultiLegExecGrp>().iter().map(|leg| LegReport {
            instrument: leg.security_id.raw().cast_unsigned(),
            order_id: leg.order_id.raw(),
            side: None,
            cum: leg.cum_qty.raw(),
            reason: leg.exec_restatement_reason.get(),
        });
        let (serial, exec_id) = (Some(pending.serial), m.exec_id.raw());
        self.multi_leg(MultiLegReport { serial, place, exec_id, legs, fills: m.group(), leg_executions: m.group() });
        place.last.then_some(pending)
    }

    pub(super) fn multi_leg_notice(&mut self, m: View<'_, ExtendedOrderInformationMultiLeg>) {
        let place = place!(notification m);
        if self.streams.arrive(place) == Arrival::Early {
            return;
        }
        let legs = m.group::<MultiLegGrp>().iter().map(|leg| LegReport {
            instrument: leg.security_id.raw().cast_unsigned(),
            order_id: leg.order_id.raw(),
            side: leg.side.get(),
            cum: leg.cum_qty.raw(),
            reason: leg.exec_restatement_reason.get(),
        });
        let serial = m.cl_ord_id.get().and_then(|cl_ord_id| self.serial_of(cl_ord_id));
        let (serial, exec_id) = (serial.filter(|&serial| self.ids[serial as usize].kind == Kind::Leg), m.exec_id.raw());
        self.multi_leg(MultiLegReport { serial, place, exec_id, legs, fills: m.group(), leg_executions: m.group() });
    }

    pub(super) fn leg_in(&self, serial: u32, instrument: u64) -> Option<u32> {
        self.parts(serial).find(|&slot| self.orders[slot].instrument == instrument)
    }

    fn multi_leg(&mut self, report: MultiLegReport<'_, impl Iterator<Item = LegReport> + Clone>) {
        let MultiLegReport { serial, place, legs, .. } = report;
        if let Some(head) = serial.and_then(|serial| self.first_part(serial)) {
            self.accept(head, legs.clone().next().map_or(0, |leg| leg.order_id), report.exec_id, false);
        }
        let party_in = |ledger: &Self, instrument: u64| {
            let slot = serial.and_then(|serial| ledger.leg_in(serial, instrument));
            let side = legs.clone().find(|leg| leg.instrument == instrument).and_then(|leg| leg.side);
            let listed = ledger.rules.instruments().index_of(ledger.segment, instrument);
            let complex = listed.map(|index| ledger.rules.instruments().terms(index).complex).filter(|&kind| kind != 0);
            let unlisted = Report { instrument, side, complex, place: Some(place), ..Report::default() };
            (
                slot,
                slot.map_or_else(
                    || ledger.party(serial, &unlisted),
                    |slot| Party::of(&ledger.orders[slot], place.msg_id),
                ),
            )
        };
        // Each leg's execution names the fill that it is part of, and so which complex instrument was bought or sold.
        let is_complex = |ledger: &Self, instrument| party_in(ledger, instrument).1.complex;
        let named = |leg: &InstrmntLegExecGrp, first: usize| {
            let fill = report.fills.get(usize::from(leg.no_fills_index.raw()).checked_sub(first)?)?;
            Some(fill.fill_security_id.raw().cast_unsigned())
        };
        // The manual does not say whether NoFillsIndex counts from 0 or from 1.
        let fits = |&first: &usize| {
            report.leg_executions.iter().all(|leg| named(leg, first).is_some_and(|whole| is_complex(self, whole)))
        };
        let first_index = [1, 0].into_iter().find(fits);
        for leg in report.leg_executions {
            if let Some(whole) = first_index.and_then(|first| named(leg, first)) {
                self.leg_execution(party_in(self, whole).1, leg.into());
            }
        }
        for fill in report.fills {
            let (slot, party) = party_in(self, fill.fill_security_id.raw().cast_unsigned());
            let exec_id = fill.fill_exec_id.raw().cast_unsigned();
            self.fill(slot, party, Traded { exec_id, qty: fill.fill_qty.raw(), price: fill.fill_px.raw() });
        }
        if let Some((serial, head)) = serial.and_then(|serial| Some((serial, self.first_part(serial)?)))
            && place.last
        {
            let code = legs.clone().filter_map(|leg| leg.reason).find(|&reason| reason != why::ORDER_ADDED);
            let reason = match code {
                None | Some(why::IOC_ORDER_CANCELLED) => CancelReason::Ioc,
                Some(why::SELF_TRADE_ORDER_DELETED) => CancelReason::SelfTrade,
                Some(_) => CancelReason::Exchange,
            };
            let lacks_fills = |leg: LegReport| {
                self.leg_in(serial, leg.instrument).is_some_and(|slot| self.orders[slot].cum < leg.cum)
            };
            if legs.clone().any(lacks_fills) {
                self.presume_gone(head, reason, code)
            } else {
                self.end(head, reason, code)
            }
        }
        self.advance(place.partition);
    }
}
