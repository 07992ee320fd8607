//! Turns the configured limits into accounts that an order finds by index.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, fence};

use boltline_market::{Instruments, Segment, Side};

use super::account::{Account, Plan};
use super::crossing::Board;
use super::groups::{Groups, Weights};
use super::limits::Names;
use super::opening::Openings;
use super::realised::Blotters;
use super::references::Cells;
use super::seats::Seats;
use super::table::{Percent, SelfCross, Table};
use super::{Limits, Opening, Owner, Volume};
use crate::refusal::Scope;

/// What [`Rules`] are built from.
pub(crate) struct Setup<'a> {
    pub limits: &'a Limits,
    pub instruments: Arc<Instruments>,
    pub strategies: &'a [String],
    pub clients: &'a [String],
    pub sessions: usize,
    /// A bit for each strategy that may be asked to reduce only, and whose positions must therefore be counted.
    pub reduce_only: u64,
    pub firm_reduce_only: bool,
    /// Hands on reference prices, weights, windows, blotters and opening positions. Its indexes must still mean the same.
    pub previous: Option<&'a Rules>,
}

/// By index. Empty if none of them has an account.
type Accounts = Box<[Option<Box<Account>>]>;

/// One set of limits and instruments, with counters that start from the opening positions.
pub(crate) struct Rules {
    pub(super) instruments: Arc<Instruments>,
    /// Every partition that an instrument is in.
    partitions: BTreeSet<(Segment, u16)>,
    /// Some strategy or client has a limit on one order.
    pub(super) limits_owners_orders: bool,
    /// Open orders count for the firm and in no other scope.
    pub(super) firm_counts_alone: bool,
    pub(super) watches_conduct: bool,
    /// Some scope has a `max_loss`.
    pub(super) limits_loss: bool,
    /// Conduct, self-crossing or groups are checked. One test skips all three.
    judges_orders: bool,
    pub(super) allow_market_orders: bool,
    pub(super) option_exempt_band: Option<Percent>,
    pub(super) firm: Account,
    pub(super) strategies: Accounts,
    clients: Accounts,
    pub(super) by_instrument: Accounts,
    pub(super) seats: Seats,
    /// By seat.
    pub(super) references: Cells,
    pub(super) weights: Weights,
    pub(super) groups: Groups,
    pub(super) board: Option<Board>,
    pub(super) blotters: Blotters,
    is_superseded: AtomicBool,
    /// `None` in [`Self::unlimited`], which has not looked for them.
    openings: Option<Arc<Openings>>,
}

impl Rules {
    pub fn build(setup: Setup<'_>) -> Result<Self, String> {
        let table = &setup.limits.0;
        let names = Names { strategies: setup.strategies, clients: setup.clients, instruments: &setup.instruments };
        setup.limits.check_names(&names)?;
        let seats = Seats::new(setup.instruments.len(), setup.previous.map(|rules| &rules.seats));
        let builder = Builder { setup: &setup, names: &names, seats: &seats };
        let mut rules = Self {
            allow_market_orders: table.allow_market_orders == Some(true),
            option_exempt_band: table.order_to_trade_option_band_percent,
            strategies: builder.accounts(Scope::Strategy, &table.strategy, setup.strategies.len())?,
            clients: builder.accounts(Scope::Client, &table.client, setup.clients.len())?,
            by_instrument: builder.accounts(Scope::Instrument, &table.instrument, setup.instruments.len())?,
            board: (table.self_cross == Some(SelfCross::Refuse))
                .then(|| Board::new(setup.instruments.len(), setup.sessions)),
            groups: Groups::new(&setup)?,
            blotters: Blotters::new(setup.sessions, setup.previous.map(|rules| &rules.blotters)),
            openings: Some(builder.openings()?),
            ..Self::with_firm(
                builder.account(Scope::Firm, 0, table)?,
                setup.instruments.clone(),
                &seats,
                setup.previous,
            )
        };
        rules.limits_owners_orders =
            rules.any_account(|it| matches!(it.scope, Scope::Strategy | Scope::Client) && it.limits_orders());
        rules.firm_counts_alone = !rules.any_account(|account| account.scope != Scope::Firm && account.counts_orders());
        rules.watches_conduct = rules.any_account(|account| account.conduct.is_set());
        rules.judges_orders = rules.watches_conduct || rules.refuses_self_cross() || !rules.groups.is_empty();
        rules.opening().iter().try_for_each(|opening| rules.count_opening(opening))?;
        rules.limits_loss = rules.any_account(Account::has_loss_limit);
        // The day so far is read here, so that no session thread has to.
        rules.count_losses(drop);
        rules.sum_groups();
        Ok(rules)
    }

