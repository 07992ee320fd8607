//! Turns the configured limits into accounts that an order finds by index.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, fence};
use std::sync::{Arc, Mutex};

use boltline_market::{Instruments, Price, Segment, Side};

use super::account::{Account, Context, side_index};
use super::bands::GivenBand;
use super::clients::{Clients, Resolved};
use super::collars::Collars;
use super::crossing::BestPrices;
use super::groups::{Groups, Sums};
use super::limits::{Names, client_code};
use super::markets::Market;
use super::marks::Marks;
use super::opening::Openings;
use super::positions::Positions;
use super::realised::Blotters;
use super::rows::{Plan, Row};
use super::table::{Percent, SelfCross, Table};
use super::valuation::Unrecorded;
use super::{Limits, Opening, Owner, Volume};
use crate::client::Client;
use crate::refusal::Scope;
use crate::table::Stock;

/// What [`Rules`] are built from.
pub(crate) struct Setup<'a> {
    pub limits: &'a Limits,
    pub instruments: Arc<Instruments>,
    pub strategies: &'a [String],
    /// Those of the profiles, first that of `[account]`.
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
    /// By strategy: for the client of `[account]`, and for one that has no limits. The last stands for no strategy.
    pub(super) plans: Box<[[Plan; 2]]>,
    pub(super) main_client: Client,
    /// Some strategy or client has limits.
    pub(super) has_owners: bool,
    pub(super) positions: Positions,
    pub(super) marks: Option<Marks>,
    /// By instrument.
    pub(super) bands: Box<[GivenBand]>,
    /// By instrument, or empty if there is no feed.
    pub(super) markets: Box<[Arc<Market>]>,
    /// When the markets are too old, unless the feed has been read again by then. Successive rules share it.
    pub(super) markets_expire_ns: Arc<AtomicU64>,
    pub(super) collars: Collars,
    /// How long a reference price is good for. For ever is 0, or with a feed, which can go stale, the most there is.
    pub(super) reference_max_age_ns: u64,
    pub(super) option_exempt_floor_raw: i64,
    /// The tables that grow.
    pub(super) stocks: Vec<Stock>,
    /// Its lock guards every counter, and not only the groups'.
    pub(super) sums: Mutex<Sums>,
    /// Some scope has a `max_loss`.
    pub(super) limits_loss: bool,
    /// `None` allows them in the closing auction alone.
    pub(super) allow_market_orders: Option<bool>,
    pub(super) option_exempt_band: Option<Percent>,
    pub(super) firm: Arc<Account>,
    pub(super) strategies: Accounts,
    pub(super) clients: Clients,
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
        let names = setup.limits.names(setup.strategies, &setup.instruments);
        setup.limits.check_names(&names)?;
        let mut builder = Builder { setup: &setup, names: &names, loss_rows: Vec::new() };
        let firm = builder.account(Scope::Firm, 0, table)?;
        let clients = builder.clients()?;
        let main_client = clients.configured.first().copied().unwrap_or(Client::NOBODY);
        let is_marked = |table: &Table| table.max_marked_loss.is_some();
        let marks = is_marked(table) || table.strategy.values().any(is_marked) || clients.any(is_marked);
        let clients_limit_loss = clients.any(|table| table.max_loss.is_some());
        let mut rules = Self {
            main_client,
            has_owners: clients.have_limits() || !table.strategy.is_empty(),
            positions: Positions::new(&clients.configured, setup.strategies.len(), setup.instruments.len()),
            marks: marks.then(|| Marks::new(setup.instruments.len())),
            bands: super::touched(setup.instruments.len(), GivenBand::default),
            collars: Collars::new(table),
            reference_max_age_ns: table.reference_max_age_ms.map_or(0, |it| it.ns()),
            option_exempt_floor_raw: table.order_to_trade_option_band_rupees.map_or(0, |it| it.raw()),
            allow_market_orders: table.allow_market_orders,
            option_exempt_band: table.order_to_trade_option_band_percent.or(table
                .order_to_trade_option_band_rupees
                .map(|_| table.order_to_trade_band_percent.unwrap_or(Percent(Price::ZERO)))),
            strategies: builder.accounts(Scope::Strategy, &table.strategy, setup.strategies.len())?,
            clients,
            by_instrument: builder.accounts(Scope::Instrument, &table.instrument, setup.instruments.len())?,
            best_prices: (table.self_cross == Some(SelfCross::Refuse))
                .then(|| BestPrices::new(setup.instruments.len(), setup.sessions, main_client)),
            groups: Groups::new(&setup)?,
            unrecorded: Unrecorded::new(setup.instruments.len()),
            blotters: Blotters::new(setup.sessions, &builder.loss_rows, setup.previous.map(|rules| &rules.blotters)),
            limits_loss: !builder.loss_rows.is_empty() || clients_limit_loss,
            openings: Some(builder.openings()?),
            ..Self::with_firm(firm, setup.instruments.clone())
        };
        rules.compile();
        rules.inherit(setup.previous);
        setup.previous.into_iter().for_each(|earlier| rules.inherit_bands(earlier));
        rules.opening().iter().try_for_each(|opening| rules.count_opening(opening))?;
        // The day so far is read here, so that no session thread has to.
        rules.count_losses(drop);
        Ok(rules)
    }

    /// Counts nothing and passes nothing. Replay runs under it.
    pub fn unlimited(instruments: Arc<Instruments>) -> Self {
        Self::with_firm(Arc::new(Account::new(&Table::default(), Context::of(Scope::Firm))), instruments)
    }

    fn with_firm(firm: Arc<Account>, instruments: Arc<Instruments>) -> Self {
        let mut partitions = BTreeSet::new();
        partitions
            .extend(instruments.iter().filter(|it| !it.is_placeholder()).map(|it| (it.segment(), it.partition())));
        Self {
            partitions,
            rows: Box::default(),
            unrecorded: Unrecorded::default(),
            plans: [[(); 2].map(|()| Plan::new(&[&firm]))].into(),
            main_client: Client::NOBODY,
            has_owners: false,
            positions: Positions::new(&[], 0, 0),
            marks: None,
            bands: Box::default(),
            markets: Box::default(),
            markets_expire_ns: Arc::default(),
            collars: Collars::default(),
            reference_max_age_ns: 0,
            option_exempt_floor_raw: 0,
            stocks: Vec::new(),
            sums: Mutex::new(Sums::new(&Groups::default(), &[])),
            limits_loss: false,
            allow_market_orders: Some(true),
            option_exempt_band: None,
            firm,
            strategies: Box::default(),
            clients: Clients::none(),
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
        let restricted: BTreeSet<&u32> =
            self.every_account().flat_map(|account| &account.restricted[..]).chain(self.clients.restricted()).collect();
        let is_any_reducing = self.strategies.iter().flatten().any(|account| account.is_reducing);
        let indexes = 0..self.instruments.len() as u32;
        self.rows = indexes.map(|index| Row::new(self, index, restricted.contains(&index), is_any_reducing)).collect();
        let clients = [self.clients.account(self.main_client), None];
        self.plans = (0..=self.clients.strategies).map(|place| clients.map(|it| self.new_plan(place, it))).collect();
        for (&client, strategy) in
            self.clients.configured.iter().flat_map(|it| (0..self.clients.strategies).map(move |n| (it, n)))
        {
            self.plan(Owner { strategy: strategy as u8, client });
        }
        self.sums = Mutex::new(Sums::new(&self.groups, &self.strategies));
        let stocks =
            [self.positions.stocks(), self.blotters.stocks()].into_iter().chain(self.marks.iter().map(Marks::stocks));
        self.stocks = stocks.chain(self.best_prices.iter().map(BestPrices::stocks)).flatten().collect();
    }

    pub(super) fn new_plan(&self, strategy: usize, client: Option<&Arc<Account>>) -> Plan {
        let strategy = self.strategies.get(strategy).and_then(Option::as_ref);
        Plan::new(&Vec::from_iter([Some(&self.firm), strategy, client].into_iter().flatten()))
    }

    #[inline(always)]
    pub(super) fn plan(&self, owner: Owner) -> &Plan {
        match self.plans.get(usize::from(owner.strategy)) {
            Some([plan, _]) if owner.client == self.main_client => plan,
            _ => self.plan_of_another(owner),
        }
    }

    /// An account's reach on one side, and the same with the unowned position there.
    pub(super) fn reach_of(&self, account: &Account, instrument: u32, side: Side) -> [i64; 2] {
        match account.scope {
            Scope::Client => self.positions.of_client(account.client, instrument, side),
            _ => [account.reach(instrument), account.widest_reach(instrument)].map(|it| it[side_index(side)]),
        }
    }

    /// Takes the place of earlier rules. It takes their prices and weights once more, since those may have changed.
    pub fn supersede(&self, earlier: &Self) {
        earlier.is_superseded.store(true, Relaxed);
        fence(SeqCst);
        self.inherit(Some(earlier));
        self.inherit_bands(earlier);
        if let Some(marks) = &self.marks {
            (0..self.rows.len() as u32).for_each(|index| marks.revalue(self, index));
        }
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
            Scope::Instrument => &self.by_instrument,
            Scope::Client | Scope::Underlying | Scope::Expiry => return None,
        };
        accounts.get(index as usize)?.as_deref()
    }

    /// The firm's, the strategy's and the client's.
    #[inline]
    pub(super) fn owners(&self, owner: Owner) -> [Option<&Account>; 3] {
        let strategy = self.account(Scope::Strategy, owner.strategy.into());
        [Some(&*self.firm), strategy, self.plan(owner).client.as_deref()]
    }

    /// Those of [`Self::owners`], then the instrument's.
    #[inline]
    pub(super) fn accounts(&self, owner: Owner, instrument: u32) -> [Option<&Account>; 4] {
        let [firm, strategy, client] = self.owners(owner);
        [firm, strategy, client, self.account(Scope::Instrument, instrument)]
    }

    pub(super) fn every_account(&self) -> impl Iterator<Item = &Account> {
        let others = [&self.strategies, &self.by_instrument].into_iter().flatten().flatten();
        std::iter::once(&*self.firm).chain(others.chain(self.clients.accounts()).map(|account| &**account))
    }

    fn count_opening(&self, opening: &Opening) -> Result<(), String> {
        let id = self.instruments.at(opening.instrument).id();
        let lacks_price = |key| format!("{key} needs a price for the opening position in {id}, which has no close");
        let accounts = self.accounts(opening.owner, opening.instrument);
        if opening.price_raw.is_none() && accounts.into_iter().flatten().any(Account::has_loss_limit) {
            return Err(lacks_price("max_loss"));
        }
        let is_marked = self.groups.marks(opening.instrument) || !self.plan(opening.owner).marked.is_empty();
        if opening.price_raw.is_none() && is_marked {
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
            client: Client::NOBODY,
            rows,
            realised,
            restricted: self.restricted(table)?,
            reduce_only: self.reduce_only(scope, index),
            is_alone: self.setup.strategies.len() == 1,
            previous: self.setup.previous.and_then(|rules| rules.account(scope, index)),
        };
        Ok(Arc::new(Account::new(table, context)))
    }

    fn clients(&self) -> Result<Clients, String> {
        let (Limits(table, recalled), previous) = (self.setup.limits, self.setup.previous);
        let resolve = |table: &Table| Ok::<Resolved, String>((table.clone(), self.restricted(table)?));
        let number = |name: &str| Client::require(client_code(name)?).map_err(|why| why.to_string());
        let named = table.client.iter().map(|(name, table)| Ok((number(name)?, resolve(table)?)));
        let clients = Clients {
            configured: self.setup.clients.iter().map(|code| number(code)).collect::<Result<_, _>>()?,
            each: table.each_client.as_deref().map(resolve).transpose()?,
            named: named.collect::<Result<_, String>>()?,
            from_file: recalled.clients.clone(),
            strategies: self.setup.strategies.len(),
            ..Clients::none()
        };
        previous.into_iter().for_each(|earlier| clients.follow(&earlier.clients));
        Ok(clients)
    }

    fn reduce_only(&self, scope: Scope, index: u32) -> bool {
        match scope {
            Scope::Firm => self.setup.firm_reduce_only,
            Scope::Strategy => self.setup.reduce_only.unbounded_shr(index) & 1 == 1,
            _ => false,
        }
    }

    /// The instruments listed, and every complex instrument that has one of them as a leg.
    fn restricted(&self, table: &Table) -> Result<Arc<[u32]>, String> {
        let Some(ids) = &table.restricted else {
            return Ok(Arc::default());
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
