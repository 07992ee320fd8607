//! Call auctions: the change of phase, orders that rest without matching, and the uncrossing.

use boltline_market::Side;

use super::changes::{Change, MatchStep};
use super::clearing::Clearing;
use super::matching::{Outcome, is_self_trade};
use super::order::{Order, Terms};
use super::reports::Report;
use crate::exchange::Exchange;
use crate::exchange::codes::{exec_type, liquidity, ord_type, reason, tif};
use crate::exchange::gateway::Handled;
use crate::{Service, TradingPhase};

/// How an instrument's orders meet. A freeze comes on top of any of these.
#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(in crate::exchange) enum Matching {
    #[default]
    Continuous,
    OpeningAuction,
    ClosingAuction,
    Closed,
}

impl Matching {
    pub fn is_auction(self) -> bool {
        matches!(self, Self::OpeningAuction | Self::ClosingAuction)
    }
}

impl Terms {
    /// Stop, OCO and disclosed-quantity orders are cancelled when an auction starts, and refused during it.
    fn is_for_continuous_trading(&self) -> bool {
        self.stop_px.is_some() || (self.max_show != 0 && self.ord_type != ord_type::BLOCK_DEAL)
    }

    pub(super) fn suits_an_auction(&self) -> bool {
        let is_plain = !self.is_book_or_cancel() && self.ord_type != ord_type::BLOCK_DEAL;
        is_plain && self.tif != tif::IOC && !self.is_for_continuous_trading()
    }
}

impl Exchange {
    /// Changes all of these instruments, or none.
    pub(in crate::exchange) fn set_phase(&mut self, instruments: &[u32], phase: TradingPhase) -> Handled {
        let new = match phase {
            TradingPhase::Continuous => Matching::Continuous,
            TradingPhase::OpeningAuction => Matching::OpeningAuction,
            TradingPhase::ClosingAuction => Matching::ClosingAuction,
            TradingPhase::Closed => Matching::Closed,
            TradingPhase::Freeze => {
                instruments.iter().for_each(|&instrument| self.books.phase_mut(instrument).frozen = true);
                return Ok(());
            }
        };
        let ends_auction = |instrument: &u32| self.books.phase(*instrument).matching.is_auction() && !new.is_auction();
        let ending: Vec<_> = instruments.iter().copied().filter(ends_auction).collect();
        for &instrument in &ending {
            self.require_service(instrument, Service::Matching)?;
            self.check_not_halted(instrument)?;
        }
        ending.into_iter().for_each(|instrument| self.uncross(instrument, new));
        for &instrument in instruments {
            let phase = self.books.phase_mut(instrument);
            (phase.matching, phase.frozen, phase.recorded_status) = (new, false, None);
        }
        // A cancellation that a freeze left pending comes after the uncrossing, so its order may have traded.
        self.cancel_pending();
        self.cancel_what_auctions_refuse();
        self.publish_states();
        instruments.iter().for_each(|&instrument| self.run_triggers(instrument));
        Ok(())
    }

    pub(super) fn cancel_pending(&mut self) {
        for id in self.books.select(|order| order.pending_cancel && !self.books.phase(order.instrument).frozen) {
            self.cancel_unasked(id, reason::PENDING_CANCELLATION_EXECUTED);
        }
    }

    /// Orders that a market reset has brought back may have been entered in another phase.
    pub(super) fn fit_to_phases(&mut self, instruments: impl IntoIterator<Item = u32>) {
        for instrument in instruments {
            let matching = self.books.phase(instrument).matching;
            if !matching.is_auction() {
                self.uncross(instrument, matching);
            }
        }
        self.cancel_what_auctions_refuse();
    }

    fn cancel_what_auctions_refuse(&mut self) {
        let in_auction = |order: &Order| self.books.phase(order.instrument).matching.is_auction();
        for id in self.books.select(|order| order.terms.is_for_continuous_trading() && in_auction(order)) {
            self.cancel_unasked(id, reason::CALL_AUCTION_ORDER_DELETED);
        }
    }

    /// An order joins an auction. Self-trades are prevented now, so that the uncrossing meets none.
    pub(super) fn join_auction(&self, order: &mut Order) -> Outcome {
        let side = order.terms.direction();
        let crosses = |other: &&Order| match order.terms.price.zip(other.terms.price) {
            Some((own, other)) if side == Side::Buy => own >= other,
            Some((own, other)) => own <= other,
            None => true,
        };
        let crossed = self.books.auction_queue(order.instrument, side.opposite()).take_while(crosses);
        let displaced: Vec<_> = crossed.filter(|other| is_self_trade(order, other)).map(|other| other.id).collect();
        let why = match order.terms.suits_an_auction() {
            // It was accepted provisionally before the auction began.
            false => reason::CALL_AUCTION_ORDER_DELETED,
            true if order.terms.gives_way && !displaced.is_empty() => reason::SELF_TRADE_ORDER_DELETED,
            true => return Outcome::displacing(displaced),
        };
        order.cancel();
        Outcome::cancelled(why)
    }

    /// Trades what crosses. What is left of a market order becomes a limit order at that price if trading goes on.
    fn uncross(&mut self, instrument: u32, next: Matching) {
        let clearing = self.clearing(instrument);
        if let Some(clearing) = clearing {
            self.trade_at_one_price(instrument, clearing);
        }
        let queues = [Side::Buy, Side::Sell].into_iter().map(|side| self.books.auction_queue(instrument, side));
        let at_market = queues.flat_map(|queue| queue.take_while(|order| order.terms.price.is_none()));
        for id in at_market.map(|order| order.id).collect::<Vec<_>>() {
            match clearing.filter(|_| next == Matching::Continuous) {
                Some(Clearing { price, .. }) => self.convert_to_limit(id, price),
                None => self.cancel_unasked(id, reason::CALL_AUCTION_ORDER_DELETED),
            }
        }
    }

    fn trade_at_one_price(&mut self, instrument: u32, Clearing { price, qty }: Clearing) {
        let mut shares = Vec::new();
        for side in [Side::Buy, Side::Sell] {
            let mut left = qty;
            shares.extend(self.books.auction_queue(instrument, side).map_while(|order| {
                let share = left.min(order.leaves().into());
                left -= share;
                (share > 0).then_some((order.id, share as i32))
            }));
        }
        let step = self.match_step(instrument, price);
        self.books.note(instrument, || Change::Matched {
            aggressor: None,
            steps: vec![MatchStep { match_id: step.match_id, price, qty, resting: shares.clone() }],
        });
        for (id, share) in shares {
            let Some(mut order) = self.books.lift(id) else { continue };
            let fill = self.fill(&mut order, &step, share, liquidity::ADDED_LIQUIDITY);
            self.tell_maker(&mut order, &fill);
            self.book_trades(&order, &fill);
            self.books.rest(order);
        }
        let phase = self.books.phase_mut(instrument);
        phase.last_price = Some(price);
        if phase.matching == Matching::ClosingAuction {
            phase.close = Some(price);
        }
    }

    fn convert_to_limit(&mut self, id: u64, price: i64) {
        let Some(mut order) = self.books.lift(id) else { return };
        (order.terms.ord_type, order.terms.price) = (ord_type::LIMIT, Some(price));
        let exec_id = Some(self.renew_priority(&mut order));
        let report = Report::new(&order, exec_type::REPLACED, reason::AUCTION_MARKET_ORDER_TRIGGERED);
        self.notify_order(&order, Report { exec_id, ..report });
        self.books.rest(order);
    }
}
