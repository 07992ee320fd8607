//! Requests that have gone out, and which of them are unanswered.

use super::order::{Kind, LiveOrder, NONE, OrderTerms};
use super::state::{Cancel, Fact, Flight};
use super::{IdRecord, Ledger};
use crate::command::{Cmd, Flags, MassRequest};
use crate::eti::codes::time_in_force;
use crate::record::{Entry, Mark};
use crate::risk::Exposure;
use crate::table::{filled, touched};

/// An unanswered request.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pending {
    pub msg_seq_num: u32,
    /// [`NONE`] for a mass cancellation or a pull of quotes.
    pub serial: u32,
    pub cmd: Cmd,
    pub strategy: u8,
    /// A cancel's own, which say whether the engine insists on it.
    pub flags: Flags,
}

impl Pending {
    #[inline]
    pub(super) fn new(msg_seq_num: u32, serial: u32, cmd: Cmd, strategy: u8) -> Self {
        Self { msg_seq_num, serial, cmd, strategy, flags: Flags::NONE }
    }
}

/// The unanswered requests about orders and quotes, by MsgSeqNum, which is all that a reject has to go by (manual 6.5).
pub(crate) struct Requests {
    pending: Box<[Option<Pending>]>,
    pub len: usize,
    /// The unanswered mass cancellations, each with its MsgSeqNum.
    pub masses: Vec<(u32, MassRequest)>,
}

impl Requests {
    /// How many mass cancellations may be unanswered.
    const MASSES: usize = 1024;

    pub fn new(open_orders: usize) -> Self {
        let places = (2 * open_orders).max(4096).next_power_of_two();
        Self { pending: filled(places, None), len: 0, masses: touched(Self::MASSES) }
    }

    #[inline]
    fn place(&self, msg_seq_num: u32) -> usize {
        msg_seq_num as usize & (self.pending.len() - 1)
    }

    /// False if a request from long ago, still unanswered, holds this number's place.
    #[inline]
    pub fn can_take(&self, msg_seq_num: u32) -> bool {
        self.pending[self.place(msg_seq_num)].is_none()
    }

    pub fn can_take_mass(&self) -> bool {
        self.masses.len() < Self::MASSES
    }

    #[inline]
    pub fn get(&self, msg_seq_num: u32) -> Option<Pending> {
        self.pending[self.place(msg_seq_num)].filter(|pending| pending.msg_seq_num == msg_seq_num)
    }

    /// The serial and the strategy, if the request is a new order.
    #[inline(always)]
    pub(super) fn new_order(&self, number: u32) -> Option<(u32, u8)> {
        match self.pending[self.place(number)] {
            Some(Pending { cmd: Cmd::New, msg_seq_num, serial, strategy, .. }) if msg_seq_num == number => {
                Some((serial, strategy))
            }
            _ => None,
        }
    }

    #[inline]
    pub(super) fn add(&mut self, pending: Pending) {
        let place = self.place(pending.msg_seq_num);
        self.len += usize::from(self.pending[place].replace(pending).is_none());
    }

    /// The request that a response answers. It stays unanswered until the last fragment.
    #[inline]
    pub(super) fn answer(&mut self, msg_seq_num: u32, last: bool) -> Option<Pending> {
        let pending = self.get(msg_seq_num)?;
        if last {
            self.remove(msg_seq_num);
        }
        Some(pending)
    }

    /// Forgets a request that is known to be there.
    #[inline(always)]
    pub(super) fn remove(&mut self, msg_seq_num: u32) {
        self.pending[self.place(msg_seq_num)] = None;
        self.len -= 1;
    }

    /// Whether a request about this serial is unanswered.
    pub(super) fn is_about(&self, serial: u32) -> bool {
        self.len > 0 && self.pending.iter().flatten().any(|pending| pending.serial == serial)
    }

    pub fn oldest(&self) -> Option<u32> {
        if self.len == 0 { None } else { self.pending.iter().flatten().map(|pending| pending.msg_seq_num).min() }
    }

    pub(super) fn clear(&mut self) {
        if std::mem::take(&mut self.len) > 0 {
            self.pending.fill(None);
        }
        self.masses.clear();
    }
}

impl Ledger {
    /// Applies a request from the journal. `entries` is not empty.
    pub fn replay_request(&mut self, strategy: u8, entries: &[Entry]) {
        let entry = &entries[0];
        let command = &entry.command;
        match command.cmd() {
            Some(Cmd::New) => self.placed(strategy, entry, Exposure::default()),
            Some(Cmd::MultiLeg | Cmd::Quote) => self.parts_placed(strategy, entries),
            Some(Cmd::MassCancel) => {
                let request = MassRequest::of(command);
                self.mass_sent(strategy, entry.msg_seq_num, request);
                self.expect_mass(request);
            }
            Some(Cmd::Cancel) if command.flags.has(Flags::QUOTES_ONLY) => self.pull_sent(entries),
            Some(cmd @ (Cmd::Replace | Cmd::Cancel)) => match self.open_order(strategy, command.id) {
                Some(slot) if cmd == Cmd::Replace => self.replace_sent(slot, entry),
                Some(slot) => self.cancel_sent(slot, entry),
                None => {}
            },
            _ => {}
        }
    }

