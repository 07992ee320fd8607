//! Other members' trading: single orders at an operator's word, and seeded liquidity.

use std::mem;

use boltline_market::{Instruments, Side};

use super::order::{Kind, Party, Terms, side_code};
use super::rules::{check_price, check_qty, check_terms};
use crate::builder::nanos;
use crate::exchange::Exchange;
use crate::exchange::codes::{ord_type, reject, tif};
use crate::exchange::gateway::{Handled, Refusal};
use crate::{Liquidity, Service, StartError};

pub(in crate::exchange) struct Background {
    ladders: Vec<Ladder>,
    step_ns: u64,
    levels: u8,
    lots: u16,
    due_ns: u64,
}

/// The depth in one instrument. It leaves the middle price free, for a participant to be best.
struct Ladder {
    instrument: u32,
    middle: i64,
    orders: Vec<u64>,
}

impl Background {
    pub fn new(spec: &Liquidity, instruments: &Instruments) -> Result<Self, StartError> {
        let ladder = |id| {
            let refuse = |cause| StartError::Setting(format!("liquidity: instrument {id} {cause}"));
            let instrument = instruments.resolve(id).ok_or_else(|| refuse("is not in the master"))?;
            let close = instruments.at(instrument).close().ok_or_else(|| refuse("has no closing price"))?.raw();
            Ok(Ladder {
                instrument,
                middle: close - close % instruments.at(instrument).tick().raw(),
                orders: Vec::new(),
            })
        };
        let ladders = spec.instruments.iter().copied().map(ladder).collect::<Result<Vec<_>, StartError>>()?;
        if ladders.is_empty() {
            return Err(StartError::Setting("liquidity: no instrument is named".into()));
        }
        Ok(Self { ladders, step_ns: nanos(spec.step), levels: spec.levels, lots: spec.lots, due_ns: 0 })
    }

    pub fn due_ns(&self) -> u64 {
        self.due_ns
    }
}

impl Exchange {
    fn check_open_to_others(&self, instrument: u32) -> Handled {
        self.require_service(instrument, Service::Matching)?;
        self.check_trading(instrument)
    }

    /// Returns its OrderID.
    pub(in crate::exchange) fn outside_order(
        &mut self,
        instrument: u32,
        side: Side,
        qty: i64,
        price: i64,
        rests: bool,
    ) -> Result<u64, Refusal> {
        self.check_open_to_others(instrument)?;
        check_qty(self.instruments.at(instrument), qty)?;
        let tif = if rests { tif::DAY } else { tif::IOC };
        let terms = Terms { tif, ..Terms::limit(side_code(side), qty as i32, Some(price), Party::OUTSIDE) };
        check_terms(self.instruments.at(instrument), &terms)?;
        self.check_suits_phase(instrument, &terms)?;
        if rests && self.books.count(None) >= self.settings.max_open_orders {
            return Err(Refusal::new(reject::SESSION_BOOK_ORDER_LIMIT_EXCEEDED, "too many outside orders are open"));
        }
        let mut order = self.make_order(None, instrument, Kind::Short, terms);
        let (id, outcome) = (order.id, self.execute(&mut order));
        self.conclude(order, outcome);
        self.run_triggers(instrument);
        Ok(id)
    }

    pub(in crate::exchange) fn fill_order(&mut self, id: u64, qty: Option<i64>) -> Handled {
        let refuse = |cause| Refusal::new(reject::OTHER, format!("order {id} {cause}"));
        let order = self.books.get(id).ok_or_else(|| refuse("is not open"))?;
        let in_book = !order.terms.is_stop() && order.provisional.is_none();
        let price = order.terms.price.filter(|_| in_book).ok_or_else(|| refuse("is not in the book yet"))?;
        let (instrument, leaves) = (order.instrument, i64::from(order.leaves()));
        let qty = qty.unwrap_or(leaves);
        self.check_open_to_others(instrument)?;
        check_qty(self.instruments.at(instrument), qty)?;
        if self.books.phase(instrument).matching.is_auction() {
            return Err(refuse("is in an auction"));
        }
        if qty > leaves || (qty < leaves && order.terms.ord_type == ord_type::BLOCK_DEAL) {
            return Err(refuse("cannot trade that quantity"));
        }
        let side = side_code(order.terms.direction().opposite());
        let terms =
            Terms { ord_type: order.terms.ord_type, ..Terms::limit(side, qty as i32, Some(price), Party::OUTSIDE) };
        let taker = self.make_order(None, instrument, Kind::Short, terms);
        self.take_from(taker, id, price);
        Ok(())
    }

