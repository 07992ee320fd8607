//! Armed orders: kept here until a fill or a price sets them off, and then entered as any new order is.
//!
//! A price comes from the feed's thread as a bit in the session's set of changes. A fill comes from this session's
//! ledger, or by mail from another's.

mod ends;
mod table;

use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use ends::has_ended;
pub(crate) use table::Armed;
use table::{ArmedOrders, Key};

use super::context::Context;
use super::entry::{Single, locate};
use super::sender::{Write, hold};
use super::{MS, require};
use crate::client::Client;
use crate::command::{Cause, Cmd, Command, Condition, InstrumentName};
use crate::event::DisarmReason;
use crate::event::slot::{Detail, Slot, tag};
use crate::ledger::{Filled, MAX_FILLS};
use crate::refusal::{Reason, Refusal};
use crate::risk::Market;
use crate::rule::Rule;
use crate::shared::MAX_ARMED;
use crate::table::{Changes, Taken};

pub(crate) struct Triggers {
    orders: ArmedOrders,
    taken: Taken,
    /// The count of gaps in the fills that has been acted on.
    fill_gaps: u32,
}

impl Triggers {
    pub fn new() -> Self {
        Self { orders: ArmedOrders::new(), taken: Taken::default(), fill_gaps: 0 }
    }

    /// The limits are checked when the order is sent. These are the faults that waiting would not mend.
    pub fn arm(
        &mut self,
        cx: &mut Context,
        single: &mut Single,
        strategy: u8,
        head: &Command,
        parts: &[Command],
    ) -> Result<(), Refusal> {
        let (order, condition) =
            (Command { cmd: Cmd::New as u8, parts: 0, ..*head }, parts.first().and_then(Condition::of));
        let condition = condition.ok_or(Rule::Malformed)?;
        cx.check_open(strategy)?;
        let (owner, _) = cx.check_sender(strategy, &order)?;
        let named = parts
            .get(1)
            .map(|part| Client::of(part.client().ok_or(Rule::Malformed)?).ok_or(Refusal::from(Reason::Capacity)));
        let (client, (index, _)) = (named.transpose()?.unwrap_or(owner.client), locate(cx, order.name())?);
        require(self.orders.place_of(strategy, order.id).is_none(), Reason::DuplicateId)?;
        require(self.orders.len() < MAX_ARMED, Reason::Capacity)?;
        cx.ledger.rules.check_terms(index, order.qty, Some(order.price).filter(|_| order.is_plain_limit()))?;
        let armed = Armed {
            order,
            strategy,
            client,
            index,
            has_seen_trading: cx.ledger.rules.is_trading(index) == Some(true),
            lot: cx.ledger.rules.instruments().at(index).lot().get().max(1),
            condition,
            watched: check_condition(cx, strategy, order.id, condition)?,
            filled: 0,
            has_trigger_ended: false,
            expires_ns: if condition.lifetime_ms == 0 {
                u64::MAX
            } else {
                cx.now() + u64::from(condition.lifetime_ms) * MS
            },
        };
        // Whatever was missed before now is nothing to this order.
        self.obey_outages(cx);
        if armed.is_on_a_fill() {
            if !self.orders.has_one_on_a_fill() {
                cx.shared_session().fills.receiver.try_iter().take(MAX_FILLS).for_each(drop);
            }
            cx.shared.armed_on_fills.fetch_or(1 << cx.index(), Release);
        } else if let Some(market) = cx.ledger.rules.market(armed.watched) {
            market.set_armed(cx.index(), true);
            Changes(&cx.shared_session().moved_prices).add(armed.watched as usize);
            cx.ledger.has_work = true;
        }
        self.orders.insert(armed);
        single.rehearsals.sent(strategy, &order, cx.now());
        cx.tick_by(armed.expires_ns);
        cx.ledger.out.tell(strategy, Slot::new(tag::ARMED, order.id));
        Ok(())
    }

    #[inline]
    pub fn is_empty(&self) -> bool {
        self.orders.len() == 0
    }

    pub fn iter(&self) -> impl Iterator<Item = &Armed> {
        self.orders.iter()
    }

    pub fn has(&self, strategy: u8, id: u64) -> bool {
        self.orders.place_of(strategy, id).is_some()
    }

