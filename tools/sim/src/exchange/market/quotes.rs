//! Mass quotes (manual 4.6). Each side of a quote lives in the book as an order.

use std::collections::BTreeSet;

use boltline_market::Side;
use boltline_wire::codes::{quote_size_type, stpc_flag};
use boltline_wire::msg::{
    MassQuoteRequest, MassQuoteResponse, QuoteCancellationNotification, QuoteEntryAckGrp, QuoteEntryGrp, QuoteEventGrp,
    QuoteExecutionNotification, QuoteLegExecGrp,
};
use boltline_wire::{I32, I64, View, write};

use super::entry::party;
use super::order::{Fill, Kind, Order, Part, Terms, side_code};
use super::reports::{Report, leg_execs};
use super::rules::{Misfit, check_party, check_price, check_qty};
use crate::RiskMode;
use crate::exchange::codes::{
    entry_reject, entry_status, exec_type, quote_event_reason, quote_event_type, reason, reject,
};
use crate::exchange::gateway::{Handled, Refusal, Request};
use crate::exchange::headers::{encode_group, fragments};
use crate::exchange::{Exchange, RequestKind};

const SIDES: [Side; 2] = [Side::Buy, Side::Sell];

/// What an entry asks of one side.
#[derive(Clone, Copy)]
enum Wish {
    Keep,
    Cancel,
    Set { price: i64, size: i32 },
}

/// One mass quote, while its entries are gone through.
struct Batch<'a> {
    request: &'a Request,
    message: &'a MassQuoteRequest,
    in_risk_reduction: bool,
    seen: BTreeSet<i64>,
    /// New and changed sides. They trade once the response is out.
    incoming: Vec<Order>,
}

/// `cancelled` is for the bid and the offer.
fn ack(entry: &QuoteEntryGrp, status: u8, reason: Option<u32>, cancelled: [Option<i32>; 2]) -> QuoteEntryAckGrp {
    QuoteEntryAckGrp {
        security_id: entry.security_id,
        bid_cxl_size: cancelled[0].into(),
        offer_cxl_size: cancelled[1].into(),
        quote_entry_reject_reason: reason.into(),
        quote_entry_status: status.into(),
        ..QuoteEntryAckGrp::EMPTY
    }
}

impl Exchange {
    pub(in crate::exchange) fn mass_quote(
        &mut self,
        request: &Request,
        message: View<'_, MassQuoteRequest>,
    ) -> Handled {
        let (product, party) = (message.market_segment_id.raw(), party!(message));
        self.product_partition(request, product)?;
        check_party(&party)?;
        if self.halted.contains(&product) {
            return Err(Refusal::new(reject::SERVICE_TEMPORARILY_NOT_AVAILABLE, "the product is halted"));
        }
        let in_risk_reduction = self.risk_mode(request.session, party.client)? == RiskMode::Reduction;
        let mut batch =
            Batch { request, message: message.fixed(), in_risk_reduction, seen: BTreeSet::new(), incoming: Vec::new() };
        let acks: Vec<_> = message.group().iter().filter_map(|entry| self.quote_entry(&mut batch, entry)).collect();
        let response_id = self.timestamp();
        let response = MassQuoteResponse {
            last_fragment: 1.into(),
            quote_id: message.quote_id,
            quote_response_id: response_id.into(),
            market_segment_id: message.market_segment_id,
            ..MassQuoteResponse::EMPTY
        };
        self.answer(request, encode_group(&response, acks));
        let instruments: Vec<_> = batch.incoming.iter().map(|side| side.instrument).collect();
        for mut side in batch.incoming {
            // A side that has not kept an older priority takes the QuoteResponseID, by which the feed names it.
            if side.priority_ns == side.entry_ns {
                side.priority_ns = response_id;
            }
            self.record_request(RequestKind::Quote, &side);
            let outcome = self.execute(&mut side);
            self.notify_order(&side, Report::of(&side, &outcome, exec_type::NEW, reason::ORDER_ADDED));
            self.conclude(Box::new(side), outcome);
        }
        instruments.into_iter().for_each(|instrument| self.run_triggers(instrument));
        Ok(())
    }

