//! Sends each of the gateway's messages to the code that applies it.

use boltline_wire::codes::{appl_id, exec_restatement_reason, ord_status};
use boltline_wire::msg::*;
use boltline_wire::{Error, Interface, Message, View, read, template_id};

use super::Ledger;
use super::report::{Report, is_last};
use super::requests::Pending;
use super::state::{Cancel, Fact};
use crate::command::Cmd;
use crate::event::slot::{Slot, tag};

impl Ledger {
    /// Applies a message. If it is the final answer to a request about orders or quotes, returns that request.
    /// After an error nothing has changed.
    pub fn received(&mut self, message: &[u8]) -> Result<Option<Pending>, Error> {
        if template_id(message) == NewOrderResponseLean::ID {
            let response = read::<NewOrderResponseLean>(message)?;
            let pending = self.requests.get(response.msg_seq_num.raw());
            if self.accept_plainly(&response).is_some() {
                return Ok(pending);
            }
        }
        self.dispatch(message)
    }

    /// The commonest message of all: a lean order rests, and nothing else has happened to it. Returns its strategy, or
    /// leaves any other answer untouched for [`received`](Self::received).
    #[inline(always)]
    pub fn accept_plainly(&mut self, response: &NewOrderResponseLean) -> Option<u8> {
        let is_added = response.ord_status.raw() == ord_status::NEW
            && response.exec_restatement_reason.raw() == exec_restatement_reason::ORDER_ADDED
            && is_last(response.last_fragment);
        if !is_added {
            return None;
        }
        let msg_seq_num = response.msg_seq_num.raw();
        let (serial, strategy) = self.requests.new_order(msg_seq_num)?;
        let slot = self.ids.get(serial as usize)?.slot;
        let order = self.orders.of_record(slot).filter(|order| order.short && !order.state.is_accepted())?;
        self.requests.remove(msg_seq_num);
        order.state.apply(Fact::Accepted);
        order.state.apply(Fact::Answered);
        (order.order_id, order.activity_time) = (response.order_id.raw(), response.activity_time.get().unwrap_or(0));
        order.exec_id = response.exec_id.get().unwrap_or(0);
        order.accepted_at = order.exec_id;
        let event = Slot { number: order.order_id, ..Slot::new(tag::ACCEPTED, order.id) };
        if order.state.has_waiting_replace() || order.state.cancel() != Cancel::No {
            self.queue(slot);
        }
        self.out.emit(strategy, event);
        Some(strategy)
    }

    #[inline(never)]
    fn dispatch(&mut self, message: &[u8]) -> Result<Option<Pending>, Error> {
        let is_2_4 = self.interface == Interface::V2_4;
        // A listener's copy looks like session data, but is about any session's orders.
        macro_rules! own {
            ($layout:ty, |$m:ident| $apply:expr) => {{
                let $m = read::<$layout>(message)?;
                if $m.appl_id.raw() == appl_id::LISTENER_DATA {
                    self.out.announce_with(Slot::new(tag::LISTENER, 0), message);
                } else {
                    $apply;
                }
            }};
        }
        match template_id(message) {
            NewOrderResponseLean::ID => return self.response::<NewOrderResponseLean>(message),
            NewOrderResponseStandard::ID => return self.response::<NewOrderResponseStandard>(message),
            ReplaceOrderResponseLean::ID => return self.response::<ReplaceOrderResponseLean>(message),
            ReplaceOrderResponseStandard::ID => return self.response::<ReplaceOrderResponseStandard>(message),
            CancelOrderResponseLean::ID => return self.response::<CancelOrderResponseLean>(message),
            CancelOrderResponseStandard::ID => return self.response::<CancelOrderResponseStandard>(message),
            ImmediateExecutionResponse::ID => return self.response::<ImmediateExecutionResponse>(message),
            ImmediateExecutionResponseMultiLeg::ID => return Ok(self.multi_leg_response(read(message)?)),
            MassQuoteResponse::ID => return Ok(self.quote_response(read(message)?)),
            OrderMassCancellationResponse::ID => return Ok(self.mass_response(read(message)?)),
            OrderMassCancellationResponseNoHits::ID => return Ok(self.mass_missed(read(message)?)),
            QuoteMassCancellationResponse::ID => return Ok(self.quote_mass_response(read(message)?)),
            Reject::ID => {
                let m = read::<Reject>(message)?;
                return Ok(self.rejected(m.msg_seq_num.raw(), m.session_reject_reason.raw(), m.var_text()));
            }
            RejectMultiLeg::ID => {
                let m = read::<RejectMultiLeg>(message)?;
                return Ok(self.rejected(m.msg_seq_num.raw(), m.session_reject_reason.raw(), m.var_text()));
            }
            OrderConfirmation::ID => self.received_by_gateway(read::<OrderConfirmation>(message)?.msg_seq_num.raw()),
            BookOrderExecution::ID => own!(BookOrderExecution, |m| self.report(&m.into())),
            CancelOrderNotification::ID => own!(CancelOrderNotification, |m| self.report(&m.into())),
            ExtendedOrderInformation::ID => own!(ExtendedOrderInformation, |m| self.report(&m.into())),
            ExtendedOrderInformationMultiLeg::ID => {
                own!(ExtendedOrderInformationMultiLeg, |m| self.multi_leg_notice(m))
            }
            OrderMassCancellationNotification::ID if is_2_4 => {
                own!(OrderMassCancellationNotificationV24, |m| self.cancelled_in_mass(&m.into()));
            }
            OrderMassCancellationNotification::ID => {
                own!(OrderMassCancellationNotification, |m| self.cancelled_in_mass(&m.into()));
            }
            QuoteMassCancellationNotification::ID if is_2_4 => {
                self.cancelled_in_mass(&read::<QuoteMassCancellationNotificationV24>(message)?.into());
            }
            QuoteMassCancellationNotification::ID => {
                self.cancelled_in_mass(&read::<QuoteMassCancellationNotification>(message)?.into());
            }
            MassCancellationEvent::ID => own!(MassCancellationEvent, |m| self.mass_cancellation_event(m)),
            TradingSessionEvent::ID => own!(TradingSessionEvent, |m| self.trading_session_event(m)),
            QuoteExecutionNotification::ID => self.quote_execution(read(message)?),
            QuoteCancellationNotification::ID => self.quote_cancellation(read(message)?),
            TradeNotification::ID => self.trade(read(message)?),
            _ => self.broadcast(message)?,
        }
        Ok(None)
    }

    fn response<'a, M: Message>(&mut self, message: &'a [u8]) -> Result<Option<Pending>, Error>
    where
        Report<'a>: From<View<'a, M>>,
    {
        Ok(self.report(&read::<M>(message)?.into()))
    }

    /// Template 10990 comes before the real answer, and changes nothing. Only that of a new order is reported, because
    /// the event does not say which of an order's requests it is about.
    fn received_by_gateway(&mut self, msg_seq_num: u32) {
        if let Some(pending) = self.requests.get(msg_seq_num)
            && matches!(pending.cmd, Cmd::New | Cmd::MultiLeg)
            && let Some(record) = self.ids.get(pending.serial as usize)
            && record.slot != super::NONE
        {
            self.out.tell(record.strategy, Slot::new(tag::RECEIVED, record.id));
        }
    }
}
