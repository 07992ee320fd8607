//! Refuses an order that could trade with another of the same client, on any session.

use std::sync::Mutex;

use boltline_market::Side;

use super::account::side_index;
use super::tally::Tally;
use super::{Rules, touched};
use crate::client::Client;
use crate::refusal::{Reason, Refusal, Scope};
use crate::sync::lock;
use crate::table::{Keyed, Stock, Table};

/// The reach of no order at all, which is below that of any order.
const NO_REACH: i64 = i64::MIN;

/// One client's orders on one side of one instrument. Those that cannot rest are kept apart: they meet neither each other,
/// nor what their own session sends after them.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Book {
    pub client: Client,
    pub instrument: u32,
    pub side: Side,
    pub is_ioc: bool,
}

impl Book {
    /// Its place among the four of its instrument.
    #[inline(always)]
    fn place(self) -> usize {
        side_index(self.side) * 2 + usize::from(self.is_ioc)
    }

    fn facing(self, is_ioc: bool) -> Self {
        Self { side: self.side.opposite(), is_ioc, ..self }
    }

    /// An order of no known client counts as one of the client of `[account]`.
    #[inline(always)]
    fn is_of(self, main: Client) -> bool {
        self.client == main || self.client == Client::NOBODY
    }
}

/// A figure for each book of one client and instrument, on one session.
struct Books<T> {
    key: (u64, u32),
    figures: [T; 4],
}

impl<T> Keyed for Books<T> {
    fn key(&self) -> (u64, u32) {
        self.key
    }
}

fn key(session: usize, book: Book) -> (u64, u32) {
    (u64::from(book.client.number()) << 32 | u64::from(book.instrument), (session as u32) << 24)
}

/// How far every session's best order reaches in every book: a buy's price, or a sell's negated. Two opposite orders can
/// trade if their reaches add up to zero or more. Only its own session writes each.
pub(super) struct BestPrices {
    sessions: usize,
    main: Client,
    /// By instrument, then session.
    of_main: Box<[[Tally; 4]]>,
    of_others: Mutex<Table<Books<i64>>>,
}

impl BestPrices {
    pub fn new(instruments: usize, sessions: usize, main: Client) -> Self {
        let of_main = touched(instruments * sessions, || [NO_REACH; 4].map(Tally::new));
        Self { sessions, main, of_main, of_others: Mutex::new(Table::new(1024)) }
    }

    #[inline(always)]
    fn of(&self, instrument: u32) -> &[[Tally; 4]] {
        &self.of_main[instrument as usize * self.sessions..][..self.sessions]
    }

    fn get(&self, session: usize, book: Book) -> i64 {
        match book.is_of(self.main) {
            true => self.of(book.instrument)[session][book.place()].get(),
            false => lock(&self.of_others).get(key(session, book)).map_or(NO_REACH, |it| it.figures[book.place()]),
        }
    }

    #[inline(always)]
    fn set(&self, session: usize, book: Book, reach: i64) {
        match book.is_of(self.main) {
            true => self.of(book.instrument)[session][book.place()].set(reach),
            false => set_in(&mut lock(&self.of_others), (session, book), reach, NO_REACH),
        }
    }

    /// Shows the other sessions an order that is about to be sent, until [`Resting::rest`] or [`Resting::publish`].
    /// Returns whether it is sure to be clear of every opposite order.
    #[inline(always)]
    pub fn enter(&self, session: usize, book: Book, price_raw: i64) -> bool {
        let reach = reach(book.side, price_raw);
        if book.client != self.main {
            return self.enter_other(session, book, reach);
        }
        let (sessions, facing) = (self.of(book.instrument), 2 - side_index(book.side) * 2);
        let best = &sessions[session][book.place()];
        best.set(best.get().max(reach));
        for best in sessions {
            if best[facing].get().max(best[facing + 1].get()) >= -reach {
                return false;
            }
        }
        true
    }

    #[inline(never)]
    fn enter_other(&self, session: usize, book: Book, reach: i64) -> bool {
        self.set(session, book, self.get(session, book).max(reach));
        self.get(session, book.facing(false)).max(self.facing_elsewhere(session, book)) < -reach
    }

    /// The best reach among the other sessions' orders that this book's could meet.
    fn facing_elsewhere(&self, session: usize, book: Book) -> i64 {
        let best = |other| self.get(other, book.facing(false)).max(self.get(other, book.facing(!book.is_ioc)));
        (0..self.sessions).filter(|&other| other != session).map(best).fold(NO_REACH, i64::max)
    }

    pub fn stocks(&self) -> [Stock; 2] {
        lock(&self.of_others).stocks("clients' orders")
    }
}

/// A row is dropped once all its books are empty, so there are never more rows than open orders.
#[inline(never)]
fn set_in<T: Copy + PartialEq>(table: &mut Table<Books<T>>, (session, book): (usize, Book), figure: T, empty: T) {
    let blank = Books { key: key(session, book), figures: [empty; 4] };
    let row = table.find(blank.key).unwrap_or_else(|| table.push(blank));
    table[row].figures[book.place()] = figure;
    if table[row].figures == [empty; 4] {
        table.remove(row);
    }
}

impl Rules {
    #[inline]
    pub fn refuses_self_cross(&self) -> bool {
        self.best_prices.is_some()
    }
}

/// No slot.
const NIL: u32 = u32::MAX;

