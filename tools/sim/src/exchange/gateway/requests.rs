//! A message's way through the gateway: sequence number, throttle, fields, trader, planned faults, and its handler.

use std::mem::{self, offset_of};

use boltline_wire::msg::*;
use boltline_wire::{Interface, Sender, layout, read, template_id};

use super::link::{Link, MAX_BACKLOG_BYTES, Stage};
use super::{ConnectionId, Handled, NS_PER_MS, Refusal, Request, fields};
use crate::Throttle;
use crate::exchange::codes::reject;
use crate::exchange::{Exchange, headers};

const HEARTBEATS_PER_INTERVAL: usize = 3;
/// For this long past one window, a participant may not have heard that its throttle changed.
const THROTTLE_NEWS_NS: u64 = 5_000 * NS_PER_MS;
/// A throttle cannot be wider than this, since the window keeps the time of each request.
const MAX_WINDOW_LEN: usize = 1 << 22;

/// Whether the matching engine handles it.
fn is_trading(template: u16) -> bool {
    matches!(
        template,
        NewOrderSingle::ID
            | NewOrderSingleShort::ID
            | NewOrderComplex::ID
            | NewOrderMultiLeg::ID
            | ReplaceOrderSingle::ID
            | ReplaceOrderSingleShort::ID
            | ReplaceOrderComplex::ID
            | CancelOrderSingle::ID
            | CancelOrderComplex::ID
            | OrderMassCancellationRequest::ID
            | MassQuoteRequest::ID
            | QuoteMassCancellationRequest::ID
    )
}

/// Manual 5.2.2.
fn needs_trader(template: u16) -> bool {
    is_trading(template)
        || matches!(template, SessionPasswordChange::ID | UserPasswordChange::ID | DebtInquiryRequest::ID)
}

/// A message that is too short for the field has no value there.
fn header_field(message: &[u8], offset: usize) -> u32 {
    message.get(offset..).and_then(<[u8]>::first_chunk).map_or(u32::MAX, |bytes| u32::from_le_bytes(*bytes))
}

impl Link {
    /// Takes a place in the sliding window if there is one (5.4.1).
    fn admit(&mut self, throttle: Throttle, now_ns: u64) -> bool {
        let window_ns = u64::from(throttle.window_ms) * NS_PER_MS;
        while self.window.front().is_some_and(|&arrived_ns| now_ns - arrived_ns >= window_ns) {
            self.window.pop_front();
        }
        if throttle.messages != 0 {
            if self.window.len() >= (throttle.messages as usize).min(MAX_WINDOW_LEN) {
                self.rejects_in_a_row = self.rejects_in_a_row.saturating_add(1);
                return false;
            }
            self.window.push_back(now_ns);
        }
        self.rejects_in_a_row = 0;
        true
    }

    fn count_heartbeat(&mut self, now_ns: u64) -> Handled {
        let is_recent = |time_ns: u64| now_ns - time_ns < self.heartbeat_ns;
        self.heartbeats.retain(|&arrived_ns| is_recent(arrived_ns));
        self.heartbeats.push_back(now_ns);
        if self.heartbeats.len() <= HEARTBEATS_PER_INTERVAL {
            return Ok(());
        }
        let refusal = Refusal::new(reject::HEARTBEAT_VIOLATION, "more than three heartbeats in one interval (6.4)");
        // What a stall held up arrives just after it, and then counts for an interval of its own.
        let was_bunched = self.stalled_ns.is_some_and(|stalled_ns| now_ns - stalled_ns < 2 * self.heartbeat_ns);
        Err(refusal.breach_if(!was_bunched))
    }
}

impl Exchange {
    pub(super) fn handle_message(&mut self, id: ConnectionId, message: &[u8]) {
        let template = template_id(message);
        let msg_seq_num = header_field(message, offset_of!(SessionLogout, msg_seq_num));
        if let Err(refusal) = self.admit_message(id, template, msg_seq_num, message) {
            self.expel(id, template, msg_seq_num, refusal);
        }
    }

