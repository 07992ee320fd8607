//! An open order, and the table of them.

use std::ops::{Index, IndexMut};

use boltline_market::Side;
use serde::{Deserialize, Serialize};

use super::state::State;
use crate::command::{Cmd, Command, Flags, NO_PRICE, Scope, side_of};
use crate::eti::AtExchange;
use crate::eti::codes::{ord_type, time_in_force};
use crate::record::Entry;
use crate::risk::{Exposure, Owner};
use crate::saving::{Loader, Saver};
use crate::table::{filled, touched};

/// No slot, no serial, or an instrument that is not in the masters.
pub(crate) const NONE: u32 = u32::MAX;

/// What a replace can change.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub(crate) struct OrderTerms {
    pub price: i64,
    pub stop: i64,
    /// The price at which one unit counts against the limits.
    pub valued_at: i64,
    pub qty: i32,
    pub max_show: i32,
    pub protection_bps: u16,
    pub ord_type: u8,
    pub tif: u8,
    /// Cancel the order if the replace that asks for these terms fails.
    pub or_cancel: bool,
}

impl OrderTerms {
    #[inline]
    pub fn of(command: &Command, valued_at: i64) -> Self {
        let Command { price, stop, qty, max_show, protection_bps, ord_type, tif, flags, .. } = *command;
        Self {
            price,
            stop,
            valued_at,
            qty,
            max_show,
            protection_bps,
            ord_type,
            tif,
            or_cancel: flags.has(Flags::OR_CANCEL),
        }
    }

    pub fn write(&self, mut command: Command) -> Command {
        let Self { price, stop, qty, max_show, protection_bps, ord_type, tif, or_cancel, .. } = *self;
        command.flags.set(Flags::OR_CANCEL, or_cancel);
        Command { price, stop, qty, max_show, protection_bps, ord_type, tif, ..command }
    }

    #[inline]
    pub fn is_plain_limit(&self) -> bool {
        self.ord_type == ord_type::LIMIT && self.stop == NO_PRICE
    }

