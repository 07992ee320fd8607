//! The order path: a plain limit order that nothing stands in the way of.
//!
//! Most of what can refuse an order does not depend on the order: the mode, the link, the throttle, room in the tables.
//! That is checked ahead of time, after the last `send`, and the result is a [`Pass`] for the next few orders. Anything
//! that happens other than such an order or its acceptance revokes the pass.
//!
//! This path never refuses. An order that it cannot take is left untouched for [`orders`](super::orders), which checks
//! everything and says what is wrong.

use std::mem::offset_of;

use boltline_market::Side;
use boltline_wire::codes::side;
use boltline_wire::msg::NewOrderSingleShort;
use zerocopy::IntoBytes;

use super::encode::patch_short;
use super::{Sent, Session};
use crate::command::{Cmd, Command, Flags, NO_PRICE};
use crate::ledger::{Account, Order, Phase};
use crate::record::{Entry, kind};
use crate::risk::{Address, Exposure, Owner, ReduceOnly, Valued};

/// The most orders that one pass is good for.
const MOST: u32 = 32;

/// What the orders of one pass have in common, in one word: the `Cmd`, the type, the profile, the segment named, and any
/// flag that needs the long layout.
#[derive(Clone, Copy, PartialEq)]
struct Shape(u64);

impl Shape {
    const NONE: Self = Self(u64::MAX);

    /// They lie within eight bytes, so this is one load and one mask.
    #[inline(always)]
    fn of(command: &Command) -> Self {
        let word = |it: &Command| {
            let bytes = it.as_bytes()[offset_of!(Command, flags)..].first_chunk();
            bytes.map_or(0, |bytes| u64::from_le_bytes(*bytes))
        };
        let mask =
            Command { flags: Flags::LONG, cmd: !0, ord_type: !0, profile: !0, segment: !0, ..Command::default() };
        Self(word(command) & word(&mask))
    }
}

const _: () = assert!(offset_of!(Command, segment) < offset_of!(Command, flags) + 8);

pub(super) struct Pass {
    /// [`Shape::NONE`] once it is used up or revoked.
    shape: Shape,
    left: u32,
    owner: Owner,
    /// An id that has just been looked up, and that the owner has not used.
    unused_id: Option<u64>,
    /// The last order, with the numbers of the next, which is made by changing what else differs.
    message: NewOrderSingleShort,
    /// Where that order went, and what it reserved.
    address: Address,
    valued: Valued,
    /// An order like those that it is for.
    sample: Command,
}

impl Pass {
    pub const NONE: Self = Self {
        shape: Shape::NONE,
        left: 0,
        owner: Owner { strategy: 0, client: 0 },
        unused_id: None,
        message: NewOrderSingleShort::EMPTY,
        address: Address { product: 0, index: 0, partition: 0 },
        valued: Valued { at: 0, paise: 0 },
        sample: Command::new(Cmd::New, 0),
    };

    #[inline]
    pub fn revoke(&mut self) {
        self.shape = Shape::NONE;
    }

    /// The journal's account of an order that goes out under this pass.
    #[inline(always)]
    fn entry(&self, command: &Command) -> Entry {
        let (Address { product, index, .. }, partition) = (self.address, self.address.partition.into());
        let (valued_at, msg_seq_num) = (self.valued.at, self.message.msg_seq_num.raw());
        let mut entry =
            Entry { command: *command, valued_at, product, msg_seq_num, index, partition, complex: 0, chargeable: 0 };
        entry.command.subject = self.message.sender_sub_id.raw();
        entry
    }
}

/// Leaves the order path, unless this holds.
macro_rules! need {
    ($($holds:expr),+) => {$(
        if !$holds {
            std::hint::cold_path();
            return false;
        }
    )+};
}

impl Session {
    /// Sends the command if it is such an order, and returns whether it has been dealt with. `write` is offered the bytes
    /// the moment that they are ready, before the session has so much as noted the order.
    #[inline(always)]
    pub fn express(&mut self, strategy: u8, command: &Command, write: impl FnOnce(&[u8]) -> Option<Sent>) -> bool {
        need!(self.pass.shape == Shape::of(command), !self.ledger.has_work, !self.needs_attention());
        need!(self.pass.owner.strategy == strategy);
        if !self.ledger.tickets.is_beyond(command.id) {
            std::hint::cold_path();
            need!(self.pass.unused_id == Some(command.id));
        }
        let Some(listing) = self.ledger.shortlist.get(command.instrument) else { return false };
        let partition = self.ledger.streams.partition(listing.address().partition.into());
        need!(partition.phase == Phase::Open, !partition.down, self.outbox.takes_orders());
        need!(matches!(command.side, side::BUY | side::SELL));
        let side = if command.side == side::BUY { Side::Buy } else { Side::Sell };
        need!((command.stop ^ NO_PRICE) | i64::from(command.max_show) == 0);
        let Some(valued) = listing.value_if_passes(side, command.qty, command.price) else { return false };
        (self.pass.address, self.pass.valued) = (listing.address(), valued);
        debug_assert_eq!(self.pass.message.msg_seq_num.raw(), self.outbox.msg_seq_num);
        debug_assert_eq!(self.pass.message.cl_ord_id.raw(), self.ledger.next_cl_ord_id());
        patch_short(&mut self.pass.message, command);
        if command.flags.has(Flags::WARM_UP) {
            std::hint::cold_path();
            self.ports[usize::from(strategy)].taken += 1;
            return true;
        }
        need!(listing.reserve(&self.pass.owner, side, command.qty, command.price, valued.paise));

        let (entry, message) = (self.pass.entry(command), self.pass.message.as_bytes());
        if !self.ledger.out.try_record(kind::REQUEST, self.pass.owner.strategy, [entry.as_bytes(), message]) {
            self.take_back(command);
            return false;
        }
        if let Some(sent) = write(self.outbox.push_order(message)) {
            self.sent(sent);
        }
        self.note_express(command);
        true
    }