    /// Returns what the response must say of the entry, which is nothing if all went as asked (4.6.2).
    fn quote_entry(&mut self, batch: &mut Batch<'_>, entry: &QuoteEntryGrp) -> Option<QuoteEntryAckGrp> {
        let (session, id) = (batch.request.session, entry.security_id.raw());
        let in_product = |index: &u32| self.instruments.at(*index).product() == batch.message.market_segment_id.raw();
        let Some(instrument) = self.find_instrument(batch.request, id).ok().filter(in_product) else {
            self.quote_violation(session, id, entry_reject::UNKNOWN_SECURITY);
            return Some(ack(entry, entry_status::REJECTED, Some(entry_reject::UNKNOWN_SECURITY), [None; 2]));
        };
        if !batch.seen.insert(id) {
            self.quote_violation(session, id, entry_reject::DUPLICATE_QUOTE);
            return Some(ack(entry, entry_status::REJECTED, Some(entry_reject::DUPLICATE_QUOTE), [None; 2]));
        }
        let old = SIDES.map(|side| self.books.quote(session, instrument, side).map(|old| (old.id, old.pending_cancel)));
        if self.books.phase(instrument).frozen {
            if old.iter().flatten().any(|(_, pending)| *pending) {
                return Some(ack(
                    entry,
                    entry_status::REJECTED,
                    Some(entry_reject::CANCELLATION_ALREADY_PENDING),
                    [None; 2],
                ));
            }
            old.iter().flatten().for_each(|(id, _)| self.books.defer_cancel(*id));
            return Some(ack(entry, entry_status::PENDING, Some(entry_reject::INSTRUMENT_STATE_FREEZE), [None; 2]));
        }
        let old = old.map(|old| self.books.lift(old?.0));
        let why = match self.wishes(instrument, entry) {
            Err(why) => {
                self.quote_violation(session, id, why);
                why
            }
            Ok(_) if batch.in_risk_reduction => entry_reject::QUOTES_NOT_ALLOWED_IN_RRM,
            Ok(_) if self.check_trading(instrument).is_err() => entry_reject::INCOMPATIBLE_INSTRUMENT_STATE,
            Ok(_) if self.books.phase(instrument).matching.is_auction() => entry_reject::QUOTES_NOT_ALLOWED_IN_AUCTION,
            Ok([Wish::Set { price, .. }, _]) if self.is_past_lpp_range(instrument, Side::Buy, price) => {
                entry_reject::BID_PRICE_NOT_IN_LPP_RANGE
            }
            Ok([_, Wish::Set { price, .. }]) if self.is_past_lpp_range(instrument, Side::Sell, price) => {
                entry_reject::ASK_PRICE_NOT_IN_LPP_RANGE
            }
            Ok(wishes) => return self.grant(batch, entry, instrument, wishes, old),
        };
        let status =
            if old.iter().any(Option::is_some) { entry_status::REMOVED_AND_REJECTED } else { entry_status::REJECTED };
        Some(ack(entry, status, Some(why), old.map(|old| old.map(|old| old.leaves()))))
    }

    fn quote_violation(&mut self, session: usize, security_id: i64, why: u32) {
        if self.has_moved_a_band && why == Misfit::Band.quote_reason() {
            return;
        }
        let text = format!("the quote for {security_id} is rejected with QuoteEntryRejectReason {why}");
        self.record_violation(Some(session), MassQuoteRequest::ID, &text);
    }