    /// An error ends the connection.
    fn admit_message(&mut self, id: ConnectionId, template: u16, msg_seq_num: u32, message: &[u8]) -> Handled {
        let (now_ns, Some(link)) = (self.now_ns, self.links.get_mut(&id)) else { return Ok(()) };
        if layout(link.interface, template).is_some_and(|layout| layout.sender == Sender::Participant) {
            self.records.received.insert(template);
        }
        link.heard_ns = now_ns;
        if now_ns - mem::replace(&mut link.message_ns, now_ns) > link.heartbeat_ns * 3 / 2
            && link.stage == Stage::LoggedOn
        {
            link.stalled_ns = Some(now_ns);
        }
        if (template, link.stage) == (Heartbeat::ID, Stage::LoggedOn) {
            fields::check(<Heartbeat as boltline_wire::Message>::TEMPLATE, message)?;
            return link.count_heartbeat(now_ns);
        }
        if msg_seq_num != link.next_msg_seq_num || msg_seq_num == u32::MAX {
            let text = format!("MsgSeqNum is {msg_seq_num}, not {} (6.6)", link.next_msg_seq_num);
            return Err(Refusal::breach(reject::VALUE_IS_INCORRECT, text));
        }
        link.next_msg_seq_num += 1;
        let (Stage::LoggedOn, Some(session)) = (link.stage, link.session) else {
            return self.handle_logon_step(id, template, message);
        };
        let trader = header_field(message, offset_of!(SessionLogout, sender_sub_id));
        let interface = link.interface;
        let request = Request {
            link: id,
            session,
            interface,
            template,
            msg_seq_num,
            trader,
            arrived_ns: now_ns,
            answer_lost: false,
        };
        self.sessions[session].counts.requests += 1;
        let throttle = self.sessions[session].throttle;
        if !link.admit(throttle, now_ns) {
            return self.refuse_throttled(&request, throttle);
        }
        if let Err(refusal) =
            self.check_request(&request, message).and_then(|()| self.hold_or_process(request, message))
        {
            self.refuse(&request, &refusal);
        }
        Ok(())
    }

    fn refuse_throttled(&mut self, request: &Request, throttle: Throttle) -> Handled {
        self.sessions[request.session].counts.throttle_rejects += 1;
        let link = &self.links[&request.link];
        let grace_ns = u64::from(throttle.window_ms) * NS_PER_MS + THROTTLE_NEWS_NS;
        let knew = link.throttle_changed_ns.is_none_or(|changed_ns| self.now_ns - changed_ns > grace_ns);
        let refusal = Refusal::new(reject::THROTTLE_LIMIT_EXCEEDED, "Throttle limit exceeded").breach_if(knew);
        if throttle.disconnect_after != 0 && link.rejects_in_a_row > throttle.disconnect_after {
            return Err(refusal);
        }
        self.refuse(request, &refusal);
        Ok(())
    }

    fn check_request(&self, request: &Request, message: &[u8]) -> Handled {
        let layout = layout(request.interface, request.template).filter(|layout| layout.sender == Sender::Participant);
        fields::check(layout.ok_or_else(|| Refusal::breach(reject::INVALID_MSG_ID, "no such request"))?, message)?;
        if needs_trader(request.template) && !self.links[&request.link].traders.contains(&request.trader) {
            return Err(Refusal::invalid("SenderSubID is not a trader who is logged on here (5.2.2)"));
        }
        Ok(())
    }

    /// The gateway's receipt (7.8.9). It says nothing of what the matching engine will do with the request.
    fn acknowledge(&mut self, request: &Request, message: &[u8]) {
        let is_on = self.settings.order_confirmations.unwrap_or(request.interface == Interface::V2_4);
        if !is_on || !is_trading(request.template) {
            return;
        }
        let field = |name| headers::field(request.interface, message, name);
        let confirmation = OrderConfirmation {
            primary_order_id: self.sessions[request.session].counts.requests.into(),
            cl_ord_id: field("ClOrdID").and_then(<[u8]>::first_chunk).map(|id| u64::from_le_bytes(*id)).into(),
            message_tag: field("MessageTag").and_then(<[u8]>::first_chunk).map(|tag| i32::from_le_bytes(*tag)).into(),
            ..OrderConfirmation::EMPTY
        };
        self.respond(request, headers::encode(&confirmation));
    }

    fn hold_or_process(&mut self, request: Request, message: &[u8]) -> Handled {
        self.acknowledge(&request, message);
        let faults = &mut self.sessions[request.session].faults;
        if !faults.holding || !is_trading(request.template) {
            self.process(request, message);
        } else if faults.held_bytes < MAX_BACKLOG_BYTES {
            faults.held_bytes += message.len();
            faults.held.push_back((request, message.into()));
        } else {
            return Err(Refusal::new(reject::SERVICE_TEMPORARILY_NOT_AVAILABLE, "too many requests are held"));
        }
        Ok(())
    }

    pub(in crate::exchange) fn release_held(&mut self, session: usize) {
        let faults = &mut self.sessions[session].faults;
        (faults.holding, faults.held_bytes) = (false, 0);
        for (request, message) in mem::take(&mut faults.held) {
            self.process(request, &message);
        }
    }