    /// A new order has gone out, having reserved `held`.
    #[inline(always)]
    pub fn placed(&mut self, strategy: u8, entry: &Entry, held: Exposure) {
        let (command, serial) = (&entry.command, self.ids.len() as u32);
        let owner = self.owner(strategy, command.profile);
        let cl_ord_id = self.next_cl_ord_id();
        if self.ids.room() == 0 {
            return self.overflow();
        }
        let Some((slot, order)) = self.orders.claim() else { return self.overflow() };
        *order = LiveOrder { held, ..LiveOrder::sent(entry, Kind::Single, owner, serial, cl_ord_id) };
        let (id, profile, side) = (command.id, command.profile, command.side);
        self.ids.push(IdRecord { id, slot, strategy, profile, side, kind: Kind::Single });
        self.requests.add(Pending::new(entry.msg_seq_num, serial, Cmd::New, strategy));
        self.charge(owner, entry);
        self.rest(slot);
    }

    /// A multi-leg order or a mass quote has gone out, and each part has reserved what it needs.
    pub fn parts_placed(&mut self, strategy: u8, entries: &[Entry]) {
        let [head, parts @ ..] = entries else { return };
        if self.ids.room() == 0 || self.orders.room() < parts.len() {
            return self.overflow();
        }
        let (cmd, kind) = match head.command.cmd() {
            Some(Cmd::Quote) => (Cmd::Quote, Kind::Quote),
            _ => (Cmd::MultiLeg, Kind::Leg),
        };
        let (id, profile) = (head.command.id, head.command.profile);
        let (serial, cl_ord_id, owner) = (self.ids.len() as u32, self.next_cl_ord_id(), self.owner(strategy, profile));
        let slot = if parts.is_empty() { NONE } else { self.orders.upcoming(0) };
        self.ids.push(IdRecord { id, slot, strategy, profile, side: 0, kind });
        for (n, part) in parts.iter().enumerate() {
            let next = if n + 1 < parts.len() { self.orders.upcoming(1) } else { NONE };
            let (flags, trader) = (head.command.flags, head.command.subject);
            let mut order =
                LiveOrder { id, profile, flags, trader, next, ..LiveOrder::sent(part, kind, owner, serial, cl_ord_id) };
            order.held = order.terms.exposure(0, self.rules.multiplier(order.index));
            if kind == Kind::Leg {
                order.terms.tif = time_in_force::IOC;
            }
            self.orders.insert(order).into_iter().for_each(|slot| self.rest(slot));
            self.charge(owner, part);
            if kind == Kind::Quote {
                self.note_quote(&order);
            }
        }
        self.requests.add(Pending::new(head.msg_seq_num, serial, cmd, strategy));
    }

    #[inline]
    pub fn replace_sent(&mut self, slot: u32, entry: &Entry) {
        self.orders.changes[slot as usize].sent = OrderTerms::of(&entry.command, entry.valued_at);
        let order = &mut self.orders[slot];
        order.state.apply(Fact::ReplaceSent);
        let owner = order.owner;
        self.requests.add(Pending::new(entry.msg_seq_num, order.serial, Cmd::Replace, owner.strategy));
        self.charge(owner, entry);
    }

    #[inline]
    pub fn cancel_sent(&mut self, slot: u32, entry: &Entry) {
        let order = &mut self.orders[slot];
        let cancel = if entry.command.flags.has(Flags::OURS) { Cancel::Forced } else { Cancel::Asked };
        order.state.apply(Fact::CancelSent(cancel));
        let pending = Pending::new(entry.msg_seq_num, order.serial, Cmd::Cancel, order.owner.strategy);
        self.requests.add(Pending { flags: entry.command.flags, ..pending });
    }

    /// Someone wants the order cancelled. A persistent order outlives this process, so that is journalled for one.
    pub fn ask_cancel(&mut self, slot: u32, cancel: Cancel) {
        let order = &mut self.orders[slot];
        if order.kind != Kind::Quote {
            order.state.apply(Fact::CancelRepeated);
        }
        let serial = order.serial;
        if order.is_persistent() && order.state.cancel() < cancel {
            self.mark(if cancel == Cancel::Asked { Mark::CANCEL_ASKED } else { Mark::CANCEL_FORCED }, serial);
        } else if order.kind != Kind::Leg {
            self.want_cancel(slot, cancel);
        }
    }

    /// The order is to be cancelled when its turn comes. That beats a waiting replace.
    pub fn want_cancel(&mut self, slot: u32, cancel: Cancel) {
        self.orders[slot].state.apply(Fact::CancelWanted(cancel));
        self.drop_waiting_replace(slot);
        self.queue(slot);
    }

    pub fn drop_waiting_replace(&mut self, slot: u32) {
        if self.orders[slot].state.has_waiting_replace() {
            self.orders[slot].state.apply(Fact::ReplaceDropped);
            self.settle(slot);
        }
    }

    /// Lists the order as due, if it wants something that can go out now.
    #[inline(never)]
    pub fn queue(&mut self, slot: u32) {
        let state = self.orders[slot].state;
        let changes = &mut self.orders.changes[slot as usize];
        if state.flight() != Flight::None {
            return;
        }
        if state.cancel() != Cancel::No {
            if state.is_cancel_due() && !std::mem::replace(&mut changes.in_cancels_due, true) {
                self.cancels_due.push_back(slot);
            }
        } else if state.has_waiting_replace() && !std::mem::replace(&mut changes.in_replaces_due, true) {
            self.replaces_due.push_back(slot);
        } else {
            return;
        }
        self.has_work = true;
    }

    /// Puts the order's cancel off until the next review.
    pub fn put_off(&mut self, slot: u32) {
        self.orders[slot].state.apply(Fact::CancelPutOff);
        self.needs_review = true;
    }

    /// Gives the cancels that were put off another turn.
    pub fn retry_cancels(&mut self) {
        let mut from = 0;
        while let Some(slot) = self.orders.next(&mut from, |order| order.state.is_put_off()) {
            self.orders[slot].state.apply(Fact::CancelResumed);
            self.queue(slot);
        }
    }
}
