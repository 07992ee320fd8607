//! Requests that have gone out, and which of them are unanswered.

use serde::{Deserialize, Serialize};

use super::order::{Kind, LiveOrder, NONE, OrderTerms};
use super::state::{Cancel, Fact, Flight};
use super::{IdRecord, Ledger};
use crate::command::{Cmd, Command, Flags, MassRequest, side_of};
use crate::eti::codes::time_in_force;
use crate::record::{Entry, Mark};
use crate::risk::{Activity, Exposure, Owner};
use crate::saving::{Loader, Saver};
use crate::table::{filled, touched};

/// An unanswered request.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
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
    /// The MsgSeqNum of the latest request.
    newest: u32,
    /// Rounds follow each other. One is over when every request that had been sent at its start has been answered.
    round: Round,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Round {
    number: u64,
    /// The MsgSeqNum of its last request, and how many of its requests are unanswered.
    last: u32,
    unanswered: usize,
}

impl Requests {
    /// How many mass cancellations may be unanswered.
    const MASSES: usize = 1024;

    pub fn new(open_orders: usize) -> Self {
        let places = (2 * open_orders).max(4096).next_power_of_two();
        Self {
            pending: filled(places, None),
            len: 0,
            masses: touched(Self::MASSES),
            newest: 0,
            round: Round::default(),
        }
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
        self.newest = pending.msg_seq_num;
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
        if msg_seq_num <= self.round.last {
            self.round.unanswered = self.round.unanswered.saturating_sub(1);
        }
    }

    /// The number of the round under way. Whatever is unanswered now has been answered two rounds later.
    #[inline]
    pub(super) fn round(&mut self) -> u64 {
        if self.round.unanswered == 0 {
            self.round = Round { number: self.round.number.wrapping_add(1), last: self.newest, unanswered: self.len };
        }
        self.round.number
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
        (self.newest, self.round.last, self.round.unanswered) = (0, 0, 0);
    }

    /// Whether each request that must have a serial has one that `is_serial` knows.
    pub(super) fn name_only(&self, is_serial: impl Fn(u32) -> bool) -> bool {
        let may_lack_one = |it: &Pending| it.serial == NONE && matches!(it.cmd, Cmd::Cancel | Cmd::MassCancel);
        self.pending.iter().flatten().all(|pending| is_serial(pending.serial) || may_lack_one(pending))
    }

    pub(super) fn save(&self, out: &mut Saver) {
        out.put_all(self.len, self.pending.iter().flatten());
        out.put((&self.masses, self.newest, self.round));
    }

    pub(super) fn load(&mut self, from: &mut Loader<'_>) -> Option<()> {
        from.all(|pending| self.add(pending))?;
        from.all(|mass| self.masses.push(mass))?;
        (self.newest, self.round) = from.take()?;
        Some(())
    }
}

impl Ledger {
    /// Applies a request from the journal. `entries` is not empty. `owner` has the client of a request that opens something.
    pub fn replay_request(&mut self, owner: Owner, entries: &[Entry]) {
        let (entry, strategy) = (&entries[0], owner.strategy);
        let command = &entry.command;
        self.recall_request(owner, entries);
        match command.cmd() {
            Some(Cmd::New) => self.placed(owner, entry, Exposure::default()),
            Some(Cmd::MultiLeg | Cmd::Quote) => self.parts_placed(strategy, entries),
            Some(Cmd::MassCancel) => {
                let request = MassRequest::of(command);
                self.mass_sent(strategy, entry.msg_seq_num, request);
                self.expect_mass(request);
            }
            Some(Cmd::Cancel) if command.flags.has(Flags::QUOTES_ONLY) => self.pull_sent(entries),
            Some(cmd @ (Cmd::Replace | Cmd::Cancel)) => match self.ids.open_slot(strategy, command.id) {
                Some(slot) if cmd == Cmd::Replace => self.replace_sent(slot, entry),
                Some(slot) => self.cancel_sent(slot, entry),
                None => {}
            },
            _ => {}
        }
    }

    /// Notes a request as the conduct limits counted it.
    fn recall_request(&mut self, owner: Owner, entries: &[Entry]) {
        let (head, strategy) = (&entries[0].command, owner.strategy);
        let first = entries.iter().map(|entry| &entry.command).find(|command| command.qty > 0);
        let (owner, activity) = match (head.cmd(), first, entries.get(1)) {
            (Some(Cmd::New | Cmd::MultiLeg), Some(&Command { instrument, side, qty, price, .. }), _) => {
                let order = Activity::Order { instrument, side: side_of(side), qty, price_raw: price };
                (owner, order)
            }
            (Some(Cmd::Quote), Some(_), _) => (owner, Activity::Message),
            (Some(Cmd::Cancel), _, Some(Entry { command: side, .. })) => {
                let Some(slot) = self.live_side(side.instrument, side.side) else { return };
                (self.orders[slot].owner, Activity::Message)
            }
            (Some(Cmd::Replace | Cmd::Cancel), ..) => {
                let Some(slot) = self.ids.open_slot(strategy, head.id) else { return };
                (self.orders[slot].owner, Activity::Message)
            }
            _ => return,
        };
        self.recall(owner, activity);
    }

    /// A new order has gone out, having reserved `held`.
    #[inline(always)]
    pub fn placed(&mut self, owner: Owner, entry: &Entry, held: Exposure) {
        let (command, serial, Owner { strategy, client }) = (&entry.command, self.ids.len() as u32, owner);
        let cl_ord_id = self.next_cl_ord_id();
        if self.ids.is_full() {
            return self.overflow();
        }
        let Some((slot, order)) = self.orders.claim() else { return self.overflow() };
        *order = LiveOrder { held, ..LiveOrder::sent(entry, Kind::Single, owner, serial, cl_ord_id) };
        self.ids.push(IdRecord { id: command.id, slot, strategy, client, side: command.side, kind: Kind::Single });
        self.requests.add(Pending::new(entry.msg_seq_num, serial, Cmd::New, strategy));
        self.charge(owner, entry);
        self.rest(slot);
    }

    /// A multi-leg order or a mass quote has gone out, and each part has reserved what it needs.
    pub fn parts_placed(&mut self, strategy: u8, entries: &[Entry]) {
        let [head, parts @ ..] = entries else { return };
        if self.ids.is_full() || self.orders.room() < parts.len() {
            return self.overflow();
        }
        let (cmd, kind) = match head.command.cmd() {
            Some(Cmd::Quote) => (Cmd::Quote, Kind::Quote),
            _ => (Cmd::MultiLeg, Kind::Leg),
        };
        let (id, profile) = (head.command.id, head.command.profile);
        let (serial, cl_ord_id, owner) = (self.ids.len() as u32, self.next_cl_ord_id(), self.owner(strategy, profile));
        let slot = if parts.is_empty() { NONE } else { self.orders.upcoming(0) };
        self.ids.push(IdRecord { id, slot, strategy, client: owner.client, side: 0, kind });
        for (n, part) in parts.iter().enumerate() {
            let next = if n + 1 < parts.len() { self.orders.upcoming(1) } else { NONE };
            let (flags, trader) = (head.command.flags, head.command.subject);
            let mut order =
                LiveOrder { id, profile, flags, trader, next, ..LiveOrder::sent(part, kind, owner, serial, cl_ord_id) };
            order.held = order.terms.exposure(0, self.rules.multiplier(order.index));
            match kind {
                Kind::Leg => order.terms.tif = time_in_force::IOC,
                _ => order.tag = part.command.id as u32,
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
