//! Refuses an order that could trade with one of the firm's own, on any session.

use boltline_market::Side;

use super::account::side_index;
use super::tally::Tally;
use super::{Rules, touched};
use crate::refusal::{Reason, Refusal, Scope};

/// The reach of no order at all, which is below that of any order.
const NO_REACH: i64 = i64::MIN;

/// How far every session's best order reaches in every book: a buy's price, or a sell's negated. A book is one side of one
/// instrument. Two opposite orders can trade if their reaches add up to zero or more.
pub(super) struct BestPrices {
    sessions: usize,
    /// By instrument, then session, then side. Only its own session writes each.
    best: Box<[[Tally; 2]]>,
}

impl BestPrices {
    pub fn new(instruments: usize, sessions: usize) -> Self {
        Self { sessions, best: touched(instruments * sessions, || [NO_REACH; 2].map(Tally::new)) }
    }

    #[inline(always)]
    fn of(&self, instrument: u32) -> &[[Tally; 2]] {
        &self.best[instrument as usize * self.sessions..][..self.sessions]
    }

    /// Shows the other sessions an order that is about to be sent, until [`Resting::rest`] or [`Resting::publish`].
    /// Returns whether it is clear of every opposite order.
    #[inline(always)]
    pub fn enter(&self, session: usize, instrument: u32, side: Side, price_raw: i64) -> bool {
        let (sessions, reach, ours) = (self.of(instrument), reach(side, price_raw), side_index(side));
        let best = &sessions[session][ours];
        best.set(best.get().max(reach));
        for best in sessions {
            if best[1 - ours].get() >= -reach {
                return false;
            }
        }
        true
    }
}

impl Rules {
    #[inline]
    pub fn refuses_self_cross(&self) -> bool {
        self.best_prices.is_some()
    }
}

/// No slot, or no book.
const NIL: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node {
    reach: i64,
    book: u32,
    parent: u32,
    children: [u32; 2],
}

impl Node {
    const FREE: Self = Self { reach: NO_REACH, book: NIL, parent: NIL, children: [NIL; 2] };
}

/// One session's resting orders, for use with the rules that it was made from.
///
/// Each book is a randomised meldable heap threaded through the order slots. Adding or removing any order takes an
/// expected O(log n) steps whatever the prices are, and no allocation.
pub(crate) struct Resting {
    pub(super) session: usize,
    /// By slot.
    nodes: Box<[Node]>,
    /// By book: the slot of its best order.
    tops: Box<[u32]>,
    dice: u64,
}

impl Resting {
    /// Holds nothing, and costs nothing, if the rules allow crossing.
    pub fn new(rules: &Rules, session: usize, slots: usize) -> Self {
        let (slots, books) = if rules.refuses_self_cross() { (slots, rules.instruments.len() * 2) } else { (0, 0) };
        Self { session, nodes: touched(slots, || Node::FREE), tops: touched(books, || NIL), dice: 1 }
    }

    /// Refuses a price that crosses an order of the firm's, other than this session's in the slot `replaced`.
    pub(super) fn check(
        &self,
        rules: &Rules,
        instrument: u32,
        side: Side,
        price_raw: i64,
        replaced: Option<u32>,
    ) -> Result<(), Refusal> {
        let Some(best_prices) = &rules.best_prices else { return Ok(()) };
        let (opposite, top) = (side.opposite(), self.tops[book_of(instrument, side.opposite())]);
        let ours = match self.nodes.get(top as usize) {
            Some(node) if replaced == Some(top) => node.children.map(|child| self.reach_of(child)),
            _ => [self.reach_of(top); 2],
        };
        let others = best_prices.of(instrument).iter().enumerate().filter(|&(session, _)| session != self.session);
        let facing = others.map(|(_, best)| best[side_index(opposite)].get()).fold(ours[0].max(ours[1]), i64::max);
        if facing < -reach(side, price_raw) {
            return Ok(());
        }
        Err(Refusal::over(Reason::SelfCross, Some(Scope::Firm), reach(opposite, facing), price_raw))
    }

    /// Whether a price reaches further than the slot's order is shown to.
    #[inline(always)]
    pub fn is_further(&self, slot: u32, side: Side, price_raw: i64) -> bool {
        reach(side, price_raw) > self.reach_of(slot)
    }

    /// Rests or moves an order that has been sent, whatever it crosses.
    pub fn rest(&mut self, rules: &Rules, slot: u32, instrument: u32, side: Side, price_raw: i64) {
        let book = book_of(instrument, side);
        if book >= self.tops.len() {
            return;
        }
        let left = self.unlink(slot);
        self.nodes[slot as usize] = Node { reach: reach(side, price_raw), book: book as u32, ..Node::FREE };
        self.tops[book] = self.meld(self.tops[book], slot, NIL);
        // Only now, so that other sessions never see the book without this order.
        left.into_iter().chain([book]).for_each(|book| self.publish_book(rules, book));
    }

    /// Forgets a slot's order, if it has one.
    pub fn leave(&mut self, rules: &Rules, slot: u32) {
        if let Some(book) = self.unlink(slot) {
            self.publish_book(rules, book);
        }
    }

    /// Shows the other sessions this one's best order, and no request that was not sent.
    pub(super) fn publish(&self, rules: &Rules, instrument: u32, side: Side) {
        self.publish_book(rules, book_of(instrument, side));
    }

    #[inline]
    fn publish_book(&self, rules: &Rules, book: usize) {
        if let Some(best_prices) = &rules.best_prices {
            best_prices.of(book as u32 / 2)[self.session][book % 2].set(self.reach_of(self.tops[book]));
        }
    }

    #[inline]
    fn reach_of(&self, slot: u32) -> i64 {
        self.nodes.get(slot as usize).map_or(NO_REACH, |node| node.reach)
    }

    /// Takes a slot out of its book, and says which that was.
    fn unlink(&mut self, slot: u32) -> Option<usize> {
        let node = self.nodes.get_mut(slot as usize).filter(|node| node.book != NIL)?;
        let Node { book, parent, children: [left, right], .. } = std::mem::replace(node, Node::FREE);
        let heir = self.meld(left, right, parent);
        match self.nodes.get_mut(parent as usize) {
            Some(Node { children, .. }) => children[usize::from(children[1] == slot)] = heir,
            None => self.tops[book as usize] = heir,
        }
        Some(book as usize)
    }

    /// Joins two heaps, either of which may be empty, and gives the top. A random path down any binary tree is short,
    /// so the recursion is shallow.
    fn meld(&mut self, one: u32, other: u32, parent: u32) -> u32 {
        let (top, under) = if self.reach_of(one) >= self.reach_of(other) { (one, other) } else { (other, one) };
        if under != NIL {
            self.dice = self.dice.wrapping_mul(0x5851_f42d_4c95_7f2d).wrapping_add(1);
            let branch = (self.dice >> 63) as usize;
            self.nodes[top as usize].children[branch] =
                self.meld(self.nodes[top as usize].children[branch], under, top);
        }
        if let Some(node) = self.nodes.get_mut(top as usize) {
            node.parent = parent;
        }
        top
    }
}

fn book_of(instrument: u32, side: Side) -> usize {
    instrument as usize * 2 + side_index(side)
}

/// Turns a price into a reach, or a reach back into a price.
#[inline(always)]
fn reach(side: Side, price_raw: i64) -> i64 {
    let price_raw = price_raw.max(NO_REACH + 1);
    if side == Side::Buy { price_raw } else { -price_raw }
}
