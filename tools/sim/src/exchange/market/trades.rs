//! Trades, positions and the binding notifications (manual 4.7, 4.8).

use boltline_market::{Price, Qty, Side};
use boltline_wire::Text;
use boltline_wire::codes::{
    auto_accept_indicator, match_sub_type, match_type, multi_leg_reporting_type, order_category, transfer_reason,
};
use boltline_wire::msg::{TradeEnhancementNotification, TradeNotification};

use super::auction::Matching;
use super::changes::Change;
use super::order::{Fill, Kind, Order, Part, side_code};
use super::rules::product_complex;
use crate::ActionError;
use crate::exchange::codes::{appl, liquidity, member, ord_type};
use crate::exchange::headers::encode;
use crate::exchange::{Exchange, Trade, next_id};

pub(in crate::exchange) struct TradeRecord {
    pub trade: Trade,
    session: usize,
    instrument: u32,
    /// That of the order, which for a leg need not be the instrument's.
    partition: u16,
    notification: Box<TradeNotification>,
    notified: bool,
}

impl Exchange {
    pub(super) fn book_trades(&mut self, order: &Order, fill: &Fill) {
        let Some(session) = order.owner else { return };
        let (partition, limit) = (self.partition_of(order.instrument), self.settings.history_limit);
        for part in &fill.parts {
            *self.sessions[session].positions.entry(part.instrument).or_default() +=
                part.side.sign() * i64::from(part.qty);
            let trade = Trade {
                session: self.sessions[session].id,
                exec_id: part.exec_id,
                order_id: order.id,
                cl_ord_id: order.cl_ord_id,
                instrument: self.instruments.at(part.instrument).id(),
                side: part.side,
                qty: Qty::new(part.qty.into()),
                price: Price::from_raw(part.price),
            };
            let notification = Box::new(self.trade_notification(trade.session, order, fill, part));
            let (instrument, number) = (part.instrument, partition.number);
            let record = TradeRecord { trade, session, instrument, partition: number, notification, notified: false };
            self.records.trades.insert(part.exec_id, record);
            match self.partitions.get_mut(&partition).and_then(|partition| partition.tail.as_mut()) {
                Some(tail) => tail.trades.push(part.exec_id),
                None => self.notify_trade(part.exec_id),
            }
        }
        self.forget_old_trades(limit);
    }

    /// A trade is never forgotten before it is notified, so the faults that delay that end at the history limit.
    fn forget_old_trades(&mut self, limit: usize) {
        while self.records.trades.len() > limit {
            if self.records.trades.first_key_value().is_some_and(|(_, record)| !record.notified) {
                self.partitions.keys().copied().collect::<Vec<_>>().into_iter().for_each(|key| self.persist(key));
                (0..self.sessions.len()).for_each(|session| self.release_trades(session));
            }
            self.records.trades.pop_first();
        }
    }

    fn trade_notification(&self, session_id: u32, order: &Order, fill: &Fill, part: &Part) -> TradeNotification {
        let (terms, party) = (&order.terms, &order.terms.party);
        let (is_leg, rested) = (part.instrument != order.instrument, fill.liquidity == liquidity::ADDED_LIQUIDITY);
        let category = match order.kind {
            Kind::Quote => order_category::QUOTE,
            Kind::Leg => order_category::MULTI_LEG_ORDER,
            Kind::Short | Kind::Long | Kind::Complex => order_category::ORDER,
        };
        let matching = self.books.phase(order.instrument).matching;
        let how_matched = match rested {
            _ if matching.is_auction() => match_type::CALL_AUCTION,
            true => match_type::AUTO_MATCH_RESTING,
            false => match_type::AUTO_MATCH_INCOMING,
        };
        let single = TradeNotification {
            security_id: self.security_id(part.instrument),
            price: terms.price.into(),
            last_px: part.price.into(),
            transact_time: self.counters.timestamp_ns.into(),
            order_id: order.id.into(),
            sender_location_id: party.location_id.into(),
            cl_ord_id: order.cl_ord_id.into(),
            activity_time: order.activity_ns.into(),
            message_tag: terms.message_tag.into(),
            trade_id: part.trade_id.into(),
            root_party_id_executing_unit: member::UNIT.into(),
            root_party_id_session_id: session_id.into(),
            root_party_id_executing_trader: order.trader.into(),
            root_party_id_clearing_unit: member::UNIT.into(),
            cum_qty: order.cum.into(),
            leaves_qty: order.leaves().into(),
            market_segment_id: self.instruments.at(part.instrument).product().into(),
            last_qty: part.qty.into(),
            side_trade_id: part.exec_id.cast_unsigned().into(),
            match_date: self.trade_date.into(),
            trd_match_id: fill.match_id.into(),
            multi_leg_reporting_type: multi_leg_reporting_type::SINGLE_ORDER.into(),
            trade_report_type: 0.into(),
            transfer_reason: transfer_reason::OWNER.into(),
            rollover_flag: terms.rollover.into(),
            account_type: party.account_type.into(),
            match_type: how_matched.into(),
            match_sub_type: (matching == Matching::OpeningAuction).then_some(match_sub_type::OPENING_AUCTION).into(),
            side: terms.side.into(),
            aggressor_indicator: u8::from(!rested).into(),
            trading_capacity: 1.into(),
            algo_id: party.algo_id,
            client_code: party.client.text(),
            cp_code: party.cp_code,
            free_text3: terms.free_text,
            order_category: category.into(),
            ord_type: terms.ord_type.into(),
            root_party_clearing_organization: Text::new(member::NAME),
            root_party_executing_firm: Text::new(member::NAME),
            root_party_executing_trader: Text::new(b"TRADER"),
            root_party_clearing_firm: Text::new(member::NAME),
            ..TradeNotification::EMPTY
        };
        if !is_leg {
            return single;
        }
        TradeNotification {
            related_security_id: self.security_id(order.instrument),
            related_symbol: order.product.into(),
            related_product_complex: product_complex(self.instruments.at(order.instrument)).into(),
            side_last_px: fill.price.into(),
            side_last_qty: fill.qty.into(),
            strategy_link_id: fill.exec_id.cast_unsigned().into(),
            tot_num_trade_reports: (fill.parts.len() as i32).into(),
            multi_leg_reporting_type: multi_leg_reporting_type::LEG_OF_COMPLEX_ORDER.into(),
            side: side_code(part.side).into(),
            order_side: terms.side.into(),
            ..single
        }
    }