    /// Whether a price may have reached a trigger.
    #[inline]
    pub fn has_prices_to_see(&self, cx: &Context) -> bool {
        !self.is_empty() && Changes(&cx.shared_session().moved_prices).has_next(&self.taken)
    }

    /// Sends the orders whose prices have come.
    #[inline]
    pub fn see_prices(&mut self, cx: &mut Context, single: &mut Single, write: &mut dyn Write) {
        // One pass at most, however fast the prices move.
        for _ in 0..self.orders.len() {
            let Some(number) = Changes(&cx.shared_session().moved_prices).next(&mut self.taken) else { break };
            self.fire_due(cx, single, Key::Price(number as u64), write);
        }
    }

    /// Passes this session's fills on to the others that want them, and sends the orders that any fills have set off.
    pub fn see_fills(&mut self, cx: &mut Context, single: &mut Single, write: &mut dyn Write) {
        self.obey_outages(cx);
        let others = cx.shared.armed_on_fills.load(Acquire) & !(1 << cx.index());
        let mut is_lost = std::mem::take(&mut cx.ledger.fills.has_overflowed);
        for (_, session) in cx.shared.sessions.iter().enumerate().filter(|(n, _)| others >> n & 1 == 1) {
            is_lost |= cx.ledger.fills.list.iter().any(|&fill| session.fills.sender.try_send(fill).is_err());
        }
        let is_relayed = others != 0 && !cx.ledger.fills.list.is_empty();
        while cx.ledger.fills.has_room()
            && let Ok(fill) = cx.shared.sessions[cx.index()].fills.receiver.try_recv()
        {
            cx.ledger.fills.list.push(fill);
        }
        is_lost |= !cx.ledger.fills.has_room();
        // All are counted first, so that an order that sweeps several prices gets one hedge for all of them.
        cx.ledger.fills.list.iter().for_each(|fill| self.count(fill));
        for n in 0..cx.ledger.fills.list.len() {
            self.fire_due(cx, single, key_of(&cx.ledger.fills.list[n]), write);
        }
        cx.ledger.fills.list.clear();
        if is_lost {
            cx.shared.note_fill_gap();
        } else if is_relayed {
            cx.shared.call_attention();
        }
        self.obey_outages(cx);
    }

    fn count(&mut self, fill: &Filled) {
        let mut place = self.orders.first_with(key_of(fill));
        while let Some(armed) = self.orders.with(key_of(fill), place) {
            let is_its = match armed.condition.cause {
                Cause::QuoteFill(instrument, side) => instrument.may_be_in(fill.segment) && side == fill.side,
                _ => true,
            };
            armed.filled += if is_its && armed.strategy == fill.strategy { fill.qty.into() } else { 0 };
            place += 1;
        }
    }

    #[inline]
    fn fire_due(&mut self, cx: &mut Context, single: &mut Single, key: Key, write: &mut dyn Write) {
        let mut place = self.orders.first_with(key);
        while let Some(armed) = self.orders.with(key, place) {
            let qty = armed.due_qty(|side| cx.ledger.rules.best_price(armed.watched, side, cx.now()));
            let Some(qty) = qty.filter(|_| cx.now() < armed.expires_ns) else {
                place += 1;
                continue;
            };
            let order = Command { qty, max_show: armed.order.max_show.min(qty), ..armed.order };
            let sent = single.place_for(cx, armed.strategy, (&order, armed.client), write);
            let Armed { strategy, client, .. } = self.remove(cx, place);
            cx.ledger.out.tell(strategy, Slot { qty, ..Slot::new(tag::FIRED, order.id) });
            if let Err(refusal) = sent {
                cx.record_refused(strategy, &order, &[]);
                cx.refuse_for(strategy, Detail::of(client), (order.id, Cmd::New), refusal);
            }
        }
    }

    fn remove(&mut self, cx: &Context, place: usize) -> Armed {
        let armed = self.orders.remove(place);
        if !armed.is_on_a_fill() {
            let mut places = self.orders.first_with(armed.key())..;
            let mut others = std::iter::from_fn(|| self.orders.with(armed.key(), places.next()?).map(|it| it.watched));
            if !others.any(|watched| watched == armed.watched) {
                cx.ledger
                    .rules
                    .market(armed.watched)
                    .into_iter()
                    .for_each(|market| market.set_armed(cx.index(), false));
            }
        } else if !self.orders.has_one_on_a_fill() {
            cx.shared.armed_on_fills.fetch_and(!(1 << cx.index()), Relaxed);
        }
        armed
    }