    pub(in crate::exchange) fn lay_background(&mut self) {
        let Some(mut background) = self.background.take() else { return };
        for index in 0..background.ladders.len() {
            self.lay_ladder(&mut background, index);
        }
        background.due_ns = self.now_ns.saturating_add(background.step_ns);
        self.background = Some(background);
    }

    /// One step, however much time has passed: a price moves, and half the time a taker comes.
    pub(in crate::exchange) fn run_background(&mut self) {
        let now_ns = self.now_ns;
        let Some(mut background) = self.background.take_if(|background| background.due_ns <= now_ns) else { return };
        let index = self.random.below(background.ladders.len() as u64) as usize;
        let Ladder { instrument, middle, .. } = background.ladders[index];
        let tick = self.instruments.at(instrument).tick().raw();
        let moved = middle.saturating_add(tick.saturating_mul(self.random.below(3) as i64 - 1));
        // A band that has moved away takes the price with it.
        let moved = match self.instruments.at(instrument).band().map(|(low, high)| (low.raw(), high.raw())) {
            Some((low, high)) if !(low..=high).contains(&middle) => low.midpoint(high) / tick * tick,
            _ => moved,
        };
        if check_price(self.instruments.at(instrument), moved).is_ok() {
            background.ladders[index].middle = moved;
        }
        self.lay_ladder(&mut background, index);
        if let Some(&side) = [Side::Buy, Side::Sell].get(self.random.below(4) as usize) {
            self.background_order(&background, index, side, -1);
            self.publish_event(Some(now_ns));
        }
        background.due_ns = now_ns.saturating_add(background.step_ns);
        self.background = Some(background);
    }

    /// An order whose price is still one of the levels keeps its place in the queue. A market that is shut stands still.
    fn lay_ladder(&mut self, background: &mut Background, index: usize) {
        let Ladder { instrument, middle, .. } = background.ladders[index];
        if self.check_open_to_others(instrument).is_err() {
            return;
        }
        let (tick, mut kept) = (self.instruments.at(instrument).tick().raw(), Vec::new());
        for id in mem::take(&mut background.ladders[index].orders) {
            let Some(terms) = self.books.get(id).map(|order| &order.terms) else { continue };
            let side = terms.direction();
            let level = terms.price.map_or(0, |price| middle.saturating_sub(price) / tick * side.sign());
            if (1..=background.levels.into()).contains(&level) {
                kept.push((side, level));
                background.ladders[index].orders.push(id);
            } else {
                self.books.lift(id);
            }
        }
        for level in 1..=background.levels {
            for side in [Side::Buy, Side::Sell].into_iter().filter(|&side| !kept.contains(&(side, level.into()))) {
                let id = self.background_order(background, index, side, level.into());
                background.ladders[index].orders.extend(id);
            }
        }
        // All in one event, so that the feed never shows the book between two ladders.
        self.publish_event(Some(self.now_ns));
    }

    /// An order `level` ticks behind the middle; one ahead of it takes and does not rest.
    /// None is entered outside the band, or while the instrument is not trading.
    fn background_order(&mut self, background: &Background, index: usize, side: Side, level: i64) -> Option<u64> {
        let Ladder { instrument, middle, .. } = background.ladders[index];
        let lots = self.random.below(background.lots.into()) as i64 + 1;
        let terms = self.instruments.at(instrument);
        let price = middle.checked_sub(terms.tick().raw().checked_mul(level * side.sign())?)?;
        let lot = terms.lot().get();
        let qty = lots.min(terms.max_qty().map_or(lots, |max| max.get() / lot)).checked_mul(lot)?;
        self.outside_order(instrument, side, qty, price, level > 0).ok()
    }
}
