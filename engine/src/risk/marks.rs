//! The marked loss of the firm, each strategy and each client: what their trades and opening positions cost, less what is
//! left of those at reference prices.
//!
//! Each is a running sum, to which a fill or a price adds its difference. Only accounts with `max_marked_loss` are here.

use std::sync::{Arc, Mutex};

use super::account::Account;
use super::tally::Tally;
use super::value::paise_up;
use super::{Rules, Volume, touched};
use crate::client::Client;
use crate::refusal::{Reason, Refusal, Scope};
use crate::sync::lock;
use crate::table::{Keyed, Stock, Table};

const END: u32 = u32::MAX;

pub(super) struct Marks(Mutex<Holdings>);

struct Holdings {
    rows: Table<Holding>,
    /// By instrument, the first of its rows.
    firsts: Box<[u32]>,
    /// The accounts that have come to be past their limits, each once, until that has been told.
    passed: Vec<Arc<Account>>,
}

struct Holding {
    account: Arc<Account>,
    instrument: u32,
    /// The next row of the same instrument.
    next: u32,
    volume: Volume,
    /// What it adds to the account's loss. `None` while it is held and has no price.
    loss_paise: Option<i64>,
}

impl Keyed for Holding {
    fn key(&self) -> (u64, u32) {
        key(&self.account, self.instrument)
    }
}

fn key(account: &Arc<Account>, instrument: u32) -> (u64, u32) {
    (Arc::as_ptr(account).addr() as u64, instrument)
}

/// A scope has passed its `max_marked_loss`.
pub(crate) struct Breach {
    /// Unless it is a client's, `None` is the firm.
    pub strategy: Option<u8>,
    pub client: Option<Client>,
    pub cause: Refusal,
}

impl Marks {
    pub fn new(instruments: usize) -> Self {
        let (rows, passed) = (Table::new(1024), crate::table::touched(256));
        Self(Mutex::new(Holdings { rows, firsts: touched(instruments, || END), passed }))
    }

    pub fn hold(&self, rules: &Rules, accounts: &[Arc<Account>], instrument: u32, volume: Volume) {
        let all = &mut *lock(&self.0);
        for account in accounts {
            let row = all.rows.find(key(account, instrument)).unwrap_or_else(|| {
                let next = std::mem::replace(&mut all.firsts[instrument as usize], all.rows.len() as u32);
                let (account, volume) = (account.clone(), Volume::default());
                all.rows.push(Holding { account, instrument, next, volume, loss_paise: Some(0) })
            });
            all.rows[row].volume += volume;
            all.revalue(rules, row);
        }
    }

    /// Follows a new reference price.
    pub fn revalue(&self, rules: &Rules, instrument: u32) {
        let all = &mut *lock(&self.0);
        let mut row = all.firsts[instrument as usize];
        while row != END {
            all.revalue(rules, row as usize);
            row = all.rows[row as usize].next;
        }
    }

    pub fn stocks(&self) -> [Stock; 2] {
        lock(&self.0).rows.stocks("marked positions")
    }
}

impl Holdings {
    #[inline]
    fn revalue(&mut self, rules: &Rules, row: usize) {
        let holding = &mut self.rows[row];
        let (Volume { net_qty, cost_raw, .. }, instrument) = (holding.volume, holding.instrument);
        let price_raw = if net_qty == 0 { Some(0) } else { rules.reference(instrument) };
        let loss_raw = price_raw.map(|price_raw| cost_raw.saturating_sub(i128::from(net_qty) * i128::from(price_raw)));
        let now = loss_raw.map(|loss_raw| paise_up(loss_raw, rules.multiplier(instrument)));
        if holding.account.marked.change(std::mem::replace(&mut holding.loss_paise, now), now) {
            self.passed.push(holding.account.clone());
        }
    }
}

impl Rules {
    /// The next scope that has gone past its marked loss, and is there still. Ask only once every session has counted
    /// its trades.
    pub fn next_breach(&self) -> Option<Breach> {
        let mut all = self.marks.as_ref()?.0.try_lock().ok()?;
        std::iter::from_fn(|| all.passed.pop()).find_map(|account| {
            let client = Some(account.client).filter(|&client| client != Client::NOBODY);
            Some(Breach { strategy: account.strategy, client, cause: account.marked.tell(account.scope)? })
        })
    }
}

/// One account's marked loss. It is changed under the lock of [`Marks`].
pub(super) struct MarkedLoss {
    pub limit_paise: i64,
    loss_paise: Tally,
    /// How many of its positions have no price.
    unpriced: Tally,
    /// Negative while orders may add to its positions.
    pub excess: Tally,
    /// Whether it is in [`Holdings::passed`], and whether its being past the limit has been told.
    is_listed: Tally,
    is_told: Tally,
}

impl MarkedLoss {
    pub fn new(limit_paise: i64) -> Self {
        let (loss_paise, unpriced, is_listed, is_told) = Default::default();
        Self { limit_paise, loss_paise, unpriced, excess: Tally::new(-1), is_listed, is_told }
    }

    /// Takes a position's new figure in place of its old one. Returns whether the account is now to be listed as past.
    fn change(&self, before: Option<i64>, now: Option<i64>) -> bool {
        let loss_paise = self.loss_paise.add(now.unwrap_or(0).wrapping_sub(before.unwrap_or(0)));
        let unpriced = self.unpriced.add(i64::from(now.is_none()) - i64::from(before.is_none()));
        let is_past = loss_paise > self.limit_paise;
        self.excess.set(if is_past || unpriced > 0 { 0 } else { -1 });
        if !is_past {
            self.is_told.set(0);
        }
        let is_news = is_past && self.is_told.get() + self.is_listed.get() == 0;
        self.is_listed.add(is_news.into());
        is_news
    }

    fn tell(&self, scope: Scope) -> Option<Refusal> {
        let cause = self.refusal(scope).filter(|_| self.loss_paise.get() > self.limit_paise);
        self.is_listed.set(0);
        self.is_told.set(cause.is_some().into());
        cause
    }

    /// Why only exits may go out, if that is so.
    pub fn refusal(&self, scope: Scope) -> Option<Refusal> {
        match self.loss_paise.get() {
            loss if loss > self.limit_paise => {
                Some(Refusal::over(Reason::MaxMarkedLoss, Some(scope), self.limit_paise, loss))
            }
            _ => (self.unpriced.get() > 0).then(|| Refusal::within(Reason::NoPrice, scope)),
        }
    }
}