    /// Counts nothing, and applies only the exchange's own terms. Replay runs under it.
    pub fn unlimited(instruments: Arc<Instruments>) -> Self {
        let seats = Seats::new(instruments.len(), None);
        let plan = Plan {
            seats: &seats,
            scope: Scope::Firm,
            index: 0,
            instruments: 0,
            restricted: Box::default(),
            reduce_only: false,
            previous: None,
        };
        Self::with_firm(Account::new(&Table::default(), plan), instruments, &seats, None)
    }

    fn with_firm(firm: Account, instruments: Arc<Instruments>, seats: &Seats, previous: Option<&Self>) -> Self {
        Self {
            partitions: instruments.iter().map(|it| (it.segment(), it.partition())).fold(
                BTreeSet::new(),
                |mut all, it| {
                    all.insert(it);
                    all
                },
            ),
            limits_owners_orders: false,
            firm_counts_alone: false,
            watches_conduct: false,
            limits_loss: false,
            judges_orders: false,
            allow_market_orders: true,
            option_exempt_band: None,
            firm,
            strategies: Box::default(),
            clients: Box::default(),
            by_instrument: Box::default(),
            seats: seats.clone(),
            references: Cells::new(seats.len(), previous.map(|rules| &rules.references)),
            weights: Weights::new(instruments.len(), previous.map(|rules| &rules.weights)),
            groups: Groups::default(),
            board: None,
            blotters: Blotters::new(0, None),
            is_superseded: false.into(),
            openings: None,
            instruments,
        }
    }

    /// Takes the place of earlier rules. Both share their prices and weights, but each has its own sums of them.
    pub fn supersede(&self, earlier: &Self) {
        earlier.is_superseded.store(true, Relaxed);
        fence(SeqCst);
        self.sum_groups();
    }

    /// Ask after setting a price or a weight. If it is true, later rules may have missed that, and must be told too.
    pub fn is_superseded(&self) -> bool {
        // Of this thread and the one that supersedes the rules, at least one sees what the other wrote before its fence.
        fence(SeqCst);
        self.is_superseded.load(Relaxed)
    }

    pub fn is_unlimited(&self) -> bool {
        self.openings.is_none()
    }

    #[inline]
    pub fn instruments(&self) -> &Arc<Instruments> {
        &self.instruments
    }

    #[inline]
    pub fn judges_orders(&self) -> bool {
        self.judges_orders
    }

    pub fn partitions(&self) -> &BTreeSet<(Segment, u16)> {
        &self.partitions
    }

    /// The positions that the day began with. They are in the counters already.
    pub fn opening(&self) -> &[Opening] {
        self.openings.as_ref().map_or(&[], |openings| &openings.rows)
    }

    #[inline]
    pub(super) fn account(&self, scope: Scope, index: u32) -> Option<&Account> {
        let accounts = match scope {
            Scope::Firm => return Some(&self.firm),
            Scope::Strategy => &self.strategies,
            Scope::Client => &self.clients,
            Scope::Instrument => &self.by_instrument,
            Scope::Underlying | Scope::Expiry => return None,
        };
        accounts.get(index as usize)?.as_deref()
    }

    /// The firm's, the strategy's and the client's.
    #[inline]
    pub(super) fn owners(&self, owner: Owner) -> [Option<&Account>; 3] {
        let strategy = self.account(Scope::Strategy, owner.strategy.into());
        [Some(&self.firm), strategy, self.account(Scope::Client, owner.client.into())]
    }

    /// Those of [`Self::owners`], then the instrument's.
    #[inline]
    pub(super) fn accounts(&self, owner: Owner, instrument: u32) -> [Option<&Account>; 4] {
        let [firm, strategy, client] = self.owners(owner);
        [firm, strategy, client, self.account(Scope::Instrument, instrument)]
    }

