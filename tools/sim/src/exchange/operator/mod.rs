//! Carries out an [`Action`].

mod announcements;
mod feed_faults;

use boltline_market::{InstrumentId, Price};
use boltline_wire::msg::{MassCancellationEvent, ThrottleUpdateNotification};

use super::codes::{appl, exec_inst, mass_reason, reason, reject};
use super::feed::Publisher;
use super::gateway::{Credentials, Faults, PlannedReject, Refusal};
use super::headers::encode;
use super::market::{Change, Kind, Order, PartitionKey};
use super::{ConnectionId, Exchange, Gateway};
use crate::{Account, Action, ActionError, Cancels, Throttle};

const MAX_PLANNED_REJECTS: usize = 10_000;

type Done<T = ()> = Result<T, ActionError>;

impl From<Refusal> for ActionError {
    fn from(refusal: Refusal) -> Self {
        Self(refusal.text().into())
    }
}

impl Exchange {
    /// Causes a fault, or acts as the exchange's operator.
    ///
    /// # Errors
    /// If it names something that does not exist, such as the connection of a session that is not logged on.
    #[doc(hidden)]
    pub fn act(&mut self, action: Action, now_ns: u64) -> Result<(), ActionError> {
        self.advance(now_ns);
        let is_an_order = matches!(action, Action::Outside { .. } | Action::Fill { .. });
        let done = self.carry_out_action(action);
        if is_an_order {
            self.publish_event(Some(self.now_ns));
        } else {
            self.publish_states();
        }
        self.end_doomed_links();
        done
    }

    fn carry_out_action(&mut self, action: Action) -> Done {
        match action {
            Action::Drop { session } => self.doom(self.link_of(session)?),
            Action::Silence { session } => {
                self.links.entry(self.link_of(session)?).and_modify(|link| link.silent = true);
            }
            Action::Reading { session, on } => self.set_reading(self.link_of(session)?, on),
            Action::Gateway { gateway, up } => self.set_gateway(gateway, up),
            Action::Logout { session } => self.force_logout(self.link_of(session)?, "logged out by the exchange"),
            Action::UnknownResult { session, processed } => {
                self.plan_reject(
                    session,
                    PlannedReject { template: None, code: reject::RESULT_OF_TRANSACTION_UNKNOWN, processed },
                )?;
            }
            Action::Reject { session, code, template } => {
                let processed = template.is_none() && code == reject::OUTBOUND_CONVERSION_ERROR;
                self.plan_reject(session, PlannedReject { template, code, processed })?;
            }
            Action::CancelNext { session, reason } => self.faults(session)?.cancel_next = Some(reason),
            Action::RejectProvisional { session } => self.faults(session)?.reject_provisional = true,
            Action::Hold { session, on: true } => self.faults(session)?.holding = true,
            Action::Hold { session, on: false } => self.release_held(self.named_session(session)?),
            Action::Throttle { session, throttle } => self.set_throttle(self.named_session(session)?, throttle),
            Action::RefuseSubscriptions { session, on } => self.faults(session)?.refuse_subscriptions = on,
            Action::ExpirePassword { account } => self.account(account)?.expire(),
            Action::Unlock { account } => self.account(account)?.unlock(),
            Action::Service { partition, service, up } => {
                self.each(partition, |x, key| x.set_service(key, service, up))?
            }
            Action::Persistence { partition, on: true } => self.each(partition, Self::persist)?,
            Action::Persistence { partition, on: false } => self.each(partition, Self::stop_persisting)?,
            Action::Reset { partition, lose_tail } => self.each(partition, |x, key| x.reset(key, lose_tail))?,
            Action::StartOfService { partition } => self.each(partition, Self::start_of_service)?,
            Action::EndOfService { partition } => self.each(partition, Self::end_of_service)?,
            Action::EndOfSession { partition } => self.each(partition, Self::end_of_session)?,
            Action::Halt { product, cancels, reason } => self.halt(product, cancels, reason)?,
            Action::Resume { product } if self.halted.remove(&product) => {}
            Action::Resume { product } => return Err(ActionError(format!("product {product} is not halted"))),
            Action::Suspend { instrument, on } => self.suspend(self.named_instrument(instrument)?, on),
            Action::Freeze { instrument, on } => self.freeze(self.named_instrument(instrument)?, on),
            Action::Band { instrument, low, high } => self.move_band(self.named_instrument(instrument)?, low, high)?,
            Action::Supervisor { trader, on } => {
                self.account(Account::Trader(trader))?;
                _ = if on { self.plain_traders.remove(&trader) } else { self.plain_traders.insert(trader) };
            }
            Action::Cancel { order_id, reason } if self.books.get(order_id).is_some() => {
                self.cancel_unasked(order_id, reason)
            }
            Action::Cancel { order_id, .. } => return Err(ActionError(format!("order {order_id} is not open"))),
            Action::Fill { order_id, qty } => self.fill_order(order_id, qty.map(|qty| qty.get()))?,
            Action::Outside { instrument, side, qty, price, rests } => {
                self.outside_order(self.named_instrument(instrument)?, side, qty.get(), price.raw(), rests)?;
            }
            Action::CancelTrade { exec_id } => self.cancel_trade(exec_id)?,
            Action::AmendTrade { exec_id, side, qty, price } => self.amend_trade(exec_id, side, qty, price)?,
            Action::EnhanceTrade { exec_id, accepted } => self.enhance_trade(exec_id, accepted)?,
            Action::WithholdTrades { session, on: true } => {
                _ = self.faults(session)?.withheld_trades.get_or_insert_default()
            }
            Action::WithholdTrades { session, on: false } => self.release_trades(self.named_session(session)?),
            Action::SkipTrades { session, count } => self.faults(session)?.trades_to_skip = count,
            Action::GapFill { session, appl_id } => self.send_gap_fill(self.link_of(session)?, appl_id),
            Action::LoseMessages { session, appl_id, count } => self.plan_loss(session, appl_id, count)?,
            Action::News { headline, text } => self.publish_news(&headline, &text)?,
            Action::CollateralAlert { segment, percent } => self.alert_collateral(segment, percent),
            Action::Risk { segment, mode, client } => self.set_risk_mode(segment, mode, client.as_deref())?,
            Action::Phase { instrument: Some(id), phase } => self.set_phase(&[self.named_instrument(id)?], phase)?,
            Action::Phase { instrument: None, phase } => {
                self.set_phase(&Vec::from_iter(0..self.instruments.len() as u32), phase)?
            }
            Action::LppRange { instrument, low, high } => {
                self.set_lpp_range(self.named_instrument(instrument)?, low, high)?
            }
            Action::FeedDrop { lines, channel, count } => {
                self.network()?.plan(lines, channel, |line| line.to_drop = count)
            }
            Action::FeedRepeat { lines, channel, count } => {
                self.network()?.plan(lines, channel, |line| line.to_repeat = count)
            }
            Action::FeedReorder { lines, channel, count } => {
                self.network()?.plan(lines, channel, |line| line.to_overtake = count)
            }
            Action::FeedLoss { lines, per_mille } => self.set_feed_loss(lines, per_mille)?,
            Action::FeedSilence { on } => self.network()?.silent = on,
            Action::FeedFailover => self.replace_publisher(Publisher::fail_over)?,
            Action::FeedRestart => self.replace_publisher(Publisher::restart)?,
        }
        Ok(())
    }