#[derive(Clone, Copy)]
struct Node {
    reach: i64,
    book: Option<Book>,
    parent: u32,
    children: [u32; 2],
}

impl Node {
    const FREE: Self = Self { reach: NO_REACH, book: None, parent: NIL, children: [NIL; 2] };
}

/// One session's resting orders, for use with the rules that it was made from.
///
/// Each book is a randomised meldable heap threaded through the order slots. Adding or removing any order takes an
/// expected O(log n) steps whatever the prices are, and no allocation.
pub(crate) struct Resting {
    pub(super) session: usize,
    /// By slot.
    nodes: Box<[Node]>,
    main: Client,
    /// The slot of each book's best order: by instrument for the client of `[account]`, and then for the others.
    tops: Box<[[u32; 4]]>,
    other_tops: Table<Books<u32>>,
    dice: u64,
}

impl Resting {
    /// Holds nothing, and costs nothing, if the rules allow crossing.
    pub fn new(rules: &Rules, session: usize, slots: usize) -> Self {
        let (slots, rows) = if rules.refuses_self_cross() { (slots, rules.instruments.len()) } else { (0, 0) };
        let (nodes, tops) = (touched(slots, || Node::FREE), touched(rows, || [NIL; 4]));
        Self { session, nodes, main: rules.main_client, tops, other_tops: Table::new(slots + 1), dice: 1 }
    }

    #[inline(always)]
    fn top(&self, book: Book) -> u32 {
        match book.is_of(self.main) {
            true => self.tops[book.instrument as usize][book.place()],
            false => self.other_tops.get(key(0, book)).map_or(NIL, |it| it.figures[book.place()]),
        }
    }

    #[inline(always)]
    fn set_top(&mut self, book: Book, slot: u32) {
        match book.is_of(self.main) {
            true => self.tops[book.instrument as usize][book.place()] = slot,
            false => set_in(&mut self.other_tops, (0, book), slot, NIL),
        }
    }

    /// Refuses a price that crosses an order of the client's, other than this session's in the slot `replaced`.
    pub(super) fn check(
        &self,
        rules: &Rules,
        book: Book,
        price_raw: i64,
        replaced: Option<u32>,
    ) -> Result<(), Refusal> {
        let Some(best_prices) = &rules.best_prices else { return Ok(()) };
        let top = self.top(book.facing(false));
        let ours = match self.nodes.get(top as usize) {
            Some(node) if replaced == Some(top) => node.children.map(|child| self.reach_of(child)),
            _ => [self.reach_of(top); 2],
        };
        let facing = ours[0].max(ours[1]).max(best_prices.facing_elsewhere(self.session, book));
        if facing < -reach(book.side, price_raw) {
            return Ok(());
        }
        Err(Refusal::over(Reason::SelfCross, Some(Scope::Firm), reach(book.side.opposite(), facing), price_raw))
    }

    /// Whether an order on these terms reaches further than the slot's is shown to, or for longer.
    #[inline(always)]
    pub fn is_further(&self, slot: u32, side: Side, price_raw: i64, is_ioc: bool) -> bool {
        let was_ioc = || self.nodes.get(slot as usize).and_then(|node| node.book).is_some_and(|book| book.is_ioc);
        reach(side, price_raw) > self.reach_of(slot) || !is_ioc && was_ioc()
    }

    /// Rests or moves an order that has been sent, whatever it crosses.
    pub fn rest(&mut self, rules: &Rules, slot: u32, book: Book, price_raw: i64) {
        if book.instrument as usize >= self.tops.len() {
            return;
        }
        let left = self.unlink(slot);
        self.nodes[slot as usize] = Node { reach: reach(book.side, price_raw), book: Some(book), ..Node::FREE };
        let top = self.meld(self.top(book), slot, NIL);
        self.set_top(book, top);
        // Only now, so that other sessions never see the books without this order.
        self.publish(rules, book);
        left.filter(|&left| left != book).into_iter().for_each(|left| self.publish(rules, left));
    }

    /// Forgets a slot's order, if it has one.
    pub fn leave(&mut self, rules: &Rules, slot: u32) {
        if let Some(book) = self.unlink(slot) {
            self.publish(rules, book);
        }
    }

    /// Shows the other sessions this one's best order, and no request that was not sent.
    #[inline]
    pub(super) fn publish(&self, rules: &Rules, book: Book) {
        if let Some(best_prices) = &rules.best_prices {
            best_prices.set(self.session, book, self.reach_of(self.top(book)));
        }
    }

    #[inline]
    fn reach_of(&self, slot: u32) -> i64 {
        self.nodes.get(slot as usize).map_or(NO_REACH, |node| node.reach)
    }

    /// Takes a slot out of its book, and says which that was.
    fn unlink(&mut self, slot: u32) -> Option<Book> {
        let node = self.nodes.get_mut(slot as usize)?;
        let (book, Node { parent, children: [left, right], .. }) = (node.book?, std::mem::replace(node, Node::FREE));
        let heir = self.meld(left, right, parent);
        match self.nodes.get_mut(parent as usize) {
            Some(Node { children, .. }) => children[usize::from(children[1] == slot)] = heir,
            None => self.set_top(book, heir),
        }
        Some(book)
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

/// Turns a price into a reach, or a reach back into a price.
#[inline(always)]
fn reach(side: Side, price_raw: i64) -> i64 {
    let price_raw = price_raw.max(NO_REACH + 1);
    if side == Side::Buy { price_raw } else { -price_raw }
}