    pub fn is_ioc(&self) -> bool {
        self.tif == time_in_force::IOC
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(crate) enum Kind {
    Single,
    /// One leg of a multi-leg order. The first leg carries the state of the whole.
    Leg,
    /// One side of a quote.
    Quote,
    /// An order of this session that the exchange showed us, and that we do not know as open.
    Stray,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub(crate) struct LiveOrder {
    pub terms: OrderTerms,
    pub id: u64,
    pub cl_ord_id: u64,
    pub instrument: u64,
    /// What it has reserved, and so exactly what it releases.
    #[serde(skip)]
    pub held: Exposure,
    /// From here to `accepted_at` is the exchange's, and 0 until the order is accepted.
    pub order_id: u64,
    pub activity_time: u64,
    /// The transaction time of the latest report that was applied.
    pub exec_id: u64,
    pub accepted_at: u64,
    pub cum: i32,
    pub product: i32,
    #[serde(skip, default = "no_index")]
    pub index: u32,
    pub serial: u32,
    /// What a declaration gave this side of a quote.
    pub tag: u32,
    pub trader: u32,
    /// The next leg of the same order, or side of the same mass quote.
    pub next: u32,
    pub partition: u16,
    pub flags: Flags,
    pub owner: Owner,
    pub profile: u8,
    pub side: u8,
    /// ProductComplex, or 0 for a simple instrument.
    pub complex: u8,
    /// It was entered in the short layout, and so is replaced in it (manual 4.5.9).
    pub short: bool,
    pub kind: Kind,
    pub state: State,
}

/// An order finds its instrument, and reserves its share of the limits, when the session adopts them.
fn no_index() -> u32 {
    NONE
}

impl LiveOrder {
    /// An order whose entry has just been sent.
    #[inline(always)]
    pub fn sent(entry: &Entry, kind: Kind, owner: Owner, serial: u32, cl_ord_id: u64) -> Self {
        let command = &entry.command;
        Self {
            terms: OrderTerms::of(command, entry.valued_at),
            id: command.id,
            cl_ord_id,
            instrument: command.instrument,
            held: Exposure::default(),
            order_id: 0,
            activity_time: 0,
            exec_id: 0,
            accepted_at: 0,
            cum: 0,
            product: entry.product,
            index: entry.index,
            serial,
            tag: 0,
            trader: command.subject,
            next: NONE,
            partition: entry.partition,
            flags: command.flags,
            owner,
            profile: command.profile,
            side: command.side,
            complex: entry.complex,
            short: entry.fits_short_layout(),
            kind,
            state: State::sent(),
        }
    }

    /// A request about the order, which names none of its terms yet.
    #[inline(always)]
    pub fn entry(&self, cmd: Cmd, msg_seq_num: u32) -> Entry {
        let Self { instrument, flags, side, profile, product, index, partition, complex, .. } = *self;
        let command = Command { instrument, flags, side, profile, subject: self.trader, ..Command::new(cmd, self.id) };
        Entry { command, valued_at: 0, product, msg_seq_num, index, partition, complex, chargeable: 0 }
    }

    #[inline(always)]
    pub fn at_exchange(&self) -> AtExchange {
        let Self { cl_ord_id, activity_time, cum, short: is_short, .. } = *self;
        AtExchange {
            order_id: self.state.is_accepted().then_some(self.order_id),
            cl_ord_id,
            activity_time,
            cum,
            is_short,
        }
    }

    #[inline]
    pub fn leaves(&self) -> i32 {
        self.terms.qty.saturating_sub(self.cum).max(0)
    }

    #[inline]
    pub fn direction(&self) -> Side {
        side_of(self.side)
    }

    pub fn is_persistent(&self) -> bool {
        self.flags.has(Flags::PERSISTENT)
    }

    /// Whether the exchange removed it when the last connection ended (manual 5.5), so that a cancel would be wasted.
    pub fn died_with_the_link(&self) -> bool {
        self.state.was_disconnected() && !self.is_persistent()
    }

    /// Whether it may be in the book, now or once its partition has been recovered.
    pub fn may_rest(&self) -> bool {
        self.kind != Kind::Leg && self.state.gone().is_none() && !self.died_with_the_link()
    }

    /// Whether it is a single order that is not persistent, is known to rest, and has nothing under way or wanted.
    #[inline(always)]
    pub fn rests_quietly(&self) -> bool {
        self.state.is_quiet() && self.kind == Kind::Single && !self.is_persistent()
    }

    /// Whether a request to cancel it could do any good.
    pub fn is_cancellable(&self) -> bool {
        self.may_rest() && self.state.takes_a_cancel()
    }

    /// Whether its strategy's bit is set.
    pub fn is_of(&self, strategies: u64) -> bool {
        strategies >> (self.owner.strategy & 63) & 1 == 1
    }

    /// Whether a mass cancellation of the orders, or of the `quotes`, in `scope` would remove it.
    pub fn is_within(&self, scope: Scope, quotes: bool) -> bool {
        (self.kind == Kind::Quote) == quotes && self.is_cancellable() && scope.covers(self)
    }
}

/// The parts of an order that only a replace or a fault touches.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub(crate) struct Changes {
    /// The terms of the replace that was sent, and of the one that waits.
    pub sent: OrderTerms,
    pub waiting: OrderTerms,
    /// When it became unknown, until the alarm for that has been raised.
    pub unknown_since_ns: Option<u64>,
    /// The partition and ApplMsgID of the last session event that arrived early, while the order was unanswered.
    /// It is big-endian, and zero for none.
    pub came_after: (u16, [u8; 16]),
    /// The highest `valued_at` of its earlier terms, after its serial, since the slot may have had another order.
    pub highest_value: (u32, i64),
    /// The time of its place in the book, after its serial, unless that is when it was accepted.
    pub queued: (u32, u64),
    /// Whether the last of the order's `failed_cancels` was rejected for its ActivityTime.
    pub lacks_activity_time: bool,
    /// Whether the slot is in `cancels_due`, and in `replaces_due`. These outlive the order that put it there.
    pub in_cancels_due: bool,
    pub in_replaces_due: bool,
}

/// The open orders. A freed slot is the first to be used again, while it is still in the cache.
pub(crate) struct Orders {
    slots: Box<[LiveOrder]>,
    open: Box<[bool]>,
    pub changes: Box<[Changes]>,
    free: Vec<u32>,
    /// The slots of quotes that have ended, and still hold their risk. See [`withhold`](Self::withhold).
    withheld: Vec<u32>,
    /// No slot from here on has ever been used.
    used: u32,
}

impl Orders {
    pub fn new(capacity: usize) -> Self {
        let vacant = LiveOrder::sent(&Entry::default(), Kind::Single, Owner::NOBODY, NONE, 0);
        let mut free = touched(capacity);
        free.extend((0..capacity as u32).rev());
        let (open, changes) = (filled(capacity, false), filled(capacity, Changes::default()));
        Self { slots: filled(capacity, vacant), open, changes, free, withheld: touched(capacity), used: 0 }
    }

    #[inline]
    pub fn room(&self) -> usize {
        self.free.len()
    }

    pub fn capacity(&self) -> usize {
        self.slots.len()
    }

    /// The slot that the order after the next `skip` will get.
    pub fn upcoming(&self, skip: usize) -> u32 {
        self.free.iter().rev().nth(skip).copied().unwrap_or(NONE)
    }

    pub fn insert(&mut self, order: LiveOrder) -> Option<u32> {
        let (slot, place) = self.claim()?;
        *place = order;
        Some(slot)
    }

    /// Opens a slot, for the caller to write a whole order in.
    #[inline(always)]
    pub fn claim(&mut self) -> Option<(u32, &mut LiveOrder)> {
        let slot = self.free.pop()?;
        self.open[slot as usize] = true;
        self.used = self.used.max(slot + 1);
        Some((slot, &mut self.slots[slot as usize]))
    }

    /// The order can still be read until the slot is used again.
    #[inline]
    pub fn remove(&mut self, slot: u32) {
        if std::mem::take(&mut self.open[slot as usize]) {
            self.free.push(slot);
        }
    }

    /// Removes an order, but keeps its slot from being used again until [`free_withheld`](Self::free_withheld).
    pub fn withhold(&mut self, slot: u32) {
        if std::mem::take(&mut self.open[slot as usize]) {
            self.withheld.push(slot);
        }
    }

    pub fn for_each_withheld(&mut self, mut visit: impl FnMut(&mut LiveOrder)) {
        self.withheld.iter().for_each(|&slot| visit(&mut self.slots[slot as usize]));
    }

    /// Frees the slots that are withheld in a partition, and gives each of their orders to `freed`.
    pub fn free_withheld(&mut self, partition: u16, mut freed: impl FnMut(&LiveOrder)) {
        let slots = self.withheld.extract_if(.., |slot| self.slots[*slot as usize].partition == partition);
        self.free.extend(slots.inspect(|&slot| freed(&self.slots[slot as usize])));
    }

    #[inline]
    pub fn get(&self, slot: u32) -> Option<&LiveOrder> {
        self.is_open(slot).then(|| &self[slot])
    }

    /// The order in an id record's `slot`, which is either open or [`NONE`].
    #[inline(always)]
    pub fn of_record(&mut self, slot: u32) -> Option<&mut LiveOrder> {
        self.slots.get_mut(slot as usize)
    }

    #[inline]
    pub fn is_open(&self, slot: u32) -> bool {
        self.open.get(slot as usize) == Some(&true)
    }

    pub fn iter(&self) -> impl Iterator<Item = (u32, &LiveOrder)> {
        (0..self.used).filter_map(|slot| Some((slot, self.get(slot)?)))
    }

    /// Walks the open orders without borrowing them: `while let Some(slot) = orders.next(&mut from, wanted)`.
    pub fn next(&self, from: &mut u32, wanted: impl Fn(&LiveOrder) -> bool) -> Option<u32> {
        let slot = (*from..self.used).find(|&slot| self.get(slot).is_some_and(&wanted))?;
        *from = slot + 1;
        Some(slot)
    }

    pub(super) fn save(&self, out: &mut Saver) {
        let used = self.used as usize;
        out.put_all(used, (0..used).map(|slot| (self.open[slot].then_some(&self.slots[slot]), &self.changes[slot])));
        out.put_all(self.withheld.len(), self.withheld.iter().map(|&slot| (slot, &self[slot])));
        out.put(&self.free[self.capacity() - used..]);
    }

    pub(super) fn load(&mut self, from: &mut Loader<'_>) -> Option<()> {
        from.each(|(order, changes): (Option<LiveOrder>, Changes)| {
            let slot = self.free.pop()? as usize;
            (self.open[slot], self.changes[slot], self.used) = (order.is_some(), changes, self.used + 1);
            self.slots[slot] = order.unwrap_or(self.slots[slot]);
            Some(())
        })?;
        // Each slot that has been used is open, withheld or free, and only one of them.
        let mut is_placed = self.open[..self.used as usize].to_vec();
        let mut place = |slot: u32| (!std::mem::replace(is_placed.get_mut(slot as usize)?, true)).then_some(());
        from.each(|(slot, order)| {
            place(slot)?;
            self.slots[slot as usize] = order;
            self.withheld.push(slot);
            Some(())
        })?;
        from.each(|slot| place(slot).map(|()| self.free.push(slot)))?;
        is_placed.iter().all(|&it| it).then_some(())
    }
}

impl Index<u32> for Orders {
    type Output = LiveOrder;

    #[inline]
    fn index(&self, slot: u32) -> &LiveOrder {
        &self.slots[slot as usize]
    }
}

impl IndexMut<u32> for Orders {
    #[inline]
    fn index_mut(&mut self, slot: u32) -> &mut LiveOrder {
        &mut self.slots[slot as usize]
    }
}
