//! What a recorded trade does when our orders are in the book too.
//!
//! The order that came in takes the same quantity up to the same price, from whatever is now first in the queue. A
//! recorded order is then never left with more than the recording says, since no later message would remove the rest.

use boltline_feed::eobi::msg::ExecutionSummary;
use boltline_market::Side;

use super::books::rank_price;
use super::changes::Shown;
use super::order::{Kind, Party, Terms, side_code};
use super::recorded::{Key, Misfit};
use crate::exchange::Exchange;
use crate::exchange::codes::tif;

/// One resting order's part in a recorded trade.
#[derive(Clone, Copy)]
pub(in crate::exchange) struct Execution {
    pub key: Key,
    pub qty: i64,
    /// Whether nothing is left of the order.
    pub is_full: bool,
    /// The price of the trade, which in an auction is not the order's.
    pub price: i64,
    pub match_id: u32,
}

impl Exchange {
    /// Replays the executions of one order that came in, or of an auction.
    pub(in crate::exchange) fn trade_recorded(
        &mut self,
        instrument: u32,
        summary: Option<&ExecutionSummary>,
        executions: &[Execution],
    ) -> Result<(), Misfit> {
        let is_uncrossing = summary.is_some_and(|it| it.aggressor_side.get().is_none())
            || executions.windows(2).any(|pair| pair[0].key.side != pair[1].key.side)
            || !self.is_matching(instrument);
        let mut is_matched_here = false;
        if is_uncrossing {
            [Side::Buy, Side::Sell].into_iter().for_each(|side| self.share_in_auction(instrument, side, executions));
        } else {
            let hidden_qty = summary.and_then(|it| it.resting_hidden_qty.get()).unwrap_or(0);
            is_matched_here = self.match_again(instrument, executions, hidden_qty)?;
        }
        if !is_matched_here {
            self.show_trade(instrument, summary, executions);
            let last = executions.last().map(|it| it.price).or(summary.and_then(|it| it.last_px.get()));
            last.into_iter().for_each(|price| self.books.phase_mut(instrument).last_price = Some(price));
        }
        executions.iter().try_for_each(|execution| self.count_execution(execution))?;
        self.run_triggers(instrument);
        self.stage_event();
        Ok(())
    }

    /// Sends the order that came in through the matching engine, if our orders may change what it meets.
    fn match_again(&mut self, instrument: u32, executions: &[Execution], hidden_qty: i64) -> Result<bool, Misfit> {
        let Some(side) = executions.first().map(|first| first.key.side) else { return Ok(false) };
        let (mut best, mut last, mut qty, mut shortfall) = (i64::MAX, (i64::MIN, 0), 0_i64, 0_i64);
        for execution in executions {
            let order = *self.recorded.get(execution.key)?;
            let rank = rank_price(side, order.price);
            (best, last) = (best.min(rank), last.max((rank, order.priority_ns)));
            (qty, shortfall) = (qty.saturating_add(execution.qty), shortfall + i64::from(self.shortfall(&order)));
        }
        // What is shown at a price trades before what is hidden. Over several prices, the hidden part's is not known.
        let (limit, hidden_qty) = (rank_price(side, last.0), if best == last.0 { hidden_qty.max(0) } else { 0 });
        let is_reached =
            |(_, shown): (_, Shown)| hidden_qty > 0 || (rank_price(side, shown.price), shown.priority_ns) <= last;
        let meets_the_books = self.books_reach(instrument, side, limit)
            && self.books.shown(instrument, side).next().is_some_and(is_reached);
        if shortfall == 0 && !meets_the_books {
            return Ok(false);
        }
        let qty = self.fitted_qty(instrument, qty.saturating_add(hidden_qty));
        executions.iter().for_each(|execution| self.join_books(execution.key));
        let terms =
            Terms { tif: tif::IOC, ..Terms::limit(side_code(side.opposite()), qty, Some(limit), Party::OUTSIDE) };
        let mut taker = self.make_order(None, instrument, Kind::Short, terms);
        self.reveal(instrument, side, Some(limit), shortfall);
        let plan = self.plan(&taker, qty);
        let outcome = self.carry_out(&mut taker, plan);
        taker.cancel();
        self.conclude(taker, outcome);
        self.stage_event();
        Ok(true)
    }

    /// Fills those of our orders that come within the quantity that this side traded, at the recorded price.
    fn share_in_auction(&mut self, instrument: u32, side: Side, executions: &[Execution]) {
        let of_side = executions.iter().filter(|execution| execution.key.side == side);
        let Some(price) = of_side.clone().next().map(|first| first.price) else { return };
        if self.books.auction_queue(instrument, side).all(|order| order.owner.is_none()) {
            return;
        }
        let mut left = of_side.fold(0_i64, |sum, execution| sum.saturating_add(execution.qty));
        self.reveal(instrument, side, Some(price), left);
        let mut shares = Vec::new();
        for order in self.books.auction_queue(instrument, side) {
            if left <= 0 || order.terms.price.is_some_and(|limit| rank_price(side, limit) > rank_price(side, price)) {
                break;
            }
            let share = left.min(order.leaves().into());
            left -= share;
            shares.extend(order.owner.map(|_| (order.id, share as i32)));
        }
        for (id, share) in shares {
            let terms = Terms::limit(side_code(side.opposite()), share, Some(price), Party::OUTSIDE);
            let taker = self.make_order(None, instrument, Kind::Short, terms);
            self.take_from(taker, id, price);
        }
        self.stage_event();
    }

    fn count_execution(&mut self, &Execution { key, qty, is_full, price, match_id }: &Execution) -> Result<(), Misfit> {
        let order = self.recorded.get(key)?;
        let before = *order;
        let traded = if is_full { before.qty } else { qty.min(before.qty.into()) as i32 };
        order.qty -= traded;
        if traded == before.qty {
            self.recorded.remove(key)?;
        }
        match before.id {
            Some(id) => self.cap(id, before.qty - traded),
            None => self.show(key.instrument, |event| event.execute(before.shown(key.side), traded, price, match_id)),
        }
        Ok(())
    }

    /// Once a recorded auction has ended, trades or cancels whatever of ours cannot simply go on resting.
    pub(in crate::exchange) fn fit_to_recorded_phase(&mut self, instrument: u32) {
        for side in [Side::Buy, Side::Sell] {
            let own = self.books.auction_queue(instrument, side).filter(|order| order.owner.is_some());
            let own = Vec::from_iter(own.filter_map(|order| order.terms.price.zip(Some(order.leaves()))));
            if self.is_matching(instrument) {
                own.into_iter()
                    .for_each(|(price, qty)| self.reveal(instrument, side.opposite(), Some(price), qty.into()));
            }
        }
        if !self.books.phase(instrument).frozen {
            self.fit_to_phases([instrument]);
            self.cancel_pending();
        }
        self.stage_event();
    }
}
