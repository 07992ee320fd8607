//! Sends each of the gateway's messages to the code that applies it.

use super::Ledger;
use super::requests::Pending;
use super::state::{Cancel, Fact};
use crate::command::Cmd;
use crate::eti::codes::appl_id;
use crate::eti::{self, Ack, AdminAnswer, Inbound};
use crate::event::slot::{Slot, tag};

impl Ledger {
    /// Applies a message from the journal, as the session did when it came. One that cannot be read ended its connection
    /// then, and the mark for that follows.
    pub fn replay_message(&mut self, message: &[u8]) {
        let ack = message.as_array().filter(|it| eti::is_lean_answer(it)).and_then(eti::ack);
        if ack.and_then(|ack| self.accept_plainly(ack)).is_none()
            && let Ok(inbound) = eti::decode(self.interface, message)
        {
            self.received(&inbound, message);
        }
    }

    /// Returns the order's strategy. If anything else has happened to the order, this leaves the answer untouched for
    /// [`received`](Self::received).
    #[inline(always)]
    pub fn accept_plainly(&mut self, Ack { msg_seq_num, order_id, activity_time, exec_id }: Ack) -> Option<u8> {
        let (serial, strategy) = self.requests.new_order(msg_seq_num)?;
        let slot = self.ids.get(serial)?.slot;
        let order = self.orders.of_record(slot).filter(|order| order.short && !order.state.is_accepted())?;
        self.requests.remove(msg_seq_num);
        order.state.apply(Fact::Accepted);
        order.state.apply(Fact::Answered);
        (order.order_id, order.activity_time) = (order_id, activity_time);
        (order.exec_id, order.accepted_at) = (exec_id, exec_id);
        let event = Slot { number: order.order_id, ..Slot::new(tag::ACCEPTED, order.id) };
        if order.state.has_waiting_replace() || order.state.cancel() != Cancel::No {
            self.queue(slot);
        }
        if let Some(claims) = &mut self.claims {
            claims.push(&self.orders[slot], exec_id);
        }
        self.out.emit(strategy, event);
        Some(strategy)
    }

    /// Applies what a message says. If it is the final answer to a request about orders or quotes, returns that request.
    #[inline(always)]
    pub fn received(&mut self, inbound: &Inbound<'_>, message: &[u8]) -> Option<Pending> {
        match inbound {
            Inbound::Order(report) => return self.report(report),
            Inbound::MultiLeg(report) => return self.multi_leg_report(report),
            Inbound::QuoteAnswer(answer) => return self.quote_response(answer),
            Inbound::MassAnswer(msg_seq_num, mass) => return self.mass_answered(*msg_seq_num, mass),
            Inbound::Rejection(it) | Inbound::MultiLegRejection(it) => {
                return self.rejected(it.msg_seq_num, it.code, it.text);
            }
            Inbound::Confirmation(msg_seq_num) => self.received_by_gateway(*msg_seq_num),
            Inbound::Quotes(report) => self.quote_events(report),
            Inbound::MassNotice(mass) => _ = self.cancelled_in_mass(mass),
            Inbound::MassEvent(mass) if self.cancelled_in_mass(mass) => self.pass_on(message),
            Inbound::SessionEvent(event) => self.trading_session_event(event, message),
            Inbound::Trade(trade) => self.trade(trade, message),
            Inbound::Listener => self.out.announce_with(Slot::new(tag::LISTENER, 0), message),
            Inbound::Broadcast(broadcast) => self.broadcast(broadcast, message),
            Inbound::Availability(availability) => {
                self.streams.partition_mut(availability.partition).down = availability.is_down;
                if availability.is_down {
                    self.fills.interrupt(availability.partition);
                    self.has_work = true;
                }
                self.streams.partition_mut(availability.partition).is_dated |=
                    availability.date == Some(self.trade_date);
                self.pass_on(message);
            }
            Inbound::GapFill(gap_fill) => {
                if gap_fill.appl_id == appl_id::SESSION_DATA {
                    self.session_data_gap_fill();
                }
                self.pass_on(message);
            }
            Inbound::Admin(_, AdminAnswer::Page(page)) if page.has_msg_ids => self.streams.page_end = page.end,
            _ => {}
        }
        None
    }

    fn pass_on(&mut self, message: &[u8]) {
        self.has_work = true;
        self.out.announce_with(Slot::new(tag::BROADCAST, 0), message);
    }

    /// Template 10990 comes before the real answer, and changes nothing. Only that of a new order is reported, because
    /// the event does not say which of an order's requests it is about.
    fn received_by_gateway(&mut self, msg_seq_num: u32) {
        if let Some(pending) = self.requests.get(msg_seq_num)
            && matches!(pending.cmd, Cmd::New | Cmd::MultiLeg)
            && let Some(record) = self.ids.get(pending.serial)
            && record.slot != super::NONE
        {
            self.out.tell(record.strategy, Slot::new(tag::RECEIVED, record.id));
        }
    }
}