    fn wishes(&self, instrument: u32, entry: &QuoteEntryGrp) -> Result<[Wish; 2], u32> {
        let instrument = self.instruments.at(instrument);
        let wish = |price: I64, size: I32| match (price.get(), size.get()) {
            (None, None) => Ok(Wish::Keep),
            (None, Some(0)) => Ok(Wish::Cancel),
            (None, Some(_)) => Err(entry_reject::INVALID_PRICE),
            (Some(_), None) => Err(entry_reject::INVALID_SIZE),
            (Some(price), Some(size)) => {
                let fits = check_qty(instrument, size.into()).and_then(|()| check_price(instrument, price));
                fits.map(|()| Wish::Set { price, size }).map_err(Misfit::quote_reason)
            }
        };
        match [wish(entry.bid_px, entry.bid_size)?, wish(entry.offer_px, entry.offer_size)?] {
            [Wish::Set { price: bid, .. }, Wish::Set { price: offer, .. }] if bid >= offer => {
                Err(entry_reject::INVALID_PRICE)
            }
            wishes => Ok(wishes),
        }
    }

    fn grant(
        &mut self,
        batch: &mut Batch<'_>,
        entry: &QuoteEntryGrp,
        instrument: u32,
        wishes: [Wish; 2],
        old: [Option<Box<Order>>; 2],
    ) -> Option<QuoteEntryAckGrp> {
        let total_size = batch.message.quote_size_type.raw() == quote_size_type::TOTAL_SIZE;
        let mut cancelled = [None; 2];
        for (index, (side, old)) in SIDES.into_iter().zip(old).enumerate() {
            let crossed = |old: &Order| match (wishes[1 - index], old.terms.price) {
                (Wish::Set { price, .. }, Some(kept)) => {
                    if side == Side::Buy {
                        kept >= price
                    } else {
                        kept <= price
                    }
                }
                _ => false,
            };
            match (wishes[index], old) {
                (Wish::Cancel, _) | (Wish::Keep, None) => {}
                (Wish::Keep, Some(old)) if crossed(&old) => cancelled[index] = Some(old.leaves()),
                (Wish::Keep, Some(old)) => self.books.rest(old),
                (Wish::Set { .. }, None) if total_size => cancelled[index] = Some(0),
                (Wish::Set { size, .. }, Some(old)) if total_size && size <= old.cum => {
                    cancelled[index] = Some(old.leaves())
                }
                (Wish::Set { price, size }, old) => {
                    let terms = Terms {
                        gives_way: batch.message.stpc_flag.raw() == stpc_flag::ACTIVE,
                        message_tag: entry.message_tag.raw(),
                        ..Terms::limit(side_code(side), size, Some(price), party!(batch.message))
                    };
                    let mut new = self.make_order(Some(batch.request.session), instrument, Kind::Quote, terms);
                    (new.trader, new.cl_ord_id) = (batch.request.trader, batch.message.quote_id.get());
                    if let Some(old) = old {
                        (new.id, new.cum) = (old.id, if total_size { old.cum } else { 0 });
                        if old.terms.price == terms.price && new.leaves() <= old.leaves() {
                            new.priority_ns = old.priority_ns;
                        }
                    }
                    batch.incoming.push(*new);
                }
            }
        }
        cancelled.iter().any(Option::is_some).then(|| ack(entry, entry_status::ACCEPTED_WITH_WARNING, None, cancelled))
    }