    /// The refusal that an operator planned for this request, and whether it is to be processed as well.
    pub(super) fn take_planned_reject(&mut self, request: &Request) -> Option<(Refusal, bool)> {
        let session = &mut self.sessions[request.session];
        let applies =
            |template: Option<u16>| template.map_or(is_trading(request.template), |id| id == request.template);
        let index = session.faults.rejects.iter().position(|planned| applies(planned.template))?;
        let planned = session.faults.rejects.remove(index)?;
        let unknown = planned.code == reject::RESULT_OF_TRANSACTION_UNKNOWN;
        session.had_unknown_result |= unknown;
        let text = if unknown { "Result of Transaction Unknown" } else { "rejected at the operator's wish" };
        Some((Refusal::new(planned.code, text), planned.processed))
    }

    fn process(&mut self, mut request: Request, message: &[u8]) {
        if let Some((refusal, processed)) = self.take_planned_reject(&request) {
            self.refuse(&request, &refusal);
            if !processed {
                return;
            }
            request.answer_lost = true;
        }
        if let Err(refusal) = self.dispatch(&request, message) {
            self.refuse(&request, &refusal);
        }
        self.publish_event(Some(request.arrived_ns));
    }

    fn dispatch(&mut self, request: &Request, message: &[u8]) -> Handled {
        /// Reads the message as `$template`, and hands the market's own form of it to `$handler`.
        macro_rules! market {
            ($handler:ident, $template:ident) => {
                self.$handler(request, read::<$template>(message)?.fixed().into())
            };
        }
        let is_2_3 = request.interface == Interface::V2_3;
        match request.template {
            NewOrderSingleShort::ID => market!(new_order, NewOrderSingleShort),
            NewOrderSingle::ID => market!(new_order, NewOrderSingle),
            NewOrderComplex::ID => market!(new_order, NewOrderComplex),
            ReplaceOrderSingleShort::ID => market!(replace_order, ReplaceOrderSingleShort),
            ReplaceOrderSingle::ID => market!(replace_order, ReplaceOrderSingle),
            ReplaceOrderComplex::ID => market!(replace_order, ReplaceOrderComplex),
            CancelOrderSingle::ID if is_2_3 => market!(cancel_order, CancelOrderSingle),
            CancelOrderSingle::ID => market!(cancel_order, CancelOrderSingleV24),
            CancelOrderComplex::ID if is_2_3 => market!(cancel_order, CancelOrderComplex),
            CancelOrderComplex::ID => market!(cancel_order, CancelOrderComplexV24),
            OrderMassCancellationRequest::ID if is_2_3 => market!(mass_cancel_orders, OrderMassCancellationRequest),
            OrderMassCancellationRequest::ID => market!(mass_cancel_orders, OrderMassCancellationRequestV24),
            QuoteMassCancellationRequest::ID if is_2_3 => market!(mass_cancel_quotes, QuoteMassCancellationRequest),
            QuoteMassCancellationRequest::ID => market!(mass_cancel_quotes, QuoteMassCancellationRequestV24),
            NewOrderMultiLeg::ID => self.multi_leg_order(request, read(message)?),
            MassQuoteRequest::ID => self.mass_quote(request, read(message)?),
            Subscribe::ID => self.subscribe(request, &*read::<Subscribe>(message)?),
            Unsubscribe::ID => self.unsubscribe(request, &*read::<Unsubscribe>(message)?),
            Retransmit::ID => self.retransmit_broadcast(request, &*read::<Retransmit>(message)?),
            RetransmitOrderEvent::ID => self.retransmit_session_data(request, &*read::<RetransmitOrderEvent>(message)?),
            UserLogon::ID => self.log_user_on(request, &*read::<UserLogon>(message)?),
            UserLogout::ID => self.log_user_out(request, &*read::<UserLogout>(message)?),
            SessionPasswordChange::ID => {
                self.change_session_password(request, &*read::<SessionPasswordChange>(message)?)
            }
            UserPasswordChange::ID => self.change_user_password(request, &*read::<UserPasswordChange>(message)?),
            DebtInquiryRequest::ID => self.debt_inquiry(request, &*read::<DebtInquiryRequest>(message)?),
            SessionListInquire::ID => self.list_sessions(request),
            SessionLogout::ID => self.log_out(request),
            _ => Err(Refusal::breach(reject::INVALID_MSG_ID, "this request belongs before the logon")),
        }
    }
}