    pub(super) fn notify_trade(&mut self, exec_id: i32) {
        let Some(record) = self.records.trades.get_mut(&exec_id) else { return };
        let faults = &mut self.sessions[record.session].faults;
        if let Some(withheld) = &mut faults.withheld_trades {
            return withheld.push(exec_id);
        }
        let live = faults.trades_to_skip == 0;
        faults.trades_to_skip = faults.trades_to_skip.saturating_sub(1);
        record.notified = true;
        let (session, partition, message) = (record.session, record.partition, encode(&*record.notification));
        self.publish_for(session, partition, appl::TRADE, message, live);
    }

    pub(in crate::exchange) fn release_trades(&mut self, session: usize) {
        for exec_id in self.sessions[session].faults.withheld_trades.take().unwrap_or_default() {
            self.notify_trade(exec_id);
        }
    }

    /// Takes a trade out of the record and the position.
    pub(super) fn void_trade(&mut self, exec_id: i32) -> Option<TradeRecord> {
        let record = self.records.trades.remove(&exec_id)?;
        let position = self.sessions[record.session].positions.entry(record.instrument).or_default();
        *position -= record.trade.side.sign() * record.trade.qty.get();
        Some(record)
    }

    fn notified_trade(&self, exec_id: i32) -> Result<&TradeRecord, ActionError> {
        let record = self.records.trades.get(&exec_id).filter(|record| record.notified);
        record.ok_or_else(|| ActionError(format!("no trade {exec_id} has been notified and still stands")))
    }

    /// The notification is repeated under a new TradeID, and names the old one (4.7.2).
    pub(in crate::exchange) fn cancel_trade(&mut self, exec_id: i32) -> Result<(), ActionError> {
        self.notified_trade(exec_id)?;
        if let Some(TradeRecord { session, instrument, partition, notification, .. }) = self.void_trade(exec_id) {
            // The feed shows neither block deals nor the legs of a complex trade.
            let is_leg = notification.related_security_id.get().is_some();
            if !is_leg && notification.ord_type.raw() != ord_type::BLOCK_DEAL {
                self.books.note(instrument, || Change::Reversed {
                    match_id: notification.trd_match_id.raw(),
                    price: notification.last_px.raw(),
                    qty: notification.last_qty.raw().into(),
                    traded_ns: notification.transact_time.raw(),
                });
            }
            let message = TradeNotification {
                trade_id: next_id(&mut self.counters.trade).into(),
                orig_trade_id: notification.trade_id,
                transact_time: self.timestamp().into(),
                ..*notification
            };
            self.publish_for(session, partition, appl::TRADE, encode(&message), true);
        }
        Ok(())
    }

    /// The notification binds, whatever the execution report said (4.7.1).
    pub(in crate::exchange) fn amend_trade(
        &mut self,
        exec_id: i32,
        side: Side,
        qty: Qty,
        price: Price,
    ) -> Result<(), ActionError> {
        let last_qty = i32::try_from(qty.get()).ok().filter(|&qty| qty > 0);
        let last_qty = last_qty.ok_or_else(|| ActionError(format!("a trade cannot be for {qty}")))?;
        let record = self.records.trades.get_mut(&exec_id).filter(|record| !record.notified);
        let record = record.ok_or_else(|| ActionError(format!("no trade {exec_id} is being withheld")))?;
        let position = self.sessions[record.session].positions.entry(record.instrument).or_default();
        *position += side.sign() * qty.get() - record.trade.side.sign() * record.trade.qty.get();
        record.trade = Trade { side, qty, price, ..record.trade };
        let message = &mut *record.notification;
        (message.side, message.last_qty, message.last_px) =
            (side_code(side).into(), last_qty.into(), price.raw().into());
        Ok(())
    }

    pub(in crate::exchange) fn enhance_trade(&mut self, exec_id: i32, accepted: bool) -> Result<(), ActionError> {
        let TradeRecord { session, partition, notification: trade, .. } = self.notified_trade(exec_id)?;
        let answer = if accepted { auto_accept_indicator::ACCEPTED } else { auto_accept_indicator::REJECTED };
        let message = TradeEnhancementNotification {
            security_id: trade.security_id,
            clearing_trade_price: trade.last_px,
            transact_time: self.now_ns.into(),
            order_id: trade.order_id,
            trade_id: trade.trade_id,
            root_party_id_session_id: trade.root_party_id_session_id,
            side_trade_id: trade.side_trade_id,
            market_segment_id: trade.market_segment_id,
            match_date: trade.match_date,
            clearing_trade_qty: trade.last_qty,
            account_type: trade.account_type,
            side: trade.side,
            auto_accept_indicator: answer.into(),
            cp_code: trade.cp_code,
            client_code: trade.client_code,
            ..TradeEnhancementNotification::EMPTY
        };
        self.publish_for(*session, *partition, appl::TRADE_ENHANCEMENT, encode(&message), true);
        Ok(())
    }
}
