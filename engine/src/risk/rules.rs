//! Turns the configured limits into accounts that an order finds by index.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, fence};
use std::sync::{Arc, Mutex};

use boltline_market::{Instruments, Segment, Side};

use super::account::{Account, Context};
use super::crossing::BestPrices;
use super::groups::{Groups, Sums};
use super::limits::Names;
use super::opening::Openings;
use super::realised::Blotters;
use super::rows::{Plan, Row};
use super::table::{Percent, SelfCross, Table};
use super::valuation::Unrecorded;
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
type Accounts = Box<[Option<Arc<Account>>]>;

/// One set of limits and instruments, with counters that start from the opening positions.
pub(crate) struct Rules {
    pub(super) instruments: Arc<Instruments>,
    /// Every partition that an instrument is in.
    partitions: BTreeSet<(Segment, u16)>,
    /// By instrument.
    pub(super) rows: Box<[Row]>,
    pub(super) unrecorded: Unrecorded,
    /// By strategy, then client. The last strategy and the last client stand for all that have no account.
    plans: Box<[Plan]>,
    /// An owner's plan is at its strategy's number here, plus its client's.
    first_plans: [u16; 64],
    client_plans: [u8; 256],
    /// Its lock guards every counter, and not only the groups'.
    pub(super) sums: Mutex<Sums>,
    /// Some scope has a `max_loss`.
    pub(super) limits_loss: bool,
    pub(super) allow_market_orders: bool,
    pub(super) option_exempt_band: Option<Percent>,
    pub(super) firm: Arc<Account>,
    pub(super) strategies: Accounts,
    pub(super) clients: Accounts,
    pub(super) by_instrument: Accounts,
    pub(super) groups: Groups,
    pub(super) best_prices: Option<BestPrices>,
    pub(super) blotters: Blotters,
    is_superseded: AtomicBool,
    /// `None` in [`Self::unlimited`], which has not looked for them.
    pub(super) openings: Option<Arc<Openings>>,
}

impl Rules {
    pub fn build(setup: Setup<'_>) -> Result<Self, String> {
        let table = &setup.limits.0;
        let names = setup.limits.names(setup.strategies, setup.clients, &setup.instruments);
        setup.limits.check_names(&names)?;
        let mut builder = Builder { setup: &setup, names: &names, loss_rows: Vec::new() };
        let firm = builder.account(Scope::Firm, 0, table)?;
        let mut rules = Self {
            allow_market_orders: table.allow_market_orders == Some(true),
            option_exempt_band: table.order_to_trade_option_band_percent,
            strategies: builder.accounts(Scope::Strategy, &table.strategy, setup.strategies.len())?,
            clients: builder.accounts(Scope::Client, &table.client, setup.clients.len())?,
            by_instrument: builder.accounts(Scope::Instrument, &table.instrument, setup.instruments.len())?,
            best_prices: (table.self_cross == Some(SelfCross::Refuse))
                .then(|| BestPrices::new(setup.instruments.len(), setup.sessions)),
            groups: Groups::new(&setup)?,
            unrecorded: Unrecorded::new(setup.instruments.len()),
            blotters: Blotters::new(setup.sessions, &builder.loss_rows, setup.previous.map(|rules| &rules.blotters)),
            limits_loss: !builder.loss_rows.is_empty(),
            openings: Some(builder.openings()?),
            ..Self::with_firm(firm, setup.instruments.clone())
        };
        rules.compile();
        rules.inherit(setup.previous);
        rules.opening().iter().try_for_each(|opening| rules.count_opening(opening))?;
        // The day so far is read here, so that no session thread has to.
        rules.count_losses(drop);
        Ok(rules)
    }

    /// Counts nothing and passes nothing. Replay runs under it.
    pub fn unlimited(instruments: Arc<Instruments>) -> Self {
        let (scope, restricted) = (Scope::Firm, Box::default());
        let context = Context {
            scope,
            index: 0,
            rows: 0,
            realised: 0,
            restricted,
            reduce_only: false,
            is_alone: true,
            previous: None,
        };
        Self::with_firm(Arc::new(Account::new(&Table::default(), context)), instruments)
    }