    /// Reports a side's fills, and then its removal.
    pub(super) fn notify_quote(&mut self, owner: usize, side: &Order, report: Report<'_>) {
        let (partition, exec_id) = (self.partition_of(side.instrument).number, self.timestamp().into());
        let stpc_flag = u8::from(side.terms.gives_way).into();
        let execution = |last: bool| QuoteExecutionNotification {
            last_fragment: u8::from(last).into(),
            exec_id,
            market_segment_id: side.product.into(),
            stpc_flag,
            ..QuoteExecutionNotification::EMPTY
        };
        let event = self.quote_event(side);
        let completing = report.fills.last().filter(|_| side.cum == side.terms.qty).map(|fill| fill.exec_id);
        let filled = |fill: &Fill| QuoteEventGrp {
            quote_event_px: fill.price.into(),
            quote_event_match_id: fill.match_id.into(),
            quote_event_exec_id: fill.exec_id.into(),
            quote_event_qty: fill.qty.into(),
            quote_event_type: if completing == Some(fill.exec_id) {
                quote_event_type::FILLED
            } else {
                quote_event_type::PARTIALLY_FILLED
            }
            .into(),
            quote_event_liquidity_ind: fill.liquidity.into(),
            ..event
        };
        let pieces = fragments(report.fills, self.fills_per_message(report.fills));
        for (fills, last) in pieces.filter(|(fills, _)| !fills.is_empty()) {
            let legs = leg_execs(fills.iter().map(|fill| (side, fill))).map(|leg| self.quote_leg_exec(leg));
            let mut message = Vec::new();
            write(&mut message, &execution(last)).entries(fills.iter().map(filled)).entries(legs).finish();
            self.notify(owner, partition, message);
        }
        if side.cancelled == 0 {
            return;
        }
        let why = removal_reason(report.reason);
        let removal =
            [QuoteEventGrp { quote_event_qty: side.cancelled.into(), quote_event_reason: why.into(), ..event }];
        // Manual 5.5 has a deferred cancellation follow in a Quote Execution Notification.
        let message = if why == Some(quote_event_reason::PENDING_CANCELLATION_EXECUTED) {
            encode_group(&execution(true), removal)
        } else {
            let last_fragment = 1.into();
            let fixed = QuoteCancellationNotification {
                last_fragment,
                exec_id,
                stpc_flag,
                ..QuoteCancellationNotification::EMPTY
            };
            encode_group(&fixed, removal)
        };
        self.notify(owner, partition, message);
    }

    fn quote_event(&self, side: &Order) -> QuoteEventGrp {
        let (terms, party) = (&side.terms, &side.terms.party);
        QuoteEventGrp {
            order_id: side.id.into(),
            sender_location_id: party.location_id.into(),
            security_id: self.security_id(side.instrument),
            quote_event_px: terms.price.into(),
            quote_msg_id: side.cl_ord_id.into(),
            message_tag: terms.message_tag.into(),
            quote_event_type: quote_event_type::REMOVED_QUOTE_SIDE.into(),
            quote_event_side: terms.side.into(),
            account_type: party.account_type.into(),
            algo_id: party.algo_id,
            client_code: party.client.text(),
            cp_code: party.cp_code,
            ..QuoteEventGrp::EMPTY
        }
    }

    fn quote_leg_exec(&self, leg: (u8, Part)) -> QuoteLegExecGrp {
        let leg = self.leg_exec(leg);
        QuoteLegExecGrp {
            leg_security_id: leg.leg_security_id,
            leg_last_px: leg.leg_last_px,
            leg_last_qty: leg.leg_last_qty,
            leg_exec_id: leg.leg_exec_id,
            leg_side: leg.leg_side,
            no_quote_events_index: leg.no_fills_index,
            ..QuoteLegExecGrp::EMPTY
        }
    }
}

/// The QuoteEventReason that stands for an ExecRestatementReason.
fn removal_reason(why: u16) -> Option<u8> {
    match why {
        reason::PENDING_CANCELLATION_EXECUTED => Some(quote_event_reason::PENDING_CANCELLATION_EXECUTED),
        reason::SELF_TRADE_ORDER_DELETED => Some(quote_event_reason::SELF_TRADE_QUOTE_DELETED),
        reason::REVERSE_TRADE_ORDER_DELETED => Some(quote_event_reason::REVERSE_TRADE_QUOTE_DELETED),
        reason::CLIENT_RRM => Some(quote_event_reason::CLIENT_RRM_QUOTE_DELETED),
        _ => None,
    }
}
