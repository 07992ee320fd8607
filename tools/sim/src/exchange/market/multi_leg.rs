//! Multi-leg orders (10991 to 10994). They trade at once, in the ratio of their legs, and never rest.

use boltline_wire::codes::all_or_none_flag;
use boltline_wire::msg::{
    ExtendedOrderInformationMultiLeg, ImmediateExecutionResponseMultiLeg, MultiLegExecGrp, MultiLegFillGrp,
    MultiLegGrp, MultiLegOrdGrp, NewOrderMultiLeg,
};
use boltline_wire::{View, write};

use super::entry::{Security, party};
use super::matching::Outcome;
use super::order::{Fill, Kind, Order, Party, Terms};
use super::reports::{Report, leg_execs};
use super::rules::require;
use crate::exchange::codes::{exec_type, reason, reject, tif};
use crate::exchange::gateway::{Handled, Refusal, Request};
use crate::exchange::headers::{self, fragments};
use crate::exchange::{Exchange, RequestKind};

fn gcd(a: i32, b: i32) -> i32 {
    if b == 0 { a } else { gcd(b, a % b) }
}

impl Exchange {
    pub(in crate::exchange) fn multi_leg_order(
        &mut self,
        request: &Request,
        message: View<'_, NewOrderMultiLeg>,
    ) -> Handled {
        let mut legs: Vec<Order> = Vec::new();
        for entry in message.group::<MultiLegOrdGrp>() {
            let leg = self.admit_leg(request, entry, party!(message), &legs);
            let mut leg = *leg.map_err(|refusal| refusal.in_leg(entry.security_id.raw()))?;
            (leg.trader, leg.cl_ord_id) = (request.trader, message.cl_ord_id.get());
            legs.push(leg);
        }
        legs.iter().for_each(|leg| self.reveal_to(leg));
        // A set is the least that keeps the ratio in whole lots.
        let lots = |leg: &Order| (i64::from(leg.terms.qty) / self.instruments.at(leg.instrument).lot().get()) as i32;
        let ordered = legs.iter().map(lots).fold(0, gcd);
        let plans: Vec<_> = legs.iter().map(|leg| self.plan(leg, leg.terms.qty)).collect();
        let sets =
            legs.iter().zip(&plans).map(|(leg, plan)| plan.qty / (leg.terms.qty / ordered)).fold(ordered, i32::min);
        if sets < ordered && message.all_or_none_flag.raw() == all_or_none_flag::FULL_EXECUTION_ONLY {
            return Err(Refusal::new(reject::OTHER, "the full quantity is not available (4.5.1)"));
        }
        let why = if plans.iter().any(|plan| plan.gave_way) {
            reason::SELF_TRADE_ORDER_DELETED
        } else {
            reason::IOC_ORDER_CANCELLED
        };
        let mut done = Vec::new();
        for mut leg in legs {
            self.record_request(RequestKind::New, &leg);
            let plan = self.plan(&leg, leg.terms.qty / ordered * sets);
            let mut outcome = self.carry_out(&mut leg, plan);
            outcome.cancelled_for = (sets < ordered).then_some(why);
            leg.cancel();
            done.push((leg, outcome));
        }
        self.answer_multi_leg(request, &message, &done);
        let instruments: Vec<_> = done.iter().map(|(leg, _)| leg.instrument).collect();
        done.into_iter().for_each(|(leg, outcome)| self.conclude(Box::new(leg), outcome));
        instruments.into_iter().for_each(|instrument| self.run_triggers(instrument));
        Ok(())
    }

    fn admit_leg(
        &mut self,
        request: &Request,
        entry: &MultiLegOrdGrp,
        party: Party,
        earlier: &[Order],
    ) -> Result<Box<Order>, Refusal> {
        let id = entry.security_id.raw();
        let complex = !self.instruments.at(self.find_instrument(request, id)?).legs().is_empty();
        let security = Security {
            id,
            product: entry.market_segment_id.get(),
            product_complex: entry.product_complex.get(),
            complex,
        };
        let instrument = self.resolve(request, security)?;
        require(earlier.iter().all(|leg| leg.instrument != instrument), "two legs have the same instrument")?;
        if earlier.first().is_some_and(|leg| self.partition_of(leg.instrument) != self.partition_of(instrument)) {
            return Err(Refusal::new(reject::VALIDATION_ERROR, "the legs are on different partitions"));
        }
        let terms = Terms {
            ord_type: entry.ord_type.raw(),
            protection: entry.max_price_percentage.get(),
            tif: tif::IOC,
            gives_way: true,
            message_tag: entry.message_tag.raw(),
            ..Terms::limit(entry.side.raw(), entry.order_qty.raw(), entry.price.get(), party)
        };
        self.admit_order(request.session, instrument, &terms, 0)?;
        Ok(self.make_order(Some(request.session), instrument, Kind::Leg, terms))
    }

