//! Every client's position in every instrument, as a whole and by strategy. They say which orders are exits.

use std::sync::Mutex;

use boltline_market::Side;

use super::account::side_index;
use super::tally::Tally;
use super::{Owner, touched};
use crate::client::Client;
use crate::sync::lock;
use crate::table::{Keyed, Stock, Table};

/// In place of a strategy: all of them together.
const ALL: u8 = 64;
/// In place of a strategy, and for nobody: the executions whose client is not known.
const UNOWNED: u8 = 65;

/// Each figure is a reach: the net position on one side, plus that side's open orders. They are changed under the lock
/// of [`Counters`](super::Counters).
pub(super) struct Positions {
    /// The client of `[account]`. Most engines have no other, so its figures are found without a search.
    main: Client,
    /// No profile has another.
    is_alone: bool,
    /// How many strategies have figures of their own, which is none if there is only one.
    strategies: usize,
    /// By instrument: the whole, then each strategy's part.
    of_main: Box<[[Tally; 2]]>,
    of_others: Mutex<Table<Row>>,
    /// The value of the executions whose client is not known.
    pub unowned_paise: Tally,
}

struct Row {
    instrument: u32,
    client: Client,
    strategy: u8,
    reach: [i64; 2],
}

impl Keyed for Row {
    #[inline]
    fn key(&self) -> (u64, u32) {
        (u64::from(self.client.number()) << 32 | u64::from(self.instrument), u32::from(self.strategy) << 24)
    }
}

impl Row {
    fn flat(client: Client, strategy: u8, instrument: u32) -> Self {
        Self { instrument, client, strategy, reach: [0; 2] }
    }
}

impl Positions {
    pub fn new(configured: &[Client], strategies: usize, instruments: usize) -> Self {
        let strategies = if strategies > 1 { strategies } else { 0 };
        Self {
            main: configured.first().copied().unwrap_or(Client::NOBODY),
            is_alone: configured.len() == 1,
            strategies,
            of_main: touched(instruments * (1 + strategies), Default::default),
            of_others: Mutex::new(Table::new(1024)),
            unowned_paise: Tally::default(),
        }
    }

    /// Adds to one side, and gives the client's whole reach there.
    #[inline(always)]
    pub fn add(&self, owner: Owner, instrument: u32, side: Side, qty: i64) -> i64 {
        if owner.client != self.main {
            return self.add_other(owner, instrument, side, qty);
        }
        let first = instrument as usize * (1 + self.strategies);
        if usize::from(owner.strategy) < self.strategies {
            self.of_main[first + 1 + usize::from(owner.strategy)][side_index(side)].add(qty);
        }
        self.of_main[first][side_index(side)].add(qty)
    }

    #[inline(never)]
    fn add_other(&self, owner: Owner, instrument: u32, side: Side, qty: i64) -> i64 {
        let mut rows = lock(&self.of_others);
        let mut add = |strategy| {
            let reach = &mut rows.entry(Row::flat(owner.client, strategy, instrument)).reach[side_index(side)];
            *reach = reach.wrapping_add(qty);
            *reach
        };
        if usize::from(owner.strategy) < self.strategies {
            add(owner.strategy);
        }
        add(ALL)
    }

    /// Moves a position.
    #[inline]
    pub fn hold(&self, owner: Owner, instrument: u32, net_qty: i64) {
        self.add(owner, instrument, Side::Buy, net_qty);
        self.add(owner, instrument, Side::Sell, net_qty.wrapping_neg());
    }

    /// Notes that an execution which has been held for nobody may be any client's.
    pub fn hold_unowned(&self, instrument: u32, net_qty: i64, turnover_paise: i64) {
        self.unowned_paise.set(self.unowned_paise.get().saturating_add(turnover_paise));
        let mut rows = lock(&self.of_others);
        let row = rows.entry(Row::flat(Client::NOBODY, UNOWNED, instrument));
        row.reach = [row.reach[0].wrapping_add(net_qty), row.reach[1].wrapping_sub(net_qty)];
    }

    fn get(&self, client: Client, strategy: u8, instrument: u32, side: Side) -> i64 {
        let reach = if client == self.main && strategy != UNOWNED {
            let part = if strategy == ALL { 0 } else { 1 + usize::from(strategy) };
            self.of_main.get(instrument as usize * (1 + self.strategies) + part).map(|it| it.each_ref().map(Tally::get))
        } else {
            lock(&self.of_others).get(Row::flat(client, strategy, instrument).key()).map(|row| row.reach)
        };
        reach.map_or(0, |reach| reach[side_index(side)])
    }

    /// A client's own reach, and the same if the unowned position on that side were its own too.
    pub fn of_client(&self, client: Client, instrument: u32, side: Side) -> [i64; 2] {
        let own = self.get(client, ALL, instrument, side);
        [own, own.saturating_add(self.get(Client::NOBODY, UNOWNED, instrument, side).max(0))]
    }

    /// The reach of the owner's client, and of that part of it which is the owner's strategy's. An order can only close a
    /// position if it leaves one of them at zero or less.
    ///
    /// The client of `[account]` can close an opening position that names no client, and if it is alone, an unowned one.
    pub fn of_owner(&self, owner: Owner, instrument: u32, side: Side) -> [i64; 2] {
        let part = if usize::from(owner.strategy) < self.strategies { owner.strategy } else { ALL };
        [ALL, part].map(|strategy| {
            let has_nobodys = owner.client == self.main && self.main != Client::NOBODY;
            let nobodys = if has_nobodys { self.get(Client::NOBODY, strategy, instrument, side) } else { 0 };
            let may_be_anothers = has_nobodys && !self.is_alone && strategy == ALL;
            let unowned = if may_be_anothers { self.get(Client::NOBODY, UNOWNED, instrument, side) } else { 0 };
            self.get(owner.client, strategy, instrument, side).saturating_add(nobodys.saturating_sub(unowned))
        })
    }

    pub fn stocks(&self) -> [Stock; 2] {
        lock(&self.of_others).stocks("clients' positions")
    }
}