    fn with_firm(firm: Arc<Account>, instruments: Arc<Instruments>) -> Self {
        let mut partitions = BTreeSet::new();
        partitions
            .extend(instruments.iter().filter(|it| !it.is_placeholder()).map(|it| (it.segment(), it.partition())));
        Self {
            partitions,
            rows: Box::default(),
            unrecorded: Unrecorded::default(),
            plans: [Plan::new(&[&firm])].into(),
            first_plans: [0; 64],
            client_plans: [0; 256],
            sums: Mutex::new(Sums::new(&Groups::default(), &[])),
            limits_loss: false,
            allow_market_orders: true,
            option_exempt_band: None,
            firm,
            strategies: Box::default(),
            clients: Box::default(),
            by_instrument: Box::default(),
            groups: Groups::default(),
            best_prices: None,
            blotters: Blotters::new(0, &[], None),
            is_superseded: false.into(),
            openings: None,
            instruments,
        }
    }

    /// Makes the rows, the plans and the groups' sums from the accounts and the groups.
    fn compile(&mut self) {
        let restricted: BTreeSet<&u32> = self.every_account().flat_map(|account| &account.restricted).collect();
        let is_any_reducing = self.strategies.iter().flatten().any(|account| account.is_reducing);
        let indexes = 0..self.instruments.len() as u32;
        self.rows = indexes.map(|index| Row::new(self, index, restricted.contains(&index), is_any_reducing)).collect();
        let and_none = |accounts: &Accounts| Vec::from_iter(accounts.iter().cloned().chain([None]));
        let (strategies, clients) = (and_none(&self.strategies), and_none(&self.clients));
        let pairs =
            strategies.iter().flat_map(|strategy| clients.iter().map(move |client| strategy.iter().chain(client)));
        self.plans = pairs.map(|pair| Plan::new(&Vec::from_iter([&self.firm].into_iter().chain(pair)))).collect();
        self.first_plans = std::array::from_fn(|n| (n.min(strategies.len() - 1) * clients.len()) as u16);
        self.client_plans = std::array::from_fn(|n| n.min(clients.len() - 1) as u8);
        self.sums = Mutex::new(Sums::new(&self.groups, &self.strategies));
    }

    /// Whether any strategy or client has an account.
    #[inline(always)]
    pub(super) fn has_owners(&self) -> bool {
        self.plans.len() > 1
    }

    #[inline(always)]
    pub(super) fn plan(&self, Owner { strategy, client }: Owner) -> &Plan {
        &self.plans[usize::from(self.first_plans[usize::from(strategy & 63)])
            + usize::from(self.client_plans[usize::from(client)])]
    }

    /// Takes the place of earlier rules. It takes their prices and weights once more, since those may have changed.
    pub fn supersede(&self, earlier: &Self) {
        earlier.is_superseded.store(true, Relaxed);
        fence(SeqCst);
        self.inherit(Some(earlier));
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
        [Some(&*self.firm), strategy, self.account(Scope::Client, owner.client.into())]
    }

    /// Those of [`Self::owners`], then the instrument's.
    #[inline]
    pub(super) fn accounts(&self, owner: Owner, instrument: u32) -> [Option<&Account>; 4] {
        let [firm, strategy, client] = self.owners(owner);
        [firm, strategy, client, self.account(Scope::Instrument, instrument)]
    }

    pub(super) fn every_account(&self) -> impl Iterator<Item = &Account> {
        let others = [&self.strategies, &self.clients, &self.by_instrument].into_iter().flatten().flatten();
        std::iter::once(&*self.firm).chain(others.map(|account| &**account))
    }

