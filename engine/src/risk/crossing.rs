//! Refuses an order that could trade with one of the firm's own, on any session.

use boltline_market::Side;

use super::account::side_index;
use super::lockfree::Best;
use super::{Rules, touched};
use crate::refusal::{Reason, Refusal, Scope};

/// Every session's best order in every book. A book is one side of one instrument.
pub(super) struct Board {
    sessions: usize,
    /// By book, then session.
    best: Box<[Best]>,
}

impl Board {
    pub fn new(instruments: usize, sessions: usize) -> Self {
        Self { sessions, best: touched(instruments * 2 * sessions, Best::empty) }
    }

    fn book(&self, book: usize) -> &[Best] {
        &self.best[book * self.sessions..][..self.sessions]
    }
}

impl Rules {
    #[inline]
    pub fn refuses_self_cross(&self) -> bool {
        self.board.is_some()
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
    const FREE: Self = Self { reach: Best::NONE, book: NIL, parent: NIL, children: [NIL; 2] };
}

/// One session's resting orders, for use with the rules that it was made from.
///
/// Each book is a randomised meldable heap threaded through the order slots. Adding or removing any order takes an
/// expected O(log n) steps whatever the prices are, and no allocation.
pub(crate) struct Resting {
    session: usize,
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

    /// Rests an order, or moves one to a new price, unless that crosses an order of ours. A refusal changes nothing.
    pub fn try_rest(
        &mut self,
        rules: &Rules,
        slot: u32,
        instrument: u32,
        side: Side,
        price_raw: i64,
    ) -> Result<(), Refusal> {
        let Some(board) = &rules.board else { return Ok(()) };
        let opposite = board.book(book_of(instrument, side.opposite()));
        board.book(book_of(instrument, side))[self.session].try_publish(reach(side, price_raw), opposite).map_err(
            |facing| Refusal::over(Reason::SelfCross, Some(Scope::Firm), reach(side.opposite(), facing), price_raw),
        )?;
        self.rest(rules, slot, instrument, side, price_raw);
        Ok(())
    }

    /// Rests or moves an order that the exchange has already, whatever it crosses.
    pub fn rest(&mut self, rules: &Rules, slot: u32, instrument: u32, side: Side, price_raw: i64) {
        let book = book_of(instrument, side);
        if book >= self.tops.len() {
            return;
        }
        let left = self.unlink(slot);
        self.nodes[slot as usize] = Node { reach: reach(side, price_raw), book: book as u32, ..Node::FREE };
        self.tops[book] = self.meld(self.tops[book], slot, NIL);
        // Only now, so that other sessions never see the book without this order.
        left.into_iter().chain([book]).for_each(|book| self.publish(rules, book));
    }

    /// Forgets a slot's order, if it has one.
    pub fn leave(&mut self, rules: &Rules, slot: u32) {
        if let Some(book) = self.unlink(slot) {
            self.publish(rules, book);
        }
    }

    fn publish(&self, rules: &Rules, book: usize) {
        if let Some(board) = &rules.board {
            let best = self.nodes.get(self.tops[book] as usize).map_or(Best::NONE, |top| top.reach);
            board.book(book)[self.session].publish(best);
        }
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
        let reach = |slot: u32| self.nodes.get(slot as usize).map(|node| node.reach);
        let (top, under) = if reach(one) >= reach(other) { (one, other) } else { (other, one) };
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
fn reach(side: Side, price_raw: i64) -> i64 {
    price_raw.max(Best::NONE + 1) * side.sign()
}