    /// The same for a command whose bytes will go out with the rest of its ring's.
    #[inline(always)]
    pub(super) fn express_from_ring(&mut self, strategy: u8, command: &Command) -> bool {
        self.prepare_express(strategy, command) && self.express(strategy, command, |_| None)
    }

    /// Provides whatever [`express`](Self::express) may lack: a pass, a row in the shortlist, or a look-up of an
    /// id that is not the highest yet. Returns whether it is worth calling. These calls are kept out of it, since
    /// they would cost it registers.
    pub fn prepare_express(&mut self, strategy: u8, command: &Command) -> bool {
        let is_plain = command.cmd == Cmd::New as u8
            && command.max_show == 0
            && Order::fits_short_layout(command, 0)
            && command.may_be_in(self.settings.segment);
        need!(is_plain, !self.ledger.has_work, !self.needs_attention(), command.id != 0);
        let shortlist = &mut self.ledger.shortlist;
        need!(shortlist.get(command.instrument).is_some() || shortlist.add(self.settings.segment, command.instrument));
        if self.pass.shape != Shape::of(command) || self.pass.owner.strategy != strategy {
            (self.pass.owner.strategy, self.pass.sample) = (strategy, *command);
            // The work can grow with the number of orders, so one that is waiting gets a pass for itself alone.
            need!(self.issue_pass(1));
        }
        need!(self.ledger.tickets.find((command.id, strategy.into())).is_none());
        self.pass.unused_id = Some(command.id);
        true
    }

    #[cold]
    fn take_back(&mut self, command: &Command) {
        let account = Account::entered(self.pass.owner, &self.pass.entry(command));
        account.release(&self.ledger.rules, Exposure::order(command.qty, self.pass.valued.paise));
    }

    /// All that can wait until the order is on its way.
    #[inline(never)]
    fn note_express(&mut self, command: &Command) {
        let strategy = self.pass.owner.strategy;
        self.ledger.placed(strategy, &self.pass.entry(command), Exposure::order(command.qty, self.pass.valued.paise));
        self.ports[usize::from(strategy)].taken += 1;
        self.throttle.sent(strategy);
        (self.pass.left, self.pass.unused_id) = (self.pass.left - 1, None);
        if self.pass.left == 0 {
            self.pass.revoke();
        }
        self.number_the_next();
    }

    #[inline(always)]
    fn number_the_next(&mut self) {
        self.pass.message.msg_seq_num = self.outbox.msg_seq_num.into();
        self.pass.message.cl_ord_id = self.ledger.next_cl_ord_id().into();
    }

    /// Has a pass ready for whoever used the last one.
    #[inline]
    pub(super) fn renew_pass(&mut self) {
        if self.pass.shape == Shape::NONE {
            self.issue_pass(MOST);
        }
    }

    #[inline(never)]
    fn issue_pass(&mut self, most: u32) -> bool {
        let (strategy, profile) = (self.pass.owner.strategy, self.pass.sample.profile);
        self.pass.revoke();
        let Ok((owner, _)) = self.check_open(strategy).and_then(|()| self.check_profile(strategy, profile)) else {
            return false;
        };
        let is_ordinary = self.ports[usize::from(strategy)].reduce_only == ReduceOnly::No
            && !self.ledger.restrictions.any
            && !self.ledger.rules.needs_long_way();
        let room = self.throttle.free().min(self.throttle.free_share(strategy)).min(self.ledger.room(most));
        let left = if is_ordinary { self.ledger.requests.room(self.outbox.msg_seq_num, room) } else { 0 };
        if left > 0 {
            let message = self.senders[usize::from(profile)].blank;
            self.pass =
                Pass { shape: Shape::of(&self.pass.sample), left, owner, unused_id: None, message, ..self.pass };
            self.number_the_next();
        }
        left > 0
    }
}