    pub(super) fn every_account(&self) -> impl Iterator<Item = &Account> {
        let others = [&self.strategies, &self.clients, &self.by_instrument].into_iter().flatten().flatten();
        std::iter::once(&self.firm).chain(others.map(|account| &**account))
    }

    fn any_account(&self, test: impl Fn(&Account) -> bool) -> bool {
        self.every_account().any(test)
    }

    fn count_opening(&self, opening: &Opening) -> Result<(), String> {
        let id = self.instruments.at(opening.instrument).id();
        let lacks_price = |key| format!("{key} needs a price for the opening position in {id}, which has no close");
        for account in self.accounts(opening.owner, opening.instrument).into_iter().flatten() {
            if opening.price_raw.is_none() && account.has_loss_limit() {
                return Err(lacks_price("max_loss"));
            }
            account.hold(opening.instrument, opening.qty, 0);
        }
        if opening.price_raw.is_none() && self.groups.marks(opening.instrument) {
            return Err(lacks_price("max_marked_loss"));
        }
        self.hold_in_groups(opening.instrument, Volume::of(Side::Buy, opening.qty, opening.price_raw.unwrap_or(0)));
        Ok(())
    }
}

struct Builder<'a> {
    setup: &'a Setup<'a>,
    names: &'a Names<'a>,
    seats: &'a Seats,
}

impl Builder<'_> {
    fn accounts(&self, scope: Scope, tables: &BTreeMap<String, Table>, len: usize) -> Result<Accounts, String> {
        let blank = Table::default();
        let mut wanted: BTreeMap<_, _> =
            (0..len as u32).filter(|index| self.reduce_only(scope, *index)).map(|index| (index, &blank)).collect();
        for (name, table) in tables {
            wanted.insert(self.names.index(scope, name)?, table);
        }
        let mut accounts = super::touched(if wanted.is_empty() { 0 } else { len }, || None);
        for (index, table) in wanted {
            accounts[index as usize] = Some(Box::new(self.account(scope, index, table)?));
        }
        Ok(accounts)
    }

    fn account(&self, scope: Scope, index: u32, table: &Table) -> Result<Account, String> {
        let plan = Plan {
            seats: self.seats,
            scope,
            index,
            instruments: self.setup.instruments.len(),
            restricted: self.restricted(table)?,
            reduce_only: self.reduce_only(scope, index),
            previous: self.setup.previous.and_then(|rules| rules.account(scope, index)),
        };
        Ok(Account::new(table, plan))
    }

    fn reduce_only(&self, scope: Scope, index: u32) -> bool {
        match scope {
            // A group is summed from the same counters, and can become reduce-only by its loss.
            Scope::Firm => self.setup.firm_reduce_only || !self.setup.limits.0.underlying.is_empty(),
            Scope::Strategy => self.setup.reduce_only.unbounded_shr(index) & 1 == 1,
            _ => false,
        }
    }

    /// The instruments listed, and every complex instrument that has one of them as a leg.
    fn restricted(&self, table: &Table) -> Result<Box<[u32]>, String> {
        let Some(ids) = &table.restricted else {
            return Ok(Box::default());
        };
        let mut listed = ids.iter().map(|id| self.names.instrument(*id)).collect::<Result<Vec<_>, _>>()?;
        listed.sort_unstable();
        let is_listed = |index: u32| listed.binary_search(&index).is_ok();
        let instruments = &self.setup.instruments;
        Ok((0..instruments.len() as u32)
            .filter(|index| is_listed(*index) || instruments.leg_indexes(*index).iter().any(|leg| is_listed(leg.0)))
            .collect())
    }

    fn openings(&self) -> Result<Arc<Openings>, String> {
        let path = self.setup.limits.0.opening_positions.as_deref();
        match self.setup.previous.and_then(|rules| rules.openings.as_ref()) {
            Some(earlier) => earlier.check_unchanged(path).map(|()| earlier.clone()),
            None => Openings::read(path, self.names).map(Arc::new),
        }
    }
}