    /// Returns whether there was such an order.
    #[cold]
    pub fn cancel(&mut self, cx: &mut Context, strategy: u8, id: u64) -> bool {
        let place = self.orders.place_of(strategy, id);
        place.map(|place| self.disarm_at(cx, place, DisarmReason::Requested)).is_some()
    }

    pub fn disarm(&mut self, cx: &mut Context, reason: DisarmReason, is_wanted: impl Fn(&Context, &Armed) -> bool) {
        for place in (0..self.orders.len()).rev() {
            if is_wanted(cx, self.orders.at(place)) {
                self.disarm_at(cx, place, reason);
            }
        }
    }

    fn disarm_at(&mut self, cx: &mut Context, place: usize, reason: DisarmReason) {
        let Armed { strategy, order, .. } = self.remove(cx, place);
        cx.ledger.out.tell(strategy, Slot::coded(tag::DISARMED, order.id, reason as u8));
    }

    /// Any session may have the order that a fill trigger waits for, so one that may have missed a fill disarms them all.
    /// A partition's trouble disarms the orders that are for it.
    fn obey_outages(&mut self, cx: &mut Context) {
        if let Some(is_interrupted) = cx.ledger.fills.take_interruptions() {
            let partition = |cx: &Context, armed: &Armed| cx.ledger.rules.instruments().terms(armed.index).partition;
            self.disarm(cx, DisarmReason::Outage, |cx, armed| is_interrupted(partition(cx, armed)));
        }
        let gaps = cx.shared.fill_gaps.load(Acquire);
        if std::mem::replace(&mut self.fill_gaps, gaps) != gaps {
            self.disarm(cx, DisarmReason::Outage, |_, armed| armed.is_on_a_fill());
        }
    }

    /// Disarms what has expired, has met the end of trading, or waits for an order that has ended. Every fill must have been seen.
    pub fn tick(&mut self, cx: &mut Context, single: &mut Single) {
        ends::tell_others(cx);
        if ends::hear_others(cx, &mut self.orders) {
            // A fill that was posted before the mark may have come since the mailbox was last read.
            self.see_fills(cx, single, &mut hold);
        }
        // An order that was armed before the open waits for it.
        let is_trading = |cx: &Context, armed: &Armed| cx.ledger.rules.is_trading(armed.index);
        self.orders.change_each(|armed| armed.has_seen_trading |= is_trading(cx, armed) == Some(true));
        self.disarm(cx, DisarmReason::Halted, |cx, armed| {
            armed.has_seen_trading && is_trading(cx, armed) == Some(false)
        });
        self.disarm(cx, DisarmReason::Expired, |cx, armed| cx.now() >= armed.expires_ns);
        self.disarm(cx, DisarmReason::TriggerEnded, |cx, armed| {
            armed.has_trigger_ended || has_ended(cx, armed.strategy, armed.condition.cause)
        });
        self.orders.iter().for_each(|armed| cx.tick_by(armed.expires_ns));
    }
}

fn key_of(fill: &Filled) -> Key {
    fill.id.map_or(Key::QuoteFill(fill.instrument), Key::Fill)
}

/// Returns the index of the instrument that a price trigger looks at.
fn check_condition(cx: &Context, strategy: u8, own_id: u64, condition: Condition) -> Result<u32, Refusal> {
    let index_of =
        |name: InstrumentName| cx.ledger.rules.instruments().resolve(name.as_id()).ok_or(Reason::UnknownInstrument);
    let is_price = matches!(condition.cause, Cause::Price { .. });
    require(condition.ratio.is_none_or(|(qty, filled)| qty > 0 && filled > 0 && !is_price), Rule::Ratio)?;
    match condition.cause {
        Cause::Fill(id) => {
            require(id != 0 && id != own_id && !has_ended(cx, strategy, condition.cause), Reason::UnknownOrder)
                .map(|()| 0)
        }
        Cause::QuoteFill(instrument, _) => Ok(index_of(instrument)?),
        Cause::Price { instrument, .. } => {
            let index = index_of(instrument)?;
            require(cx.ledger.rules.market(index).is_some_and(Market::has_book), Rule::NoBook).map(|()| index)
        }
    }
}