    fn named_session(&self, id: u32) -> Done<usize> {
        self.session_index(id).ok_or_else(|| ActionError(format!("there is no session {id}")))
    }

    fn named_instrument(&self, id: InstrumentId) -> Done<u32> {
        self.instruments.resolve(id).ok_or_else(|| ActionError(format!("no one instrument has the id {id}")))
    }

    fn link_of(&self, id: u32) -> Done<ConnectionId> {
        self.sessions[self.named_session(id)?].link.ok_or_else(|| ActionError(format!("session {id} is not logged on")))
    }

    fn faults(&mut self, id: u32) -> Done<&mut Faults> {
        self.named_session(id).map(|session| &mut self.sessions[session].faults)
    }

    fn account(&mut self, account: Account) -> Done<&mut Credentials> {
        let (Account::Session(id) | Account::Trader(id)) = account;
        self.credentials.get_mut(&account).ok_or_else(|| ActionError(format!("there is no such account as {id}")))
    }

    /// Does something to the partition of this number in each segment.
    fn each(&mut self, number: u16, work: impl Fn(&mut Self, PartitionKey)) -> Done {
        let keys: Vec<_> = self.partitions.keys().copied().filter(|key| key.number == number).collect();
        if keys.is_empty() {
            return Err(ActionError(format!("there is no partition {number}")));
        }
        keys.into_iter().for_each(|key| work(self, key));
        Ok(())
    }

    fn plan_reject(&mut self, session: u32, planned: PlannedReject) -> Done {
        let rejects = &mut self.faults(session)?.rejects;
        if rejects.len() >= MAX_PLANNED_REJECTS {
            return Err(ActionError(format!("{MAX_PLANNED_REJECTS} rejects are waiting already")));
        }
        rejects.push_back(planned);
        Ok(())
    }

    fn set_gateway(&mut self, gateway: Gateway, up: bool) {
        self.gateways_up[gateway as usize] = up;
        let lost = self.links.iter().filter(|(_, link)| link.gateway == gateway && !up).map(|(id, _)| *id);
        lost.collect::<Vec<_>>().into_iter().for_each(|id| self.doom(id));
    }

