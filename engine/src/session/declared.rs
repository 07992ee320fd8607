//! Declared quotes: keeps the latest wish for each instrument until it has been sent, withdrawn or has expired.
//!
//! A wish is used up when it is sent. Whatever then removes the quote, be it a fill, the exchange, a kill or an outage, it
//! stays out until the strategy declares it again. [`planner`](super::planner) chooses what to send.

use std::sync::atomic::Ordering::{Acquire, Release};

use boltline_market::Side;

use super::checks::require;
use super::planner::Step;
use super::{MS, Session, Write};
use crate::command::Command;
use crate::command::Wanted;
use crate::event::slot::{Slot, tag};
use crate::ledger::{Kind, NONE, Order};
use crate::record::Entry;
use crate::refusal::{Reason, Refusal};
use crate::rule::Rule;
use crate::table::{Keyed, Table, touched};

#[derive(Clone, Copy, Debug)]
pub(super) struct Wish {
    pub wanted: Wanted,
    pub instrument: u64,
    pub index: u32,
    pub product: i32,
    pub strategy: u8,
    /// For the bid and the offer: since when it has been waiting to be sent.
    pub since_ns: [Option<u64>; 2],
    expires_ns: Option<u64>,
    is_listed: bool,
}

impl Keyed for Wish {
    fn key(&self) -> (u64, u16) {
        (self.instrument, self.strategy.into())
    }
}

pub(super) struct Declared {
    pub wishes: Table<Wish>,
    /// The wishes that have a side waiting, and how many of them each strategy has.
    pub waiting: Vec<u32>,
    pub waiting_by: [u32; 64],
    pub steps: Vec<Step>,
    /// When the planner next has something to look at.
    pub due_ns: u64,
    /// No message goes out before this, so that one burst does not use up the throttle's window.
    pub paced_until_ns: u64,
    /// Declarations that are still in the ring are waited for until this.
    pub gather_until_ns: Option<u64>,
    expiry_ns: u64,
    /// The count of fill protections that have been acted on.
    protections: u32,
}

impl Declared {
    pub fn new(open_orders: usize) -> Self {
        let instruments = open_orders.div_ceil(2);
        let wishes = Table::new(instruments);
        Self {
            waiting: touched(instruments),
            waiting_by: [0; 64],
            steps: touched(2 * instruments),
            wishes,
            due_ns: u64::MAX,
            paced_until_ns: 0,
            gather_until_ns: None,
            expiry_ns: u64::MAX,
            protections: 0,
        }
    }

    fn wish(&mut self, row: u32, wanted: Wanted, now_ns: u64) {
        let wish = &mut self.wishes[row as usize];
        wish.wanted = wanted;
        wish.since_ns = wish.since_ns.map(|since_ns| since_ns.or(Some(now_ns)));
        wish.expires_ns = (wanted.lifetime_ms > 0).then(|| now_ns + u64::from(wanted.lifetime_ms) * MS);
        self.expiry_ns = self.expiry_ns.min(wish.expires_ns.unwrap_or(u64::MAX));
        if !std::mem::replace(&mut wish.is_listed, true) {
            self.waiting.push(row);
            self.waiting_by[usize::from(wish.strategy & 63)] += 1;
        }
        // A pull is not paced.
        let may_pull = wanted.sides.iter().any(|&(_, qty)| qty == 0);
        self.due_ns = self.due_ns.min(if may_pull { now_ns } else { self.paced_until_ns });
    }

    /// Takes off the list the wishes that have nothing left to send.
    pub fn drop_the_done(&mut self) {
        self.waiting.retain(|&row| {
            let wish = &mut self.wishes[row as usize];
            wish.is_listed = wish.since_ns != [None; 2];
            self.waiting_by[usize::from(wish.strategy & 63)] -= u32::from(!wish.is_listed);
            wish.is_listed
        });
    }

    /// Forgets the wishes that have not been sent, since what they would replace is being cancelled.
    pub fn withdraw(&mut self, is_withdrawn: impl Fn(&Wish) -> bool) {
        for wish in self.wishes.iter_mut().filter(|wish| is_withdrawn(wish)) {
            (wish.since_ns, wish.expires_ns) = ([None; 2], None);
        }
        self.drop_the_done();
    }

    /// The same for one side of one wish.
    pub fn withdraw_side(&mut self, strategy: u8, instrument: u64, side: Side) {
        if let Some(row) = self.wishes.find((instrument, strategy.into())) {
            self.wishes[row as usize].since_ns[usize::from(side == Side::Sell)] = None;
            self.drop_the_done();
        }
    }

    /// When the wishes that are still waiting could next be acted on. A pull waits for an answer, never for the pace.
    pub fn next_look_ns(&self) -> u64 {
        let wishes = self.waiting.iter().map(|&row| &self.wishes[row as usize]);
        let may_pull = |wish: &Wish| (0..2).any(|n| wish.since_ns[n].is_some() && wish.wanted.sides[n].1 == 0);
        wishes.map(|wish| if may_pull(wish) { 0 } else { self.paced_until_ns }).min().unwrap_or(u64::MAX)
    }

