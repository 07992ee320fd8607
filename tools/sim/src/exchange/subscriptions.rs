//! Requests for streams: subscription (manual 6.9) and retransmission (6.10.1).

use boltline_wire::msg::{
    Retransmit, RetransmitOrderEvent, RetransmitOrderEventResponse, RetransmitResponse, ServiceAvailability, Subscribe,
    SubscribeResponse, Unsubscribe, UnsubscribeResponse,
};
use boltline_wire::{Data, Interface};

use super::codes::{appl, member, reject};
use super::gap_fills::is_gap_fill;
use super::gateway::{Handled, Refusal, Request};
use super::headers::{self, encode};
use super::market::PartitionKey;
use super::streams::{NO_PARTITION, Stream, StreamKey};
use super::{Exchange, next_id};
use crate::Service;

impl Exchange {
    pub(super) fn subscribe(&mut self, request: &Request, message: &Subscribe) -> Handled {
        let session = &self.sessions[request.session];
        let (segment, appl_id) = (session.segment, message.ref_appl_id.raw());
        if session.faults.refuse_subscriptions {
            return Err(Refusal::new(reject::OTHER, "this session may not subscribe"));
        }
        self.check_stream_allowed(request, appl_id)?;
        let scope = match (appl_id, message.subscription_scope.get()) {
            (appl::NEWS, market) if market == Some(member::MARKET_ID.into()) => None,
            (appl::NEWS, _) => return Err(Refusal::breach(reject::VALUE_IS_INCORRECT, "the scope of news is 1 (6.9)")),
            (appl::SERVICE_AVAILABILITY, Some(partition)) => {
                Some(self.known_partition(request, partition.try_into().unwrap_or(u16::MAX))?.number.into())
            }
            (_, scope) => self.session_scope(request, scope)?,
        };
        let id = next_id(&mut self.counters.subscription);
        let Some(link) = self.links.get_mut(&request.link) else { return Ok(()) };
        if link.subscriptions.contains_key(&(appl_id, scope)) {
            return Err(Refusal::invalid("already subscribed to this stream and scope (7.7.20)"));
        }
        link.subscriptions.insert((appl_id, scope), id);
        self.respond(request, encode(&SubscribeResponse { appl_sub_id: id.into(), ..SubscribeResponse::EMPTY }));
        if appl_id == appl::SERVICE_AVAILABILITY {
            let wanted =
                |key: &PartitionKey| key.segment == segment && scope.is_none_or(|n| n == u32::from(key.number));
            let partitions: Vec<_> = self.partitions.keys().copied().filter(wanted).collect();
            for &partition in &partitions {
                self.send_availability(request.session, id, partition, partitions.last() == Some(&partition));
            }
        }
        Ok(())
    }

    pub(super) fn unsubscribe(&mut self, request: &Request, message: &Unsubscribe) -> Handled {
        let Some(link) = self.links.get_mut(&request.link) else { return Ok(()) };
        let before = link.subscriptions.len();
        link.subscriptions.retain(|_, id| *id != message.ref_appl_sub_id.raw());
        if link.subscriptions.len() == before {
            return Err(Refusal::invalid("RefApplSubID is not a subscription of this connection"));
        }
        self.respond(request, encode(&UnsubscribeResponse::EMPTY));
        Ok(())
    }

    pub(super) fn announce_availability(&mut self, partition: PartitionKey) {
        for scope in [Some(partition.number.into()), None] {
            for (session, subscription) in self.subscribers(partition.segment, appl::SERVICE_AVAILABILITY, scope) {
                self.send_availability(session, subscription, partition, true);
            }
        }
    }

    fn send_availability(&mut self, session: usize, subscription: u32, partition: PartitionKey, last: bool) {
        let up = |service| u8::from(self.partitions[&partition].is_up(service)).into();
        let message = ServiceAvailability {
            sending_time: self.now_ns.into(),
            appl_sub_id: subscription.into(),
            appl_id: appl::SERVICE_AVAILABILITY.into(),
            last_fragment: u8::from(last).into(),
            matching_engine_trade_date: self.trade_date.into(),
            trade_manager_trade_date: self.trade_date.into(),
            appl_seq_trade_date: self.trade_date.into(),
            partition_id: partition.number.into(),
            matching_engine_status: up(Service::Matching),
            trade_manager_status: up(Service::Trades),
            appl_seq_status: up(Service::Retransmission),
            ..ServiceAvailability::EMPTY
        };
        self.send_to_session(session, &encode(&message));
    }