    fn set_throttle(&mut self, session: usize, throttle: Throttle) {
        self.sessions[session].throttle = throttle;
        if let Some(link) = self.sessions[session].link.and_then(|id| self.links.get_mut(&id)) {
            link.throttle_changed_ns = Some(self.now_ns);
        }
        let message = ThrottleUpdateNotification {
            sending_time: self.now_ns.into(),
            throttle_time_interval: i64::from(throttle.window_ms).into(),
            throttle_no_msgs: throttle.messages.into(),
            throttle_disconnect_limit: throttle.disconnect_after.into(),
            ..ThrottleUpdateNotification::EMPTY
        };
        self.send_to_session(session, &encode(&message));
    }

    fn send_gap_fill(&mut self, link: ConnectionId, appl_id: u8) {
        let subscription = self.links[&link].subscriptions.iter().find(|((stream, _), _)| *stream == appl_id);
        self.send(link, &self.gap_fill(appl_id, subscription.map(|(_, id)| *id)));
    }

    fn plan_loss(&mut self, session: u32, appl_id: u8, count: u32) -> Done {
        if !matches!(appl_id, appl::TRADE_ENHANCEMENT..=appl::NEWS | appl::SESSION_DATA | appl::RISK_CONTROL) {
            return Err(ActionError("only the streams 0, 1, 2, 4 and 6 can lose messages".into()));
        }
        self.faults(session)?.messages_to_lose.insert(appl_id, count);
        Ok(())
    }

    fn halt(&mut self, product: i32, cancels: Cancels, reason: u8) -> Done {
        let holding = self.partitions.iter().filter(|(_, partition)| partition.products.contains(&product));
        let keys: Vec<_> = holding.map(|(key, _)| *key).collect();
        if keys.is_empty() {
            return Err(ActionError(format!("there is no product {product}")));
        }
        self.halted.insert(product);
        let exec_inst = match cancels {
            Cancels::Nothing => None,
            Cancels::Persistent => Some(exec_inst::PERSISTENT),
            Cancels::NonPersistent => Some(exec_inst::NON_PERSISTENT),
            Cancels::All => Some(exec_inst::PERSISTENT_AND_NON_PERSISTENT),
        };
        keys.into_iter().for_each(|key| self.mass_cancellation_event(key, product, None, exec_inst, reason));
        Ok(())
    }

    fn set_lpp_range(&mut self, instrument: u32, low: Price, high: Price) -> Done {
        if low > high {
            return Err(ActionError(format!("the range's low {low} is above its high {high}")));
        }
        self.books.phase_mut(instrument).lpp_range = Some((low.raw(), high.raw()));
        Ok(())
    }

    fn suspend(&mut self, instrument: u32, on: bool) {
        self.books.phase_mut(instrument).suspended = on;
        if on {
            self.books.note(instrument, || Change::Cleared);
            let (key, product) = (self.partition_of(instrument), self.instruments.at(instrument).product());
            let why = mass_reason::INSTRUMENT_SUSPENDED;
            self.mass_cancellation_event(
                key,
                product,
                Some(instrument),
                Some(exec_inst::PERSISTENT_AND_NON_PERSISTENT),
                why,
            );
        }
    }

    /// Manual 4.14. Every session is told, whether it had orders or not.
    fn mass_cancellation_event(
        &mut self,
        key: PartitionKey,
        product: i32,
        only: Option<u32>,
        kinds: Option<u8>,
        why: u8,
    ) {
        let in_scope = |order: &Order| {
            (self.partition_of(order.instrument), order.product) == (key, product)
                && only.is_none_or(|instrument| instrument == order.instrument)
                && (order.kind == Kind::Quote || order.terms.exec_inst & kinds.unwrap_or(0) != 0)
        };
        for id in self.books.select(in_scope) {
            self.books.lift(id);
        }
        let event = MassCancellationEvent {
            last_fragment: 1.into(),
            mass_action_report_id: self.timestamp().into(),
            security_id: only.map(|instrument| self.instruments.at(instrument).id().get().cast_signed()).into(),
            market_segment_id: product.into(),
            mass_action_reason: why.into(),
            exec_inst: kinds.into(),
            ..MassCancellationEvent::EMPTY
        };
        for session in self.sessions_of(key.segment) {
            self.notify_with_listeners(session, key.number, encode(&event));
        }
    }

    fn freeze(&mut self, instrument: u32, on: bool) {
        self.books.phase_mut(instrument).frozen = on;
        for id in self.books.select(|order| !on && order.instrument == instrument && order.pending_cancel) {
            self.cancel_unasked(id, reason::PENDING_CANCELLATION_EXECUTED);
        }
    }
}