    pub fn next_ns(&self) -> u64 {
        self.due_ns.min(self.expiry_ns)
    }
}

impl Session {
    /// A declaration that cannot be kept leaves the old quote at a price that is no longer wanted, so that is pulled.
    pub(super) fn declare(&mut self, strategy: u8, command: &Command) {
        let (mut wanted, now) = (Wanted::of(command), self.now());
        let mut row = self.declared.wishes.find((command.instrument, strategy.into()));
        let checked = self.locate(command).and_then(|entry| {
            let Entry { index, product, .. } = entry;
            let (instrument, since_ns) = (command.instrument, [None; 2]);
            let new =
                Wish { wanted, instrument, index, product, strategy, since_ns, expires_ns: None, is_listed: false };
            row = row.or_else(|| self.declared.wishes.push(new));
            require(row.is_some(), Reason::Capacity)?;
            if wanted.is_nothing() { Ok(()) } else { self.check_wish(strategy, &wanted, index) }
        });
        if let Err(refusal) = checked {
            self.refuse_quote(strategy, command.instrument, refusal);
            wanted = Wanted::default();
            if row.is_none() && command.may_be_in(self.settings.segment) {
                self.ledger.pull(command.instrument, strategy);
            }
        }
        if let Some(row) = row.filter(|_| command.may_be_in(self.settings.segment)) {
            self.declared.wish(row, wanted, now);
            self.next_tick_ns = self.next_tick_ns.min(self.declared.next_ns());
        }
    }

    /// The limits are checked when the quote is sent. These are the things that waiting would not mend.
    fn check_wish(&mut self, strategy: u8, wanted: &Wanted, index: u32) -> Result<(), Refusal> {
        self.check_open(strategy)?;
        // A strategy that has not yet heard of a reconnection may be pricing from before the outage.
        require(wanted.seen >= self.ports[usize::from(strategy)].ready_seq, Reason::NotReady)?;
        self.check_profile(strategy, wanted.profile)?;
        self.check_armed(strategy, index)?;
        let [(bid, bid_qty), (offer, offer_qty)] = wanted.sides;
        require(bid_qty >= 0 && offer_qty >= 0, Reason::Qty)?;
        require(bid_qty == 0 || offer_qty == 0 || bid < offer, Rule::CrossedQuote)
    }

    pub(super) fn refuse_quote(&mut self, strategy: u8, instrument: u64, refusal: Refusal) {
        self.tell_refusal(strategy, Slot { instrument, ..Slot::new(tag::QUOTE_REFUSED, 0) }.with_refusal(refusal));
    }

    pub(super) fn expire_wishes(&mut self) {
        let (now, declared) = (self.now(), &mut self.declared);
        if now < declared.expiry_ns {
            return;
        }
        declared.expiry_ns = u64::MAX;
        for row in 0..declared.wishes.len() {
            match declared.wishes[row].expires_ns {
                Some(expires_ns) if expires_ns <= now => declared.wish(row as u32, Wanted::default(), now),
                expires_ns => declared.expiry_ns = declared.expiry_ns.min(expires_ns.unwrap_or(u64::MAX)),
            }
        }
    }

    /// Whether fill protection lets the strategy quote the instrument.
    #[inline(always)]
    pub(super) fn check_armed(&self, strategy: u8, index: u32) -> Result<(), Refusal> {
        self.ledger.rules.trip_cause(strategy, index).map_or(Ok(()), Err)
    }

    /// Tells of the groups that this session's fills have tripped, and has every session pull their quotes.
    pub(super) fn raise_protections(&mut self, write: &mut dyn Write) {
        while let Some((strategy, index)) = self.ledger.protections.pop() {
            self.cancel_tripped_products(write);
            let event = Slot {
                instrument: self.ledger.rules.instruments().terms(index).id,
                ..Slot::new(tag::FILL_PROTECTION, 0)
            };
            let cause = self.ledger.rules.trip_cause(strategy, index);
            self.shared.protections.fetch_add(1, Release);
            // This session's own quotes go first, before a system call is spent on waking the others.
            self.obey_protections(write);
            self.send_cancels();
            cause.into_iter().for_each(|cause| self.ledger.out.tell(strategy, event.with_refusal(cause)));
            self.shared.call_attention();
        }
    }

    pub(super) fn obey_protections(&mut self, write: &mut dyn Write) {
        let protections = self.shared.protections.load(Acquire);
        if std::mem::replace(&mut self.declared.protections, protections) != protections {
            self.cancel_tripped_products(write);
            let rules = self.ledger.rules.clone();
            self.declared.withdraw(|wish| rules.is_tripped(wish.strategy, wish.index));
            let is_listed = |order: &Order| order.kind == Kind::Quote && order.index != NONE;
            self.sweep(None, |order| is_listed(order) && rules.is_tripped(order.owner.strategy, order.index));
        }
    }
}