    fn count_opening(&self, opening: &Opening) -> Result<(), String> {
        let id = self.instruments.at(opening.instrument).id();
        let lacks_price = |key| format!("{key} needs a price for the opening position in {id}, which has no close");
        let accounts = self.accounts(opening.owner, opening.instrument);
        if opening.price_raw.is_none() && accounts.into_iter().flatten().any(Account::has_loss_limit) {
            return Err(lacks_price("max_loss"));
        }
        if opening.price_raw.is_none() && self.groups.marks(opening.instrument) {
            return Err(lacks_price("max_marked_loss"));
        }
        let volume = Volume::of(Side::Buy, opening.qty, opening.price_raw.unwrap_or(0));
        self.counters(opening.owner).traded(opening.instrument, Volume { turnover_raw: 0, ..volume });
        Ok(())
    }
}

struct Builder<'a> {
    setup: &'a Setup<'a>,
    names: &'a Names<'a>,
    /// For each account so far that has a loss limit, its number of rows.
    loss_rows: Vec<usize>,
}

impl Builder<'_> {
    fn accounts(&mut self, scope: Scope, tables: &BTreeMap<String, Table>, len: usize) -> Result<Accounts, String> {
        let blank = Table::default();
        let mut wanted: BTreeMap<_, _> =
            (0..len as u32).filter(|index| self.reduce_only(scope, *index)).map(|index| (index, &blank)).collect();
        for (name, table) in tables.iter().filter(|(name, _)| !self.names.is_gone(scope, name)) {
            wanted.insert(self.names.index(scope, name)?, table);
        }
        let mut accounts = super::touched(if wanted.is_empty() { 0 } else { len }, || None);
        for (index, table) in wanted {
            accounts[index as usize] = Some(self.account(scope, index, table)?);
        }
        Ok(accounts)
    }

    fn account(&mut self, scope: Scope, index: u32, table: &Table) -> Result<Arc<Account>, String> {
        let (rows, realised) =
            (if scope == Scope::Instrument { 1 } else { self.setup.instruments.len() }, self.loss_rows.len());
        self.loss_rows.extend(table.max_loss.map(|_| rows));
        let context = Context {
            scope,
            index,
            rows,
            realised,
            restricted: self.restricted(table)?,
            reduce_only: self.reduce_only(scope, index),
            is_alone: if scope == Scope::Client { self.setup.clients } else { self.setup.strategies }.len() == 1,
            previous: self.setup.previous.and_then(|rules| rules.account(scope, index)),
        };
        Ok(Arc::new(Account::new(table, context)))
    }

    fn reduce_only(&self, scope: Scope, index: u32) -> bool {
        match scope {
            Scope::Firm => self.setup.firm_reduce_only,
            Scope::Strategy => self.setup.reduce_only.unbounded_shr(index) & 1 == 1,
            _ => false,
        }
    }

    /// The instruments listed, and every complex instrument that has one of them as a leg.
    fn restricted(&self, table: &Table) -> Result<Box<[u32]>, String> {
        let Some(ids) = &table.restricted else {
            return Ok(Box::default());
        };
        let ids = ids.iter().filter(|id| !self.names.has_left(**id));
        let mut listed = ids.map(|id| self.names.instrument(*id)).collect::<Result<Vec<_>, _>>()?;
        listed.sort_unstable();
        let is_listed = |index: u32| listed.binary_search(&index).is_ok();
        let instruments = &self.setup.instruments;
        Ok((0..instruments.len() as u32)
            .filter(|index| is_listed(*index) || instruments.leg_indexes(*index).iter().any(|leg| is_listed(leg.0)))
            .collect())
    }

    fn openings(&self) -> Result<Arc<Openings>, String> {
        let path = self.setup.limits.opening_positions();
        match self.setup.previous.and_then(|rules| rules.openings.as_ref()) {
            Some(earlier) => earlier.check_unchanged(path).map(|()| earlier.clone()),
            None => Openings::new(self.setup.limits, self.names).map(Arc::new),
        }
    }
}