    /// The range includes both its ends (7.7.24).
    pub(super) fn retransmit_broadcast(&mut self, request: &Request, message: &Retransmit) -> Handled {
        let appl_id = message.ref_appl_id.raw();
        self.check_stream_allowed(request, appl_id)?;
        let key = if matches!(appl_id, appl::TRADE | appl::TRADE_ENHANCEMENT) {
            let partition = self.known_partition(request, message.partition_id.raw())?;
            self.partitions[&partition].require(Service::Trades)?;
            StreamKey { partition, appl_id, scope: self.session_scope(request, message.subscription_scope.get())? }
        } else if message.partition_id.raw() == NO_PARTITION {
            StreamKey::unpartitioned(self.sessions[request.session].segment, appl_id)
        } else {
            return Err(Refusal::breach(
                reject::VALUE_IS_INCORRECT,
                "news and risk control have PartitionID 0 (7.7.24)",
            ));
        };
        let ids = message.appl_beg_seq_num.get().unwrap_or(1)..=message.appl_end_seq_num.raw();
        if ids.is_empty() {
            return Err(Refusal::breach(reject::VALUE_IS_INCORRECT, "ApplBegSeqNum is after ApplEndSeqNum"));
        }
        let stream = self.streams.get(&key);
        let page = stream.map(|stream| stream.page(ids, self.settings.page_size)).unwrap_or_default();
        let response = RetransmitResponse {
            appl_end_seq_num: page.last().map(|(seq, _)| *seq).into(),
            ref_appl_last_seq_num: stream.and_then(Stream::last).into(),
            appl_total_message_count: (page.len() as u16).into(),
            ..RetransmitResponse::EMPTY
        };
        self.respond(request, encode(&response));
        for (_, mut message) in page {
            if !is_gap_fill(&message) {
                headers::broadcast_resent(&mut message);
            }
            self.send(request.link, &message);
        }
        Ok(())
    }

    /// The range leaves out its beginning (7.7.26).
    pub(super) fn retransmit_session_data(&mut self, request: &Request, message: &RetransmitOrderEvent) -> Handled {
        let appl_id = message.ref_appl_id.raw();
        self.check_stream_allowed(request, appl_id)?;
        let partition = self.known_partition(request, message.partition_id.raw())?;
        let scope = match (appl_id, self.session_scope(request, message.subscription_scope.get())?) {
            (appl::SESSION_DATA, None) => Some(self.sessions[request.session].id),
            (appl::LISTENER_DATA, Some(session)) => Some(session),
            _ => {
                return Err(Refusal::invalid("listener data needs a session as scope; session data has none (7.7.26)"));
            }
        };
        self.partitions[&partition].require(Service::Retransmission)?;
        let number = |id: Data<16>| id.get().map(|id| u64::try_from(u128::from_be_bytes(id)).unwrap_or(u64::MAX));
        let first = number(message.appl_beg_msg_id).map_or(0, |id| id.saturating_add(1));
        let ids = first..=number(message.appl_end_msg_id).unwrap_or(u64::MAX);
        let stream = self.streams.get(&StreamKey { partition, appl_id, scope });
        let page = stream.map(|stream| stream.page(ids, self.settings.page_size)).unwrap_or_default();
        let response = RetransmitOrderEventResponse {
            appl_total_message_count: (page.len() as u16).into(),
            appl_end_msg_id: page.last().map_or(Data::NONE, |(id, _)| headers::appl_msg_id(*id)),
            ref_appl_last_msg_id: stream.and_then(Stream::last).map_or(Data::NONE, headers::appl_msg_id),
            ..RetransmitOrderEventResponse::EMPTY
        };
        self.respond(request, encode(&response));
        for (_, mut message) in page {
            if !is_gap_fill(&message) {
                headers::notification_resent(&mut message);
            }
            self.send(request.link, &message);
        }
        Ok(())
    }

    fn check_stream_allowed(&self, request: &Request, appl_id: u8) -> Handled {
        match appl_id {
            _ if !self.sessions[request.session].high_frequency => Ok(()),
            appl::LISTENER_DATA => Err(Refusal::invalid("an HF session has no listener broadcast (5.1.2)")),
            appl::NEWS if request.interface == Interface::V2_3 => {
                Err(Refusal::invalid("under interface 2.3 an HF session has no news (5.1.2)"))
            }
            _ => Ok(()),
        }
    }

    fn session_scope(&self, request: &Request, scope: Option<u32>) -> Result<Option<u32>, Refusal> {
        scope.map(|id| self.sibling(request, id).map(|_| id)).transpose()
    }

    fn known_partition(&self, request: &Request, number: u16) -> Result<PartitionKey, Refusal> {
        let key = PartitionKey { segment: self.sessions[request.session].segment, number };
        if self.partitions.contains_key(&key) {
            return Ok(key);
        }
        Err(Refusal::breach(reject::VALUE_IS_INCORRECT, format!("there is no partition {number}")))
    }
}