    fn answer_multi_leg(&mut self, request: &Request, message: &NewOrderMultiLeg, legs: &[(Order, Outcome)]) {
        let Some(partition) = legs.first().map(|(leg, _)| self.partition_of(leg.instrument).number) else { return };
        let fills: Vec<_> =
            legs.iter().flat_map(|(leg, outcome)| outcome.fills.iter().map(move |fill| (leg, fill))).collect();
        let recoverable = !fills.is_empty() || !self.sessions[request.session].high_frequency;
        let states: Vec<_> = legs.iter().map(|(leg, outcome)| self.leg_state(leg, outcome)).collect();
        let exec_id = self.timestamp().into();
        for (fills, last) in fragments(&fills, self.fills_per_message(fills.iter().map(|(_, fill)| *fill))) {
            let entries: Vec<_> = fills.iter().map(|(leg, fill)| self.multi_leg_fill(leg, fill)).collect();
            let leg_execs: Vec<_> = leg_execs(fills.iter().copied()).map(|leg| self.leg_exec(leg)).collect();
            let (last_fragment, NewOrderMultiLeg { cl_ord_id, algo_id, .. }) = (u8::from(last).into(), *message);
            let (mut response, id) = (Vec::new(), recoverable.then(|| self.next_appl_msg_id()));
            let fixed = ImmediateExecutionResponseMultiLeg {
                last_fragment,
                cl_ord_id,
                exec_id,
                algo_id,
                ..ImmediateExecutionResponseMultiLeg::EMPTY
            };
            let brief = states.iter().map(brief_state);
            write(&mut response, &fixed).entries(brief).entries(entries.clone()).entries(leg_execs.clone()).finish();
            headers::recoverable(&mut response, partition, id);
            self.answer(request, response);

            let (mut kept, Some(id)) = (Vec::new(), id) else { continue };
            let fixed = ExtendedOrderInformationMultiLeg {
                last_fragment,
                cl_ord_id,
                exec_id,
                algo_id,
                sender_location_id: message.sender_location_id,
                account_type: message.account_type,
                client_code: message.client_code,
                cp_code: message.cp_code,
                ..ExtendedOrderInformationMultiLeg::EMPTY
            };
            write(&mut kept, &fixed).entries(states.iter().copied()).entries(entries).entries(leg_execs).finish();
            self.keep_response(request.session, partition, id, kept);
        }
    }

    fn leg_state(&self, leg: &Order, outcome: &Outcome) -> MultiLegGrp {
        let report = Report::of(leg, outcome, exec_type::TRADE, reason::ORDER_ADDED);
        MultiLegGrp {
            security_id: self.security_id(leg.instrument),
            order_id: leg.id.into(),
            price: leg.terms.price.into(),
            max_price_percentage: leg.terms.protection.into(),
            message_tag: leg.terms.message_tag.into(),
            order_qty: leg.terms.qty.into(),
            cum_qty: leg.cum.into(),
            cxl_qty: leg.cancelled.into(),
            exec_restatement_reason: report.reason.into(),
            ord_status: report.status.into(),
            exec_type: report.exec_type.into(),
            side: leg.terms.side.into(),
            ord_type: leg.terms.ord_type.into(),
            ..MultiLegGrp::EMPTY
        }
    }

    fn multi_leg_fill(&self, leg: &Order, fill: &Fill) -> MultiLegFillGrp {
        MultiLegFillGrp {
            fill_px: fill.price.into(),
            fill_security_id: self.security_id(leg.instrument),
            fill_qty: fill.qty.into(),
            fill_match_id: fill.match_id.into(),
            fill_exec_id: fill.exec_id.into(),
            ..MultiLegFillGrp::EMPTY
        }
    }
}

fn brief_state(state: &MultiLegGrp) -> MultiLegExecGrp {
    let MultiLegGrp { order_id, security_id, cum_qty, cxl_qty, exec_restatement_reason, ord_status, exec_type, .. } =
        *state;
    MultiLegExecGrp {
        order_id,
        security_id,
        cum_qty,
        cxl_qty,
        exec_restatement_reason,
        ord_status,
        exec_type,
        ..MultiLegExecGrp::EMPTY
    }
}
